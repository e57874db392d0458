"""A NumPy formula as a JavaScript function, found by running it on symbols.

So the page meets a hole with the same geometry as the samplers do, for a user's own body too, and
stores only each draw's parameters. Only numbers and the operations listed here reach the page.
"""

import json
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

_MOST_STEPS = 12_000
_INFIX = {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**",
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=",
    "equal": "==", "not_equal": "!=", "bitwise_and": "&", "bitwise_or": "|", "bitwise_xor": "^",
}  # fmt: skip
_SAME = "sqrt cbrt exp expm1 log log1p log10 sin cos tan sinh cosh tanh sign floor ceil"
_OPERATIONS = (
    {name: f"{{}}{sign}{{}}" for name, sign in _INFIX.items()}
    | {name: f"Math.{name}({{}})" for name in _SAME.split()}
    | {
        f"arc{name}": f"Math.a{name}({{}})"
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    }
    | {
        "negative": "-{}",
        "positive": "+{}",
        "invert": "!{}",
        "logical_not": "!{}",
        "logical_and": "{}&&{}",
        "logical_or": "{}||{}",
        "square": "{}**2",
        "radians": "{}*Math.PI/180",
        "deg2rad": "{}*Math.PI/180",
        "remainder": "{0}-{1}*Math.floor({0}/{1})",
        "absolute": "Math.abs({})",
        "maximum": "Math.max({},{})",
        "minimum": "Math.min({},{})",
        "arctan2": "Math.atan2({},{})",
        "hypot": "Math.hypot({},{})",
    }
)
_NEUTRAL = {"{}+{}": 0, "{}*{}": 1}
_REDUCTIONS = {"sum": np.add, "min": np.minimum, "max": np.maximum, "prod": np.multiply}
_REARRANGING = {np.stack, np.concatenate, np.roll, np.reshape, np.moveaxis, np.broadcast_to}


class _Steps:
    """The operations so far, each once. A step is ``inner`` if it depends on the place."""

    def __init__(self, places: Sequence[str]) -> None:
        self.names: dict[str, str] = {}  # by expression
        self.needs: dict[str, list[str]] = {}
        self.inner = set(places)

    def add(self, template: str, *operands: Any) -> Any:
        if template in _NEUTRAL:  # matrices of zeros and ones would make most of the steps
            for one, other in (operands, operands[::-1]):
                if one == _NEUTRAL[template]:
                    return other
                if one == 0:
                    return 0.0
        texts = [o if isinstance(o, str) else f"({json.dumps(float(o))})" for o in operands]
        if (expression := template.format(*texts)) not in self.names:
            if len(self.names) > _MOST_STEPS:
                raise NotImplementedError("the formula is too long")
            name = self.names[expression] = f"v{len(self.names)}"
            self.needs[name] = texts
            if not self.inner.isdisjoint(texts):
                self.inner.add(name)
        return self.names[expression]

    def code(self, results: list[str], inner: bool) -> str:
        needed = set(results)
        for name in reversed(self.needs):
            needed.update(self.needs[name] if name in needed else ())
        kept = ((k, e) for e, k in self.names.items() if k in needed and (k in self.inner) == inner)
        return "".join(f"const {name}={expression};" for name, expression in kept)


class _Symbols(NDArrayOperatorsMixin):
    """An array of the names of steps."""

    def __init__(self, steps: _Steps, names: Any) -> None:
        self.steps, self.names = steps, np.asarray(names, object)
        self.shape, self.ndim = self.names.shape, self.names.ndim

    def _each(self, template: str, *operands: Any) -> "_Symbols":
        add = np.frompyfunc(partial(self.steps.add, template), len(operands), 1)
        return _Symbols(self.steps, add(*_plain(operands)))

    def _folded(self, ufunc: np.ufunc, axis: Any = None, keepdims: bool = False) -> "_Symbols":
        add = np.frompyfunc(partial(self.steps.add, _OPERATIONS[ufunc.__name__]), 2, 1)
        axes = range(self.ndim) if axis is None else np.atleast_1d(axis).tolist()
        names = reduce(lambda a, i: add.reduce(a, i, keepdims=True), axes, self.names)
        return _Symbols(self.steps, names if keepdims else names.squeeze(tuple(axes)))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **_: Any) -> Any:
        if ufunc is np.matmul:
            left, right = operands
            return (left[..., None] * right).sum(-2) if right.ndim > 1 else (left * right).sum(-1)
        if method != "__call__" or ufunc.__name__ not in _OPERATIONS:
            return NotImplemented
        return self._each(_OPERATIONS[ufunc.__name__], *operands)

    def __array_function__(self, function: Any, _: Any, given: Any, keywords: Any) -> Any:
        if function in _REARRANGING:
            return _Symbols(self.steps, function(*_plain(given), **keywords))
        if function.__name__ in _REDUCTIONS:
            return self._folded(_REDUCTIONS[function.__name__], *given[1:], **keywords)
        if function is np.dot:
            return given[0] @ given[1]
        if function is np.where:
            return self._each("{}?{}:{}", *given)
        if function is np.clip:
            return np.minimum(np.maximum(given[0], given[1]), given[2])
        if function is np.interp:
            table = self.steps.add(json.dumps(np.array(given[1:], float).tolist()))
            return self._each("interpolate({},...{})", given[0], table)
        return NotImplemented

    def __getattr__(self, name: str) -> Any:
        if name not in _REDUCTIONS:
            raise AttributeError(name)
        return partial(self._folded, _REDUCTIONS[name])

    def __getitem__(self, index: Any) -> "_Symbols":
        return _Symbols(self.steps, self.names[index])

    def __bool__(self) -> bool:
        raise NotImplementedError("a branch on a value")

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise NotImplementedError("the numbers themselves")

    def reshape(self, *shape: Any) -> "_Symbols":
        return _Symbols(self.steps, self.names.reshape(*shape))


def _plain(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return type(given)(map(_plain, given))
    return given.names if isinstance(given, _Symbols) else given


def in_javascript(
    formula: Callable[..., Sequence[Any]], parameters: int, places: Sequence[str]
) -> str | None:
    """``formula(p, *places)`` as ``p => (...places) => results``; None if it cannot be followed.

    >>> in_javascript(lambda p, x: [np.sqrt(p[0]) * x], 1, ["x"])
    'p=>{const v0=Math.sqrt(p[0]);return (x)=>{const v1=v0*x;return [v1]}}'
    """
    steps = _Steps(places)
    p = _Symbols(steps, [f"p[{i}]" for i in range(parameters)])
    try:
        found = formula(p, *(_Symbols(steps, [name]) for name in places))
        each = (np.asarray(_plain(result), object).item() for result in found)
        results = [name if isinstance(name, str) else steps.add("{}", name) for name in each]
    except (NotImplementedError, TypeError, AttributeError, ValueError, IndexError):
        return None
    inner = f"({','.join(places)})=>{{{steps.code(results, True)}return [{','.join(results)}]}}"
    return f"p=>{{{steps.code(results, False)}return {inner}}}"
