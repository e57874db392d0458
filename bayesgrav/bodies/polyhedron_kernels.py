"""The compiled form of a ``Polyhedron``. See ``kernels`` for the interface.

The state holds the density contrast, x0 and y0, and then a row for each corner, edge and face.
"""

from typing import Any

import numpy as np
from numba import carray
from numba.np.unsafe.ndarray import to_fixed_tuple

from .. import _lanes as lanes
from . import facets
from .facets import FAR, UPRIGHT, across_edge, dot, face_sizes, length, minus, outward, side_weight
from .kernels import DATUM, GROUND_POINTS, HEAD, METRES, ON_PEAK, Kernels, inlined
from .outline_kernels import QUICK
from .source import G_MGAL

_DENSITY, _X0, _Y0, _CORNER_ROWS = range(4)
_EDGE_WIDTH = 9  # its vector, that times its first corner, its length, and its strip in plan
_FACE_WIDTH = 11  # its normal, that times a corner, and its `face_sizes`
_BLOCK, _LANES = 64, 8  # stations at a time, and the multiple to which they are filled up

# Bound for each polyhedron by `of_polyhedron`.
SHAPE: Any = None
CORNER: Any = None
POTENTIAL: Any = None
HALF_ANGLE: Any = None
STANDARD: Any = None
EDGES: Any = None
FACES: Any = None
SIDES: Any = None
SIZE = EDGE_ROWS = FACE_ROWS = CROPS_OUT = 0


def _corner(state: Any, k: int) -> tuple[float, float, float]:
    at = _CORNER_ROWS + 3 * k
    return state[at], state[at + 1], state[at + 2]


def _place_faces(state: Any) -> None:
    for f in range(len(FACES)):
        a, b = _corner(state, FACES[f, 0]), _corner(state, FACES[f, 1])
        c, d = _corner(state, FACES[f, 2]), _corner(state, FACES[f, 3])
        at, normal = FACE_ROWS + _FACE_WIDTH * f, outward(lanes, a, b, c, d)
        state[at], state[at + 1], state[at + 2] = normal
        state[at + 3], sizes = dot(normal, a), face_sizes(a, b, c, d, normal)
        for j in range(7):
            state[at + 4 + j] = sizes[j]


def _place_edges(state: Any) -> None:
    for e in range(len(EDGES) + 1):  # the spare row takes the sides that are no edges
        for j in range(3):
            state[EDGE_ROWS + _EDGE_WIDTH * e + j] = 0.0
    for f in range(len(FACES)):
        at = FACE_ROWS + _FACE_WIDTH * f
        normal = state[at], state[at + 1], state[at + 2]
        for k in range(4):
            first, last = _corner(state, FACES[f, k]), _corner(state, FACES[f, (k + 1) % 4])
            x, y, z = side_weight(first, last, normal)
            at = EDGE_ROWS + _EDGE_WIDTH * SIDES[f, k]
            state[at] += x
            state[at + 1] += y
            state[at + 2] += z
    for e in range(len(EDGES)):
        at, first = EDGE_ROWS + _EDGE_WIDTH * e, _corner(state, EDGES[e, 0])
        size = length(lanes, minus(_corner(state, EDGES[e, 1]), first))
        inverse = 1 / size
        vector = state[at] * inverse, state[at + 1] * inverse, state[at + 2] * inverse
        state[at], state[at + 1], state[at + 2] = vector
        state[at + 3], state[at + 4] = dot(vector, first), size


def _place_strips(state: Any) -> None:
    """Each edge's direction across, and the middle and half-width of the body that way."""
    for e in range(len(EDGES)):
        east, north = across_edge(lanes, _corner(state, EDGES[e, 0]), _corner(state, EDGES[e, 1]))
        at, low, high = EDGE_ROWS + _EDGE_WIDTH * e + 5, FAR, -FAR
        for k in range(len(STANDARD)):
            x, y, _ = _corner(state, k)
            low, high = min(low, east * x + north * y), max(high, east * x + north * y)
        state[at], state[at + 1] = east, north
        state[at + 2], state[at + 3] = (low + high) / 2, (high - low) / 2


def _between_faces(state: Any, x: float, y: float) -> tuple[float, float]:
    top, bottom = -FAR, FAR
    for f in range(len(FACES)):
        at = FACE_ROWS + _FACE_WIDTH * f
        if abs(state[at + 2]) > UPRIGHT:
            depth = (state[at + 3] - state[at] * x - state[at + 1] * y) / state[at + 2]
            top = max(top, depth) if state[at + 2] < 0 else top
            bottom = min(bottom, depth) if state[at + 2] > 0 else bottom
    return top, bottom


def _beyond_strips(state: Any, x: float, y: float) -> tuple[float, float, float]:
    """The gap, and the place on the body's edge if it is positive."""
    gap, east, north = -FAR, 0.0, 0.0
    for e in range(len(EDGES)):
        at = EDGE_ROWS + _EDGE_WIDTH * e + 5
        offset = state[at] * x + state[at + 1] * y - state[at + 2]
        if abs(offset) - state[at + 3] > gap:
            gap, sign = abs(offset) - state[at + 3], np.sign(offset)
            east, north = sign * state[at], sign * state[at + 1]
    return gap, x - max(gap, 0.0) * east, y - max(gap, 0.0) * north


def _depth_range(state: Any) -> tuple[float, float]:
    least, most = FAR, -FAR
    for k in range(len(STANDARD)):
        least, most = min(least, _corner(state, k)[2]), max(most, _corner(state, k)[2])
    return least, most


