"""Sampling a target until it has converged, or has been tried hard enough."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._runtime import announce
from .._types import Array
from .compiled import LogDensity
from .nuts import Chains, run_nuts
from .target import Target

R_HAT, ESS = 1.01, 400
DIVERGENT = 0.005
"""A fit is flagged above this share of divergences, and tried again above a fifth of it."""

_THINNEST = 18


@dataclass(frozen=True)
class Sampling:
    """A retry runs longer (and is thinned) if mixing was poor, and steps smaller if it diverged."""

    chains: int = 4
    draws: int = 1000
    tune: int = 400
    target_accept: float = 0.92
    retries: int = 3

    def __post_init__(self) -> None:
        for name, least, most in [
            ("chains", 2, 64),
            ("draws", 50, 100_000),
            ("tune", 50, 100_000),
            ("target_accept", 0.5, 0.999),
            ("retries", 0, 5),
        ]:
            if not least <= (value := getattr(self, name)) <= most:
                raise InputError(f"The setting {name} must be from {least} to {most}, not {value}.")


class Health(NamedTuple):
    """The worst R-hat and the least bulk ESS of any parameter, and the divergences."""

    r_hat: float
    ess: float
    divergences: int
    draws: int

    def passes(self, divergent: float = DIVERGENT) -> bool:
        mixed = self.r_hat <= R_HAT and self.ess >= ESS
        return mixed and self.divergences <= divergent * self.draws

    @classmethod
    def of(cls, named: Mapping[str, Array], diverging: Array) -> "Health":
        from arviz_stats.base import array_stats

        draws = np.array(list(named.values())).reshape(-1, *diverging.shape)
        r_hat = np.nan_to_num(array_stats.rhat(draws), nan=99.0, posinf=99.0).max()
        ess = np.nan_to_num(array_stats.ess(draws)).min()
        return cls(float(r_hat), float(ess), int(diverging.sum()), diverging.size)


class Run[T: Target](NamedTuple):
    target: T
    density: LogDensity
    chains: Chains
    named: dict[str, Array]
    health: Health
    attempts: int


def converge[T: Target](
    target: T,
    describe: Callable[[T, Array], dict[str, Array]],
    options: Sampling,
    rng: np.random.Generator,
    threads: int | None,
    label: str,
    adaptation: str = "low_rank",
) -> Run[T]:
    """Sample, and retry harder in coordinates learnt from the last try.

    ``describe`` turns rows of v into the named quantities by which convergence is judged.
    """
    density = LogDensity(target)
    starts = _around_centre(density, rng)
    thin, accept = 1, options.target_accept
    if target.has_ridge:
        announce(f"Exploring {label}")
        target, starts = target.refitted(_pilot(density, starts, options, rng, threads))
        density = LogDensity(target)
    for attempt in range(options.retries + 1):
        announce(f"Sampling {label}" + (" again, harder" if attempt else ""))
        chains = run_nuts(
            density,
            starts,
            int(rng.integers(2**63)),
            chains=options.chains,
            tune=options.tune * min(attempt + 1, 2),
            draws=options.draws * thin,
            target_accept=accept,
            threads=threads,
            # On a curved ridge, a short path turns back long before the ridge's end.
            depths=(3 if attempt else target.least_depth, 7 + attempt),
            adaptation=adaptation,
        )
        diverging = chains.statistics["diverging"].reshape(options.chains, -1, thin).any(axis=2)
        statistics = {k: v[:, thin - 1 :: thin] for k, v in chains.statistics.items()}
        chains = Chains(chains.points[:, thin - 1 :: thin], statistics | {"diverging": diverging})
        points = chains.points.reshape(-1, target.size)
        named = describe(target, points)
        health = Health.of(named, diverging)
        if health.passes(DIVERGENT / 5) or attempt == options.retries:
            break
        if attempt and not health.passes(divergent=1) and health.ess * _THINNEST / thin < ESS * 1.3:
            break  # even the longest chains would not be enough
        if not health.passes(divergent=1):
            thin = min(thin * (2 if health.ess > ESS else 3), _THINNEST)
        if health.divergences > DIVERGENT / 5 * health.draws:
            accept = 1 - (1 - accept) / 5
        target, starts = target.refitted(points)
        density = LogDensity(target)
    return Run(target, density, chains, named, health, attempt + 1)


def _pilot(
    density: LogDensity,
    starts: Array,
    options: Sampling,
    rng: np.random.Generator,
    threads: int | None,
) -> Array:
    """A short run, with enough draws to learn coordinates from. None of them is kept."""
    chains = run_nuts(
        density,
        starts,
        int(rng.integers(2**63)),
        chains=options.chains,
        tune=min(options.tune, 150),
        draws=max(400, 12 * density.size) // min(options.chains, 8),
        target_accept=0.85,
        threads=threads,
        depths=(3, 7),
    )
    return chains.points.reshape(-1, density.size)


def _around_centre(density: LogDensity, rng: np.random.Generator) -> Array:
    """Scattered starts, each drawn in until it is about as probable as the centre."""
    points = rng.normal(size=(32, density.size))
    least = density(points[:1] * 0)[0] - 3 * density.size - 5
    for _ in range(30):
        if not (poor := ~(density(points) > least)).any():
            break
        points[poor] /= 2
    return points
