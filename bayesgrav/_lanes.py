"""The array namespace in which compiled code runs a formula, one station at a time.

The C library's exp, log and arctan are opaque calls that keep the compiler from using vector
instructions. These versions are branch-free polynomials, good to 1e-14,
so the loop over stations runs four or eight at once. Other names fall back to NumPy.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

inline = register_jitable(forceinline=True, error_model="numpy", fastmath={"contract"})

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in a double's low bits
_ROOT_HALF = 0x3FE6A09E667F3BCD
_EXP = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_ATANH = tuple(1 / (2 * n + 1) for n in range(11, -1, -1))


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(np, name)


@inline
def where(condition: bool, yes: float, no: float) -> float:
    return yes if condition else no


@inline
def minimum(a: float, b: float) -> float:
    return a if a < b else b


@inline
def maximum(a: float, b: float) -> float:
    return a if a > b else b


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Highest power first, in a number divisible by four: four short chains run side by side."""
    x2 = x * x
    a, b, c, d = coefficients[0], coefficients[1], coefficients[2], coefficients[3]
    for i in range(4, len(coefficients), 4):
        a, b = a * (x2 * x2) + coefficients[i], b * (x2 * x2) + coefficients[i + 1]
        c, d = c * (x2 * x2) + coefficients[i + 2], d * (x2 * x2) + coefficients[i + 3]
    return (a * x + b) * x2 + (c * x + d)


@inline
def exp(x: float) -> float:
    x = minimum(700.0, maximum(-700.0, x))  # in this order, NaN passes through
    shifted = x * (1 / math.log(2)) + _ROUNDER
    n = shifted - _ROUNDER
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return _polynomial(_EXP, x - n * _LN2_HIGH - n * _LN2_LOW) * power


@inline
def log(x: float) -> float:
    """NaN unless x is positive and finite."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)  # from √½ to √2
    n = np.int64(exponent + np.float64(_ROUNDER).view(np.int64)).view(np.float64) - _ROUNDER
    s = (mantissa - 1) / (mantissa + 1)
    value = n * math.log(2) + 2 * s * _polynomial(_ATANH, s * s)
    return where((x > 0) & (x < math.inf), value, math.nan)


@inline
def arctan2(y: float, x: float) -> float:
    small, large = minimum(abs(x), abs(y)), maximum(abs(x), abs(y))
    # Turn by the nearest multiple of π/8, which leaves a tangent under 0.2.
    eighths = where(small > 0.668 * large, 2.0, where(small > 0.199 * large, 1.0, 0.0))
    tangent = where(eighths > 1, 1.0, eighths * (math.sqrt(2) - 1))
    t = (small - tangent * large) / (large + tangent * small + 1e-300)
    angle = eighths * (math.pi / 8) + t * _polynomial(_ATANH, -t * t)
    angle = where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    return math.copysign(where(x < 0, math.pi - angle, angle), y)


@inline
def arctan(x: float) -> float:
    return arctan2(x, 1.0)


@inline
def arctanh(x: float) -> float:
    return 0.5 * log((1 + x) / (1 - x))


@inline
def sigmoid(x: float) -> float:
    return 1 / (1 + exp(-x))


@inline
def softplus(x: float) -> float:
    return maximum(x, 0.0) + math.log1p(exp(-abs(x)))
