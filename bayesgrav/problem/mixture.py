"""The default background: a finite mixture over trend, other geology and outliers.

Each *component* has a trend and a ratio of geology to white noise, and comes with each number of
outliers. Given one, the readings are normal, so the trend's coefficients and the geology integrate
out exactly. Arrays that cover the whole mixture are (outliers, component).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from .._types import Array, Namespace, Tensor
from .assumptions import GEOLOGY, GEOLOGY_RATIOS
from .geology import Geology, MaybeGeology
from .priors import Box, Prior


class Trend(NamedTuple):
    """The trend's columns by row, their normal priors, and which polynomials it may be.

    ``choices`` maps a number of leading terms to its probability without other geology. With it
    there are ``with_geology`` of them. Any later columns are always there.
    """

    basis: Array
    mean: Array
    sd: Array
    choices: dict[int, float]
    with_geology: int


class Mixture:
    """Its methods take a ``residual``: the readings less the bodies' anomaly."""

    def __init__(self, noise: Geology, trend: Trend, sigma: Prior) -> None:
        self.noise, self.trend, self.sigma = noise, trend, sigma
        plain = trend.choices if isinstance(noise, MaybeGeology) else {}
        rungs = len(GEOLOGY_RATIOS)
        self.ratios = np.r_[np.zeros(len(plain)), GEOLOGY_RATIOS]
        self.terms = np.array([*plain, *[trend.with_geology] * rungs])
        self.kinds = np.minimum(np.arange(len(self.terms)), len(plain))  # geology is one kind
        odds = np.r_[(1 - GEOLOGY) * np.array([*plain.values()]), np.full(rungs, GEOLOGY / rungs)]
        self.kept = self.kept_terms(self.terms)
        # An absent term is one whose coefficient is held at 0, which is so many prior sds.
        self.absent_at = (1 - self.kept) * -trend.mean / np.where(trend.sd, trend.sd, 1)

        weight, lost, modes = noise.weight, noise.suspects, noise.modes
        spikes = 1.0 * (lost[:, None] == np.arange(len(weight)))
        self.columns = np.vstack([spikes, trend.basis * trend.sd[:, None] * weight])
        self.column_modes = self.columns @ modes.vectors.T
        self.shrink = 1 - 1 / (1 + self.ratios[:, None] ** 2 * modes.values)
        self.products = self.columns @ self.columns.T - np.einsum(
            "sm,am,bm->sab", self.shrink, self.column_modes, self.column_modes, optimize=True
        )
        self.sound = len(weight) - np.arange(len(lost) + 1)[:, None]  # stations that count
        self.log_prior = np.log(odds / odds.sum()) + self.sound * np.log1p(-noise.outlier_rate)
        self.log_prior += (len(weight) - self.sound) * np.log(noise.outlier_rate)
        self._factorise()

    def kept_terms(self, terms: Array) -> Array:
        """1 for each column of the trend that is there, given numbers of leading terms."""
        index = np.arange(len(self.trend.basis))
        return 1.0 * ((index < np.asarray(terms)[..., None]) | (index >= self.trend.with_geology))

    def _factorise(self) -> None:
        """Maps from a residual's products with the columns to its independent parts."""
        lost, products = self.noise.suspects, self.products
        count, size = len(lost), len(self.columns)
        root = np.linalg.cholesky(products[:, :count, :count])
        self._of_outliers = np.linalg.solve(root, np.eye(count, size))
        self._up_to = np.tri(count + 1, count, -1)
        overlap = (self._of_outliers @ products)[..., count:]
        rest = np.eye(size)[count:] - np.einsum(
            "ki,sit,sia->ksta", self._up_to, overlap, self._of_outliers
        )
        rest = rest * self.kept[..., None]
        values, self._axes = np.linalg.eigh(rest @ products @ rest.swapaxes(-1, -2))
        self._spreads, self._of_trend = np.maximum(values, 0), self._axes.swapaxes(-1, -2) @ rest
        pivots = np.diagonal(root, axis1=1, axis2=2) * self.noise.weight[lost]
        self.log_constant = (
            self.log_prior
            + np.log1p(-self.shrink).sum(axis=1) / 2
            + np.log(self.noise.weight).sum()
            - self._up_to @ np.log(2 * self.noise.scales.span * pivots).T
            - self.sound * np.log(2 * np.pi) / 2
        )

    def _parts(self, xp: Namespace, residual: Tensor) -> tuple[Tensor, Tensor]:
        """The sum of squares for a sigma of 1, and its overlap with each axis of the trend."""
        data = (residual - self.trend.mean @ self.trend.basis) * self.noise.weight
        modes = xp.dot(self.noise.modes.vectors, data)
        products = xp.dot(self.columns, data) - xp.dot(self.shrink * modes, self.column_modes.T)
        squares = xp.sum(data**2) - xp.dot(self.shrink, modes**2)
        shift = np.pad(self.absent_at, [(0, 0), (len(self.noise.suspects), 0)])
        moved = products - np.einsum("sab,sb->sa", self.products, shift)
        squares = squares - xp.sum(shift * (products + moved), axis=-1)
        outliers = xp.sum(self._of_outliers * moved[:, None], axis=-1) ** 2
        overlap = xp.sum(self._of_trend * moved[:, None], axis=-1)
        return squares - xp.dot(self._up_to, outliers.T), overlap

    def _log_joint(self, xp: Namespace, squares: Tensor, overlap: Tensor, sigma: Tensor) -> Tensor:
        variance = sigma[..., None] ** 2
        left = squares - xp.sum(overlap**2 / (self._spreads + variance), axis=-1)
        volume = xp.sum(xp.log1p(self._spreads / variance), axis=-1)
        return self.log_constant - self.sound * xp.log(sigma) - (left / sigma**2 + volume) / 2

    def log_joint(self, xp: Namespace, residual: Tensor, sigma: Tensor) -> Tensor:
        """The log density of the residual and each component, given sigma.

        Its logsumexp is the log-likelihood. This runs on NumPy arrays and on PyTensor tensors.
        """
        return self._log_joint(xp, *self._parts(xp, residual), sigma)

    def log_evidence(self, residual: Array) -> tuple[Array, Array]:
        """The same with sigma integrated out by quadrature, and the likeliest sigma of each."""
        parts, prior = self._parts(np, residual), self.sigma
        centre = self._likeliest_sigma(*parts)
        if prior.is_fixed:
            return self._log_joint(np, *parts, centre), centre
        nodes, weights = np.polynomial.legendre.leggauss(80)
        reach = 12 / np.sqrt(self.sound) if not prior.table else np.log(prior.high / centre.min())
        low, high = (np.log(np.clip(centre * np.exp(s * reach), *self.range)) for s in (-1, 1))
        sigma = np.exp(low + (high - low) * (nodes[:, None, None] + 1) / 2)
        logs = self._log_joint(np, *parts, sigma) + prior.log_value_density(np, sigma)
        return logsumexp(logs, 0, weights[:, None, None] * sigma * (high - low) / 2), centre

    @property
    def range(self) -> tuple[float, float]:
        """That of sigma, kept off 0."""
        return max(self.sigma.low, 1e-9 * self.sigma.high), self.sigma.high

    def _likeliest_sigma(self, squares: Array, overlap: Array) -> Array:
        variance = np.maximum(squares, 0) / self.sound
        for _ in range(3):
            total = self._spreads + np.clip(variance, *np.square(self.range))[..., None]
            left = squares - np.sum(overlap**2 * (2 - self._spreads / total) / total, axis=-1)
            variance = np.maximum(left, 0) / (self.sound - np.sum(self._spreads / total, axis=-1))
        return np.clip(np.sqrt(variance), *self.range)

    def likeliest(self, residual: Array, kind: int | None = None) -> tuple[Array, Array, float]:
        """The trend's coefficients, the noise parameters and ``log_joint`` where that is largest.

        ``kind`` keeps to one of ``kinds``.
        """
        squares, overlap = self._parts(np, residual)
        sigma = self._likeliest_sigma(squares, overlap)
        logs = np.nan_to_num(self._log_joint(np, squares, overlap, sigma), nan=-1e300)
        logs = logs if kind is None else np.where(self.kinds == kind, logs, -np.inf)
        at = np.unravel_index(logs.argmax(), logs.shape)
        return *self._model(at, float(sigma[at]), overlap[at], 0.0), float(logs[at])

    def draw_given(
        self, residual: Array, sigma: float, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The trend's coefficients and the noise parameters, drawn from their posterior."""
        squares, overlap = self._parts(np, residual)
        chances = softmax(self._log_joint(np, squares, overlap, np.asarray(sigma)))
        at = np.unravel_index(rng.choice(chances.size, p=chances.ravel()), chances.shape)
        return self._model(at, sigma, overlap[at], rng.normal(size=overlap.shape[-1]))

    def _model(self, at: tuple, sigma: float, overlap: Array, white: Tensor) -> tuple[Array, Array]:
        total = self._spreads[at] + sigma**2
        scaled = self._axes[at] @ (overlap / total + white * sigma / np.sqrt(total))
        trend = (self.trend.mean + self.trend.sd * scaled) * self.kept[at[1]]
        return trend, self.noise_of(np.asarray(sigma), *at)

    def trend_given(
        self, xp: Namespace, residual: Tensor, sigma: Tensor, at: tuple, white: Tensor
    ) -> Tensor:
        """In PyMC, the trend that normal deviates draw ``at`` one (outliers, component)."""
        spreads, axes = (xp.as_tensor(array)[at] for array in (self._spreads, self._axes))
        total, overlap = spreads + sigma**2, self._parts(xp, residual)[1][at]
        scaled = xp.sum(axes * (overlap / total + white * sigma / xp.sqrt(total)), axis=-1)
        return (self.trend.mean + self.trend.sd * scaled) * xp.as_tensor(self.kept)[at[1]]

    def noise_of(self, sigma: Array, outliers: Tensor, component: Tensor) -> Array:
        """Rows of noise parameters."""
        return np.stack(
            [sigma, sigma * self.ratios[component], outliers, self.terms[component]], -1
        )

    def draw_noise(self, rng: np.random.Generator, count: int) -> Array:
        """Rows of noise parameters from the prior, with no blunders."""
        sigma = Box.of(self.sigma).value(np, self.sigma.fraction_at(rng.uniform(size=count)))
        component = rng.choice(len(self.ratios), count, p=softmax(self.log_prior[0]))
        return self.noise_of(sigma, np.zeros(count), component)
