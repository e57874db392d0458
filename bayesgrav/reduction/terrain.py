"""The terrain correction: what the slab gets wrong about the ground around a station.

A hill above the station pulls upwards, and a valley below it lacks rock that the slab counted, so
both make the correction positive. Each cell of the grid is a prism between the station's height
and the ground's. That holds for a station in the air too. The sea is a second surface: water up to
that, and rock less water up to the sea bed.
"""

import numba
import numpy as np
from choclo.prism import kernel_u

from .._types import Array
from .corrections import G, slab
from .elevation import Ground
from .log import Log
from .surface import Surface

_NEAR = 2  # cells on each side whose sloping ground is cut into finer prisms
_PIECES = 9  # along each side of such a cell
_EXACT = 12  # cells on each side that are prisms; the rest are vertical lines of mass


def ground_pull(ground: Ground, surface: Surface, height: Array, density: float, log: Log) -> Array:
    """The mGal that rock and water add to level ground at zero; NaN for a station with no place."""
    layers, sea = [(surface.rock, density)], surface.sea
    if sea.any():
        water = surface.water_density
        layers = [(surface.rock, density - water), (surface.top, water)]
    log.note(
        f"Beyond the grid the ground was taken as level, at the {_rim(surface.rock):.1f} m of its "
        "rim."
    )
    pull = slab(height, density) + 0 * (ground.column + ground.row)
    for heights, contrast in layers:
        rim = _rim(heights)
        for at in np.flatnonzero(~np.isnan(pull)):
            column, row = ground.column[at], ground.row[at]
            cell = (ground.cell_width[at], ground.cell_length[at], ground.cell_shear[at])
            stands = surface.on_ground[at] and (heights is surface.rock or not surface.water[at])
            misfit = height[at] - _height_at(heights, sea, column, row) if stands else 0.0
            pull[at] -= contrast * _at_station(
                heights, sea, column, row, cell, height[at], misfit, rim
            )
    return pull


def _rim(heights: Array) -> float:
    return float(np.concatenate([heights[0], heights[-1], heights[:, 0], heights[:, -1]]).mean())


@numba.njit(cache=True)
def _height_at(heights: Array, sea: Array, column: float, row: float) -> float:
    """Bilinear interpolation, but not across the shore, which runs along the edges of cells."""
    rows, columns = heights.shape
    column, row = min(max(column, 0.0), columns - 1.0), min(max(row, 0.0), rows - 1.0)
    south, west = min(int(row), rows - 2), min(int(column), columns - 2)
    is_sea = sea[int(row + 0.5), int(column + 0.5)]
    total = weights = 0.0
    for i in (south, south + 1):
        for j in (west, west + 1):
            if sea[i, j] == is_sea:
                weight = (1 - abs(row - i)) * (1 - abs(column - j))
                total, weights = total + weight * heights[i, j], weights + weight
    return total / weights


@numba.njit(cache=True)
def _prism(x: float, y: float, width: float, length: float, relief: float) -> float:
    """The pull in mGal per kg/m³ of a prism centred x, y away, from the station's level up."""
    if relief == 0:
        return 0.0
    total = 0.0
    for east_side in (-1.0, 1.0):
        for north_side in (-1.0, 1.0):
            east, north = x + east_side * width / 2, y + north_side * length / 2
            away = np.hypot(east, north)
            top = kernel_u(east, north, abs(relief), np.hypot(away, relief))
            total += east_side * north_side * (top - kernel_u(east, north, 0.0, away))
    return G * total


@numba.njit(cache=True)
def _at_station(
    heights: Array,
    sea: Array,
    column: float,
    row: float,
    cell: tuple[float, float, float],
    height: float,
    misfit: float,
    rim: float,
) -> float:
    """The correction in mGal per kg/m³. ``cell`` is the width, length and shear of one."""
    rows, columns = heights.shape
    width, length, shear = cell
    total = 0.0
    for i in range(rows):
        for j in range(columns):
            x, y = (j - column) * width + (i - row) * shear, (i - row) * length
            relief = heights[i, j] - height
            cells_away = max(abs(j - column), abs(i - row))
            if cells_away > _EXACT:
                squared = x * x + y * y
                total += (
                    G * width * length * (1 / np.sqrt(squared) - 1 / np.sqrt(squared + relief**2))
                )
            elif cells_away > _NEAR + 0.5:
                total += _prism(x, y, width, length, relief)
            else:
                total += _near_cell(heights, sea, i, j, column, row, cell, height, misfit)
    # Level ground from the grid's edge outwards: a slab, less the part within the grid.
    for i in range(rows):
        x = ((columns - 1) / 2 - column) * width + (i - row) * shear
        total -= _prism(x, (i - row) * length, columns * width, length, rim - height)
    return total + 2 * np.pi * G * abs(rim - height)


@numba.njit(cache=True)
def _near_cell(
    heights: Array,
    sea: Array,
    i: int,
    j: int,
    column: float,
    row: float,
    cell: tuple[float, float, float],
    height: float,
    misfit: float,
) -> float:
    """One cell in pieces, with the ground bent up by ``misfit`` to pass through the station."""
    width, length, shear = cell
    total = 0.0
    for north in (np.arange(_PIECES) + 0.5) / _PIECES + (i - 0.5 - row):
        for east in (np.arange(_PIECES) + 0.5) / _PIECES + (j - 0.5 - column):
            bend = misfit * max(0.0, 1 - np.hypot(east, north) / _NEAR)
            relief = _height_at(heights, sea, column + east, row + north) + bend - height
            x = east * width + north * shear
            total += _prism(x, north * length, width / _PIECES, length / _PIECES, relief)
    return total
