"""The most probable field: Gauss–Newton steps, at the roughness and noise of most evidence.

The joint mode would have no roughness at all. So the scalars that set the modes' sds, and the
noise, are held during the steps and refitted between them, as by MacKay (1992).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from .._progress import announce
from .._types import Array
from ..problem.observations import Model
from ..problem.problem import Problem
from ..solvers.fit import Fit
from ..solvers.noise_fit import fit_noise, guess_noise
from ..solvers.solution import Solution
from .coordinates import inverse_root
from .posterior import LogPosterior, State

_ROUNDS, _STEPS = 20, 12
_EDGE = 0.02  # of a range: the noise and the roughness stay this far inside theirs
_REACH = 2.05  # the same in sds
_NUDGE = 1e-3  # of the field


class Start(NamedTuple):
    """A guess at the field on the nodes, at some scalars by name, and at the trend."""

    field: Array
    scalars: dict[str, float]
    trend: Array


class Estimate(NamedTuple):
    state: State
    noise: Array
    sharpness: Array  # the data's precision for each node's value, over the prior's for its field
    log_evidence: float = -np.inf  # by Laplace's approximation, up to a constant


def solve(problem: Problem, starts: Iterable[Start], name: str = "gauss-newton") -> Fit:
    """The mode of most evidence. Its solution's details hold the ``point`` of the search space."""
    search = _Search(LogPosterior(problem))
    path = max(map(search.path, starts), key=lambda estimates: estimates[-1].log_evidence)
    points, trends = search.posterior.models(np.vstack([step.state.u for step in path]))
    values, residuals = problem.values(points), np.vstack([step.state.residual for step in path])
    misfit, last = np.sum(residuals**2, axis=1), path[-1]
    data = np.linalg.norm(last.state.residual + last.state.response.anomaly) + 1e-300
    percent, named = 100 * np.sqrt(misfit) / data, problem.named(values)
    history = pd.DataFrame({**named, "misfit": misfit, "misfit_percent": percent})
    amplitudes = points[-1, search.posterior.is_mode]
    solution = Solution(
        name,
        {key: float(column[-1]) for key, column in named.items()},
        float(misfit[-1]),
        float(percent[-1]),
        "iteration limit" if len(path) > _ROUNDS else "converged",
        None,
        history.rename_axis("iteration"),
        {search.posterior.source.amplitudes: amplitudes, "point": points[-1]},
    )
    model = Model(values[-1], trends[-1], last.noise)
    return Fit(problem, *model, problem.log_likelihood(model), solution)


