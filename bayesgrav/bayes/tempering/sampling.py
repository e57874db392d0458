"""Tempering finds the modes, and Markov chains that jump between them then sample the posterior.

A mixture fitted to a population of walkers shapes the moves of a few long chains. Only those chains
are kept, so R-hat and ESS mean what they do for any others. The evidence comes from bridging the
chains to the mixture.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._progress import announce
from ..._types import Array
from ...solvers.fit import Fit
from ..draws import ESS, Draws, Evidence, Health, Sampling
from ..evidence import bridge
from .moves import Walkers
from .population import Population

_USUAL = 4000  # draws of all chains; where fewer are asked for, the mixture is learnt less well
_THINNEST = 400
_OF_SEVERAL = 2  # bodies' own mixtures are soon learnt, so work goes from lessons to the chains
_NEARLY = ESS / 3  # chains with this ESS are carried on; poorer ones need a better mixture


def attempts(
    best: Fit,
    options: Sampling,
    rng: np.random.Generator,
    threads: int | None,
    stop: Array,
    starts: Array | None = None,
) -> Iterator[Draws]:
    """A brief run, by which a hopeless rival shows itself, and then ever longer ones."""
    name, count = best.problem.name, options.chains
    announce(f"Tempering {name}")
    population = Population(best, rng, threads, stop, starts)
    walkers, effort = population.arrived(), min(max(count * options.draws / _USUAL, 0.5), 1)
    chains = population.walked(population.some_of(walkers, count), options.draws, round(1 / effort))
    yield _as_draws(population, chains, count).as_preview()

    thin, times = max(round(population.size * 6000 / max(count * options.draws, _USUAL)), 2), 1
    several = _OF_SEVERAL if len(population.guides.blocks) > 1 else 1
    thin *= several
    for attempt in range(1, options.retries + 2):
        announce(f"Sampling {name}" + (" for longer" if attempt > 1 else ""))
        if times > 1:
            chains, thin = _carried_on(population, chains, count, thin, times)
        else:
            lessons = int(np.clip(thin // (4 * several**2), 3, 16))
            walkers = population.studied(walkers, 8 + 12 * attempt, lessons, effort)
            chains = population.walked(population.some_of(walkers, count), options.draws, thin)
        draws = _as_draws(population, chains, count)
        is_last = draws.health.passes() or attempt > options.retries
        yield replace(draws, attempts=attempt, is_last=is_last)
        if is_last:
            return
        if (times := _lengthening(draws.health, thin)) == 1:
            longer = np.clip(2 * ESS / max(draws.health.least_ess, 1), 1.3, 1 + attempt)
            thin, walkers = min(int(np.ceil(thin * longer)), _THINNEST), walkers.joined(chains)


def _lengthening(health: Health, thin: int) -> int:
    """How many times as long the same chains may have to be, or 1 if that would not serve."""
    if health.least_ess < _NEARLY or health.r_hat > 1.03 or 2 * thin > _THINNEST:
        return 1
    return max(int(np.ceil(1.3 * ESS / health.least_ess)), 2)


def _carried_on(
    population: Population, chains: Walkers, count: int, thin: int, times: int
) -> tuple[Walkers, int]:
    """The chains made up to ``times`` as long, with as many draws as before, and their thinning."""
    rows = np.arange(len(chains.positions)).reshape(count, -1)
    length = rows.shape[1]
    for step in range(2, times + 1):
        more = population.walked(chains.take(rows[:, -1]), length, thin)
        rows = np.hstack([rows, rows.size + np.arange(count * length).reshape(count, -1)])
        chains = chains.joined(more)
        kept = chains.take(rows[:, step - 1 :: step].ravel())
        if step == times or _unweighed(population, kept, count).health.passes():
            break
    return kept, thin * step


def _unweighed(population: Population, chains: Walkers, count: int) -> Draws:
    best = population.best
    unpacked = population.land.unpack(best, chains.positions, chains.coefficients)
    density = (chains.log_prior + chains.log_likelihood).reshape(count, -1)
    statistics = {"lp": density, "diverging": np.zeros(density.shape, bool)}
    return Draws.of(best.problem, best.values, *unpacked, statistics, population.rng)


def _as_draws(population: Population, chains: Walkers, count: int) -> Draws:
    problem, draws = population.best.problem, _unweighed(population, chains, count)
    fresh = population.scored(population.guides.draw(population.rng, len(draws.point)))
    found = bridge(population.excess(chains).reshape(count, -1), population.excess(fresh))
    constant = problem.drilling.constant.sum() if problem.drilling else 0.0
    log = found.log + population.labels.log_copies - population.log_share + constant
    evidence = Evidence(float(log), float(np.hypot(found.error, population.share_error)))
    work, population.work = population.work, 0.0
    return replace(draws, sampler="tempering", work=work, evidence=evidence)
