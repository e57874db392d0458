"""A large map as the means of cells, which are small only where the field changes fast."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from .._numbers import significant
from .._types import Array
from ..survey.survey import Survey
from .assumptions import TARGET_REACH
from .scales import in_order, positions
from .trend import trend_terms, without_trend

_NEIGHBOURS = 12  # the fewest to which a quadratic surface is fitted
_WINDOW = 3  # times a cell's stations, from which its curvature is found
_CORRECTION_NOISE = 1.2  # by which correcting for it raises the error of a mean
_SAMPLE = 1000  # stations at which the noise is gauged
_NOISE_KEPT = 0.25  # the share of the noise's scatter that counts as a reason to halve a cell


def averaged(
    survey: Survey, cells: int, fewest: float = 1.0, target: Sequence[float] | None = None
) -> Survey:
    """The map as at most so many ``cells``, with a note. Each stands at its stations' centre.

    The cell whose readings vary most is halved, again and again. One that is far from the
    ``target`` counts for less. It takes ``fewest`` readings to make an independent one.
    """
    survey = in_order(survey)[0]
    points, weights = positions(survey), np.ones(len(survey))
    if survey.sigma is not None and (typical := float(np.median(survey.sigma))):
        weights = np.maximum(survey.sigma / typical, 0.5) ** -2
    rest = without_trend(trend_terms(survey, "linear")[1], survey.g)
    noise = _noise(points, rest)
    cell = _cells(points, rest, noise, cells, fewest, target)
    totals = np.bincount(cell, weights)

    def mean(values: Array) -> Array:
        return np.bincount(cell, weights * values) / totals

    centres, g = np.c_[mean(points[:, 0]), mean(points[:, 1])], mean(survey.g)
    u, v = (points - centres[cell]).T
    spread = np.c_[mean(u * u), mean(u * v), mean(v * v)]
    # A curved field's mean over a cell is not its value at the centre.
    surfaces = _quadratics(points, survey.g, centres, _WINDOW * np.bincount(cell))
    g -= np.sum([curvature for curvature, _ in surfaces] * spread, axis=1)
    if survey.sigma is not None:
        noise = max(noise, float(np.median(survey.sigma)))
    sigma = noise / np.sqrt(np.maximum(totals / fewest, np.minimum(totals, 1)))
    sigma *= np.where(np.bincount(cell) > 1, _CORRECTION_NOISE, 1.0)
    sizes = np.sqrt(6 * (spread[:, 0] + spread[:, 2]))
    note = (
        f"The {len(survey):,} stations were averaged into {len(g):,} cells, which are smallest "
        f"where the field changes fastest, and up to {significant(sizes.max(), 2)} "
        f"{survey.length_unit} across. A larger --budget keeps more."
    )
    others = {k: getattr(survey, k) for k in ("height", "terrain_per_density")}
    means = {k: mean(column) for k, column in others.items() if column is not None}
    means |= {"x": centres[:, 0], "y": centres[:, 1], "g": g, "sigma": sigma}
    return replace(survey, **means, notes=(*survey.notes, note))  # type: ignore[arg-type]


def _cells(
    points: Array,
    g: Array,
    noise: float,
    most: int,
    fewest: float,
    target: Sequence[float] | None,
) -> Array:
    """The number of each station's cell."""
    reach, order = 2 * TARGET_REACH * np.ptp(points, axis=0).max(), count()
    is_near = np.ones(len(g))
    if target is not None and len(target) == 2:
        is_near = 1 / (1 + (np.hypot(*(points - target).T) / reach) ** 4)

    def entry(rows: Array) -> tuple[float, int, Array]:
        gain = max(g[rows].var() - (1 - _NOISE_KEPT) * noise**2, _NOISE_KEPT * noise**2)
        can_split = len(rows) >= 2 * fewest and np.ptp(points[rows], axis=0).any()
        return -gain * is_near[rows].sum() if can_split else np.inf, next(order), rows

    heap = [entry(np.arange(len(g)))]
    while len(heap) < most and heap[0][0] < np.inf:
        rows = heapq.heappop(heap)[2]
        along = points[rows, np.ptp(points[rows], axis=0).argmax()]
        is_low = along - along.min() < np.ptp(along) / 2
        heapq.heappush(heap, entry(rows[is_low]))
        heapq.heappush(heap, entry(rows[~is_low]))
    cell = np.zeros(len(g), int)
    for number, (*_, rows) in enumerate(heap):
        cell[rows] = number
    return cell


def _noise(points: Array, g: Array) -> float:
    """The usual scatter of neighbouring readings about a smooth surface."""
    places = points[:: -(-len(g) // _SAMPLE)]
    scatters = [scatter for _, scatter in _quadratics(points, g, places, np.zeros(len(places)))]
    return float(1.06 * np.median(scatters))  # the median of χ is below its RMS


def _quadratics(
    points: Array, g: Array, places: Array, counts: Array
) -> Iterator[tuple[Array, float]]:
    """Of a surface through so many stations about each place: the factors of x², xy and y², and
    the scatter that it leaves.
    """
    from scipy.spatial import KDTree

    tree = KDTree(points)
    for place, wanted in zip(places, counts, strict=True):
        distance, near = tree.query(place, int(np.clip(wanted, _NEIGHBOURS, len(g))))
        scale = distance[-1] or 1.0
        (u, v), local = (points[near] - place).T / scale, g[near] - g[near[0]]
        terms = np.c_[1 + 0 * u, u, v, u * u, u * v, v * v]
        factors = np.linalg.lstsq(terms, local, rcond=1e-2)[0]
        squares = np.sum((local - terms @ factors) ** 2)
        yield factors[3:] / scale**2, float(np.sqrt(squares / (len(near) - 6)))
