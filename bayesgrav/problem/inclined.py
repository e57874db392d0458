"""Where an inclined hole enters and leaves a source.

A source gives its span only on vertical lines. So those are taken at points along the hole, and on
beyond its end, and interpolated linearly. At each point three *clearances* say how far it lies
above the top, below the bottom and beside the edge: it is inside where none is positive.

The functions of one segment run on NumPy arrays, on PyTensor tensors and inside Numba.

The steps are a twentieth of the hole's length, and a hundredth at the contact.
"""

from collections.abc import Sequence

import numpy as np

from .._types import Namespace, Tensor
from ..bodies.source import Span

_NEAR_THE_END = 1 + np.array([-0.07, -0.04, -0.02, -0.01, 0, 0.01, 0.02, 0.04, 0.07])
SHARES = np.r_[np.linspace(0, 0.9, 19), _NEAR_THE_END, 1.1, 1.15, 1.2, 1.3, 1.5, 2, 4]
"""The points, as shares of the way from the collar to where the hole met something, or ended."""

SLACK = 1e-7  # of that way, so that rounding cannot lose the point at which a miss is nearest


def _least_of_larger(xp: Namespace, a0: Tensor, a1: Tensor, b0: Tensor, b1: Tensor) -> Tensor:
    """The least of max(a, b) along a segment, given both at its two ends."""
    before, after = a0 - b0, a1 - b1
    crosses = before * after < 0
    at_ends = xp.minimum(xp.maximum(a0, b0), xp.maximum(a1, b1))
    at_crossing = a0 + (a1 - a0) * before / xp.where(crosses, before - after, 1.0)
    return xp.where(crosses, xp.minimum(at_ends, at_crossing), at_ends)


def approach(
    xp: Namespace, start: Sequence[Tensor], end: Sequence[Tensor]
) -> tuple[Tensor, Tensor]:
    """By how much a segment fails to get under the top, and over the bottom, within the edge.

    A hole that does both somewhere along its way passes through the source.
    """
    under = _least_of_larger(xp, start[0], end[0], start[2], end[2])
    return under, _least_of_larger(xp, start[1], end[1], start[2], end[2])


def _not_positive(xp: Namespace, start: Tensor, end: Tensor) -> tuple[Tensor, Tensor]:
    """The first and last share of a segment at which a clearance is not positive."""
    zero = start / xp.where(xp.abs(start - end) > 1e-30, start - end, 1.0)
    first = xp.where(start <= 0, 0.0, xp.where(end <= 0, zero, 2.0))
    return first, xp.where(end <= 0, 1.0, xp.where(start <= 0, zero, -1.0))


def passage(
    xp: Namespace,
    start: Sequence[Tensor],
    end: Sequence[Tensor],
    margin: Tensor,
    upper: Tensor,
    lower: Tensor,
) -> tuple[Tensor, Tensor]:
    """The depths at which a segment enters and leaves a source that is grown by ``margin``.

    It runs from the depth ``upper`` to ``lower``. One that stays out enters endlessly deep.
    """
    first0, last0 = _not_positive(xp, start[0] - margin, end[0] - margin)
    first1, last1 = _not_positive(xp, start[1] - margin, end[1] - margin)
    first2, last2 = _not_positive(xp, start[2] - margin, end[2] - margin)
    first = xp.maximum(xp.maximum(first0, first1), first2)
    last = xp.minimum(xp.minimum(last0, last1), last2)
    enters, step = first <= last, lower - upper
    return (
        xp.where(enters, upper + first * step, 1e30),
        xp.where(enters, upper + last * step, -1e30),
    )


def span_along(xp: Namespace, depth: Tensor, vertical: Sequence[Tensor]) -> Span:
    """Each hole's own span, from the ``vertical`` ones at its points, as (..., hole, point).

    As for a vertical hole, those are the depths of its first entry and its last exit, or of its
    nearest approach, and the gap is negative if it passes through.
    """
    top, bottom, gap = vertical
    clear = top - depth, depth - bottom, gap
    start, end = [c[..., :-1] for c in clear], [c[..., 1:] for c in clear]
    under, over = approach(xp, start, end)
    gap = xp.maximum(under.min(axis=-1), over.min(axis=-1))
    margin = xp.maximum(gap, 0.0) + SLACK * (depth[:, -1] - depth[:, 0])
    enters, leaves = passage(xp, start, end, margin[..., None], depth[:, :-1], depth[:, 1:])
    first = xp.minimum(enters.min(axis=-1), depth[:, -1])
    return Span(first, xp.maximum(leaves.max(axis=-1), depth[:, 0]), gap)
