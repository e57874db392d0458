"""A compact body of free shape under a map."""

from collections.abc import Sequence

import numpy as np

from .._types import Array, Namespace, Tensor
from .attitude import attitude_of
from .facets import Mesh, Point
from .outline import BOTTOM, DENSITY, MASS, TOP, WIDTH
from .polygon import RISE
from .polyhedron import Polyhedron
from .source import POSITIVE, X0, Y0, Parameter, Ranges, Site, Values, Z, per_draw

VOLUME = Parameter("volume", "{L}³", "V", POSITIVE, scale=True)
RADIUS = (np.pi / (6 * 3**0.5)) ** 0.5
"""That of a hexagon with the area of a circle of diameter 1."""

_STRETCH, _LEAN = 0.15, 0.15  # the scales of the logistic distributions that those become


def free(*names: str, reach: float = 1.0) -> tuple[Parameter, ...]:
    return tuple(Parameter(name, "", limits=(-reach, reach), incidental=True) for name in names)


def stretching(xp: Namespace, a: Tensor, b: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The entries xx, xy and yy of a stretch that keeps area. ``b`` acts along the diagonal."""
    a, b = 2 * _STRETCH * xp.arctanh(a), 2 * _STRETCH * xp.arctanh(b)
    mean = xp.sqrt(1 + a * a + b * b)
    return mean + a, b, mean - a


def frustum(scale: Tensor) -> tuple[Tensor, Tensor]:
    """The volume from a face of area 1 to a like one ``scale`` times as wide, at distance 1, and
    its moment about the first.
    """
    return (1 + scale + scale * scale) / 3, (1 + 2 * scale + 3 * scale * scale) / 12


class Solid(Polyhedron):
    """A compact body of free shape: a lens, a tapering or leaning pipe, or a flat pluton.

    Its centre of mass lies at depth z below x0 and y0. It is spanned by three like hexagons. The
    middle one has the area of a circle ``width`` across, and ``roof`` and ``floor`` are the widths
    of the other two over that. The two ``lobe``s make them three-cornered, and the ``stretch``es
    draw them out along x and along the diagonal. ``lean_x`` and ``lean_y`` move its deeper parts
    that way, so a tall body leans and a flat one dips. Its top lies about a share ``rise`` of the
    way from its centre to the ground.

    >>> Solid().names[4:8]
    ('width', 'rise', 'roof', 'floor')
    """

    name = "solid"
    cost = 500.0
    noun = "body of free shape"
    depth_to = "centre of mass"
    parameters = (
        DENSITY,
        X0,
        Y0,
        Z,
        WIDTH,
        RISE,
        Parameter("roof", "", limits=(0, 1.001), incidental=True),
        Parameter("floor", "", limits=(0, 1.001), incidental=True),
        *free("stretch_a", "stretch_b", "lean_x", "lean_y"),
        *free("lobe_a", "lobe_b", reach=0.235),  # beyond which it would not be convex
    )
    derived_parameters = (TOP, BOTTOM, VOLUME, MASS)
    mesh = Mesh.of_rings((-1, 0, 1))

    @staticmethod
    def shape(xp: Namespace, p: Sequence[Tensor]) -> tuple[Tensor, ...]:
        _, _, _, z, width, rise, roof, floor, stretch_a, stretch_b, lean_x, lean_y, a, b = p
        xx, xy, yy = stretching(xp, stretch_a, stretch_b)
        east, north = 2 * _LEAN * xp.arctanh(lean_x), 2 * _LEAN * xp.arctanh(lean_y)
        upright = 1 / xp.sqrt(1 + east * east + north * north)
        east, north = east * upright, north * upright
        (upper, above), (lower, below) = frustum(roof), frustum(floor)
        middle, tilt = (below - above) / (upper + lower), xp.sqrt(1 - upright * upright + 1e-12)
        height = z * rise / (middle + xp.maximum(1 + roof * tilt, tilt))
        radius = RADIUS * width / xp.sqrt(1 - a * a - b * b)
        xx, xy, yy = radius * xx, radius * xy, radius * yy
        return z, height, middle, roof, floor, a, b, east, north, xx, xy, yy

    @staticmethod
    def corner(xp: Namespace, shape: Sequence[Tensor], u: Tensor, v: Tensor, w: Tensor) -> Point:
        z, height, middle, roof, floor, a, b, east, north, xx, xy, yy = shape
        scale = 1 + w * (floor - roof) / 2 + w * w * ((floor + roof) / 2 - 1)
        cosine, sine, w = u * u - v * v, 2 * u * v, w - middle
        u, v = scale * (u + a * cosine + b * sine), scale * (v + b * cosine - a * sine)
        x, y = u + east * w, v + north * w
        return xx * x + xy * y, xy * x + yy * y, z + height * (w + east * u + north * v)

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        ranges = {"width": (spacing / 2, extent), "rise": (0.05, 1.0)}
        ranges |= dict.fromkeys(("roof", "floor"), (0.1, 1.0))
        ranges |= dict.fromkeys(("stretch_a", "stretch_b", "lean_x", "lean_y"), (-0.9999, 0.9999))
        return ranges | dict.fromkeys(("lobe_a", "lobe_b"), (-0.2, 0.2))

    def usual_values(self) -> dict[str, float]:
        return dict.fromkeys(("roof", "floor"), 0.5) | dict.fromkeys(self.names[8:], 0.0)

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        shapes = [(width, rise, 0.0, 0.0) for width, rise in ((0.7, 0.8), (1.3, 0.6), (4, 0.4))]
        shapes += [(2, 0.5, a, b) for a, b in ((0.9, 0), (-0.9, 0), (0, 0.9), (0, -0.9))]
        return [
            {"width": width * z, "rise": rise, "stretch_a": a, "stretch_b": b}
            | {"roof": 0.7, "floor": 0.7}
            for width, rise, a, b in shapes
        ]

    def describe(
        self, xp: Namespace, p: Values, contrast: Tensor | None, site: Site
    ) -> dict[str, Tensor]:
        _, height, _, roof, floor, _, _, east, north, *_ = self.shape(
            xp, [p[k] for k in self.names]
        )
        volume = np.pi / 4 * p["width"] ** 2 * height * (frustum(roof)[0] + frustum(floor)[0])
        volume = volume * (1 - east * east - north * north)
        mass = p["density"] * volume * site.metres**3
        return self.depth_range(xp, p) | {"volume": volume, "mass": mass}

    def attitude(self, p: Values) -> dict[str, Array]:
        """By its second moments."""
        shape = self.shape(np, np.broadcast_arrays(*(p[name] for name in self.names)))
        _, height, middle, roof, floor, a, b, east, north, xx, xy, yy = map(per_draw, shape)
        w = np.linspace(-0.975, 0.975, 40)
        areas = (1 + np.abs(w) * (np.where(w < 0, roof, floor) - 1)) ** 2
        weights = areas / areas.sum(axis=-1, keepdims=True)
        across = np.sum(weights * areas * 5 / 24 * (1 + a * a + b * b), -1, keepdims=True) ** 0.5
        down = np.sum(weights * (w - middle) ** 2, -1, keepdims=True) ** 0.5
        rows = [(xx, xy, xx * east + xy * north), (xy, yy, xy * east + yy * north)]
        rows.append((height * east, height * north, height))
        axes = [np.concatenate([u * across, v * across, w * down], -1) for u, v, w in rows]
        return attitude_of(np.stack(axes, axis=-2))

    def quoted(self, has_contrast: bool) -> tuple[str, ...]:
        return ("mass", "width", *["bottom", "volume"] * has_contrast)
