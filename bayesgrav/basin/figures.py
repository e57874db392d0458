"""The figures of a basin."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import InputError
from .._types import Array
from ..analysis.findings import Findings, Result
from ..problem.problem import Problem
from ..report.figures import style
from ..report.figures.survey import band, distance_axis, readings
from . import map_figures
from .fill import DENSITY, NAME, fill_of
from .floors import Floors, basin_result

_MOST_NAMED = 12  # holes


def basin_figures(findings: Findings) -> list[tuple[str, str, Callable[..., Figure]]]:
    limits = (
        "How much one hole to bedrock would narrow the floor's band, by where it is drilled; and "
        "how the greatest depth goes with the contrast and the regional level."
    )
    floor = "The basin's floor, under the data, its anomaly and the residuals."
    figures: list[tuple[str, str, Callable[..., Figure]]] = [("basin-floor", floor, basin_floor)]
    if findings.survey.is_map:
        floor = "The basin's floor. It is pale where there are no stations around."
        fit = "The data, and the MAP's parts of them. The background holds the regional field."
        figures = [
            ("basin-floor", floor, basin_floor),
            ("basin-section", "Two sections through the deepest part of the floor.", basin_section),
            ("basin-fit", fit, basin_fit),
        ]
    return figures + [("basin-limits", limits, basin_limits)] * bool(basin_result(findings).bayes)


@style.drawn
def basin_floor(findings: Findings, *, width: str = "double") -> Figure:
    """The floor with its band and holes: on a profile under the fit, and on a map in plan."""
    result = basin_result(findings)
    if findings.survey.is_map:
        return map_figures.floor_maps(result, width)
    best, survey = result.best, result.problem.survey
    height = 5.4 if width == "double" else 5.8
    figure, axes = style.panels(width, height, 3, sharex=True, height_ratios=[1.5, 0.6, 2])
    _fit(axes[0], result)
    readings(axes[1], survey, best.residual)
    axes[1].axhline(0, color=style.MAP, lw=0.8)
    axes[1].set_ylabel("mGal")
    x = np.union1d(Floors.of(result).x, survey.x)
    _floor(axes[2], result, x, x, 0 * x)
    _annealed(axes[2], result, findings.summary["fits"][NAME].get("vfsa", {}).get("floor"))
    _holes(axes[2], result.problem)
    style.letter(axes, ["Fit", "Residuals of the MAP", "Floor"])
    style.legend(figure, axes)
    distance_axis(axes[2].xaxis, survey)
    figure.align_ylabels()
    _exaggerations(figure, axes[2:])
    return figure


@style.drawn
def basin_fit(findings: Findings, *, width: str = "double") -> Figure:
    """Maps of the data, and of the MAP's basin, background and residuals."""
    return map_figures.fit_maps(_on_a_map(findings), width)


@style.drawn
def basin_section(
    findings: Findings,
    start: tuple[float, float] | None = None,
    end: tuple[float, float] | None = None,
    *,
    width: str = "double",
) -> Figure:
    """The floor of a map along the line from ``start`` to ``end``, each an x and a y.

    Without them it draws two sections through the deepest place, one east and one north.
    """
    result, unit = _on_a_map(findings), findings.survey.length_unit
    floors = Floors.of(result)
    box = np.array([[axis.min(), axis.max()] for axis in floors.places.values()]).T
    x, y = floors.place_of_most(floors.mean)[1].values()
    lines = [np.c_[box[:, 0], [y, y]], np.c_[[x, x], box[:, 1]]]
    if start is not None or end is not None:
        lines = [_line(start, end, box)]
    figure, axes = style.panels(width, 0.6 + 2 * len(lines), len(lines), sharey=True)
    for ax, line in zip(axes, lines, strict=True):
        places, length = np.linspace(line[0], line[1], 200), np.linalg.norm(line[1] - line[0])
        _floor(ax, result, np.linspace(0, length, len(places)), *places.T)
        _holes_near(ax, result.problem, line, np.diff(floors.x)[0])
        ax.set_xlabel(f"Distance ({unit})")
    digits = max(3 - int(np.log10(np.ptp(box, axis=0).max())), 0)
    ends = ([", ".join(f"{v:.{digits}f}" for v in place) for place in line] for line in lines)
    style.letter(axes, (f"From ({first}) to ({last})" for first, last in ends))
    style.legend(figure, axes)
    _exaggerations(figure, axes)
    return figure


