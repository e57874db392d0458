"""What the rest of the package needs to know of whatever lies underground."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np

from .._types import Array, Namespace, Tensor

if TYPE_CHECKING:
    from .kernels import Kernels

G = 6.6743e-11
"""The gravitational constant in SI units (CODATA 2018)."""

G_MGAL = G * 1e5
"""The same, giving mGal from kilograms and metres."""

MOST_CONTRAST = 4000.0
"""In kg/m³: about that of massive ore in sediment. No rock differs more from its host."""

type Values = Mapping[str, Tensor]
type Solver = Literal["marquardt", "tikhonov", "coordinate-descent"]
type Ranges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Parameter:
    """A named quantity of a body.

    Parameters
    ----------
    name : str
        As it stands in ranges, priors and results.
    unit : str
        ``{L}`` stands for the survey's length unit.
    symbol : str
        LaTeX for figures; by default, the name.
    limits : (float, float)
        The values beyond which no range may reach, in ``unit``.
    scale : bool
        Whether its prior is log-uniform when its range spans more than a decade.
    assumed : bool
        Whether its range decides where it ends up, whatever the data.
    incidental : bool
        Whether it only gives the model its freedom, so that figures and warnings pass over it.
    open_ended : bool
        Whether the ends of its default range are as good as no limit.
    shape : tuple of int
        That of a vector, which has one prior for all its entries.
    standard : bool
        Whether it is standard normal, and so takes no range.
    period : float
        After which an angle repeats, in ``unit``; 0 if it does not.

    Examples
    --------
    >>> Parameter("height", limits=(0, np.inf), scale=True).unit
    '{L}'
    """

    name: str
    unit: str = "{L}"
    symbol: str = ""
    limits: tuple[float, float] = (-np.inf, np.inf)
    scale: bool = False
    assumed: bool = False
    incidental: bool = False
    open_ended: bool = False
    shape: tuple[int, ...] = ()
    standard: bool = False
    period: float = 0.0

    @property
    def entries(self) -> int:
        return prod(self.shape)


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


class Stations(NamedTuple):
    """Places at which gravity is computed, in the survey's length unit. Height is positive up."""

    x: Tensor
    y: Tensor
    height: Tensor


class Site(NamedTuple):
    """Where a source lies. Its depths are measured down from the height ``datum``.

    ``ground_x`` and ``ground_height`` trace the ground along a profile, in order along x. On a map
    they are those of the stations, with ``ground_y``.
    """

    metres: float = 1.0  # in one length unit
    datum: float = 0.0
    ground_x: Array = np.zeros(1)
    ground_height: Array = np.zeros(1)
    ground_y: Array = np.zeros(0)

    @property
    def ground_depth(self) -> Array:
        return self.datum - self.ground_height


class Span(NamedTuple):
    """Where a vertical line meets a source: the depths of its first entry and its last exit.

    ``gap`` is the horizontal distance from the line to the source's edge, negative if the line
    passes through. For a line that misses, the depths are those at the nearest edge.
    """

    top: Tensor
    bottom: Tensor
    gap: Tensor


