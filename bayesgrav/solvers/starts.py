"""Starting models: direct estimates, and the best of a coarse scan.

A profile gives its half-width and Euler deconvolution, whose vertical gradient the shape factor
eliminates. A map gives its peaks, and Bulakh's rule.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from .._types import Array
from ..problem.parts import Part
from ..problem.problem import Problem
from ..problem.scales import neighbours
from ..problem.space import NoSuchBody
from ..problem.trend import without_trend
from .estimates import euler, half_width
from .peaks import find_peaks

type Place = tuple[float, float, float]
"""x0, y0 and z."""

_MOST_STATIONS = 400  # that the scan looks at
_MOST_WHITENED, _MOST_PLACES = 5000, 150  # stations, and places under them, among other geology
_CHEAP = 15.0  # the cost up to which a source is tried in every shape at every place


def first_estimate(problem: Problem) -> Array:
    """One starting model, from the direct estimates alone."""
    values = np.zeros(0)
    for count in range(1, len(problem.parts) + 1):
        values = next_body(problem.only(range(count)), values, scan=False)[0]
    return values


def next_body(problem: Problem, others: Array, slot: int = -1, *, scan: bool = True) -> list[Array]:
    """Models that put the part at ``slot`` among ``others``; the most promising first.

    ``others`` holds the values of all the other parts.
    """
    slot %= len(problem.parts)
    part, alone = problem.parts[slot], problem.only([slot])
    filled = np.insert(others, part.first_value, np.zeros(len(part.parameters)))
    known = [p.gravity(np, p.own(filled), problem.stations) for p in problem.parts if p is not part]
    columns = np.column_stack([problem.background.basis, *known])
    residual = without_trend(columns, problem.survey.g)
    # A running median keeps single outliers from drawing the search.
    smooth = np.median(residual[neighbours(problem.survey, 5)], axis=1)
    models = []
    if "x0" in part.source.names:
        direct = _trials(part, _direct(problem, part, smooth))
        models += _best(alone, direct, [smooth], columns)[0][:1]
        if scan:
            places = scanned = _scan(problem, part, residual, smooth)
            if part.source.cost > _CHEAP:
                places = _shortlist(alone, places, [residual, smooth], columns)
            grid = _trials(part, places)
            of_residual, of_smooth = _best(alone, grid, [residual, smooth], columns)
            models += of_residual[: 2 if part.source.solver else 4] + of_smooth[:1]
            if any(p.period for p in part.parameters) and of_residual:
                # A descent cannot pass the ends of a strike's or a dip's range, so try each way.
                place = tuple(of_residual[0][part.source.names.index(k)] for k in ("x0", "y0", "z"))
                models += _best(alone, _trials(part, [place]), [residual], columns)[0]
            models += _among_geology(alone, scanned, problem.survey.g - sum(known))
    if not models or problem.observations:
        drawn = alone.values(alone.draw_points(np.random.default_rng(0), 500))
        models += _best(alone, drawn, [residual], columns)[0][:4]
    if not models:
        raise NoSuchBody.of([part])
    distinct = np.sort(np.unique(models, axis=0, return_index=True)[1])
    return [np.insert(others, part.first_value, models[i]) for i in distinct]


def like(problem: Problem, place: Place, anomaly: Array) -> list[Array]:
    """Models of one body that stand in for another, which has that place and that anomaly."""
    trials = _trials(problem.parts[0], [place])
    return _best(problem, trials, [anomaly], problem.background.basis)[0][:2]


def _among_geology(alone: Problem, places: list[Place], rest: Array) -> list[Array]:
    """Other geology takes up what is broad, so there a body gains most where it cannot."""
    background, stations = alone.background, alone.stations
    if not background.mixture or len(rest) > _MOST_WHITENED:
        return []
    _, noise, _ = background.mixture.likeliest(rest, background.mixture.kinds[-1])
    x, y, z = (np.unique(axis) for axis in np.transpose(places))
    under = np.c_[stations.x, stations.y][:: -(-len(rest) // _MOST_PLACES)]
    under = under.clip([x[0], y[0]], [x[-1], y[-1]])
    x0, y0, z = np.transpose([(*place, depth) for place in under for depth in z])[..., None]
    curves = z / ((stations.x - x0) ** 2 + (stations.y - y0) ** 2 + z**2)
    white = background.noise.whiten(np.vstack([background.basis.T, rest, curves]), rest, noise)
    terms = len(background.terms)
    data, *_ = white = without_trend(white[:terms].T, white[terms:])
    overlap, power = white[1:] @ data, np.sum(white[1:] ** 2, axis=1) + 1e-300
    best = int(np.argmax(overlap**2 / power))
    place = x0[best, 0], y0[best, 0], z[best, 0]
    return like(alone, place, curves[best] * overlap[best] / power[best])


def _direct(problem: Problem, part: Part, residual: Array) -> list[Place]:
    """From the half-width and Euler's equation, or from peaks and Bulakh's rule."""
    survey, q, scales = problem.survey, part.source.falloff, problem.background.scales
    middle = (survey.x.mean(), problem.stations.y.mean(), scales.extent / 10)
    if not residual.any():
        return [middle]
    if survey.is_map:
        peaks = find_peaks(replace(survey, g=residual), noise=0.05 * np.abs(residual).max())
        return [(peak.x0, peak.y0, peak.z) for peak in peaks[: 2 * len(problem.parts)]] or [middle]
    return [(x0, 0.0, z) for x0, z in (rule(survey.x, residual, q) for rule in (half_width, euler))]


def _scan(problem: Problem, part: Part, *data: Array) -> list[Place]:
    """A grid over the ranges, and the stations with the largest residuals, at several depths."""
    scales = problem.background.scales
    ranges = {"y0": (0.0, 0.0), "z": (0.0, scales.extent)}
    ranges |= dict(zip((p.name for p in part.parameters), part.core.T, strict=True))
    across = 8 if problem.survey.is_map else 21
    x, y = (np.unique(np.linspace(*ranges[name], across)) for name in ("x0", "y0"))
    largest = np.unique([np.argsort(-np.abs(values))[:4] for values in data])
    points = [*product(x, y), *zip(*(axis[largest] for axis in problem.stations[:2]), strict=True)]
    shallowest = np.clip(scales.spacing, *ranges["z"])
    depths = np.unique(np.geomspace(shallowest, max(ranges["z"][1] / 2, shallowest), 6))
    return [(x0, y0, z) for x0, y0 in points for z in depths]


def _shortlist(
    alone: Problem, places: list[Place], data: list[Array], columns: Array
) -> list[Place]:
    """At each depth, the places where a compact mass, or a step, fits best."""
    x0, y0, z = np.transpose(places)[..., None]
    x, y, _ = alone.stations
    if alone.parts[0].source.is_step:
        curves = np.arctan((x - x0) / z)
    else:
        curves = z / ((x - x0) ** 2 + (y - y0) ** 2 + z**2)
    curves = without_trend(columns, curves)
    kept = []
    for readings in data:
        merit = (curves @ readings) ** 2 / (np.sum(curves**2, axis=1) + 1e-300)
        for depth in np.unique(z):
            kept += np.argsort(-np.where(z[:, 0] == depth, merit, -1))[:2].tolist()
    return [places[i] for i in sorted(set(kept))]


def _trials(part: Part, places: Sequence[Place]) -> Array:
    """The source at each place, in each trial shape, within its ranges and with no amplitude."""
    low, high = part.core
    usual = np.where(low * high > 0, np.sqrt(np.abs(low * high)) * np.sign(low), (low + high) / 2)
    defaults = {p.name: value for p, value in zip(part.parameters, usual, strict=True)}
    shapes = [
        defaults | {"x0": x, "y0": y, "z": z} | shape
        for x, y, z in places
        for shape in part.source.trial_shapes(z)
    ]
    margin = 1e-3 * (high - low) * [not prior.log for prior in part.priors]
    trials = np.clip([[s[name] for name in defaults] for s in shapes], low + margin, high - margin)
    return trials[np.sort(np.unique(trials, axis=0, return_index=True)[1])]


def _best(alone: Problem, trials: Array, data: list[Array], columns: Array) -> list[list[Array]]:
    """For each of ``data``, the trials with their best amplitudes, by falling merit."""
    (part,), some = alone.parts, slice(None, None, -(-len(columns) // _MOST_STATIONS))
    stations, columns = [axis[some] for axis in alone.stations], columns[some]
    trials = trials.copy()
    trials[:, 0] = 1.0
    # Tiny, so that a body whose size follows from its amplitude stays a point.
    trials[:, 0] = unit = 1e-9 * alone.background.size / part.peak(np, part.own(trials))
    curves = without_trend(columns, alone.anomaly(trials, stations))
    power = np.sum(curves**2, axis=1) + 1e-300
    # One model for each depth and shape, so that the leaders are not all alike.
    kinds = [j for j, p in enumerate(part.parameters) if j and p.name not in ("x0", "y0")]
    ranked = []
    for readings in data:
        overlap, scaled = curves @ readings[some], trials.copy()
        scaled[:, 0] = np.clip(unit * overlap / power, *(0.9 * np.array(part.contrasts)))
        scaled = alone.at(alone.fractions(scaled))
        gain = scaled[:, 0] / unit
        merit = 2 * gain * overlap - gain**2 * power
        order = np.argsort(-np.nan_to_num(merit, nan=-np.inf))
        order = order[alone.exists(scaled[order])]
        leaders = np.unique(trials[order][:, kinds], axis=0, return_index=True)[1]
        ranked.append(list(scaled[order[np.sort(leaders)]]))
    return ranked
