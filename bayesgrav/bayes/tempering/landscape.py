"""The posterior in the coordinates that tempering moves in, compiled.

A *position* holds the probit of each free parameter's fraction of its range, so that uniform priors
are standard normal. Amplitudes that only scale the anomaly, and the trend's coefficients, are left
out of it. Given a position they are nearly normal, with a mean and a covariance from least
squares, so they are given by standard normal *deviates* from that mean. The likelihood of a
position and its deviates carries the Jacobian: in Gaussian noise it is the marginal likelihood.
Two more deviates draw the background from a mixture; see ``components``.
"""

from math import erfc, lgamma
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ... import _lanes as lanes
from ..._types import Array
from ...bodies.kernels import inlined
from ...problem import kalman
from ...problem.machine import Machine, add_anomaly, holes_log_likelihood, prepare
from ...problem.parts import Part
from ...problem.priors import Box, packed
from ...solvers.fit import Fit
from ..fast.likelihood import table_density
from ..fast.target import Family, correlation_arrays
from .components import Components, allocating, draw_background, inner, update_column
from .leaning import leans, overhang

_overhang = inlined(overhang)

_HALF_RANGE = 3**0.5  # of a uniform prior of sd 1
_LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)
NO_SUCH_BODY = -1e300
"""The log-likelihood where the prior is cut off. It is minus infinity where only the data are."""