class _Search:
    def __init__(self, posterior: LogPosterior) -> None:
        self.posterior, self.background = posterior, posterior.problem.background
        self.spectral = posterior.of_scalars.start + posterior.spectral
        self.free = np.delete(np.arange(posterior.size), self.spectral)

    def path(self, start: Start) -> list[Estimate]:
        """The start, and the estimate after each round of steps."""
        path, small = [self._start(start)], max(0.1, 3e-3 * self.posterior.size)
        while len(path) <= _ROUNDS:
            announce(f"Solving the {self.posterior.problem.name}")
            path.append(self._reweighed(self._descend(path[-1])))
            if abs(path[-1].log_evidence - path[-2].log_evidence) < small:
                break
        return path

    def _start(self, start: Start) -> Estimate:
        posterior = self.posterior
        scalars = posterior.quantiles(np.zeros(len(posterior.quantiles.table)))[0]
        for name, value in start.scalars.items():
            scalars[posterior.places[name]] = value
        own = posterior.quantiles.inverse(scalars)
        modes = posterior.modes * np.exp(posterior.log_sds(own))[:, None]
        smoothing = (0.1 * start.field.std() + 0.02) ** 2 * np.eye(len(modes))
        amplitudes = np.linalg.solve(modes @ modes.T + smoothing, modes @ start.field)
        state = posterior.at(np.r_[amplitudes, own, posterior.trend_coordinates(start.trend)][None])
        return Estimate(state, self._noise(state, 1.0), np.zeros(len(start.field)))

    def _descend(self, estimate: Estimate) -> Estimate:
        """Damped steps, with the spectrum, the noise and the sharpness held."""
        posterior, free, (state, noise, sharpness, _) = self.posterior, self.free, estimate

        def cost(state: State) -> float:
            terms, volume = posterior.misfits(state, noise), sharpness * state.by_field[0] ** 2
            return float(terms @ terms + np.sum(state.u**2) + np.log1p(volume).sum()) / 2

        least, damping, small = cost(state), 0.0, posterior.size**2 / 1e6 + 0.005
        for _ in range(_STEPS):
            slopes = posterior.slopes(state, noise)[0][free]
            gradient = slopes @ posterior.misfits(state, noise) + state.u[0, free]
            gradient[posterior.of_modes] += self._by_lost_volume(state, sharpness)
            curvature, gain = slopes @ slopes.T, 0.0
            while not gain > 0 and damping < 1e6:
                factor = cho_factor(curvature + (1 + damping) * np.eye(len(free)))
                step = np.zeros(posterior.size)
                step[free] = cho_solve(factor, gradient)
                for share in (1.0, 0.4, 0.15):
                    if (gain := least - cost(tried := posterior.at(state.u - share * step))) > 0:
                        state, least = tried, least - gain
                        break
                damping = damping / 4 if gain > 0 and share > 0.2 else max(8 * damping, 1.0)
            if not gain > small:
                break
        return estimate._replace(state=state)

    def _by_lost_volume(self, state: State, sharpness: Array) -> Array:
        """The slope in the amplitudes of the log share of nearby fields that the data rule out.

        Countless fields give bare bedrock, and few give any one thin fill. A search that ignored
        this would spread thin fill over the flanks, and hide it under a higher regional.
        """
        posterior, (slope,) = self.posterior, state.by_field
        moved = posterior.source.node_slopes(posterior.named(state.scalars), state.field + _NUDGE)
        by_field = sharpness * slope * (moved[1][0] - slope) / _NUDGE / (1 + sharpness * slope**2)
        return posterior.modes @ by_field * np.exp(state.log_sds[0])

    def _reweighed(self, estimate: Estimate) -> Estimate:
        """The spectrum and the noise that suit this field, given how much of it the data fixed."""
        posterior, (state, noise, sharpness, _) = self.posterior, estimate
        slopes, by_field = posterior.slopes(state, noise)
        slopes, modes = slopes[self.free], posterior.of_modes
        inverse = inverse_root(slopes @ slopes.T + np.eye(len(slopes)))
        resolved = 1 - np.sum(inverse**2, axis=0)
        anomaly, holes = state.response.anomaly[0], posterior.misfits(state, noise)
        holes = holes[len(anomaly) :]
        log_evidence = self.background.noise.log_likelihood(state.residual[0], anomaly, noise)
        log_evidence -= (holes @ holes + np.sum(state.u**2)) / 2 - np.log(np.diag(inverse)).sum()

        gains = inverse[:, modes].T @ (inverse @ slopes) * np.exp(state.log_sds.T)
        by_node = np.clip(np.vecdot(posterior.modes.T @ gains, by_field), 0, 0.9)
        steepness = state.by_field[0] ** 2
        fresh = by_node / (1 - by_node) / (steepness + 1e-4 * steepness.max() + 1e-300)
        inflation = np.sqrt(len(anomaly) / max(len(anomaly) - resolved.sum(), 1))
        state = self._with_spectrum(state, resolved[modes])
        noise = self._noise(state, inflation, noise)
        return Estimate(state, noise, (sharpness + fresh) / 2, float(log_evidence))

    def _with_spectrum(self, state: State, resolved: Array) -> State:
        """The same field under the sds that best explain the part of it that is ``resolved``."""
        posterior, u = self.posterior, state.u[0].copy()
        if not len(self.spectral):
            return state

        def amplitudes_and_logs(spectral: Array) -> tuple[Array, Array]:
            u[self.spectral] = spectral
            logs = posterior.log_sds(u[posterior.of_scalars])
            return state.amplitudes[0] * np.exp(state.log_sds[0] - logs), logs

        def cost(spectral: Array) -> float:
            amplitudes, logs = amplitudes_and_logs(spectral)
            return float((amplitudes @ amplitudes + spectral @ spectral) / 2 + resolved @ logs)

        bounds = [(-_REACH, _REACH)] * len(self.spectral)
        found = minimize(cost, u[self.spectral], bounds=bounds).x
        u[posterior.of_modes] = amplitudes_and_logs(found)[0]
        return posterior.at(u[None])

    def _noise(self, state: State, inflation: float, known: Array | None = None) -> Array:
        background, anomaly = self.background, state.response.anomaly[0]
        residual = inflation * state.residual[0]
        if mixture := background.mixture:
            return mixture.likeliest(residual + background.basis @ background.trend_mean)[1]
        guess, box = guess_noise(background, residual, anomaly, known)[0], background.noise_box
        found = guess if known is None else fit_noise(background, residual, anomaly, guess)[0]
        return box.value(np, np.clip(box.fraction(np, found), _EDGE, 1 - _EDGE))
