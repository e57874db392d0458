"""result.nc: a study as one netCDF tree. docs/formats.md describes the layout."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._errors import InputError
from ..._json import as_attributes, from_attributes
from ..._version import __version__
from ...analysis.findings import Findings, Result
from ...bayes.draws import Evidence
from ...bodies.registry import known_sources
from ...solvers.fit import Fit
from ...solvers.records import problem_from, problem_record, survey_from, survey_record
from ...solvers.solution import Solution
from ...survey.survey import Survey

FORMAT = 3
_LIBRARIES = ("numpy", "scipy", "numba", "pymc", "pytensor", "nutpie", "arviz", "xarray")


def write(findings: Findings, path: Path) -> None:
    from .netcdf import write_tree

    versions = {"bayesgrav": __version__} | {name: version(name) for name in _LIBRARIES}
    tree = xr.DataTree()
    tree.attrs = {"bayesgrav_format": FORMAT, "seed": findings.settings["seed"]}
    tree.attrs |= as_attributes(
        settings=findings.settings, summary=findings.summary, versions=versions
    )
    tree["survey"] = survey_record(findings.survey)
    _adopt(tree, "fits", _holding({k: _result_tree(r) for k, r in findings.results.items()}))
    write_tree(tree, path)


def is_result(path: Path) -> bool:
    if path.suffix.lower() != ".nc":
        return False
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream) as file:
            return "bayesgrav_format" in file.attrs
    except OSError:
        return path.name == "result.nc"


def read(path: Path) -> Findings:
    from .netcdf import read_tree

    if not path.is_file():
        raise InputError(
            f"There is no file {path}. Give the result.nc that `bayesgrav invert` wrote."
        )
    try:
        return from_tree(read_tree(path), str(path))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged, or is no result of bayesgrav ({type(error).__name__}). "
            "Copy it again, or run the inversion again."
        ) from None


def from_tree(tree: Any, label: str) -> Findings:
    if (found := tree.attrs.get("bayesgrav_format")) is None:
        raise InputError(
            f"{label} is no result of bayesgrav. To fit it as a survey, use `bayesgrav invert`."
        )
    if found > FORMAT:
        raise InputError(
            f"{label} was written by a newer bayesgrav (format {found}; this one reads up to "
            f"{FORMAT}). Upgrade bayesgrav to open it."
        )
    survey = survey_from(tree["survey"])
    settings, summary = (json.loads(tree.attrs[key]) for key in ("settings", "summary"))
    results = {name: _result(survey, tree["fits"][name]) for name in summary["fits"]}
    for name, entry in summary["fits"].items() if found == 1 else ():
        if "probability" in entry:
            results[name].share = entry["probability"]
            results[name].evidence = Evidence(entry["log_evidence"], entry["log_evidence_error"])
    return Findings(survey, settings, results, summary)


def _result_tree(result: Result) -> xr.DataTree:
    best, tree = result.best, xr.DataTree()
    weight = {"evidence": result.evidence, "share": result.share}
    tree.attrs = as_attributes(**problem_record(result.problem), **weight)
    model = {
        "values": ("value", best.values),
        "trend": ("term", best.trend),
        "noise": ("slot", best.noise),
    }
    if solution := best.solution:
        fields = {k: v for k, v in vars(solution).items() if k not in ("history", "details")}
        arrays = {k: v for k, v in solution.details.items() if np.ndim(v)}
        fields["details"] = {k: v for k, v in solution.details.items() if k not in arrays}
        tree["solver"] = _table(solution.history).assign_attrs(as_attributes(**fields))
        model |= {k: ([f"{k}_{i}" for i in range(v.ndim)], v) for k, v in arrays.items()}  # type: ignore[misc]
    tree["map"] = xr.Dataset(model, attrs={"score": float(best.score)})
    if result.equivalents is not None:
        tree["equivalents"] = _table(result.equivalents)
    for method in ("vfsa", "bayes"):
        if (draws := getattr(result, method)) is not None:
            _adopt(tree, method, draws.copy())
    for number, other in enumerate(result.others, 1):
        tree[f"others/{number}"] = _result_tree(other)
    return tree


def _holding(children: dict[str, xr.DataTree]) -> xr.DataTree:
    tree = xr.DataTree()
    tree.children = children
    return tree


def _adopt(tree: xr.DataTree, name: str, child: xr.DataTree) -> None:
    """Set by its name, a child would be copied whole at every level."""
    tree.children = {**tree.children, name: child}


def _table(frame: pd.DataFrame) -> xr.Dataset:
    index = frame.index.name or "index"
    return xr.Dataset(
        {k: (index, np.array(frame[k].tolist())) for k in frame}, {index: frame.index.values}
    )


def _result(survey: Survey, node: Any) -> Result:
    record = from_attributes(node.attrs)
    evidence, share = record.pop("evidence", None), record.pop("share", 0.0)
    if "body" in record:
        best = _fit(survey, record, node)
    else:  # in format 1, a standalone source had a layout of its own
        best = known_sources()[node.name].upgraded(survey, node)  # type: ignore[attr-defined]
    result = Result(best, evidence=evidence and Evidence(*evidence), share=share)
    result.vfsa, result.bayes = (node[k].copy() if k in node else None for k in ("vfsa", "bayes"))
    if "equivalents" in node:
        result.equivalents = node["equivalents"].to_dataset().to_dataframe()
    if "others" in node:
        result.others = [_result(survey, other) for other in node["others"].children.values()]
    return result


def _fit(survey: Survey, record: dict[str, Any], node: Any) -> Fit:
    arrays = {name: array.values for name, array in node["map"].data_vars.items()}
    values = arrays.pop("values").T.ravel()  # in format 1 they were (parameter, body)
    trend, noise, solution = arrays.pop("trend"), arrays.pop("noise"), None
    if "solver" in node:
        fields = from_attributes(node["solver"].attrs)
        fields["details"] = fields.get("details", {}) | arrays
        solution = Solution(**fields, history=node["solver"].to_dataset().to_dataframe())
    score = float(node["map"].attrs["score"])
    return Fit(problem_from(survey, record), values, trend, noise, score, solution)
