"""The fit on a map, and the bodies in three dimensions."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._types import Array
from ..analysis.findings import Findings, Result
from . import style
from .clouds import MAP_MARK, contours
from .selection import Unavailable
from .survey_figure import field, map_panels


def _on_map(study: Findings, fit: str | None) -> Result:
    if not study.survey.is_map:
        raise Unavailable("This figure needs a map, and the survey is a profile. Use plots.fit.")
    return study.result(fit)


@style.drawn
def maps(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """Observed, fitted and residual gravity, with the credible regions of the bodies' centres."""
    result = _on_map(study, fit)
    problem, survey, residual = result.problem, result.problem.survey, result.best.residual
    figure, axes = map_panels(survey, width, 3)
    fitted, most = survey.g - residual, np.abs(residual).max()
    both = np.r_[survey.g, fitted]
    scale = {"cmap": style.SEQUENTIAL, "vmin": both.min(), "vmax": both.max()}
    field(axes[0], survey, survey.g, "Gravity (mGal)", **scale)
    field(axes[1], survey, fitted, "Gravity (mGal)", **scale)
    field(axes[2], survey, residual, "Residual (mGal)", cmap=style.DIVERGING, vmin=-most, vmax=most)
    for i in range(problem.count):
        best = problem.one(result.best.parameters, i)
        if draws := result.draws():
            own = problem.one(draws, i)
            contours(axes[1], own["x0"], own["y0"], lw=0.8)
        axes[1].plot(best["x0"], best["y0"], **MAP_MARK | {"ms": 3, "mew": 0.4})
        if problem.count > 1:
            box = {"boxstyle": "round,pad=0.12", "fc": "white", "lw": 0, "alpha": 0.85}
            look = {"textcoords": "offset points", "size": style.SMALL, "bbox": box, "zorder": 8}
            axes[1].annotate(str(i + 1), (best["x0"], best["y0"]), (5, 5), **look)
    style.letter(axes, ["Observed", "Fitted (MAP)", "Residual"])
    style.legend(figure, axes, 3 if width == "double" else 2)
    return figure


def outlines(result: Result, named: dict[str, Any], view: str, bottom: float) -> list[Array]:
    """Each body of one model as rows of position and of depth below the first body's datum."""
    problem, shapes = result.problem, []
    for i in range(problem.count):
        own = problem.one(named, i)
        across, down = problem.body.outline(own | {"x0": own[f"{view}0"]}, bottom)
        shapes.append(np.array([across, down + problem.datum[0] - problem.datum[i]]))
    return shapes


@style.drawn
def bodies_3d(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """The MAP's bodies under the stations, each its outline turned about the vertical."""
    result = _on_map(study, fit)
    problem, best, unit = result.problem, result.best.parameters, study.survey.length_unit
    figure = style.blank(width, 4.6 if width == "double" else 3.0, layout=None)
    box = (0.02, 0.08, 0.86, 0.86)
    ax: Any = figure.add_axes(box, projection="3d", computed_zorder=False, elev=22, azim=-58)
    (x, y, height), turn = problem.stations, np.linspace(0, 2 * np.pi, 25)
    bottom = 1.3 * np.hstack(outlines(result, best, "x", 0.0))[1].max()
    for i, (across, down) in enumerate(outlines(result, best, "x", bottom)):
        own = problem.one(best, i)
        x0, y0, z = own["x0"], own["y0"], own["z"] + problem.datum[0] - problem.datum[i]
        radius = np.c_[across - x0][(half := across >= x0 - 1e-9 * np.ptp(x))]
        order = np.argsort(down[half], kind="stable")
        if len(radius) > 1:
            radius, depth = radius[order], np.c_[down[half][order]] + 0 * turn
            skin = x0 + radius * np.cos(turn), y0 + radius * np.sin(turn), depth
            ax.plot_surface(*skin, color=style.MAP, alpha=0.55, lw=0, rasterized=True)
        ax.plot([x0, x0], [y0, y0], [0, z], ":", color=style.DATA, lw=0.7, zorder=4)
        ax.plot([x0], [y0], [z], **MAP_MARK | {"ms": 3.5, "label": "MAP centre"})
        if problem.count > 1:
            ax.text(x0, y0, z, f"  {i + 1}", size=style.SMALL, zorder=8)
    ground = problem.datum[0] - height
    look = {"ms": 1.8, "mew": 0, "color": style.GUIDE, "rasterized": True, "zorder": 5}
    ax.plot(x, y, ground, "o", label="Stations", **look)
    ax.set(zlim=(bottom, ground.min()), xlabel=f"$x$ ({unit})", ylabel=f"$y$ ({unit})")
    ax.set_zlabel(f"Depth ({unit})")
    sides = np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1)
    ax.set_box_aspect(np.maximum(sides, 0.35 * sides.max()))
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(3, prune=None if axis is ax.zaxis else "both"))
        axis.set_pane_color("white")
        axis.labelpad = 6
    ax.tick_params(pad=1)
    style.legend(figure, [ax])
    return figure
