"""A survey, the sources to explain it, and everything that is assumed."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .._errors import InputError, unknown
from .._types import Array
from ..bodies.registry import as_source
from ..bodies.source import Parameter, Site, Source, Stations
from ..survey.columns import ColumnsOption
from ..survey.holes import Holes, read_holes
from ..survey.survey import Survey
from .background import Background
from .datum import datum_heights, under_datum
from .deprecated import DeprecatedMembers
from .field import Field
from .observations import Drilling, Model, Observation
from .parts import Part, PriorChooser
from .priors import Prior, from_range
from .scales import ground_at, neighbours, positions, stations_of
from .trend import trend_terms, without_trend
from .vetting import vet

MAX_BODIES = 20


class Problem(DeprecatedMembers):
    """What every method takes: a source, or ``count`` like ones, under a survey.

    Parameters
    ----------
    survey : Survey
        The stations. All lengths are in its unit.
    body : str or Source
        What lies underground.
    ranges : mapping, optional
        From a name to (low, high) in that parameter's unit, or to one number that fixes it. ``z``
        sets all bodies and ``z_2`` the second. The others are derived from the data.
    count : int
        The number of like bodies.
    trend : {"auto", "none", "constant", "linear", "quadratic"}
        The regional field, which is estimated with the body.
    noise : str
        ``auto``, ``geology``, ``known``, ``gaussian``, ``proportional``, ``student-t`` or
        ``correlated``.
    priors : mapping, optional
        From a name to a SciPy or PyMC distribution, in place of the uniform one.
    density_contrast : float or pair, optional
        The body's density less its host's, in kg/m³. It ties size to mass.
    datum : float, optional
        The height, positive up, from which every named depth is measured down. By default, the
        ground over the anomaly. It changes nothing else.
    strict : bool
        If false, ranges and priors of parameters that this problem lacks are passed over.
    holes : path or table, optional
        Drill holes, as ``read_holes`` takes them.
    hole_columns : str or mapping, optional
        The ``columns`` of ``read_holes``.
    observations : sequence of Observation
        Further data, of your own kinds.
    terrain : bool or "auto"
        Whether a term in height is estimated too; or "auto", to have it with other geology.
    error_scale : float
        A factor on the stated errors.

    Examples
    --------
    >>> x = np.linspace(0, 500, 51)
    >>> survey = Survey(x=x, g=5000 * 70 / ((x - 250) ** 2 + 70**2) ** 1.5)
    >>> print(Problem(survey, "sphere", ranges={"z": (0, 100)}).priors["z"])
    uniform, 0 to 100
    """

    def __init__(
        self,
        survey: Survey,
        body: Source | str,
        ranges: Mapping[str, Any] | None = None,
        *,
        count: int = 1,
        trend: str = "none",
        noise: str = "gaussian",
        priors: Mapping[str, Any] | None = None,
        density_contrast: float | Sequence[float] | None = None,
        datum: float | Sequence[float] | Array | None = None,
        strict: bool = True,
        holes: Any = None,
        terrain: bool | Literal["auto"] = False,
        error_scale: float = 1.0,
        hole_columns: ColumnsOption = None,
        observations: Sequence[Observation] = (),
        _ground: float | Sequence[float] | Array | None = None,  # its height above each body
    ) -> None:
        self.body, self.count = as_source(body), count
        if survey.y is not None:
            self.body = self.body.under_map(survey.x, survey.y)
        ranges, priors = dict(ranges or {}), dict(priors or {})
        holes = None if holes is None else read_holes(holes, survey, columns=hole_columns)
        self._arguments: dict[str, Any] = {
            "survey": survey,
            "body": self.body,
            "ranges": ranges,
            "count": count,
            "trend": trend,
            "noise": noise,
            "priors": priors,
            "density_contrast": density_contrast,
            "datum": datum,
            "strict": strict,
            "holes": holes,
            "terrain": terrain,
            "error_scale": error_scale,
            "observations": tuple(observations),
            "_ground": _ground,
        }
        sources = self._sources(survey)
        self.contrast = contrast_range(density_contrast)
        self.background = Background(survey, trend, noise, ranges, priors, terrain, error_scale)
        self.survey = self.background.survey  # sorted along x
        self.stations = Stations(*stations_of(self.survey))
        self.drilling = self._drilling(holes)

        chooser = PriorChooser(
            self.background, ranges, priors, self.contrast, bool(self.drilling), datum is not None
        )
        numbered = len(sources) > 1 or self.body.numbered
        site = self._site()
        self._assemble(
            chooser.part(source, number, f"_{number}" if numbered else "", site)
            for number, source in enumerate(sources, 1)
        )
        if strict:
            self._check_names([*ranges, *priors])
        self._assemble(self._placed(site, {*ranges, *priors}))
        if not self.standalone:
            self._check_size()
            for part in self.parts:
                vet(part, self.stations)

    def __repr__(self) -> str:
        lines = [f"  {name}: {prior}" for name, prior in self.priors.items()]
        head = f"Problem: {self.name} under {len(self.survey)} stations"
        return "\n".join([f"{head}, trend {self.trend}, noise {self.noise}", *lines])

    def __getattr__(self, name: str) -> Any:
        """What a standalone source was set up with, such as its mesh, is the problem's too."""
        body = vars(self).get("body")
        if name.startswith("_") or not isinstance(body, Field):
            raise AttributeError(f"A Problem has no attribute '{name}'.")
        return body.attribute_of(self, name)

    @property
    def name(self) -> str:
        numbered = self.count > 1 or self.body.numbered
        return f"{self.body.name}-{self.count}" if numbered else self.body.name

    @property
    def trend(self) -> str:
        return self.background.trend

    @property
    def noise(self) -> str:
        return self.background.noise.name

    @property
    def survey_as_given(self) -> Survey:
        """With its rows in their own order."""
        return self._arguments["survey"]

    @property
    def holes(self) -> Holes | None:
        return self._arguments["holes"]

    @property
    def standalone(self) -> Any:
        """The source, if it brings its own methods."""
        return self.body if isinstance(self.body, Field) else None

    @property
    def observations(self) -> list[Observation]:
        """All that is observed beside the survey."""
        return [*([self.drilling] if self.drilling else []), *self._arguments["observations"]]

    @property
    def station_data(self) -> dict[str, Array]:
        """What is known at each station, besides gravity. ``error`` is the stated one, or 0."""
        data = self.stations._asdict() | {"error": np.sqrt(self.background.noise.stated)}
        return data | ({"relief": self.background.basis[:, -1]} if self.background.terrain else {})

    def data_name(self, name: str) -> str:
        """The name in a model of a column of ``station_data``: a dike has a height too."""
        return f"station_{name}" if name in self.parameters else name

    def log_likelihood(self, model: Model) -> float:
        background, anomaly = self.background, self.anomaly(model.values)
        residual = self.survey.g - background.basis @ model.trend - anomaly
        of_survey = background.noise.log_likelihood(residual, anomaly, model.noise)
        return of_survey + sum(own.log_likelihood(self, model) for own in self.observations)

    # Related problems

    def replace(self, **changes: Any) -> "Problem":
        """The same problem with some of the constructor's arguments changed."""
        return Problem(**(self._arguments | changes))

    def _without(self, unwanted: Any) -> dict[str, Any]:
        """The ranges and priors, less those whose names are ``unwanted``."""
        return {
            kind: {
                name: value for name, value in self._arguments[kind].items() if not unwanted(name)
            }
            for kind in ("ranges", "priors")
        }

    def with_count(self, count: int) -> "Problem":
        """The first ``count`` bodies, or more, which then take the ranges common to all."""
        gone = tuple(f"_{i + 1}" for i in range(count, MAX_BODIES))
        heights = {
            name: np.resize(given, count)
            for name in ("datum", "_ground")
            if (given := self._arguments[name]) is not None
        }
        return self.replace(count=count, **heights, **self._without(lambda k: k.endswith(gone)))

    @property
    def has_amplitude_range(self) -> bool:
        return any(not part.on_peak and part.priors[0].given for part in self.parts)

    def on_peak_prior(self) -> "Problem":
        """The same problem without the ranges that the user gave for the amplitude."""
        firsts = [part.source.names[0] for part in self.parts]
        own = {*firsts, *(f"{name}_{number}" for number, name in enumerate(firsts, 1))}
        return self.replace(**self._without(own.__contains__))

    def only(self, indices: Sequence[int]) -> "Problem":
        """Some of the parts, with their names and priors as they are."""
        twin = copy(self)
        twin._assemble(self.parts[i] for i in indices)
        return twin

    def with_data(self, g: Array) -> "Problem":
        """The same priors with other readings, given in the order of ``survey``."""
        twin = copy(self)
        twin.background = copy(self.background)
        twin.survey = twin.background.survey = replace(self.survey, g=g)
        twin._arguments = self._arguments | {"survey": twin.survey}
        return twin

    # Priors

    def accepts(self) -> list[str]:
        """The names that can take a range or a prior."""
        each = [
            [
                parameter.name
                for parameter in (*(part.source.latent or part.parameters), *part.searched)
                if parameter.name not in part.hidden and not parameter.standard
            ]
            + ["peak"] * part.source.has_peak
            for part in self.parts
        ]
        numbered = (f"{name}_{number}" for number, own in enumerate(each, 1) for name in own)
        plain = (name for own in each for name in own)
        background = self.background
        follow = {p.name for p in background.noise.parameters[1:]} if background.mixture else ()
        own = (name for name in background.priors if name not in follow)
        return list(dict.fromkeys([*plain, *own, *numbered]))

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior, and so the range, of everything that is searched."""
        own = {
            part.label(parameter.name): part.stated.get(i, part.named_priors[i])
            for part in self.parts
            for i, parameter in enumerate(part.searched)
            if parameter.name not in part.hidden
        }
        return own | self.background.priors

    def given_priors(self) -> dict[str, Prior]:
        """The priors that the user reshaped."""
        return {name: prior for name, prior in self.priors.items() if prior.given and prior.label}

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Every quantity that a result may report, by its name there."""
        return super().parameters | self.background.parameters

    # Construction

    def _sources(self, survey: Survey) -> tuple[Source, ...]:
        terms = self.body.terms
        if not (isinstance(self.count, Integral) and 1 <= self.count <= MAX_BODIES):
            raise InputError(
                f"The count of bodies must be from 1 to {MAX_BODIES}, not {self.count}."
            )
        if len(terms) > 1 and self.count > 1:
            raise InputError(f"{self.body.name} takes no count. Write each body in the sum.")
        for source in terms:
            if isinstance(source, Field) and len(terms) * self.count > 1:
                raise InputError(
                    f"A {source.name} can imitate any other body, so it takes no count and no sum. "
                    f"To see both, list them with a comma: --body {source.name},sphere."
                )
            if survey.is_map and not source.on_maps:
                raise InputError(
                    f"A {source.name} needs a profile, and this survey is a map. "
                    "Cut one with --profile X1,Y1:X2,Y2, or choose another body."
                )
            if not (survey.is_map or source.on_profiles):
                raise InputError(
                    f"A {source.name} needs a map, and this survey is a profile. "
                    "Choose another body, such as dike or polygon."
                )
        return terms * self.count

    def _drilling(self, holes: Any) -> Drilling | None:
        """Holes say nothing of a source that has no geometry."""
        if holes is None or not self.body.has_geometry:
            return None
        usually_met = self.standalone.holes_meet if self.standalone else "top"
        return Drilling.of(holes, self.background.scales.spacing, usually_met)

    def _site(self) -> Site:
        if self.survey.is_map:
            x, y, height = self.stations
            return Site(self.survey.metres, 0.0, x, height, y)
        ground_x, first = np.unique(self.stations.x, return_index=True)
        lowest = np.minimum.reduceat(self.stations.height, first)
        return Site(self.survey.metres, 0.0, ground_x, lowest)

    def _check_names(self, names: Sequence[str]) -> None:
        for name in names:
            if name in self.accepts():
                continue
            if name in self.body.fixed:
                raise InputError(
                    f"A {self.body.name} fixes {name}. Use the body free-q to vary it."
                )
            raise unknown(f"{self.name} parameter", name, self.accepts())

    def _check_size(self) -> None:
        terms = len(self.background.terms) - (self.background.terrain == "auto")
        unknowns = int(self.box.free.sum()) + terms * (self.trend != "auto")
        if not self.box.free.any():
            raise InputError("Every parameter of the body is fixed. Give at least one a range.")
        if len(self.survey) < unknowns + 2:
            raise TooFewStations(
                f"Too few stations: {len(self.survey)}, where {self.name} with trend {self.trend} "
                f"has {unknowns} unknowns and needs {unknowns + 2}. Fix some, or use fewer bodies."
            )

    def _placed(self, site: Site, given: set[str]) -> list[Part]:
        """The parts, each under its own ground."""
        count, datum, ground = len(self.parts), self._arguments["datum"], self._arguments["_ground"]
        heights = self._likely_ground() if ground is None else np.full(count, ground, float)
        sites = [site._replace(datum=float(height)) for height in heights]
        if datum is None:
            return [replace(part, site=own) for part, own in zip(self.parts, sites, strict=True)]
        origins = datum_heights(datum, self.survey, count).tolist()
        return [
            under_datum(part, sites[i], origins[i], {k.removesuffix(f"_{i + 1}") for k in given})
            for i, part in enumerate(self.parts)
        ]

    def _likely_ground(self) -> Array:
        """The ground over each body's range of position if it has one, else over the anomaly."""
        survey = self.survey
        if survey.height is None:
            return np.zeros(len(self.parts))
        smooth = np.median(survey.g[neighbours(survey, 3)], axis=1)
        rest = without_trend(trend_terms(survey, "linear")[1], smooth)
        x, y = positions(survey)[np.abs(rest).argmax()]
        return np.array(
            [ground_at(survey, _near(part, "x0", x), _near(part, "y0", y)) for part in self.parts]
        )


class TooFewStations(InputError):
    """The problem has more unknowns than its survey can fix."""


def _near(part: Part, name: str, place: float) -> float:
    """The point of a position's range that is nearest to ``place``."""
    ranges = {p.name: prior.searched for p, prior in zip(part.searched, part.priors, strict=True)}
    low, high = ranges.get(name, (place, place))
    return float(np.clip(place, low, high))


def contrast_range(contrast: float | Sequence[float] | None) -> tuple[float, float] | None:
    if contrast is None:
        return None
    span = from_range(Parameter("density contrast", limits=(-25e3, 25e3)), contrast, given=True)
    if span.low * span.high <= 0:
        raise InputError("The density contrast must not be or span 0. Give it in kg/m³.")
    return span.low, span.high
