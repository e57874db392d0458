"""Other geology, white noise and outliers, as one noise model."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gammaln, logsumexp

from .._types import Array, Namespace, Tensor
from ..bodies.source import POSITIVE, Parameter
from ..survey.survey import Survey
from .assumptions import GEOLOGY_RATIOS, MOST_OUTLIERS, OUTLIER
from .modes import geology_modes
from .noise import FLOOR, SIGMA, Noise, normal_density
from .priors import Prior
from .scales import Scales, positions

GEOLOGY_SIGMA = Parameter("geology_sigma", "mGal", r"\sigma_g", POSITIVE, scale=True)
OUTLIERS = Parameter("outliers", "", incidental=True)
TREND_TERMS = Parameter("trend_terms", "", incidental=True)

_MOST_SUSPECTS = 16
_SUSPECT = 3.0  # the most log evidence that may speak against a set of outliers that is weighed


class Geology(Noise):
    """The noise parameters are ``sigma``, ``geology_sigma``, ``outliers`` and ``trend_terms``.

    ``sigma`` is the white noise at a station of the median stated error, and other stations have
    it in proportion to theirs. The first ``outliers`` of the ``suspects`` are blunders, which say
    nothing of the ground. Of the trend's terms, only the first ``trend_terms`` are there.
    """

    name = family = "geology"
    parameters = (SIGMA, GEOLOGY_SIGMA, OUTLIERS, TREND_TERMS)

    def __init__(self, survey: Survey, scales: Scales) -> None:
        super().__init__(survey, scales)
        errors = np.sqrt(self.stated) / self.typical if self.typical else np.ones(len(survey))
        self.weight = 1 / np.maximum(errors, 0.5)  # a meter's best sd is no station's whole error
        points = positions(survey)
        self.modes = geology_modes(points, self.weight)
        self.outlier_rate = rate = min(OUTLIER, MOST_OUTLIERS / len(survey))
        log_blunder = float(np.log(rate / (1 - rate) / (2 * scales.span)))
        arrays = (np.ascontiguousarray(a).tobytes() for a in (points, self.weight, survey.g))
        self.suspects = np.array(_suspects(*arrays, log_blunder), np.int64)
        self._whiteners: dict[tuple[float, int], tuple[Array, Array, float]] = {}
        sound = np.ptp(np.delete(survey.g, self.suspects))
        self.floor = max(FLOOR * min(scales.relief, sound or np.inf), 0.1 * self.typical)

    def priors(self, size: float) -> list[Prior]:
        white = self._scatter(size)
        ladder = f"0, or sigma times one of {len(GEOLOGY_RATIOS)} ratios"
        blunders = f"binomial at {100 * self.outlier_rate:.2g} %"
        return [
            white,
            Prior(0.0, white.high * GEOLOGY_RATIOS[-1], label=ladder),
            Prior(0.0, float(len(self.stated)), label=blunders),
            Prior(0.0, 7.0, label="by the background's probability"),
        ]

    def variance(self, xp: Namespace, stated: Tensor, body: Tensor, n: Tensor) -> Tensor:  # type: ignore[override]
        return (n[0] / self.weight) ** 2

    def _whitener(self, ratio: float, outliers: int) -> tuple[Array, Array, float]:
        if (key := (round(ratio, 9), outliers)) not in self._whiteners:
            self._whiteners[key] = self._new_whitener(*key)
        return self._whiteners[key]

    def _new_whitener(self, ratio: float, outliers: int) -> tuple[Array, Array, float]:
        """For a sigma of 1: the modes' gains, unit vectors across the outliers, and −½ log det."""
        gains, lost = (1 + ratio**2 * self.modes.values) ** -0.5, self.suspects[:outliers]
        spikes = 1.0 * (lost[:, None] == np.arange(len(self.weight)))
        unit, root = np.linalg.qr(self.modes.filtered(spikes, gains).T)
        volume = np.log(gains).sum() - np.log(np.abs(np.diag(root))).sum()
        return gains, unit.T, float(volume + np.log(np.delete(self.weight, lost)).sum())

    def _white(self, residual: Array, gains: Array, unit: Array) -> Array:
        white = self.modes.filtered(residual * self.weight, gains)
        return white - (white @ unit.T) @ unit if len(unit) else white

    def whiten(self, residual: Array, body: Array, n: Array) -> Array:
        return self._white(residual, *self._whitener(n[1] / n[0], round(n[2]))[:2]) / n[0]

    def log_likelihood(self, residual: Array, body: Array, n: Array) -> float:
        outliers = round(n[2])
        gains, unit, volume = self._whitener(n[1] / n[0], outliers)
        squares = np.sum(self._white(residual, gains, unit) ** 2) / n[0] ** 2
        constant = (len(residual) - outliers) * np.log(2 * np.pi * n[0] ** 2)
        return float(volume - (squares + constant) / 2 - outliers * np.log(2 * self.scales.span))

    def _alike(self, n: Array) -> Iterator[tuple[Array, float, int]]:
        """The draws that share each ratio of geology to noise, and each number of outliers."""
        sigma, geology, outliers = np.reshape(n[:3], (3, -1))
        keys = np.c_[np.round(geology / sigma, 3), outliers]
        kinds, which = np.unique(keys, axis=0, return_inverse=True)
        for index, (_, count) in enumerate(kinds):
            rows = np.flatnonzero(which == index)
            yield rows, geology[rows[0]] / sigma[rows[0]], round(count)

    def pointwise(self, residual: Array, body: Array, n: Array) -> Array:
        logs, sigma = np.empty(residual.shape), np.reshape(n[0], (-1, 1))
        for rows, ratio, outliers in self._alike(n):
            gains, unit, _ = self._whitener(ratio, outliers)
            solved = self.modes.filtered(self._white(residual[rows], gains, unit), gains)
            diagonal = 1 + (gains**2 - 1) @ self.modes.vectors**2
            diagonal -= np.sum(self.modes.filtered(unit, gains) ** 2, axis=0)
            diagonal[lost := self.suspects[:outliers]] = 1.0
            variance = sigma[rows] ** 2 / (diagonal * self.weight**2)
            logs[rows] = normal_density(solved / (diagonal * self.weight), variance)
            logs[np.ix_(rows, lost)] = -np.log(2 * self.scales.span)
        return logs

    def _draw_geology(self, rng: np.random.Generator, size: Any, count: int) -> Array:
        modes = rng.normal(size=(count, len(self.modes.values))) * np.sqrt(self.modes.values)
        return size * (modes @ self.modes.vectors) / self.weight

    def draw(self, rng: np.random.Generator, body: Array, n: Array) -> Array:
        """Other geology and white noise, with no blunders."""
        white = n[0] * rng.normal(size=body.shape) / self.weight
        return white + self._draw_geology(rng, n[1], len(body))

    def field(self, residual: Array, n: Array, rng: np.random.Generator | None = None) -> Array:
        """The other geology in each row of ``residual``: its mean, or with ``rng`` a draw."""
        field, n = np.zeros(residual.shape), np.reshape(n, (len(n), -1, 1))
        if rng:
            field = self._draw_geology(rng, n[1], len(residual))
            residual = residual - field - n[0] * rng.normal(size=field.shape) / self.weight
        for rows, ratio, outliers in self._alike(n):
            gains, unit, _ = self._whitener(ratio, outliers)
            white = self._white(residual[rows], gains, unit)
            smooth = self.modes.filtered(white, gains * ratio**2 * self.modes.values, 0.0)
            field[rows] += smooth / self.weight
        return field


