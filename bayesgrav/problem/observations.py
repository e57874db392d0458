"""The evidence. A problem's log-likelihood is the sum over its observations."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

import numpy as np

from .._types import Array, Namespace, Tensor
from ..bodies.source import Span
from ..survey.holes import Holes
from .background import Background
from .inclined import SHARES, span_along
from .parts import Part

if TYPE_CHECKING:
    from .problem import Problem

_OF_DEPTH, _OF_SPACING, _OF_OFFSET = 0.02, 0.1, 0.2  # shares that make up a hole's error
_LOGISTIC = np.pi / 3**0.5  # one over the scale of a logistic distribution of sd 1
_BENEATH = 4.0  # beside those of `Met`: a point of a dry hole lies under a basin's floor
_DRY_POINTS = 16  # along an inclined hole beside a basin


class Model(NamedTuple):
    """Everything that is unknown. Each array may have leading axes of draws."""

    values: Array
    trend: Array
    noise: Array


class Observation(Protocol):
    name: ClassVar[str]

    def log_likelihood(self, problem: "Problem", model: Model) -> float:
        """Of one model."""


@dataclass(frozen=True)
class Gravity:
    """The survey's readings: the sources' anomaly, plus the trend, plus noise."""

    name: ClassVar[str] = "g"
    background: Background

    def log_likelihood(self, problem: "Problem", model: Model) -> float:
        background, anomaly = self.background, problem.anomaly(model.values)
        residual = background.survey.g - background.basis @ model.trend - anomaly
        return background.noise.log_likelihood(residual, anomaly, model.noise)


class Met(IntEnum):
    """What a hole found at its depth."""

    TOP = 0
    BOTTOM = 1
    INSIDE = 2
    NOTHING = 3


def usual_error(depth: Array, spacing: float) -> Array:
    """That of a hole which states none, among stations that are ``spacing`` apart."""
    return np.maximum(_OF_DEPTH * depth, _OF_SPACING * spacing)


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


class Lines(NamedTuple):
    """The vertical lines on which a source's span is needed, each through one point of a hole.

    The first are one for each hole, in order. ``level`` is the point's depth below height 0.
    """

    hole: Array
    x: Array
    y: Array
    level: Array
    met: Array
    sigma: Array


@dataclass(frozen=True, eq=False)
class Drilling:
    """Drill holes, with what each ``met`` and its whole error ``sigma`` filled in.

    Along an inclined hole, a top is where it entered the source and a bottom where it left.
    ``in_fill`` marks holes in a source that is all the ground down to a floor, as a basin is.
    """

    name: ClassVar[str] = "holes"
    holes: Holes
    met: Array
    sigma: Array
    in_fill: bool = False

    @classmethod
    def of(cls, holes: Holes, spacing: float, usually_met: str) -> "Drilling":
        met = np.array([Met[(word or usually_met).upper()] for word in holes.met], float)
        stated = np.where(holes.sigma > 0, holes.sigma, usual_error(holes.depth, spacing))
        return cls(holes, met, np.hypot(stated, _OF_OFFSET * holes.offset), usually_met == "bottom")

    @property
    def constant(self) -> Array:
        """The part of each hole's log-likelihood that no model changes."""
        return np.where(self.met < Met.INSIDE, -np.log(self.sigma * np.sqrt(2 * np.pi)), 0.0)

    def depth_below(self, datum: float) -> Array:
        return datum - self.holes.ground + self.holes.depth

    @cached_property
    def lines(self) -> Lines:
        """Those through each hole's end, and then those along the inclined holes."""
        holes, met, count = self.holes, self.met, len(self.holes)
        level, inclined = self.depth_below(0.0), holes.inclined
        followed, shares, ends = np.flatnonzero(inclined), SHARES, np.ones(count)
        on_the_way = np.repeat(met[followed], len(shares))
        if self.in_fill:
            # Fill is entered from the side through its floor. A dry hole starts outside it, and
            # stays under that floor.
            is_dry = inclined & (met == Met.NOTHING)
            is_flank = inclined & (met == Met.TOP) & (holes.depth > 3 * self.sigma)
            met, ends = np.where(is_flank, Met.BOTTOM, met), 1.0 - is_dry
            followed, shares = np.flatnonzero(is_dry), np.linspace(0, 1, _DRY_POINTS + 1)[1:]
            on_the_way = np.full(len(followed) * len(shares), _BENEATH)
        hole = np.r_[np.arange(count), np.repeat(followed, len(shares))]
        back = 1 - np.r_[ends, np.tile(shares, len(followed))]
        x = holes.x[hole] + back * (holes.collar_x - holes.x)[hole]
        y = holes.y[hole] + back * (holes.collar_y - holes.y)[hole]
        levels = level[hole] - back * (holes.collar_height + level)[hole]
        levels[:count] = level
        return Lines(hole, x, y, levels, np.r_[met, on_the_way], self.sigma[hole])

    def span(
        self, xp: Namespace, part: Part, p: Sequence[Tensor], contrast: Tensor = np.nan
    ) -> Span:
        """Where each hole, carried on, would enter and leave a part, as (..., hole)."""
        holes, lines, count = self.holes, self.lines, len(self.holes)
        if self.in_fill or not holes.inclined.any():
            return part.span(xp, p, holes.x, holes.y, contrast)
        span = part.span(xp, p, lines.x, lines.y, contrast)
        zero = 0.0 * (span.top + span.gap)  # gives all three one shape
        vertical = [field + zero for field in span]
        paths = np.arange(count, len(lines.x)).reshape(-1, len(SHARES))
        depth = part.site.datum + lines.level[paths]
        along = span_along(xp, depth, [field[..., paths] for field in vertical])
        own = np.maximum(np.cumsum(holes.inclined) - 1, 0)
        pairs = zip(along, vertical, strict=True)
        return Span(*(xp.where(holes.inclined, a[..., own], v[..., :count]) for a, v in pairs))

    def _terms_in_fill(
        self, xp: Namespace, part: Part, p: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        """The sums over each hole's lines, of which one at most has a residual."""
        lines = self.lines
        span, depth = part.span(xp, p, lines.x, lines.y), part.site.datum + lines.level
        residual, share = hole_terms(xp, lines.met, depth, lines.sigma, span)
        belongs = np.eye(len(self.holes))[lines.hole]
        return residual @ belongs, share @ belongs

    def terms(
        self, xp: Namespace, parts: Sequence[Part], each: Sequence[Sequence[Tensor]]
    ) -> tuple[Tensor, Tensor]:
        """``hole_terms`` as (..., hole), given the parameters of ``each`` part.

        A hole met whichever part suits it best, and a dry one met none of them.
        """
        if self.in_fill and self.holes.inclined.any():
            return self._terms_in_fill(xp, parts[0], each[0])
        found = None
        for part, p in zip(parts, each, strict=True):
            span = self.span(xp, part, p)
            depth = self.depth_below(part.site.datum)
            residual, share = hole_terms(xp, self.met, depth, self.sigma, span)
            if found is not None:
                better = share - residual**2 / 2 > found[1] - found[0] ** 2 / 2
                best = xp.where(better, share, found[1])
                residual = xp.where(better, residual, found[0])
                share = xp.where(self.met == Met.NOTHING, share + found[1], best)
            found = residual, share
        return found or (0.0, 0.0)

    def pointwise(
        self, xp: Namespace, parts: Sequence[Part], each: Sequence[Sequence[Tensor]]
    ) -> Tensor:
        """Each hole's log-likelihood, as (..., hole)."""
        residual, share = self.terms(xp, parts, each)
        return share - residual**2 / 2 + self.constant

    def deviance(self, parts: Sequence[Part], values: Array) -> Array:
        """Terms whose squares sum to −2 log-likelihood, up to a constant."""
        residual, share = self.terms(np, parts, [part.own(values) for part in parts])
        return np.concatenate([residual, np.sqrt(1e-9 - 2 * np.minimum(share, 0))], axis=-1)

    def log_likelihood(self, problem: "Problem", model: Model) -> float:
        each = [part.own(model.values) for part in problem.parts]
        return float(self.pointwise(np, problem.parts, each).sum())
