"""Sampling a target by NUTS until it has converged, or has been tried hard enough."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._progress import announce
from ..._types import Array
from ..draws import DIVERGENT, ESS, Draws, Sampling, cost_of_density
from ..evidence import bridged_to_normal
from .compiled import LogDensity
from .nuts import Chains, Nuts
from .target import Target

_THINNEST = 18
_GRADIENT = 3.0  # its cost, in likelihoods


def attempts(
    target: Target,
    options: Sampling,
    rng: np.random.Generator,
    threads: int | None,
    is_doubtful: bool = False,
) -> Iterator[Draws]:
    """Each run in turn. A further one is harder, in coordinates learnt from the last.

    A preview comes first if a rival needs a pilot run anyway, or if its worth ``is_doubtful``.
    """
    problem, name = target.problem, target.problem.name
    nuts = Nuts(options.chains, options.tune, options.draws, options.target_accept)
    nuts = replace(nuts, adaptation=target.adaptation, threads=threads)
    first = target
    target, starts, pilot = explored(first, nuts, rng)
    if is_doubtful and not pilot:
        pilot = _pilot(nuts, target.size).run(LogDensity(target), starts, rng)
    steps, thin = pilot.steps if pilot else 0, 1
    if pilot and (is_doubtful or problem.body.competes) and not problem.standalone:
        yield _as_draws(first, pilot, rng).as_preview()
        steps = 0
    for attempt in range(1, options.retries + 2):
        announce(f"Sampling {name}" + (" again, harder" if attempt > 1 else ""))
        chains = replace(nuts, draws=options.draws * thin).run(LogDensity(target), starts, rng)
        kept = chains.thinned(thin)._replace(steps=steps + chains.steps)
        draws = _as_draws(target, kept, rng)
        health = draws.health
        # A few divergences earn one more try, and only too many earn further ones.
        settled = health.passes(DIVERGENT / 5 if attempt == 1 else DIVERGENT)
        is_last = settled or attempt > options.retries or target.is_hopeless(health)
        is_in_vain = health.least_ess * _THINNEST / thin < 1.3 * ESS  # even for the longest run
        is_last |= attempt > 1 and not health.has_mixed and is_in_vain
        yield replace(
            draws, attempts=attempt, is_last=is_last, is_enough=health.passes() and is_last
        )
        if is_last:
            return
        if not health.has_mixed:
            thin = min(thin * (2 if health.least_ess > ESS else 3), _THINNEST)
        if health.divergences > DIVERGENT / 5 * health.draws:
            nuts = replace(nuts, target_accept=1 - (1 - nuts.target_accept) / 5)
        nuts, steps = replace(nuts, tune=2 * options.tune, most_doublings=7 + attempt), 0
        if target.learns:
            target, starts = target.refitted(_spread_over(chains))
        else:
            starts = kept.points.reshape(-1, target.size)


def explored(
    target: Target, nuts: Nuts, rng: np.random.Generator
) -> tuple[Target, Array, Chains | None]:
    """The target in the coordinates that a short run teaches, points to start at, and that run."""
    density = LogDensity(target)
    starts = _around_centre(density, rng)
    if not target.has_ridge:
        return target, starts, None
    announce(f"Exploring {target.problem.name}")
    chains = _pilot(nuts, density.size).run(density, starts, rng)
    return *target.refitted(_spread_over(chains)), chains


def _pilot(nuts: Nuts, size: int) -> Nuts:
    draws = max(800, 16 * size) // min(nuts.chains, 8)
    return replace(nuts, tune=min(nuts.tune, 150), draws=draws, target_accept=0.85)


def _as_draws(target: Target, chains: Chains, rng: np.random.Generator) -> Draws:
    problem, points, evidence = target.problem, chains.points.reshape(-1, target.size), None
    unpacked = target.unpack(points, rng)
    draws = Draws.of(problem, target.reference, *unpacked, chains.statistics, rng)
    if problem.body.competes or not problem.standalone:
        found = bridged_to_normal(LogDensity(target), chains.points, chains.statistics["lp"], rng)
        evidence = found._replace(log=found.log + draws.log_labellings)
    work = chains.steps * _GRADIENT * cost_of_density(problem)
    return replace(draws, sampler="nuts", work=work, evidence=evidence)


def _spread_over(chains: Chains, most: int = 8000) -> Array:
    points = chains.points.reshape(-1, chains.points.shape[-1])
    return points[:: -(-len(points) // most)]


def _around_centre(density: LogDensity, rng: np.random.Generator) -> Array:
    """Scattered starts, each drawn in until it is about as probable as the centre."""
    points = rng.normal(size=(32, density.size))
    least = density(points[:1] * 0)[0] - 3 * density.size - 5
    for _ in range(30):
        if not (poor := ~(density(points) > least)).any():
            break
        points[poor] /= 2
    return points