def _on_a_map(findings: Findings) -> Result:
    if not findings.survey.is_map:
        raise InputError("This figure needs a map. For a profile, use plots.basin_floor.")
    return basin_result(findings)


def _line(start: object, end: object, box: Array) -> Array:
    try:
        line = np.array([start, end], float).reshape(2, 2)
    except (TypeError, ValueError):
        raise InputError("Give both start and end, each as (x, y).") from None
    margin = 0.01 * np.ptp(box, axis=0)
    if not (
        np.all((box[0] - margin <= line) & (line <= box[1] + margin)) and np.ptp(line, 0).any()
    ):
        raise InputError(
            f"A section runs between two places on the floor's grid, whose x is {box[0, 0]:.8g} to "
            f"{box[1, 0]:.8g} and y {box[0, 1]:.8g} to {box[1, 1]:.8g}."
        )
    return line


def _exaggerations(figure: Figure, axes: list[Axes]) -> None:
    style.settle(figure)
    for ax in axes:
        box = ax.get_window_extent()
        factor = np.ptp(ax.get_xlim()) / np.ptp(ax.get_ylim()) * box.height / box.width
        ax.set_xlabel(f"{ax.get_xlabel()}; vertical exaggeration {factor:.1f}")


def _fit(ax: Axes, result: Result) -> None:
    best, background, survey = result.best, result.problem.background, result.problem.survey
    if result.bayes is not None and "posterior_predictive" in result.bayes:
        draws = np.asarray(result.bayes["posterior_predictive/g"]).reshape(-1, len(survey))
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        band(ax, survey.x, low, high, "95 % band")
    if background.terms:
        ax.plot(
            survey.x, best.predicted - best.anomaly, ":", color=style.MAP, label="Regional (MAP)"
        )
    if background.terms and result.bayes is not None:
        some = {
            name: draws[style.thinned(len(draws), 500)] for name, draws in result.draws().items()
        }
        low, high = np.quantile(background.regional(some), [0.025, 0.975], axis=0)
        look: style.Look = {"color": style.GUIDE, "alpha": 0.2, "lw": 0}
        ax.fill_between(survey.x, low, high, label="Regional, 95 %", **look)
    ax.plot(survey.x, best.predicted, color=style.MAP, zorder=4, label="MAP")
    readings(ax, survey, survey.g)
    ax.set_ylabel("Gravity (mGal)")


def _level(problem: Problem, x: Array, y: Array, depth: Array) -> Array:
    """A depth below the ground as it is plotted: as an elevation, if the ground has heights."""
    if not map_figures.has_heights(problem):
        return depth
    return fill_of(problem).ground_at(x, y, problem.parts[0].site) - depth


def _floor(ax: Axes, result: Result, along: Array, x: Array, y: Array) -> None:
    problem, floors = result.problem, Floors.of(result)
    depths = floors.at(x, y)
    best = replace(floors, depths=floors.best[None]).at(x, y)[0]
    ground, mean, best = _level(problem, x, y, np.array([0 * best, depths.mean(axis=0), best]))
    ax.fill_between(along, ground, mean, color=style.GROUND, lw=0)
    if result.bayes:
        for share, colour in ((0.95, style.PALE), (0.5, style.BAND)):
            band = _level(problem, x, y, np.quantile(depths, [0.5 - share / 2, 0.5 + share / 2], 0))
            ax.fill_between(along, *band, color=colour, lw=0, label=f"{100 * share:.0f} % band")
        ax.plot(along, mean, color=style.POSTERIOR, label="Posterior mean")
    ax.plot(along, best, lw=0.9, color=style.MAP, label="MAP")
    ax.plot(along, ground, color=style.GUIDE, lw=0.8)
    is_depth = not map_figures.has_heights(problem)
    ax.set_ylabel(f"{'Depth' if is_depth else 'Elevation'} ({problem.survey.length_unit})")
    ax.margins(y=0.09)
    ax.yaxis.set_inverted(is_depth)


def _annealed(ax: Axes, result: Result, floor: dict[str, list[float]] | None) -> None:
    if floor:
        x, depth, sd = (np.array(floor[key]) for key in ("x", "mean", "sd"))
        look: style.Look = {"color": style.VFSA, "ms": 2.5, "lw": 0.6, "mfc": "w", "mew": 0.6}
        ax.errorbar(
            x, _level(result.problem, x, 0 * x, depth), sd, fmt="D", label="VFSA ± sd", **look
        )


