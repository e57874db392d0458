"""The coordinates of an elevation grid: where the stations lie, and the metres in a unit."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from .._errors import InputError
from .._types import Array
from ..survey.fields import Fields
from ..survey.formats.sources import is_path
from ..survey.projection import Projection
from ..survey.units import HEADER_METRES
from .stations import Stations

_EARTH = Geod(ellps="WGS84")
_WEB_MERCATOR = "EPSG:3857"


class Frame(NamedTuple):
    """The stations in the grid's coordinates, with the ground metres in a unit of those."""

    x: Array
    y: Array
    width: Array | float  # of a step in x
    length: Array | float  # of a step in y, across the x axis
    shear: Array | float = 0.0  # of a step in y, along the x axis


def stated_projection(source: Any, fields: Fields) -> CRS | None:
    """From the file, from a .prj file beside it, or from the CF attributes of a netCDF grid."""
    text = fields.table.crs
    try:
        if not text and is_path(source):
            text = _beside_or_within(Path(source).expanduser())
        elif not text and isinstance(source, xr.Dataset | xr.DataArray):
            text = _in_attributes(source)
        crs = CRS(text) if text else None
    except (ProjError, OSError):
        raise InputError(
            "The grid's projection cannot be read. Export the grid again, or remove its .prj file."
        ) from None
    return crs if crs and (crs.is_projected or crs.is_geographic) else None


def _beside_or_within(path: Path) -> str | None:
    for beside in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if beside.is_file():
            text = beside.read_text(encoding="utf-8-sig", errors="replace").strip()
            return text if "[" in text else None  # ArcInfo's older form is no WKT
    if not path.is_file():
        return None
    with path.open("rb") as file:
        engine = {b"CDF": "scipy", b"\x89HD": "h5netcdf"}.get(file.read(3))
    if engine is None:
        return None
    with xr.open_dataset(path, engine=engine, decode_cf=False) as dataset:
        return _in_attributes(dataset)


def _in_attributes(grid: xr.Dataset | xr.DataArray) -> str | None:
    parts = grid.variables if isinstance(grid, xr.Dataset) else grid.coords
    for attributes in (grid.attrs, *(part.attrs for part in parts.values())):
        if text := attributes.get("crs_wkt") or attributes.get("spatial_ref"):
            return str(text)
        if "grid_mapping_name" in attributes:
            return CRS.from_cf(attributes).to_wkt()
    return None


def frames(
    fields: Fields, crs: CRS | None, stations: Stations, length_unit: str | None, west: float
) -> list[Frame]:
    """The stations in each frame that the grid may have, the likelier first."""
    in_degrees = "lon" in fields or (crs is not None and crs.is_geographic)
    unit = None if in_degrees else fields.unit("x", HEADER_METRES)
    on_plane = not in_degrees and not np.isnan(stations.x + stations.y).all()
    known = ~np.isnan(stations.lon + stations.lat)
    # One longitude and latitude for stations that have different x and y places none of them.
    places = len({*zip(stations.lon[known], stations.lat[known], strict=True)})
    on_globe = places > 1 or (places == 1 and (known.sum() == 1 or np.isnan(stations.y).all()))
    if in_degrees:
        return [_in_degrees(stations, west)] if on_globe else []
    if crs is not None:
        own = crs.axis_info[0].unit_conversion_factor
        in_own = (
            HEADER_METRES[unit] / own if unit and abs(HEADER_METRES[unit] / own - 1) > 0.01 else 1
        )
        found = [_projected(crs, stations, in_own)] if on_globe else []
        if on_plane:
            scale = HEADER_METRES[unit] if unit else own
            found.append(_measured(crs, stations.x / scale, stations.y / scale, in_own))
        return found
    scale = HEADER_METRES[unit or length_unit or "m"]
    found = [Frame(stations.x / scale, stations.y / scale, scale, scale)] if on_plane else []
    if on_globe:
        found += [_in_degrees(stations, west)] if unit is None else []
        around = Projection.around(stations.lon[known], stations.lat[known])
        found += [_projected(CRS(c), stations, scale) for c in (around.definition, _WEB_MERCATOR)]
    return found


def _in_degrees(stations: Stations, west: float) -> Frame:
    sine = np.sin(np.radians(stations.lat))
    across = np.radians(_EARTH.a) / np.sqrt(1 - _EARTH.es * sine**2)
    along = across * (1 - _EARTH.es) / (1 - _EARTH.es * sine**2)
    lon = (stations.lon - west + 1) % 360 + west - 1
    return Frame(lon, stations.lat, across * np.sqrt(1 - sine**2), along)


def _projected(crs: CRS, stations: Stations, unit: float) -> Frame:
    """``unit`` is that of the grid's coordinates, in those of the projection."""
    to_grid = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    x, y = np.array(to_grid.transform(stations.lon.tolist(), stations.lat.tolist())) / unit
    known = ~np.isnan(stations.lon + stations.lat)
    return _measured(crs, np.where(known, x, np.nan), np.where(known, y, np.nan), unit)


def _measured(crs: CRS, x: Array, y: Array, unit: float) -> Frame:
    """A map's units are not metres on the ground, so measure a step along each of its axes."""
    to_globe = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    here, *there = (
        to_globe.transform((unit * x + east).tolist(), (unit * y + north).tolist())
        for east, north in ((0, 0), (1, 0), (0, 1))
    )
    (along_x, _, width), (along_y, _, step) = (np.array(_EARTH.inv(*here, *end)) for end in there)
    angle = np.radians(along_x - along_y)
    return Frame(x, y, unit * width, unit * step * abs(np.sin(angle)), unit * step * np.cos(angle))
