"""The field and the geometry of a level layer with one straight, sloping end.

These run on NumPy arrays, on PyTensor tensors and inside Numba. ``p`` is that of a ``MapFault``.
"""

from collections.abc import Sequence

import numpy as np

from .._types import Namespace, Tensor
from .edges import edge_step, endless_corner, endless_edge

_GENTLEST = 1e-6  # a dip in degrees that stands for 0


def section(xp: Namespace, p: Sequence[Tensor]) -> tuple[Tensor, ...]:
    """The layer in section, along the level line that runs into it from the fault's upper edge.

    That is the line's direction east and north, the edge's place on it, the top, the throw, and
    how far along it the lower edge lies.
    """
    _, offset, top, throw, strike, dip, side = p
    sign, strike = xp.where(side < 0, -1.0, 1.0), strike * (np.pi / 180)
    foot = sign * throw / xp.tan((dip + _GENTLEST) * (np.pi / 180))
    return sign * xp.cos(strike), -sign * xp.sin(strike), sign * offset, top, throw, foot


def step_field(xp: Namespace, x: Tensor, y: Tensor, h: Tensor, layer: Sequence[Tensor]) -> Tensor:
    """g / 2Gρ at stations ``h`` above the datum, with x and y from the centre of the map."""
    east, north, edge, top, throw, foot = layer
    x1, z1 = edge - east * x - north * y, top + h
    x2, z2 = x1 + foot, z1 + throw
    upper = x1, z1, x1, endless_corner(xp, x1, z1, 0.0)[1]
    lower = x2, z2, x2, endless_corner(xp, x2, z2, 0.0)[1]
    face = endless_edge(xp, lower, upper, edge_step(xp, -foot, -throw, 0.0))
    return face + z2 * xp.arctan2(z2, x2) - z1 * xp.arctan2(z1, x1)


def step_span(
    xp: Namespace, x: Tensor, y: Tensor, layer: Sequence[Tensor]
) -> tuple[Tensor, Tensor, Tensor]:
    east, north, edge, top, throw, foot = layer
    inward = east * x + north * y - edge
    face = top + throw * xp.minimum(xp.maximum(inward / foot, 0.0), 1.0)
    first, last = xp.where(foot < 0, face, top), xp.where(foot < 0, top + throw, face)
    return first, last, xp.minimum(foot, 0.0) - inward
