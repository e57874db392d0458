"""The MAP: the best of many polished starts."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._runtime import small_matrices
from .._types import Array
from ..problem.problem import Problem
from ..problem.scales import ground_at
from .coordinate import coordinate_descent
from .fit import Fit, as_in_the_papers, laplace_log_evidence
from .marquardt import marquardt
from .polish import polish
from .solution import Solution
from .starts import like, next_body
from .tikhonov import tikhonov

SOLVERS: dict[str, Callable[..., Solution]] = {
    "marquardt": marquardt,
    "tikhonov": tikhonov,
    "coordinate-descent": coordinate_descent,
}
_MOST_IN_ANY_ORDER = 3  # unlike parts; beyond that, they are added only in the order written


@small_matrices()
def fit(problem: Problem) -> Fit:
    """The MAP, found from the body's deterministic solver and from a scan of the ranges.

    Parameters
    ----------
    problem : Problem
        The survey, the body and their priors.

    Returns
    -------
    Fit
        Its ``parameters`` by name, and its ``anomaly`` and ``residual`` in mGal, in order along x.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> problem = bg.Problem(survey, "sphere")
    >>> round(bg.fit(problem).parameters["z"])
    70
    """
    return with_solver(search(problem))


@small_matrices()
def search(problem: Problem, fewer: Fit | None = None) -> Fit:
    """Add parts one at a time, each time refitting all; ``fewer`` is the fit without the last."""
    if own := problem.standalone:
        return own.solve(problem)
    count = len(problem.parts)
    if count == 1:
        return best_of(problem, next_body(problem, np.zeros(0)))
    starts = []
    # Which of unlike parts explains which anomaly depends on the order in which they are added.
    for last in [count - 1] if problem.is_alike or count > _MOST_IN_ANY_ORDER else range(count):
        others = (fewer or search(problem.only([i for i in range(count) if i != last]))).values
        starts += [*next_body(problem, others, last), *_splits(problem, others)]
    best = best_of(problem, starts)
    # An early part may have taken the place of two, so let each look for a better one.
    for slot in range(count - problem.is_alike):
        moved = next_body(problem, np.delete(best.values, problem.parts[slot].in_values), slot)
        best = max(best, best_of(problem, moved[:3]), key=lambda fit: fit.score)
    return in_order(best)


def best_of(problem: Problem, starts: Iterable[Array]) -> Fit:
    """Polish each start a little, and the best of them fully."""
    starts = list(starts)
    if len(starts) > 1:
        rough = (polish(problem, start, rough=True) for start in starts)
        starts = [max(rough, key=lambda fit: np.nan_to_num(fit.score, nan=-np.inf)).values]
    return polish(problem, starts[0])


def _splits(problem: Problem, others: Array) -> Iterator[Array]:
    """Each of the three largest of like bodies as two halves side by side."""
    names = problem.parts[0].source.names
    if not (problem.is_alike and {"x0", "z"} <= set(names)):
        return
    bodies = others.reshape(len(problem.parts) - 1, -1)
    for i in np.argsort(-np.abs(bodies[:, 0]))[:3]:
        for axis in ("x0", "y0") if problem.survey.is_map else ("x0",):
            rows, depth = np.vstack([bodies, bodies[i]]), bodies[i, names.index("z")]
            rows[[i, -1], 0] /= 2
            rows[[i, -1], names.index(axis)] += np.array([-0.4, 0.4]) * depth
            yield rows.ravel()


def in_order(best: Fit) -> Fit:
    """Number like bodies by increasing x0."""
    problem = best.problem
    order = np.arange(len(problem.parts))
    for group in (np.array(group) for group in problem.groups if len(group) > 1):
        named = best.parameters
        places = [problem.one(named, i)["x0"] for i in group]
        order[group] = group[np.argsort(places)]
    return replace(best, values=problem.reordered(best.values[None], order[None])[0])


def grounded(fits: list[Fit]) -> list[Fit]:
    """The same fits, with each body placed under the ground above it.

    Rival fits of one body all take the ground above the best of them, so their depths compare.
    """
    if fits[0].problem.survey.height is None:
        return fits
    singles = [fit for fit in fits if len(fit.problem.parts) == 1]
    moved = []
    for best in fits:
        problem, values = best.problem, best.values.copy()
        guide = best
        if len(problem.parts) == 1:
            guide = max(singles, key=laplace_log_evidence)
        bodies = (guide.problem.one(guide.parameters, i) for i in range(len(problem.parts)))
        ground = [ground_at(problem.survey, p["x0"], p.get("y0", 0.0)) for p in bodies]
        level = problem.replace(_ground=ground)
        for part, placed in zip(problem.parts, level.parts, strict=True):
            depths = [part.index(name) for name in part.source.depths]
            lowered = values[depths] + placed.site.datum - part.site.datum
            values[depths] = np.maximum(lowered, 0.1 * values[depths])
        found = polish(level, values) if level.exists(values) else search(level)
        if guide is not best and problem.survey.is_map:
            found = _or_in_place_of(found, guide)
        moved.append(found)
    return moved


def _or_in_place_of(best: Fit, guide: Fit) -> Fit:
    """A shallow place may have been out of reach of the ground that it was first sought from."""
    problem, p = best.problem, guide.problem.one(guide.parameters, 0)
    z = p["z"] + problem.parts[0].site.datum - guide.problem.datum[0]
    starts = like(problem, (p["x0"], p["y0"], z), guide.anomaly)
    return max(best, best_of(problem, starts), key=lambda fit: fit.score) if starts else best


def with_solver(best: Fit, **options: Any) -> Fit:
    """Run the paper's solver from the direct estimates, and keep its answer if it is better.

    Without options it gets short limits, since it only has to come near.
    """
    problem = best.problem
    if (solver := problem.body.solver) is None:
        return best
    brief: dict[str, dict[str, Any]] = {
        "marquardt": {"tolerance": (1e-7 * problem.background.scales.span) ** 2},
        "tikhonov": {
            "target": max(best.misfit_percent, 1e-5),
            "iterations": 100,
            "newton_iterations": 40,
        },
        "coordinate-descent": {"stages": 12, "sweeps": 2},
    }
    solution = SOLVERS[solver](as_in_the_papers(best).problem, **(options or brief[solver]))
    values = problem.unnamed(solution.parameters)
    if not options and len(problem.parts) > 1:
        solution = solution.renumbered(problem, problem.orders(values[None], best.values)[0])
    rival = in_order(polish(problem, values))
    return replace(rival if rival.score > best.score + 0.01 else best, solution=solution)
