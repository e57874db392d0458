"""The posterior of a density section, as a DataTree."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._errors import InputError
from .._runtime import settings_from, small_matrices
from .._types import Array
from ..problem.results import attributed, without_constants
from ..problem.section import SectionProblem
from ..problem.trend import without_trend
from ..solvers.section import SectionFit
from .posterior import add_predictions, as_tree, background_draws, in_blocks
from .sampling import Sampling, converge
from .section_target import SectionTarget

if TYPE_CHECKING:
    import pymc as pm

ROWS, COLUMNS = 12, 64
"""The most that are sampled; a finer mesh is coarsened."""

MOST_DRAWS = 40_000
"""Of all chains together: each draw is a whole section in memory."""

_DEFAULTS = {"target_accept": 0.85, "retries": 1}
_HOPELESS = 1.1  # chains with such an R-hat are in different modes, and longer ones stay there
_STORED_SECTIONS = 50  # for each chain


def coarse_problem(problem: SectionProblem) -> SectionProblem:
    """The problem on the mesh that is sampled."""
    return replace(problem, mesh=problem.mesh.coarsened(problem.survey, ROWS, COLUMNS))


def prior_lengths(coarse: SectionProblem, given: tuple[float, float] | None) -> tuple[float, float]:
    """The prior's correlation lengths along x and z: by default, two of the sampled cells."""
    mesh = coarse.mesh
    lengths = given or (2 * mesh.width, 2 * mesh.thickness)
    if lengths[0] < 0.999 * mesh.width or lengths[1] < 0.999 * mesh.thickness:
        raise InputError(
            f"section.prior_length is under the sampled cells' size, {mesh.width:.4g} by "
            f"{mesh.thickness:.4g} {coarse.survey.length_unit}. Raise it, or use --crop."
        )
    return lengths


def section_sampling(settings: dict[str, Any]) -> Sampling:
    options = settings_from(Sampling, "sampler", _DEFAULTS | settings)
    if options.chains * options.draws > MOST_DRAWS:
        raise InputError(
            f"A section takes at most {MOST_DRAWS:,} draws over all chains. Lower --draws."
        )
    return options


def section_target(best: SectionFit, lengths: tuple[float, float] | None = None) -> SectionTarget:
    """The posterior, started from the deterministic section."""
    problem = coarse_problem(best.problem)
    nearest = (
        ((2 * np.arange(few) + 1) * many) // (2 * few)
        for few, many in zip(problem.mesh.shape, best.density.shape, strict=True)
    )
    return SectionTarget(problem, prior_lengths(problem, lengths), best.density[np.ix_(*nearest)])


def section_model(best: SectionFit, lengths: tuple[float, float] | None = None) -> "pm.Model":
    """The posterior as a plain ``pm.Model``: ``density``, ``line_mass``, ``centroid_depth``."""
    from .model import build

    return build(section_target(best, lengths))


@small_matrices()
def sample_section(
    best: SectionFit,
    *,
    lengths: tuple[float, float] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    predictive: bool = True,
    **settings: Any,
) -> xr.DataTree:
    """Sample the section's PyMC model; the settings are those of ``sample``.

    Besides ArviZ's groups, ``cells`` holds each cell's statistics and some whole sections.
    """
    options = section_sampling(settings)
    target, rng = section_target(best, lengths), np.random.default_rng(seed)
    problem, priors = target.problem, target.background.priors

    def describe(target: SectionTarget, points: Array) -> dict[str, Array]:
        states = in_blocks(target, points)
        density = np.concatenate([state.source.values[0] for state in states])
        named = problem.measures(density) | background_draws(problem.background, states)
        return without_constants(named, [k for k, p in priors.items() if p.is_fixed])

    for attempt in range(1, options.retries + 2):
        once = replace(options, retries=0)
        run = converge(target, describe, once, rng, threads, "the section", "diag")
        run = run._replace(attempts=attempt)
        if run.health.passes() or run.health.r_hat > _HOPELESS or attempt > options.retries:
            break
        options = _harder(options)
    d, points = run.target.arrays, run.chains.points.reshape(-1, target.size)
    u = (d["centre"] + points @ d["scale"].T)[:, : target.source_size]
    density = target.density(np, u, d)
    u[:, :-2] = rng.normal(size=u[:, :-2].shape)
    labelled = attributed(run.named, problem.parameters, problem.survey.length_unit)
    tree = as_tree(run, labelled, options)
    lengths = prior_lengths(problem, lengths)
    tree.attrs |= {"fit": "section", "length_x": lengths[0], "length_z": lengths[1]}
    tree["cells"] = _cells(problem, density, target.density(np, u, d), options.chains)
    if predictive:
        add_predictions(tree, run, lambda i: density[i].reshape(len(i), -1) @ problem.kernel.T, rng)
    return tree


def _harder(options: Sampling) -> Sampling:
    """Longer chains with smaller steps."""
    draws, tune = (
        min(3 * options.draws, MOST_DRAWS // options.chains),
        min(2 * options.tune, 100_000),
    )
    accept = min((1 + options.target_accept) / 2, 0.999)
    return replace(options, draws=draws, tune=tune, target_accept=accept)


def _cells(problem: SectionProblem, density: Array, unseen: Array, chains: int) -> xr.Dataset:
    """``unseen`` is drawn from the prior, given the inferred thresholds."""
    (low, high), mesh, dims = problem.bounds, problem.mesh, ("depth", "x")
    host = np.clip(0, low, high)
    anomalous = (density > (host + high) / 2) | (density < (host + low) / 2)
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
            "prior_only": (dims, as_wide & unmoved & (resolution < 1 / 3) & ~problem.is_known),
            "density": (("sample", *dims), density[stored].astype("f4"), unit),
        },
        {"depth": mesh.depth, "x": mesh.x},
    )


def _resolution(problem: SectionProblem, unseen: Array) -> Array:
    """The share of each cell's prior variance that a linear estimate from the data explains."""
    cells = (unseen - unseen.mean(axis=0)).reshape(len(unseen), -1) / len(unseen) ** 0.5
    basis = problem.background.basis / problem.errors[:, None]
    fields = without_trend(basis, cells @ problem.kernel.T / problem.errors)
    patterns, sizes, _ = np.linalg.svd(fields, full_matrices=False)
    explained = (sizes**2 / (sizes**2 + 1)) @ (patterns.T @ cells) ** 2
    return (explained / ((cells**2).sum(axis=0) + 1e-12)).reshape(problem.mesh.shape)
