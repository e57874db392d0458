"""The PDF-threshold appraisal (Biswas 2015, section 3.2)."""

import numpy as np
from numpy.typing import NDArray

from .._types import Array

_PUBLISHED = (1e-4, 0.01, 0.02)


def default_threshold(least_misfit: float) -> float:
    """The lowest of the paper's thresholds that is twice the least misfit, else twice that."""
    return next((t for t in _PUBLISHED if t >= 2 * least_misfit), 2 * least_misfit)


def high_density(models: Array, level: float) -> NDArray[np.bool_]:
    """Which models have every parameter above ``level`` times the peak of its fitted Gaussian.

    With many parameters, few models or none do. The ten nearest to doing so then stand in.
    """
    spread = models.std(axis=0)
    distance = np.max(np.abs(models - models.mean(axis=0)) / np.where(spread, spread, 1), axis=1)
    limit = np.sqrt(-2 * np.log(level))
    return distance <= max(limit, np.sort(distance)[:10][-1])
