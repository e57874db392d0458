"""A compact body of free cross-section, and one whose corners the user gives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array, Namespace, Tensor
from .edges import Corners, area_and_centroid, crossings, second_moments
from .outline import (
    AREA,
    BOTTOM,
    DENSITY,
    LINE_MASS,
    MASS,
    STRIKE,
    TOP,
    WIDTH,
    Outline,
    strike_range,
)
from .source import X0, Parameter, Ranges, Site, Values, Z

RISE = Parameter("rise", "", limits=(0, 1), incidental=True)

_ANGLES = 2 * np.pi * np.arange(8) / 8
_COS, _SIN = np.cos(_ANGLES), np.sin(_ANGLES)
_LOBES = np.array([np.cos(3 * _ANGLES), np.sin(3 * _ANGLES), np.cos(4 * _ANGLES)])
_LOBE_NAMES = ("lobe_a", "lobe_b", "lobe_c")

_STRETCH, _LEAN = 0.27, 0.2  # the scales of the logistic distributions that those two become
_USUAL_WIDENING = 1.15  # bodies are more often wide than tall


def _ellipse(
    xp: Namespace, rise: Tensor, stretch: Tensor, lean: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """The second moments xx, xz and zz of an ellipse at depth 1.

    With its foci at ± c, as a complex number, its anomaly is about √(1 + Re c²) times as wide as a
    point's. The foci are underground while |Im c²| is under twice that.
    """
    widening = _USUAL_WIDENING * ((1 + stretch) / (1 - stretch)) ** _STRETCH
    odds = ((1 + lean) / (1 - lean)) ** (2 * _LEAN)
    real, imaginary = widening * widening - 1, 2 * widening * (odds - 1) / (odds + 1)
    focus_rise = xp.sqrt((xp.sqrt(real * real + imaginary * imaginary + 1e-12) - real) / 2)
    height = focus_rise + rise * (1 - focus_rise)
    return (height * height + real) / 4, imaginary / 8, height * height / 4


def _square_root(
    xp: Namespace, xx: Tensor, xz: Tensor, zz: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Of a symmetric 2 × 2 matrix."""
    root = xp.sqrt(xx * zz - xz * xz)
    size = xp.sqrt(xx + zz + 2 * root)
    return (xx + root) / size, xz / size, (zz + root) / size


class Polygon(Outline):
    """A compact body of free cross-section, which runs Y to either side of the profile.

    Its centre of mass lies at depth z below x0. Eight corners on a circle are moved in and out
    by three- and four-fold ``lobe``s, and then stretched until they have the second moments of an
    ellipse. None of that can make them cross. Gravity sees that ellipse's foci: ``stretch`` draws
    them apart sideways (or, if negative, downward), and ``lean`` turns them. It hardly sees
    ``rise``, which fattens the ellipse from a line between its foci until it touches the ground.
    Bodies that are thinner along strike than the root of their area are left out.

    ``Polygon(corners)`` is instead your own interpretation: pairs of x and depth in order round
    the body, each a number or a range.

    Parameters
    ----------
    corners : sequence of (x, depth), optional
        From 3 to 24, in the survey's length unit, with depth positive down.

    Examples
    --------
    >>> Polygon([(0, 20), (60, (20, 40)), ((70, 110), 80), (20, 70)]).names[:5]
    ('density', 'x1', 'z1', 'x2', 'z2')
    """

    name = "polygon"
    cost = 170.0
    noun = "body of free shape"
    depth_to = "centre of mass"
    is_stout = True
    parameters: tuple[Parameter, ...] = (
        DENSITY,
        X0,
        Z,
        RISE,
        Parameter("stretch", "", limits=(-1, 1), incidental=True),
        Parameter("lean", "", limits=(-1, 1), incidental=True),
        *(Parameter(name, "", limits=(-0.5, 0.5), incidental=True) for name in _LOBE_NAMES),
        STRIKE,
    )
    derived_parameters: tuple[Parameter, ...] = (TOP, BOTTOM, WIDTH, AREA, LINE_MASS, MASS)

    def __new__(cls, corners: Sequence[Any] | None = None) -> "Polygon":
        return super().__new__(cls if corners is None else GivenPolygon)

    def __init__(self, corners: Sequence[Any] | None = None) -> None:
        pass

    @staticmethod
    def corners(xp: Namespace, p: Sequence[Tensor]) -> Corners:
        _, x0, z, rise, stretch, lean, a, b, c, _ = p
        radii = [xp.exp(a * _LOBES[0, i] + b * _LOBES[1, i] + c * _LOBES[2, i]) for i in range(8)]
        xs, zs = [radii[i] * _COS[i] for i in range(8)], [radii[i] * _SIN[i] for i in range(8)]
        _, centre_x, centre_z = area_and_centroid(xs, zs)
        xs, zs = [xs[i] - centre_x for i in range(8)], [zs[i] - centre_z for i in range(8)]
        xx, xz, zz = second_moments(xs, zs)
        own_xx, own_xz, own_zz = _square_root(xp, zz, -xz, xx)  # the inverse's, times the root
        scale = z / xp.sqrt(xx * zz - xz * xz)
        xx, xz, zz = _ellipse(xp, rise, stretch, lean)
        wide, skew, tall = _square_root(xp, xx, xz, zz)
        by_x = wide * own_xx + skew * own_xz, skew * own_xx + tall * own_xz
        by_z = wide * own_xz + skew * own_zz, skew * own_xz + tall * own_zz
        return (
            [x0 + scale * (by_x[0] * xs[i] + by_z[0] * zs[i]) for i in range(8)],
            [z + scale * (by_x[1] * xs[i] + by_z[1] * zs[i]) for i in range(8)],
        )

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        lobes = dict.fromkeys(_LOBE_NAMES, (-0.3, 0.3))
        shape = {"rise": (0.03, 1.0), "stretch": (-0.99, 0.999), "lean": (-0.999, 0.999)}
        return shape | lobes | {"Y": strike_range(spacing, extent)}

    def usual_values(self) -> dict[str, float]:
        return super().usual_values() | dict.fromkeys(("stretch", "lean", *_LOBE_NAMES), 0.0)

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        shapes = [
            (0.3, 0, 0),
            (0.2, 0.7, 0),
            (0.4, 0.98, 0),
            (0.2, -0.7, 0),
            (0.2, 0, 0.7),
            (0.2, 0, -0.7),
        ]
        return [
            {"rise": rise, "stretch": stretch, "lean": lean, "Y": strike * z}
            for rise, stretch, lean in shapes
            for strike in (1, 20)
        ]

    def landmarks(self, p: Values) -> dict[str, Array]:
        centre = {"centroid_x": p["x0"], "centroid_depth": p["z"], "top_depth": p["top"]}
        return centre | {"weight": abs(p["mass"])}

    def quoted(self, has_contrast: bool) -> tuple[str, ...]:
        return ("top", "bottom", "width", "line_mass")


