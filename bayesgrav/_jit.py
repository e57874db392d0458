"""Numba compilation that is done once per machine, and never outlives its formula.

Numba's cache tells functions apart by their own source alone. Our kernels are templates that call
a body's formula, so each instance is cached under a name that digests all it was built from. A
user's formulas are never stored: each process compiles them.
"""

from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core.caching import FunctionCache

from ._digest import digest, is_ours


def instance(template: Any, key: str, **names: object) -> FunctionType:
    """A copy of ``template`` under a name of its own, with some globals bound.

    Numba caches by that name, and also links by it: two different functions of one name, cached
    by different processes and loaded into a third, would silently stand in for each other. So
    every compiled function that differs from one body to another must pass through here.
    """
    # Loading cached code imports the module that it names, so name this light one.
    scope = {**template.__globals__, **names, "__name__": __name__}
    return _renamed(template, key, scope)


def cached_njit(function: Any, key: str = "", **options: Any) -> Any:
    """``numba.njit``, cached on disk if ``key`` is ours and some cache folder is writable.

    The default key is the digest of ``function``.
    """
    key = digest(key or function, options, _library_versions())
    dispatcher = numba.njit(**options)(_renamed(function, key, function.__globals__))
    if is_ours(key):
        with suppress(RuntimeError, OSError):  # Numba found no folder
            dispatcher._cache = _OptionalCache(dispatcher.py_func)
    return dispatcher


def cached_cfunc(function: Any, signature: Any, key: str = "", **options: Any) -> Any:
    """``numba.cfunc``, cached as by ``cached_njit``."""
    key = digest(key or function, str(signature), options, _library_versions())
    function = _renamed(function, key, function.__globals__)
    if is_ours(key) and _has_cache_folder(function):
        with suppress(OSError):  # the disk is full, or the files are another user's
            return numba.cfunc(signature, cache=True, **options)(function)
    return numba.cfunc(signature, **options)(function)


def is_yet_to_be_cached(dispatcher: Any) -> bool:
    """Whether a function of ``cached_njit`` has a cache folder, but is not in it or compiled."""
    folder, name = dispatcher.stats.cache_path, dispatcher.py_func.__name__
    return bool(folder) and not (dispatcher.signatures or any(Path(folder).glob(f"*{name}*.nbc")))


@cache
def _library_versions() -> str:
    return " ".join(map(version, ("numba", "numpy", "scipy")))


def _renamed(function: Any, key: str, scope: dict[str, Any]) -> FunctionType:
    copy = FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__, copy.__doc__ = function.__kwdefaults__, function.__doc__
    copy.__name__ = copy.__qualname__ = f"{function.__name__}_{key}"
    return copy


def _has_cache_folder(function: FunctionType) -> bool:
    try:
        FunctionCache(function)
    except (RuntimeError, OSError):
        return False
    return True


class _OptionalCache(FunctionCache):
    """A cache that is done without when the disk is full, or its files are another user's."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, result)
