"""Which sources a study tries."""

import re
from typing import Any

from .._errors import InputError
from ..bodies.dike import Dike
from ..bodies.fault import Fault
from ..bodies.finite_cylinder import FiniteCylinder
from ..bodies.polygon import Polygon
from ..bodies.prism import Prism
from ..bodies.registry import known_sources, spelt
from ..bodies.simple import SHAPES, FreeQ
from ..bodies.source import Source
from ..bodies.spheroid import Spheroid
from ..bodies.trough import Trough
from ..problem.standalone import Standalone
from ..survey.survey import Survey
from .settings import Settings

REAL_SHAPES = (Polygon.name, Dike.name, Fault.name, Trough.name, FiniteCylinder.name, Prism.name)
"""What ``auto`` adds to the papers' bodies."""


def completed(survey: Survey, settings: Settings) -> Settings:
    """Settings with the bodies and the count that suit the survey, where they were left out."""
    asked = [_spelt(body) for body in settings.body or [_default(settings, survey)]]
    count, numbers = settings.count, _numbers(settings)
    if count is None and not any("+" in name_of(body) for body in asked):
        counted = asked == [Spheroid.name] or (survey.is_map and asked == ["auto"])
        count = max(numbers, default="auto" if counted else 1)
    bodies = [body for name in asked for body in _expanded(name, survey, settings, count or 1)]
    if settings.corners is not None:
        if Polygon.name not in bodies:
            raise InputError("The corners are those of a polygon. Add polygon to --body.")
        bodies[bodies.index(Polygon.name)] = Polygon(settings.corners)
    changes: dict[str, Any] = {
        "body": list({name_of(body): body for body in bodies}.values()),
        "count": count or 1,
    }
    if settings.subtract_trend and settings.trend == "auto":
        changes["trend"] = "none"
    return settings.model_copy(update=changes)


def name_of(body: Any) -> str:
    return getattr(body, "name", body)


def standalone_kind(body: Any) -> type[Standalone] | None:
    kind = known_sources().get(body) if isinstance(body, str) else None
    return kind if kind and issubclass(kind, Standalone) else None


def is_automatic(settings: Settings) -> bool:
    """Whether the bodies are those of ``auto``: the papers' own, with real shapes beside them."""
    names = set(map(name_of, settings.body or ()))
    on_profile = {*(shape.name for shape in SHAPES), Polygon.name, Fault.name}
    return names >= on_profile or names >= {Spheroid.name, Prism.name}


def _spelt(body: Any) -> Any:
    if isinstance(body, type) and issubclass(body, Source):
        return body()
    return body if isinstance(body, Source) else spelt(str(body), ("auto", "simple"))


def _numbers(settings: Settings) -> list[int]:
    """Those that the ranges and priors give bodies, as in z_2."""
    matches = (re.search(r"_([1-9]\d*)$", name) for name in (*settings.ranges, *settings.priors))
    return [int(match[1]) for match in matches if match]


def _default(settings: Settings, survey: Survey) -> str:
    if settings.corners is not None:
        return Polygon.name
    # PyMC's NUTS would miss the modes of the real shapes, and so weigh them wrongly.
    if settings.extend or settings.sampler.name in ("pymc", "nuts"):
        return papers_bodies(survey)
    return "auto"


def papers_bodies(survey: Survey) -> str:
    return Spheroid.name if survey.is_map else "simple"


def _expanded(body: Any, survey: Survey, settings: Settings, count: int | str) -> list[Any]:
    if body == "simple":
        return [FreeQ.name, *(s.name for s in SHAPES if s.on_maps or not survey.is_map)]
    if body != "auto":
        return [body]
    ideal = _expanded(papers_bodies(survey), survey, settings, count)
    if survey.is_map:
        return [*ideal, *[Prism.name] * (count in (1, "auto"))]
    if count != 1:  # several bodies of free shape are a picture of density, and no answer
        return ideal
    # A trough's depth is not searched, so it could not honour a range for it.
    bounds_depth = {"z", "z_1"} & {*settings.ranges, *settings.priors}
    real = Polygon.name, Dike.name, FiniteCylinder.name, Fault.name
    return [*ideal, *real, *([] if bounds_depth else [Trough.name])]
