"""The compiled form of an ``Outline``. See ``kernels`` for the interface.

The state holds the contrast, the number of corners, the strike, the factor from an edge's share to
mGal, and then the corners' x and depth. So only ``prepare`` differs between outlines.
"""

import math
from typing import Any

import numpy as np
from numba import carray
from numba.np.unsafe.ndarray import to_fixed_tuple

from .. import _lanes as lanes
from . import edges
from .edges import area_and_centroid, crossings, edge_step, polygon_span
from .kernels import DATUM, GROUND_POINTS, HEAD, IS_LEVEL, METRES, ON_PEAK, Kernels, inlined
from .source import G_MGAL

_CONTRAST, _COUNT, _STRIKE, _FACTOR, _XS = range(5)
_MOST = 64  # corners
_ZS = _XS + _MOST
_BLOCK = 64  # stations at a time
_ROUNDER = 1.5 * 2.0**52  # an integer added to its bits is added to its value
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))

# Bound for each outline by `of_outline`.
CORNERS: Any = None
CORNER: Any = None
EDGE: Any = None
SIZE = HANGS = MAY_CROSS = IS_STOUT = SLAB_FROM = 0


def _log_ratio(xp: Any, above: float, below: float) -> float:
    """To 1e-13, for positive normal numbers: one division, and no special cases."""
    bits = np.float64(above).view(np.int64)
    power = (bits - np.float64(below).view(np.int64) + (1 << 51)) >> 52
    near = np.int64(bits - (power << 52)).view(np.float64)
    s = (near - below) / (near + below)
    whole = np.int64(power + _ROUNDER_BITS).view(np.float64) - _ROUNDER
    return whole * np.log(2.0) + 2 * s * _odd_series(s * s)


def _bearing(xp: Any, y: float, x: float) -> float:
    """arctan2 to 1e-13 radians, for finite numbers that are not both 0."""
    steep = abs(y) > abs(x)
    small, large = xp.where(steep, abs(x), abs(y)), xp.where(steep, abs(y), abs(x))
    upper = small > (2**0.5 - 1) * large  # turn by π/16 or 3π/16, which leaves a tangent under 0.2
    tangent = xp.where(upper, np.tan(3 * np.pi / 16), np.tan(np.pi / 16))
    t = (small - tangent * large) / (large + tangent * small)
    angle = xp.where(upper, 3 * np.pi / 16, np.pi / 16) + t * _odd_series(-t * t)
    angle = xp.where(steep, np.pi / 2 - angle, angle)
    return math.copysign(xp.where(x < 0, np.pi - angle, angle), y)


def _odd_series(q: float) -> float:
    """1 + q/3 + q²/5 + …"""
    q2 = q * q
    head = (1 + q * (1 / 3)) + q2 * (1 / 5 + q * (1 / 7))
    return head + q2 * q2 * ((1 / 9 + q * (1 / 11)) + q2 * (1 / 13 + q * (1 / 15)))


QUICK = {"log_ratio": _log_ratio, "bearing": _bearing}
"""What compiled code puts in place of those functions of ``edges``."""


def _ground(x: float, ground_x: Any, ground_depth: Any) -> float:
    low, high = 0, len(ground_x) - 1
    if x <= ground_x[low] or x >= ground_x[high]:
        return ground_depth[low if x <= ground_x[low] else high]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if ground_x[middle] <= x else (low, middle)
    share = (x - ground_x[low]) / (ground_x[high] - ground_x[low])
    return ground_depth[low] + share * (ground_depth[high] - ground_depth[low])


def _is_buried(xs: Any, zs: Any, ground_x: Any, ground_depth: Any) -> bool:
    shallowest, left, right = zs[0], xs[0], xs[0]
    for i in range(len(xs)):
        if zs[i] < _ground(xs[i], ground_x, ground_depth):
            return False
        shallowest, left, right = min(shallowest, zs[i]), min(left, xs[i]), max(right, xs[i])
    for i in range(len(ground_x)):
        in_reach = ground_depth[i] > shallowest and left < ground_x[i] < right
        if in_reach and polygon_span(lanes, xs, zs, ground_x[i])[0] < ground_depth[i]:
            return False
    return True


def _above_middle(xs: Any, zs: Any, strike: float) -> float:
    """The edges' shares summed for one station, on the datum above the corners' mean."""
    middle, total = 0.0, 0.0
    for i in range(len(xs)):
        middle += xs[i] / len(xs)
    x, z = xs[-1] - middle, zs[-1]
    first, second = CORNER(lanes, x, z, strike)
    start = (x, z, first, second)
    for i in range(len(xs)):
        x, z = xs[i] - middle, zs[i]
        first, second = CORNER(lanes, x, z, strike)
        end = (x, z, first, second)
        total += EDGE(lanes, start, end, edge_step(lanes, x - start[0], z - start[1], strike))
        start = end
    return total


