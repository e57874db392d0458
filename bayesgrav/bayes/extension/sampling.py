"""The posterior with added terms: the compiled density of ``tempering``, plus theirs.

Each chain has a population of its own, which seeks the modes in two ways. One tempers the added
terms into the plain posterior. The other tempers them into the prior, and then the likelihood, and
so finds a mode that only the added terms make likely.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ..._progress import announce
from ..._types import Array
from ...solvers.fit import Fit
from ..draws import Draws, Evidence, Health, Sampling, cost_of_density
from ..evidence import pooled
from ..tempering import moves
from ..tempering.log_posterior import NO_SUCH_BODY, LogPosterior
from ..tempering.population import Population
from .terms import Terms
from .walkers import ADDED, LIKELIHOOD, States, Walkers, log_normal

_PATHS = 50  # that make up a chain
_MOVES, _GROWTH = 4000, 2.5  # of a first chain, for each coordinate; and from one to the next
_MOST_BATCHES = 100
_CALL = 2e-4  # the work of one call of the added terms


class _Chain:
    """A row of coordinates holds a position, its deviates, and the added unknowns."""

    walkers: Walkers

    def __init__(self, population: Population, terms: Terms) -> None:
        self.population, self.terms, self.best = population, terms, population.best
        self.posterior = population.labels.binding(LogPosterior.of(self.best))
        self.ends = np.cumsum(
            [len(self.posterior.free), len(self.posterior.coefficients), terms.size]
        )
        self.states: States | None = None

    def _scored(self, x: Array) -> tuple[moves.Walkers, Array]:
        population, count = self.population, len(x)
        positions, deviates, own = map(np.ascontiguousarray, np.split(x, self.ends[:2], axis=1))
        empty = np.zeros(deviates.shape), np.zeros(count), np.zeros(count)
        plain = moves.Walkers(positions, deviates, *empty)
        population.score(self.posterior, population.forward, plain, population.stop)
        population.work += _CALL + count * cost_of_density(self.best.problem)
        if population.stop[0]:
            raise CancelledError
        return plain, own

    def unpack(self, x: Array) -> tuple[Array, Array, Array, Array]:
        plain, own = self._scored(x)
        return *self.posterior.unpack(self.best, plain.positions, plain.coefficients), own

    def density(self, x: Array) -> Array:
        """The added unknowns set out as standard normal, which the added terms then take back."""
        (plain, own), logs = self._scored(x), np.zeros((len(x), 3))
        logs[:, 0] = plain.log_prior + log_normal(x[:, self.ends[0] :])
        logs[:, LIKELIHOOD] = plain.log_likelihood
        if (rows := (plain.log_prior > -np.inf) & (plain.log_likelihood > NO_SUCH_BODY)).any():
            model = self.posterior.unpack(
                self.best, plain.positions[rows], plain.coefficients[rows]
            )
            logs[rows, ADDED] = self.terms.log_density(*model, own[rows]) - log_normal(own[rows])
        logs[~(rows & np.isfinite(logs).all(axis=1))] = -np.inf
        return logs

    def _filled(self, known: Array) -> States:
        """Those that are possible, once the coordinates after these are drawn."""
        rest = self.population.rng.normal(size=(len(known), self.ends[2] - known.shape[1]))
        x = np.hstack([known, rest])
        return States(x, self.density(x)).possible()

    def _from_prior(self) -> States:
        population, batches = self.population, list[States]()
        while len(batches) < _MOST_BATCHES and sum(len(batch.x) for batch in batches) < 1000:
            positions = self.posterior.prior_positions(self.best, population.rng, 1000)
            batches.append(self._filled(population.labels.applied(positions)))
        return States.joined(*batches)

    def _guided(self, states: States) -> Array:
        """All but the deviates that the added terms do not feel."""
        guided, some = (
            np.ones(self.ends[2], bool),
            states.take(slice(None, None, len(states.x) // 50 + 1)),
        )
        for j in range(*self.ends[:2]):
            moved = some.x.copy()
            moved[:, j] = self.population.rng.normal(size=len(moved))
            plain = self._scored(moved)[0]
            changed = self.density(moved)[:, ADDED] != some.logs[:, ADDED]
            guided[j] = (changed & (plain.log_likelihood > NO_SUCH_BODY)).any()
        return guided

    def _searched(self) -> States:
        plain = self.population.found_modes()
        near, far = self._filled(np.c_[plain.positions, plain.deviates]), self._from_prior()
        if not len(near.joined(far).x):
            raise self.terms.impossible()
        if self.states is None:
            self.walkers = Walkers(
                self.density, self._guided(near.joined(far)), self.population.rng
            )
        ways = (near, [ADDED]), (far, [ADDED, LIKELIHOOD])
        return States.joined(*(self.walkers.tempered(s, *logs) for s, logs in ways if len(s.x)))

    def run(self, attempt: int, draws: int) -> tuple[States, Evidence]:
        """Attempt 0 is a preview. From the third on, the modes are sought again."""
        known = [self.states] if self.states else []
        known += [self._searched()] if attempt > 2 or not known else []
        walkers, length = self.walkers, -(-draws // _PATHS)
        components = min(walkers.size + 6 * attempt, 6 * walkers.size)
        self.states = walkers.settled(States.joined(*known), components)
        total = _MOVES * walkers.size * _GROWTH ** (attempt - 1)
        thin = max(round(total / max(draws, 1000)), 3) if attempt else 3
        starts = walkers.walked(walkers.some_of(self.states, _PATHS), 1, 3 * thin)
        paths = walkers.walked(starts, length, thin).take(slice(draws))
        self.states = self.states.joined(paths)
        return paths, self.population.completed(walkers.evidence(paths))


def attempts(
    best: Fit,
    options: Sampling,
    rng: np.random.Generator,
    stop: Array,
    extend: Any,
    starts: Array | None = None,
    is_doubtful: bool = False,
) -> Iterator[Draws]:
    """Ever longer runs. If the fit's worth ``is_doubtful``, two populations preview it first."""
    name, count, terms = best.problem.name, options.chains, Terms(best, extend)
    announce(f"Tempering {name} with the added terms")
    runners = [_Chain(Population(best, own, stop, starts), terms) for own in rng.spawn(count)]

    def run(attempt: int, chains: Sequence[int]) -> Draws:
        pairs = zip(runners, chains, strict=False)
        paths, evidences = zip(
            *(own.run(attempt, n * options.draws) for own, n in pairs), strict=True
        )
        draws = _as_draws(runners[0], States.joined(*paths), count, rng)
        work = sum(runner.population.take_work() for runner in runners)
        return replace(draws, sampler="tempering", work=work, evidence=pooled(evidences))

    if is_doubtful:
        yield run(0, [count // 2, count - count // 2]).as_preview()
    for attempt in range(1, options.retries + 2):
        announce(f"Sampling {name}" + (" for longer" if attempt > 1 else ""))
        draws = run(attempt, [1] * count)
        is_last = attempt > options.retries
        yield replace(draws, attempts=attempt, is_last=is_last, is_enough=draws.health.passes())


def _as_draws(runner: _Chain, states: States, chains: int, rng: np.random.Generator) -> Draws:
    best, terms, (point, trend, noise, own) = runner.best, runner.terms, runner.unpack(states.x)
    density = states.logs.sum(axis=1).reshape(chains, -1)
    statistics = {"lp": density, "diverging": np.zeros(density.shape, bool)}
    draws = Draws.of(best.problem, best.values, point, trend, noise, statistics, rng)
    variables, extras = terms.variables(point, trend, noise, own), {}
    for name, dims in terms.user.dims.items() if terms.user else ():
        rows = variables[name].reshape(*density.shape, *variables[name].shape[1:])
        axes = [(dims[i] if dims else None) or f"{name}_dim_{i}" for i in range(rows.ndim - 2)]
        extras[name] = xr.DataArray(rows.copy(), dims=("chain", "draw", *axes))
    named = {
        k: variables[k] if k in variables and k not in extras else v for k, v in draws.named.items()
    }

    # The added terms may hold the background back, so it is judged too where they read it.
    judged = {k: 1.0 * v.values.ravel() for k, v in extras.items() if v.ndim == 2}
    judged |= {k: v for k, v in named.items() if terms.reads_background and k.startswith("trend_")}
    health = draws.health
    if judged := {k: v for k, v in judged.items() if np.ptp(v) and len(np.unique(v)) > 50}:
        more = Health.of(judged, statistics["diverging"])
        worst = max(health.r_hat, more.r_hat), min(health.ess, more.ess)
        health = Health(*worst, min(health.ess_tail, more.ess_tail), 0, health.draws)
    return replace(draws, named=named, extras=extras, health=health)
