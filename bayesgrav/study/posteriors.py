"""The posteriors of a study's fits, and the evidence by which they are weighed."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import xarray as xr

from .._progress import announce
from .._threads import Workers
from ..analysis.background_choice import merit
from ..analysis.counting import most_bodies, one_fewer, one_more, spikes, with_a_spare
from ..analysis.findings import Result
from ..analysis.holes import check_holes
from ..analysis.ranking import is_ideal, rivals_of, share_out
from ..analysis.summary import Account
from ..bayes.trees import as_tree
from ..problem.observations import Model
from ..problem.problem import Problem
from ..problem.results import coarsen
from ..solvers.fit import Fit
from ..solvers.polish import polish
from ..solvers.records import attach
from ..solvers.search import grounded, search, with_solver
from .asides import add_asides
from .posing import Rivals, is_counted
from .schedule import Run, Schedule
from .settings import Settings

_CONTENDING = 2.0  # a count that loses by less in log evidence gets the paper's solver too
_DOUBTFUL = 8.0  # in merit behind the best rival
_DECISIVE = 20.0  # in merit: more than a body gains from noise and from the roughness of that merit
_PEAKS = 8  # stretches of the chains, from whose best draws a higher peak may be sought
_OUT_OF_REACH = 15.0  # in log evidence behind another kind of body: no other count makes that up


class Posteriors:
    """``sample`` runs the samplers, and ``finish`` then makes each result's tree."""

    def __init__(
        self,
        settings: Settings,
        account: Account,
        workers: Workers,
        threads: int | None,
        predictive: bool,
    ) -> None:
        self.settings, self.account, self.predictive = settings, account, predictive
        self.schedule = Schedule(settings, workers, threads)
        self._runs: list[tuple[Result, Run]] = []
        self._trees: list[Future[xr.DataTree]] = []  # of the first so many runs

    def sample(self, results: dict[str, Result], rivals: Rivals) -> None:
        """Further counts of bodies are added to ``results``."""
        is_contest = len(rivals_of(results)) > 1 or self.settings.count == "auto"
        self._settle([(result, name) for name, result in results.items()], is_contest)
        for result in list(rivals_of(results).values()):
            if is_counted(result.problem, self.settings):
                self._weigh_counts(result, results)
        share_out(rivals_of(results).values())
        self._start_trees()
        add_asides(rivals, results, self._settle_aside)
        share_out(rivals_of(results).values())

    def finish(self, results: dict[str, Result]) -> None:
        announce("Summing up the posteriors")
        self._start_trees()
        for (result, _), tree in zip(self._runs, self._trees, strict=True):
            result.bayes = tree.result()
        if brief := [
            k for k, result in results.items() if result.bayes and result.bayes.attrs["brief"]
        ]:
            self.account.notes.append(
                f"Sampled only briefly, having little weight in the answer: {', '.join(brief)}. "
                "The intervals of such a fit are rough; to refine them, name it alone in --body."
            )
        if any(run.lacked_budget for _, run in self._runs):
            self.account.notes.append(
                "The study's budget of work was spent before every fit had converged. "
                f"Allow more with --budget {2 * self.settings.budget:g}."
            )
        if self.settings.extend:
            self.account.notes.append(
                "The model was extended. The MAP is then the most probable draw, and VFSA and the "
                "papers' solvers see none of the added terms."
            )
        self._check_holes(results)

    def _start_trees(self) -> None:
        """They are made in the pool's threads, while the sampling goes on."""
        waiting = self._runs[len(self._trees) :]
        self._trees += [self.schedule.workers.submit(self._tree, *pair) for pair in waiting]

    def _tree(self, result: Result, run: Run) -> xr.DataTree:
        anchor = result.best if result.problem.standalone else None
        sampled = result.problem, run.draws, run.options, run.rng
        tree = as_tree(*sampled, predictive=self.predictive and not run.is_aside, anchor=anchor)
        tree.attrs |= {"brief": int(run.is_brief), "budget_spent": int(run.lacked_budget)}
        if run.is_aside:
            coarsen(tree)
        return attach(tree, result.best)

    def _settle(
        self,
        named: Sequence[tuple[Result, str]],
        is_contest: bool = True,
        *,
        fewer: Run | None = None,
        is_aside: bool = False,
    ) -> None:
        """Sample these results, each under a label that gives it a seed of its own.

        ``fewer`` is the run with one body less, from whose draws they then start.
        """
        doubt = -np.inf if is_aside else _merit_of_doubt([result for result, _ in named])

        def run_of(best: Fit, seed: int, less: Run | None) -> Run:
            starts = with_a_spare(best, less.best.problem, less.draws.point, seed) if less else None
            if less and _holds_length(best.problem) and not self._pays(best):
                best = replace(best, noise=less.best.noise)
            lags = best.problem.body.solver is not None and merit(best) < doubt
            return Run(best, seed, self.schedule, starts, is_aside=is_aside, is_doubtful=lags)

        earlier, pairs, runs = [run for _, run in self._runs], [], []
        for result, label in named:
            seed = self.settings.seed_for(label, "bayes")
            runs.append(run := run_of(result.best, seed, fewer))
            pairs.append((result, run))
            problem = result.problem
            if is_contest and problem.body.competes and problem.has_amplitude_range:
                # Without one prior on the peak, the rivals' odds would measure units.
                common = polish(problem.on_peak_prior(), result.best.values)
                runs.append(twin := run_of(common, seed + 1, fewer and fewer.weighed_by))
                run.weighed_by, twin.may_temper = twin, False
        promising = self.schedule.begin(runs, earlier)
        for i, (result, run) in enumerate(pairs):
            # A preview may already show that the chains hold the wrong correlation length.
            if run in promising and _holds_length(result.problem) and self._improve(result, run):
                runs[runs.index(run)] = again = self._again(result, run)
                pairs[i] = result, again
        self.schedule.settle(runs, earlier)
        for result, run in pairs:
            if self._improve(result, run) or (run.needs_tempering and not run.is_brief):
                rivals = [rival for rival in (*earlier, *runs) if rival is not run]
                run = self._again(result, run)
                self.schedule.settle([run], rivals)
            result.evidence = run.evidence
            self._runs.append((result, run))

    def _settle_aside(self, others: list[Result]) -> None:
        named = [(r, f"{r.problem.name} {r.problem.trend} {r.problem.noise}") for r in others]
        self._settle(named, is_aside=True)

    def _again(self, result: Result, run: Run) -> Run:
        seed = self.settings.seed_for(result.problem.name, "again")
        starts = (
            run.draws.point if run.needs_tempering or run.draws.sampler == "tempering" else None
        )
        again = Run(result.best, seed, self.schedule, starts, is_aside=run.is_aside)
        again.weighed_by = again if run.weighed_by is run else run.weighed_by
        return again

    def _improve(self, result: Result, run: Run) -> bool:
        """Take a higher peak that the chains walked to. Says whether they must then run again."""
        problem, draws, best = result.problem, run.draws, result.best
        if problem.standalone:
            return False
        if self.settings.extend:
            top = int(np.argmax(draws.statistics["lp"]))
            model = Model(draws.values[top], draws.trend[top], draws.noise[top])
            result.best = Fit(problem, *model, problem.log_likelihood(model), best.solution)
            return False
        holds_length = _holds_length(problem)
        count = _PEAKS if holds_length and len(problem.parts) == 1 and not run.is_brief else 1
        density = draws.statistics["lp"].ravel()
        tops = [rows[density[rows].argmax()] for rows in np.array_split(range(len(density)), count)]
        found = max((polish(problem, draws.values[i]) for i in tops), key=lambda fit: fit.score)
        if not found.score > best.score + 0.1:
            return False
        result.best = replace(found, solution=best.solution)
        moved = holds_length and found.noise[2] != run.best.noise[2] and self._pays(found)
        if moved:
            result.best = replace(result.best, problem=problem.anchored(found.values))
        return moved and not run.is_brief

    def _pays(self, best: Fit) -> bool:
        """Whether it beats all fewer bodies by far, in Laplace's approximation.

        If not, most of its posterior may be like theirs, with their correlation length.
        """
        fits = (result.best for result, _ in self._runs)
        name, count = best.problem.body.name, best.problem.count
        fewer = (f for f in fits if f.problem.body.name == name and f.problem.count < count)
        return all(merit(best) > merit(fit) + _DECISIVE for fit in fewer)

    def _weigh_counts(self, start: Result, results: dict[str, Result]) -> None:
        """Add bodies, then remove them, for as long as the evidence rises."""

        def run_of(result: Result) -> Run:
            return next(run for own, run in self._runs if own is result)

        def weight(result: Result) -> float:
            return run_of(result).log_weight(0)

        leader = max(map(weight, rivals_of(results).values()))
        if run_of(start).most_log_weight < leader - _OUT_OF_REACH:
            return
        if len(spikes(start.best)) == start.problem.count and _holds_length(start.problem):
            self.account.notes.append(
                "No other number of bodies was weighed: the best fit explains only single "
                "stations, and leaves the rest to correlated noise. Set --count to try one."
            )
            return
        for step, change in ((one_more, 1), (one_fewer, -1)):
            last = start
            while 1 <= last.problem.count + change <= most_bodies(last.best):
                if last is not start and self.schedule.left < 0:
                    self.account.notes.append(
                        f"The budget was spent before {last.problem.count + change} bodies were "
                        f"tried. Allow more with --budget {2 * self.settings.budget:g}."
                    )
                    break
                announce(f"Searching for the best {last.problem.count + change} bodies")
                best = step(last.best)
                best = grounded([best])[0] if self.settings.datum is None else best
                trial = Result(replace(best, problem=best.problem.anchored(best.values)))
                results[trial.problem.name] = trial
                fewer = run_of(last) if change > 0 else None
                self._settle([(trial, trial.problem.name)], fewer=fewer)
                if weight(trial) > weight(last) - _CONTENDING:
                    trial.best = with_solver(trial.best)
                if not weight(trial) > weight(last):
                    break
                last = trial

    def _check_holes(self, results: dict[str, Result]) -> None:
        drilled = [result for result in results.values() if result.problem.drilling]
        if not drilled or self.settings.extend:
            return
        drilled.sort(key=lambda result: -result.share)
        # The holes may have chosen a shape that gravity would not, so its closest is asked too.
        weighed = [result for result in drilled if result.share > 0] or drilled[:1]
        closest = min(weighed, key=lambda result: result.best.misfit_percent)
        problems = [
            result.problem for result in weighed if result is drilled[0] or result is closest
        ]
        announce("Checking the drill holes")
        if drilling := problems[0].drilling:
            self.account.holes = check_holes(drilling, problems, self._sampled)

    def _sampled(self, problems: Sequence[Problem]) -> list[Result]:
        """One short run of each, with its share."""
        short = self.settings.sampler.model_copy(update={"draws": 400, "retries": 0})
        schedule = replace(
            self.schedule, settings=self.settings.model_copy(update={"sampler": short})
        )
        runs = [Run(search(p), self.settings.seed_for(p.name, "holes"), schedule) for p in problems]
        for run in runs:
            run.may_temper = False
        schedule.settle(runs)
        results = [
            Result(
                run.best,
                bayes=as_tree(run.best.problem, run.draws, run.options, run.rng, predictive=False),
                evidence=run.evidence,
                share=1.0,
            )
            for run in runs
        ]
        share_out(results)
        return results


def _holds_length(problem: Problem) -> bool:
    """On a map the chains hold the MAP's correlation length, so it matters which peak is found."""
    return problem.background.noise.family == "correlated-map"


def _merit_of_doubt(results: Sequence[Result]) -> float:
    """An ideal body of less merit gets a preview. Without free shapes, each gets a full run."""
    rivals = [r for r in results if r.problem.body.competes and not r.problem.standalone]
    if all(map(is_ideal, rivals)):
        return -np.inf
    return max(merit(result.best) for result in rivals) - _DOUBTFUL
