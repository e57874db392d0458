"""A body of any shape, as vertical bars (Sizikov and Evseev 2016, equation 2.1)."""

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._types import Array
from .body import G_MGAL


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
    """Gravity in mGal of a body between two surfaces, with all lengths in metres.

    ``top`` and ``bottom`` are depths below height 0 on the regular grid ``bar_y`` × ``bar_x``,
    NaN where there is no body. For a body with voids, stack one such layer per solid interval
    along a first axis. ``density`` is the contrast in kg/m³. Singular on the end of a bar.

    >>> grid = dict(bar_x=[0, 1], bar_y=[0, 1], top=np.full((2, 2), 99.5), density=1e6)
    >>> bars_anomaly([0.5], [0.5], bottom=np.full((2, 2), 100.5), **grid).round(5)
    array([0.00267])
    """
    east, north = np.meshgrid(np.asarray(bar_x, float), np.asarray(bar_y, float))
    area = _step(east[0], "bar_x") * _step(north[:, 0], "bar_y")
    upper, lower = np.asarray(top, float), np.asarray(bottom, float)
    if upper.shape != lower.shape or upper.shape[-2:] != east.shape:
        raise InputError(f"top and bottom must both end in the grid's shape, {east.shape}.")
    if np.any(lower < upper):
        raise InputError("A bar's bottom lies above its top. Give both as depths, positive down.")
    solid = np.isfinite(upper + lower)
    east, north, upper, lower = (a[solid] for a in np.broadcast_arrays(east, north, upper, lower))

    def at(x: float, y: float, height: float) -> float:
        s2 = (east - x) ** 2 + (north - y) ** 2
        return np.sum((s2 + (upper + height) ** 2) ** -0.5 - (s2 + (lower + height) ** 2) ** -0.5)

    return G_MGAL * density * area * np.vectorize(at)(x, y, height)


def _step(axis: Array, name: str) -> float:
    steps = np.diff(axis)
    if not steps.size or steps[0] == 0 or not np.allclose(steps, steps[0]):
        raise InputError(f"{name} must hold two or more evenly spaced positions.")
    return abs(steps[0])
