"""What a study found, in the form that figures, reports and files are made from."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._deprecation import warn_deprecated
from .._errors import InputError, unknown
from .._types import Array
from ..bayes.draws import Evidence, sampled_problem
from ..problem.problem import Problem
from ..solvers.fit import Fit
from ..survey.survey import Survey
from .summary_record import Summary


@dataclass(repr=False)
class Result:
    """One source, by each method that was run.

    ``evidence`` is the one that counts among rivals: that of ``bayes``, or where the user gave the
    amplitude a range, that of a second run with the common prior on the peak. ``share`` is its
    weight in the overall answer. Only a result of format 2 has ``others``: the same source under
    another trend or noise model.
    """

    best: Fit
    vfsa: xr.DataTree | None = None
    bayes: xr.DataTree | None = None
    equivalents: pd.DataFrame | None = None
    evidence: Evidence | None = None
    others: list["Result"] = field(default_factory=list)
    share: float = 0.0

    def __repr__(self) -> str:
        methods = ["MAP", *(name for name in ("vfsa", "bayes") if getattr(self, name))]
        return f"<Result {self.problem.name}: {', '.join(methods)}>"

    @property
    def problem(self) -> Problem:
        return self.best.problem

    @property
    def rival(self) -> xr.DataTree | None:
        """``bayes``, if its evidence is the one that counts among rivals. Deprecated."""
        warn_deprecated("Result.rival", "Result.evidence")
        return None if self.problem.has_amplitude_range else self.bayes

    @property
    def sampled_mesh(self) -> Any:
        """The mesh of a density section's posterior, which may be coarser. Deprecated."""
        warn_deprecated("Result.sampled_mesh", 'the coordinates of Result.bayes["cells"]')
        return sampled_problem(self.problem).mesh

    def draws(self, method: str = "bayes") -> dict[str, Array]:
        """A method's scalar draws, flat and with the fixed parameters; empty if it was not run."""
        if (tree := getattr(self, method)) is None:
            return {}
        varying, problem = flat(tree), self.problem
        if method == "vfsa" and problem.standalone:  # it ran on a stand-in
            return varying
        size = len(next(iter(varying.values())))
        own = problem.named(self.best.values) if method == "vfsa" else self.best.parameters
        own |= json.loads(tree.attrs.get("constants", "{}"))
        draws = {k: varying.get(k, np.full(size, value)) for k, value in own.items()}
        return draws | {k: v for k, v in varying.items() if k in problem.parameters}

    def sampled_values(self, most: int) -> tuple[Problem, Array]:
        """The problem that was sampled, and the values of evenly spread draws, or of the MAP."""
        if self.bayes is None:
            return self.problem, self.best.values[None]
        posterior, problem = self.bayes["posterior"], sampled_problem(self.problem)
        total = posterior.sizes["chain"] * posterior.sizes["draw"]
        some = np.linspace(0, total - 1, min(most, total)).astype(int)
        named = {
            str(name): array.values.reshape(total, *array.shape[2:])[some]
            for name, array in posterior.data_vars.items()
        }
        return problem, problem.unnamed(self.best.parameters | named)


@dataclass(repr=False)
class Findings:
    """``summary`` is ``summary.json``. ``survey`` is the one that was fitted, in file order."""

    survey: Survey
    settings: dict[str, Any]
    results: dict[str, Result]
    summary: Summary = field(default_factory=Summary)

    @property
    def fits(self) -> dict[str, Result]:
        """The results that are bodies, and not pictures of density."""
        return {
            name: result
            for name, result in self.results.items()
            if not ((own := result.problem.standalone) and own.is_picture)
        }

    @property
    def bodies(self) -> dict[str, Result]:
        """The results that the general methods found, under one trend and noise model."""
        return {k: result for k, result in self.results.items() if not result.problem.standalone}

    @property
    def _fields(self) -> list[tuple[Any, Result]]:
        """The others: each field source, which has its own words and pictures, and its result."""
        return [(r.problem.body, r) for k, r in self.results.items() if k not in self.bodies]

    @property
    def selected(self) -> str:
        return self.summary["selected"]

    def result(self, name: str | None = None) -> Result:
        """The fit of this name; by default, the selected one."""
        if (name := name or self.selected) not in self.results:
            raise unknown("fit", name, self.results)
        return self.results[name]

    def body(self, name: str | None = None) -> Result:
        """The same, for a use that a standalone source does not serve."""
        if (result := self.result(name)).problem.standalone:
            raise InputError(
                f"This needs a body of few parameters, which a {result.problem.name} is not."
            )
        return result

    def shares(self) -> list[Result]:
        """All that has a share in the overall answer; without a posterior, nothing."""
        return [r for result in self.results.values() for r in (result, *result.others) if r.share]


def flat(tree: Any) -> dict[str, Array]:
    """The scalar variables of a tree's posterior, with chains end to end."""
    variables: Mapping[str, xr.DataArray] = tree["posterior"].data_vars
    return {
        name: array.values.ravel()
        for name, array in variables.items()
        if array.ndim == 2 and array.attrs.get("role") != "latent"
    }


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


def evidence_in(tree: xr.DataTree) -> Evidence | None:
    keys = ("log_evidence", "log_evidence_error")
    return Evidence(*(float(tree.attrs[key]) for key in keys)) if keys[0] in tree.attrs else None
