"""A mixture of Student's t distributions, fitted to draws. It shapes the sampler's proposals."""

from functools import cache
from math import lgamma
from typing import Any, NamedTuple

import numpy as np

from ... import _lanes as lanes
from ..._jit import cached_njit
from ..._types import Array
from .components import inner

FREEDOM = 6.0
"""Of each component. Tails heavier than the posterior's keep a chain from sticking in them."""

_DRAWS_PER_DIMENSION = 15  # that a component needs
_MOST_FOR_A_CUT = 600
_OF_A_NORMAL = -np.log(1 - 2 / np.pi)  # what halving even a normal distribution gains


class Mixture(NamedTuple):
    """The component is the last axis, so that loops over components use vector instructions."""

    weights: Array
    means: Array
    roots: Array  # lower triangular, of the scale matrices
    inverse_roots: Array
    log_heights: Array  # of each weighted component at its mean

    @classmethod
    def fitted(cls, draws: Array, most: int, rng: np.random.Generator, rounds: int) -> "Mixture":
        """The draws are cut into groups, which stochastic expectation–maximisation then refines."""
        draws = np.ascontiguousarray(draws)
        labels = _groups(draws, most)
        for _ in range(rounds):
            labels = np.unique(
                cls._of_groups(draws, labels).labels(draws, rng), return_inverse=True
            )[1]
        return cls._of_groups(draws, labels)

    @classmethod
    def _of_groups(cls, draws: Array, labels: Array) -> "Mixture":
        size = draws.shape[1]
        counts, means, scatters = _compiled(_moments)(draws, labels, labels.max() + 1)
        kept = counts >= min(2 * size + 2, counts.max())
        counts, means, scatters = counts[kept], means[kept], scatters[kept]
        # A chain repeats its draws, so a small group's scatter is drawn toward the others'.
        pooled = scatters.sum(axis=0) / counts.sum()
        pooled += np.diag(1e-6 * np.diag(pooled) + 1e-20)
        covariances = (scatters + size * pooled) / (counts + size)[:, None, None]
        roots = np.linalg.cholesky(covariances)
        weights = counts**0.8 / np.sum(counts**0.8)  # so that a light mode is proposed enough
        constant = lgamma((FREEDOM + size) / 2) - lgamma(FREEDOM / 2)
        constant -= size / 2 * np.log(np.pi * FREEDOM)
        volumes = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        arrays = weights, means, roots, np.linalg.inv(roots), np.log(weights) + constant - volumes
        return cls(*(np.ascontiguousarray(np.moveaxis(array, 0, -1)) for array in arrays))

    def labels(self, draws: Array, rng: np.random.Generator) -> Array:
        """For each draw, a component drawn by its share of the density there."""
        return _compiled(_labels)(self, draws, rng.random(len(draws)))[0]

    def log_densities(self, draws: Array) -> Array:
        return _compiled(_labels)(self, np.ascontiguousarray(draws), np.zeros(len(draws)))[1]

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        white = rng.normal(size=(len(self.means), count))
        white *= np.sqrt(FREEDOM / rng.chisquare(FREEDOM, count))
        return (self.means[:, chosen] + np.einsum("ijn,jn->in", self.roots[..., chosen], white)).T


def _groups(draws: Array, most: int) -> Array:
    """A label for each draw, from cutting in two, again and again, the group that gains most."""
    fewest = _DRAWS_PER_DIMENSION * draws.shape[1]
    labels, cuts = np.zeros(len(draws), np.int64), [_best_cut(draws, fewest)]
    for new in range(1, most):
        old = max(range(new), key=lambda group: cuts[group][0])
        gain, axis, level = cuts[old]
        if gain == -np.inf:
            break
        labels[(labels == old) & (draws[:, axis] > level)] = new
        if new == most - 1:
            break
        cuts[old] = _best_cut(draws[labels == old], fewest)
        cuts.append(_best_cut(draws[labels == new], fewest))
    return labels


