"""A large matrix that a few rows at a time multiply.

BLAS repacks a large matrix for every product, which for a few rows takes longer than the sums.
Slabs that fit the cache are multiplied as they lie, about twice as fast.
"""

from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array

_ENTRIES = 100_000  # of a slab


class Slabs:
    """Stands for the ``matrix`` on the right of ``@``, and has its transpose ``T``."""

    __array_ufunc__ = None  # so that an array leaves the product to us

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    @cached_property
    def T(self) -> "Slabs":
        return Slabs(self.matrix.T)

    @cached_property
    def _slabs(self) -> Array:
        width = max(_ENTRIES // len(self.matrix), 1)
        columns = np.pad(self.matrix.T, [(0, -self.matrix.shape[1] % width), (0, 0)])
        return np.ascontiguousarray(columns).reshape(-1, width, len(self.matrix)).swapaxes(1, 2)

    def __rmatmul__(self, rows: Array) -> Any:
        rows = rows.astype(self.matrix.dtype, copy=False)
        if len(rows) == 1 or self.matrix.size < 2 * _ENTRIES:
            return rows @ self.matrix
        return (rows @ self._slabs).swapaxes(0, 1).reshape(len(rows), -1)[:, : self.matrix.shape[1]]
