"""The nearest peak of the posterior, from a starting model."""

import numpy as np

from .._types import Array
from ..problem.compiled_forward import CompiledForward
from ..problem.mixture import Mixture
from ..problem.observations import Model
from ..problem.priors import reshaping
from ..problem.problem import Problem
from .damped import damped_least_squares
from .fit import Fit, laplace_log_evidence
from .noise_fit import fit_noise, guess_noise

_STEP = 1e-7
_ONE_SIMPLE_BODY = 5.0  # its cost
_HOPELESS = 25.0  # in log evidence: more than a simpler trend could make up by its fewer terms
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
        periods = [
            p.period for part in problem.parts for p in part.searched for _ in range(p.entries)
        ]
        self.turning = [  # the angles whose range is a whole turn, and so has no ends
            i
            for i, prior in enumerate(self.priors)
            if prior.high - prior.low == periods[self.free[i]] and not prior.table
        ]
        self.noise = np.zeros(0)
        self.machine = CompiledForward.of(problem) if _needs_kernels(problem) else None

    def hold(self, trend: Array, noise: Array, mixture: Mixture) -> Array:
        """Keep to one component of a mixture. Returns the trend's part of a point."""
        background, kept = self.background, mixture.kept_terms(noise[3])
        mean, sd = kept * background.trend_mean, kept * background.trend_sd
        self.data, self.noise = self.problem.survey.g - background.basis @ mean, noise
        self.columns = (background.basis * sd).T
        return (trend - mean) / np.where(sd, sd, 1)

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
        noise = self.background.noise
        terms = [
            noise.deviance(self.misfit(point, anomaly), anomaly, self.noise),
            point[..., self.split :],
        ]
        for i, prior, top in self.reshaped:
            fall = np.maximum(top - prior.log_density(np, point[..., i, None]), 0)
            terms.append(np.sqrt(1 + 2 * fall))
        for observation in self.problem.observations:
            terms.append(observation.deviance(self.problem.parts, self.values(point)))
        return np.concatenate(terms, axis=-1)

    def slopes(self, point: Array) -> Array:
        """Forward differences."""
        inward = np.where(point[: self.split] < 0.5, _STEP, -_STEP) * self.spreads * 12**0.5
        steps = np.r_[inward, np.full(len(self.columns), _STEP)]
        points = np.vstack([point, point + np.diag(steps)])
        terms = self._terms(points, self._anomalies(points))
        return (terms[0] - terms[1:]) / steps[:, None]

    def log_prior(self, point: Array) -> float:
        """Of the priors that the user reshaped, from their tops."""
        return float(reshaping(np, self.priors, point) - sum(top for *_, top in self.reshaped))

    def descended(self, point: Array, rough: bool) -> Array:
        bounded = np.arange(len(point)) < self.split
        bounded[self.turning] = False
        bounds = np.where(bounded, _EDGE, -np.inf), np.where(bounded, 1 - _EDGE, np.inf)
        point = damped_least_squares(
            self.terms,
            self.slopes,
            point,
            bounds,
            damping=1e-3,
            max_damping=1e4,
            least_gain=(0.3 if rough else _least_gain(self.problem)) / len(self.data),
            iterations=12 if rough else 100,
        ).path[-1]
        point[self.turning] %= 1
        return point

    def occam(self, point: Array) -> float:
        """By Laplace's approximation, with a normal of the same spread for each prior."""
        spreads = np.r_[self.spreads, np.ones(len(self.columns))]
        slopes = np.nan_to_num(self.slopes(point)) * spreads[:, None]
        priors = np.diag(np.arange(len(point)) < self.split)  # the trend's are among the terms
        root = np.linalg.qr(np.vstack([slopes.T, priors])[:, ::-1], mode="r")
        shrinking = np.log(np.abs(np.diag(root)))
        if self.background.mixture:  # whose score has the trend integrated out
            return float(shrinking[len(self.columns) :].sum())
        return float(shrinking.sum() + 0.5 * np.sum(point[self.split :] ** 2))


def polish(problem: Problem, values: Array, *, rough: bool = False) -> Fit:
    """Improve the sources and trend, then the noise, in turn; if ``rough``, only a little."""
    objective, background = _Objective(problem), problem.background
    fractions = np.clip(problem.fractions(values)[objective.free], _EDGE, 1 - _EDGE)
    if mixture := background.mixture:
        if rough:
            return _in_mixture(objective, mixture, fractions, None, rough)[0]
        # A body that was fitted under one kind of background would hold on to that one.
        each: dict[int, tuple[float, Array]] = {}
        for kind in np.unique(mixture.kinds)[::-1].tolist():  # the richest first
            fit, found = _in_mixture(objective, mixture, fractions, kind, True)
            each[kind] = laplace_log_evidence(fit), found
            if each[kind][0] < max(log for log, _ in each.values()) - _HOPELESS:
                break
        kind = max(each, key=lambda kind: each[kind][0])
        return _in_mixture(objective, mixture, each[kind][1], kind, rough)[0]
    anomaly = objective.anomaly(fractions)
    point = np.r_[fractions, np.linalg.lstsq(objective.columns.T, objective.data - anomaly)[0]]
    noise, score = guess_noise(background, objective.misfit(point, anomaly), anomaly)
    for _ in range(1 if rough else 8):
        objective.noise, before = noise, score
        point = objective.descended(point, rough)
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
    score = problem.log_likelihood(model) + objective.log_prior(point)
    score = score if problem.exists(model.values) else -np.inf
    return Fit(problem, *model, score, occam=0.0 if rough else objective.occam(point))


def _in_mixture(
    objective: _Objective, mixture: Mixture, fractions: Array, kind: int | None, rough: bool
) -> tuple[Fit, Array]:
    """The fit under the likeliest background of one ``kind``, or of any, and its fractions."""
    problem, before = objective.problem, -np.inf
    for step in range(1 + (1 if rough else 8)):
        trend, noise, score = mixture.likeliest(
            problem.survey.g - objective.anomaly(fractions), kind
        )
        point = np.r_[fractions, objective.hold(trend, noise, mixture)]
        if score < before + 0.01 or step == (1 if rough else 8):
            break
        fractions, before = objective.descended(point, rough)[: objective.split], score
    model = Model(objective.values(point), trend, noise)
    score += objective.log_prior(point)
    score += sum(own.log_likelihood(problem, model) for own in problem.observations)
    score = score if problem.exists(model.values) else -np.inf
    return Fit(
        problem, *model, score, occam=0.0 if kind is None else objective.occam(point)
    ), fractions


def _least_gain(problem: Problem) -> float:
    """In χ². A shape with incidental freedom has a long flat valley, not worth following."""
    parameters = problem.parts[0].parameters
    if any(p.incidental for p in parameters):
        return 0.02
    return 2e-3 if len(problem.parts) > 1 and any(p.assumed for p in parameters) else 1e-4


def _has_rivalry(objective: _Objective) -> bool:
    """Whether something besides gravity pulls on the model, so that the noise level matters."""
    return bool(objective.reshaped or objective.problem.observations)
