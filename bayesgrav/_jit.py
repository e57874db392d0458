"""Numba compilation that is done once per machine.

Numba's cache tells functions apart by their own source alone. Our kernels are templates that
call a body's formula or a PyMC graph, so each instance is cached under a name that digests
everything it was built from, and that costly part is built only when the cache misses.
"""

import hashlib
import inspect
import marshal
from collections.abc import Callable
from numbers import Real
from types import FunctionType
from typing import Any

from numba.extending import overload


def digest(*parts: object) -> str:
    """A short hash of modules, classes and functions (by their source) and of plain values."""
    return hashlib.sha256(b"\0".join(map(_fingerprint, parts))).hexdigest()[:20]


def _fingerprint(part: Any) -> bytes:
    if not (inspect.ismodule(part) or inspect.isclass(part) or inspect.isfunction(part)):
        return repr(part).encode()
    head = getattr(part, "__qualname__", "")
    if inspect.isfunction(part):  # Numba freezes the numbers that it reads from outside
        outside = inspect.getclosurevars(part)
        values = {**outside.globals, **outside.nonlocals}
        head += repr(sorted((k, v) for k, v in values.items() if isinstance(v, Real)))
    try:
        return (head + inspect.getsource(inspect.getmodule(part) or part)).encode()
    except (OSError, TypeError):  # defined in a notebook or at the prompt
        return head.encode() + marshal.dumps(getattr(part, "__code__", None))


def instance(template: Any, key: str, **names: object) -> FunctionType:
    """A copy of ``template`` under a name of its own, with some globals bound.

    Numba caches by that name, and also links by it: two different functions of one name, cached
    by different processes and loaded into a third, would silently stand in for each other. So
    every compiled function that differs from one body to another must pass through here.
    """
    # Loading cached code imports the module that it names, so name this light one.
    scope = {**template.__globals__, **names, "__name__": __name__}
    copy = FunctionType(template.__code__, scope, closure=template.__closure__)
    copy.__name__ = copy.__qualname__ = f"{template.__name__}_{key}"
    return copy


def deferred(build: Callable[[], Any], key: str) -> Callable[..., Any]:
    """Stand in for the jitted function that ``build`` returns, until Numba has to compile it."""

    def stand_in(*arguments: Any) -> Any:
        raise TypeError("only compiled code can call this")

    @overload(stand_in, strict=False, jit_options={"no_cpython_wrapper": True})
    def _(*arguments: Any) -> Any:
        function = build()

        def call(*arguments: Any) -> Any:
            return function(*arguments)

        return instance(call, key)

    return stand_in
