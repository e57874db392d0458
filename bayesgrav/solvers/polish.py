"""The nearest peak of the posterior, from a starting model."""

from typing import Any

import numpy as np

from .._types import Array
from ..problem.machine import Machine
from ..problem.observations import Model
from ..problem.priors import reshaping
from ..problem.problem import Problem
from .damped import damped_least_squares
from .fit import Fit
from .noise_fit import fit_noise, guess_noise

_STEP = 1e-7
_ONE_SIMPLE_BODY = 5.0  # its cost
_EDGE = 1e-9  # keeps a range that starts at 0 off its singular end


def _needs_kernels(problem: Problem) -> bool:
    """In NumPy, several bodies or an intricate one spend their time on calls, not on arithmetic."""
    sources = [part.source for part in problem.parts]
    is_dear = sum(source.cost for source in sources) > _ONE_SIMPLE_BODY
    return all(source.solver is None or (source.is_ours and is_dear) for source in sources)


class _Objective:
    """The posterior as least squares in the free fractions and the scaled trend coefficients."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.background = problem, problem.background
        self.free = np.flatnonzero(problem.box.free)
        self.split = len(self.free)
        self.data = problem.survey.g - self.background.basis @ self.background.trend_mean
        self.columns = (self.background.basis * self.background.trend_sd).T
        self.priors = [problem.slots[i] for i in self.free]
        self.reshaped = [(i, p, max(p.table)) for i, p in enumerate(self.priors) if p.table]
        self.spreads = np.array([prior.fraction_sd for prior in self.priors])
        self.noise = np.zeros(0)
        self.machine = Machine.of(problem) if _needs_kernels(problem) else None

    def _searched(self, point: Array) -> Array:
        fractions = np.zeros((*point.shape[:-1], len(self.problem.slots)))
        fractions[..., self.free] = point[..., : self.split]
        return self.problem.box.value(np, fractions)

    def values(self, point: Array) -> Array:
        return self.problem.values(self._searched(point))

    def misfit(self, point: Array, anomaly: Array) -> Array:
        return self.data - anomaly - point[..., self.split :] @ self.columns

    def terms(self, point: Array) -> Array:
        """They are NaN for a source that cannot exist, so no step goes there."""
        return self._terms(point, self._anomalies(point[None])[0])

    def anomaly(self, point: Array) -> Array:
        """Even of a source that cannot exist."""
        if self.machine and not np.isnan(anomaly := self._anomalies(point[None])[0]).any():
            return anomaly
        return self.problem.anomaly(self.values(point))

    def _anomalies(self, points: Array) -> Array:
        """At a point, and then at any that differ from it in one coordinate each, in order."""
        problem = self.problem
        if len(points) == 1 or len(problem.parts) == 1:
            if self.machine:
                return self.machine.anomalies(self._searched(points), problem.stations)
            values = self.values(points)
            return np.where(problem.exists(values)[:, None], problem.anomaly(values), np.nan)
        anomaly, searched = np.zeros((len(points), len(self.data))), self._searched(points)
        for index, part in enumerate(problem.parts):  # each only for the steps that move it
            first, last = np.searchsorted(self.free, [part.in_point.start, part.in_point.stop])
            rows = np.r_[0, 1 + first : 1 + last]
            if self.machine:
                own = self.machine.only(index).anomalies(searched[rows], problem.stations)
            else:
                own = part.gravity(np, part.own(problem.values(searched[rows])), problem.stations)
            anomaly += own[0]
            anomaly[rows] += own - own[0]
        return anomaly

    def _terms(self, point: Array, anomaly: Array) -> Array:
        noise, drilling = self.background.noise, self.problem.drilling
        terms = [
            noise.deviance(self.misfit(point, anomaly), anomaly, self.noise),
            point[..., self.split :],
        ]
        for i, prior, top in self.reshaped:
            fall = np.maximum(top - prior.log_density(np, point[..., i, None]), 0)
            terms.append(np.sqrt(1 + 2 * fall))
        if drilling:
            terms.append(drilling.deviance(self.problem.parts, self.values(point)))
        return np.concatenate(terms, axis=-1)

    def slopes(self, point: Array) -> Array:
        """Forward differences."""
        inward = np.where(point[: self.split] < 0.5, _STEP, -_STEP) * self.spreads * 12**0.5
        steps = np.r_[inward, np.full(len(self.columns), _STEP)]
        points = np.vstack([point, point + np.diag(steps)])
        terms = self._terms(points, self._anomalies(points))
        return (terms[0] - terms[1:]) / steps[:, None]

    def score(self, point: Array, model: Model) -> float:
        return self.problem.log_likelihood(model) + float(
            reshaping(np, self.priors, point) - sum(top for *_, top in self.reshaped)
        )

    def occam(self, point: Array) -> float:
        """By Laplace's approximation, with a normal of the same spread for each prior."""
        spreads = np.r_[self.spreads, np.ones(len(self.columns))]
        slopes = np.nan_to_num(self.slopes(point)) * spreads[:, None]
        priors = np.diag(np.arange(len(point)) < self.split)  # the trend's are among the terms
        root = np.linalg.qr(np.vstack([slopes.T, priors]), mode="r")
        return float(np.log(np.abs(np.diag(root))).sum() + 0.5 * np.sum(point[self.split :] ** 2))


def polish(problem: Problem, values: Array, *, rough: bool = False) -> Fit:
    """Improve the sources and trend, then the noise, in turn; if ``rough``, only a little."""
    objective, background = _Objective(problem), problem.background
    fractions = np.clip(problem.fractions(values)[objective.free], _EDGE, 1 - _EDGE)
    anomaly = objective.anomaly(fractions)
    point = np.r_[fractions, np.linalg.lstsq(objective.columns.T, objective.data - anomaly)[0]]
    bounded = np.arange(len(point)) < objective.split
    bounds = np.where(bounded, _EDGE, -np.inf), np.where(bounded, 1 - _EDGE, np.inf)
    noise, score = guess_noise(background, objective.misfit(point, anomaly), anomaly)
    limits: dict[str, Any] = {
        "least_gain": (0.3 if rough else _least_gain(problem)) / len(anomaly),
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
        if score - before < 0.01 or (background.noise.is_plain and not _has_rivalry(objective)):
            break
    objective.noise = noise
    trend = background.trend_mean + background.trend_sd * point[objective.split :]
    model = Model(objective.values(point), trend, noise)
    score = objective.score(point, model) if problem.exists(model.values) else -np.inf
    return Fit(problem, *model, score, occam=0.0 if rough else objective.occam(point))


def _least_gain(problem: Problem) -> float:
    """In χ². A shape with incidental freedom has a long flat valley, not worth following."""
    parameters = problem.parts[0].parameters
    if any(p.incidental for p in parameters):
        return 0.02
    return 2e-3 if len(problem.parts) > 1 and any(p.assumed for p in parameters) else 1e-4


def _has_rivalry(objective: _Objective) -> bool:
    """Whether something besides gravity pulls on the model, so that the noise level matters."""
    return bool(objective.reshaped or objective.problem.drilling)
