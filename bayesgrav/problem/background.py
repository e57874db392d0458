"""Everything in the data that is not the body: the trend and the noise."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import unknown
from .._types import Array
from ..bodies.body import Parameter
from ..survey.survey import Survey
from .correlated import AlongProfile, OverMap
from .noise import Known, Noise, Proportional, StudentT
from .priors import Box, Prior, describe, from_distribution, from_range
from .scales import Scales, in_order
from .trend import TERM_NAMES, trend_terms

_NOISES = {kind.name: kind for kind in (Known, Noise, Proportional, StudentT, AlongProfile)}
NOISES = tuple(_NOISES)
BACKGROUND_NAMES = (*TERM_NAMES, *{p.name: p for kind in _NOISES.values() for p in kind.parameters})


class Background:
    """A survey in order along x, with a trend and a noise model and their priors.

    The trend's priors are normal; each is kept as the range of its mean ± 2 sd.
    """

    def __init__(
        self,
        survey: Survey,
        trend: str,
        noise: str,
        ranges: Mapping[str, Any],
        priors: Mapping[str, Any],
    ) -> None:
        if noise not in _NOISES:
            raise unknown("noise model", noise, NOISES)
        self.survey, self.rows = in_order(survey)
        self.scales = Scales.of(self.survey)
        self.trend = trend
        self.terms, self.basis = trend_terms(self.survey, trend)
        kind = OverMap if noise == "correlated" and survey.is_map else _NOISES[noise]
        self.noise = kind(self.survey, self.scales)
        self.size = max(self.scales.span, 0 if self.terms else np.abs(survey.g).max())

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
        self.trend_mean = np.array([(p.high + p.low) / 2 for p in self.trend_priors])
        self.trend_sd = np.array([(p.high - p.low) / 4 for p in self.trend_priors])

    def _trend_prior(self, i: int, ranges: Mapping[str, Any], priors: Mapping[str, Any]) -> Prior:
        term = self.terms[i]
        bounds: Any
        if isinstance(prior := priors.get(term.name), Prior):
            return prior
        if prior is not None:
            bounds = describe(term.name, prior, [0.02275, 0.97725])[1]
        elif (bounds := ranges.get(term.name)) is None:
            middle = np.median(self.survey.g) if i == 0 else 0.0
            bounds = middle + np.array([-4, 4]) * self.size / np.abs(self.basis[:, i]).max()
        span = from_range(term, bounds, given=term.name in {*ranges, *priors})
        return Prior(span.low, span.high, given=span.given, label="normal, ± 2 sd")

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {p.name: p for p in (*self.terms, *self.noise.parameters) if p.name in self.priors}

    @property
    def priors(self) -> dict[str, Prior]:
        noise = zip(self.noise.parameters, self.noise_priors, strict=True)
        trend = zip(self.terms, self.trend_priors, strict=True)
        return {p.name: prior for p, prior in trend} | {
            p.name: prior for p, prior in noise if prior.high > 0
        }

    def named(self, trend: Array, noise: Array) -> dict[str, Array]:
        """Trend coefficients and noise parameters (each along the last axis) by name."""
        pairs = zip(
            (*self.terms, *self.noise.parameters),
            np.moveaxis(np.concatenate([trend, noise], axis=-1), -1, 0),
            strict=True,
        )
        return {p.name: values for p, values in pairs if p.name in self.priors}

    def regional(self, values: Mapping[str, Any], basis: Array | None = None) -> Array:
        """The trend at the stations, or on another ``basis``, from named coefficients."""
        basis = self.basis if basis is None else basis
        parts = (
            np.multiply.outer(values.get(term.name, mean), column)
            for term, mean, column in zip(self.terms, self.trend_mean, basis.T, strict=True)
        )
        return sum(parts, np.zeros(len(basis)))

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """Trend coefficients and noise fractions from their priors."""
        trend = rng.normal(self.trend_mean, self.trend_sd)
        return trend, np.array([p.draw_fraction(rng) for p in self.noise_priors])


def choose_prior(
    parameter: Parameter, names: list[str], ranges: Mapping[str, Any], priors: Mapping[str, Any]
) -> Prior | None:
    """What the user gave for a parameter under the first of ``names`` that appears, if any."""
    bounds = next((ranges[name] for name in names if name in ranges), None)
    prior = next((priors[name] for name in names if name in priors), None)
    if prior is None:
        return None if bounds is None else from_range(parameter, bounds, given=True)
    return prior if isinstance(prior, Prior) else from_distribution(parameter, prior, bounds)
