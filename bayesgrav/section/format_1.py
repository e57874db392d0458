"""A section as format 1 of result.nc held it."""

import json
from typing import Any

from ..problem.priors import Prior
from ..problem.problem import Problem
from ..solvers.fit import Fit
from ..survey.survey import Survey
from .density import Cells
from .solver import as_fit


def upgraded(kind: type[Cells], survey: Survey, node: Any) -> Fit:
    state = {key: json.loads(text) for key, text in node.attrs.items()}
    arrays = {name: array.values for name, array in node["map"].data_vars.items()}
    trend, noise, priors = (state.pop(key) for key in ("trend", "noise", "priors"))
    mesh = dict(zip(("left", "width", "thickness", "rows"), state["mesh"], strict=True))
    state |= {"mesh": mesh | {"ground": arrays.pop("ground")}, "errors": arrays.pop("errors")}
    if "bayes" in node:
        state["lengths"] = [float(node["bayes"].attrs[key]) for key in ("length_x", "length_z")]
    priors = {name: Prior.restored(prior) for name, prior in priors.items()}
    problem = Problem(survey, kind.restored(state), trend=trend, noise=noise, priors=priors)
    return as_fit(problem, **arrays)