class Landscape(NamedTuple):
    """Each thread needs its ``own``, since ``mix`` and the last seven arrays are written to."""

    free: Array  # where each coordinate stands in `numbers`
    box: Array  # the fields of its Box, by row
    table: Array  # its packed prior
    peak_table: Array  # and that of each linear part's peak
    ordered: Array  # as (pair, 2, axis): where two like bodies' places stand in a position
    anchors: Array  # as (pair, axis): the place to which the first of a pair must be the nearer
    leaning: Array  # the coordinate of x0, for each part that `leans`
    ends: Array  # where each part's numbers start, and the last one's end
    column_of: Array  # the row of `columns` for each part: its own if it is linear, else the last
    stations: Array
    data: Array  # less the trend's prior mean
    family: int
    is_proportional: bool
    stated: Array
    guide: Array  # the MAP's anomaly, or in heavy-tailed noise its weight for each station
    gaps: Array
    weight: Array
    eigenvalues: Array
    eigenvectors: Array
    noise_start: int
    linear: int  # the number of linear parts
    mix: Components
    numbers: Array  # the point, then the noise parameters; a linear part's peak is its prior sd
    computed: Array  # the numbers of which `curves` hold
    curves: Array  # each part's anomaly
    columns: Array  # the linear parts' anomalies, the trend's, and the other parts' summed
    modes: Array  # those on the eigenvectors of correlated noise on a map
    gram: Array
    coefficients: Array  # of the linear columns, in prior sds; then a mixture's sigma and component

    @classmethod
    def of(cls, best: Fit) -> "Landscape":
        problem, background = best.problem, best.problem.background
        mixture = background.mixture
        priors = [*problem.slots, *([] if mixture else background.sampled_noise_priors(best.noise))]
        numbers = np.array([prior.low for prior in priors])
        linear = [part for part in problem.parts if _is_linear(part)]
        peaks = [part.first_searched for part in linear]
        numbers[peaks] /= -_HALF_RANGE
        free = [i for i, prior in enumerate(priors) if not prior.is_fixed and i not in peaks]
        count, size = len(problem.survey), len(linear) + len(background.terms)
        columns = np.zeros((size + 1, count + -count % 4))  # fills the last vector register
        columns[len(linear) : size, :count] = (background.basis * background.trend_sd).T
        columns[size, :count] = data = problem.survey.g - background.basis @ background.trend_mean
        mix = Components.of(mixture, columns, len(linear), best.noise[0]) if mixture else None
        arrays = correlation_arrays(problem, best.noise)
        modes = np.zeros((size + 1, len(arrays["eigenvalues"])))
        if modes.size:
            modes[:] = (columns[:, :count] * arrays["weight"]) @ arrays["eigenvectors"].T
        guide, leaning = best.anomaly, filter(leans, problem.parts)
        if problem.noise == "student-t":
            white = background.noise.whiten(best.residual, guide, best.noise)
            guide = (best.noise[1] + 1) / (best.noise[1] + white**2)
        return cls(
            free=np.array(free, np.int64),
            box=np.array(Box.of([priors[i] for i in free])),
            table=packed([priors[i] for i in free]),
            peak_table=packed([priors[i] for i in peaks]),
            ordered=np.zeros((0, 2, 3), np.int64),
            anchors=np.zeros((0, 3)),
            leaning=np.array([free.index(p.first_searched + 1) for p in leaning], np.int64),
            ends=np.array([0, *(part.in_point.stop for part in problem.parts)]),
            column_of=np.array([linear.index(p) if p in linear else size for p in problem.parts]),
            stations=np.pad(problem.stations, [(0, 0), (0, -count % 4)], "edge"),
            data=data,
            family=int(Family.of(problem)),
            is_proportional=problem.noise == "proportional",
            stated=background.noise.stated,
            guide=guide,
            **{name: np.ascontiguousarray(array) for name, array in arrays.items()},
            noise_start=len(problem.slots),
            linear=len(linear),
            mix=mix or Components.unused(),
            numbers=numbers,
            computed=np.full(len(numbers), np.nan),
            curves=np.zeros((len(problem.parts), columns.shape[1])),
            columns=columns,
            modes=modes,
            gram=np.zeros((size + 1, size + 1)),
            coefficients=np.zeros(size + 2),
        )

    def own(self) -> "Landscape":
        copies = {name: getattr(self, name).copy() for name in self._fields[-7:]}
        return self._replace(mix=self.mix.own(), **copies)

    def with_noise(self, noise: Array) -> "Landscape":
        """The same, with the noise parameters held."""
        kept = int(np.sum(~self.is_noise))
        return self._replace(
            free=self.free[:kept].copy(),
            box=self.box[:, :kept].copy(),
            table=self.table[:kept].copy(),
            numbers=np.r_[self.numbers[: self.noise_start], noise],
        )

    @property
    def is_noise(self) -> Array:
        return self.free >= self.noise_start

    @property
    def is_gaussian(self) -> bool:
        """Whether the deviates are exactly standard normal in the posterior."""
        return self.family != Family.STUDENT_T and not self.is_proportional

    def prior_positions(self, best: Fit, rng: np.random.Generator, count: int) -> Array:
        priors = [*best.problem.slots, *best.problem.background.noise_priors]
        fractions = [priors[i].fraction_at(rng.uniform(size=count)) for i in self.free]
        return ndtri(np.clip(np.reshape(fractions, (-1, count)).T, 1e-15, 1 - 1e-15))

    def positions_of(self, points: Array) -> Array:
        """Of points of the search space, while the noise is held."""
        fractions = Box(*self.box).fraction(np, self._leant(points, -1)[..., self.free])
        return ndtri(fractions.clip(1e-6, 1 - 1e-6))

    def _leant(self, numbers: Array, sign: int) -> Array:
        """With each leaning part's overhang added to its x0, or taken from it."""
        numbers = numbers.copy()
        for at, (low, width) in zip(
            self.free[self.leaning], self.box[:2, self.leaning].T, strict=True
        ):
            shift = sign * overhang(np, *numbers[..., at + 1 : at + 5].T)
            numbers[..., at] = low + (numbers[..., at] + shift - low) % width
        return numbers

    def unpack(
        self, best: Fit, positions: Array, coefficients: Array
    ) -> tuple[Array, Array, Array]:
        """The point, the trend's coefficients and the noise parameters."""
        problem, numbers = best.problem, np.tile(self.numbers, (len(positions), 1))
        numbers[:, self.free] = Box(*self.box).value(np, ndtr(positions))
        numbers = self._leant(numbers, 1)
        for part, column in zip(problem.parts, self.column_of, strict=True):
            if column < self.linear:
                numbers[:, part.first_searched] *= coefficients[:, column]
        background = problem.background
        trend = background.trend_mean + background.trend_sd * coefficients[:, self.linear : -2]
        if mixture := background.mixture:
            outliers, component = np.divmod(coefficients[:, -1].astype(int), len(mixture.ratios))
            noise = mixture.noise_of(coefficients[:, -2], outliers, component)
            return numbers[:, : self.noise_start], trend * mixture.kept[component], noise
        return numbers[:, : self.noise_start], trend, numbers[:, self.noise_start :]


def _is_linear(part: Part) -> bool:
    """Whether its amplitude only scales its anomaly, and has the default prior."""
    peak = part.priors[0]
    plain = part.on_peak and not peak.given and peak.low == -peak.high
    others = any(not prior.is_fixed for prior in part.priors[1:])
    return plain and others and part.source.is_linear and not part.has_contrast


