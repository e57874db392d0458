"""The space that the methods search, and the sources that its points stand for.

Fractions, points and values are flat: each holds the first part's entries, then the second's.
Any of them may have leading axes of draws.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import starmap
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array, Namespace
from ..bodies.source import Parameter, Stations, split
from ..survey.survey import Survey
from .parts import CONTRAST, ELEVATION, PEAK, Part
from .priors import Box, Prior
from .results import attributed, without_constants
from .stack import Stack

_BLOCK = 50_000  # values computed at a time, to keep temporaries small
_MOST_TRIES = 1000


class Space:
    """The half of a ``Problem`` that turns numbers into sources, and sources into names."""

    survey: Survey
    stations: Stations
    contrast: tuple[float, float] | None
    parts: tuple[Part, ...]
    slots: list[Prior]  # of each entry of a point
    box: Box
    stack: Stack | None

    def _assemble(self, parts: Iterable[Part]) -> None:
        placed: list[Part] = []
        for part in parts:
            starts = (placed[-1].in_point.stop, placed[-1].in_values.stop) if placed else (0, 0)
            placed.append(replace(part, first_searched=starts[0], first_value=starts[1]))
        self.parts = tuple(placed)
        self.slots = [
            prior
            for part in placed
            for parameter, prior in zip(part.searched, part.priors, strict=True)
            for _ in range(parameter.entries)
        ]
        self.box = Box.of(self.slots)
        self.stack = Stack.of(self.parts)

    @property
    def datum(self) -> Array:
        """The height that each part's depths are measured from, where they have names."""
        return np.array([part.site.datum + part.shift for part in self.parts])

    @property
    def is_alike(self) -> bool:
        """Whether the parts are all of one kind."""
        return len({part.source.name for part in self.parts}) == 1

    @property
    def groups(self) -> list[list[int]]:
        """Sets of parts that are of one kind and have the same priors, and so could swap labels."""
        kinds = [
            (part.source.name, part.on_peak, *starmap(part.stated.get, enumerate(part.priors)))
            for part in self.parts
        ]
        return [[i for i, k in enumerate(kinds) if k == kind] for kind in dict.fromkeys(kinds)]

    # From fractions of the ranges to points, values and the anomaly

    def draw_fractions(self, rng: np.random.Generator, count: int | None = None) -> Array:
        """Fractions of the ranges drawn from the priors, whether or not such sources exist."""
        levels = rng.uniform(size=(len(self.slots), *([] if count is None else [count])))
        pairs = zip(self.slots, levels, strict=True)
        return np.stack([prior.fraction_at(level) for prior, level in pairs], axis=-1)

    def draw_points(self, rng: np.random.Generator, count: int) -> Array:
        """Points drawn from the prior."""
        points = np.empty((0, len(self.slots)))
        for _ in range(_MOST_TRIES):
            more = self.box.value(np, self.draw_fractions(rng, count))
            points = np.vstack([points, more[self.exists(self.values(more))]])
            if len(points) >= count:
                return points[:count]
        raise NoSuchBody.of(self.parts)

    @property
    def log_rock_share(self) -> float:
        """Of the prior of shapes that exist, the log of the share within ``Part.contrasts``."""
        return sum(part.log_rock_share for part in self.parts)

    def values(self, point: Array) -> Array:
        """The sources' own parameters at points of the search space."""
        if self.stack:
            return self.stack.values(point)
        lead = point.shape[:-1]
        values = np.empty((*lead, self.parts[-1].in_values.stop), point.dtype)
        for part in self.parts:
            settled = part.settled(np, split(part.searched, point[..., part.in_point]))
            start = part.first_value
            for parameter, value in zip(part.parameters, settled, strict=True):
                if parameter.shape:
                    values[..., start : start + parameter.entries] = value.reshape(*lead, -1)
                else:
                    values[..., start] = value
                start += parameter.entries
        return values

    def at(self, fractions: Array) -> Array:
        """The sources' own parameters at fractions of the ranges."""
        return self.values(self.box.value(np, fractions))

    def point(self, values: Array) -> Array:
        """The inverse of ``values``, for sources that have no latent parameters."""
        point = np.array(values, float)
        for part in self.parts:
            if part.on_peak:
                point[..., part.first_searched] = part.peak(np, part.own(values))
        return point

    def fractions(self, values: Array) -> Array:
        """Where sources lie in their ranges, from 0 to 1."""
        return np.clip(self.box.fraction(np, self.point(values)), 0, 1)

    def exists(self, values: Array) -> Array:
        exists = np.ones(values.shape[:-1], bool)
        for part in self.parts:
            exists = exists & part.exists(np, part.own(values))
        return exists

    def anomaly(
        self, values: Array, stations: Sequence[Array] | None = None, xp: Namespace = np
    ) -> Array:
        """The sources' summed anomaly at the survey's stations, or at others."""
        stations = self.stations if stations is None else Stations(*stations)
        step = max(_BLOCK // (len(stations.x) * len(self.parts)), 1)
        if values.ndim == 2 and len(values) > step:
            blocks = (values[i : i + step] for i in range(0, len(values), step))
            return np.concatenate([self.anomaly(block, stations, xp) for block in blocks])
        if self.stack:
            return self.stack.anomalies(xp, self.stack.bodies(values), stations).sum(axis=-2)
        first, *others = (part.gravity(xp, part.own(values), stations) for part in self.parts)
        return sum(others, first)

    # Labels

    def orders(self, values: Array, reference: Array) -> Array:
        """For each row of ``values``, the order of like parts that lies nearest ``reference``."""
        from scipy.optimize import linear_sum_assignment

        order = np.tile(np.arange(len(self.parts)), (len(values), 1))
        for group in (np.array(group) for group in self.groups if len(group) > 1):
            names = [k for k in ("x0", "y0", "z") if k in self.parts[group[0]].source.names]
            place = np.array([[self.parts[i].index(k) for i in group] for k in names], int)
            offset = values[:, place][:, :, None] - reference[place][:, :, None]
            # Concave, so that a body that strays far does not take the place of one that stayed.
            cost = np.sum(offset**2, axis=1) ** 0.25
            for draw in np.flatnonzero((cost.argmin(axis=2) != np.arange(len(group))).any(axis=1)):
                order[draw, group] = group[linear_sum_assignment(cost[draw])[1]]
        return order

    def reordered(self, rows: Array, order: Array) -> Array:
        """Rows of points or of values, with part ``order[row, i]`` as part i."""
        moved = np.array(rows)
        for i, part in enumerate(self.parts):
            for other in set(order[:, i].tolist()) - {i}:
                which, old = order[:, i] == other, self.parts[other]
                moved[which, part.in_values] = rows[which, old.in_values]
                for name in part.source.depths:
                    moved[which, part.index(name)] += part.site.datum - old.site.datum
        return moved

    def label(self, name: str, index: int) -> str:
        """The name of a parameter of the part at ``index``."""
        return self.parts[index].label(name)

    @property
    def searched(self) -> list[str]:
        """The name of each entry of a point."""
        return [
            part.label(parameter.name)
            for part in self.parts
            for parameter in part.searched
            for _ in range(parameter.entries)
        ]

    @property
    def free_names(self) -> list[str]:
        """The sources' own scalar parameters that are not fixed."""
        return [
            part.label(parameter.name)
            for part in self.parts
            for parameter, prior in zip(
                part.source.latent or part.parameters, part.priors, strict=True
            )
            if not (prior.is_fixed or parameter.shape)
        ]

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {
            part.label(parameter.name): parameter
            for part in self.parts
            for parameter in (
                CONTRAST,
                *part.source.latent,
                *part.parameters,
                *part.source.derived_parameters,
                PEAK,
                ELEVATION,
            )
        }

    @property
    def priors(self) -> dict[str, Prior]:
        raise NotImplementedError

    def named(self, values: Array, rng: np.random.Generator | None = None) -> dict[str, Array]:
        """The scalar parameters and what follows from them, by name.

        A range of density contrast is drawn from with ``rng``, and else taken at its middle.
        """
        named: dict[str, Array] = {}
        for part in self.parts:
            own = part.own(values)
            p = {parameter.name: v for parameter, v in zip(part.parameters, own, strict=True)}
            contrast = p.get(CONTRAST.name) if part.has_contrast else None
            if self.contrast and contrast is None:
                low, high = np.sort(np.abs(self.contrast))
                contrast = (low + high) / 2
                if rng and part.source.size and low < high:
                    contrast = p[CONTRAST.name] = rng.uniform(low, high, values.shape[:-1])
                contrast = contrast * np.sign(self.contrast[0])
            p |= part.derived(np, own, contrast, self.survey.height is not None)
            p = part.from_datum(p)
            unseen = {parameter.name for parameter in part.parameters if parameter.shape}
            unseen |= set() if self.survey.is_map else {"y0"}
            named |= {part.label(k): np.asarray(v) for k, v in p.items() if k not in unseen}
        return named

    def labelled(self, named: Mapping[str, Array]) -> dict[str, tuple[Array, dict[str, str]]]:
        """The draws that vary, each with its attributes."""
        fixed = {name for name, prior in self.priors.items() if prior.is_fixed}
        return attributed(without_constants(named, fixed), self.parameters, self.survey.length_unit)

    def unnamed(self, named: Mapping[str, Any]) -> Array:
        """Values from names; fixed parameters may be left out.

        A source that has latent parameters is given by those.
        """
        columns = []
        for part in self.parts:
            for parameter, prior in zip(
                part.source.latent or part.parameters, part.priors, strict=True
            ):
                label = part.label(parameter.name)
                value = np.asarray(named.get(label, prior.low), float)
                if label in named and (shift := part.shift_of(parameter.name)):
                    value = value - shift
                lead = value.shape[: value.ndim - len(parameter.shape)]
                columns.append(value.reshape(*lead, parameter.entries))
        lead = np.broadcast_shapes(*(column.shape[:-1] for column in columns))
        flat = np.concatenate([np.broadcast_to(c, (*lead, c.shape[-1])) for c in columns], axis=-1)
        return self.values(flat) if self.parts[0].source.latent else flat

    def one(self, named: Mapping[str, Any], index: int) -> dict[str, Any]:
        """The named values of one part, without its number."""
        part = self.parts[index]
        stated = part.source.latent or part.parameters
        fixed = {p.name: prior.low for p, prior in zip(stated, part.named_priors, strict=True)}
        own = (*stated, *part.parameters, *part.source.derived_parameters, ELEVATION)
        return fixed | {p.name: named[k] for p in own if (k := part.label(p.name)) in named}


class NoSuchBody(InputError):
    """The ranges leave no room for a source that can exist."""

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "NoSuchBody":
        return cls(
            f"Within its ranges, the {'+'.join(part.source.name for part in parts)} always crosses "
            "the ground or itself. Allow it to lie deeper. A depth that you give counts from "
            "--datum, if that is set."
        )
