"""What a section assumes where the errors, the bounds or the trend are not given."""

import numpy as np

from .._numbers import significant
from .._types import Array
from ..bodies.source import G_MGAL
from ..problem.priors import Prior
from ..problem.problem import Problem
from ..survey.survey import Survey
from .density import kernel_of, section_of
from .mesh import Mesh

ERROR_FLOOR = 0.01
"""The least error that is assumed, as a share of the data's span."""

_STATIONS = 300


def scatter(survey: Survey) -> float:
    """The white noise in a sorted profile: the likeliest, over a random layer at any depth."""
    step = -(-len(survey) // _STATIONS)
    x, g = survey.x[::step], survey.g[::step]
    contrasts = np.linalg.qr(np.c_[np.ones(len(x)), x - x.mean()], mode="complete")[0][:, 2:]
    ratios = np.geomspace(1e-2, 1e8, 61)[:, None]  # of the layer's variance to the noise's
    trials = []
    for length in np.geomspace(3 / len(x), 0.5, 6) * np.ptp(x):
        correlation = 1 / (1 + ((x - x[:, None]) / length) ** 2)
        values, vectors = np.linalg.eigh(contrasts.T @ correlation @ contrasts)
        spread = 1 + ratios * values.clip(0)
        variance = np.mean((g @ contrasts @ vectors) ** 2 / spread, axis=1) + 1e-300
        cost = np.log(variance) + np.log(spread).mean(axis=1)
        trials.append((cost.min(), variance[cost.argmin()]))
    return float(np.sqrt(min(trials)[1]))


def default_bounds(survey: Survey, mesh: Mesh) -> tuple[float, float]:
    """Either sign, up to the contrast at which a tenth of the mesh's depth gives the anomaly."""
    slab = 2 * np.pi * G_MGAL * survey.metres * mesh.rows * mesh.thickness / 10
    steps = (10, 20, 50, 100, 200, 500, 1000, 2000)
    most = float(next((step for step in steps if step * slab >= np.ptp(survey.g)), 3000))
    return -most, most


def default_trend(survey: Survey, bounds: tuple[float, float], errors: Array) -> tuple[str, str]:
    """No trend if the data come back to zero, else a constant; and the reason.

    A section can mimic any slope, so the fit cannot choose for us as it does for a body.
    """
    count = max(len(survey) // 20, 2)
    smooth = np.convolve(survey.g, np.ones(count) / count, "valid")
    noise, span = 3 * float(np.median(errors)) / count**0.5, np.ptp(survey.g)
    if bounds[0] < 0 < bounds[1]:
        level = min(smooth[0], smooth[-1], key=abs)
        returns = abs(level) < 0.1 * span + noise
    else:
        sign = 1 if bounds[1] > 0 else -1
        level = sign * (sign * smooth).min()
        returns = -1.5 * noise < sign * level < 0.1 * span + noise
    if returns:
        return "none", "the data come back to zero, and a section can mimic any trend"
    return "constant", f"the data level off near {significant(level, 4)} mGal, not at zero"


def default_noise(floor: float) -> tuple[str, str]:
    """The posterior's noise model, and the reason; ``floor`` is 0 unless the errors are at it."""
    if floor:
        return "correlated", "the data are so smooth that what a mesh leaves of them is not random"
    return "gaussian", "a section can mimic correlated noise, so that is used only when asked for"


def floored_priors(floor: float) -> dict[str, Prior]:
    """Noise priors for errors at the floor. Unbounded, correlated noise would take the anomaly."""
    return {
        "sigma": Prior(floor, floor / ERROR_FLOOR, log=True),
        "correlated_sigma": Prior(floor, 3 * floor, log=True),
    }


def baseline(problem: Problem) -> Array:
    """The trend's coefficients through the quiet stations.

    Those are the two ends of the profile or, where the contrast has one sign, the data's envelope.
    """
    background, section = problem.background, section_of(problem)
    low, high = section.bounds
    loose = background.trend_sd > 0
    trend = np.where(loose, 0.0, background.trend_mean)
    rest = problem.survey.g - background.basis @ trend - kernel_of(problem) @ section.start.ravel()
    basis, rest = background.basis[:, loose] / section.errors[:, None], rest / section.errors
    few = max(len(rest) // 20, 2) * basis.shape[1]
    quiet = np.minimum(np.arange(len(rest)), np.arange(len(rest))[::-1]) < few
    for _ in range(1 if low < 0 < high or not few else 30):
        trend[loose] = least_squares(basis[quiet], rest[quiet])
        excess = np.sign(low + high) * (rest - basis @ trend[loose])
        quiet = excess <= max(2, np.sort(excess)[few - 1])
    return trend


def least_squares(basis: Array, values: Array) -> Array:
    """Coefficients for columns whose sizes may differ by many decades."""
    norms = np.linalg.norm(basis, axis=0) + 1e-300
    return (np.linalg.pinv(basis / norms) / norms[:, None]) @ values
