"""The floor of few nodes on which VFSA runs, since annealing would not settle dozens."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numba import carray

from .._types import Array, Namespace, Tensor
from ..bodies.kernels import GROUND_POINTS, HEAD, Kernels
from ..bodies.source import Parameter, Ranges, Site, Stations, per_draw
from ..problem.problem import Problem
from ..problem.trend import without_trend
from ..solvers.fit import Fit
from .fill import DENSITY, Fill, fill_of
from .lookup import Lookup

NODES = 11
DEPTHS = tuple(Parameter(f"depth_{number}") for number in range(1, NODES + 1))

_PARTS = 3  # columns from one node to the next
_COLUMNS = _PARTS * (NODES - 1) + 1
_PLACES = 64  # at which the anomaly is computed; stations interpolate between them
_BARE = 0.05  # of the greatest depth: thinner fill in the MAP counts as bedrock
_DEEPEST = 2.5  # the nodes' range, in greatest depths of the MAP
_LEVELS = 64  # of the table of each column's anomaly, even in the root of depth
_SIZE = 1 + NODES

# What the kernels are told, after the constants that every source has.
_FIRST_PLACE, _PLACE_GAP, _TABLE_DEPTH, _NODE_X = range(4)
_TABLE = _NODE_X + NODES


class FewNodes(Fill):
    """A floor that is straight between nodes at ``x``, and level beyond the first and last."""

    def __init__(self, whole: Fill, x: Array, stations: Stations, ranges: Ranges) -> None:
        fine = np.interp(np.arange(_COLUMNS) / _PARTS, np.arange(NODES), x)
        ground = np.interp(fine, whole.columns.x, whole.columns.ground)
        columns = replace(whole.columns, x=fine, ground=ground)
        super().__init__(columns, whole.load, whole.typical_depth, beneath=whole.beneath)
        vars(self)["name"] = whole.name  # on the class, it would replace the basin by that name
        self.parameters, self.latent, self.surveyed = (DENSITY, *DEPTHS), (), (..., slice(None))
        self.x, self.grid, self.ranges = x, [fine], ranges
        self.places = places = np.linspace(stations.x[0], stations.x[-1], _PLACES)
        clearance = np.interp(places, whole.columns.x, whole.columns.ground)
        clearance += np.interp(places, stations.x, whole.clearance(stations))
        clearance -= np.interp(places, fine, ground)
        self.levels = np.max([*ranges.values()]) * np.linspace(0, 1, _LEVELS) ** 2
        lookup = Lookup.of(columns, self.typical_depth, self.levels[-1], 30, 1e-5)
        kernel = lookup.kernel(places, 0 * places, clearance).reshape(_PLACES, _COLUMNS, -1)
        self.table = np.einsum("pcf,lf->clp", kernel, lookup.functions(np, self.levels)[0])

    def floor(self, xp: Namespace, p: Sequence[Tensor]) -> Tensor:
        return np.stack(np.broadcast_arrays(*p[1:]), axis=-1) @ _between(self.x, self.columns.x)

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        return self.ranges

    def settle(
        self, xp: Namespace, p: Sequence[Tensor], low: Array, high: Array, site: Site
    ) -> Sequence[Tensor]:
        return p

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        depth, columns = self.floor(xp, p), np.arange(_COLUMNS)
        level = np.searchsorted(self.levels[1:-1], depth)
        passed = ((depth - self.levels[level]) / np.diff(self.levels)[level])[..., None]
        each = (1 - passed) * self.table[columns, level] + passed * self.table[columns, level + 1]
        return per_draw(p[0]) * each.sum(axis=-2) @ _between(self.places, stations.x)

    def for_annealing(self, best: Fit) -> Fit:
        return best

    def kernels(self) -> Kernels:
        size = _PLACES + NODES
        return Kernels(self.name, size, prepare=(_prepare, {}), add=(_add, {}), span=(_span, {}))

    def kernel_constants(self) -> Array:
        gap = self.places[1] - self.places[0]
        return np.r_[self.places[0], gap, self.levels[-1], self.x, self.table.ravel()]


def _between(nodes: Array, x: Array) -> Array:
    """The matrix (node, place) of linear interpolation."""
    return np.array([np.interp(x, nodes, row) for row in np.eye(len(nodes))])


def few_nodes(best: Fit) -> tuple[Array, Array]:
    """The nodes' places across the MAP's fill, and whether each is held at the ground."""
    basin = fill_of(best.problem)
    x, floor = basin.columns.x[basin.surveyed], best.floor[basin.surveyed]
    filled = np.flatnonzero(floor >= _BARE * floor.max())
    first, last = max(filled[0] - 2, 0), min(filled[-1] + 2, len(x) - 1)
    is_held = np.r_[filled[0] > 0, np.zeros(NODES - 2, bool), filled[-1] < len(x) - 1]
    return np.interp(np.linspace(first, last, NODES), np.arange(len(x)), x), is_held


def stand_in(best: Fit) -> Fit:
    """The best floor of few nodes, under the MAP's trend and noise model."""
    basin, (x, is_held) = fill_of(best.problem), few_nodes(best)
    deepest = _DEEPEST * max(best.floor.max(), 0.1 * basin.typical_depth)
    ranges = {p.name: (0.0, 0.0 if is_held[i] else deepest) for i, p in enumerate(DEPTHS)}
    problem = best.problem.replace(body=FewNodes(basin, x, best.problem.stations, ranges))
    start = np.r_[best.values[0], np.interp(x, basin.columns.x, best.floor)]
    return _least_squares(problem, start, best)


