"""A density section as a group of result.nc."""

import json
from dataclasses import asdict
from typing import Any

import xarray as xr

from ..analysis.section_result import SectionResult
from ..analysis.summary import plain
from ..problem.background import Background
from ..problem.priors import Prior
from ..problem.section import SectionProblem
from ..problem.section_mesh import Mesh
from ..solvers.section import Constraints, SectionFit
from ..survey.survey import Survey


def section_tree(result: SectionResult) -> xr.DataTree:
    """Whatever was assumed is stored too, so that new defaults leave this section as it was."""
    best, problem, mesh = result.best, result.problem, result.problem.mesh
    background, cells = problem.background, ("depth", "x")
    spec = {
        "trend": background.trend,
        "noise": background.noise.name,
        "priors": {name: asdict(prior) for name, prior in background.priors.items()},
        "mesh": [mesh.left, mesh.width, mesh.thickness, mesh.rows],
        "constraints": asdict(best.constraints),
        **{k: getattr(problem, k) for k in ("bounds", "bounds_given", "reference", "known")},
    }
    tree = xr.DataTree()
    tree.attrs = {key: json.dumps(plain(value)) for key, value in spec.items()}
    tree["map"] = xr.Dataset(
        {
            "density": (cells, best.density, {"units": "kg/m³"}),
            "weighting": (cells, best.weighting, {"units": "kg/m³"}),
            "ground": ("x", mesh.ground),
            "errors": ("sorted_station", problem.errors, {"units": "mGal"}),
            "trend": ("term", best.trend),
            "history": (("iteration", "measure"), best.history),
        },
        {"depth": mesh.depth, "x": mesh.x, "measure": ["chi2", "epsilon"]},
    )
    if result.bayes is not None:
        tree["bayes"] = result.bayes
    return tree


def read_section(survey: Survey, tree: Any) -> SectionResult:
    spec = {key: json.loads(text) for key, text in tree.attrs.items()}
    stored = {name: array.values for name, array in tree["map"].data_vars.items()}
    priors = {name: Prior(**_frozen(prior)) for name, prior in spec["priors"].items()}
    left, width, thickness, rows = spec["mesh"]
    problem = SectionProblem(
        Background(survey, spec["trend"], spec["noise"], {}, priors),
        Mesh(left, width, thickness, rows, stored.pop("ground")),
        errors=stored.pop("errors"),
        **{k: _frozen(spec[k]) for k in ("bounds", "bounds_given", "reference", "known")},
    )
    best = SectionFit(problem, Constraints(**_frozen(spec["constraints"])), **stored)
    return SectionResult(best, tree["bayes"].copy() if "bayes" in tree else None)


def _frozen(value: Any) -> Any:
    """JSON's lists as the tuples that they were."""
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
