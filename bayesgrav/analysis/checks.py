"""Checks that speak up. Each warning says what is wrong and what to do next."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import chdtrc, ndtri

from ..bayes.sampling import ESS, R_HAT
from ..problem.scales import neighbours
from ..problem.trend import without_trend
from ..solvers.polish import Fit
from .background_choice import is_exact
from .counting import is_tiled, peak_count
from .findings import Findings, Result
from .ranking import probabilities
from .sensitivity import narrowing, range_fractions

type Warning = tuple[str, str]

DECISIVE = 0.9
_STRUCTURED = 2.33  # one-sided 1 %
_UNRESOLVED = 0.8


def check(findings: Findings) -> list[Warning]:
    """The warnings of a study of bodies, the gravest first."""
    result, asked = findings.result(), findings.settings
    silent = list(_no_anomaly(result.best))
    return [
        *silent,
        *_poor_fit(result.best, advice=_advice(findings), declared=asked["noise"] == "correlated"),
        *_cancelled(result.best),
        *(_tiled(result.best) if asked["count"] == "auto" else ()),
        *(w for name, fit in findings.fits.items() for w in not_converged(name, fit.bayes)),
        *([] if silent else _ambiguous(findings.fits)),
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
    bar = 2 * np.log(len(anomaly)) + 3 * min(best.problem.box.free[:, 0].sum(), 5) + 2
    return bool(power > bar or (is_structured(best) and best.misfit_percent < 50))


def is_swallowed(best: Fit) -> bool:
    """Whether a body that does not stand out has lost its anomaly to the correlated noise."""
    return best.problem.noise == "correlated" and is_structured(best)


def _no_anomaly(best: Fit) -> Iterator[Warning]:
    if stands_out(best):
        return
    if is_swallowed(best):
        size = best.parameters["correlated_sigma"]
        yield (
            "no-anomaly",
            f"The data have a pattern, but correlated noise of {size:.2g} mGal explains it as well "
            "as this body does. Do not use these parameters. Use --crop around one anomaly, or "
            "bound the noise with --range correlation_length=LOW:HIGH, or set --noise gaussian.",
        )
    else:
        yield (
            "no-anomaly",
            "No anomaly stands out: a body explains no more than one fitted to pure noise would. "
            "Do not use these parameters. Check the columns with `bayesgrav inspect`, or use "
            "`bayesgrav calibrate` to see what this survey could detect.",
        )


def _advice(findings: Findings) -> str:
    if findings.survey.is_map:
        return "Try --crop around one anomaly, or another --count or --trend."
    picture = "Read the section" if findings.section else "Try --body section"
    return f"{picture} for a picture of density, or try another --body, --count or --crop."


def _poor_fit(best: Fit, *, advice: str, declared: bool) -> Iterator[Warning]:
    problem, rms = best.problem, float(np.sqrt(np.mean(best.residual**2)))
    if is_exact(best):
        return
    if is_structured(best) and (not declared or best.misfit_percent > 30):
        allowed = "allow for" if problem.noise == "correlated" else "are too narrow, as they ignore"
        yield (
            "poor-fit",
            f"The residuals of {problem.name} (RMS {rms:.2g} mGal) are not random: neighbouring "
            "stations miss in the same direction. Either this body is wrong or the errors are "
            f"correlated. The intervals {allowed} that pattern, and hold only if the body is "
            f"right. {advice}",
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
    if a and not a["converged"]:
        tries = f"{a['attempts']} tries" if a["attempts"] > 1 else "one try"
        yield (
            "not-converged",
            f"The posterior of {name} has not converged after {tries} (R-hat "
            f"{a['r_hat']:.3f}, ESS {a['ess']:.0f}, {a['divergences']} divergences; wanted R-hat ≤ "
            f"{R_HAT} and ESS ≥ {ESS}), so its intervals and probability are rough. Narrow its "
            "ranges, or raise --draws.",
        )


def _ambiguous(fits: Mapping[str, Result]) -> Iterator[Warning]:
    ranked = {name: row["probability"] for name, row in probabilities(fits).items()}
    if ranked and max(ranked.values()) < DECISIVE:
        leaders = sorted((k for k in ranked if ranked[k] >= 0.02), key=lambda k: -ranked[k])
        odds = ", ".join(f"{name} {100 * ranked[name]:.0f} %" for name in leaders)
        yield (
            "ambiguous-shape",
            f"The data cannot tell these fits apart: {odds}. Quote the range "
            "over all of them, or use what you know of the geology to set --body and --count.",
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
    for name, fraction in range_fractions(problem, draws or result.best.parameters).items():
        # At an edge, the posterior is cut off where it is still dense.
        low, high = np.quantile(fraction, [0.025, 0.975])
        if min(low, 1 - high) < max(0.1 * fraction.std(), 1e-6) and name not in flat + assumed:
            yield (
                "at-range-edge",
                f"{name} presses on the edge of its range ({priors[name]}), so the range and not "
                f"the data bounds it. Unless that is a real limit, widen it: "
                f"--range {name}=LOW:HIGH.",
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
