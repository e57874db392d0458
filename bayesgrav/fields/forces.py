"""The pull of the readings on many models, each under noise parameters of its own."""

from collections.abc import Callable

import numpy as np

from .._types import Array
from ..problem.correlated import AlongProfile, OverMap
from ..problem.geology import Geology
from ..problem.noise import Noise

type Force = Callable[[Array, Array], tuple[Array, Array, Array]]
"""From residuals and anomalies by row to the log-likelihood, less a function of the noise, and its
gradients in the anomaly and in the trend."""


def force(model: Noise, noise: Array) -> Force:
    """``noise`` has a row for each model."""
    n = noise.T[..., None]
    if isinstance(model, Geology):
        return _of_normal(_geology_precision(model, noise))
    if isinstance(model, AlongProfile | OverMap):
        return _of_normal(lambda residual: model._solve(residual, n)[0])
    if model.name in ("known", "gaussian"):
        variance = model.variance(np, model.stated, 0.0, n)
        return _of_normal(lambda residual: residual / variance)
    step = 1e-5 * np.sqrt(model.variance(np, model.stated, 0.0, n))

    def of_independent(residual: Array, anomaly: Array) -> tuple[Array, Array, Array]:
        here = model.pointwise(residual, anomaly, n)
        by_anomaly = model.pointwise(residual - step, anomaly + step, n) - here
        by_trend = model.pointwise(residual - step, anomaly, n) - here
        return here.sum(axis=1), by_anomaly / step, by_trend / step

    return of_independent


def _of_normal(precision: Callable[[Array], Array]) -> Force:
    def of_normal(residual: Array, anomaly: Array) -> tuple[Array, Array, Array]:
        solved = precision(residual)
        return -np.vecdot(residual, solved) / 2, solved, solved

    return of_normal


def _geology_precision(model: Geology, noise: Array) -> Callable[[Array], Array]:
    each = [model._whitener(n[1] / n[0], round(n[2]))[:2] for n in noise]
    squared_gains, scale = np.array([gains**2 for gains, _ in each]), model.weight / noise[:, :1]
    lost = np.zeros((len(noise), round(noise[:, 2].max()), len(model.weight)))
    for rows, (gains, unit) in zip(lost, each, strict=True) if lost.size else ():
        rows[: len(unit)] = model.modes.filtered(unit, gains)

    def precision(residual: Array) -> Array:
        weighted = residual * scale
        solved = model.modes.filtered(weighted, squared_gains)
        if lost.size:
            solved -= np.einsum("do,dos->ds", np.vecdot(lost, weighted[:, None]), lost)
        return solved * scale

    return precision
