"""The coordinates of a problem's compact PyMC model, which a result must be able to find again."""

from ..problem.problem import Problem
from ..solvers.fit import Fit
from ..solvers.polish import polish
from ..solvers.search import search
from .fast.target import Target


def sampled_problem(problem: Problem) -> Problem:
    return own.for_posterior(problem) if (own := problem.standalone) else problem


def has_coordinates(problem: Problem) -> bool:
    return bool(problem.standalone) and problem.background.has_normal_trend


def anchor_of(problem: Problem) -> Fit:
    """The MAP on which the coordinates are centred: the same whenever it is asked for."""
    if problem.anchor is None or problem.standalone:
        return search(problem)
    return polish(problem, problem.anchor)


def target_of(best: Fit) -> Target:
    return best.problem.standalone.target(best)  # type: ignore[union-attr]
