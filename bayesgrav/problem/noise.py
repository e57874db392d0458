"""Noise that is independent from station to station.

Student's ``nu`` runs from 3 to 30. Lower, a few outliers would sharpen the core and narrow the
intervals.
"""

from typing import ClassVar

import numpy as np
from scipy.special import gammaln

from .._errors import InputError
from .._types import Array, Namespace, Tensor
from ..bodies.source import POSITIVE, Parameter
from ..survey.survey import Survey
from .priors import Prior
from .scales import Scales

FLOOR = 1e-4
"""The least noise level, as a share of the anomaly's relief: exact data would drive it to 0."""

SIGMA = Parameter("sigma", "mGal", r"\sigma", POSITIVE, scale=True)
_ABSENT = Prior(0.0, 0.0)


class Noise:
    """Gaussian noise: the stated errors, if any, plus an inferred scatter ``sigma``.

    Methods take the ``residual`` and the ``body``'s anomaly with stations along the last axis,
    and the noise parameters as a sequence ``n``.
    """

    name: ClassVar[str] = "gaussian"
    family: ClassVar[str] = "normal"  # models of one family share their compiled code
    parameters: ClassVar[tuple[Parameter, ...]] = (
        SIGMA,
        Parameter("noise_fraction", "", "f", (0, 10), scale=True),
    )

    def __init__(self, survey: Survey, scales: Scales) -> None:
        self.scales = scales
        errors = np.zeros(len(survey)) if survey.sigma is None else survey.sigma
        self.typical = float(np.median(errors[errors > 0])) if errors.any() else 0.0
        self.floor = max(FLOOR * scales.relief, 0.1 * self.typical)
        # An error of 0 means unknown, not exact.
        self.stated = np.where(errors > 0, errors, self.typical) ** 2

    @property
    def is_plain(self) -> bool:
        """Whether the best model is the same whatever the noise parameters."""
        return self.name == "known" or (self.name == "gaussian" and not self.typical)

    def priors(self, size: float) -> list[Prior]:
        """Default priors, for data that reach ``size`` in mGal."""
        return [self._scatter(size), _ABSENT]

    def _scatter(self, size: float) -> Prior:
        return Prior(self.floor, max(size, 10 * self.floor), log=True)

    def guesses(self, rms: float) -> list[tuple[float, ...]]:
        """Parameters worth trying first, for residuals of this size."""
        return [(share * rms, 0) for share in (1, 0.3, 0.03)[: 1 if self.is_plain else 3]]

    @staticmethod
    def variance(xp: Namespace, stated: Tensor, body: Tensor, n: Tensor) -> Tensor:
        return stated + n[0] ** 2 + (n[1] * body) ** 2

    def whiten(self, residual: Array, body: Array, n: Array) -> Array:
        """Residuals that are independent, with unit scale, if the model is right."""
        return residual / np.sqrt(self.variance(np, self.stated, body, n))

    def deviance(self, residual: Array, body: Array, n: Array) -> Array:
        """Terms whose squares sum to −2 log-likelihood, up to a function of ``n`` alone."""
        return self.whiten(residual, body, n)

    def log_likelihood(self, residual: Array, body: Array, n: Array) -> float:
        return float(np.sum(self.pointwise(residual, body, n)))

    def pointwise(self, residual: Array, body: Array, n: Array) -> Array:
        """Log density of each station given the others."""
        return normal_density(residual, self.variance(np, self.stated, body, n))

    def draw(self, rng: np.random.Generator, body: Array, n: Array) -> Array:
        return rng.normal(size=body.shape) * np.sqrt(self.variance(np, self.stated, body, n))


class Known(Noise):
    """The stated errors, exactly."""

    name = "known"

    def __init__(self, survey: Survey, scales: Scales) -> None:
        if survey.sigma is None or not survey.sigma.any():
            raise InputError("Known noise needs errors above 0. Give --sigma, or a column of them.")
        super().__init__(survey, scales)

    def priors(self, size: float) -> list[Prior]:
        return [_ABSENT, _ABSENT]


class Proportional(Noise):
    """Gaussian noise with a further part proportional to the body's anomaly."""

    name = "proportional"

    def priors(self, size: float) -> list[Prior]:
        return [self._scatter(size), Prior(1e-3, 1.0, log=True)]

    def guesses(self, rms: float) -> list[tuple[float, ...]]:
        return [(share * rms, fraction) for share in (1, 0.3, 0.03) for fraction in (0.02, 0.2)]

    def deviance(self, residual: Array, body: Array, n: Array) -> Array:
        swelling = np.log1p((n[1] * body) ** 2 / (self.stated + n[0] ** 2))
        return np.concatenate([self.whiten(residual, body, n), np.sqrt(swelling)], axis=-1)


class StudentT(Noise):
    """Heavy tails, with ``nu`` degrees of freedom, so that outliers carry little weight."""

    name = family = "student-t"
    parameters = (SIGMA, Parameter("nu", "", r"\nu", (0.1, 1e4), scale=True))

    def priors(self, size: float) -> list[Prior]:
        # Under 3, a few outliers would sharpen the core, and so make the intervals too narrow.
        return [self._scatter(size), Prior(3.0, 30.0, log=True)]

    def guesses(self, rms: float) -> list[tuple[float, ...]]:
        return [(rms, 15), (0.4 * rms, 4), (0.1 * rms, 3)]

    @staticmethod
    def variance(xp: Namespace, stated: Tensor, body: Tensor, n: Tensor) -> Tensor:
        return stated + n[0] ** 2

    def deviance(self, residual: Array, body: Array, n: Array) -> Array:
        t = self.whiten(residual, body, n)
        return np.sign(t) * np.sqrt((n[1] + 1) * np.log1p(t**2 / n[1]))

    def pointwise(self, residual: Array, body: Array, n: Array) -> Array:
        nu, variance = n[1], self.variance(np, self.stated, body, n)
        constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(np.pi * nu * variance)
        return constant - 0.5 * self.deviance(residual, body, n) ** 2

    def draw(self, rng: np.random.Generator, body: Array, n: Array) -> Array:
        return rng.standard_t(n[1], body.shape) * np.sqrt(self.variance(np, self.stated, body, n))


def normal_density(residual: Array, variance: Array | float) -> Array:
    return -0.5 * (residual**2 / variance + np.log(2 * np.pi * variance))
