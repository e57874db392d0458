"""The sphere, the two cylinders, and the family that joins them through the shape factor q."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._types import Array, Namespace, Tensor
from .body import Body, ellipse, round_span
from .source import G_MGAL, POSITIVE, X0, Y0, Parameter, TradeOff, Values, Z

if TYPE_CHECKING:
    from .kernels import Kernels

_K = Parameter("k", "mGal·{L}^(2q−1)")
_BOTTOMLESS = 1e4
_GEOMETRY = (X0, Y0, Z, Parameter("q", "", limits=(0, 10)))


class _Simple(Body):
    on_maps = True
    is_linear = True

    @staticmethod
    def anomaly(
        xp: Namespace, x: Tensor, y: Tensor, h: Tensor, p: Sequence[Tensor], metres: Tensor
    ) -> Tensor:
        k, x0, y0, z, q = p
        # The numerator is the station's own height above the body for q ≥ 1, and the constant z
        # for q ≤ ½. Between them it is z (z_i / z)^m, with its sign blended likewise.
        m = xp.minimum(xp.maximum(2 * q - 1, 0.0), 1.0)
        ratio = 1 + h / z
        sign = xp.where(ratio < 0, 1 - 2 * m, 1.0)
        r2 = (x - x0) ** 2 + (y - y0) ** 2 + (z + h) ** 2
        return k * z * sign * xp.exp(0.5 * m * xp.log(ratio**2 + 1e-60) - q * xp.log(r2))

    @staticmethod
    def unit_peak(xp: Namespace, p: Sequence[Tensor], metres: Tensor) -> Tensor:
        return xp.exp((1 - 2 * p[4]) * xp.log(p[3]))


class FreeQ(_Simple):
    """g = k z / ((x − x0)² + z²)^q with q free (Biswas 2015, equation 1).

    Depth is positive down, and excess mass gives a positive k, in mGal·length^(2q−1).
    """

    name = "free-q"
    noun = "body of free shape factor"
    competes = False  # it contains the three shapes, so it is no rival of theirs
    parameters = (_K, *_GEOMETRY)
    trade_off = TradeOff("exponent", "k", "q")

    def default_ranges(self, spacing: float, extent: float) -> dict[str, tuple[float, float]]:
        return {"q": (0.0, 2.0)}

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        return [{"q": q} for q in (0.5, 1.0, 1.5)]


def _of_a_shape(
    xp: Namespace, x: Tensor, y: Tensor, h: Tensor, p: Sequence[Tensor], metres: Tensor
) -> Tensor:
    """The same anomaly where q is ½, 1 or 1½, with a root in place of exp and log."""
    k, x0, y0, z, q = p
    r2 = (x - x0) ** 2 + (y - y0) ** 2 + (z + h) ** 2
    power = xp.where(q < 1, 1.0, r2) * xp.where(q == 1, 1.0, xp.sqrt(r2))
    return k * xp.where(q < 1, z, z + h) / power


class _Shape(_Simple):
    derived_parameters = (Parameter("radius", limits=POSITIVE),)
    size = "radius"
    radius_power: ClassVar[int] = 2

    def kernels(self) -> "Kernels":
        from .kernels import of_body

        return of_body(self, _of_a_shape if self.is_ours else None)

    def derived(self, p: Values, contrast: Tensor | None, metres: float) -> dict[str, Array]:
        if contrast is None:
            return {}
        ratio = abs(p["k"] / self.amplitude(1.0, p["z"], contrast, metres))
        return {"radius": ratio ** (1 / self.radius_power)}

    def objection(self, p: Values) -> str | None:
        if p.get("radius", 0) > p["z"]:
            return "its radius exceeds its depth, so it would stick out of the ground"
        return None

    def landmarks(self, p: Values) -> dict[str, Array]:
        top = {"top_depth": p["z"] - p["radius"]} if "radius" in p else {}
        return top | super().landmarks(p)

    def outline(self, p: Values, bottom: float) -> tuple[Array, Array]:
        if "radius" not in p:
            return super().outline(p, bottom)
        return ellipse(p["x0"], p["z"], p["radius"], p["radius"])


class Sphere(_Shape):
    """A sphere centred at depth z: q = 1.5 and k = (4/3) π G ρ R³, in mGal·length²."""

    name = "sphere"
    parameters = (replace(_K, unit="mGal·{L}²"), *_GEOMETRY)
    fixed: ClassVar[Mapping[str, float]] = {"q": 1.5}
    falloff = 1.5
    radius_power = 3

    @staticmethod
    def vertical_span(
        xp: Namespace, x: Tensor, y: Tensor, p: Sequence[Tensor], contrast: Tensor, metres: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        k, x0, y0, z, _ = p
        radius = (xp.abs(k / contrast) / (4 / 3 * np.pi * G_MGAL * metres)) ** (1 / 3)
        return round_span(xp, xp.sqrt((x - x0) ** 2 + (y - y0) ** 2), z, radius, radius)

    def amplitude(self, size: Tensor, z: Tensor, contrast: float, metres: float) -> Tensor:
        return 4 / 3 * np.pi * G_MGAL * contrast * size**3 * metres


class HorizontalCylinder(_Shape):
    """An endless cylinder across the profile, its axis at depth z: q = 1 and k = 2 π G ρ R²."""

    name = "horizontal-cylinder"
    parameters = (replace(_K, unit="mGal·{L}"), *_GEOMETRY)
    fixed: ClassVar[Mapping[str, float]] = {"q": 1.0}
    depth_to = "axis"
    on_maps = False

    @staticmethod
    def vertical_span(
        xp: Namespace, x: Tensor, y: Tensor, p: Sequence[Tensor], contrast: Tensor, metres: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        k, x0, _, z, _ = p
        radius = xp.sqrt(xp.abs(k / contrast) / (2 * np.pi * G_MGAL * metres))
        return round_span(xp, xp.abs(x - x0), z, radius, radius)

    def amplitude(self, size: Tensor, z: Tensor, contrast: float, metres: float) -> Tensor:
        return 2 * np.pi * G_MGAL * contrast * size**2 * metres


class VerticalCylinder(_Shape):
    """A thin, bottomless pipe with its top at depth z: q = 0.5 and k = π G ρ R² / z, in mGal."""

    name = "vertical-cylinder"
    parameters = (replace(_K, unit="mGal"), *_GEOMETRY)
    fixed: ClassVar[Mapping[str, float]] = {"q": 0.5}
    depth_to = "top"
    falloff = 0.5

    @staticmethod
    def vertical_span(
        xp: Namespace, x: Tensor, y: Tensor, p: Sequence[Tensor], contrast: Tensor, metres: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        k, x0, y0, z, _ = p
        radius = xp.sqrt(xp.abs(k / contrast) * z / (np.pi * G_MGAL * metres))
        gap = xp.sqrt((x - x0) ** 2 + (y - y0) ** 2) - radius
        return z + 0.0 * gap, _BOTTOMLESS * z + 0.0 * gap, gap

    def amplitude(self, size: Tensor, z: Tensor, contrast: float, metres: float) -> Tensor:
        return np.pi * G_MGAL * contrast * size**2 / z * metres

    def objection(self, p: Values) -> str | None:
        return None

    def outline(self, p: Values, bottom: float) -> tuple[Array, Array]:
        across = p.get("radius", 0) * np.array([-1, -1, 1, 1])
        return p["x0"] + across, np.array([bottom, p["z"], p["z"], bottom])


SHAPES = (Sphere(), HorizontalCylinder(), VerticalCylinder())


def nearest_shape(q: float, shapes: Sequence[Body] = SHAPES) -> Body:
    """The shape whose factor lies nearest to ``q``."""
    return min(shapes, key=lambda shape: abs(shape.fixed["q"] - q))
