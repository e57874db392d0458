"""Sampling the ``pm.Model`` itself with ``pm.sample``, with whatever the user adds to it."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.pytensorf import join_nonshared_inputs

from .._progress import announce
from .._runtime import cores
from .._types import Array
from ..problem.problem import Problem
from ..solvers.fit import Fit
from .background_state import STATE, draw_backgrounds
from .draws import DIVERGENT, Draws, Evidence, Health, Sampling, cost_of_density, sampled_problem
from .evidence import bridged_to_normal
from .extension.user_terms import Extension, extended
from .named import named_model

_STATISTICS = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}
_STEP = 15.0  # the cost of PyTensor's gradient, in our own likelihoods


def attempts(
    best: Fit,
    options: Sampling,
    rng: np.random.Generator,
    threads: int | None,
    extend: Extension | None,
) -> Iterator[Draws]:
    """A run from the MAP, and at most one longer run."""
    problem = sampled_problem(best.problem)
    summed = extend is None and problem.background.has_normal_trend
    model, start = _model_and_start(best, summed)
    marks = {k for k, v in model.named_vars.items() if hasattr(v.tag, "is_landmark")}
    ours = set(model.named_vars) - marks  # a user's own variable may take a landmark's name
    model = extended(model, extend, problem.name) if extend else model
    start = {name: value for name, value in start.items() if model[name] in model.free_RVs}
    variables = (*model.free_RVs, *model.deterministics)
    added = [v.name for v in variables if not (v.name in ours or hasattr(v.tag, "is_landmark"))]
    thin, accept = 1, options.target_accept
    for attempt in (1, 2):
        again = " again with smaller steps" if accept > options.target_accept else " for longer"
        announce(f"Sampling {problem.name} with PyMC" + again * (attempt > 1))
        harder = replace(options, draws=options.draws * thin, target_accept=accept)
        tree = _sample(model, start, harder, rng, threads)
        steps = float(np.sum(tree["sample_stats"].to_dataset().get("n_steps", 0)))
        tree = tree.isel(draw=slice(thin - 1, None, thin))
        draws = _as_draws(problem, best, tree, added, rng)
        evidence = _evidence(model, tree, rng)
        is_last = draws.health.passes() or attempt > min(options.retries, 1)
        yield replace(
            draws,
            sampler=options.name,
            attempts=attempt,
            work=steps * _STEP * cost_of_density(problem),
            is_last=is_last,
            is_enough=draws.health.passes(),
            evidence=evidence and evidence._replace(log=evidence.log + draws.log_labellings),
        )
        if is_last:
            return
        thin = 1 if draws.health.has_mixed else 4
        if draws.health.divergences > DIVERGENT / 5 * draws.health.draws:
            accept = 1 - (1 - accept) / 5


def _model_and_start(best: Fit, summed: bool) -> tuple[pm.Model, dict[str, Array]]:
    if find_mode := getattr(best.problem.body, "mode", None):  # its values do not give its point
        best = find_mode(best)
        point = best.point
    else:
        point = best.problem.box.value(np, best.problem.fractions(best.values).clip(1e-6, 1 - 1e-6))
    problem, trend, noise = best.problem, best.trend, best.noise
    background, box = problem.background, problem.background.noise_box
    start = background.named(trend, box.value(np, box.fraction(np, noise).clip(1e-6, 1 - 1e-6)))
    for term, prior in zip(background.terms, background.trend_priors, strict=True):
        if prior.table and not background.mixture:
            margin = 0.01 * prior.fraction_sd * (prior.high - prior.low)
            start[term.name] = start[term.name].clip(prior.low + margin, prior.high - margin)
    for part in problem.parts:
        start |= zip(part.prior_names, part.named_point(point), strict=True)
    model = named_model(problem, noise, summed=summed)
    return model, {name: value for name, value in start.items() if name in model.named_vars}


def _sample(
    model: pm.Model,
    start: dict[str, Array],
    options: Sampling,
    rng: np.random.Generator,
    threads: int | None,
) -> xr.DataTree:
    if model.discrete_value_vars:  # PyMC's own steps; other processes would need a __main__ guard
        how: dict[str, Any] = {"cores": 1, "init": "adapt_diag"}
    else:
        jittered = {v for v in model.free_RVs if v.name not in start}
        how = {
            "cores": threads or cores(),
            "nuts_sampler": "nutpie",
            "nuts": {"adaptation": "low_rank"},
            "compile_kwargs": {"jitter_rvs": jittered},
        }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")
        return pm.sample(
            options.draws,
            tune=max(options.tune, 1000 if options.tune == Sampling.tune else 0),
            chains=options.chains,
            target_accept=options.target_accept,
            initvals=start,
            random_seed=int(rng.integers(2**31)),
            model=model,
            quiet=True,
            progressbar=False,
            compute_convergence_checks=False,
            idata_kwargs={"include_transformed": True},
            **how,
        )


def _as_draws(
    problem: Problem, best: Fit, tree: xr.DataTree, added: list[str], rng: np.random.Generator
) -> Draws:
    posterior = tree["posterior"].to_dataset()
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    count = shape[0] * shape[1]
    held = tree["constant_data"].to_dataset() if "constant_data" in tree.children else {}

    def columns(name: str, otherwise: Any, entries: int = 1) -> Array:
        if name in posterior:
            return posterior[name].values.reshape(count, entries)
        return np.broadcast_to(np.ravel(held.get(name, otherwise)), (count, entries))

    background = problem.background
    point = np.hstack(
        [
            columns(name, prior.low, parameter.entries) - part.shift_of(parameter.name)
            for part in problem.parts
            for name, parameter, prior in zip(
                part.prior_names, part.searched, part.named_priors, strict=True
            )
        ]
    )
    trend = [
        columns(t.name, m) for t, m in zip(background.terms, background.trend_mean, strict=True)
    ]
    priors = background.sampled_noise_priors(best.noise)
    noise = [
        columns(p.name, q.low) for p, q in zip(background.noise.parameters, priors, strict=True)
    ]
    statistics = {
        _STATISTICS.get(str(name), str(name)): array.values
        for name, array in tree["sample_stats"].data_vars.items()
        if array.dims == ("chain", "draw") and array.dtype.kind in "biuf"
    }
    trends, noises = (np.hstack([np.zeros((count, 0)), *group]) for group in (trend, noise))
    if background.mixture and STATE not in posterior:  # it was summed over
        residuals = problem.survey.g - problem.anomaly(problem.values(point))
        trends, noises = draw_backgrounds(background.mixture, residuals, noises[:, 0], rng)
    draws = Draws.of(problem, best.values, point, trends, noises, statistics, rng)
    extras = {name: posterior[name].drop_vars(["chain", "draw"]) for name in added}
    scalars = {k: v.values.ravel() for k, v in extras.items() if v.ndim == 2 and np.ptp(v.values)}
    if scalars:
        draws = replace(draws, health=Health.of(draws.named | scalars, statistics["diverging"]))
    return replace(draws, extras=extras)


def _evidence(model: pm.Model, tree: xr.DataTree, rng: np.random.Generator) -> Evidence | None:
    """In PyMC's unconstrained space, which a discrete variable does not have."""
    if model.discrete_value_vars:
        return None
    stored: dict[Any, Any] = dict(tree["posterior"].data_vars)
    if "unconstrained_posterior" in tree.children:
        stored |= tree["unconstrained_posterior"].data_vars
    shape = [tree["posterior"].sizes[dim] for dim in ("chain", "draw")]
    points = np.concatenate(
        [stored[v.name].values.reshape(*shape, -1) for v in model.value_vars], -1
    )
    example = {v.name: stored[v.name].values[0, 0] for v in model.value_vars}
    (logp,), flat = join_nonshared_inputs(example, [model.logp()], model.value_vars)
    function = pm.compile([flat], logp)

    def density(rows: Array) -> Array:
        return np.nan_to_num([function(row) for row in rows], nan=-np.inf, neginf=-np.inf)

    own = density(points.reshape(-1, points.shape[-1])).reshape(shape)
    return bridged_to_normal(density, points, own, rng)
