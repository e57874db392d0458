"""The mixture of backgrounds of ``problem.mixture``, compiled.

Walkers carry no background. Each likelihood draws a component and a sigma from close to their
posterior given the bodies, and divides by the density of that draw. So the background is
integrated out without bias (Andrieu and Roberts 2009), and every draw still has one.

The columns are the outliers' spikes, the linear parts' anomalies, the trend's terms and what the
other parts leave of the data. The component is the last axis, so that loops over it are vectors.
"""

from math import erfc
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from ... import _lanes as lanes
from ..._types import Array
from ...problem.mixture import Mixture
from ...problem.priors import Box, packed

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
# Counting the references to some fifty arrays at each call took longer than a sphere's likelihood.
inner, allocating = njit(_nrt=False, **_OPTIONS), njit(_nrt=True, **_OPTIONS)


@inner
def table_density(table: Array, row: int, fraction: float) -> float:
    """A reshaped prior's log density, from ``priors.packed``."""
    cells = table.shape[1] // 4
    if not cells:
        return 0.0
    low, high = 0, cells
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[row, middle] <= fraction else (low, middle)
    offset, bend = fraction - table[row, low], table[row, 3 * cells + low]
    return table[row, cells + low] + offset * (table[row, 2 * cells + low] + offset * bend)


class Components(NamedTuple):
    """Each thread needs its ``own``, since the last seven arrays are written to."""

    weight: Array
    suspects: Array
    vectors: Array
    shrink: Array
    kept: Array
    absent_at: Array
    log_constant: Array
    freedom: Array
    ridge: Array  # what the coefficients' priors add to each product, at the MAP's sigma
    sigma_prior: Array  # the ends of its range; then the start, width and sign of its Box
    sigma_table: Array
    weighted: Array  # the columns after the spikes
    modes: Array  # of each column, and a spare row
    products: Array  # of the columns through each inverse covariance, for a sigma of 1
    work: Array
    blocks: Array  # the products of the columns after the spikes, for each number of outliers
    factor: Array
    scores: Array  # for each number of outliers and component: its odds, and its sum of squares

    @classmethod
    def of(cls, mixture: Mixture, columns: Array, linear: int, sigma: float) -> "Components":
        """``columns`` are all but the spikes; ``sigma`` is a likely one, and only tunes draws."""
        noise, count = mixture.noise, len(mixture.ratios)
        spikes = mixture.columns[: len(noise.suspects)]
        weighted = columns[:, : len(noise.weight)] * noise.weight
        every = np.vstack([spikes, weighted])
        modes = every @ noise.modes.vectors.T
        products = (every @ every.T)[..., None] - (modes[:, None] * modes) @ mixture.shrink.T
        kept = np.vstack([np.ones((linear, count)), mixture.kept.T])
        box, size = Box.of(mixture.sigma), len(columns)
        return cls(
            noise.weight,
            noise.suspects,
            noise.modes.vectors,
            mixture.shrink,
            kept,
            np.vstack([np.zeros((linear, count)), mixture.absent_at.T]),
            mixture.log_constant,
            np.maximum(mixture.sound - kept.sum(axis=0), 1.0),
            np.where(kept, sigma**2, 1.0),
            np.array([*mixture.range, box.start, box.width, box.sign], float),
            packed([mixture.sigma]),
            weighted,
            np.vstack([modes, modes[:1]]),
            products,
            products.copy(),
            np.zeros((len(spikes) + 1, size, size, count)),
            np.zeros((size + 1, size, count)),
            np.zeros((2, len(spikes) + 1, count)),
        )._in_rows()

    def _in_rows(self) -> "Components":
        return Components(*map(np.ascontiguousarray, self))

    def own(self) -> "Components":
        return self._replace(**{name: getattr(self, name).copy() for name in self._fields[-7:]})


