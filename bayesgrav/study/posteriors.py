"""The posteriors of a study's fits, and the evidence by which they are weighed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import xarray as xr

from .._progress import announce
from .._threads import Workers
from ..analysis.counting import may_count, most_bodies, one_fewer, one_more, with_a_spare
from ..analysis.findings import Result
from ..analysis.holes import check_holes
from ..analysis.ranking import is_ideal, rivals_of, share_out
from ..analysis.summary import Account
from ..bayes.no_body import log_evidence_of_no_body
from ..bayes.posterior import has_added_terms, sampling_for
from ..bayes.trees import as_tree
from ..problem.observations import Model
from ..problem.problem import Problem
from ..solvers.fit import Fit, laplace_log_evidence
from ..solvers.polish import polish
from ..solvers.records import attach
from ..solvers.search import grounded, search, with_solver
from .added_terms import log_gain_of_no_body
from .posing import counts_separate, is_counted
from .schedule import Run, Schedule
from .settings import Settings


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
        self._runs: dict[str, Run] = {}

    def sample(self, bodies: dict[str, Result], fields: dict[str, Result]) -> None:
        """Further counts are added to ``bodies``. The ``fields`` stand beside them."""
        rivals, is_open = rivals_of(bodies), self.settings.count == "auto"
        first = next((result.problem for result in bodies.values()), None)
        if first:
            self.schedule.no_body = self.account.no_body = log_evidence_of_no_body(first)
        # The papers' bodies by themselves each get a full run, as their tables are the answer.
        previews = len(rivals) > 1 and not all(map(is_ideal, rivals.values()))
        for name, result in (bodies | fields).items():
            is_doubtful = (previews or is_open) and name in bodies
            self._runs[name] = self._run(result.best, len(rivals) > 1 or is_open, is_doubtful)
        self.schedule.begin([*self._runs.values()])
        for result in rivals.values():
            if is_counted(result.problem, self.settings):
                self._weigh_counts(result, bodies)
        if first and has_added_terms(first, self.settings.extend):
            runs = [self._runs[name] for name in bodies]
            self.schedule.no_body += log_gain_of_no_body(runs, self.settings)
            self.account.no_body = self.schedule.no_body
        self.schedule.settle([*self._runs.values()])
        for name, result in (bodies | fields).items():
            result.evidence = self._runs[name].evidence
        for name, result in bodies.items():
            self._improve(result, self._runs[name])
        share_out(rivals_of(bodies).values())

    def finish(self, results: dict[str, Result]) -> None:
        announce("Summing up the posteriors")
        submit = self.schedule.workers.submit
        trees = {name: submit(self._tree, results[name], run) for name, run in self._runs.items()}
        for name, tree in trees.items():
            results[name].bayes = tree.result()
        if brief := [
            k for k, result in results.items() if result.bayes and result.bayes.attrs["brief"]
        ]:
            self.account.notes.append(
                f"Sampled only briefly, as the answer needed no more: {', '.join(brief)}. "
                "The intervals of such a fit are rough; to refine them, name it alone in --body."
            )
        if any(run.lacked_budget for run in self._runs.values()):
            self.account.notes.append(
                "The study's budget of work was spent before the answer had settled. "
                f"Allow more with --budget {2 * self.settings.budget:g}."
            )
        if self.settings.extend:
            self.account.notes.append(
                "The model was extended. The MAP is then the most probable draw, and VFSA and the "
                "papers' solvers see none of the added terms."
            )
        self._check_holes(results)

    def _tree(self, result: Result, run: Run) -> xr.DataTree:
        sampled = result.problem, run.draws, run.options, run.rng
        tree = as_tree(*sampled, predictive=self.predictive)
        tree.attrs |= {"brief": int(run.is_brief), "budget_spent": int(run.lacked_budget)}
        return attach(tree, result.best)

    def _run(self, best: Fit, is_contest: bool, is_doubtful: bool, fewer: Run | None = None) -> Run:
        """``fewer`` is the run with one body less, from whose draws this one then starts."""
        problem, seed = best.problem, self.settings.seed_for(best.problem.name, "bayes")

        def run_of(fit: Fit, seed: int, less: Run | None) -> Run:
            starts = with_a_spare(fit, less.best.problem, less.draws.point, seed) if less else None
            return Run(fit, seed, self.schedule, starts, is_doubtful=is_doubtful)

        run = run_of(best, seed, fewer)
        if is_contest and problem.body.competes and problem.has_amplitude_range:
            # Without one prior on the peak, the rivals' odds would measure units.
            common = polish(problem.on_peak_prior(), best.values)
            run.weighed_by = run_of(common, seed + 1, fewer and fewer.weighed_by)
        return run

    def _improve(self, result: Result, run: Run) -> None:
        """Take a higher peak of the posterior, if the chains walked to one."""
        problem, draws, best = result.problem, run.draws, result.best
        density = draws.statistics["lp"].ravel()
        if self.settings.extend:
            top = int(density.argmax())
            model = Model(draws.values[top], draws.trend[top], draws.noise[top])
            result.best = Fit(problem, *model, problem.log_likelihood(model), best.solution)
            return
        found = polish(problem, draws.values[density.argmax()])
        if laplace_log_evidence(found) > laplace_log_evidence(best) + 0.1:
            result.best = replace(found, solution=best.solution)

    def _weigh_counts(self, start: Result, results: dict[str, Result]) -> None:
        """Add bodies, then remove them, for as long as the evidence rises."""
        separate = counts_separate(start.problem, self.settings)
        for step, change in ((partial(one_more, separate=separate), 1), (one_fewer, -1)):
            last = self._runs[start.problem.name]
            while 1 <= (count := last.best.problem.count + change) <= most_bodies(last.best):
                if last.best is not start.best and self.schedule.left < 0:
                    self.account.notes.append(
                        f"The budget was spent before {count} bodies were tried. Allow more with "
                        f"--budget {2 * self.settings.budget:g}."
                    )
                    break
                announce(f"Searching for the best {count} bodies")
                if not may_count(best := grounded([step(last.best)])[0], separate=separate):
                    break
                run = self._run(best, True, True, last if change > 0 else None)
                self.schedule.begin([run])
                self.schedule.spent += run.draws.work
                is_better = run.log_weight > last.log_weight
                self._runs[best.problem.name] = last = run
                results[best.problem.name] = Result(with_solver(best) if is_better else best)
                if not is_better:
                    break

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
        usual = sampling_for(problems[0], self.settings.sampler.given()).draws
        draws = 400 if usual >= 1000 else max(usual // 4, 50)
        short = self.settings.sampler.model_copy(update={"draws": draws, "retries": 0})
        schedule = replace(
            self.schedule, settings=self.settings.model_copy(update={"sampler": short})
        )
        runs = [Run(search(p), self.settings.seed_for(p.name, "holes"), schedule) for p in problems]
        schedule.begin(runs)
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
