"""What the papers' solvers return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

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
    that of the data. ``objection`` says why the body cannot exist, if so.
    """

    solver: str
    parameters: dict[str, float]
    misfit: float
    misfit_percent: float
    reason: str
    objection: str | None
    history: pd.DataFrame = field(repr=False)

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
    for i in range(problem.count):
        body = problem.one(named, i)
        if reason := problem.body.objection(body):
            return reason
        if problem.contrast and problem.count == 1:  # several bodies may well differ in sign
            amplitude = body[problem.body.names[0]]
            if amplitude * problem.contrast[0] < 0:
                return "its anomaly and the density contrast have opposite signs"
    return None


def start_values(problem: Problem, start: Mapping[str, float], estimate: Array) -> Array:
    """``estimate`` with the named values put in; a radius or thickness sets the amplitude."""
    named, body = problem.named(estimate), problem.body
    for name, value in start.items():
        if name not in named:
            if body.size and name.startswith(body.size):
                raise InputError(f"Starting from a {body.size} needs a density contrast.")
            raise unknown("starting value", name, named)
        least, most = problem.parameters[name].limits
        if not least < value < most:
            raise InputError(f"A starting {name} of {value:g} is impossible.")
    named |= {name: np.array(value, float) for name, value in start.items()}
    for i in range(problem.count):
        if problem.contrast and body.size and (size := problem.label(body.size, i)) in start:
            z, contrast = named[problem.label("z", i)], float(np.mean(problem.contrast))
            amplitude = body.amplitude(start[size], z, contrast, problem.survey.metres)
            named[problem.label(body.names[0], i)] = amplitude
    return problem.unnamed(named)
