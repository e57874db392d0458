"""What all the rivals say together: where the body is, what stays open, and where to drill."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._types import Array
from ...analysis.findings import Findings, Result
from ...analysis.geometry import chance_inside, sizes, with_geometry
from ...analysis.pooled import landmarks
from ..selection import Unavailable
from . import style
from .body import settle_to_scale
from .holes import draw_holes
from .prospect import LEVELS, drilling_map, where_under_map
from .quantity import log_axis
from .survey import distance_axis

_OUTLINES, _DOTS = 24, 1500  # over all rivals
_NEEDS_OUTLINE = (
    "This figure needs the posterior of a body that has an outline. Invert again with bayes in "
    "--method."
)
_LOOKS = dict(
    zip(
        ("polygon", "dike", "fault", "trough", "sphere", "horizontal-cylinder"),
        zip(style.SERIES, "osv^DP", strict=True),
        strict=True,
    )
) | {"finite-cylinder": ("#88CCEE", "h")}


def _solid(study: Findings, fit: str | None) -> list[Result]:
    """The rivals that count, or the one fit that was named."""
    results = with_geometry(study.shares())
    if fit:
        named = study.body(fit)
        results = [Result(named.best, bayes=named.bayes, share=1.0)] if named.bayes else []
    if not all(r.problem.body.has_geometry for r in results) or not results:
        raise Unavailable(_NEEDS_OUTLINE)
    return sorted(results, key=lambda result: -result.share)


def _drilling_of(study: Findings) -> dict[str, Any]:
    if not (found := study.summary.get("drilling")):
        raise Unavailable(_NEEDS_OUTLINE)
    return found


def _label(result: Result, results: Sequence[Result]) -> str:
    name = result.problem.name
    share = sum(other.share for other in results if other.problem.name == name)
    words = style.safe(name.replace("-", " "), 22).capitalize()
    return f"{words}, {max(100 * share, 1):.0f} %" if len(results) > 1 else words


def _look(result: Result) -> tuple[str, str]:
    return _LOOKS.get(result.problem.name, (style.GUIDE, "X"))


@style.drawn
def where(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """The probability that each point lies inside the body, and outlines from the posterior.

    Both are over all rivals, unless ``fit`` names one. Under a map, it is that probability in plan
    and in two sections through the target.
    """
    results = _solid(study, fit)
    if study.survey.is_map:
        _drilling_of(study)
        return where_under_map(study, results, width)
    problem = results[0].problem
    stations, datum = problem.stations, float(problem.datum[0])
    ground, far = datum - stations.height, 20 * float(np.ptp(stations.x))
    traces = [(result, _traces(result, datum, far)) for result in results]
    shift = problem.parts[0].shift  # the frame is sized by depths below the ground
    reach = [min(trace[1].max() - shift, far / 20) for _, own in traces for trace in own]
    bottom = max(1.25 * np.quantile(reach, 0.9), 1.2 * (ground.max() - shift))
    if problem.holes:
        ends = datum - shift - problem.holes.ground + problem.holes.depth
        bottom = float(np.clip(1.08 * ends.max(), bottom, 2 * bottom))
    bottom, deepest = bottom + shift, 2 * bottom + shift
    top = ground.min() - 0.04 * (bottom - ground.min())

    inches = 5.9 if width == "double" else 2.3
    height = float(np.clip(inches * (bottom - top) / np.ptp(stations.x), 1.1, 2.2))
    figure, axes = style.panels(width, 2 * height + 1.25, 2, sharex=True, sharey=True)
    x, depth = np.linspace(stations.x[0], stations.x[-1], 200), np.linspace(top, deepest, 110)
    chance = chance_inside(results, x, 0 * x, datum - depth)
    filled = axes[0].contourf(x, depth, chance.clip(0, 0.9999), LEVELS, cmap="Blues", vmin=-0.1)
    figure.colorbar(filled, ax=axes, label="Probability of being inside", pad=0.02, aspect=25)

    for result, own in reversed(traces):
        path = np.hstack([np.c_[trace, [np.nan] * 2] for trace in own])
        axes[1].plot(*path, color=_look(result)[0], lw=0.5, alpha=0.7)
    for result in results:
        axes[1].plot([], [], color=_look(result)[0], label=_label(result, results))
    for ax in axes:
        ax.plot(stations.x, ground, color=style.GUIDE, lw=0.8)
        ax.fill_between(stations.x, ground, far + shift, color=style.GROUND, lw=0, zorder=0)
        draw_holes(ax, problem, datum)
        ax.set(xlim=stations.x[[0, -1]], ylim=(bottom, top))
        ax.set_ylabel(f"Depth ({study.survey.length_unit})")
        style.few_ticks(ax.yaxis)
    distance_axis(axes[1].xaxis, study.survey)
    style.letter(axes, ["Where the body is", "Drawn from the posterior"])
    style.legend(figure, axes)
    settle_to_scale(figure, axes[0])
    return figure


def _traces(result: Result, datum: float, far: float) -> list[Array]:
    """As many outlines as its share calls for, each as a row of x and a row of depth."""
    problem, draws = result.problem, result.draws()
    traces = []
    for row in style.thinned(
        len(next(iter(draws.values()))), max(round(_OUTLINES * result.share), 1)
    ):
        model = {name: values[row] for name, values in draws.items()}
        for i, part in enumerate(problem.parts):
            x, depth = part.source.trace(part.from_ground(problem.one(model, i)), far, part.site)
            if len(x) == 1:  # a body of unknown size
                x, depth = (
                    x + far / 4000 * np.array([-1, 1, 0, 0, 0]),
                    depth + far / 4000 * np.array([0, 0, 0, -1, 1]),
                )
            traces.append(np.array([x, depth + datum - part.site.datum]))
    return traces


@style.drawn
def ambiguity(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """The depth of the centre of mass against the body's width, and against its strike length.

    A wide or long body near the ground has much the same anomaly as a compact one deeper down.
    The trade-off between q and k is the simplest case of that.
    """
    if study.survey.is_map:
        raise Unavailable("This figure needs a profile, and this survey is a map.")
    results = [r for r in _solid(study, fit) if len(r.problem.parts) == 1]
    datum, unit = float(study.result().problem.datum[0]), study.survey.length_unit
    clouds = [(r, landmarks(r, datum).get("centroid_depth"), sizes(r)) for r in results]
    clouds = [(r, depth, size) for r, depth, size in clouds if depth is not None and size]
    if not any({"width", "Y"} <= size.keys() for *_, size in clouds):
        raise Unavailable("This figure needs a body of free width and strike, such as a polygon.")
    figure, axes = style.tiles(width, 2, (1, 2), 2.5 if width == "double" else 1.9)
    depths = np.concatenate([np.quantile(depth, [0.003, 0.997]) for _, depth, _ in clouds])  # type: ignore[arg-type]
    for ax, name, factor in zip(axes, ("width", "Y"), (1, 2), strict=True):
        seen = []
        for result, depth, size in clouds:
            if depth is None or name not in size:
                continue
            some = style.thinned(len(depth), max(round(_DOTS * result.share), 15))
            seen.append(factor * size[name][some])
            colour, marker = _look(result)
            look: style.Look = {"color": colour, "mew": 0, "rasterized": True}
            ax.plot(seen[-1], depth[some], marker, ms=1.8, alpha=0.55, **look)
            ax.plot([], [], marker, ms=4, label=_label(result, results), **look)
        low, high = np.quantile(np.concatenate(seen), [0.002, 0.998])
        log_axis(ax.xaxis, low / 1.3, high * 1.3)
        ax.set_ylim(depths.max() + 0.05 * np.ptp(depths), depths.min() - 0.05 * np.ptp(depths))
        ax.set_ylabel(f"Depth of the centre of mass ({unit})")
    axes[0].set_xlabel(f"Width along the profile ({unit})")
    axes[1].set_xlabel(f"Length across the profile, 2$Y$ ({unit})")
    style.letter(axes)
    style.legend(figure, axes)
    return figure


@style.drawn
def drilling(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """The chance that a vertical hole meets the body, and the depth at which it would."""
    found = _drilling_of(study)
    if study.survey.is_map:
        return drilling_map(study, width)
    x, chance, mean, low, high = (
        np.array(found[key], float) for key in ("x", "chance", "mean", "low", "high")
    )
    figure, axes = style.panels(width, 3.6 if width == "double" else 3.1, 2, sharex=True)
    axes[0].fill_between(x, 100 * chance, color=style.PALE, lw=0)
    axes[0].plot(x, 100 * chance, color=style.POSTERIOR)
    axes[0].set(ylim=(0, 104), xlim=x[[0, -1]], ylabel="Chance of a hit (%)")
    worth = chance >= 0.05
    axes[1].fill_between(x, low, high, worth, color=style.PALE, lw=0, label="95 %, if it hits")
    axes[1].plot(x, np.where(worth, mean, np.nan), color=style.POSTERIOR, label="Mean")
    axes[1].set_ylim(1.1 * np.nanmax(np.r_[high[worth], 1e-9]), 0)
    axes[1].set_ylabel(f"Depth of the hit ({study.survey.length_unit})")
    for ax in axes:
        ax.axvline(found["best"]["x"], color=style.MAP, ls="--", lw=0.9, label="Best place")
    distance_axis(axes[1].xaxis, study.survey)
    style.letter(axes)
    style.legend(figure, axes)
    figure.align_ylabels()
    return figure
