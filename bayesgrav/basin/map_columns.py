"""The gravity of fill under a map.

Each node of a grid carries a column that tapers to nothing at the nodes around it, as on a profile,
so the mass under the ground is bilinear between nodes. The outermost run on far beyond the grid.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from .laws import DensityLaw

_FAR = 300.0  # in lengths of the grid: where the outermost columns have tapered away
_NEAR = 3.5  # in tapers: within this a sheet's closed form is used, and beyond it two moments


@dataclass(frozen=True, eq=False)
class MapColumns:
    """Nodes at each ``x`` and ``y``. ``ground`` is their height, with a row for each y."""

    x: Array
    y: Array
    ground: Array
    law: DensityLaw
    metres: float = 1.0

    @property
    def spacing(self) -> float:
        return float(min(np.diff(self.x).min(), np.diff(self.y).min()))

    @cached_property
    def places(self) -> Array:
        """The x and the y of every node, as two rows."""
        return np.reshape(np.meshgrid(self.x, self.y), (2, -1))

    def shares(self, x: Array, y: Array) -> Array:
        """The matrix (place, node) that interpolates values at the nodes."""
        across, up = (
            np.transpose([np.interp(at, axis, row) for row in np.eye(len(axis))])
            for at, axis in ((x, self.x), (y, self.y))
        )
        return (up[:, :, None] * across[:, None]).reshape(len(x), -1)

    @cached_property
    def _corners(self) -> Array:
        """As (axis, 3, node): where each column starts, where its node is, and where it ends."""
        each = []
        for axis in (self.x, self.y):
            padded = np.r_[axis[0] - _FAR * np.ptp(axis), axis, axis[-1] + _FAR * np.ptp(axis)]
            each.append(np.array([padded[:-2], axis, padded[2:]]))
        return np.array([np.tile(each[0], len(self.y)), np.repeat(each[1], len(self.x), axis=1)])

    def pulls(self, x: Array, y: Array, clearance: Array, depths: Array) -> Array:
        """Those of a thin sheet in each column at each depth, as shares of an infinite sheet's.

        The stations lie ``clearance`` above the ground. The result is (station, node, depth).
        """
        corners = self._corners - np.transpose([x, y])[:, :, None, None]
        start, node, end = np.moveaxis(corners, 2, 0)
        # Sheets follow the ground, so those under a station are below it whatever the slope.
        is_beside = ((start >= 0) | (end <= 0)).any(axis=1)
        fall = (self.shares(x, y) @ self.ground.ravel())[:, None] - self.ground.ravel()
        down = (clearance[:, None] + is_beside * fall)[..., None] + depths + 1e-9 * self.spacing

        before, after = node[0] - start[0], end[0] - node[0]
        centre, variance = (start + node + end) / 3, (before**2 + before * after + after**2) / 18
        flat, bend = np.sum(centre**2, axis=1), np.sum(variance * centre**2, axis=1)
        inverse = 1 / (flat[..., None] + down**2)
        moments = 1 + inverse * (7.5 * bend[..., None] * inverse - 1.5 * variance.sum(0)[:, None])
        area = np.prod((before + after) / 2, axis=0)[:, None]
        pulls = area * down * inverse * np.sqrt(inverse) * moments

        is_near = flat < (_NEAR * np.maximum(before, after).max(axis=0)) ** 2
        pulls[is_near] = _tent(np.moveaxis(corners, 3, 1)[is_near], down[is_near])
        return pulls / (2 * np.pi)


def _tent(corners: Array, z: Array) -> Array:
    """∬ w z / r³ dx dy, where w is 1 at the node and tapers. ``corners`` are (pair, axis, 3).

    That is the second difference, in x and in y, of the integrand's fourfold integral.
    """
    slopes = 1 / np.diff(corners)
    weights = np.stack([slopes[..., 0], -slopes.sum(axis=-1), slopes[..., 1]], axis=-1)
    x, y, z = corners[:, 0, :, None, None], corners[:, 1, None, :, None], z[:, None, None]
    off_x, off_y = np.hypot(x, z), np.hypot(y, z)
    r = np.sqrt(off_x**2 + y**2)
    whole = x * y * np.arctan(x * y / (z * r))
    whole += z * (x * np.arcsinh(x / off_y) + y * np.arcsinh(y / off_x) - r)
    return np.einsum("pi,pj,pijd->pd", weights[:, 0], weights[:, 1], whole)
