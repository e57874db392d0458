"""Matérn-3/2 noise plus white noise on a sorted profile, in O(N).

The process and its slope are a two-state Markov chain (Hartikainen and Särkkä 2010), so a Kalman
filter whitens the data, and a backward pass (de Jong 1989) applies the inverse covariance.
"""

from functools import partial

import numpy as np
from numba import njit

from .. import _lanes as lanes
from .._jit import cached_njit
from .._types import Array

_compiled = partial(cached_njit, nogil=True, error_model="numpy", fastmath={"contract"})
_INNER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_inner = njit(fastmath={"contract"}, **_INNER)

type State = tuple[float, float, float, float, float]
"""The mean of the process and its slope, and their covariance less its stationary value."""


@lanes.inline
def _predicted(t: float, decay: float, state: State) -> State:
    """Carried ``t`` correlation lengths on, times √3."""
    m1, m2, p11, p12, p22 = state
    a, b, c, d = decay * (1 + t), decay * t, -decay * t, decay * (1 - t)
    u, v, w, z = a * p11 + b * p12, a * p12 + b * p22, c * p11 + d * p12, c * p12 + d * p22
    return a * m1 + b * m2, c * m1 + d * m2, u * a + v * b, u * c + v * d, w * c + z * d


@lanes.inline
def _updated(state: State, variance: float, precision: float, innovation: float) -> State:
    m1, m2, p11, p12, p22 = state
    own = p11 + variance
    m1, m2 = m1 + own * precision * innovation, m2 + p12 * precision * innovation
    p11, p22 = p11 - own * own * precision, p22 - p12 * p12 * precision
    return m1, m2, p11, p12 - own * p12 * precision, p22


@_inner
def gains_of(
    gaps: Array, white: Array, variance: float, length: float, values: Array, whitened: Array
) -> Array:
    """By row: the transition into each station, its innovation's 1/sd, and the two gains.

    It also filters ``values``, which costs no time beside the longer recursion of the gains.
    """
    out, rate = np.empty((7, len(white))), 3**0.5 / length
    for i in range(len(white)):  # apart from the recursion, so that it runs in vector lanes
        out[1, i] = lanes.exp(-rate * gaps[i])
    state = (0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(len(white)):
        t, decay = rate * gaps[i], out[1, i]
        state = _predicted(t, decay, state)
        own, innovation = state[2] + variance, values[i] - state[0]
        precision = 1 / (own + white[i])
        out[0, i], out[1, i] = decay * (1 + t), decay * t
        out[2, i], out[3, i] = -decay * t, decay * (1 - t)
        out[4, i], out[5, i], out[6, i] = np.sqrt(precision), own * precision, state[3] * precision
        whitened[i] = innovation * out[4, i]
        state = _updated(state, variance, precision, innovation)
    return out


@_inner
def run_filter(gains: Array, values: Array, inverse: bool, out: Array) -> None:
    """Standardised innovations of ``values``; or, inversely, the values that have them."""
    m1, m2 = 0.0, 0.0
    for i in range(len(values)):
        m1, m2 = gains[0, i] * m1 + gains[1, i] * m2, gains[2, i] * m1 + gains[3, i] * m2
        innovation = values[i] / gains[4, i] if inverse else values[i] - m1
        out[i] = m1 + innovation if inverse else innovation * gains[4, i]
        m1, m2 = m1 + gains[5, i] * innovation, m2 + gains[6, i] * innovation


@_inner
def _smooth(gains: Array, whitened: Array, solved: Array, diagonal: Array) -> None:
    """Fill in K⁻¹r and the diagonal of K⁻¹."""
    r1, r2, n11, n12, n22 = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(whitened) - 1, -1, -1):
        a, b, c, d = gains[0, i], gains[1, i], gains[2, i], gains[3, i]
        scale, k1, k2 = gains[4, i], gains[5, i], gains[6, i]
        s1, s2 = n11 * k1 + n12 * k2, n12 * k1 + n22 * k2
        solved[i] = whitened[i] * scale - k1 * r1 - k2 * r2
        diagonal[i] = scale * scale + k1 * s1 + k2 * s2
        r1, n11, n12 = r1 + solved[i], n11 - 2 * s1 + diagonal[i], n12 - s2
        r1, r2 = a * r1 + c * r2, b * r1 + d * r2
        u, v, w, z = a * n11 + c * n12, a * n12 + c * n22, b * n11 + d * n12, b * n12 + d * n22
        n11, n12, n22 = u * a + v * c, u * b + v * d, w * b + z * d


@njit(fastmath={"contract", "reassoc"}, **_INNER)
def _log_density(gains: Array, whitened: Array) -> float:
    total = 0.0
    for i in range(len(whitened)):
        total += lanes.log(gains[4, i]) - 0.5 * whitened[i] * whitened[i]
    return total - 0.5 * len(whitened) * np.log(2 * np.pi)


@_compiled
def log_density(r: Array, gaps: Array, white: Array, variance: float, length: float) -> float:
    whitened = np.empty(len(r))
    return _log_density(gains_of(gaps, white, variance, length, r, whitened), whitened)


@_compiled
def transform(
    rows: Array, gaps: Array, white: Array, variance: Array, length: Array, inverse: bool
) -> Array:
    """Whiten each row; or, inversely, give white rows this covariance.

    ``white``, ``variance`` and ``length`` hold one entry for each row, or one for all.
    """
    out = np.empty(rows.shape)
    for row in range(len(rows)):
        if row < len(white):
            gains = gains_of(gaps, white[row], variance[row], length[row], rows[row], out[row])
        run_filter(gains, rows[row], inverse, out[row])
    return out


@_compiled
def solve(
    rows: Array, gaps: Array, white: Array, variance: Array, length: Array
) -> tuple[Array, Array]:
    """K⁻¹r and the diagonal of K⁻¹ for each row, which has a covariance of its own."""
    whitened, solved, diagonal = np.empty(len(gaps)), np.empty(rows.shape), np.empty(rows.shape)
    for row in range(len(rows)):
        gains = gains_of(gaps, white[row], variance[row], length[row], rows[row], whitened)
        _smooth(gains, whitened, solved[row], diagonal[row])
    return solved, diagonal


@_compiled
def with_gradient(
    r: Array, gaps: Array, white: Array, variance: float, length: float
) -> tuple[float, Array, Array, float, float]:
    """The log density, and its derivatives by ``r``, ``white``, ``variance`` and ``length``."""
    whitened, by_r, by_white = np.empty(len(r)), np.empty(len(r)), np.empty(len(r))
    gains = gains_of(gaps, white, variance, length, r, whitened)
    _smooth(gains, whitened, by_r, by_white)
    # Scaling all of K changes the density by (rᵀK⁻¹r − N)/2; the process has the rest of that.
    rest = 0.0
    for i in range(len(r)):
        by_r[i], by_white[i] = -by_r[i], 0.5 * (by_r[i] * by_r[i] - by_white[i])
        rest += 0.5 * (whitened[i] * whitened[i] - 1) - white[i] * by_white[i]
    value = _log_density(gains, whitened)
    gains = gains_of(gaps, white, variance, length * (1 + 1e-6), r, whitened)
    by_length = (_log_density(gains, whitened) - value) / (1e-6 * length)
    return value, by_r, by_white, rest / variance, by_length
