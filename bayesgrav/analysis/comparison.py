"""Methods side by side."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._errors import InputError
from ..bayes.diagnostics import diagnostics
from ..problem.geology import GEOLOGY_SIGMA, OUTLIERS, TREND_TERMS
from ..problem.trend import TERM_NAMES
from ..solvers.fit import Fit
from .findings import Findings, correlation, flat, interval

_DIMS = ("chain", "draw")
BOOKKEEPING = (OUTLIERS.name, TREND_TERMS.name)
"""The parameters that only say which of a mixture's backgrounds a draw has."""


@dataclass(frozen=True, repr=False)
class Comparison:
    """``table`` has a row for each parameter; ``correlations`` a matrix for each ensemble."""

    table: pd.DataFrame
    correlations: dict[str, pd.DataFrame]

    def __repr__(self) -> str:
        return self.table.to_string(float_format="{:.6g}".format, na_rep="")

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:.6g}".format, na_rep="")


def compare(results: Mapping[str, Any]) -> Comparison:
    """One table of MAP fits and ensembles, such as ``{"VFSA": vfsa, "PyMC": bayes}``.

    A Markov chain gets its mean, sd, 95 % interval, R-hat and ESS; a VFSA ensemble only its mean
    and sd. With two ensembles, ``sd ratio`` is the second's sd over the first's. The terms of the
    background that are almost surely absent are left out.

    Parameters
    ----------
    results : mapping
        By label, what ``fit``, ``anneal`` or ``sample`` returned.

    Returns
    -------
    Comparison
        Its ``table`` has a row for each parameter, in that parameter's unit, and its
        ``correlations`` a matrix for each ensemble.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> problem = bg.Problem(survey, "sphere")
    >>> "z" in bg.compare({"MAP": bg.fit(problem)}).table.index
    True
    """
    columns: dict[str, pd.Series] = {}
    correlations: dict[str, pd.DataFrame] = {}
    units: dict[str, str] = {}
    for label, result in results.items():
        if isinstance(result, Fit):
            columns[label] = pd.Series(result.parameters)
            continue
        if "posterior" not in getattr(result, "children", ()):
            raise InputError(
                f"'{label}' is no result of fit, anneal or sample, and has no posterior."
            )
        draws = pd.DataFrame(flat(result))
        units |= {name: result["posterior"][name].attrs.get("units", "") for name in draws}
        correlations[label] = correlation(result)
        columns |= {f"{label} mean": draws.mean(), f"{label} sd": draws.std(ddof=0)}
        if result.attrs.get("method") != "vfsa":
            columns |= {f"{label} {key}": column for key, column in chain_table(result).items()}
    if len(correlations) == 2:
        first, second = (columns[f"{label} sd"] for label in correlations)
        columns["sd ratio"] = second / first.replace(0, np.nan)
    idle = _idle_among(results)
    names = (name for column in columns.values() for name in column.index)
    rows = [name for name in dict.fromkeys(names) if name not in idle]
    for label, matrix in correlations.items():
        kept = [name for name in matrix if name not in idle]
        correlations[label] = matrix.loc[kept, kept]
    table = pd.DataFrame({"unit": pd.Series(units, dtype=str)} | columns, index=rows)
    return Comparison(table.fillna({"unit": ""}).rename_axis("parameter"), correlations)


def idle_names(ends: Mapping[str, Sequence[float]]) -> set[str]:
    """Under a mixture, its bookkeeping and the terms whose 95 % interval (or MAP) is just 0."""
    if TREND_TERMS.name not in ends:
        return set()
    terms = (*TERM_NAMES, GEOLOGY_SIGMA.name)
    return {*BOOKKEEPING, *(name for name in terms if not any(ends.get(name, ())))}


def _idle_among(results: Mapping[str, Any]) -> set[str]:
    """Those that are idle in every posterior, or without one in every MAP."""
    best, sampled = [], []
    for result in results.values():
        if isinstance(result, Fit):
            best.append(idle_names({k: [value] for k, value in result.parameters.items()}))
        elif result.attrs.get("method") != "vfsa":
            draws = json.loads(result.attrs.get("constants", "{}")) | flat(result)
            ends = {k: interval(np.atleast_1d(rows).astype(float)) for k, rows in draws.items()}
            sampled.append(idle_names({k: [v["low"], v["high"]] for k, v in ends.items()}))
    each = sampled or best or [set[str]()]
    return set.intersection(*each) | {k for k in BOOKKEEPING if any(k in own for own in each)}


def to_arviz(results: Findings | Mapping[str, Any], fit: str | None = None) -> dict[str, Any]:
    """VFSA and the posterior, as ArviZ's plots of several models take them.

    ``results`` is a study, of which ``fit`` is taken, or trees by label as for ``compare``. Each
    comes back with the parameters that all share, evenly thinned or repeated to one shape, as in
    ``az.plot_dist(bg.to_arviz(study))`` and ``az.plot_forest(bg.to_arviz(study), combined=True)``.

    Parameters
    ----------
    results : Study or mapping
        A study, or trees by label.
    fit : str, optional
        The fit of a study. By default, the selected one.

    Returns
    -------
    dict
        A tree for each label.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> problem = bg.Problem(survey, "sphere")
    >>> annealed = bg.anneal(problem, seed=1, runs=2, temperatures=300)
    >>> list(bg.to_arviz({"VFSA": annealed}))
    ['VFSA']
    """
    if isinstance(results, Findings):
        result = results.result(fit)
        results = {"VFSA": result.vfsa, "PyMC": result.bayes}
    trees = {k: tree for k, tree in results.items() if "posterior" in getattr(tree, "children", ())}
    if not trees:
        raise InputError("There is no ensemble to hand over. Add vfsa or bayes to the methods.")
    each = {label: flat(tree) for label, tree in trees.items()}
    shared = [name for name in next(iter(each.values())) if all(name in d for d in each.values())]
    shape = max(tuple(tree["posterior"].sizes[dim] for dim in _DIMS) for tree in trees.values())
    coords = {dim: np.arange(size) for dim, size in zip(_DIMS, shape, strict=True)}

    def resized(draws: np.ndarray) -> tuple:
        picks = np.linspace(0, len(draws) - 1, shape[0] * shape[1]).round().astype(int)
        return _DIMS, draws[picks].reshape(shape)

    return {
        label: xr.DataTree.from_dict(
            {"posterior": xr.Dataset({name: resized(draws[name]) for name in shared}, coords)}
        )
        for label, draws in each.items()
    }


def chain_table(tree: Any) -> pd.DataFrame:
    """The 95 % interval (``low``, ``high``), ``r_hat`` and bulk ``ess`` of each scalar."""
    scalars = flat(tree)
    shape = [tree["posterior"].sizes[dim] for dim in _DIMS]
    draws = np.reshape(list(scalars.values()), (-1, *shape)).astype(float)
    low, high = np.quantile(draws, [0.025, 0.975], axis=(1, 2))
    r_hat, ess, _ = diagnostics(draws)
    return pd.DataFrame({"low": low, "high": high, "r_hat": r_hat, "ess": ess}, list(scalars))
