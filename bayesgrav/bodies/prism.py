"""The rectangular block of any strike, under a map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._types import Array, Namespace, Tensor
from .body import Body
from .outline import BOTTOM, DENSITY, MASS, TOP, WIDTH
from .polygon import RISE
from .source import G_MGAL, MOST_CONTRAST, POSITIVE, X0, Y0, Parameter, Ranges, Site, Values, Z

if TYPE_CHECKING:
    from .kernels import Kernels


def _column(xp: Namespace, u: Tensor, v: Tensor, top: Tensor, bottom: Tensor) -> Tensor:
    """One vertical edge's share of g / Gρ (Nagy 1966); u and v are measured from the station."""
    flat = u * u + v * v + 1e-18 * bottom * bottom + 1e-60
    near, far = xp.sqrt(flat + top * top), xp.sqrt(flat + bottom * bottom)
    slack = 1e-15 * near  # for a station in line with an edge
    logs = u * xp.log((v + near + slack) / (v + far + slack))
    logs = logs + v * xp.log((u + near + slack) / (u + far + slack))
    upper, lower = xp.abs(top), xp.abs(bottom)
    return logs + lower * xp.arctan2(u * v, lower * far) - upper * xp.arctan2(u * v, upper * near)


def _turned(xp: Namespace, x: Tensor, y: Tensor, strike: Tensor) -> tuple[Tensor, Tensor]:
    """East and north as distances along and across the strike."""
    s, c = xp.sin(strike * (np.pi / 180)), xp.cos(strike * (np.pi / 180))
    return x * s + y * c, x * c - y * s


class Prism(Body):
    """An upright block centred at depth z below x0 and y0.

    It is ``length`` long along the ``strike``, in degrees clockwise from +y, and ``elongation``
    times as long as it is wide. Its top lies a share ``rise`` of the way from its centre to the
    ground. One that would rise above a station does not exist.
    """

    name = "prism"
    cost = 200.0
    noun = "block"
    parameters = (
        DENSITY,
        X0,
        Y0,
        Z,
        Parameter("length", limits=POSITIVE, scale=True),
        Parameter("elongation", "", limits=(0.999, np.inf), scale=True, open_ended=True),
        RISE,
        Parameter("strike", "°", r"\alpha", (-180, 360), open_ended=True),
    )
    derived_parameters = (WIDTH, TOP, BOTTOM, MASS)
    on_maps = True
    on_profiles = False
    contrast_sets = "density"
    contrasts = (-MOST_CONTRAST, MOST_CONTRAST)
    is_linear = True
    falloff = 1.3
    solver = None

    @staticmethod
    def anomaly(
        xp: Namespace, x: Tensor, y: Tensor, h: Tensor, p: Sequence[Tensor], metres: Tensor
    ) -> Tensor:
        density, x0, y0, z, length, elongation, rise, strike = p
        along, across = _turned(xp, x0 - x, y0 - y, strike)
        u1, u2 = along - length / 2, along + length / 2
        v1, v2 = across - length / (2 * elongation), across + length / (2 * elongation)
        top, bottom = z * (1 - rise) + h, z * (1 + rise) + h
        total = _column(xp, u2, v2, top, bottom) - _column(xp, u1, v2, top, bottom)
        total = total - _column(xp, u2, v1, top, bottom) + _column(xp, u1, v1, top, bottom)
        return G_MGAL * density * metres * total

    @staticmethod
    def unit_peak(xp: Namespace, p: Sequence[Tensor], metres: Tensor) -> Tensor:
        _, _, _, z, length, elongation, rise, _ = p
        u, v, top, bottom = length / 2, length / (2 * elongation), z * (1 - rise), z * (1 + rise)
        total = _column(xp, u, v, top, bottom) - _column(xp, -u, v, top, bottom)
        total = total - _column(xp, u, -v, top, bottom) + _column(xp, -u, -v, top, bottom)
        return G_MGAL * metres * total

    @staticmethod
    def vertical_span(
        xp: Namespace, x: Tensor, y: Tensor, p: Sequence[Tensor], contrast: Tensor, metres: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        _, x0, y0, z, length, elongation, rise, strike = p
        along, across = _turned(xp, x0 - x, y0 - y, strike)
        gap = xp.maximum(xp.abs(along) - length / 2, xp.abs(across) - length / (2 * elongation))
        return z * (1 - rise) + 0.0 * gap, z * (1 + rise) + 0.0 * gap, gap

    def exists(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> Tensor:
        if not (low := site.ground_depth > 0).any():
            return True
        top, _, gap = self.span(xp, p, site.ground_x[low], site.ground_y[low], 0.0, site)
        return xp.where(gap < 0, top - site.ground_depth[low], 0.0).min(axis=-1) >= 0

    def kernels(self) -> "Kernels":
        from .prism_kernels import of_prism

        return of_prism(self)

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        return {
            "length": (spacing, 2 * extent),
            "elongation": (1.0, 20.0),
            "rise": (0.03, 1.0),
            "strike": (0.0, 180.0),
        }

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        long = [
            {"length": 5 * z, "elongation": 4.0, "strike": s} for s in (22.0, 67.0, 112.0, 157.0)
        ]
        square = {"length": 2 * z, "elongation": 1.2, "strike": 90.0}
        return [shape | {"rise": 0.4} for shape in (*long, square)]

    def derived(self, p: Values, contrast: Tensor | None, metres: float) -> dict[str, Array]:
        width, half = p["length"] / p["elongation"], p["z"] * p["rise"]
        mass = p["density"] * p["length"] * width * 2 * half * metres**3
        return {"width": width, "top": p["z"] - half, "bottom": p["z"] + half, "mass": mass}

    def landmarks(self, p: Values) -> dict[str, Array]:
        return super().landmarks(p) | {"top_depth": p["top"], "weight": abs(p["mass"])}

    def footprint(self, p: Values) -> tuple[Array, Array]:
        along = p["length"] / 2 * np.array([-1, 1, 1, -1, -1])
        across = p["length"] / p["elongation"] / 2 * np.array([-1, -1, 1, 1, -1])
        east, north = _turned(np, along, across, p["strike"])  # the turn is its own inverse
        return p["x0"] + east, p["y0"] + north

    def trace(self, p: Values, bottom: float, site: Site, view: str = "x") -> tuple[Array, Array]:
        seen = self.footprint(p)["xy".index(view)]
        ends = np.array([seen.min(), seen.max()])[[0, 1, 1, 0, 0]]
        return ends, p["z"] * (1 + p["rise"] * np.array([-1, -1, 1, 1, -1]))

    def quoted(self, has_contrast: bool) -> tuple[str, ...]:
        return ("mass", "length", "width")

    def remark(self, p: Values) -> str | None:
        turn = np.exp(2j * np.radians(p["strike"]))  # a strike repeats after 180°
        mean = np.mean(turn)
        spread = np.degrees(np.quantile(np.abs(np.angle(turn / mean)), 0.95)) / 2
        if spread > 45:
            return "The data do not tell its strike."
        within = f", to within {max(spread, 1):.0f}°" if np.size(turn) > 1 else ""
        return f"It strikes {np.degrees(np.angle(mean)) / 2 % 180:.0f}° clockwise from +y{within}."
