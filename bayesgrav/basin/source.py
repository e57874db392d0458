"""The basin as a study takes it: the fill's physics, with its priors, words and pictures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._types import Array
from ..analysis.findings import Findings, Result
from ..bayes.draws import Draws, Sampling
from ..fields.request import Posed, Request
from ..fields.solver import solve
from ..fields.source import FieldSource, Figures
from ..problem.problem import Problem
from ..solvers.fit import Fit
from ..survey.survey import Survey
from . import account, checks, posing, synthetic
from .few_nodes import stand_in
from .fill import NAME, Fill
from .floors import Floors, add_floors
from .starts import starts
from .tables import basin_methods, basin_tables, write_floor

_ON_A_MAP = {"draws": 400, "tune": 60, "target_accept": 0.92, "retries": 1}


class Basin(Fill, FieldSource):
    """Fill from the ground down to a floor of unknown shape, under a profile or a map."""

    name = NAME
    datum_sentence = account.DATUM
    takes = ("bedrock", "ground")

    prepared = staticmethod(posing.averaged)
    simulated = staticmethod(synthetic.anomaly_of)
    summarise = staticmethod(account.complete_entry)
    headline = staticmethod(account.headline)
    sentences = staticmethod(account.sentences)
    warnings = staticmethod(checks.warnings)
    tables = staticmethod(basin_tables)
    methods_text = staticmethod(basin_methods)

    @classmethod
    def pose(cls, survey: Survey, request: Request) -> Posed:
        return posing.pose(cls, survey, request)

    def solve(self, problem: Problem) -> Fit:
        return solve(problem, starts(problem), "bott-gauss-newton")

    def for_annealing(self, best: Fit) -> Fit | None:
        return None if self.is_map else stand_in(best)

    def sampling(self, settings: Mapping[str, Any]) -> Sampling:
        is_large = self.is_map and settings["name"] != "pymc"
        return super().sampling({**(_ON_A_MAP if is_large else {}), **settings})

    def complete(
        self, tree: xr.DataTree, problem: Problem, draws: Draws, rng: np.random.Generator
    ) -> None:
        add_floors(tree, problem, draws)

    def floors(self, result: Result) -> tuple[Array, Array | None, Array]:
        own = Floors.of(result)
        return own.x, own.y, own.depths.reshape(-1, *self.widths.shape)

    def figures(self, findings: Findings) -> Figures:
        from .figures import basin_figures  # which imports Matplotlib

        return basin_figures(findings)

    def write_grids(self, findings: Findings, folder: Path) -> None:
        if self.is_map:
            write_floor(findings, folder)
