"""Sampling rivals side by side, with the work going to those that can change the answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._progress import counting
from .._threads import Workers
from .._types import Array
from ..analysis.ranking import log_prior
from ..bayes.draws import Draws, Evidence
from ..bayes.posterior import attempts, sampling_for
from ..solvers.fit import Fit
from .settings import Settings

USUAL_BUDGET = 30.0
"""The ``work`` that a study may spend beyond the first run of each fit."""

# By the share of the leader's probability that a rival could reach:
_HOPELESS = 0.01  # it is left after its preview
_SLIGHT = 0.1  # it gets one full run, or none if it is aside
_MINOR = 0.3  # it is left once its draws are fair
_ASIDE = {"draws": 500, "tune": 200}  # at most
_GROWTH = 3.0  # of the work, from one run to the next


class Run:
    """The sampling of one fit, a run at a time. ``draws`` are those of the last run.

    With ``starts``, points near the posterior, it is sampled by tempering from them. A run that
    ``is_aside`` is not reported by itself, and only adds its draws to the overall answer. One
    that ``is_doubtful`` begins with a preview, whatever its sampler.
    """

    draws: Draws

    def __init__(
        self,
        best: Fit,
        seed: int,
        schedule: "Schedule",
        starts: Array | None = None,
        *,
        is_aside: bool = False,
        is_doubtful: bool = False,
    ) -> None:
        settings, problem = schedule.settings, best.problem
        self.best, self.rng, self.is_aside = best, np.random.default_rng(seed), is_aside
        self.options = sampling_for(problem, settings.sampler.given(), settings.extend)
        # Where the count is sought, a body may be one too many, and NUTS would retry in vain.
        # Correlated noise on a map can make even one body too many.
        self.may_temper = (
            settings.count == "auto"
            and (len(problem.parts) > 1 or problem.background.noise.family == "correlated-map")
            and self.options.name != "pymc"
            and settings.sampler.name in (None, "auto", "tempering")
        )
        if starts is not None and self.may_temper:
            self.options = replace(self.options, name="tempering")
        if is_aside:
            less: Any = {key: min(getattr(self.options, key), most) for key, most in _ASIDE.items()}
            self.options = replace(self.options, **less)
        how = schedule.threads, schedule.workers.stop, settings.extend, starts, is_doubtful
        self._attempts = attempts(best, self.options, self.rng, *how)
        self.is_due = True
        self.weighed_by: Run = self  # the run whose evidence counts for this fit
        self.is_brief = self.lacked_budget = False

    def advance(self) -> None:
        self.is_due = True
        self.draws, self.is_due = next(self._attempts), False

    @property
    def evidence(self) -> Evidence | None:
        return self.weighed_by.draws.evidence

    @property
    def needs_tempering(self) -> bool:
        health = self.draws.health
        is_well = health.is_fair if self.draws.is_preview else health.has_mixed
        return self.may_temper and self.draws.sampler == "nuts" and not is_well

    @property
    def is_finished(self) -> bool:
        return self.draws.is_last or self.needs_tempering or (self.is_aside and self.is_fair)

    @property
    def is_fair(self) -> bool:
        return self.draws.health.is_fair and not self.draws.is_preview

    def is_enough(self, hope: float) -> bool:
        """For a rival that could reach this share of the leader's probability."""
        if self.draws.is_preview:
            return hope < (_SLIGHT if self.is_aside else _HOPELESS)
        return hope < (_MINOR if self.is_fair else _SLIGHT)

    @property
    def most_log_weight(self) -> float:
        """Chains that have not mixed have missed a part of the posterior, and of its evidence."""
        return self.log_weight(3) + (0 if self.draws.is_preview else self.draws.health.shortfall)

    def log_weight(self, errors: float) -> float:
        """Its log evidence plus so many of that one's errors, with the log of its prior."""
        if self.evidence is None:
            return np.nan
        return self.evidence.log + errors * self.evidence.error + log_prior(self.best.problem)


@dataclass
class Schedule:
    """Its decisions rest on counted work and never on the clock, so a seed repeats them."""

    settings: Settings
    workers: Workers
    threads: int | None
    spent: float = 0.0

    @property
    def left(self) -> float:
        return USUAL_BUDGET * self.settings.budget - self.spent

    def begin(self, runs: Sequence[Run], rivals: Sequence[Run] = ()) -> list[Run]:
        """Sample each that is new once, and return those that are worth more.

        ``rivals`` are runs settled before, against which these are judged too.
        """
        with counting(lambda: _progress(runs, runs, rivals)):
            self._advance([run for run in runs if run.is_due])
        return self._wanted(runs, [*runs, *rivals])

    def settle(self, runs: Sequence[Run], rivals: Sequence[Run] = ()) -> None:
        """Begin them, and sample each again for as long as it is unconverged and matters."""
        wanted = self.begin(runs, rivals)
        with counting(lambda: _progress(wanted, runs, rivals)):
            while wanted:
                self._advance(wanted)
                self.spent += sum(run.draws.work for run in wanted)
                wanted = self._wanted(runs, [*runs, *rivals])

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

    def _wanted(self, runs: Sequence[Run], field: Sequence[Run]) -> list[Run]:
        rivals = [run for run in field if run.best.problem.body.competes and run.evidence]
        leader = max((run.log_weight(-1) for run in rivals), default=np.nan)

        def hope(run: Run) -> float:
            """The most that its probability could be, over the leader's."""
            peers = [run] if run in rivals else _of_its_kind(run, rivals)
            if not peers or len(rivals) < 2:
                return 1.0
            return float(np.exp(min(max(peer.most_log_weight for peer in peers) - leader, 0)))

        wanted, left = [], self.left
        for run in sorted(runs, key=hope, reverse=True):
            draws, is_preview = run.draws, run.draws.is_preview
            minor = run.is_enough(hope(run))
            run.is_brief = minor and (is_preview or not draws.health.passes())
            if run.is_finished or minor:
                continue
            cost, is_slight = draws.work * _GROWTH, hope(run) < _SLIGHT
            run.lacked_budget = False
            if cost <= left or (is_preview and not is_slight):
                wanted.append(run)
                left -= cost
            elif is_slight:
                run.is_brief = True
            else:
                run.lacked_budget = True
        # Until the previews are followed up, it is not known who leads.
        return [run for run in wanted if run.draws.is_preview] or wanted


def _progress(wanted: Sequence[Run], runs: Sequence[Run], rivals: Sequence[Run]) -> tuple[int, int]:
    waiting = sum(run.is_due or not run.is_finished for run in wanted)
    return len(rivals) + len(runs) - waiting, len(rivals) + len(runs)


def _of_its_kind(run: Run, rivals: Sequence[Run]) -> list[Run]:
    """Free q has no probability. It matters as much as the shapes that share its solver."""
    solver = run.best.problem.body.solver
    return [rival for rival in rivals if solver and rival.best.problem.body.solver == solver]
