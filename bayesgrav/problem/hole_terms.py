"""The likelihood of what drill holes met: a formula, and its compiled sum over the holes."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np
from numba import carray, njit

from .. import _lanes as lanes
from .._jit import cached_cfunc
from .._types import Array, Namespace, Tensor
from ..bodies.kernels import DATUM, OPTIONS, inlined
from .calls import CONSTANTS, LIKELIHOOD, SPAN, STATE, Sources, address, inner, run
from .inclined import SHARES, SLACK, approach, passage

_LOGISTIC = np.pi / 3**0.5  # one over the scale of a logistic distribution of sd 1

# The rows of the kernel's table, which has a column for each of `Drilling.lines`. `_HOLE` is the
# hole that a line belongs to, and `_PATH` the first column of the lines along it, or 0.
_X, _Y, _MET, _LEVEL, _SIGMA, _HOLE, _PATH, _GIVEN = range(8)
SCRATCH = 4
"""The rows that follow those: a part's top, bottom and gap, and each hole's term."""
_POINTS = len(SHARES)


class Met(IntEnum):
    """What a hole found at its depth."""

    TOP = 0
    BOTTOM = 1
    INSIDE = 2
    NOTHING = 3


def _log_share_below(xp: Namespace, sds: Tensor) -> Tensor:
    """The log of the probability that an error is under so many sds."""
    u = -_LOGISTIC * sds
    return -(xp.maximum(u, 0.0) + xp.log1p(xp.exp(-xp.abs(u))))


def hole_terms(
    xp: Namespace, met: Tensor, depth: Tensor, sigma: Tensor, span: Sequence[Tensor]
) -> tuple[Tensor, Tensor]:
    """A hole's residual in sds, and the log probability that it met the body as it says.

    Its log-likelihood is that log less half the squared residual. ``depth`` counts from the same
    level as ``span``. The one error blurs the depth and the body's edge alike. This runs on NumPy
    arrays, on PyTensor tensors and inside Numba.
    """
    top, bottom, gap = span
    hits = _log_share_below(xp, -gap / sigma)
    under_top = _log_share_below(xp, (depth - top) / sigma)
    inside = hits + under_top + _log_share_below(xp, (bottom - depth) / sigma)
    beside = _log_share_below(xp, gap / sigma)
    above = hits + _log_share_below(xp, (top - depth) / sigma)
    dry = xp.maximum(beside, above) + xp.log1p(xp.exp(-xp.abs(beside - above)))
    crossed = xp.where(met < 0.5, top, bottom)
    residual = xp.where(met < 1.5, (depth - crossed) / sigma, 0.0)
    dry = xp.where(met < 3.5, dry, _log_share_below(xp, (depth - bottom) / sigma))
    return residual, xp.where(met < 1.5, hits, xp.where(met < 2.5, inside, dry))


_hole_terms, _approach, _passage = inlined(hole_terms), inlined(approach), inlined(passage)


@inner
def _clearances(spans: Array, i: int, depth: float) -> tuple[float, float, float]:
    return spans[0, i] - depth, depth - spans[1, i], spans[2, i]


@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
def _span_along(holes: Array, spans: Array, path: int, datum: float) -> tuple[float, float, float]:
    """``inclined.span_along`` for the hole whose lines start at the column ``path``."""
    last, under, over = path + _POINTS - 1, np.inf, np.inf
    for i in range(path, last):
        upper, lower = datum + holes[_LEVEL, i], datum + holes[_LEVEL, i + 1]
        own = _approach(lanes, _clearances(spans, i, upper), _clearances(spans, i + 1, lower))
        under, over = min(under, own[0]), min(over, own[1])
    gap, top, bottom = max(under, over), datum + holes[_LEVEL, last], datum + holes[_LEVEL, path]
    margin = max(gap, 0.0) + SLACK * (top - bottom)
    for i in range(path, last):
        upper, lower = datum + holes[_LEVEL, i], datum + holes[_LEVEL, i + 1]
        start, end = _clearances(spans, i, upper), _clearances(spans, i + 1, lower)
        enters, leaves = _passage(lanes, start, end, margin, upper, lower)
        top, bottom = min(top, enters), max(bottom, leaves)
    return top, bottom, gap


def _summed(
    point: Any, table: Any, constants: Any, state: Any, parts: Any, bodies: int, size: int
) -> float:
    """``Drilling.pointwise`` of the prepared sources, summed and less its constant."""
    count = size // (_GIVEN + SCRATCH)
    rows = carray(table, (_GIVEN + SCRATCH, count))
    holes, spans = rows[:_GIVEN], rows[_GIVEN:]
    sources = Sources(carray(parts, (bodies, STATE + 1)), carray(constants, 1), carray(state, 1))
    for part in range(bodies):
        run(sources, part, SPAN, address(holes, 0), address(spans, 0), count, 0, count)
        datum = constants[sources.parts[part, CONSTANTS] + DATUM]
        for i in range(count):
            if holes[_HOLE, i] != i:
                spans[3, i] = 0.0
                continue
            span = spans[0, i], spans[1, i], spans[2, i]
            if holes[_PATH, i]:
                span = _span_along(holes, spans, int(holes[_PATH, i]), datum)
            met, depth = holes[_MET, i], datum + holes[_LEVEL, i]
            residual, share = _hole_terms(lanes, met, depth, holes[_SIGMA, i], span)
            own = share - residual**2 / 2
            if part:
                own = own + spans[3, i] if met == Met.NOTHING.value else max(own, spans[3, i])
            spans[3, i] = own
    total = 0.0
    for i in range(count):
        total += spans[3, i]
    return total


@cache
def kernel() -> Any:
    return cached_cfunc(_summed, LIKELIHOOD, **OPTIONS)
