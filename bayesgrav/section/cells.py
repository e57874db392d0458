"""What a section's posterior says of each cell."""

import numpy as np
import xarray as xr

from .._errors import InputError
from .._types import Array
from ..analysis.findings import Findings, Result
from ..bayes.draws import Draws
from ..problem.problem import Problem
from ..problem.trend import without_trend
from .density import NAME, kernel_of, section_of

_STORED_SECTIONS = 50  # for each chain


def section_result(findings: Findings) -> Result:
    if NAME not in findings.results:
        raise InputError("This study holds no density section. Add section to --body.")
    return findings.results[NAME]


def add_cells(tree: xr.DataTree, problem: Problem, draws: Draws, rng: np.random.Generator) -> None:
    """The group ``cells`` holds each cell's statistics and some whole sections."""
    section, point = section_of(problem), draws.point.copy()
    point[:, :-2] = rng.normal(size=point[:, :-2].shape)
    seen, unseen = (
        v.reshape(-1, *section.mesh.shape) for v in (draws.values, problem.values(point))
    )
    tree.attrs |= dict(zip(("length_x", "length_z"), section.lengths or (), strict=True))
    tree["cells"] = _cells(problem, seen, unseen, tree.attrs["chains"])


def _cells(problem: Problem, density: Array, unseen: Array, chains: int) -> xr.Dataset:
    """``unseen`` is drawn from the prior, given the inferred thresholds."""
    section = section_of(problem)
    mesh, dims, anomalous = section.mesh, ("depth", "x"), section.is_anomalous(density)
    mean, sd, prior_sd = density.mean(axis=0), density.std(axis=0), unseen.std(axis=0)
    as_wide = (prior_sd < 1.5 * sd) & (sd < 1.5 * prior_sd)
    unmoved = np.abs(mean - unseen.mean(axis=0)) < 0.5 * prior_sd
    resolution = _resolution(problem, unseen[:: -(-len(unseen) // 4000)])
    stored = np.linspace(0, len(density) - 1, chains * _STORED_SECTIONS).astype(int)
    unit = {"units": "kg/m³"}
    return xr.Dataset(
        {
            "mean": (dims, mean, unit),
            "sd": (dims, sd, unit),
            "prior_sd": (dims, prior_sd, unit),
            "probability": (dims, anomalous.mean(axis=0)),
            "resolution": (dims, resolution),
            "prior_only": (dims, as_wide & unmoved & (resolution < 1 / 3) & ~section.is_known),
            "density": (("sample", *dims), density[stored].astype("f4"), unit),
        },
        {"depth": mesh.depth, "x": mesh.x},
    )


def _resolution(problem: Problem, unseen: Array) -> Array:
    """The share of each cell's prior variance that a linear estimate from the data explains."""
    section = section_of(problem)
    cells = (unseen - unseen.mean(axis=0)).reshape(len(unseen), -1) / len(unseen) ** 0.5
    basis = problem.background.basis / section.errors[:, None]
    fields = without_trend(basis, cells @ kernel_of(problem).T / section.errors)
    patterns, sizes, _ = np.linalg.svd(fields, full_matrices=False)
    explained = (sizes**2 / (sizes**2 + 1)) @ (patterns.T @ cells) ** 2
    return (explained / ((cells**2).sum(axis=0) + 1e-12)).reshape(section.mesh.shape)
