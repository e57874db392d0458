"""result.nc: a study as one netCDF tree. docs/formats.md describes the layout."""

import json
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._errors import InputError
from .._version import __version__
from ..analysis.findings import Findings, Result
from ..analysis.summary import plain
from ..problem.priors import Prior
from ..problem.problem import Problem
from ..solvers.polish import Fit
from ..solvers.solution import Solution
from ..survey.survey import Survey
from .section_storage import read_section, section_tree

FORMAT = 1
_LIBRARIES = ("numpy", "scipy", "numba", "pymc", "pytensor", "nutpie", "arviz", "xarray")
_COLUMNS = ("x", "y", "height", "g", "sigma")


def write(findings: Findings, path: Path) -> None:
    from .netcdf import write_tree

    survey = findings.survey
    versions = {"bayesgrav": __version__} | {name: version(name) for name in _LIBRARIES}
    tree = xr.DataTree()
    tree.attrs = {"bayesgrav_format": FORMAT, "seed": findings.settings["seed"]}
    tree.attrs |= as_json(settings=findings.settings, summary=findings.summary, versions=versions)
    tree["survey"] = xr.Dataset(
        {k: ("row", v) for k in _COLUMNS if (v := getattr(survey, k)) is not None},
        attrs=as_json(
            **{k: getattr(survey, k) for k in ("length_unit", "name", "notes", "dropped")}
        ),
    )
    for name, result in findings.fits.items():
        tree[f"fits/{name}"] = _result_tree(result)
    if findings.section:
        tree["fits/section"] = section_tree(findings.section)
    write_tree(tree, path)


def is_result(path: Path) -> bool:
    if path.suffix.lower() != ".nc":
        return False
    import h5py

    try:
        with h5py.File(path) as file:
            return "bayesgrav_format" in file.attrs
    except OSError:
        return path.name == "result.nc"


def read(path: Path) -> Findings:
    if not path.is_file():
        raise InputError(
            f"There is no file {path}. Give the result.nc that `bayesgrav invert` wrote."
        )
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            _check_format(path, tree.attrs.get("bayesgrav_format"))
            return _findings(tree.load())
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged, or is no result of bayesgrav ({type(error).__name__}). "
            "Copy it again, or run the inversion again."
        ) from None


def _check_format(path: Path, found: Any) -> None:
    if found is None:
        raise InputError(
            f"{path} is no result of bayesgrav. To fit it as a survey, use `bayesgrav invert`."
        )
    if found > FORMAT:
        raise InputError(
            f"{path} was written by a newer bayesgrav (format {found}; this one reads up to "
            f"{FORMAT}). Upgrade bayesgrav to open it."
        )


def _findings(tree: Any) -> Findings:
    columns = {name: array.values for name, array in tree["survey"].data_vars.items()}
    survey = Survey(**columns, **from_json(tree["survey"].attrs))
    settings, summary = (json.loads(tree.attrs[key]) for key in ("settings", "summary"))
    names = [name for name in summary["fits"] if name != "section"]
    fits = {name: _result(survey, tree["fits"][name]) for name in names}
    section = read_section(survey, tree["fits/section"]) if "section" in summary["fits"] else None
    return Findings(survey, settings, fits, summary, section)


def as_json(**values: Any) -> dict[str, str]:
    return {key: json.dumps(plain(value)) for key, value in values.items()}


def from_json(attrs: dict[Any, str]) -> dict[str, Any]:
    return {key: json.loads(text) for key, text in attrs.items()}


def _result_tree(result: Result) -> xr.DataTree:
    problem, best = result.problem, result.best
    tree = xr.DataTree()
    # Every prior is stored, so that a later change of the defaults leaves this fit as it was.
    tree.attrs = as_json(
        body=problem.body.name,
        count=problem.count,
        trend=problem.trend,
        noise=problem.noise,
        priors={name: asdict(prior) for name, prior in problem.priors.items()},
        density_contrast=problem.contrast,
        datum=problem.datum,
    )
    tree["map"] = xr.Dataset(
        {
            "values": (("parameter", "body"), best.values),
            "trend": ("term", best.trend),
            "noise": ("slot", best.noise),
        },
        attrs={"score": best.score},
    )
    if best.solution:
        fields = {key: value for key, value in vars(best.solution).items() if key != "history"}
        tree["solver"] = _table(best.solution.history).assign_attrs(as_json(**fields))
    if result.equivalents is not None:
        tree["equivalents"] = _table(result.equivalents)
    for method in ("vfsa", "bayes"):
        if (draws := getattr(result, method)) is not None:
            tree[method] = draws
    return tree


def _table(frame: pd.DataFrame) -> xr.Dataset:
    index = frame.index.name or "index"
    return xr.Dataset(
        {k: (index, np.array(frame[k].tolist())) for k in frame}, {index: frame.index.values}
    )


def _result(survey: Survey, tree: Any) -> Result:
    spec = from_json(tree.attrs)
    spec["priors"] = {
        k: Prior(**p | {"table": tuple(p["table"])}) for k, p in spec["priors"].items()
    }
    stored, solution = tree["map"], None
    if "solver" in tree:
        history = tree["solver"].to_dataset().to_dataframe()
        solution = Solution(**from_json(tree["solver"].attrs), history=history)
    arrays = (stored[key].values for key in ("values", "trend", "noise"))
    best = Fit(Problem(survey, **spec), *arrays, float(stored.attrs["score"]), solution)  # type: ignore[call-arg]
    result = Result(best, *(tree[k].copy() if k in tree else None for k in ("vfsa", "bayes")))
    if "equivalents" in tree:
        result.equivalents = tree["equivalents"].to_dataset().to_dataframe()
    return result
