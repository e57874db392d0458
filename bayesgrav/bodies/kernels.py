"""A source's physics as C functions, which the annealer and the tempering sampler call by address.

So those two are compiled once, and serve every body and every sum of bodies. A test holds each
source's kernels equal to its NumPy methods.
"""

from functools import cached_property
from inspect import getclosurevars, isfunction
from typing import Any

import numpy as np
from numba import carray, njit, types
from numba.core.errors import NumbaError
from numba.np.unsafe.ndarray import to_fixed_tuple

from .. import _lanes as lanes
from .._digest import digest
from .._errors import InputError
from .._jit import cached_cfunc, instance

_DOUBLES = types.CPointer(types.double)
SIGNATURE = types.int64(*[_DOUBLES] * 4, *[types.int64] * 3)
"""(state, constants, table, out, width, start, end). ``table`` has rows ``width`` long."""

OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# The head of ``constants``. The low and high ends of the ranges follow, and then the ground.
ON_PEAK, METRES, DATUM, IS_LEVEL, HAS_CONTRAST, GROUND_POINTS, LIGHTEST, DENSEST, HEAD = range(9)

# Bound for each source by `Kernels`.
ANOMALY: Any = None
UNIT_PEAK: Any = None
CONFINE: Any = None
SPAN: Any = None
SIZE = 0

_compiled: dict[str, Any] = {}


class Kernels:
    """The addresses of three functions, each compiled when it is first asked for.

    ``prepare`` reads a point of the search space from ``table``, fills ``state``, and returns
    whether such a source exists. ``add`` adds the anomaly to ``out`` at the stations from ``start``
    to ``end``, whose x, y and height are the rows of ``table``. ``span`` writes top, bottom and gap
    as the rows of ``out``, for vertical lines given likewise.
    """

    def __init__(self, name: str, state_size: int, **templates: tuple[Any, dict[str, Any]]) -> None:
        """Each template comes with the formulas and numbers that its globals are bound to."""
        self.name, self.state_size, self._templates = name, state_size, templates

    @cached_property
    def prepare(self) -> int:
        return self._address("prepare")

    @cached_property
    def add(self) -> int:
        return self._address("add")

    @cached_property
    def span(self) -> int:
        return self._address("span")

    def _address(self, job: str) -> int:
        template, bound = self._templates[job]
        key = digest(template, lanes, *(part for pair in bound.items() for part in pair))
        if key not in _compiled:
            function = _callable_in_numba(template, bound, key)
            try:
                _compiled[key] = cached_cfunc(function, SIGNATURE, key, **OPTIONS)
            except NumbaError as error:
                raise uncompilable(self.name, error) from None
        return _compiled[key].address


def uncompilable(name: str, error: Exception) -> InputError:
    if isinstance(error, InputError):
        return error
    lines = (line.strip() for line in str(error).splitlines())
    cause = next((line for line in lines if line and not line.startswith("Failed in")), "")
    return InputError(
        f"The formulas of the body '{name}' cannot be compiled ({cause}). Use only arithmetic, "
        "the functions of xp, and functions of your own that keep to those."
    )


def _callable_in_numba(function: Any, bound: dict[str, Any], key: str) -> Any:
    """A copy with some globals bound, and the plain Python functions that it calls inlined."""
    names = dict(bound)
    for name, value in getclosurevars(function).globals.items():
        value = bound.get(name, value)
        if isfunction(value) and not value.__module__.startswith(("numba", lanes.__name__)):
            same_file = value.__globals__ is function.__globals__
            names[name] = inlined(value, bound if same_file else {}, key)
    return instance(function, key, **names)


def inlined(function: Any, bound: dict[str, Any] | None = None, key: str = "") -> Any:
    """A plain Python function, with those that it calls, made fit to be called in Numba."""
    own = _callable_in_numba(function, bound or {}, digest(key, function))
    return njit(forceinline=True, **_INNER, **OPTIONS)(own)


def _prepare(
    state: Any, constants: Any, point: Any, out: Any, width: int, start: int, end: int
) -> int:
    values, metres = carray(state, (SIZE,)), constants[METRES]
    ranges = carray(constants, (HEAD + 2 * SIZE,))
    low, high = to_fixed_tuple(ranges[HEAD:], SIZE), to_fixed_tuple(ranges[HEAD + SIZE :], SIZE)
    for j in range(SIZE):
        values[j] = point[j]
    if constants[ON_PEAK]:
        values[0] /= UNIT_PEAK(lanes, to_fixed_tuple(values, SIZE), metres)
    settled = CONFINE(lanes, to_fixed_tuple(values, SIZE), low, high, metres)
    for j in range(SIZE):
        values[j] = settled[j]
    state[SIZE] = point[SIZE] if constants[HAS_CONTRAST] else np.nan
    return 1


def _add(state: Any, constants: Any, table: Any, out: Any, width: int, start: int, end: int) -> int:
    p = to_fixed_tuple(carray(state, (SIZE,)), SIZE)
    metres, datum = constants[METRES], constants[DATUM]
    if constants[IS_LEVEL]:  # lets the compiler lift all that depends on height out of the loop
        for i in range(start, end):
            out[i] += ANOMALY(lanes, table[i], table[width + i], 0.0, p, metres)
    else:
        for i in range(start, end):
            height = table[2 * width + i] - datum
            out[i] += ANOMALY(lanes, table[i], table[width + i], height, p, metres)
    return 1


def _span(
    state: Any, constants: Any, table: Any, out: Any, width: int, start: int, end: int
) -> int:
    p = to_fixed_tuple(carray(state, (SIZE,)), SIZE)
    for i in range(start, end):
        top, bottom, gap = SPAN(
            lanes, table[i], table[width + i], p, state[SIZE], constants[METRES]
        )
        out[i], out[width + i], out[2 * width + i] = top, bottom, gap
    return 1


def of_body(
    body: Any, anomaly: Any = None, prepare: tuple[Any, dict[str, Any]] | None = None
) -> Kernels:
    """Of a ``Body``. ``anomaly`` is a quicker form of its own; ``prepare`` a stricter template."""
    size = len(body.parameters)
    usual = _prepare, {"UNIT_PEAK": body.unit_peak, "CONFINE": body.confine, "SIZE": size}
    return Kernels(
        body.name,
        size + 1,
        prepare=prepare or usual,
        add=(_add, {"ANOMALY": anomaly or body.anomaly, "SIZE": size}),
        span=(_span, {"SPAN": body.vertical_span, "SIZE": size}),
    )
