"""The nearest peak of the posterior, from a starting model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from ..problem.priors import table_density
from ..problem.problem import Problem
from .damped import damped_least_squares
from .noise_fit import fit_noise, guess_noise
from .solution import Solution, objection_to

_STEP = 1e-7
_EDGE = 1e-9  # keeps a range that starts at 0 off its singular end


@dataclass(frozen=True, repr=False)
class Fit:
    """The maximum a posteriori (MAP) model, and the paper's solution that was one of its starts.

    The density is that of each parameter, or of its log where the prior is log-uniform.
    """

    problem: Problem
    values: Array
    trend: Array
    noise: Array
    score: float  # the log-likelihood, plus the log of any prior that the user reshaped
    solution: Solution | None = None
    occam: float = 0.0  # the log of the factor by which the data shrink the prior's volume

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"Fit({self.problem.name}: {shown}; misfit {self.misfit_percent:.3g} %)"

    @property
    def parameters(self) -> dict[str, float]:
        named = self.problem.named(self.values) | self.problem.background.named(
            self.trend, self.noise
        )
        return {name: float(value) for name, value in named.items()}

    @property
    def objection(self) -> str | None:
        """Why such a body cannot exist, if so."""
        return objection_to(self.problem, self.parameters)

    @property
    def anomaly(self) -> Array:
        """The bodies' part of the data, in the order of ``problem.survey``."""
        return self.problem.anomaly(self.values)

    @property
    def detrended(self) -> Array:
        return self.problem.survey.g - self.problem.background.basis @ self.trend

    @property
    def residual(self) -> Array:
        return self.detrended - self.anomaly

    @property
    def misfit_percent(self) -> float:
        """The norm of the residuals over that of the data less their trend."""
        return float(
            100 * np.linalg.norm(self.residual) / (np.linalg.norm(self.detrended) + 1e-300)
        )


class _Objective:
    """The posterior as least squares in the free fractions and the scaled trend coefficients."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.background = problem, problem.background
        self.free = problem.box.free > 0
        self.split = int(self.free.sum())
        self.data = problem.survey.g - self.background.basis @ self.background.trend_mean
        self.columns = (self.background.basis * self.background.trend_sd).T
        self.table = problem.table[self.free.ravel()]
        self.noise = np.zeros(0)

    def fractions(self, point: Array) -> Array:
        fractions = np.zeros(self.free.shape)
        fractions[self.free] = point[: self.split]
        return fractions

    def anomaly(self, point: Array) -> Array:
        return self.problem.anomaly(self.problem.at(self.fractions(point)))

    def misfit(self, point: Array, anomaly: Array) -> Array:
        return self.data - anomaly - point[..., self.split :] @ self.columns

    def log_prior(self, point: Array) -> Array:
        if not self.table.size:
            return point[..., :0]
        return table_density(np, self.table, point[..., : self.split]) - self.table.max(axis=1)

    def terms(self, point: Array, anomaly: Array | None = None) -> Array:
        anomaly = self.anomaly(point) if anomaly is None else anomaly
        data = self.background.noise.deviance(self.misfit(point, anomaly), anomaly, self.noise)
        reshaped = np.sqrt(1 - 2 * self.log_prior(point))
        return np.concatenate([data, point[..., self.split :], reshaped], axis=-1)

    def slopes(self, point: Array) -> Array:
        """Forward differences; one evaluation steps the same parameter of every body."""
        fractions, rows = self.fractions(point), len(self.free)
        step = np.where(fractions < 0.5, _STEP, -_STEP) * self.free
        stepped = fractions + step * np.eye(rows + 1, rows, -1)[:, :, None]
        parts = self.problem.anomalies(self.problem.at(stepped))
        steps = np.r_[step[self.free], np.full(len(self.columns), _STEP)]
        changes = np.zeros((len(point) + 1, len(self.data)))
        changes[1 : self.split + 1] = (parts[1:] - parts[0])[self.free]
        points = np.vstack([point, point + np.diag(steps)])
        terms = self.terms(points, parts[0].sum(axis=0) + changes)
        return (terms[0] - terms[1:]) / steps[:, None]


def polish(problem: Problem, values: Array, *, rough: bool = False) -> Fit:
    """Improve the bodies and trend, then the noise, in turn; if ``rough``, only a little."""
    objective, background = _Objective(problem), problem.background
    fractions = np.clip(problem.fractions(values)[objective.free], _EDGE, 1 - _EDGE)
    anomaly = objective.anomaly(fractions)
    point = np.r_[fractions, np.linalg.lstsq(objective.columns.T, objective.data - anomaly)[0]]
    bounded = np.arange(len(point)) < objective.split
    bounds = np.where(bounded, _EDGE, -np.inf), np.where(bounded, 1 - _EDGE, np.inf)
    noise, score = guess_noise(background, objective.misfit(point, anomaly), anomaly)
    limits: dict[str, Any] = {
        "least_gain": (0.3 if rough else 1e-4) / len(anomaly),
        "iterations": 12 if rough else 100,
    }
    for _ in range(1 if rough else 8):
        objective.noise, before = noise, score
        point = damped_least_squares(
            objective.terms,
            objective.slopes,
            point,
            bounds,
            damping=1e-3,
            max_damping=1e4,
            **limits,
        ).path[-1]
        anomaly = objective.anomaly(point)
        residual = objective.misfit(point, anomaly)
        noise, score = guess_noise(background, residual, anomaly, noise)
        if not rough:
            noise, score = fit_noise(background, residual, anomaly, noise)
        if score - before < 0.01 or background.noise.is_plain:
            break
    objective.noise = noise
    trend = background.trend_mean + background.trend_sd * point[objective.split :]
    score += objective.log_prior(point).sum()
    values = problem.at(objective.fractions(point))
    if rough:
        return Fit(problem, values, trend, noise, score)
    # Laplace's approximation, with a normal of the same variance for each uniform prior.
    slopes = np.nan_to_num(objective.slopes(point)) * np.where(bounded, 12**-0.5, 1)[:, None]
    root = np.linalg.qr(np.vstack([slopes.T, np.diag(1.0 * bounded)]), mode="r")
    occam = np.log(np.abs(np.diag(root))).sum() + 0.5 * np.sum(point[~bounded] ** 2)
    return Fit(problem, values, trend, noise, score, occam=occam)
