"""One run of very fast simulated annealing, compiled for a body."""

import sys
from functools import cache
from typing import Any

import numpy as np
from numba import njit
from numba.np.unsafe.ndarray import to_fixed_tuple

from .. import _lanes as lanes
from .._jit import digest, instance
from .._types import Array

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_BATCH = 256

# Bound for each body by `compiled`.
ANOMALY: Any = None
UNIT_PEAK: Any = None
CONFINE: Any = None
SIZE = 0


@njit(error_model="numpy", fastmath={"contract", "reassoc"}, forceinline=True)
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@njit(**_OPTIONS)
def _draw_steps(rng: np.random.Generator, temperature: float, steps: Array) -> None:
    """y = sgn(u − ½) T ((1 + 1/T)^|2u − 1| − 1), for a batch of u."""
    for i in range(len(steps)):
        steps[i] = 2 * rng.random() - 1
    rate = np.log1p(1 / temperature)
    for i in range(len(steps)):
        size = temperature * (lanes.exp(abs(steps[i]) * rate) - 1)
        steps[i] = lanes.where(steps[i] < 0, -size, size)


def _run(
    rng: np.random.Generator,
    temperatures: Array,
    moves: int,
    threshold: float,
    low: Array,
    high: Array,
    on_peak: Array,
    datum: Array,
    metres: float,
    stations: Array,
    trend: Array,
) -> tuple[Array, Array, float]:
    """Anneal from a uniform start.

    ``low`` and ``high`` are (body, parameter). The rows of ``stations`` are x, y, height, data
    and weight; those of ``trend`` are an orthonormal basis of the weighted trend. Returns the
    accepted models under the threshold and the model at the end of each temperature, both with
    the misfit as a last column, and the least misfit.
    """
    x, y, height, data, weight = stations[0], stations[1], stations[2], stations[3], stations[4]
    count, flat = len(low), not height.any() and not datum.any()
    lowest, width = low.ravel(), (high - low).ravel()
    free, size = np.flatnonzero(width), low.size
    current = lowest + width * rng.random(size)
    trial, misfit, least = current.copy(), np.inf, np.inf
    kept, used = np.empty((4096, size + 1)), 0
    history = np.empty((len(temperatures), size + 1))
    residual, steps = np.empty(len(x)), np.empty(_BATCH)
    lows = [to_fixed_tuple(low[b], SIZE) for b in range(count)]
    highs = [to_fixed_tuple(high[b], SIZE) for b in range(count)]
    values = np.empty(SIZE)

    for level, temperature in enumerate(temperatures):
        next_step = _BATCH
        if used + moves + 1 > len(kept):
            kept = np.concatenate((kept, np.empty((used + moves + 1, size + 1))))
        for move in range(-1 if level == 0 else 0, moves):  # move −1 scores the start
            for f in free:
                while move >= 0:
                    if next_step == _BATCH:
                        _draw_steps(rng, temperature, steps)
                        next_step = 0
                    trial[f] = current[f] + steps[next_step] * width[f]
                    next_step += 1
                    if lowest[f] <= trial[f] <= lowest[f] + width[f]:
                        break

            for i in range(len(x)):
                residual[i] = data[i]
            for b in range(count):
                for j in range(SIZE):
                    values[j] = trial[b * SIZE + j]
                if on_peak[b]:
                    values[0] /= UNIT_PEAK(lanes, to_fixed_tuple(values, SIZE), metres)
                p = CONFINE(lanes, to_fixed_tuple(values, SIZE), lows[b], highs[b], metres)
                if flat:  # lets the compiler lift all that depends on height out of the loop
                    for i in range(len(x)):
                        residual[i] -= ANOMALY(lanes, x[i], y[i], 0.0, p, metres)
                else:
                    ground = datum[b]
                    for i in range(len(x)):
                        residual[i] -= ANOMALY(lanes, x[i], y[i], height[i] - ground, p, metres)
            for i in range(len(x)):
                residual[i] *= weight[i]
            total = _dot(residual, residual)
            for k in range(len(trend)):
                total -= _dot(trend[k], residual) ** 2
            new = abs(total) / len(x)

            rise = (new - misfit) / temperature
            if new <= misfit or (rise < 37 and rng.random() < np.exp(-rise)):
                misfit, least = new, min(least, new)
                for j in range(size):
                    current[j] = kept[used, j] = trial[j]
                kept[used, size] = misfit
                used += misfit < threshold
        for j in range(size):
            history[level, j] = current[j]
        history[level, size] = misfit
    return kept[:used].copy(), history, least


@cache
def compiled(body: Any) -> Any:
    """The run for a kind of body. It releases the GIL, so runs go in threads."""
    formulas = {"ANOMALY": body.anomaly, "UNIT_PEAK": body.unit_peak, "CONFINE": body.confine}
    size = len(body.parameters)
    key = digest(*formulas.values(), size, lanes, sys.modules[__name__])
    jitted = {
        name: njit(forceinline=True, **_OPTIONS)(instance(f, key)) for name, f in formulas.items()
    }
    return njit(cache=True, nogil=True, **_OPTIONS)(instance(_run, key, SIZE=size, **jitted))
