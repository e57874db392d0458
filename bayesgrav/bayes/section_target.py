"""The posterior of a density section in sampling coordinates.

A smooth Gaussian field f of unit variance lies under the profile. A cell keeps its reference
contrast until f passes a threshold, and then moves to the upper bound; or to the lower, where −f
passes another. The thresholds are inferred, so the data choose how much ground is anomalous.

The source's coordinates are the field's modes and the two thresholds, all standard normal.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from .._types import Array, Namespace, Tensor
from ..problem.section import SectionProblem
from .ridges import sigmoid
from .section_kernels import SOFTNESS, THRESHOLD, backward, forward
from .target import Data, Source, Target


class SectionTarget(Target):
    """Centred on the mode that is reached from ``density``, and scaled by the curvature there.

    ``lengths`` are the field's correlation lengths along x and z.
    """

    def __init__(self, problem: SectionProblem, lengths: Sequence[float], density: Array) -> None:
        self.problem, background, mesh = problem, problem.background, problem.mesh
        free = ~problem.is_known
        left, values, right = np.linalg.svd(problem.kernel, full_matrices=False)
        # A pattern whose field stays under a fiftieth of the errors, at full contrast, is left out.
        kept = values * np.ptp(problem.bounds) >= 0.02 * problem.errors.min()
        kept[0] = True
        own = {
            "across": _modes(mesh.x, lengths[0]),
            "down": _modes(mesh.depth, lengths[1]),
            "start": problem.start,
            "rise": (problem.bounds[1] - problem.start) * free,
            "fall": (problem.bounds[0] - problem.start) * free,
            "gather": right[kept],  # the kernel as two thin factors
            "spread": (left * values).T[kept],
        }
        self.arrays, self.background = own, background
        typical = float(np.median(problem.errors))
        noise = self._noise(np.array(background.noise.guesses(typical))[0])
        source, trend, noise, anomaly = self._mode(self._latent(density), noise)
        super().__init__(background, noise, anomaly)
        self.arrays |= own
        centre = np.r_[source, self.background_coordinates(trend, noise, anomaly)]
        self.arrays = self.centred(centre, *self._curvature(source, noise, anomaly)).arrays

    @property
    def structure(self) -> tuple:
        return (forward.py_func,)

    def kernels(self) -> tuple[Any, Any]:
        return forward, backward

    @property
    def source_size(self) -> int:
        return len(self.arrays["down"]) * len(self.arrays["across"]) + 2

    def _field(self, u: Tensor, d: Data) -> Tensor:
        shape = len(self.arrays["down"]), len(self.arrays["across"])
        return d["down"].T @ u[..., :-2].reshape((*tuple(u.shape)[:-1], *shape)) @ d["across"]

    def _switches(self, u: Tensor, d: Data) -> list[Tensor]:
        """The logits of how far each cell has gone to the upper and to the lower bound."""
        field = self._field(u, d)
        return [(s * field - THRESHOLD - u[..., i, None, None]) / SOFTNESS for s, i in _SIDES]

    def density(self, xp: Namespace, u: Tensor, d: Data) -> Tensor:
        up, down = (sigmoid(xp, switch) for switch in self._switches(u, d))
        return d["start"] + d["rise"] * up + d["fall"] * down

    def source(self, xp: Namespace, u: Tensor, d: Data) -> Source:
        density = self.density(xp, u, d)
        cells = density.reshape((*tuple(u.shape)[:-1], self.problem.start.size))
        log_prior = -0.5 * (u**2 + np.log(2 * np.pi)).sum(axis=-1)
        return Source([density], cells @ d["gather"].T @ d["spread"], log_prior)

    def named(self, values: Sequence[Tensor]) -> dict[str, Tensor]:
        return {"density": values[0]} | self.problem.measures(values[0])

    def draw_prior(self, rng: np.random.Generator) -> Array:
        source, (trend, noise) = rng.normal(size=self.source_size), self.background.draw(rng)
        anomaly = self.source(np, source, self.arrays).anomaly
        rest = self.background_coordinates(trend, self.noise_box.value(np, noise), anomaly)
        return self.to_v(np.r_[source, rest])

    def _latent(self, density: Array) -> Array:
        """Coordinates whose section resembles this one."""
        d, change = self.arrays, density - self.problem.start
        share = change / (np.abs(np.where(change > 0, d["rise"], d["fall"])) + 1e-9)
        wanted = (THRESHOLD + 1) * np.tanh(2 * share)
        modes = np.kron(d["down"], d["across"])
        ridge = modes @ modes.T + np.eye(len(modes))
        return np.r_[np.linalg.solve(ridge, modes @ wanted.ravel()), 0, 0]

    def _slopes(self, u: Array) -> Array:
        """The anomaly's derivatives, as (coordinate, station)."""
        d, shares = self.arrays, [expit(switch) for switch in self._switches(u, self.arrays)]
        up, down = (
            d[k] * s * (1 - s) / SOFTNESS for k, s in zip(("rise", "fall"), shares, strict=True)
        )
        by_mode = np.kron(d["down"], d["across"]) * (up - down).ravel()
        return np.vstack([by_mode, -up.ravel(), -down.ravel()]) @ d["gather"].T @ d["spread"]

    def _noise(self, guess: Array) -> Array:
        """Noise parameters near these, clear of the ends of their ranges."""
        box = self.background.noise_box
        inside = np.clip(guess, box.low, [p.high for p in self.background.noise_priors])
        return box.value(np, np.clip(box.fraction(np, inside), 0.03, 0.97))

    def _mode(self, source: Array, noise: Array) -> tuple[Array, Array, Array, Array]:
        """The source, trend, noise and anomaly, by least squares and a choice of noise in turn."""
        from scipy.optimize import least_squares

        b, size = self.background, len(source)
        columns, data = (b.basis * b.trend_sd).T, b.survey.g - b.basis @ b.trend_mean
        anomaly = self.source(np, source, self.arrays).anomaly
        point = np.r_[source, np.zeros(len(columns))]

        def misfit(p: Array) -> Array:
            return self.source(np, p[:size], self.arrays).anomaly + p[size:] @ columns - data

        def terms(p: Array) -> Array:
            return np.r_[b.noise.whiten(misfit(p), anomaly, noise), p]

        def slopes(p: Array) -> Array:
            rows = b.noise.whiten(np.vstack([self._slopes(p[:size]), columns]), anomaly, noise)
            return np.vstack([rows.T, np.eye(len(p))])

        for _ in range(2):
            point = least_squares(terms, point, slopes, ftol=1e-4, max_nfev=40).x
            anomaly, residual = self.source(np, point[:size], self.arrays).anomaly, misfit(point)
            guesses = [self._noise(np.array(g)) for g in b.noise.guesses(residual.std())]
            noise = max(guesses, key=lambda n: b.noise.log_likelihood(residual, anomaly, n))
        return point[:size], b.trend_mean + b.trend_sd * point[size:], noise, anomaly

    def _curvature(self, source: Array, noise: Array, anomaly: Array) -> tuple[Array, float]:
        """A root of the Gauss–Newton covariance of u, and the log of its determinant."""
        d, slopes = self.arrays, self._slopes(source)
        terms, slots = len(d["columns"]), len(noise)
        trend = np.vstack([-slopes @ d["projector"].T, np.zeros((slots, terms)), np.eye(terms)])
        predicted = np.pad(slopes, ((0, slots + terms), (0, 0))) + trend @ d["columns"]
        white = self.background.noise.whiten(predicted, anomaly, noise)
        prior = np.diag(np.r_[np.ones(len(source)), np.full(slots, 3.0), np.zeros(terms)])
        free = self.free(np.ones(len(source)))
        root = np.linalg.qr(np.c_[white, trend, prior][free].T, mode="r")
        scale = np.zeros((len(prior), len(free)))
        scale[free] = np.linalg.inv(root)
        return scale, -float(np.log(np.abs(np.diag(root))).sum())


_SIDES = ((1, -2), (-1, -1))  # the sign of the field, and the place of the threshold in u


def _modes(centres: Array, length: float) -> Array:
    """By row, the modes that hold 99 % of a Gaussian correlation, rescaled to unit variance."""
    values, vectors = np.linalg.eigh(np.exp(-0.5 * ((centres - centres[:, None]) / length) ** 2))
    kept = values.cumsum() > 0.01 * values.sum()
    modes = (vectors[:, kept] * np.sqrt(values[kept])).T[::-1]
    return modes * np.sign(modes[:, :1]) / np.linalg.norm(modes, axis=0)
