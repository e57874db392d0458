"""The noise models that a user can name, compiled. ``components`` has the default background.

The *columns* are the linear parts' anomalies, the trend's terms, and what the other parts leave of
the data. ``own`` holds the noise parameters, with sigma first.
"""

from enum import IntEnum
from math import lgamma
from typing import NamedTuple

import numpy as np

from ... import _lanes as lanes
from ..._types import Array
from ...problem import kalman
from ...problem.correlated import AlongProfile, OverMap
from ...solvers.fit import Fit
from .components import allocating


class Family(IntEnum):
    """Noise models that share their compiled code."""

    NORMAL = 0
    STUDENT_T = 1
    CORRELATED_PROFILE = 2
    CORRELATED_MAP = 3


class NamedNoise(NamedTuple):
    """Each thread needs its ``own``, since ``modes`` is written to. Unused arrays are empty."""

    family: int
    is_gaussian: bool  # whether least squares gives the linear parts' posterior exactly
    stated: Array
    guide: Array  # the MAP's anomaly, or in heavy-tailed noise its weight for each station
    gaps: Array
    weight: Array
    eigenvalues: Array
    eigenvectors: Array
    modes: Array  # the columns on the eigenvectors of correlated noise on a map

    @classmethod
    def of(cls, best: Fit, columns: Array) -> "NamedNoise":
        model, guide, name = best.problem.background.noise, best.anomaly, best.problem.noise
        if name == "student-t":
            white = model.whiten(best.residual, guide, best.noise)
            guide = (best.noise[1] + 1) / (best.noise[1] + white**2)
        gaps = model.gaps if isinstance(model, AlongProfile) else np.zeros(0)
        weight, values, vectors = np.zeros(0), np.zeros(0), np.zeros((0, 0))
        if isinstance(model, OverMap):
            weight, (values, vectors) = model.weight, model.modes(best.noise[2])
        modes = (columns[:, : len(weight)] * weight) @ vectors.T
        return cls(
            int(Family[model.family.upper().replace("-", "_")]),
            name not in ("student-t", "proportional"),
            *map(np.ascontiguousarray, (model.stated, guide, gaps, weight, values, vectors, modes)),
        )

    def own(self) -> "NamedNoise":
        return self._replace(modes=self.modes.copy())


@allocating
def products(noise: NamedNoise, own: Array, columns: Array, linear: int, gram: Array) -> float:
    """Fill ``gram`` with the columns' products through K⁻¹, and return −½ log det K."""
    if noise.family == Family.CORRELATED_MAP.value:
        return _products_over_map(noise, own, columns, linear, gram)
    count, sigma, second = len(noise.stated), own[0], own[1]
    weights, log_scale = np.empty(count), 0.0
    for i in range(count):
        weights[i] = noise.stated[i] + sigma**2
    if noise.family == Family.CORRELATED_PROFILE.value:
        white = np.empty((len(columns), count))
        gains = kalman.gains_of(noise.gaps, weights, second**2, own[2], columns[0], white[0])
        for a in range(1, len(columns)):
            kalman.run_filter(gains, columns[a, :count], np.False_, white[a])
        for i in range(count):
            weights[i] = 1.0
            log_scale += lanes.log(gains[4, i])
        columns = white
    elif noise.family == Family.STUDENT_T.value:
        for i in range(count):
            weights[i] = noise.guide[i] / weights[i]
    else:
        for i in range(count):
            weights[i] = 1 / (weights[i] + (second * noise.guide[i]) ** 2)
            log_scale += 0.5 * lanes.log(weights[i])
    for a in range(len(columns)):
        for b in range(a + 1):
            total = 0.0
            for i in range(count):
                total += weights[i] * columns[a, i] * columns[b, i]
            gram[a, b] = total
    return log_scale


@allocating
def _products_over_map(
    noise: NamedNoise, own: Array, columns: Array, linear: int, gram: Array
) -> float:
    modes, count = noise.modes, len(noise.stated)
    weighted, shares = np.empty(count), np.empty(len(noise.eigenvalues))
    white, log_scale = own[0] ** 2, 0.0
    for i in range(count):
        white += noise.stated[i] / count
        log_scale += lanes.log(noise.weight[i])
    for j in range(len(shares)):
        excess = own[1] ** 2 * noise.eigenvalues[j] / white
        shares[j] = excess / (1 + excess)
        log_scale -= 0.5 * lanes.log(1 + excess)
    for a in range(len(columns)):
        for i in range(count):
            weighted[i] = noise.weight[i] * columns[a, i]
        for j in range(len(shares) if a < linear or a == len(columns) - 1 else 0):
            total = 0.0
            for i in range(count):
                total += noise.eigenvectors[j, i] * weighted[i]
            modes[a, j] = total
        for b in range(a + 1):
            total = 0.0
            for i in range(count):
                total += weighted[i] * noise.weight[i] * columns[b, i]
            for j in range(len(shares)):
                total -= shares[j] * modes[a, j] * modes[b, j]
            gram[a, b] = total / white
    return log_scale - 0.5 * count * np.log(white)


@allocating
def exact(
    noise: NamedNoise, own: Array, columns: Array, linear: int, solved: Array, data: Array
) -> float:
    """The log-likelihood in noise that least squares only approximates, plus N log √2π."""
    count, sigma = len(data), own[0]
    residual, anomaly = np.empty(count), np.empty(count)
    for i in range(count):
        residual[i] = columns[len(columns) - 1, i]
        anomaly[i] = data[i] - residual[i]
    for a in range(len(columns) - 1):
        for i in range(count):
            residual[i] -= solved[a] * columns[a, i]
            anomaly[i] += solved[a] * columns[a, i] * (a < linear)
    total = 0.0
    if noise.family == Family.NORMAL.value:  # and so in proportion to the anomaly
        for i in range(count):
            variance = noise.stated[i] + sigma**2 + (own[1] * anomaly[i]) ** 2
            total -= 0.5 * (residual[i] ** 2 / variance + lanes.log(variance))
        return total
    nu = own[1]
    for i in range(count):
        variance = noise.stated[i] + sigma**2
        tail = lanes.log(1 + residual[i] ** 2 / (nu * variance))
        total -= 0.5 * ((nu + 1) * tail + lanes.log(variance))
    return total + count * (lgamma((nu + 1) / 2) - lgamma(nu / 2) - 0.5 * np.log(nu / 2))
