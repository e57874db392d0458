"""One simulation of a calibration: draw a body, make its survey, run the study, and score it.

An injected body lies clear of the survey's edges. It is above half its peak at three stations or
more, but at no more than half of them, or a quarter on a map. With a target, it lies near that
place.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._runtime import small_matrices
from ..._types import Array
from ...analysis.findings import Result
from ...analysis.pooled import Bodies, Rival, targets
from ...analysis.recovery import Truth, recovery
from ...bodies.simple import FreeQ
from ...problem.geology import TREND_TERMS
from ...problem.problem import Problem
from ...problem.scales import ground_at, positions
from ...problem.space import NoSuchBody
from ...survey.survey import Survey
from ...vfsa.anneal import ThresholdError, anneal
from ..rivals import REAL_SHAPES, is_automatic, name_of
from ..settings import Settings
from ..study import Study
from ..workflow import run

_CANDIDATES = 200


class Design(NamedTuple):
    """The rivals that take turns at being the truth, and what their anomaly is added to."""

    problems: Sequence[Problem]
    settings: Settings
    noise: Array  # the parameters of the noise model
    white: float | None = None  # mGal; if set, the noise is white, of this size
    readings: Array | None = None  # mGal, in the problems' order; if set, nothing else is added
    peaks: Array | None = None  # mGal; that of each simulation's body, unless its ranges say


def bayesian_study(survey: Survey, settings: Settings) -> Study:
    """Run a study in one thread, without VFSA and free q, on which its answer does not depend.

    Parameters
    ----------
    survey : Survey
        The stations and their readings, in mGal.
    settings : Settings
        As ``gather`` completes them.
    """
    bodies = [body for body in settings.body or () if name_of(body) != FreeQ.name]
    changes = {"method": ["bayes"], "body": bodies or settings.body}
    return run(survey, settings.model_copy(update=changes), threads=1, predictive=False)


@small_matrices()
def simulate(task: tuple[Design, int, int]) -> dict[str, Any]:
    """Run one simulation, and return its record for ``Calibrated``.

    Parameters
    ----------
    task : tuple
        The design, the calibration's seed, and the simulation's number.
    """
    design, seed, index = task
    rng, start = np.random.default_rng([seed, index]), time.process_time()
    true, values = _draw_body(design, index, rng)
    anomaly = true.anomaly(values)
    survey = replace(true.survey, g=anomaly + _background(design, true, anomaly, rng))
    settings = design.settings.model_copy(update={"seed": int(rng.integers(2**31))})
    study = bayesian_study(survey, settings)

    truth, has_centre = _true_anomaly(true, values, study.summary)
    record = recovery(study.summary, truth) | {"true": true.name, "depth": truth.depth}
    record |= _score_parameters(true, values, study.results.get(true.name), settings)
    if np.isnan(truth.height):  # an endless body has no centroid to hold
        record["width"] = np.nan
    if not has_centre:
        record["x_width"] = np.nan
    if design.readings is not None:  # real ground may offer the study something else
        record["detected"] &= record["on_target"]
        record["peak"] = float(max(anomaly, key=abs))
        record |= {} if record["detected"] else {"ranks": {}, "vfsa": {}}
    fits = study.summary["fits"]
    stated = {p.name: fits.get(p.name, {}).get("probability") or 0.0 for p in design.problems}
    total = sum(stated.values())
    return record | {
        "probabilities": {k: p / total if total else 1 / len(stated) for k, p in stated.items()},
        "seconds": time.process_time() - start,
    }


def _draw_body(design: Design, index: int, rng: np.random.Generator) -> tuple[Problem, Array]:
    """The true problem, with its depths from the ground above the body, and the body's values."""
    problem = design.problems[index % len(design.problems)]
    points = problem.draw_points(rng, _CANDIDATES)
    if design.peaks is not None:
        points = points[np.argsort(~_is_local(problem, points), kind="stable")]
    for point in points:
        true = problem
        if problem.survey.height is not None:
            places = _places(problem, problem.values(point))
            true = problem.replace(_ground=[ground_at(problem.survey, *place) for place in places])
            point = true.box.value(np, problem.box.fraction(np, point))
        if design.peaks is not None:
            point = _with_peak(true, point, design.peaks[index])
        if true.exists(values := true.values(point)):
            return true, values
    raise NoSuchBody.of(problem.parts)


def _with_peak(problem: Problem, point: Array, peak: float) -> Array:
    """The point scaled to this peak at the stations, if the ranges leave its amplitude open."""
    free = [p.first_searched for p in problem.parts if p.on_peak and not p.priors[0].given]
    scaled = point.copy()
    scaled[free] *= peak / np.abs(problem.anomaly(problem.values(point))).max()
    return scaled


def _places(problem: Problem, values: Array) -> Array:
    """The x and y of each part, along the last axis."""
    named = problem.named(values)
    bodies = (problem.one(named, i) for i in range(len(problem.parts)))
    return np.array([np.stack(np.broadcast_arrays(p["x0"], p.get("y0", 0.0)), -1) for p in bodies])


