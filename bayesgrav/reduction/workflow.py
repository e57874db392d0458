"""The whole reduction, from files to the Bouguer anomaly."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, unknown
from .._types import Array
from ..survey.columns import ColumnsOption
from ..survey.formats.known import REDUCTION_DENSITY
from ..survey.formats.sources import is_path, naming
from ..survey.survey import Survey
from ..survey.units import as_gravity_unit, as_length_unit
from . import corrections
from .anomaly import Earth, to_anomaly
from .book import Book, Reading, read_book
from .dial import MeterTable
from .log import Log
from .loops import Loop
from .positions import add_positions, read_positions
from .readings import StationGravity, from_readings, from_stations, holds_readings
from .result import Reduction
from .scale import parse_factors
from .stations import Stations, identify, mend_stray_bytes, number_along_line, read_bases

_TIDE_MODES = ("auto", "replace", "none")
_NOMINAL_ERROR = 0.01  # mGal, of station gravity that states none


def reduce(
    sources: Any,
    *,
    positions: Any = None,
    base_stations: Any = None,
    meter_table: Any = None,
    density: float = 2670.0,
    dem: Any = None,
    latitude: float | None = None,
    tide: str = "auto",
    utc_offset: float | None = None,
    columns: ColumnsOption = None,
    length_unit: str | None = None,
    gravity_unit: str | None = None,
    sheet: str | int | None = None,
    scale_factor: float | str | Mapping[str, float | str] | None = None,
    airborne: bool | None = None,
    water_density: float | None = None,
) -> Reduction:
    """Reduce a meter's readings, or station gravity, to the Bouguer anomaly.

    Any file may instead be a DataFrame or a mapping of columns. Nothing is written until ``save``.

    Parameters
    ----------
    sources : file, or list of files
        Meters' exports, field books, or tables of station gravity.
    positions : file, optional
        The stations' surveyed places and heights, which override the readings' own.
    base_stations : file, optional
        Stations of known gravity, in mGal unless the heading gives a unit.
    meter_table : file, optional
        The value in mGal of each step of the meter's dial.
    density : float, default 2670
        Of the slab and the terrain, in kg/m³.
    dem : file or xarray grid, optional
        Elevations for the terrain correction, in metres unless it gives a unit.
    latitude : float, optional
        Of the middle of the survey, in degrees north, for stations that have none.
    tide : {"auto", "replace", "none"}, default "auto"
        Apply ours where the meter has not, put ours for the meter's, or apply none.
    utc_offset : float, optional
        The hours by which the clock is ahead of UTC.
    columns : str or mapping, optional
        The column of each role, such as ``"reading=dial,instrument=hi:cm"``.
    length_unit : {"m", "km", "ft"}, optional
        Of x and y, and of heights whose heading gives none. Never of an instrument height.
    gravity_unit : str, optional
        Of the readings or the gravity, such as "mGal" or "uGal".
    sheet : str or int, optional
        The worksheet, or the number of the table in a file of several.
    scale_factor : float, "estimate" or mapping, optional
        The true mGal in each mGal that the meter reads; a mapping gives it by serial number or
        file name. By default it is estimated, and applied only where the ties clearly call for it.
    airborne : bool, optional
        Whether the stations are above the ground. By default their heights over ``dem`` decide.
    water_density : float, optional
        In kg/m³, of the water over all of ``dem`` that is below zero; 0 for dry land. By default
        the open sea has 1030, and hollows that are enclosed or that stations stand in are dry.

    Returns
    -------
    Reduction
        The table of stations, the loops, and what was assumed.

    Examples
    --------
    >>> hill = {"x": [0, 50], "height": [0, 10], "gravity": [980000.0, 979998.034]}
    >>> reduce(hill, latitude=45).table["bouguer (mGal)"].round(2).tolist()
    [-619.78, -619.78]
    """
    density = _number(density, "--density", 100, 10_000, "kg/m³, such as 2670")
    if latitude is not None:
        latitude = _number(latitude, "--latitude", -90, 90, "degrees")
    if utc_offset is not None:
        utc_offset = _number(utc_offset, "--utc-offset", -14, 14, "hours")
    if water_density is not None and water_density != 0:
        water_density = _number(water_density, "--water-density", 500, 1500, "kg/m³, or 0 if dry")
    factors = parse_factors(scale_factor)
    if tide not in _TIDE_MODES:
        raise unknown("--tide", str(tide), _TIDE_MODES)
    how = Reading(
        columns=columns,
        length_unit=None if length_unit is None else as_length_unit(length_unit),
        gravity_unit=None if gravity_unit is None else as_gravity_unit(gravity_unit),
        sheet=sheet,
        meter_table=None if meter_table is None else MeterTable.read(meter_table),
        utc_offset=utc_offset,
        tide=tide,
    )
    sources, log = _listed(sources), Log()
    book = _read(sources, positions, how, log)
    station, stations = identify(book, log)
    unknowns = np.full(len(stations), np.nan)
    bases = (
        (unknowns, unknowns)
        if base_stations is None
        else read_bases(base_stations, stations, how.length_unit, log)
    )
    if holds_readings(book, station):
        observed = from_readings(book, station, stations, bases, tide, factors, log)
        airborne = bool(airborne)  # a meter that is read in loops stands on the ground
    elif factors:
        raise InputError(
            "--scale-factor applies to a meter's readings, and these are station gravity. Leave it "
            "out, or name the readings with --columns reading=COLUMN."
        )
    else:
        observed = from_stations(book, station, bases[0], log)
    number_along_line(book, station, stations, log)
    if latitude is None and not np.isnan(book.pages[0].lat) and np.isnan(stations.lat).all():
        latitude = book.pages[0].lat
    earth = Earth(density, water_density, airborne, latitude, dem, how.length_unit)
    anomaly = to_anomaly(book, stations, observed, earth, log)
    given = (*sources, positions, base_stations, meter_table, dem)
    return Reduction(
        table=_table(stations, observed, anomaly, density, log),
        loops=pd.DataFrame(observed.loops, columns=Loop._fields).rename(columns=_LOOP_HEADINGS),
        readings=pd.DataFrame() if observed.readings is None else observed.readings,
        density=density,
        notes=tuple(log.notes),
        warnings=tuple(log.warnings),
        inputs=tuple(Path(source).expanduser() for source in given if is_path(source)),
    )


_LOOP_HEADINGS = {
    "first_row": "first row",
    "last_row": "last row",
    "closure": "closure (mGal)",
    "residual": "residual (mGal)",
}


def _number(value: Any, flag: str, low: float, high: float, unit: str) -> float:
    try:
        if low <= float(value) <= high:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{flag} cannot be {value!r}. Give {low:g} to {high:g}, in {unit}.")


def _listed(sources: Any) -> list[Any]:
    """A list of rows is one source; any other list is several."""
    if isinstance(sources, list | tuple) and not sources:
        raise InputError("There is nothing to reduce. Give at least one file.")
    several = isinstance(sources, list | tuple) and not any(map(_is_a_row, sources))
    listed = list(sources) if several else [sources]
    paths = [Path(source).expanduser().absolute() for source in listed if is_path(source)]
    if len(set(paths)) < len(paths):
        twice = next(path for path in paths if paths.count(path) > 1)
        raise InputError(f"{twice.name} is given twice. Give each file once.")
    return [_columns_of(source) if isinstance(source, Survey) else source for source in listed]


def _is_a_row(item: Any) -> bool:
    if isinstance(item, Mapping):
        return all(map(np.isscalar, (value for value in item.values() if value is not None)))
    return isinstance(item, list | tuple)


def _columns_of(survey: Survey) -> dict[str, Array | None]:
    if survey.reduction_density is not None:
        raise InputError("This survey is reduced already. Give the file that it was read from.")
    unit = survey.length_unit
    lengths = {f"{name} ({unit})": getattr(survey, name) for name in ("x", "y", "height")}
    return lengths | {"gravity (mGal)": survey.g, "sigma (mGal)": survey.sigma}


def _read(sources: list[Any], positions: Any, how: Reading, log: Log) -> Book:
    if positions is None:
        return mend_stray_bytes(read_book(sources, how, log), log)
    fields = read_positions(positions)
    if "station" not in fields:
        if len(sources) > 1:
            raise InputError("The positions need a column headed 'station' to serve several files.")
        return read_book(sources, how, log, row_by_row=positions)
    book = mend_stray_bytes(read_book(sources, how, log), log)
    with naming(positions):
        add_positions(book, fields, how.length_unit, log)
    return book


def _table(
    stations: Stations,
    observed: StationGravity,
    anomaly: dict[str, Array],
    density: float,
    log: Log,
) -> pd.DataFrame:
    on_map = not np.isnan(stations.y).all()
    per_metre = corrections.FREE_AIR_GRADIENT - corrections.slab(np.ones(1), density)
    from_height = per_metre * stations.height_sigma
    sigma = np.sqrt(np.nansum([observed.sigma**2, from_height**2], axis=0))
    if (lacking := sigma == 0).any() and not lacking.all():
        sigma[lacking] = sigma.max()
        log.warn(f"The largest error of the others was given to {stations.named(lacking)}.")
    if (
        from_scatter := per_metre * stations.height_scatter
    ).max() > _NOMINAL_ERROR and lacking.all():
        sigma[:], lacking[:] = _NOMINAL_ERROR, False
        log.note(f"The stations state no error, and were given {_NOMINAL_ERROR} mGal.")
    sigma = np.hypot(sigma, from_scatter)
    optional = {
        "longitude": stations.lon,
        "latitude": stations.lat,
        "easting (m)" if on_map else "x (m)": stations.x,
        "northing (m)": stations.y,
        "height (m)": stations.height,
    }
    gravity = observed.steps | anomaly | ({} if lacking.all() else {"sigma": sigma})
    table = pd.DataFrame(
        {"station": stations.names}
        | {name: values for name, values in optional.items() if not np.isnan(values).all()}
        | {f"{name} (mGal)": values for name, values in gravity.items()}
        | {REDUCTION_DENSITY: density}
    )
    # A base that the book gives no place only serves the drift.
    is_tie = np.isin(
        stations.names, [name for loop in observed.loops for name in (loop.start, loop.end)]
    )
    only_a_base = is_tie & ~stations.placed & stations.placed.any()
    for at in np.flatnonzero(only_a_base)[:5]:
        log.note(
            f"Left out {stations.named(np.array([at]))}, a base with no place. Its gravity is "
            f"{observed.gravity[at]:.3f} mGal."
        )
    incomplete = np.isnan(anomaly["bouguer"]) | (~stations.placed & stations.placed.any())
    if (incomplete := incomplete & ~only_a_base).any():
        log.warn(f"There is no place or no height for {stations.named(incomplete)}.")
    return table[~only_a_base].reset_index(drop=True)
