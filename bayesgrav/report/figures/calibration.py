"""Whether the intervals hold the truth as often as they say, and what a survey could resolve."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from scipy.stats import binom

from . import style
from .matrix import matrix
from .quantity import log_axis

_RANKED = 12
_INTERVALS = {
    "68 %": (0.68, "o", style.POSTERIOR, "Posterior, 68 %"),
    "95 %": (0.95, "s", style.POSTERIOR, "Posterior, 95 %"),
    "VFSA ± sd": (0.68, "x", style.VFSA, "VFSA ± sd"),
}


@style.drawn
def calibration(result: Any, *, width: str = "double") -> Figure:
    """Rank plots, coverage, resolution and, with rivals, their confusion and reliability.

    Shaded bands hold 95 % of the outcomes of a calibrated method. Bodies that were injected into
    real readings get no rank plots, since their ranks need not be uniform.

    Parameters
    ----------
    result : Calibration
        What ``calibrate`` returned.
    width : {"double", "single"}
        The width of the figure, in a journal's columns.
    """
    injected, double = getattr(result, "injected", False), width == "double"
    names = [] if injected else _most_ranked(result)
    held = _intervals(result, names)
    parts = [partial(_coverage, table=held), partial(_resolution, result=result)]
    for part, table in ((_confusion, result.confusion), (_reliability, result.reliability)):
        parts += [] if table is None or injected else [partial(part, table=table)]
    rows = -(-len(names) // (6 if double else 3)), -(-len(parts) // (2 if double else 1))
    heights = 1.1 * rows[0], max(2.2 if double else 1.6, 0.7 + 0.13 * len(held)) * rows[1]
    figure = style.blank(width, 0.45 + sum(heights))
    upper: Figure | SubFigure = figure
    lower = upper
    if names:
        halves = figure.add_gridspec(2, height_ratios=heights)
        upper, lower = (figure.add_subfigure(halves[i]) for i in range(2))
    across = -(-len(names) // rows[0]) if names else 1
    small = [upper.add_subplot(rows[0], across, i + 1) for i in range(len(names))]
    large = list(lower.subplots(rows[1], 2 if double else 1, squeeze=False).flat)
    for ax, name in zip(small, names, strict=True):
        _ranks(ax, result.ranks[name].dropna())
    for ax in small[::across]:
        ax.set_ylabel("Simulations")
    for ax, draw in zip(large, parts, strict=False):
        draw(ax)
    for ax in large[len(parts) :]:
        ax.remove()
    axes = small + large[: len(parts)]
    style.letter(axes, (style.safe(name, 11) for name in names))
    style.legend(figure, axes, 4 if double else 2)
    return figure


def _band(trials: Any, p: Any) -> np.ndarray:
    return np.array([binom.ppf(q, trials, p) for q in (0.025, 0.975)])


def _ranks(ax: Axes, ranks: pd.Series) -> None:
    bins = int(np.clip(len(ranks) // 10, 4, 20))
    counts, edges = np.histogram(ranks, bins, (0, 1))
    low, high = _band(len(ranks), 1 / bins)
    ax.axhspan(low, high, color=style.PALE, lw=0, label="Expected, 95 %")
    ax.stairs(counts, edges, color=style.POSTERIOR, lw=1, baseline=None, zorder=3)
    ax.set(xlim=(0, 1), ylim=(0, 1.1 * max(high, counts.max(), 1)), xlabel="Rank of truth")
    ax.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    ax.locator_params("y", nbins=3, integer=True)


def _most_ranked(result: Any) -> list[str]:
    """The parameters that most simulations had, in their own order."""
    most = result.ranks.count().nlargest(_RANKED).index
    return [name for name in result.ranks if name in most]


def _intervals(result: Any, names: list[str]) -> pd.DataFrame:
    """The coverage of the overall answer and of these parameters, with the number of intervals."""
    own = result.coverage.loc[names].assign(intervals=result.ranks.count()[names])
    overall = getattr(result, "overall", own[:0]).rename(lambda name: name.replace("_", " "))
    return pd.concat([overall, own]).reindex(columns=[*_INTERVALS, "intervals"]).astype(float)


def _coverage(ax: Axes, table: pd.DataFrame) -> None:
    rows, count = np.arange(len(table)), np.maximum(table["intervals"].to_numpy(), 1)
    for column, (nominal, marker, colour, label) in _INTERVALS.items():
        if (has := table[column].notna().to_numpy()).any():
            low, high = 100 * _band(count[has], nominal) / count[has]
            ax.barh(rows[has], high - low, 1, low, color=style.PALE, lw=0, zorder=0)
            ax.axvline(100 * nominal, color=style.GUIDE, ls=":", lw=0.8, zorder=1)
            ax.plot(100 * table[column], rows, marker, ms=3.5, color=colour, label=label)
    ax.set_yticks(rows, [style.safe(name, 18) for name in table.index])
    ax.set(xlim=(-2, 102), ylim=(len(rows) - 0.5, -0.5), xlabel="Intervals holding the truth (%)")


def _resolution(ax: Axes, result: Any) -> None:
    table = result.resolution
    size, found = table["peak"].abs(), table["detected"].astype(bool)
    look: style.Look = {"s": 9, "lw": 0.5, "rasterized": len(table) > 400}
    depth, widths = table.get("depth", table["z"]), table.get("width", table["z_width"])
    ax.scatter(size[~found], depth[~found], marker="+", c=style.GUIDE, label="Not detected", **look)
    widths = 100 * widths.fillna(table["z_width"])[found].clip(0.01, 1)
    scale: style.Look = {"cmap": style.SEQUENTIAL, "norm": "log", "vmin": 1, "vmax": 100}
    dots = ax.scatter(size[found], depth[found], c=widths, **scale, **look)
    bar = ax.figure.colorbar(dots, ax=ax, label="95 % width / depth (%)", extend="both")
    bar.set_ticks([1, 10, 100], labels=["1", "10", "100"])
    if (size > 0).any():
        log_axis(ax.xaxis, size[size > 0].min() / 1.3, size.max() * 1.3)
    ax.set(xlabel="Size of the peak (mGal)", ylabel=f"True depth ({result.length_unit})")
    ax.invert_yaxis()


def _confusion(ax: Axes, table: pd.DataFrame) -> None:
    rows, columns = (
        [style.safe(name, 22).replace("-", "\n") for name in names] for names in table.axes
    )
    counts = table.to_numpy(float)
    matrix(ax, counts, rows, columns, "{:.0f}", cmap="Blues", vmin=0, vmax=max(counts.max(), 1))
    if len(columns) > 4:
        ax.tick_params("x", labelrotation=90)
    ax.set(xlabel="Chosen shape", ylabel="True shape")


def _reliability(ax: Axes, table: pd.DataFrame) -> None:
    table = table[table["count"] > 0]
    stated, count = table["stated"].to_numpy(), table["count"].to_numpy()
    ax.vlines(100 * stated, *100 * _band(count, stated) / count, color=style.PALE, lw=6)
    ax.plot([0, 100], [0, 100], ":", color=style.GUIDE)
    ax.plot(100 * stated, 100 * table["observed"], "D", color=style.POSTERIOR)
    ax.set(xlabel="Stated probability (%)", ylabel="Times right (%)")
