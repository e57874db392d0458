"""Checks that speak up. Each warning says what is wrong and what to do next."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._numbers import significant
from ..bayes.draws import END_ERROR, ESS, R_HAT
from ..problem.problem import TooFewStations
from ..problem.scales import neighbours
from ..problem.trend import has_relief
from ..solvers.fit import Fit, is_exact, laplace_log_evidence
from ..solvers.polish import polish
from .counting import are_separate
from .findings import Findings, Result
from .predictive import failed
from .ranking import probabilities
from .rounding import percent
from .sensitivity import narrowing, range_fractions

type Warning = tuple[str, str]

DECISIVE = 0.9
_STRUCTURED = 2.33  # one-sided 1 %
_UNRESOLVED = 0.8
_TERRAIN_GAIN = 3.0  # in log evidence
_STEEP = 0.1  # of the anomaly's span, over the last tenth of the profile
_MOST_NAMED = 5  # outliers

_FAULTS = {
    "scatter": "The residuals are larger than the errors allow, so the intervals are too narrow. "
    "Use --noise auto to infer the scatter.",
    "pattern": "Neighbouring stations miss in the same direction, so either the body is wrong or "
    "the errors are more alike than the model has them. The intervals are too narrow.",
    "growth": "The residuals are largest where the anomaly is, so either the body is wrong or the "
    "errors grow with it, as under --noise proportional.",
    "shape": "One simple shape would explain the readings without the other geology that this body "
    "needs, so the body is likely to have the wrong shape.",
}


def check(findings: Findings) -> list[Warning]:
    """The warnings of a study of bodies, the gravest first."""
    result, summary = findings.result(), findings.summary
    silent = list(_no_anomaly(summary["anomaly"]["probability"]))
    return [
        *silent,
        *_poor_fit(findings),
        *_merged(result.best, findings.settings),
        *_outliers(summary["outliers"], summary["length_unit"]),
        *_follows_terrain(result.best),
        *([] if silent else _no_flanks(result.best)),
        *(w for name, fit in findings.bodies.items() for w in not_converged(name, fit.bayes)),
        *([] if silent else _unsettled(summary)),
        *([] if silent else _ambiguous(findings.bodies)),
        *_unphysical(result),
        *([] if silent else _ranges(result)),
    ]


def is_structured(best: Fit) -> bool:
    """Whether neighbouring residuals are more alike than by chance. Ranks tame outliers."""
    background, survey = best.problem.background, best.problem.survey
    variance = background.noise.variance(np, background.noise.stated, best.anomaly, best.noise)
    ranks = np.argsort(np.argsort(best.residual / np.sqrt(variance)))
    scores = ndtri((ranks + 0.5) / len(ranks))
    if survey.is_map:
        near = neighbours(survey, 5)
        pairs = np.c_[np.repeat(np.arange(len(near)), near.shape[1]), near.ravel()]
        first, second = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0).T
    else:
        first, second = np.arange(len(ranks) - 1), np.arange(1, len(ranks))
    return bool(scores[first] @ scores[second] / np.sqrt(len(first)) > _STRUCTURED)


def _no_anomaly(probability: float) -> Iterator[Warning]:
    if probability < 0.5:
        yield (
            "no-anomaly",
            "No anomaly stands out: against the background alone, the probability of a "
            f"body is {percent(probability)}. Do not use these parameters. Check the columns "
            "with `bayesgrav inspect`, or use `bayesgrav calibrate --inject` to see what this "
            "ground would hide.",
        )


def _outliers(found: list[dict[str, Any]], unit: str) -> Iterator[Warning]:
    if not found:
        return
    places = "; ".join(
        ", ".join(f"{axis} = {station[axis]:.9g} {unit}" for axis in "xy" if axis in station)
        for station in found[:_MOST_NAMED]
    )
    more = f", and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
    subject = f"{len(found)} readings are outliers" if found[1:] else "One reading is an outlier"
    yield (
        "one-station",
        f"{subject}, which the answer does not rest on: at {places}{more}. A wrong reading or "
        "height looks like that, and so does a body under one station alone. Check each.",
    )


def _advice(findings: Findings) -> str:
    if findings.survey.is_map:
        return "Try --crop around one anomaly, or another --count or --trend."
    if beside := [name for name in findings.results if name not in findings.bodies]:
        return f"Read the {beside[0]}, or try another --body, --count or --crop."
    return (
        "Try --body section for a picture of density, --body basin if the rock reaches the ground, "
        "or another --body, --count or --crop."
    )


def _poor_fit(findings: Findings) -> Iterator[Warning]:
    if faults := failed(findings.summary["checks"]):
        yield (
            "poor-fit",
            "Surveys simulated from the posterior are not like this one. "
            f"{_FAULTS[faults[0]]} {_advice(findings)}",
        )


def _merged(best: Fit, settings: Mapping[str, Any]) -> Iterator[Warning]:
    """Enough simple bodies fit any anomaly, so no check of the residuals can tell."""
    if settings.get("count") == "auto" and best.problem.count > 1 and not are_separate(best):
        yield (
            "merged-bodies",
            f"Some of the {best.problem.count} bodies that were counted have no saddle between "
            "their anomalies, so they may be parts of one irregular body. Quote their total mass, "
            "or leave --body and --count out to weigh bodies of free shape.",
        )


def _follows_terrain(best: Fit) -> Iterator[Warning]:
    problem, survey = best.problem, best.problem.survey
    if problem.background.terrain or not has_relief(survey):
        return
    try:
        better = polish(problem.replace(terrain=True), best.values)
    except TooFewStations:
        return
    gain = laplace_log_evidence(better) - laplace_log_evidence(best)
    if gain > _TERRAIN_GAIN and not is_exact(best):
        yield (
            "follows-terrain",
            "The residuals rise and fall with the ground, as if the rock of the relief differed by "
            f"{better.trend[-1]:+.0f} kg/m³ from the density of the reduction. That can distort "
            "the body. Estimate both together with --terrain-term.",
        )


def _no_flanks(best: Fit) -> Iterator[Warning]:
    """Whether the anomaly is still changing fast at an end of the profile."""
    problem, x, curve = best.problem, best.problem.survey.x, best.anomaly
    if problem.survey.is_map:
        return
    inward = np.interp([x[0] + np.ptp(x) / 10, x[-1] - np.ptp(x) / 10], x, curve)
    steep = np.abs(curve[[0, -1]] - inward) > _STEEP * np.ptp(curve)
    if steep.any():
        ends = "both ends" if steep.all() else f"the {'first' if steep[0] else 'last'} station"
        yield (
            "no-flanks",
            f"The survey has no flanks: the anomaly has not levelled off at {ends}. So the data "
            "cannot tell it from the regional field, and its size and depth lean on the trend. "
            "Extend the survey, or fix the level with --trend constant and "
            "--range trend_0=LOW:HIGH. For a valley or a basin, use --body basin.",
        )


def not_converged(name: str, tree: object) -> Iterator[Warning]:
    a = getattr(tree, "attrs", None)
    if a and not a["converged"] and not a.get("brief"):
        tries = f"{a['attempts']} tries" if a["attempts"] > 1 else "one try"
        yield (
            "not-converged",
            f"The posterior of {name} has not converged after {tries} (R-hat "
            f"{a['r_hat']:.3f}, ESS {a['ess']:.0f} and {a['ess_tail']:.0f} in the tails, "
            f"{a['divergences']} divergences; wanted R-hat ≤ {R_HAT} and ESS ≥ {ESS}), so its "
            "intervals and probability are rough. Narrow its ranges, or raise "
            f"{'--budget' if a.get('budget_spent') else '--draws'}.",
        )


def _unsettled(summary: Mapping[str, Any]) -> Iterator[Warning]:
    depth = summary["overall"].get("centroid_depth")
    if depth and depth["probability"] >= 0.5:
        error, unit = depth["monte_carlo_error"], summary["length_unit"]
        if error > 2 * END_ERROR * (depth["high"] - depth["low"]):
            yield (
                "not-converged",
                f"With another seed, an end of the overall depth's interval would move by about "
                f"{significant(error, 2)} {unit}, as it lies in a thin tail. Quote it no more "
                "finely than that, or raise --draws and --budget.",
            )


def _ambiguous(fits: Mapping[str, Result]) -> Iterator[Warning]:
    ranked = {name: row["probability"] for name, row in probabilities(fits).items()}
    if ranked and max(ranked.values()) < DECISIVE:
        leaders = sorted((k for k in ranked if ranked[k] >= 0.02), key=lambda k: -ranked[k])
        odds = ", ".join(f"{name} {100 * ranked[name]:.0f} %" for name in leaders)
        yield (
            "ambiguous-shape",
            f"The data cannot tell these fits apart: {odds}. Quote the overall "
            "answer, which holds over all of them, or use what you know of the geology to set "
            "--body and --count.",
        )


def _unphysical(result: Result) -> Iterator[Warning]:
    if reason := result.best.objection:
        yield (
            "unphysical",
            f"The {result.problem.name} cannot exist: {reason}. Check --density-contrast (kg/m³) "
            "and the units, or choose another body.",
        )


def _ranges(result: Result) -> Iterator[Warning]:
    problem, draws = result.problem, result.draws()
    parameters, priors = problem.parameters, problem.priors
    assumed = [
        k
        for k in result.best.parameters
        if parameters[k].assumed and not (k in priors and priors[k].is_fixed)
    ]
    flat = [k for k, r in (narrowing(problem, draws) if draws else {}).items() if r > _UNRESOLVED]
    flat = [name for name in flat if not parameters[name].incidental]
    for name, fraction in range_fractions(problem, draws or result.best.parameters).items():
        if parameters[name].incidental or (parameters[name].open_ended and not priors[name].given):
            continue
        # At an edge, the posterior is cut off where it is still dense.
        low, high = np.quantile(fraction, [0.025, 0.975])
        if min(low, 1 - high) < max(0.1 * fraction.std(), 1e-6) and name not in flat + assumed:
            yield (
                "at-range-edge",
                f"{name} presses on the edge of its range ({priors[name]}), so the range and not "
                f"the data bounds it. Unless that is a real limit, widen it: "
                + (
                    "its range and its prior."
                    if priors[name].table
                    else f"--range {name}=LOW:HIGH."
                ),
            )
    if assumed:
        yield (
            "unresolved",
            f"{', '.join(assumed)}: these come from their ranges, not from the data, because "
            "bodies that trade one against another have the same field. Quote mass and position, "
            "and set these ranges from what you know of the rock.",
        )
    if flat := [name for name in flat if name not in assumed]:
        yield (
            "unresolved",
            f"{', '.join(flat)}: the posterior is about as wide as the prior, so the data say "
            "little. Quote it as assumed, or narrow its range from other evidence.",
        )
