"""Floors from which the search for the most probable one starts."""

from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..fields.solver import Start
from ..problem.observations import Met
from ..problem.priors import Box, Prior
from ..problem.problem import Problem
from ..survey.places import interpolated
from . import prior
from .columns import SLAB
from .fill import COVER, DENSITY, fill_of

_BOTT_STEPS = 10


def middle_of(own: Prior) -> float:
    return float(Box.of(own).value(np, own.fraction_at(0.5)))


def bott(problem: Problem, density: float, regional: Array) -> list[Array]:
    """The floors of Bott's (1960) iteration, which adds the slab that each residual calls for."""
    fill, survey = fill_of(problem), problem.survey
    kernel, floors = fill.kernel_at(problem.stations, survey.metres), [0 * fill.modes[0]]
    for _ in range(_BOTT_STEPS):
        anomaly = density * kernel @ fill.lookup.functions(np, floors[-1])[0].ravel()
        residual = survey.g - regional - anomaly
        slab = interpolated(survey.x, survey.y, residual, *fill.columns.places)
        floors.append(np.maximum(floors[-1] + slab / (SLAB * survey.metres * density), 0))
    return floors[1:]


def starts(problem: Problem) -> Iterator[Start]:
    """Bott's floor under each likely regional, bare or under the cover that the holes suggest."""
    fill, priors = fill_of(problem), problem.priors
    density, cover = middle_of(priors[DENSITY.name]), priors.get(COVER.name, Prior(0, 0))
    for trend in _regionals(problem):
        floor = bott(problem, density, problem.background.basis @ trend)[-1]
        field = prior.field_of(floor * abs(density) / fill.load)
        covers: list[dict[str, float]] = [{}]
        if (drilling := problem.drilling) and not cover.is_fixed:
            holes, met = drilling.holes, drilling.met != Met.NOTHING
            left = (holes.depth - fill.columns.shares(holes.x, holes.y) @ floor)[met]
            if met.any() and np.median(left) > 0.1 * holes.depth[met].max():
                covers.append({COVER.name: float(np.median(left))})
        yield from (Start(field, scalars, trend) for scalars in covers)


def _regionals(problem: Problem) -> list[Array]:
    """Trends through the barest reading: with their likeliest slope, or along a profile's ends."""
    background, sign = problem.background, np.sign(problem.slots[0].high)
    free, g, x = background.trend_sd > 0, problem.survey.g, problem.stations.x
    trends = [background.trend_mean.copy()]
    if background.trend == "none":
        return trends
    if background.trend != "constant" and free[1] and not problem.survey.is_map:
        trends.append(np.r_[trends[0][0], (g[-1] - g[0]) / np.ptp(x), trends[0][2:]])
    for trend in trends if free[0] else ():
        trend[0] += sign * np.min(sign * (g - background.basis @ trend))
    return trends
