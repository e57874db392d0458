"""The vertical cylinder with a bottom."""

from collections.abc import Sequence

import numpy as np

from .._types import Array, Namespace, Tensor
from .body import Body
from .outline import BOTTOM, LINE_MASS, MASS
from .source import G_MGAL, POSITIVE, X0, Y0, Parameter, Ranges, Values, Z


class FiniteCylinder(Body):
    """A thin upright pipe or plug, from its top at depth z down through its ``height``.

    Its mass lies on its axis, ``line_mass`` kg to the metre. Its centre of mass is far deeper than
    that of the sphere with the same anomaly, which is why ``auto`` weighs it.
    """

    name = "finite-cylinder"
    noun = "vertical cylinder with a bottom"
    parameters = (
        LINE_MASS,
        X0,
        Y0,
        Z,
        Parameter("height", limits=POSITIVE, scale=True, open_ended=True),
    )
    derived_parameters = (BOTTOM, MASS, Parameter("radius", limits=POSITIVE))
    depth_to = "top"
    size = "radius"
    on_maps = is_linear = True
    falloff = 0.7
    solver = None

    @staticmethod
    def anomaly(
        xp: Namespace, x: Tensor, y: Tensor, h: Tensor, p: Sequence[Tensor], metres: Tensor
    ) -> Tensor:
        line_mass, x0, y0, z, height = p
        flat = (x - x0) ** 2 + (y - y0) ** 2
        near, far = xp.sqrt(flat + (z + h) ** 2), xp.sqrt(flat + (z + h + height) ** 2)
        return G_MGAL * line_mass / metres * (1 / near - 1 / far)

    @staticmethod
    def unit_peak(xp: Namespace, p: Sequence[Tensor], metres: Tensor) -> Tensor:
        return G_MGAL / metres * (1 / p[3] - 1 / (p[3] + p[4]))

    @staticmethod
    def vertical_span(
        xp: Namespace, x: Tensor, y: Tensor, p: Sequence[Tensor], contrast: Tensor, metres: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        line_mass, x0, y0, z, height = p
        radius = xp.sqrt(xp.abs(line_mass / contrast) / np.pi) / metres
        gap = xp.sqrt((x - x0) ** 2 + (y - y0) ** 2) - radius
        return z + 0.0 * gap, z + height + 0.0 * gap, gap

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        return {"height": (extent / 8, extent)}  # a shorter one is as good as a sphere

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        return [{"height": z}, {"height": 5 * z}]

    def amplitude(self, size: Tensor, z: Tensor, contrast: float, metres: float) -> Tensor:
        return np.pi * contrast * (size * metres) ** 2

    def derived(self, p: Values, contrast: Tensor | None, metres: float) -> dict[str, Array]:
        derived = {"bottom": p["z"] + p["height"], "mass": p["line_mass"] * p["height"] * metres}
        if contrast is not None:
            derived["radius"] = (abs(p["line_mass"] / contrast) / np.pi) ** 0.5 / metres
        return derived

    def landmarks(self, p: Values) -> dict[str, Array]:
        centre = {"centroid_x": p["x0"], "centroid_depth": p["z"] + p["height"] / 2}
        centre |= {"centroid_y": p["y0"]} if "y0" in p else {}
        return centre | {"top_depth": p["z"], "weight": abs(p["mass"])}

    def outline(self, p: Values, bottom: float) -> tuple[Array, Array]:
        across = p.get("radius", 0) * np.array([-1, 1, 1, -1, -1])
        return p["x0"] + across, p["z"] + p["height"] * np.array([0, 0, 1, 1, 0])

    def quoted(self, has_contrast: bool) -> tuple[str, ...]:
        return ("bottom", "mass", "radius")
