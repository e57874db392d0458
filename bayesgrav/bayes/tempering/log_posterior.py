"""The posterior in the coordinates that tempering moves in, compiled.

A *position* holds the probit of each free parameter's fraction of its range, so that uniform priors
are standard normal. Amplitudes that only scale the anomaly, and the trend's coefficients, are left
out of it. Given a position they are nearly normal, with a mean and a covariance from least
squares, so they are given by standard normal *deviates* from that mean. The likelihood of a
position and its deviates carries the Jacobian: in Gaussian noise it is the marginal likelihood.
Two more deviates draw the background from a mixture; see ``components``.

It is compiled without reference counts, which take longer than a sphere's anomaly.
"""

from math import erfc
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ... import _lanes as lanes
from ..._types import Array
from ...bodies.kernels import inlined
from ...problem.compiled_forward import (
    CompiledForward,
    add_anomaly,
    is_rock,
    observations_log_likelihood,
    prepare_shapes,
)
from ...problem.parts import Part
from ...problem.priors import Box, packed
from ...solvers.fit import Fit
from .components import (
    Components,
    draw_background,
    inner,
    probability,
    table_density,
    update_column,
)
from .leaning import leans, overhang
from .named_noise import NamedNoise, exact, products

_overhang = inlined(overhang)

_HALF_RANGE = 3**0.5  # of a uniform prior of sd 1
_LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)
NO_SUCH_BODY = -1e300
"""The log-likelihood where the prior is cut off. It is minus infinity where only the data are."""


class LogPosterior(NamedTuple):
    """Each thread needs its ``own``, since the last eight fields are written to.

    Either ``mix`` or ``named`` is None, and only the code of the other is compiled.
    """

    free: Array  # where each coordinate stands in `numbers`
    box: Array  # the fields of its Box, by row
    table: Array  # its packed prior
    peak_table: Array  # and that of each linear part's amplitude
    peak_ends: Array  # a row for each: the ends of that range in its unit, and 1 if they may bind
    ordered: Array  # as (pair, 2, axis): where two like bodies' places stand in a position
    anchors: Array  # as (pair, axis): the place to which the first of a pair must be the nearer
    leaning: Array  # the coordinate of x0, for each part that `leans`
    ends: Array  # where each part's numbers start, and the last one's end
    column_of: Array  # the row of `columns` for each part: its own if it is linear, else the last
    stations: Array
    data: Array  # less the trend's prior mean
    noise_start: int
    linear: int  # the number of linear parts
    mix: Components | None
    named: NamedNoise | None
    numbers: Array  # the point, then the noise parameters; a linear part's amplitude is a unit
    computed: Array  # the numbers of which `curves` hold
    curves: Array  # each part's anomaly
    columns: Array  # the linear parts' anomalies, the trend's, and the other parts' summed
    gram: Array
    coefficients: Array  # of the linear columns, in prior sds; then a mixture's sigma and component

    @classmethod
    def of(cls, best: Fit) -> "LogPosterior":
        problem, background = best.problem, best.problem.background
        mixture = background.mixture
        priors = [*problem.slots, *([] if mixture else background.sampled_noise_priors(best.noise))]
        numbers = np.array([prior.low for prior in priors])
        may_scale = all(o.reads_geometry_alone for o in problem.observations)
        linear = [part for part in problem.parts if may_scale and _is_linear(part)]
        peaks = [part.first_searched for part in linear]
        ends = np.reshape([(priors[i].low, priors[i].high) for i in peaks], (-1, 2))
        numbers[peaks] = np.abs(ends).max(axis=1) / _HALF_RANGE
        is_cut = [part.priors[0].given or not part.on_peak for part in linear]
        free = [i for i, prior in enumerate(priors) if not prior.is_fixed and i not in peaks]
        count, size = len(problem.survey), len(linear) + len(background.terms)
        columns = np.zeros((size + 1, count + -count % 4))  # fills the last vector register
        columns[len(linear) : size, :count] = (background.basis * background.trend_sd).T
        columns[size, :count] = data = problem.survey.g - background.basis @ background.trend_mean
        mix = Components.of(mixture, columns, len(linear), best.noise[0]) if mixture else None
        leaning = filter(leans, problem.parts)
        return cls(
            free=np.array(free, np.int64),
            box=np.array(Box.of([priors[i] for i in free])),
            table=packed([priors[i] for i in free]),
            peak_table=packed([priors[i] for i in peaks]),
            peak_ends=np.c_[ends / numbers[peaks, None], is_cut].copy(),
            ordered=np.zeros((0, 2, 3), np.int64),
            anchors=np.zeros((0, 3)),
            leaning=np.array([free.index(p.first_searched + 1) for p in leaning], np.int64),
            ends=np.array([0, *(part.in_point.stop for part in problem.parts)]),
            column_of=np.array([linear.index(p) if p in linear else size for p in problem.parts]),
            stations=np.pad(problem.stations, [(0, 0), (0, -count % 4)], "edge"),
            data=data,
            noise_start=len(problem.slots),
            linear=len(linear),
            mix=mix,
            named=None if mixture else NamedNoise.of(best, columns),
            numbers=numbers,
            computed=np.full(len(numbers), np.nan),
            curves=np.zeros((len(problem.parts), columns.shape[1])),
            columns=columns,
            gram=np.zeros((size + 1, size + 1)),
            coefficients=np.zeros(size + 2),
        )

    def own(self) -> "LogPosterior":
        copies = {name: getattr(self, name).copy() for name in self._fields[-6:]}
        mix, named = self.mix and self.mix.own(), self.named and self.named.own()
        return self._replace(mix=mix, named=named, **copies)

    def with_noise(self, noise: Array) -> "LogPosterior":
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
        return self.named is None or self.named.is_gaussian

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
    """Whether its amplitude only scales its anomaly, and has a broad prior."""
    peak = part.priors[0]
    is_broad = peak.high - peak.low > max(-peak.low, peak.high) / 2
    plain = is_broad and not (peak.log or (peak.given and peak.table)) and part.source.has_peak
    others = any(not prior.is_fixed for prior in part.priors[1:])
    return plain and others and part.source.is_linear and not part.has_contrast


