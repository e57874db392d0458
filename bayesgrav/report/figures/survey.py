"""The data as they were read, and the panels that other figures of stations share."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._errors import InputError
from ..._types import Array
from ...problem.scales import in_order, positions
from ...solvers.peaks import gridded
from ...survey.survey import Survey
from ..options import WIDTHS
from . import style

_MANY = 400  # stations, beyond which their marks are small and rasterised
OUTLIER_MARK: style.Look = {
    "marker": "X",
    "ms": 5.5,
    "color": style.OUTLIER,
    "mec": "white",
    "mew": 0.4,
    "ls": "",
    "zorder": 6,
    "label": "Outlier",
}


@style.drawn
def survey(survey: Survey, *, width: str = "double") -> Figure:
    """A profile with its errors and heights, or maps of gravity, heights and errors."""
    title, height = style.safe(survey.name, 30), f"Height ({survey.length_unit})"
    if survey.is_map:
        layers = {"Gravity (mGal)": survey.g, height: survey.height, "Error (mGal)": survey.sigma}
        varied = {k: v for k, v in layers.items() if v is survey.g or (v is not None and np.ptp(v))}
        figure, axes = map_panels(survey, width, len(varied))
        for ax, (label, values) in zip(axes, varied.items(), strict=True):
            field(ax, survey, values, label, cmap=style.SEQUENTIAL)
        style.letter(axes, [title])
        return figure
    survey, rows = in_order(survey)[0], 1 if survey.height is None else 2
    figure, axes = style.panels(width, 1.6 + rows, rows, sharex=True, height_ratios=[2, 1][:rows])
    readings(axes[0], survey, survey.g)
    axes[0].set_ylabel("Gravity (mGal)")
    if survey.height is not None:
        axes[1].plot(survey.x, survey.height, ".-", color=style.GUIDE, lw=0.8, ms=2)
        axes[1].set_ylabel(height)
    distance_axis(axes[-1].xaxis, survey)
    style.letter(axes, [title])
    figure.align_ylabels()
    return figure


def readings(ax: Axes, survey: Survey, values: Array) -> None:
    """Values at a profile's stations, with the stated errors."""
    many = len(survey) > _MANY
    look: style.Look = {"color": style.DATA, "rasterized": many, "zorder": 3}
    if survey.sigma is not None:
        ends = values - survey.sigma, values + survey.sigma
        bars = LineCollection(np.transpose([[survey.x] * 2, ends], (2, 1, 0)), lw=0.4, **look)  # type: ignore[arg-type]
        ax.add_collection(bars, autolim=False)  # or one large error would flatten the anomaly
        usual = np.minimum(survey.sigma, 2 * np.median(survey.sigma))
        ax.update_datalim(np.c_[np.r_[survey.x, survey.x], np.r_[values - usual, values + usual]])
    label = "Data" if survey.sigma is None else "Data ± stated error"
    ax.plot(survey.x, values, "o", ms=1.3 if many else 2.6, mew=0, label=label, **look)


def band(
    ax: Axes, x: Array, low: Array, high: Array, label: str | None = None, colour: str = style.PALE
) -> None:
    """A 95 % band. Where it is far wider than usual, it may run off the panel."""
    limits, middle = ax.dataLim.get_points().copy(), (low + high) / 2
    ax.fill_between(x, low, high, color=colour, lw=0, rasterized=len(x) > 3000, label=label)
    ax.dataLim.set_points(limits)
    usual = np.minimum(high - middle, 1.5 * np.median(high - middle))
    ax.update_datalim(np.c_[np.r_[x, x], np.r_[middle - usual, middle + usual]])


def distance_axis(axis: Any, survey: Survey, name: str = "x", ticks: int = 0) -> None:
    """Label an axis of position, whose numbers are written in full."""
    axis.set_label_text(f"${name}$ ({survey.length_unit})")
    style.few_ticks(axis, ticks or max(int(2.1 * style.inches_across(axis.axes)), 3))


