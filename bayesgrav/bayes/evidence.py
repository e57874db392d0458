"""The marginal likelihood, by bridge sampling (Meng and Wong 1996)."""

import numpy as np
from scipy.special import expit, logsumexp

from .._types import Array
from .compiled import LogDensity
from .nuts import Chains


def log_evidence(
    density: LogDensity, chains: Chains, rng: np.random.Generator
) -> tuple[float, float]:
    """The log evidence and its standard error (Frühwirth-Schnatter 2004).

    The first half of each chain fits a normal proposal, and the second half is bridged to it.
    """
    from arviz_stats.base import array_stats

    half, size = chains.points.shape[1] // 2, density.size
    fitting, held = chains.points[:, :half].reshape(-1, size), chains.points[:, half:]
    mean = fitting.mean(axis=0)
    root = np.linalg.cholesky(np.atleast_2d(np.cov(fitting.T)) + 1e-12 * np.eye(size))

    def proposal(white: Array) -> Array:
        return -0.5 * np.sum(white**2 + np.log(2 * np.pi), axis=-1) - np.log(np.diag(root)).sum()

    own = chains.statistics["lp"][:, half:] - proposal((held - mean) @ np.linalg.inv(root).T)
    white = rng.normal(size=(own.size, size))
    other = density(mean + white @ root.T) - proposal(white)
    estimate = float(np.median(own))
    for _ in range(500):
        step = logsumexp(-np.logaddexp(0, estimate - other)) - logsumexp(
            -np.logaddexp(0, own - estimate)
        )
        estimate += float(step)
        if not abs(step) > 1e-8:
            break
    f1, f2 = expit(other - estimate), expit(estimate - own)
    effective = min(float(array_stats.ess(f2, method="mean")), f2.size)
    return estimate, float(
        np.sqrt(f1.var() / f1.mean() ** 2 / f1.size + f2.var() / f2.mean() ** 2 / effective)
    )
