"""The marginal likelihood, by bridge sampling (Meng and Wong 1996)."""

import numpy as np
from scipy.special import log_expit, logsumexp

from .._types import Array
from .compiled import LogDensity
from .nuts import Chains


def log_evidence(
    density: LogDensity, chains: Chains, rng: np.random.Generator
) -> tuple[float, float]:
    """The log evidence and its standard error (Frühwirth-Schnatter 2004).

    The first half of each chain fits a normal proposal, and the second half is bridged to it.
    """
    half, size = chains.points.shape[1] // 2, density.size
    fitting, held = chains.points[:, :half].reshape(-1, size), chains.points[:, half:]
    mean = fitting.mean(axis=0)
    root = np.linalg.cholesky(np.atleast_2d(np.cov(fitting.T)) + 1e-12 * np.eye(size))

    def proposal(white: Array) -> Array:
        return -0.5 * np.sum(white**2 + np.log(2 * np.pi), axis=-1) - np.log(np.diag(root)).sum()

    own = chains.statistics["lp"][:, half:] - proposal((held - mean) @ np.linalg.inv(root).T)
    white = rng.normal(size=(own.size, size))
    other = density(mean + white @ root.T) - proposal(white)
    return _bridge(own, other)


def _bridge(own: Array, other: Array) -> tuple[float, float]:
    """From the log ratio of posterior to proposal, at the draws of the one and of the other."""
    from arviz_stats.base import array_stats
    from scipy.optimize import brentq

    def shares(estimate: float) -> tuple[Array, Array]:
        return log_expit(other - estimate), log_expit(estimate - own)

    # The usual iteration swings for ever if the two barely overlap, so bracket its root.
    other = np.maximum(other, own.min() - 1e4)
    ends = min(own.min(), other.min()) - 1, max(own.max(), other.max()) + 1
    estimate = brentq(lambda z: np.subtract(*map(logsumexp, shares(z))), *ends, xtol=1e-8)
    f1, f2 = (np.exp(logs - logs.max()) for logs in shares(estimate))
    effective = min(np.nan_to_num(array_stats.ess(f2, method="mean"), nan=1.0), f2.size)
    variance = f1.var() / f1.mean() ** 2 / f1.size + f2.var() / f2.mean() ** 2 / effective
    # With less than one draw in the overlap, the truth may lie anywhere in the gap.
    gap = max(-logsumexp(shares(estimate)[0]), 0.0)
    return float(estimate), float(np.sqrt(variance) + gap)
