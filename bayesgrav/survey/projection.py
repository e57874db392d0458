"""Longitude and latitude to metres."""

import numpy as np

from .._errors import InputError
from .._types import Array


def project(lon: Array, lat: Array) -> tuple[Array, Array, str]:
    """Eastings and northings in metres, and a note: UTM where one zone will do, else local."""
    if abs(lat).max() > 90 or lon.min() < -180 or lon.max() > 360:
        raise InputError(
            f"Longitudes of {lon.min():g} to {lon.max():g} and latitudes of {lat.min():g} to "
            f"{lat.max():g} are not decimal degrees. Name the right columns with "
            "--columns lon=..,lat=.., or give eastings and northings with --columns x=..,y=.."
        )
    from pyproj import Proj

    around = (lon - lon[0] + 180) % 360 - 180 + lon[0]  # continuous across the antimeridian
    lon_0 = round(((around.min() + around.max()) / 2 + 180) % 360 - 180, 4)
    lat_0 = round((lat.min() + lat.max()) / 2, 4)
    if np.ptp(around) <= 6 and abs(lat).max() <= 80:
        zone = int((lon_0 + 180) // 6) % 60 + 1
        projection = Proj(proj="utm", zone=zone, south=bool(lat_0 < 0), ellps="WGS84")
        name = f"UTM zone {zone}{'S' if lat_0 < 0 else 'N'}"
    else:
        projection = Proj(proj="aeqd", lon_0=lon_0, lat_0=lat_0, ellps="WGS84")
        name = f"an azimuthal equidistant plane about longitude {lon_0}, latitude {lat_0}"
    x, y = projection(lon, lat)
    return x, y, f"Longitude and latitude (taken as WGS 84) were projected to {name}."


def could_be_degrees(x: Array, y: Array, finest: float) -> bool:
    """Whether coordinates fit the globe, avoid the origin, and are spaced under ``finest``."""
    on_globe = x.min() >= -180 and x.max() <= 360 and abs(y).max() <= 90
    off_origin = all(v.min() > 0 or v.max() < 0 for v in (x, y))
    return bool(on_globe and off_origin and max(np.ptp(x), np.ptp(y)) < finest * len(x) ** 0.5)
