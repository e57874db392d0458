"""Posterior predictive checks of body and background together (Gelman, Meng and Stern 1996).

Each draw of the pooled posterior simulates a survey. A check fails if the real one is more extreme
than nearly all of those, in a way that the model has no parameter to match.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..problem.observations import Model
from ..problem.problem import Problem
from ..problem.scales import neighbours
from ..problem.trend import trend_terms, without_trend
from ..solvers.fit import Fit
from .findings import Result

SURPRISING = 0.01
"""The predictive p-value under which a check fails."""

_DRAWS, _FEWEST_DRAWS, _MOST_VALUES = 400, 100, 2_000_000
_MOST_PROBED = 400  # stations


class Checks(NamedTuple):
    """The share of simulated surveys that are at least as extreme as the real one, by each check."""

    scatter: float  # the residuals are larger than the errors
    pattern: float  # neighbours miss in the same direction
    growth: float  # the white noise is largest where the anomaly is
    shape: float  # one more simple shape would leave less than other geology should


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
    near, tamed = neighbours(problem.survey, 5 if problem.survey.is_map else 3), white.clip(-4, 4)
    size = (body**2 / (np.mean(body**2, axis=1, keepdims=True) + 1e-300))[:, None]
    is_plain = (noise[:, 1:2] == 0) | (model.family == "student-t")
    statistics = (
        np.sum(white**2, axis=-1),
        np.sum(tamed * tamed[..., near[:, 1:]].sum(axis=-1), axis=-1) / np.sum(tamed**2, axis=-1),
        np.sum(size * tamed**2, axis=-1) / np.sum(tamed**2, axis=-1) * is_plain,
        -_left_by_probes(leader.best, pairs + body[:, None])
        if problem.background.mixture
        else 0 * noise[:, :2],
    )
    return Checks(*(float(np.mean(both[:, 1] >= both[:, 0])) for both in statistics))


def _left_by_probes(best: Fit, readings: Array) -> Array:
    """The least sum of squares that is left by the body and any one simple shape beside it.

    Other geology would hide a wrong body from any test of the residuals, by taking up its error.
    But that error is one smooth shape, and geology is rough at every scale.
    """
    problem, noise = best.problem, best.problem.background.noise
    sound = np.delete(np.arange(len(problem.survey)), noise.suspects[: round(best.noise[2])])  # type: ignore[attr-defined]
    some = sound[:: -(-len(sound) // _MOST_PROBED)]
    curves = [part.gravity(np, part.own(best.values), problem.stations) for part in problem.parts]
    known = np.column_stack([trend_terms(problem.survey, "linear")[1], *curves])[some]
    left = without_trend(known, readings[..., some])
    probes = np.linalg.qr(without_trend(known, _probes(problem, some)).swapaxes(1, 2))[0]
    explained = (left @ np.hstack(list(probes))).reshape(*left.shape[:-1], len(probes), -1) ** 2
    return np.sum(left**2, axis=-1) - explained.sum(axis=-1).max(axis=-1)


def _probes(problem: Problem, some: Array) -> Array:
    """Simple shapes on a grid, as (probe, curve, station): each with its slopes by place and depth."""
    (x, y), scales = (axis[some] for axis in problem.stations[:2]), problem.background.scales
    across = 9 if problem.survey.is_map else 25
    places = product(*(np.unique(np.linspace(axis.min(), axis.max(), across)) for axis in (x, y)))
    depths = np.geomspace(scales.extent / across, scales.extent / 3, 4)
    x0, y0, z = np.transpose([(*place, z) for place, z in product(places, depths)])[..., None]
    u, v = (x - x0) / z, (y - y0) / z
    near = 1 / (1 + u**2 + v**2)
    slopes = [u, v, 1.0] if problem.survey.is_map else [u, 1.0]
    shapes = [[near**q, *(near ** (q + 1) * slope for slope in slopes)] for q in (0.5, 1.5)]
    shapes += [] if problem.survey.is_map else [[np.arctan(u), near, near * u]]
    return np.concatenate([np.stack(curves, axis=1) for curves in shapes])