@inner
def log_prior(posterior: LogPosterior, position: Array) -> float:
    """Of a position, which also becomes the posterior's ``numbers``."""
    total = 0.0
    for j in range(len(posterior.free)):
        fraction = 0.5 * erfc(-position[j] * 0.5**0.5)
        value = posterior.box[0, j] + posterior.box[1, j] * fraction
        posterior.numbers[posterior.free[j]] = (
            posterior.box[2, j] * np.exp(value) if posterior.box[2, j] else value
        )
        total += (
            table_density(posterior.table, j, fraction) - 0.5 * position[j] ** 2 - _LOG_ROOT_TAU
        )
    for j in posterior.leaning:
        x, at, low = posterior.numbers, posterior.free[j], posterior.box[0, j]
        shift = _overhang(lanes, x[at + 1], x[at + 2], x[at + 3], x[at + 4])
        x[at] = low + (x[at] + shift - low) % posterior.box[1, j]
    for pair in range(len(posterior.ordered)):
        lead = 0.0
        for axis in range(3):
            first, second = posterior.ordered[pair, 0, axis], posterior.ordered[pair, 1, axis]
            anchor = posterior.anchors[pair, axis]
            lead += (position[second] - anchor) ** 2 - (position[first] - anchor) ** 2
        if lead < 0:
            return -np.inf
    return total


