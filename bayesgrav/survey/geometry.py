"""Straight lines through stations, and the windows and swaths that select them."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._errors import InputError
from .._types import Array


@dataclass(frozen=True)
class Line:
    """A straight stretch on the map."""

    origin: Array
    direction: Array
    length: float

    @classmethod
    def between(cls, start: Any, end: Any) -> Self:
        complaint = "Each end of --profile must be two finite numbers, as in X1,Y1:X2,Y2."
        first, last = (_numbers(point, (2,), complaint) for point in (start, end))
        if not np.isfinite([first, last]).all():
            raise InputError(complaint)
        if not (length := float(np.hypot(*(last - first)))):
            raise InputError("The two ends of --profile are the same point. Move one of them.")
        return cls(first, (last - first) / length, length)

    @classmethod
    def through(cls, x: Array, y: Array) -> Self:
        """The best line through the stations, running east, or north if it is nearer to that."""
        points = np.column_stack([x, y])[np.lexsort((y, x))]
        centre = points.mean(axis=0)
        points -= centre
        direction = np.linalg.eigh(points.T @ points).eigenvectors[:, 1]
        # Not the diagonal itself, where rounding would decide the sense of a line at 135°.
        direction *= np.sign(direction @ [1.0, 0.99])
        along = points @ direction
        return cls(centre + along.min() * direction, direction, float(np.ptp(along)))

    def coordinates(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Distances along the line from its origin, and across it."""
        east, north = self.direction
        dx, dy = x - self.origin[0], y - self.origin[1]
        return dx * east + dy * north, dx * north - dy * east

    def __str__(self) -> str:
        x, y = self.origin.round(4) + 0.0
        azimuth = np.degrees(np.arctan2(*self.direction)).round(2) % 360
        return f"from ({x:.10g}, {y:.10g}) along azimuth {azimuth:g}°"


def lie_along_a_line(x: Array, y: Array) -> bool:
    """Whether stations stray from a line by under 1 % of its length (rms), and none by 3 %."""
    line = Line.through(x, y)
    across = line.coordinates(x, y)[1]
    return bool(across.std() <= 0.01 * line.length and abs(across).max() <= 0.03 * line.length)


def swath_width(x: Array, y: Array, width: float | None) -> float:
    """The checked width, or 1.5 times the mean spacing of the stations."""
    if width is None:
        along_a_line = max(np.ptp(x), np.ptp(y)) / len(x)
        return 1.5 * float(max(np.sqrt(np.ptp(x) * np.ptp(y) / len(x)), along_a_line))
    complaint = f"The width of --profile must be a positive number, not {width!r}."
    if (value := float(_numbers(width, (1,), complaint)[0])) <= 0:
        raise InputError(complaint)
    return value


def interval(axis: str, bounds: Any) -> tuple[float, float]:
    """A checked range of one coordinate."""
    low, high = _numbers(bounds, (2,), f"The crop of {axis} must be two numbers, low and high.")
    if low >= high:
        raise InputError(
            f"The --crop range of {axis}, {low:.10g}:{high:.10g}, is reversed or empty. "
            "Give the lower end first."
        )
    return float(low), float(high)


def parse_crop(crop: Any) -> Array:
    """One row of (low, high) per axis."""
    complaint = f"Cannot read --crop {crop!r}. Write XMIN:XMAX, or XMIN:XMAX,YMIN:YMAX for a map."
    if isinstance(crop, str) and not re.fullmatch(r"[^:,]+:[^:,]+(,[^:,]+:[^:,]+)?", crop):
        raise InputError(complaint)
    return _numbers(crop, (2, 4), complaint).reshape(-1, 2)


def parse_profile(profile: Any) -> tuple[Array, Array, float | None]:
    """Start, end and width."""
    complaint = f"Cannot read --profile {profile!r}. Write X1,Y1:X2,Y2 or X1,Y1:X2,Y2:WIDTH."
    form = r"[^:,]+,[^:,]+:[^:,]+,[^:,]+(:[^:,]+)?"
    if isinstance(profile, str) and not re.fullmatch(form, profile):
        raise InputError(complaint)
    values = _numbers(profile, (4, 5), complaint)
    return values[:2], values[2:4], float(values[4]) if len(values) == 5 else None


def _numbers(given: Any, counts: tuple[int, ...], complaint: str) -> Array:
    """The numbers in text or in nested sequences, flattened."""
    if isinstance(given, str):
        given = re.split("[:,]", given.replace("−", "-"))
    try:
        values = np.hstack(list(given) if np.iterable(given) else [given]).astype(float)
    except (TypeError, ValueError):
        raise InputError(complaint) from None
    if values.ndim != 1 or len(values) not in counts or np.isnan(values).any():
        raise InputError(complaint)
    return values
