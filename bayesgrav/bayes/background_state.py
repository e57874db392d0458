"""One background of a mixture as a vector: the trend's coefficients, outliers and component."""

import numpy as np

from .._types import Array, Namespace, Tensor
from ..problem.background import Background
from ..problem.mixture import Mixture

STATE = "background_state"


def state_of(mixture: Mixture, trend: Array, noise: Array) -> Array:
    """From rows of the trend's coefficients and of noise parameters."""
    sigma, geology, outliers, terms = noise.T[..., None]
    distance = np.abs(mixture.ratios - geology / sigma) + np.abs(mixture.terms - terms)
    return np.c_[trend, outliers, distance.argmin(axis=1)]


def draw_backgrounds(
    mixture: Mixture, residuals: Array, sigmas: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Rows of the trend's coefficients and of noise parameters, each from its posterior."""
    drawn = (mixture.draw_given(r, sigma, rng) for r, sigma in zip(residuals, sigmas, strict=True))
    trend, noise = map(np.array, zip(*drawn, strict=True))
    return trend, noise


def log_over_normal(xp: Namespace, background: Background, trend: Tensor, kept: Tensor) -> Tensor:
    """The log of the trend's stated priors over the normal ones that stand in for them.

    ``trend`` and ``kept``, which is 1 for a term that is there, have the terms on the last axis.
    """
    total: Tensor = 0.0
    for i, prior in enumerate(background.trend_priors):
        if prior.table:
            value, mean, sd = trend[..., i], background.trend_mean[i], background.trend_sd[i]
            inside = xp.clip(value, prior.low, prior.high)
            ratio = prior.log_value_density(xp, inside) + np.log(sd * np.sqrt(2 * np.pi))
            ratio = xp.where(xp.abs(value - inside) > 0, -np.inf, ratio)
            total = total + xp.where(kept[..., i] > 0, ratio + ((value - mean) / sd) ** 2 / 2, 0.0)
    return total
