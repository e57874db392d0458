"""What every sampler is told, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import lgamma
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._errors import InputError, unknown
from .._types import Array
from ..problem.problem import Problem
from ..problem.results import without_constants
from .diagnostics import diagnostics

SAMPLERS = ("auto", "nuts", "tempering", "pymc")
R_HAT, ESS = 1.01, 400
END_ERROR, PROBABILITY_ERROR = 0.035, 0.04
"""The error allowed in an end of the depth's interval, over its width, and in a probability."""
DIVERGENT = 0.005
"""A fit is flagged above this share of divergent draws."""
_PREVIEW_ERROR = 0.35  # in log evidence: so short a run may have missed a part of the posterior


@dataclass(frozen=True)
class Sampling:
    """A retry runs longer (and is thinned) if mixing was poor, and steps smaller if it diverged."""

    chains: int = 4
    draws: int = 1000
    tune: int = 400
    target_accept: float = 0.92
    retries: int = 3
    name: str = "auto"

    def __post_init__(self) -> None:
        if self.name not in SAMPLERS:
            raise unknown("sampler", str(self.name), SAMPLERS)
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
    """The worst R-hat, bulk ESS and tail ESS of any parameter, and the draws that diverged."""

    r_hat: float
    ess: float
    ess_tail: float
    divergences: int
    draws: int

    @property
    def least_ess(self) -> float:
        return min(self.ess, self.ess_tail)

    @property
    def has_mixed(self) -> bool:
        return self.r_hat <= R_HAT and self.least_ess >= ESS

    @property
    def shortfall(self) -> float:
        """The most by which chains so far apart are likely to understate the log evidence."""
        apart = max(self.r_hat - 1, 0)
        return min(4 * apart + 8 * apart**2, 20)

    def passes(self, divergent: float = DIVERGENT) -> bool:
        return self.has_mixed and self.divergences <= divergent * self.draws

    @classmethod
    def of(cls, named: Mapping[str, Array], diverging: Array) -> "Health":
        draws = np.array(list(named.values())).reshape(-1, *diverging.shape)
        r_hat, bulk, tail = diagnostics(draws)
        worst = np.nan_to_num(r_hat, nan=99.0, posinf=99.0).max()
        bulk, tail = (np.nan_to_num(ess).min() for ess in (bulk, tail))
        return cls(float(worst), float(bulk), float(tail), int(diverging.sum()), diverging.size)


class Evidence(NamedTuple):
    """The log of the marginal likelihood, and its standard error."""

    log: float
    error: float


@dataclass(frozen=True, eq=False)
class Draws:
    """One run of a sampler. Arrays have a row for each draw, with the chains end to end.

    ``work`` is roughly the seconds that one core spent, but counted, so that it never varies.
    """

    point: Array
    values: Array
    trend: Array
    noise: Array
    named: dict[str, Array]  # the scalars that vary
    statistics: dict[str, Array]  # as (chain, draw), by ArviZ's names
    health: Health
    log_labellings: float  # the copies of the posterior's peak, over those that the chains saw
    sampler: str = ""
    attempts: int = 1
    work: float = 0.0
    growth: float = 2.5  # of the work, in the next run
    is_preview: bool = False  # too short to converge, and made to see if it is worth going on
    is_last: bool = True  # or the sampler would go on
    is_enough: bool = False  # whether it has converged, by its sampler's own test
    evidence: Evidence | None = None
    extras: dict[str, xr.DataArray] = field(default_factory=dict)  # a user's own variables

    @classmethod
    def of(
        cls,
        problem: Problem,
        reference: Array,
        point: Array,
        trend: Array,
        noise: Array,
        statistics: dict[str, Array],
        rng: np.random.Generator,
    ) -> "Draws":
        """Like bodies are numbered as in the values ``reference``."""
        values, log_labellings = problem.values(point), 0.0
        if len(problem.parts) > 1:
            order = problem.orders(values, reference)
            point, values = problem.reordered(point, order), problem.reordered(values, order)
            shares = np.unique(order, axis=0, return_counts=True)[1] / len(order)
            copies = sum(lgamma(len(group) + 1) for group in problem.groups)
            log_labellings = copies + float(shares @ np.log(shares))
        named = problem.named(values, rng) | problem.background.named(trend, noise)
        named = without_constants(named, [k for k, p in problem.priors.items() if p.is_fixed])
        # A mixture's background is drawn afresh for each body, so it mixes as the bodies do.
        drawn = problem.background.parameters if problem.background.mixture else {}
        judged = {
            k: v for k, v in named.items() if not (problem.parameters[k].incidental or k in drawn)
        }
        health = Health.of(judged or named, statistics["diverging"])
        return cls(point, values, trend, noise, named, statistics, health, log_labellings)

    def as_preview(self) -> "Draws":
        evidence = self.evidence
        if evidence:
            missed = _PREVIEW_ERROR + self.health.shortfall / 3
            evidence = evidence._replace(error=float(np.hypot(evidence.error, missed)))
        return replace(self, is_preview=True, is_last=False, evidence=evidence)


def sampled_problem(problem: Problem) -> Problem:
    """The problem itself, unless its source is sampled in a coarser form."""
    return own.for_posterior(problem) if (own := problem.standalone) else problem


def cost_of_density(problem: Problem, stations: int | None = None, share: float = 1.0) -> float:
    """The ``work`` of one likelihood, with no gradient, if that ``share`` of the parts moved."""
    stations = stations or len(problem.survey)
    noise = {"correlated-profile": 40, "correlated-map": min(stations, 300) / 4}
    if mixture := problem.background.mixture:
        noise["geology"] = 15 + 5 * len(mixture.noise.suspects) + mixture.shrink.shape[1] / 10
    each = share * sum(part.source.cost for part in problem.parts)
    return 1e-9 * (1500 + stations * (each + noise.get(problem.background.noise.family, 5)))
