"""From settings to a basin's problem, with a note on whatever was assumed."""

from collections.abc import Iterator

import numpy as np

from .._errors import InputError
from .._types import Array
from ..problem.background import Background
from ..problem.distributions import choose_prior
from ..problem.observations import Met
from ..problem.priors import Box, Prior
from ..problem.problem import Problem
from ..problem.standalone import Posed, Request
from ..survey.survey import Survey
from .columns import SLAB, Columns
from .law_reading import read_law
from .laws import DensityLaw, Tabulated
from .prior import place_nodes
from .solver import middle_of
from .source import DENSITY, Basin

USUAL_NODES = 40
USUAL_CONTRAST = (200.0, 800.0)
"""The size of the contrast, in kg/m³, where the user gives none."""

MOST_STATIONS = 5000
"""The table of each column's anomaly takes about 50 kB a station."""

# Shares of the anomaly's size. No real basin is two-dimensional or of one density, so the model
# misses by this much however precise the readings are. Without that allowance, the floor would
# ring to explain every ripple.
_LEAST_SCATTER, _LEAST_SCATTER_ALONE, _CORRELATED = 0.005, 0.01, (0.02, 0.05)
# The regional's mean ± 2 sd, counted from the reading that is nearest to bedrock's.
_LEVEL = (-0.75, 1.25)
_LEAST_RISE = 0.03  # the sd of the regional's rise along a profile whose flanks are level

_ASKED = "as asked"
_TREND_REASON = "a floor can imitate any trend, so a level and a slope are carried, not chosen"
_NOISE_REASON = "it allows for fill and bedrock that are neither uniform nor two-dimensional"


def pose(survey: Survey, request: Request) -> Posed:
    _check_survey(survey)
    trend = ("linear", _TREND_REASON) if request.trend == "auto" else (request.trend, _ASKED)
    noise = ("correlated", _NOISE_REASON) if request.noise == "auto" else (request.noise, _ASKED)
    plain = Background(survey, trend[0], noise[0], {}, {})
    ordered, law = plain.survey, read_law(request.options.get("density_law"), survey)
    density = _density_prior(ordered, law, request)
    size = plain.size if trend[0] == "none" else min(plain.size, 1.5 * plain.scales.relief)

    x = place_nodes(ordered.x, ordered.g, request.options.get("nodes", USUAL_NODES))
    ground = 0 * x if ordered.height is None else np.interp(x, ordered.x, ordered.height)
    load = size / (SLAB * survey.metres)
    basin = Basin(Columns(x, ground, law, survey.metres), load, load / abs(middle_of(density)))

    trend_priors = _trend_priors(plain, size, np.sign(density.high), request.trend == "auto")
    assumed = _noise_priors(plain, size) | trend_priors
    assumed = {name: prior for name, prior in assumed.items() if name not in request.ranges}
    problem = Problem(
        survey,
        basin,
        request.ranges,
        trend=trend[0],
        noise=noise[0],
        priors={**assumed, **request.priors, DENSITY.name: density},
        strict=False,
        holes=request.holes,
        terrain=request.terrain,
    )
    if request.alone:
        _check_holes(problem)
    return Posed(problem, trend[1], noise[1], list(_remarks(problem, law, request)))


