"""What the papers' solvers return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, unknown
from .._types import Array
from ..problem.problem import Problem
from ..problem.trend import without_trend


@dataclass(frozen=True)
class Solution:
    """A solver's answer, why it stopped, and one row of ``history`` per iteration.

    ``misfit`` is the sum of squared residuals in mGal², and ``misfit_percent`` their norm over
    that of the data. ``objection`` says why the body cannot exist, if so. ``details`` holds
    whatever else this solver found, as numbers or arrays.
    """

    solver: str
    parameters: dict[str, float]
    misfit: float
    misfit_percent: float
    reason: str
    objection: str | None
    history: pd.DataFrame = field(repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls, solver: str, problem: Problem, path: Sequence[Array], reason: str, **columns: Sequence
    ) -> "Solution":
        """From the bodies' values at each iteration."""
        values = np.array(path)
        misfit = np.sum(residual_of(problem, problem.anomaly(values)) ** 2, axis=-1)
        percent = 100 * np.sqrt(misfit) / np.linalg.norm(residual_of(problem, np.zeros(1)))
        named = problem.named(values)
        history = pd.DataFrame({**named, "misfit": misfit, "misfit_percent": percent, **columns})
        last = {name: float(column[-1]) for name, column in named.items()}
        objection = objection_to(problem, last)
        history.index.name = "iteration"
        return cls(solver, last, float(misfit[-1]), float(percent[-1]), reason, objection, history)

    def renumbered(self, problem: Problem, order: Sequence[int]) -> "Solution":
        """The same solution, with body ``order[i]`` as body i."""
        stems = {parameter.name for parameter in problem.parameters.values()}
        new = {
            problem.label(k, old): problem.label(k, i) for i, old in enumerate(order) for k in stems
        }
        parameters = {new.get(name, name): value for name, value in self.parameters.items()}
        return replace(self, parameters=parameters, history=self.history.rename(columns=new))


def residual_of(problem: Problem, anomaly: Array) -> Array:
    """Data less the anomaly, less the best trend if the problem has one."""
    return without_trend(problem.background.basis, problem.survey.g - anomaly)


def objection_to(problem: Problem, named: Mapping[str, float]) -> str | None:
    """Why one of the bodies cannot exist, if so."""
    for i, part in enumerate(problem.parts):
        body, source = part.from_ground(problem.one(named, i)), part.source
        if reason := source.objection(body):
            return reason
        is_only = len(problem.parts) == 1 and source.has_peak  # several may well differ in sign
        if problem.contrast and is_only and body[source.names[0]] * problem.contrast[0] < 0:
            return "its anomaly and the density contrast have opposite signs"
    return None


def start_values(problem: Problem, start: Mapping[str, float], estimate: Array) -> Array:
    """``estimate`` with the named values put in; a radius or thickness sets the amplitude."""
    if not start:
        return estimate.copy()
    named = problem.named(estimate)
    shifts = {part.label(k): part.shift_of(k) for part in problem.parts for k in part.source.names}
    for name, value in start.items():
        if name not in named:
            for size in (part.source.size for part in problem.parts):
                if size and name.startswith(size):
                    raise InputError(f"Starting from a {size} needs a density contrast.")
            raise unknown("starting value", name, named)
        least, most = problem.parameters[name].limits
        if not least < value - shifts.get(name, 0.0) < most:
            raise InputError(f"A starting {name} of {value:g} is impossible.")
    named |= {name: np.array(value, float) for name, value in start.items()}
    for part in problem.parts:
        body = part.source
        if problem.contrast and body.size and (label := part.label(body.size)) in start:
            z, contrast = named[part.label("z")] - part.shift, float(np.mean(problem.contrast))
            amplitude = body.amplitude(start[label], z, contrast, problem.survey.metres)
            named[part.label(body.names[0])] = amplitude
    return problem.unnamed(named)


def stems(problem: Problem) -> Array:
    """The name of each of the values, without its part's number."""
    return np.array([parameter.name for part in problem.parts for parameter in part.parameters])
