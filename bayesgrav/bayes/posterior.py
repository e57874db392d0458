"""The posterior of a problem, by whichever sampler suits it."""

import warnings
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
from .anchoring import target_of
from .draws import Draws, Sampling
from .extension.refusals import NeedsWholeModel
from .extension.terms import Terms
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

    Parameters
    ----------
    problem : Problem
        The survey, the body and their priors.
    seed : int, optional
        Repeats the draws, whatever the number of threads.
    best : Fit, optional
        The MAP, if it has been found already.
    threads : int, optional
        The most that run at once. By default, one for each core.
    predictive : bool
        If false, the result has only the groups ``posterior``, ``sample_stats`` and
        ``observed_data``.
    sampler : {"auto", "nuts", "tempering", "pymc"}
        By default, ``nuts`` for ideal bodies under a named noise model, and ``tempering`` for the
        rest. With ``pymc``, ``pm.sample`` runs on the ``pm.Model`` itself.
    extend : callable, optional
        Takes the ``pm.Model``, and adds your own priors or observations to it. Its lengths are in
        the survey's unit, and gravity is in mGal.
    settings : keywords
        ``chains=4``, ``draws=1000``, ``tune=400``, ``target_accept=0.92`` and ``retries=3``.

    Returns
    -------
    xarray.DataTree
        Its attributes hold ``r_hat``, ``ess``, ``ess_tail``, ``divergences``, ``converged``,
        ``log_evidence`` and ``log_evidence_error``.
    """
    given, rng = {"name": sampler, **settings}, generator(seed)
    sampling_for(problem, given, extend)  # which refuses before any slow work
    anchor = None if best else search(problem)
    best = best or with_solver(anchor)  # type: ignore[arg-type]
    options = sampling_for(problem, given, extend, best)
    if options.name == "pymc" != sampler and (why := obstacle(best, extend)):
        warnings.warn(why.warning, stacklevel=3)
    with workers(1) as running:
        runs = attempts(best, options, rng, threads, running.stop, extend)
        in_thread = options.name == "tempering"  # since Ctrl-C does not reach its compiled code
        draws = running.submit(_last, runs).result() if in_thread else _last(runs)
    anchor = anchor if problem.anchor is None else None
    tree = as_tree(problem, draws, options, rng, predictive=predictive, anchor=anchor)
    return attach(tree, best)


def _last(runs: Iterator[Draws]) -> Draws:
    return next(draws for draws in runs if draws.is_last or draws.is_enough)


def obstacle(best: Fit, extend: Any) -> NeedsWholeModel | None:
    """Why tempering cannot take what the function does to a body's model, if it cannot."""
    try:
        if extend is not None and not best.problem.standalone:
            Terms(best, extend)
    except NeedsWholeModel as why:
        return why
    return None


def has_added_terms(problem: Problem, extend: Any) -> bool:
    """Whether the posterior has more than the compiled densities."""
    return extend is not None or not problem.background.has_normal_trend


def sampling_for(
    problem: Problem, settings: Mapping[str, Any], extend: Any = None, best: Fit | None = None
) -> Sampling:
    """The settings in full, with the sampler named. Given the MAP ``best``, ``extend`` is tried."""
    asked, own = settings.get("name", "auto"), problem.standalone
    settings_from(Sampling, "sampler", {"name": asked})
    name = asked
    if own:
        is_added = has_added_terms(problem, extend)
        if asked == "tempering" or (is_added and asked == "nuts"):
            raise InputError(
                f"The sampler {asked} cannot sample this {problem.name}. Leave it at auto."
            )
        name = ("pymc" if is_added else "nuts") if asked == "auto" else asked
    elif asked in ("auto", "tempering"):
        why = best and obstacle(best, extend)
        if why and asked == "tempering":
            raise InputError(f"This extend needs the sampler pymc, not {asked}, because {why}.")
        name = "pymc" if why else "tempering"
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
    source = best.problem.body
    if options.name != "pymc" and hasattr(source, "attempts"):
        yield from source.attempts(best, options, rng, threads, stop, extend)
    elif options.name == "nuts" and best.problem.standalone:
        from .fast import sampling as nuts

        yield from nuts.attempts(target_of(best), options, rng, threads, is_doubtful)
    elif options.name == "tempering" and has_added_terms(best.problem, extend):
        from .extension import sampling as extension

        yield from extension.attempts(best, options, rng, stop, extend, starts, is_doubtful)
    elif options.name == "tempering":
        from .tempering import sampling as tempering

        yield from tempering.attempts(best, options, rng, threads, stop, starts, is_doubtful)
    else:
        from . import pymc_sampling

        yield from pymc_sampling.attempts(best, options, rng, threads, extend)
