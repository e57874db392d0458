"""A hash of some values, and of all the code and numbers that their functions read."""

import hashlib
import io
import pickle
import secrets
import sys
from collections.abc import Iterator, Mapping
from enum import EnumType
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

_USERS = "users0"  # starts a key that a user's code went into
_PACKAGE = str(Path(__file__).parent)
_LIBRARIES = {"numba", "numpy", "pandas", "pymc", "pytensor", "scipy", *sys.stdlib_module_names}
# With these, code reaches values that cannot be told from reading it.
_OUTSIDE = {"environ", "eval", "getattr", "globals", "load", "open", "random", "time"}
_OUTSIDE |= {"default_rng", "fromfile", "genfromtxt", "loadtxt", "read_csv", "read_text"}
_CONSTANT = (int, float, tuple, np.ndarray, np.generic, FunctionType, ModuleType, EnumType)


def digest(*parts: object) -> str:
    """A short hash of the objects as they are now. One that cannot be read never hashes alike."""
    stream = io.BytesIO()
    reader = _Reader(stream)
    try:
        reader.dump(parts)
    except (pickle.PicklingError, TypeError, ValueError, AttributeError, OSError, RecursionError):
        return _USERS + secrets.token_hex(10)
    return _USERS * reader.met_users_code + hashlib.sha256(stream.getvalue()).hexdigest()[:20]


def is_ours(key: str) -> bool:
    """Whether only bayesgrav and its libraries went into a key, so that its code may be stored."""
    return _USERS not in key


class _Reader(pickle.Pickler):
    """Pickles code by its contents, where ``pickle`` would write its name alone."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.fast = True  # or equal strings would differ by whether they are one object
        self.met_users_code = False
        self._seen: dict[int, tuple[int, Any]] = {}

    def reducer_override(self, value: Any) -> Any:
        if value is list or (contents := self._contents(value)) is None:
            return NotImplemented
        return list, (contents,)

    def persistent_id(self, value: Any) -> Any:
        self.met_users_code |= isinstance(value, str) and not is_ours(value)
        return str(sorted(map(repr, value))) if isinstance(value, set | frozenset) else None

    def _contents(self, value: Any) -> Any:
        match value:
            case CodeType():
                return [value.co_code, value.co_names, value.co_varnames, value.co_consts]
            case staticmethod() | classmethod():
                return [value.__func__]
            case property():
                return [value.fget]
            case cached_property():
                return [value.func]
            case MappingProxyType():
                return [dict(value)]
            case FunctionType() | ModuleType() | type():
                if id(value) in self._seen:
                    return [self._seen[id(value)][0]]
                self._seen[id(value)] = len(self._seen), value  # held, so that the id stays its
                return [value.__name__, *self._definition(value)]
        return [value.py_func, value.targetoptions] if is_jitted(value) else None

    def _definition(self, value: Any) -> Iterator[Any]:
        scope = value.__globals__ if isinstance(value, FunctionType) else vars(value)
        home = value.__module__ if isinstance(value, type) else scope.get("__name__", "")
        if home.partition(".")[0] in _LIBRARIES:
            if value.__name__ in _OUTSIDE:
                raise ValueError(value.__name__)
            yield home
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif home.partition(".")[0] == __package__:
            yield _text(sys.modules[home].__file__)
            yield _constants(scope) if isinstance(value, ModuleType) else None
        else:
            self.met_users_code = True
            yield getattr(value, "__bases__", None)
            named = (k for k in sorted(scope) if not k.startswith(("__", "_abc")))
            yield [(name, scope[name]) for name in named]

    def _function(self, function: FunctionType) -> Iterator[Any]:
        code, scope = function.__code__, function.__globals__
        names, cells = set(_names(code)), function.__closure__ or ()
        read = {name: scope[name] for name in sorted(names) if name in scope}
        yield code, function.__defaults__, function.__kwdefaults__, [c.cell_contents for c in cells]
        if code.co_filename.startswith(_PACKAGE):
            yield _text(code.co_filename), _constants(read)
        elif names & _OUTSIDE:
            raise ValueError(function.__name__)
        else:
            self.met_users_code = True
            yield read


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        yield from _names(inner) if isinstance(inner, CodeType) else ()


def _constants(scope: Mapping[str, Any]) -> dict[str, Any]:
    """What Numba can compile in. Our tables and registries fill as we run, and are left out."""
    return {k: v for k, v in scope.items() if isinstance(v, _CONSTANT) or is_jitted(v)}


@cache
def _text(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()
