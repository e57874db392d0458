"""Bodies of uniform density whose cross-section is a polygon."""

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._types import Array, Namespace, Tensor
from . import edges
from .source import (
    G_MGAL,
    MOST_CONTRAST,
    POSITIVE,
    Parameter,
    Site,
    Source,
    Span,
    Stations,
    Values,
    per_draw,
)

if TYPE_CHECKING:
    from .kernels import Kernels

DENSITY = Parameter("density", "kg/m³", r"\Delta\rho", scale=True)
STRIKE = Parameter("Y", limits=POSITIVE, scale=True, open_ended=True)
TOP, BOTTOM = Parameter("top"), Parameter("bottom")
WIDTH = Parameter("width", limits=POSITIVE, scale=True, open_ended=True)
AREA = Parameter("area", "{L}²", limits=POSITIVE, scale=True)
LINE_MASS = Parameter("line_mass", "kg/m", r"\lambda", scale=True)
MASS = Parameter("mass", "kg", "M", scale=True)

_ENDLESS = 1e8


class Outline(Source):
    """A subclass gives its ``corners``, and inherits the anomaly and the geometry.

    Its first parameter is the density contrast. If its last is ``Y``, it runs that far to either
    side of the profile, and otherwise without end. An outline that would cross the ground does
    not exist, unless it ``hangs`` from it: its corners' depths are then below the ground at each.
    A station in a hollow between two corners is then taken to stand on it, and not under it.
    """

    contrast_sets = "density"
    contrasts = (-MOST_CONTRAST, MOST_CONTRAST)
    is_linear = True
    hangs: ClassVar[bool] = False
    may_cross: ClassVar[bool] = False  # whether some parameters make its edges cross
    is_stout: bool = False  # whether its strike, 2Y, is at least the root of its area
    slab_from: ClassVar[int] = 0  # if set, the peak is that of a slab as thick as this parameter

    @staticmethod
    def corners(xp: Namespace, p: Sequence[Tensor]) -> edges.Corners:
        """Two lists, of x and of depth, in order round the body. This runs inside Numba too."""
        raise NotImplementedError("corners")

    @property
    def is_endless(self) -> bool:
        return self.names[-1] != STRIKE.name

    def usual_values(self) -> dict[str, float]:
        return {STRIKE.name: _ENDLESS}

    def placed(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> edges.Corners:
        """The corners, with depths from the datum."""
        xs, zs = self.corners(xp, p)
        if self.hangs:
            zs = [z + _ground(xp, x, site) for x, z in zip(xs, zs, strict=True)]
        return xs, zs

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        level = stations.height - site.datum
        if self.hangs and np.ptp(site.ground_height):
            top, _, gap = self.span(xp, p, stations.x, 0.0, 0.0, site)
            level = xp.where(gap < 0, xp.maximum(level, -top), level)
        field = self._field(xp, self.placed(xp, p, site), p[-1], stations.x, level)
        return per_draw(p[0]) * site.metres * field

    def peak_per_unit(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> Tensor:
        if self.slab_from:
            return 2 * np.pi * G_MGAL * site.metres * p[self.slab_from]
        corners = self.corners(xp, p)
        middle = sum(corners[0]) / len(corners[0])
        field = self._field(xp, corners, p[-1], per_draw(middle), np.zeros(1))
        return site.metres * field[..., 0]

    def _field(
        self, xp: Namespace, corners: edges.Corners, strike: Tensor, x: Tensor, level: Tensor
    ) -> Tensor:
        """Gravity per unit of density and of length, worked out as (corner, ..., station)."""
        zero = 0.0 * sum(corners[0]) + 0.0 * sum(corners[1])  # gives all corners one shape
        xs, zs = (xp.stack([c + zero for c in (*axis, axis[0])])[..., None] for axis in corners)
        corner, edge = edges.finite_corner, edges.finite_edge
        if self.is_endless:
            corner, edge = edges.endless_corner, edges.endless_edge
        strike, across, down = per_draw(strike), xs - x, zs + level
        terms = (across, down, *corner(xp, across, down, strike))
        step = edges.edge_step(xp, xs[1:] - xs[:-1], zs[1:] - zs[:-1], strike)
        total = edge(xp, [t[:-1] for t in terms], [t[1:] for t in terms], step).sum(axis=0)
        turn = ((xs[:-1] - xs[1:]) * (zs[:-1] + zs[1:])).sum(axis=0)
        return 2 * G_MGAL * xp.where(turn < 0, -total, total)

    def exists(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> Tensor:
        if self.hangs:
            return True
        xs, zs = self.corners(xp, p)
        cover = reduce(xp.minimum, (z - _ground(xp, x, site) for x, z in zip(xs, zs, strict=True)))
        if np.ptp(site.ground_height):  # a valley may cut an edge between its corners
            top, _, gap = self.span(xp, p, site.ground_x, 0.0, 0.0, site)
            cover = xp.minimum(cover, xp.where(gap < 0, top - site.ground_depth, 0.0).min(axis=-1))
        possible = cover >= 0
        if self.may_cross:
            possible = possible & (edges.crossings(xp, xs, zs) < 1)
        if self.is_stout:
            possible = possible & (abs(edges.area_and_centroid(xs, zs)[0]) <= 4 * p[-1] ** 2)
        return possible

    def kernels(self) -> "Kernels":
        from .outline_kernels import of_outline

        return of_outline(self)

    def span(
        self, xp: Namespace, p: Sequence[Tensor], x: Tensor, y: Tensor, contrast: Tensor, site: Site
    ) -> Span:
        xs, zs = ([*map(per_draw, axis)] for axis in self.placed(xp, p, site))
        return Span(*edges.polygon_span(xp, xs, zs, x))

    def contains(
        self, p: Sequence[Array], x: Array, y: Array, depth: Array, contrast: Tensor, site: Site
    ) -> Array:
        xs, zs = ([*map(per_draw, axis)] for axis in self.placed(np, p, site))
        inside = np.False_
        for i in range(len(xs)):  # by the parity of the edges above the point
            x1, x2 = xs[i - 1] - x, xs[i] - x
            edge = zs[i - 1] + (zs[i] - zs[i - 1]) * x1 / np.where(x1 == x2, 1, x1 - x2)
            inside = inside ^ (((x1 < 0) != (x2 < 0)) & (edge < depth))
        return inside & (self.is_endless | (np.abs(y) <= per_draw(p[-1])))

    def measures(self, xp: Namespace, p: Values, site: Site) -> dict[str, Tensor]:
        """All that follows from the corners, whether or not this body reports it."""
        xs, zs = self.placed(xp, [p[name] for name in self.names], site)
        area, x, z = edges.area_and_centroid(xs, zs)
        line_mass = p["density"] * abs(area) * site.metres**2
        return {
            "centroid_x": x,
            "centroid_depth": z,
            "top": reduce(xp.minimum, zs),
            "bottom": reduce(xp.maximum, zs),
            "width": reduce(xp.maximum, xs) - reduce(xp.minimum, xs),
            "area": abs(area),
            "line_mass": line_mass,
            "mass": line_mass * 2 * p.get("Y", np.inf) * site.metres,
        }

    def describe(
        self, xp: Namespace, p: Values, contrast: Tensor | None, site: Site
    ) -> dict[str, Tensor]:
        measures = self.measures(xp, p, site)
        return {parameter.name: measures[parameter.name] for parameter in self.derived_parameters}

    def trace(self, p: Values, bottom: float, site: Site, view: str = "x") -> tuple[Array, Array]:
        xs, zs = self.placed(np, [p[name] for name in self.names], site)
        return np.array([*xs, xs[0]]), np.array([*zs, zs[0]])


def strike_range(spacing: float, extent: float) -> tuple[float, float]:
    """Profiles are mostly run across long bodies, so over half of this is as good as endless."""
    return spacing, 100 * extent


def _ground(xp: Namespace, x: Tensor, site: Site) -> Tensor:
    """The depth of the ground below the datum."""
    if not np.ptp(site.ground_height):
        return site.ground_depth[0]
    return xp.interp(x, site.ground_x, site.ground_depth)
