"""Gibbs steps for the background and the spectrum, which alternate with the Hamiltonian ones."""

from collections.abc import Callable, Iterable

import numpy as np

from .._types import Array
from ..problem.mixture import Mixture
from .posterior import LogPosterior, Quantiles, State

_SWEEPS = 3
_LATTICE = 12  # values of sigma that are weighed at a time
_AT_A_TIME = 8  # walkers whose mixture of backgrounds is drawn afresh, which costs several steps


class Sweep:
    """A Metropolis step in each of these columns in turn, whose size is tuned by ``learning``."""

    def __init__(self, columns: Iterable[int]) -> None:
        self.steps = dict.fromkeys(columns, 0.5)

    def __call__(
        self, density: Callable[[Array], Array], u: Array, rng: np.random.Generator, learning: float
    ) -> Array:
        u, now = u.copy(), density(u)
        for column, step in self.steps.items():
            tried = u.copy()
            tried[:, column] += step * rng.normal(size=len(u))
            is_taken = (then := density(tried)) - now > np.log(rng.uniform(size=len(u)))
            u[is_taken], now[is_taken] = tried[is_taken], then[is_taken]
            self.steps[column] *= np.exp(learning * (is_taken.mean() - 0.44))
        return u


def move_spectrum(
    posterior: LogPosterior, u: Array, sweep: Sweep, rng: np.random.Generator, learning: float
) -> Array:
    """New sds for the modes. The field stays as it is, so the data have no say."""
    modes, scalars, u = posterior.of_modes, u[:, posterior.of_scalars], u.copy()

    def gains(logs: Array) -> Array:
        return np.exp(logs + posterior.centring * (posterior.reference - logs))

    field = u[:, modes] * gains(posterior.log_sds(scalars))

    def density(scalars: Array) -> Array:
        logs = posterior.log_sds(scalars)
        return -np.sum(logs + (field / np.exp(logs)) ** 2 / 2, axis=1) - np.sum(scalars**2, 1) / 2

    for _ in range(_SWEEPS):
        scalars = sweep(density, scalars, rng, learning)
    u[:, posterior.of_scalars], u[:, modes] = scalars, field / gains(posterior.log_sds(scalars))
    return u


class NoiseMoves:
    """``noise`` has the noise parameters of each walker."""

    def __init__(self, posterior: LogPosterior, noise: Array, walkers: int) -> None:
        self.posterior, self.background = posterior, posterior.problem.background
        priors = self.background.sampled_noise_priors(noise)
        self.sweep = Sweep([i for i, prior in enumerate(priors) if not prior.is_fixed])
        self.noise = np.tile(noise, (walkers, 1))
        if not self.background.mixture:
            self.quantiles = Quantiles(priors)
            self.u = np.tile(self.quantiles.inverse(noise), (walkers, 1))
            self.noise = self.quantiles(self.u)[0]

    def __call__(self, state: State, rng: np.random.Generator, learning: float) -> Array:
        """Move the noise, and return the walkers' coordinates, whose trend may have moved too."""
        if mixture := self.background.mixture:
            return self._draw_backgrounds(mixture, state, rng)
        model, anomalies = self.background.noise, state.response.anomaly.astype(float)

        def density(u: Array) -> Array:
            rows = zip(state.residual, anomalies, self.quantiles(u)[0], strict=True)
            return np.array([model.log_likelihood(*row) for row in rows]) - np.vecdot(u, u) / 2

        self.u = self.sweep(density, self.u, rng, learning)
        self.noise = self.quantiles(self.u)[0]
        return state.u

    def _draw_backgrounds(self, mixture: Mixture, state: State, rng: np.random.Generator) -> Array:
        """Sigma from a lattice through its present value, and then the rest given sigma."""
        posterior, u = self.posterior, state.u.copy()
        residuals = self.background.survey.g - state.response.anomaly
        for i in rng.permutation(len(u))[:_AT_A_TIME]:
            residual, sigma, (low, high) = residuals[i], self.noise[i, 0], mixture.range
            if low < high:
                gap = rng.uniform(0.3, 1) * max(len(residual) ** -0.5, 0.07)
                sigmas = sigma * np.exp(gap * (np.arange(_LATTICE) - rng.integers(_LATTICE)))
                sigmas = sigmas[(low <= sigmas) & (sigmas <= high) | (sigmas == sigma)]
                logs = mixture.log_joint(np, residual, sigmas[:, None, None])
                logs = np.logaddexp.reduce(logs.reshape(len(sigmas), -1), axis=1)
                logs += mixture.sigma.log_value_density(np, sigmas) + np.log(sigmas)
                sigma = sigmas[np.argmax(logs + rng.gumbel(size=len(logs)))]
            trend, self.noise[i] = mixture.draw_given(residual, sigma, rng)
            u[i, posterior.of_trend] = posterior.trend_coordinates(trend)
        return u
