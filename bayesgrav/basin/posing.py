"""From settings to a basin's problem, with a note on whatever was assumed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, KDTree

from .._errors import InputError
from .._numbers import significant
from .._types import Array
from ..fields.request import ASKED, Posed, Request
from ..problem.background import Background
from ..problem.distributions import choose_prior
from ..problem.observations import Met
from ..problem.priors import Prior
from ..problem.problem import Problem
from ..problem.scales import positions, stations_of
from ..survey.places import interpolated
from ..survey.survey import Survey
from ..survey.terrain import read_bedrock, read_ground
from .assumptions import density_prior, noise_priors, trend_priors
from .columns import SLAB, Columns
from .fill import COVER, DENSITY, Fill
from .law_reading import read_law
from .laws import DensityLaw, Tabulated
from .map_columns import MapColumns
from .prior import BEYOND_MAP, THINNEST, place_grid, place_nodes
from .starts import middle_of

USUAL_NODES = 40
USUAL_CELLS = (400, 900)
"""A map has as many nodes as stations, within these limits."""

MOST_STATIONS, MOST_ON_A_MAP, MOST_NODES_ON_A_MAP = 5000, 1000, 3600

_TREND_REASON = "a floor can imitate any trend, so a level and a slope are carried, not chosen"
_NOISE_REASON = "it allows for fill and bedrock that are not uniform"


def pose(kind: type[Fill], survey: Survey, request: Request) -> Posed:
    _check_survey(survey)
    trend = ("linear", _TREND_REASON) if request.trend == "auto" else (request.trend, ASKED)
    noise = ("geology", _NOISE_REASON) if request.noise == "auto" else (request.noise, ASKED)
    plain = Background(survey, trend[0], noise[0], {}, {})
    ordered, law = plain.survey, read_law(request.options.get("density_law"), survey)
    density = density_prior(ordered, law, request)
    size = plain.size if trend[0] == "none" else min(plain.size, 1.5 * plain.scales.relief)
    load = size / (SLAB * survey.metres)
    columns, beneath = _columns(ordered, law, request)
    fill = kind(columns, load, load / abs(middle_of(density)), 0.0, beneath=beneath)
    if survey.is_map:
        fill = replace(fill, covered=_covered(fill, ordered))
    if request.bedrock is not None:
        fill = replace(fill, outcrop=_outcrop(fill, read_bedrock(request.bedrock, survey)))

    stated = {*request.ranges, *request.priors}
    hides_cover = trend[0] != "none" and "trend_0" not in stated and not fill.has_outcrop
    cover = _cover_prior(fill, request, hides_cover)
    fill = replace(fill, deepest_cover=cover.high, hides_cover=hides_cover)
    assumed = noise_priors(plain, size, fill.widths.size) | {COVER.name: cover}
    assumed |= trend_priors(plain, size, np.sign(density.high), request.trend == "auto")
    assumed = {name: prior for name, prior in assumed.items() if name not in request.ranges}
    problem = Problem(
        survey,
        fill,
        request.ranges,
        trend=trend[0],
        noise=noise[0],
        priors={**assumed, **request.priors, DENSITY.name: density},
        strict=False,
        holes=request.holes,
        terrain=request.terrain,
    )
    if request.alone:
        _check_holes(problem)
    return Posed(problem, trend[1], noise[1], list(_remarks(problem, fill, request)))


def averaged(survey: Survey) -> Survey:
    """A large map as the means over squares, which still tell all that the floor's nodes can."""
    if not survey.is_map or len(survey) <= MOST_ON_A_MAP:
        return survey
    points = positions(survey) - positions(survey).min(axis=0)
    for across in np.geomspace(200, 20, 60).round():
        side = points.max() / across * (1 + 1e-9)
        _, square, counts = np.unique(
            points // side @ [1, across + 1], return_inverse=True, return_counts=True
        )
        if len(counts) <= MOST_ON_A_MAP:
            break
    names = ("x", "y", "g", "height", "sigma", "terrain_per_density")
    given = {name: column for name in names if (column := getattr(survey, name)) is not None}
    means: dict[str, Any] = {
        name: np.bincount(square, column) / counts for name, column in given.items()
    }
    if "sigma" in means:
        means["sigma"] /= np.sqrt(counts)
    note = (
        f"For the basin, the {len(survey):,} stations were averaged over {len(counts):,} squares "
        f"of side {significant(side)} {survey.length_unit}. Use --crop for finer detail."
    )
    return replace(survey, **means, notes=(*survey.notes, note))


def _check_survey(survey: Survey) -> None:
    if len(survey) > MOST_STATIONS:
        raise InputError(
            f"A basin takes at most {MOST_STATIONS:,} stations, and this survey has "
            f"{len(survey):,}. Thin or average them: a few hundred tell as much of a floor."
        )
    if survey.is_map:
        points = positions(survey)
        narrow, wide = np.linalg.eigvalsh(np.cov(points.T))
        if narrow < 1e-3 * wide:
            raise InputError(
                "These stations lie nearly on one line, which tells nothing of the floor beside "
                "it. Make them a profile with --profile X1,Y1:X2,Y2."
            )


