"""Starting models: direct estimates, and the best of a coarse scan."""

from dataclasses import replace
from itertools import product

import numpy as np

from .._types import Array
from ..problem.problem import Problem
from ..problem.scales import neighbours
from ..problem.trend import without_trend
from .estimates import euler, half_width
from .peaks import find_peaks

_BLOCK = 100_000


def first_estimate(problem: Problem) -> Array:
    """One starting model, from the direct estimates alone."""
    values = np.empty((len(problem.body.names), 0))
    for count in range(1, problem.count + 1):
        part = problem if count == problem.count else problem.with_count(count)
        values = next_body(part, values, scan=False)[0]
    return values


def next_body(problem: Problem, others: Array, slot: int = -1, *, scan: bool = True) -> list[Array]:
    """Models that put one more body, at ``slot``, among ``others``; the most promising first."""
    slot %= problem.count
    filled = np.insert(others, slot, problem.at(np.full(problem.box.low.shape, 0.6))[:, slot], 1)
    known = np.delete(problem.anomalies(filled), slot, axis=0)
    columns = np.c_[problem.background.basis, known.T]
    residual = without_trend(columns, problem.survey.g)
    # A running median keeps single outliers from drawing the search.
    smooth = np.median(residual[neighbours(problem.survey, 5)], axis=1)
    places = [(_direct(problem, smooth), smooth, 1)]
    if scan:
        grid = _scan(problem, slot, residual, smooth)
        places += [(grid, residual, 2), (grid, smooth, 1)]
    models = []
    for where, data, keep in places:
        models += _best(problem, filled, slot, where, data, columns)[:keep]
    return [models[i] for i in np.sort(np.unique(models, axis=0, return_index=True)[1])]


def _direct(problem: Problem, residual: Array) -> list[tuple[float, float, float]]:
    """(x0, y0, z) from the half-width and Euler's equation, or from peaks and Bulakh's rule."""
    survey, q, scales = problem.survey, problem.body.falloff, problem.background.scales
    middle = (survey.x.mean(), problem.stations[1].mean(), scales.extent / 10)
    if not residual.any():
        return [middle]
    if survey.is_map:
        peaks = find_peaks(replace(survey, g=residual), noise=0.05 * np.abs(residual).max())
        return [(peak.x0, peak.y0, peak.z) for peak in peaks[: 2 * problem.count]] or [middle]
    return [(x0, 0.0, z) for x0, z in (rule(survey.x, residual, q) for rule in (half_width, euler))]


def _scan(problem: Problem, slot: int, *data: Array) -> list[tuple[float, float, float]]:
    """A grid over the ranges, and the stations with the largest residuals, at several depths."""
    low, high = (
        dict(zip(problem.body.names, e[:, slot], strict=True))
        for e in (problem.box.low, problem.box.high)
    )
    across = 8 if problem.survey.is_map else 21
    x, y = (np.unique(np.linspace(low.get(k, 0), high.get(k, 0), across)) for k in ("x0", "y0"))
    largest = np.unique([np.argsort(-np.abs(values))[:4] for values in data])
    points = [*product(x, y), *zip(*(axis[largest] for axis in problem.stations[:2]), strict=True)]
    shallowest = np.clip(problem.background.scales.spacing, low["z"], high["z"])
    depths = np.unique(np.geomspace(shallowest, max(high["z"] / 2, shallowest), 6))
    return [(x0, y0, z) for x0, y0 in points for z in depths]


def _best(
    problem: Problem, filled: Array, slot: int, places: list, data: Array, columns: Array
) -> list[Array]:
    """The body at each place, in each trial shape, with its best amplitude; by falling merit."""
    body, box, metres = problem.body, problem.box, problem.survey.metres
    shapes = [{"x0": x, "y0": y, "z": z} | s for x, y, z in places for s in body.trial_shapes(z)]
    trials = np.repeat(filled[None], len(shapes), axis=0)
    geometry = [[shape.get(name, 0.0) for name in body.names[1:]] for shape in shapes]
    margin = 1e-3 * (box.high - box.low) * (1 - box.log)
    trials[:, 1:, slot] = np.clip(
        geometry, (box.low + margin)[1:, slot], (box.high - margin)[1:, slot]
    )
    # Tiny, so that a body whose size follows from its amplitude stays a point.
    per_unit = body.unit_peak(np, list(trials[:, :, slot].T), metres) * np.ones(len(trials))
    unit = 1e-9 * problem.background.size / per_unit
    trials[:, 0, slot] = unit
    overlap, power = np.empty((2, len(trials)))
    step = max(_BLOCK // len(data), 1)
    for block in (slice(i, i + step) for i in range(0, len(trials), step)):
        curves = without_trend(
            columns, problem.anomalies(trials[block], slice(slot, slot + 1))[:, 0]
        )
        overlap[block], power[block] = curves @ data, np.sum(curves**2, axis=1) + 1e-300
    trials[:, 0, slot] = unit * overlap / power
    trials = problem.at(problem.fractions(trials))
    gain = trials[:, 0, slot] / unit
    merit = np.nan_to_num(2 * gain * overlap - gain**2 * power, nan=-np.inf)
    # One model for each depth and shape, so that the leaders are not all alike.
    order = np.argsort(-merit)
    kinds = [j for j, name in enumerate(body.names) if j and name not in ("x0", "y0")]
    leaders = np.unique(
        np.array(geometry)[order][:, np.subtract(kinds, 1)], axis=0, return_index=True
    )
    return list(trials[order[np.sort(leaders[1])]])
