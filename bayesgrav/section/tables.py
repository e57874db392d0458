"""A density section as a table, and its methods paragraph."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._numbers import significant
from ..analysis.findings import Findings, Result
from ..fields.sampling import in_words
from ..report.tables.table import Table
from .cells import section_result
from .density import THRESHOLD, sampled_problem, section_of


def section_tables(findings: Findings) -> list[Table]:
    return [Table("section", "", section_table(findings), "file")]


def section_table(findings: Findings) -> pd.DataFrame:
    """One row for each cell, at its centre; contrasts are in kg/m³.

    The posterior's columns are those of the sampled cell that holds the centre.
    """
    result, unit = section_result(findings), findings.survey.length_unit
    section = section_of(result.problem)
    mesh = section.mesh
    columns: dict[str, np.ndarray] = {f"x_{unit}": mesh.x, f"depth_{unit}": mesh.depth[:, None]}
    if findings.survey.height is not None:
        columns[f"height_{unit}"] = mesh.ground - mesh.depth[:, None]
    columns["density"] = result.best.density
    if section.known:
        columns["known"] = section.is_known
    if result.bayes is not None:
        cells = result.bayes["cells"].to_dataset().sel(x=mesh.x, depth=mesh.depth, method="nearest")
        columns |= {k: cells[k].values for k in ("mean", "sd", "probability", "prior_only")}
    return pd.DataFrame({k: np.broadcast_to(v, mesh.shape).ravel() for k, v in columns.items()})


def section_methods(result: Result) -> str:
    """What was run, in the words of a paper."""
    return " ".join([*_inversion(result), *_posterior(result)])


def _inversion(result: Result) -> Iterator[str]:
    best, problem, section = result.best, result.problem, section_of(result.problem)
    c = section.constraints
    mesh, (low, high) = section.mesh, section.bounds
    yield (
        f"The ground was divided into {mesh.columns} × {mesh.rows} infinite horizontal prisms of "
        f"{significant(mesh.width, 4)} by {significant(mesh.thickness, 4)} "
        f"{problem.survey.length_unit}, with density contrasts from {low:g} to {high:g} kg/m³."
    )
    if section.reference:
        yield f"Blocks of given contrast ({len(section.reference)}) formed a reference model."
    if section.known:
        yield f"Cells of known density ({section.is_known.sum()}) were held."
    details = {
        "flatness": " (ξx = {:g}, ξz = {:g})".format(*c.flatness),
        "smoothness": " (ξx = {:g}, ξz = {:g})".format(*c.smoothness),
        "compactness": f" (ε = {c.epsilon:g})" if c.epsilon else " (ε from the trade-off curve)",
    }
    yield (
        "The section was found by the Lagrangian method of Boulanger and Chouteau (2001), solved "
        f"by truncated SVD, with {', '.join(name + details.get(name, '') for name in c.names)} and "
        f"depth weighting (β = {c.beta:g})."
    )
    if best.trend.size:
        yield f"A {problem.background.trend} trend was estimated with it."
    yield (
        f"With a median error of {significant(np.median(section.errors), 2)} mGal, χ² was "
        f"{best.chi2:.0f} after {len(best.history) - 1} iterations, which "
        f"{'met' if best.converged else 'missed'} the target of {section.chi2_target:.0f}."
    )


def _posterior(result: Result) -> Iterator[str]:
    if result.bayes is None:
        return
    a, mesh, problem = (
        result.bayes.attrs,
        section_of(sampled_problem(result.problem)).mesh,
        result.problem,
    )
    unit = problem.survey.length_unit
    yield (
        f"For the posterior, on {mesh.columns} × {mesh.rows} cells, a cell passed smoothly from "
        "its reference contrast to a bound where a latent Gaussian field (unit variance, Gaussian "
        f"correlation over {significant(a['length_x'], 4)} by {significant(a['length_z'], 4)} "
        f"{unit}) passed a threshold, itself inferred under a normal prior of {THRESHOLD:g} ± 1."
    )
    yield f"The noise model was {problem.background.noise.name}."
    yield from in_words(result.bayes)
