"""How many of a survey's readings are independent, where they were interpolated from fewer.

In the modes of other geology, a survey's spectrum falls and then levels off in white noise. One
that was gridded, or read off contours, falls again beyond the spacing of its real stations.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from ..survey.survey import Survey
from .assumptions import GEOLOGY_RATIOS
from .modes import geology_modes, spread_out
from .scales import in_order, positions

_PATCH = 400  # stations in the middle, whose spectrum is taken
_FEWEST = 64  # stations that are kept
_SHARES = 0.5 ** np.arange(1, 8, 0.5)  # of the readings, that may be independent
_STEEPNESS = (4, 8)  # of the fall in power, as of linear and of cubic interpolation
_DECISIVE = 10.0  # in log evidence


def independent_stations(survey: Survey) -> Survey:
    """The survey itself, or as many spread-out readings of it as are independent, with a note."""
    if (share := independent_share(survey)) == 1:
        return survey
    ordered, rows = in_order(survey)
    kept = np.sort(rows[spread_out(positions(ordered), max(round(share * len(survey)), _FEWEST))])
    note = (
        f"The readings are smoother than independent ones can be, as if interpolated. So "
        f"{len(kept):,} of the {len(survey):,}, spread evenly, were fitted. To fit them all, name "
        "a noise model, such as --noise correlated."
    )
    return replace(survey.take(kept), notes=(*survey.notes, note))


def independent_share(survey: Survey) -> float:
    """The share of the readings that are independent."""
    if len(survey) < 2 * _FEWEST:
        return 1.0
    ordered, _ = in_order(survey)
    points = positions(ordered)
    patch = np.sort(np.argsort(np.hypot(*(points - points.mean(axis=0)).T), stable=True)[:_PATCH])
    if len(np.unique(points[patch], axis=0)) < _FEWEST or not np.ptp(g := ordered.g[patch]):
        return 1.0
    values, vectors, plane = geology_modes(points[patch], np.ones(len(patch)), _PATCH)
    power = (vectors[plane:] @ (g - g.mean())) ** 2
    rank = np.arange(plane + 1, len(values) + 1) / len(values)
    rounding = np.diff(np.unique(g)).min() ** 2 / 12
    unfiltered = 1 + np.r_[0, GEOLOGY_RATIOS[::2]][:, None, None] ** 2 * values[plane:]

    def log_evidence(share: float, steepness: float) -> float:
        shape = unfiltered / (1 + (rank / share) ** (steepness / (1 + survey.is_map)))
        scale = np.mean(np.maximum(power - rounding, 1e-3 * power) / shape, axis=-1, keepdims=True)
        variance = scale * np.geomspace(1e-3, 2, 25)[:, None] * shape + rounding
        return float(logsumexp(-np.sum(power / variance + np.log(variance), axis=-1) / 2))

    logs = [max(log_evidence(share, steepness) for steepness in _STEEPNESS) for share in _SHARES]
    is_interpolated = max(logs) > log_evidence(np.inf, 1) + _DECISIVE
    return float(_SHARES[np.argmax(logs)]) if is_interpolated else 1.0