class GivenPolygon(Polygon):
    """Corners ``x1``, ``z1``, ``x2`` and so on. Outlines that cross themselves are left out."""

    noun = "body with the given corners"
    derived_parameters = (X0, Z, *Polygon.derived_parameters)
    may_cross = True
    is_stout = False

    def __init__(self, corners: Sequence[Any] | None = None) -> None:
        try:
            spans = [
                [np.broadcast_to(np.asarray(end, float), 2) for end in c] for c in corners or ()
            ]
            self.ranges = np.reshape(spans, (len(spans), 2, 2))
        except (TypeError, ValueError):
            raise InputError(
                "Give each corner as its x and its depth, each a number or a range, such as "
                "[[0, 20], [60, [20, 40]], [[70, 110], 80]]."
            ) from None
        if not 3 <= len(self.ranges) <= 24:
            raise InputError(f"A polygon takes from 3 to 24 corners, not {len(self.ranges)}.")
        middles = self.ranges.mean(axis=2).T
        if crossings(np, *middles) or not area_and_centroid(*middles)[0]:
            raise InputError(
                "Through the middles of their ranges, these corners make an outline that crosses "
                "itself or has no area. List them in order round the body."
            )
        numbers = range(1, len(self.ranges) + 1)
        own = [Parameter(f"{axis}{n}", symbol=f"{axis}_{{{n}}}") for n in numbers for axis in "xz"]
        self.parameters = (DENSITY, *own, STRIKE)
        self.depths = tuple(f"z{n}" for n in numbers)

    def __repr__(self) -> str:
        return f"Polygon({self.ranges.tolist()})"

    def state(self) -> dict[str, Any]:
        return {"corners": self.ranges.tolist()}

    @staticmethod
    def corners(xp: Namespace, p: Sequence[Tensor]) -> Corners:
        count = (len(p) - 2) // 2
        return [p[1 + 2 * i] for i in range(count)], [p[2 + 2 * i] for i in range(count)]

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        spans = map(tuple, self.ranges.reshape(-1, 2).tolist())
        return dict(zip(self.names[1:-1], spans, strict=True)) | {
            "Y": strike_range(spacing, extent)
        }

    def usual_values(self) -> dict[str, float]:
        middles = self.ranges.mean(axis=2).ravel().tolist()
        return super().usual_values() | dict(zip(self.names[1:-1], middles, strict=True))

    def measures(self, xp: Namespace, p: Values, site: Site) -> dict[str, Tensor]:
        measures = super().measures(xp, p, site)
        return measures | {"x0": measures["centroid_x"], "z": measures["centroid_depth"]}
