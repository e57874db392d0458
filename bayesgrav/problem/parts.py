"""One source of a problem, with its priors and its place.

The methods search a space of *points*, which have the priors. A point stands for *values*, which
the physics takes. The two differ in the amplitude: a point holds it where the user gave it a range,
and otherwise the peak in mGal, whose prior depends neither on the length unit nor on the shape.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array, Namespace, Tensor
from ..bodies.source import Parameter, Site, Source, Span, Stations, split
from .assumptions import DEEPEST, DEEPEST_TOP
from .background import Background
from .distributions import about_the_relief, choose_prior, fading, heavy_tailed, shifted
from .priors import STANDARD_NORMAL, Box, Prior, from_range
from .scales import positions

PEAK = Parameter("peak", "mGal", r"g_\mathrm{peak}")
ELEVATION = Parameter("elevation")
CONTRAST = Parameter("contrast", "kg/m³", r"|\Delta\rho|", (1e-3, 25_000), scale=True)
"""Searched only beside drill holes, which need a size for a body that gravity gives none."""

USUAL_CONTRAST = (50.0, 3000.0)
_USUAL_REACH = 4.0
_SHAPES = 1500  # drawn to find the share of the prior that is rock
_DOWNWARD = ("z", "height", "throw")  # the parameters that make an anomaly broad by depth
_TOPS = ("top", "top edge", "upper corner", "upper edge")  # of ``Source.depth_to``


def is_depth(source: Source, name: str) -> bool:
    """Whether a parameter, or a quantity derived from them, counts from the datum."""
    return name in source.depths or name in ("z", "top", "bottom")


@dataclass(frozen=True, eq=False)
class Part:
    """``searched`` and ``priors`` describe its part of a point, and ``parameters`` its values.

    Depths in both count from ``site.datum``, the ground above it. Depths by name count from the
    user's datum, which lies ``shift`` higher.
    """

    source: Source
    suffix: str  # of its names, such as _2
    searched: tuple[Parameter, ...]
    priors: tuple[Prior, ...]
    site: Site
    hidden: frozenset[str]  # what the source or the survey's geometry fixes
    first_searched: int = 0  # in a problem's flat point
    first_value: int = 0  # in its flat values
    shift: float = 0.0
    stated: Mapping[int, Prior] = field(default_factory=dict)  # for depths, as the user gave them

    @cached_property
    def has_contrast(self) -> bool:
        return self.searched[-1] == CONTRAST

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.source.parameters, *[CONTRAST] * self.has_contrast)

    @cached_property
    def on_peak(self) -> bool:
        return self.searched[0] == PEAK

    @cached_property
    def contrasts(self) -> tuple[float, float]:
        """The limits of its amplitude: those of rock, unless the user gave it a prior."""
        is_default = self.on_peak and not self.priors[0].given
        return self.source.contrasts if is_default else (-np.inf, np.inf)

    @cached_property
    def log_rock_share(self) -> float:
        """The log of the prior probability of ``contrasts``, given a shape that exists."""
        if np.isinf(self.contrasts[0]):
            return 0.0
        levels = np.random.default_rng(0).uniform(size=(len(self.priors), _SHAPES))
        levels[0] = (np.arange(_SHAPES) + 0.5) / _SHAPES
        pairs = zip(self.priors, levels, strict=True)
        point = [Box.of(prior).value(np, prior.fraction_at(level)) for prior, level in pairs]
        exists = np.broadcast_to(self.source.exists(np, point, self.site), _SHAPES)
        unit = self.source.peak_per_unit(np, point, self.site)[exists]
        below, within = (np.searchsorted(point[0], limit * unit) for limit in self.contrasts)
        return float(np.log((np.sum(within - below) + 1) / (_SHAPES * len(unit) + 1)))

    @cached_property
    def in_point(self) -> slice:
        return slice(self.first_searched, self.first_searched + _entries(self.searched))

    @cached_property
    def in_values(self) -> slice:
        return slice(self.first_value, self.first_value + _entries(self.parameters))

    @cached_property
    def core(self) -> Array:
        """The low and the high end of each searched range, as two rows."""
        return np.transpose([prior.searched for prior in self.priors])

    @cached_property
    def prior_names(self) -> list[str]:
        """The name of each searched parameter as a random variable.

        That is its own, unless the source moves it to keep the body possible: then the variable
        that has the prior is, for example, ``aspect_drawn``.
        """
        names = [parameter.name for parameter in self.searched]
        if not self.source.latent:
            count = len(self.source.parameters)
            low, high = self.core[:, :count]
            drawn = [np.full(2, value) for value in (low + high) / 2]
            with np.errstate(all="ignore"):
                settled = self.source.settle(np, drawn, low, high, self.site)
            for i, (before, after) in enumerate(zip(drawn, settled, strict=True)):
                names[i] += "" if before is after else "_drawn"
        return [*map(self.label, names)]

    @cached_property
    def named_priors(self) -> tuple[Prior, ...]:
        """``priors``, with depths from the user's datum."""
        priors = []
        for parameter, prior in zip(self.searched, self.priors, strict=True):
            if (shift := self.shift_of(parameter.name)) and prior.label and not prior.given:
                origin = " below the ground"  # of the depth that a default's label quotes
                prior = replace(prior, label=prior.label.removesuffix(origin) + origin)
            priors.append(shifted(prior, shift))
        return tuple(priors)

    def shift_of(self, name: str) -> float:
        return self.shift if is_depth(self.source, name) else 0.0

    def from_datum(self, own: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Its quantities by name, with depths from the user's datum instead of the ground."""
        return {k: v + self.shift if self.shift_of(k) else v for k, v in own.items()}

    def from_ground(self, own: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """The inverse of ``from_datum``: what the source's own methods take."""
        return {k: v - self.shift if self.shift_of(k) else v for k, v in own.items()}

    def named_point(self, point: Tensor) -> list[Tensor]:
        """The value of each of ``prior_names``, from a problem's flat point."""
        names = (parameter.name for parameter in self.searched)
        own = dict(zip(names, split(self.searched, point[..., self.in_point]), strict=True))
        return [*self.from_datum(own).values()]

    def label(self, name: str) -> str:
        return name + self.suffix

    def index(self, name: str) -> int:
        """Where a scalar parameter stands in the flat values."""
        return self.first_value + _entries(self.parameters[: self.source.names.index(name)])

    def own(self, values: Tensor) -> list[Tensor]:
        """Its parameters, from a problem's flat values."""
        return split(self.parameters, values[..., self.in_values])

    # These take a sequence with an array or a tensor for each parameter.

    def settled(self, xp: Namespace, point: Sequence[Tensor]) -> list[Tensor]:
        """The values that its part of a point stands for."""
        count = len(point) - self.has_contrast
        own, (low, high) = list(point[:count]), self.core[:, :count]
        if self.on_peak:
            own[0] = own[0] / self.source.peak_per_unit(xp, own, self.site)
        return [*self.source.settle(xp, own, low, high, self.site), *point[count:]]

    def _of_source(self, p: Sequence[Tensor]) -> Sequence[Tensor]:
        return p[: len(self.source.parameters)]

    def peak(self, xp: Namespace, p: Sequence[Tensor]) -> Tensor:
        return p[0] * self.source.peak_per_unit(xp, self._of_source(p), self.site)

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations) -> Tensor:
        return self.source.gravity(xp, self._of_source(p), stations, self.site)

    def exists(self, xp: Namespace, p: Sequence[Tensor]) -> Tensor:
        exists = self.source.exists(xp, self._of_source(p), self.site)
        least, most = self.contrasts
        if np.isinf(least):
            return exists
        is_rock = (p[0] >= least) & (p[0] <= most)
        return is_rock if exists is True else is_rock & exists

    def derived(
        self, xp: Namespace, p: Sequence[Tensor], contrast: Tensor | None, has_heights: bool
    ) -> dict[str, Tensor]:
        """What follows from its parameters."""
        named = {parameter.name: value for parameter, value in zip(self.parameters, p, strict=True)}
        derived = self.source.describe(xp, named, contrast, self.site)
        if self.source.has_peak:
            derived["peak"] = self.peak(xp, p)
        if has_heights and "z" in named | derived:
            derived["elevation"] = self.site.datum - (named | derived)["z"]
        return derived

    def span(
        self, xp: Namespace, p: Sequence[Tensor], x: Tensor, y: Tensor, contrast: Tensor = np.nan
    ) -> Span:
        """With depths from its datum. ``contrast`` serves if it has none of its own."""
        contrast = p[-1] if self.has_contrast else contrast
        return self.source.span(xp, self._of_source(p), x, y, contrast, self.site)


def _entries(parameters: Sequence[Parameter]) -> int:
    return sum(parameter.entries for parameter in parameters)


@dataclass(frozen=True)
class PriorChooser:
    """Gives a source the priors that the user asked for, and defaults for the rest."""

    background: Background
    ranges: Mapping[str, Any]
    priors: Mapping[str, Any]
    contrast: tuple[float, float] | None
    has_holes: bool
    has_datum: bool = False

    def part(self, source: Source, number: int, suffix: str, site: Site) -> Part:
        hidden = dict(source.fixed) | ({} if self.background.survey.is_map else {"y0": 0.0})
        searched = list(source.latent or source.parameters)
        if source.has_peak and self._searches_peak(source, number):
            searched[0] = PEAK
        if self.has_holes and source.size and source.has_geometry:
            searched.append(CONTRAST)
        defaults = self._default_ranges(source)

        def prior(parameter: Parameter) -> Prior:
            if parameter.standard:
                return STANDARD_NORMAL
            if parameter.name in hidden:
                return Prior(hidden[parameter.name], hidden[parameter.name])
            if self.has_datum and is_depth(source, parameter.name):  # it may lie below the body
                parameter = replace(parameter, limits=(-np.inf, np.inf))
            if given := self._given(parameter, number):
                return given
            if parameter == PEAK:
                return self._peak_prior(source)
            if parameter.name not in defaults:
                raise InputError(
                    f"The body '{source.name}' has no default range for {parameter.name}. Give it "
                    "one in the body's default_ranges, or among the ranges of this study."
                )
            plain = from_range(parameter, defaults[parameter.name], given=False)
            if self.background.is_mixture and parameter.name in _DOWNWARD and not plain.is_fixed:
                is_top = parameter.name == "z" and source.depth_to in _TOPS
                share = DEEPEST_TOP if is_top else DEEPEST
                return fading(plain, share * self.background.scales.extent)
            return plain

        priors = tuple(map(prior, searched))
        given = {p.name for p, own in zip(searched, priors, strict=True) if own.given}
        source = source._under_priors(given)
        return Part(source, suffix, tuple(searched), priors, site, frozenset(hidden))

    def _given(self, parameter: Parameter, number: int) -> Prior | None:
        names = [f"{parameter.name}_{number}", parameter.name]
        return choose_prior(parameter, names, self.ranges, self.priors)

    def _searches_peak(self, source: Source, number: int) -> bool:
        amplitude, stated = source.parameters[0].name, {*self.ranges, *self.priors}
        has_amplitude, has_peak = (bool({k, f"{k}_{number}"} & stated) for k in (amplitude, "peak"))
        if has_amplitude and has_peak:
            raise InputError(f"Give a range for {amplitude} or for peak, not for both.")
        from_contrast = self.contrast is not None and source.contrast_sets == amplitude
        return has_peak or not (has_amplitude or from_contrast)

    def _peak_prior(self, source: Source) -> Prior:
        size = self.background.size
        if self.background.is_mixture:
            return about_the_relief(self.background.scales.relief, source.peak_reach * size)
        if source.peak_reach <= _USUAL_REACH:
            return Prior(-source.peak_reach * size, source.peak_reach * size)
        # At peaks like the data's, this is about as dense as the usual uniform prior.
        return heavy_tailed(2 * size, source.peak_reach * size)

    def _default_ranges(self, source: Source) -> dict[str, Any]:
        scales, (x, y) = self.background.scales, positions(self.background.survey).T
        sizes = sorted(np.abs(self.contrast)) if self.contrast else USUAL_CONTRAST
        defaults = {
            "x0": (x.min(), x.max()),
            "y0": (y.min(), y.max()),
            "z": (scales.spacing / 4, scales.extent),
            CONTRAST.name: sizes,
        } | source.default_ranges(scales.spacing, scales.extent)
        if self.contrast and (name := source.contrast_sets):
            parameter = next(p for p in (*source.latent, *source.parameters) if p.name == name)
            defaults[name] = self.contrast if parameter.limits[0] < 0 else sizes
        return defaults
