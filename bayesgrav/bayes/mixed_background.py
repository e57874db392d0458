"""The mixture of backgrounds as PyMC variables.

Its choices are discrete, and a trend's term may be exactly 0, so NUTS could not move in them. But
their posterior given the bodies is known. So the sampler moves in standard normal deviates that
draw from it, as it moves in the logit of a bounded variable. In those, the model's density is the
likelihood summed over the mixture, times that of the deviates.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform

from .._types import Array, Tensor
from ..problem.background import Background
from ..problem.geology import Geology
from ..problem.mixture import Mixture
from .background_state import STATE, log_over_normal, state_of

_LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)


def background_variables(
    background: Background, anomaly: Tensor, sigma: Tensor
) -> tuple[list[Tensor], list[Tensor]]:
    """The trend's coefficients and all the noise parameters.

    Their prior does not depend on the ``anomaly`` or on ``sigma``. Only their deviates read those.
    """
    mixture = _mixture_of(background)
    size = len(background.terms) + 2

    def draw(*_: Any, rng: Any = None, size: Any = None) -> Array:
        count = int(np.prod(size or ()))
        noise = mixture.draw_noise(rng, count)
        trend = background.draw_trend(rng, count) * mixture.kept_terms(noise[:, 3])
        return state_of(mixture, trend, noise).reshape(*(size or ()), -1)

    def logp(state: Tensor, *_: Tensor) -> Tensor:
        kept = pt.as_tensor(mixture.kept)[_choices(state)[1]]
        return _log_prior(mixture, state) + log_over_normal(pt, background, state, kept)

    state = pm.CustomDist(
        STATE,
        background.survey.g - anomaly,
        sigma,
        np.r_[background.trend_mean * mixture.kept[0], 0, 0],
        random=draw,
        logp=logp,
        support_point=lambda variable, size, residual, sigma, usual: usual,
        signature="(n),(),(k)->(k)",
        shape=(size,),
        default_transform=_Deviates(mixture),
        class_name="Background",
    )
    trend = [
        pt.constant(float(prior.low)) * pt.as_tensor(mixture.kept)[_choices(state)[1], i]
        if prior.is_fixed
        else pm.Deterministic(term.name, state[i])
        for i, (term, prior) in enumerate(
            zip(background.terms, background.trend_priors, strict=True)
        )
    ]
    rest = zip(background.noise.parameters[1:], _noise(mixture, state, sigma)[1:], strict=True)
    return trend, [sigma, *(pm.Deterministic(parameter.name, v) for parameter, v in rest)]


def geology_readings(
    name: str, background: Background, mean: Tensor, noise: Sequence[Tensor], **options: Any
) -> Tensor:
    """Normal, with the covariance of white noise and other geology, but for the outliers."""
    model = _mixture_of(background).noise

    def draw(mean: Tensor, noise: Tensor, size: Tensor) -> Tensor:
        white = pm.Normal.dist(0, noise[0], size=mean.shape)
        modes = pm.Normal.dist(0, np.sqrt(model.modes.values))
        return mean + (white + noise[1] * (modes @ model.modes.vectors)) / model.weight

    return pm.CustomDist(
        name,
        mean,
        pt.stack(noise[:3]),
        dist=draw,
        logp=lambda value, mean, noise: _log_likelihood(model, value - mean, noise),
        signature="(n),(k)->(n)",
        class_name="GeologyNormal",
        **options,
    )


class _Deviates(Transform):
    """The last two choose the outliers and then the component, and the others draw the trend."""

    name = "deviates"
    ndim_supp = 1

    def __init__(self, mixture: Mixture) -> None:
        self.mixture = mixture

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Only a start is ever asked for, and the middle of the posterior is the best one."""
        return pt.zeros_like(value)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        residual, sigma, _ = inputs[-3:]
        logs = self.mixture.log_joint(pt, residual, sigma)
        odds = pt.exp(logs - logs.max())
        outliers = _picked(odds.sum(axis=1), value[-2])
        at = outliers, _picked(odds[outliers], value[-1])
        choices = pt.stack(at).astype(float)
        if not len(self.mixture.trend.basis):
            return choices
        trend = self.mixture.trend_given(pt, residual, sigma, at, value[:-2])
        return pt.concatenate([trend, choices])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """The deviates' density over that of the state which they draw, by Bayes' rule."""
        mixture, state, (residual, sigma, _) = (
            self.mixture,
            self.backward(value, *inputs),
            inputs[-3:],
        )
        left = residual - pt.sum(state[:-2, None] * mixture.trend.basis, axis=0)
        likelihood = _log_likelihood(mixture.noise, left, _noise(mixture, state, sigma))
        marginal = pt.logsumexp(mixture.log_joint(pt, residual, sigma))
        posterior = _log_prior(mixture, state) + likelihood - marginal
        return -pt.sum(value**2 / 2 + _LOG_ROOT_TAU) - posterior


