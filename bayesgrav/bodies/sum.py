"""Unlike sources in one model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Array, Namespace, Tensor
from .source import Parameter, Site, Source, Stations


class Sum(Source):
    """What ``Sheet() + Sphere()`` gives. Parameters are numbered in the order written."""

    def __init__(self, *terms: Source) -> None:
        self._terms = terms
        self.parameters = tuple(self._numbered("parameters"))
        self.derived_parameters = tuple(self._numbered("derived_parameters"))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._terms))

    @property
    def name(self) -> str:  # type: ignore[override]
        return "+".join(term.name for term in self._terms)

    @property
    def terms(self) -> tuple[Source, ...]:
        return self._terms

    def state(self) -> dict[str, Any]:
        return {"terms": [term.state() for term in self._terms]}

    def under_map(self, x: Array, y: Array) -> Source:
        return Sum(*(term.under_map(x, y) for term in self._terms))

    def _numbered(self, kind: str) -> Iterator[Parameter]:
        for number, term in enumerate(self._terms, 1):
            yield from (replace(p, name=f"{p.name}_{number}") for p in getattr(term, kind))

    def _shared_out(self, p: Sequence[Tensor]) -> Iterator[tuple[Source, Sequence[Tensor]]]:
        start = 0
        for term in self._terms:
            yield term, p[start : (start := start + len(term.parameters))]

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        return sum(term.gravity(xp, own, stations, site) for term, own in self._shared_out(p))

    @property
    def has_geometry(self) -> bool:
        return all(term.has_geometry for term in self._terms)

    def contains(
        self, p: Sequence[Array], x: Array, y: Array, depth: Array, contrast: Tensor, site: Site
    ) -> Array:
        each = [
            term.contains(own, x, y, depth, contrast, site) for term, own in self._shared_out(p)
        ]
        return np.any(each, axis=0)