@inner
def update_column(mix: Components, row: int, column: Array) -> None:
    """Take a column that has changed, and find its products with all the others."""
    weighted, modes, products, shrink = mix.weighted, mix.modes, mix.products, mix.shrink
    count, spikes, vectors = len(mix.weight), len(mix.suspects), mix.vectors
    a = spikes + row
    for i in range(count):
        weighted[row, i] = column[i] * mix.weight[i]
    for j in range(0, len(vectors), 4):  # four at a time, to read the column less often
        j1, j2, j3 = max(j - 1, 0), max(j - 2, 0), max(j - 3, 0)
        t0 = t1 = t2 = t3 = 0.0
        for i in range(count):
            value = weighted[row, i]
            t0 += vectors[j, i] * value
            t1 += vectors[j1, i] * value
            t2 += vectors[j2, i] * value
            t3 += vectors[j3, i] * value
        modes[a, j3], modes[a, j2], modes[a, j1], modes[a, j] = t3, t2, t1, t0
    for j in range((len(vectors) - 1) // 4 * 4 + 1, len(vectors)):
        total = 0.0
        for i in range(count):
            total += vectors[j, i] * weighted[row, i]
        modes[a, j] = total
    both = mix.modes[-1]
    for b in range(len(modes) - 1):
        whole = weighted[row, mix.suspects[b]] if b < spikes else 0.0
        for i in range(0 if b < spikes else count):
            whole += weighted[row, i] * weighted[b - spikes, i]
        for j in range(len(vectors)):
            both[j] = modes[a, j] * modes[b, j]
        for s in range(0, shrink.shape[0], 2):
            other, t0, t1 = min(s + 1, shrink.shape[0] - 1), 0.0, 0.0
            for j in range(len(vectors)):
                t0 += shrink[s, j] * both[j]
                t1 += shrink[other, j] * both[j]
            products[a, b, s] = products[b, a, s] = whole - t0
            products[a, b, other] = products[b, a, other] = whole - t1


@inner
def draw_background(mix: Components, first: float, second: float, gram: Array, out: Array) -> float:
    """Draw a component and a sigma by two standard normal deviates, and put them last in ``out``.

    It fills ``gram`` with the columns' products through that background's inverse covariance, and
    returns the log of all else in its prior and likelihood, over the density of the draw.
    """
    work, scores, spikes = mix.work, mix.scores, len(mix.suspects)
    size, count = len(work), work.shape[2]
    for a in range(size):
        for b in range(a + 1):
            for s in range(count):
                work[a, b, s] = mix.products[a, b, s]
    for k in range(spikes + 1):
        _score(mix, k)
        for a in range(k + 1, size if k < spikes else 0):
            for s in range(count):
                work[k, a, s] = work[a, k, s] / work[k, k, s]
            for b in range(k + 1, a + 1):
                for s in range(count):
                    work[a, b, s] -= work[k, a, s] * work[b, k, s]

    odds, top, total = scores[0], -np.inf, 0.0
    for k in range(spikes + 1):
        for s in range(count):
            top = max(top, odds[k, s])
    for k in range(spikes + 1):
        for s in range(count):
            odds[k, s] = lanes.exp(max(odds[k, s] - top, -500.0))
            total += odds[k, s]
    level, k, s = total * probability(first), 0, 0
    while level > odds[k, s] and (k < spikes or s < count - 1):
        level -= odds[k, s]
        k, s = (k, s + 1) if s < count - 1 else (k + 1, 0)

    sigma, log_ratio = _draw_sigma(mix, scores[1, k, s], mix.freedom[k, s], probability(second))
    for a in range(len(gram)):
        for b in range(a + 1):
            gram[a, b] = mix.blocks[k, a, b, s] / sigma**2
    out[-2], out[-1] = sigma, k * count + s
    log_ratio += np.log(total / odds[k, s])
    return mix.log_constant[k, s] - (len(mix.weight) - k) * np.log(sigma) + log_ratio


@inner
def probability(deviate: float) -> float:
    return min(max(0.5 * erfc(-deviate * 0.5**0.5), 1e-15), 1 - 1e-15)


@inner
def _score(mix: Components, k: int) -> None:
    """Keep the products with ``k`` outliers, and find roughly each component's log odds."""
    blocks, factor, kept, at, first = (
        mix.blocks,
        mix.factor,
        mix.kept,
        mix.absent_at,
        len(mix.suspects),
    )
    last, count = len(kept), kept.shape[1]
    for a in range(last + 1):
        for b in range(a + 1):
            for s in range(count):
                blocks[k, a, b, s] = mix.work[first + a, first + b, s]
    for s in range(count):
        for t in range(last):
            if kept[t, s]:
                continue
            moved = blocks[k, last, t, s] - at[t, s] * blocks[k, t, t, s]
            blocks[k, last, last, s] -= at[t, s] * (blocks[k, last, t, s] + moved)
            for a in range(last):
                blocks[k, last, a, s] -= at[t, s] * blocks[k, max(a, t), min(a, t), s]
                blocks[k, max(a, t), min(a, t), s] = 0.0
            blocks[k, last, t, s] = 0.0

    for a in range(last + 1):
        for b in range(a + 1):
            for s in range(count):
                factor[a, b, s] = blocks[k, a, b, s]
    for s in range(count):
        factor[last + 1, 0, s] = 1.0  # the determinant
    for c in range(last):
        for s in range(count):
            pivot = max(factor[c, c, s], 0.0) + mix.ridge[c, s]
            factor[last + 1, 0, s] *= pivot
            factor[c, c, s] = 1 / pivot
        for a in range(c + 1, last + 1):
            for b in range(c + 1, a + 1):
                for s in range(count):
                    factor[a, b, s] -= factor[a, c, s] * factor[b, c, s] * factor[c, c, s]
    least, most = mix.sigma_prior[0] ** 2, mix.sigma_prior[1] ** 2
    for s in range(count):
        squares, freedom = max(factor[last, last, s], 0.0), mix.freedom[k, s]
        variance = min(max(squares / freedom, least), most)
        fall = (
            freedom * lanes.log(variance) + squares / variance + lanes.log(factor[last + 1, 0, s])
        )
        mix.scores[0, k, s], mix.scores[1, k, s] = mix.log_constant[k, s] - 0.5 * fall, squares


@inner
def _draw_sigma(
    mix: Components, squares: float, freedom: float, level: float
) -> tuple[float, float]:
    """From a logistic distribution of its log, with the log of its prior over that density."""
    prior = mix.sigma_prior
    low, high, start, width, is_log = prior[0], prior[1], prior[2], prior[3], prior[4]
    if not width:
        return low, 0.0
    centre = min(max(np.sqrt(squares / freedom), low), high)
    # Where the range cuts the posterior off, its slope there sets its width.
    scale = 1 / (1.72 * np.sqrt(2 * freedom) + 1.3 * abs(freedom - squares / centre**2))
    below, above = 1 / (1 + (centre / low) ** (1 / scale)), 1 / (1 + (centre / high) ** (1 / scale))
    level = below + level * (above - below)
    sigma = min(max(centre * (level / (1 - level)) ** scale, low), high)
    fraction = ((np.log(sigma) if is_log else sigma) - start) / width
    ratio = (1.0 if is_log else sigma) / width * scale * (above - below) / (level * (1 - level))
    return sigma, np.log(ratio) + table_density(mix.sigma_table, np.int64(0), fraction)
