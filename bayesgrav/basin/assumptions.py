"""A basin's default priors for its contrast, the regional field and the noise.

The level is normal. Its ± 2 sd run from 0.75 of the anomaly's size inside the reading with least
fill to 1.25 beyond it. A slope is normal too, and allows from none to all of the data's rise from
edge to edge, and more if the anomaly has not levelled off there; with a linear trend that the user
names, up to the data's whole span. The least white noise keeps the floor from ringing under precise
data. Correlated noise is 2 to 5 % of the anomaly, over 1/30 to 1/4 of the survey.
"""

import numpy as np
from scipy.ndimage import median_filter

from .._errors import InputError
from .._types import Array
from ..fields.request import Request
from ..problem.background import Background
from ..problem.distributions import choose_prior
from ..problem.priors import Box, Prior
from ..problem.scales import neighbours, positions
from ..survey.survey import Survey
from .fill import DENSITY
from .laws import DensityLaw, Tabulated
from .starts import middle_of

USUAL_CONTRAST = (200.0, 800.0)
"""The size of the contrast, in kg/m³, where the user gives none."""

# Shares of the anomaly's size. No real basin is of one density, so the model misses by this much
# however precise the readings are. Without that allowance, the floor would ring to explain every
# ripple.
_LEAST_SCATTER, _LEAST_SCATTER_ALONE, _CORRELATED = 0.005, 0.01, (0.02, 0.05)
# The regional's mean ± 2 sd, counted from the reading that is nearest to bedrock's.
_LEVEL = (-0.75, 1.25)
_LEAST_RISE = 0.03  # the sd of the regional's rise along a survey whose flanks are level
_RIM = 0.3  # the share of a map's stations that are its flanks


def anomaly_sign(survey: Survey) -> int:
    """−1 for a low, 1 for a high, and 0 if it is neither, as a step is. ``survey`` is in order."""
    if survey.is_map:
        bulge = np.median(_about_the_rim(survey)[0][neighbours(survey, 5)], axis=1)
    else:
        g = median_filter(survey.g, 1 + 2 * (len(survey) // 20), mode="nearest")
        bulge = g - np.interp(survey.x, survey.x[[0, -1]], g[[0, -1]])
    return int(bulge.max() > -3 * bulge.min()) - int(-bulge.min() > 3 * bulge.max())


def _about_the_rim(survey: Survey) -> tuple[Array, Array, float]:
    """A map less the plane through its outer stations, that plane's rises, and their scatter."""
    points = positions(survey)
    places = (points - points.min(axis=0)) / np.ptp(points, axis=0) - 0.5
    outward, plane = np.abs(places).max(axis=1), np.c_[np.ones(len(survey)), places]
    rim = outward >= np.quantile(outward, 1 - _RIM)
    fitted = np.linalg.lstsq(plane[rim], survey.g[rim])[0]
    rest = survey.g - plane @ fitted
    return rest, fitted[1:], float(rest[rim].std())


def density_prior(survey: Survey, law: DensityLaw, request: Request) -> Prior:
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


def noise_priors(plain: Background, size: float, nodes: int) -> dict[str, Prior]:
    """The model's own error does not average out, so its floor rises for dense stations."""
    scales, is_correlated = plain.scales, plain.noise.name == "correlated"
    least = size * (_LEAST_SCATTER if is_correlated or plain.is_mixture else _LEAST_SCATTER_ALONE)
    least *= max(len(plain.survey) / (2.5 * nodes), 1) ** 0.5
    if plain.is_mixture:  # in which sigma is the whole of the white noise
        least = float(np.hypot(least, plain.noise.typical))
    return {
        "sigma": Prior(least, max(size, 10 * least), log=True),
        "correlated_sigma": Prior(_CORRELATED[0] * size, _CORRELATED[1] * size, log=True),
        "correlation_length": Prior(scales.extent / 30, scales.extent / 4, log=True),
    }


def trend_priors(plain: Background, size: float, sign: float, is_auto: bool) -> dict[str, Prior]:
    """The level lies near the readings that have the least fill, or somewhat beyond them.

    A further term that the user asks for may be as large as the data's span.
    """
    if not plain.terms:
        return {}
    ranges = np.outer(plain.scales.span / np.ptp(plain.basis[:, 1:], axis=0), [-1, 1])
    if is_auto:
        sides = np.ptp(positions(plain.survey), axis=0)[: 1 + plain.survey.is_map]
        ranges[: len(sides)] = _likely_rises(plain.survey, size) / sides[:, None]
    levelled = plain.survey.g - plain.basis[:, 1:] @ ranges.mean(axis=1)
    level = np.sort(levelled[np.argmin(sign * levelled)] - sign * size * np.array(_LEVEL))
    return {
        term.name: Prior(float(low), float(high), label="normal, ± 2 sd")
        for term, (low, high) in zip(plain.terms, [level, *ranges], strict=True)
    }


def _likely_rises(survey: Survey, size: float) -> Array:
    """For each axis, the mean ± 2 sd of the regional's rise from the first station to the last.

    All, or none, of the data's own rise may be regional. A larger slope would have to be cancelled
    by the floor, which is likely only as far as the anomaly is still changing at the ends.
    """
    if survey.is_map:
        _, rises, unsettled = _about_the_rim(survey)
    else:
        along = (survey.x - survey.x[0]) / np.ptp(survey.x)
        places = np.linspace([0, 0.1, 0.85, 0.95], [0.05, 0.15, 0.9, 1], 5)
        first, second, third, last = np.median(np.interp(places, along, survey.g), axis=0)
        rises = np.array([rise := (last - first) / 0.95])
        unsettled = max(abs(second - first - 0.1 * rise), abs(last - third - 0.1 * rise))
    sds = np.sqrt((rises / 2) ** 2 + unsettled**2 + (_LEAST_RISE * size) ** 2)
    return rises[:, None] / 2 + np.outer(sds, [-2, 2])