@inner
def log_prior(land: Landscape, position: Array) -> float:
    """Of a position, which also becomes the landscape's ``numbers``."""
    total = 0.0
    for j in range(len(land.free)):
        fraction = 0.5 * erfc(-position[j] * 0.5**0.5)
        value = land.box[0, j] + land.box[1, j] * fraction
        land.numbers[land.free[j]] = land.box[2, j] * np.exp(value) if land.box[2, j] else value
        total += table_density(land.table, j, fraction)[0] - 0.5 * position[j] ** 2 - _LOG_ROOT_TAU
    for j in land.leaning:
        x, at, low = land.numbers, land.free[j], land.box[0, j]
        shift = _overhang(lanes, x[at + 1], x[at + 2], x[at + 3], x[at + 4])
        x[at] = low + (x[at] + shift - low) % land.box[1, j]
    for pair in range(len(land.ordered)):
        lead = 0.0
        for axis in range(3):
            first, second = land.ordered[pair, 0, axis], land.ordered[pair, 1, axis]
            anchor = land.anchors[pair, axis]
            lead += (position[second] - anchor) ** 2 - (position[first] - anchor) ** 2
        if lead < 0:
            return -np.inf
    return total


@inner
def log_likelihood(land: Landscape, machine: Machine, deviates: Array) -> float:
    """At the landscape's ``numbers``. It leaves the linear ones in ``coefficients``."""
    if not prepare(machine, land.numbers):
        return NO_SUCH_BODY
    columns, gram, solved = land.columns, land.gram, land.coefficients
    size, count, moved = len(gram) - 1, len(land.data), 0
    for row in range(size + 1):
        for i in range(columns.shape[1] if row < land.linear or row == size else 0):
            columns[row, i] = 0.0
    for part in range(len(land.column_of)):
        row = land.column_of[part]
        moved |= _update_curve(land, machine, part) << row
        for i in range(columns.shape[1]):
            columns[row, i] += land.curves[part, i]
    for i in range(count):
        columns[size, i] = land.data[i] - columns[size, i]
    if land.family == Family.GEOLOGY.value:
        for row in range(size + 1):
            if moved >> row & 1:
                update_column(land.mix, row, columns[row])
        log_scale = draw_background(land.mix, deviates[-2], deviates[-1], gram, solved)
        log_scale += count * _LOG_ROOT_TAU  # which it has taken off itself
    else:
        log_scale = _products(land)

    # Cholesky's factor of the products plus a unit prior precision, in place. Its last row is
    # then the data in the factor's terms, and the last pivot is the misfit that remains.
    total = 0.0
    for a in range(size + 1):
        gram[a, a] += a < size
        for b in range(a + 1):
            for c in range(b):
                gram[a, b] -= gram[a, c] * gram[b, c]
            if b < a:
                gram[a, b] /= gram[b, b]
            elif a < size:
                gram[a, a] = np.sqrt(gram[a, a])
                total -= np.log(gram[a, a])
    for a in range(size - 1, -1, -1):
        solved[a] = gram[size, a] + deviates[a]
        for b in range(a + 1, size):
            solved[a] -= gram[b, a] * solved[b]
        solved[a] /= gram[a, a]
    for a in range(land.linear):  # whose prior is a range, and not the normal assumed above
        if not abs(solved[a]) < _HALF_RANGE:
            return -np.inf
        total += 0.5 * solved[a] ** 2 + _LOG_ROOT_TAU - np.log(2 * _HALF_RANGE)
        total += table_density(land.peak_table, a, 0.5 + 0.5 * solved[a] / _HALF_RANGE)[0]

    if land.family == Family.STUDENT_T.value or land.is_proportional:
        for a in range(size):
            total += 0.5 * (deviates[a] ** 2 - solved[a] ** 2)
        total += _exact(land)
    else:
        total += log_scale - 0.5 * gram[size, size]
    total += holes_log_likelihood(machine) - count * _LOG_ROOT_TAU
    return total if total < np.inf else -np.inf


