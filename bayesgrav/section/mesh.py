"""A mesh of infinite horizontal prisms that hangs from the ground."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._numbers import significant
from .._types import Array, Namespace, Tensor
from ..bodies.cells import cell_field
from ..bodies.source import Stations
from ..problem.scales import Scales, stations_of
from ..survey.survey import Survey

type Mask = NDArray[np.bool_]
type Block = tuple[float, float, float, float, float]
"""x1, x2, top, bottom and density contrast."""

MAX_STATIONS, MAX_CELLS, MAX_KERNEL = 5000, 50_000, 40_000_000
_DEFAULT_COLUMNS = 200


@dataclass(frozen=True, eq=False)
class Mesh:
    """Equal cells, in the survey's length unit. Values on it have the shape (row, column).

    ``ground`` is the height of each column's top, and depth is measured down from it.
    """

    left: float
    width: float
    thickness: float
    rows: int
    ground: Array

    @classmethod
    def under(
        cls,
        survey: Survey,
        width: float | None = None,
        thickness: float | None = None,
        depth: float | None = None,
        padding: float = 0.0,
    ) -> "Mesh":
        """By default, square cells a station spacing wide, a fifth as deep as the profile is long.

        The survey must be in order along x.
        """
        scales = Scales.of(survey)
        width = width or scales.spacing * _count(scales.extent / scales.spacing / _DEFAULT_COLUMNS)
        thickness = thickness or width
        columns = _count(scales.extent / width + 0.5) + 2 * _count(padding / width)
        rows = _count(depth / thickness if depth else max(scales.extent / 5 / thickness, 6))
        _check_size(len(survey), rows, columns)
        left = float(survey.x[0] + survey.x[-1] - columns * width) / 2
        return cls(left, width, thickness, rows, _ground(survey, left, width, columns))

    def coarsened(self, survey: Survey, rows: int, columns: int) -> "Mesh":
        """The same extent in at most so many rows and columns."""
        rows, columns = min(rows, self.rows), min(columns, self.columns)
        width = self.width * (self.columns / columns)
        ground = _ground(survey, self.left, width, columns)
        return Mesh(self.left, width, self.thickness * (self.rows / rows), rows, ground)

    @property
    def columns(self) -> int:
        return len(self.ground)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def x(self) -> Array:
        """The centres of the columns."""
        return self.left + self.width * np.arange(0.5, self.columns, dtype=float)

    @property
    def depth(self) -> Array:
        """The centres of the rows."""
        return self.thickness * np.arange(0.5, self.rows, dtype=float)

    def kernel(self, xp: Namespace, stations: Stations, metres: float) -> Tensor:
        """mGal per kg/m³, as (station, cell), with the cells row after row."""
        left = metres * (self.x - self.width / 2 - stations.x[:, None])
        right, ground = left + metres * self.width, stations.height[:, None] - self.ground
        tops = (metres * (ground + row * self.thickness) for row in range(self.rows))
        rows = [cell_field(xp, left, right, top, top + metres * self.thickness) for top in tops]
        return xp.concatenate(rows, axis=1)

    def cells_of(self, block: Block) -> tuple[Mask, Mask]:
        """Masks of the rows and columns whose centres a block holds; of the nearest if none."""
        x1, x2, top, bottom, _ = block
        right, floor = self.left + self.columns * self.width, self.rows * self.thickness
        if x1 > x2 or top > bottom or x2 < self.left or x1 > right or bottom < 0 or top > floor:
            raise InputError(
                f"The block {list(block)} is reversed or outside the section (x "
                f"{significant(self.left, 6)} to {significant(right, 6)}, depth 0 to "
                f"{significant(floor, 6)}). Write it as [x1, x2, top, bottom, density]."
            )
        return _within(self.depth, top, bottom), _within(self.x, x1, x2)

    def mass_and_depth(self, density: Array, metres: float) -> tuple[Array, Array]:
        """The net mass in kg/m, and the depth of the centroid of the contrast's size."""
        mass = density.sum(axis=(-2, -1)) * (self.width * self.thickness * metres**2)
        by_row = abs(density).sum(axis=-1)
        return mass, (by_row * self.depth).sum(axis=-1) / by_row.sum(axis=-1)


def _count(ratio: float) -> int:
    """Round up, but not for a rounding error, which would differ between units."""
    return ceil(min(ratio, 1e12) * (1 - 1e-6))


def _within(centres: Array, low: float, high: float) -> Mask:
    inside = (low <= centres) & (centres <= high)
    inside[np.abs(centres - (low + high) / 2).argmin()] = True
    return inside


def _ground(survey: Survey, left: float, width: float, columns: int) -> Array:
    """The ground at each column's centre, lowered so that no station is buried."""
    x, _, height = stations_of(survey)
    ground = np.interp(left + width * (np.arange(columns) + 0.5), x, height)
    np.minimum.at(ground, np.clip((x - left) / width + 1e-6, 0, columns - 1).astype(int), height)
    return ground


def _check_size(stations: int, rows: int, columns: int) -> None:
    if stations > MAX_STATIONS:
        raise InputError(
            f"The profile is too large for a section: {stations:,} stations, where the limit is "
            f"{MAX_STATIONS:,}. Use --crop, or thin the stations."
        )
    if rows * columns > (most := min(MAX_CELLS, MAX_KERNEL // stations)):
        raise InputError(
            f"The section is too large: {columns:,} × {rows:,} cells, where the limit for "
            f"{stations:,} stations is {most:,}. Raise section.cell_width or section.cell_height, "
            "or lower section.depth."
        )
    if min(rows, columns) < 3:
        raise InputError(
            f"The section is too coarse: {columns} × {rows} cells, and it needs 3 each way. Lower "
            "section.cell_width or section.cell_height, which are in the survey's length unit."
        )