def _least_squares(problem: Problem, start: Array, best: Fit) -> Fit:
    from scipy.optimize import least_squares

    (low, high), basis = problem.parts[0].core, problem.background.basis
    free, values = low < high, np.clip(start, low, high)
    scatter = np.sqrt(np.mean(best.residual**2)) + 0.002 * problem.background.size

    def misses(chosen: Array) -> Array:
        values[free] = chosen
        stations = without_trend(basis, problem.survey.g - problem.anomaly(values)) / scatter
        holes = (
            problem.drilling.deviance(problem.parts, values) if problem.drilling else np.zeros(0)
        )
        return np.r_[stations, holes]

    bounds, scale = (low[free], high[free]), (high - low)[free]
    misses(least_squares(misses, values[free], bounds=bounds, x_scale=scale, max_nfev=30).x)
    trend = np.linalg.lstsq(basis, problem.survey.g - problem.anomaly(values))[0]
    return Fit(problem, values, trend, best.noise, np.nan)


# The kernels. Their state is the anomaly at the places, and then the nodes' depths.


def _own_constants(constants: Any) -> int:
    return HEAD + 2 * _SIZE + 2 * int(constants[GROUND_POINTS])


def _prepare(
    state: Any, constants: Any, point: Any, out: Any, width: int, start: int, end: int
) -> int:
    own = _own_constants(constants)
    per_depth = (_LEVELS - 1) ** 2 / constants[own + _TABLE_DEPTH]
    for i in range(_PLACES):
        state[i] = 0.0
    for node in range(NODES):
        state[_PLACES + node] = point[1 + node]
    for column in range(_COLUMNS):
        node = min(column // _PARTS, NODES - 2)
        depth = point[1 + node] + (column / _PARTS - node) * (point[2 + node] - point[1 + node])
        level = min(int(np.sqrt(depth * per_depth)), _LEVELS - 2)
        passed = (depth * per_depth - level**2) / (2 * level + 1)
        row = own + _TABLE + _PLACES * (column * _LEVELS + level)
        for i in range(_PLACES):
            state[i] += (1 - passed) * constants[row + i] + passed * constants[row + _PLACES + i]
    for i in range(_PLACES):
        state[i] *= point[0]
    return 1


def _add(state: Any, constants: Any, table: Any, out: Any, width: int, start: int, end: int) -> int:
    own = _own_constants(constants)
    first, per_length = constants[own + _FIRST_PLACE], 1 / constants[own + _PLACE_GAP]
    for i in range(start, end):
        along = (table[i] - first) * per_length
        place = min(max(int(along), 0), _PLACES - 2)
        out[i] += state[place] + (along - place) * (state[place + 1] - state[place])
    return 1


def _span(
    state: Any, constants: Any, table: Any, out: Any, width: int, start: int, end: int
) -> int:
    own, points = _own_constants(constants), int(constants[GROUND_POINTS])
    numbers, depths = carray(constants, (own + _TABLE,)), carray(state, (_PLACES + NODES,))
    ground_x, ground_depth = numbers[own - 2 * points : own - points], numbers[own - points : own]
    for i in range(start, end):
        thickness = _interpolated(table[i], numbers[own + _NODE_X :], depths[_PLACES:])
        top = _interpolated(table[i], ground_x, ground_depth) if points > 1 else ground_depth[0]
        out[i], out[width + i], out[2 * width + i] = top, top + thickness, -thickness
    return 1


def _interpolated(x: float, nodes: Array, values: Array) -> float:
    node = 0
    while node < len(nodes) - 2 and nodes[node + 1] < x:
        node += 1
    passed = min(max((x - nodes[node]) / (nodes[node + 1] - nodes[node]), 0.0), 1.0)
    return values[node] + passed * (values[node + 1] - values[node])
