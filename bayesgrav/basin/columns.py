"""The gravity of fill between the ground and a floor, of infinite strike.

The floor is given by its depth at nodes. Each node carries a column of fill that follows the
ground and tapers to nothing at the next node on either side, so the mass under the ground varies
linearly between nodes. The first and last columns run on for ever. A column is a stack of thin
sheets, each of which has a closed form.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .._types import Array, Namespace, Tensor
from ..bodies.source import G_MGAL
from .laws import DensityLaw

SLAB = 2 * np.pi * G_MGAL
"""The attraction of an infinite slab, in mGal for 1 kg/m²."""

_SHEETS, _LAYERS = 16, 400


@dataclass(frozen=True, eq=False)
class Columns:
    """Nodes at ``x`` on ground of height ``ground``, in a length unit of ``metres`` metres."""

    x: Array
    ground: Array
    law: DensityLaw
    metres: float = 1.0

    def anomaly(self, xp: Namespace, x: Tensor, depth: Tensor, density: Tensor) -> Tensor:
        """In mGal, at stations on the ground at ``x``.

        ``depth`` is that of the floor below the ground at each node, and ``density`` the contrast
        at the ground in kg/m³. Lighter fill gives a negative anomaly.
        """
        sheet_levels, layer_levels, sharing = _quadrature()
        above = self.law.thickness(xp, layer_levels[:, None] * depth)
        thickness = xp.dot(sharing, above[1:] - above[:-1])
        pull = self.sheets(xp, x, self.ground_at(xp, x), sheet_levels[:, None] * depth)
        return SLAB * self.metres * density * (pull * thickness).sum(axis=(1, 2))

    def sheets(self, xp: Namespace, x: Tensor, height: Tensor, depth: Tensor) -> Tensor:
        """The pull of a thin sheet in each column, as a share of that of an infinite one.

        ``depth`` is (sheet, node), and the result is (station, sheet, node).
        """
        across = self.x - x[:, None, None]
        # A hair's depth keeps a station that stands on a node out of the sheet.
        down = height[:, None, None] - self.ground + depth + 1e-10 * np.ptp(self.x)
        run, fall = np.diff(self.x), -np.diff(self.ground)
        right = _taper(xp, across[..., :-1], down[..., :-1], run, fall)
        left = _taper(xp, -across[..., 1:], down[..., 1:], run, -fall)
        before = _half_plane(xp, -across[..., :1], down[..., :1])
        after = _half_plane(xp, across[..., -1:], down[..., -1:])
        both = xp.concatenate([before, left], axis=-1) + xp.concatenate([right, after], axis=-1)
        return both / np.pi

    def weights(self, xp: Namespace, x: Tensor) -> Tensor:
        """The matrix (place, node) that interpolates values at the nodes to ``x``."""
        passed = xp.clip((x[:, None] - self.x[:-1]) / np.diff(self.x), 0, 1)
        ones = xp.ones_like(passed[:, :1])
        return xp.concatenate([ones, passed], axis=1) - xp.concatenate([passed, 0 * ones], axis=1)

    @property
    def spacing(self) -> float:
        return float(np.diff(self.x).min())

    @property
    def places(self) -> Array:
        """The x and the y of every node, as two rows."""
        return np.array([self.x, 0 * self.x])

    def shares(self, x: Array, y: Array) -> Array:
        return self.weights(np, x)

    def pulls(self, x: Array, y: Array, clearance: Array, depths: Array) -> Array:
        """``sheets`` as (station, node, depth), for stations ``clearance`` above the ground."""
        return self.sheets(np, x, self.ground_at(np, x) + clearance, depths[:, None]).swapaxes(1, 2)

    def ground_at(self, xp: Namespace, x: Tensor) -> Tensor:
        return xp.dot(self.weights(xp, x), self.ground)


def _taper(xp: Namespace, x: Tensor, z: Tensor, run: Array, fall: Array) -> Tensor:
    """∫ w z / (x² + z²) dx from (x, z) to (x + run, z + fall), as w goes from 1 to 0."""
    far_x, far_z, square = x + run, z + fall, run**2 + fall**2
    stretch = 0.5 * xp.log((far_x**2 + far_z**2) / (x**2 + z**2))
    angle = xp.arctan2(z * run - x * fall, x * far_x + z * far_z)
    along, off = (far_x * run + far_z * fall) / square, (z * run - x * fall) / square
    real, imaginary = along * stretch + off * angle - 1, off * stretch - along * angle
    return run * (fall * real - run * imaginary) / square


def _half_plane(xp: Namespace, x: Tensor, z: Tensor) -> Tensor:
    """∫ z / (x² + z²) dx from x to infinity."""
    return xp.arctan2(z, x)


@cache
def _quadrature() -> tuple[Array, Array, Array]:
    """Levels of a few sheets and of many layers, as shares of a column's depth, and the matrix
    that shares each layer's mass among the sheets.

    The layers follow a law with steps, and the sheets are Gauss's points. Both crowd towards the
    ground, where the pull changes fastest.
    """
    from numpy.polynomial.legendre import leggauss, legvander

    points, edges = leggauss(_SHEETS)[0], np.linspace(-1, 1, _LAYERS + 1)
    levels = ((1 + edges) / 2) ** 2
    middles = 2 * np.sqrt((levels[1:] + levels[:-1]) / 2) - 1
    sharing = np.linalg.solve(legvander(points, _SHEETS - 1).T, legvander(middles, _SHEETS - 1).T)
    return ((1 + points) / 2) ** 2, levels, sharing
