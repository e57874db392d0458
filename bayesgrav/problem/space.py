"""The space that the methods search, and the bodies that its points stand for.

A point holds one row per parameter and one column per body. Its first row is the amplitude where
the user gave that a range, and otherwise the peak in mGal, whose prior depends neither on the
length unit nor on the shape.
"""

from collections.abc import Sequence

import numpy as np

from .._types import Array, Namespace, Tensor
from ..bodies.body import Body, Parameter
from .priors import Box

PEAK = Parameter("peak", "mGal", r"g_\mathrm{peak}")
ELEVATION = Parameter("elevation")


def body_values(
    xp: Namespace, body: Body, point: Sequence[Tensor], box: Box, on_peak: Tensor, metres: Tensor
) -> Sequence[Tensor]:
    """The bodies' own parameters at a point of the search space."""
    amplitude = xp.where(on_peak > 0, point[0] / body.unit_peak(xp, point, metres), point[0])
    low, high = ([edge[i] for i in range(len(point))] for edge in (box.low, box.high))
    return body.confine(xp, (amplitude, *point[1:]), low, high, metres)


def anomalies(
    xp: Namespace,
    body: Body,
    values: Sequence[Tensor],
    stations: Sequence[Tensor],
    datum: Tensor,
    metres: Tensor,
) -> Tensor:
    """Each body's anomaly, as (..., body, station); ``values`` end in the bodies' axis."""
    x, y, height = stations
    columns = [value[..., None] for value in values]
    return body.anomaly(xp, x, y, height - datum[:, None], columns, metres)


def rows(points: Array) -> list[Array]:
    """Split arrays that end in (parameter, body) into one array per parameter."""
    return [points[..., j, :] for j in range(points.shape[-2])]


def labellings(positions: Array, reference: Array, groups: Sequence[Sequence[int]]) -> Array:
    """For each draw of ``positions`` (draw, coordinate, body), the order nearest ``reference``.

    Bodies change places only within each of ``groups``.
    """
    from scipy.optimize import linear_sum_assignment

    order = np.tile(np.arange(reference.shape[-1]), (len(positions), 1))
    for group in (np.array(group) for group in groups if len(group) > 1):
        offset = positions[:, :, None, group] - reference[:, group, None]
        cost = np.sum(offset**2, axis=1)
        for draw in np.flatnonzero((cost.argmin(axis=2) != np.arange(len(group))).any(axis=1)):
            order[draw, group] = group[linear_sum_assignment(cost[draw])[1]]
    return order
