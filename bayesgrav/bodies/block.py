"""The rectangular block of any strike and dip."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from .._types import Array, Namespace, Tensor
from .attitude import DIP, RANGES, STRIKE
from .facets import Mesh, Point
from .outline import BOTTOM, DENSITY, MASS, TOP, WIDTH
from .polyhedron import Polyhedron
from .source import POSITIVE, X0, Y0, Parameter, Ranges, Site, Values, Z

LENGTH = Parameter("length", limits=POSITIVE, scale=True, open_ended=True)


class Block(Polyhedron):
    """A rectangular block, centred at depth z below x0 and y0: a plate, a dike, a sill or a bar.

    It is ``length`` long along the ``strike``, in degrees clockwise from +y, and ``width`` wide
    down the ``dip``, which is from 0 to 90° and to the right of the strike. Its ``thickness`` is
    ``thickness_ratio`` times its width.

    >>> Block().names[4:]
    ('length', 'width', 'thickness_ratio', 'strike', 'dip')
    """

    name = "block"
    cost = 180.0
    parameters = (
        DENSITY,
        X0,
        Y0,
        Z,
        LENGTH,
        WIDTH,
        Parameter("thickness_ratio", "", r"\varepsilon", (0, 1.001), scale=True, open_ended=True),
        STRIKE,
        DIP,
    )
    derived_parameters = (Parameter("thickness", limits=POSITIVE, scale=True), TOP, BOTTOM, MASS)
    mesh = Mesh.of(
        np.array([*product((-0.5, 0.5), repeat=3)]),
        [(0, 1, 3, 2), (4, 5, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5)],  # its two ends are upright
    )

    @staticmethod
    def shape(xp: Namespace, p: Sequence[Tensor]) -> tuple[Tensor, ...]:
        _, _, _, z, length, width, thickness_ratio, strike, dip = p
        strike, dip = strike * (np.pi / 180), dip * (np.pi / 180)
        turns = xp.sin(strike), xp.cos(strike), xp.sin(dip), xp.cos(dip)
        return z, length, width, thickness_ratio * width, turns[0], turns[1], turns[2], turns[3]

    @staticmethod
    def corner(xp: Namespace, shape: Sequence[Tensor], u: Tensor, v: Tensor, w: Tensor) -> Point:
        z, length, width, thickness, east, north, steep, flat = shape
        right, along = u * width * flat - w * thickness * steep, v * length
        depth = z + u * width * steep + w * thickness * flat
        return along * east + right * north, along * north - right * east, depth

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        sizes = {"length": (spacing / 2, 1.5 * extent), "width": (spacing / 2, extent)}
        return sizes | {"thickness_ratio": (0.04, 1.0)} | RANGES

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        attitudes = [(1.6 * z, 45.0, 45.0 + 90 * i) for i in range(4)]
        attitudes += [(1.1 * z, 80.0, 22.0 + 45 * i) for i in range(4)]
        shapes = [
            {"length": 2.5 * z, "thickness_ratio": 0.1}
            | {"width": width, "strike": strike, "dip": dip}
            for width, dip, strike in attitudes
        ]
        return [
            *shapes,
            {"length": z, "width": z, "thickness_ratio": 0.8, "strike": 90.0, "dip": 45.0},
        ]

    def describe(
        self, xp: Namespace, p: Values, contrast: Tensor | None, site: Site
    ) -> dict[str, Tensor]:
        thickness = p["thickness_ratio"] * p["width"]
        mass = p["density"] * p["length"] * p["width"] * thickness * site.metres**3
        return {"thickness": thickness, **self.depth_range(xp, p), "mass": mass}

    def attitude(self, p: Values) -> dict[str, Array]:
        dip = np.radians(p["dip"])
        across = p["width"] * np.hypot(np.cos(dip), p["thickness_ratio"] * np.sin(dip))
        long_axis = (p["strike"] + 90 * (across > p["length"])) % 180
        return {"strike": p["strike"], "dip": p["dip"], "long_axis": long_axis}

    def quoted(self, has_contrast: bool) -> tuple[str, ...]:
        return ("mass", "length", "width", *["thickness"] * has_contrast)
