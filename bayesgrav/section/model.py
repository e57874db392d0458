"""A section's PyMC model, from its deterministic solution."""

from dataclasses import replace

import pymc as pm

from ..bayes.model import pymc_model
from ..solvers.fit import Fit
from .density import section_of


def section_model(best: Fit, lengths: tuple[float, float] | None = None) -> pm.Model:
    """The posterior as a plain ``pm.Model``: ``density``, ``line_mass``, ``centroid_depth``.

    It is ``pymc_model(best.problem)``, with other correlation ``lengths`` for the prior if given.

    Parameters
    ----------
    best : Fit
        The deterministic section, ``study.section.best``.
    lengths : pair of float, optional
        The prior's correlation lengths along x and z, in the survey's unit.

    Returns
    -------
    pymc.Model
        With contrasts in kg/m³, and depth positive down.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> study = bg.invert(survey, body="section", method="map")
    >>> "line_mass" in bg.section_model(study.section.best).named_vars
    True
    """
    problem = best.problem
    if lengths:
        problem = problem.replace(body=replace(section_of(problem), lengths=lengths))
    return pymc_model(problem)
