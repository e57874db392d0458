"""The posterior, stated in PyMC. Read this file to learn what bayesgrav computes.

    parameters ~ their priors, which are their search ranges
    anomaly    = the sum of each source's gravity at the stations
    g          ~ anomaly + trend + noise
    each further observation, such as a drill hole, follows from the sources within its error

The trend's coefficients are normal, unless the user gave them other priors. A named noise model is
one distribution, in ``_observe_gravity``. The default, ``auto``, is a finite mixture of
backgrounds, whose probabilities are those of ``problem.assumptions``:

    sigma         ~ log-uniform: the white noise, in proportion to any stated errors
    geology       is there with probability GEOLOGY, or always under the noise model ``geology``
    geology_sigma = sigma times one of GEOLOGY_RATIOS, all equally likely; 0 without geology
    trend_terms   = a level and a slope with geology, and else as in PLAIN_TRENDS. A trend that
                    the user named is always there. An absent term's coefficient is 0
    outliers      : each reading is a blunder with probability OUTLIER, and is then uniform over
                    twice the data's span. Of all sets of blunders, those are summed over that
                    hold the first none, one, two... of the readings that their neighbours
                    predict worst. Predicted readings have none
    noise         ~ normal: white noise, plus a field whose variogram has the power GEOLOGY_POWER
                    and whose RMS about its best plane is geology_sigma

The vector ``background_state`` carries the mixture's choices and the trend. The geology's field is
integrated out, and ``mixed_background`` lets a sampler pass over the rest as if it were too.

Every model answers one question, in those of ``centroid_x``, ``centroid_y``, ``centroid_depth``
and ``top_depth`` that its body has. They are of a uniform body. Where a study weighs free shapes
beside ideal ones, its overall answer multiplies those depths by a lognormal error of sd
UNEVEN_DENSITY. That is a stated prior which the data do not touch, so it is no variable here.

The sampler in ``tempering`` runs a compiled copy of this density, in coordinates that mix better.
Tests hold the two equal.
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
from .mixed_background import background_variables, geology_readings
from .variables import correlated_readings, derived_quantities, landmarks, prior_variable

QUESTION = ("centroid_x", "centroid_y", "centroid_depth", "top_depth")


class Unknowns(NamedTuple):
    """What has priors: each part's searched parameters, the trend's terms, and the noise's.

    Under a mixture of backgrounds the trend is empty, and the noise is sigma alone.
    """

    points: list[list[Tensor]]
    trend: list[Tensor]
    noise: list[Tensor]


def named_model(problem: Problem, noise: Array | None = None, *, summed: bool = False) -> pm.Model:
    """On a map, correlated noise keeps the correlation length that it has in ``noise``."""
    background = problem.background
    terms = zip(background.terms, background.trend_priors, strict=True)
    noises = [
        *zip(background.noise.parameters, background.sampled_noise_priors(noise), strict=True)
    ]
    with _Model(coords={"station": background.rows}) as model:  # rows in order along x
        points = [
            [
                prior_variable(name, prior, parameter.shape)
                for name, parameter, prior in zip(
                    part.prior_names, part.searched, part.named_priors, strict=True
                )
            ]
            for part in problem.parts
        ]
        trend = [] if background.mixture else [_trend_variable(t.name, p) for t, p in terms]
        sampled = noises[:1] if background.mixture else noises
        scatter = [prior_variable(parameter.name, prior) for parameter, prior in sampled]
        _add_likelihood(problem, Unknowns(points, trend, scatter), summed)
    return model


class _Model(pm.Model):
    """A user's own variable may take a name of the ``QUESTION``, which ours then gives up."""

    def add_named_variable(self, var: Tensor, dims: Any = None) -> None:
        ours = self.named_vars.get(var.name)
        if ours is not None and getattr(ours.tag, "is_landmark", False):
            del self.named_vars[var.name]
            self.deterministics.remove(ours)
        super().add_named_variable(var, dims)


def _add_likelihood(problem: Problem, unknowns: Unknowns, summed: bool) -> None:
    """Add all that follows from the unknowns to the model that is being built.

    If a mixture of backgrounds is ``summed`` over, the model has the same posterior of the bodies
    and is much quicker to compile, but it has no background and cannot predict.
    """
    data = {
        name: pm.Data(problem.data_name(name), column, dims="station")
        for name, column in problem.station_data.items()
    }
    stations = Stations(data["x"], data["y"], data["height"])

    pairs = zip(problem.parts, unknowns.points, strict=True)
    each, marks = zip(*(_parameters(problem, *pair) for pair in pairs), strict=True)
    fields = [part.gravity(pt, p, stations) for part, p in zip(problem.parts, each, strict=True)]
    anomaly = sum(fields)
    _add_question(problem, marks, fields)

    for observation in problem.observations:
        pm.Potential(observation.name, observation.pointwise(pt, problem.parts, each))

    coefficients, noise, mixture = unknowns.trend, unknowns.noise, problem.background.mixture
    if mixture and summed:
        pm.Potential("g", pt.logsumexp(mixture.log_joint(pt, problem.survey.g - anomaly, noise[0])))
        return
    if mixture:
        coefficients, noise = background_variables(problem.background, anomaly, noise[0])
    columns = polynomial_columns(problem.survey, problem.trend, stations.x, stations.y)
    if problem.background.terrain:
        columns.append(data["relief"])
    trend = sum(term * column for term, column in zip(coefficients, columns, strict=True))

    _observe_gravity(problem, anomaly + trend, anomaly, noise, data)


def _trend_variable(name: str, prior: Prior) -> Tensor:
    """Unless the user stated another kind of prior, its range is a normal's mean ± 2 sd."""
    if prior.table or prior.is_fixed:
        return prior_variable(name, prior)
    return pm.Normal(name, (prior.low + prior.high) / 2, (prior.high - prior.low) / 4)


def _parameters(
    problem: Problem, part: Part, point: Sequence[Tensor]
) -> tuple[list[Tensor], dict[str, Tensor]]:
    """A source's own parameters, such as its amplitude from its peak, and its landmarks."""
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
    own = {parameter.name: value for parameter, value in zip(part.parameters, p, strict=True)}
    for name, quantity in part.from_datum(derived_quantities(problem, part, p, contrast)).items():
        if part.label(name) not in model.named_vars:
            pm.Deterministic(part.label(name), quantity)
        own = part.from_ground({name: model[part.label(name)]}) | own
    asked = [name for name in QUESTION if problem.survey.is_map or name != "centroid_y"]
    marks = landmarks(part, own, asked).items()
    return p, {name: v + part.shift if name.endswith("depth") else v for name, v in marks}


def _add_question(
    problem: Problem, marks: Sequence[dict[str, Tensor]], fields: Sequence[Tensor]
) -> None:
    """Each body's landmarks under its number, and one body's under none.

    That is the first, or where like bodies could swap labels, the one with the largest anomaly.
    """
    parts, model = problem.parts, pm.modelcontext(None)
    named = {p.label(k): v for p, own in zip(parts, marks, strict=True) for k, v in own.items()}
    named |= marks[0]
    if len(peers := problem.groups[0]) > 1:
        largest = pt.argmax([fields[i].max() - fields[i].min() for i in peers])
        lifts = problem.datum[0] - problem.datum[peers]
        for name in marks[0]:
            each = pt.stack([marks[i][name] for i in peers]) + lifts * name.endswith("depth")
            named[name] = each[largest]
    for name, value in named.items():
        if name not in model.named_vars:
            pm.Deterministic(name, value).tag.is_landmark = True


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
        case "auto" | "geology":
            geology_readings("g", problem.background, mean, noise, **readings)
