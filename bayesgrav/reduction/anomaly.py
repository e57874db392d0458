"""From the gravity of the stations to their Bouguer anomaly."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._types import Array
from ..survey.unreduced import is_absolute
from . import corrections
from .book import Book
from .log import Log
from .readings import StationGravity
from .stations import Stations
from .surface import at_stations, find_surface, slab_under, slab_without_grid


class Earth(NamedTuple):
    """What `reduce` is told of the ground under the survey."""

    density: float
    water_density: float | None
    airborne: bool | None
    latitude: float | None
    dem: Any
    length_unit: str | None


def to_anomaly(
    book: Book, stations: Stations, observed: StationGravity, earth: Earth, log: Log
) -> dict[str, Array]:
    """The columns from gravity to the Bouguer anomaly, in mGal."""
    if earth.dem is None:
        height, terrain = corrections.heights(stations, log), observed.meter_terrain
        plate = slab_without_grid(
            stations, height, earth.density, earth.water_density, earth.airborne, log
        )
    else:
        height, plate, terrain = _from_grid(stations, earth, log)
    if observed.meter_terrain is not None:
        fate = "is shown as terrain" if earth.dem is None else "gives way to that of the grid"
        log.note(f"The meter's terrain correction was taken out of its readings, and {fate}.")
    latitude = corrections.latitudes(stations, earth.latitude, log)
    normal = corrections.normal_gravity(latitude, height)
    if len({page.is_free_air for page in book.pages}) > 1:
        raise InputError("Some files hold gravity and some a free-air anomaly. Reduce them apart.")
    gravity = observed.gravity + (normal if book.pages[0].is_free_air else 0)
    if book.pages[0].is_free_air:
        log.note("The values are a free-air anomaly, so gravity is that plus normal gravity.")
    ground_pull = plate if terrain is None else plate - terrain
    simple = gravity - normal - ground_pull
    if np.isnan(simple).all():
        raise InputError("No station has both a place and a height. Check the columns.")
    columns, level = {"gravity": gravity}, 0.0
    if not is_absolute(gravity[~np.isnan(gravity)]):
        first = np.flatnonzero(~np.isnan(simple))[:1]
        level = -simple[first[0]]
        columns["level"] = np.full(len(stations), level)
        log.note(f"Gravity is relative, so the anomaly was set to zero at {stations.named(first)}.")
    columns |= {"normal": normal, "free air": gravity + level - normal, "slab": plate}
    columns |= {} if terrain is None else {"terrain": terrain}
    return columns | {"bouguer": simple + level}


def _from_grid(stations: Stations, earth: Earth, log: Log) -> tuple[Array, Array, Array]:
    """The stations' heights, the slab and the terrain correction."""
    # These bring in PROJ, xarray, Numba and Choclo.
    from .elevation import read_ground
    from .terrain import ground_pull

    ground = read_ground(earth.dem, stations, earth.length_unit, log)
    if np.isnan(stations.height).all():
        if earth.airborne and np.isnan(stations.clearance).all():
            raise InputError("Airborne stations need their heights. Add a column headed 'height'.")
        stations.height = at_stations(ground, ground.heights) + np.nan_to_num(stations.clearance)
        log.warn("The stations have no heights, so they took those of the elevation grid.")
    height = corrections.heights(stations, log)
    surface = find_surface(ground, stations, height, earth.water_density, earth.airborne, log)
    plate = slab_under(height, surface.under, surface.water, earth.density, surface.water_density)
    return height, plate, plate - ground_pull(ground, surface, height, earth.density, log)
