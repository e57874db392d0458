"""A problem as a ``pm.Model``."""

import pymc as pm

from .._errors import unknown
from .._runtime import small_matrices
from ..problem.problem import Problem
from ..solvers.search import search
from .draws import sampled_problem
from .named import named_model

_FORMS = ("named", "coordinates")


@small_matrices()
def pymc_model(problem: Problem, form: str = "coordinates") -> pm.Model:
    """The problem as a plain ``pm.Model``, to sample or extend as you like.

    Each parameter is a variable (``model["z"]``) with its prior, as in z ~ Uniform(0, 100). The
    stations are data along the dimension ``station``, sorted along x, and the readings are
    ``model["g"]``. PyMC's functions take our results as its draws. Under the noise models ``auto``
    and ``geology`` it has one more free vector, ``background_state``, from which the trend,
    ``geology_sigma`` and ``outliers`` follow.

    Parameters
    ----------
    problem : Problem
        The survey, the body and their priors. Lengths are in the survey's unit, depth is positive
        down, and gravity is in mGal.
    form : {"coordinates", "named"}
        The first also has the bodies' free variables as one vector, ``coordinates``.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> bg.pymc_model(bg.Problem(survey, "sphere")).free_RVs
    [peak, x0, z, sigma]
    """
    if form not in _FORMS:
        raise unknown("form", str(form), _FORMS)
    holds_length = problem.background.noise.family == "correlated-map"
    sampled = sampled_problem(problem)
    model = named_model(sampled, search(problem).noise if holds_length else None)
    searched = {name for part in sampled.parts for name in part.prior_names}
    if form == "coordinates" and (
        free := [v.ravel() for v in model.free_RVs if v.name in searched]
    ):
        pm.Deterministic("coordinates", pm.math.concatenate(free), model=model)
    return model
