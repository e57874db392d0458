"""What the data can see of each parameter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._errors import InputError
from .._types import Array
from ..problem.priors import Box, Prior
from ..problem.problem import Problem
from ..solvers.jacobian import jacobian
from ..solvers.search import search
from ..solvers.solution import start_values
from .findings import flat


def sensitivity(
    problem: Problem, at: Mapping[str, float] | None = None, posterior: xr.DataTree | None = None
) -> xr.Dataset:
    """Sensitivity curves and their singular value decomposition (Mehanee and Essa 2015).

    ``curves`` is ∂g/∂log p in mGal for each free parameter, at the model ``at`` or at the MAP; for
    a position, the change over one depth. ``share`` is each singular value's percentage of their
    sum. Given a ``posterior``, ``narrowing`` is each parameter's posterior sd over its prior's.

    Parameters
    ----------
    problem : Problem
        The survey, the body and their priors.
    at : mapping, optional
        The model by name, with lengths in the survey's unit. By default, the MAP.
    posterior : xarray.DataTree, optional
        What ``sample`` returned for this problem.

    Returns
    -------
    xarray.Dataset

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> problem = bg.Problem(survey, "sphere")
    >>> round(float(bg.sensitivity(problem)["share"].sum()))
    100
    """
    if any(parameter.shape for parameter in problem.parameters.values()):
        raise InputError(f"A {problem.name} has too many parameters for sensitivity curves.")
    free, labels = problem.box.free > 0, problem.free_names
    known = at is not None and set(labels) <= set(at)
    values = (
        problem.unnamed(at or {})
        if known
        else start_values(problem, at or {}, search(problem).values)
    )
    named, scale = problem.named(values), values.copy()
    for part in problem.parts:
        for i, parameter in enumerate(part.parameters, part.first_value):
            if parameter.name in ("x0", "y0") or (
                parameter.unit == "{L}" and parameter.limits[0] < 0
            ):
                scale[i] = named[part.label("z")] - part.shift
    curves = (jacobian(problem, values) * scale[:, None])[free]
    vectors, singular, _ = np.linalg.svd(curves, full_matrices=False)
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(singular))])
    result = xr.Dataset(
        {
            "curves": (("parameter", "station"), curves, {"units": "mGal"}),
            "singular_values": ("mode", singular, {"units": "mGal"}),
            "share": ("mode", 100 * singular / singular.sum(), {"units": "%"}),
            "eigenvectors": (("parameter", "mode"), vectors),
        },
        {
            "parameter": labels,
            "mode": 1 + np.arange(len(singular)),
            "x": ("station", problem.survey.x),
        },
    )
    if posterior is not None:
        ratios = narrowing(problem, flat(posterior))
        result["narrowing"] = (
            "parameter",
            [ratios[name] for name in np.array(problem.searched)[free]],
        )
    return result


def _priors(problem: Problem) -> dict[str, Prior]:
    return {
        part.label(parameter.name): prior
        for part in problem.parts
        for parameter, prior in zip(part.searched, part.named_priors, strict=True)
    }


def range_fractions(problem: Problem, draws: Mapping[str, Any]) -> dict[str, Array]:
    """Where the draws of each searched parameter of the bodies lie in its range, from 0 to 1."""
    free = [
        (k, prior) for k, prior in _priors(problem).items() if not prior.is_fixed and k in draws
    ]
    return {name: Box.of(prior).fraction(np, np.asarray(draws[name])) for name, prior in free}


def narrowing(problem: Problem, draws: Mapping[str, Array]) -> dict[str, float]:
    """The posterior's sd over the prior's, on the scale of the prior: 1 means nothing learnt."""
    priors, fractions = _priors(problem), range_fractions(problem, draws)
    return {name: float(f.std() / priors[name].fraction_sd) for name, f in fractions.items()}
