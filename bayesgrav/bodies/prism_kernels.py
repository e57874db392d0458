"""The compiled form of a ``Prism``: that of any body, but refusing one that crosses a valley."""

from typing import Any

import numpy as np
from numba import carray
from numba.np.unsafe.ndarray import to_fixed_tuple

from .. import _lanes as lanes
from .kernels import GROUND_POINTS, HAS_CONTRAST, HEAD, METRES, ON_PEAK, Kernels, of_body

# Bound by `of_prism`.
UNIT_PEAK: Any = None
SPAN: Any = None
SIZE = 0


def _prepare(
    state: Any, constants: Any, point: Any, out: Any, width: int, start: int, end: int
) -> int:
    p, metres = to_fixed_tuple(carray(point, (SIZE,)), SIZE), constants[METRES]
    points, xs = int(constants[GROUND_POINTS]), HEAD + 2 * SIZE
    depths, ys, crossings = xs + points, xs + 2 * points, 0
    for i in range(points):
        top, _, gap = SPAN(lanes, constants[xs + i], constants[ys + i], p, 0.0, metres)
        crossings += (gap < 0) & (top < constants[depths + i])
    for j in range(SIZE):
        state[j] = p[j]
    if constants[ON_PEAK]:
        state[0] /= UNIT_PEAK(lanes, p, metres)
    state[SIZE] = point[SIZE] if constants[HAS_CONTRAST] else np.nan
    return 0 if crossings else 1


def of_prism(prism: Any) -> Kernels:
    bound = {"UNIT_PEAK": prism.unit_peak, "SPAN": prism.vertical_span, "SIZE": len(prism.names)}
    return of_body(prism, prepare=(_prepare, bound))
