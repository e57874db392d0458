"""The problem that is sampled."""

from typing import Any

from ..problem.problem import Problem
from ..solvers.fit import Fit
from ..solvers.search import search


def sampled_problem(problem: Problem) -> Problem:
    return own.for_posterior(problem) if (own := problem.standalone) else problem


def has_coordinates(problem: Problem) -> bool:
    return False


def anchor_of(problem: Problem) -> Fit:
    return search(problem)


def target_of(best: Fit) -> Any:
    raise NotImplementedError
