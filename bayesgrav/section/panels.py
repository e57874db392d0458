"""The panels that the figures of a density section share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._types import Array
from ..problem.problem import Problem
from ..report.figures import style
from ..report.figures.survey import distance_axis
from ..survey.survey import Survey
from .density import section_of
from .mesh import Mesh

CONTRAST = "Contrast (kg/m³)"


def vertical(survey: Survey, height: Array) -> Array:
    """A height as it is plotted: as a depth, where the survey has no heights."""
    return -height if survey.height is None else height


def panel_height(mesh: Mesh, width: str) -> float:
    """Inches for a section: true scale, if that is neither a sliver nor most of a page."""
    shape = (mesh.rows * mesh.thickness + np.ptp(mesh.ground)) / (mesh.columns * mesh.width)
    return float(np.clip((5.8 if width == "double" else 2.2) * shape, 0.8, 1.9))


def cells(ax: Axes, survey: Survey, mesh: Mesh, values: Array, **colours: Any) -> Any:
    """Each cell where it lies. Columns have corners of their own, as the ground steps."""
    x = (mesh.x[:, None] + mesh.width * np.array([-0.5, 0.5])).ravel()
    depth = mesh.thickness * np.arange(mesh.rows + 1)[:, None]
    y = vertical(survey, np.repeat(mesh.ground, 2) - depth)
    doubled = np.repeat(values, 2, axis=1)[:, :-1]
    image = ax.pcolormesh(np.broadcast_to(x, y.shape), y, doubled, rasterized=True, **colours)
    flat = survey.height is None
    ax.set(xlim=(x[0], x[-1]), ylim=(y.max(), y.min()) if flat else (y.min(), y.max()))
    ax.plot(x, y[0], color=style.GUIDE, lw=0.6, clip_on=False)
    ax.set_ylabel(f"{'Depth' if flat else 'Height'} ({survey.length_unit})")
    style.few_ticks(ax.yaxis, 4)
    return image


def contrast(ax: Axes, problem: Problem, values: Array, mesh: Mesh | None = None) -> Any:
    """Contrasts on one scale, with white at zero."""
    norm = CenteredNorm(0, max(map(abs, section_of(problem).bounds)))
    return cells(
        ax,
        problem.survey,
        mesh or section_of(problem).mesh,
        values,
        cmap=style.DIVERGING,
        norm=norm,
    )


def colour_bar(image: Any, axes: list[Axes], label: str, limits: Any = None) -> None:
    bar = image.figure.colorbar(
        image, ax=axes, label=label, ticks=MaxNLocator(4), pad=0.02, aspect=12 * len(axes)
    )
    if limits:
        bar.ax.set_ylim(limits)


def hatch(ax: Axes, survey: Survey, mesh: Mesh, marked: Array, colour: str) -> None:
    """Hatching over the marked cells."""
    rows, columns = np.nonzero(marked)
    top = mesh.ground[columns] - rows * mesh.thickness
    low = np.minimum(vertical(survey, top), vertical(survey, top - mesh.thickness))
    look: dict[str, Any] = {"fill": False, "hatch": "/////", "ec": colour, "lw": 0}
    ax.bar(mesh.x[columns], mesh.thickness, mesh.width, low, hatch_linewidth=0.4, **look)


def finish(figure: Figure, axes: list[Axes], survey: Survey) -> Figure:
    """Label the distance, lay the figure out, and say how far its sections are from true scale."""
    distance_axis(axes[-1].xaxis, survey)
    figure.align_ylabels()
    style.settle(figure)
    box, ax = axes[-1].get_window_extent(), axes[-1]
    factor = np.ptp(ax.get_xlim()) / np.ptp(ax.get_ylim()) * box.height / box.width
    ax.set_xlabel(f"{ax.get_xlabel()}; vertical exaggeration {factor:.1f}")
    return figure
