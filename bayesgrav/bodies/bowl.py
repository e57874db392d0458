"""Fill that reaches the ground under a map, in few parameters."""

from collections.abc import Sequence

import numpy as np

from .._types import Namespace, Tensor
from .facets import Mesh, Point
from .outline import BOTTOM, DENSITY, MASS, WIDTH
from .polyhedron import Polyhedron
from .solid import RADIUS, VOLUME, free, frustum, stretching
from .source import MOST_CONTRAST, POSITIVE, X0, Y0, Parameter, Ranges, Site, Values, Z


class Bowl(Polyhedron):
    """Light fill from the ground down to a flat floor, centred on x0 and y0.

    Its rim has the area of a circle ``width`` across, and is drawn out by the ``stretch``es as a
    ``Solid`` is. Its floor is ``floor`` times as wide, and ``sag`` × ``width`` deep. z is the depth
    of its centre of mass. It is the rival that tells a basin from a buried body; ``basin`` then
    finds the floor.
    """

    name = "bowl"
    cost = 320.0
    noun = "bowl of fill that reaches the ground"
    depth_to = "centre of mass"
    crops_out = True
    contrasts = (-MOST_CONTRAST, 0.0)
    depths = ()
    parameters = (
        DENSITY,
        X0,
        Y0,
        WIDTH,
        Parameter("sag", "", limits=POSITIVE, scale=True, open_ended=True),
        Parameter("floor", "", limits=(0, 1.001), incidental=True),
        *free("stretch_a", "stretch_b"),
    )
    derived_parameters = (Z, BOTTOM, VOLUME, MASS)
    mesh = Mesh.of_rings((0, 1))

    @staticmethod
    def shape(xp: Namespace, p: Sequence[Tensor]) -> tuple[Tensor, ...]:
        _, _, _, width, sag, floor, stretch_a, stretch_b = p
        (xx, xy, yy), radius = stretching(xp, stretch_a, stretch_b), RADIUS * width
        return sag * width, floor, radius * xx, radius * xy, radius * yy

    @staticmethod
    def corner(xp: Namespace, shape: Sequence[Tensor], u: Tensor, v: Tensor, w: Tensor) -> Point:
        depth, floor, xx, xy, yy = shape
        scale = 1 + w * (floor - 1)
        return scale * (xx * u + xy * v), scale * (xy * u + yy * v), w * depth

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        ranges = {"width": (2 * spacing, 2 * extent), "sag": (0.003, 0.3), "floor": (0.05, 0.95)}
        return ranges | dict.fromkeys(("stretch_a", "stretch_b"), (-0.9999, 0.9999))

    def usual_values(self) -> dict[str, float]:
        return {"floor": 0.5, "stretch_a": 0.0, "stretch_b": 0.0}

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        stretches = (0, 0), (0.9, 0), (-0.9, 0), (0, 0.9), (0, -0.9)
        return [
            {"width": 4 * z, "sag": 0.1, "floor": 0.3, "stretch_a": a, "stretch_b": b}
            for a, b in stretches
        ]

    def describe(
        self, xp: Namespace, p: Values, contrast: Tensor | None, site: Site
    ) -> dict[str, Tensor]:
        bottom, (share, moment) = p["sag"] * p["width"], frustum(p["floor"])
        volume = np.pi / 4 * p["width"] ** 2 * bottom * share
        mass = p["density"] * volume * site.metres**3
        return {"z": bottom * moment / share, "bottom": bottom, "volume": volume, "mass": mass}

    def quoted(self, has_contrast: bool) -> tuple[str, ...]:
        return ("mass", "width", "bottom")
