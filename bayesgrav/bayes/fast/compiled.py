"""A target's log density as a C function, cached on disk and bound to the target's arrays.

It is compiled once for each kind of body. A later run loads machine code and imports no PyMC.
"""

import ctypes
import inspect
from collections import namedtuple
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.extending import intrinsic

from ..._digest import digest
from ..._jit import cached_cfunc, deferred, instance
from ..._progress import announce
from ..._types import Array
from ...bodies.kernels import uncompilable
from .density import entry
from .target import Target

_POINTER = types.CPointer(types.double)
_GRADIENT = types.int64(types.uint64, _POINTER, _POINTER, _POINTER, types.CPointer(types.int64))
_EXPAND = types.int64(types.uint64, types.uint64, _POINTER, _POINTER, types.voidptr)

_CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_functions: dict[str, Any] = {}


class LogDensity:
    """``function`` has nutpie's C signature; ``table`` lists each array's address and shape."""

    def __init__(self, target: Target) -> None:
        self.size, self.function = target.size, _compile(target)
        self._arrays = [np.array(array, float, order="C") for array in target.arrays.values()]
        self.table = np.array([[a.ctypes.data, *a.shape, 0, 0][:3] for a in self._arrays], np.int64)

    def __call__(self, points: Array, gradients: Array | None = None) -> Array:
        """The log density at each row, −inf where it is not finite; also fills ``gradients``."""
        points = np.ascontiguousarray(points, float)
        values, slopes = (
            np.empty(len(points)),
            np.empty_like(points) if gradients is None else gradients,
        )
        call = _CALL(self.function.address)
        start, slope, out, table = (a.ctypes.data for a in (points, slopes, values, self.table))
        for i in range(len(points)):
            offset = 8 * self.size * i
            if call(self.size, start + offset, slope + offset, out + 8 * i, table):
                values[i] = -np.inf
        return values


def _copy(size: int, expanded: int, point: Any, out: Any, table: Any) -> int:
    for i in range(size):
        out[i] = point[i]
    return 0


@cache
def identity() -> Any:
    """nutpie's step from a position to the stored variables; we take that step in NumPy."""
    return cached_cfunc(_copy, _EXPAND)


@cache
def _sources(own: str) -> str:
    """A digest of the files from which a target's kernels are traced, without importing them."""
    here = Path(__file__).parent
    shared = (here / f"{name}.py" for name in ("ridges",))
    files = Path(own), *shared, here.parents[1] / "problem" / "priors.py"
    return digest(*(file.read_bytes() for file in files))


def _compile(target: Target) -> Any:
    layout = {name: np.ndim(array) for name, array in target.arrays.items()}
    key = digest(
        entry, _unpacker, _sources(inspect.getfile(type(target))), layout, *target.structure
    )
    if key not in _functions:

        @cache
        def kernels() -> tuple[Any, Any]:
            announce("Compiling the model (once on this machine)")
            try:
                return target.kernels()
            except (TypeError, ValueError, AttributeError, NotImplementedError) as error:
                raise uncompilable(target.problem.body.name, error) from error

        passes = {
            "FORWARD": deferred(lambda: kernels()[0], f"forward_{key}"),
            "BACKWARD": deferred(lambda: kernels()[1], f"backward_{key}"),
        }
        function = instance(entry, key, ARRAYS=_unpacker(layout), **passes)
        try:
            _functions[key] = cached_cfunc(function, _GRADIENT, key, error_model="numpy")
        except NumbaError as error:
            raise uncompilable(target.problem.body.name, error) from error
    return _functions[key]


def _unpacker(layout: dict[str, int]) -> Any:
    """A Numba intrinsic that views a table as named arrays with these numbers of dimensions."""
    from numba.np.arrayobj import populate_array

    kinds = [types.Array(types.double, ndim, "C") for ndim in layout.values()]
    result = types.NamedTuple(kinds, namedtuple("Arrays", layout))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def word(index: int) -> Any:
            return builder.load(
                builder.gep(arguments[0], [context.get_constant(types.intp, index)])
            )

        views, item = [], context.get_constant(types.intp, 8)
        for row, (ndim, kind) in enumerate(zip(layout.values(), kinds, strict=True)):
            view = context.make_array(kind)(context, builder)
            shape = [word(3 * row + 1 + axis) for axis in range(ndim)]
            strides = [builder.mul(shape[1], item), item] if ndim == 2 else [item] * ndim
            data = builder.inttoptr(word(3 * row), view.data.type)
            populate_array(view, data, shape, strides, item, meminfo=None)
            views.append(view._getvalue())
        return context.make_tuple(builder, result, views)

    return intrinsic(lambda typing, table: (result(table), generate))
