"""A density section's part of summary.json: its numbers, warnings and answer."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from ..problem.priors import Prior
from ..problem.results import unit_of
from ..problem.section import DENSITY
from ..problem.section_defaults import baseline
from ..problem.section_mesh import Mesh
from ..problem.trend import without_trend
from ..solvers.section import SectionFit
from .answer import quote
from .checks import Warning, not_converged
from .findings import correlation, flat, interval
from .section_result import SectionResult

DATUM = "Depth in the section is measured from the ground above each cell."


def section_entry(result: SectionResult) -> dict[str, Any]:
    problem, best = result.problem, result.best
    parameters, unit = problem.parameters | {"density": DENSITY}, problem.survey.length_unit
    bounds = Prior(*problem.bounds, given=problem.bounds_given, label="bounded")
    epsilon = best.history[-1, 1]
    entry: dict[str, Any] = {
        "units": {name: unit_of(parameter, unit) for name, parameter in parameters.items()},
        "priors": {
            name: {"low": p.low, "high": p.high, "given": p.given, "description": str(p)}
            for name, p in ({"density": bounds} | problem.background.priors).items()
        },
        "map": {
            "parameters": {name: {"value": value} for name, value in best.parameters.items()},
            "chi2": best.chi2,
            "chi2_target": problem.target,
            "converged": best.converged,
            "misfit_percent": best.misfit_percent,
            "rms": np.sqrt(np.mean(best.residual**2)),
            "iterations": len(best.history) - 1,
            "constraints": asdict(best.constraints) | {"epsilon": epsilon},
            "mesh": _mesh(problem.mesh),
        },
    }
    if bayes := result.bayes:
        entry["bayes"] = {
            "parameters": {name: interval(draws) for name, draws in flat(bayes).items()},
            "correlation": correlation(bayes).to_dict(),
            "converged": bool(bayes.attrs["converged"]),
            **{k: bayes.attrs[k] for k in ("r_hat", "ess", "divergences", "attempts")},
            "mesh": _mesh(result.sampled_mesh),
            "prior_length": [bayes.attrs["length_x"], bayes.attrs["length_z"]],
            "prior_only_share": _prior_only(result),
        }
    return entry


def _mesh(mesh: Mesh) -> dict[str, float]:
    sizes = {"cell_width": mesh.width, "cell_height": mesh.thickness}
    return {"columns": mesh.columns, "rows": mesh.rows, **sizes}


def _prior_only(result: SectionResult) -> float:
    return float(np.asarray(result.bayes["cells/prior_only"]).mean()) if result.bayes else 0.0


def _is_silent(best: SectionFit) -> bool:
    """Whether the trend alone fits the data about as well as their errors allow."""
    problem, count = best.problem, len(best.problem.errors)
    basis = problem.background.basis / problem.errors[:, None]
    rest = without_trend(basis, problem.survey.g / problem.errors)
    return bool(rest @ rest < count + 3 * (2 * count) ** 0.5)


def section_warnings(result: SectionResult) -> Iterator[Warning]:
    best, problem = result.best, result.problem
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
            f"{len(best.history) - 1} iterations, where {problem.target:.0f} was wanted. Check the "
            "sign and size of --range density, --sigma and --trend, or raise section.iterations.",
        )
    if best.chi2 > 4 * problem.target:
        yield (
            "poor-fit",
            f"The section misses the data by {(best.chi2 / len(problem.errors)) ** 0.5:.1f} times "
            "their errors, so it is no picture of the ground. Widen --range density, or raise "
            "--sigma if the stated errors leave something out.",
        )
    yield from not_converged("the section", result.bayes)
    yield from _edges(best)
    drift = np.abs(problem.background.basis @ (best.trend - baseline(problem))).max()
    if drift > 0.1 * np.ptp(problem.survey.g):
        yield (
            "unresolved",
            f"To fit the data, the section moved the trend by {drift:.2g} mGal from their quiet "
            "level, and balanced that with mass, so line_mass is poorly known. Allow both signs in "
            "--range density, set section.padding, or fix the level with --range trend_0.",
        )
    if (share := _prior_only(result)) > 0.5:
        yield (
            "unresolved",
            f"In {100 * share:.0f} % of the section the posterior is only the prior, and line_mass "
            "and centroid_depth include those cells. Lower section.depth or section.padding.",
        )


def _edges(best: SectionFit) -> Iterator[Warning]:
    size = np.abs(best.density - best.problem.start)
    edges = {"left": size[:, 0], "right": size[:, -1], "bottom": size[-1]}
    if reached := [name for name, cells in edges.items() if cells.mean() > 0.2 * size.max()]:
        yield (
            "at-range-edge",
            f"The contrast reaches the edge of the section ({', '.join(reached)}), so the mesh and "
            "not the data bounds it. Raise section.depth or section.padding, and check the sign of "
            "--range density.",
        )


def section_answer(result: SectionResult, entry: dict[str, Any]) -> list[str]:
    best, units = result.best, entry["units"]
    if _is_silent(best):
        return ["No anomaly stands out of the noise, so the density section shows nothing."]
    rows, columns = best.density.shape
    found = entry.get("bayes", entry["map"])["parameters"]
    sentences = [
        f"A density section of {columns} × {rows} cells "
        f"{'fits' if best.converged else 'does not fit'} the data to their errors "
        f"(χ² = {best.chi2:.0f}, target {best.problem.target:.0f}), with contrasts from "
        f"{best.density.min():.0f} to {best.density.max():.0f} kg/m³."
    ]
    if result.bayes or best.density.any():
        mass, depth = (quote(found[k], units[k]) for k in ("line_mass", "centroid_depth"))
        sentences.append(
            f"{'In its posterior, the' if result.bayes else 'Its'} net mass per unit length is "
            f"{mass}, and the centroid lies at depth {depth}."
        )
    if (share := _prior_only(result)) >= 0.01:
        sentences.append(f"In {100 * share:.0f} % of the cells the posterior is only the prior.")
    return [*sentences, DATUM]
