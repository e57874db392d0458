"""Posterior predictive checks of body and background together (Gelman, Meng and Stern 1996).

Each draw of the pooled posterior simulates a survey. A check fails if the real one is more extreme
than nearly all of those, in a way that the model has no parameter to match.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..problem.geology import Geology
from ..problem.observations import Model
from ..problem.problem import Problem
from ..problem.scales import neighbours
from ..problem.trend import trend_terms, without_trend
from ..survey.survey import Survey
from .findings import Result

LEVELS = {"scatter": 0.01, "pattern": 0.01, "growth": 0.01, "shape": 0.05}
"""The predictive p-value under which each check fails."""

_DRAWS, _FEWEST_DRAWS, _MOST_VALUES = 400, 100, 2_000_000
_MOST_PROBED = 400  # stations
_HALF_WIDTHS = (0.8, 1.5, 3.0)  # of the slabs that are probed, over their depth
_OUTLYING = 4.0  # sds, at which residuals are cut so that no one station decides a check


class Checks(NamedTuple):
    """By each check, the share of simulated surveys that are as extreme as the real one."""

    scatter: float  # the residuals are larger than the errors
    pattern: float  # neighbours miss in the same direction
    growth: float  # the white noise is largest where the anomaly is
    shape: float  # one simple shape leaves only white noise, where this body needs geology


def models_of(result: Result, count: int) -> Model:
    """So many evenly spread draws, or the MAP so many times."""
    background, draws = result.problem.background, result.draws()
    if not draws:
        return Model(*(np.tile(array, (count, 1)) for array in result.best.model))
    total = len(next(iter(draws.values())))
    some = np.linspace(0, total - 1, min(count, total)).astype(int)
    trend, noise = (
        np.reshape([draws.get(p.name, np.zeros(total))[some] for p in group], (-1, len(some))).T
        for group in (background.terms, background.noise.parameters)
    )
    return Model(result.sampled_values(count)[1], trend, noise)


def predictive_checks(results: Sequence[Result]) -> Checks:
    """Over rivals with their shares, or of one fit that has none."""
    rng, leader = np.random.default_rng(0), max(results, key=lambda result: result.share)
    problem, most = leader.problem, _MOST_VALUES // len(leader.problem.survey)
    counts = [round(np.clip(most, _FEWEST_DRAWS, _DRAWS) * (r.share or 1)) for r in results]
    real, simulated, bodies, noises = [], [], [], []
    for result, count in zip(results, counts, strict=True):
        if count:
            background, (values, trend, noise) = result.problem.background, models_of(result, count)
            bodies.append(anomaly := result.problem.anomaly(values))
            real.append(problem.survey.g - anomaly - trend @ background.basis.T)
            simulated.append(background.noise.draw(rng, anomaly, noise.T[..., None]))
            noises.append(noise)
    pairs = np.stack([np.concatenate(real), np.concatenate(simulated)], axis=1)
    body, noise = np.concatenate(bodies), np.concatenate(noises)
    model = problem.background.noise
    white = np.array([model.whiten(*each) for each in zip(pairs, body, noise, strict=True)])
    white = white.clip(-_OUTLYING, _OUTLYING)
    size = (body**2 / (np.mean(body**2, axis=1, keepdims=True) + 1e-300))[:, None]
    is_plain = (noise[:, 1:2] == 0) | (model.family == "student-t")
    shape = np.zeros(white.shape[:2])
    if isinstance(model, Geology) and not is_plain.all():
        sound = np.delete(np.arange(body.shape[1]), model.suspects[: round(leader.best.noise[2])])
        some = sound[:: -(-len(sound) // _MOST_PROBED)]
        left = _left_by_one_shape(problem, some, (pairs + body[:, None])[..., some])
        own, other = (np.sum(r**2, axis=-1) for r in (white[..., some], left * model.weight[some]))
        shape = own / other * ~is_plain
    statistics = (
        np.sum(white**2, axis=-1),
        _likeness(problem.survey, white),
        np.sum(size * white**2, axis=-1) / np.sum(white**2, axis=-1) * is_plain,
        shape,
    )
    return Checks(*(float(np.mean(both[:, 1] >= both[:, 0])) for both in statistics))


def failed(checks: Mapping[str, float]) -> list[str]:
    return [name for name, p in checks.items() if p < LEVELS[name]]


def _likeness(survey: Survey, rows: Array) -> Array:
    """Of each station's value to its neighbours'."""
    near = neighbours(survey, 5 if survey.is_map else 3)[:, 1:]
    return np.sum(rows * rows[..., near].sum(axis=-1), axis=-1) / np.sum(rows**2, axis=-1)


def _left_by_one_shape(problem: Problem, some: Array, readings: Array) -> Array:
    """What a plane and the best of many simple shapes leave of each row, at ``some`` stations.

    Other geology would hide a wrong body from any test of the residuals, by taking up its error.
    But real geology is rough at every scale, so no one shape would then leave as little as the
    body and that geology do. The ratio of the two sums of squares is that of their likelihoods.
    """
    plane = trend_terms(problem.survey, "linear")[1][some]
    left = without_trend(plane, readings)
    probes = np.linalg.qr(without_trend(plane, _probes(problem, some)).swapaxes(1, 2))[0]
    parts = (left @ np.hstack(list(probes))).reshape(*left.shape[:-1], len(probes), -1)
    best = np.sum(parts**2, axis=-1).argmax(axis=-1)
    own = np.take_along_axis(parts, best[..., None, None], axis=-2)
    return left - np.sum(probes[best] * own, axis=-1)


def _probes(problem: Problem, some: Array) -> Array:
    """Simple shapes on a grid, each with its slopes by place and depth: (probe, curve, station)."""
    (x, y), scales = (axis[some] for axis in problem.stations[:2]), problem.background.scales
    across = 9 if problem.survey.is_map else 25
    places = product(*(np.unique(np.linspace(axis.min(), axis.max(), across)) for axis in (x, y)))
    depths = np.geomspace(scales.extent / across, scales.extent / 3, 4)
    x0, y0, z = np.transpose([(*place, z) for place, z in product(places, depths)])[..., None]
    u, v = (x - x0) / z, (y - y0) / z
    near = 1 / (1 + u**2 + v**2)
    slopes = [u, v, 1.0] if problem.survey.is_map else [u, 1.0]
    shapes = [[near**q, *(near ** (q + 1) * slope for slope in slopes)] for q in (0.5, 1.5)]
    if not problem.survey.is_map:  # a step, and slabs with their slopes by the place of each end
        shapes.append([np.arctan(u), near, near * u])
        for left, right in ((u + half, u - half) for half in _HALF_WIDTHS):
            slab = np.arctan(left) - np.arctan(right)
            shapes.append([slab, 1 / (1 + left**2), 1 / (1 + right**2)])
    return np.concatenate([np.stack(curves, axis=1) for curves in shapes])
