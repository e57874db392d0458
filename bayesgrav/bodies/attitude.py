"""Strike and dip by the right-hand rule: the dip, from 0 to 90°, is to the right of the strike."""

import numpy as np

from .._types import Array
from .source import Parameter

STRIKE = Parameter("strike", "°", r"\alpha", (-360.001, 720), open_ended=True, period=360.0)
DIP = Parameter("dip", "°", r"\delta", (-0.001, 90.001), open_ended=True)
RANGES = {"strike": (0.0, 360.0), "dip": (0.0, 90.0)}


def attitude_of(axes: Array) -> dict[str, Array]:
    """That of the plane which best fits a body. Its ``axes`` are (..., x y depth, axis)."""
    moments = axes @ axes.swapaxes(-1, -2)
    normal = np.linalg.eigh(moments)[1][..., 0]
    twice = np.arctan2(2 * moments[..., 0, 1], moments[..., 1, 1] - moments[..., 0, 0])
    east, north, down = np.moveaxis(normal * np.where(normal[..., 2:] > 0, -1, 1), -1, 0)
    strike = np.degrees(np.arctan2(east, north)) - 90  # an upward normal leans down the dip
    dip = np.degrees(np.arccos(np.clip(-down, 0, 1)))
    return {"strike": strike % 360, "dip": dip, "long_axis": np.degrees(twice) / 2 % 180}


def on_one_turn(angles: Array, period: float, weights: Array | None = None) -> Array:
    """The same angles within half a ``period`` of their mean, which lies from 0 to the period."""
    turns = np.average(np.exp(2j * np.pi * angles / period), weights=weights)
    start = period * (np.angle(turns) / (2 * np.pi) - 0.5)
    angles = start + (angles - start) % period
    return angles - period * (np.average(angles, weights=weights) // period)
