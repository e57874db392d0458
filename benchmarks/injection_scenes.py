"""Known bodies added to real gravity surveys, and synthetic surveys that hold no body.

It imports nothing of bayesgrav and shares no formula or prior with it. ``scene`` gives one scene.
Lengths are in m, heights positive up, contrasts in kg/m³ and gravity in mGal. The real surveys are
read from the folder that BAYESGRAV_FIELD_DATA names. Run it to draw a sheet of examples:

    python benchmarks/injection_scenes.py examples.png
"""

import os
import sys
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.interpolate import griddata
from scipy.spatial.distance import cdist

Array = NDArray[np.float64]

G = 6.6743e-6  # gives mGal from kg and m
GREATEST_CONTRAST = 2700  # of a void in granite, and about that of massive ore
PARTS = ("profiles", "maps", "empty")
SETS = ("tuning", "report")
FAMILIES = ("lens", "sill", "dike", "plate", "pipe")

# Each survey's file; its east, north, height and gravity; and the axis on which the sets divide it.
SURVEYS = {
    "idaho": (
        "maps/LRV_AllGrav_tcg_parsedElev.csv",
        ["Easting (m)", "Northing (m)", "Elevation (m)", "Gravity Anomaly (mGal)"],
        1,
    ),
    "clear-lake": (
        "groundGrav_Combined_zEllipsoid_Full.csv",
        ["xWGS84_UTM10N", "yWGS84_UTM10N", "zWGS84", "ISO"],
        0,
    ),
    "patua": ("maps/patua_gravity.csv", ["X", "Y", "NGVD29", "CBA_240"], 0),
}


@dataclass(frozen=True, eq=False)
class Body:
    """The truth: a uniform body, as the point masses that were summed."""

    family: str
    points: Array  # rows of x, y and height
    x: float  # of the centroid, as are the next three
    y: float
    height: float
    depth: float  # below the ground above the centroid
    size: float  # its largest dimension; on a profile, in the section
    contrast: float
    anomaly: Array  # at the stations
    prominence: float  # its peak, over the background's scatter about a plane


@dataclass(frozen=True, eq=False)
class Scene:
    """Stations with their readings ``g``, which include the anomaly of ``body`` if there is one."""

    background: str
    x: Array
    y: Array | None
    height: Array | None
    g: Array
    body: Body | None

    @property
    def extent(self) -> float:
        return float(max(np.ptp(self.x), 0 if self.y is None else np.ptp(self.y)))


def scene(part: str, index: int, which: str = "tuning") -> Scene:
    """Scene number ``index`` of one of ``PARTS``, in one of ``SETS``.

    The sets share no seed and no station: each has its own half of every survey. Surveys and
    families take turns, so any 15 scenes in a row hold every pair of them.
    """
    if part not in PARTS or which not in SETS:
        raise ValueError(f"Choose a part from {PARTS} and a set from {SETS}.")
    rng = np.random.default_rng([zlib.crc32(f"{part} {which}".encode()), index])
    if part == "empty":
        return _empty(rng, is_white=index % 2 == 1, is_map=index % 5 == 4)
    name, family = list(SURVEYS)[index % 3], FAMILIES[index % 5]
    limit = GREATEST_CONTRAST / 1.5
    while True:
        x, y, height, g = _cut(rng, _half(name, which), _window if part == "maps" else _line)
        ground = Scene(name, x, y if part == "maps" else None, height, g, None)
        for _ in range(20):
            if body := _buried(rng, family, ground, max(limit, GREATEST_CONTRAST)):
                return Scene(name, x, ground.y, height, g + body.anomaly, body)
        limit *= 1.1  # in the roughest ground, no rock makes a thin body stand out so far


@cache
def _half(name: str, which: str) -> Array:
    """Rows of east, north, height and gravity."""
    if "BAYESGRAV_FIELD_DATA" not in os.environ:
        raise SystemExit("Set BAYESGRAV_FIELD_DATA to the folder that holds the field surveys.")
    file, columns, axis = SURVEYS[name]
    rows = pd.read_csv(Path(os.environ["BAYESGRAV_FIELD_DATA"], file))[columns].dropna().to_numpy()
    return rows[(rows[:, axis] < np.median(rows[:, axis])) == (which == "tuning")]


def _cut(rng: Generator, rows: Array, cutter: Callable[..., Array | None]) -> Array:
    """The size is drawn before the place, so that sizes that few places allow are kept."""
    while True:
        extent = _log_uniform(rng, 1500, min(250e3, np.ptp(rows[:, :2], axis=0).max()))
        for _ in range(300):
            centred = rows - [*rows[rng.integers(len(rows)), :2], 0, 0]
            if (found := cutter(rng, centred, extent)) is not None:
                return found.T


