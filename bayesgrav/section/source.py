"""The density section as a study takes it: the cells' physics, with their words and pictures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._errors import InputError
from ..analysis.findings import Findings
from ..bayes.draws import Draws, Sampling
from ..fields.request import Posed, Request
from ..fields.solver import Start, solve
from ..fields.source import FieldSource, Figures
from ..problem.problem import Problem
from ..solvers.fit import Fit
from ..survey.survey import Survey
from . import account, format_1, posing
from .cells import add_cells
from .density import DATUM, NAME, Cells, sampled_problem, section_of
from .solver import invert_section
from .tables import section_methods, section_tables

MOST_DRAWS = 40_000
"""Of all chains together: each draw is a whole section in memory."""


class Section(Cells, FieldSource):
    """A picture of density under a profile, by the Zereshlu paper's solver and by sampling."""

    name = NAME
    is_picture = True
    datum_sentence = DATUM

    summarise = staticmethod(account.complete_entry)
    headline = staticmethod(account.headline)
    sentences = staticmethod(account.sentences)
    warnings = staticmethod(account.warnings)
    tables = staticmethod(section_tables)
    methods_text = staticmethod(section_methods)

    @classmethod
    def pose(cls, survey: Survey, request: Request) -> Posed:
        return posing.pose(cls, survey, request)

    @classmethod
    def upgraded(cls, survey: Survey, node: xr.DataTree) -> Fit:
        """Its fit from format 1 of result.nc."""
        return format_1.upgraded(cls, survey, node)

    def solve(self, problem: Problem) -> Fit:
        return invert_section(problem, self.constraints)

    def mode(self, best: Fit) -> Fit:
        problem = sampled_problem(best.problem)
        return solve(problem, [Start(section_of(problem).field_like(best.density), {}, best.trend)])

    def sampling(self, settings: Mapping[str, Any]) -> Sampling:
        options = super().sampling({"retries": 1, **settings})
        if options.chains * options.draws > MOST_DRAWS:
            raise InputError(
                f"A section takes at most {MOST_DRAWS:,} draws over all chains. Lower --draws."
            )
        return options

    def complete(
        self, tree: xr.DataTree, problem: Problem, draws: Draws, rng: np.random.Generator
    ) -> None:
        add_cells(tree, problem, draws, rng)

    def figures(self, findings: Findings) -> Figures:
        from .figures import section_figures  # which imports Matplotlib

        return section_figures(findings)
