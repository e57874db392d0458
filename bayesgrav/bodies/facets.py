"""The field and the geometry of a convex polyhedron, one edge and one face at a time.

Points are (x, y, depth). The field is that of Werner and Scheeres (1997): a logarithm for each edge
and a solid angle for each face. The functions run on NumPy arrays, on PyTensor tensors and inside
Numba.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array, Namespace, Tensor
from .edges import bearing, log_ratio

type Point = tuple[Tensor, Tensor, Tensor]

UPRIGHT = 1e-9  # a face whose normal has less of a vertical part is neither top nor bottom
FAR = 1e30
_TINY = 1e-60


class Mesh(NamedTuple):
    """Corners of a standard shape by row, and four-sided faces and edges as indices of them.

    The corners of a face run anticlockwise seen from outside. ``sides`` holds the edge that each
    side of a face lies on, or the number of edges where it only divides a larger face.
    """

    corners: Array
    faces: Array
    edges: Array
    sides: Array

    @classmethod
    def of(cls, corners: Array, polygons: Sequence[Sequence[int]]) -> "Mesh":
        """From faces of any even number of corners. Upright faces may be left out."""
        faces, edges = list[list[int]](), dict[frozenset[int], int]()
        for ring in map(list, polygons):
            a, b, c = corners[ring[:3]]
            if np.cross(b - a, c - a) @ (a - corners.mean(axis=0)) < 0:
                ring.reverse()
            faces += [[ring[0], *ring[i : i + 3]] for i in range(1, len(ring) - 2, 2)]
            for pair in zip(ring, ring[1:] + ring[:1], strict=True):
                edges.setdefault(frozenset(pair), len(edges))
        sides = [
            [edges.get(frozenset((face[k], face[(k + 1) % 4])), len(edges)) for k in range(4)]
            for face in faces
        ]
        return cls(corners, np.array(faces), np.array([*map(sorted, edges)]), np.array(sides))

    @classmethod
    def of_rings(cls, levels: Sequence[float]) -> "Mesh":
        """A hexagon of radius 1 at each level."""
        turn = np.pi / 3 * np.arange(6)
        corners = np.array([(np.cos(a), np.sin(a), w) for w in levels for a in turn])
        rings = np.arange(len(corners)).reshape(-1, 6)
        walls = [
            [upper[k - 1], upper[k], lower[k], lower[k - 1]]
            for upper, lower in zip(rings, rings[1:], strict=False)  # noqa: RUF007
            for k in range(6)
        ]
        return cls.of(corners, [rings[0].tolist(), *walls, rings[-1].tolist()])


def minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def dot(a: Point, b: Point) -> Tensor:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Point, b: Point) -> Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def length(xp: Namespace, a: Point) -> Tensor:
    return xp.sqrt(dot(a, a) + _TINY)


def outward(xp: Namespace, a: Point, b: Point, c: Point, d: Point) -> Point:
    """The unit normal of a face."""
    normal = cross(minus(c, a), minus(d, b))
    inverse = 1 / length(xp, normal)
    return normal[0] * inverse, normal[1] * inverse, normal[2] * inverse


def face_sizes(a: Point, b: Point, c: Point, d: Point, normal: Point) -> tuple[Tensor, ...]:
    """Four times the areas of abc and acd, and the squares of ab, bc, ac, cd and ad."""
    ab, bc, ac, cd, ad = minus(b, a), minus(c, b), minus(c, a), minus(d, c), minus(d, a)
    first, second = 2 * dot(cross(ab, ac), normal), 2 * dot(cross(ac, ad), normal)
    return first, second, dot(ab, ab), dot(bc, bc), dot(ac, ac), dot(cd, cd), dot(ad, ad)


def side_weight(start: Point, end: Point, normal: Point) -> Point:
    """What a side of a face adds to its edge's vector, times the edge's length."""
    out = cross(minus(end, start), normal)
    return normal[2] * out[0], normal[2] * out[1], normal[2] * out[2]


def edge_potential(xp: Namespace, first: Tensor, second: Tensor, size: Tensor) -> Tensor:
    """The integral of 1 / r along an edge, from the station's distances to its ends."""
    both = first + second
    return log_ratio(xp, both + size, both - size + 1e-14 * size)


def half_angle(
    xp: Namespace, height: Tensor, a: Tensor, b: Tensor, c: Tensor, d: Tensor, sizes: Tensor
) -> Tensor:
    """Half a face's solid angle, from the distances to its plane and to its corners.

    Each triangle's is the angle of a complex number (Van Oosterom and Strackee 1983).
    """
    first, second, ab, bc, ac, cd, ad = sizes
    x1, y1 = (a + b) * (b + c) * (c + a) - a * bc - b * ac - c * ab, first * height
    x2, y2 = (a + c) * (c + d) * (d + a) - a * cd - c * ad - d * ac, second * height
    return bearing(xp, x1 * y2 + x2 * y1, x1 * x2 - y1 * y2 + 1e-150)


def across_edge(xp: Namespace, start: Point, end: Point) -> tuple[Tensor, Tensor]:
    """A level unit vector at right angles to an edge; any one, if the edge is vertical."""
    east, north = end[1] - start[1] + 1e-20, start[0] - end[0]
    size = xp.sqrt(east * east + north * north)
    return east / size, north / size
