"""What a study found, in the form that figures, reports and files are made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._errors import InputError, unknown
from .._types import Array
from ..problem.problem import Problem
from ..solvers.polish import Fit
from ..survey.survey import Survey
from .section_result import SectionResult


@dataclass(repr=False)
class Result:
    """One kind and count of body, by each method that was run.

    ``rival`` is the tree whose evidence counts: ``bayes``, or where the user gave the amplitude
    a range, a second run with the common prior on the peak. It is not saved.
    """

    best: Fit
    vfsa: xr.DataTree | None = None
    bayes: xr.DataTree | None = None
    equivalents: pd.DataFrame | None = None
    rival: xr.DataTree | None = None

    def __repr__(self) -> str:
        methods = ["MAP", *(name for name in ("vfsa", "bayes") if getattr(self, name))]
        return f"<Result {self.problem.name}: {', '.join(methods)}>"

    @property
    def problem(self) -> Problem:
        return self.best.problem

    def draws(self, method: str = "bayes") -> dict[str, Array]:
        """A method's draws, flat and with the fixed parameters; empty if it was not run."""
        if (tree := getattr(self, method)) is None:
            return {}
        varying = flat(tree)
        size = len(next(iter(varying.values())))
        own = self.problem.named(self.best.values) if method == "vfsa" else self.best.parameters
        return {k: varying.get(k, np.full(size, value)) for k, value in own.items()}


@dataclass(repr=False)
class Findings:
    """``summary`` is ``summary.json``. ``survey`` is the one that was fitted, in file order."""

    survey: Survey
    settings: dict[str, Any]
    fits: dict[str, Result]
    summary: dict[str, Any] = field(default_factory=dict)
    section: SectionResult | None = None

    @property
    def selected(self) -> str:
        return self.summary["selected"]

    def result(self, name: str | None = None) -> Result:
        """The fit of this name; by default, the selected one."""
        if not self.fits:
            raise InputError("This study holds a density section and no body.")
        if (name := name or self.selected) not in self.fits:
            raise unknown("fit", name, self.fits)
        return self.fits[name]

    def density_section(self) -> SectionResult:
        """``section``, which must be there."""
        if self.section is None:
            raise InputError("This study holds no density section. Add section to --body.")
        return self.section


def flat(tree: Any) -> dict[str, Array]:
    """The scalar variables of a tree's posterior, with chains end to end."""
    variables: Mapping[str, xr.DataArray] = tree["posterior"].data_vars
    return {name: array.values.ravel() for name, array in variables.items() if array.ndim == 2}


def correlation(tree: Any) -> pd.DataFrame:
    """Pearson's correlations between the scalar variables of a tree's posterior."""
    draws = flat(tree)
    with np.errstate(all="ignore"):
        matrix = np.atleast_2d(np.corrcoef([values - values[0] for values in draws.values()]))
    return pd.DataFrame(matrix, list(draws), list(draws))


def interval(draws: Array, weights: Array | None = None) -> dict[str, float]:
    """The mean, sd and equal-tailed 95 % interval."""
    mean = np.average(draws - draws[0], weights=weights) + draws[0]
    sd = np.sqrt(np.average((draws - mean) ** 2, weights=weights))
    low, high = np.quantile(draws, [0.025, 0.975], weights=weights, method="inverted_cdf")
    return {"mean": float(mean), "sd": float(sd), "low": float(low), "high": float(high)}
