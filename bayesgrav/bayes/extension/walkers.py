"""Many Metropolis walkers that move in step, for a density that is computed in NumPy.

They use the moves of ``tempering.moves``, each accepted by the whole density. Tempering only finds
the modes. The jumps then weigh those, and the evidence is bridged to the mixture that guides them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from ..._types import Array
from ..draws import Evidence
from ..evidence import bridge
from ..tempering.mixture import FREEDOM, Mixture
from ..tempering.population import next_rise, undersampled

LIKELIHOOD, ADDED = 1, 2
"""The columns of a density's logs, after that of the prior."""

_MOST_STAGES = 300
_LENGTH, _THIN = 10, 2
_MOST_ROUNDS, _SETTLED = 12, 0.3
_WHOLE = np.ones(3)


class States(NamedTuple):
    """Rows of coordinates, and of the logs of their prior, likelihood and added terms."""

    x: Array
    logs: Array

    def take(self, rows: Any) -> "States":
        return States(self.x[rows], self.logs[rows])

    def joined(self, *others: "States") -> "States":
        return States(*map(np.concatenate, zip(self, *others, strict=True)))

    def possible(self) -> "States":
        return self.take(np.isfinite(self.logs).all(axis=1))


def log_normal(x: Array) -> Array:
    """Of rows of standard normal deviates."""
    return -np.sum(x**2 + np.log(2 * np.pi), axis=1) / 2


class Walkers:
    """``density`` gives the logs of rows of coordinates, which are all −inf where any is.

    The coordinates that are not ``guided`` must have standard normal priors, and move by those.
    """

    mixture: Mixture

    def __init__(
        self, density: Callable[[Array], Array], guided: Array, rng: np.random.Generator
    ) -> None:
        self.density, self.guided, self.rng = density, guided, rng
        self.size = int(guided.sum())
        self.count = 12 * max(self.size, 5)

    def scored(self, x: Array) -> States:
        return States(x, self.density(x))

    def some_of(self, states: States, count: int, weights: Array | None = None) -> States:
        return states.take(self.rng.choice(len(states.x), count, p=weights))

    def learn(self, states: States, components: int = 6) -> None:
        self.mixture = Mixture.fitted(states.x[:, self.guided], components, self.rng, 1)

    def walked(self, starts: States, length: int, thin: int, powers: Array = _WHOLE) -> States:
        """The path from each start, end to end, with each log multiplied by its power."""
        rng, guided, (x, logs), kept = self.rng, self.guided, starts, []
        moves = self._jump, self._glide, self._step, self._jump, self._glide, self._kick
        for step in range(length * thin):
            trial, memory = x.copy(), rng.choice([0.0, 0.9, 1.0])
            trial[:, guided], gain = moves[step % len(moves)](x[:, guided])
            fresh = rng.normal(size=(len(x), len(guided) - self.size))
            trial[:, ~guided] = memory * x[:, ~guided] + np.sqrt(1 - memory**2) * fresh
            gain += log_normal(x[:, ~guided]) - log_normal(trial[:, ~guided])
            new = self.density(trial)
            with np.errstate(invalid="ignore"):  # 0 × inf, which is then refused
                taken = gain + (new - logs) @ powers + rng.exponential(size=len(x)) > 0
            x, logs = np.where(taken[:, None], trial, x), np.where(taken[:, None], new, logs)
            if (step + 1) % thin == 0:
                kept.append((x, logs))
        return States(*(np.concatenate(np.stack(rows, 1)) for rows in zip(*kept, strict=True)))

    # Each move returns its trials, and the log of the way back's density over the way there's.

    def _by_mixture(self, x: Array, trial: Array) -> tuple[Array, Array]:
        return trial, self.mixture.log_densities(x) - self.mixture.log_densities(trial)

    def _jump(self, x: Array) -> tuple[Array, Array]:
        return self._by_mixture(x, self.mixture.draw(self.rng, len(x)))

    def _glide(self, x: Array) -> tuple[Array, Array]:
        mixture, rng = self.mixture, self.rng
        own = mixture.labels(np.ascontiguousarray(x), rng)
        offset, stride = x.T - mixture.means[:, own], 0.1 ** rng.random(len(x))
        distance = np.sum(np.einsum("ijn,jn->in", mixture.inverse_roots[..., own], offset) ** 2, 0)
        spread = stride * np.sqrt((FREEDOM + distance) / rng.chisquare(FREEDOM + self.size, len(x)))
        shift = (np.sqrt(1 - stride**2) - 1) * offset + spread * self._shaped(own)
        return self._by_mixture(x, x + shift.T)

    def _step(self, x: Array) -> tuple[Array, Array]:
        shapes = self.rng.choice(len(self.mixture.weights), len(x), p=self.mixture.weights)
        reach = 3 / np.sqrt(self.size) * 0.05 ** self.rng.random(len(x))
        return x + (reach * self._shaped(shapes)).T, np.zeros(len(x))

    def _kick(self, x: Array) -> tuple[Array, Array]:
        which = self.rng.integers(self.size, size=(len(x), 1)) == np.arange(self.size)
        reach = 2 * 1e-3 ** self.rng.random((len(x), 1)) ** 2
        return x + which * reach * self.rng.normal(size=x.shape), np.zeros(len(x))

    def _shaped(self, components: Array) -> Array:
        white = self.rng.normal(size=(self.size, len(components)))
        return np.einsum("ijn,jn->in", self.mixture.roots[..., components], white)

    # Reaching the posterior

    def tempered(self, states: States, *columns: int) -> States:
        """From states that have felt none of these logs, raise the power of each in turn to 1."""
        powers = _WHOLE.copy()
        powers[[*columns]] = 0.0
        for column in columns:
            for stage in range(_MOST_STAGES, -1, -1):
                logs, rest = states.logs[:, column], 1 - powers[column]
                rise = next_rise(logs, rest) if stage else rest
                powers[column] += rise
                weights = softmax(rise * logs)
                self.learn(self.some_of(states, len(weights), weights))
                starts = self.some_of(states, self.count, weights)
                states = self.walked(starts, _LENGTH, _THIN, powers)
                if rise == rest:
                    break
        return states

    def settled(self, states: States, components: int) -> States:
        """The states after walks, from which the mixture is learnt until it gains no more."""
        self.learn(states, components)
        for done in range(_MOST_ROUNDS):
            before, earlier = np.median(self.excess(states)), states
            states = self.walked(self.some_of(states, self.count), 2 * _LENGTH, _THIN + 1)
            excess = self.excess(states)
            neglected = self.some_of(states, len(excess) // 4, undersampled(excess))
            self.learn(
                states.joined(neglected, self.some_of(earlier, len(excess) // 2)), components
            )
            if done and np.median(self.excess(states)) < before + _SETTLED:
                break
        return states

    def excess(self, states: States) -> Array:
        """The log of the density over the mixture's."""
        guide = self.mixture.log_densities(states.x[:, self.guided])
        return states.logs.sum(axis=1) - guide - log_normal(states.x[:, ~self.guided])

    def evidence(self, paths: States) -> Evidence:
        """The log of the density's integral. The mixture must not have been learnt from these."""
        fresh = self.rng.normal(size=paths.x.shape)
        fresh[:, self.guided] = self.mixture.draw(self.rng, len(fresh))
        return bridge(self.excess(paths)[None], self.excess(self.scored(fresh)))
