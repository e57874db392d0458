"""A basin in plan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._types import Array
from ..analysis.findings import Result
from ..problem.geology import Geology
from ..problem.observations import Met
from ..problem.problem import Problem
from ..report.figures import style
from ..report.figures.survey import field, map_panels
from .fill import fill_of
from .floors import Floors

HOLE_ENDS = {
    Met.BOTTOM: ("s", "Hole to bedrock"),
    Met.INSIDE: ("v", "Hole that ended in fill"),
    Met.NOTHING: ("x", "Hole that met no fill"),
    Met.TOP: ("^", "Hole that met a top"),
}


def has_heights(problem: Problem) -> bool:
    return problem.survey.height is not None or fill_of(problem).beneath is not None


def floor_maps(result: Result, width: str) -> Figure:
    """Its depth, its elevation if the ground has heights, and the width of its band."""
    floors, survey = Floors.of(result), result.problem.survey
    unit, whose = survey.length_unit, "Mean" if result.bayes else "Most probable"
    layers = {f"{whose} depth": (floors.mean, f"Depth ({unit})", "YlGnBu")}
    if has_heights(result.problem):
        layers["Elevation"] = floors.ground - floors.mean, f"Elevation ({unit})", "cividis"
    if result.bayes:
        layers["Width of the 95 % band"] = (
            np.ptp(floors.band(), axis=0),
            f"Width ({unit})",
            "YlOrBr",
        )
    figure, axes = map_panels(survey, width, len(layers))
    for ax, own in zip(axes, layers.values(), strict=True):
        layer(ax, floors, *own, beside=width == "single" or len(axes) == 1)
    style.letter(axes, layers)
    style.legend(figure, axes)
    return figure


def layer(
    ax: Axes, floors: Floors, values: Array, label: str, colours: str, *, beside: bool
) -> None:
    """Values at the nodes, with the stations, the holes and the outcrop."""
    problem, fill, among = floors.result.problem, floors.fill, values[floors.widths > 0]
    axes, grid = (floors.x, floors.y), values.reshape(fill.widths.shape)
    levels = MaxNLocator(12).tick_values(among.min(), among.max() + 1e-9)
    filled = ax.contourf(*axes, grid.clip(levels[0], levels[-1]), levels, cmap=colours)
    if not fill.widths.all():
        veil = ListedColormap([(1, 1, 1, 0.75)])
        ax.contourf(*axes, 1.0 * (fill.widths > 0), [-1, 0.5], cmap=veil)
    size = 0.7 if len(problem.survey) > 400 else 1.3
    ax.plot(*problem.stations[:2], ".", color=style.DATA, ms=size, mew=0, label="Stations")
    if fill.has_outcrop:
        bare = np.asarray(fill.outcrop)[fill.surveyed].ravel() > 0
        places = (axis[bare] for axis in floors.places.values())
        ax.plot(*places, "+", color=style.BACKGROUND, ms=3, mew=0.6, label="Outcrop")
    for met, (marker, name) in HOLE_ENDS.items():
        if (drilling := problem.drilling) and (which := drilling.met == met).any():
            look: style.Look = {"color": style.SERIES[4], "mfc": "w", "ms": 3.2, "mew": 0.8}
            ax.plot(drilling.holes.x[which], drilling.holes.y[which], marker, label=name, **look)
    ax.set_aspect(1)
    place: style.Look = {"location": "bottom", "pad": 0.025, "shrink": 0.85}
    if beside:  # next to the map, however much room that leaves
        place = {"cax": ax.inset_axes((1.03, 0.075, 0.04, 0.85))}
    ax.figure.colorbar(filled, ax=ax, label=label, ticks=MaxNLocator(4), **place)


def fit_maps(result: Result, width: str) -> Figure:
    best, survey, noise = result.best, result.problem.survey, result.problem.background.noise
    left = best.residual
    if isinstance(noise, Geology):
        left = left - noise.field(left[None], best.noise[:, None])[0]
    figure, axes = map_panels(survey, width, 4)
    parts = {"Data": survey.g, "Basin": best.anomaly, "Background": survey.g - best.anomaly - left}
    for ax, values in zip(axes, parts.values(), strict=False):
        field(ax, survey, values, "mGal", cmap=style.SEQUENTIAL)
    most = min(abs(left).max(), 3 * np.quantile(abs(left), 0.9))  # outliers run off the scale
    field(axes[3], survey, left, "mGal", is_noise=True, cmap=style.DIVERGING, vmin=-most, vmax=most)
    style.letter(axes, [*parts, "Residuals"])
    if width == "double":  # the panels leave room for a legend and long titles, which this lacks
        figure.set_figheight(figure.get_figheight() - 0.9)
    return figure
