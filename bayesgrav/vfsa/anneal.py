"""Very fast simulated annealing of a problem, as a DataTree."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Never

import numpy as np
import xarray as xr

from .._errors import InputError
from .._runtime import settings_from, small_matrices
from .._seeds import generator
from .._threads import Workers, workers
from .._types import Array
from ..problem.compiled_forward import CompiledForward
from ..problem.problem import Problem
from ..problem.trend import without_trend
from ..solvers.fit import Fit, as_in_the_papers
from ..solvers.records import attach
from ..solvers.search import search
from .appraisal import default_threshold, high_density
from .kernel import compiled, in_stages

_MAX_VALUES = 2e9  # that the ensemble could hold if every move were kept


class ThresholdError(InputError):
    """No model fits as well as the threshold asks."""


@dataclass(frozen=True)
class Annealing:
    """The settings of Biswas (2015). Level j has the temperature t0 exp(−cooling j^exponent)."""

    runs: int = 10
    temperatures: int = 2000
    moves: int = 50
    t0: float = 1.0
    cooling: float = 1.0
    exponent: float = 0.4
    threshold: float | None = None
    pdf_level: float = 0.6065

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if value is not None and not 0 < value < (1 if name == "pdf_level" else np.inf):
                below = " and below 1" if name == "pdf_level" else ""
                raise InputError(f"The VFSA setting {name} must be above 0{below}, not {value}.")

    def schedule(self) -> Array:
        levels = np.arange(1, self.temperatures + 1)
        return np.maximum(self.t0 * np.exp(-self.cooling * levels**self.exponent), 1e-290)


@small_matrices()
def anneal(
    problem: Problem,
    *,
    seed: int | None = None,
    best: Fit | None = None,
    threads: int | None = None,
    runs: int = Annealing.runs,
    temperatures: int = Annealing.temperatures,
    moves: int = Annealing.moves,
    t0: float = Annealing.t0,
    cooling: float = Annealing.cooling,
    exponent: float = Annealing.exponent,
    threshold: float | None = None,
    pdf_level: float = Annealing.pdf_level,
    **misspelt: Never,
) -> xr.DataTree:
    """Run very fast simulated annealing and its appraisal, by default as in Biswas (2015).

    Parameters
    ----------
    problem : Problem
        The survey, the body and their search ranges.
    seed : int, optional
        Repeats the result, whatever the number of threads.
    best : Fit, optional
        The MAP, if it has been found already.
    threads : int, optional
        The most that run at once. By default, one for each core.
    runs, temperatures, moves : int
        The independent runs, the temperatures in each, and the moves at each temperature.
    t0, cooling, exponent : float
        Level j has the temperature ``t0 * exp(-cooling * j**exponent)``.
    threshold : float, optional
        The misfit, which has no unit, under which a model is kept. By default it suits the MAP's.
    pdf_level : float
        The share of its peak above which each parameter's PDF must lie in a high-PDF model.
    misspelt
        Any other keyword raises an ``InputError`` that names the nearest of those above.

    Returns
    -------
    xarray.DataTree
        Its ``posterior`` holds the high-PDF models as one chain, so that ArviZ takes it; they are
        no Markov chain, and R-hat and ESS mean nothing for them. ``accepted`` holds all models
        under the threshold, and ``history`` each run's state at each temperature. Lengths are in
        the survey's unit, with depth positive down.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> tree = bg.anneal(bg.Problem(survey, "sphere"), seed=0, runs=2)
    >>> round(float(tree["posterior"]["z"].mean()))
    70
    """
    settings: dict[str, Any] = dict(misspelt)
    settings |= {"runs": runs, "temperatures": temperatures, "moves": moves, "t0": t0}
    settings |= {"cooling": cooling, "exponent": exponent}
    settings |= {"threshold": threshold, "pdf_level": pdf_level}
    with workers(threads) as running:
        return start_annealing(running, problem, seed, best, **settings)()


def annealed(best: Fit) -> Fit | None:
    """The fit that VFSA runs on: a body's own, or one of few parameters in place of a field."""
    return own.for_annealing(best) if (own := best.problem.standalone) else best


