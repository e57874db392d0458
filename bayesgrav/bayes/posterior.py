"""The posterior of a problem, as a DataTree."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from math import lgamma
from typing import Any

import numpy as np
import xarray as xr

from .._runtime import settings_from, small_matrices
from .._types import Array
from ..problem.background import Background
from ..problem.problem import Problem
from ..solvers.polish import Fit
from ..solvers.search import fit
from .coordinates import BodyTarget
from .evidence import log_evidence
from .sampling import Run, Sampling, converge
from .target import State, Target

_STORED = 1_000_000  # values in each group that has one for every draw and station


@small_matrices()
def sample(
    problem: Problem,
    *,
    seed: int | None = None,
    best: Fit | None = None,
    threads: int | None = None,
    predictive: bool = True,
    **settings: Any,
) -> xr.DataTree:
    """Sample the problem's PyMC model with nutpie, starting around the MAP ``best``.

    The settings are ``chains=4``, ``draws=1000``, ``tune=400``, ``target_accept=0.92`` and
    ``retries=3``. The result's attributes hold ``r_hat``, ``ess``, ``divergences``, ``converged``,
    ``log_evidence`` and ``log_evidence_error``. Unless ``predictive`` is false it has the groups
    ``posterior_predictive`` and ``log_likelihood``, thinned beyond a million values.
    """
    options, rng = settings_from(Sampling, "sampler", settings), np.random.default_rng(seed)
    best = best or fit(problem)
    orders = []

    def describe(target: BodyTarget, points: Array) -> dict[str, Array]:
        states = in_blocks(target, points)
        values = np.concatenate([np.stack(state.source.values, axis=-2) for state in states])
        values, order = problem.relabelled(values, best.values)
        orders.append(order)
        named = problem.named(values, rng) | background_draws(problem.background, states)
        return {name: values for name, (values, _) in problem.labelled(named).items()}

    run = converge(BodyTarget(best), describe, options, rng, threads, problem.name)
    evidence, error = log_evidence(run.density, run.chains, rng)
    tree = as_tree(run, problem.labelled(run.named), options)
    tree.attrs |= {
        "fit": problem.name,
        "log_evidence": evidence + _unvisited_labellings(problem, orders[-1]),
        "log_evidence_error": error,
    }
    if predictive:
        values = problem.unnamed(run.named)
        add_predictions(tree, run, lambda i: problem.anomaly(values[i]), rng)
    return tree


def _unvisited_labellings(problem: Problem, order: Array) -> float:
    """Log of the copies of the posterior's peak, one per labelling, over those the chains saw."""
    shares = np.unique(order, axis=0, return_counts=True)[1] / len(order)
    return sum(lgamma(len(group) + 1) for group in problem.groups) + float(shares @ np.log(shares))


def in_blocks(target: Target, points: Array) -> list[State]:
    """The states at many points, without their values at the stations."""
    blocks = np.array_split(points, 1 + len(points) * len(target.background.survey) // 100_000)
    states = (target.state(np, block, target.arrays) for block in blocks if len(block))
    return [s._replace(source=s.source._replace(anomaly=None), predicted=None) for s in states]


def background_draws(background: Background, states: list[State]) -> dict[str, Array]:
    trend = background.trend_mean + background.trend_sd * np.concatenate([s.trend for s in states])
    return background.named(trend, np.concatenate([state.noise for state in states]))


def as_tree(run: Run, labelled: Mapping[str, tuple[Array, dict]], options: Sampling) -> xr.DataTree:
    background, dims = run.target.background, ("chain", "draw")
    shape = options.chains, options.draws
    coords = {dim: np.arange(size) for dim, size in zip(dims, shape, strict=True)}
    posterior = {k: (dims, values.reshape(shape), attrs) for k, (values, attrs) in labelled.items()}
    statistics = {name: (dims, values) for name, values in run.chains.statistics.items()}
    observed = {"g": ("station", background.survey.g, {"units": "mGal"})}
    tree = xr.DataTree.from_dict(
        {
            "posterior": xr.Dataset(posterior, coords),
            "sample_stats": xr.Dataset(statistics, coords),
            "observed_data": xr.Dataset(observed, {"station": background.rows}),
        }
    )
    tree.attrs = asdict(options) | {
        "method": "bayes",
        "r_hat": run.health.r_hat,
        "ess": run.health.ess,
        "divergences": run.health.divergences,
        "converged": int(run.health.passes()),
        "attempts": run.attempts,
    }
    return tree


def add_predictions(
    tree: xr.DataTree,
    run: Run,
    anomaly_of: Callable[[Array], Array],
    rng: np.random.Generator,
) -> None:
    """Add predictive draws and the log density of each station given the others."""
    background, named = run.target.background, run.named
    chains, draws = tree.attrs["chains"], tree.attrs["draws"]
    step = min(-(-chains * draws * len(background.survey) // _STORED), draws // 50)
    index = np.arange(chains * draws).reshape(chains, draws)[:, ::step]
    chosen = {name: values[index.ravel()] for name, values in named.items()}
    anomaly = anomaly_of(index.ravel())
    mean = anomaly + background.regional(chosen)
    held = zip(background.noise.parameters, run.target.noise_box.low, strict=True)
    noise = np.array([chosen.get(p.name, np.full(index.size, low)) for p, low in held])[..., None]
    groups = {
        "posterior_predictive": mean + background.noise.draw(rng, anomaly, noise),
        "log_likelihood": background.noise.pointwise(
            background.survey.g - mean, anomaly, noise
        ).astype("f4"),
    }
    coords = {"chain": np.arange(chains), "draw": index[0], "station": background.rows}
    for name, values in groups.items():
        tree[name] = xr.Dataset({"g": (tuple(coords), values.reshape(*index.shape, -1))}, coords)