def _holes_near(ax: Axes, problem: Problem, line: Array, reach: float) -> None:
    """Those of a map that lie within ``reach`` of a line, moved on to it."""
    if drilling := problem.drilling:
        holes, length = drilling.holes, np.linalg.norm(line[1] - line[0])
        (east, north), offsets = (line[1] - line[0]) / length, np.c_[holes.x, holes.y] - line[0]
        along, across = np.array([[east, north], [north, -east]]) @ offsets.T
        near = (abs(across) <= reach) & (along >= 0) & (along <= length)
        _draw_holes(ax, problem, along, along, near)


def _holes(ax: Axes, problem: Problem) -> None:
    if holes := problem.drilling and problem.drilling.holes:
        _draw_holes(ax, problem, holes.collar_x, holes.x, np.full(len(holes), True))


def _draw_holes(ax: Axes, problem: Problem, starts: Array, ends: Array, shown: Array) -> None:
    if (drilling := problem.drilling) is None:
        return
    holes, sign = drilling.holes, 1 if map_figures.has_heights(problem) else -1
    collar, end = sign * holes.collar_height, sign * (holes.ground - holes.depth)
    colour = style.SERIES[4]
    paths = np.array([[starts, ends], [collar, end]])[..., shown]
    ax.plot(*paths, color=colour, lw=0.9, zorder=5)
    for met, (marker, label) in map_figures.HOLE_ENDS.items():
        if (which := shown & (drilling.met == met)).any():
            ax.plot(ends[which], end[which], marker, color=colour, ms=3.5, zorder=6, label=label)
    for i in np.flatnonzero(shown) if len(holes) <= _MOST_NAMED else ():
        place: style.Look = {"xytext": (0, 2), "textcoords": "offset points", "ha": "center"}
        ax.annotate(style.safe(holes.names[i], 10), (starts[i], collar[i]), **place, **style.TAG)


@style.drawn
def basin_limits(findings: Findings, *, width: str = "double") -> Figure:
    """Where one hole would narrow the floor most, and what the greatest depth depends on."""
    result = basin_result(findings)
    if result.bayes is None:
        raise InputError("This figure needs the basin's posterior. Add bayes to --method.")
    floors, draws, unit = Floors.of(result), result.draws(), findings.survey.length_unit
    labels = {DENSITY.name: "Contrast (kg/m³)", "trend_0": "Regional level (mGal)"}
    shown = [name for name in labels if np.ptp(draws.get(name, 0.0))]
    top = 2.0 + 1.4 * findings.survey.is_map
    figure = style.blank(width, top + 1.8 * bool(shown))
    heights = [top, 1.8][: 1 + bool(shown)]
    grid = figure.add_gridspec(len(heights), max(len(shown), 1), height_ratios=heights)
    axes = [ax := figure.add_subplot(grid[0, :])]

    narrowing, label = 100 * floors.narrowing_by_hole(), "Band narrows by (%)"
    node, place = floors.place_of_most(narrowing)
    if findings.survey.is_map:
        map_figures.layer(ax, floors, narrowing, label, "Blues", beside=True)
        distance_axis(ax.yaxis, findings.survey, "y", 3)
        ax.set_anchor("C")
    else:
        ax.fill_between(floors.x, narrowing, color=style.PALE, lw=0)
        ax.plot(floors.x, narrowing, color=style.POSTERIOR)
        ax.set(ylabel=label, ylim=(0, None))
    best = place["x"], place.get("y", narrowing[node])
    mark: style.Look = {"color": style.MAP, "ms": 6, "mec": "w", "mew": 0.5, "zorder": 8}
    ax.plot(*best, "v", clip_on=False, label="Best place to drill", **mark)
    distance_axis(ax.xaxis, findings.survey, ticks=3 * findings.survey.is_map)

    some = style.thinned(len(floors.depths), 1000)
    for column, name in enumerate(shown):
        axes.append(ax := figure.add_subplot(grid[1, column], sharey=axes[1] if column else None))
        look: style.Look = {"color": style.POSTERIOR, "alpha": 0.4, "lw": 0, "rasterized": True}
        ax.scatter(draws[name][some], draws["max_depth"][some], 3, **look)
        ax.set(xlabel=labels[name], ylabel="" if column else f"Greatest depth ({unit})")
        style.few_ticks(ax.xaxis, 4 if width == "double" else 3)
    style.letter(axes, ["Where to drill next"])
    style.legend(figure, axes)
    return figure
