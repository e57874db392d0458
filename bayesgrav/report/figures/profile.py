"""The fit along a profile."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._types import Array
from ...analysis.findings import Findings, Result
from ...problem.observations import Model
from ...problem.scales import stations_of
from ...survey.survey import Survey
from ..selection import vfsa_mean
from ..separation import Band, Separation, fields, separate, shown_results
from . import style
from .body import depth_range, section, settle_to_scale
from .map import maps
from .survey import OUTLIER_MARK, band, readings


@style.drawn
def fit(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """The body's anomaly, the background, what is left and the section; on a map, ``maps``.

    The bands are those of the pooled posterior, unless a ``fit`` is named.
    """
    result = study.body(fit)
    if (survey := result.problem.survey).is_map:
        return maps(study, fit, width=width)
    parts, depths = separate(shown_results(study, fit)), _depths(result)
    is_double = width == "double"
    true = (6.4 if is_double else 2.8) * np.ptp(depths) / np.ptp(survey.x)
    upper = [1.5 if is_double else 1.25] * 2 if parts.has_background else [2 if is_double else 1.6]
    heights = [*upper, 0.85, float(np.clip(true, 1.2, 2.4))]
    figure, axes = _panels(width, heights)
    *curves, below, ground = axes
    _curves(curves, result, parts)
    _left(below, survey, parts)
    section(ground, result, "x", depths)
    style.letter(axes, _titles(result, parts, is_double))
    style.legend(figure, axes, 4 if is_double else 2)
    figure.align_ylabels()
    settle_to_scale(figure, ground)
    return figure


def _depths(result: Result) -> tuple[float, float]:
    """With room for VFSA's mean body, which other geology can draw far from the posterior."""
    problem, (top, bottom), mean = result.problem, depth_range(result), vfsa_mean(result)
    depths = [problem.one(mean, i)["z"] - p.shift for i, p in enumerate(problem.parts) if mean]
    shift = problem.parts[0].shift  # the frame is sized by depths below the ground
    return top, float(np.clip(1.15 * max(depths, default=0) + shift, bottom, 2 * bottom - shift))


def _panels(width: str, heights: list[float]) -> tuple[Figure, list[Axes]]:
    """From the top down. ``figure.axes`` always starts with the data, residuals and section."""
    figure = style.blank(width, sum(heights) + 0.3 * len(heights) + 0.7)
    grid, last = figure.add_gridspec(len(heights), height_ratios=heights), len(heights) - 1
    axes = {0: figure.add_subplot(grid[0])}
    for row in (last - 1, last, *range(1, last - 1)):
        axes[row] = figure.add_subplot(grid[row], sharex=axes[0])
    for row in range(last):
        axes[row].tick_params(labelbottom=False)
    return figure, [axes[row] for row in sorted(axes)]


def _titles(result: Result, parts: Separation, is_double: bool) -> list[str]:
    name, over = style.safe(result.problem.name, 19), ", over all rivals" * parts.is_pooled
    whose = "bodies'" if len(result.problem.parts) > 1 else "body's"
    less = ", and the data less the background" * is_double
    apart = ["Data and background", f"The {whose} anomaly{over}{less}"]
    ground = f"Section of the likeliest rival ({name})" if is_double else name.capitalize()
    return [
        *(apart if parts.has_background else [f"Fit{over}"]),
        "What is left",
        ground if parts.is_pooled else "Section",
    ]


def _curves(axes: list[Axes], result: Result, parts: Separation) -> None:
    """The whole fit, and under it the body's anomaly if there is a background to tell it from."""
    problem, x, top, own = result.problem, parts.places.x, axes[0], axes[-1]
    (body,), (background,) = fields(problem, Model(*(row[None] for row in result.best.model)))
    top.plot(x, body + background, color=style.MAP, zorder=4, label="MAP")
    if parts.has_background:
        own.plot(x, body, color=style.MAP, zorder=4)
        top.plot(x, parts.background.mean, "-.", color=style.BACKGROUND, label="Background")
        if parts.is_sampled:
            _shade(top, x, parts.background, "Background", style.PALE_BACKGROUND)
    if parts.is_sampled:
        label, shown = ("Body", parts.body) if parts.has_background else ("Fit", parts.total)
        _shade(own, x, shown, label, style.BAND)
    if mean := vfsa_mean(result):
        model = problem.anomaly(problem.unnamed(mean), stations_of(parts.places))
        model = model if parts.has_background else model + background
        own.plot(x, model, "--", color=style.VFSA, lw=0.8, zorder=5, label="VFSA mean model")
    _readings(top, problem.survey, problem.survey.g, parts)
    top.set_ylabel("Gravity (mGal)")
    if parts.has_background:
        _readings(own, problem.survey, parts.left + parts.body.mean[parts.stations], parts)
        own.set_ylabel("Anomaly (mGal)")


def _shade(ax: Axes, x: Array, ends: Band, name: str, colour: str) -> None:
    look: style.Look = {"color": colour, "lw": 0, "rasterized": len(x) > 3000}
    ax.fill_between(x, ends.low, ends.high, label=f"{name}, 95 %", **look)


def _left(ax: Axes, survey: Survey, parts: Separation) -> None:
    ax.axhline(0, color=style.GUIDE, lw=0.6)
    band(ax, survey.x, -parts.noise, parts.noise, "Noise, 95 %", style.PALE_NOISE)
    _readings(ax, survey, parts.left, parts)
    ax.set_ylabel("Residual (mGal)")


def _readings(ax: Axes, survey: Survey, values: Array, parts: Separation) -> None:
    """The last thing in a panel. An outlier that would flatten the rest stands at its edge."""
    sound = np.flatnonzero(~parts.is_outlier)
    readings(ax, survey.take(sound), values[sound])
    if not parts.is_outlier.any():
        return
    x, wild, (low, high) = (
        survey.x[parts.is_outlier],
        values[parts.is_outlier],
        ax.dataLim.intervaly,
    )
    is_near = np.abs(wild - (low + high) / 2) < high - low
    if is_near.any():
        ax.plot(x[is_near], wild[is_near], **OUTLIER_MARK)
    for marker, edge, side in (("^", 0.95, wild > high), ("v", 0.05, wild < low)):
        if len(beyond := x[side & ~is_near]):
            look = OUTLIER_MARK | {"marker": marker, "label": "Outlier, off the scale"}
            ax.plot(beyond, np.full(len(beyond), edge), transform=ax.get_xaxis_transform(), **look)
