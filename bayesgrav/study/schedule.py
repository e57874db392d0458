"""The stopping rule: work goes to the model that adds most Monte Carlo error to the answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from .._progress import counting
from .._threads import Workers
from .._types import Array
from ..analysis.pooled import Bodies, Rival, targets
from ..analysis.ranking import anomaly_probability, log_prior, mixes_ideal_and_free_shapes
from ..bayes.draws import END_ERROR, ESS, PROBABILITY_ERROR, R_HAT, Draws, Evidence
from ..bayes.posterior import attempts, sampling_for
from ..solvers.fit import Fit
from .settings import Settings

USUAL_BUDGET = 30.0
"""The ``work`` that a study may spend beyond the first full run of each fit."""

_WORTH_A_RUN = 0.15  # the part of the answer's error that a run must be able to lessen


class Run:
    """The sampling of one fit, an attempt at a time. ``draws`` are those of the last.

    With ``starts``, points near the posterior, it is sampled by tempering from them. One that
    ``is_doubtful`` begins with a preview.
    """

    draws: Draws

    def __init__(
        self,
        best: Fit,
        seed: int,
        schedule: "Schedule",
        starts: Array | None = None,
        *,
        is_doubtful: bool = False,
    ) -> None:
        settings, problem = schedule.settings, best.problem
        self.best, self.rng = best, np.random.default_rng(seed)
        self.options = sampling_for(problem, settings.sampler.given(), settings.extend, best)
        how = schedule.threads, schedule.workers.stop, settings.extend, starts, is_doubtful
        self._attempts = attempts(best, self.options, self.rng, *how)
        self.is_new = True
        self.weighed_by: Run = self  # the run whose evidence counts for this fit
        self.is_brief = self.lacked_budget = False

    def advance(self) -> None:
        self.draws, self.is_new = next(self._attempts), False
        vars(self).pop("bodies", None)

    @cached_property
    def bodies(self) -> Bodies:
        problem, draws, chains = self.best.problem, self.draws, self.options.chains
        named = problem.named(draws.values) | draws.named
        return Bodies(problem, draws.values, named, chains, draws.sampler == "tempering")

    @property
    def evidence(self) -> Evidence | None:
        return self.weighed_by.draws.evidence

    @property
    def log_weight(self) -> float:
        return self.evidence.log + log_prior(self.best.problem) if self.evidence else -np.inf

    @property
    def roughness(self) -> float:
        """The variance of its own figures, over that of chains that have just converged."""
        draws, health = self.draws, self.draws.health
        if draws.is_enough:
            return 0.0
        short = max(ESS / max(health.least_ess, 1), (health.r_hat - 1) / (R_HAT - 1))
        return float(np.clip(short, 4 if draws.is_preview else 1.01, 10))


@dataclass
class Schedule:
    """Its decisions rest on counted work and never on the clock, so a seed repeats them."""

    settings: Settings
    workers: Workers
    threads: int | None
    no_body: float = -np.inf  # its log evidence
    spent: float = 0.0

    @property
    def left(self) -> float:
        return USUAL_BUDGET * self.settings.budget - self.spent

    def begin(self, runs: Sequence[Run]) -> None:
        """Sample once each that is new."""
        every = _with_twins(runs)
        with counting(lambda: (sum(not run.is_new for run in every), len(every))):
            self._advance([run for run in every if run.is_new])

    def settle(self, runs: Sequence[Run]) -> None:
        """Sample until the answer's error is small, or no run that matters can be afforded."""
        self.begin(runs)
        while True:
            errors = self._errors(runs)
            for run, error in errors.items():
                is_dear = not run.draws.is_preview and run.draws.growth * run.draws.work > self.left
                run.lacked_budget = error > 0 and is_dear and not run.draws.is_last
                run.is_brief = not error and (run.draws.is_preview or not run.draws.health.passes())
            wanted = [r for r in errors if errors[r] and not (r.draws.is_last or r.lacked_budget)]
            if not wanted:
                return
            worst = max(wanted, key=errors.__getitem__)
            was_preview = worst.draws.is_preview
            self._advance([worst])
            self.spent += 0.0 if was_preview else worst.draws.work

    def _advance(self, runs: Sequence[Run]) -> None:
        """Tempering goes in the pool's threads. The other samplers have threads of their own."""
        pooled = [run for run in runs if run.options.name == "tempering"]
        pooled.sort(key=lambda run: -run.best.problem.parts[0].source.cost)
        futures = [self.workers.submit(run.advance) for run in pooled]
        for run in runs:
            if run not in pooled:
                run.advance()
        for future in futures:
            future.result()

    def _errors(self, runs: Sequence[Run]) -> dict[Run, float]:
        """What each adds to the variance of any figure that is too rough, over what is allowed.

        The figures are the ends of the target's depth, the probabilities, and each fit's own
        parameters, which count by its probability over the leader's.
        """
        errors = dict.fromkeys(_with_twins(runs), 0.0)
        rivals = [run for run in runs if run.best.problem.body.competes and run.evidence]
        weights = np.array([run.log_weight for run in rivals])
        shares = dict(zip(rivals, softmax(weights) if rivals else (), strict=True))
        problems = [run.best.problem for run in rivals]
        there = anomaly_probability(problems, weights, self.no_body) if rivals else 1.0
        for run in runs:
            own = _weight(run, shares, there)
            errors[run] += _too_large(np.array([own**2 * run.roughness]))[0]
        if not rivals:
            return errors
        pool = [
            Rival(r.bodies, shares[r], r.evidence.error, r.draws.health.least_ess)
            for r in rivals
            if r.evidence
        ]
        of_shares = np.array([rival.share_error for rival in pool]) * there / PROBABILITY_ERROR
        for run, error in zip(rivals, _too_large(of_shares**2), strict=True):
            errors[run.weighed_by] += error
        for run, error in zip(rivals, _too_large(there**2 * self._of_depth(pool)), strict=True):
            errors[run] += error
        return errors

    def _of_depth(self, pool: Sequence[Rival]) -> Array:
        is_uneven = mixes_ideal_and_free_shapes(rival.bodies.problem for rival in pool)
        target, *_ = targets(pool, 0.0, near=self.settings.target, is_uneven=is_uneven)
        name = "centroid_depth" if target.chance_of("centroid_depth") >= 0.1 else "top_depth"
        if not target.chance_of(name):
            return np.zeros(len(pool))
        error, width, parts = target.error(name)
        own = {id(rival.bodies): part for rival, part in zip(target.rivals, parts, strict=True)}
        scale = (target.probability * error / (END_ERROR * width)) ** 2 if width else 0.0
        return scale * np.array([own.get(id(rival.bodies), 0.0) for rival in pool])


def _with_twins(runs: Sequence[Run]) -> list[Run]:
    return list(dict.fromkeys(own for run in runs for own in (run, run.weighed_by)))


def _too_large(variances: Array) -> Array:
    """Each run's part of a figure's variance; 0 if that is small enough or the part is slight."""
    total = variances.sum()
    return variances * (total > 1) * (variances >= _WORTH_A_RUN * min(total, variances.max() * 3))


def _weight(run: Run, shares: dict[Run, float], any_body: float) -> float:
    """Free q has no probability. It matters as much as the shapes that share its solver."""
    solver = run.best.problem.body.solver
    kin = [r for r in shares if solver and r.best.problem.body.solver == solver]
    peers = [run] if run in shares else kin
    return any_body * max(shares[peer] for peer in peers) / max(shares.values()) if peers else 1.0
