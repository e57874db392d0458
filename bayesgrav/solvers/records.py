"""A survey and a fit as plain data, from which they can be made again."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from .._json import as_attributes, from_attributes
from ..bodies.registry import restored
from ..problem.geology import Geology
from ..problem.observations import Observation
from ..problem.priors import Prior
from ..problem.problem import Problem
from ..survey.frame import Frame
from ..survey.geometry import Line
from ..survey.holes import Holes
from ..survey.projection import Projection
from ..survey.survey import Survey
from .fit import Fit

_COLUMNS = ("x", "y", "height", "g", "sigma", "terrain_per_density")
_FACTS = ("length_unit", "name", "notes", "dropped", "reduction_density", "meter")
_HOLE_WORDS = ("met", "names", "notes", "dropped")


def survey_record(survey: Survey) -> xr.Dataset:
    columns = {k: ("row", v) for k in _COLUMNS if (v := getattr(survey, k)) is not None}
    facts = {key: getattr(survey, key) for key in _FACTS}
    return xr.Dataset(columns, attrs=as_attributes(**facts, frame=asdict(survey.frame)))


def survey_from(record: Any) -> Survey:
    facts = from_attributes(record.attrs)
    columns = {name: array.values for name, array in record.data_vars.items()}
    frame = _frame_from(**facts.pop("frame", {}))  # which formats 1 and 2 lack
    return Survey(**columns, **facts, frame=frame)


def _frame_from(projection: Any = None, line: Any = None, x_is_northing: bool = False) -> Frame:
    if line:
        line = Line(np.array(line["origin"]), np.array(line["direction"]), line["length"])
    return Frame(projection and Projection(**projection), line, x_is_northing)


def problem_record(problem: Problem) -> dict[str, Any]:
    """It has every prior, so that a later change of the defaults leaves the problem as it was."""
    priors = {k: p.state() for k, p in problem.priors.items() if not problem.parameters[k].standard}
    return {
        "body": problem.body.name,
        "state": problem.body.state(),
        "count": problem.count,
        "trend": problem.trend,
        "noise": problem.noise,
        "priors": priors,
        "density_contrast": problem.contrast,
        "datum": problem.datum,
        "ground": [part.site.datum for part in problem.parts],
        "holes": problem.holes and asdict(problem.holes),
        "observations": [
            [own.name, own.state()] for own in problem.observations if own is not problem.drilling
        ],
        "terrain": problem.background.terrain,
        "error_scale": problem.background.error_scale,
        "suspects": getattr(problem.background.noise, "suspects", None),
    }


def problem_from(survey: Survey, record: Mapping[str, Any]) -> Problem:
    arguments = dict(record)
    arguments["body"] = restored(record["body"], arguments.pop("state", {}))
    arguments["priors"] = {name: Prior.restored(state) for name, state in record["priors"].items()}
    if holes := record.get("holes"):
        columns = {
            k: tuple(v) if k in _HOLE_WORDS else np.array(v, float) for k, v in holes.items()
        }
        arguments["holes"] = Holes(**columns)  # type: ignore[arg-type]
    arguments["observations"] = [Observation.restored(*o) for o in record.get("observations", ())]
    suspects = arguments.pop("suspects", None)
    arguments.pop("anchor", None)  # where an earlier sampler centred its coordinates
    # Before format 3, a fit's values counted depth from its datum.
    arguments["_ground"] = arguments.pop("ground", record.get("datum"))
    problem = Problem(survey, strict=False, **arguments)
    if isinstance(noise := problem.background.noise, Geology) and suspects is not None:
        noise.suspects = np.array(suspects, np.int64)  # which the draws of outliers count along
    return problem


def attach(tree: xr.DataTree, best: Fit) -> xr.DataTree:
    """Let a method's result carry its problem and MAP, so that it can be drawn by itself."""
    model = {"values": best.values, "trend": best.trend, "noise": best.noise, "score": best.score}
    if not best.problem.standalone:
        tree["survey"] = survey_record(best.problem.survey_as_given)
        tree.attrs |= as_attributes(problem=problem_record(best.problem), map=model)
    return tree


def attached(tree: xr.DataTree) -> Fit | None:
    if "survey" not in tree.children or "problem" not in tree.attrs:
        return None
    record, model = from_attributes({k: tree.attrs[k] for k in ("problem", "map")}).values()
    values, trend, noise = (np.array(model[key], float) for key in ("values", "trend", "noise"))
    return Fit(
        problem_from(survey_from(tree["survey"]), record), values, trend, noise, model["score"]
    )
