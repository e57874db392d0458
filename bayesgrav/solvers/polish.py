"""The nearest peak of the posterior, from a starting model."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..problem.background import Background
from ..problem.correlated import RUNGS, OverMap
from ..problem.priors import table_density
from ..problem.problem import Problem
from .damped import damped_least_squares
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


def polish(problem: Problem, values: Array, *, rounds: int = 8, iterations: int = 60) -> Fit:
    """Improve the bodies and trend, then the noise, in turn."""
    objective, background = _Objective(problem), problem.background
    fractions = np.clip(problem.fractions(values)[objective.free], _EDGE, 1 - _EDGE)
    anomaly = objective.anomaly(fractions)
    point = np.r_[fractions, np.linalg.lstsq(objective.columns.T, objective.data - anomaly)[0]]
    bounded = np.arange(len(point)) < objective.split
    bounds = np.where(bounded, _EDGE, -np.inf), np.where(bounded, 1 - _EDGE, np.inf)
    objective.noise, score = fit_noise(background, objective.misfit(point, anomaly), anomaly)
    for _ in range(rounds):
        point = damped_least_squares(
            objective.terms,
            objective.slopes,
            point,
            bounds,
            least_gain=1e-5 / len(anomaly),
            iterations=iterations,
            damping=1e-2,
            max_damping=1e4,
        ).path[-1]
        anomaly, before = objective.anomaly(point), score
        residual = objective.misfit(point, anomaly)
        objective.noise, score = fit_noise(background, residual, anomaly, objective.noise)
        if score - before < 0.01:
            break
    trend = background.trend_mean + background.trend_sd * point[objective.split :]
    score += objective.log_prior(point).sum()
    # Laplace's approximation, with a normal of the same variance for each uniform prior.
    slopes = np.nan_to_num(objective.slopes(point)) * np.where(bounded, 12**-0.5, 1)[:, None]
    root = np.linalg.qr(np.vstack([slopes.T, np.diag(1.0 * bounded)]), mode="r")
    occam = np.log(np.abs(np.diag(root))).sum() + 0.5 * np.sum(point[~bounded] ** 2)
    return Fit(
        problem, problem.at(objective.fractions(point)), trend, objective.noise, score, occam=occam
    )


def fit_noise(
    background: Background, residual: Array, anomaly: Array, start: Array | None = None
) -> tuple[Array, float]:
    """The noise parameters that make the residuals most likely, and that log-likelihood."""
    from scipy.optimize import minimize

    box, noise = background.noise_box, background.noise
    free = box.free > 0

    def cost(fractions: Array) -> float:
        return -noise.log_likelihood(residual, anomaly, box.value(np, np.maximum(fractions, _EDGE)))

    rms = np.sqrt(np.mean(residual**2))
    if (
        free[0]
        and not free[1:].any()
        and noise.family == "normal"
        and not (noise.typical or box.high[1])
    ):
        best = np.array([np.clip(rms, max(box.low[0], _EDGE * box.high[0]), box.high[0]), 0.0])
        return best, noise.log_likelihood(residual, anomaly, best)
    guesses = noise.guesses(rms) if start is None else [start]
    starts = [np.clip(box.fraction(np, np.array(guess)), 0, 1) for guess in guesses]
    if isinstance(noise, OverMap) and free[2]:
        free[2] = False
        rungs = np.linspace(0, 1, RUNGS)
        near = rungs if start is None else rungs[np.abs(rungs - starts[0][2]) < 1.5 * rungs[1]]
        starts = [np.r_[starts[0][:2], rung] for rung in near]
    else:
        starts = [min(starts, key=cost)]

    def descend(fractions: Array) -> Array:
        def partial(chosen: Array) -> float:
            fractions[free] = chosen
            return cost(fractions)

        if free.any():
            bounds = [(0, 1)] * free.sum()
            fractions[free] = minimize(partial, fractions[free], bounds=bounds, tol=1e-6).x
        return fractions

    best = min(map(descend, starts), key=cost)
    return box.value(np, np.maximum(best, _EDGE)), -cost(best)
