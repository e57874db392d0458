"""One run of very fast simulated annealing, compiled.

A move is refused as soon as a part of the stations shows that it would be.
"""

from functools import cache
from typing import Any

import numpy as np
from numba import njit

from .. import _lanes as lanes
from .._jit import cached_njit
from .._types import Array
from ..problem.compiled_forward import (
    CompiledForward,
    add_anomaly,
    observations_log_likelihood,
    prepare,
)

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_BATCH = 256
_HOPELESS = 37  # exp(−37) is under the least random number above 0


@njit(error_model="numpy", fastmath={"contract", "reassoc"}, forceinline=True)
def _misfit(residual: Array, trends: Array, stage: int, end: int) -> float:
    """The sum of squares of the first ``end`` residuals, less their own best trend."""
    total = 0.0
    for i in range(end):
        total += residual[i] * residual[i]
    for k in range(trends.shape[1]):
        along = 0.0
        for i in range(end):
            along += trends[stage, k, i] * residual[i]
        total -= along * along
    return abs(total)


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
    forward: CompiledForward,
    others_weight: float,
    stop: Array,
    stations: Array,
    ends: Array,
    trends: Array,
) -> tuple[Array, Array, float]:
    """Anneal from a uniform start.

    Other observations add ``others_weight`` times their −2 log-likelihood to the misfit. The run
    ends early once ``stop[0]`` is set. The rows of ``stations`` are x, y, height, data and weight.
    They are taken in stages that stop at ``ends``, and ``trends`` holds an orthonormal basis of the
    weighted trend for the stations up to each. A model that already misses too much after one stage
    is refused there, as it would have been after the last.

    Returns the accepted models under the threshold and the model at the end of each temperature,
    both with the misfit as a last column, and the least misfit.
    """
    data, weight, count = stations[3], stations[4], stations.shape[1]
    width = high - low
    free, size = np.flatnonzero(width), low.size
    current = low + width * rng.random(size)
    trial, misfit, least = current.copy(), np.inf, np.inf
    kept, used = np.empty((4096, size + 1)), 0
    history = np.empty((len(temperatures), size + 1))
    residual, steps = np.empty(count), np.empty(_BATCH)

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
                    if low[f] <= trial[f] <= high[f]:
                        break

            if stop[0]:
                return kept[:0].copy(), history, least
            if not prepare(forward, trial):
                for j in range(size if misfit == np.inf else 0):  # wander until one exists
                    current[j] = trial[j]
                continue
            others = -2 * others_weight * observations_log_likelihood(forward, trial)
            for stage in range(len(ends) - 1):
                start, end = ends[stage], ends[stage + 1]
                for i in range(start, end):
                    residual[i] = -data[i]
                for part in range(len(forward.parts)):
                    add_anomaly(forward, part, stations, start, end, residual)
                for i in range(start, end):
                    residual[i] *= weight[i]
                new = _misfit(residual, trends, stage, end) / count + others
                rise = (new - misfit) / temperature
                if rise >= _HOPELESS:
                    break

            if new <= misfit or (rise < _HOPELESS and rng.random() < np.exp(-rise)):
                misfit, least = new, min(least, new)
                for j in range(size):
                    current[j] = kept[used, j] = trial[j]
                kept[used, size] = misfit
                used += misfit < threshold
        for j in range(size):
            history[level, j] = current[j]
        history[level, size] = misfit
    return kept[:used].copy(), history, least


def in_stages(stations: Array, trend: Array) -> tuple[Array, Array, Array]:
    """A run's ``stations``, ``ends`` and ``trends``.

    Stations come in an order that is spread over the survey and favours the anomaly, where a poor
    model shows first. Weightless ones then fill the last vector register.
    """
    count, size = len(trend), np.abs(stations[3])
    spread = np.arange(1, count + 1) * 0.618034 % 1
    order = np.argsort(spread / (size + 0.1 * size.max() + 1e-300))
    extra = [(0, 0), (0, -count % 4)]
    stations, trend = np.pad(stations[:, order], extra, "edge"), np.pad(trend[order].T, extra)
    total = stations.shape[1]
    stations[-1] *= np.sqrt(total / count) * (np.arange(total) < count)
    early = (4 * -(-total // (4 * part)) for part in (64, 16, 4))
    ends = [*sorted({end for end in early if 8 + len(trend) <= end}), total]
    trends = np.zeros((len(ends), *trend.shape))
    for basis, end in zip(trends, ends, strict=True):
        basis[:, :end] = np.linalg.qr(trend[:, :end].T)[0].T
    return np.ascontiguousarray(stations), np.array([0, *ends], np.uint64), trends


@cache
def compiled() -> Any:
    """It releases the GIL, so runs go in threads."""
    return cached_njit(_run, nogil=True, **_OPTIONS)
