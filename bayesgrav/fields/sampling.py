"""Hamiltonian Monte Carlo (Neal 2011) for a field source, with all walkers in step.

Moving them together makes each gradient a few large matrix products. The mass matrix is the
Gauss–Newton curvature, averaged over the walkers, and it is held once tuning ends. A chain is
several walkers end to end.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._progress import announce
from .._types import Array
from ..bayes.draws import DIVERGENT, ESS, Draws, Sampling
from ..solvers.fit import Fit
from .coordinates import Coordinates, inverse_root
from .forces import force
from .gibbs import NoiseMoves, Sweep, move_spectrum
from .posterior import LogPosterior

_MOST_STEPS = 40  # of a path, on average
_LOST = 1000.0  # the error in energy from which a path has diverged
_DIVERGENCE_COSTS = 4.0  # in rejections, as the step size is tuned
_WINDOWS = (0.1, 0.3, 0.6)  # of the tuning, at which the coordinates are learnt again
_MANY_MODES = 350  # beyond which the walls of many nodes turn a path, and a long one gains little
_SMALL = 300_000  # entries of a kernel under which NumPy's calls, not its sums, take the time


def attempts(best: Fit, options: Sampling, rng: np.random.Generator) -> Iterator[Draws]:
    """A run from the mode ``best``, carried on thinned or in smaller steps until it converges."""
    posterior = LogPosterior(best.problem, np.float32)
    in_chain = max((16 if posterior.kernel.size < _SMALL else 8) // options.chains, 1)
    walkers = _Walkers(posterior, best, options.chains * in_chain, options.target_accept, rng)
    walkers.tune(options.tune)
    thin, rows = 1, list[dict[str, Array]]()
    for attempt in range(1, options.retries + 2):
        length = -(-options.draws // in_chain)
        while len(rows) < length * thin:
            announce(f"Sampling {best.problem.name}", len(rows), length * thin)
            rows.append(walkers.move())
        draws = _as_draws(walkers, rows[thin - 1 :: thin], options, best.values)
        health = draws.health
        is_hopeless = attempt > 1 and health.least_ess < ESS / 10
        is_last = health.passes() or attempt > options.retries or is_hopeless
        yield replace(draws, attempts=attempt, is_last=is_last, is_enough=health.passes())
        if is_last:
            return
        if health.divergences > DIVERGENT * health.draws:
            walkers.step_size, rows = 0.6 * walkers.step_size, []
        if not health.has_mixed:
            thin *= 2 if health.least_ess > ESS / 2 else 3
        walkers.work = 0.0


def _as_draws(
    walkers: "_Walkers", rows: list[dict[str, Array]], options: Sampling, reference: Array
) -> Draws:
    length = len(rows) * len(walkers.u) // options.chains

    def chains(name: str) -> Array:
        by_walker = np.stack([row[name] for row in rows], axis=1)
        return by_walker.reshape(options.chains, length, *by_walker.shape[2:])[:, : options.draws]

    statistics = {name: chains(name) for name in rows[0]}
    point, trend, noise = (np.concatenate(statistics.pop(k)) for k in ("point", "trend", "noise"))
    problem = walkers.posterior.problem
    draws = Draws.of(problem, reference, point, trend, noise, statistics, walkers.rng)
    return replace(draws, sampler="hmc", work=walkers.work)


class _Walkers:
    def __init__(
        self,
        posterior: LogPosterior,
        best: Fit,
        count: int,
        target_accept: float,
        rng: np.random.Generator,
    ) -> None:
        self.posterior, self.rng, self.target_accept = posterior, rng, target_accept
        self.moves = NoiseMoves(posterior, best.noise, count)
        self.sweep = Sweep(posterior.spectral)
        self.step_size, self.work = 0.1, 0.0
        self.duration = 3.0 if len(posterior.modes) > _MANY_MODES else 5.0  # in posterior sds
        self.u = np.tile(posterior.coordinates(best.point, best.trend), (count, 1))
        self._learn_coordinates(1)
        self._scatter()

    def _scatter(self) -> None:
        """Spread out from the mode, as far as each stays about as probable as a draw would be."""
        pull = force(self.posterior.problem.background.noise, self.moves.noise)
        own, size = self.coordinates, self.posterior.size
        w = own.of(self.u, self.posterior.at(self.u).response.anomaly)
        least = own.with_gradient(w, pull)[0] - size - 5
        offsets = self.rng.normal(size=w.shape) @ own.root
        for share in [*[0.5] * 10, 0.0, 0.0]:
            density, _, state = own.with_gradient(w + offsets, pull)
            if (density > least).all():
                break
            offsets[~(density > least)] *= share
        self.u, self.anomaly = state.u, state.response.anomaly

    def _learn_coordinates(self, count: int) -> None:
        """From the curvature at so many of the walkers."""
        posterior, modes, noise = self.posterior, self.posterior.of_modes, self.moves.noise
        if len(posterior.spectral):
            plain, first = posterior.centred(np.zeros(modes.stop), self.u[:1])
            root = inverse_root(plain.curvature(plain.at(first), noise[0]))
            resolved = 1 - np.sum(root[:, modes] ** 2, axis=0)
            self.posterior, self.u = posterior.centred(resolved.clip(0, 1), self.u)
        self.coordinates = Coordinates(self.posterior, self.u[:count], noise)

    def tune(self, moves: int) -> None:
        windows, since = {round(share * moves) for share in _WINDOWS}, 0
        for move in range(moves):
            announce(f"Tuning the sampler of the {self.posterior.problem.name}", move, moves)
            if move in windows:
                self._learn_coordinates(len(self.u) // (2 if move < moves / 2 else 1))
                since = 0
            learning = 1.5 / (1 + (since := since + 1)) ** 0.5
            row = self.move(learning)
            accepted = max(
                np.mean(row["acceptance_rate"] - _DIVERGENCE_COSTS * row["diverging"]), 0.5
            )
            self.step_size *= np.exp(learning * (accepted - self.target_accept))

    @np.errstate(all="ignore")
    def move(self, learning: float = 0.0) -> dict[str, Array]:
        """One path of each walker, and then a step of its noise."""
        posterior, rng, count = self.posterior, self.rng, len(self.u)
        coordinates, root = self.coordinates, self.coordinates.root
        pull = force(posterior.problem.background.noise, self.moves.noise)
        steps = int(
            np.ceil(min(self.duration / self.step_size, _MOST_STEPS) * rng.uniform(0.5, 1.5))
        )
        size = self.step_size * rng.uniform(0.4, 1.2, (count, 1))  # small ones free a stuck walker
        w, momentum = coordinates.of(self.u, self.anomaly), rng.normal(size=self.u.shape)
        first, gradient, before = coordinates.with_gradient(w, pull)
        energy = np.vecdot(momentum, momentum) / 2 - first
        for step in range(steps):
            momentum += (size / (1 if step else 2)) * (gradient @ root.T)
            w = w + size * (momentum @ root)
            density, gradient, after = coordinates.with_gradient(w, pull)
        momentum += size / 2 * (gradient @ root.T)
        error = np.nan_to_num(np.vecdot(momentum, momentum) / 2 - density - energy, nan=np.inf)
        is_taken = (-error > np.log(rng.uniform(size=count)))[:, None]
        anomaly = np.where(is_taken, after.response.anomaly, before.response.anomaly)
        state = before._replace(
            u=np.where(is_taken, after.u, before.u),
            residual=np.where(is_taken, after.residual, before.residual),
            response=before.response._replace(anomaly=anomaly),
        )
        self.u, self.anomaly = self.moves(state, rng, learning), anomaly
        if len(posterior.spectral):
            self.u = move_spectrum(posterior, self.u, self.sweep, rng, learning)
        self.work += (steps + 1) * (
            2e-4 + 1e-10 * count * (posterior.kernel.size + 2 * root.matrix.size)
        )
        point, trend = posterior.models(self.u)
        return {
            "point": point,
            "trend": trend,
            "noise": self.moves.noise.copy(),
            "diverging": error > _LOST,
            "energy": energy + np.where(is_taken[:, 0], error, 0),
            "lp": np.where(is_taken[:, 0], density, first),
            "n_steps": np.full(count, steps),
            "step_size": size[:, 0],
            "acceptance_rate": np.exp(-np.maximum(error, 0)),
        }


def in_words(tree: Any) -> Iterator[str]:
    """How a posterior was sampled, if there is one."""
    if run := tree and tree.attrs:
        how = "NUTS (Hoffman and Gelman 2014)"
        if run.get("sampler") == "hmc":
            how = "Hamiltonian Monte Carlo (Neal 2011) and Gibbs steps for the background"
        yield (
            f"For the posterior, {run['chains']} chains of {run['draws']} draws were taken by "
            f"{how}, with R-hat "
            f"{run['r_hat']:.3f}, a least ESS of {run['ess']:.0f} and {run['divergences']} "
            "divergences."
        )
