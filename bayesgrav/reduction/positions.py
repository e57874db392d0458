"""Surveyed places, from a second table, over those that the readings came with."""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._types import Array
from ..survey.fields import Fields
from ..survey.formats.sources import load, naming
from ..survey.formats.table import Table, shorten
from ..survey.joining import holds_places
from ..survey.projection import Projection
from .book import Book
from .headings import PLACE, find_columns, places
from .log import Log
from .stations import some_names, station_keys

_SAME_SHAPE = 0.1  # the misfit of two maps of the stations, as a share of their extent


def read_positions(source: Any) -> Fields:
    with naming(source):
        fields = find_columns(load(source, None, _holds_positions, "positions"))
        if "station" in fields and not any(role in fields for role in PLACE):
            raise fields.error(
                "Cannot tell which columns place the stations.",
                "Head them x and y, or longitude and latitude, and height.",
            )
        return fields


def _holds_positions(table: Table) -> int:
    return holds_places(table) * (2 - ("reading" in find_columns(table)))


def add_positions(book: Book, fields: Fields, length_unit: str | None, log: Log) -> None:
    """Give each reading the place of its station in a second table, over any that it has."""
    by_line = "line" in fields and book.line.any()
    keys = station_keys(fields.names("station"), fields.names("line") if by_line else None)
    found, row_of = places(fields, length_unit, log), dict[str, int]()
    table = np.column_stack(list(found.values()))
    for row, key in enumerate(keys):
        first = row_of.setdefault(key, row)
        if key and first != row and not np.array_equal(table[first], table[row], equal_nan=True):
            raise InputError(
                f"Rows {fields.table.rows[first]} and {fields.table.rows[row]} put station "
                f"'{shorten(fields.names('station')[row])}' at different places. Keep one."
            )
    row_of.pop("", None)
    wanted = station_keys(book.station, book.line if by_line else None)
    rows = np.array([row_of.get(key, -1) for key in wanted])
    if (rows < 0).all():
        raise InputError(
            f"None of these stations was read. It names {some_names(fields.names('station'))}, "
            f"and the readings {some_names(book.station)}. Give them the same names."
        )
    if (rows < 0).any():
        log.warn(f"The positions lack {some_names(book.station[rows < 0], 8)}.")
    by_meter, station = book.of_page("meter") != "", pd.Series(wanted)
    for role, values in found.items():
        if np.isnan(values).all():
            continue
        own, surveyed = getattr(book, role), np.append(values, np.nan)[rows]
        # A value typed once for several stations must not stand beside the surveyed ones.
        shared = (station.groupby(own).transform("nunique") > 1).to_numpy()
        is_typed = (by_meter & shared) | (len(np.unique(own)) == 1)
        setattr(book, role, np.where(np.isnan(surveyed) & ~is_typed, own, surveyed))
    if np.isnan(found["lat"]).all() and not np.isnan([found["x"], found["y"]]).all():
        _follow_the_plane(book, log)


def _follow_the_plane(book: Book, log: Log) -> None:
    """Make the readings' longitudes and latitudes follow their surveyed x and y.

    If the two give the stations one shape, that shows where north is. If not, the degrees only say
    roughly where the survey is.
    """
    plane = np.nan_to_num(book.x) + 1j * np.nan_to_num(book.y)
    surveyed = ~(np.isnan(book.x) & np.isnan(book.y))
    both = surveyed & ~np.isnan(book.lon + book.lat)
    if not both.any() or np.ptp(book.lon[both]) + np.ptp(book.lat[both]) == 0:
        return
    projection = Projection.around(book.lon[both], book.lat[both])
    east, north = projection.to_metres(book.lon[both], book.lat[both])
    if (fitted := _turned_onto(plane, both, east + 1j * north)) is None:
        book.lon[:], book.lat[:] = (
            np.sort(book.lon[both])[both.sum() // 2],
            np.median(book.lat[both]),
        )
        log.note(
            "The readings' own longitudes and latitudes do not follow the surveyed places, so "
            "they only say where the middle of the survey is."
        )
    elif (moved := surveyed & (book.of_page("meter") != "")).any():
        from pyproj import Proj

        metres = fitted[moved].real.tolist(), fitted[moved].imag.tolist()
        book.lon[moved], book.lat[moved] = Proj(projection.definition)(*metres, inverse=True)
        log.note("The meter's longitudes and latitudes were moved to fit the surveyed places.")


def _turned_onto(plane: Array, known: Array, target: Array) -> Array | None:
    """Places, as complex numbers, turned and shifted onto ``target``. None if they do not fit."""
    centred = plane - plane[known].mean()
    size = np.linalg.norm(centred[known])
    turn = np.vdot(centred[known], target - target.mean())
    if not size or not turn:
        return None
    fitted = target.mean() + centred * turn / abs(turn)
    return fitted if np.linalg.norm(fitted[known] - target) < _SAME_SHAPE * size else None