def _line(rng: Generator, rows: Array, length: float) -> Array | None:
    """30 to 60 stations within 3 % of its length from a line, with no long gap, projected on it."""
    along, across = _turned(rows[:, 0], rows[:, 1], rng.uniform(0, 360))
    near = np.flatnonzero((np.abs(along) <= length / 2) & (np.abs(across) <= 0.03 * length))
    if len(near) < 30:
        return None
    kept = rng.permutation(near)[: rng.integers(40, 61)]
    kept = kept[np.argsort(along[kept])]
    if np.diff(np.r_[-length / 2, along[kept], length / 2]).max() > 0.12 * length:
        return None
    return np.c_[along[kept] - along[kept[0]], 0 * kept, rows[kept, 2:]]


def _window(rng: Generator, rows: Array, side: float) -> Array | None:
    """120 to 130 stations of a square, in at least 12 of its 16 cells."""
    kept = rng.permutation(np.flatnonzero(np.abs(rows[:, :2]).max(axis=1) < side / 2))[:130]
    if len(kept) < 120 or len(np.unique(rows[kept, :2] // (side / 4), axis=0)) < 12:
        return None
    return rows[kept] - [*rows[kept, :2].min(axis=0), 0, 0]


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _turned(a: Array, b: Array, degrees: float) -> tuple[Array, Array]:
    sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    return a * cosine - b * sine, a * sine + b * cosine


def _wavy(rng: Generator, a: Array, b: Array, roughness: float) -> Array:
    """A positive factor about 1, which swells and pinches as ``a`` and ``b`` go from -1 to 1."""
    waves = rng.normal(0, 2.5, (6, 2))
    phases = a[..., None] * waves[:, 0] + b[..., None] * waves[:, 1] + rng.uniform(0, 7, 6)
    return np.exp(roughness * np.sin(phases).sum(axis=-1) / np.sqrt(3))


def _shape(rng: Generator, family: str, is_map: bool) -> tuple[Array, Array]:
    """Gauss points (across strike, along it, down) of a body about 2 across, and their volumes.

    Each body is a cube, stretched one axis at a time, so a point's volume is a plain product.
    """
    rules = [np.polynomial.legendre.leggauss(n) for n in (32, 48 if is_map else 96, 8)]
    u, v, w = np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij")
    volumes = np.einsum("i,j,k->ijk", *(weights for _, weights in rules))
    if family == "pipe":  # u runs down it, and it narrows downwards
        radius = rng.uniform(0.2, 0.45) * (1 - rng.uniform(0, 0.4) * u) * _wavy(rng, u, 0 * u, 0.1)
        half_length = radius * rng.uniform(0.7, 1.4)
        half_thickness, dip = radius * np.sqrt(1 - v**2), rng.uniform(75, 90)
    else:
        thickness, dips = {
            "lens": ((0.2, 0.5), (0, 40)),
            "sill": ((0.08, 0.2), (0, 10)),
            "dike": ((0.12, 0.35), (70, 90)),
            "plate": ((0.1, 0.25), (25, 60)),
        }[family]
        half_length = _log_uniform(rng, *((0.7, 2) if is_map else (1, 5)))
        half_length = half_length * _wavy(rng, u, 0 * u, 0.1)
        half_thickness, dip = rng.uniform(*thickness) * _wavy(rng, u, v, 0.15), rng.uniform(*dips)
        if family == "lens":
            half_length = half_length * np.sqrt(1 - u**2)
            half_thickness = half_thickness * ((1 - u**2) * (1 - v**2)) ** rng.uniform(0.5, 1)
    warp = 0.05 * np.log(_wavy(rng, u, 0 * v if family == "pipe" else v, 1))
    across, down = _turned(u, w * half_thickness + warp, dip)
    points = np.stack([across, v * half_length, down], axis=-1).reshape(-1, 3)
    return points, (volumes * half_length * half_thickness).ravel()


def _ground(survey: Scene, x: Array, y: Array) -> Array:
    """The ground's height: straight between the stations, and level beyond them."""
    if survey.y is None:
        return np.interp(x, survey.x, survey.height)
    stations = (survey.x, survey.y), survey.height
    height = griddata(*stations, (x, y))
    beyond = np.isnan(height)
    height[beyond] = griddata(*stations, (x[beyond], y[beyond]), "nearest")
    return height


def _attraction(stations: Array, points: Array, masses: Array) -> Array:
    """Downwards, at each row of x, y and height."""
    distances = cdist(stations, points)
    return G * ((stations[:, 2:] - points[:, 2]) / (distances * distances * distances)) @ masses


def _scatter(survey: Scene) -> float:
    """About the plane, or the line, that fits the readings best."""
    plane = np.c_[np.ones(len(survey.x)), survey.x, 0 * survey.x if survey.y is None else survey.y]
    return float(np.std(survey.g - plane @ np.linalg.lstsq(plane, survey.g)[0]))


def _buried(rng: Generator, family: str, survey: Scene, limit: float) -> Body | None:
    """A body under the middle half of the survey.

    None if too few stations would see it, or if its peak needs a contrast beyond ``limit``.
    """
    is_map = survey.y is not None
    north = survey.y if is_map else 0 * survey.x
    points, volumes = _shape(rng, family, is_map)
    size = survey.extent * _log_uniform(rng, 0.1, 0.4)
    scale = size / np.ptp(points if is_map else points[:, ::2], axis=0).max()
    points, volumes = scale * (points - np.average(points, 0, volumes)), scale**3 * volumes
    east0, north0 = (np.ptp(axis) * rng.uniform(0.25, 0.75) for axis in (survey.x, north))
    strike = rng.uniform(0, 360) if is_map else rng.choice([0, 180])
    x, y = np.add(_turned(points[:, 0], points[:, 1], strike), [[east0], [north0]])
    cover = size * _log_uniform(rng, 0.08, 0.45)
    ground = _ground(survey, x, y)
    height = np.min(ground + points[:, 2]) - cover
    points = np.c_[x, y, height - points[:, 2]]

    unit = _attraction(np.c_[survey.x, north, survey.height], points, volumes)
    prominence = rng.uniform(8, 16)
    contrast = float(rng.choice([-1, 1]) * prominence * _scatter(survey) / unit.max())
    if abs(contrast) > limit:
        return None
    above = np.c_[x, y, ground][:: len(x) // 61]
    seen = unit > _attraction(above, points, volumes).max() / 2  # within the half-maximum
    places = np.c_[survey.x, north][seen] // (survey.extent / 50)  # a cluster counts once
    if len(np.unique(places, axis=0)) < (6 if is_map else 4):
        return None
    depth = float(_ground(survey, np.array([east0]), np.array([north0]))[0] - height)
    centroid = float(east0), float(north0), float(height)
    return Body(family, points, *centroid, depth, size, contrast, contrast * unit, prominence)


def _empty(rng: Generator, is_white: bool, is_map: bool) -> Scene:
    """Synthetic, on level ground: white noise, alone or with geology, a level and a slope.

    The geology is 4,000 masses, from a fiftieth of the survey deep to a half. Each octave of depth
    is so crowded that none of its masses stands out.
    """
    extent = _log_uniform(rng, 200, 50e3)
    if is_map:
        x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, extent, 10)] * 2))
        x, y = np.array([x, y]) + rng.uniform(-0.04, 0.04, (2, 100)) * extent
    else:
        count = rng.integers(30, 61)
        x = (np.arange(count) + rng.uniform(-0.4, 0.4, count)) * extent / (count - 1)
        y = 0 * x
    size, g = 2e-4 * extent, rng.standard_normal(len(x))
    if is_white:
        return Scene("white", x, y if is_map else None, None, 0.1 * size * g, None)
    depth = 1 / rng.uniform(2, 50, 4000)  # as shares of the survey, like the next three
    reach = 4 * depth
    east = rng.uniform(-reach, 1 + reach)
    north = rng.uniform(-reach, is_map + reach)
    area = (1 + 2 * reach) * (is_map + 2 * reach)
    masses = rng.standard_normal(4000) * np.sqrt(area) * depth ** rng.uniform(2, 2.75)
    geology = _attraction(np.c_[x, y, 0 * x] / extent, np.c_[east, north, -depth], masses)
    plane = np.c_[np.full(len(x), 10), x / extent, y / extent] @ rng.normal(0, 2, 3)
    g = geology / geology.std() + plane + _log_uniform(rng, 0.02, 0.3) * g
    return Scene("geology", x, y if is_map else None, None, size * g, None)