def _best_cut(draws: Array, fewest: int) -> tuple[float, int, float]:
    """The cut at a coordinate's median that shrinks the two halves' volumes most, and that gain.

    So a curved ridge is cut across its bend, and not along the axis that merely is longest.
    """
    if len(draws) < 2 * fewest:
        return -np.inf, 0, 0.0
    some = draws[:: -(-len(draws) // _MOST_FOR_A_CUT)]
    levels, size = np.sort(some, axis=0)[(len(some) - 1) // 2], some.shape[1]
    offsets = np.vstack([(some - levels).T, np.ones(len(some))])
    above = np.vstack([offsets[:size] > 0, offsets[size]])
    rows, columns, places = _triangle(size + 1)
    sums = (above @ (offsets[rows] * offsets[columns]).T)[:, places]
    sums = np.concatenate([sums[:-1], sums[-1] - sums[:-1], sums[-1:]])  # above, below and all
    counts = sums[:, -1, -1]
    moments = sums[:, :size] / np.maximum(counts, 1)[:, None, None]
    spreads = moments[..., :size] - moments[..., size:] * moments[:, None, :, size]
    scales = np.sqrt(np.abs(np.diag(spreads[-1]))) + 1e-150
    spreads /= scales * scales[:, None]
    volumes = np.linalg.slogdet(spreads + 1e-10 * np.eye(size))[1] * counts / len(some)
    gains = volumes[-1] - volumes[:size] - volumes[size:-1] - _OF_A_NORMAL
    gains[np.minimum(counts[:size], counts[size:-1]) < len(some) / 4] = -np.inf
    axis = int(gains.argmax())
    return float(gains[axis] * len(draws)), axis, float(levels[axis])


@cache
def _triangle(size: int) -> tuple[Array, Array, Array]:
    """The rows and columns of a symmetric matrix's distinct entries, and each entry's number."""
    (rows, columns), places = np.triu_indices(size), np.empty((size, size), int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows, columns, places


@inner
def log_density(mixture: Mixture, position: Array, shares: Array, distances: Array) -> float:
    """It also fills in each component's share of the density, and its squared distance."""
    size, count = mixture.means.shape
    for k in range(count):
        distances[k] = 0.0
    for i in range(size):
        for k in range(count):
            shares[k] = 0.0
        for j in range(i + 1):
            for k in range(count):
                shares[k] += mixture.inverse_roots[i, j, k] * (position[j] - mixture.means[j, k])
        for k in range(count):
            distances[k] += shares[k] ** 2
    for k in range(count):
        fall = 0.5 * (FREEDOM + size) * lanes.log(1 + distances[k] / FREEDOM)
        shares[k] = mixture.log_heights[k] - fall
    top, total = shares[0], 0.0
    for k in range(count):
        top = max(top, shares[k])
    for k in range(count):
        shares[k] = lanes.exp(shares[k] - top)
        total += shares[k]
    for k in range(count):
        shares[k] /= total
    return top + np.log(total)


@inner
def pick(mixture: Mixture, shares: Array, level: float) -> int:
    for k in range(len(mixture.weights) - 1):
        level -= shares[k]
        if level < 0:
            return k
    return len(mixture.weights) - 1


def _labels(mixture: Mixture, draws: Array, levels: Array) -> tuple[Array, Array]:
    shares, distances = np.empty(len(mixture.weights)), np.empty(len(mixture.weights))
    labels, densities = np.empty(len(draws), np.int64), np.empty(len(draws))
    for n in range(len(draws)):
        densities[n] = log_density(mixture, draws[n], shares, distances)
        labels[n] = pick(mixture, shares, levels[n])
    return labels, densities


def _moments(draws: Array, labels: Array, groups: int) -> tuple[Array, Array, Array]:
    """Each group's count, mean and scatter matrix, by Welford's updates."""
    size = draws.shape[1]
    counts, means = np.zeros(groups), np.zeros((groups, size))
    scatters, offset = np.zeros((groups, size, size)), np.zeros(size)
    for n in range(len(draws)):
        k = labels[n]
        counts[k] += 1
        for i in range(size):
            offset[i] = draws[n, i] - means[k, i]
            means[k, i] += offset[i] / counts[k]
        for i in range(size):
            factor = offset[i] * (counts[k] - 1) / counts[k]
            for j in range(size):
                scatters[k, i, j] += factor * offset[j]
    return counts, means, scatters


@cache
def _compiled(function: Any) -> Any:
    return cached_njit(function, nogil=True, error_model="numpy")
