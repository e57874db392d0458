"""Metropolis moves that follow a mixture, compiled.

A *jump* draws afresh from the mixture, and so passes between modes. A *glide* picks the component
that a walker is in, and moves a share of the way toward a fresh draw from it (Cotter et al. 2013).
Both leave the mixture unchanged, so they are accepted by the ratio of posterior to mixture. A
*step* is a random walk in that component's shape, which goes on where the mixture fits poorly. A
*kick* moves one coordinate, by as much as the prior is wide. It reaches plateaus that the mixture
does not know, as where the noise has no correlated part.
A move shifts one block of coordinates, and each block has its mixture. Whatever those are, the
walkers' distribution is exactly the tempered posterior.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._digest import digest
from ..._jit import cached_njit
from ..._types import Array
from ...problem.compiled_forward import CompiledForward
from .log_posterior import NO_SUCH_BODY, LogPosterior, log_likelihood, log_prior
from .mixture import FREEDOM, log_density, pick
from .proposals import Packed, mixture_of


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


class ProposalSettings(NamedTuple):
    """How walkers move: for each block, the share of jumps and the length of glides and steps."""

    jumps: Array  # glides and steps divide the rest
    glide: Array
    step: Array
    memory: float  # the correlation between successive deviates
    kicks: float = 0.0  # the other shares are of the moves that this one leaves

    @classmethod
    def first(cls, blocks: int, memory: float) -> "ProposalSettings":
        return cls(np.full(blocks, 0.3), np.full(blocks, 0.5), np.full(blocks, 0.5), memory)

    def tuned(self, tried: Array, accepted: Array) -> "ProposalSettings":
        """From the counts of each kind of move, with a row for each block."""
        shares = (accepted + 0.25) / (tried + 1)
        growth = np.exp(2 * (shares - 0.25))
        return self._replace(
            jumps=np.clip(4 * shares[:, JUMP], 0.1, 0.4),
            glide=np.clip(self.glide * growth[:, GLIDE], 1e-3, 0.9),
            step=np.clip(self.step * growth[:, STEP], 1e-4, 3),
        )


def _score(
    posterior: LogPosterior, forward: CompiledForward, walkers: Walkers, stop: Array
) -> None:
    """Fill in the densities and coefficients of given positions and deviates."""
    for n in range(len(walkers.positions)):
        if stop[0]:
            return
        walkers.log_prior[n] = log_prior(posterior, walkers.positions[n])
        walkers.log_likelihood[n] = log_likelihood(
            posterior, posterior.mix, posterior.named, forward, walkers.deviates[n]
        )
        for j in range(len(posterior.coefficients)):
            walkers.coefficients[n, j] = posterior.coefficients[j]


def _walk(
    rng: np.random.Generator,
    posterior: LogPosterior,
    forward: CompiledForward,
    proposals: Packed,
    settings: ProposalSettings,
    power: float,
    thin: int,
    paths: Walkers,
    length: int,
    stop: Array,
) -> Array:
    """Move each run of ``length`` rows on from its own state, which all its rows hold at first.

    The likelihood is raised to ``power``, and every ``thin``-th state is kept. Returns the counts
    that ``ProposalSettings.tuned`` takes.
    """
    whole, linear, most = paths.positions.shape[1], paths.deviates.shape[1], 0
    for block in range(len(proposals.shapes)):
        most = max(most, proposals.shapes[block, 1])
    trial, deviates = np.empty(whole), np.empty(linear)
    own, white = np.empty(whole), np.empty(whole)  # in a block's coordinates
    shares, distances = np.empty((2, most)), np.empty((2, most))  # of the state and of the trial
    counts, mixture = np.zeros((2, len(settings.jumps), 4)), mixture_of(proposals, np.int64(0))
    now, turn, size, guide = 0, 0, whole, 0.0
    for row in range(len(paths.positions)):
        if row % length:
            for j in range(whole):
                paths.positions[row, j] = paths.positions[row - 1, j]
            for j in range(linear):
                paths.deviates[row, j] = paths.deviates[row - 1, j]
                paths.coefficients[row, j] = paths.coefficients[row - 1, j]
            paths.log_prior[row] = paths.log_prior[row - 1]
            paths.log_likelihood[row] = paths.log_likelihood[row - 1]
        else:
            block, turn = -1, int(len(proposals.turns) * rng.random())
        for _ in range(thin):
            if stop[0]:
                return counts
            turn = turn + 1 if turn + 1 < len(proposals.turns) else 0
            if proposals.turns[turn] != block:
                block = proposals.turns[turn]
                mixture, size = mixture_of(proposals, block), proposals.shapes[block, 0]
                for i in range(size):
                    own[i] = paths.positions[row, proposals.coordinates[block, i]]
                guide = log_density(mixture, own, shares[now], distances[now])
            for j in range(whole):
                trial[j] = paths.positions[row, j]
            level, jumps = rng.random(), settings.jumps[block]
            kind = JUMP if level < jumps else STEP if level > (1 + jumps) / 2 else GLIDE
            k = pick(mixture, mixture.weights if kind == JUMP else shares[now], rng.random())
            if rng.random() < settings.kicks:
                kind, j = KICK, proposals.coordinates[block, int(size * rng.random())]
                reach = _LONGEST_KICK * 0.1 ** (_KICK_DECADES * rng.random())
                trial[j] += reach * rng.standard_normal()
            else:
                jitter = np.exp(2 * rng.random() - 1)
                stay, spread = 1.0, settings.step[block] * jitter
                if kind != STEP:
                    stride = 1.0 if kind == JUMP else min(settings.glide[block] * jitter, 1.0)
                    freedom = FREEDOM if kind == JUMP else FREEDOM + size
                    spread = FREEDOM if kind == JUMP else FREEDOM + distances[now, k]
                    spread = stride * np.sqrt(spread / (2 * rng.standard_gamma(freedom / 2)))
                    stay = np.sqrt(1 - stride**2)
                for i in range(size):
                    white[i] = spread * rng.standard_normal()
                    mean, moved = mixture.means[i, k], proposals.coordinates[block, i]
                    value = mean + stay * (trial[moved] - mean)
                    for j in range(i + 1):
                        value += mixture.roots[i, j, k] * white[j]
                    trial[moved] = value
            for j in range(linear):
                fresh = np.sqrt(1 - settings.memory**2) * rng.standard_normal()
                deviates[j] = settings.memory * paths.deviates[row, j] + fresh

            counts[0, block, kind] += 1
            prior = log_prior(posterior, trial)
            if not prior > -np.inf:
                continue
            likelihood = log_likelihood(
                posterior, posterior.mix, posterior.named, forward, deviates
            )
            if not likelihood > NO_SUCH_BODY:
                continue
            gain = power * (likelihood - paths.log_likelihood[row]) + prior - paths.log_prior[row]
            gain += rng.standard_exponential()
            # Many are refused whatever the mixture's density at the trial, so spare that.
            if kind >= STEP and gain < (np.log(shares[now, k]) if kind == STEP else 0.0):
                continue
            for i in range(size):
                own[i] = trial[proposals.coordinates[block, i]]
            new_guide = log_density(mixture, own, shares[1 - now], distances[1 - now])
            if kind == STEP:
                gain += np.log(shares[1 - now, k] / shares[now, k])
            elif kind != KICK:
                gain += guide - new_guide
            if gain > 0:
                counts[1, block, kind] += 1
                now, guide = 1 - now, new_guide
                paths.log_prior[row], paths.log_likelihood[row] = prior, likelihood
                for j in range(whole):
                    paths.positions[row, j] = trial[j]
                for j in range(linear):
                    paths.deviates[row, j] = deviates[j]
                    paths.coefficients[row, j] = posterior.coefficients[j]
    return counts


@cache
def compiled(has_mixture: bool) -> tuple[Any, Any]:
    """``_score`` and ``_walk``. They release the GIL, so rival fits go in threads.

    Each kind of background has its own, since processes that add to one cache file can spoil it.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    score, walk = (cached_njit(f, digest(f, has_mixture), **options) for f in (_score, _walk))
    return score, walk
