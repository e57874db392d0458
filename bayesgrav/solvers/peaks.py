"""Bodies from the peaks of a map (Sizikov and Evseev 2016, section 4)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._types import Array
from ..bodies.source import G_MGAL
from ..problem.scales import positions
from ..survey.survey import Survey

_NODES = 81


class Peak(NamedTuple):
    """A peak of ``value`` mGal, with Bulakh's estimates of depth and of mass in kg."""

    x0: float
    y0: float
    value: float
    z: float
    mass: float


def depth_ratio(nu: ArrayLike, psi: ArrayLike = 0.0) -> Array:
    """Bulakh's μ = z/s for a sphere (equation 4.8).

    ``nu`` is gravity at distance s from the peak over gravity at the nearer distance ψs.

    >>> depth_ratio(0.5).round(4)
    np.float64(1.3048)
    """
    power = np.cbrt(nu) ** 2
    return np.sqrt((power - np.square(psi)) / (1 - power))


def gridded(survey: Survey, values: Array) -> tuple[Array, Array, Array]:
    """The axes of a grid, and ``values`` on it: NaN outside the stations' hull."""
    from scipy.interpolate import CloughTocher2DInterpolator

    points, station = np.unique(positions(survey), axis=0, return_inverse=True)
    corner, size = points.min(axis=0), np.ptp(points, axis=0)
    if np.linalg.matrix_rank(points - points.mean(axis=0), 1e-6 * size.max()) < 2:
        raise InputError("These stations lie on one line. Leave y out, to treat them as a profile.")
    mean = np.bincount(station, values) / np.bincount(station)
    x, y = np.linspace(0, size, _NODES).T
    grid = CloughTocher2DInterpolator(points - corner, mean)(*np.meshgrid(x, y))
    return x + corner[0], y + corner[1], grid


def find_peaks(survey: Survey, *, noise: float = 0.0, valley: float = 0.2) -> list[Peak]:
    """The highs and lows of a residual map that count as separate bodies.

    Parameters
    ----------
    survey : Survey
        A map of a residual anomaly.
    noise : float
        In mGal. A peak counts when this is under the share ``valley`` of it.
    valley : float
        Two peaks are separate when the valley between them is at least this share of their mean.

    Returns
    -------
    list of Peak
        The largest first, each with its place and a depth in the survey's length unit.

    Notes
    -----
    Beyond the paper's rule, a peak must rise above its pass by the noise. Bulakh's depths are
    combined by their median.

    Examples
    --------
    >>> x, y = np.reshape(np.meshgrid(*[np.arange(-50.0, 51, 10)] * 2), (2, -1))
    >>> len(find_peaks(Survey(x=x, y=y, g=(1 + (x**2 + y**2) / 400) ** -1.5)))
    1
    """
    from scipy import ndimage

    if not survey.is_map:
        raise InputError("Peaks are picked on a map, and this survey is a profile.")
    x, y, grid = gridded(survey, survey.g)
    found, ties = [], 1 + 1e-14 * np.arange(grid.size).reshape(grid.shape)  # no two nodes equal
    for sign in (1, -1):
        field = np.nan_to_num(sign * grid, nan=-np.inf) * ties
        tops = np.argwhere((field == ndimage.maximum_filter(field, 3)) & (valley * field > noise))
        separate = (
            top for top in map(tuple, tops) if _stands_apart(field, top, tops, valley, noise)
        )
        found += [(x[j], y[i], grid[i, j]) for i, j in separate]
    peaks = [_bulakh(survey, *peak, [p[:2] for p in found if p is not peak]) for peak in found]
    return sorted(peaks, key=lambda peak: -abs(peak.value))


def _stands_apart(field: Array, top: tuple, tops: Array, valley: float, noise: float) -> bool:
    """Whether the highest pass from a peak to the nearest higher one is low enough."""
    from scipy import ndimage

    own = field[top]
    higher = tops[field[*tops.T] > own]
    higher = higher[np.argsort(np.hypot(*(higher - top).T))]
    low, high, neighbour = 0.0, own, None
    for _ in range(12):
        regions = ndimage.label(field >= (level := (low + high) / 2), np.ones((3, 3)))[0]
        if len(reached := higher[regions[*higher.T] == regions[top]]):
            low, neighbour = level, field[*reached[0]]
        else:
            high = level
    # Beside a far higher peak the rule alone would pass any ripple, so it must beat the noise too.
    return neighbour is None or low <= min((1 - valley) * (own + neighbour) / 2, 0.99 * own - noise)


def _bulakh(survey: Survey, x0: float, y0: float, value: float, rivals: list) -> Peak:
    """Depth and mass from the nearest station C and the stations P about one depth away.

    Where it can, it takes P on the side away from the other peaks (the paper's remark 4.1).
    """
    from scipy.spatial.distance import cdist

    s = np.hypot(*(positions(survey) - [x0, y0]).T)
    order = np.argsort(s)
    near, others = order[0], order[1:]
    with np.errstate(all="ignore"):
        nu = survey.g[others] / survey.g[near]
        depths = s[others] * depth_ratio(nu, s[near] / s[others])
    usable = np.isfinite(depths) & (nu > 0.1) & (nu < 0.8)
    if rivals:
        here, there = (
            np.sum(cdist(p, rivals) ** -3.0, axis=1)
            for p in ([(x0, y0)], positions(survey)[others])
        )
        usable &= (there <= here) | (not (usable & (there <= here)).any())
    depths, away = depths[usable], s[others][usable]
    z = float(np.median(depths[:5])) if usable.any() else float(s[others[0]])
    if (about := (away > 0.5 * z) & (away < 1.2 * z)).any():
        z = float(np.median(depths[about]))  # not the mean: some lie on a neighbour's flank
    mass = (z**2 + s[near] ** 2) ** 1.5 * survey.g[near] / (G_MGAL * z) * survey.metres**2
    return Peak(float(x0), float(y0), float(value), z, float(mass))
