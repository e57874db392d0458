"""Convex bodies of uniform density under a map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._types import Array, Namespace, Tensor
from . import facets
from .facets import FAR, UPRIGHT, Mesh, Point, dot, minus
from .source import G_MGAL, MOST_CONTRAST, Site, Source, Span, Stations, Values, per_draw

if TYPE_CHECKING:
    from .kernels import Kernels

_AT_ONCE = 20_000  # pairs of a draw and a place, each of which takes a number for every edge


class Polyhedron(Source):
    """A subclass moves the corners of its ``mesh``, and inherits the anomaly and the geometry.

    Its first parameters are the density contrast, x0 and y0. One that would cross the ground does
    not exist. If it ``crops_out``, a lower station is taken to stand level with its top.
    """

    mesh: ClassVar[Mesh]
    on_maps = True
    on_profiles = False
    contrast_sets = "density"
    contrasts = (-MOST_CONTRAST, MOST_CONTRAST)
    is_linear = True
    falloff = 1.3

    @staticmethod
    def shape(xp: Namespace, p: Sequence[Tensor]) -> tuple[Tensor, ...]:
        """The numbers that ``corner`` takes. Both run inside Numba too."""
        raise NotImplementedError("shape")

    @staticmethod
    def corner(xp: Namespace, shape: Sequence[Tensor], u: Tensor, v: Tensor, w: Tensor) -> Point:
        """Where a corner of the mesh goes: east and north of x0 and y0, and its depth."""
        raise NotImplementedError("corner")

    def corners(self, xp: Namespace, p: Sequence[Tensor]) -> Point:
        """Each coordinate as (..., corner)."""
        x, y, z = self.corner(xp, self.shape(xp, [*map(per_draw, p)]), *self.mesh.corners.T)
        zero = 0.0 * (x + y + z)
        return x + zero, y + zero, z + zero

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        depth = site.datum - stations.height
        depth = xp.minimum(depth, 0.0) if self.crops_out else depth
        places = stations.x - per_draw(p[1]), stations.y - per_draw(p[2]), depth
        return per_draw(p[0]) * site.metres * self._field(xp, self.corners(xp, p), places)

    def peak_per_unit(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> Tensor:
        return site.metres * self._field(xp, self.corners(xp, p), (np.zeros(1),) * 3)[..., 0]

    def _field(self, xp: Namespace, corners: Point, places: Point) -> Tensor:
        """Gravity per unit of density and of length, worked out as (..., station, edge or face)."""
        mesh, corners = self.mesh, _each(corners, lambda axis: axis[..., None, :])
        reach = minus(corners, _each(places, per_draw))
        distance, (first, last) = facets.length(xp, reach), mesh.edges.T
        ring = [_picked(corners, column) for column in mesh.faces.T]
        normal = facets.outward(xp, *ring)

        size = facets.length(xp, minus(_picked(corners, first), _picked(corners, last)))
        weights = [facets.side_weight(ring[k], ring[(k + 1) % 4], normal) for k in range(4)]
        lies_on = 1.0 * (mesh.sides.T[..., None] == np.arange(len(first)))
        x, y, z = (sum(xp.dot(weights[k][i], lies_on[k]) for k in range(4)) for i in range(3))
        along = facets.edge_potential(xp, distance[..., first], distance[..., last], size)
        of_edges = dot((x, y, z), _picked(reach, first)) / size * along

        height = dot(normal, _picked(reach, mesh.faces[:, 0]))
        a, b, c, d = (distance[..., column] for column in mesh.faces.T)
        sizes = facets.face_sizes(ring[0], ring[1], ring[2], ring[3], normal)
        of_faces = 2 * normal[2] * height * facets.half_angle(xp, height, a, b, c, d, sizes)
        return G_MGAL * (of_faces.sum(axis=-1) - of_edges.sum(axis=-1))

    def exists(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> Tensor:
        if self.crops_out:
            return True
        is_buried = self.corners(xp, p)[2].min(axis=-1) >= 0
        if not (low := site.ground_depth > 0).any():
            return is_buried
        top, _, gap = self.span(xp, p, site.ground_x[low], site.ground_y[low], 0.0, site)
        return is_buried & (xp.where(gap < 0, top - site.ground_depth[low], 0.0).min(axis=-1) >= 0)

    def kernels(self) -> "Kernels":
        from .polyhedron_kernels import of_polyhedron

        return of_polyhedron(self)

    def span(
        self, xp: Namespace, p: Sequence[Tensor], x: Tensor, y: Tensor, contrast: Tensor, site: Site
    ) -> Span:
        corners, x, y = self.corners(xp, p), x - per_draw(p[1]), y - per_draw(p[2])
        if xp is not np or x.ndim != 2 or corners[0].ndim != 2 or x.size <= _AT_ONCE:
            return self._span(xp, corners, x, y)
        pieces = min(-(-x.size // _AT_ONCE), len(x))
        groups = zip(*(np.array_split(array, pieces) for array in (*corners, x, y)), strict=True)
        spans = [self._span(np, (a, b, c), east, north) for a, b, c, east, north in groups]
        return Span(*map(np.concatenate, zip(*spans, strict=True)))

    def _span(self, xp: Namespace, corners: Point, x: Tensor, y: Tensor) -> Span:
        """Seen from above, the body lies within a strip along each of its edges."""
        mesh, x, y = self.mesh, x[..., None], y[..., None]
        east, north = facets.across_edge(xp, *(_picked(corners, end) for end in mesh.edges.T))
        east, north = east[..., None, :], north[..., None, :]
        seen = east * corners[0][..., None] + north * corners[1][..., None]
        low, high = (end[..., None, :] for end in (seen.min(axis=-2), seen.max(axis=-2)))
        offset = east * x + north * y - (low + high) / 2
        beyond = xp.abs(offset) - (high - low) / 2
        gap = beyond.max(axis=-1, keepdims=True)
        nearest = beyond >= gap
        back = nearest * xp.sign(offset) * xp.maximum(gap, 0) / nearest.sum(axis=-1, keepdims=True)
        x, y = (at - (back * a).sum(axis=-1, keepdims=True) for at, a in ((x, east), (y, north)))

        corners = _each(corners, lambda axis: axis[..., None, :])
        ring = [_picked(corners, column) for column in mesh.faces.T]
        normal = facets.outward(xp, *ring)
        down = xp.where(xp.abs(normal[2]) > UPRIGHT, normal[2], 1.0)
        depth = (dot(normal, ring[0]) - normal[0] * x - normal[1] * y) / down
        top = xp.where(normal[2] < -UPRIGHT, depth, -FAR).max(axis=-1)
        bottom = xp.where(normal[2] > UPRIGHT, depth, FAR).min(axis=-1)
        least, most = corners[2].min(axis=-1), corners[2].max(axis=-1)
        top, bottom = (xp.minimum(xp.maximum(end, least), most) for end in (top, bottom))
        return Span(xp.minimum(top, bottom), xp.maximum(top, bottom), gap[..., 0])

    def _named_corners(self, xp: Namespace, p: Values) -> Point:
        x, y, depth = self.corners(xp, [p[name] for name in self.names])
        return x + per_draw(p["x0"]), y + per_draw(p["y0"]), depth

    def depth_range(self, xp: Namespace, p: Values) -> dict[str, Tensor]:
        depth = self._named_corners(xp, p)[2]
        return {"top": depth.min(axis=-1), "bottom": depth.max(axis=-1)}

    def landmarks(self, p: Values) -> dict[str, Array]:
        centre = {"centroid_x": p["x0"], "centroid_y": p["y0"], "centroid_depth": p["z"]}
        return centre | {"top_depth": p.get("top", 0 * p["z"]), "weight": abs(p["mass"])}

    def surface(self, p: Values, reach: float) -> Array:
        from scipy.spatial import ConvexHull

        points = np.transpose(self._named_corners(np, p))
        return points[ConvexHull(points - points[0], qhull_options="QJ").simplices]

    def footprint(self, p: Values) -> tuple[Array, Array]:
        return _silhouette(*self._named_corners(np, p)[:2])

    def trace(self, p: Values, bottom: float, site: Site, view: str = "x") -> tuple[Array, Array]:
        x, y, depth = self._named_corners(np, p)
        return _silhouette(x if view == "x" else y, depth)


def _each(point: Point, change: Tensor) -> Point:
    return change(point[0]), change(point[1]), change(point[2])


def _picked(point: Point, indices: Array) -> Point:
    return point[0][..., indices], point[1][..., indices], point[2][..., indices]


def _silhouette(a: Array, b: Array) -> tuple[Array, Array]:
    from scipy.spatial import ConvexHull

    ring = ConvexHull(np.c_[a - a[0], b - b[0]], qhull_options="QJ").vertices
    return a[np.r_[ring, ring[0]]], b[np.r_[ring, ring[0]]]
