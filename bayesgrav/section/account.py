"""A density section's part of summary.json: its numbers, warnings and answer."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from .._numbers import significant
from ..analysis.findings import Result
from ..analysis.rounding import quote
from ..bodies.trough import Trough
from ..problem.priors import Prior
from ..problem.problem import Problem, TooFewStations
from ..problem.trend import without_trend
from ..solvers.fit import Fit
from ..solvers.search import search
from .defaults import baseline
from .density import DATUM, DENSITY, sampled_problem, section_of
from .mesh import Mesh

_FILL = (-2000.0, 1000.0)  # the contrast that fill may have, in kg/m³
_CLOSE = 12.0  # the misfit, in percent, that one trough leaves of an irregular basin


def complete_entry(result: Result, entry: dict[str, Any]) -> None:
    best, section = result.best, section_of(result.problem)
    bounds = Prior(*section.bounds, given=section.bounds_given, label="bounded")
    entry["units"][DENSITY.name] = DENSITY.unit
    entry["priors"][DENSITY.name] |= {"given": bounds.given, "description": str(bounds)}
    entry["map"] |= {
        "chi2": best.chi2,
        "chi2_target": section.chi2_target,
        "converged": best.converged,
        "iterations": len(best.history) - 1,
        "constraints": asdict(section.constraints) | {"epsilon": best.history[-1, 1]},
        "mesh": _mesh(section.mesh),
    }
    if bayes := result.bayes:
        entry["bayes"] |= {
            "mesh": _mesh(section_of(sampled_problem(result.problem)).mesh),
            "prior_length": [bayes.attrs["length_x"], bayes.attrs["length_z"]],
            "prior_only_share": _prior_only(result),
        }


def _mesh(mesh: Mesh) -> dict[str, float]:
    sizes = {"cell_width": mesh.width, "cell_height": mesh.thickness}
    return {"columns": mesh.columns, "rows": mesh.rows, **sizes}


def _prior_only(result: Result) -> float:
    return float(np.asarray(result.bayes["cells/prior_only"]).mean()) if result.bayes else 0.0


def _is_silent(best: Fit) -> bool:
    """Whether the trend alone fits the data about as well as their errors allow."""
    problem, section = best.problem, section_of(best.problem)
    count = len(section.errors)
    basis = problem.background.basis / section.errors[:, None]
    rest = without_trend(basis, problem.survey.g / section.errors)
    return bool(rest @ rest < count + 3 * (2 * count) ** 0.5)


def warnings(result: Result) -> Iterator[tuple[str, str]]:
    best, problem, section = result.best, result.problem, section_of(result.problem)
    if _is_silent(best):
        yield (
            "no-anomaly",
            "No anomaly stands out: the data lie within their errors without any contrast. Do not "
            "use this section. Check the columns with `bayesgrav inspect`, and --sigma.",
        )
        return
    if not best.converged:
        yield (
            "not-converged",
            f"The section did not reach its χ² target: {best.chi2:.0f} after "
            f"{len(best.history) - 1} iterations, where {section.chi2_target:.0f} was wanted. "
            "Check the sign and size of --range density, --sigma and --trend, or raise "
            "section.iterations.",
        )
    if best.chi2 > 4 * section.chi2_target:
        yield (
            "poor-fit",
            f"The section misses the data by {(best.chi2 / len(section.errors)) ** 0.5:.1f} times "
            "their errors, so it is no picture of the ground. Widen --range density, or raise "
            "--sigma if the stated errors leave something out.",
        )
    yield from _edges(best)
    yield from _may_be_fill(problem)
    drift = np.abs(problem.background.basis @ (best.trend - baseline(problem))).max()
    if drift > 0.1 * np.ptp(problem.survey.g):
        yield (
            "unresolved",
            f"To fit the data, the section moved the trend by {significant(drift, 2)} mGal from "
            "their quiet level, and balanced that with mass, so line_mass is poorly known. Allow "
            "both signs in --range density, set section.padding, or fix the level with --range "
            "trend_0.",
        )
    if (share := _prior_only(result)) > 0.5:
        yield (
            "unresolved",
            f"In {100 * share:.0f} % of the section the posterior is only the prior, and line_mass "
            "and centroid_depth include those cells. Lower section.depth or section.padding.",
        )


def _edges(best: Fit) -> Iterator[tuple[str, str]]:
    size = np.abs(best.density - section_of(best.problem).start)
    edges = {"left": size[:, 0], "right": size[:, -1], "bottom": size[-1]}
    if reached := [name for name, cells in edges.items() if cells.mean() > 0.2 * size.max()]:
        yield (
            "at-range-edge",
            f"The contrast reaches the edge of the section ({', '.join(reached)}), so the mesh and "
            "not the data bounds it. Raise section.depth or section.padding, and check the sign of "
            "--range density.",
        )


def _may_be_fill(problem: Problem) -> Iterator[tuple[str, str]]:
    """The section itself cannot tell, as it buries such fill. So a trough of fill is fitted too."""
    trend = "linear" if problem.trend in ("linear", "quadratic") else "constant"
    try:
        fill = search(Problem(problem.survey, Trough(), {"density": _FILL}, trend=trend))
    except TooFewStations:
        return
    found, section = fill.parameters, section_of(problem)
    fits = np.sum((fill.residual / section.errors) ** 2) < section.chi2_target
    is_wide = found["area"] > found["bottom"] ** 2
    # A skin that is thin and dense enough imitates any buried body.
    is_skin = found["bottom"] < problem.background.scales.spacing / 2
    is_skin |= not 0.99 * _FILL[0] < found["density"] < 0.99 * _FILL[1]
    if (fits or fill.misfit_percent < _CLOSE) and is_wide and not is_skin:
        yield (
            "may-be-fill",
            "Fill that reaches the ground explains these data too. A section rounds such fill off "
            "and puts its centroid too deep. If this is a basin or a valley, use --body basin with "
            "the fill's --density-contrast.",
        )


def headline(entry: Mapping[str, Any]) -> list[tuple[str, str]]:
    found, units, mesh = (
        entry.get("bayes", entry["map"])["parameters"],
        entry["units"],
        entry["map"]["mesh"],
    )
    mass, depth = (quote(found[k], units[k]) for k in ("line_mass", "centroid_depth"))
    return [
        ("Body", f"A density section of {mesh['columns']} × {mesh['rows']} cells"),
        ("Depth", f"{depth} to the centroid"),
        ("Size", f"{mass} of net mass"),
    ]


def sentences(result: Result, entry: Mapping[str, Any]) -> list[str]:
    best, units = result.best, entry["units"]
    if _is_silent(best):
        return ["No anomaly stands out of the noise, so the density section shows nothing."]
    rows, columns = best.density.shape
    found = entry.get("bayes", entry["map"])["parameters"]
    said = [
        f"A density section of {columns} × {rows} cells "
        f"{'fits' if best.converged else 'does not fit'} the data to their errors "
        f"(χ² = {best.chi2:.0f}, target {section_of(best.problem).chi2_target:.0f}), with "
        f"contrasts from {best.density.min():.0f} to {best.density.max():.0f} kg/m³."
    ]
    if result.bayes or best.density.any():
        mass, depth = (quote(found[k], units[k]) for k in ("line_mass", "centroid_depth"))
        said.append(
            f"{'In its posterior, the' if result.bayes else 'Its'} net mass per unit length is "
            f"{mass}, and the centroid lies at depth {depth}."
        )
    if (share := _prior_only(result)) >= 0.01:
        said.append(f"In {100 * share:.0f} % of the cells the posterior is only the prior.")
    return [*said, DATUM]
