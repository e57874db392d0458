"""Where the bodies of a posterior lie: what a drill would meet, and which points are inside."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..bodies.attitude import on_one_turn
from ..bodies.source import Span
from ..problem.parts import USUAL_CONTRAST, Part
from ..problem.problem import Problem
from ..problem.scales import ground_at
from .findings import Result, interval

_DRAWS = 1200  # over all rivals
_LEAST_SHARE = 0.002
_PLACES = 101


def intervals(problem: Problem, draws: Mapping[str, Array]) -> dict[str, dict[str, float]]:
    """The ``interval`` of each. That of a strike may reach below 0 or beyond 360°."""
    periods = {name: parameter.period for name, parameter in problem.parameters.items()}
    return {
        name: interval(on_one_turn(rows, periods[name]) if periods.get(name) else rows)
        for name, rows in draws.items()
    }


def with_geometry(results: Sequence[Result]) -> list[Result]:
    return [r for r in results if r.share >= _LEAST_SHARE and r.problem.body.has_geometry]


def likely_contrasts(problem: Problem, part: Part, values: Array) -> Array:
    """For a body whose size gravity does not give, contrasts that rock has and that bury it."""
    rng, count = np.random.default_rng(0), len(values)
    if problem.contrast or not part.source.size or part.has_contrast:
        low, high = np.sort(np.abs(problem.contrast or (1.0, 1.0)))
        return rng.uniform(low, high, count)
    own, names = part.own(values), part.source.names
    x, y = (own[names.index(k)][:, None] if k in names else 0.0 for k in ("x0", "y0"))
    least, most = USUAL_CONTRAST
    contrast, wanted = np.full(count, most), np.ones(count, bool)
    for _ in range(12):
        trial = least * (most / least) ** rng.uniform(size=count)
        buried = wanted & (part.span(np, own, x, y, trial).top[:, 0] >= 0)
        contrast[buried], wanted = trial[buried], wanted & ~buried
    return contrast


def spans(result: Result, x: Array, y: Array, ground: Array, most: int) -> Span:
    """Where vertical holes would meet a fit, as (draw, hole), with depths from ``ground``."""
    problem, values = result.sampled_values(most)
    each = []
    for part in problem.parts:
        top, bottom, gap = part.span(
            np, part.own(values), x, y, likely_contrasts(problem, part, values)
        )
        lift = ground - part.site.datum
        each.append(np.broadcast_arrays(top + lift, bottom + lift, gap))
    return joined(each)


def joined(each: Sequence[Sequence[Array]]) -> Span:
    """The span of several parts together, from that of ``each``."""
    top, bottom, gap = np.stack(each, axis=1)
    counted = gap <= np.maximum(gap.min(axis=0), 0)  # those that are met, or else the nearest
    first, last = np.where(counted, top, np.inf), np.where(counted, bottom, -np.inf)
    return Span(first.min(axis=0), last.max(axis=0), gap.min(axis=0))


class Prospect(NamedTuple):
    """Along a profile: the chance that a vertical hole meets a body, and how deep, if it does."""

    x: Array
    chance: Array
    mean: Array
    sd: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, results: Sequence[Result], x: Array | None = None) -> "Prospect":
        survey = results[0].problem.survey
        x = _places(results) if x is None else x
        ground = np.array([ground_at(survey, place, 0.0) for place in x])
        each = [spans(r, x, 0 * x, ground, max(round(_DRAWS * r.share), 30)) for r in results]
        weights = np.concatenate(
            [np.full(len(s.gap), r.share / len(s.gap)) for r, s in zip(results, each, strict=True)]
        )
        top, _, gap = (np.concatenate(field) for field in zip(*each, strict=True))
        depths = np.full((4, len(x)), np.nan)
        for i in np.flatnonzero((gap < 0).sum(axis=0) >= 10):
            met = gap[:, i] < 0
            depths[:, i] = list(interval(np.maximum(top[met, i], 0), weights[met]).values())
        return cls(x, weights @ (gap < 0) / weights.sum(), *depths)

    @property
    def best(self) -> int:
        """The middle of the places that are about as likely to hit as any."""
        good = np.flatnonzero(self.chance >= self.chance.max() - 0.005)
        run = np.split(good, np.flatnonzero(np.diff(good) > 1) + 1)
        longest = max(run, key=len)
        return int(longest[len(longest) // 2])


def _places(results: Sequence[Result]) -> Array:
    """Evenly along the profile, and above each body of the likeliest fit, however narrow."""
    leader = max(results, key=lambda result: result.share)
    problem, stations = leader.problem, leader.problem.survey.x
    bodies = (problem.one(leader.best.parameters, i) for i in range(len(problem.parts)))
    above = np.clip([body["x0"] for body in bodies if "x0" in body], stations[0], stations[-1])
    return np.union1d(np.linspace(stations[0], stations[-1], _PLACES), above)


def chance_inside(results: Sequence[Result], x: Array, y: Array, height: Array) -> Array:
    """The probability of being inside a body, as (height, place)."""
    total = np.zeros((len(height), len(x)))
    for result in results:
        problem, values = result.sampled_values(max(round(400 * result.share), 20))
        inside = np.zeros((len(height), len(values), len(x)), bool)
        for part in problem.parts:
            own, depth = part.own(values), part.site.datum - height[:, None, None]
            contrast = own.pop() if part.has_contrast else likely_contrasts(problem, part, values)
            inside |= part.source.contains(own, x, y, depth, contrast, part.site)
        total += result.share * inside.mean(axis=1)
    return total / sum(result.share for result in results)


def sizes(result: Result) -> dict[str, Array]:
    """Draws of one body's ``width`` along the profile and its half strike ``Y``, if it has them."""
    problem, draws = result.problem, result.draws()
    own = problem.one(draws, 0)
    if "radius" in own:
        own |= {"width": 2 * own["radius"]} | ({"Y": own["radius"]} if problem.body.on_maps else {})
    count = len(next(iter(draws.values())))
    return {name: np.broadcast_to(own[name], count) for name in ("width", "Y") if name in own}
