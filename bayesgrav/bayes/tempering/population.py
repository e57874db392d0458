"""Walkers that find the posterior, and the mixture that is learnt from them.

Walkers drawn from the prior are led to the posterior by raising the likelihood's power from 0 to 1
(waste-free sequential Monte Carlo; Dau and Chopin 2022). A mixture of backgrounds is integrated out
all the way. A named noise model is held at the MAP's meanwhile, and then freed.

A chain sticks where the posterior is far above the mixture, so the mixture also learns from walks
that start at such states, and at the extremes of each coordinate. One more body than the data
support is faint and anywhere, or fits a bump in the noise, or shares another's anomaly. So its
walkers start from the draws of one body fewer, each with a faint body added, and from the MAP.
"""

from collections.abc import Sequence
from concurrent.futures import CancelledError
from copy import copy
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from ..._types import Array
from ...problem.compiled_forward import CompiledForward
from ...problem.priors import Box
from ...problem.space import NoSuchBody
from ...solvers.fit import Fit
from ..draws import Evidence, cost_of_density
from .binning import binned
from .labels import Labels
from .log_posterior import NO_SUCH_BODY, LogPosterior
from .moves import ProposalSettings, Walkers, compiled
from .proposals import Proposals, blocks_of

_KEPT = 0.4  # the share of its effective size that the population keeps at each rise in power
_MOST_STAGES = 300
_WALKERS_PER_DIMENSION = 10
_STAGE_LENGTH, _STAGE_THIN = 10, 2
_SPREADING_STAGES = 5
_MOST_SETTLING, _SETTLED = 12, 0.7
_ROUND_LENGTH, _ROUND_THIN, _MOST_ROUNDS = 20, 3, 8
_KICKS, _FIRST_KICKS = 0.2, 8  # their share of the moves, and their number when the noise is freed
_COVERED = 5.0  # the most by which the log of the posterior over the mixture may exceed its usual
_BINS = 12
_TAILS = ((0.0, 0.15), (0.15, 0.3), (0.85, 1.0))  # the least sizes may be those of no body
_REMEMBERED = 6  # times the states of one round
_MISSED = 10.0  # in log-likelihood, by which the MAP must top all walkers to count as missed


