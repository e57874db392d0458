"""Running each method on a study's fits."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr

from .._errors import InputError
from .._progress import announce
from .._threads import Workers
from ..analysis.findings import Result
from ..analysis.ranking import is_ideal, nearest_q, select
from ..analysis.summary import Account
from ..problem.problem import Problem
from ..problem.results import coarsen
from ..solvers.fit import Fit, as_in_the_papers
from ..solvers.search import SOLVERS, with_solver
from ..solvers.tikhonov import equivalent_solutions
from ..vfsa.anneal import Annealing, ThresholdError, annealed, start_annealing
from .posing import is_counted
from .posteriors import Posteriors
from .rivals import REAL_SHAPES, is_automatic
from .settings import Settings

_ANNEALING = 10.0  # the work allowed for a free shape that the user did not name
_FEWEST_RUNS, _FEWEST_MOVES = 4, 20

type Started = dict[str, Callable[[], xr.DataTree]]


class Methods:
    """The methods of one study. What they leave out goes into the ``account``'s notes."""

    def __init__(
        self,
        settings: Settings,
        account: Account,
        workers: Workers,
        threads: int | None,
        predictive: bool,
    ) -> None:
        self.settings, self.account, self.workers, self.threads = (
            settings,
            account,
            workers,
            threads,
        )
        self.posteriors = Posteriors(settings, account, workers, threads, predictive)

    def run(
        self, fits: Sequence[Fit], fields: Sequence[Fit], await_sampler: Callable[[], object]
    ) -> dict[str, Result]:
        """Annealing runs in threads while sampling leaves cores idle.

        With ``threads`` or a threshold set, annealing finishes before sampling starts.
        """
        settings = self.settings
        self._check_solver_settings(fits)
        bodies = {fit.problem.name: self._solve(fit) for fit in fits}
        beside = {fit.problem.name: Result(fit) for fit in fields}
        # Where the count or the shape is sought among many, only the one found is annealed.
        later = [
            name
            for name, result in bodies.items()
            if is_counted(result.problem, settings)
            or (is_automatic(settings) and not is_ideal(result))
        ]
        started = self._start_annealing(
            {name: result for name, result in bodies.items() if name not in later} | beside
        )
        if self.threads or settings.vfsa.threshold:
            self._appraise(bodies | beside, started)
            started = {}
        if "bayes" in settings.method:
            announce("Preparing the sampler")
            await_sampler()
            self.posteriors.sample(bodies, beside)
        if later and (selected := select(bodies)) not in started and bodies[selected].vfsa is None:
            started |= self._start_annealing({selected: bodies[selected]})
        results = bodies | beside
        if "bayes" in settings.method:
            self.posteriors.finish(results)
        self._appraise(results, started)
        kinds = list(dict.fromkeys(fit.problem.body.name for fit in (*fits, *fields)))
        place = {k: (kinds.index(r.problem.body.name), r.problem.count) for k, r in results.items()}
        return {name: results[name] for name in sorted(results, key=place.__getitem__)}

    def _check_solver_settings(self, fits: Sequence[Fit]) -> None:
        given = self.settings.solver.given()
        solved = [fit.problem for fit in fits if fit.problem.body.solver]
        if given and fits and not solved:
            raise InputError(
                f"The solver settings do not apply: a {fits[0].problem.name} has no such solver."
            )
        for problem in solved:
            takes = inspect.signature(SOLVERS[str(problem.body.solver)]).parameters
            for key in given.keys() - {"starts", "alphas", *takes}:
                raise InputError(
                    f"The {problem.body.solver} solver of {problem.name} has no setting '{key}'."
                )

    def _solve(self, best: Fit) -> Result:
        problem, options = best.problem, self.settings.solver.given()
        announce("Running the papers' solvers")
        starts, alphas = options.pop("starts", None), options.pop("alphas", (1e-7, 1e-4))
        if "start" in options and len(self.settings.body or ()) > 1:  # each takes what it has
            options["start"] = {k: v for k, v in options["start"].items() if k in best.parameters}
        best = with_solver(best, **options)
        result = Result(best)
        if problem.body.solver == "tikhonov" and "map" in self.settings.method:
            limits: dict[str, Any] = {
                "iterations": 100,
                "newton_iterations": 30,
                "target": max(1.02 * best.misfit_percent, 1e-5),
            }
            limits |= {
                k: v for k, v in options.items() if k not in ("start", "alpha", "newton_alpha")
            }
            if starts := starts or _contrary_starts(best):
                result.equivalents = equivalent_solutions(
                    as_in_the_papers(best).problem, starts, alphas, **limits
                )
        return result

    def _start_annealing(self, results: dict[str, Result]) -> Started:
        settings, started = self.settings, {}
        for name, result in results.items() if "vfsa" in settings.method else ():
            if best := annealed(result.best):
                announce(f"Annealing {name}")
                seed = settings.seed_for(name, "vfsa")
                options = settings.vfsa.given() or self._affordable(best.problem)
                started[name] = start_annealing(self.workers, best.problem, seed, best, **options)
        return started

    def _affordable(self, problem: Problem) -> dict[str, Any]:
        """Settings that fit the budget, for a free shape that ``auto`` chose."""
        if not (is_automatic(self.settings) and problem.body.name in REAL_SHAPES):
            return {}
        full = Annealing()
        work = 1e-9 * len(problem.survey) * sum(part.source.cost for part in problem.parts)
        work *= full.runs * full.temperatures * full.moves
        if (share := _ANNEALING * self.settings.budget / work) > 0.9:
            return {}
        moves = max(round(share * full.moves), _FEWEST_MOVES)
        runs = min(max(round(share * full.runs * full.moves / moves), _FEWEST_RUNS), full.runs)
        self.account.notes.append(
            f"To keep to the budget, VFSA of the {problem.name} made {runs} runs, with {moves} "
            f"moves at each temperature. Name it alone in --body for {full.runs} and {full.moves}."
        )
        return {"runs": runs, "moves": moves}

    def _appraise(self, results: dict[str, Result], started: Started) -> None:
        """A threshold that the user set must be met by some fit, though not by every rival."""
        failures, asked = {}, self.settings.vfsa.given().get("pdf_level", Annealing.pdf_level)
        for name, finish in started.items():
            announce(f"Appraising the annealing of {name}")
            try:
                results[name].vfsa = tree = finish()
            except ThresholdError as error:
                failures[name] = error
                continue
            coarsen(tree)
            if (level := tree.attrs["pdf_level"]) < asked:
                self.account.notes.append(
                    f"Too few VFSA models of {name} had a high PDF in every parameter, so the "
                    f"level was lowered to {100 * level:.2g} % of the peak."
                )
        needed = self.settings.vfsa.threshold or self.settings.method == ["vfsa"]
        if needed and failures and not any(result.vfsa for result in results.values()):
            verdict = nearest_q(results) or {}
            raise failures.get(verdict.get("shape", ""), next(iter(failures.values())))
        self.account.notes += map(str, failures.values())


def _contrary_starts(best: Fit) -> list[dict[str, float]]:
    """Starts on either side of the body's trade-off, which lead to its equivalent solutions."""
    problem, found, free = best.problem, best.parameters, best.problem.free_names
    if not (pair := problem.body.trade_off) or not {pair.first, pair.second} <= set(free):
        return []
    mean = 2 / (1 / found[pair.first] + 1 / found[pair.second])
    model = {name: found[name] for name in free if name in problem.body.names}
    sides = [(0.5, 8), (0.7, 2), (2, 0.7), (8, 0.5)]
    return [model | {pair.first: a * mean, pair.second: b * mean} for a, b in sides]
