"""What the rest of the package needs to know of a body."""

import importlib
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from .._errors import unknown
from .._types import Array, Namespace, Tensor

G = 6.6743e-11
"""The gravitational constant in SI units (CODATA 2018)."""

G_MGAL = G * 1e5
"""The same, giving mGal from kilograms and metres."""

type Values = Mapping[str, Tensor]


@dataclass(frozen=True)
class Parameter:
    """A named quantity. In ``unit``, ``{L}`` stands for the survey's length unit.

    A ``scale`` gets a log-uniform prior when its range spans more than a decade. Where an
    ``assumed`` quantity ends up is decided by its range, whatever the data.
    """

    name: str
    unit: str = "{L}"
    symbol: str = ""
    limits: tuple[float, float] = (-np.inf, np.inf)
    scale: bool = False
    assumed: bool = False


POSITIVE = (0.0, np.inf)
X0 = Parameter("x0", symbol="x_0")
Y0 = Parameter("y0", symbol="y_0")
Z = Parameter("z", limits=POSITIVE)


@dataclass(frozen=True)
class TradeOff:
    """Two parameters that the data fix only in combination.

    ``exponent``: the amplitude, and a parameter in which the log of the peak is linear.
    ``focal``: a density and an aspect, of which the data fix (1 − second²)/(first × second)^(2/3).
    ``harmonic``: two lengths, of which the data fix about 1/first + 1/(``factor`` × second).
    ``other``: drawn, but sampled in plain coordinates.
    """

    kind: Literal["exponent", "focal", "harmonic", "other"]
    first: str
    second: str
    factor: float = 1.0


class Body:
    """A buried body. Subclass it in one file, and every method, figure and check can use it.

    ``parameters`` starts with the amplitude and holds ``x0`` and ``z``, and ``y0`` if the body
    can lie under a map. The static methods run on NumPy arrays, on PyTensor tensors and inside
    Numba, so they use only arithmetic and the functions of the namespace ``xp``. They take the
    parameters as a sequence ``p``, lengths in the survey's unit, and ``metres`` per unit.
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    derived_parameters: ClassVar[tuple[Parameter, ...]] = ()
    fixed: ClassVar[Mapping[str, float]] = {}
    trade_off: ClassVar[TradeOff | None] = None
    solver: ClassVar[Literal["marquardt", "tikhonov", "coordinate-descent"]] = "marquardt"
    depth_to: ClassVar[str] = "centre"
    falloff: ClassVar[float] = 1.0  # the shape factor q that starting estimates assume
    size: ClassVar[str | None] = None  # the derived length that a density contrast yields
    contrast_sets: ClassVar[str | None] = None  # or the parameter that it gives a range
    on_maps: ClassVar[bool] = False
    numbered: ClassVar[bool] = False  # names carry _1 even when there is one body

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _BODIES[cls.name] = cls

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @staticmethod
    def anomaly(
        xp: Namespace, x: Tensor, y: Tensor, h: Tensor, p: Sequence[Tensor], metres: Tensor
    ) -> Tensor:
        """Gravity in mGal at stations ``h`` above the level that depth is measured from."""
        raise NotImplementedError

    @staticmethod
    def unit_peak(xp: Namespace, p: Sequence[Tensor], metres: Tensor) -> Tensor:
        """The anomaly's size in mGal per unit of amplitude: positive, and free of ``p[0]``."""
        raise NotImplementedError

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

    def default_ranges(self, spacing: float, extent: float) -> dict[str, tuple[float, float]]:
        """Ranges for all but the amplitude, the position and the depth."""
        return {}

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        """Values of those same parameters to start a search from, at a depth."""
        return [{}]

    def derived(self, p: Values, contrast: Tensor | None, metres: float) -> dict[str, Array]:
        """The ``derived_parameters`` that follow, given a density contrast in kg/m³ or none."""
        return {}

    def amplitude(self, size: Tensor, z: Tensor, contrast: float, metres: float) -> Tensor:
        """The amplitude of a body of a given ``size``."""
        raise NotImplementedError

    def objection(self, p: Values) -> str | None:
        """Why a body with these parameters and derived values cannot exist, if so."""
        return None

    def outline(self, p: Values, bottom: float) -> tuple[Array, Array]:
        """Positions and depths that draw the body in section, down to ``bottom`` at most."""
        return np.array([p["x0"]]), np.array([p["z"]])

    def remark(self, p: Values) -> str | None:
        """A sentence on what draws of the parameters mean, beyond position and depth."""
        return None


_BODIES: dict[str, type[Body]] = {}


def ellipse(x0: float, z: float, across: float, down: float) -> tuple[Array, Array]:
    """A closed outline with the given centre and semi-axes."""
    angle = np.linspace(0, 2 * np.pi, 73)
    return x0 + across * np.cos(angle), z + down * np.sin(angle)


def known_bodies() -> dict[str, type[Body]]:
    """The bodies in this folder and those that the user has defined, by name."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        importlib.import_module(f"{__package__}.{module.name}")
    return dict(_BODIES)


def as_body(body: Body | str) -> Body:
    if isinstance(body, Body):
        return body
    bodies = known_bodies()
    if body not in bodies:
        raise unknown("body", str(body), bodies)
    return bodies[body]()
