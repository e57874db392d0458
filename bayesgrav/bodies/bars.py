"""A body of any shape, as vertical bars (Sizikov and Evseev 2016, equation 2.1)."""

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._types import Array
from .source import G_MGAL

_FAR = 40  # in bar widths; from there on, the corrected line mass is the prism to 1e-7


def bars_anomaly(
    x: ArrayLike,
    y: ArrayLike,
    *,
    bar_x: ArrayLike,
    bar_y: ArrayLike,
    top: ArrayLike,
    bottom: ArrayLike,
    density: float,
    height: ArrayLike = 0.0,
) -> Array:
    """The anomaly of a body between two surfaces.

    Each bar is a rectangular prism, so stations may stand on the body or in it.

    Parameters
    ----------
    x, y : array
        The stations, in m.
    bar_x, bar_y : array
        The bars' centres along each axis, in m and in even steps.
    top, bottom : array
        Depths below height 0 in m, as (``bar_y``, ``bar_x``), and NaN where there is no body. For a
        body with voids, stack one such layer for each solid interval along a first axis.
    density : float
        The contrast in kg/m³.
    height : float or array
        That of the stations in m, positive up.

    Returns
    -------
    array
        Gravity in mGal, positive over excess mass.

    Examples
    --------
    >>> grid = dict(bar_x=[0, 1], bar_y=[0, 1], top=np.full((2, 2), 99.5), density=1e6)
    >>> bars_anomaly([0.5], [0.5], bottom=np.full((2, 2), 100.5), **grid).round(5)
    array([0.00267])
    """
    east, north = np.meshgrid(np.asarray(bar_x, float), np.asarray(bar_y, float))
    sides = _step(east[0], "bar_x"), _step(north[:, 0], "bar_y")
    upper, lower = np.asarray(top, float), np.asarray(bottom, float)
    if upper.shape != lower.shape or upper.shape[-2:] != east.shape:
        raise InputError(f"top and bottom must both end in the grid's shape, {east.shape}.")
    if np.any(lower < upper):
        raise InputError("A bar's bottom lies above its top. Give both as depths, positive down.")
    solid = np.isfinite(upper + lower)
    east, north, upper, lower = (a[solid] for a in np.broadcast_arrays(east, north, upper, lower))

    def at(x: float, y: float, height: float) -> float:
        dx, dy, z1, z2 = east - x, north - y, upper + height, lower + height
        near = dx * dx + dy * dy + np.minimum(z1 * z1, z2 * z2) < (_FAR * max(sides)) ** 2
        total = 0.0
        for face, chosen in ((_near_face, near), (_far_face, ~near)):
            place = dx[chosen], dy[chosen]
            total += np.sum(face(*place, z1[chosen], *sides) - face(*place, z2[chosen], *sides))
        return total

    return G_MGAL * density * np.vectorize(at, otypes=[float])(x, y, height)


def _near_face(x: Array, y: Array, z: Array, width: float, length: float) -> Array:
    """The integral of 1/r over a level rectangle whose centre is at (x, y, z) from the station."""
    west, east, south, north = x - width / 2, x + width / 2, y - length / 2, y + length / 2
    northern = _corner(east, north, z) - _corner(west, north, z)
    return northern - _corner(east, south, z) + _corner(west, south, z)


def _corner(x: Array, y: Array, z: Array) -> Array:
    """The antiderivative of 1/r in x and y, with its limits on the edges."""
    to_y_axis, to_x_axis, z = np.hypot(x, z), np.hypot(y, z), np.abs(z)
    return (
        x * np.arcsinh(y / np.where(to_y_axis > 0, to_y_axis, 1.0))
        + y * np.arcsinh(x / np.where(to_x_axis > 0, to_x_axis, 1.0))
        - z * np.arctan2(x * y, z * np.hypot(to_y_axis, y))
    )


def _far_face(x: Array, y: Array, z: Array, width: float, length: float) -> Array:
    """The same from afar: the paper's area/r, and the next term of the series in width/r."""
    inverse = 1 / (x * x + y * y + z * z)
    spread = 3 * ((width * x) ** 2 + (length * y) ** 2) * inverse - width**2 - length**2
    return width * length * np.sqrt(inverse) * (1 + spread * inverse / 24)


def _step(axis: Array, name: str) -> float:
    steps = np.diff(axis)
    if not steps.size or steps[0] == 0 or not np.allclose(steps, steps[0]):
        raise InputError(f"{name} must hold two or more evenly spaced positions.")
    return abs(steps[0])
