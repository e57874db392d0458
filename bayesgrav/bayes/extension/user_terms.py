"""What a user's function adds to the named model, as functions of many draws at once.

Only the added terms are taken from PyMC. They run on NumPy, so nothing is compiled.
"""

from collections.abc import Callable, Mapping, Sequence
from threading import RLock
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import local_check_parameter_to_ninf_switch, replace_rvs_by_values
from pytensor.compile.mode import Mode
from pytensor.graph import ancestors, graph_replace, rewrite_graph, vectorize_graph
from pytensor.graph.rewriting.basic import in2out

from ..._errors import InputError
from ..._types import Array, Tensor
from ...problem.problem import Problem
from ..named import named_model
from .refusals import Lacks, NeedsWholeModel

type Extension = Callable[[pm.Model], Any]

_NUMPY = Mode("py", "fast_compile")
_MOST_UNKNOWNS = 12  # that Metropolis moves serve; more need NUTS and its gradient
_ONE_AT_A_TIME = RLock()  # rivals are sampled in threads, and PyTensor's graphs are not safe there


def extended(model: pm.Model, extend: Extension, name: str) -> pm.Model:
    """The function may add to the model in place, or return another, as ``pm.do`` does."""
    if not callable(extend):
        raise InputError("extend must be a function that takes the pm.Model and adds to it.")
    try:
        with model:
            returned = extend(model)
    except (KeyError, AttributeError) as error:
        if isinstance(error, AttributeError) and error.obj is not model:
            raise
        wanted = repr(error.name) if isinstance(error, AttributeError) else str(error)
        raise Lacks(
            f"extend asked for the variable {wanted}, which the model of {name} lacks. It has: "
            f"{', '.join(model.named_vars)}.",
            f"no variable {wanted}",
        ) from error
    return returned if isinstance(returned, pm.Model) else model


