"""Noise that is correlated in space: a Matérn-3/2 process on top of the independent part.

On a profile it is exact and costs O(N), by a Kalman filter. On a map its length is the best of
nine, and is then held; beyond 300 stations it has rank 300. Its sd is at most a quarter of the
relief, since more would be the anomaly itself. Without stated errors the white part is at least 0.2
% of the relief.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from .._types import Array, Namespace, Tensor
from ..bodies.source import POSITIVE, Parameter
from ..survey.survey import Survey
from . import kalman
from .modes import spread_out
from .noise import SIGMA, Noise, normal_density
from .priors import Prior
from .scales import Scales, positions

RUNGS = 9
"""Correlation lengths tried on a map."""

_KNOTS = 300

# Shares of the data's relief. A larger correlated part would be the anomaly itself. Without stated
# errors the independent part has a floor, or the smoothness of a curve read off a contour map
# would count as hundreds of very precise measurements.
_LARGEST, _ROUGHEST = 0.25, 0.002


class _Correlated(Noise):
    name = "correlated"
    parameters = (
        SIGMA,
        Parameter("correlated_sigma", "mGal", r"\sigma_c", POSITIVE, scale=True),
        Parameter("correlation_length", symbol=r"\ell", limits=POSITIVE, scale=True),
    )

    def priors(self, size: float) -> list[Prior]:
        shortest = max(self.scales.spacing, self.scales.extent / 200)
        length = Prior(shortest, max(self.scales.extent / 2, 2 * shortest), log=True)
        white, relief = self._scatter(size), self.scales.relief
        floor = white.low if self.typical else _ROUGHEST * relief
        return [
            Prior(floor, max(white.high, 10 * floor), log=True),
            Prior(white.low, max(_LARGEST * relief, 10 * white.low), log=True),
            length,
        ]

    def guesses(self, rms: float) -> list[tuple[float, ...]]:
        lengths = np.geomspace(2 * self.scales.spacing, self.scales.extent / 4, 4)
        shares = [(0.5, 0.85), (0.85, 0.5), (0.1, 1)]
        return [(a * rms, b * rms, length) for a, b in shares for length in lengths]

    @staticmethod
    def variance(xp: Namespace, stated: Tensor, body: Tensor, n: Tensor) -> Tensor:
        return stated + n[0] ** 2

    def _solve(self, residual: Array, n: Array) -> tuple[Array, Array]:
        """K⁻¹r and the diagonal of K⁻¹ for each row of ``residual``, with its own noise."""
        raise NotImplementedError

    def pointwise(self, residual: Array, body: Array, n: Array) -> Array:
        solved, diagonal = self._solve(residual, n)
        return normal_density(solved / diagonal, 1 / diagonal)


class AlongProfile(_Correlated):
    """Exact, at a cost linear in the number of stations."""

    family = "correlated-profile"

    def __init__(self, survey: Survey, scales: Scales) -> None:
        super().__init__(survey, scales)
        self.gaps = np.diff(survey.x, prepend=survey.x[0])

    def _processes(self, n: Array) -> tuple[Array, ...]:
        """The filter's arguments, for one set of noise parameters or for many."""
        n = np.reshape(n, (3, -1, 1))
        white = self.variance(np, self.stated, None, n)
        return self.gaps, white, n[1, :, 0] ** 2, n[2, :, 0].copy()

    def whiten(self, residual: Array, body: Array, n: Array) -> Array:
        rows = np.ascontiguousarray(np.atleast_2d(residual))
        return kalman.transform(rows, *self._processes(n), False).reshape(residual.shape)

    def log_likelihood(self, residual: Array, body: Array, n: Array) -> float:
        white = self.variance(np, self.stated, None, n)
        return kalman.log_density(residual, self.gaps, white, n[1] ** 2, n[2])

    def _solve(self, residual: Array, n: Array) -> tuple[Array, Array]:
        return kalman.solve(np.ascontiguousarray(residual), *self._processes(n))

    def draw(self, rng: np.random.Generator, body: Array, n: Array) -> Array:
        return kalman.transform(rng.normal(size=body.shape), *self._processes(n), True)


