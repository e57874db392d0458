"""The ranges that the page offers, and what it needs to weigh each draw as a full run would.

A range is a new prior. So a draw's weight is its density under that prior over its density under
the study's, which is stored with it.
"""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ...analysis.ensembles import Ensemble, contrast_name, sizing_prior
from ...bodies.source import Parameter, Source
from ...problem.parts import CONTRAST, Part
from ...problem.priors import Prior
from ...problem.problem import Problem

_CLASSES = 8  # of a parameter's prior, in each of which the share of possible bodies is counted
_MOST_TRIALS, _FEWEST_TRIALS, _MOST_VALUES = 4000, 400, 200_000


class Binding(NamedTuple):
    """How the range ``key`` binds one part. ``prior`` is None if the study searched its peak."""

    key: str
    parameter: Parameter
    values: Array
    log_prior: Array
    prior: Prior | None
    room: list[list[float]] | None = None

    @property
    def period(self) -> float | None:
        """Of an angle whose range is a whole or a half turn, as a strike's is."""
        width = self.prior.high - self.prior.low if self.prior else 0.0
        is_angle = self.parameter.unit == "°" and self.parameter.open_ended
        return width if is_angle and width in (180, 360) else None

    def described(self) -> dict[str, Any]:
        return {
            "sampled": self.prior and [self.prior.low, self.prior.high],
            "isScale": self.parameter.scale,
            "isUnsigned": self.key == CONTRAST.name and self.parameter.limits[0] >= 0,
            "period": self.period,
            "room": self.room,
        }


def bindings(ensemble: Ensemble, stated: Collection[str], is_resized: bool) -> Iterator[Binding]:
    """``stated`` are the names that have a range in the study's settings."""
    problem, room = ensemble.problem, _room(ensemble.problem)
    for index, part in enumerate(problem.parts):
        contrast = contrast_name(part)
        for parameter, prior in zip(part.searched, part.named_priors, strict=True):
            name, label = parameter.name, part.label(parameter.name)
            key = numbered if (numbered := f"{name}_{index + 1}") in stated else name
            if name == contrast and key not in stated:
                key = CONTRAST.name
            elif parameter is part.searched[0] or not _is_offered(parameter, key, problem):
                continue  # a range of the amplitude does not count in the rivals' odds
            if not (prior.is_fixed or (prior.given and prior.label)) and label in ensemble.named:
                values = ensemble.named[label]
                log_prior = prior.log_value_density(np, values)
                yield Binding(key, parameter, values, log_prior, prior, room.get(label))
        if part.on_peak and contrast == part.source.names[0]:
            yield _through_the_peak(part, ensemble.values)
        if is_resized and part.source.size and not (prior := sizing_prior(problem)).is_fixed:
            values = ensemble.contrasts[index]
            yield Binding(
                CONTRAST.name, CONTRAST, values, prior.log_value_density(np, values), prior
            )


def _is_offered(parameter: Parameter, key: str, problem: Problem) -> bool:
    """One range of position for several bodies would pile them up."""
    is_shared_place = key in ("x0", "y0") and len(problem.parts) > 1
    return not (parameter.incidental or parameter.shape or is_shared_place)


def _through_the_peak(part: Part, values: Array) -> Binding:
    """The prior of a contrast, given the geometry, that follows from the prior of the peak."""
    own = part.own(values)
    peak = part.peak(np, own)
    log_prior = part.priors[0].log_value_density(np, peak) + np.log(np.abs(peak / own[0]))
    return Binding(CONTRAST.name, part.parameters[0], own[0], log_prior, None)


def _room(problem: Problem) -> dict[str, list[list[float]]]:
    """For each parameter: some values, and the relative share of bodies that can exist at each.

    A prior is cut to those bodies and normalised again, so that share enters the evidence.
    """
    part = problem.parts[0]
    if len(problem.parts) > 1 or part.source.latent or type(part.source).exists is Source.exists:
        return {}
    count = int(np.clip(_MOST_VALUES // len(problem.survey), _FEWEST_TRIALS, _MOST_TRIALS))
    fractions = problem.draw_fractions(np.random.default_rng(0), count - count % _CLASSES)
    points = problem.box.value(np, fractions)
    exists = problem.exists(problem.values(points))
    if exists.all() or not exists.any():
        return {}
    room = {}
    for parameter, values in zip(part.searched, part.named_point(points), strict=True):
        if not parameter.shape:
            classes = np.argsort(values).reshape(_CLASSES, -1)
            shares = np.maximum(exists[classes].mean(axis=1) / exists.mean(), 0.01)
            room[part.label(parameter.name)] = [
                np.median(values[classes], 1).tolist(),
                shares.tolist(),
            ]
    return room