class UserTerms:
    """Its methods take the model's ``known`` variables by name, and rows of its ``own`` unknowns.

    Those are the free variables that the compiled model lacks: unconstrained, and scaled so that
    their priors are about standard normal. A discrete one is the nearest integer.
    """

    def __init__(
        self, problem: Problem, extend: Extension, noise: Array, example: Mapping[str, Array]
    ) -> None:
        """``example`` holds one draw of all that can be known, and ``noise`` is the MAP's."""
        with _ONE_AT_A_TIME:
            model = named_model(problem, noise)
            ours, before = set(model.named_vars.values()), _contents(model)
            if extended(model, extend, problem.name) is not model:
                raise NeedsWholeModel("it returns another model")
            if not before <= _contents(model):
                raise NeedsWholeModel("it changes the model's own data or terms")
            self._build(model, ours, example)

    def _build(self, model: pm.Model, ours: set[Tensor], example: Mapping[str, Array]) -> None:
        terms = [v for v in (*model.observed_RVs, *model.potentials) if v not in ours]
        self.added = [v for v in (*model.free_RVs, *model.deterministics) if v not in ours]
        # A range of density contrast is drawn afterwards, unless the added terms bear on it.
        read = set(ancestors([*terms, *self.added]))
        free = [v for v in model.free_RVs if v in read and (v not in ours or v.name not in example)]
        follow = [
            v
            for v in (*model.free_RVs, *model.deterministics)
            if v in ours and set(free) & set(ancestors([v]))
        ]
        named = (v for name, v in model.named_vars.items() if name in example and v.owner)
        known = [v for v in named if v in ours and v in read and v not in follow]
        stand_ins = {v: pt.tensor(v.name, shape=example[v.name].shape[1:]) for v in known}
        cuts: dict[Tensor, Tensor] = stand_ins | {model["g"]: model.rvs_to_values[model["g"]]}

        shown = [*self.added, *follow]
        every = list(dict.fromkeys([*free, *terms, *shown]))
        twins = (
            dict(zip(every, graph_replace(every, cuts, strict=False), strict=True)) if every else {}
        )
        random = [v for v in (*free, *terms) if v in model.rvs_to_values]
        maps: dict[str, Any] = {
            "rvs_to_values": {twins[v]: model.rvs_to_values[v] for v in random},
            "rvs_to_transforms": {twins[v]: model.rvs_to_transforms[v] for v in random},
        }
        logs = transformed_conditional_logp([twins[v] for v in random], **maps) if random else []
        rest = [twins[v] for v in (*terms, *shown) if v not in random or v in shown]
        rest = replace_rvs_by_values(rest, **maps) if rest else []
        count = len(rest) - len(shown)

        used = set(ancestors([*logs, *rest]))
        inputs = [s for s in stand_ins.values() if s in used]
        self.needs = [str(s.name) for s in inputs]
        self._values = [model.rvs_to_values[v] for v in free]
        self._names = [str(v.name) for v in shown]
        self.dims = {str(v.name): model.named_vars_to_dims.get(v.name) for v in self.added}
        at = {s: pt.constant(example[str(s.name)][0], dtype=s.dtype) for s in inputs}
        self._scale(model, {v: twins[v] for v in free}, at)

        inputs += self._values
        self._prior, self._terms = (
            _vectorised(inputs, [sum((log.sum() for log in part), pt.constant(0.0))])
            for part in (logs[: len(free)], [*logs[len(free) :], *rest[:count]])
        )
        self._shown = _vectorised(inputs, rest[count:])

    def _scale(self, model: pm.Model, free: dict[Tensor, Tensor], at: dict[Tensor, Tensor]) -> None:
        """By draws of each prior. Any scale would be right, and a fitting one is quicker."""
        self._shapes, centres, scales = [], [np.zeros(0)], [np.zeros(0)]
        for variable, twin in free.items():
            transform = model.rvs_to_transforms[variable]
            value = transform.forward(twin, *twin.owner.inputs) if transform else twin
            (value,) = graph_replace([value], at, strict=False)
            try:
                draws = pm.draw(value, 100, random_seed=0, mode=_NUMPY)
            except NotImplementedError:  # as for pm.Flat
                raise NeedsWholeModel(f"its variable '{variable.name}' cannot be drawn") from None
            low, middle, high = np.quantile(draws.reshape(100, -1) * 1.0, [0.16, 0.5, 0.84], axis=0)
            self._shapes.append(draws.shape[1:])
            centres.append(middle)
            scales.append(np.where(high > low, (high - low) / 2, 1.0))
        self._centre, self._sd = np.concatenate(centres), np.concatenate(scales)
        self.size = len(self._centre)
        if self.size > _MOST_UNKNOWNS:
            raise NeedsWholeModel(f"it adds {self.size} unknowns, which is over {_MOST_UNKNOWNS}")

    def _arguments(self, known: Mapping[str, Array], own: Array) -> list[Array]:
        arguments, flat = [known[name] for name in self.needs], self._centre + self._sd * own
        for value, shape in zip(self._values, self._shapes, strict=True):
            rows, flat = np.split(flat, [int(np.prod(shape))], axis=1)
            rows = rows if value.dtype.startswith("float") else np.rint(rows)
            arguments.append(rows.astype(value.dtype).reshape(len(own), *shape))
        return arguments

    def log_density(self, known: Mapping[str, Array], own: Array) -> Array:
        """Of the added observations and potentials, and of the prior of its own unknowns."""
        arguments, logs = self._arguments(known, own), np.zeros(len(own))
        if self.size:
            logs += self._prior(*arguments)[0] + np.log(self._sd).sum()
        if (possible := logs > -np.inf).any():  # the others might be no index of an array
            logs[possible] += self._terms(*(rows[possible] for rows in arguments))[0]
        return logs

    def variables(self, known: Mapping[str, Array], own: Array) -> dict[str, Array]:
        """Rows of each added variable, and of those of ours that follow from its own unknowns."""
        rows = self._shown(*self._arguments(known, own))
        return {
            name: np.broadcast_to(v, (len(own), *v.shape[1:]))
            for name, v in zip(self._names, rows, strict=True)
        }


def _contents(model: pm.Model) -> set[tuple]:
    """All that the model's density rests on."""
    data = {(v, v.get_value().tobytes()) for v in model.data_vars if hasattr(v, "get_value")}
    random = {(v, model.rvs_to_values[v]) for v in model.basic_RVs}
    return data | random | {(v,) for v in model.potentials}


def _vectorised(inputs: Sequence[Tensor], outputs: list[Tensor]) -> Callable[..., list[Array]]:
    """Inputs and outputs gain a first axis, whose length is 1 in an output that is constant."""
    if not outputs:
        return lambda *_: []
    checks = in2out(local_check_parameter_to_ninf_switch)
    plain: Any = rewrite_graph(outputs, include=(), custom_rewrite=checks, clone=False)
    many = {v: pt.tensor(dtype=v.dtype, shape=(None, *v.type.shape)) for v in inputs}
    batched = [
        new if new.ndim > old.ndim else new[None]
        for old, new in zip(plain, vectorize_graph(plain, many), strict=True)
    ]
    function = pytensor.function([*many.values()], batched, mode=_NUMPY, on_unused_input="ignore")
    return np.errstate(all="ignore")(function)
