"""Places from another file, such as holes, outcrops or the ground, in a survey's frame."""

import numpy as np

from .._types import Array
from .fields import Fields
from .survey import Survey
from .units import HEADER_METRES


def stated_unit(fields: Fields, *roles: str) -> str | None:
    """The first unit of length that the heading of one of these roles states."""
    lone = [role for role in roles if len(fields.candidates.get(role, [])) == 1]
    return next(filter(None, (fields.unit(role, HEADER_METRES) for role in lone)), None)


def lengths(fields: Fields, survey: Survey, role: str, unit: str | None) -> Array:
    """A column in the survey's unit, which it has already if its own ``unit`` is not known."""
    return fields.numbers(role) * (HEADER_METRES[unit] / survey.metres if unit else 1.0)


def horizontal(fields: Fields, survey: Survey, role: str) -> Array:
    return lengths(fields, survey, role, stated_unit(fields, role, "x", "y", "distance"))


def placed(fields: Fields, survey: Survey) -> tuple[Array, Array, Array | None] | None:
    """Each row's x and y, and how far it lies to the right of a profile, if that is known.

    None if the columns do not place the rows.
    """
    zeros = np.zeros(len(fields.table.rows))
    on_map = _map_coordinates(fields, survey) if survey.is_map or survey.frame.line else None
    if survey.is_map:
        return on_map and (*on_map, None)
    if on_map is not None and survey.frame.line is not None:
        along, across = survey.frame.line.coordinates(*on_map)
        return along, zeros, across
    role = next((role for role in ("distance", "x", "y") if role in fields), None)
    return (horizontal(fields, survey, role), zeros, None) if role else None


def _map_coordinates(fields: Fields, survey: Survey) -> tuple[Array, Array] | None:
    if survey.frame.projection and "lon" in fields and "lat" in fields:
        x, y = fields.numbers("lon"), fields.numbers("lat")
        if (known := ~np.isnan(x + y)).any():
            x[known], y[known] = survey.frame.projection.to_metres(x[known], y[known])
        return x / survey.metres, y / survey.metres
    if "x" in fields and "y" in fields:
        return horizontal(fields, survey, "x"), horizontal(fields, survey, "y")
    return None


def interpolated(known_x: Array, known_y: Array | None, values: Array, x: Array, y: Array) -> Array:
    """Linearly between the known places, on a line if they have no y. Beyond them, the nearest."""
    if known_y is None:
        places, place = np.unique(known_x, return_inverse=True)
        return np.interp(x, places, np.bincount(place, values) / np.bincount(place))
    if not np.ptp(values):
        return np.full(len(x), values[0])
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    origin = np.array([known_x.min(), known_y.min()])
    known, wanted = np.c_[known_x, known_y] - origin, np.c_[x, y] - origin
    nearest = griddata(known, values, wanted, method="nearest")
    try:
        linear = griddata(known, values, wanted, method="linear")
    except QhullError:  # the known places span no area
        return nearest
    return np.where(np.isnan(linear), nearest, linear)
