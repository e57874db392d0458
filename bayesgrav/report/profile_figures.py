"""The fit along a profile, and the bodies in section."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.findings import Findings, Result
from ..problem.scales import stations_of
from ..problem.trend import trend_terms
from . import style
from .clouds import MAP_MARK
from .map_figures import maps, outlines
from .survey_figure import distance_axis, readings

_OUTLINES, _CENTRES = 60, 600
_EXAGGERATIONS = np.outer(10.0 ** np.arange(-4, 5), [1, 2, 5]).ravel()


@style.drawn
def fit(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """The data with each method's model, the residuals and the section; on a map, ``maps``."""
    result = study.result(fit)
    if (survey := result.problem.survey).is_map:
        return maps(study, fit, width=width)
    height = 5.6 if width == "double" else 5.0
    figure, axes = style.panels(width, height, 3, sharex=True, height_ratios=[2.3, 1, 2])
    _curves(axes[0], axes[1], result)
    readings(axes[0], survey, survey.g)
    readings(axes[1], survey, result.best.residual)
    axes[0].set_ylabel("Gravity (mGal)")
    axes[1].set_ylabel("Residual (mGal)")
    depths = _section(axes[2], result, "x")
    style.letter(axes, ["Fit", "Data less the MAP", "Section"])
    style.legend(figure, axes, 4 if width == "double" else 2)
    figure.align_ylabels()
    _to_scale(figure, axes[2:], depths)
    return figure


def _curves(top: Axes, below: Axes, result: Result) -> None:
    problem, best, survey = result.problem, result.best, result.problem.survey
    x = np.union1d(np.linspace(survey.x[0], survey.x[-1], 400), survey.x)
    height = None if survey.height is None else np.interp(x, survey.x, survey.height)
    dense = replace(survey, x=x, g=np.zeros(len(x)), height=height, sigma=None)
    trend = best.trend @ trend_terms(dense, problem.trend)[1].T
    curve = trend + problem.anomaly(best.values, stations_of(dense))
    top.plot(x, curve, color=style.MAP, zorder=4, label="MAP")
    below.axhline(0, color=style.MAP, lw=0.8)
    if result.bayes is not None and "posterior_predictive" in result.bayes:
        draws = result.bayes["posterior_predictive"]["g"].values.reshape(-1, len(survey))
        ends = np.quantile(draws, [0.025, 0.975], axis=0) - (survey.g - best.residual)
        low, high = (np.interp(x, survey.x, end) for end in ends)
        look: dict[str, Any] = {"color": style.PALE, "lw": 0, "rasterized": len(x) > 3000}
        top.fill_between(x, curve + low, curve + high, label="95 % predictive band", **look)
        below.fill_between(x, low, high, **look)
    if problem.trend != "none":
        top.plot(x, trend, ":", color=style.GUIDE, label="Regional trend")
    if mean := _vfsa_mean(result):
        model = trend + problem.anomaly(problem.unnamed(mean), stations_of(dense))
        top.plot(x, model, "--", color=style.VFSA, lw=0.8, zorder=5, label="VFSA mean model")


def _vfsa_mean(result: Result) -> dict[str, float]:
    return {name: float(draws.mean()) for name, draws in result.draws("vfsa").items()}


@style.drawn
def cross_section(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """The bodies seen from the side: along x, and on a map along y too."""
    result = study.result(fit)
    views = "xy" if result.problem.survey.is_map else "x"
    figure, axes = style.tiles(width, len(views), (1, 2), 2.6 if width == "double" else 2.1)
    depths = [_section(ax, result, view) for ax, view in zip(axes, views, strict=True)]
    style.letter(axes, (f"Along {view}" for view in views))
    style.legend(figure, axes)
    _to_scale(figure, axes, depths[0])
    return figure


def _section(ax: Axes, result: Result, view: str) -> tuple[float, float]:
    """Draw the ground and the bodies; the depths to show are returned."""
    problem, survey, posterior = result.problem, result.problem.survey, result.draws()
    place, best = getattr(survey, view), result.best.parameters
    ground, span = problem.datum[0] - problem.stations[2], float(np.ptp(place))
    size = len(next(iter(posterior.values()), ()))
    is_point = outlines(result, best, view, 0.0)[0].size == 2
    some = style.thinned(size, _CENTRES if is_point else _OUTLINES)
    models = [{name: draws[i] for name, draws in posterior.items()} for i in some]
    reach = [np.hstack(outlines(result, m, view, 0.0))[1].max() for m in [best, *models]]
    deepest = max(problem.one(best, i)["z"] for i in range(problem.count))
    bottom = max(min(1.15 * np.quantile(reach, 0.9), 0.6 * span), 1.6 * deepest, 1.2 * ground.max())

    def draw(chosen: list[dict[str, Any]], line: dict[str, Any], point: dict[str, Any]) -> None:
        shapes = (s for model in chosen for s in outlines(result, model, view, 20 * bottom + span))
        path = np.hstack([np.c_[shape, [np.nan] * 2] for shape in shapes])
        ax.plot(*path, **(point if is_point else line))

    if models:
        shared = {"color": style.POSTERIOR, "alpha": 0.3, "rasterized": is_point}
        draw(models, shared | {"lw": 0.5}, shared | {"marker": "o", "ms": 1.6, "mew": 0, "ls": ""})
        ax.plot([], [], "o" if is_point else "-", color=style.POSTERIOR, label="Posterior draws")
    draw([best], {"color": style.MAP, "lw": 1.4, "label": "MAP"}, MAP_MARK | {"label": "MAP body"})
    if mean := _vfsa_mean(result):
        shared = {"color": style.VFSA, "zorder": 7}
        line = shared | {"ls": "--", "lw": 0.8, "label": "VFSA mean model"}
        draw([mean], line, shared | {"marker": "+", "ms": 4, "ls": "", "label": "VFSA mean body"})
    if survey.is_map:
        ax.plot(place, ground, "v", ms=2, mew=0, color=style.GUIDE, label="Stations")
    else:
        ax.plot(place, ground, color=style.GUIDE, lw=0.8)
        ax.fill_between(place, ground, 20 * bottom + span, color=style.GROUND, lw=0, zorder=0)
    top = ground.min() - 0.05 * (bottom - ground.min())
    centres = [problem.one(best, i)[f"{view}0"] for i in range(problem.count)]
    ends = min(place.min(), *centres) - 0.015 * span, max(place.max(), *centres) + 0.015 * span
    ax.set(xlim=ends, ylim=(bottom, top), ylabel=f"Depth ({survey.length_unit})")
    distance_axis(ax.xaxis, survey, view)
    return top, bottom


def _to_scale(figure: Figure, axes: list[Axes], depths: tuple[float, float]) -> None:
    """Deepen sections to true scale, or else to a round exaggeration, and say which."""
    style.settle(figure)
    for ax in axes:
        box, (top, bottom) = ax.get_window_extent(), depths
        true = np.ptp(ax.get_xlim()) * box.height / box.width
        room = true / (bottom - top)
        fitting = (factor for factor in _EXAGGERATIONS if factor <= room)
        factor = 1.0 if 0.9 <= room < 3 else max(fitting, default=room)
        ax.set_ylim(top + true / factor, top)
        note = "true scale" if factor == 1 else f"vertical exaggeration {factor:g}"
        ax.set_title(f"{ax.get_title('left')}, {note}")
        style.few_ticks(ax.yaxis, 5)