class Population:
    """``starts`` are points near the posterior, if any are known."""

    def __init__(
        self,
        best: Fit,
        rng: np.random.Generator,
        stop: Array,
        starts: Array | None,
    ) -> None:
        self.best, self.rng, self.stop = best, rng, stop
        problem, posterior = best.problem, LogPosterior.of(best).with_noise(best.noise)
        self.peak = posterior.positions_of(problem.point(best.values))
        self.starts = None if starts is None else posterior.positions_of(starts)
        self.labels = self._labels(posterior, starts)
        self.posterior, self.forward = self.labels.binding(posterior), CompiledForward.of(problem)
        self.count = _WALKERS_PER_DIMENSION * max(self.breadth, 4)
        self._held = self.posterior
        self.score, self._walk = compiled(posterior.mix is not None)
        is_close = posterior.is_gaussian and not (
            problem.background.mixture and any(p.given for p in problem.background.priors.values())
        )  # whether fresh deviates are about as good as the last
        self.settings = ProposalSettings.first(len(problem.parts) + 2, 0.0 if is_close else 0.9)
        self.proposals: Any = None
        self.seen: Walkers | None = None
        self.work = 0.0
        self.log_share = self.share_error = 0.0  # of the ranges, in which such sources can exist

    @property
    def size(self) -> int:
        return len(self.posterior.free)

    @property
    def breadth(self) -> int:
        """The number of coordinates that must be learnt together: at most those of two bodies."""
        bodies = sorted(map(len, blocks_of(self.best.problem, self.posterior)[1:]))
        return sum(bodies[-2:]) or self.size

    @property
    def _cost(self) -> float:
        return cost_of_density(self.best.problem, len(self.posterior.data))

    @property
    def _moves_per_cost(self) -> float:
        """How many of the proposals' moves cost as much as one of the whole position."""
        problem, blocks = self.best.problem, len(self.proposals.blocks)
        share = min(2.4 / blocks, 1) if blocks > 1 else 1
        return self._cost / cost_of_density(problem, len(self.posterior.data), share)

    def _labels(self, posterior: LogPosterior, starts: Array | None) -> Labels:
        """A body is firm if its starts lie close together, or else if its anomaly is large."""
        problem, values = self.best.problem, self.best.values
        if starts is None:
            curves = (p.gravity(np, p.own(values), problem.stations) for p in problem.parts)
            return Labels.of(problem, posterior.free, self.peak, np.std([*curves], axis=1))
        scatter = problem.box.fraction(np, starts).std(axis=0)
        firmness = np.array([-scatter[part.in_point].sum() for part in problem.parts])
        return Labels.of(
            problem, posterior.free, np.median(posterior.positions_of(starts), axis=0), firmness
        )

    # Moving walkers

    def scored(self, positions: Array) -> Walkers:
        count, linear = len(positions), len(self.posterior.coefficients)
        deviates = self.rng.normal(size=(count, linear))
        empty = np.zeros((count, linear)), np.zeros(count), np.zeros(count)
        walkers = Walkers(np.ascontiguousarray(positions), deviates, *empty)
        self.score(self.posterior, self.forward, walkers, self.stop)
        self._spend(count * self._cost)
        return walkers

    def walked(self, starts: Walkers, length: int, thin: int, power: float = 1.0) -> Walkers:
        """The path from each start, end to end. The moves are tuned only once they are done.

        Between two of its states lies the work of ``thin`` moves of the whole position.
        """
        count, moves = len(starts.positions), round(thin * self._moves_per_cost)
        paths = starts.take(np.repeat(np.arange(count), length))
        model = self.posterior, self.forward, self.proposals.packed(), self.settings
        counts = self._walk(self.rng, *model, power, moves, paths, length, self.stop)
        self._spend(count * length * thin * self._cost)
        self.settings = self.settings.tuned(*counts)
        return paths

    def take_work(self) -> float:
        """That done since it was last asked."""
        work, self.work = self.work, 0.0
        return work

    def _spend(self, work: float) -> None:
        self.work += work
        if self.stop[0]:
            raise CancelledError

    def _learn(self, positions: Array, components: int = 6) -> None:
        blocks = blocks_of(self.best.problem, self.posterior)
        self.proposals = Proposals.fitted(blocks, positions, components, self.rng)

    def _resampled(self, weights: Array, count: int) -> Array:
        """Systematically, which keeps every mode in proportion."""
        levels = (self.rng.random() + np.arange(count)) / count
        return np.minimum(np.searchsorted(np.cumsum(weights), levels), len(weights) - 1)

    def some_of(self, walkers: Walkers, count: int) -> Walkers:
        return walkers.take(self.rng.choice(len(walkers.positions), count))

    # Reaching the posterior

    def found_modes(self) -> Walkers:
        """Walkers in each mode that was found, though not yet in the modes' proportions."""
        self.posterior = binned(self._held, self.best) or self._held  # until the noise is freed
        self.settings = self.settings._replace(kicks=0.0)
        walkers = self._from_prior()
        (top,) = self.scored(self.labels.applied(self.peak[None])).log_likelihood
        if self.starts is None:
            walkers = self._tempered(walkers)
            needs_peak = top >= walkers.log_likelihood.max(initial=-np.inf) + _MISSED
        else:
            walkers = self.scored(self.labels.applied(self.starts))
            better = np.argsort(-walkers.log_likelihood)[: len(self.starts) // 2]
            walkers, needs_peak = self._spread(walkers.take(better), self.count), top > NO_SUCH_BODY
        if needs_peak:
            walkers = walkers.joined(self._about_the_peak(top))
        if not self.best.problem.background.mixture:
            walkers = self._with_free_noise(walkers)
        self.settings = self.settings._replace(kicks=_KICKS / (1 if self.posterior.named else 2))
        return self._settled(walkers)

    def far_out(self, turn: int, usual: Walkers) -> list[Walkers]:
        """States about as probable as the ``usual``, from one tail of an open-ended size's prior.

        The posterior may have a light arm there, which tempering from the whole prior loses. Each
        ``turn`` searches another tail.
        """
        problem, held = self.best.problem, self._held
        sizes = [problem.parameters[problem.searched[i]] for i in held.free]
        open_ended = [j for j, size in enumerate(sizes) if size.open_ended and size.scale]
        if not open_ended:
            return []
        j, levels = open_ended[-1 - turn // 3 % len(open_ended)], np.array(_TAILS[turn % 3])
        (low, high), box = problem.slots[held.free[j]].fraction_at(levels), held.box.copy()
        box[:2, j] = box[0, j] + low * box[1, j], (high - low) * box[1, j]
        search = copy(self)
        search.posterior, search.work = held.own()._replace(box=box), 0.0
        search.settings = self.settings._replace(kicks=0.0)
        try:
            found = search._tempered(search._from_prior()).positions
        except NoSuchBody:
            return []
        finally:
            self.work += search.work
        found[:, j] = ndtri((low + (high - low) * ndtr(found[:, j])).clip(1e-12, 1 - 1e-12))
        noise = self.some_of(usual, len(found)).positions[:, found.shape[1] :]
        states = self.scored(np.hstack([found, noise]))
        least = np.quantile(usual.log_prior + usual.log_likelihood, 0.01)
        return [states.take(states.log_prior + states.log_likelihood > least)]

    def _from_prior(self) -> Walkers:
        wanted, batches, tried = self.count * _STAGE_LENGTH, list[Walkers](), 0
        while (found := sum(len(batch.positions) for batch in batches)) < wanted:
            if tried > 200 * wanted:
                if found > self.count:
                    break
                raise NoSuchBody.of(self.best.problem.parts)
            drawn = self.posterior.prior_positions(self.best, self.rng, wanted)
            batch = self.scored(self.labels.applied(drawn))
            batches.append(batch.take(batch.log_likelihood != NO_SUCH_BODY))
            tried += wanted
        self.log_share = float(np.log(found / tried)) + self.best.problem.log_rock_share
        self.share_error = float(np.sqrt((1 - found / tried) / found))
        return Walkers.joined(*batches)

    def _tempered(self, walkers: Walkers) -> Walkers:
        """From draws of the prior. None are left if each needs a contrast that no rock has."""
        if not np.isfinite(walkers.log_likelihood).any():
            return walkers.take(slice(0))
        power, components = 0.0, min(self.breadth, 6)
        for stage in range(_MOST_STAGES + 1):
            likelihood, rest = walkers.log_likelihood, 1 - power
            rise = rest if stage == _MOST_STAGES else next_rise(likelihood, rest)
            power = 1.0 if rise == rest else power + rise
            weights = softmax(rise * likelihood)
            self._learn(walkers.positions[self._resampled(weights, len(weights))], components)
            starts = walkers.take(self._resampled(weights, self.count))
            walkers = self.walked(starts, _STAGE_LENGTH, _STAGE_THIN, power)
            if power == 1:
                break
        return walkers

    def _about_the_peak(self, top: float) -> Walkers:
        """Walkers that fill the MAP's own mode, whose width is not known beforehand."""
        widths = 10 ** self.rng.uniform(-7, -1, (4 * self.count, 1))
        near = self.peak + widths * self.rng.normal(size=(len(widths), self.size))
        walkers = self.scored(self.labels.applied(np.vstack([self.peak, near])))
        order = np.argsort(-walkers.log_likelihood)
        good = max(np.sum(walkers.log_likelihood > top - self.size), 1)
        return self._spread(walkers.take(order[:good]), self.count // 3)

    def _spread(self, walkers: Walkers, count: int) -> Walkers:
        for _ in range(_SPREADING_STAGES):
            self._learn(walkers.positions)
            walkers = self.walked(self.some_of(walkers, count), _STAGE_LENGTH, _STAGE_THIN)
        return walkers

    def _with_free_noise(self, walkers: Walkers) -> Walkers:
        """The same walkers with noise parameters about the MAP's."""
        held = self.size
        self.posterior = self.labels.binding(LogPosterior.of(self.best))
        box = Box(*self.posterior.box).row(slice(held, None))
        noise = self.best.noise[self.posterior.free[held:] - self.posterior.noise_start]
        centre = ndtri(box.fraction(np, noise).clip(0.002, 0.998))
        jitter = self.rng.normal(0, 0.06, (len(walkers.positions), len(centre)))
        walkers = self.scored(np.hstack([walkers.positions, centre + jitter]))
        walkers = walkers.take(walkers.log_likelihood > NO_SUCH_BODY)
        self._learn(walkers.positions, 1)
        settings, self.settings = self.settings, self.settings._replace(kicks=1.0)
        walkers = self.walked(walkers, 1, _FIRST_KICKS)
        self.settings = settings
        return walkers

    def _settled(self, walkers: Walkers) -> Walkers:
        self._learn(walkers.positions)
        for _ in range(_MOST_SETTLING):
            before = self._free_energy(walkers)
            walkers = self.walked(self.some_of(walkers, self.count), _STAGE_LENGTH, _STAGE_THIN)
            self._learn(walkers.positions)
            if self._free_energy(walkers) < before + _SETTLED:
                break
        return walkers

    def _free_energy(self, walkers: Walkers) -> float:
        """Roughly the log evidence of the region that they fill. It rises until they settle."""
        return float(np.median(self.excess(walkers)))

    # Learning its shape

    def adapted(
        self, walkers: Walkers, others: Sequence[Walkers], attempt: int, effort: float
    ) -> Walkers:
        """The walkers after further walks, from which the mixture is learnt until it covers them.

        Chains stick where the posterior is far above the mixture, as along a thin arm of it. So a
        third of the walks start from such states, which also count for more. Another third start
        far out in some coordinate, and follow any arm there by small moves. ``others`` are states
        that other populations reached, and ``effort`` scales the number of rounds.
        """
        seen = walkers.joined(*others, *([self.seen] if self.seen else []))
        components, third = min(self.breadth + 12 * attempt, 6 * self.size), self.count // 3
        fewest, walk = effort * self.breadth * attempt / 4, (_ROUND_LENGTH, _ROUND_THIN)
        # After the first attempt, it learns from the walks of all populations, and needs fewer.
        for done in range(round(max(fewest, 2) if attempt > 1 else effort * _MOST_ROUNDS)):
            excess, rarity = self.excess(seen), _rarity(seen.positions)
            stuck = seen.take(self._resampled(undersampled(excess), third))
            fresh = self.walked(self.some_of(walkers, third).joined(stuck), *walk)
            usual_moves = self.settings
            self.settings = usual_moves._replace(
                jumps=0 * usual_moves.jumps,
                kicks=0.0,
                step=usual_moves.step / 2,
                glide=usual_moves.glide / 2,
            )
            fresh = fresh.joined(self.walked(seen.take(self._resampled(rarity, third)), *walk))
            self.settings = usual_moves
            walkers, new = fresh.take(slice(third * _ROUND_LENGTH)), self.excess(fresh)
            usual, high = np.median(new[: third * _ROUND_LENGTH]), np.quantile(new, 0.995)
            room = min(len(excess), _REMEMBERED * len(new))
            kept = self._resampled((rarity + 2 / len(rarity)) / 3, room)
            seen, excess = seen.take(kept).joined(fresh), np.r_[excess[kept], new]
            neglected = seen.positions[self._resampled(undersampled(excess), len(excess) // 4)]
            self._learn(np.vstack([seen.positions, neglected]), components)
            if done + 1 >= fewest and high - usual < _COVERED:
                break
        self.seen = seen
        return walkers

    def completed(self, found: Evidence) -> Evidence:
        """The evidence, from the integral of the compiled density over one labelling."""
        constant = sum(o.constant.sum() for o in self.best.problem.observations)
        log = found.log + self.labels.log_copies - self.log_share + constant
        return Evidence(float(log), float(np.hypot(found.error, self.share_error)))

    def excess(self, walkers: Walkers) -> Array:
        """The log of the posterior over the mixture."""
        guide = self.proposals.log_densities(walkers.positions)
        return walkers.log_prior + walkers.log_likelihood - guide


def _rarity(positions: Array) -> Array:
    """Weights that favour the states in the thinly filled parts of any coordinate's histogram."""
    shares = (positions - positions.min(axis=0)) / (np.ptp(positions, axis=0) + 1e-300)
    bins = np.minimum(shares * _BINS, _BINS - 1).astype(int)
    weights = np.sum([1 / np.bincount(column)[column] for column in bins.T], axis=0)
    return weights / weights.sum()


def undersampled(excess: Array) -> Array:
    """Weights that favour the states where the posterior is far above the mixture."""
    return softmax(np.minimum(excess, np.quantile(excess, 0.97)))


def next_rise(log_likelihood: Array, most: float) -> float:
    """The rise in power that leaves the wanted effective size, by bisection of its log."""
    finite = log_likelihood[np.isfinite(log_likelihood)]
    finite, low, high = finite - finite.max(), np.log(most) - 60, np.log(most)

    def is_gentle(log_rise: float) -> bool:
        weights = np.exp(np.exp(log_rise) * finite)
        return bool(weights.sum() ** 2 / (weights @ weights) >= _KEPT * len(finite))

    if is_gentle(high):
        return most
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if is_gentle(middle) else (low, middle)
    return float(np.exp(low))
