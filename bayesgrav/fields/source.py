"""A field's physics, with the methods, words and pictures that a study needs of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from .._errors import InputError
from .._runtime import settings_from
from .._types import Array
from ..analysis.findings import Findings, Result
from ..analysis.rounding import quote
from ..bayes.draws import Draws, Sampling
from ..problem.field import Field
from ..problem.problem import Problem
from ..report.tables.table import Table
from ..solvers.fit import Fit
from ..survey.survey import Survey
from . import sampling, solver
from .request import ASKED, Posed, Request

type Figures = list[tuple[str, str, Callable[..., Any]]]


class FieldSource(Field):
    """A source of many parameters. It can imitate any body, so it has no probability among rivals.

    A subclass has a ``name``, the physics of a ``Field``, and ``under``. All else has a default.
    """

    is_picture: ClassVar[bool] = False  # a picture of density stands apart from a study's `fits`
    datum_sentence: ClassVar[str] = "Depth is measured from the ground."
    takes: ClassVar[tuple[str, ...]] = ()  # of the settings bedrock and ground

    # From settings to a problem

    @classmethod
    def under(cls, survey: Survey, request: Request) -> "FieldSource":
        """One with nodes that suit the survey."""
        raise NotImplementedError

    @classmethod
    def prepared(cls, survey: Survey) -> Survey:
        """The survey as it is fitted."""
        return survey

    @classmethod
    def pose(cls, survey: Survey, request: Request) -> Posed:
        """Check the request and fill in what it leaves out. This is quick, whatever the size."""
        trend = "linear" if request.trend == "auto" else request.trend
        noise = "geology" if request.noise == "auto" else request.noise
        problem = Problem(
            survey,
            cls.under(survey, request),
            request.ranges,
            trend=trend,
            noise=noise,
            priors=request.priors,
            strict=False,
            holes=request.holes,
            terrain=request.terrain,
        )
        usual = "a field can imitate any background, so none is chosen"
        reasons = (usual if given == "auto" else ASKED for given in (request.trend, request.noise))
        return Posed(problem, next(reasons), next(reasons), [])

    @classmethod
    def simulated(
        cls, survey: Survey, given: Mapping[str, Any], contrast: float | None, options: Mapping
    ) -> Array:
        """For ``forward``: the anomaly at the survey's stations of one that the user describes."""
        raise InputError(f"A {cls.name} has too many parameters to be set by name.")

    # Methods

    def solve(self, problem: Problem) -> Fit:
        """The MAP, or the deterministic solution that takes its place."""
        start = solver.Start(np.zeros(self.modes.shape[1]), {}, problem.background.trend_mean)
        return solver.solve(problem, [start])

    def mode(self, best: Fit) -> Fit:
        """That of the problem that is sampled, with its ``point``."""
        return best if hasattr(best, "point") else self.solve(best.problem)

    def sampling(self, settings: Mapping[str, Any]) -> Sampling:
        """The sampler's settings, with this source's defaults."""
        usual = {} if settings["name"] == "pymc" else {"tune": 60, "target_accept": 0.9}
        return settings_from(Sampling, "sampler", {**usual, **settings})

    def attempts(
        self, best: Fit, options: Sampling, rng: np.random.Generator, *_: Any
    ) -> Iterator[Draws]:
        return sampling.attempts(self.mode(best), options, rng)

    def complete(
        self, tree: xr.DataTree, problem: Problem, draws: Draws, rng: np.random.Generator
    ) -> None:
        """Add groups and attributes of its own to the posterior's tree."""

    # Words and pictures

    def summarise(self, result: Result, entry: dict[str, Any]) -> None:
        """Add keys of its own to the fit's entry in summary.json."""

    def headline(self, entry: Mapping[str, Any]) -> list[tuple[str, str]]:
        """Its lines of the short answer, each with a label."""
        found, units = entry.get("bayes", entry["map"])["parameters"], entry["units"]
        own = (p.name for p in self.derived_parameters if p.name in found and not p.incidental)
        return [(k.replace("_", " ").capitalize(), quote(found[k], units[k])) for k in own]

    def sentences(self, result: Result, entry: Mapping[str, Any]) -> list[str]:
        """Its part of the answer."""
        return [f"The {self.name}'s {k.lower()} is {text}." for k, text in self.headline(entry)]

    def warnings(self, result: Result) -> Iterable[tuple[str, str]]:
        """Codes and messages. Those on convergence and on drill holes are given for it."""
        return ()

    def floors(self, result: Result) -> tuple[Array, Array | None, Array] | None:
        """If it has a floor: its x, its y on a map, and draws of its depth below the ground."""
        return None

    def figures(self, findings: Findings) -> Figures:
        """The file stem, the caption and the function of each figure that applies."""
        return []

    def tables(self, findings: Findings) -> list[Table]:
        """Those beyond the table of its parameters."""
        return []

    def write_grids(self, findings: Findings, folder: Path) -> None:
        """Write its maps for a GIS."""

    def methods_text(self, result: Result) -> str:
        """What was run, in the words of a paper."""
        model = f"The {self.name} was a Gaussian field of {len(self.modes)} modes."
        return " ".join([model, *sampling.in_words(result.bayes)])
