"""The thick dipping dike."""

from collections.abc import Collection, Sequence
from copy import copy

import numpy as np

from .._types import Array, Namespace, Tensor
from .edges import Corners
from .outline import BOTTOM, DENSITY, LINE_MASS, MASS, STRIKE, WIDTH, Outline, strike_range
from .sheet import DIP, dip_remark
from .source import POSITIVE, X0, Parameter, Ranges, Values, Z


class Dike(Outline):
    """A parallelogram with a level top and bottom, which runs Y to either side of the profile.

    Its top lies at depth z, and its centre below x0. ``width`` is horizontal and ``height`` is
    vertical. As for a sheet, a dip under 90° descends toward −x.
    """

    name = "dike"
    cost = 90.0
    depth_to = "top"
    x0_above = "centre"
    falloff = 0.7
    parameters = (
        DENSITY,
        X0,
        Z,
        WIDTH,
        Parameter("height", limits=POSITIVE, scale=True, open_ended=True),
        DIP,
        STRIKE,
    )
    derived_parameters = (BOTTOM, LINE_MASS, MASS)

    @staticmethod
    def corners(xp: Namespace, p: Sequence[Tensor]) -> Corners:
        _, x0, top, width, height, dip, _ = p
        shift = height * xp.tan((dip - 90) * (np.pi / 180))
        left, right, bottom = x0 - (width + shift) / 2, x0 + (width - shift) / 2, top + height
        return [left, right, right + shift, left + shift], [top, top, bottom, bottom]

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        return {
            "width": (spacing / 2, extent / 2),  # any wider, one side is out of sight: a fault
            "height": (spacing / 2, extent),
            "dip": (20.0, 160.0),
            "Y": strike_range(spacing, extent),
        }

    def _under_priors(self, given: Collection[str]) -> "Dike":
        """A wall along the profile is no dike, unless the user's range of Y asks for one."""
        twin = copy(self)
        twin.is_stout = STRIKE.name not in given
        return twin

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        shapes = [(1, 3, 55), (1, 3, 90), (1, 3, 125), (3, 0.5, 90), (8, 1, 90)]
        return [{"width": w * z, "height": h * z, "dip": dip, "Y": 10 * z} for w, h, dip in shapes]

    def landmarks(self, p: Values) -> dict[str, Array]:
        return {
            "centroid_x": p["x0"],
            "centroid_depth": p["z"] + p["height"] / 2,
            "top_depth": p["z"],
            "weight": abs(p["mass"]),
        }

    def quoted(self, has_contrast: bool) -> tuple[str, ...]:
        return ("bottom", "width", "line_mass")

    def remark(self, p: Values) -> str | None:
        return dip_remark(p["dip"])
