"""A mesh of cells under a profile: its physics, and the prior under which it is sampled.

In that prior a smooth Gaussian field f of unit variance lies under the profile. A cell keeps its
reference contrast until f passes a threshold, and then moves to the upper bound; or to the lower,
where −f passes another. The thresholds are inferred, so the data choose how much is anomalous.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._errors import InputError
from .._numbers import significant
from .._types import Array, Namespace, Tensor
from ..bodies.source import Parameter, Ranges, Site, Stations, Values
from ..problem.field import Field, Slopes
from ..problem.problem import Problem
from .mesh import Block, Mask, Mesh

NAME = "section"
DATUM = "Depth in the section is measured from the ground above each cell."

ROWS, COLUMNS = 12, 64
"""The most that are sampled; a finer mesh is coarsened."""

THRESHOLD = 1.5
"""The prior mean of each threshold, whose sd is 1."""

SOFTNESS = 0.25
"""The logistic scale over which a cell passes from its reference contrast to a bound."""

DENSITY = Parameter("density", "kg/m³", r"\Delta\rho", (-25_000, 25_000))
LINE_MASS = Parameter("line_mass", "kg/m", r"\lambda")
CENTROID_DEPTH = Parameter("centroid_depth", symbol="z_c")


@dataclass(frozen=True)
class Constraints:
    """Minimum distance always applies. ``flatness`` and ``smoothness`` are ξ along x and z.

    ``epsilon`` is in (g/cm³)², as in the paper; if None, each iteration takes it from the
    trade-off curve. If ``cut`` is None, it follows from the noise level.
    """

    beta: float = 0.85
    flatness: tuple[float, float] = (0.0, 0.0)
    smoothness: tuple[float, float] = (0.01, 0.01)
    compactness: bool = True
    epsilon: float | None = None
    cut: float | None = None
    iterations: int = 100

    @property
    def names(self) -> list[str]:
        used = any(self.flatness), any(self.smoothness), self.compactness
        optional = zip(("flatness", "smoothness", "compactness"), used, strict=True)
        return ["minimum distance", *(name for name, is_used in optional if is_used)]


@dataclass(eq=False, repr=False)
class Cells(Field):
    """``bounds`` limit the contrast in kg/m³; ``errors`` are those of χ², in order along x.

    ``reference`` blocks set the model that the inversion stays near, and ``known`` blocks are held.
    ``lengths`` are the correlation lengths of the posterior's prior, if the user gave them. Only
    the cells that are ``sampled`` have that prior, with its ``modes`` and two ``thresholds``.
    """

    amplitudes = "modes"
    derived_parameters = (LINE_MASS, CENTROID_DEPTH)

    mesh: Mesh
    bounds: tuple[float, float]
    errors: Array
    reference: tuple[Block, ...] = ()
    known: tuple[Block, ...] = ()
    bounds_given: bool = True
    constraints: Constraints = field(default_factory=Constraints)
    lengths: tuple[float, float] | None = None
    sampled: bool = False

    def __post_init__(self) -> None:
        self.parameters = (replace(DENSITY, shape=self.mesh.shape),)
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
        if self.sampled and self.lengths:
            across, down = map(_modes, (self.mesh.x, self.mesh.depth), self.lengths)
            self.modes = np.kron(down, across)
            self.latent = (
                Parameter(self.amplitudes, "", shape=(len(down), len(across)), standard=True),
                Parameter("thresholds", "", shape=(2,), standard=True),
            )
            changes = (((end - self.start) * ~self.is_known).ravel() for end in self.bounds[::-1])
            self._changes = [(i, 1 - 2 * i, own) for i, own in enumerate(changes) if own.any()]

    @property
    def chi2_target(self) -> float:
        """The χ² at which the data are fitted to their errors."""
        return len(self.errors) + (2 * len(self.errors)) ** 0.5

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

    def is_anomalous(self, density: Array) -> Mask:
        """Whether each contrast lies over halfway from zero to a bound."""
        (low, high), host = self.bounds, np.clip(0, *self.bounds)
        return (density > (host + high) / 2) | (density < (host + low) / 2)

    # As a field

    def kernel(self, stations: Stations, metres: float) -> Array:
        return self.mesh.kernel(np, stations, metres)

    def node_values(self, xp: Namespace, scalars: Values, field: Tensor) -> Tensor:
        each = (c * _share(xp, sign * field, scalars, i) for i, sign, c in self._changes)
        return sum(each, self.start.ravel())

    def node_slopes(self, scalars: Values, field: Array) -> tuple[Array, Array, Slopes]:
        density, by_field = self.start.ravel().astype(field.dtype), 0 * field
        by_thresholds = np.zeros((len(field), 2, field.shape[1]), field.dtype)
        for i, sign, change in self._changes:
            share = _share(np, sign * field, scalars, i)
            moved = change.astype(field.dtype) * share
            by_thresholds[:, i] = slope = moved * (share - 1) / SOFTNESS
            density, by_field = density + moved, by_field - sign * slope
        return density, by_field, {"thresholds": by_thresholds}

    def for_posterior(self, problem: Problem) -> Problem:
        """That on the mesh that is sampled. By default the field is smooth over two cells."""
        if self.sampled:
            return problem
        mesh = self.mesh.coarsened(problem.survey, ROWS, COLUMNS)
        lengths = self.lengths or (2 * mesh.width, 2 * mesh.thickness)
        if lengths[0] < 0.999 * mesh.width or lengths[1] < 0.999 * mesh.thickness:
            raise InputError(
                "section.prior_length is under the sampled cells' size, "
                f"{significant(mesh.width, 4)} by {significant(mesh.thickness, 4)} "
                f"{problem.survey.length_unit}. Raise it, or use --crop."
            )
        return problem.replace(body=replace(self, mesh=mesh, lengths=lengths, sampled=True))

    def field_like(self, density: Array) -> Array:
        """One whose section resembles this one, which may be on a finer mesh."""
        nearest = (
            ((2 * np.arange(few) + 1) * many) // (2 * few)
            for few, many in zip(self.mesh.shape, density.shape, strict=True)
        )
        change = density[np.ix_(*nearest)] - self.start
        room = np.abs(np.where(change > 0, self.bounds[1], self.bounds[0]) - self.start)
        return (THRESHOLD + 1) * np.tanh(2 * change / (room + 1e-9)).ravel()

    def attribute_of(self, problem: Problem, name: str) -> Any:
        if name == "kernel":
            return kernel_of(problem)
        return getattr(self, "chi2_target" if name == "target" else name)

    # As a source

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        return {DENSITY.name: self.bounds}

    def settle(
        self, xp: Namespace, p: Sequence[Tensor], low: Array, high: Array, site: Site
    ) -> Sequence[Tensor]:
        return super().settle(xp, p, low, high, site) if self.sampled else p

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        if isinstance(stations.x, np.ndarray):
            return super().gravity(xp, p, stations, site)
        return p[0].ravel() @ self.mesh.kernel(xp, stations, site.metres).T

    def describe(
        self, xp: Namespace, p: Values, contrast: Tensor | None, site: Site
    ) -> dict[str, Tensor]:
        mass, depth = self.mesh.mass_and_depth(p[DENSITY.name], site.metres)
        return {LINE_MASS.name: mass, CENTROID_DEPTH.name: depth}

    def contains(
        self, p: Sequence[Array], x: Array, y: Array, depth: Array, contrast: Tensor, site: Site
    ) -> Array:
        mesh = self.mesh
        column = np.floor((x - mesh.left) / mesh.width).astype(int)
        ground = mesh.ground[column.clip(0, mesh.columns - 1)]
        row = np.floor((depth - site.datum + ground) / mesh.thickness).astype(int)
        within = (column >= 0) & (column < mesh.columns) & (row >= 0) & (row < mesh.rows)
        return within & self.is_anomalous(p[0][..., row * within, column * within])

    def landmarks(self, p: Values) -> dict[str, Array]:
        return {"centroid_depth": p[CENTROID_DEPTH.name], "weight": abs(p[LINE_MASS.name])}

    def state(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> Self:
        if not state:
            raise InputError("A section takes its mesh from a study: use invert(body='section').")
        fields = _frozen(dict(state))
        mesh = Mesh(**fields["mesh"] | {"ground": np.array(fields["mesh"]["ground"])})
        own = {"mesh": mesh, "errors": np.array(fields["errors"])}
        return cls(**fields | own | {"constraints": Constraints(**fields["constraints"])})


def section_of(problem: Problem) -> Cells:
    if not isinstance(problem.body, Cells):
        raise InputError(f"This needs a density section, and not a {problem.name}.")
    return problem.body


def sampled_problem(problem: Problem) -> Problem:
    return section_of(problem).for_posterior(problem)


def kernel_of(problem: Problem) -> Array:
    """mGal per kg/m³, as (station, cell)."""
    return section_of(problem).kernel_at(problem.stations, problem.survey.metres)


def _share(xp: Namespace, field: Tensor, scalars: Values, bound: int) -> Tensor:
    """How far each cell has gone to the upper bound (0), or to the lower (1)."""
    threshold = THRESHOLD + scalars["thresholds"][..., bound, None]
    return 0.5 + 0.5 * xp.tanh((field - threshold) / (2 * SOFTNESS))


def _modes(centres: Array, length: float) -> Array:
    """By row, the modes that hold 99 % of a Gaussian correlation, rescaled to unit variance."""
    values, vectors = np.linalg.eigh(np.exp(-0.5 * ((centres - centres[:, None]) / length) ** 2))
    kept = values.cumsum() > 0.01 * values.sum()
    modes = (vectors[:, kept] * np.sqrt(values[kept])).T[::-1]
    return modes * np.sign(modes[:, :1]) / np.linalg.norm(modes, axis=0)


def _frozen(value: Any) -> Any:
    """JSON's lists as the tuples that they were."""
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
