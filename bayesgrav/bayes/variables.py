"""The PyMC variables of the named model that PyMC has no single distribution for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval

from .._types import Array, Tensor
from ..problem.correlated import OverMap
from ..problem.parts import Part
from ..problem.priors import STANDARD_NORMAL, Box, Prior
from ..problem.problem import Problem
from .kalman_op import MaternDensity


def prior_variable(name: str, prior: Prior, shape: tuple[int, ...] = ()) -> Tensor:
    """A free variable with this prior, or a constant if the prior fixes it."""
    if prior.is_fixed:
        return pt.constant(np.full(shape, float(prior.low)))
    if prior == STANDARD_NORMAL:
        return pm.Normal(name, shape=shape)
    if prior.normal:
        return pm.TruncatedNormal(
            name, *prior.normal, lower=prior.low, upper=prior.high, shape=shape
        )
    if not (prior.log or prior.table):
        return pm.Uniform(name, prior.low, prior.high, shape=shape)
    return _log_uniform_or_tabulated(name, prior, shape)


def _log_uniform_or_tabulated(name: str, prior: Prior, shape: tuple[int, ...]) -> Tensor:
    box, (low, high) = Box.of(prior), (prior.low, prior.high)

    def draw(size: Tensor) -> Tensor:
        fraction = pm.Uniform.dist(0, 1, size=size)
        if prior.table:
            fraction = pt.interp(fraction * prior.total, *prior.cumulative)
        return box.value(pt, fraction)

    def logp(value: Tensor) -> Tensor:
        density = prior.log_value_density(pt, value)
        return pt.switch((low <= value) & (value <= high), density, -np.inf)

    def median(variable: Tensor, size: Tensor) -> Tensor:
        return pt.full(shape, box.value(np, prior.fraction_at(0.5)))

    return pm.CustomDist(
        name,
        dist=draw,
        logp=logp,
        support_point=median,
        shape=shape,
        default_transform=Interval(low, high),
        class_name="Tabulated" if prior.table else "LogUniform",
    )


def correlated_readings(
    name: str,
    problem: Problem,
    mean: Tensor,
    noise: Sequence[Tensor],
    data: dict[str, Tensor],
    **options: Any,
) -> Tensor:
    """Normal, with a Matérn-3/2 covariance plus that of the independent errors.

    ``noise`` is sigma, the correlated part's sd, and its length. The density is that of
    ``pm.MvNormal``, but takes time in proportion to the stations and not to their cube.
    """
    model = problem.background.noise
    if isinstance(model, OverMap):
        return _over_map(name, model, mean, noise, **options)

    def draw(mean: Tensor, x: Tensor, white: Tensor, process: Tensor, size: Tensor) -> Tensor:
        lag = np.sqrt(3) * pt.abs(x - x[:, None]) / process[1]
        covariance = process[0] ** 2 * (1 + lag) * pt.exp(-lag) + pt.diag(white)
        return pm.MvNormal.dist(mean, covariance, size=size)

    def logp(value: Tensor, mean: Tensor, x: Tensor, white: Tensor, process: Tensor) -> Tensor:
        order = pt.argsort(x)
        gaps = pt.diff(pt.concatenate([x[order][:1], x[order]]))
        arguments = (value - mean)[order], gaps, white[order], process[0] ** 2, process[1]
        return MaternDensity()(*arguments, return_list=True)[0]

    parameters = mean, data["x"], data["error"] ** 2 + noise[0] ** 2, pt.stack(noise[1:])
    return pm.CustomDist(
        name,
        *parameters,
        dist=draw,
        logp=logp,
        signature="(n),(n),(n),(k)->(n)",
        class_name="MaternNormal",
        **options,
    )


def _over_map(
    name: str, model: OverMap, mean: Tensor, noise: Sequence[Tensor], **options: Any
) -> Tensor:
    """The correlation length is a constant here, so the covariance has fixed eigenvectors."""
    values, vectors = model.modes(float(noise[2].data))

    def draw(mean: Tensor, sds: Tensor, size: Tensor) -> Tensor:
        white = pm.Normal.dist(0, pt.sqrt(model.stated.mean() + sds[0] ** 2), size=mean.shape)
        smooth = pm.Normal.dist(0, sds[1] * np.sqrt(values)) @ vectors
        return mean + (white + smooth) / model.weight

    def logp(value: Tensor, mean: Tensor, sds: Tensor) -> Tensor:
        white, weighted = model.stated.mean() + sds[0] ** 2, (value - mean) * model.weight
        modes = pt.as_tensor(values), pt.as_tensor(vectors)
        return model.density(pt, weighted, *modes, white, sds) + np.log(model.weight).sum()

    return pm.CustomDist(
        name,
        mean,
        pt.stack(noise[:2]),
        dist=draw,
        logp=logp,
        signature="(n),(k)->(n)",
        class_name="MaternNormal",
        **options,
    )


def derived_quantities(
    problem: Problem, part: Part, p: Sequence[Tensor], contrast: Tensor | None
) -> dict[str, Tensor]:
    """What follows from a part's parameters, such as its radius and its elevation."""
    has_heights = problem.survey.height is not None
    try:
        return part.derived(pt, p, contrast, has_heights)
    except (TypeError, AttributeError, NotImplementedError, ValueError):
        pass  # a user's `derived` is promised NumPy arrays, so it is run as an opaque step

    given = [pt.as_tensor(value) for value in (*p, *([] if contrast is None else [contrast]))]

    def in_numpy(*values: Any) -> dict[str, Array]:
        known = None if contrast is None else values[-1]
        return part.derived(np, values[: len(p)], known, has_heights)

    names = list(in_numpy(*part.core.mean(axis=0), *[1000.0] * (contrast is not None)))
    wrap = pytensor.wrap_py([value.type for value in given], [pt.dscalar] * len(names))
    step = wrap(lambda *values: [np.asarray(v, float) for v in in_numpy(*values).values()])
    return dict(zip(names, step(*given, return_list=True), strict=True))


def landmarks(part: Part, own: dict[str, Tensor], asked: Sequence[str]) -> dict[str, Tensor]:
    """Those ``asked`` for that a part has, from its ``own`` parameters and derived quantities."""
    try:
        marks = part.source.landmarks(own)
        return {name: pt.as_tensor(marks[name]) for name in asked if name in marks}
    except (TypeError, AttributeError, NotImplementedError, ValueError):
        pass  # as with `derived`

    def in_numpy(*values: Array) -> dict[str, Array]:
        marks = part.source.landmarks(dict(zip(own, values, strict=True)))
        return {name: np.asarray(marks[name], float) for name in asked if name in marks}

    given = [pt.as_tensor(value) for value in own.values()]
    names = list(in_numpy(*(np.ones([size or 1 for size in v.type.shape]) for v in given)))
    wrap = pytensor.wrap_py([value.type for value in given], [pt.dscalar] * len(names))
    step = wrap(lambda *values: list(in_numpy(*values).values()))
    return dict(zip(names, step(*given, return_list=True), strict=True))
