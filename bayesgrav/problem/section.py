"""A profile, a mesh under it, and what is known of the density there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._types import Array
from ..bodies.body import Parameter
from ..survey.survey import Survey
from .background import Background
from .section_mesh import Block, Mask, Mesh

DENSITY = Parameter("density", "kg/m³", r"\Delta\rho", (-25_000, 25_000))
LINE_MASS = Parameter("line_mass", "kg/m", r"\lambda")
CENTROID_DEPTH = Parameter("centroid_depth", symbol="z_c")


@dataclass(frozen=True, eq=False, repr=False)
class SectionProblem:
    """``bounds`` limit the contrast in kg/m³; ``errors`` are those of χ², in order along x.

    ``reference`` blocks set the model that the inversion stays near, and ``known`` blocks are held.
    """

    background: Background
    mesh: Mesh
    bounds: tuple[float, float]
    errors: Array
    reference: tuple[Block, ...] = ()
    known: tuple[Block, ...] = ()
    bounds_given: bool = True

    def __post_init__(self) -> None:
        low, high = self.bounds
        for block in (*self.reference, *self.known):
            self.mesh.cells_of(block)
            if not low <= block[4] <= high:
                raise InputError(
                    f"The block {list(block)} has a contrast outside the bounds, {low:g} to "
                    f"{high:g} kg/m³. Widen them with --range density=LOW:HIGH."
                )
        if self.is_known.all():
            raise InputError("Every cell of the section is known. Make section.known smaller.")

    @property
    def survey(self) -> Survey:
        """The stations in order along x."""
        return self.background.survey

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {p.name: p for p in (LINE_MASS, CENTROID_DEPTH)} | self.background.parameters

    @property
    def target(self) -> float:
        """The χ² at which the data are fitted to their errors."""
        return len(self.errors) + (2 * len(self.errors)) ** 0.5

    @cached_property
    def kernel(self) -> Array:
        return self.mesh.kernel(self.survey)

    @cached_property
    def start(self) -> Array:
        """The reference model with the known cells; elsewhere, the contrast nearest to zero."""
        density = np.full(self.mesh.shape, np.clip(0.0, *self.bounds))
        for block in (*self.reference, *self.known):
            density[np.ix_(*self.mesh.cells_of(block))] = block[4]
        return density

    @cached_property
    def is_known(self) -> Mask:
        known = np.zeros(self.mesh.shape, bool)
        for block in self.known:
            known[np.ix_(*self.mesh.cells_of(block))] = True
        return known

    def measures(self, density: Array) -> dict[str, Array]:
        """The line mass and centroid depth of one section, or of a stack of them."""
        mass, depth = self.mesh.mass_and_depth(density, self.survey.metres)
        return {LINE_MASS.name: mass, CENTROID_DEPTH.name: depth}
