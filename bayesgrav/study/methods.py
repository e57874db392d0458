"""Running each method on a study's fits."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .._errors import InputError
from .._runtime import announce
from ..analysis.counting import most_bodies, one_fewer, one_more
from ..analysis.findings import Result
from ..analysis.ranking import log_weight, nearest_q, rivals_of, select
from ..bayes.posterior import sample
from ..solvers.polish import Fit, polish
from ..solvers.search import SOLVERS, grounded, with_solver
from ..solvers.tikhonov import equivalent_solutions
from ..vfsa.anneal import Annealing, ThresholdError, start_annealing, workers
from .settings import Settings

_CONTENDING = 2.0  # a count that loses by less in log evidence is sampled in earnest


class Methods:
    """The methods of one study, which keep ``notes`` on what they left out."""

    def __init__(self, settings: Settings, threads: int | None, predictive: bool) -> None:
        self.settings, self.threads, self.predictive = settings, threads, predictive
        self.bodies = [body for body in settings.body or () if body != "section"]
        self.notes: list[str] = []

    def run(self, fits: list[Fit]) -> dict[str, Result]:
        settings = self.settings
        results = {fit.problem.name: self._solve(fit) for fit in fits}
        counting, sampled = settings.count == "auto", "bayes" in settings.method
        with self._annealing(results, [] if counting else list(results)):
            for result in results.values() if sampled else ():
                self._sample(result)
        if counting:
            for result in list(rivals_of(results).values()) if sampled else ():
                self._weigh_counts(result, results)
            with self._annealing(results, [select(results)]):
                pass
        order = list(dict.fromkeys(fit.problem.body.name for fit in fits))
        place = {k: (order.index(r.problem.body.name), r.problem.count) for k, r in results.items()}
        return {name: results[name] for name in sorted(results, key=place.__getitem__)}

    def _solve(self, best: Fit) -> Result:
        problem, options = best.problem, self.settings.solver.given()
        announce(f"Solving {problem.name}")
        starts, alphas = options.pop("starts", None), options.pop("alphas", (1e-7, 1e-4))
        if "start" in options and len(self.bodies) > 1:  # each takes what it has
            options["start"] = {k: v for k, v in options["start"].items() if k in best.parameters}
        solver = SOLVERS[problem.body.solver]
        for key in options.keys() - inspect.signature(solver).parameters.keys():
            raise InputError(
                f"The {problem.body.solver} solver of {problem.name} has no setting '{key}'."
            )
        result = Result(with_solver(best, **options))
        if problem.body.solver == "tikhonov" and "map" in self.settings.method:
            limits = {
                "iterations": 100,
                "newton_iterations": 30,
                "target": max(1.02 * best.misfit_percent, 1e-5),
            }
            limits |= {
                k: v for k, v in options.items() if k not in ("start", "alpha", "newton_alpha")
            }
            if starts := starts or _contrary_starts(best):
                result.equivalents = equivalent_solutions(problem, starts, alphas, **limits)
        return result

    @contextmanager
    def _annealing(self, results: dict[str, Result], names: list[str]) -> Iterator[None]:
        """Anneal these fits while the block runs, much of which leaves cores idle.

        The block waits its turn if the user limited the threads, or set a threshold that may fail.
        """
        settings, options = self.settings, self.settings.vfsa.given()
        with workers(self.threads) as pool:
            started = {}
            for name in names if "vfsa" in settings.method else ():
                announce(f"Annealing {name}")
                best, seed = results[name].best, settings.seed_for(name, "vfsa")
                started[name] = start_annealing(pool, best.problem, seed, best, **options)
            if self.threads or settings.vfsa.threshold:
                self._appraise(results, started)
                yield
            else:
                yield
                self._appraise(results, started)

    def _appraise(
        self, results: dict[str, Result], started: dict[str, Callable[[], xr.DataTree]]
    ) -> None:
        """A threshold that the user set must be met by some fit, though not by every rival."""
        failures, asked = {}, self.settings.vfsa.given().get("pdf_level", Annealing.pdf_level)
        for name, finish in started.items():
            announce(f"Annealing {name}")
            try:
                results[name].vfsa = tree = finish()
            except ThresholdError as error:
                failures[name] = error
                continue
            if (level := tree.attrs["pdf_level"]) < asked:
                self.notes.append(
                    f"Too few VFSA models of {name} had a high PDF in every parameter, so the "
                    f"level was lowered to {100 * level:.2g} % of the peak."
                )
        needed = self.settings.vfsa.threshold or self.settings.method == ["vfsa"]
        if needed and failures and len(failures) == len(started):
            verdict = nearest_q(results) or {}
            raise failures.get(verdict.get("shape", ""), next(iter(failures.values())))
        self.notes += map(str, failures.values())

    def _sample(self, result: Result, *, again: bool = True, **changes: Any) -> None:
        problem = result.problem
        options = self.settings.sampler.given() | changes | {"threads": self.threads}
        seed = self.settings.seed_for(problem.name, "bayes")
        result.bayes = sample(
            problem, seed=seed, best=result.best, predictive=self.predictive, **options
        )
        result.rival = result.bayes
        # The chains may have walked to a higher peak than the search found.
        top = int(np.argmax(np.asarray(result.bayes["sample_stats/lp"])))
        found = polish(problem, problem.unnamed({k: v[top] for k, v in result.draws().items()}))
        if found.score > result.best.score + 0.1:
            held = result.best.parameters.get("correlation_length")
            result.best = replace(found, solution=result.best.solution)
            moved = held != found.parameters.get("correlation_length")
            if again and moved and problem.survey.is_map:  # where the chains hold that length
                self._sample(result, again=False, **changes)
                return
        alone = self.settings.count != "auto" and len(self.bodies) == 1
        if not problem.on_peak.all() and not alone and rivals_of({"": result}):
            common = problem.on_peak_prior()
            best = polish(common, result.best.values)
            result.rival = sample(common, seed=seed + 1, best=best, predictive=False, **options)

    def _weigh_counts(self, start: Result, results: dict[str, Result]) -> None:
        """Add bodies, then remove them, for as long as the evidence rises."""
        for step, change in ((one_more, 1), (one_fewer, -1)):
            last = start
            while 1 <= last.problem.count + change <= most_bodies(last.best):
                best = step(last.best)
                trial = Result(grounded([best])[0] if self.settings.datum is None else best)
                self._sample(trial, retries=0)  # a body too many has nothing to converge to
                results[trial.problem.name] = trial
                if log_weight(trial) > log_weight(last) - _CONTENDING:
                    trial.best = with_solver(trial.best)
                    self._sample(trial)
                if log_weight(trial) <= log_weight(last):
                    break
                last = trial


def _contrary_starts(best: Fit) -> list[dict[str, float]]:
    """Starts on either side of the body's trade-off, which lead to its equivalent solutions."""
    problem, found = best.problem, best.parameters
    if not (pair := problem.body.trade_off) or problem.count > 1:
        return []
    free = [
        name for name, flag in zip(problem.body.names, problem.box.free[:, 0], strict=True) if flag
    ]
    if not {pair.first, pair.second} <= set(free):
        return []
    mean = 2 / (1 / found[pair.first] + 1 / found[pair.second])
    model = {name: found[name] for name in free}
    sides = [(0.5, 8), (0.7, 2), (2, 0.7), (8, 0.5)]
    return [model | {pair.first: a * mean, pair.second: b * mean} for a, b in sides]
