"""The compiled form of a ``MapFault``. The state is its density contrast and its ``section``."""

from typing import Any

import numpy as np
from numba import carray
from numba.np.unsafe.ndarray import to_fixed_tuple

from .. import _lanes as lanes
from .kernels import DATUM, GROUND_POINTS, HEAD, METRES, ON_PEAK, Kernels
from .source import G_MGAL
from .step import section, step_field, step_span

_SIZE = 7  # parameters
_GROUND = HEAD + 2 * _SIZE


def _layer(state: Any) -> Any:
    return state[1], state[2], state[3], state[4], state[5], state[6]


def _prepare(
    state: Any, constants: Any, point: Any, out: Any, width: int, start: int, end: int
) -> int:
    east, north, edge, top, throw, foot = section(
        lanes, to_fixed_tuple(carray(point, (_SIZE,)), _SIZE)
    )
    points = int(constants[GROUND_POINTS])
    centre = _GROUND + 3 * points
    edge += east * constants[centre] + north * constants[centre + 1]
    state[1], state[2], state[3], state[4], state[5], state[6] = east, north, edge, top, throw, foot
    slab = 2 * np.pi * G_MGAL * constants[METRES] * throw
    state[0] = point[0] / slab if constants[ON_PEAK] else point[0]
    layer, crossings = _layer(state), 0
    for i in range(_GROUND, _GROUND + points):
        first, _, gap = step_span(lanes, constants[i], constants[i + 2 * points], layer)
        crossings += (gap < 0) & (first < constants[i + points])
    return 0 if crossings else 1


def _add(state: Any, constants: Any, table: Any, out: Any, width: int, start: int, end: int) -> int:
    layer, factor = _layer(state), 2 * G_MGAL * constants[METRES] * state[0]
    datum = constants[DATUM]
    for i in range(start, end):
        height = table[2 * width + i] - datum
        out[i] += factor * step_field(lanes, table[i], table[width + i], height, layer)
    return 1


def _span(
    state: Any, constants: Any, table: Any, out: Any, width: int, start: int, end: int
) -> int:
    for i in range(start, end):
        span = step_span(lanes, table[i], table[width + i], _layer(state))
        out[i], out[width + i], out[2 * width + i] = span
    return 1


def of_map_fault() -> Kernels:
    return Kernels("fault", 7, prepare=(_prepare, {}), add=(_add, {}), span=(_span, {}))
