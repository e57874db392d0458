"""A survey, the bodies to explain it, and everything that is assumed."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from .._errors import InputError, unknown
from .._types import Array, Namespace
from ..bodies.body import Body, Parameter, as_body
from ..survey.survey import Survey
from . import space
from .background import Background, choose_prior
from .priors import Box, Prior, from_range, tables
from .results import attributed, without_constants
from .scales import ground_at, neighbours, positions, stations_of
from .trend import trend_terms, without_trend

MAX_BODIES = 20
_BLOCK = 200_000  # values computed at a time, to keep temporaries small


class Problem:
    """What every method takes: ``count`` bodies of one kind under a survey.

    ``ranges`` maps names to (low, high), or to one number that fixes the parameter; ``z`` sets
    all bodies and ``z_2`` the second. Ranges not given are derived from the data. ``priors``
    maps names to SciPy or PyMC distributions, which replace the uniform ones. A
    ``density_contrast`` in kg/m³, one number or a range, yields radius or thickness. With station
    heights, depth is measured from the height ``datum``: by default, the ground over the anomaly.
    Unless ``strict``, ranges and priors of parameters that this problem lacks are passed over.

    >>> x = np.linspace(0, 500, 51)
    >>> survey = Survey(x=x, g=5000 * 70 / ((x - 250) ** 2 + 70**2) ** 1.5)
    >>> print(Problem(survey, "sphere", ranges={"z": (0, 100)}).priors["z"])
    uniform, 0 to 100
    """

    survey: Survey  # sorted along x
    background: Background
    contrast: tuple[float, float] | None
    datum: Array
    stations: tuple[Array, Array, Array]

    def __init__(
        self,
        survey: Survey,
        body: Body | str,
        ranges: Mapping[str, Any] | None = None,
        *,
        count: int = 1,
        trend: str = "none",
        noise: str = "gaussian",
        priors: Mapping[str, Any] | None = None,
        density_contrast: float | Sequence[float] | None = None,
        datum: float | Sequence[float] | Array | None = None,
        strict: bool = True,
    ) -> None:
        self.body, self.count, self._source = as_body(body), count, survey
        self._ranges, self._priors = dict(ranges or {}), dict(priors or {})
        if not (isinstance(count, Integral) and 1 <= count <= MAX_BODIES):
            raise InputError(f"The count of bodies must be from 1 to {MAX_BODIES}, not {count}.")
        if survey.is_map and not self.body.on_maps:
            raise InputError(
                f"A {self.body.name} needs a profile, and this survey is a map. "
                "Cut one with --profile X1,Y1:X2,Y2, or choose another body."
            )
        self.contrast = contrast_range(density_contrast)
        self.background = Background(survey, trend, noise, self._ranges, self._priors)
        self.survey = self.background.survey
        self._strict: bool = strict
        if strict:
            self._check_names()
        self._set_priors()
        self._check_size()
        self._datum: Any = datum
        chosen = datum is not None and survey.height is not None
        self.datum = np.full(count, datum, float) if chosen else self._ground()
        self.stations = stations_of(self.survey)

    def __repr__(self) -> str:
        lines = [f"  {name}: {prior}" for name, prior in self.priors.items()]
        head = f"Problem: {self.name} under {len(self.survey)} stations"
        return "\n".join([f"{head}, trend {self.trend}, noise {self.noise}", *lines])

    @property
    def name(self) -> str:
        return f"{self.body.name}-{self.count}" if self._numbered else self.body.name

    @property
    def trend(self) -> str:
        return self.background.trend

    @property
    def noise(self) -> str:
        return self.background.noise.name

    @property
    def _numbered(self) -> bool:
        return self.count > 1 or self.body.numbered

    def label(self, name: str, index: int) -> str:
        """The name of a parameter of the body at ``index``."""
        return f"{name}_{index + 1}" if self._numbered else name

    def replace(self, **changes: Any) -> "Problem":
        """The same problem with some of the constructor's arguments changed."""
        arguments: dict[str, Any] = {
            "survey": self._source,
            "body": self.body,
            "ranges": self._ranges,
            "count": self.count,
            "trend": self.trend,
            "noise": self.noise,
            "priors": self._priors,
            "density_contrast": self.contrast,
            "datum": self._datum,
            "strict": self._strict,
        }
        return Problem(**(arguments | changes))

    def with_count(self, count: int) -> "Problem":
        """The first ``count`` bodies, or more, which then take the ranges common to all."""
        gone = tuple(f"_{i + 1}" for i in range(count, MAX_BODIES))
        ranges, priors = (without(given, gone) for given in (self._ranges, self._priors))
        datum = None if self._datum is None else np.resize(self.datum, count)
        return self.replace(count=count, ranges=ranges, priors=priors, datum=datum)

    def on_peak_prior(self) -> "Problem":
        """The same problem without the ranges that the user gave for the amplitude."""
        name = self.body.names[0]
        own = {name, *(f"{name}_{i + 1}" for i in range(self.count))}
        ranges, priors = (
            {k: v for k, v in given.items() if k not in own}
            for given in (self._ranges, self._priors)
        )
        return self.replace(ranges=ranges, priors=priors)

    # Priors

    def accepts(self) -> list[str]:
        """The names that can take a range or a prior."""
        own = [name for name in (*self.body.names, "peak") if name not in self._hidden]
        numbered = [f"{name}_{i + 1}" for i in range(self.count) for name in own]
        return [*own, *self.background.priors, *numbered]

    def given_priors(self) -> dict[str, Prior]:
        """The priors that the user reshaped."""
        return {name: prior for name, prior in self.priors.items() if prior.given and prior.label}

    def _check_names(self) -> None:
        for name in (*self._ranges, *self._priors):
            if name in self.body.fixed:
                raise InputError(
                    f"A {self.body.name} fixes {name}. Use the body free-q to vary it."
                )
            if name not in self.accepts():
                raise unknown(f"{self.name} parameter", name, self.accepts())

    @property
    def _hidden(self) -> dict[str, float]:
        """Parameters that the body or the survey's geometry fixes."""
        return dict(self.body.fixed) | ({} if self.survey.is_map else {"y0": 0.0})

    def _set_priors(self) -> None:
        scales, (x, y) = self.background.scales, positions(self.survey).T
        defaults = {
            "peak": (-4 * self.background.size, 4 * self.background.size),
            "x0": (x.min(), x.max()),
            "y0": (y.min(), y.max()),
            "z": (scales.spacing / 4, scales.extent),
        } | self.body.default_ranges(scales.spacing, scales.extent)
        if self.contrast and self.body.contrast_sets:
            defaults[self.body.contrast_sets] = tuple(sorted(np.abs(self.contrast)))

        def given(parameter: Parameter, i: int) -> Prior | None:
            names = [f"{parameter.name}_{i + 1}", parameter.name]
            return choose_prior(parameter, names, self._ranges, self._priors)

        def prior(parameter: Parameter, i: int) -> Prior:
            if (value := self._hidden.get(parameter.name)) is not None:
                return Prior(value, value)
            return given(parameter, i) or from_range(
                parameter, defaults[parameter.name], given=False
            )

        amplitude, *geometry = self.body.parameters
        first = [amplitude if given(amplitude, i) else space.PEAK for i in range(self.count)]
        for i, parameter in enumerate(first):
            if parameter is amplitude and given(space.PEAK, i):
                raise InputError(f"Give a range for {amplitude.name} or for peak, not for both.")
        slots = [first, *([parameter] * self.count for parameter in geometry)]
        self.grid = [[prior(p, i) for i, p in enumerate(row)] for row in slots]
        self.searched = [[self.label(p.name, i) for i, p in enumerate(row)] for row in slots]
        self.on_peak = np.array([parameter is space.PEAK for parameter in first], float)
        self.box = Box.of(self.grid)
        self.table = tables([prior for row in self.grid for prior in row])

    def _check_size(self) -> None:
        unknowns = int(self.box.free.sum()) + len(self.background.terms)
        if not self.box.free.any():
            raise InputError("Every parameter of the body is fixed. Give at least one a range.")
        if len(self.survey) < unknowns + 2:
            raise InputError(
                f"Too few stations: {len(self.survey)}, where {self.name} with trend {self.trend} "
                f"has {unknowns} unknowns and needs {unknowns + 2}. Fix some, or use fewer bodies."
            )

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior, and so the range, of everything that is searched."""
        body = {
            self.searched[j][i]: self.grid[j][i]
            for i in range(self.count)
            for j, name in enumerate(self.body.names)
            if name not in self._hidden
        }
        return body | self.background.priors

    def draw_fractions(self, rng: np.random.Generator) -> Array:
        """Fractions of the ranges, drawn from the priors."""
        return np.array([[prior.draw_fraction(rng) for prior in row] for row in self.grid])

    @property
    def groups(self) -> list[list[int]]:
        """Sets of bodies that have the same priors, and so could swap labels."""
        columns = [(flag, *p) for flag, *p in zip(self.on_peak, *self.grid, strict=True)]
        return [[i for i, c in enumerate(columns) if c == kind] for kind in dict.fromkeys(columns)]

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Every quantity that a result may report, by its name there."""
        own = (*self.body.parameters, *self.body.derived_parameters, space.PEAK, space.ELEVATION)
        body = {self.label(p.name, i): p for i in range(self.count) for p in own}
        return body | self.background.parameters

    # Geometry

    def _ground(self) -> Array:
        """The ground over each body's range of position if it has one, else over the anomaly."""
        survey = self.survey
        if survey.height is None:
            return np.zeros(self.count)
        smooth = np.median(survey.g[neighbours(survey, 3)], axis=1)
        rest = without_trend(trend_terms(survey, "linear")[1], smooth)
        place = dict(zip(("x0", "y0"), positions(survey)[np.abs(rest).argmax()], strict=True))
        low, high = (
            dict(zip(self.body.names, e, strict=True)) for e in (self.box.low, self.box.high)
        )
        x, y = (
            np.clip(place[k], low.get(k, 0.0), high.get(k, 0.0)) * np.ones(self.count)
            for k in ("x0", "y0")
        )
        return np.array([ground_at(survey, *point) for point in zip(x, y, strict=True)])

    def with_data(self, g: Array) -> "Problem":
        """The same priors with other readings, given in the order of ``survey``."""
        twin = copy(self)
        twin.background = copy(self.background)
        twin.survey = twin.background.survey = twin._source = replace(self.survey, g=g)
        return twin

    # Evaluation. Points and values are arrays that end in (parameter, body).

    def values(self, point: Array) -> Array:
        """The bodies' own parameters at points of the search space."""
        arguments = (space.rows(point), self.box, self.on_peak, self.survey.metres)
        return np.stack(space.body_values(np, self.body, *arguments), axis=-2)

    def at(self, fractions: Array) -> Array:
        """The bodies' own parameters at fractions of the ranges."""
        return self.values(self.box.value(np, fractions))

    def fractions(self, values: Array) -> Array:
        """Where bodies lie in their ranges, from 0 to 1."""
        point = np.array(values, float)
        peak = point[..., 0, :] * self.body.unit_peak(np, space.rows(point), self.survey.metres)
        point[..., 0, :] = np.where(self.on_peak > 0, peak, point[..., 0, :])
        return np.clip(self.box.fraction(np, point), 0, 1)

    def anomaly(self, values: Array, stations: Sequence[Array] | None = None) -> Array:
        """The bodies' summed anomaly at the survey's stations, or at others."""
        stations = self.stations if stations is None else stations
        step = max(_BLOCK // (len(stations[0]) * self.count), 1)
        if values.ndim == 3 and len(values) > step:
            blocks = (values[i : i + step] for i in range(0, len(values), step))
            return np.concatenate([self.anomaly(block, stations) for block in blocks])
        arguments = (space.rows(values), stations, self.datum, self.survey.metres)
        return space.anomalies(np, self.body, *arguments).sum(axis=-2)

    def anomalies(self, values: Array, which: slice = slice(None), xp: Namespace = np) -> Array:
        """The anomaly of each body, or of some, as (..., body, station)."""
        arguments = (space.rows(values[..., which]), self.stations, self.datum[which])
        return space.anomalies(xp, self.body, *arguments, self.survey.metres)

    def relabelled(self, values: Array, reference: Array) -> tuple[Array, Array]:
        """Draws with like bodies in the order nearest to ``reference``, and each draw's order."""
        place = [j for j, name in enumerate(self.body.names) if name in ("x0", "y0", "z")]
        order = space.labellings(values[:, place], reference[place], self.groups)
        moved = np.take_along_axis(values, order[:, None], axis=2)
        moved[:, self.body.names.index("z")] += self.datum - self.datum[order]
        return moved, order

    def named(self, values: Array, rng: np.random.Generator | None = None) -> dict[str, Array]:
        """Parameters and what follows from them, by name.

        A range of density contrast is drawn from with ``rng``, and else taken at its middle.
        """
        metres, p = self.survey.metres, dict(zip(self.body.names, space.rows(values), strict=True))
        contrast: Any = None
        if self.contrast:
            contrast = rng.uniform(*self.contrast, p["z"].shape) if rng else np.mean(self.contrast)
        peak = values[..., 0, :] * self.body.unit_peak(np, space.rows(values), metres)
        p |= self.body.derived(p, contrast, metres) | {"peak": peak}
        if self.survey.height is not None:
            p["elevation"] = self.datum - p["z"]
        shown = [name for name in p if name != "y0" or self.survey.is_map]
        return {self.label(k, i): p[k][..., i] for i in range(self.count) for k in shown}

    def labelled(self, named: Mapping[str, Array]) -> dict[str, tuple[Array, dict[str, str]]]:
        """The draws that vary, each with its attributes."""
        fixed = {name for name, prior in self.priors.items() if prior.is_fixed}
        return attributed(without_constants(named, fixed), self.parameters, self.survey.length_unit)

    def unnamed(self, named: Mapping[str, Any]) -> Array:
        """The inverse of ``named``; fixed parameters may be left out."""
        entries = [
            named[label] if (label := self.label(name, i)) in named else self.box.low[j, i]
            for j, name in enumerate(self.body.names)
            for i in range(self.count)
        ]
        stacked = np.stack(np.broadcast_arrays(*entries), axis=-1).astype(float)
        return stacked.reshape(*stacked.shape[:-1], *self.box.low.shape)

    def one(self, named: Mapping[str, Any], index: int) -> dict[str, Any]:
        """The named values of one body, without its number."""
        own = (*self.body.names, *(p.name for p in self.body.derived_parameters), "elevation")
        fixed = dict(zip(self.body.names, self.box.low[:, index], strict=True))
        return fixed | {
            k: named[self.label(k, index)] for k in own if self.label(k, index) in named
        }


def without(given: Mapping[str, Any], endings: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if not name.endswith(endings)}


def contrast_range(contrast: float | Sequence[float] | None) -> tuple[float, float] | None:
    if contrast is None:
        return None
    span = from_range(Parameter("density contrast", limits=(-25e3, 25e3)), contrast, given=True)
    if span.low * span.high <= 0:
        raise InputError("The density contrast must not be or span 0. Give it in kg/m³.")
    return span.low, span.high