@inner
def _update_curve(land: Landscape, machine: Machine, part: int) -> int:
    """A part's anomaly is computed only if the part has moved, and then this returns 1."""
    has_moved, count = False, land.curves.shape[1]
    for j in range(land.ends[part], land.ends[part + 1]):
        has_moved |= land.computed[j] != land.numbers[j]
        land.computed[j] = land.numbers[j]
    if has_moved:
        for i in range(count):
            land.curves[part, i] = 0.0
        add_anomaly(machine, part, land.stations, 0, count, land.curves[part])
    return 1 if has_moved else 0


@allocating
def _products(land: Landscape) -> float:
    """Fill in the columns' products through K⁻¹, and return −½ log det K."""
    columns, gram, count = land.columns, land.gram, len(land.data)
    sigma, second = land.numbers[land.noise_start], land.numbers[land.noise_start + 1]
    weights, log_scale = np.empty(count), 0.0
    if land.family == Family.CORRELATED_MAP.value:
        return _products_over_map(land, sigma, second)
    for i in range(count):
        weights[i] = land.stated[i] + sigma**2
    if land.family == Family.CORRELATED_PROFILE.value:
        white, length = np.empty((len(columns), count)), land.numbers[land.noise_start + 2]
        gains = kalman.gains_of(land.gaps, weights, second**2, length, columns[0], white[0])
        for a in range(1, len(columns)):
            kalman.run_filter(gains, columns[a, :count], np.False_, white[a])
        for i in range(count):
            weights[i] = 1.0
            log_scale += lanes.log(gains[4, i])
        columns = white
    elif land.family == Family.STUDENT_T.value:
        for i in range(count):
            weights[i] = land.guide[i] / weights[i]
    else:
        for i in range(count):
            weights[i] = 1 / (weights[i] + (second * land.guide[i]) ** 2)
            log_scale += 0.5 * lanes.log(weights[i])
    for a in range(len(columns)):
        for b in range(a + 1):
            total = 0.0
            for i in range(count):
                total += weights[i] * columns[a, i] * columns[b, i]
            gram[a, b] = total
    return log_scale


@allocating
def _products_over_map(land: Landscape, sigma: float, correlated: float) -> float:
    columns, modes, count = land.columns, land.modes, len(land.data)
    weighted, shares = np.empty(count), np.empty(len(land.eigenvalues))
    white, log_scale = sigma**2, 0.0
    for i in range(count):
        white += land.stated[i] / count
        log_scale += lanes.log(land.weight[i])
    for j in range(len(shares)):
        excess = correlated**2 * land.eigenvalues[j] / white
        shares[j] = excess / (1 + excess)
        log_scale -= 0.5 * lanes.log(1 + excess)
    for a in range(len(columns)):
        for i in range(count):
            weighted[i] = land.weight[i] * columns[a, i]
        for j in range(len(shares) if a < land.linear or a == len(columns) - 1 else 0):
            total = 0.0
            for i in range(count):
                total += land.eigenvectors[j, i] * weighted[i]
            modes[a, j] = total
        for b in range(a + 1):
            total = 0.0
            for i in range(count):
                total += weighted[i] * land.weight[i] * columns[b, i]
            for j in range(len(shares)):
                total -= shares[j] * modes[a, j] * modes[b, j]
            land.gram[a, b] = total / white
    return log_scale - 0.5 * count * np.log(white)


@allocating
def _exact(land: Landscape) -> float:
    """The log-likelihood in noise that least squares only approximates, plus N log √2π."""
    columns, solved, count = land.columns, land.coefficients, len(land.data)
    sigma, second = land.numbers[land.noise_start], land.numbers[land.noise_start + 1]
    residual, anomaly = np.empty(count), np.empty(count)
    for i in range(count):
        residual[i] = columns[len(columns) - 1, i]
        anomaly[i] = land.data[i] - residual[i]
    for a in range(len(columns) - 1):
        for i in range(count):
            residual[i] -= solved[a] * columns[a, i]
            anomaly[i] += solved[a] * columns[a, i] * (a < land.linear)
    total = 0.0
    if land.is_proportional:
        for i in range(count):
            variance = land.stated[i] + sigma**2 + (second * anomaly[i]) ** 2
            total -= 0.5 * (residual[i] ** 2 / variance + lanes.log(variance))
        return total
    nu = second
    for i in range(count):
        variance = land.stated[i] + sigma**2
        tail = lanes.log(1 + residual[i] ** 2 / (nu * variance))
        total -= 0.5 * ((nu + 1) * tail + lanes.log(variance))
    return total + count * (lgamma((nu + 1) / 2) - lgamma(nu / 2) - 0.5 * np.log(nu / 2))
