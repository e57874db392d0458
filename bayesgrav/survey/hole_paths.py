"""The directions of drill holes, from their dip and azimuth."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._types import Array
from .hole_columns import HoleFields
from .survey import Survey


class Paths(NamedTuple):
    """Straight holes. ``sin_dip`` is the depth gained per length of hole.

    ``dx`` and ``dy`` are the distances gained per depth: east and north on a map, and on a profile
    along the line and across it, to the right.
    """

    sin_dip: Array
    dx: Array
    dy: Array
    notes: tuple[str, ...] = ()


def read_paths(fields: HoleFields, survey: Survey) -> Paths:
    """A hole that states no dip is vertical."""
    dip = _dips(fields)
    inclined = dip < 90
    if not inclined.any():
        return Paths(np.ones(len(dip)), np.zeros(len(dip)), np.zeros(len(dip)))
    azimuth = _degrees(fields, "azimuth")
    _refuse(
        fields,
        inclined & ~(abs(azimuth) <= 360),
        "is inclined, but has no azimuth from 0 to 360°. Give it in degrees clockwise from north, "
        "in a column headed 'azimuth' or named with --hole-columns azimuth=COLUMN.",
    )
    notes = [
        "Inclined holes are taken as straight and downward, with lengths along the hole and "
        "azimuths clockwise from the north of the survey's coordinates."
    ]
    reach = np.where(inclined, 1 / np.tan(np.radians(dip)), 0.0)
    angle = np.radians(np.where(inclined, azimuth, 0.0))
    if survey.is_map:
        steps = np.sin(angle), np.cos(angle)
    else:
        if (bearing := survey.frame.bearing) is None:
            bearing = 90.0
            notes.append(
                "Check the azimuths: the survey does not give its line's bearing, so x is taken to "
                "run east. If it does not, give the stations and the holes eastings and northings."
            )
        steps = np.cos(angle - np.radians(bearing)), np.sin(angle - np.radians(bearing))
    dx, dy = (reach * step.round(15) for step in steps)
    return Paths(np.sin(np.radians(dip)), dx, dy, tuple(notes))


def _dips(fields: HoleFields) -> Array:
    """Degrees below the horizontal. A hole from the ground goes down, whatever the sign."""
    if "dip" not in fields:
        return np.full(len(fields.table.rows), 90.0)
    stated = _degrees(fields, "dip")
    dip = np.nan_to_num(
        90 - abs(stated) if _is_from_vertical(fields, stated) else abs(stated), nan=90
    )
    _refuse(
        fields,
        (dip <= 0) | (dip > 90),
        f"does not point downward, by {fields.label('dip')}. A dip is in degrees from the "
        "horizontal, so a vertical hole has 90 or -90. If yours are from the vertical, head the "
        "column 'angle from vertical'.",
    )
    return dip


def _is_from_vertical(fields: HoleFields, angles: Array) -> bool:
    """Miners measure an inclination from the horizontal, and oil drillers from the vertical."""
    heading = fields.table.names[fields.at("dip")].casefold()
    if re.search(r"vertical|zenith", heading):
        return True
    if "dip" in fields.given or re.search(r"dip|plunge|horizontal", heading):
        return False
    horizontal, vertical = ((angles < 0) | (angles == 90)).any(), (angles == 0).any()
    if horizontal == vertical:
        raise InputError(
            f"The angles in {fields.label('dip')} could be from the horizontal or from the "
            f"vertical. For the first, add --hole-columns dip={fields.at('dip') + 1}; for the "
            "second, head the column 'angle from vertical'."
        )
    return bool(vertical)


def _degrees(fields: HoleFields, role: str) -> Array:
    if role in fields:
        heading = fields.table.names[fields.at(role)].casefold()
        if re.search(r"(?<![a-z])(?:rad|radians?|gons?|grads?|mils?)(?![a-z])|%", heading):
            raise InputError(f"The angles in {fields.label(role)} must be in degrees.")
    return fields.numbers(role)


def _refuse(fields: HoleFields, bad: NDArray[np.bool_], fault: str) -> None:
    if bad.any():
        raise InputError(f"The hole in row {fields.table.rows[bad.argmax()]} {fault}")
