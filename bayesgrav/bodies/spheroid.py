"""The homogeneous spheroid with a vertical axis."""

from collections.abc import Sequence

import numpy as np

from .._types import Array, Namespace, Tensor
from .body import Body, ellipse, round_span
from .source import G_MGAL, POSITIVE, X0, Y0, Parameter, TradeOff, Values, Z

_BALL = 4 / 3 * np.pi


class Spheroid(Body):
    """A spheroid of a mass in kg, centred at depth z (Sizikov and Evseev 2016).

    ``aspect`` is the vertical semi-axis c over the horizontal one a. ``density`` is the size of
    the contrast in kg/m³; the mass carries the sign. One formula covers oblate, spherical and
    prolate bodies, at any point outside them. Only the mass, the position and a² − c² (reported
    as ``focal2``) reach the data.
    """

    name = "spheroids"
    cost = 50.0
    noun = "spheroid"
    parameters = (
        Parameter("mass", "kg", "M", scale=True),
        X0,
        Y0,
        Z,
        Parameter("aspect", "", r"\varepsilon", (1e-3, 1e3), scale=True, assumed=True),
        Parameter("density", "kg/m³", r"\rho", (1e-3, 25_000), scale=True, assumed=True),
    )
    derived_parameters = (
        Parameter("a", limits=POSITIVE, assumed=True),
        Parameter("focal2", "{L}²", "a^2 - c^2"),
    )
    trade_off = TradeOff("focal", "density", "aspect")
    solver = "coordinate-descent"
    falloff = 1.5
    contrast_sets = "density"
    on_maps = True
    numbered = True
    peak_reach = 50.0  # as a sphere, the mass of a flat pluton would give many times its peak

    @staticmethod
    def anomaly(
        xp: Namespace, x: Tensor, y: Tensor, h: Tensor, p: Sequence[Tensor], metres: Tensor
    ) -> Tensor:
        mass, x0, y0, centre, aspect, density = p
        a2 = xp.exp(xp.log((mass / (_BALL * aspect * density)) ** 2 + 1e-60) / 3) / metres**2
        focal2 = a2 * (1 - aspect**2)
        z = centre + h
        excess = (x - x0) ** 2 + (y - y0) ** 2 + z**2 - focal2
        c2 = 0.5 * (excess + xp.sqrt(excess**2 + 4 * focal2 * z**2))
        c2 = xp.maximum(c2, a2 * aspect**2)  # exact within the body, where a valley may reach
        w = focal2 / c2
        # Each branch gets an argument that is safe everywhere, so that no gradient is NaN.
        root = xp.sqrt(xp.maximum(xp.where(w < 0, -w, w), 1e-4))
        oblate = root - xp.arctan(root)
        prolate = xp.arctanh(xp.minimum(root, 1 - 1e-12)) - root
        series = 1 - w * (3 / 5 - w * (3 / 7 - w * (3 / 9 - w * 3 / 11)))
        shape = xp.where(w * w < 1e-6, series, 3 * xp.where(w < 0, prolate, oblate) / root**3)
        return G_MGAL * mass / metres**2 * z * shape / (c2 * xp.sqrt(c2))

    @staticmethod
    def unit_peak(xp: Namespace, p: Sequence[Tensor], metres: Tensor) -> Tensor:
        # The peak that the mass would have if it were a sphere.
        return G_MGAL / (p[3] * metres) ** 2

    @staticmethod
    def confine(
        xp: Namespace,
        p: Sequence[Tensor],
        low: Sequence[Tensor],
        high: Sequence[Tensor],
        metres: Tensor,
    ) -> Sequence[Tensor]:
        # The body is buried while c³ = |M| ε² / (4π/3 ρ) < z³. Squeeze the logs of ε, then ρ,
        # into the parts of their ranges that allow it; if there are none, lower the body.
        mass, x0, y0, z, aspect, density = p
        flattest, tallest = xp.log(low[4]), xp.log(high[4])
        lightest, densest = xp.log(low[5]), xp.log(high[5])
        bulk = 0.5 * xp.log((mass / (_BALL * metres**3)) ** 2 + 1e-60) + 1e-6
        z = xp.maximum(z, xp.exp((bulk + 2 * flattest - densest) / 3))
        room = 3 * xp.log(z) - bulk
        cut = xp.maximum(tallest - 0.5 * (room + densest), 0.0) / (tallest - flattest + 1e-9)
        aspect = aspect * xp.exp(-cut * (xp.log(aspect) - flattest))
        cut = xp.maximum(2 * xp.log(aspect) - room - lightest, 0.0) / (densest - lightest + 1e-9)
        density = density * xp.exp(cut * (densest - xp.log(density)))
        return mass, x0, y0, z, aspect, density

    @staticmethod
    def vertical_span(
        xp: Namespace, x: Tensor, y: Tensor, p: Sequence[Tensor], contrast: Tensor, metres: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        mass, x0, y0, z, aspect, density = p
        a = (xp.abs(mass) / (_BALL * aspect * density)) ** (1 / 3) / metres
        return round_span(xp, xp.sqrt((x - x0) ** 2 + (y - y0) ** 2), z, a, a * aspect)

    def default_ranges(self, spacing: float, extent: float) -> dict[str, tuple[float, float]]:
        return {"aspect": (0.05, 4.0), "density": (100.0, 4000.0)}

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        return [{"aspect": 1.0, "density": 1000.0}]

    def derived(self, p: Values, contrast: Tensor | None, metres: float) -> dict[str, Array]:
        a = (abs(p["mass"]) / (_BALL * p["aspect"] * p["density"])) ** (1 / 3) / metres
        return {"a": a, "focal2": a**2 * (1 - p["aspect"] ** 2)}

    def landmarks(self, p: Values) -> dict[str, Array]:
        return super().landmarks(p) | {"top_depth": p["z"] - p["a"] * p["aspect"]}

    def outline(self, p: Values, bottom: float) -> tuple[Array, Array]:
        return ellipse(p["x0"], p["z"], p["a"], p["a"] * p["aspect"])
