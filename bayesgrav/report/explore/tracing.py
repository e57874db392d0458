"""A NumPy formula as a JavaScript function, found by running it on symbols.

So the page meets a hole with the same geometry as the samplers do, for a user's own body too, and
stores only each draw's parameters. Only numbers and the operations listed here reach the page.
"""

import json
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import batched
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

_MOST_STEPS, _STEPS_IN_A_PIECE = 12_000, 300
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
        self.names: dict[tuple[str, ...], str] = {}  # by template and operands
        self.steps: dict[str, tuple[str, ...]] = {}
        self.inner, self.tables = set(places), list[str]()

    def add(self, template: str, *operands: Any) -> Any:
        if template in _NEUTRAL:  # matrices of zeros and ones would make most of the steps
            for one, other in (operands, operands[::-1]):
                if one == _NEUTRAL[template]:
                    return other
                if one == 0:
                    return 0.0
        texts = [o if isinstance(o, str) else f"({json.dumps(float(o))})" for o in operands]
        if (step := (template, *texts)) not in self.names:
            if len(self.names) > _MOST_STEPS:
                raise NotImplementedError("the formula is too long")
            name = self.names[step] = f"v{len(self.names)}"
            self.steps[name] = step
            if not self.inner.isdisjoint(texts):
                self.inner.add(name)
        return self.names[step]

    def table(self, columns: Sequence[Any]) -> str:
        if (text := json.dumps(np.array(columns, float).tolist())) not in self.tables:
            self.tables.append(text)
        return f"tables[{self.tables.index(text)}]"

    def needed_by(self, results: Sequence[str]) -> list[str]:
        """The steps, depth first, so that most are used soon after they are made."""
        order, waiting = dict[str, None](), list(results)
        while waiting:
            if (name := waiting[-1]) in order or name not in self.steps:
                waiting.pop()
            elif more := [k for k in self.steps[name][1:] if k in self.steps and k not in order]:
                waiting += more
            else:
                order[waiting.pop()] = None
        return list(order)

    def code(self, results: Sequence[str], places: Sequence[str]) -> str:
        """A browser optimises only short functions, so the steps come in pieces, which pass values
        through the array ``kept``. The function's ``steps`` counts those taken at each place.
        """
        order = self.needed_by(results)
        outer, inner = ([k for k in order if (k in self.inner) == flag] for flag in (False, True))
        pieces = [*batched(outer, _STEPS_IN_A_PIECE), *batched(inner, _STEPS_IN_A_PIECE)]
        taken = [{k for name in own for k in self.steps[name][1:]} - {*own} for own in pieces]
        shared = {*results}.union(*taken)
        slots = {k: f"kept[{i}]" for i, k in enumerate(k for k in order if k in shared)}
        functions, calls = [], ["", ""]
        for number, (own, others) in enumerate(zip(pieces, taken, strict=True)):
            body, is_inner = "", own[0] in self.inner
            for name in own:
                template, *operands = self.steps[name]
                operands = [slots.get(k, k) if k in others else k for k in operands]
                store = f"{slots[name]}={name};" if name in slots else ""
                body += f"const {name}={template.format(*operands)};{store}"
            arguments = ",".join(["p", "kept", *(places if is_inner else ())])
            functions.append(f"function piece{number}({arguments}){{{body}}}")
            calls[is_inner] += f"piece{number}({arguments});"
        found = ",".join(slots.get(name, name) for name in results)
        at_a_place = f"({','.join(places)})=>{{{calls[1]}return [{found}]}}"
        whole = f"p=>{{const kept=new Float64Array({len(slots)});{calls[0]}return {at_a_place}}}"
        made = f"{''.join(functions)}return Object.assign({whole},{{steps:{len(inner)}}})"
        return f"(tables=>{{{made}}})([{','.join(self.tables)}])"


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
            return self._each("interpolate({},...{})", given[0], self.steps.table(given[1:]))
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
    """``formula(p, *places)`` as ``p => (...places) => results``; None if it cannot be followed."""
    steps = _Steps(places)
    p = _Symbols(steps, [f"p[{i}]" for i in range(parameters)])
    try:
        found = formula(p, *(_Symbols(steps, [name]) for name in places))
        each = (np.asarray(_plain(result), object).item() for result in found)
        results = [name if isinstance(name, str) else steps.add("{}", name) for name in each]
    except (NotImplementedError, TypeError, AttributeError, ValueError, IndexError):
        return None
    return steps.code(results, places)
