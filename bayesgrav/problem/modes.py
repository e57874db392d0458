"""The field of other geology: fractional Brownian motion, which has no length to infer."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._types import Array
from .assumptions import GEOLOGY_POWER

_MOST_MODES, _FEWEST_MODES = 400, 30
_MOST_ENTRIES = 1_000_000  # of the modes, each of which a likelihood reads once


class Modes(NamedTuple):
    """The eigenvalues and eigenvectors (by row) of a covariance, the broadest first.

    The first ``plane`` of them span level and slope. The others give a field of mean square 1.
    """

    values: Array
    vectors: Array
    plane: int

    def filtered(self, rows: Array, gains: Array, rest: float = 1.0) -> Array:
        """Each row with its modes multiplied by ``gains``, and what they leave by ``rest``."""
        return rest * rows + ((rows @ self.vectors.T) * (gains - rest)) @ self.vectors


def geology_modes(points: Array, weight: Array, most: int | None = None) -> Modes:
    """Those of the field at ``points``, given by row, after each is multiplied by its ``weight``.

    They are exact for up to ``most`` stations. Beyond that they are Nyström's approximation on so
    many knots, and finer geology counts as white noise.
    """
    most = most or int(np.clip(_MOST_ENTRIES // len(points), _FEWEST_MODES, _MOST_MODES))
    return _modes(np.ascontiguousarray(points).tobytes(), weight.tobytes(), most)


@lru_cache(maxsize=4)
def _modes(points: bytes, weights: bytes, most: int) -> Modes:
    # Arrays come as bytes so that rival fits to one survey share the work.
    from scipy.linalg import null_space, orth
    from scipy.spatial.distance import cdist

    stations, weight = np.frombuffer(points).reshape(-1, 2), np.frombuffer(weights)
    stations = (stations - stations.mean(axis=0)) / np.ptp(stations, axis=0).max()
    plane, knots = np.c_[np.ones(len(stations)), stations], spread_out(stations, most)
    distance = cdist(stations[knots], stations)
    # The kernel, minus the variogram, is positive only for contrasts. These are blind to slope too.
    contrasts = null_space(plane[knots].T, 1e-9)
    cross = contrasts.T @ -(distance**GEOLOGY_POWER)
    values, vectors = np.linalg.eigh(cross[:, knots] @ contrasts)
    kept = values > 1e-12 * values[-1]
    factor = (vectors[:, kept] / np.sqrt(values[kept])).T @ cross * weight
    flat = orth(plane * weight[:, None], 1e-9).T
    _, roots, vectors = np.linalg.svd(factor - factor @ flat.T @ flat, full_matrices=False)
    values = roots**2 / np.mean(roots**2 @ vectors**2 / weight**2)
    # Geology has a level and a slope of its own, which vary as much as its broadest mode.
    return Modes(
        np.r_[np.full(len(flat), values[0]), values], np.vstack([flat, vectors]), len(flat)
    )


def spread_out(points: Array, count: int) -> list[int]:
    """Up to ``count`` of the points, each the farthest from those before it."""
    chosen, distance = [0], np.full(len(points), np.inf)
    while len(chosen) < count:
        distance = np.minimum(distance, np.hypot(*(points - points[chosen[-1]]).T))
        if not distance.any():
            break
        chosen.append(int(distance.argmax()))
    return chosen
