"""How well drill holes are predicted: by gravity alone, and by gravity with the other holes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import ndtr

from .._types import Array
from ..bodies.source import Span
from ..problem.observations import Drilling, Met, hole_terms
from ..problem.problem import Problem
from ..survey.holes import Holes
from .findings import Result, interval
from .geometry import joined, likely_contrasts

CONTRADICTS = 0.01
"""A hole that gravity alone gives less chance than this is named in a warning."""

ENOUGH = 3
"""From this many holes on, each is predicted from the others."""

_FOLDS = 6
_DRAWS = 2000


@dataclass(frozen=True)
class Forecast:
    """``chance`` is that of what the hole found, or of a depth farther off.

    The depth of the top or bottom that it met is predicted, with its 95 % interval, where enough
    draws have the hole meet the body at all.
    """

    chance: float
    mean: float = np.nan
    low: float = np.nan
    high: float = np.nan


@dataclass(frozen=True)
class HoleCheck:
    name: str
    x: float
    y: float
    depth: float
    met: str
    sigma: float
    from_gravity: Forecast
    from_others: Forecast | None


def check_holes(
    drilling: Drilling,
    problems: Sequence[Problem],
    sampled: Callable[[Sequence[Problem]], list[Result]],
) -> list[HoleCheck]:
    """``sampled`` gives rivals' results with their shares. The first problem is the selected."""
    holes, count = drilling.holes, len(drilling.holes)
    by_gravity = _forecasts(sampled([p.replace(holes=None) for p in problems]), drilling)
    by_others: list[Forecast | None] = [None] * count
    folds = np.argsort(np.argsort(holes.x)) % _FOLDS
    for fold in np.unique(folds) if count >= ENOUGH else ():
        others = sampled([problems[0].replace(holes=_some(holes, folds != fold))])
        forecasts = _forecasts(others, drilling)
        for i in np.flatnonzero(folds == fold):
            by_others[i] = forecasts[i]
    met = [Met(int(kind)).name.lower() for kind in drilling.met]
    rows = holes.names, holes.x, holes.y, holes.depth, met, drilling.sigma, by_gravity, by_others
    return [HoleCheck(*row) for row in zip(*rows, strict=True)]


def _some(holes: Holes, kept: Array) -> Holes:
    columns = {field.name: getattr(holes, field.name) for field in fields(holes)}
    arrays = {k: v[kept] for k, v in columns.items() if isinstance(v, np.ndarray)}
    words = {k: tuple(np.array(columns[k])[kept].tolist()) for k in ("met", "names")}
    return replace(holes, **arrays, **words)  # type: ignore[arg-type]


def _spans(result: Result, drilling: Drilling) -> Span:
    """Where each hole would enter and leave a fit, as (draw, hole), in depth below its ground."""
    (problem, values), each = result.sampled_values(_DRAWS), []
    for part in problem.parts:
        contrasts = likely_contrasts(problem, part, values)
        top, bottom, gap = drilling.span(np, part, part.own(values), contrasts)
        lift = drilling.holes.ground - part.site.datum
        each.append(np.broadcast_arrays(top + lift, bottom + lift, gap))
    return joined(each)


def _forecasts(results: Sequence[Result], drilling: Drilling) -> list[Forecast]:
    holes, rng = drilling.holes, np.random.default_rng(0)
    each = [_spans(result, drilling) for result in results]
    weights = np.concatenate(
        [np.full(len(s.gap), r.share / len(s.gap)) for r, s in zip(results, each, strict=True)]
    )
    top, bottom, gap = span = [np.concatenate(field) for field in zip(*each, strict=True)]
    residual, log_share = hole_terms(np, drilling.met, holes.depth, drilling.sigma, span)
    share = np.exp(log_share)
    tails = (weights @ (share * ndtr(side * residual)) for side in (1, -1))
    chances = np.minimum(2 * np.minimum(*tails), 1)  # with no depth to miss, each tail is a half
    forecasts = []
    for i, chance in enumerate(chances.tolist()):
        met = (gap[:, i] < 0) & (weights > 0)
        if drilling.met[i] >= Met.INSIDE or met.sum() < 20:
            forecasts.append(Forecast(chance))
            continue
        crossed = (top if drilling.met[i] == Met.TOP else bottom)[met, i]
        spread = interval(rng.normal(crossed, drilling.sigma[i]), weights[met])
        forecasts.append(Forecast(chance, spread["mean"], spread["low"], spread["high"]))
    return forecasts
