"""The posterior, stated in PyMC. Read this file to learn what bayesgrav computes.

    parameters ~ their priors, which are their search ranges
    anomaly    = the sum of each source's gravity at the stations
    g          ~ anomaly + trend + noise
    each drill hole meets the sources as its log says, within its error

The samplers in ``fast`` and ``tempering`` run compiled copies of this density, in coordinates that
mix better. Tests hold them equal to it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._types import Array, Tensor
from ..bodies.source import Stations
from ..problem.parts import CONTRAST, Part
from ..problem.priors import Prior
from ..problem.problem import Problem
from ..problem.trend import polynomial_columns
from .variables import correlated_readings, derived_quantities, prior_variable


class Unknowns(NamedTuple):
    """What has priors: each part's searched parameters, the trend's terms, and the noise's."""

    points: list[list[Tensor]]
    trend: list[Tensor]
    noise: list[Tensor]


def named_model(problem: Problem, noise: Array | None = None) -> pm.Model:
    """On a map, correlated noise keeps the correlation length that it has in ``noise``."""
    background = problem.background
    noise_priors = background.sampled_noise_priors(noise)
    with new_model(problem) as model:
        points = [
            [
                prior_variable(name, prior, parameter.shape)
                for name, parameter, prior in zip(
                    part.prior_names, part.searched, part.named_priors, strict=True
                )
            ]
            for part in problem.parts
        ]
        trend = [
            _trend_variable(term.name, prior)
            for term, prior in zip(background.terms, background.trend_priors, strict=True)
        ]
        scatter = [
            prior_variable(parameter.name, prior)
            for parameter, prior in zip(background.noise.parameters, noise_priors, strict=True)
        ]
        add_ground(problem, Unknowns(points, trend, scatter))
    return model


def new_model(problem: Problem) -> pm.Model:
    """A model whose ``station`` counts the survey's rows, in order along x."""
    return pm.Model(coords={"station": problem.background.rows})


def add_ground(problem: Problem, unknowns: Unknowns, *, movable: bool = True) -> None:
    """Add all that follows from the unknowns to the model that is being built.

    Unless the stations are ``movable``, a source may work out beforehand what depends on them.
    """
    data = {
        name: pm.Data(problem.data_name(name), column, dims="station")
        for name, column in problem.station_data.items()
    }
    stations = Stations(data["x"], data["y"], data["height"]) if movable else problem.stations

    each = [
        _parameters(problem, *pair) for pair in zip(problem.parts, unknowns.points, strict=True)
    ]
    anomaly = sum(
        part.gravity(pt, p, stations) for part, p in zip(problem.parts, each, strict=True)
    )

    columns = polynomial_columns(problem.survey, problem.trend, stations.x, stations.y)
    if problem.background.terrain:
        columns.append(data["relief"])
    trend = sum(term * column for term, column in zip(unknowns.trend, columns, strict=True))

    _observe_gravity(problem, anomaly + trend, anomaly, unknowns.noise, data)
    if problem.drilling:
        pm.Potential("holes", problem.drilling.pointwise(pt, problem.parts, each))


def _trend_variable(name: str, prior: Prior) -> Tensor:
    """Unless the user stated another kind of prior, its range is a normal's mean ± 2 sd."""
    if prior.table or prior.is_fixed:
        return prior_variable(name, prior)
    return pm.Normal(name, (prior.low + prior.high) / 2, (prior.high - prior.low) / 4)


def _parameters(problem: Problem, part: Part, point: Sequence[Tensor]) -> list[Tensor]:
    """A source's own parameters, such as its amplitude from its peak, and what follows."""
    drawn = {parameter.name: value for parameter, value in zip(part.searched, point, strict=True)}
    model, p = pm.modelcontext(None), part.settled(pt, [*part.from_ground(drawn).values()])
    for i, parameter in enumerate(part.parameters):
        label = part.label(parameter.name)
        is_fixed = isinstance(drawn.get(parameter.name), pt.TensorConstant)
        if label in model.named_vars or isinstance(p[i], pt.TensorConstant):
            continue
        if not (shift := part.shift_of(parameter.name)):
            p[i] = pm.Deterministic(label, p[i])
        elif not (is_fixed and label in part.prior_names):
            p[i] = pm.Deterministic(label, p[i] + shift) - shift
    if (exists := part.exists(pt, p)) is not True:
        pm.Potential(part.label("exists"), pt.switch(exists, 0.0, -np.inf))

    contrast: Any = p[-1] if part.has_contrast else None
    if problem.contrast and part.source.size and contrast is None:
        contrast = prior_variable(
            part.label(CONTRAST.name), Prior(*np.sort(np.abs(problem.contrast)))
        )
    for name, quantity in part.from_datum(derived_quantities(problem, part, p, contrast)).items():
        if part.label(name) not in model.named_vars:
            pm.Deterministic(part.label(name), quantity)
    return p


def _observe_gravity(
    problem: Problem,
    mean: Tensor,
    anomaly: Tensor,
    noise: Sequence[Tensor],
    data: dict[str, Tensor],
) -> None:
    """``noise`` is sigma and then, by the noise model, its other parameters."""
    readings: dict[str, Any] = {"observed": problem.survey.g, "dims": "station"}
    sd = pt.sqrt(data["error"] ** 2 + noise[0] ** 2)
    match problem.noise:
        case "known" | "gaussian":
            pm.Normal("g", mean, sd, **readings)
        case "proportional":
            pm.Normal("g", mean, pt.sqrt(sd**2 + (noise[1] * anomaly) ** 2), **readings)
        case "student-t":
            pm.StudentT("g", nu=noise[1], mu=mean, sigma=sd, **readings)
        case "correlated":
            correlated_readings("g", problem, mean, noise, data, **readings)
