"""A problem as a ``pm.Model``, in either of two forms."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._errors import unknown
from .._runtime import small_matrices
from .._types import Tensor
from ..problem.priors import Prior
from ..problem.problem import Problem
from .anchoring import anchor_of, has_coordinates, sampled_problem, target_of
from .fast.target import Target
from .named import Unknowns, add_ground, named_model, new_model

_FORMS = ("coordinates", "named")


@small_matrices()
def pymc_model(problem: Problem, form: str = "coordinates") -> pm.Model:
    """The problem as a plain ``pm.Model``, to sample or extend as you like.

    In both forms each parameter is a variable (``model["z"]``), the stations are data along the
    dimension ``station``, sorted along x, and the readings are ``model["g"]``. PyMC's functions
    take our results as draws of either.

    In the ``named`` form the priors are the free variables, as in z ~ Uniform(0, 100). In the form
    ``coordinates`` one free vector of that name carries them all. It is centred and scaled on the
    MAP and follows ridges, so NUTS mixes in it where it would stall in the other. A problem that
    has no such coordinates, such as a polygon's or one with drill holes, is always named.

    Under the noise models ``auto`` and ``geology``, both forms have one more free vector,
    ``background_state``, from which the trend, ``geology_sigma`` and ``outliers`` follow.

    Parameters
    ----------
    problem : Problem
        The survey, the body and their priors, in the survey's length unit and mGal.
    form : {"coordinates", "named"}
        Which variables are the free ones.

    Returns
    -------
    pymc.Model
    """
    if form not in _FORMS:
        raise unknown("form", str(form), _FORMS)
    if form == "coordinates" and problem.standalone and has_coordinates(problem):
        return compact_model(target_of(anchor_of(problem)))
    holds_length = problem.background.noise.family == "correlated-map"
    return named_model(sampled_problem(problem), anchor_of(problem).noise if holds_length else None)


def compact_model(target: Target, *, movable: bool = True, summed: bool = False) -> pm.Model:
    """The named model, with its priors carried by the target's coordinates."""
    problem, background = target.problem, target.background
    arrays = {name: pt.as_tensor(np.asarray(array, float)) for name, array in target.arrays.items()}
    with new_model(problem) as model:
        coordinates = pm.CustomDist(
            "coordinates",
            logp=lambda v: pt.full_like(v, target.state(pt, v, arrays).log_prior / v.shape[0]),
            random=lambda rng=None, size=None: target.draw_prior(rng),
            shape=(target.size,),
        )
        state = target.state(pt, coordinates, arrays)

        def variable(name: str, value: Tensor, prior: Prior) -> Tensor:
            return (
                pt.constant(float(prior.low)) if prior.is_fixed else pm.Deterministic(name, value)
            )

        points = [
            [
                *map(
                    variable,
                    part.prior_names,
                    part.named_point(state.source.point),
                    part.named_priors,
                )
            ]
            for part in problem.parts
        ]
        coefficients = (
            background.trend_mean[: target.terms]
            + background.trend_sd[: target.terms] * state.trend
        )
        trend = [
            variable(term.name, coefficients[i], background.trend_priors[i])
            for i, term in enumerate(background.terms[: target.terms])
        ]
        noise = [
            variable(background.noise.parameters[i].name, state.noise[i], prior)
            for i, prior in enumerate(target.noise_priors)
        ]
        add_ground(problem, Unknowns(points, trend, noise), movable=movable, summed=summed)
    return model