def _is_buried(state: Any, constants: Any) -> bool:
    least, points, reach = _depth_range(state)[0], int(constants[GROUND_POINTS]), 0.0
    if least < 0:
        return False
    for k in range(len(STANDARD)):
        x, y, _ = _corner(state, k)
        reach = max(reach, x * x + y * y)
    first = HEAD + 2 * SIZE
    for i in range(first, first + points):
        x, y = constants[i] - state[_X0], constants[i + 2 * points] - state[_Y0]
        if constants[i + points] > least and x * x + y * y < reach:
            top, bottom = _between_faces(state, x, y)
            if top < min(bottom, constants[i + points]):
                _place_strips(state)
                if _beyond_strips(state, x, y)[0] < 0:
                    return False
    return True


def _field(state: Any, work: Any, count: int) -> None:
    """The rows of ``work`` are the stations' x, y and depth, g / Gρ, and distances to corners."""
    for k in range(len(STANDARD)):
        corner = _corner(state, k)
        for i in range(count):
            work[4 + k, i] = length(lanes, minus(corner, (work[0, i], work[1, i], work[2, i])))
    for i in range(count):
        work[3, i] = 0.0
    for e in range(len(EDGES)):
        at, a, b = EDGE_ROWS + _EDGE_WIDTH * e, 4 + EDGES[e, 0], 4 + EDGES[e, 1]
        vector, base, size = (state[at], state[at + 1], state[at + 2]), state[at + 3], state[at + 4]
        for i in range(count):
            lever = base - dot(vector, (work[0, i], work[1, i], work[2, i]))
            work[3, i] -= lever * POTENTIAL(lanes, work[a, i], work[b, i], size)
    for f in range(len(FACES)):
        at = FACE_ROWS + _FACE_WIDTH * f
        a, b, c, d = 4 + FACES[f, 0], 4 + FACES[f, 1], 4 + FACES[f, 2], 4 + FACES[f, 3]
        row = to_fixed_tuple(carray(state, (at + _FACE_WIDTH,))[at:], _FACE_WIDTH)
        for i in range(count):
            height = row[3] - dot(row[:3], (work[0, i], work[1, i], work[2, i]))
            near = work[a, i], work[b, i], work[c, i], work[d, i]
            angle = HALF_ANGLE(lanes, height, near[0], near[1], near[2], near[3], row[4:])
            work[3, i] += 2 * row[2] * height * angle


def _prepare(
    state: Any, constants: Any, point: Any, out: Any, width: int, start: int, end: int
) -> int:
    shape = SHAPE(lanes, to_fixed_tuple(carray(point, (SIZE,)), SIZE))
    state[_DENSITY], state[_X0], state[_Y0] = point[0], point[1], point[2]
    for k in range(len(STANDARD)):
        at, u, v, w = _CORNER_ROWS + 3 * k, STANDARD[k, 0], STANDARD[k, 1], STANDARD[k, 2]
        state[at], state[at + 1], state[at + 2] = CORNER(lanes, shape, u, v, w)
    _place_faces(state)
    if not (CROPS_OUT or _is_buried(state, constants)):
        return 0
    _place_edges(state)
    if constants[ON_PEAK]:
        work = np.zeros((4 + len(STANDARD), 1))
        _field(state, work, 1)
        state[_DENSITY] /= G_MGAL * constants[METRES] * work[3, 0]
    return 1


def _add(state: Any, constants: Any, table: Any, out: Any, width: int, start: int, end: int) -> int:
    work, datum = np.empty((4 + len(STANDARD), _BLOCK)), constants[DATUM]
    factor = G_MGAL * constants[METRES] * state[_DENSITY]
    for first in range(start, end, _BLOCK):
        size = min(_BLOCK, end - first)
        filled = size + -size % _LANES
        for i in range(filled):
            at = first + min(i, size - 1)
            work[0, i], work[1, i] = table[at] - state[_X0], table[width + at] - state[_Y0]
            depth = datum - table[2 * width + at]
            work[2, i] = min(depth, 0.0) if CROPS_OUT else depth
        _field(state, work, filled)
        for i in range(size):
            out[first + i] += factor * work[3, i]
    return 1


def _span(
    state: Any, constants: Any, table: Any, out: Any, width: int, start: int, end: int
) -> int:
    _place_strips(state)
    least, most = _depth_range(state)
    for i in range(start, end):
        gap, x, y = _beyond_strips(state, table[i] - state[_X0], table[width + i] - state[_Y0])
        top, bottom = _between_faces(state, x, y)
        top, bottom = min(max(top, least), most), min(max(bottom, least), most)
        out[i], out[width + i], out[2 * width + i] = min(top, bottom), max(top, bottom), gap
    return 1


def of_polyhedron(body: Any) -> Kernels:
    mesh = body.mesh
    edge_rows = _CORNER_ROWS + mesh.corners.size
    face_rows = edge_rows + _EDGE_WIDTH * (len(mesh.edges) + 1)
    bound = {
        "SHAPE": body.shape,
        "CORNER": body.corner,
        "POTENTIAL": inlined(facets.edge_potential, QUICK),
        "HALF_ANGLE": inlined(facets.half_angle, QUICK),
        "STANDARD": mesh.corners,
        "EDGES": mesh.edges,
        "FACES": mesh.faces,
        "SIDES": mesh.sides,
        "SIZE": len(body.parameters),
        "EDGE_ROWS": edge_rows,
        "FACE_ROWS": face_rows,
        "CROPS_OUT": body.crops_out,
    }
    return Kernels(
        body.name,
        face_rows + _FACE_WIDTH * len(mesh.faces),
        prepare=(_prepare, bound),
        add=(_add, bound),
        span=(_span, bound),
    )
