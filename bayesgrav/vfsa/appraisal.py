"""The PDF-threshold appraisal (Biswas 2015, section 3.2)."""

import numpy as np
from numpy.typing import NDArray

from .._types import Array

_PUBLISHED = (1e-4, 0.01, 0.02)
_FEWEST = 100


def default_threshold(least_misfit: float) -> float:
    """The lowest of the paper's thresholds that is twice the least misfit, else twice that."""
    return next((t for t in _PUBLISHED if t >= 2 * least_misfit), 2 * least_misfit)


def high_density(models: Array, level: float) -> tuple[NDArray[np.bool_], float]:
    """Which models have every parameter above ``level`` times the peak of its fitted Gaussian.

    With many parameters, only a handful do. The level is then lowered until a tenth of the models
    pass. Also gives the level that was used.
    """
    spread = models.std(axis=0)
    distance = np.max(np.abs(models - models.mean(axis=0)) / np.where(spread, spread, 1), axis=1)
    density = np.exp(-0.5 * distance**2)
    if np.sum(density >= level) < min(_FEWEST, len(models) / 10):
        level = float(np.quantile(density, 0.9, method="lower"))
    return density >= level, level
