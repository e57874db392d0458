"""A section's PyMC model, from its deterministic solution."""

from dataclasses import replace

import pymc as pm

from ..bayes.model import pymc_model
from ..solvers.fit import Fit
from .density import section_of


def section_model(best: Fit, lengths: tuple[float, float] | None = None) -> pm.Model:
    """The posterior as a plain ``pm.Model``: ``density``, ``line_mass``, ``centroid_depth``.

    It is ``pymc_model(best.problem)``, with other correlation ``lengths`` for the prior if given.
    """
    problem = best.problem
    if lengths:
        problem = problem.replace(body=replace(section_of(problem), lengths=lengths))
    return pymc_model(problem)
