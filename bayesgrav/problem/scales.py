"""The sizes in a survey from which ranges are derived."""

from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._types import Array
from ..survey.survey import Survey


@dataclass(frozen=True)
class Scales:
    """Lengths in the survey's unit, gravity in mGal."""

    spacing: float
    extent: float
    span: float  # of the data
    relief: float  # of the data less their best plane

    @classmethod
    def of(cls, survey: Survey) -> "Scales":
        points = np.unique(positions(survey), axis=0)
        if len(points) < 4:
            raise InputError(f"Too few stations: {len(points)} distinct, and no fit takes under 4.")
        span = float(np.ptp(survey.g))
        if span <= 1e-13 * np.abs(survey.g).max():
            raise InputError(
                f"The signal is constant: every station reads {survey.g[0]:g} mGal. "
                "Check the gravity column with `bayesgrav inspect`."
            )
        if survey.is_map:
            from scipy.spatial import KDTree

            gaps = KDTree(points).query(points, 2)[0][:, 1]
        else:
            gaps = np.diff(points[:, 0])
        extent = float(np.ptp(points, axis=0).max())
        spacing = max(float(np.median(gaps)), 1e-4 * extent)
        plane = np.c_[np.ones(len(survey)), (positions(survey) - points.mean(axis=0)) / extent]
        rest = survey.g - plane @ np.linalg.lstsq(plane, survey.g)[0]
        return cls(spacing, extent, span, max(float(np.ptp(rest)), 1e-3 * span))


def positions(survey: Survey) -> Array:
    """Stations by row, with y = 0 on a profile."""
    return np.c_[survey.x, np.zeros(len(survey)) if survey.y is None else survey.y]


def stations_of(survey: Survey) -> tuple[Array, Array, Array]:
    """The x, y and height of each station, with 0 for what the survey lacks."""
    x, y = np.ascontiguousarray(positions(survey).T)
    return x, y, np.zeros(len(survey)) if survey.height is None else survey.height


def in_order(survey: Survey) -> tuple[Survey, Array]:
    """The survey sorted along x, so that the order of rows changes nothing, and the rows taken."""
    order = np.lexsort((survey.g, *positions(survey).T[::-1]))
    return survey.take(order), order


def neighbours(survey: Survey, count: int) -> Array:
    """For each station, the indices of the nearest ones, itself included."""
    from scipy.spatial import KDTree

    points = positions(survey)
    return KDTree(points).query(points, min(count, len(points)))[1]


def ground_under(survey: Survey, x: Array, y: Array) -> Array:
    """``ground_at`` many places on a map."""
    from scipy.spatial import KDTree

    if survey.height is None:
        return np.zeros(len(x))
    distance, near = KDTree(positions(survey)).query(np.c_[x, y], min(4, len(survey)))
    return np.average(survey.height[near], 1, 1 / (distance**2 + 1e-30))


def ground_at(survey: Survey, x: float, y: float) -> float:
    """The height of the ground, interpolated between stations; 0 for a survey without heights."""
    if survey.height is None:
        return 0.0
    if survey.y is None:
        return float(np.interp(x, survey.x, survey.height))
    distance = np.hypot(survey.x - x, survey.y - y)
    near = np.argsort(distance)[:4]
    return float(np.average(survey.height[near], weights=1 / (distance[near] ** 2 + 1e-30)))
