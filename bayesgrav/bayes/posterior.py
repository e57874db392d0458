"""The posterior of a problem, by whichever sampler suits it."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Never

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
from .draws import Draws, Sampling
from .extension import sampling as extension
from .extension.refusals import NeedsWholeModel
from .extension.terms import Terms
from .tempering import sampling as tempering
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
    chains: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    retries: int | None = None,
    name: str | None = None,
    **misspelt: Never,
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
        By default, ``tempering`` for a body. With ``nuts`` or ``pymc``, ``pm.sample`` runs on the
        ``pm.Model`` itself. A basin or a section has a sampler of its own, but for ``pymc``.
    extend : callable, optional
        Takes the ``pm.Model``, and adds your own priors or observations to it. Its lengths are in
        the survey's unit, and gravity is in mGal.
    chains, draws : int, optional
        By default, 4 chains of 1,000 draws each.
    tune : int, optional
        The steps of warm-up, for a sampler that follows gradients.
    target_accept : float, optional
        The share of its steps that such a sampler aims to take, from 0.5 to 0.999.
    retries : int, optional
        How often a run that has not converged is followed by a longer one. By default, 3.
    name : str, optional
        The same as ``sampler``, as a study file's ``[sampler]`` table spells it.
    misspelt
        Any other keyword raises an ``InputError`` that names the nearest setting.

    Returns
    -------
    xarray.DataTree
        Its attributes hold ``r_hat``, ``ess``, ``ess_tail``, ``divergences``, ``converged``,
        ``log_evidence`` and ``log_evidence_error``. Lengths are in the survey's unit, with depth
        positive down, and gravity is in mGal.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> sphere = {"k": 5000, "x0": 250, "z": 70}
    >>> survey = bg.forward("sphere", sphere, "0:500:10", noise="white:1", seed=0)
    >>> tree = bg.sample(bg.Problem(survey, "sphere"), seed=0, predictive=False)
    >>> round(float(tree["posterior"]["z"].mean()), -1)
    70.0
    """
    effort = {"chains": chains, "draws": draws, "tune": tune, "retries": retries}
    named = (effort | {"target_accept": target_accept, "name": name}).items()
    given = {"name": sampler, **{k: v for k, v in named if v is not None}, **misspelt}
    rng = generator(seed)
    sampling_for(problem, given, extend)  # which refuses before any slow work
    best = best or with_solver(search(problem))
    options = sampling_for(problem, given, extend, best)
    if options.name == "pymc" != sampler and (why := obstacle(best, extend)):
        warnings.warn(why.warning, stacklevel=3)
    with workers(1) as running:
        runs = attempts(best, options, rng, threads, running.stop, extend)
        in_thread = options.name == "tempering"  # since Ctrl-C does not reach its compiled code
        last = running.submit(_last, runs).result() if in_thread else _last(runs)
    tree = as_tree(problem, last, options, rng, predictive=predictive)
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
    """Ever longer runs of the named sampler, each made only when it is asked for.

    Tempering sets out from the points ``starts``, if there are any, and else from the prior.
    They make a short run first if the worth of the fit ``is_doubtful``.
    """
    source = best.problem.body
    if options.name != "pymc" and hasattr(source, "attempts"):
        yield from source.attempts(best, options, rng, threads, stop, extend)
    elif options.name == "tempering" and has_added_terms(best.problem, extend):
        yield from extension.attempts(best, options, rng, stop, extend, starts, is_doubtful)
    elif options.name == "tempering":
        yield from tempering.attempts(best, options, rng, threads, stop, starts, is_doubtful)
    else:
        from . import pymc_sampling

        yield from pymc_sampling.attempts(best, options, rng, threads, extend)
