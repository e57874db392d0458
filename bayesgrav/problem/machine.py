"""A problem's sources and drill holes in the form that compiled samplers take."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from .. import _lanes as lanes
from .._jit import cached_njit
from .._types import Array
from ..bodies.kernels import (
    DATUM,
    GROUND_POINTS,
    HAS_CONTRAST,
    HEAD,
    IS_LEVEL,
    METRES,
    ON_PEAK,
    OPTIONS,
    SIGNATURE,
    Kernels,
    inlined,
)
from ..bodies.source import Source
from .inclined import SHARES, SLACK, approach, passage
from .observations import Drilling, Met, hole_terms
from .parts import Part
from .problem import Problem

# The columns of `Machine.parts`: three addresses, then where the part's numbers start.
PREPARE, ADD, SPAN, POINT, CONSTANTS, STATE = range(6)
# The rows of `Machine.holes`, which has a column for each of `Drilling.lines`. `_HOLE` is the hole
# that a line belongs to, and `_PATH` the first column of the lines along it, or 0.
_X, _Y, _MET, _LEVEL, _SIGMA, _HOLE, _PATH = range(7)
_POINTS = len(SHARES)

_inner = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
_hole_terms, _approach, _passage = inlined(hole_terms), inlined(approach), inlined(passage)


class Machine(NamedTuple):
    """``state`` and ``scratch`` are written to, so each thread needs its ``own`` machine."""

    parts: Array
    constants: Array
    holes: Array
    state: Array
    scratch: Array

    @classmethod
    def of(cls, problem: Problem) -> "Machine":
        rows, constants, state, drilling = [], np.zeros(0), 0, problem.drilling
        for part in problem.parts:
            own = kernels_of(part.source)
            span = own.span if drilling else 0
            rows.append([own.prepare, own.add, span, part.first_searched, len(constants), state])
            constants = np.r_[constants, _constants(part, problem.stations.height)]
            state += own.state_size
        holes = _holes(drilling) if drilling else np.zeros((7, 0))
        scratch = np.zeros((4, holes.shape[1]))
        return cls(np.array(rows, np.int64), constants, holes, np.zeros(state), scratch)

    def anomalies(self, points: Array, stations: Sequence[Array]) -> Array:
        """``Problem.anomaly`` of these points, but faster, and NaN where a source cannot exist."""
        out = np.zeros((len(points), len(stations[0])))
        _compiled_anomalies()(self.own(), np.ascontiguousarray(points), np.array(stations), out)
        return out

    def only(self, part: int) -> "Machine":
        """For one part of the same points."""
        return self._replace(parts=self.parts[part : part + 1])

    def own(self) -> "Machine":
        return self._replace(state=self.state.copy(), scratch=self.scratch.copy())


_ours: dict[tuple[type, int], Kernels] = {}


def kernels_of(source: Source) -> Kernels:
    """A user's formulas may have changed since the last call, and ours cannot have."""
    if not source.is_ours:
        return source.kernels()
    key = type(source), len(source.parameters)
    return _ours.get(key) or _ours.setdefault(key, source.kernels())


def _constants(part: Part, heights: Array) -> Array:
    site, head = part.site, np.zeros(HEAD)
    head[ON_PEAK], head[HAS_CONTRAST] = part.on_peak, part.has_contrast
    head[METRES], head[DATUM] = site.metres, site.datum
    head[IS_LEVEL] = is_level = (heights == site.datum).all()
    points = 1 if is_level else len(site.ground_x)
    head[GROUND_POINTS] = points
    ranges = part.core[:, : len(part.source.parameters)].ravel()
    ground = np.r_[site.ground_x[:points], site.ground_depth[:points], site.ground_y[:points]]
    return np.r_[head, ranges, ground, part.source.kernel_constants()]


def _holes(drilling: Drilling) -> Array:
    lines, inclined = drilling.lines, drilling.holes.inclined
    hole, path = lines.hole, np.zeros(len(lines.x))
    if drilling.in_fill:  # where each line has a term of its own
        hole = np.arange(len(lines.x))
    else:
        path[np.flatnonzero(inclined)] = np.arange(len(inclined), len(lines.x), _POINTS)
    return np.array([lines.x, lines.y, lines.met, lines.level, lines.sigma, hole, path])


@intrinsic
def _call(typing: Any, address: Any, *arguments: Any) -> Any:
    """Call a function of ``kernels.SIGNATURE``, given its pointers as integers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        from llvmlite import ir

        kinds = [context.get_value_type(kind) for kind in SIGNATURE.args]
        function = builder.inttoptr(values[0], ir.FunctionType(ir.IntType(64), kinds).as_pointer())
        words = [builder.extract_value(values[1], i) for i in range(len(kinds))]
        pointers = [builder.inttoptr(word, kinds[0]) for word in words[:4]]
        return builder.call(function, [*pointers, *words[4:]])

    return types.int64(types.int64, types.StarArgTuple.from_types(arguments)), generate


@_inner
def _at(array: Array, index: int) -> Any:
    return np.int64(array.ctypes.data) + 8 * index


@_inner
def _run(
    machine: Machine, part: int, job: int, table: int, out: int, width: int, start: int, end: int
) -> int:
    row = machine.parts
    state, constants = _at(machine.state, row[part, STATE]), row[part, CONSTANTS]
    counts = np.int64(width), np.int64(start), np.int64(end)
    return _call(row[part, job], state, _at(machine.constants, constants), table, out, *counts)


@_inner
def prepare(machine: Machine, point: Array) -> bool:
    """Make ready the sources that a point stands for, and say whether they all exist."""
    for part in range(len(machine.parts)):
        if not _run(machine, part, PREPARE, _at(point, machine.parts[part, POINT]), 0, 0, 0, 0):
            return False
    return True


@_inner
def add_anomaly(
    machine: Machine, part: int, stations: Array, start: int, end: int, out: Array
) -> None:
    """Add a prepared part's anomaly. The first rows of ``stations`` are x, y and height."""
    _run(machine, part, ADD, _at(stations, 0), _at(out, 0), stations.shape[1], start, end)


@_inner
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


@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
def holes_log_likelihood(machine: Machine) -> float:
    """``Drilling.pointwise`` of the prepared sources, summed and less its constant."""
    holes, spans, count = machine.holes, machine.scratch, machine.holes.shape[1]
    for part in range(len(machine.parts) if count else 0):
        _run(machine, part, SPAN, _at(holes, 0), _at(spans, 0), count, 0, count)
        datum = machine.constants[machine.parts[part, CONSTANTS] + DATUM]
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


def _anomalies(machine: Machine, points: Array, stations: Array, out: Array) -> None:
    for row in range(len(points)):
        exists = prepare(machine, points[row])
        for i in range(0 if exists else stations.shape[1]):
            out[row, i] = np.nan
        for part in range(len(machine.parts) if exists else 0):
            add_anomaly(machine, part, stations, 0, stations.shape[1], out[row])


@cache
def _compiled_anomalies() -> Any:
    return cached_njit(_anomalies, nogil=True)
