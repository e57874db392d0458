"""The keywords that ``batch`` and ``calibrate`` share with ``invert``, which describes them."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict, get_args

from ..bodies.source import Source
from ..problem.observations import Observation
from ..survey.columns import ColumnsOption

type Range = float | str | Sequence[float]
type Table = Any


class _Usual:
    """Marks an option that was left out, so that a study file's value stands."""

    def __repr__(self) -> str:
        return "..."


USUAL: Any = _Usual()


class BodyOptions(TypedDict, total=False):
    """Those of a study of bodies from gravity alone."""

    body: str | Source | Sequence[str | Source]
    count: int | str
    method: str | Sequence[str]
    ranges: Mapping[str, Range]
    priors: Mapping[str, Any]
    trend: str
    subtract_trend: str
    noise: str
    target: float | Sequence[float] | str
    sigma: float
    density_contrast: Range
    datum: float
    corners: Sequence[Sequence[Range]]
    terrain_term: bool
    budget: float
    seed: int
    title: str
    vfsa: Mapping[str, Any]
    sampler: str | Mapping[str, Any]
    solver: Mapping[str, Any]
    columns: ColumnsOption
    length_unit: str
    gravity_unit: str
    line: str | float
    sheet: str | int
    crop: str | Sequence[float]
    profile: str | Sequence[Any]
    positions: str | Path
    exclude: str | int | Sequence[str | int]


class StudyOptions(BodyOptions, total=False):
    """Those of any study."""

    holes: Table
    hole: str | Sequence[str]
    hole_columns: ColumnsOption
    top: Range
    observations: Sequence[Observation]
    bedrock: Table
    ground: Table
    extend: Callable[[Any], Any] | None
    section: Mapping[str, Any]
    basin: Mapping[str, Any]


def listing_options[F: Callable[..., Any]](function: F) -> F:
    """Spell out ``**options: Unpack[...]`` for ``help`` and notebooks, which read no types."""
    signature = inspect.signature(function)
    *own, options = signature.parameters.values()
    shared = [
        inspect.Parameter(name, options.KEYWORD_ONLY, default=USUAL, annotation=kind)
        for name, kind in get_args(options.annotation)[0].__annotations__.items()
    ]
    spelt_out = signature.replace(parameters=[*own, *shared, options.replace(annotation=Any)])
    function.__signature__ = spelt_out  # type: ignore[attr-defined]
    return function
