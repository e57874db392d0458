"""Each column's anomaly as a few functions of its depth, which all columns and stations share.

A sheet's pull is smooth in the log of its depth, so a few depths give it at all the others. So the
logarithms and arctangents are taken once for a survey, and every later floor costs one matrix
product, whatever the density law and the topography.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from .._types import Array, Namespace, Tensor
from .columns import SLAB, Columns
from .map_columns import MapColumns

_LEVELS = 2048
_LIKELY = 4.0  # typical depths, beyond which a floor is rare and may be less exact
_BLOCK = 300_000  # pulls that are computed at a time


@dataclass(frozen=True, eq=False)
class Lookup:
    """``table`` is (level, 2, function): the functions of depth, and their slopes below the level.

    ``mixing`` (sheet, function) turns the pulls of sheets at ``sheets`` into their coefficients.
    """

    columns: Columns | MapColumns
    shallow: float  # the levels are even in log(1 + depth / shallow)
    levels: Array
    table: Array
    sheets: Array
    mixing: Array

    @classmethod
    def of(
        cls,
        columns: Columns | MapColumns,
        typical: float,
        deepest: float,
        sheets: int,
        tolerance: float,
    ) -> "Lookup":
        """For floors down to ``deepest``, within a ``tolerance`` of their anomaly."""
        shallow = 0.15 * min(columns.spacing, typical)
        along, reach = np.linspace(-1, 1, _LEVELS + 1), np.log1p(deepest / shallow) / 2
        levels, depths = (shallow * np.expm1(reach * (t + 1)) for t in (along, chebpts1(sheets)))
        middles = chebvander((along[1:] + along[:-1]) / 2, sheets - 1)
        sharing = middles @ np.linalg.inv(chebvander(chebpts1(sheets), sheets - 1))
        layers = np.diff(columns.law.thickness(np, levels))[:, None] * sharing
        held = np.vstack([np.zeros(sheets), np.cumsum(layers, axis=0)])  # by each sheet

        some = (columns.ground.size * np.linspace(0.25, 0.75, 12)).astype(int)
        x, y = columns.places[:, some]
        offsets = columns.spacing * np.linspace(0, 0.5, len(x))
        trial = columns.pulls(x + offsets, y + offsets / 2, 0 * x, depths).reshape(-1, sheets)
        scale = ((levels + typical) * (1 + levels / (_LIKELY * typical)))[:, None]
        functions, sizes, _ = np.linalg.svd(held / scale @ np.linalg.qr(trial, "r").T, False)
        functions = functions[:, sizes > tolerance * sizes[0]]
        mixing, functions = (held / scale).T @ functions, functions * scale
        functions[0] = 0.0
        slopes = np.diff(functions, axis=0) / np.diff(levels)[:, None]
        table = np.stack([functions[:-1], slopes], axis=1)
        return cls(columns, shallow, levels, table, depths, SLAB * columns.metres * mixing)

    def kernel(self, x: Array, y: Array, clearance: Array) -> Array:
        """As (station, node × function), in mGal for 1 kg/m³ at the ground."""
        step = max(_BLOCK // (self.columns.ground.size * len(self.sheets)), 1)
        blocks = (slice(i, i + step) for i in range(0, len(x), step))
        pulls = (self.columns.pulls(x[b], y[b], clearance[b], self.sheets) for b in blocks)
        return np.concatenate([own @ self.mixing for own in pulls]).reshape(len(x), -1)

    @cached_property
    def _single(self) -> Array:
        return self.table.astype(np.float32)

    def functions(self, xp: Namespace, depth: Tensor) -> tuple[Tensor, Tensor]:
        """At depths along the last axis, as (..., node, function); and their slopes."""
        depth = xp.fmin(depth, self.levels[-1]) if xp is np else xp.minimum(depth, self.levels[-1])
        place = xp.log1p(depth / self.shallow) / float(np.log1p(self.levels[1] / self.shallow))
        level = xp.minimum(place, _LEVELS - 1).astype("int64")
        rows = xp.take(self._single if depth.dtype == np.float32 else self.table, level, axis=0)
        below = (depth - xp.take(self.levels, level))[..., None].astype(rows.dtype)
        return rows[..., 0, :] + below * rows[..., 1, :], rows[..., 1, :]
