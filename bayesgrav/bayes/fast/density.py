"""The log posterior and its gradient in v: ``Target.state`` and the likelihood, in Numba."""

from typing import Any

import numba
import numpy as np

from ... import _lanes as lanes
from ..._types import Array
from . import likelihood, mixture
from .likelihood import add_product, add_rows, table_density
from .target import Family

# Bound for each kind of source; see `Target.kernels`.
ARRAYS: Any = None
FORWARD: Any = None
BACKWARD: Any = None

_MOVED, _FIRST, _SECOND, _STRENGTH = range(4)  # the columns of a bend
_START, _WIDTH, _IS_LOG = range(3)  # the rows of a Box


@lanes.inline
def _sigmoids(u: Array, bends: Array, row: int) -> tuple[float, float]:
    second = 1.0 if bends[row, _SECOND] < 0 else lanes.sigmoid(u[int(bends[row, _SECOND])])
    return lanes.sigmoid(u[int(bends[row, _FIRST])]), second


def entry(size: int, point: Any, gradient: Any, value: Any, table: Any) -> int:
    """nutpie's C interface. A positive return counts as a divergence."""
    arrays = ARRAYS(table)
    v, slope = numba.carray(point, (size,)), numba.carray(gradient, (size,))
    stations, terms, count = len(arrays.observed), len(arrays.columns), arrays.noise_box.shape[1]
    u, by_u = np.zeros(len(arrays.centre)), np.zeros(len(arrays.centre))
    end = len(u) - terms
    start = end - count
    add_product(arrays.scale, v, u)
    for j in range(len(u)):
        u[j] += arrays.centre[j]
    for bend in range(len(arrays.bends)):
        first, second = _sigmoids(u, arrays.bends, bend)
        u[int(arrays.bends[bend, _MOVED])] += arrays.bends[bend, _STRENGTH] * first * second

    body = np.zeros(stations)
    total, kept = FORWARD(u[:start], arrays, body)
    total += arrays.log_volume[0]

    trend, residual = np.zeros(terms), np.zeros(stations)
    add_product(arrays.projector, body, trend)
    for j in range(terms):
        trend[j] = u[end + j] - trend[j]
        total -= 0.5 * (trend[j] ** 2 + np.log(2 * np.pi))
        by_u[end + j] = trend[j]
    for i in range(stations):
        residual[i] = arrays.observed[i] - arrays.level[i] - body[i]
    add_rows(arrays.columns, trend, -1.0, residual)

    noise, stretch, by_noise = np.zeros(count), np.zeros(count), np.zeros(count)
    for j in range(count):
        width, logged, fraction = (
            arrays.noise_box[_WIDTH, j],
            arrays.noise_box[_IS_LOG, j],
            lanes.sigmoid(u[start + j]),
        )
        noise[j] = arrays.noise_box[_START, j] + width * fraction
        noise[j] = np.exp(noise[j]) if logged else noise[j]
        if width:
            stretch[j] = width * fraction * (1 - fraction) * (noise[j] if logged else 1.0)
            reshaped, rise = table_density(arrays.noise_table, j, fraction)
            total += u[start + j] - 2 * lanes.softplus(u[start + j]) + reshaped
            by_u[start + j] = 1 - 2 * fraction + rise * fraction * (1 - fraction)

    by_residual, by_body, family = np.zeros(stations), np.zeros(stations), arrays.family[0]
    if family == Family.NORMAL.value:
        total += likelihood.normal(
            residual, body, arrays.stated, noise, by_residual, by_body, by_noise
        )
    elif family == Family.STUDENT_T.value:
        total += likelihood.student(residual, arrays.stated, noise, by_residual, by_noise)
    elif family == Family.CORRELATED_PROFILE.value:
        total += likelihood.along_profile(
            residual, arrays.stated, arrays.gaps, noise, by_residual, by_noise
        )
    elif family == Family.GEOLOGY.value:
        total += mixture.log_likelihood(residual, arrays, noise[0], by_residual, by_noise)
    else:
        modes = arrays.weight, arrays.eigenvalues, arrays.eigenvectors
        total += likelihood.over_map(residual, arrays.stated, *modes, noise, by_residual, by_noise)

    for j in range(count):
        by_u[start + j] += by_noise[j] * stretch[j]
    add_product(arrays.columns, by_residual, by_u[end:])
    add_rows(arrays.projector, by_u[end:], 1.0, by_body)
    for j in range(terms):
        by_u[end + j] = -by_u[end + j]
    for i in range(stations):
        by_body[i] -= by_residual[i]
    BACKWARD(u[:start], arrays, kept, by_body, by_u[:start])
    for bend in range(len(arrays.bends) - 1, -1, -1):
        first, second = _sigmoids(u, arrays.bends, bend)
        pull = (
            by_u[int(arrays.bends[bend, _MOVED])] * arrays.bends[bend, _STRENGTH] * first * second
        )
        by_u[int(arrays.bends[bend, _FIRST])] += pull * (1 - first)
        by_u[int(arrays.bends[bend, _SECOND])] += pull * (1 - second)

    value[0] = total
    for j in range(size):
        slope[j] = 0.0
    add_rows(arrays.scale, by_u, 1.0, slope)
    for j in range(size):
        total += slope[j]
    return 0 if np.isfinite(total) else 1
