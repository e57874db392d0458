"""Which sources a study tries."""

import re
from typing import Any

import numpy as np

from .._errors import InputError
from ..analysis.checks import Warning
from ..analysis.summary import Account
from ..bayes.extension.refusals import Lacks, NeedsWholeModel
from ..bayes.extension.terms import Terms
from ..bodies.block import Block
from ..bodies.bowl import Bowl
from ..bodies.dike import Dike
from ..bodies.fault import Fault
from ..bodies.finite_cylinder import FiniteCylinder
from ..bodies.polygon import Polygon
from ..bodies.prism import Prism
from ..bodies.registry import spelt
from ..bodies.simple import SHAPES, FreeQ
from ..bodies.solid import Solid
from ..bodies.source import Source
from ..bodies.spheroid import Spheroid
from ..bodies.trough import Trough
from ..solvers.fit import Fit
from ..survey.survey import Survey
from .settings import Settings

REAL_SHAPES = tuple(
    kind.name for kind in (Polygon, Dike, Fault, Trough, FiniteCylinder, Prism, Block, Solid, Bowl)
)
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
    whole = settings.model_copy(update=changes)
    if settings.body is None and settings.corners is None and asked != ["auto"]:
        whole._passed_over = [
            b for b in _expanded("auto", survey, settings, count or 1) if b not in bodies
        ]
    return whole


def admitted(fits: list[Fit], settings: Settings, account: Account) -> list[Fit]:
    """The fits that the sampler and any added terms can take. The rest are named in warnings."""
    if fits and settings.extend is not None and "bayes" in settings.method:
        fits = _extendable(fits, settings, account)
    if settings._passed_over:
        remedy = "Leave --sampler at auto"
        account.warnings.append(
            _ideal_only(f"the sampler {settings.sampler.name}", settings._passed_over, remedy)
        )
    return fits


def _extendable(fits: list[Fit], settings: Settings, account: Account) -> list[Fit]:
    lacking, obstacles = dict[str, Lacks](), dict[str, NeedsWholeModel]()
    for fit in fits:
        try:
            Terms(fit, settings.extend).check_possible()
        except Lacks as error:
            lacking[fit.problem.name] = error
        except NeedsWholeModel as why:
            obstacles[fit.problem.name] = why
    if not (kept := [fit for fit in fits if fit.problem.name not in lacking]):
        raise next(iter(lacking.values()))
    if lacking:
        added = "extend" if settings.top is None else "--top"
        reasons = "; ".join(f"{name} has {error.what}" for name, error in lacking.items())
        account.warnings.append(
            (
                "rivals-left-out",
                f"{added} does not apply to every rival, so these were left out: {reasons}. The "
                "answer is over the others.",
            )
        )
    if obstacles and settings.sampler.name != "pymc":
        message = next(iter(obstacles.values())).warning
        message += " The probability of an anomaly is that of the model without extend."
        account.warnings.append(("whole-model", message))
        free = [name for name in obstacles if name in REAL_SHAPES and is_automatic(settings)]
        if free and len(free) < len(kept):
            account.warnings.append(_ideal_only("PyMC's NUTS", free, "Let extend only add terms"))
            kept = [fit for fit in kept if fit.problem.name not in free]
    return kept


def _ideal_only(sampler: str, left_out: list[str], remedy: str) -> Warning:
    return (
        "ideal-shapes-only",
        f"Only ideal shapes were weighed, because {sampler} would miss the modes of the others "
        f"({', '.join(left_out)}). The intervals often miss a body that is not ideal. {remedy} to "
        "weigh them all.",
    )


def name_of(body: Any) -> str:
    return getattr(body, "name", body)


def is_automatic(settings: Settings) -> bool:
    """Whether the bodies are those of ``auto``: the papers' own, with real shapes beside them."""
    names = set(map(name_of, settings.body or ()))
    on_profile = {*(shape.name for shape in SHAPES), Polygon.name, Fault.name}
    on_map = Spheroid.name in names and (Prism.name in names or names >= {Block.name, Solid.name})
    return names >= on_profile or on_map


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
    # NUTS would miss the modes of the real shapes, and so weigh them wrongly.
    if settings.sampler.name in ("pymc", "nuts"):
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
    stated = {name.removesuffix("_1") for name in (*settings.ranges, *settings.priors)}
    if survey.is_map:
        return [*ideal, *(_under_maps(settings, stated) if count in (1, "auto") else ())]
    if count != 1:  # several bodies of free shape are a picture of density, and no answer
        return ideal
    # A trough's depth is not searched, so it could not honour a range for it.
    real = Polygon.name, Dike.name, FiniteCylinder.name, Fault.name
    return [*ideal, *real, *([] if "z" in stated else [Trough.name])]


def _under_maps(settings: Settings, stated: set[str]) -> list[str]:
    """The real shapes, less those that could not honour what the user ``stated`` a prior for."""
    is_placed = bool(settings.target or stated & {"x0", "y0"})
    is_dense = settings.density_contrast is not None and np.min(settings.density_contrast) > 0
    wanted = {
        Block.name: True,
        Solid.name: True,
        Fault.name: not is_placed,
        Bowl.name: not (is_dense or stated & {"z", "density"}),
        Prism.name: "elongation" in stated,  # which no other has
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]