def _columns(
    survey: Survey, law: DensityLaw, request: Request
) -> tuple[Columns | MapColumns, Array | None]:
    """Those of the nodes; and the x, y and height of the ground under stations that are off it."""
    (x, y, height), nodes = stations_of(survey), request.options.get("nodes")
    if survey.is_map:
        axes = place_grid(x, y, int(np.clip(len(survey), *USUAL_CELLS)), nodes)
        if (count := np.prod([len(a) - 2 * len(BEYOND_MAP) for a in axes])) > MOST_NODES_ON_A_MAP:
            raise InputError(
                f"That floor has {count:,} nodes, and the limit on a map is "
                f"{MOST_NODES_ON_A_MAP:,}. Lower basin.nodes, or use --crop."
            )
        places = np.meshgrid(*axes)
    else:
        axes = [place_nodes(x, survey.g, nodes or USUAL_NODES)]
        places = (axes[0], 0 * axes[0])
    flat, beneath = [np.ravel(axis) for axis in places], None
    if request.ground is None:
        ground = interpolated(x, survey.y, height, *flat)
    else:
        surface = read_ground(request.ground, survey)
        ground, beneath = surface.at(*flat), np.array([x, y, surface.at(x, y)])
        _check_clearance(survey, height - beneath[2])
    ground = ground.reshape(places[0].shape)
    if survey.is_map:
        return MapColumns(axes[0], axes[1], ground, law, survey.metres), beneath
    return Columns(axes[0], ground, law, survey.metres), beneath


def _check_clearance(survey: Survey, clearance: Array) -> None:
    """A grid may be some metres off, and a station that it buries then stands on it."""
    if (typical := np.median(clearance)) * survey.metres < -30:
        whose = (
            "have no heights, so they count as at 0, which is" if survey.height is None else "lie"
        )
        raise InputError(
            f"The stations {whose} about {significant(-typical, 2)} {survey.length_unit} under the "
            "--ground. Give both as heights on one datum, positive up: a sea bed is negative."
        )


def _covered(fill: Fill, survey: Survey) -> Array:
    """Whether each surveyed node of a map lies among the stations."""
    origin = positions(survey).min(axis=0)
    stations, nodes = positions(survey) - origin, fill.columns.places.T - origin
    gap = max(np.diff(axis).max() for axis in fill.grid)
    covered = Delaunay(stations).find_simplex(nodes) >= 0
    covered |= KDTree(stations).query(nodes)[0] < 0.75 * gap
    return 1.0 * covered.reshape(fill.columns.ground.shape)[fill.surveyed]


def _outcrop(fill: Fill, windows: Array) -> Array:
    """Whether each node lies in one of the outcrops, or is the nearest to one."""
    outcrop = np.zeros(fill.columns.ground.shape)
    if not fill.is_map:  # a place far to the side of the line says nothing of it
        windows = windows[abs(windows[:, 2]) <= np.diff(fill.grid[0]).mean()]
    for window in windows:
        chosen = []
        for axis, (low, high) in zip(fill.axes[::-1], window.reshape(2, 2), strict=False):
            away = np.maximum(low - axis, axis - high)
            chosen.append((away <= max(away.min(), 0)) & (high >= axis[0]) & (low <= axis[-1]))
        outcrop[np.ix_(*chosen[::-1])] = 1.0
    if not outcrop.any():
        x = fill.grid[-1]
        raise InputError(
            f"No outcrop of --bedrock lies near the survey, whose x runs from {x[0]:.8g} to "
            f"{x[-1]:.8g}. Give them in the survey's coordinates and unit."
        )
    if outcrop[fill.surveyed].all():
        raise InputError("By --bedrock there is no fill under any station. Check its places.")
    return outcrop


def _cover_prior(fill: Fill, request: Request, is_hidden: bool) -> Prior:
    """Only holes can tell of a hidden cover. It is then as likely as not that there is none."""
    if given := choose_prior(COVER, [COVER.name], request.ranges, request.priors):
        return given
    least = THINNEST * fill.typical_depth
    holes = request.holes if is_hidden else None
    depths = holes.depth[np.array(holes.met) != "nothing"] if holes else np.zeros(0)
    deepest = 2 * depths.max(initial=0)
    return Prior(least**2 / deepest, deepest, log=True) if deepest > least else Prior(0.0, 0.0)


def _check_holes(problem: Problem) -> None:
    if drilling := problem.drilling:
        holes = drilling.holes
        is_top = (drilling.met == Met.TOP) & ~holes.inclined
        for i in np.flatnonzero(is_top & (holes.depth > 3 * drilling.sigma)):
            raise InputError(
                f"The drill hole '{holes.names[i]}' met a top at {holes.depth[i]:g} "
                f"{problem.survey.length_unit}, but a basin's fill starts at the ground. If that "
                "is the top of bedrock, it is the fill's bottom: write bottom under met."
            )


def _remarks(problem: Problem, fill: Fill, request: Request) -> Iterator[str]:
    unit = problem.survey.length_unit
    if fill.is_map:
        rows, columns = fill.widths.shape
        gaps = (significant(np.diff(axis)[0]) for axis in fill.grid[::-1])
        yield f"The floor has {columns} × {rows} nodes, {' by '.join(gaps)} {unit} apart."
    if fill.is_map and "vfsa" in request.methods:
        yield "VFSA does not apply to a basin on a map, whose nodes are too many to anneal."
    if fill.beneath is not None:
        low, high = np.quantile(problem.stations.height - fill.beneath[2], [0, 1]).clip(0)
        yield f"The stations lie {significant(low)} to {significant(high)} {unit} above the ground."
    if isinstance(fill.columns.law, Tabulated) and problem.priors[DENSITY.name].is_fixed:
        yield (
            "The density table was taken as exact. To carry its error, give --density-contrast a "
            "range for its first row, which scales all the others."
        )
    if not request.alone:
        yield f"The basin has its own trend ({problem.trend}) and noise model ({problem.noise})."
    if request.datum is not None:
        yield "--datum does not apply to a basin, whose depths are from the ground."
