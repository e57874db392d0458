"""The MAP: the best of many polished starts."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._runtime import small_matrices
from .._types import Array
from ..problem.problem import Problem
from ..problem.scales import ground_at
from .coordinate import coordinate_descent
from .marquardt import marquardt
from .polish import Fit, polish
from .solution import Solution
from .starts import next_body
from .tikhonov import tikhonov

SOLVERS: dict[str, Callable[..., Solution]] = {
    "marquardt": marquardt,
    "tikhonov": tikhonov,
    "coordinate-descent": coordinate_descent,
}


@small_matrices()
def fit(problem: Problem) -> Fit:
    """The MAP, found from the body's deterministic solver and from a scan of the ranges."""
    return with_solver(search(problem))


@small_matrices()
def search(problem: Problem, fewer: Fit | None = None) -> Fit:
    """Add bodies one at a time, each time refitting all; ``fewer`` is the fit with one less."""
    if problem.count == 1:
        return best_of(problem, next_body(problem, np.empty((len(problem.body.names), 0))))
    others = (fewer or search(problem.with_count(problem.count - 1))).values
    best = best_of(problem, [*next_body(problem, others), *_splits(problem, others)])
    # An early body may have taken the place of two, so let each look for a better one.
    for slot in range(problem.count - 1):
        moved = next_body(problem, np.delete(best.values, slot, axis=1), slot)
        best = max(best, best_of(problem, moved[:3]), key=lambda fit: fit.score)
    return in_order(best)


def best_of(problem: Problem, starts: Iterable[Array]) -> Fit:
    """Polish each start a little, and the best of them fully."""
    starts = list(starts)
    if len(starts) > 1:
        rough = (polish(problem, start, rough=True) for start in starts)
        starts = [max(rough, key=lambda fit: np.nan_to_num(fit.score, nan=-np.inf)).values]
    return polish(problem, starts[0])


def _splits(problem: Problem, others: Array) -> Iterable[Array]:
    """Each of the three largest bodies as two halves side by side."""
    names = problem.body.names
    for i in np.argsort(-np.abs(others[0]))[:3]:
        for axis in ("x0", "y0") if problem.survey.is_map else ("x0",):
            values = np.c_[others, others[:, i]]
            values[0, [i, -1]] /= 2
            values[names.index(axis), [i, -1]] += (
                np.array([-0.4, 0.4]) * others[names.index("z"), i]
            )
            yield values


def in_order(best: Fit) -> Fit:
    """Number like bodies by increasing x0."""
    problem, values = best.problem, best.values.copy()
    x0, z = (problem.body.names.index(name) for name in ("x0", "z"))
    for group in map(np.array, problem.groups):
        order = group[np.argsort(values[x0, group])]
        values[:, group] = values[:, order]
        values[z, group] += problem.datum[group] - problem.datum[order]
    return replace(best, values=values)


def grounded(fits: list[Fit]) -> list[Fit]:
    """The same fits, with depth measured from the ground above each body.

    Rival fits of one body all take the ground above the best of them, so their depths compare.
    """
    if fits[0].problem.survey.height is None:
        return fits
    singles = [fit for fit in fits if fit.problem.count == 1]
    moved = []
    for best in fits:
        problem, values = best.problem, best.values.copy()
        guide = max(singles, key=lambda fit: fit.score) if problem.count == 1 else best
        bodies = (guide.problem.one(guide.parameters, i) for i in range(problem.count))
        datum = np.array([ground_at(problem.survey, p["x0"], p.get("y0", 0.0)) for p in bodies])
        z = values[problem.body.names.index("z")]
        z[:] = np.maximum(z + datum - problem.datum, 0.1 * z)
        moved.append(polish(problem.replace(datum=datum), values))
    return moved


def with_solver(best: Fit, **options: Any) -> Fit:
    """Run the paper's solver from the direct estimates, and keep its answer if it is better.

    Without options it gets short limits, since it only has to come near.
    """
    problem = best.problem
    brief: dict[str, dict[str, Any]] = {
        "marquardt": {"tolerance": (1e-7 * problem.background.scales.span) ** 2},
        "tikhonov": {
            "target": max(best.misfit_percent, 1e-5),
            "iterations": 100,
            "newton_iterations": 40,
        },
        "coordinate-descent": {"stages": 12, "sweeps": 2},
    }
    solution = SOLVERS[problem.body.solver](problem, **(options or brief[problem.body.solver]))
    values = problem.unnamed(solution.parameters)
    if not options and (order := problem.relabelled(values[None], best.values)[1][0]).size > 1:
        solution = solution.renumbered(problem, order)
    rival = in_order(polish(problem, values))
    return replace(rival if rival.score > best.score + 0.01 else best, solution=solution)
