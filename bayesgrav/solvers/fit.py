"""The best model of a problem."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array
from ..problem.observations import Model
from ..problem.problem import Problem
from .solution import Solution, objection_to


@dataclass(frozen=True, repr=False)
class Fit:
    """The maximum a posteriori (MAP) model, and the paper's solution that was one of its starts.

    The density is that of each parameter, or of its log where the prior is log-uniform. A vector
    parameter is an attribute, such as a section's ``density``; so are the solver's ``details``,
    and what a standalone source was set up with.
    """

    problem: Problem
    values: Array
    trend: Array
    noise: Array  # empty if the solver inferred none
    score: float  # the log-likelihood, plus the log of any prior that the user reshaped
    solution: Solution | None = None
    occam: float = 0.0  # the log of the factor by which the data shrink the prior's volume

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"Fit({self.problem.name}: {shown}; misfit {self.misfit_percent:.3g} %)"

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "problem" not in vars(self):
            raise AttributeError(name)
        for part in self.problem.parts:
            for parameter, value in zip(part.parameters, part.own(self.values), strict=True):
                if parameter.shape and part.label(parameter.name) == name:
                    return value
        if self.solution and name in self.solution.details:
            return self.solution.details[name]
        if self.solution and name == "history":
            return self.solution.history.to_numpy()
        return getattr(self.problem.standalone or object(), name)

    @property
    def model(self) -> Model:
        return Model(self.values, self.trend, self.noise)

    @property
    def parameters(self) -> dict[str, float]:
        background = self.problem.background.named(self.trend, self.noise)
        named = self.problem.named(self.values) | background
        return {name: float(value) for name, value in named.items()}

    @property
    def objection(self) -> str | None:
        """Why such a body cannot exist, if so."""
        return objection_to(self.problem, self.parameters)

    @property
    def anomaly(self) -> Array:
        """The sources' part of the data, in the order of ``problem.survey``."""
        return self.problem.anomaly(self.values)

    @property
    def detrended(self) -> Array:
        return self.problem.survey.g - self.problem.background.basis @ self.trend

    @property
    def residual(self) -> Array:
        return self.detrended - self.anomaly

    @property
    def predicted(self) -> Array:
        return self.problem.survey.g - self.residual

    @property
    def misfit_percent(self) -> float:
        """The norm of the residuals over that of the data less their trend."""
        return float(
            100 * np.linalg.norm(self.residual) / (np.linalg.norm(self.detrended) + 1e-300)
        )


def laplace_log_evidence(best: Fit) -> float:
    """Laplace's approximation, less a term for the noise that is alike for rival bodies.

    The n! labellings of n bodies cancel against the 1/n! that is their prior probability.
    """
    return best.score - best.occam


def as_in_the_papers(best: Fit) -> Fit:
    """A fit under a mixture as one under its likeliest trend alone, which their methods take."""
    problem, terrain = best.problem, best.problem.background.terrain
    if not problem.background.mixture or "auto" not in (problem.trend, terrain):
        return best
    trend = problem.background.models(best.noise)[0]
    # A default depth's prior is the same under any trend, and moving it to a datum would round it.
    moved = {part.label("z") for part in problem.parts if part.shift}
    priors = {k: prior for k, prior in problem.priors.items() if prior.given or k not in moved}
    plain = problem.replace(trend=trend, terrain=terrain is True, priors=priors, strict=False)
    kept = [term in plain.background.terms for term in problem.background.terms]
    return replace(best, problem=plain, trend=best.trend[kept])


def is_exact(best: Fit) -> bool:
    """Whether the residuals are under the noise floor, where their pattern means nothing."""
    return bool(np.sqrt(np.mean(best.residual**2)) < best.problem.background.noise.floor)
