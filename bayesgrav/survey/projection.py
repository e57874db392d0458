"""Longitude and latitude to metres."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._errors import InputError
from .._types import Array


@dataclass(frozen=True)
class Projection:
    """A map projection, as a PROJ string or WKT, and in words."""

    definition: str
    name: str

    @classmethod
    def around(cls, lon: Array, lat: Array) -> Self:
        """UTM where one zone will do for these places, else a plane centred on them."""
        check_degrees(lon, lat)
        around = (lon - lon[0] + 180) % 360 - 180 + lon[0]  # continuous across the antimeridian
        lon_0 = round(((around.min() + around.max()) / 2 + 180) % 360 - 180, 4)
        lat_0 = round((lat.min() + lat.max()) / 2, 4)
        if np.ptp(around) <= 6 and abs(lat).max() <= 80:
            zone, south = int((lon_0 + 180) // 6) % 60 + 1, bool(lat_0 < 0)
            return cls(
                f"+proj=utm +zone={zone}{' +south' * south} +ellps=WGS84",
                f"UTM zone {zone}{'S' if south else 'N'}",
            )
        return cls(
            f"+proj=aeqd +lon_0={lon_0} +lat_0={lat_0} +ellps=WGS84",
            f"an azimuthal equidistant plane about longitude {lon_0}, latitude {lat_0}",
        )

    @property
    def note(self) -> str:
        return f"Longitude and latitude (taken as WGS 84) were projected to {self.name}."

    def to_metres(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """Eastings and northings."""
        from pyproj import Proj

        check_degrees(lon, lat)
        x, y = Proj(self.definition, preserve_units=False)(lon.tolist(), lat.tolist())
        return np.array(x), np.array(y)


def check_degrees(lon: Array, lat: Array) -> None:
    if abs(lat).max() > 90 or lon.min() < -180 or lon.max() > 360:
        raise InputError(
            f"Longitudes of {lon.min():g} to {lon.max():g} and latitudes of {lat.min():g} to "
            f"{lat.max():g} are not decimal degrees. Name the right columns with "
            "--columns lon=..,lat=.., or give eastings and northings with --columns x=..,y=.."
        )


def could_be_degrees(x: Array, y: Array, finest: float) -> bool:
    """Whether coordinates fit the globe, avoid the origin, and are spaced under ``finest``."""
    on_globe = x.min() >= -180 and x.max() <= 360 and abs(y).max() <= 90
    off_origin = all(v.min() > 0 or v.max() < 0 for v in (x, y))
    return bool(on_globe and off_origin and max(np.ptp(x), np.ptp(y)) < finest * len(x) ** 0.5)
