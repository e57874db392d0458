"""The posterior of a field source, with its gradient and its curvature, for many models at once.

The coordinates u are the modes' amplitudes, then the source's scalars, then the trend's
coefficients. Each is standard normal under the prior: a scalar is its prior's quantile at the
probability of its coordinate.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from .._types import Array
from ..bodies.source import Values, split
from ..problem.field import Field, Response, Slopes
from ..problem.observations import hole_terms
from ..problem.priors import Box, Prior
from ..problem.problem import Problem
from .forces import Force
from .slabs import Slabs

_REACH, _STEPS = 8.0, 8000  # of the tables of quantiles, in sds


class Quantiles:
    """The map from standard normal numbers to values that have these priors."""

    def __init__(self, priors: Sequence[Prior]) -> None:
        self.grid = np.linspace(-_REACH, _REACH, _STEPS + 1)
        self.table = np.reshape([self._row(prior) for prior in priors], (-1, _STEPS + 1))
        self._values = self.table[:, :-1].ravel()
        self._slopes = (np.diff(self.table) / np.diff(self.grid)).ravel()
        self._first = _STEPS * np.arange(len(priors))

    def _row(self, prior: Prior) -> Array:
        if prior.normal == (0.0, 1.0):
            return self.grid
        return Box.of(prior).value(np, prior.fraction_at(ndtr(self.grid)))

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """The values, and their slopes."""
        step = np.minimum(np.fmax((u + _REACH) * (_STEPS / 2 / _REACH), 0), _STEPS - 1).astype(int)
        slopes = self._slopes[at := step + self._first]
        return self._values[at] + slopes * (u - self.grid[step]), slopes

    def inverse(self, values: Array, reach: float = 3.0) -> Array:
        """For one row of values. None goes beyond ``reach``, and a fixed one is 0."""
        pairs = zip(values, self.table, strict=True)
        found = [np.interp(v, row, self.grid) if np.ptp(row) else 0.0 for v, row in pairs]
        return np.clip(found, -reach, reach)


class Soundings(NamedTuple):
    """Drill holes as a floor sees them. ``weights`` (line, node) give its depth on each line."""

    weights: Array
    met: Array
    depth: Array  # below the ground
    sigma: Array

    def terms(self, values: Array) -> tuple[Array, Array]:
        """As (draw, 2, line): terms whose squares sum to −2 log-likelihood, and their slopes."""
        step = 1e-4 * self.sigma
        floor = values @ self.weights.T + np.array([0, 1])[:, None, None] * step
        residual, share = hole_terms(np, self.met, self.depth, self.sigma, (0.0, floor, -floor))
        here, deeper = np.stack([residual, np.sqrt(1e-9 - 2 * np.minimum(share, 0))], axis=2)
        return here, (deeper - here) / step


class State(NamedTuple):
    """Models by row, with all the slopes that the chain rule needs."""

    u: Array
    scalars: Array
    stretch: Array  # of the scalars by their coordinates
    log_sds: Array
    log_sd_slopes: Array  # as (draw, scalar, mode), for the scalars that have any
    loosening: Array  # of the amplitudes by their coordinates
    amplitudes: Array  # in the modes' sds
    field: Array
    values: Array
    by_field: Array
    by_scalars: Slopes
    response: Response
    residual: Array


class LogPosterior:
    """The large products are made in ``dtype``.

    Where the data fix a mode, its amplitude must shrink as its sd grows, which is a narrow curve.
    So ``centred`` lets the coordinate of such a mode stand for amplitude times sd instead
    (Gorinova et al. 2020). That changes the coordinates, and never the posterior.
    """

    def __init__(self, problem: Problem, dtype: Any = float) -> None:
        source, background = problem.body, problem.background
        if not isinstance(source, Field):
            raise TypeError(f"A {problem.name} is no field source.")
        self.problem, self.source, self.dtype = problem, source, dtype
        self.is_mode = np.array(problem.searched) == source.amplitudes
        self.scalar_parameters = source.scalars
        self.quantiles = Quantiles([problem.slots[i] for i in np.flatnonzero(~self.is_mode)])
        count, end = len(source.modes), len(self.is_mode)
        self.of_modes, self.of_scalars, self.of_trend = (
            slice(count),
            slice(count, end),
            slice(end, None),
        )
        self.size = end + len(background.terms)
        ends = np.cumsum([0, *(parameter.entries for parameter in source.scalars)])
        self.places = {p.name: slice(*ends[i : i + 2]) for i, p in enumerate(source.scalars)}
        self.modes = source.modes.astype(dtype)
        self.kernel = source.kernel_at(problem.stations, problem.survey.metres).astype(dtype)
        self._modes: Any = Slabs(self.modes)
        self._kernel: Any = Slabs(self.kernel)
        self.data = background.survey.g - background.basis @ background.trend_mean
        self.trend_columns = (background.basis * background.trend_sd).T
        self.soundings = _soundings(problem, source)
        self.centring, self.reference = np.zeros(count), np.zeros(count)

        usual, moved = np.full(end - count, 0.3), np.eye(end - count)
        logs = self._log_sds(self.quantiles(np.vstack([usual, usual + moved]))[0])
        self.spectral = np.flatnonzero((logs[1:] != logs[0]).any(axis=1))
        """The scalars that set the modes' sds."""
        self._nudges = 1e-6 * np.vstack([0 * usual, moved[self.spectral]])

    def named(self, scalars: Array) -> Values:
        return dict(zip(self.places, split(self.scalar_parameters, scalars), strict=True))

    def _log_sds(self, scalars: Array) -> Array:
        logs = self.source.log_sds(np, self.named(scalars))
        return np.broadcast_to(logs, (*scalars.shape[:-1], len(self.modes)))

    def log_sds(self, u: Array) -> Array:
        """Given the scalars' coordinates."""
        return self._log_sds(self.quantiles(u)[0])

    def at(self, u: Array, projector: Array | None = None) -> State:
        """With a ``projector``, the trend's coordinates hold that much of the anomaly too."""
        scalars, stretch = self.quantiles(u[:, self.of_scalars])
        nudged = self._log_sds(scalars[:, None] + self._nudges * stretch[:, None])
        logs, log_slopes = nudged[:, 0], (nudged[:, 1:] - nudged[:, :1]) * 1e6
        loosening = np.exp(self.centring * (self.reference - logs))
        amplitudes = u[:, self.of_modes] * loosening
        field = (amplitudes * np.exp(logs)) @ self._modes
        named = self.named(scalars.astype(self.dtype))
        values, by_field, by_scalars = self.source.node_slopes(named, field)
        response = self.source.respond(named, values.astype(self.dtype, copy=False), self._kernel)
        if projector is not None:
            u = np.c_[
                u[:, : self.of_trend.start], u[:, self.of_trend] - response.anomaly @ projector.T
            ]
        residual = self.data - response.anomaly - u[:, self.of_trend] @ self.trend_columns
        spectrum = logs, log_slopes, loosening, amplitudes
        nodes = field, values, by_field, by_scalars
        return State(u, scalars, stretch, *spectrum, *nodes, response, residual)

    def with_gradient(
        self, u: Array, force: Force, projector: Array | None = None
    ) -> tuple[Array, Array, State]:
        """The log density, up to a function of the noise, which ``force`` holds fixed."""
        state = self.at(u, projector)
        u, gradient = state.u, -state.u
        response, amplitudes, others = state.response, state.amplitudes, u[:, self.of_modes.stop :]
        density, by_anomaly, by_trend = force(state.residual, response.anomaly)
        squares = np.vecdot(amplitudes, amplitudes) + np.vecdot(others, others)
        density = density - squares / 2 + (self.reference - state.log_sds) @ self.centring

        gradient[:, self.of_trend] += by_trend @ self.trend_columns.T
        if projector is not None:
            by_anomaly = by_anomaly - gradient[:, self.of_trend] @ projector
        by_values = by_anomaly @ self._kernel
        if response.by_value is not None:
            by_weights = by_values.reshape(response.by_value.shape)
            by_values = np.einsum("dnw,dnw->dn", by_weights, response.by_value)
        if holes := self.soundings:
            terms, slopes = holes.terms(state.values)
            density -= np.sum(terms**2, axis=(1, 2)) / 2
            by_values = by_values - np.sum(terms * slopes, axis=1) @ holes.weights
        by_scalars = np.zeros(state.scalars.shape)
        for each, by in ((response.by_scalars, by_anomaly), (state.by_scalars, by_values)):
            for name, slope in each.items():
                by_scalars[:, self.places[name]] += np.vecdot(slope, by[:, None])
        by_scalars *= state.stretch

        by_modes = (by_values * state.by_field) @ self._modes.T * np.exp(state.log_sds)
        by_amplitudes = by_modes - amplitudes
        by_logs = by_modes * amplitudes - self.centring * (by_amplitudes * amplitudes + 1)
        by_scalars[:, self.spectral] += np.vecdot(state.log_sd_slopes, by_logs[:, None])
        gradient[:, self.of_modes] = by_amplitudes * state.loosening
        gradient[:, self.of_scalars] += by_scalars
        return density, gradient, state

    def misfits(self, state: State, noise: Array) -> Array:
        """Of one model: terms whose squares sum to −2 log-likelihood, given the noise."""
        model, anomaly = self.problem.background.noise, state.response.anomaly[0]
        holes = self.soundings.terms(state.values)[0].ravel() if self.soundings else ()
        return np.r_[model.whiten(state.residual[0], anomaly, noise), holes]

    def slopes(self, state: State, noise: Array) -> tuple[Array, Array]:
        """Those of ``misfits``, by row: in each coordinate, and in the field at each node."""
        response, count = state.response, len(state.values[0])
        by_values = self.kernel.T
        if response.by_value is not None:
            stacked = self.kernel.reshape(len(self.kernel), count, -1)
            by_values = np.einsum("snw,nw->ns", stacked, response.by_value[0])
        direct = np.zeros((state.scalars.shape[1], len(self.data)))
        for name, slope in response.by_scalars.items():
            direct[self.places[name]] = slope[0]
        rows = np.vstack([by_values, direct, self.trend_columns])
        rows = -self.problem.background.noise.whiten(rows, response.anomaly[0], noise)
        if holes := self.soundings:
            own = np.tile(holes.weights.T, 2) * holes.terms(state.values)[1].ravel()
            rows = np.hstack([rows, np.pad(own, [(0, len(rows) - count), (0, 0)])])
        by_values, by_scalars, by_trend = np.split(rows, [count, count + len(direct)])
        for name, slope in state.by_scalars.items():
            by_scalars[self.places[name]] += slope[0] @ by_values
        by_scalars *= state.stretch.T

        by_field = by_values * state.by_field.T
        by_modes = self.modes @ by_field.astype(self.dtype) * np.exp(state.log_sds.T)
        by_logs = state.log_sd_slopes[0] * state.amplitudes * (1 - self.centring)
        by_scalars[self.spectral] += by_logs @ by_modes
        return np.vstack([by_modes * state.loosening.T, by_scalars, by_trend]), by_field

    def curvature(self, state: State, noise: Array) -> Array:
        """Gauss and Newton's, of one model: that of the misfits and of the prior."""
        slopes = self.slopes(state, noise)[0]
        curvature, modes = slopes @ slopes.T, np.arange(len(self.modes))
        diagonal = np.r_[state.loosening[0] ** 2, np.ones(self.size - len(modes))]
        curvature[np.diag_indices(self.size)] += diagonal
        spectral = len(modes) + self.spectral
        shrinking = -self.centring * state.amplitudes * state.log_sd_slopes[0]
        curvature[np.ix_(spectral, spectral)] += 2 * shrinking @ shrinking.T
        curvature[np.ix_(spectral, modes)] += shrinking * state.loosening
        curvature[np.ix_(modes, spectral)] += (shrinking * state.loosening).T
        return curvature

    def centred(self, centring: Array, u: Array) -> tuple[Self, Array]:
        """With each mode centred by this share, about the sds of ``u``; and ``u`` anew."""
        state, twin, u = self.at(u), copy(self), u.copy()
        twin.centring, twin.reference = centring, state.log_sds.mean(axis=0)
        u[:, self.of_modes] = state.amplitudes * np.exp(centring * (state.log_sds - twin.reference))
        return twin, u

    def models(self, u: Array) -> tuple[Array, Array]:
        """The points of the problem's search space, and the trend's coefficients."""
        background, point = self.problem.background, np.empty((len(u), len(self.is_mode)))
        logs = self.log_sds(u[:, self.of_scalars])
        loosening = np.exp(self.centring * (self.reference - logs))
        point[:, self.is_mode] = u[:, self.of_modes] * loosening
        point[:, ~self.is_mode] = self.quantiles(u[:, self.of_scalars])[0]
        return point, background.trend_mean + background.trend_sd * u[:, self.of_trend]

    def coordinates(self, point: Array, trend: Array) -> Array:
        """The inverse of ``models`` for one model, where no mode is centred."""
        scalars = self.quantiles.inverse(point[~self.is_mode], reach=6.0)
        return np.r_[point[self.is_mode], scalars, self.trend_coordinates(trend)]

    def trend_coordinates(self, trend: Array) -> Array:
        background = self.problem.background
        sd = np.where(background.trend_sd, background.trend_sd, 1)
        return (trend - background.trend_mean) / sd


def _soundings(problem: Problem, source: Field) -> Soundings | None:
    if not (drilling := problem.drilling):
        return None
    lines, site = drilling.lines, problem.parts[0].site
    if (found := source.soundings(lines.x, lines.y, site)) is None:
        raise TypeError(f"A {source.name} that drill holes bind must give its soundings.")
    return Soundings(found[0], lines.met, site.datum + lines.level - found[1], lines.sigma)
