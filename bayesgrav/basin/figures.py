"""The figures of a basin."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import InputError
from .._types import Array
from ..analysis.findings import Findings, Result
from ..problem.observations import Met
from ..problem.problem import Problem
from ..report.figures import style
from ..report.figures.survey import band, distance_axis, readings
from .floors import Floors, ground_height, surveyed_floor
from .source import DENSITY, Basin, basin_result

_HOLE_ENDS = {
    Met.BOTTOM: ("s", "Hole to bedrock"),
    Met.INSIDE: ("v", "Hole that ended in fill"),
    Met.NOTHING: ("x", "Hole that met no fill"),
    Met.TOP: ("^", "Hole that met a top"),
}
_MOST_NAMED = 12  # holes


def basin_figures(findings: Findings) -> list[tuple[str, str, Callable[..., Figure]]]:
    floor = "The basin's floor, under the data, its anomaly and the residuals."
    limits = (
        "How much one hole to bedrock would narrow the floor's band, by where it is drilled; and "
        "how the greatest depth goes with the contrast and the regional level."
    )
    figures = [("basin-floor", floor, basin_floor), ("basin-limits", limits, basin_limits)]
    return figures[: 2 if basin_result(findings).bayes else 1]


@style.drawn
def basin_floor(findings: Findings, *, width: str = "double") -> Figure:
    """The data and the basin's anomaly, the residuals, and the floor with its band and holes."""
    result = basin_result(findings)
    best, survey = result.best, result.problem.survey
    height = 5.4 if width == "double" else 5.8
    figure, axes = style.panels(width, height, 3, sharex=True, height_ratios=[1.5, 0.6, 2])
    _fit(axes[0], result)
    readings(axes[1], survey, best.residual)
    axes[1].axhline(0, color=style.MAP, lw=0.8)
    axes[1].set_ylabel("mGal")
    _floor(axes[2], result, findings.summary["fits"][Basin.name].get("vfsa", {}).get("floor"))
    _holes(axes[2], result.problem)
    style.letter(axes, ["Fit", "Residuals of the MAP", "Floor"])
    style.legend(figure, axes)
    distance_axis(axes[2].xaxis, survey)
    figure.align_ylabels()
    style.settle(figure)
    box, ax = axes[2].get_window_extent(), axes[2]
    factor = np.ptp(ax.get_xlim()) / np.ptp(ax.get_ylim()) * box.height / box.width
    ax.set_xlabel(f"{ax.get_xlabel()}; vertical exaggeration {factor:.1f}")
    return figure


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


def _level(problem: Problem, x: Array, depth: Array) -> Array:
    """A depth below the ground as it is plotted: as an elevation, if the survey has heights."""
    return depth if problem.survey.height is None else ground_height(problem, x) - depth


def _floor(ax: Axes, result: Result, annealed: dict[str, list[float]] | None) -> None:
    problem, floors = result.problem, Floors.of(result)
    (nodes, best), survey = surveyed_floor(result), problem.survey
    x = np.union1d(nodes, survey.x)

    def level(depth: Array) -> Array:
        return _level(problem, x, np.interp(x, nodes, depth))

    ground, mean = level(0 * best), floors.depths.mean(axis=0) if floors else best
    ax.fill_between(x, ground, level(mean), color=style.GROUND, lw=0)
    if floors:
        for share, colour in ((0.95, style.PALE), (0.5, style.BAND)):
            low, high = map(level, floors.band(share))
            ax.fill_between(x, low, high, color=colour, lw=0, label=f"{100 * share:.0f} % band")
        ax.plot(x, level(mean), color=style.POSTERIOR, label="Posterior mean")
    ax.plot(x, level(best), lw=0.9, color=style.MAP, label="MAP")
    if annealed:
        at, depth, sd = (np.array(annealed[key]) for key in ("x", "mean", "sd"))
        look: style.Look = {"color": style.VFSA, "ms": 2.5, "lw": 0.6, "mfc": "w", "mew": 0.6}
        ax.errorbar(at, _level(problem, at, depth), sd, fmt="D", label="VFSA ± sd", **look)
    ax.plot(x, ground, color=style.GUIDE, lw=0.8)
    ax.set_ylabel(f"{'Depth' if survey.height is None else 'Elevation'} ({survey.length_unit})")
    ax.margins(y=0.09)
    ax.yaxis.set_inverted(survey.height is None)


def _holes(ax: Axes, problem: Problem) -> None:
    if (drilling := problem.drilling) is None:
        return
    holes, sign = drilling.holes, -1 if problem.survey.height is None else 1
    collar, end = sign * holes.collar_height, sign * (holes.ground - holes.depth)
    colour = style.SERIES[4]
    ax.plot([holes.collar_x, holes.x], [collar, end], color=colour, lw=0.9, zorder=5)
    for met, (marker, label) in _HOLE_ENDS.items():
        if (which := drilling.met == met).any():
            ax.plot(holes.x[which], end[which], marker, color=colour, ms=3.5, zorder=6, label=label)
    for i, name in enumerate(holes.names if len(holes) <= _MOST_NAMED else ()):
        place: style.Look = {"xytext": (0, 2), "textcoords": "offset points", "ha": "center"}
        ax.annotate(style.safe(name, 10), (holes.collar_x[i], collar[i]), **place, **style.TAG)


@style.drawn
def basin_limits(findings: Findings, *, width: str = "double") -> Figure:
    """Where one hole would narrow the floor most, and what the greatest depth depends on."""
    result = basin_result(findings)
    if (floors := Floors.of(result)) is None:
        raise InputError("This figure needs the basin's posterior. Add bayes to --method.")
    draws, unit = result.draws(), findings.survey.length_unit
    labels = {DENSITY.name: "Contrast (kg/m³)", "trend_0": "Regional level (mGal)"}
    shown = [name for name in labels if np.ptp(draws.get(name, 0.0))]
    figure = style.blank(width, 3.8 if shown else 2.0)
    grid = figure.add_gridspec(1 + bool(shown), max(len(shown), 1))
    axes = [figure.add_subplot(grid[0, :])]

    x, narrowing = surveyed_floor(result)[0], 100 * floors.narrowing_by_hole()
    axes[0].fill_between(x, narrowing, color=style.PALE, lw=0)
    axes[0].plot(x, narrowing, color=style.POSTERIOR)
    axes[0].plot(x[narrowing.argmax()], narrowing.max(), "v", color=style.MAP, ms=5, clip_on=False)
    axes[0].set(ylabel="Band narrows by (%)", ylim=(0, None))
    distance_axis(axes[0].xaxis, findings.survey)

    some = style.thinned(len(floors.depths), 1000)
    for column, name in enumerate(shown):
        axes.append(ax := figure.add_subplot(grid[1, column], sharey=axes[1] if column else None))
        look: style.Look = {"color": style.POSTERIOR, "alpha": 0.4, "lw": 0, "rasterized": True}
        ax.scatter(draws[name][some], draws["max_depth"][some], 3, **look)
        ax.set(xlabel=labels[name], ylabel="" if column else f"Greatest depth ({unit})")
        style.few_ticks(ax.xaxis, 4 if width == "double" else 3)
    style.letter(axes, ["Where to drill next"])
    return figure
