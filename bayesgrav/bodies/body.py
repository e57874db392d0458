"""The easy way to write a source: a formula for one station."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._types import Array, Namespace, Tensor
from .source import Site, Solver, Source, Span, Stations, Values, per_draw

if TYPE_CHECKING:
    from .kernels import Kernels


class Body(Source):
    """A buried body. Subclass it in one file, and every method, figure and check can use it.

    ``parameters`` starts with the amplitude and holds ``x0`` and ``z``, and ``y0`` if the body
    can lie under a map. The static methods run on NumPy arrays, on PyTensor tensors and inside
    Numba, so they use only arithmetic and the functions of the namespace ``xp``. They take the
    parameters as a sequence ``p``, lengths in the survey's unit, and ``metres`` per unit.

    ``anomaly`` and ``unit_peak`` are needed; the rest is optional. ``check_body`` tests them.
    """

    solver: ClassVar[Solver | None] = "marquardt"

    @staticmethod
    def anomaly(
        xp: Namespace, x: Tensor, y: Tensor, h: Tensor, p: Sequence[Tensor], metres: Tensor
    ) -> Tensor:
        """Gravity in mGal at stations ``h`` above the level that depth is measured from."""
        raise NotImplementedError("anomaly")

    @staticmethod
    def unit_peak(xp: Namespace, p: Sequence[Tensor], metres: Tensor) -> Tensor:
        """The anomaly's size in mGal per unit of amplitude: positive, and free of ``p[0]``."""
        raise NotImplementedError("unit_peak")

    @staticmethod
    def confine(
        xp: Namespace,
        p: Sequence[Tensor],
        low: Sequence[Tensor],
        high: Sequence[Tensor],
        metres: Tensor,
    ) -> Sequence[Tensor]:
        """Map parameters anywhere in their ranges to those of a body that can exist."""
        return p

    @staticmethod
    def vertical_span(
        xp: Namespace, x: Tensor, y: Tensor, p: Sequence[Tensor], contrast: Tensor, metres: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The body's geometry, which drill holes need: its top and bottom on a vertical line.

        The third value is the horizontal distance to its edge, negative if the line meets it.
        """
        raise NotImplementedError("vertical_span")

    def derived(self, p: Values, contrast: Tensor | None, metres: float) -> dict[str, Array]:
        """The ``derived_parameters`` that follow, given a density contrast in kg/m³ or none."""
        return {}

    def outline(self, p: Values, bottom: float) -> tuple[Array, Array]:
        """Positions and depths that draw the body in section, down to ``bottom`` at most."""
        return np.array([p["x0"]]), np.array([p["z"]])

    # The rest makes a source of those.

    def settle(
        self, xp: Namespace, p: Sequence[Tensor], low: Array, high: Array, site: Site
    ) -> Sequence[Tensor]:
        return self.confine(xp, p, list(low), list(high), site.metres)

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        x, y, height = stations
        return self.anomaly(xp, x, y, height - site.datum, [*map(per_draw, p)], site.metres)

    def peak_per_unit(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> Tensor:
        return self.unit_peak(xp, p, site.metres)

    def kernels(self) -> "Kernels":
        from .kernels import of_body

        return of_body(self)

    @property
    def has_geometry(self) -> bool:
        return self.vertical_span is not Body.vertical_span

    def span(
        self, xp: Namespace, p: Sequence[Tensor], x: Tensor, y: Tensor, contrast: Tensor, site: Site
    ) -> Span:
        draws = [*map(per_draw, p)]
        return Span(*self.vertical_span(xp, x, y, draws, per_draw(contrast), site.metres))

    def describe(
        self, xp: Namespace, p: Values, contrast: Tensor | None, site: Site
    ) -> dict[str, Tensor]:
        return self.derived(p, contrast, site.metres)

    def landmarks(self, p: Values) -> dict[str, Array]:
        if self.depth_to.startswith("top"):
            return {"top_depth": p["z"]}
        centre = {"centroid_x": p["x0"], "centroid_depth": p["z"], "weight": abs(p[self.names[0]])}
        return centre | ({"centroid_y": p["y0"]} if "y0" in p else {})

    def trace(self, p: Values, bottom: float, site: Site, view: str = "x") -> tuple[Array, Array]:
        return self.outline({**p, "x0": p[f"{view}0"]}, bottom)


def ellipse(x0: float, z: float, across: float, down: float) -> tuple[Array, Array]:
    """A closed outline with the given centre and semi-axes."""
    angle = np.linspace(0, 2 * np.pi, 73)
    return x0 + across * np.cos(angle), z + down * np.sin(angle)


def round_span(
    xp: Namespace, distance: Tensor, z: Tensor, across: Tensor, down: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """The ``vertical_span`` of an ellipse, at a horizontal distance from its centre."""
    half = down * xp.sqrt(xp.maximum(1 - (distance / across) ** 2, 1e-30))
    return z - half, z + half, distance - across
