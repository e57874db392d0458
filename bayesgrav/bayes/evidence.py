"""The marginal likelihood, by bridge sampling (Meng and Wong 1996)."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import log_expit, logsumexp

from .._types import Array
from .diagnostics import effective_size, halved
from .draws import Evidence


def pooled(evidences: Sequence[Evidence]) -> Evidence:
    """The mean of independent estimates. Its error is as stated, or their scatter's if more."""
    logs, errors = np.transpose(evidences)
    variance = max(np.mean(errors**2), np.var(logs, ddof=1)) / len(logs)
    return Evidence(float(logsumexp(logs) - np.log(len(logs))), float(np.sqrt(variance)))


def bridged_to_normal(
    density: Callable[[Array], Array], points: Array, own: Array, rng: np.random.Generator
) -> Evidence:
    """From draws as (chain, draw, coordinate), and their log densities ``own``.

    The first half of each chain fits a normal proposal, and the second half is bridged to it.
    """
    half, size = points.shape[1] // 2, points.shape[2]
    fitting, held = points[:, :half].reshape(-1, size), points[:, half:]
    mean = fitting.mean(axis=0)
    root = np.linalg.cholesky(np.atleast_2d(np.cov(fitting.T)) + 1e-12 * np.eye(size))

    def proposal(white: Array) -> Array:
        return -0.5 * np.sum(white**2 + np.log(2 * np.pi), axis=-1) - np.log(np.diag(root)).sum()

    ratio = own[:, half:] - proposal((held - mean) @ np.linalg.inv(root).T)
    white = rng.normal(size=(ratio.size, size))
    return bridge(ratio, density(mean + white @ root.T) - proposal(white))


def bridge(own: Array, other: Array) -> Evidence:
    """From the log ratio of posterior to proposal, at as many draws of the one as of the other.

    The error is that of Frühwirth-Schnatter (2004).
    """
    from scipy.optimize import brentq

    def shares(estimate: float) -> tuple[Array, Array]:
        return log_expit(other - estimate), log_expit(estimate - own)

    # The usual iteration swings for ever if the two barely overlap, so bracket its root.
    other = np.maximum(other, own.min() - 1e4)
    ends = min(own.min(), other.min()) - 1, max(own.max(), other.max()) + 1
    estimate = brentq(lambda z: np.subtract(*map(logsumexp, shares(z))), *ends, xtol=1e-8)
    f1, f2 = (np.exp(logs - logs.max()) for logs in shares(estimate))
    effective = min(np.nan_to_num(effective_size(halved(f2[None]))[0], nan=1.0), f2.size)
    variance = f1.var() / f1.mean() ** 2 / f1.size + f2.var() / f2.mean() ** 2 / effective
    # With less than one draw in the overlap, the truth may lie anywhere in the gap.
    gap = max(-logsumexp(shares(estimate)[0]), 0.0)
    return Evidence(float(estimate), float(np.sqrt(variance) + gap))
