"""Fill from the ground down to a floor of unknown shape: its physics, under a profile or a map."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._errors import InputError
from .._types import Array, Namespace, Tensor
from ..bodies.source import POSITIVE, Parameter, Ranges, Site, Span, Stations, Values, per_draw
from ..problem.field import Field, Response, Slopes
from ..problem.problem import Problem
from ..survey.places import interpolated
from . import prior
from .columns import SLAB, Columns
from .laws import LAWS
from .lookup import Lookup
from .map_columns import MapColumns

NAME = "basin"
DENSITY = Parameter("density", "kg/m³", r"\Delta\rho", (-25_000, 25_000))
ROUGHNESS = Parameter("roughness", "", r"\tau", POSITIVE, scale=True, open_ended=True)
COVER = Parameter("cover", limits=(0, 1e9), scale=True, incidental=True)
_ON_A_MAP = (
    Parameter("floor_length", symbol=r"\ell", limits=POSITIVE, scale=True, incidental=True),
    Parameter("smoothness", "", r"\nu", (0.1, 10), incidental=True),
    Parameter("grain", "", shape=(2,), standard=True),
)
UNDULATIONS = Parameter("undulations", "", standard=True)
FLOOR = Parameter("floor")
MEASURES = (
    Parameter("max_depth", symbol=r"z_\mathrm{max}"),
    Parameter("min_depth", symbol=r"z_\mathrm{min}", incidental=True),
    Parameter("area", "{L}²", "A"),
    Parameter("line_mass", "kg/m", r"\lambda"),
    Parameter("volume", "{L}³", "V"),
    Parameter("mass", "kg", "M"),
    Parameter("centroid_x", symbol="x_c"),
    Parameter("centroid_y", symbol="y_c"),
    Parameter("centroid_depth", symbol="z_c"),
    Parameter("elongation", "", incidental=True),
)

_SLICES = (np.arange(12) + 0.5) / 12  # of a column, for its centre of mass


@dataclass(eq=False, repr=False)
class Fill(Field):
    """Its contrast at the ground is ``density``, and ``floor`` its depth at the columns' nodes.

    The floor is the positive part of a field (see ``prior``) whose unit is a slab of contrast times
    thickness ``load``. Under that lies an even ``cover``, which stored results of format 2
    lack. An even slab has no anomaly, so where the regional level is unknown it ``hides_cover``.

    There is no fill at the nodes of ``outcrop``. The greatest depth, the size and the mass count
    over those that are ``covered`` by stations. Stations stand on the ground, unless ``beneath``
    gives the x, y and height of the ground under them.
    """

    amplitudes = UNDULATIONS.name
    holes_meet = "bottom"
    contrast_sets = DENSITY.name
    crops_out = True
    on_maps = True
    cost = 50.0
    derived_parameters = MEASURES

    columns: Columns | MapColumns
    load: float
    typical_depth: float
    deepest_cover: float | None = None
    hides_cover: bool = False
    outcrop: Array | None = None
    covered: Array | None = None
    beneath: Array | None = None

    def __post_init__(self) -> None:
        columns, scalars = self.columns, [DENSITY, ROUGHNESS]
        scalars += [] if self.deepest_cover is None else [COVER]
        if isinstance(columns, MapColumns):
            self.waves = prior.wavenumbers(columns.x, columns.y)
            self.modes = prior.map_modes(self.waves, columns.places)
            self.axes, beyond = [columns.y, columns.x], len(prior.BEYOND_MAP)
            scalars = [DENSITY, replace(ROUGHNESS, incidental=True), *scalars[2:], *_ON_A_MAP]
        else:
            self.modes = prior.profile_modes(columns.x, self.deepest_cover is not None)
            self.axes, beyond = [columns.x], len(prior.BEYOND)
        self.surveyed: Any = (..., *[slice(beyond, -beyond)] * len(self.axes))
        self.grid = [axis[beyond:-beyond] for axis in self.axes]  # under the stations
        self.parameters = (*scalars, replace(FLOOR, shape=columns.ground.shape))
        self.latent = (*scalars, replace(UNDULATIONS, shape=(len(self.modes),)))
        self._open = 1.0 if self.outcrop is None else (1 - self.outcrop.ravel()).astype("f4")

    @property
    def is_map(self) -> bool:
        return len(self.axes) == 2

    @property
    def has_outcrop(self) -> bool:
        """Whether bedrock is known to reach the ground under the stations."""
        return self.outcrop is not None and bool(np.any(self.outcrop[self.surveyed] * self.widths))

    @cached_property
    def lookup(self) -> Lookup:
        reach, sheets, tolerance = (20, 14, 1e-3) if self.is_map else (100, 40, 1e-5)
        deepest = reach * self.typical_depth + 2 * (self.deepest_cover or 0)
        return Lookup.of(self.columns, self.typical_depth, deepest, sheets, tolerance)

    @cached_property
    def widths(self) -> Array:
        """The length of profile, or the area, that each surveyed node stands for."""
        gaps = [np.diff(axis) for axis in self.grid]
        widths = [(np.r_[0, own] + np.r_[own, 0]) / 2 for own in gaps]
        return np.outer(*widths) * self.covered if self.is_map else widths[0]

    def floor(self, xp: Namespace, p: Sequence[Tensor]) -> Tensor:
        """The depth at each node, given the parameters."""
        return p[-1]

    def ground_at(self, x: Array, y: Array, site: Site) -> Array:
        """The ground's height."""
        traced = (site.ground_x, site.ground_y, site.ground_height)
        known_x, known_y, height = traced if self.beneath is None else self.beneath
        return interpolated(known_x, known_y if self.is_map else None, height, x, y)

    def clearance(self, stations: Stations) -> Array:
        """Their height above the ground."""
        if self.beneath is None:
            return 0 * stations.x
        return np.maximum(stations.height - self.ground_at(stations.x, stations.y, Site()), 0)

    # As a field

    def log_sds(self, xp: Namespace, scalars: Values) -> Tensor:
        size = per_draw(xp.log(scalars[ROUGHNESS.name]))
        return size + prior.map_log_sds(xp, self.waves, scalars) if self.is_map else size

    def _cover(self, xp: Namespace, scalars: Values) -> Tensor:
        least = prior.THINNEST * self.typical_depth
        return per_draw(xp.maximum(scalars.get(COVER.name, 0.0) - least, 0.0))

    def node_values(self, xp: Namespace, scalars: Values, field: Tensor) -> Tensor:
        slab = self.load / per_draw(abs(scalars[DENSITY.name]))
        return (slab * prior.thickness(xp, field) + self._cover(xp, scalars)) * self._open

    def node_slopes(self, scalars: Values, field: Array) -> tuple[Array, Array, Slopes]:
        density, cover = scalars[DENSITY.name][:, None], self._cover(np, scalars)
        slab = self.load / abs(density) * self._open
        depth, slope = (slab * own for own in prior.thickness_and_slope(field))
        by_scalars = {DENSITY.name: (-depth / density)[:, None]}
        if self.deepest_cover:
            by_scalars[COVER.name] = ((cover > 0) * (self._open + 0 * depth))[:, None]
            depth = depth + cover * self._open
        return depth, slope, by_scalars

    def kernel(self, stations: Stations, metres: float) -> Array:
        return self.lookup.kernel(stations.x, stations.y, self.clearance(stations))

    def _hidden(self, xp: Namespace, cover: Tensor) -> Tensor:
        """The pull of the cover's slab for 1 kg/m³, where that counts in the regional level."""
        return self.hides_cover * SLAB * self.columns.metres * self.columns.law.thickness(xp, cover)

    def respond(self, scalars: Values, values: Array, kernel: Array) -> Response:
        density, (functions, slopes) = (
            scalars[DENSITY.name][:, None],
            self.lookup.functions(np, values),
        )
        unit, by_scalars = functions.reshape(len(values), -1) @ kernel.T, {}
        if self.hides_cover and self.deepest_cover:
            cover = self._cover(np, scalars)
            unit -= self._hidden(np, cover)
            share = SLAB * self.columns.metres * self.columns.law.share(cover) * (cover > 0)
            by_scalars[COVER.name] = (-density * share + 0 * unit)[:, None]
        by_scalars[DENSITY.name] = unit[:, None]
        return Response(density * unit, density[..., None] * slopes, by_scalars)

    def soundings(self, x: Array, y: Array, site: Site) -> tuple[Array, Array]:
        return self.columns.shares(x, y), site.datum - self.ground_at(x, y, site)

    # As a source

    def default_ranges(self, spacing: float, extent: float) -> Ranges:
        ranges = {ROUGHNESS.name: (0.3, 30.0), COVER.name: (0.0, 0.0), "smoothness": (0.5, 2.0)}
        on_a_map = {ROUGHNESS.name: (0.003, 3.0), "floor_length": (extent / 30, extent)}
        return ranges | on_a_map if self.is_map else ranges

    def _flat(self, xp: Namespace, p: Sequence[Tensor]) -> Tensor:
        floor = self.floor(xp, p)
        return floor.reshape((*tuple(floor.shape)[: -len(self.axes)], self.columns.ground.size))

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        depth, cover = self._flat(xp, p), self._cover(xp, dict(zip(self.names, p, strict=True)))
        is_movable = not isinstance(stations.x, np.ndarray) and self.beneath is None
        if is_movable and isinstance(self.columns, Columns):
            unit = self.columns.anomaly(xp, stations.x, depth, 1.0)
        else:
            kernel, functions = (
                self.kernel_at(stations, site.metres),
                self.lookup.functions(xp, depth),
            )
            unit = functions[0].reshape((*tuple(depth.shape)[:-1], kernel.shape[1])) @ kernel.T
        return per_draw(p[0]) * (unit - self._hidden(xp, cover) if self.hides_cover else unit)

    def span(
        self, xp: Namespace, p: Sequence[Tensor], x: Tensor, y: Tensor, contrast: Tensor, site: Site
    ) -> Span:
        """The fill's thickness stands for the distance to its edge, as both vanish together."""
        weights, ground = self.soundings(x, y + 0 * x, site)
        thickness = self._flat(xp, p) @ weights.T
        return Span(ground + 0 * thickness, ground + thickness, -thickness)

    def describe(
        self, xp: Namespace, p: Values, contrast: Tensor | None, site: Site
    ) -> dict[str, Tensor]:
        law, widths = self.columns.law, self.widths[self.widths > 0]
        nodes = np.arange(self.columns.ground.size).reshape(self.columns.ground.shape)
        nodes = nodes[self.surveyed][self.widths > 0]
        depth = self._flat(xp, [p[name] for name in self.names])[..., nodes]
        thickness = law.thickness(xp, depth)
        above = sum(law.thickness(xp, depth * share) for share in _SLICES) / len(_SLICES)
        total, (size, mass) = thickness @ widths + 1e-300, self.sizes
        found = {
            "max_depth": depth.max(axis=-1),
            size: depth @ widths,
            mass: p[DENSITY.name] * total * site.metres ** (1 + len(self.axes)),
        }
        for name, at in zip("xy"[: len(self.axes)], self.columns.places[:, nodes], strict=False):
            found[f"centroid_{name}"] = at.mean() + thickness @ (widths * (at - at.mean())) / total
        found["centroid_depth"] = depth * (thickness - above) @ widths / total
        if self.deepest_cover is not None:
            found["min_depth"] = depth.min(axis=-1)
        return found | ({"elongation": prior.elongation(xp, p["grain"])} if self.is_map else {})

    @property
    def sizes(self) -> tuple[str, str]:
        """The names of its size and of its mass."""
        return ("volume", "mass") if self.is_map else ("area", "line_mass")

    def landmarks(self, p: Values) -> dict[str, Array]:
        centre = {k: p[k] for k in ("centroid_x", "centroid_y", "centroid_depth") if k in p}
        return centre | {"top_depth": 0 * p["max_depth"], "weight": abs(p[self.sizes[1]])}

    def state(self) -> dict[str, Any]:
        columns = dict(vars(self.columns))
        law = {"law": self.columns.law.name, "law_values": asdict(self.columns.law)}
        own = {name: getattr(self, name) for name in _STORED}
        return {k: columns[k] for k in ("x", "y", "ground", "metres") if k in columns} | law | own

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> Self:
        if not state:
            raise InputError("A basin takes its nodes from a study: use invert(body='basin').")
        values = {k: tuple(v) if np.ndim(v) else v for k, v in state["law_values"].items()}
        arrays: Any = {
            k: np.array(v, float) if isinstance(v, list) else v for k, v in state.items()
        }
        axes = [arrays[key] for key in ("x", "y") if key in state]
        kind: Any = MapColumns if "y" in state else Columns
        columns = kind(*axes, arrays["ground"], LAWS[state["law"]](**values), state["metres"])
        return cls(columns, **{name: arrays[name] for name in _STORED if name in state})


_STORED = ("load", "typical_depth", "deepest_cover", "hides_cover", "outcrop", "covered", "beneath")


def fill_of(problem: Problem) -> Fill:
    if not isinstance(problem.body, Fill):
        raise InputError(f"This needs a basin, and not a {problem.name}.")
    return problem.body
