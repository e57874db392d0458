"""A layer that ends at a straight fault, under a map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Array, Namespace, Tensor
from .attitude import DIP, RANGES, STRIKE
from .outline import BOTTOM, DENSITY
from .source import (
    G_MGAL,
    MOST_CONTRAST,
    POSITIVE,
    X0,
    Y0,
    Parameter,
    Ranges,
    Site,
    Source,
    Span,
    Stations,
    Values,
    Z,
    per_draw,
)
from .step import section, step_field, step_span

if TYPE_CHECKING:
    from .kernels import Kernels


class MapFault(Source):
    """What ``fault`` is under a map: an endless level layer, as thick as the ``throw``.

    The fault's upper edge lies at depth z. It runs along the ``strike``, in degrees clockwise from
    +y, and passes ``offset`` to the right of the map's ``centre``; x0 and y0 are its nearest point.
    The ``dip``, from 0 to 90°, is to the right of the strike. So is the layer, if ``side`` is
    positive.
    """

    cost = 60.0
    depth_to = "upper edge"
    parameters = (
        DENSITY,
        Parameter("offset"),
        Z,
        Parameter("throw", limits=POSITIVE, scale=True, open_ended=True),
        STRIKE,
        DIP,
        Parameter("side", "", limits=(-1.001, 1.001), incidental=True),
    )
    derived_parameters = (X0, Y0, BOTTOM)
    on_maps = is_linear = is_step = True
    on_profiles = False
    contrast_sets = "density"
    contrasts = (-MOST_CONTRAST, MOST_CONTRAST)

    def __init__(self, centre: Sequence[float] = (0.0, 0.0)) -> None:
        self.centre = float(centre[0]), float(centre[1])

    def __repr__(self) -> str:
        return "Fault()"

    @property
    def name(self) -> str:  # type: ignore[override]
        return "fault"

    def state(self) -> dict[str, Any]:
        return {"centre": list(self.centre)}

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        place = {"offset": (-extent / 2, extent / 2), "throw": (spacing / 4, extent)}
        return place | RANGES | {"dip": (15.0, 90.0), "side": (-1.0, 1.0)}

    def usual_values(self) -> dict[str, float]:
        return {"offset": 0.0, "side": 1.0}

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        x, y, layer = *self._from_centre(stations.x, stations.y), section(xp, [*map(per_draw, p)])
        field = step_field(xp, x, y, stations.height - site.datum, layer)
        return 2 * G_MGAL * site.metres * per_draw(p[0]) * field

    def peak_per_unit(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> Tensor:
        return 2 * np.pi * G_MGAL * site.metres * p[3]

    def exists(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> Tensor:
        if not (low := site.ground_depth > 0).any():
            return True
        top, _, gap = self.span(xp, p, site.ground_x[low], site.ground_y[low], 0.0, site)
        return xp.where(gap < 0, top - site.ground_depth[low], 0.0).min(axis=-1) >= 0

    def kernels(self) -> "Kernels":
        from .map_fault_kernels import of_map_fault

        return of_map_fault()

    def kernel_constants(self) -> Array:
        return np.array(self.centre)

    def _from_centre(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        return x - self.centre[0], y - self.centre[1]

    def span(
        self, xp: Namespace, p: Sequence[Tensor], x: Tensor, y: Tensor, contrast: Tensor, site: Site
    ) -> Span:
        return Span(*step_span(xp, *self._from_centre(x, y), section(xp, [*map(per_draw, p)])))

    def describe(
        self, xp: Namespace, p: Values, contrast: Tensor | None, site: Site
    ) -> dict[str, Tensor]:
        east, north, edge, top, throw, _ = section(xp, [p[name] for name in self.names])
        x0, y0 = self.centre[0] + edge * east, self.centre[1] + edge * north
        return {"x0": x0, "y0": y0, "bottom": top + throw}

    def landmarks(self, p: Values) -> dict[str, Array]:
        middle = p["z"] + p["throw"] / 2
        return {"centroid_depth": middle, "top_depth": p["z"], "weight": p["throw"]}

    def attitude(self, p: Values) -> dict[str, Array]:
        return {"strike": p["strike"], "dip": p["dip"]}

    def _corners(self, p: Values, reach: float) -> Array:
        """A piece of the layer, as (end, corner of the section, coordinate)."""
        east, north, _, top, throw, foot = section(np, [p[name] for name in self.names])
        inward = np.array([reach, 0, np.clip(foot, -reach, reach), reach])
        along, depth = np.array([[-reach], [reach]]), top + throw * np.array([[0, 0, 1, 1]] * 2)
        x, y = p["x0"] + inward * east + along * north, p["y0"] + inward * north - along * east
        return np.stack([x, y, depth], axis=-1)

    def surface(self, p: Values, reach: float) -> Array:
        near, far = self._corners(p, reach)
        walls = [(near[k], near[k + 1], far[k + 1], far[k]) for k in range(3)]
        return np.array([face for a, b, c, d in walls for face in ((a, b, c), (a, c, d))])

    def footprint(self, p: Values) -> tuple[Array, Array]:
        x, y, _ = self._corners(p, 1e3 * (p["z"] + p["throw"]))[:, 1].T
        return x, y

    def trace(self, p: Values, bottom: float, site: Site, view: str = "x") -> tuple[Array, Array]:
        """The section through x0 and y0."""
        east, north, _, top, throw, foot = section(np, [p[name] for name in self.names])
        cosine, reach = east if view == "x" else north, 3 * np.ptp(site.ground_x)
        across = np.array([np.inf, 0, foot, np.inf]) / (cosine + 1e-12)
        return p[f"{view}0"] + across.clip(-reach, reach), top + throw * np.array([0, 0, 1, 1])

    def quoted(self, has_contrast: bool) -> tuple[str, ...]:
        return ("throw",) if has_contrast else ()

    def remark(self, p: Values) -> str | None:
        east, north, *_ = section(np, [p[name] for name in self.names])
        if np.hypot(np.mean(east), np.mean(north)) < 0.9:
            return "The data do not tell a dense layer on one side from a light one on the other."
        bearing = np.degrees(np.arctan2(np.mean(east), np.mean(north))) % 360
        return f"The layer runs from the fault toward {bearing:.0f}° clockwise from +y."