def anomaly_sign(survey: Survey) -> int:
    """−1 for a low, 1 for a high, and 0 if it is neither, as a step is. ``survey`` is in order."""
    from scipy.ndimage import median_filter

    g = median_filter(survey.g, 1 + 2 * (len(survey) // 20), mode="nearest")
    bulge = g - np.interp(survey.x, survey.x[[0, -1]], g[[0, -1]])
    return int(bulge.max() > -3 * bulge.min()) - int(-bulge.min() > 3 * bulge.max())


def _check_survey(survey: Survey) -> None:
    if survey.is_map:
        raise InputError(
            "A basin lies under a profile, and this survey is a map. Cut a profile across the "
            "basin with --profile X1,Y1:X2,Y2."
        )
    if len(survey) > MOST_STATIONS:
        raise InputError(
            f"A basin takes at most {MOST_STATIONS:,} stations, and this survey has "
            f"{len(survey):,}. Thin or average them: a few hundred tell as much of a floor."
        )


def _density_prior(survey: Survey, law: DensityLaw, request: Request) -> Prior:
    prior = choose_prior(DENSITY, [DENSITY.name], request.ranges, request.priors)
    if prior is None and request.contrast:
        prior = Prior(*request.contrast, given=True)
    if prior is None and isinstance(law, Tabulated):
        prior = Prior(law.contrasts[0], law.contrasts[0], given=True)
    if prior is None:
        low, high = USUAL_CONTRAST
        return Prior(low, high) if anomaly_sign(survey) > 0 else Prior(-high, -low)
    likely = Box.of(prior).value(np, prior.fraction_at(np.array([0.025, 0.975])))
    if prior.table and prior.low * prior.high <= 0 < likely.prod():  # only a tail crosses 0
        ends = (prior.low, likely[1] / 4) if likely[1] < 0 else (likely[0] / 4, prior.high)
        prior = choose_prior(DENSITY, [DENSITY.name], {DENSITY.name: ends}, request.priors) or prior
    if prior.low * prior.high <= 0:
        raise InputError(
            f"A basin's contrast must be of one sign, not {prior.low:g} to {prior.high:g} kg/m³. "
            "For light fill, give a range such as --density-contrast=-600:-300."
        )
    if abs(middle_of(prior)) < 5:
        raise InputError(
            f"A contrast of {middle_of(prior):g} kg/m³ is too small for a basin. Give it in kg/m³: "
            "1 g/cm³ is 1000 of those."
        )
    if isinstance(law, Tabulated) and law.contrasts[0] * prior.high < 0:
        raise InputError(
            "The density table and --density-contrast have opposite signs. The table holds "
            "contrasts too: the fill's density less the bedrock's."
        )
    return prior


def _noise_priors(plain: Background, size: float) -> dict[str, Prior]:
    """The model's own error does not average out, so its floor rises for dense stations."""
    scales, is_correlated = plain.scales, plain.noise.name == "correlated"
    least = size * (_LEAST_SCATTER if is_correlated else _LEAST_SCATTER_ALONE)
    least *= max(len(plain.survey) / 100, 1) ** 0.5
    return {
        "sigma": Prior(least, size, log=True),
        "correlated_sigma": Prior(_CORRELATED[0] * size, _CORRELATED[1] * size, log=True),
        "correlation_length": Prior(scales.extent / 30, scales.extent / 4, log=True),
    }


def _trend_priors(plain: Background, size: float, sign: float, is_auto: bool) -> dict[str, Prior]:
    """The level lies near the readings that have the least fill, or somewhat beyond them.

    A further term that the user asks for may be as large as the data's span.
    """
    if not plain.terms:
        return {}
    ranges = np.outer(plain.scales.span / np.ptp(plain.basis[:, 1:], axis=0), [-1, 1])
    if is_auto:
        ranges[0] = _likely_rise(plain.survey, size) / plain.scales.extent
    levelled = plain.survey.g - plain.basis[:, 1:] @ ranges.mean(axis=1)
    level = np.sort(levelled[np.argmin(sign * levelled)] - sign * size * np.array(_LEVEL))
    return {
        term.name: Prior(float(low), float(high), label="normal, ± 2 sd")
        for term, (low, high) in zip(plain.terms, [level, *ranges], strict=True)
    }


def _likely_rise(survey: Survey, size: float) -> Array:
    """The mean ± 2 sd of the regional's rise from the first station to the last.

    All, or none, of the data's own rise may be regional. A larger slope would have to be cancelled
    by the floor, which is likely only as far as the anomaly is still changing at the ends.
    """
    along = (survey.x - survey.x[0]) / np.ptp(survey.x)
    places = np.linspace([0, 0.1, 0.85, 0.95], [0.05, 0.15, 0.9, 1], 5)
    first, second, third, last = np.median(np.interp(places, along, survey.g), axis=0)
    rise = (last - first) / 0.95
    unsettled = max(abs(second - first - 0.1 * rise), abs(last - third - 0.1 * rise))
    return rise / 2 + np.array([-2, 2]) * np.linalg.norm([rise / 2, unsettled, _LEAST_RISE * size])


def _check_holes(problem: Problem) -> None:
    if drilling := problem.drilling:
        holes = drilling.holes
        is_top = (drilling.met == Met.TOP) & ~holes.inclined
        for i in np.flatnonzero(is_top & (holes.depth > 3 * drilling.sigma)):
            raise InputError(
                f"The drill hole '{holes.names[i]}' met a top at {holes.depth[i]:g} "
                f"{problem.survey.length_unit}, but a basin's fill starts at the ground. If that "
                "is the top of bedrock, it is the fill's bottom: write bottom under met."
            )


def _remarks(problem: Problem, law: DensityLaw, request: Request) -> Iterator[str]:
    if isinstance(law, Tabulated) and problem.priors[DENSITY.name].is_fixed:
        yield (
            "The density table was taken as exact. To carry its error, give --density-contrast a "
            "range for its first row, which scales all the others."
        )
    if not request.alone:
        yield f"The basin has its own trend ({problem.trend}) and noise model ({problem.noise})."
    if request.datum is not None:
        yield "--datum does not apply to a basin, whose depths are from the ground."