def draw_sheet(path: str, which: str = "tuning") -> None:
    """Profiles over their sections, maps with the body's outline, and scenes with no body."""
    from matplotlib.figure import Figure

    figure = Figure((20, 17), layout="constrained")
    grid = figure.subplots(7, 5, height_ratios=[1, 1, 1, 1, 2, 2, 1.3])
    panels = [("profiles", i, 2 * (i // 5)) for i in range(10)]
    panels += [("maps", i, 4 + i // 5) for i in range(10)] + [("empty", i, 6) for i in range(5)]
    for part, index, row in panels:
        one, axes = scene(part, index, which), grid[row, index % 5]
        body, title = one.body, f"{one.background}, synthetic"
        if body:
            title = f"{one.background}, {body.family}, {body.contrast:+.0f} kg/m³"
        axes.set_title(title, size=10)
        if one.y is not None:
            if body:
                axes.plot(*body.points[::7, :2].T, ".", color="0.8", ms=2, zorder=0)
            figure.colorbar(axes.scatter(one.x, one.y, c=one.g, s=18), label="mGal")
            axes.set_aspect("equal")
            continue
        axes.plot(one.x, one.g, "k.")
        if body:
            axes.plot(one.x, one.g - body.anomaly, ".", color="0.7", zorder=0)
            section = grid[row + 1, index % 5]
            section.plot(*body.points[::7, ::2].T, ".", one.x, one.height, "k.-", ms=2, lw=0.6)
            section.plot(body.x, body.height, "r+")
            section.set_aspect("equal", "datalim")
    figure.savefig(path, dpi=80)


if __name__ == "__main__":
    draw_sheet(sys.argv[1] if len(sys.argv) > 1 else "injection_scenes.png")
