"""The MAP: the best of many polished starts."""

from collections.abc import Iterable
from dataclasses import replace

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
    rough = [polish(problem, start, rounds=1, iterations=12) for start in starts]
    return polish(problem, max(rough, key=lambda fit: np.nan_to_num(fit.score, nan=-np.inf)).values)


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


def grounded(best: Fit) -> Fit:
    """The same fit, with each depth measured from the ground above that body."""
    problem, values = best.problem, best.values.copy()
    if problem.survey.height is None:
        return best
    p = dict(zip(problem.body.names, values, strict=True))
    places = zip(p["x0"], p.get("y0", p["x0"]), strict=True)
    datum = np.array([ground_at(problem.survey, x, y) for x, y in places])
    p["z"][:] = np.maximum(p["z"] + datum - problem.datum, 0.1 * p["z"])
    return polish(problem.replace(datum=datum), values)


def with_solver(best: Fit) -> Fit:
    """Run the paper's solver from the direct estimates, and keep its answer if it is better."""
    problem = best.problem
    solution = _solve(problem, best.misfit_percent)
    rival = in_order(polish(problem, problem.unnamed(solution.parameters)))
    return replace(rival if rival.score > best.score + 0.01 else best, solution=solution)


def _solve(problem: Problem, noise_percent: float) -> Solution:
    if problem.body.solver == "tikhonov":
        return tikhonov(
            problem, target=max(noise_percent, 1e-5), iterations=100, newton_iterations=40
        )
    if problem.body.solver == "coordinate-descent":
        return coordinate_descent(problem, stages=12, sweeps=2)
    return marquardt(problem, tolerance=(1e-7 * problem.background.scales.span) ** 2)
