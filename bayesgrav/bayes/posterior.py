"""The posterior of a problem, by whichever sampler suits it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._errors import InputError
from .._runtime import settings_from, small_matrices
from .._seeds import generator
from .._threads import workers
from .._types import Array
from ..problem.problem import Problem
from ..solvers.fit import Fit
from ..solvers.records import attach
from ..solvers.search import search, with_solver
from .anchoring import has_coordinates, target_of
from .draws import Draws, Sampling
from .fast.coordinates import has_body_coordinates
from .trees import as_tree


@small_matrices()
def sample(
    problem: Problem,
    *,
    seed: int | None = None,
    best: Fit | None = None,
    threads: int | None = None,
    predictive: bool = True,
    sampler: str = "auto",
    extend: Callable[[Any], Any] | None = None,
    **settings: Any,
) -> xr.DataTree:
    """Sample the problem's posterior, starting around the MAP ``best``.

    The ``sampler`` is ``nuts`` for ideal bodies and ``tempering`` for the rest, unless you name
    one. With ``pymc``, ``pm.sample`` runs on the ``pm.Model`` itself, after ``extend(model)`` has
    added your own priors or observations to it.

    The settings are ``chains=4``, ``draws=1000``, ``tune=400``, ``target_accept=0.92`` and
    ``retries=3``. The result's attributes hold ``r_hat``, ``ess``, ``ess_tail``, ``divergences``,
    ``converged``, ``log_evidence`` and ``log_evidence_error``. If ``predictive`` is false it has
    only the groups ``posterior``, ``sample_stats`` and ``observed_data``.
    """
    options, rng = sampling_for(problem, {"name": sampler, **settings}, extend), generator(seed)
    anchor = None if best else search(problem)
    best = best or with_solver(anchor)  # type: ignore[arg-type]
    with workers(1) as running:
        runs = attempts(best, options, rng, threads, running.stop, extend)
        in_thread = options.name == "tempering"  # since Ctrl-C does not reach its compiled code
        draws = running.submit(_last, runs).result() if in_thread else _last(runs)
    anchor = anchor if problem.anchor is None else None
    tree = as_tree(problem, draws, options, rng, predictive=predictive, anchor=anchor)
    return attach(tree, best)


def _last(runs: Iterator[Draws]) -> Draws:
    return next(draws for draws in runs if draws.is_last or draws.is_enough)


def sampling_for(problem: Problem, settings: Mapping[str, Any], extend: Any = None) -> Sampling:
    """The settings in full, with the sampler named."""
    asked, own = settings.get("name", "auto"), problem.standalone
    settings_from(Sampling, "sampler", {"name": asked})
    needs_pymc = extend is not None or not problem.background.has_normal_trend
    if needs_pymc and asked not in ("auto", "pymc"):
        cause = "extend" if extend else "A prior on the trend that is not normal"
        raise InputError(f"{cause} needs the sampler pymc, not {asked}.")
    name = asked
    if asked == "auto":
        is_smooth = has_coordinates(problem) and not problem.background.mixture
        name = "pymc" if needs_pymc else "nuts" if is_smooth else "tempering"
    if (name == "nuts" and not (own or has_body_coordinates(problem))) or (
        name == "tempering" and own
    ):
        raise InputError(f"The sampler {name} cannot sample this {problem.name}. Leave it at auto.")
    named = {**settings, "name": name}
    return own.sampling(named) if own else settings_from(Sampling, "sampler", named)


def attempts(
    best: Fit,
    options: Sampling,
    rng: np.random.Generator,
    threads: int | None,
    stop: Array,
    extend: Any = None,
    starts: Array | None = None,
    is_doubtful: bool = False,
) -> Iterator[Draws]:
    """Ever harder runs of the named sampler, each made only when it is asked for.

    Tempering sets out from the points ``starts``, if there are any, and else from the prior.
    They make a short run first if the worth of the fit ``is_doubtful``.
    """
    if options.name == "nuts":
        from .fast import sampling as nuts

        yield from nuts.attempts(target_of(best), options, rng, threads, is_doubtful)
    elif options.name == "tempering":
        from .tempering import sampling as tempering

        yield from tempering.attempts(best, options, rng, threads, stop, starts, is_doubtful)
    else:
        from . import pymc_sampling

        yield from pymc_sampling.attempts(best, options, rng, threads, extend)
