"""The fit on a map."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ..._numbers import significant
from ..._types import Array
from ...analysis.findings import Findings, Result
from ...problem.scales import positions
from ..selection import on_map
from ..separation import Band, Separation, separate, shown_results
from . import style
from .clouds import MAP_MARK, contours
from .survey import OUTLIER_MARK, field, map_panels


@style.drawn
def maps(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """Observed gravity with the targets, the body's anomaly, the background and what is left.

    They are means of the pooled posterior, unless a ``fit`` is named.
    """
    result, parts = on_map(study, fit), separate(shown_results(study, fit))
    survey, is_sound = result.problem.survey, ~parts.is_outlier
    sound, observed, left = survey.take(np.flatnonzero(is_sound)), survey.g[is_sound], parts.left
    figure, axes = map_panels(survey, width, 3 + parts.has_background)
    regional = parts.background if parts.has_background else parts.total
    both, most = np.r_[observed, regional.mean], np.abs(left[is_sound]).max()
    scale: style.Look = {"cmap": style.SEQUENTIAL, "vmin": both.min(), "vmax": both.max()}
    field(axes[0], sound, observed, "Gravity (mGal)", **scale)
    if parts.has_background:
        field(axes[1], survey, parts.body.mean, "Anomaly (mGal)", cmap=style.SEQUENTIAL)
    field(axes[-2], survey, regional.mean, "Gravity (mGal)", **scale)
    scale = {"cmap": style.DIVERGING, "vmin": -most, "vmax": most}
    field(axes[-1], sound, left[is_sound], "Residual (mGal)", is_noise=True, **scale)
    for ax in (axes[0], axes[-1]) if parts.is_outlier.any() else ():
        ax.plot(*positions(survey)[parts.is_outlier].T, **OUTLIER_MARK)
    _targets(axes[0], [] if fit else study.summary.get("targets", []))
    _bodies(axes[1], result)
    style.letter(axes, _titles(parts, len(result.problem.parts), width))
    style.legend(figure, axes, 6 if width == "double" else 2)
    return figure


def _titles(parts: Separation, count: int, width: str) -> list[str]:
    """Each with the half-width of its 95 % band."""
    unit = "" if width == "single" and parts.has_background else " mGal"  # where there is room

    def headed(title: str, band: Band) -> str:
        if not parts.is_sampled:
            return f"{title}\nof the MAP"
        return f"{title}\n95 %: up to ±{_largest((band.high - band.low) / 2)}{unit}"

    apart = {"Bodies" if count > 1 else "Body": parts.body, "Background": parts.background}
    bands = apart if parts.has_background else {"Fit": parts.total}
    return [
        "Observed",
        *(headed(title, band) for title, band in bands.items()),
        f"What is left\nnoise, 95 %: ±{_largest(np.median(parts.noise))}{unit}",
    ]


def _largest(values: Array | np.floating) -> str:
    return significant(float(np.max(values)), 2)


def _targets(ax: Axes, targets: Sequence[Mapping[str, Any]]) -> None:
    look: style.Look = {
        "color": "white",
        "zorder": 6,
        "path_effects": [withStroke(linewidth=2, foreground="black")],
    }
    for number, target in enumerate(targets, 1):
        if (x := target.get("centroid_x")) and (y := target.get("centroid_y")):
            across = [x["low"], x["high"], np.nan, x["mean"], x["mean"]]
            along = [y["mean"], y["mean"], np.nan, y["low"], y["high"]]
            ax.plot(across, along, lw=0.8, **look)
            ax.plot(x["mean"], y["mean"], "o", ms=3, mew=0, label="Target, 95 %", **look)
            place = x["mean"], y["mean"]
            ax.annotate(f"T{number}", place, (5, 5), textcoords="offset points", **style.TAG)


def _bodies(ax: Axes, result: Result) -> None:
    problem, draws = result.problem, result.draws()
    for i, part in enumerate(problem.parts):
        best = problem.one(result.best.parameters, i)
        if draws:
            own = problem.one(draws, i)
            contours(ax, own["x0"], own["y0"])
        ax.plot(best["x0"], best["y0"], **MAP_MARK | {"ms": 3, "mew": 0.4})
        if (footprint := part.source.footprint(best)) is not None:
            ax.plot(*footprint, color=style.MAP, lw=0.9, label="Outline of the MAP")
        if len(problem.parts) > 1:
            place = best["x0"], best["y0"]
            ax.annotate(str(i + 1), place, (5, 5), textcoords="offset points", **style.TAG)
