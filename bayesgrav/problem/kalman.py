"""Matérn-3/2 noise plus white noise on a sorted profile, in O(N).

The process and its slope are a two-state Markov chain (Hartikainen and Särkkä 2010), so a Kalman
filter whitens the data, and a backward pass (de Jong 1989) applies the inverse covariance.
"""

import numpy as np
from numba import njit

from .._types import Array

_compiled = njit(cache=True, nogil=True, error_model="numpy")


@_compiled
def _gains(gaps: Array, white: Array, variance: float, length: float) -> Array:
    """Per station: the transition into it, the innovation's variance and the two gains."""
    out = np.empty((len(white), 7))
    p11, p12, p22 = 0.0, 0.0, 0.0  # covariance of the state, less its stationary value
    for i in range(len(white)):
        t = np.sqrt(3.0) * gaps[i] / length
        decay = np.exp(-t)
        a, b, c, d = decay * (1 + t), decay * t, -decay * t, decay * (1 - t)
        u, v, w, z = a * p11 + b * p12, a * p12 + b * p22, c * p11 + d * p12, c * p12 + d * p22
        p11, p12, p22 = u * a + v * b, u * c + v * d, w * c + z * d
        total = p11 + variance + white[i]
        k1, k2 = (p11 + variance) / total, p12 / total
        p11, p12, p22 = p11 - k1 * k1 * total, p12 - k1 * k2 * total, p22 - k2 * k2 * total
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = a, b, c, d
        out[i, 4], out[i, 5], out[i, 6] = total, k1, k2
    return out


@_compiled
def _filter(gains: Array, values: Array, inverse: bool) -> Array:
    """Standardised innovations of ``values``; or, inversely, the values that have them."""
    out = np.empty(len(values))
    m1, m2 = 0.0, 0.0
    for i in range(len(values)):
        m1, m2 = gains[i, 0] * m1 + gains[i, 1] * m2, gains[i, 2] * m1 + gains[i, 3] * m2
        sd = np.sqrt(gains[i, 4])
        innovation = values[i] * sd if inverse else values[i] - m1
        out[i] = m1 + innovation if inverse else innovation / sd
        m1, m2 = m1 + gains[i, 5] * innovation, m2 + gains[i, 6] * innovation
    return out


@_compiled
def _smooth(gains: Array, whitened: Array) -> tuple[Array, Array]:
    """K⁻¹r and the diagonal of K⁻¹."""
    solved, diagonal = np.empty(len(whitened)), np.empty(len(whitened))
    r1, r2, n11, n12, n22 = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(whitened) - 1, -1, -1):
        a, b, c, d = gains[i, 0], gains[i, 1], gains[i, 2], gains[i, 3]
        total, k1, k2 = gains[i, 4], gains[i, 5], gains[i, 6]
        s1, s2 = n11 * k1 + n12 * k2, n12 * k1 + n22 * k2
        solved[i] = whitened[i] / np.sqrt(total) - k1 * r1 - k2 * r2
        diagonal[i] = 1 / total + k1 * s1 + k2 * s2
        r1, n11, n12 = r1 + solved[i], n11 - 2 * s1 + diagonal[i], n12 - s2
        r1, r2 = a * r1 + c * r2, b * r1 + d * r2
        u, v, w, z = a * n11 + c * n12, a * n12 + c * n22, b * n11 + d * n12, b * n12 + d * n22
        n11, n12, n22 = u * a + v * c, u * b + v * d, w * b + z * d
    return solved, diagonal


@_compiled
def _log_density(gains: Array, whitened: Array) -> float:
    total = 0.0
    for i in range(len(whitened)):
        total -= 0.5 * (whitened[i] ** 2 + np.log(2 * np.pi * gains[i, 4]))
    return total


@_compiled
def log_density(r: Array, gaps: Array, white: Array, variance: float, length: float) -> float:
    gains = _gains(gaps, white, variance, length)
    return _log_density(gains, _filter(gains, r, False))


@_compiled
def transform(
    rows: Array, gaps: Array, white: Array, variance: float, length: float, inverse: bool
) -> Array:
    """Whiten each row; or, inversely, give white rows this covariance."""
    gains, out = _gains(gaps, white, variance, length), np.empty(rows.shape)
    for row in range(len(rows)):
        out[row] = _filter(gains, rows[row], inverse)
    return out


@_compiled
def solve(
    r: Array, gaps: Array, white: Array, variance: float, length: float
) -> tuple[Array, Array]:
    """K⁻¹r and the diagonal of K⁻¹."""
    gains = _gains(gaps, white, variance, length)
    return _smooth(gains, _filter(gains, r, False))


@_compiled
def with_gradient(
    r: Array, gaps: Array, white: Array, variance: float, length: float
) -> tuple[float, Array, Array, float, float]:
    """The log density, and its derivatives by ``r``, ``white``, ``variance`` and ``length``."""
    gains = _gains(gaps, white, variance, length)
    whitened = _filter(gains, r, False)
    solved, diagonal = _smooth(gains, whitened)
    by_white = 0.5 * (solved**2 - diagonal)
    # Scaling all of K changes the density by (rᵀK⁻¹r − N)/2; the process has the rest of that.
    by_variance = (0.5 * (np.sum(whitened**2) - len(r)) - np.sum(white * by_white)) / variance
    value = _log_density(gains, whitened)
    stretched = log_density(r, gaps, white, variance, length * (1 + 1e-6))
    return value, -solved, by_white, by_variance, (stretched - value) / (1e-6 * length)
