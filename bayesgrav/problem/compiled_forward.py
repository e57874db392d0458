"""A problem's sources and observations in the form that compiled methods take."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._jit import cached_njit
from .._types import Array
from ..bodies.kernels import (
    DATUM,
    DENSEST,
    GROUND_POINTS,
    HAS_CONTRAST,
    HEAD,
    IS_LEVEL,
    LIGHTEST,
    METRES,
    ON_PEAK,
    Kernels,
)
from ..bodies.source import Source
from .calls import ADD, CONSTANTS, POINT, PREPARE, STATE, address, call_likelihood, inner, run
from .observations import Kernel
from .parts import Part
from .problem import Problem

_in_use: WeakKeyDictionary[Problem, list[Kernel]] = WeakKeyDictionary()  # an address holds nothing


class CompiledForward(NamedTuple):
    """``state`` and ``tables`` are written to, so each thread needs its ``own``."""

    parts: Array
    constants: Array
    state: Array
    observations: Array  # a row for each: its kernel's address, and its table's start and size
    tables: Array

    @classmethod
    def of(cls, problem: Problem) -> "CompiledForward":
        observations, rows, constants, state = problem.observations, [], np.zeros(0), 0
        for part in problem.parts:
            own = kernels_of(part.source)
            span = own.span if any(o.reads_geometry_alone for o in observations) else 0
            rows.append([own.prepare, own.add, span, part.first_searched, len(constants), state])
            constants = np.r_[constants, _constants(part, problem.stations.height)]
            state += own.state_size
        calls, tables = [], np.zeros(0)
        for kernel in _in_use.setdefault(problem, [o.kernel(problem) for o in observations]):
            calls.append([kernel.address, len(tables), kernel.table.size])
            tables = np.r_[tables, kernel.table.ravel()]
        called = np.array(calls, np.int64).reshape(-1, 3)
        return cls(np.array(rows, np.int64), constants, np.zeros(state), called, tables)

    def anomalies(self, points: Array, stations: Sequence[Array]) -> Array:
        """``Problem.anomaly`` of these points, but faster, and NaN where a source cannot exist."""
        out = np.zeros((len(points), len(stations[0])))
        _compiled_anomalies()(self.own(), np.ascontiguousarray(points), np.array(stations), out)
        return out

    def only(self, part: int) -> "CompiledForward":
        """For one part of the same points."""
        return self._replace(parts=self.parts[part : part + 1])

    def own(self) -> "CompiledForward":
        return self._replace(state=self.state.copy(), tables=self.tables.copy())


_ours: dict[tuple[type, int, bool], Kernels] = {}


def kernels_of(source: Source) -> Kernels:
    """A user's formulas may have changed since the last call, and ours cannot have."""
    if not source.is_ours:
        return source.kernels()
    key = type(source), len(source.parameters), getattr(source, "is_stout", False)
    return _ours.get(key) or _ours.setdefault(key, source.kernels())


def _constants(part: Part, heights: Array) -> Array:
    site, head = part.site, np.zeros(HEAD)
    head[ON_PEAK], head[HAS_CONTRAST] = part.on_peak, part.has_contrast
    head[METRES], head[DATUM] = site.metres, site.datum
    head[LIGHTEST], head[DENSEST] = part.contrasts
    head[IS_LEVEL] = is_level = (heights == site.datum).all()
    points = 1 if is_level else len(site.ground_x)
    head[GROUND_POINTS] = points
    ranges = part.core[:, : len(part.source.parameters)].ravel()
    ground = np.r_[site.ground_x[:points], site.ground_depth[:points], site.ground_y[:points]]
    return np.r_[head, ranges, ground, part.source.kernel_constants()]


@inner
def is_rock(forward: CompiledForward, part: int, factor: float) -> bool:
    """Whether a prepared part's amplitude, times ``factor``, is within ``Part.contrasts``."""
    at, limits = forward.parts[part, CONSTANTS], forward.constants
    contrast = factor * forward.state[forward.parts[part, STATE]]
    return not (contrast < limits[at + LIGHTEST] or contrast > limits[at + DENSEST])


@inner
def prepare(forward: CompiledForward, point: Array) -> bool:
    """Make ready the sources that a point stands for, and say whether they all exist."""
    exists = prepare_shapes(forward, point)
    for part in range(len(forward.parts) if exists else 0):
        exists &= is_rock(forward, part, 1.0)
    return exists


@inner
def prepare_shapes(forward: CompiledForward, point: Array) -> bool:
    """The same, whatever their amplitudes."""
    for part in range(len(forward.parts)):
        if not run(forward, part, PREPARE, address(point, forward.parts[part, POINT]), 0, 0, 0, 0):
            return False
    return True


@inner
def add_anomaly(
    forward: CompiledForward, part: int, stations: Array, start: int, end: int, out: Array
) -> None:
    """Add a prepared part's anomaly. The first rows of ``stations`` are x, y and height."""
    run(forward, part, ADD, address(stations, 0), address(out, 0), stations.shape[1], start, end)


@inner
def observations_log_likelihood(forward: CompiledForward, point: Array) -> float:
    """Of all but the survey, less their constants, once the point has been prepared."""
    rows, total = forward.observations, 0.0
    for i in range(len(rows)):
        total += call_likelihood(
            rows[i, 0],
            address(point, 0),
            address(forward.tables, rows[i, 1]),
            address(forward.constants, 0),
            address(forward.state, 0),
            address(forward.parts, 0),
            len(forward.parts),
            rows[i, 2],
        )
    return total


def _anomalies(forward: CompiledForward, points: Array, stations: Array, out: Array) -> None:
    for row in range(len(points)):
        exists = prepare(forward, points[row])
        for i in range(0 if exists else stations.shape[1]):
            out[row, i] = np.nan
        for part in range(len(forward.parts) if exists else 0):
            add_anomaly(forward, part, stations, 0, stations.shape[1], out[row])


@cache
def _compiled_anomalies() -> Any:
    return cached_njit(_anomalies, nogil=True)
