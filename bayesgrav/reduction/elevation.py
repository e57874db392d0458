"""An elevation grid, and where the stations lie on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array
from ..survey.fields import Fields
from ..survey.formats.sources import load, naming
from ..survey.formats.table import Table
from ..survey.guessing import numeric_columns
from ..survey.units import HEADER_METRES
from .grid_frames import frames, stated_projection
from .log import Log
from .stations import Stations


@dataclass(frozen=True, eq=False, kw_only=True)
class Ground:
    """Heights in metres, south to north and west to east, with the stations among them."""

    heights: Array
    column: Array  # of each station, in cells from the first node; NaN if it has no place
    row: Array
    cell_width: Array  # in metres, at each station
    cell_length: Array
    cell_shear: Array  # how far each row lies along the one below it, where the axes are oblique


def read_ground(source: Any, stations: Stations, length_unit: str | None, log: Log) -> Ground:
    with naming(source):
        table = load(source, None, lambda table: len(table.rows), "the elevations")
        fields = _columns(table)
        in_degrees = "lon" in fields
        east, north = (fields.numbers(r) for r in (("lon", "lat") if in_degrees else ("x", "y")))
        (west, width, column), (south, length, row) = _axis(east), _axis(north)
        if (column.max() + 1) * (row.max() + 1) > 4 * len(row):
            raise InputError("The elevations do not lie on a regular grid. Grid them first.")
        heights = np.full((row.max() + 1, column.max() + 1), np.nan)
        unit = fields.unit("height", HEADER_METRES) or ("ft" if length_unit == "ft" else "m")
        heights[row, column] = fields.numbers("height") * HEADER_METRES[unit]
        log.note(f"The elevation grid has {column.max() + 1} × {row.max() + 1} nodes, in {unit}.")

        def inside(x: Array, y: Array) -> Array:
            across, up = (x - west) / width, (y - south) / length
            return (abs(across - column.max() / 2) <= column.max() / 2 + 0.5) & (
                abs(up - row.max() / 2) <= row.max() / 2 + 0.5
            )

        crs = stated_projection(source, fields)
        if not (possible := frames(fields, crs, stations, length_unit, west)):
            raise InputError(
                "Terrain needs two coordinates for each station, in the frame of this grid: "
                + (
                    "longitude and latitude."
                    if in_degrees or (crs and crs.is_geographic)
                    else "easting and northing."
                )
            )
        frame = max(possible, key=lambda frame: inside(frame.x, frame.y).sum())
        x, y = frame.x, frame.y
        if (outside := ~inside(x, y) & ~np.isnan(x + y)).any():
            raise InputError(
                f"The grid, from {west:.8g}, {south:.8g} to {np.max(east):.8g}, "
                f"{np.max(north):.8g}, does not cover {stations.named(outside)}. Give a wider "
                "grid, in the coordinates of the stations."
            )
        return Ground(
            heights=_without_gaps(heights, log),
            column=(x - west) / width,
            row=(y - south) / length,
            cell_width=width * frame.width + 0 * x,
            cell_length=length * frame.length + 0 * x,
            cell_shear=length * frame.shear + 0 * x,
        )


def _columns(table: Table) -> Fields:
    fields = Fields.of(table, {})
    roles, numeric = fields.candidates, numeric_columns(table)
    if not any(table.names) and len(numeric) == 3:
        roles.update(x=numeric[:1], y=numeric[1:2])
    plane = ("x", "y") if {"x", "y"} <= roles.keys() else ("lon", "lat")
    if plane == ("x", "y"):
        roles.pop("lon", None)
    others = [at for at in numeric if not any(at in roles.get(role, []) for role in plane)]
    if "height" not in roles and len(others) == 1:
        roles["height"] = others
    if not {*plane, "height"} <= roles.keys():
        raise fields.error(
            "Cannot tell which columns hold the grid's coordinates and heights.",
            "Head them x, y and elevation, or longitude, latitude and elevation.",
        )
    return fields


def _axis(values: Array) -> tuple[float, float, Array]:
    """The first node, the spacing, and the index of each value."""
    nodes = np.unique(values)
    if len(nodes) < 2 or np.isnan(nodes).any():
        raise InputError("An elevation grid needs at least 2 × 2 nodes, each with its coordinates.")
    step = np.ptp(nodes) / round(np.ptp(nodes) / np.median(np.diff(nodes)))
    if np.ptp(np.diff(nodes)) < 0.2 * step:  # no row is missing, so rounding cannot miscount them
        step = np.ptp(nodes) / (len(nodes) - 1)
    index = (values - nodes[0]) / step
    if abs(index - index.round()).max() > 0.1:
        raise InputError("The elevations do not lie on a regular, unrotated grid. Grid them first.")
    return nodes[0], step, index.round().astype(int)


def _without_gaps(heights: Array, log: Log) -> Array:
    if not (gaps := np.isnan(heights)).any():
        return heights
    if gaps.all():
        raise InputError("The elevation grid holds no heights.")
    from scipy.ndimage import distance_transform_edt

    log.warn(f"The elevation grid lacks {gaps.sum()} nodes, which took their neighbours' heights.")
    return heights[tuple(distance_transform_edt(gaps, return_distances=False, return_indices=True))]
