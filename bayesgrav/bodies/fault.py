"""A layer that ends at a fault."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._types import Array, Namespace, Tensor
from .edges import Corners
from .map_fault import MapFault
from .outline import BOTTOM, DENSITY, Outline
from .sheet import DIP, dip_remark
from .source import POSITIVE, X0, Parameter, Ranges, Site, Source, Values, Z

_ENDLESS = 1e6  # a layer this many times as long as it is deep has no other end


class Fault(Outline):
    """An endless level layer, as thick as the ``throw``, with one sloping end.

    The upper corner of that end lies at depth z below x0. The layer runs from there toward +x if
    ``side`` is positive, and else toward −x. As for a sheet, a dip under 90° descends toward −x.
    The whole step in gravity is 2πG × density × throw, so the throw needs a known contrast.

    Under a map it has a ``strike`` too, and an ``offset`` from the map's centre in place of x0.
    """

    name = "fault"
    cost = 60.0
    depth_to = "upper corner"
    parameters = (
        DENSITY,
        X0,
        Z,
        Parameter("throw", limits=POSITIVE, scale=True, open_ended=True),
        DIP,
        Parameter("side", "", limits=(-1.001, 1.001), incidental=True),
    )
    derived_parameters = (BOTTOM,)
    is_step = True
    slab_from = 3

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> Source:
        return MapFault(**state) if state else cls()

    def under_map(self, x: Array, y: Array) -> Source:
        return MapFault(((x.min() + x.max()) / 2, (y.min() + y.max()) / 2))

    @staticmethod
    def corners(xp: Namespace, p: Sequence[Tensor]) -> Corners:
        _, x0, top, throw, dip, side = p
        foot, bottom = x0 + throw * xp.tan((dip - 90) * (np.pi / 180)), top + throw
        far = x0 + xp.where(side < 0, -_ENDLESS, _ENDLESS) * bottom
        return [x0, far, far, foot], [top, top, bottom, bottom]

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        return {"throw": (spacing / 4, extent), "dip": (15.0, 165.0), "side": (-1.0, 1.0)}

    def usual_values(self) -> dict[str, float]:
        return {"side": 1.0}

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        return [
            {"throw": throw * z, "dip": 90.0, "side": side}
            for throw in (0.5, 4)
            for side in (-0.5, 0.5)
        ]

    def landmarks(self, p: Values) -> dict[str, Array]:
        return {
            "centroid_depth": p["z"] + p["throw"] / 2,
            "top_depth": p["z"],
            "weight": p["throw"],
        }

    def trace(self, p: Values, bottom: float, site: Site, view: str = "x") -> tuple[Array, Array]:
        x, depth = super().trace(p, bottom, site)
        reach = max(3 * np.ptp(site.ground_x), 20 * depth.max())
        return np.clip(x, p["x0"] - reach, p["x0"] + reach)[[1, 0, 3, 2]], depth[[1, 0, 3, 2]]

    def quoted(self, has_contrast: bool) -> tuple[str, ...]:
        return ("throw",) if has_contrast else ()

    def remark(self, p: Values) -> str | None:
        rightward = float(np.mean(np.asarray(p["side"]) >= 0))
        if 0.025 < rightward < 0.975:
            side = "The data do not tell a dense layer on one side from a light one on the other."
        else:
            side = f"The layer runs toward {'in' if rightward > 0.5 else 'de'}creasing x."
        return f"{side} {dip_remark(p['dip'], 'the fault')}"
