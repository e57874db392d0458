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
from ...problem.parts import CONTRAST, PEAK, Part
from ...problem.priors import Prior
from ...problem.problem import Problem

_CLASSES = 8  # of a parameter's prior, in each of which the share of possible bodies is counted
_MOST_TRIALS, _FEWEST_TRIALS, _MOST_VALUES = 4000, 400, 200_000


type Room = list[list[float]]


class Binding(NamedTuple):
    """How the range ``key`` binds one part. The study's draws lie within ``sampled``."""

    key: str
    parameter: Parameter
    values: Array
    log_prior: Array
    sampled: tuple[float, float]
    room: Room | None = None

    @classmethod
    def of(
        cls, key: str, parameter: Parameter, values: Array, prior: Prior, room: Room | None = None
    ) -> "Binding":
        log_prior = prior.log_value_density(np, values)
        return cls(key, parameter, values, log_prior, (prior.low, prior.high), room)

    def described(self) -> dict[str, Any]:
        """An angle repeats if its range was a whole or a half turn, as a strike's is."""
        width, parameter = self.sampled[1] - self.sampled[0], self.parameter
        repeats = parameter.unit == "°" and parameter.open_ended and width in (180, 360)
        return {
            "sampled": self.sampled if np.isfinite(width) else None,
            "isScale": parameter.scale,
            "isUnsigned": self.key == CONTRAST.name and parameter.limits[0] >= 0,
            "period": width if repeats else None,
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
                yield Binding.of(key, parameter, ensemble.named[label], prior, room.get(label))
        if part.on_peak and contrast == part.source.names[0]:
            yield _through_the_peak(part, ensemble.values, room.get(PEAK.name))
        if is_resized and part.source.size and not (prior := sizing_prior(problem)).is_fixed:
            yield Binding.of(CONTRAST.name, CONTRAST, ensemble.contrasts[index], prior)


def _is_offered(parameter: Parameter, key: str, problem: Problem) -> bool:
    """One range of position for several bodies would pile them up."""
    is_shared_place = key in ("x0", "y0") and len(problem.parts) > 1
    return not (parameter.incidental or parameter.shape or is_shared_place)


def _through_the_peak(part: Part, values: Array, room: Room | None) -> Binding:
    """The prior of a contrast, given the geometry, that follows from the prior of the peak."""
    own = part.own(values)
    peak = part.peak(np, own)
    log_prior = part.priors[0].log_value_density(np, peak) + np.log(np.abs(peak / own[0]))
    return Binding(CONTRAST.name, part.parameters[0], own[0], log_prior, part.contrasts, room)


def _room(problem: Problem) -> dict[str, Room]:
    """For each parameter: some values, and the relative share of bodies that can exist at each.

    A prior is cut to those bodies and normalised again, so that share enters the evidence. A range
    of contrast lifts the cut to the contrasts of rock.
    """
    part = problem.parts[0]
    if len(problem.parts) > 1 or part.source.latent or type(part.source).exists is Source.exists:
        return {}
    count = int(np.clip(_MOST_VALUES // len(problem.survey), _FEWEST_TRIALS, _MOST_TRIALS))
    fractions = problem.draw_fractions(np.random.default_rng(0), count - count % _CLASSES)
    points = problem.box.value(np, fractions)
    values = problem.values(points)
    if not (exists := problem.exists(values)).any():
        return {}
    own = part.own(values)[: len(part.source.parameters)]
    has_a_place = np.mean(part.source.exists(np, own, part.site))
    room: dict[str, Room] = {PEAK.name: [[0.0], [has_a_place / exists.mean()]]}
    for parameter, drawn in zip(part.searched, part.named_point(points), strict=True):
        if not (parameter.shape or exists.all() or parameter == PEAK):
            classes = np.argsort(drawn).reshape(_CLASSES, -1)
            shares = np.maximum(exists[classes].mean(axis=1) / exists.mean(), 0.01)
            room[part.label(parameter.name)] = [np.median(drawn[classes], 1).tolist(), [*shares]]
    return room