def _mixture_of(background: Background) -> Mixture:
    if not background.mixture:
        raise ValueError(f"The noise model {background.noise.name} is no mixture.")
    return background.mixture


def _picked(odds: Tensor, deviate: Tensor) -> Tensor:
    level = odds.sum() * pt.erfc(-deviate / np.sqrt(2)) / 2
    return pt.minimum(pt.sum(pt.cumsum(odds) < level), odds.shape[0] - 1)


def _choices(state: Tensor) -> tuple[Tensor, Tensor]:
    return state[-2].astype("int64"), state[-1].astype("int64")


def _noise(mixture: Mixture, state: Tensor, sigma: Tensor) -> list[Tensor]:
    ratio, terms = (
        pt.as_tensor(1.0 * a)[_choices(state)[1]] for a in (mixture.ratios, mixture.terms)
    )
    return [sigma, sigma * ratio, state[-2], terms]


def _log_prior(mixture: Mixture, state: Tensor) -> Tensor:
    """With normal priors on the terms that are there."""
    at, trend = _choices(state), mixture.trend
    sd = np.where(trend.sd, trend.sd, 1)
    each = ((state[:-2] - trend.mean) / sd) ** 2 / 2 + np.log(sd) + _LOG_ROOT_TAU
    counts = pt.as_tensor(mixture.kept * (trend.sd > 0))[at[1]]
    return pt.as_tensor(mixture.log_prior)[at] - pt.sum(counts * each)


def _log_likelihood(model: Geology, residual: Tensor, noise: Tensor) -> Tensor:
    """``Geology.log_likelihood``. ``noise`` holds sigma, the geology's RMS and the outliers."""
    sigma, geology, outliers = noise[0], noise[1], noise[2]
    vectors, lost, data = model.modes.vectors, model.suspects, residual * model.weight / sigma
    excess, modes = (geology / sigma) ** 2 * model.modes.values, pt.dot(vectors, data)
    shrink = excess / (1 + excess)
    squares, volume = pt.sum(data**2) - pt.sum(shrink * modes**2), pt.sum(pt.log1p(excess))
    if len(lost):  # each outlier's reading is integrated out, and a uniform one put in its place
        is_lost, spikes = pt.arange(len(lost)) < outliers, vectors[:, lost].T
        precision = np.eye(len(lost)) - is_lost * is_lost[:, None] * pt.dot(
            shrink * spikes, spikes.T
        )
        root = pt.linalg.cholesky(precision)
        pull = is_lost * (data[lost] - pt.dot(spikes, shrink * modes))
        squares -= pt.sum(pt.linalg.solve_triangular(root, pull, lower=True) ** 2)
        volume += 2 * pt.sum(is_lost * pt.log(pt.diag(root) * model.weight[lost]))
    constant = (len(model.weight) - outliers) * (pt.log(sigma) + _LOG_ROOT_TAU)
    constant += outliers * np.log(2 * model.scales.span) - np.log(model.weight).sum()
    return -(squares + volume) / 2 - constant
