"""The likelihood under a mixture of backgrounds, and its derivatives, compiled.

It is the logsumexp of ``Mixture.log_joint``, and a test holds the two equal.
"""

from typing import Any

import numpy as np

from ..._types import Array
from ...problem.mixture import Mixture
from .likelihood import add_product, add_rows, compiled

_TABLES = (
    "mix_weight",
    "mix_vectors",
    "mix_columns",
    "mix_column_modes",
    "mix_shrink",
    "mix_shift",
    "mix_offset",
    "mix_of_outliers",
    "mix_of_trend",
    "mix_spreads",
    "mix_constant",
)


def mixture_arrays(mixture: Mixture | None) -> dict[str, Array]:
    """Each with its leading axes run together. Under another noise model they are empty."""
    if mixture is None:
        return dict.fromkeys(_TABLES, np.zeros((0, 0)))
    noise = mixture.noise
    shift = np.pad(mixture.absent_at, [(0, 0), (len(noise.suspects), 0)])
    arrays = (
        noise.weight,
        noise.modes.vectors,
        mixture.columns,
        mixture.column_modes,
        mixture.shrink,
        shift,
        np.einsum("sab,sb->sa", mixture.products, shift),
        *mixture.factors,
        mixture.log_constant,
    )
    return {
        name: array.reshape(int(np.prod(array.shape[:-1])), array.shape[-1])
        for name, array in zip(_TABLES, arrays, strict=True)
    }


@compiled
def log_likelihood(
    r: Array, arrays: Any, sigma: float, by_residual: Array, by_noise: Array
) -> float:
    """``r`` is the readings less the anomaly and the trend's prior mean."""
    weight, shrink, shift = arrays.mix_weight[0], arrays.mix_shrink, arrays.mix_shift
    count, size = shift.shape
    data, modes, plain = np.zeros(len(r)), np.zeros(shrink.shape[1]), np.zeros(size)
    whole = 0.0
    for i in range(len(r)):
        data[i] = r[i] * weight[i]
        whole += data[i] ** 2
    add_product(arrays.mix_vectors, data, modes)
    add_product(arrays.mix_columns, data, plain)

    # For each component: the sum of squares, and the products with the columns.
    squares, moved, shrunk = np.zeros(count), np.zeros((count, size)), np.zeros(len(modes))
    for s in range(count):
        total = whole
        for m in range(len(modes)):
            shrunk[m] = -shrink[s, m] * modes[m]
            total += shrunk[m] * modes[m]
        add_product(arrays.mix_column_modes, shrunk, moved[s])
        for a in range(size):
            moved[s, a] += plain[a] - arrays.mix_offset[s, a]
            total -= shift[s, a] * (2 * moved[s, a] + arrays.mix_offset[s, a])
        squares[s] = total

    shares, by_moved = np.zeros(count), np.zeros((count, size))
    value = _summed(arrays, len(r), squares, moved, sigma, shares, by_moved, by_noise)

    # So far the derivatives are by the sum of squares and the products, times sigma².
    by_plain, by_modes = np.zeros(size), np.zeros(len(modes))
    for s in range(count):
        for m in range(len(modes)):
            shrunk[m] = shares[s] * modes[m]
        for a in range(size):
            by_moved[s, a] += shares[s] * shift[s, a]
            by_plain[a] += by_moved[s, a]
        add_rows(arrays.mix_column_modes, by_moved[s], -1.0, shrunk)
        for m in range(len(modes)):
            by_modes[m] += shrink[s, m] * shrunk[m]
    add_rows(arrays.mix_vectors, by_modes, 1.0, by_residual)
    add_rows(arrays.mix_columns, by_plain, 1.0, by_residual)
    for i in range(len(r)):
        by_residual[i] = (by_residual[i] - data[i]) * weight[i] / sigma**2
    return value


@compiled
def _summed(
    arrays: Any,
    stations: int,
    squares: Array,
    moved: Array,
    sigma: float,
    shares: Array,
    by_moved: Array,
    by_noise: Array,
) -> float:
    """Over outliers and components. It also finds each component's share of the posterior."""
    (sets, count), terms = arrays.mix_constant.shape, arrays.mix_spreads.shape[1]
    spikes, variance, log_sigma, top = sets - 1, sigma**2, np.log(sigma), -np.inf
    lost, solved = np.zeros((count, spikes)), np.zeros((sets * count, terms))
    logs, by_sigma = np.zeros(sets * count), np.zeros(sets * count)
    for s in range(count):
        add_product(arrays.mix_of_outliers[s * spikes : (s + 1) * spikes], moved[s], lost[s])
        rest = squares[s]
        for k in range(sets):
            row = k * count + s
            rest -= lost[s, k - 1] ** 2 if k else 0.0
            add_product(arrays.mix_of_trend[row * terms : (row + 1) * terms], moved[s], solved[row])
            left, volume, slope = rest, 1.0, 0.0
            for t in range(terms):
                total = arrays.mix_spreads[row, t] + variance
                left -= solved[row, t] ** 2 / total
                solved[row, t] /= total
                volume *= total / variance
                slope += arrays.mix_spreads[row, t] / total - solved[row, t] ** 2
            fall = (stations - k) * log_sigma + (left / variance + np.log(volume)) / 2
            logs[row] = arrays.mix_constant[k, s] - fall
            by_sigma[row] = (left / variance - (stations - k) + slope) / sigma
            top = max(top, logs[row])
    total = 0.0
    for row in range(len(logs)):
        logs[row] = np.exp(logs[row] - top)
        total += logs[row]
    for s in range(count):
        for k in range(sets):
            row = k * count + s
            share = logs[row] / total
            shares[s] += share
            by_noise[0] += share * by_sigma[row]
            of_trend = arrays.mix_of_trend[row * terms : (row + 1) * terms]
            add_rows(of_trend, solved[row], share, by_moved[s])
            add_rows(
                arrays.mix_of_outliers[s * spikes : s * spikes + k], lost[s], share, by_moved[s]
            )
    return top + np.log(total)
