"""Irregular synthetic bodies under a map, in white noise.

It imports nothing of bayesgrav and shares no formula or prior with it. A body is a set of small
cubes, each taken as a point mass. Lengths are in m, depths positive down, and gravity in mGal.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]

G = 6.6743e-6  # gives mGal from kg and m
FAMILIES = ("lens", "plate", "pipe", "L")
SETS = ("tuning", "report")
EXTENT, ACROSS = 1000.0, 12  # of the map, and the stations along each side
NOISE = 0.02  # of the peak
_CUBES = 64  # across the box that holds a body


@dataclass(frozen=True, eq=False)
class Scene:
    family: str
    x: Array
    y: Array
    g: Array
    cubes: Array  # rows of x, y and depth
    side: float  # of a cube
    mass: float
    dip: float  # in degrees; NaN unless it is a plate

    @property
    def centroid(self) -> Array:
        return self.cubes.mean(axis=0)

    def top_at(self, x: Array, y: Array) -> Array:
        """The depth at which each vertical hole meets the body; NaN if it does not."""
        columns, which = np.unique(self.cubes[:, :2].round(6), axis=0, return_inverse=True)
        tops = np.full(len(columns), np.inf)
        np.minimum.at(tops, which, self.cubes[:, 2] - self.side / 2)
        distance, nearest = KDTree(columns).query(np.c_[x, y], p=np.inf)
        return np.where(distance <= self.side / 2, tops[nearest], np.nan)


def scene(index: int, which: str = "tuning") -> Scene:
    """The families take turns. A body is a fifth to a half of the map across."""
    rng = np.random.default_rng([zlib.crc32(f"irregular {which}".encode()), index])
    family, axis = FAMILIES[index % len(FAMILIES)], np.linspace(-1.6, 1.6, _CUBES)
    points = np.reshape(np.meshgrid(axis, axis, axis), (3, -1)).T
    dips = {"lens": (0, 30), "plate": (20, 70), "pipe": (0, 20), "L": (0, 10)}[family]
    dip = rng.uniform(*dips)
    turn = Rotation.from_euler("yz", [dip, rng.uniform(0, 360)], degrees=True)
    own = turn.inv().apply(points)
    own += 0.04 * np.stack([_waves(rng, own) for _ in range(3)], axis=1)
    cubes = points[_is_inside(rng, family, *own.T)]

    size = EXTENT * rng.uniform(0.2, 0.5)
    scale = size / np.ptp(cubes, axis=0).max()
    cubes, side = scale * (cubes - cubes.mean(axis=0)), scale * (axis[1] - axis[0])
    cover = size * rng.uniform(0.1, 0.4)
    cubes += [*EXTENT * rng.uniform(0.35, 0.65, 2), cover - cubes[:, 2].min()]
    each = rng.choice([-1, 1]) * rng.uniform(200, 900) * side**3

    grid = np.reshape(np.meshgrid(*[np.linspace(0, EXTENT, ACROSS)] * 2), (2, -1))
    x, y = grid + rng.uniform(-0.25, 0.25, grid.shape) * EXTENT / ACROSS
    g = G * each * cdist(np.c_[x, y, 0 * x], cubes) ** -3 @ cubes[:, 2]
    g += rng.normal(0, NOISE * np.abs(g).max(), len(g))
    return Scene(
        family, x, y, g, cubes, side, each * len(cubes), dip if family == "plate" else np.nan
    )


def _waves(rng: Generator, points: Array) -> Array:
    """A smooth random field of variance 1."""
    return np.sin(points @ rng.normal(0, 2.5, (3, 6)) + rng.uniform(0, 7, 6)).sum(axis=1) / 3**0.5


def _is_inside(rng: Generator, family: str, u: Array, v: Array, w: Array) -> NDArray[np.bool_]:
    """In the body's own axes: down its dip, along its strike, and through it."""
    swell = np.exp(0.15 * _waves(rng, np.c_[u, v, w]))
    if family == "lens":
        rim = np.maximum(1 - (u / rng.uniform(0.5, 1)) ** 2 - v**2, 0)
        return np.abs(w) < rng.uniform(0.2, 0.45) * swell * rim ** rng.uniform(0.5, 1)
    if family == "plate":
        outline = (u / rng.uniform(0.6, 1)) ** 4 + (v / rng.uniform(0.6, 1)) ** 4 < 1
        return outline & (np.abs(w) < rng.uniform(0.08, 0.18) * swell)
    if family == "pipe":
        radius = rng.uniform(0.25, 0.5) * (1 - rng.uniform(0, 0.5) * w) * swell**0.5
        return (np.hypot(u, v * rng.uniform(0.7, 1.4)) < radius) & (np.abs(w) < 1)
    arm, short = rng.uniform(0.55, 0.9), rng.uniform(0.4, 0.9)
    outline = (u > -0.9) & (v > -0.9) & (u < 0.9) & (v < short) & (np.minimum(u, v) < arm - 0.9)
    return outline & (np.abs(w) < rng.uniform(0.15, 0.35) * swell)
