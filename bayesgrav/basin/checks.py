"""A basin's warnings. Each says what is wrong and what to do next."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import binary_erosion
from scipy.special import chdtrc

from .._numbers import significant
from ..analysis.checks import Warning, is_structured
from ..analysis.findings import Result
from ..analysis.sensitivity import range_fractions
from ..problem.problem import Problem
from ..problem.trend import without_trend
from ..solvers.fit import Fit
from .assumptions import anomaly_sign
from .fill import DENSITY, fill_of
from .floors import Floors

_OPEN = 0.15  # of the greatest depth: with more fill than this, an end is not on bedrock
_POOR = 0.05  # of the data's span: residuals with a pattern that are worth a warning
_FADED = 0.1  # of the contrast at the ground
_BARE = 0.05  # of the greatest depth: a station on less fill is as good as on bedrock


def warnings(result: Result) -> Iterator[Warning]:
    if is_silent(result.best):
        yield (
            "no-anomaly",
            "No anomaly stands out: the data lie within their scatter without any fill. Do not use "
            "this floor. Check the columns with `bayesgrav inspect`.",
        )
        return
    yield from _wrong_sign(result.best)
    yield from _poor_fit(result.best)
    yield from _no_flanks(result)
    yield from _contrast(result)
    yield from _too_deep(result)


def is_silent(best: Fit) -> bool:
    """Whether the trend alone fits the data about as well as their scatter allows."""
    background = best.problem.background
    variance = background.noise.variance(np, background.noise.stated, best.anomaly, best.noise)
    rest = without_trend(background.basis, background.survey.g)
    return bool(chdtrc(len(rest), np.sum(rest**2 / variance)) > 0.001)


def assumes_no_cover(problem: Problem) -> bool:
    """Whether nothing tells of an even cover, so that the thinnest fill is taken as near none."""
    fill = fill_of(problem)
    return fill.hides_cover and not (fill.deepest_cover or problem.drilling)


def open_ends(result: Result) -> str:
    """Which ends of the survey stand on fill, in words; empty if neither does."""
    floors = Floors.of(result)
    floor, covered = floors.mean, floors.fill.widths > 0
    if floors.fill.is_map:
        rim = (covered & ~binary_erosion(covered)).ravel()
        return "the edge of the survey" * bool(floor[rim].max() > _OPEN * floor[covered.flat].max())
    first, last = floor[[0, -1]] > _OPEN * floor.max()
    if first == last:
        return "both ends" if first else ""
    return f"the {'first' if first else 'last'} station"


def _wrong_sign(best: Fit) -> Iterator[Warning]:
    if anomaly_sign(best.problem.survey) * best.values[0] < 0:
        kind, fill = ("high", "lighter") if best.values[0] < 0 else ("low", "denser")
        yield (
            "unphysical",
            f"The anomaly is a {kind}, but the fill is {fill} than bedrock, so this floor is a "
            "ridge between two basins. Unless that is meant, change the sign of "
            "--density-contrast: it is the fill's density less the bedrock's.",
        )


def _poor_fit(best: Fit) -> Iterator[Warning]:
    problem, rms = best.problem, float(np.sqrt(np.mean(best.residual**2)))
    is_allowed_for = problem.drilling and problem.background.mixture  # and the answer says so
    if not is_allowed_for and is_structured(best) and rms > _POOR * problem.background.scales.span:
        yield (
            "poor-fit",
            f"No floor explains these data: the residuals (RMS {significant(rms, 2)} mGal) are "
            "large and not random. The contrast may be too small or fade too fast, or the "
            "bedrock's own density may vary. Check --density-contrast and --density-law, or try "
            "another --body.",
        )
    elif problem.noise == "known":
        chi2 = float(np.sum(best.residual**2 / problem.background.noise.stated))
        if chdtrc(len(problem.survey), chi2) < 0.005:
            yield (
                "poor-fit",
                f"The basin's residuals exceed the stated errors (χ² = {chi2:.0f} for "
                f"{len(problem.survey)} stations), so its band is too narrow. Use --noise auto.",
            )


def _no_flanks(result: Result) -> Iterator[Warning]:
    problem, level = result.problem, result.problem.background.trend_priors[:1]
    if not assumes_no_cover(problem):
        return
    floor = Floors.of(result).at(*problem.stations[:2]).mean(axis=0)
    if np.mean(floor < _BARE * floor.max()) < 0.05:
        yield (
            "no-flanks",
            "Hardly any station seems to stand on bedrock. A thicker fill under a higher regional "
            "level has the same gravity, so the depths lean on the level's prior "
            f"({level[0]} mGal). If the data are a residual anomaly, use --trend none. Otherwise "
            "give a hole to bedrock, --bedrock or --range trend_0=LOW:HIGH, or extend the survey.",
        )


def _contrast(result: Result) -> Iterator[Warning]:
    problem, prior = result.problem, result.problem.priors[DENSITY.name]
    if not prior.given:
        yield (
            "unresolved",
            f"The fill's contrast was assumed to lie from {prior.low:g} to {prior.high:g} kg/m³. "
            "Depth goes about as one over the contrast, which gravity hardly measures. Give "
            "--density-contrast LOW:HIGH.",
        )
    if result.bayes and not prior.is_fixed:
        fraction = range_fractions(problem, result.draws())[DENSITY.name]
        low, high = np.quantile(fraction, [0.025, 0.975])
        if not prior.table and (high < 0.4 or low > 0.6) and min(low, 1 - high) < 0.02:
            yield (
                "at-range-edge",
                f"The contrast presses on the edge of its range ({prior} kg/m³), so the data ask "
                "for one outside it. Unless that is a real limit, widen --density-contrast.",
            )


def _too_deep(result: Result) -> Iterator[Warning]:
    draws, problem = result.draws() or result.best.parameters, result.problem
    deep = np.quantile(draws.get("max_depth", 0.0), 0.9)
    said = f"The floor may lie as deep as {significant(deep)} {problem.survey.length_unit}"
    if fill_of(problem).columns.law.share(deep) < _FADED:
        yield (
            "unresolved",
            f"{said}, where the contrast has all but faded. Gravity cannot see deeper fill, so "
            "the greatest depth is bounded only by the prior. Quote its lower end.",
        )
    elif deep > problem.background.scales.extent / 2:
        yield (
            "unresolved",
            f"{said}, over half the survey's length, where gravity tells little of it. Check "
            "--density-contrast (kg/m³) and the units, or extend the survey.",
        )