def _is_local(problem: Problem, points: Array) -> Array:
    """Whether a body is clear of the edges, and neither narrow nor as broad as the survey.

    It is above half its peak at 3 stations or more, and at no more than half of them along each
    axis. Nor may it be a film on the ground, which no density could give the peak.
    """
    values, stations = problem.values(points), positions(problem.survey)
    size = np.abs(problem.anomaly(values))
    over = np.sum(size > size.max(axis=1, keepdims=True) / 2, axis=1)
    off = np.abs(_places(problem, values) - (stations.min(axis=0) + stations.max(axis=0)) / 2)
    inside = np.all(off <= 0.4 * np.ptp(stations, axis=0), axis=(0, 2))
    depth = problem.named(values)[problem.label("z", 0)]
    is_buried = depth >= problem.background.scales.spacing / 4
    return (
        inside
        & is_buried
        & (over >= 3)
        & (over <= len(stations) / 2 ** (1 + problem.survey.is_map))
    )


def _background(design: Design, true: Problem, anomaly: Array, rng: np.random.Generator) -> Array:
    if design.readings is not None:
        return design.readings
    background = true.background
    coefficients = background.draw(rng)[0]
    if background.mixture:  # only the terms that the survey's own trend has
        terms = design.noise[background.noise.parameters.index(TREND_TERMS)]
        coefficients = coefficients * background.mixture.kept_terms(terms)
    trend = background.basis @ coefficients
    if design.white is not None:
        return trend + rng.normal(0, design.white, anomaly.shape)
    return trend + background.noise.draw(rng, anomaly[None], design.noise[:, None, None])[0]


def _true_anomaly(true: Problem, values: Array, summary: Mapping[str, Any]) -> tuple[Truth, bool]:
    """The true anomaly nearest to the answer, and whether it has a centroid in plan.

    Bodies whose fields are alike are one anomaly, as in the answer. One with no centroid has its
    own position and a height of NaN. The half-size is at least the stations' spacing.
    """
    survey, named = true.survey, true.named(values[None])
    bodies = Bodies(true, values[None], named, chains=1)
    answer = [summary["overall"].get(f"centroid_{axis}", {}).get("mean", 0.0) for axis in "xy"]
    places = _places(true, values)
    nearest = int(np.linalg.norm(places - answer, axis=1).argmin())
    anomalies = targets([Rival(bodies, 1.0)], 0.0, near=places[nearest][: 1 + survey.is_map])
    marks = {name: float(draws[0]) for name, draws in anomalies[0].marks[0].items()}
    own = true.parts[nearest].from_ground(true.one(true.named(values), nearest))
    x, y = (marks.get(f"centroid_{k}", at) for k, at in zip("xy", places[nearest], strict=True))
    height = -marks.get("centroid_depth", np.nan)
    # The fill of a valley may have its centroid above the ground.
    depth = abs(ground_at(survey, x, y) - height) if np.isfinite(height) else float(own["z"])
    size = max(2 * true.background.scales.spacing, own.get("width", 0), own.get("length", 0))
    truth = Truth(x, y if survey.is_map else None, height, depth, float(size) / 2)
    return truth, "centroid_x" in marks


def _score_parameters(
    true: Problem, values: Array, result: Result | None, settings: Settings
) -> dict[str, Any]:
    """The true body's own fit, against its parameters."""
    if result:
        values = true.reordered(values[None], true.orders(values[None], result.best.values))[0]
    truth, anomaly = true.named(values), true.anomaly(values)
    z, peak = (true.label(name, 0) for name in ("z", "peak"))
    depth = float(truth[z]) - true.parts[0].shift  # below the ground, which resolution depends on
    record = {"z": depth, "peak": float(truth.get(peak, max(anomaly, key=abs)))}
    if not (result and result.bayes):
        return record | {"ranks": {}, "vfsa": {}, "z_width": np.nan, "converged": False}
    problem, draws = result.problem, result.draws()
    for part, lowered in zip(true.parts, problem.datum - true.datum, strict=True):
        truth |= {k: truth[k] + lowered for k in map(part.label, part.source.depths) if k in truth}
    names = [name for name in problem.free_names if not problem.parameters[name].incidental]
    return record | {
        "ranks": {k: float(np.mean(draws[k] < truth[k])) for k in names},
        "vfsa": _held_by_vfsa(result, {k: truth[k] for k in names}, settings),
        "z_width": float(np.ptp(np.quantile(draws[z], [0.025, 0.975])) / record["z"]),
        "converged": bool(result.bayes.attrs["converged"]),
    }


def _held_by_vfsa(
    result: Result, truth: Mapping[str, Array], settings: Settings
) -> dict[str, float]:
    """NaN where VFSA is not run: on ``auto``'s free shapes it would cost more than the study."""
    is_costly = is_automatic(settings) and result.problem.body.name in REAL_SHAPES
    if is_costly or "vfsa" not in settings.method:
        return dict.fromkeys(truth, np.nan)
    options = settings.vfsa.given() | {"threshold": None, "seed": settings.seed, "threads": 1}
    try:
        tree = anneal(result.problem, best=result.best, **options)
    except ThresholdError:
        return dict.fromkeys(truth, 0.0)
    cloud = replace(result, vfsa=tree).draws("vfsa")
    return {k: float(abs(cloud[k].mean() - value) <= cloud[k].std()) for k, value in truth.items()}
