"""Leave-one-out cross-validation by Pareto smoothed importance sampling (Vehtari et al. 2024).

The figures are ArviZ's, and a test holds them equal. Importing ArviZ takes longer than sampling a
simple body, and it loops in Python over the stations.
"""

import numpy as np
import xarray as xr
from scipy.special import softmax

from .._types import Array

_BLOCK = 64  # stations at a time


def loo(tree: xr.DataTree) -> dict[str, float]:
    """Above a Pareto k of 0.7, some station is too influential for the estimate to be trusted."""
    density = np.asarray(tree["log_likelihood/g"])
    density = density.reshape(-1, density.shape[-1]).T
    draws = density.shape[1]
    efficiency = np.clip(tree.attrs["ess"] / draws, 0.1, 1)
    tail = int(3 * np.sqrt(draws / efficiency) if draws * efficiency > 225 else draws / 5)
    with np.errstate(all="ignore"):
        blocks = (density[i : i + _BLOCK] for i in range(0, len(density), _BLOCK))
        elpd, fitted, pareto_k = np.hstack([_pointwise(block, tail) for block in blocks])
    if np.isnan(elpd).any():
        return {}
    return {
        "elpd": elpd.sum(),
        "se": np.sqrt(len(elpd) * elpd.var(ddof=1)),
        "p": np.sum(fitted - elpd),
        "max_pareto_k": pareto_k.max(),
    }


def _pointwise(density: Array, tail: int) -> Array:
    """By row: each station's log density when left out, the same when fitted, and its Pareto k.

    The first is NaN where the density is the same in all of the tail, which then has no shape.
    """
    logs = np.sort(np.negative(density, order="C"), axis=1).astype(float)
    raw = np.exp(logs - logs[:, -1:])
    cutoff, weights = raw[:, -tail - 1, None], raw.copy()
    shape, scale = _pareto(raw[:, -tail:] - cutoff)
    levels = np.arange(0.5, tail) / tail
    smooth = np.minimum(cutoff + scale * np.expm1(-shape * np.log1p(-levels)) / shape, 1)
    weights[:, -tail:] = np.where(np.isfinite(shape), smooth, raw[:, -tail:])
    gains = np.log(weights[:, -tail:]) - (logs[:, -tail:] - logs[:, -1:])
    kept = np.logaddexp(np.log(logs.shape[1] - tail), np.logaddexp.reduce(gains, axis=1))
    elpd = kept - logs[:, -1] - np.log(weights.sum(axis=1))
    fitted = np.log(np.exp(logs[:, :1] - logs).mean(axis=1)) - logs[:, 0]
    return np.array([np.where(logs[:, -1] > logs[:, -tail], elpd, np.nan), fitted, shape[:, 0]])


def _pareto(excess: Array) -> tuple[Array, Array]:
    """The generalised Pareto shape and scale of each sorted row (Zhang and Stephens 2009)."""
    size = excess.shape[1]
    count, quartile = 30 + int(size**0.5), excess[:, int(size / 4 - 0.5), None]
    grid = 1 / excess[:, -1:] + (1 - np.sqrt(count / np.arange(0.5, count))) / (3 * quartile)
    shapes = np.log1p(-grid[..., None] * excess[:, None]).mean(axis=-1)
    weights = softmax(size * (np.log(-grid / shapes) - shapes - 1), axis=1)
    rate = np.sum(weights * grid, axis=1, keepdims=True)
    shape = np.log1p(-rate * excess).mean(axis=1, keepdims=True)
    shrunk = (size * shape + 5) / (size + 10)  # toward 0.5, as if by ten more draws
    return np.where(quartile > excess[:, :1], shrunk, np.nan), -shape / rate
