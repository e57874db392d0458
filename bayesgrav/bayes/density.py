"""The log posterior and its gradient in v: ``Target.state`` and the likelihood, in Numba."""

from typing import Any

import numba
import numpy as np

from .. import _lanes as lanes
from .._types import Array
from . import likelihood
from .likelihood import add_product, add_rows, table_density

# Bound for each kind of source; see `Target.kernels`.
ARRAYS: Any = None
FORWARD: Any = None
BACKWARD: Any = None


@lanes.inline
def _sigmoids(u: Array, bends: Array, row: int) -> tuple[float, float]:
    second = 1.0 if bends[row, 2] < 0 else lanes.sigmoid(u[int(bends[row, 2])])
    return lanes.sigmoid(u[int(bends[row, 1])]), second


def entry(size: int, point: Any, gradient: Any, value: Any, table: Any) -> int:
    """nutpie's C interface. A positive return counts as a divergence."""
    d = ARRAYS(table)
    v, slope = numba.carray(point, (size,)), numba.carray(gradient, (size,))
    stations, terms, count = len(d.observed), len(d.columns), d.noise_box.shape[1]
    u, by_u = np.zeros(len(d.centre)), np.zeros(len(d.centre))
    end = len(u) - terms
    start = end - count
    add_product(d.scale, v, u)
    for j in range(len(u)):
        u[j] += d.centre[j]
    for t in range(len(d.bends)):
        first, second = _sigmoids(u, d.bends, t)
        u[int(d.bends[t, 0])] += d.bends[t, 3] * first * second

    body = np.zeros(stations)
    total, kept = FORWARD(u[:start], d, body)
    total += d.log_volume[0]

    trend, residual = np.zeros(terms), np.zeros(stations)
    add_product(d.projector, body, trend)
    for j in range(terms):
        trend[j] = u[end + j] - trend[j]
        total -= 0.5 * (trend[j] ** 2 + np.log(2 * np.pi))
        by_u[end + j] = trend[j]
    for i in range(stations):
        residual[i] = d.observed[i] - d.level[i] - body[i]
    add_rows(d.columns, trend, -1.0, residual)

    n, stretch, by_noise = np.zeros(count), np.zeros(count), np.zeros(count)
    for j in range(count):
        width, logged, fraction = d.noise_box[1, j], d.noise_box[2, j], lanes.sigmoid(u[start + j])
        n[j] = d.noise_box[0, j] + width * fraction
        n[j] = np.exp(n[j]) if logged else n[j]
        if width:
            stretch[j] = width * fraction * (1 - fraction) * (n[j] if logged else 1.0)
            reshaped, rise = table_density(d.noise_table, j, fraction)
            total += u[start + j] - 2 * lanes.softplus(u[start + j]) + reshaped
            by_u[start + j] = 1 - 2 * fraction + rise * fraction * (1 - fraction)

    by_r, by_body, family = np.zeros(stations), np.zeros(stations), d.family[0]
    if family == 0:
        total += likelihood.normal(residual, body, d.stated, n, by_r, by_body, by_noise)
    elif family == 1:
        total += likelihood.student(residual, d.stated, n, by_r, by_noise)
    elif family == 2:
        total += likelihood.along_profile(residual, d.stated, d.gaps, n, by_r, by_noise)
    else:
        modes = d.weight, d.eigenvalues, d.eigenvectors
        total += likelihood.over_map(residual, d.stated, *modes, n, by_r, by_noise)

    for j in range(count):
        by_u[start + j] += by_noise[j] * stretch[j]
    add_product(d.columns, by_r, by_u[end:])
    add_rows(d.projector, by_u[end:], 1.0, by_body)
    for j in range(terms):
        by_u[end + j] = -by_u[end + j]
    for i in range(stations):
        by_body[i] -= by_r[i]
    BACKWARD(u[:start], d, kept, by_body, by_u[:start])
    for t in range(len(d.bends) - 1, -1, -1):
        first, second = _sigmoids(u, d.bends, t)
        pull = by_u[int(d.bends[t, 0])] * d.bends[t, 3] * first * second
        by_u[int(d.bends[t, 1])] += pull * (1 - first)
        by_u[int(d.bends[t, 2])] += pull * (1 - second)

    value[0] = total
    for j in range(size):
        slope[j] = 0.0
    add_rows(d.scale, by_u, 1.0, slope)
    for j in range(size):
        total += slope[j]
    return 0 if np.isfinite(total) else 1