class Source:
    """Anything underground: named parameters, an anomaly, and a geometry. Sources add with ``+``.

    To describe a body of your own, subclass ``Body``, which fills in most of this.

    A method that takes a namespace ``xp`` runs on NumPy arrays and on PyTensor tensors. It gets
    the parameters as a sequence ``p``, in the order of ``parameters``; each may carry leading axes
    of draws. The other methods get NumPy values by name.
    """

    name: ClassVar[str]
    parameters: tuple[Parameter, ...]
    """What the anomaly is computed from. The amplitude, if there is one, is first."""
    latent: tuple[Parameter, ...] = ()
    """If any, these carry the priors, and ``settle`` makes the parameters from them."""
    derived_parameters: tuple[Parameter, ...] = ()
    fixed: ClassVar[Mapping[str, float]] = {}
    depths: tuple[str, ...] = ("z",)  # the parameters that are measured from the datum

    noun: ClassVar[str] = ""  # in a sentence; by default, the name
    depth_to: ClassVar[str] = "centre"
    x0_above: ClassVar[str] = ""  # if that is another point of it
    on_maps: ClassVar[bool] = False
    on_profiles: ClassVar[bool] = True
    numbered: ClassVar[bool] = False  # names carry _1 even when there is one body
    competes: ClassVar[bool] = True  # whether it has a probability among rivals

    size: ClassVar[str | None] = None  # the derived length that a density contrast yields
    contrast_sets: ClassVar[str | None] = None  # or the parameter that it gives a range
    # If the amplitude is a density contrast: the limits to which its default prior is cut. The
    # kernels then keep that contrast first in their state.
    contrasts: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    is_linear: ClassVar[bool] = False  # whether the amplitude only scales the anomaly
    peak_reach: ClassVar[float] = 4.0  # the peak's default range in spans of the data; 0 for none
    falloff: ClassVar[float] = 1.0  # the shape factor q that starting estimates assume
    crops_out: ClassVar[bool] = False  # whether it is fill that reaches the ground
    is_step: ClassVar[bool] = False  # whether the anomaly levels off at two different values
    cost: ClassVar[float] = 5.0  # roughly, in nanoseconds a station, for a study's budget

    trade_off: ClassVar[TradeOff | None] = None
    solver: ClassVar[Solver | None] = None
    sampler: ClassVar[str] = "tempering"  # every body is sampled so, whatever this says

    registered: ClassVar[dict[str, type["Source"]]] = {}

    def __init_subclass__(cls) -> None:
        if isinstance(vars(cls).get("name"), str):
            Source.registered[cls.name] = cls

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def __add__(self, other: "Source") -> "Source":
        return Sum(*self.terms, *other.terms) if isinstance(other, Source) else NotImplemented

    @property
    def terms(self) -> tuple["Source", ...]:
        """The sources that this one is the sum of."""
        return (self,)

    @property
    def is_ours(self) -> bool:
        """Whether it comes with bayesgrav, so that its formulas are sound and do not change."""
        return type(self).__module__.startswith("bayesgrav.")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def has_peak(self) -> bool:
        """Whether its first parameter is an amplitude, for which the peak can stand."""
        return self.peak_reach > 0 and not self.latent

    def state(self) -> dict[str, Any]:
        """What is stored of this source beyond its name, as JSON, for ``restored``."""
        return {}

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> "Source":
        return cls(**state)

    def under_map(self, x: Array, y: Array) -> "Source":
        """The form that it takes under a map with these stations."""
        return self

    # Priors and starts

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        """Ranges for all but the amplitude, the position and the depth."""
        return {}

    def _under_priors(self, given: Collection[str]) -> "Source":
        """The form that it takes where the user gave these parameters their priors."""
        return self

    def trial_shapes(self, z: float) -> list[dict[str, float]]:
        """Values of those same parameters to start a search from, at a depth."""
        return [{}]

    def usual_values(self) -> dict[str, float]:
        """Those of the parameters that a synthetic body may leave out."""
        return {}

    def settle(
        self, xp: Namespace, p: Sequence[Tensor], low: Array, high: Array, site: Site
    ) -> Sequence[Tensor]:
        """The parameters that a draw from the priors stands for; their ranges are given."""
        return p

    def exists(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> Tensor:
        """Whether there can be such a source. The prior is cut to those that can."""
        return True

    # Physics

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        """The anomaly in mGal, as (..., station). Excess mass gives a positive one."""
        raise NotImplementedError

    def peak_per_unit(self, xp: Namespace, p: Sequence[Tensor], site: Site) -> Tensor:
        """The anomaly's size in mGal per unit of amplitude: positive, and free of ``p[0]``."""
        raise NotImplementedError

    def kernels(self) -> "Kernels":
        """The same physics in compiled form, for annealing and tempering."""
        raise NotImplementedError

    def kernel_constants(self) -> Array:
        """Numbers of this one source that its kernels read, after those that every source has."""
        return np.zeros(0)

    # Geometry. A ``contrast`` in kg/m³ matters only to a source that has a ``size``.

    @property
    def has_geometry(self) -> bool:
        return type(self).span is not Source.span

    def span(
        self, xp: Namespace, p: Sequence[Tensor], x: Tensor, y: Tensor, contrast: Tensor, site: Site
    ) -> Span:
        """Where the vertical lines at ``x`` and ``y`` meet the source, as (..., line)."""
        raise NotImplementedError

    def contains(
        self, p: Sequence[Array], x: Array, y: Array, depth: Array, contrast: Tensor, site: Site
    ) -> Array:
        """Whether each point lies inside, as (..., point)."""
        top, bottom, gap = self.span(np, p, x, y, contrast, site)
        return (gap < 0) & (top <= depth) & (depth <= bottom)

    def describe(
        self, xp: Namespace, p: Values, contrast: Tensor | None, site: Site
    ) -> dict[str, Tensor]:
        """The ``derived_parameters`` that follow from the parameters, given by name."""
        return {}

    def landmarks(self, p: Values) -> dict[str, Array]:
        """Those it has of ``centroid_x``, ``centroid_y``, ``centroid_depth`` and ``top_depth``.

        ``p`` holds the derived parameters too. With a centroid comes a ``weight``, in proportion
        to the mass among sources of one kind.
        """
        return {}

    def attitude(self, p: Values) -> dict[str, Array]:
        """In degrees: any ``strike`` and ``dip`` by the right-hand rule, and ``long_axis``."""
        return {}

    def trace(self, p: Values, bottom: float, site: Site, view: str = "x") -> tuple[Array, Array]:
        """Positions along the axis ``view``, and depths, that draw one model from the side."""
        return np.array([p[f"{view}0"]]), np.array([p["z"]])

    def footprint(self, p: Values) -> tuple[Array, Array] | None:
        """The x and y of one model's edge seen from above, unless it is round."""
        return None

    def surface(self, p: Values, reach: float) -> Array | None:
        """One model's skin as (triangle, corner, x y depth), unless it is upright.

        An endless one is cut off at ``reach`` from x0 and y0.
        """
        return None

    # Words

    def amplitude(self, size: Tensor, z: Tensor, contrast: float, metres: float) -> Tensor:
        """The amplitude of a body of a given ``size``."""
        raise NotImplementedError

    def objection(self, p: Values) -> str | None:
        """Why a body with these parameters and derived values cannot exist, if so."""
        return None

    def remark(self, p: Values) -> str | None:
        """A sentence on what draws of the parameters mean, beyond position and depth."""
        return None

    def quoted(self, has_contrast: bool) -> tuple[str, ...]:
        """The quantities that the answer gives, beyond position and depth."""
        return ("mass", self.size) if self.size else ("mass",)


class Sum(Source):
    """What ``Sheet() + Sphere()`` gives. Parameters are numbered in the order written."""

    def __init__(self, *terms: Source) -> None:
        self._terms = terms
        self.parameters = tuple(self._numbered("parameters"))
        self.derived_parameters = tuple(self._numbered("derived_parameters"))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._terms))

    @property
    def name(self) -> str:  # type: ignore[override]
        return "+".join(term.name for term in self._terms)

    @property
    def terms(self) -> tuple[Source, ...]:
        return self._terms

    def state(self) -> dict[str, Any]:
        return {"terms": [term.state() for term in self._terms]}

    def under_map(self, x: Array, y: Array) -> Source:
        return Sum(*(term.under_map(x, y) for term in self._terms))

    def _numbered(self, kind: str) -> Iterator[Parameter]:
        for number, term in enumerate(self._terms, 1):
            yield from (replace(p, name=f"{p.name}_{number}") for p in getattr(term, kind))

    def _shared_out(self, p: Sequence[Tensor]) -> Iterator[tuple[Source, Sequence[Tensor]]]:
        start = 0
        for term in self._terms:
            yield term, p[start : (start := start + len(term.parameters))]

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        return sum(term.gravity(xp, own, stations, site) for term, own in self._shared_out(p))

    @property
    def has_geometry(self) -> bool:
        return all(term.has_geometry for term in self._terms)

    def contains(
        self, p: Sequence[Array], x: Array, y: Array, depth: Array, contrast: Tensor, site: Site
    ) -> Array:
        each = [
            term.contains(own, x, y, depth, contrast, site) for term, own in self._shared_out(p)
        ]
        return np.any(each, axis=0)


def split(parameters: Sequence[Parameter], flat: Tensor) -> list[Tensor]:
    """The entries along the last axis of ``flat``, as one array for each parameter."""
    arrays, start = [], 0
    for parameter in parameters:
        if parameter.shape:
            entries = flat[..., start : start + parameter.entries]
            arrays.append(entries.reshape((*tuple(flat.shape)[:-1], *parameter.shape)))
        else:
            arrays.append(flat[..., start])
        start += parameter.entries
    return arrays


def per_draw(value: Tensor) -> Tensor:
    """A parameter's draws with an axis added, so that they broadcast against stations."""
    return (np.asarray(value) if isinstance(value, int | float) else value)[..., None]
