"""What a floor may look like before the data are seen.

A Gaussian field of mean 0, a Matérn process, lies under the survey. Where it is well below 0
bedrock is at the ground, and where it is above 0 it is the depth of fill. So a floor can pinch out
any number of times, or run on past the survey's edges. The field's unit is the slab that would make
the whole anomaly, so it stands for the same mass whatever the contrast, and mass is what gravity
measures. Its sd is the ``roughness``, which is inferred.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._types import Array, Namespace, Tensor
from ..bodies.source import Values, per_draw

EASING = 0.15
"""The scale, in the field, over which the floor eases away from the ground."""

THINNEST = 0.002
"""Thinner fill counts as none, so that bedrock can be exactly at the ground."""

BEYOND = (0.02, 0.05, 0.1, 0.2)
"""How far the outer nodes lie past each end of a profile, in its lengths."""

BEYOND_MAP = (0.04, 0.12, 0.3)
"""The same past each edge of a map."""

_CORRELATION_LENGTH = 0.5  # of the profile
_CROWDING = 0.6
_SHORT = 4.0  # on a map, the longest of the short waves, over the shortest
_SHORTEST_WAVE = 2.8  # on a map, in gaps between nodes


def thickness(xp: Namespace, field: Tensor) -> Tensor:
    """That of the fill, in slabs."""
    return _thinned(xp, _eased(xp, field))


def thickness_and_slope(field: Array) -> tuple[Array, Array]:
    eased = _eased(np, field)
    return _thinned(np, eased), (1 - (THINNEST / eased) ** 2) * -np.expm1(-eased / EASING)


def _eased(xp: Namespace, field: Tensor) -> Tensor:
    soft = xp.maximum(field, 0) + EASING * xp.log1p(xp.exp(-abs(field) / EASING))
    return xp.maximum(soft, THINNEST)


def _thinned(xp: Namespace, eased: Tensor) -> Tensor:
    return (eased - THINNEST) ** 2 / eased


def field_of(slabs: Array) -> Array:
    """The inverse of ``thickness``; where there is no fill, the highest field that gives none."""
    eased = (slabs + np.sqrt(slabs**2 + 4 * slabs * THINNEST)) / 2 + THINNEST
    return eased + EASING * np.log(-np.expm1(-eased / EASING))


# On a profile


def place_nodes(x: Array, g: Array, count: int) -> Array:
    """``count`` nodes under stations in order of ``x``, closer where ``g`` is steep, and the
    outer ones."""
    fine = np.linspace(x[0], x[-1], 400)
    slope = gaussian_filter1d(np.diff(np.interp(fine, x, g)), 10)
    steepness = gaussian_filter1d(np.abs(slope - np.median(slope)), 12)  # less the regional's
    closeness = np.minimum(1 + 0.7 * steepness / (steepness.mean() + 1e-300), 6)
    passed = np.r_[0, np.cumsum(closeness)]
    surveyed = np.interp(np.linspace(0, passed[-1], count), passed, fine)
    return _extended(surveyed, np.ptp(surveyed) * np.array(BEYOND))


def _extended(surveyed: Array, beyond: Array) -> Array:
    return np.r_[surveyed[0] - beyond[::-1], surveyed, surveyed[-1] + beyond]


def profile_modes(x: Array, are_principal: bool) -> Array:
    """Those of a Matérn-3/2 process of sd 1 on nodes at ``x``.

    Distance is stretched where the nodes crowd, which lets a floor be steep at a fault without
    being rough everywhere. Results of format 2 have Cholesky's factor in place of principal modes.
    """
    surveyed = slice(len(BEYOND), -len(BEYOND))
    gaps, extent = np.diff(x), np.ptp(x[surveyed])
    stretched = gaps[surveyed] ** (1 - _CROWDING)
    gaps[surveyed] = stretched * extent / stretched.sum()
    along = np.r_[0, np.cumsum(gaps)] / (_CORRELATION_LENGTH * extent)
    t = 3**0.5 * np.abs(along - along[:, None])
    if not are_principal:
        return np.linalg.cholesky((1 + t) * np.exp(-t)).T
    variances, modes = np.linalg.eigh((1 + t) * np.exp(-t))
    return (modes * np.sign(modes[0]) * np.sqrt(variances)).T[::-1]


# On a map


def place_grid(x: Array, y: Array, cells: int, along: int | None) -> list[Array]:
    """The axes of a grid of about so many nodes over the stations, with the outer ones.

    ``along`` is the number on its longer side instead.
    """
    sides = np.ptp([x, y], axis=1)
    counts = np.sqrt(cells * sides / sides[::-1]) if along is None else along * sides / sides.max()
    counts = np.clip(counts.round().astype(int), 4, 120)
    beyond = np.maximum(sides, sides.max() / 2)[:, None] * BEYOND_MAP
    return [
        _extended(np.linspace(own.min(), own.max(), count), past)
        for own, count, past in zip((x, y), counts, beyond, strict=True)
    ]


def wavenumbers(x: Array, y: Array) -> Array:
    """As two rows: of every wave that fits the grid with these axes, and that its nodes resolve."""
    each, finest = [], []
    for axis in (x, y):
        step, gap = 2 * np.pi / np.ptp(axis), axis[len(axis) // 2] - axis[len(axis) // 2 - 1]
        finest.append(2 * np.pi / (_SHORTEST_WAVE * gap))
        each.append(step * np.arange(-(most := int(finest[-1] / step)), most + 1))
    waves = np.reshape(np.meshgrid(*each), (2, -1))
    return waves[:, np.hypot(*(waves.T / finest).T) <= 1 + 1e-9]


def map_modes(waves: Array, places: Array) -> Array:
    """Hartley's: a cosine plus a sine. Opposite waves together make a stationary field."""
    phase = waves.T @ (places - places.mean(axis=1, keepdims=True))
    return np.cos(phase) + np.sin(phase)


def map_log_sds(xp: Namespace, waves: Array, scalars: Values) -> Tensor:
    """Matérn's spectrum stretched along the grain, for a field whose short waves have an sd of 1.

    The data measure those, so the roughness then hardly trades against length and smoothness.
    """
    first, second = scalars["grain"][..., :1], scalars["grain"][..., 1:]
    east, north = waves
    square = xp.sqrt(1 + first**2 + second**2) * (east**2 + north**2)
    square += first * (north**2 - east**2) + second * (2 * east * north)
    smoothness = per_draw(scalars["smoothness"])
    stretch = per_draw(scalars["floor_length"]) ** 2 / (2 * smoothness)
    logs = -(smoothness + 1) * xp.log1p(stretch * square)
    fineness = (east**2 + north**2) / np.max(east**2 + north**2)
    shortness = (fineness / (fineness + _SHORT**-2)) ** 3
    return (logs - xp.log(per_draw(xp.exp(logs) @ shortness))) / 2


def elongation(xp: Namespace, grain: Tensor) -> Tensor:
    """The floor's correlation length along the grain, over that across it."""
    square = (grain**2).sum(axis=-1)
    return xp.sqrt(1 + square) + xp.sqrt(square)


def strike(grain: Array) -> Array:
    """That of the grain, in degrees clockwise from north, from 0 to 180."""
    return np.degrees(np.arctan2(grain[..., 1], grain[..., 0])) / 2 % 180