@inner
def log_likelihood(
    posterior: LogPosterior,
    mix: Components | None,
    named: NamedNoise | None,
    forward: CompiledForward,
    deviates: Array,
) -> float:
    """At the posterior's ``numbers``. It leaves the linear ones in ``coefficients``.

    ``mix`` and ``named`` are the posterior's. Numba drops a branch on None only for an argument.
    """
    if not prepare_shapes(forward, posterior.numbers):
        return NO_SUCH_BODY
    columns, gram, solved = posterior.columns, posterior.gram, posterior.coefficients
    size, count, moved = len(gram) - 1, len(posterior.data), 0
    for row in range(size + 1):
        for i in range(columns.shape[1] if row < posterior.linear or row == size else 0):
            columns[row, i] = 0.0
    for part in range(len(posterior.column_of)):
        row = posterior.column_of[part]
        moved |= _update_curve(posterior, forward, part) << row
        for i in range(columns.shape[1]):
            columns[row, i] += posterior.curves[part, i]
    for i in range(count):
        columns[size, i] = posterior.data[i] - columns[size, i]
    noise, log_scale = posterior.numbers[posterior.noise_start :], 0.0
    if mix is not None:
        for row in range(size + 1):
            if moved >> row & 1:
                update_column(mix, row, columns[row])
        log_scale = draw_background(mix, deviates[-2], deviates[-1], gram, solved)
        log_scale += count * _LOG_ROOT_TAU  # which it has taken off itself
    if named is not None:
        log_scale = products(named, noise, columns, posterior.linear, gram)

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
    white = 0.0  # the sum of squares of the coefficients' standard deviates
    for a in range(size - 1, -1, -1):
        mean, deviate = gram[size, a], deviates[a]
        for b in range(a + 1, size):
            mean -= gram[b, a] * solved[b]
        if a < posterior.linear and posterior.peak_ends[a, 2]:
            low, high = posterior.peak_ends[a, 0], posterior.peak_ends[a, 1]
            deviate, gain = _truncated(deviate, low * gram[a, a] - mean, high * gram[a, a] - mean)
            total += gain
        solved[a], white = (mean + deviate) / gram[a, a], white + deviate**2
    for part in range(len(posterior.column_of)):
        row = posterior.column_of[part]
        if not is_rock(forward, part, solved[row] if row < posterior.linear else 1.0):
            return -np.inf
    for a in range(posterior.linear):  # whose prior is a range, and not the normal assumed above
        low, high = posterior.peak_ends[a, 0], posterior.peak_ends[a, 1]
        if not low < solved[a] < high:
            return -np.inf
        total += 0.5 * solved[a] ** 2 + _LOG_ROOT_TAU - np.log(high - low)
        total += table_density(posterior.peak_table, a, (solved[a] - low) / (high - low))

    fit = log_scale - 0.5 * gram[size, size]
    if named is not None and not named.is_gaussian:
        fit = 0.5 * white + exact(named, noise, columns, posterior.linear, solved, posterior.data)
        for a in range(size):
            fit -= 0.5 * solved[a] ** 2
    total += fit + observations_log_likelihood(forward, posterior.numbers) - count * _LOG_ROOT_TAU
    return total if total < np.inf else -np.inf


@inner
def _truncated(deviate: float, low: float, high: float) -> tuple[float, float]:
    """A deviate moved into a range, and the log of its normal density over that of the draw.

    The data may press an amplitude against an end of its range, where no plain deviate would fall.
    """
    centre = min(max(0.0, low), high)
    scale = 1 / (1.7 + abs(centre))  # of a logistic distribution
    below, above = lanes.sigmoid((low - centre) / scale), lanes.sigmoid((high - centre) / scale)
    level = below + probability(deviate) * (above - below)
    value = centre + scale * np.log(level / (1 - level))
    stretch = scale * (above - below) / (level * (1 - level))
    return value, np.log(stretch) - 0.5 * value**2 - _LOG_ROOT_TAU


@inner
def _update_curve(posterior: LogPosterior, forward: CompiledForward, part: int) -> int:
    """A part's anomaly is computed only if the part has moved, and then this returns 1."""
    has_moved, count = False, posterior.curves.shape[1]
    for j in range(posterior.ends[part], posterior.ends[part + 1]):
        has_moved |= posterior.computed[j] != posterior.numbers[j]
        posterior.computed[j] = posterior.numbers[j]
    if has_moved:
        for i in range(count):
            posterior.curves[part, i] = 0.0
        add_anomaly(forward, part, posterior.stations, 0, count, posterior.curves[part])
    return 1 if has_moved else 0
