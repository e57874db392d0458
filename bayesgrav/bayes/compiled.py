"""A target's PyMC log density as a C function, cached on disk and bound to its arrays.

nutpie compiles a model afresh in every process, which costs more than all the sampling. Here the
graph is compiled once per structure; a later run loads machine code and never imports PyMC.
"""

import warnings
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from .._jit import deferred, digest, instance
from .._runtime import announce
from .._types import Array
from .target import Target

_POINTER = types.CPointer(types.double)
_GRADIENT = types.int64(types.uint64, _POINTER, _POINTER, _POINTER, types.CPointer(types.int64))
_EXPAND = types.int64(types.uint64, types.uint64, _POINTER, _POINTER, types.voidptr)

GRAPH: Any = None  # bound for each structure
_functions: dict[str, Any] = {}


class LogDensity:
    """``function`` has nutpie's C signature; ``table`` lists each array's address and shape."""

    def __init__(self, target: Target) -> None:
        self.size, self.function = target.size, _compile(target)
        self._arrays = [np.array(array, float, order="C") for array in target.arrays.values()]
        self.table = np.array([[a.ctypes.data, *a.shape, 0, 0][:3] for a in self._arrays], np.int64)

    def __call__(self, points: Array) -> Array:
        """The log density at each row; −inf where it is not finite."""
        import ctypes

        points = np.ascontiguousarray(points, float)
        values, gradient = np.empty(len(points)), np.empty(self.size)
        call = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
        call = call(self.function.address)  # type: ignore[assignment]
        start, out, scratch, table = (a.ctypes.data for a in (points, values, gradient, self.table))
        for i in range(len(points)):
            if call(self.size, start + 8 * self.size * i, scratch, out + 8 * i, table):  # type: ignore[call-overload]
                values[i] = -np.inf
        return values


def _entry(size: int, point: Any, gradient: Any, value: Any, table: Any) -> int:
    logp, slope = GRAPH(numba.carray(point, (size,)), table)
    value[0], total = logp.item(), logp.item()
    for i in range(size):
        gradient[i] = slope[i]
        total += slope[i]
    return 0 if np.isfinite(total) else 1  # nutpie takes a positive code as a divergence


def _copy(size: int, expanded: int, point: Any, out: Any, table: Any) -> int:
    for i in range(size):
        out[i] = point[i]
    return 0


@cache
def identity() -> Any:
    """nutpie's step from a position to the stored variables; we take that step in NumPy."""
    return numba.cfunc(_EXPAND, cache=True)(_copy)


@cache
def _environment() -> str:
    package = Path(__file__).parent.parent
    sources = sorted([*package.glob("bayes/*.py"), *package.glob("problem/*.py")])
    return digest(*(p.read_bytes() for p in sources), *map(version, ("pymc", "pytensor", "scipy")))


def _compile(target: Target) -> Any:
    key = digest(_environment(), *target.structure)
    if key not in _functions:
        entry = instance(_entry, key, GRAPH=deferred(lambda: _graph(target)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaPerformanceWarning)
            _functions[key] = numba.cfunc(_GRADIENT, cache=True)(entry)
    return _functions[key]


def _graph(target: Target) -> Any:
    announce("Compiling the PyMC model (once on this machine)")
    from .model import jitted_gradient

    gradient, names = jitted_gradient(target)
    order = list(target.arrays)
    arrays = _unpacker([(order.index(name), np.ndim(target.arrays[name])) for name in names])
    return numba.njit(lambda v, table: gradient(v, *arrays(table)), no_cpython_wrapper=True)


def _unpacker(entries: list[tuple[int, int]]) -> Callable[..., Any]:
    """A Numba intrinsic that views the (row, dimensions) of a table as a tuple of arrays."""
    from numba.np.arrayobj import populate_array

    result = types.Tuple([types.Array(types.double, ndim, "C") for _, ndim in entries])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def word(index: int) -> Any:
            return builder.load(
                builder.gep(arguments[0], [context.get_constant(types.intp, index)])
            )

        views, item = [], context.get_constant(types.intp, 8)
        for (row, ndim), kind in zip(entries, result, strict=True):
            view = context.make_array(kind)(context, builder)
            shape = [word(3 * row + 1 + axis) for axis in range(ndim)]
            strides = [builder.mul(shape[1], item), item] if ndim == 2 else [item] * ndim
            data = builder.inttoptr(word(3 * row), view.data.type)
            populate_array(view, data, shape, strides, item, meminfo=None)
            views.append(view._getvalue())
        return context.make_tuple(builder, result, views)

    return intrinsic(lambda typing, table: (result(table), generate))
