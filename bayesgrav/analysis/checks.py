"""Checks that speak up. Each warning says what is wrong and what to do next."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import chdtrc, ndtri

from .._numbers import significant
from ..bayes.draws import ESS, R_HAT
from ..problem.problem import TooFewStations
from ..problem.scales import neighbours
from ..problem.trend import without_trend
from ..solvers.fit import Fit
from ..solvers.polish import polish
from ..solvers.search import search
from .background_choice import is_exact, merit
from .counting import is_tiled, peak_count, spikes
from .findings import Findings, Result
from .overall import chance_of_excess
from .ranking import probabilities
from .sensitivity import narrowing, range_fractions

type Warning = tuple[str, str]

DECISIVE = 0.9
_STRUCTURED = 2.33  # one-sided 1 %
_UNRESOLVED = 0.8
_TERRAIN_GAIN = 6.0  # in 2 log evidence
_STEEP = 0.1  # of the anomaly's span, over the last tenth of the profile


def check(findings: Findings) -> list[Warning]:
    """The warnings of a study of bodies, the gravest first."""
    result, asked = findings.result(), findings.settings
    silent = list(_no_anomaly(result))
    return [
        *silent,
        *([] if silent else _one_station(result.best)),
        *_poor_fit(result.best, advice=_advice(findings), declared=asked["noise"] == "correlated"),
        *_cancelled(result.best),
        *(_tiled(result.best) if asked["count"] == "auto" else ()),
        *_follows_terrain(result.best),
        *([] if silent else _no_flanks(result.best)),
        *(w for name, fit in findings.bodies.items() for w in not_converged(name, fit.bayes)),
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


def stands_out(best: Fit) -> bool:
    """Whether the body explains more than the best of the many that a search fits to pure noise."""
    background, anomaly = best.problem.background, best.anomaly
    rows = np.vstack([anomaly, background.basis.T])
    white = background.noise.whiten(rows, anomaly, best.noise)
    signal = without_trend(white[1:].T, white[0])
    power = signal @ signal
    if background.noise.name == "student-t":  # which would call a one-station anomaly an outlier
        power = np.sum(np.minimum(signal**2, 9))
    bar = (
        2 * np.log(len(anomaly))
        + 3 * min(best.problem.box.free[best.problem.parts[0].in_point].sum(), 5)
        + 2
    )
    return bool(power > bar or (is_structured(best) and best.misfit_percent < 50))


def is_swallowed(best: Fit) -> bool:
    """Whether a body that does not stand out has lost its anomaly to the correlated noise."""
    return best.problem.noise == "correlated" and is_structured(best)


def _is_lost(result: Result) -> bool:
    """Whether the posterior knows neither the place nor the sign of a lone body.

    The best fit can stand out and still have no weight, as when it explains a few stations.
    """
    problem, draws = result.problem, result.draws()
    if not draws or len(problem.parts) > 1:
        return False
    place = problem.label("x0", 0)
    if place not in problem.priors or problem.priors[place].given:
        return False
    is_anywhere = narrowing(problem, draws).get(place, 0.0) > _UNRESOLVED
    return is_anywhere and 0.025 < chance_of_excess([result]) < 0.975


def _no_anomaly(result: Result) -> Iterator[Warning]:
    best = result.best
    if stands_out(best) and not _is_lost(result):
        return
    if is_swallowed(best):
        size = best.parameters["correlated_sigma"]
        yield (
            "no-anomaly",
            f"The data have a pattern, but correlated noise of {significant(size, 2)} mGal "
            "explains it as well as this body does. Do not use these parameters. Use --crop "
            "around one anomaly, or bound the noise with --range correlation_length=LOW:HIGH, or "
            "set --noise gaussian.",
        )
    else:
        yield (
            "no-anomaly",
            "No anomaly stands out: a body explains no more than one fitted to pure noise would. "
            "Do not use these parameters. Check the columns with `bayesgrav inspect`, or use "
            "`bayesgrav calibrate` to see what this survey could detect.",
        )


def _one_station(best: Fit) -> Iterator[Warning]:
    problem, unit = best.problem, best.problem.survey.length_unit
    for index, (station, size) in spikes(best).items():
        axes = zip("xy" if problem.survey.is_map else "x", problem.stations, strict=False)
        place = ", ".join(f"{name} = {axis[station]:.9g} {unit}" for name, axis in axes)
        body = f"Body {index + 1}" if len(problem.parts) > 1 else "The body"
        yield (
            "one-station",
            f"{body} rests on one station alone, at {place}, where it explains "
            f"{significant(size, 2)} mGal. A wrong reading or height would look the same. Check "
            "that station, or leave it out with --exclude.",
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


def _poor_fit(best: Fit, *, advice: str, declared: bool) -> Iterator[Warning]:
    problem, rms = best.problem, float(np.sqrt(np.mean(best.residual**2)))
    if is_exact(best):
        return
    if is_structured(best) and (not declared or best.misfit_percent > 30):
        allowed = "allow for" if problem.noise == "correlated" else "are too narrow, as they ignore"
        yield (
            "poor-fit",
            f"The residuals of {problem.name} (RMS {significant(rms, 2)} mGal) are not random: "
            "neighbouring stations miss in the same direction. Either this body is wrong or the "
            f"errors are correlated. The intervals {allowed} that pattern, and hold only if the "
            f"body is right. {advice}",
        )
    elif problem.noise == "known":
        chi2 = float(np.sum(best.residual**2 / problem.background.noise.stated))
        freedom = len(problem.survey) - problem.box.free.sum() - len(problem.background.terms)
        if chdtrc(freedom, chi2) < 0.005:
            yield (
                "poor-fit",
                f"The residuals of {problem.name} exceed the stated errors (χ² = {chi2:.0f} for "
                f"{freedom:.0f} degrees of freedom), so the intervals are too narrow. "
                f"Use --noise auto to infer the extra scatter. {advice}",
            )


def _cancelled(best: Fit) -> Iterator[Warning]:
    ratio = np.ptp(best.anomaly) / best.problem.background.scales.span
    if ratio > 2:
        yield (
            "poor-fit",
            f"The anomaly of {best.problem.name} spans {ratio:.1f} times the data's range, and the "
            f"{best.problem.trend} trend cancels most of it, so neither means much alone. Set a "
            "simpler --trend, or give x0 and z ranges around the anomaly that you mean.",
        )


def _follows_terrain(best: Fit) -> Iterator[Warning]:
    problem, survey = best.problem, best.problem.survey
    if problem.background.terrain or survey.height is None or not np.ptp(survey.height):
        return
    try:
        better = polish(problem.replace(terrain=True), best.values)
        if problem.noise == "correlated" and len(problem.parts) == 1:
            # That noise may have taken up the terrain's signal, and the body's with it.
            trend = "constant" if problem.trend == "none" else problem.trend
            plain = search(problem.replace(terrain=True, noise="gaussian", trend=trend))
            better = max(better, plain, key=merit)
    except TooFewStations:
        return
    if merit(better) - merit(best) > _TERRAIN_GAIN and not is_exact(best):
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
    if problem.trend == "quadratic":  # which may be the anomaly itself
        bow = best.trend[2] * problem.background.basis[:, 2]
        curve = curve + bow * (np.ptp(bow) > np.ptp(curve))
    inward = np.interp([x[0] + np.ptp(x) / 10, x[-1] - np.ptp(x) / 10], x, curve)
    steep = np.abs(curve[[0, -1]] - inward) > _STEEP * np.ptp(curve)
    if steep.any():
        ends = "both ends" if steep.all() else f"the {'first' if steep[0] else 'last'} station"
        yield (
            "no-flanks",
            f"The survey has no flanks: the anomaly has not levelled off at {ends}. So the data "
            "cannot tell it from the regional field, and its size and depth lean on the trend "
            f"({problem.trend}). Extend the survey, or fix the level with --trend constant and "
            "--range trend_0=LOW:HIGH. For a valley or a basin, use --body basin.",
        )


def _tiled(best: Fit) -> Iterator[Warning]:
    hidden = best.problem.count - peak_count(best, valley=0.05) if best.problem.survey.is_map else 0
    if is_tiled(best) or hidden > 1:
        yield (
            "poor-fit",
            f"The {best.problem.count} bodies may be tiling one irregular source: they overlap, "
            "outnumber the peaks or reach the search's limit. Read their sum, not each body. "
            "Use --crop to isolate an anomaly, or set --count.",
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
