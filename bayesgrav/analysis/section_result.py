"""A density section, by each method that was run."""

from dataclasses import dataclass

import xarray as xr

from ..bayes.section import coarse_problem
from ..problem.section import SectionProblem
from ..problem.section_mesh import Mesh
from ..solvers.section import SectionFit


@dataclass(repr=False)
class SectionResult:
    """``best`` is the deterministic section, and ``bayes["cells"]`` the posterior of each cell."""

    best: SectionFit
    bayes: xr.DataTree | None = None

    def __repr__(self) -> str:
        rows, columns = self.problem.mesh.shape
        return f"<SectionResult of {columns} × {rows} cells: MAP{', bayes' if self.bayes else ''}>"

    @property
    def problem(self) -> SectionProblem:
        return self.best.problem

    @property
    def sampled_mesh(self) -> Mesh:
        """The posterior's mesh, which is coarser than the deterministic one where that is large."""
        return coarse_problem(self.problem).mesh
