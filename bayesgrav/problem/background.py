"""Everything in the data that is not the body: the trend and the noise."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._errors import InputError, unknown
from .._types import Array
from ..bodies.source import Parameter
from ..survey.survey import Survey
from .assumptions import PLAIN_TRENDS
from .correlated import AlongProfile, OverMap
from .distributions import choose_prior, from_law, law_of
from .geology import Geology, MaybeGeology
from .mixture import Mixture, Trend
from .noise import Known, Noise, Proportional, StudentT
from .priors import Box, Prior, from_range
from .scales import Scales, in_order
from .trend import TERM_NAMES, TERRAIN, has_relief, terrain_column, trend_terms

_NOISES = {
    kind.name: kind
    for kind in (Known, Noise, Proportional, StudentT, AlongProfile, Geology, MaybeGeology)
}
NOISES = tuple(_NOISES)
_NOISE_NAMES = {p.name: p for kind in _NOISES.values() for p in kind.parameters}
BACKGROUND_NAMES = (*TERM_NAMES, TERRAIN.name, *_NOISE_NAMES)
_TERRAIN_RANGE = (-1000.0, 1000.0)


class Background:
    """A survey in order along x, with a trend and a noise model and their priors.

    The trend's priors are normal; each is kept as the range of its mean ± 2 sd. Where the user
    gave one of another kind, that normal only stands in for it while the MAP is sought. With
    ``terrain``, the last term is the relief's gravity. Stated errors count ``error_scale`` times.

    The noise models ``auto`` and ``geology`` are a ``mixture``, in which the trend may be ``auto``
    too: a level and a slope, each of which may be absent. So may ``terrain``: the relief's term is
    then a part of the other geology, wherever the stations' heights vary.
    """

    def __init__(
        self,
        survey: Survey,
        trend: str,
        noise: str,
        ranges: Mapping[str, Any],
        priors: Mapping[str, Any],
        terrain: bool | Literal["auto"] = False,
        error_scale: float = 1.0,
    ) -> None:
        if noise not in _NOISES:
            raise unknown("noise model", noise, NOISES)
        if trend == "auto" and not issubclass(_NOISES[noise], Geology):
            raise InputError(f"With {noise} noise, name the trend. Only invert chooses one.")
        self.survey, self.rows = in_order(survey)
        self.scales = Scales.of(self.survey)
        self.trend = trend
        self.terms, self.basis = trend_terms(self.survey, trend)
        if terrain == "auto" and not (issubclass(_NOISES[noise], Geology) and has_relief(survey)):
            terrain = False
        self.terrain, self.error_scale = terrain, error_scale
        if terrain:
            self.terms += (TERRAIN,)
            self.basis = np.c_[self.basis, terrain_column(self.survey)]
        kind = OverMap if noise == "correlated" and survey.is_map else _NOISES[noise]
        errors = None if self.survey.sigma is None else error_scale * self.survey.sigma
        self.noise = kind(replace(self.survey, sigma=errors), self.scales)
        # With no level the anomaly is as large as the readings, and with one as their span.
        span, largest = self.scales.span, np.abs(survey.g).max()
        sizes = {"none": largest, "auto": min(0.4 * largest, 2 * span)}
        self.size = max(span, sizes.get(trend, 0))

        self.noise_priors = [
            choose_prior(parameter, [parameter.name], ranges, priors) or default
            if default.high > 0
            else default
            for parameter, default in zip(
                kind.parameters, self.noise.priors(self.size), strict=True
            )
        ]
        self.noise_box = Box.of(self.noise_priors)
        self.trend_priors = [self._trend_prior(i, ranges, priors) for i in range(len(self.terms))]
        self.trend_mean, self.trend_sd = np.reshape([*map(_moments, self.trend_priors)], (-1, 2)).T

    @property
    def is_mixture(self) -> bool:
        return isinstance(self.noise, Geology)

    @cached_property
    def mixture(self) -> Mixture | None:
        """The backgrounds that the likelihood sums over, unless one noise model was named."""
        if not isinstance(self.noise, Geology):
            return None
        count = len(self.terms) - bool(self.terrain)
        choices = {count: 1.0}
        if self.trend == "auto":  # a term that the user gave a prior is there
            given = [i + 1 for i, prior in enumerate(self.trend_priors[:count]) if prior.given]
            odds = {len(trend_terms(self.survey, k)[0]): p for k, p in PLAIN_TRENDS.items()}
            odds = {terms: p for terms, p in odds.items() if terms >= max(given, default=0)}
            choices = {terms: p / sum(odds.values()) for terms, p in odds.items()}
        with_geology = count + (self.terrain == "auto")
        trend = Trend(self.basis.T, self.trend_mean, self.trend_sd, choices, with_geology)
        return Mixture(self.noise, trend, self.noise_priors[0])

    def models(self, noise: Array) -> tuple[str, str]:
        """The names of the trend and of the noise model that these noise parameters stand for."""
        if not self.mixture:
            return self.trend, self.noise.name
        trend = {0: "none", 1: "constant"}.get(round(noise[3]), "linear")
        return trend if self.trend == "auto" else self.trend, "geology" if noise[1] else "gaussian"

    def _trend_prior(self, i: int, ranges: Mapping[str, Any], priors: Mapping[str, Any]) -> Prior:
        term = self.terms[i]
        bounds: Any = ranges.get(term.name)
        if isinstance(prior := priors.get(term.name), Prior):
            return prior
        if prior is not None:
            stated = from_law(term, law_of(term.name, prior), bounds)
            if bounds is not None or not stated.normal:
                return stated
            bounds = stated.normal[0] + np.array([-2, 2]) * stated.normal[1]
        elif bounds is None and term == TERRAIN:
            bounds = _TERRAIN_RANGE
        elif bounds is None:
            middle = np.median(self.survey.g) if i == 0 else 0.0
            bounds = middle + np.array([-4, 4]) * self.size / np.abs(self.basis[:, i]).max()
        span = from_range(term, bounds, given=term.name in {*ranges, *priors})
        return Prior(span.low, span.high, given=span.given, label="normal, ± 2 sd")

    @property
    def has_normal_trend(self) -> bool:
        """Whether ``trend_mean`` and ``trend_sd`` are the priors, and not just stand-ins."""
        return not any(prior.table for prior in self.trend_priors)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {p.name: p for p in (*self.terms, *self.noise.parameters) if p.name in self.priors}

    @cached_property
    def priors(self) -> dict[str, Prior]:
        noise = zip(self.noise.parameters, self.noise_priors, strict=True)
        trend = zip(self.terms, self.trend_priors, strict=True)
        return {p.name: prior for p, prior in trend} | {
            p.name: prior for p, prior in noise if prior.high > 0
        }

    def named(self, trend: Array, noise: Array) -> dict[str, Array]:
        """Trend coefficients and noise parameters (each along the last axis) by name."""
        columns = np.moveaxis(np.concatenate([trend, noise], axis=-1), -1, 0)
        pairs = zip((*self.terms, *self.noise.parameters), columns, strict=False)  # noise may lack
        return {p.name: values for p, values in pairs if p.name in self.priors}

    def regional(self, values: Mapping[str, Any], basis: Array | None = None) -> Array:
        """The trend at the stations, or on another ``basis``, from named coefficients."""
        basis = self.basis if basis is None else basis
        parts = (
            np.multiply.outer(values.get(term.name, mean), column)
            for term, mean, column in zip(self.terms, self.trend_mean, basis.T, strict=True)
        )
        return sum(parts, np.zeros(len(basis)))

    def sampled_noise_priors(self, noise: Array | None) -> list[Prior]:
        """On a map, the correlation length is held at that in ``noise``: the MAP's."""
        if not isinstance(self.noise, OverMap) or noise is None:
            return self.noise_priors
        return [*self.noise_priors[:2], Prior(float(noise[2]), float(noise[2]))]

    def draw_trend(self, rng: np.random.Generator, count: int) -> Array:
        """Rows of coefficients from their priors."""
        trend = rng.normal(self.trend_mean, self.trend_sd, (count, len(self.terms)))
        for i, prior in enumerate(self.trend_priors):
            if prior.table:
                trend[:, i] = Box.of(prior).value(np, prior.fraction_at(rng.uniform(size=count)))
        return trend

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Trend coefficients and noise fractions from their priors."""
        (trend,) = self.draw_trend(rng, 1)
        return trend, np.array([p.fraction_at(rng.uniform()) for p in self.noise_priors])


def _moments(prior: Prior) -> tuple[float, float]:
    """The mean and sd of a trend term's normal prior, or of its stand-in."""
    if not prior.table:
        return (prior.high + prior.low) / 2, (prior.high - prior.low) / 4
    levels = np.array([0.1587, 0.5, 0.8413])
    low, middle, high = Box.of(prior).value(np, prior.fraction_at(levels))
    return middle, (high - low) / 2
