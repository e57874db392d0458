"""Normal gravity and the Bouguer slab."""

import warnings

import numpy as np

from .._errors import InputError
from .._types import Array
from .log import Log
from .stations import METRES_PER_DEGREE, Stations

G = 6.6743e-11 * 1e5  # so that kg and m give mGal
FREE_AIR_GRADIENT = 0.3086  # mGal/m
_DEFAULT_LATITUDE = 45.0


def normal_gravity(latitude: Array, height: Array) -> Array:
    """The gravity of the WGS 84 ellipsoid in mGal, at heights in metres above it.

    >>> round(float(normal_gravity(np.array([0.0]), np.array([0.0]))[0]), 2)
    978032.53
    """
    import boule

    # Below the ellipsoid the formula runs on as if in free air, which is what a reduction needs.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return boule.WGS84.normal_gravity((None, latitude, height))


def slab(height: Array, density: float) -> Array:
    """The pull in mGal of a level plate of rock, ``height`` metres thick."""
    return 2 * np.pi * G * density * height


def latitudes(stations: Stations, middle: float | None, log: Log) -> Array:
    """Each station's own, or that of the survey's ``middle`` carried along the northings."""
    own = stations.lat[~np.isnan(stations.lat)]
    if len(np.unique(own)) > 1 or (len(own) and np.isnan(stations.y).all()):
        return stations.lat if len(np.unique(own)) > 1 else np.full(len(stations), own[0])
    middle = own[0] if len(own) else middle
    north = stations.y - np.nanmean(stations.y) if not np.isnan(stations.y).all() else None
    if middle is None:
        log.warn(
            f"The stations have no latitude, so normal gravity is that of {_DEFAULT_LATITUDE:g}° "
            "for all. The anomaly keeps a constant, and a slope to the north of up to 0.8 mGal/km: "
            "invert it with a trend" + (", or give --latitude." if north is not None else ".")
        )
        return np.full(len(stations), _DEFAULT_LATITUDE)
    if north is None:
        log.note(f"Normal gravity is that of latitude {middle:g}° for all stations.")
        return np.full(len(stations), middle)
    log.note(f"Latitudes run from {middle:g}° at the middle of the survey, with y as north.")
    return middle + north / _metres_per_degree(middle)


def _metres_per_degree(latitude: float) -> float:
    """Along the meridian."""
    return METRES_PER_DEGREE * (0.99944 - 0.00503 * np.cos(np.radians(2 * latitude)))


def heights(stations: Stations, log: Log) -> Array:
    """The stations' heights, or zeros if none has one."""
    if np.isnan(stations.height).all():
        log.warn(
            "The stations have no heights, so the ground was taken as level, at zero. Each metre "
            "of relief is worth 0.2 mGal: give the heights, in the file or with --positions."
        )
        return np.zeros(len(stations))
    if (absurd := (stations.height < -11_000) | (stations.height > 20_000)).any():
        raise InputError(
            f"The height of {stations.named(absurd)} is not one on Earth: "
            f"{stations.height[absurd][0]:,.0f} m. Check the column and its unit."
        )
    if len(stations) > 1 and np.nanmax(stations.height) == np.nanmin(stations.height):
        log.warn(
            f"Every station has the height {np.nanmax(stations.height):g} m. Unless the ground is "
            "level, give the true heights with --positions."
        )
    log.note(
        "Heights were taken as above the WGS 84 ellipsoid, so the anomaly is a disturbance. If "
        "they are above sea level, it is the classical anomaly: the two differ by 0.2 mGal for "
        "each metre of geoid height, which is nearly constant over a survey."
    )
    return stations.height
