"""Metropolis moves that follow a mixture, compiled.

A *jump* draws afresh from the mixture, and so passes between modes. A *glide* picks the component
that a walker is in, and moves a share of the way toward a fresh draw from it (Cotter et al. 2013).
Both leave the mixture unchanged, so they are accepted by the ratio of posterior to mixture. A
*step* is a random walk in that component's shape, which goes on where the mixture fits poorly. A
*kick* moves one coordinate, by as much as the prior is wide. It reaches plateaus that the mixture
does not know, as where the noise has no correlated part.
Whatever the mixture, the walkers' distribution is exactly the tempered posterior.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._jit import cached_njit
from ..._types import Array
from ...problem.machine import Machine
from .landscape import NO_SUCH_BODY, Landscape, log_likelihood, log_prior
from .mixture import FREEDOM, Mixture, log_density, pick


class Walkers(NamedTuple):
    """A row for each state."""

    positions: Array
    deviates: Array
    coefficients: Array
    log_prior: Array
    log_likelihood: Array

    def take(self, rows: Any) -> "Walkers":
        return Walkers(*(np.ascontiguousarray(field[rows]) for field in self))

    def joined(self, *others: "Walkers") -> "Walkers":
        return Walkers(*map(np.concatenate, zip(self, *others, strict=True)))


JUMP, GLIDE, STEP, KICK = range(4)
_LONGEST_KICK, _KICK_DECADES = 2.0, 1.0


class Gait(NamedTuple):
    """How walkers move: the shares of some moves, and the typical lengths of glides and steps."""

    jumps: float = 0.3
    steps: float = 0.3
    glide: float = 0.5
    step: float = 0.5
    memory: float = 0.0  # the correlation between successive deviates
    kicks: float = 0.0  # the other shares are of the moves that this one leaves

    def tuned(self, accepted: Array) -> "Gait":
        """From the share of each kind of move that was accepted."""
        glide, step = np.array([self.glide, self.step]) * np.exp(
            2 * (accepted[[GLIDE, STEP]] - 0.25)
        )
        jumps = float(np.clip(4 * accepted[JUMP], 0.1, 0.4))
        glide, step = float(np.clip(glide, 1e-3, 0.9)), float(np.clip(step, 1e-4, 3))
        return self._replace(jumps=jumps, steps=(1 - jumps) / 2, glide=glide, step=step)


def _score(land: Landscape, machine: Machine, walkers: Walkers, stop: Array) -> None:
    """Fill in the densities and coefficients of given positions and deviates."""
    for n in range(len(walkers.positions)):
        if stop[0]:
            return
        walkers.log_prior[n] = log_prior(land, walkers.positions[n])
        walkers.log_likelihood[n] = log_likelihood(land, machine, walkers.deviates[n])
        for j in range(len(land.coefficients)):
            walkers.coefficients[n, j] = land.coefficients[j]


def _walk(
    rng: np.random.Generator,
    land: Landscape,
    machine: Machine,
    mixture: Mixture,
    gait: Gait,
    power: float,
    thin: int,
    paths: Walkers,
    length: int,
    stop: Array,
) -> Array:
    """Move each run of ``length`` rows on from its own state, which all its rows hold at first.

    The likelihood is raised to ``power``, and every ``thin``-th state is kept. Returns the share
    of each kind of move that was accepted.
    """
    size, linear, count = paths.positions.shape[1], paths.deviates.shape[1], len(mixture.weights)
    trial, deviates, white = np.empty(size), np.empty(linear), np.empty(size)
    shares, distances = np.empty((2, count)), np.empty((2, count))  # of the state and of the trial
    tried, accepted = np.full(4, 1e-9), np.zeros(4)
    for row in range(len(paths.positions)):
        if row % length:
            for j in range(size):
                paths.positions[row, j] = paths.positions[row - 1, j]
            for j in range(linear):
                paths.deviates[row, j] = paths.deviates[row - 1, j]
                paths.coefficients[row, j] = paths.coefficients[row - 1, j]
            paths.log_prior[row] = paths.log_prior[row - 1]
            paths.log_likelihood[row] = paths.log_likelihood[row - 1]
        else:
            now = 0
            guide = log_density(mixture, paths.positions[row], shares[now], distances[now])
        for _ in range(thin):
            if stop[0]:
                return accepted
            level = rng.random()
            kind = JUMP if level < gait.jumps else STEP if level > 1 - gait.steps else GLIDE
            k = pick(mixture.weights if kind == JUMP else shares[now], rng.random())
            if rng.random() < gait.kicks:
                kind = KICK
                for i in range(size):
                    trial[i] = paths.positions[row, i]
                reach = _LONGEST_KICK * 0.1 ** (_KICK_DECADES * rng.random())
                trial[int(size * rng.random())] += reach * rng.standard_normal()
            else:
                jitter = np.exp(2 * rng.random() - 1)
                stay, spread = 1.0, gait.step * jitter
                if kind != STEP:
                    stride = 1.0 if kind == JUMP else min(gait.glide * jitter, 1.0)
                    freedom = FREEDOM if kind == JUMP else FREEDOM + size
                    spread = FREEDOM if kind == JUMP else FREEDOM + distances[now, k]
                    spread = stride * np.sqrt(spread / (2 * rng.standard_gamma(freedom / 2)))
                    stay = np.sqrt(1 - stride**2)
                for i in range(size):
                    white[i] = spread * rng.standard_normal()
                    mean = mixture.means[i, k]
                    value = mean + stay * (paths.positions[row, i] - mean)
                    for j in range(i + 1):
                        value += mixture.roots[i, j, k] * white[j]
                    trial[i] = value
            for j in range(linear):
                fresh = np.sqrt(1 - gait.memory**2) * rng.standard_normal()
                deviates[j] = gait.memory * paths.deviates[row, j] + fresh

            tried[kind] += 1
            prior = log_prior(land, trial)
            likelihood = log_likelihood(land, machine, deviates) if prior > -np.inf else prior
            if not likelihood > NO_SUCH_BODY:
                continue
            gain = power * (likelihood - paths.log_likelihood[row]) + prior - paths.log_prior[row]
            gain += rng.standard_exponential()
            # Many are refused whatever the mixture's density at the trial, so spare that.
            if kind >= STEP and gain < (np.log(shares[now, k]) if kind == STEP else 0.0):
                continue
            new_guide = log_density(mixture, trial, shares[1 - now], distances[1 - now])
            if kind == STEP:
                gain += np.log(shares[1 - now, k] / shares[now, k])
            elif kind != KICK:
                gain += guide - new_guide
            if gain > 0:
                accepted[kind] += 1
                now, guide = 1 - now, new_guide
                paths.log_prior[row], paths.log_likelihood[row] = prior, likelihood
                for j in range(size):
                    paths.positions[row, j] = trial[j]
                for j in range(linear):
                    paths.deviates[row, j] = deviates[j]
                    paths.coefficients[row, j] = land.coefficients[j]
    for kind in range(4):
        accepted[kind] /= tried[kind]
    return accepted


@cache
def compiled() -> tuple[Any, Any]:
    """``_score`` and ``_walk``. They release the GIL, so rival fits go in threads."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    return cached_njit(_score, **options), cached_njit(_walk, **options)