def map_panels(survey: Survey, width: str, count: int) -> tuple[Figure, list[Axes]]:
    """Maps at true scale: four in a square; fewer side by side at double width, else stacked."""
    points = positions(survey)
    size = np.maximum(np.ptp(points, axis=0), 0.4 * np.ptp(points, axis=0).max() or 1.0)
    middle, shape = (points.min(axis=0) + points.max(axis=0)) / 2, size[1] / size[0]
    if count == 4:
        side = min(2.6 * shape, 3.4) + 0.55 if width == "double" else min(1.4 * shape, 2.8) + 1
        figure, axes = style.panels(width, 2 * side + 0.7, 2, 2, sharex=True, sharey=True)
    elif width == "double" and count > 1:
        height = min(6.3 / count * shape, 4.5) + 1.45
        figure, axes = style.panels(width, height, 1, count, sharey=True)
    else:
        side = min(5.5 * shape, 4.2) if width == "double" else min(2.2 * shape, 2.2)
        figure, axes = style.panels(width, count * (side + 0.35) + 0.6, count, sharex=True)
    figure.set_layout_engine("compressed")
    is_small = count == 4 and width == "single"
    for ax in axes:
        limits = middle + np.outer([-0.53, 0.53], size)
        ax.set(xlim=limits[:, 0], ylim=limits[:, 1], aspect=1)
        ax.spines[:].set_visible(True)
        distance_axis(ax.xaxis, survey, "x", 2 if is_small else 4 if shape < 1.5 else 3)
        distance_axis(
            ax.yaxis, survey, "y", 2 if is_small else 3 if shape < 0.8 and count > 1 else 4
        )
        ax.tick_params("y", labelrotation=90)
        for text in ax.get_yticklabels():
            text.set_verticalalignment("center")
        ax.label_outer()
    return figure, axes


def field(
    ax: Axes, survey: Survey, values: Array, label: str, *, is_noise: bool = False, **colours: Any
) -> None:
    """Values at the stations, over their interpolation, with a colour bar.

    Between few stations, interpolated noise would look like anomalies, so it gets only the dots.
    """
    colours = {"vmin": values.min(), "vmax": values.max()} | colours
    many, (x, y) = len(survey) > _MANY, positions(survey).T
    size = 1.5 if many else 6.0
    if is_noise and not many:
        size = min(700 * style.inches_across(ax) ** 2 / len(survey), 14 * style.inches_across(ax))
    else:
        _interpolated(ax, survey, values, colours)
    edge = 0 if len(survey) > 8 * _MANY else 0.15 if many else 0.3
    dots = ax.scatter(x, y, size, values, lw=edge, **colours)
    dark = np.asarray(dots.to_rgba(values))[:, :3] @ [0.3, 0.6, 0.1] < 0.4
    dots.set(edgecolor=np.where(dark, "white", "black").tolist(), rasterized=many)
    columns = ax.get_gridspec().ncols  # type: ignore[union-attr]
    is_square = columns == 2 == ax.get_gridspec().nrows  # type: ignore[union-attr]
    is_small = is_square and ax.figure.bbox.width < WIDTHS["double"] * ax.figure.dpi
    beside = columns == 1 or (is_square and not is_small)
    place: style.Look = {"location": "right" if beside else "bottom", "pad": 0.025}
    ax.figure.colorbar(
        dots, ax=ax, label=label, ticks=MaxNLocator(2 if is_small else 4), shrink=0.85, **place
    )


def _interpolated(ax: Axes, survey: Survey, values: Array, colours: style.Look) -> None:
    with suppress(InputError):  # stations on one line leave nothing to interpolate
        x, y, grid = gridded(survey, values)
        half_x, half_y = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
        extent = x[0] - half_x, x[-1] + half_x, y[0] - half_y, y[-1] + half_y
        ax.imshow(grid, origin="lower", extent=extent, interpolation="bilinear", **colours)
