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

    ``models`` has a row for each parameter. With many parameters, only a handful do, and the level
    is then lowered until a tenth pass. Also gives the level that was used.
    """
    centred = models - models.mean(axis=1, keepdims=True)
    variance = np.mean(centred**2, axis=1, keepdims=True)
    density = np.exp(-0.5 * np.max(centred**2 / np.where(variance, variance, 1), axis=0))
    if np.sum(density >= level) < min(_FEWEST, len(density) / 10):
        level = float(np.quantile(density, 0.9, method="lower"))
    return density >= level, level
