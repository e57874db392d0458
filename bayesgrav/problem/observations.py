"""What is observed beside the survey. Every method sums over these, and knows none by name."""

import ctypes
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .._errors import InputError
from .._types import Array, Namespace, Tensor
from ..bodies.source import Span
from ..survey.holes import Holes
from . import hole_terms as compiled_holes
from .hole_terms import Met, hole_terms
from .inclined import SHARES, span_along
from .parts import Part
from .space import Space

_OF_DEPTH, _OF_SPACING, _OF_OFFSET = 0.02, 0.1, 0.2  # shares that make up a hole's error
_BENEATH = 4.0  # beside those of `Met`: a point of a dry hole lies under a basin's floor
_DRY_POINTS = 16  # along an inclined hole beside a basin
_CALLBACK = ctypes.CFUNCTYPE(
    ctypes.c_double, ctypes.POINTER(ctypes.c_double), *[ctypes.c_void_p] * 4, *[ctypes.c_int64] * 2
)

type Each = Sequence[Sequence[Tensor]]
"""The parameters of each part. Any may have leading axes of draws."""


class Model(NamedTuple):
    """Everything that is unknown. Each array may have leading axes of draws."""

    values: Array
    trend: Array
    noise: Array


class Kernel(NamedTuple):
    """A C function of ``calls.LIKELIHOOD``, which lives as long as this does, and its table."""

    function: Any
    table: Array

    @property
    def address(self) -> int:
        return ctypes.cast(self.function, ctypes.c_void_p).value or 0


class Observation:
    """Data that the sources predict, with independent errors.

    A new kind sets ``name``, has arrays ``observed`` and ``sigma``, and writes ``predicted``. Its
    attributes are stored with a result, so they must be numbers or arrays of them, and arguments of
    its constructor. One whose errors are not normal writes ``terms`` and ``constant`` instead.
    """

    name: ClassVar[str]
    noun: ClassVar[str] = ""  # in a sentence; by default, the name
    reads_geometry_alone: ClassVar[bool] = False  # and so is the same whatever the amplitude
    registered: ClassVar[dict[str, type["Observation"]]] = {}

    observed: Array
    sigma: Array

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            Observation.registered[cls.name] = cls

    def predicted(self, xp: Namespace, parts: Sequence[Part], each: Each) -> Tensor:
        """The data as (..., datum), in arithmetic and functions of ``xp``: NumPy or PyTensor."""
        raise NotImplementedError("predicted")

    def terms(self, xp: Namespace, parts: Sequence[Part], each: Each) -> tuple[Tensor, Tensor]:
        """Each datum's residual in sds, and the log of a probability that multiplies it."""
        residual = (self.observed - self.predicted(xp, parts, each)) / self.sigma
        return residual, 0 * residual

    @property
    def constant(self) -> Array:
        """The part of each datum's log-likelihood that no model changes."""
        return -np.log(self.sigma * np.sqrt(2 * np.pi)) * np.ones(len(self.observed))

    def log_likelihood_of_no_body(self) -> float:
        """By default the data are a field, which is then 0."""
        return float(np.sum(self.constant - (self.observed / self.sigma) ** 2 / 2))

    def state(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def restored(cls, name: str, state: Mapping[str, Any]) -> Self:
        if name not in cls.registered:
            raise InputError(
                f"This result holds observations named '{name}', which are not part of bayesgrav. "
                "Define or import their class first, and then open the result with bg.load."
            )
        kind: Any = cls.registered[name]
        return kind(**{key: np.array(value) for key, value in state.items()})

    # What the methods call

    def pointwise(self, xp: Namespace, parts: Sequence[Part], each: Each) -> Tensor:
        """Each datum's log-likelihood, as (..., datum)."""
        residual, share = self.terms(xp, parts, each)
        return share - residual**2 / 2 + self.constant

    def deviance(self, parts: Sequence[Part], values: Array) -> Array:
        """Terms whose squares sum to −2 log-likelihood, up to a constant."""
        residual, share = self.terms(np, parts, [part.own(values) for part in parts])
        return np.concatenate([residual, np.sqrt(1e-9 - 2 * np.minimum(share, 0))], axis=-1)

    def log_likelihood(self, problem: Space, model: Model) -> float:
        each = [part.own(model.values) for part in problem.parts]
        return float(self.pointwise(np, problem.parts, each).sum())

    def kernel(self, problem: Space) -> Kernel:
        """For the annealer and the sampler. By default they call back into NumPy, which is slow."""
        space, size = copy(problem), len(problem.slots)  # the problem keeps its kernels alive

        @np.errstate(all="ignore")
        def log_likelihood(point: Any, *_: Any) -> float:
            values = space.values(np.array(point[:size]))
            residual, share = self.terms(np, space.parts, [p.own(values) for p in space.parts])
            return float(np.sum(share - residual**2 / 2))

        return Kernel(_CALLBACK(log_likelihood), np.zeros(0))


def usual_error(depth: Array, spacing: float) -> Array:
    """That of a hole which states none, among stations that are ``spacing`` apart."""
    return np.maximum(_OF_DEPTH * depth, _OF_SPACING * spacing)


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
class Drilling(Observation):
    """Drill holes, with what each ``met`` and its whole error ``sigma`` filled in.

    Along an inclined hole, a top is where it entered the source and a bottom where it left.
    ``in_fill`` marks holes in a source that is all the ground down to a floor, as a basin is.
    """

    name, noun = "holes", "drill holes"
    reads_geometry_alone = True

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

    def terms(self, xp: Namespace, parts: Sequence[Part], each: Each) -> tuple[Tensor, Tensor]:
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

    def log_likelihood_of_no_body(self) -> float:
        return 0.0 if (self.met == Met.NOTHING).all() else -np.inf

    def kernel(self, problem: Space) -> Kernel:
        lines, inclined = self.lines, self.holes.inclined
        hole, path = lines.hole, np.zeros(len(lines.x))
        if self.in_fill:  # where each line has a term of its own
            hole = np.arange(len(lines.x))
        else:
            path[np.flatnonzero(inclined)] = np.arange(len(inclined), len(lines.x), len(SHARES))
        rows = [lines.x, lines.y, lines.met, lines.level, lines.sigma, hole, path]
        table = np.pad(rows, [(0, compiled_holes.SCRATCH), (0, 0)])
        return Kernel(compiled_holes.kernel().ctypes, table)
