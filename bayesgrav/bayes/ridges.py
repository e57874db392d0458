"""Coordinates that straighten the ridge along which two parameters trade off.

On a thin curved ridge NUTS stalls, and it diverges where the ridge meets the wall of a range. So
the first coordinate is the combination that the data fix, and the second is a fraction of the
interval that the two ranges leave for it. No wall remains, and the Jacobian keeps the prior.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Namespace, Tensor
from ..bodies.body import Body
from ..problem.priors import Box

_TINY = 1e-150

type Interval = tuple[Tensor, Tensor]


class Ridge(NamedTuple):
    """Rows ``i`` and ``j`` of a search point, whose other rows are already known."""

    xp: Namespace
    body: Body
    point: Sequence[Tensor]
    boxes: Sequence[Box]
    i: int
    j: int
    metres: Tensor


class Exponent(Ridge):
    """Amplitude k and exponent q, as the peak k exp(c0 + c1 q), then q."""

    def _line(self) -> tuple[Tensor, Tensor]:
        def log_unit(q: float) -> Tensor:
            point = [q if row == self.j else value for row, value in enumerate(self.point)]
            return self.xp.log(self.body.unit_peak(self.xp, point, self.metres))

        return log_unit(0.0), log_unit(1.0) - log_unit(0.0)

    def outer(self) -> Interval:
        xp, k, q, (c0, c1) = self.xp, self.boxes[self.i], self.boxes[self.j], self._line()
        a, b = xp.exp(c0 + c1 * q.low), xp.exp(c0 + c1 * q.high)
        return xp.minimum(k.low * a, k.low * b), xp.maximum(k.high * a, k.high * b)

    def inner(self, peak: Tensor) -> Interval:
        xp, k, q, (c0, c1) = self.xp, self.boxes[self.i], self.boxes[self.j], self._line()
        sizes = xp.where(peak > 0, k.low, -k.high), xp.where(peak > 0, k.high, -k.low)
        slope = xp.where(xp.abs(c1) < 1e-12, 1e-12, c1)
        a, b = ((xp.log(xp.abs(peak)) - c0 - xp.log(xp.maximum(s, _TINY))) / slope for s in sizes)
        return xp.maximum(q.low, xp.minimum(a, b)), xp.minimum(q.high, xp.maximum(a, b))

    def split(self, peak: Tensor, q: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The two parameters, and the log of the Jacobian to them."""
        c0, c1 = self._line()
        return peak * self.xp.exp(-c0 - c1 * q), q, -c0 - c1 * q

    def join(self, k: Tensor, q: Tensor) -> tuple[Tensor, Tensor]:
        c0, c1 = self._line()
        return k * self.xp.exp(c0 + c1 * q), q


class Harmonic(Ridge):
    """Lengths L and W = factor × Y, as m = log(1/(1/L + 1/W)), then d = log(L/W)."""

    @property
    def factor(self) -> float:
        return getattr(self.body.trade_off, "factor", 1.0)

    def outer(self) -> Interval:
        first, second = self.boxes[self.i], self.boxes[self.j]
        return self.join(first.low, second.low)[0], self.join(first.high, second.high)[0]

    def inner(self, m: Tensor) -> Interval:
        xp, first, second = self.xp, self.boxes[self.i], self.boxes[self.j]
        # L = exp(m) (1 + exp(d)) and W = exp(m) (1 + exp(−d))
        edges = first.low, first.high, self.factor * second.low, self.factor * second.high
        a, b, c, d = (xp.log(xp.maximum(edge * xp.exp(-m) - 1, _TINY)) for edge in edges)
        return xp.maximum(a, -d), xp.minimum(b, -c)

    def split(self, m: Tensor, d: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        first, second = m + softplus(self.xp, d), m + softplus(self.xp, -d) - np.log(self.factor)
        return self.xp.exp(first), self.xp.exp(second), first + second

    def join(self, first: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
        second = self.factor * second
        return -self.xp.log(1 / first + 1 / second), self.xp.log(first / second)


RIDGES: dict[str, type[Exponent] | type[Harmonic]] = {"exponent": Exponent, "harmonic": Harmonic}


def softplus(xp: Namespace, u: Tensor) -> Tensor:
    return np.logaddexp(0, u) if xp is np else xp.softplus(u)


def sigmoid(xp: Namespace, u: Tensor) -> Tensor:
    return np.exp(-np.logaddexp(0, -u)) if xp is np else xp.sigmoid(u)


def logistic_density(xp: Namespace, u: Tensor) -> Tensor:
    """Log density of the logit of a uniform fraction."""
    return u - 2 * softplus(xp, u)


def logit(fraction: Tensor, margin: float = 1e-12) -> Tensor:
    fraction = np.clip(fraction, margin, 1 - margin)
    return np.log(fraction) - np.log1p(-fraction)
