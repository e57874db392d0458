"""Many surveys at a glance."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._errors import InputError
from ...survey.units import METRES
from . import style

_NAMED = 40  # surveys; more are numbered instead
_MARKERS = "os^Dv<"


@style.drawn
def overview(table: pd.DataFrame, *, width: str = "double") -> Figure:
    """Depth, position, probability and misfit of each survey, marked by its selected fit."""
    if table.empty:
        raise InputError("The batch holds no survey, so there is nothing to draw.")
    table, unit = _in_one_unit(table.reset_index(drop=True))
    named = len(table) <= (_NAMED if width == "double" else _NAMED // 2)
    figure, axes = style.panels(width, 6.2 if named else 5.4, 4, sharex=True)
    done = table[table["status"] == "done"]
    kinds = done["selected"].fillna("none")
    common = list(kinds.value_counts().index[: len(_MARKERS) - 1])
    groups = done.groupby(kinds.where(kinds.isin(common), "other"))
    for (kind, rows), colour, marker in zip(groups, style.SERIES, _MARKERS, strict=False):
        look: style.Look = {
            "color": colour,
            "marker": marker,
            "ms": 3.5 if len(table) <= 100 else 1.8,
        }
        _marks(axes, rows, look | {"ls": "", "mew": 0.6, "rasterized": len(table) > 400})
        axes[0].plot([], [], marker, color=colour, label=style.safe(kind, 22))
    if _warned(done).any():
        axes[0].plot([], [], "o", color=style.GUIDE, mfc="white", label="open: has warnings")
    if len(failed := table.index[table["status"] != "done"] + 1):
        edge: style.Look = {
            "transform": axes[3].get_xaxis_transform(),
            "clip_on": False,
            "zorder": 5,
        }
        axes[3].plot(failed, np.zeros(len(failed)), "x", color=style.DATA, label="failed", **edge)
    has_geology = "noise" in table and (table["noise"] == "geology").any()
    misfit = "Misfit + geology (%)" if has_geology else "Misfit (%)"
    labels = f"Depth $z$ ({unit})", f"$x_0$ ({unit})", "Probability (%)", misfit
    for ax, label in zip(axes, labels, strict=True):
        ax.set_ylabel(label)
        style.few_ticks(ax.yaxis)
    axes[0].invert_yaxis()
    axes[2].set(ylim=(0, 106), yticks=[0, 50, 100])
    axes[3].set(xlim=(0.4, len(table) + 0.6), ylim=(0, 1.06 * axes[3].get_ylim()[1]))
    axes[3].set_xlabel("Survey")
    if named:
        names = [style.safe(name, 18) for name in table["name"]]
        fit_level = len(names) * max(map(len, names)) <= (60 if width == "double" else 25)
        axes[3].set_xticks(table.index + 1, names, rotation=0 if fit_level else 90)
    else:
        axes[3].set_xlabel("Survey, by row of the table")
        axes[3].locator_params("x", nbins=5, integer=True)
    style.letter(axes)
    style.legend(figure, axes)
    figure.align_ylabels()
    return figure


def _in_one_unit(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The table with all lengths in its commonest unit, and that unit."""
    units = table["length_unit"].where(table["length_unit"].isin(list(METRES)))
    unit = next(iter(units.mode()), "m")
    factor = units.map(METRES).astype(float) / METRES[unit]
    lengths = [name + end for name in ("x0", "z") for end in ("", "_low", "_high")]
    return table.assign(**{name: table[name].astype(float) * factor for name in lengths}), unit


def _warned(rows: pd.DataFrame) -> pd.Series:
    return rows["warnings"].notna() & (rows["warnings"] != "")


def _marks(axes: list[Axes], rows: pd.DataFrame, look: dict) -> None:
    place, warned = rows.index.to_numpy() + 1, _warned(rows).to_numpy()
    for ax, name in zip(axes, ("z", "x0", "probability", "misfit_percent"), strict=True):
        values = rows[name].to_numpy(float) * (100 if name == "probability" else 1)
        if f"{name}_low" in rows:
            ax.vlines(place, rows[f"{name}_low"], rows[f"{name}_high"], look["color"], lw=0.5)
        ax.plot(place[~warned], values[~warned], **look)
        ax.plot(place[warned], values[warned], mfc="white", **look)
