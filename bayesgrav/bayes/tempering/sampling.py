"""Tempering finds the modes, and Markov chains that jump between them then sample the posterior.

Each chain has a population of walkers of its own, to which the mixture that shapes its moves is
fitted. So a mode that one population misses shows in R-hat, and in the error of the evidence. In a
further run, each mixture also learns what the other chains found. Only the chains are kept. The
evidence comes from bridging each to its mixture.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..._progress import announce
from ..._runtime import cores
from ..._types import Array
from ...solvers.fit import Fit
from ..draws import Draws, Evidence, Sampling
from ..evidence import bridge, pooled
from .moves import Walkers, compiled
from .population import Population

_USUAL = 1000  # draws of a chain; where fewer are asked for, the mixture is learnt less well
_MOVES = 1800  # of a first chain, for each coordinate
_INDEPENDENT = 0.6  # the ESS, as a share of the draws, beyond which more moves add little
_MOST_DRAWS = 8000  # to which a chain grows, unless the user set its length
_PREVIEW_THIN = 4
_SECOND_COSTS = 1.3  # times the first attempt, which had the modes to find
_GROWTH = 2.5  # of a chain's length, from one attempt to the next


class _Chain:
    """A population, and the chain that it guides."""

    def __init__(self, population: Population, draws: int) -> None:
        self.population, self.draws = population, draws
        self.effort = min(max(draws / _USUAL, 0.5), 1)
        self.walkers: Walkers | None = None
        self.chain: Walkers | None = None

    def preview(self, chains: int) -> tuple[Walkers, Evidence]:
        population = self.population
        self.walkers, length = population.found_modes(), max(self.draws // _PREVIEW_THIN, 50)
        paths = population.walked(population.some_of(self.walkers, chains), length, _PREVIEW_THIN)
        return paths, self._evidence(paths, chains)

    def far_out(self, turn: int) -> list[Walkers]:
        self.walkers = self.walkers or self.population.found_modes()
        return self.population.far_out(turn, self.chain or self.walkers)

    def sampled(
        self, attempt: int, draws: int, others: Sequence[Walkers]
    ) -> tuple[Walkers, Evidence]:
        """A longer chain, by a richer mixture. From the third on, the prior is searched again.

        The last chain's draws are dropped, since it may have stuck where this mixture will not.
        """
        population, earlier = self.population, self.chain
        known = [walkers for walkers in (self.walkers, earlier) if walkers]
        known += [population.found_modes()] if attempt > 2 else []
        self.walkers = population.adapted(Walkers.joined(*known), others, attempt, self.effort)
        moves = _MOVES * population.size * max(0.8 * _GROWTH ** (attempt - 1), 1)
        thin = max(round(moves / max(draws, _USUAL)), 2)
        start = earlier.take([-1]) if earlier else population.some_of(self.walkers, 1)
        self.chain = population.walked(start, draws, thin)
        return self.chain, self._evidence(self.chain, 1)

    def _evidence(self, paths: Walkers, chains: int) -> Evidence:
        population = self.population
        fresh = population.scored(population.proposals.draw(population.rng, len(paths.positions)))
        own, others = population.excess(paths).reshape(chains, -1), population.excess(fresh)
        return population.completed(bridge(own, others))


def attempts(
    best: Fit,
    options: Sampling,
    rng: np.random.Generator,
    threads: int | None,
    stop: Array,
    starts: Array | None = None,
    is_doubtful: bool = False,
) -> Iterator[Draws]:
    """Ever longer runs. If the fit's worth ``is_doubtful``, two populations preview it first."""
    name, count = best.problem.name, options.chains
    announce(f"Tempering {name}")
    compiled(bool(best.problem.background.mixture))  # before threads could each make one
    runners = [
        _Chain(Population(best, own, stop, starts), options.draws) for own in rng.spawn(count)
    ]

    def each[T](step: Callable[..., T], *arguments: Sequence) -> list[T]:
        # With spare threads, no core idles while one waits for the interpreter or for the others.
        with ThreadPoolExecutor(threads or 2 * cores()) as pool:
            return list(pool.map(step, runners, *arguments))

    def run(step: Callable[..., tuple[Walkers, Evidence]], *arguments: Sequence) -> Draws:
        chains, evidences = zip(*each(step, *arguments), strict=True)
        draws = _as_draws(runners[0].population, Walkers.joined(*chains), count, rng)
        work = sum(runner.population.take_work() for runner in runners)
        return replace(draws, sampler="tempering", work=work, evidence=pooled(evidences))

    if is_doubtful:
        yield run(_Chain.preview, [count // 2, count - count // 2]).as_preview()
    length = options.draws
    for attempt in range(1, options.retries + 2):
        announce(f"Sampling {name}" + (" for longer" if attempt > 1 else ""))
        known = [own for runner in runners for own in (runner.chain, runner.population.seen) if own]
        turns = range((attempt - 1) * count, attempt * count)
        far = each(_Chain.far_out, turns) if attempt <= 2 else []
        others = [[*known, *(states for found in far for states in found)]] * count
        draws = run(_Chain.sampled, [attempt] * count, [length] * count, others)
        health, may_grow = draws.health, options.draws == Sampling.draws
        is_full = not may_grow and health.least_ess > _INDEPENDENT * len(draws.point)
        is_last = attempt > options.retries or is_full
        draws = replace(draws, attempts=attempt, growth=_SECOND_COSTS if attempt == 1 else 2.0)
        yield replace(draws, is_last=is_last, is_enough=health.passes())
        if is_last:
            return
        if may_grow and health.passes():  # so it is a far tail that needs more draws
            length = min(round(_GROWTH * length), _MOST_DRAWS)


def _as_draws(
    population: Population, chains: Walkers, count: int, rng: np.random.Generator
) -> Draws:
    best = population.best
    unpacked = population.posterior.unpack(best, chains.positions, chains.coefficients)
    density = (chains.log_prior + chains.log_likelihood).reshape(count, -1)
    statistics = {"lp": density, "diverging": np.zeros(density.shape, bool)}
    return Draws.of(best.problem, best.values, *unpacked, statistics, rng)
