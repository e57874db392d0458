"""Under a map, over all the rivals: where the body is, and where to drill."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._numbers import significant
from ..._types import Array
from ...analysis.findings import Findings, Result
from ...analysis.prospect_map import Hits
from ...problem.scales import ground_under
from ...survey.survey import Survey
from . import style
from .holes import draw_holes
from .survey import distance_axis, map_panels

LEVELS = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0)
_ALONG, _DOWN = 90, 80  # points of a section
_STATIONS: style.Look = {"marker": ".", "ls": "", "ms": 2, "mew": 0, "color": style.DATA}
_BEST: style.Look = {"marker": "*", "ls": "", "ms": 9, "mec": "white", "mew": 0.5, "zorder": 9}


def _filled(ax: Axes, across: Array, up: Array, chance: Array) -> Any:
    return ax.contourf(across, up, chance.clip(0, 0.9999), LEVELS, cmap="Blues", vmin=-0.1)


def _plan(ax: Axes, study: Findings) -> None:
    """The stations, the drill holes and the best place."""
    best, holes = study.summary["drilling"]["best"], study.result().problem.holes
    ax.plot(study.survey.x, study.survey.y, label="Stations", **_STATIONS)  # type: ignore[arg-type]
    if holes:
        look: style.Look = {"ms": 4, "mfc": "white", "mec": style.DATA, "zorder": 8}
        ax.plot(holes.collar_x, holes.collar_y, "o", label="Drill holes", **look)
    ax.plot(best["x"], best["y"], color=style.MAP, label="Best place to drill", **_BEST)


def drilling_map(study: Findings, width: str) -> Figure:
    found, unit = study.summary["drilling"], study.survey.length_unit
    x, y, chance, depth = (np.array(found[key], float) for key in ("x", "y", "chance", "mean"))
    area = Survey(x=x[[0, -1]], y=y[[0, -1]], g=[0, 0], length_unit=unit)
    figure, axes = map_panels(area, width, 2)
    place: style.Look = {"location": "bottom" if width == "double" else "right", "shrink": 0.85}
    figure.colorbar(_filled(axes[0], x, y, chance), ax=axes[0], label="Chance of a hit", **place)
    shown = np.ma.masked_where(chance < LEVELS[0], depth)
    cells = axes[1].pcolormesh(x, y, shown, cmap=f"{style.SEQUENTIAL}_r", rasterized=True)
    figure.colorbar(cells, ax=axes[1], label=f"Mean depth of a hit ({unit})", **place)
    for ax in axes:
        _plan(ax, study)
    style.letter(axes)
    style.legend(figure, axes)
    return figure


def where_under_map(study: Findings, results: Sequence[Result], width: str) -> Figure:
    """A level slice and two sections, all through the target's centre of mass."""
    found, survey, unit = study.summary["drilling"], study.survey, study.survey.length_unit
    datum, axes_of = float(study.result().problem.datum[0]), {k: np.array(found[k]) for k in "xy"}
    centre = _centre(study.summary)
    sections = {}
    for view, nodes in axes_of.items():
        along = np.linspace(nodes[0], nodes[-1], _ALONG)
        x, y = (along if k == view else np.full(_ALONG, centre[k]) for k in "xy")
        sections[view] = along, datum - ground_under(survey, x, y), Hits.of(results, x, y)
    top, bottom = _depths(
        sections, centre["depth"], study.result().problem.background.scales.extent
    )

    spans = [np.ptp(axes_of[k]) for k in "xy"]
    figure, axes = _layout(width, spans, bottom - top)
    x, y = (grid.ravel() for grid in np.meshgrid(*axes_of.values()))
    level = centre["depth"] - datum + ground_under(survey, x, y)
    chance = Hits.of(results, x, y, 300).inside(level[None]).reshape(len(axes_of["y"]), -1)
    filled = _filled(axes[0], axes_of["x"], axes_of["y"], chance)
    _plan(axes[0], study)
    axes[0].axhline(centre["y"], color=style.GUIDE, lw=0.6, ls="--", label="Sections")
    axes[0].axvline(centre["x"], color=style.GUIDE, lw=0.6, ls="--")
    axes[0].set(xlim=axes_of["x"][[0, -1]], ylim=axes_of["y"][[0, -1]], aspect=1)
    distance_axis(axes[0].xaxis, survey, "x", 3)
    distance_axis(axes[0].yaxis, survey, "y", 3)

    depths = np.linspace(top, bottom, _DOWN)
    for ax, (view, (along, ground, hits)) in zip(axes[1:], sections.items(), strict=True):
        ax.fill_between(along, ground, bottom, color=style.GROUND, lw=0, zorder=0)
        _filled(ax, along, depths, hits.inside(depths[:, None] - ground))
        ax.plot(along, ground, color=style.GUIDE, lw=0.8)
        draw_holes(ax, results[0].problem, datum, view)
        ax.set(xlim=along[[0, -1]], ylim=(bottom, top), aspect=1, ylabel=f"Depth ({unit})")
        distance_axis(ax.xaxis, survey, view, 3)
        style.few_ticks(ax.yaxis)
    places = max(2 - int(np.floor(np.log10(max(spans)))), 0)  # decimals, to 1 % of the map
    titles = [f"At ${k}$ = {centre[k]:z.{places}f} {unit}".replace("-", "−") for k in "yx"]
    style.letter(axes, [f"At depth {significant(centre['depth'])} {unit}", *titles])
    place: style.Look = {"location": "bottom", "shrink": 0.6, "aspect": 30}
    figure.colorbar(filled, ax=axes, label="Probability of being inside", **place)
    style.legend(figure, axes)
    return figure


def _centre(summary: Mapping[str, Any]) -> dict[str, float]:
    """The target's; or, if it has none, where the best hole would meet it."""
    overall, best = summary["overall"], summary["drilling"]["best"]
    centre = {"x": best["x"], "y": best["y"], "depth": best["mean"] or 0.0}
    for name in centre:
        if (entry := overall.get(f"centroid_{name}")) and entry["probability"] >= 0.5:
            centre[name] = entry["mean"]
    return centre


def _depths(
    sections: Mapping[str, tuple[Array, Array, Hits]], centre: float, extent: float
) -> tuple[float, float]:
    """From above the ground to below most draws of the body, but no endless tail."""
    top = min(ground.min() for _, ground, _ in sections.values())
    bottom = top + 0.3 * max(np.ptp(along) for along, *_ in sections.values())
    for _, ground, hits in sections.values():
        deepest = np.where(hits.gap < 0, hits.bottom + ground, top).max(axis=1)
        most = np.quantile(deepest, 0.95, weights=hits.weights, method="inverted_cdf")
        bottom = max(bottom, centre, min(most, top + extent))
    return top - 0.04 * (bottom - top), bottom + 0.1 * (bottom - top)


def _layout(width: str, spans: Sequence[float], depth: float) -> tuple[Figure, list[Axes]]:
    """Three panels of one scale: side by side, or at single width stacked."""
    if width == "double":
        ratios = [spans[0], *spans]
        height = min(5 * max(spans[1], depth) / sum(ratios), 4) + 1.7
        return style.panels(width, height, 1, 3, width_ratios=ratios)
    ratios = [spans[1], depth, depth]
    return style.panels(
        width, min(2.3 * sum(ratios) / max(spans), 6) + 2.4, 3, height_ratios=ratios
    )