class OverMap(_Correlated):
    """The correlation length is chosen from a ladder by the MAP and then held.

    One eigendecomposition then serves every draw. Beyond 300 stations it is that of Nyström's
    approximation on 300 spread-out knots. The independent part varies between stations as the
    stated errors do, tempered by their median.
    """

    family = "correlated-map"

    def __init__(self, survey: Survey, scales: Scales) -> None:
        super().__init__(survey, scales)
        shape = self.stated + self.typical**2 if self.typical else np.ones(len(survey))
        self.weight = np.sqrt(shape.mean() / shape)
        self._points = positions(survey).tobytes()

    def modes(self, length: float) -> tuple[Array, Array]:
        """Eigenvalues and eigenvectors (by row) of the weighted correlation matrix."""
        return _modes(self._points, self.weight.tobytes(), float(f"{length:.10g}"))

    @staticmethod
    def density(
        xp: Namespace, weighted: Tensor, values: Tensor, vectors: Tensor, white: Tensor, n: Tensor
    ) -> Tensor:
        """Log density of weighted residuals."""
        excess = n[1] ** 2 * values / white
        explained = xp.sum((vectors @ weighted) ** 2 * excess / (1 + excess))
        volume = weighted.shape[0] * xp.log(2 * np.pi * white) + xp.sum(xp.log1p(excess))
        return -0.5 * ((xp.sum(weighted**2) - explained) / white + volume)

    def _white(self, n: Array) -> float:
        return self.variance(np, self.stated.mean(), None, n)

    def _power(self, rows: Array, n: Array, power: float) -> Array:
        """Apply a power of the weighted covariance."""
        (values, vectors), white = self.modes(n[2]), self._white(n)
        gain = (white + n[1] ** 2 * values) ** power - white**power
        return rows * white**power + ((rows @ vectors.T) * gain) @ vectors

    def whiten(self, residual: Array, body: Array, n: Array) -> Array:
        return self._power(residual * self.weight, n, -0.5)

    def log_likelihood(self, residual: Array, body: Array, n: Array) -> float:
        density = self.density(np, residual * self.weight, *self.modes(n[2]), self._white(n), n)
        return density + np.log(self.weight).sum()

    def _solve(self, residual: Array, n: Array) -> tuple[Array, Array]:
        solved, diagonal = np.empty((2, *residual.shape))
        for rows, part in self._by_length(n):
            (values, vectors), white = self.modes(part[2]), self._white(part)
            gain = 1 / (white + part[1] ** 2 * values) - 1 / white
            solved[rows] = self._power(residual[rows] * self.weight, part, -1)
            diagonal[rows] = 1 / white + gain @ vectors**2
        return self.weight * solved, self.weight**2 * diagonal

    def draw(self, rng: np.random.Generator, body: Array, n: Array) -> Array:
        noise = rng.normal(size=body.shape)
        for rows, part in self._by_length(n):
            noise[rows] = self._power(noise[rows], part, 0.5)
        return noise / self.weight

    @staticmethod
    def _by_length(n: Array) -> Iterator[tuple[Array, Any]]:
        """The draws that share each correlation length, and their noise parameters."""
        for length in np.unique(n[2]):
            rows = np.flatnonzero(n[2] == length)
            yield rows, (n[0, rows], n[1, rows], length)


@lru_cache(maxsize=RUNGS + 1)
def _modes(points: bytes, weight: bytes, length: float) -> tuple[Array, Array]:
    # Arrays come as bytes so that rival fits to one survey share the work.
    from scipy.linalg import cholesky, solve_triangular
    from scipy.spatial.distance import cdist

    stations = np.frombuffer(points).reshape(-1, 2)
    knots = spread_out(stations, _KNOTS)
    t = np.sqrt(3) * cdist(stations[knots], stations) / length
    cross = (1 + t) * np.exp(-t)
    root = cholesky(cross[:, knots] + 1e-9 * np.eye(len(knots)), lower=True)
    factor = solve_triangular(root, cross, lower=True) * np.frombuffer(weight)
    values, vectors = np.linalg.eigh(factor @ factor.T)
    kept = values > 1e-11 * values[-1]
    return values[kept], vectors.T[kept] @ factor / np.sqrt(values[kept, None])
