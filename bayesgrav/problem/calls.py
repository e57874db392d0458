"""How compiled code calls the kernels of sources and of observations: by address.

So the annealer and the sampler are compiled once, and serve every body and every observation.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from .._types import Array
from ..bodies.kernels import OPTIONS, SIGNATURE

# The columns of `Sources.parts`: three addresses, then where the part's numbers start.
PREPARE, ADD, SPAN, POINT, CONSTANTS, STATE = range(6)

_DOUBLES, _INTEGERS = types.CPointer(types.double), types.CPointer(types.int64)
LIKELIHOOD = types.double(*[_DOUBLES] * 4, _INTEGERS, types.int64, types.int64)
"""An observation's kernel: (point, table, constants, state, parts, number of parts, table's size).

It returns the log-likelihood less its constant, and may write to its own ``table``.
"""

inner = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)


class Sources(NamedTuple):
    """Each part's kernels, the numbers that they read, and the ``state`` that they prepare."""

    parts: Array
    constants: Array
    state: Array


def _caller(kind: Any) -> Any:
    """Calls a function of this signature, given its address and its pointers as integers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        from llvmlite import ir

        result, *wanted = map(context.get_value_type, (kind.return_type, *kind.args))
        function = builder.inttoptr(values[0], ir.FunctionType(result, wanted).as_pointer())
        words = [builder.extract_value(values[1], i) for i in range(len(wanted))]
        pairs = zip(words, wanted, strict=True)
        return builder.call(
            function, [w if w.type == to else builder.inttoptr(w, to) for w, to in pairs]
        )

    def call(typing: Any, address: Any, *arguments: Any) -> Any:
        return kind.return_type(types.int64, types.StarArgTuple.from_types(arguments)), generate

    return intrinsic(call)


_call_source, call_likelihood = _caller(SIGNATURE), _caller(LIKELIHOOD)


@inner
def address(array: Array, index: int) -> Any:
    return np.int64(array.ctypes.data) + 8 * index


@inner
def run(
    sources: Any, part: int, job: int, table: int, out: int, width: int, start: int, end: int
) -> int:
    """One of a part's kernels. ``sources`` is anything with the fields of ``Sources``."""
    row = sources.parts
    state = address(sources.state, row[part, STATE])
    constants = address(sources.constants, row[part, CONSTANTS])
    counts = np.int64(width), np.int64(start), np.int64(end)
    return _call_source(row[part, job], state, constants, table, out, *counts)