def start_annealing(
    threads: Workers, problem: Problem, seed: int | None, best: Fit | None, **settings: Any
) -> Callable[[], xr.DataTree]:
    """Set the runs going. The function returned waits for them, and gives their appraisal."""
    options = settings_from(Annealing, "VFSA", settings)
    rng, given = generator(seed), best or search(problem)
    if (best := annealed(given)) is None:
        raise InputError(f"VFSA does not apply to a {problem.name}, which has too many parameters.")
    problem = problem if best is given else best.problem
    whole = best
    if "auto" in (problem.trend, problem.background.terrain):
        problem, best = (best := as_in_the_papers(best)).problem, best
    if options.runs * options.temperatures * options.moves * len(problem.slots) > _MAX_VALUES:
        raise InputError("VFSA could keep too many models. Lower runs, temperatures or moves.")
    # The weights assume a residual anomaly, so they come from the data less their trend.
    data = best.detrended
    weight = 1 / (np.abs(data) + max(np.ptp(data), 1e-9 * problem.background.size) / 2)
    trend = problem.background.basis * weight[:, None]

    def gravity_misfit(values: Array) -> float:
        return float(np.mean(without_trend(trend, weight * (data - problem.anomaly(values))) ** 2))

    # Any other datum that is missed by one sd counts as a station that is missed by the MAP's RMS.
    others_weight = max(gravity_misfit(best.values), 1e-8) / len(data)

    def misfit_of(values: Array) -> float:
        others = (o.deviance(problem.parts, values) for o in problem.observations)
        return gravity_misfit(values) + others_weight * float(sum(d @ d for d in others))

    threshold = float(options.threshold or default_threshold(misfit_of(best.values)))
    low, high = np.ascontiguousarray(np.hstack([part.core for part in problem.parts]))
    forward, run = CompiledForward.of(problem), compiled()
    stages = in_stages(np.array([*problem.stations, data, weight]), trend)

    def one_run(stream: np.random.Generator, schedule: Array, moves: int) -> Any:
        rest = forward.own(), others_weight, threads.stop, *stages
        return run(stream, schedule, moves, threshold, low, high, *rest)

    one_run(rng, np.ones(1), 1)  # compile in this thread, where Ctrl-C reaches it
    runs = [
        threads.submit(one_run, stream, options.schedule(), options.moves)
        for stream in rng.spawn(options.runs)
    ]

    def finish() -> xr.DataTree:
        kept, history, least = zip(*(runs.pop(0).result() for _ in range(len(runs))), strict=True)
        if min(least) >= threshold:
            raise ThresholdError(
                f"No {problem.name} model met the VFSA threshold of {threshold:.3g}: the best "
                f"misfit found was {min(least):.3g}. Raise the threshold, or anneal for longer."
            )
        tree = _appraise(problem, best, kept, np.array(history), options.pdf_level)
        mean = {str(k): float(v.values.mean()) for k, v in tree["posterior"].data_vars.items()}
        found = {
            "method": "vfsa",
            "fit": problem.name,
            "threshold": threshold,
            "least_misfit": min(least),
            "mean_model_misfit": misfit_of(problem.unnamed(mean)),
            "models": options.runs * options.temperatures * options.moves,
        }
        tree.attrs = asdict(options) | tree.attrs | found
        return attach(tree, whole)

    return finish


def _arranged_as_the_map(best: Fit, values: Array, misfits: Array) -> Array:
    """Which models have their unlike bodies in the MAP's order along x, or else in their best's.

    Each body of a sum can roughly fit the other's anomaly, and a mean over both ways fits neither.
    """
    problem = best.problem
    if problem.is_alike:
        return np.ones(len(values), bool)
    places = [part.index("x0") for part in problem.parts if "x0" in part.source.names]
    orders = np.argsort(values[:, places], axis=1)
    alike = (orders == np.argsort(best.values[places])).all(axis=1)
    return alike if alike.sum() >= 100 else (orders == orders[misfits.argmin()]).all(axis=1)


def _appraise(
    problem: Problem, best: Fit, kept: tuple[Array, ...], history: Array, level: float
) -> xr.DataTree:
    def values_of(models: Array) -> Array:
        values = problem.values(models[:, :-1])
        if len(problem.parts) == 1:
            return values
        return problem.reordered(values, problem.orders(values, best.values))

    # Every move changes every free parameter, so the accepted models are already distinct.
    models = np.concatenate(kept)
    values = values_of(models)
    accepted = problem.labelled(problem.named(values, np.random.default_rng(0)))
    inside = _arranged_as_the_map(best, values, models[:, -1])
    searched = [accepted[name][0][inside] for name in problem.priors if name in accepted]
    inside[inside.copy()], level = high_density(np.array(searched), level)
    runs = np.repeat(np.arange(len(kept), dtype="i4"), [len(part) for part in kept])
    states = problem.labelled(problem.named(values_of(history.reshape(-1, history.shape[-1]))))

    def group(dims: tuple[str, ...], shape: tuple[int, ...], columns: dict) -> xr.Dataset:
        variables = {k: (dims, v.reshape(shape), attrs) for k, (v, attrs) in columns.items()}
        data = xr.Dataset(variables)
        return data.assign_coords({dim: np.arange(data.sizes[dim], dtype="i4") for dim in dims})

    plain: dict[str, tuple] = {
        "misfit": (models[:, -1], {}),
        "run": (runs, {}),
        "high_pdf": (inside, {}),
    }
    high = {name: (values[inside], attrs) for name, (values, attrs) in accepted.items()}
    last: dict[str, tuple] = {"misfit": (history[..., -1], {})}
    tree = xr.DataTree.from_dict(
        {
            "posterior": group(("chain", "draw"), (1, -1), high),
            "accepted": group(("model",), (-1,), accepted | plain),
            "history": group(("run", "level"), history.shape[:2], states | last),
        }
    )
    tree.attrs["pdf_level"] = level
    return tree