class MaybeGeology(Geology):
    """The same, weighed against white noise alone."""

    name = "auto"


@lru_cache(maxsize=4)
def _suspects(points: bytes, weights: bytes, readings: bytes, log_blunder: float) -> list[int]:
    """The stations that their neighbours predict worst, each judged without those before it.

    Of all sets of outliers, the likelihood sums over the first none, one, two and so on of these.
    No body is assumed here, so a narrow anomaly is suspected too, and the posterior acquits it.
    """
    weight, g = np.frombuffer(weights), np.frombuffer(readings)
    modes = geology_modes(np.frombuffer(points).reshape(-1, 2), weight)
    gains = 1 / (1 + np.r_[0, GEOLOGY_RATIOS][:, None] ** 2 * modes.values)
    volume = np.log(gains[:, modes.plane :]).sum(axis=1, keepdims=True) / 2
    gains[:, : modes.plane] = 0  # any level and slope
    data = (g - np.median(g)) * weight
    solved, diagonal = modes.filtered(data, gains), 1 + (gains - 1) @ modes.vectors**2
    least = len(g) * (FLOOR * np.median(np.abs(data))) ** 2 + 1e-300

    def log_evidence(squares: Array, volume: Array, outliers: int) -> Array:
        half = (len(g) - modes.plane - outliers) / 2
        logs = volume + gammaln(half) - half * np.log(np.pi * (np.maximum(squares, 0) + least))
        return logsumexp(logs, axis=0) + outliers * log_blunder

    chosen, removed, kept = list[int](), list[Array](), 0
    (best,) = log_evidence((solved @ data)[:, None], volume, 0)
    while len(chosen) < min(_MOST_SUSPECTS, len(g) // 5, kept + 3):
        safe = np.maximum(diagonal, 1e-13)
        volumes = volume - np.log(safe * weight**2) / 2
        each = log_evidence((solved @ data)[:, None] - solved**2 / safe, volumes, len(chosen) + 1)
        each[chosen] = -np.inf
        chosen.append(worst := int(each.argmax()))
        column = modes.filtered(1.0 * (np.arange(len(g)) == worst), gains)
        column -= sum(earlier * earlier[:, [worst]] for earlier in removed)
        removed.append(column := column / np.sqrt(safe[:, [worst]]))
        solved = solved - column * (column @ data)[:, None]
        diagonal, volume = diagonal - column**2, volumes[:, [worst]]
        if each[worst] > best - _SUSPECT:
            best, kept = max(best, each[worst]), len(chosen)
    return chosen[:kept]