def _prepare(
    state: Any, constants: Any, point: Any, out: Any, width: int, start: int, end: int
) -> int:
    p = to_fixed_tuple(carray(point, (SIZE,)), SIZE)
    points = int(constants[GROUND_POINTS])
    ground = carray(constants, (HEAD + 2 * SIZE + 2 * points,))[HEAD + 2 * SIZE :]
    ground_x, ground_depth = ground[:points], ground[points:]
    own_x, own_z = CORNERS(lanes, p)
    count = len(own_x)
    if HANGS and constants[IS_LEVEL]:  # corners on level ground, at the end, add nothing
        while own_z[count - 1] == 0 and own_z[count - 2] == 0:
            count -= 1
    both = carray(state, (_ZS + _MOST,))
    xs, zs = both[_XS : _XS + count], both[_ZS : _ZS + count]
    for i in range(count):
        xs[i], zs[i] = own_x[i], own_z[i]
    if not HANGS and not _is_buried(xs, zs, ground_x, ground_depth):
        return 0
    if MAY_CROSS and crossings(lanes, xs, zs) > 0:
        return 0
    area = area_and_centroid(xs, zs)[0]
    if IS_STOUT and abs(area) > 4 * p[-1] ** 2:
        return 0
    sign = 1.0 if area >= 0 else -1.0
    if not constants[ON_PEAK]:
        state[_FACTOR] = sign * 2 * G_MGAL * p[0] * constants[METRES]
    elif SLAB_FROM:
        state[_FACTOR] = sign * p[0] / (np.pi * p[SLAB_FROM])
    else:
        state[_FACTOR] = p[0] / _above_middle(xs, zs, p[-1])
    state[_CONTRAST] = sign * state[_FACTOR] / (2 * G_MGAL * constants[METRES])
    state[_COUNT], state[_STRIKE] = count, p[-1]
    for i in range(count if HANGS else 0):
        zs[i] += _ground(xs[i], ground_x, ground_depth)
    return 1


def _add(state: Any, constants: Any, table: Any, out: Any, width: int, start: int, end: int) -> int:
    count, strike, factor = int(state[_COUNT]), state[_STRIKE], state[_FACTOR]
    datum, shared = constants[DATUM], np.empty((2, count, _BLOCK))
    heights = np.empty(_BLOCK)
    for first in range(start, end, _BLOCK):
        size = min(_BLOCK, end - first)
        for i in range(size):
            heights[i] = table[2 * width + first + i]
        for k in range(count if HANGS and not constants[IS_LEVEL] else 0):
            j = k - 1 if k else count - 1
            x1, z1, x2, z2 = state[_XS + j], state[_ZS + j], state[_XS + k], state[_ZS + k]
            for i in range(size):  # a station under this edge is lifted to it
                along = (table[first + i] - x1) / (x2 - x1)
                edge = datum - z1 - along * (z2 - z1)
                heights[i] = max(heights[i], edge) if 0 <= along <= 1 else heights[i]
        for k in range(count):
            x, z = state[_XS + k], state[_ZS + k] - datum
            for i in range(size):
                terms = CORNER(lanes, x - table[first + i], z + heights[i], strike)
                shared[0, k, i], shared[1, k, i] = terms
        for k in range(count):
            j = k - 1 if k else count - 1
            x1, z1 = state[_XS + j], state[_ZS + j] - datum
            x2, z2 = state[_XS + k], state[_ZS + k] - datum
            step = edge_step(lanes, x2 - x1, z2 - z1, strike)
            for i in range(size):
                x, height = table[first + i], heights[i]
                one = (x1 - x, z1 + height, shared[0, j, i], shared[1, j, i])
                other = (x2 - x, z2 + height, shared[0, k, i], shared[1, k, i])
                out[first + i] += factor * EDGE(lanes, one, other, step)
    return 1


def _span(
    state: Any, constants: Any, table: Any, out: Any, width: int, start: int, end: int
) -> int:
    count, both = int(state[_COUNT]), carray(state, (_ZS + _MOST,))
    for i in range(start, end):
        span = polygon_span(lanes, both[_XS : _XS + count], both[_ZS : _ZS + count], table[i])
        out[i], out[width + i], out[2 * width + i] = span
    return 1


def of_outline(outline: Any) -> Kernels:
    field = {"CORNER": edges.finite_corner, "EDGE": edges.finite_edge}
    if outline.is_endless:
        field = {"CORNER": edges.endless_corner, "EDGE": edges.endless_edge}
    field = {name: inlined(formula, QUICK) for name, formula in field.items()}
    own = {
        "CORNERS": outline.corners,
        "SIZE": len(outline.parameters),
        "HANGS": outline.hangs,
        "MAY_CROSS": outline.may_cross,
        "IS_STOUT": outline.is_stout,
        "SLAB_FROM": outline.slab_from,
    }
    return Kernels(
        outline.name,
        _ZS + _MOST,
        prepare=(_prepare, own | field),
        add=(_add, field | {"HANGS": outline.hangs}),
        span=(_span, {}),
    )
