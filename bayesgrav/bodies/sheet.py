"""The dipping thin sheet of finite strike."""

from collections.abc import Sequence

import numpy as np

from .._types import Array, Namespace, Tensor
from .body import Body
from .edges import polygon_span
from .source import G_MGAL, POSITIVE, X0, Parameter, TradeOff, Values, Z

DIP = Parameter("dip", "°", symbol=r"\theta", limits=(0, 180))


class Sheet(Body):
    """A thin sheet that the profile crosses at mid-strike (Mehanee and Essa 2015).

    Its top edge lies at depth z below x0. It runs L down dip and Y to either side, and A is
    density contrast times thickness, in kg/m². The dip is in degrees: under 90 the sheet
    descends toward −x, over 90 toward +x. The formula is singular only on the sheet's edges;
    unlike the paper's form, it holds in the sheet's own plane and for any Y.
    """

    name = "sheet"
    cost = 15.0
    parameters = (
        Parameter("A", "kg/m²", scale=True),
        X0,
        Z,
        Parameter("L", limits=POSITIVE, scale=True),
        Parameter("Y", limits=POSITIVE, scale=True),
        DIP,
    )
    derived_parameters = (Parameter("thickness", limits=POSITIVE),)
    trade_off = TradeOff("harmonic", "L", "Y", factor=2)  # 2Y is the whole strike length
    solver = "tikhonov"
    depth_to = "top edge"
    falloff = 0.5
    size = "thickness"
    is_linear = True

    @staticmethod
    def anomaly(
        xp: Namespace, x: Tensor, y: Tensor, h: Tensor, p: Sequence[Tensor], metres: Tensor
    ) -> Tensor:
        amplitude, x0, top, length, strike, dip = p
        s, c = xp.sin(dip * (np.pi / 180)), xp.cos(dip * (np.pi / 180))
        x, z = x - x0, top + h
        d = x * s - z * c
        u = z * s + x * c
        near2 = x**2 + z**2
        far2 = (x + length * c) ** 2 + (z + length * s) ** 2
        near, far = xp.sqrt(near2 + strike**2), xp.sqrt(far2 + strike**2)
        a1, a2 = strike * u / near, strike * (u + length) / far
        # asinh(Y / r1) − asinh(Y / r2), as one logarithm
        along = 0.5 * xp.log(((near + strike) / (far + strike)) ** 2 * far2 / near2)
        across = xp.arctan2(d * (a2 - a1), d**2 + a1 * a2)
        return 2 * G_MGAL * amplitude * (s * along - c * across)

    @staticmethod
    def unit_peak(xp: Namespace, p: Sequence[Tensor], metres: Tensor) -> Tensor:
        # The peak that the sheet would have if it stood vertical.
        z, length, strike = p[2], p[3], p[4]
        return 2 * G_MGAL * (xp.arcsinh(strike / z) - xp.arcsinh(strike / (z + length)))

    @staticmethod
    def vertical_span(
        xp: Namespace, x: Tensor, y: Tensor, p: Sequence[Tensor], contrast: Tensor, metres: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        amplitude, x0, z, length, _, dip = p
        s, c = xp.sin(dip * (np.pi / 180)), xp.cos(dip * (np.pi / 180))
        half = xp.abs(amplitude / contrast) / (2 * metres)
        x1, z1 = x0 - length * c, z + length * s
        xs = [x0 - half * s, x0 + half * s, x1 + half * s, x1 - half * s]
        return polygon_span(xp, xs, [z - half * c, z + half * c, z1 + half * c, z1 - half * c], x)

    def default_ranges(self, spacing: float, extent: float) -> dict[str, tuple[float, float]]:
        return {"L": (spacing, 10 * extent), "Y": (spacing, 10 * extent), "dip": (0.0, 180.0)}

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        return [
            {"L": length * z, "Y": 10 * z, "dip": dip}
            for length in (2, 10)
            for dip in (25.0, 60.0, 90.0, 120.0, 155.0)
        ]

    def derived(self, p: Values, contrast: Tensor | None, metres: float) -> dict[str, Array]:
        return {} if contrast is None else {"thickness": abs(p["A"] / contrast) / metres}

    def amplitude(self, size: Tensor, z: Tensor, contrast: float, metres: float) -> Tensor:
        return contrast * size * metres

    def objection(self, p: Values) -> str | None:
        if p.get("thickness", 0) > p["L"]:
            return "it is thicker than it is long, so it is no thin sheet"
        return None

    def outline(self, p: Values, bottom: float) -> tuple[Array, Array]:
        dip, along = np.radians(p["dip"]), np.array([0, p["L"]])
        return p["x0"] - along * np.cos(dip), p["z"] + along * np.sin(dip)

    def landmarks(self, p: Values) -> dict[str, Array]:
        dip = p["dip"] * (np.pi / 180)
        return {
            "centroid_x": p["x0"] - p["L"] / 2 * np.cos(dip),
            "centroid_depth": p["z"] + p["L"] / 2 * np.sin(dip),
            "top_depth": p["z"],
            "weight": np.abs(p["A"]) * p["L"] * p["Y"],
        }

    def remark(self, p: Values) -> str | None:
        return dip_remark(p["dip"])


def dip_remark(dips: Array, subject: str = "it") -> str:
    """Which way something dips, as far as its draws agree."""
    low, dip, high = np.quantile(dips, [0.025, 0.5, 0.975])
    if low < 90 < high:
        return (
            f"The data do not tell which way {subject} dips: anywhere from {low:.0f}° toward "
            f"decreasing x, through vertical, to {180 - high:.0f}° toward increasing x."
        )
    least, most = sorted(min(end, 180 - end) for end in (low, high))
    within = f" (95 %: {least:.0f} to {most:.0f})" if most - least >= 1 else ""
    side = "decreasing" if dip < 90 else "increasing"
    return (
        f"{subject.capitalize()} dips {min(dip, 180 - dip):.0f}° from the horizontal{within}, "
        f"toward {side} x."
    )
