"""The bodies in section and in three dimensions. Depths count from the first body's datum."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._types import Array
from ...analysis.findings import Findings, Result
from ..selection import on_map, vfsa_mean
from . import style
from .clouds import MAP_MARK
from .holes import draw_holes
from .survey import distance_axis

type Model = dict[str, Any]

_OUTLINES, _CENTRES = 60, 500  # posterior draws shown, of all bodies together
_EXAGGERATIONS = np.outer(10.0 ** np.arange(-4, 5), [1, 2, 5]).ravel()


def _outlines(result: Result, models: list[Model], view: str, bottom: float) -> list[Array]:
    """Each body of each model, as a row of positions and a row of depths.

    An endless body is drawn to ``bottom`` below the ground.
    """
    problem, shapes = result.problem, []
    for model in models:
        for i, part in enumerate(problem.parts):
            own = part.from_ground(problem.one(model, i))
            across, down = part.source.trace(own, bottom, part.site, view)
            shapes.append(np.array([across, down + problem.datum[0] - part.site.datum]))
    return shapes


def _posterior(result: Result, most: int) -> list[Model]:
    draws = result.draws()
    some = style.thinned(
        len(next(iter(draws.values()), ())), max(most // len(result.problem.parts), 20)
    )
    return [{name: values[i] for name, values in draws.items()} for i in some]


def _ground(result: Result) -> Array:
    return result.problem.datum[0] - result.problem.stations[2]


def depth_range(result: Result) -> tuple[float, float]:
    """Depths that hold the ground, the MAP and most of the posterior, but no endless tail."""
    problem, best, shift = result.problem, result.best.parameters, result.problem.parts[0].shift
    ground = _ground(result) - shift
    models = [best, *_posterior(result, _OUTLINES)]
    reach = [np.hstack(_outlines(result, [model], "x", 0.0))[1].max() - shift for model in models]
    most = min(max(np.quantile(reach, 0.9), reach[0]), 2 * problem.background.scales.extent)
    if problem.drilling:
        most = max(most, problem.drilling.depth_below(problem.parts[0].site.datum).max())
    deepest = max(problem.one(best, i)["z"] - part.shift for i, part in enumerate(problem.parts))
    bottom = max(1.12 * most, 2 * deepest, 1.2 * ground.max())
    return ground.min() - 0.05 * (bottom - ground.min()) + shift, bottom + shift


def needs_own_section(result: Result) -> bool:
    """Whether the section under a profile's fit would be far from true scale."""
    return not 0.07 < np.ptp(depth_range(result)) / np.ptp(result.problem.survey.x) < 0.4


def section(ax: Axes, result: Result, view: str, depths: tuple[float, float]) -> None:
    """The ground and each method's bodies, seen across the axis ``view``."""
    survey, best = result.problem.survey, result.best.parameters
    place, ground = getattr(survey, view), _ground(result)
    shift = result.problem.parts[0].shift
    far = 20 * (depths[1] - shift) + 2 * np.ptp(place)
    is_point = all(shape.size == 2 for shape in _outlines(result, [best], view, far))

    def draw(models: list[Model], line: Model, point: Model, **both: Any) -> None:
        shapes = _outlines(result, models, view, far)
        lines, points = ([s for s in shapes if (s.size == 2) == want] for want in (False, True))
        if lines:
            ax.plot(*np.hstack([np.c_[shape, [np.nan] * 2] for shape in lines]), **line | both)
        if points:  # bodies of unknown size
            ax.plot(*np.hstack(points), **point | {"ls": ""} | both)

    if models := _posterior(result, _CENTRES if is_point else _OUTLINES):
        dots = {"marker": "o", "ms": 1.6, "mew": 0, "rasterized": True}
        draw(models, {"lw": 0.5}, dots, color=style.POSTERIOR, alpha=0.35)
        ax.plot([], [], "o" if is_point else "-", color=style.POSTERIOR, label="Posterior draws")
    draw([best], {"color": style.MAP, "lw": 1.4, "label": "MAP"}, MAP_MARK | {"label": "MAP body"})
    if mean := vfsa_mean(result):
        line = {"ls": "--", "lw": 0.8, "label": "VFSA mean model"}
        cross = {"marker": "+", "ms": 4, "label": "VFSA mean body"}
        draw([mean], line, cross, color=style.VFSA, zorder=7)
    draw_holes(ax, result.problem, float(result.problem.datum[0]), view)
    if survey.is_map:
        ax.plot(place, ground, "v", ms=2, mew=0, color=style.GUIDE, label="Stations")
    else:
        ax.plot(place, ground, color=style.GUIDE, lw=0.8)
        beyond = np.r_[place[0] - far, place, place[-1] + far]
        ax.fill_between(
            beyond, np.pad(ground, 1, "edge"), far + shift, color=style.GROUND, lw=0, zorder=0
        )
    seen = np.r_[place, _centres(result, view)]
    ends = np.array([seen.min(), seen.max()]) + np.ptp(seen) * np.array([-0.015, 0.015])
    ax.set(xlim=ends, ylim=depths[::-1], ylabel=f"Depth ({survey.length_unit})")
    distance_axis(ax.xaxis, survey, view)
    style.few_ticks(ax.yaxis, 5)


def _reach(result: Result, view: str) -> tuple[float, float]:
    """The survey and a quarter more each way: an endless body is drawn no farther."""
    place = getattr(result.problem.survey, view)
    return place.min() - np.ptp(place) / 4, place.max() + np.ptp(place) / 4


def _centres(result: Result, view: str) -> list[float]:
    problem = result.problem
    return [problem.one(result.best.parameters, i)[f"{view}0"] for i in range(len(problem.parts))]


def _deepen(ax: Axes) -> float:
    """Deepen a section to true scale, or else to a round exaggeration, which is returned."""
    box, (bottom, top) = ax.get_window_extent(), ax.get_ylim()
    true = np.ptp(ax.get_xlim()) * box.height / box.width
    room = true / (bottom - top)
    factor = 1.0 if 0.9 <= room < 3 else max(_EXAGGERATIONS[room >= _EXAGGERATIONS], default=room)
    ax.set_ylim(top + true / factor, top)
    return factor


def settle_to_scale(figure: Figure, ax: Axes) -> None:
    """Lay the figure out with its section at a round scale, and say which."""
    if engine := figure.get_layout_engine():
        limits = ax.get_ylim()
        engine.execute(figure)
        _deepen(ax)  # deeper ticks can have longer labels, which the layout must see
        style.settle(figure)
        ax.set_ylim(limits)
    factor = _deepen(ax)
    note = "true scale" if factor == 1 else f"vertical exaggeration {factor:g}"
    ax.set_title(f"{ax.get_title('left')}, {note}")


@style.drawn
def cross_section(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """The bodies from the side at true scale: along x, and on a map along y too."""
    result = study.body(fit)
    views, depths = "xy" if result.problem.survey.is_map else "x", depth_range(result)
    outlines = [_outlines(result, [result.best.parameters], view, 0.0) for view in views]
    seen = [
        np.r_[across[down <= depths[1]].clip(*_reach(result, view)), _centres(result, view)]
        for view, (across, down) in zip(views, map(np.hstack, outlines), strict=True)
    ]
    widest = max(1.25 * np.ptp(places) for places in seen) + 1e-9 * np.ptp(depths)
    inches = (6.4 if width == "double" and len(views) == 1 else 2.85) * np.ptp(depths) / widest
    figure, axes = style.tiles(width, len(views), (1, 2), float(np.clip(inches, 1, 2)) + 0.6)
    for ax, view in zip(axes, views, strict=True):
        section(ax, result, view, depths)
    style.letter(axes, (f"Along {view}" for view in views))
    style.legend(figure, axes)
    for _ in range(3):  # the limits depend on the panels' sizes, and those on the ticks
        figure.set_layout_engine("constrained", rect=(0.01, 0, 0.97, 1))
        style.settle(figure)
        for ax, view, places in zip(axes, views, seen, strict=True):
            box, middle = ax.get_window_extent(), (places.min() + places.max()) / 2
            span = max(np.ptp(depths) * box.width / box.height, widest)
            ax.set_xlim(middle - span / 2, middle + span / 2)
            ax.set_ylim(depths[0] + span * box.height / box.width, depths[0])
            distance_axis(ax.xaxis, study.survey, view)
    for ax, view in zip(axes, views, strict=True):
        settle_to_scale(figure, ax)
        if len(result.problem.parts) > 1:
            _number(ax, result, view)
    return figure


def _number(ax: Axes, result: Result, view: str) -> None:
    """Number the MAP's bodies. Those whose numbers would overlap share one label."""
    problem, labels = result.problem, dict[tuple[float, float], list[str]]()
    for i in range(len(problem.parts)):
        own = problem.one(result.best.parameters, i)
        place = own[f"{view}0"], own["z"] + problem.datum[0] - problem.datum[i]
        for other, numbers in labels.items():
            apart = np.ptp(ax.transData.transform([place, other]), axis=0) * 72 / ax.figure.dpi
            if (apart < style.SMALL * np.array([1 + len(numbers), 1.3])).all():
                place = other
        labels.setdefault(place, []).append(str(i + 1))
    for place, numbers in labels.items():
        ax.text(*place, ", ".join(numbers), ha="center", va="center", **style.TAG)


@style.drawn
def bodies_3d(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """The MAP's bodies under the stations."""
    result = on_map(study, fit)
    problem, best, unit = result.problem, result.best.parameters, study.survey.length_unit
    figure = style.blank(width, 4.2 if width == "double" else 2.9, layout=None)
    box = (0.0, 0.08, 0.9, 0.9)
    ax: Any = figure.add_axes(box, projection="3d", computed_zorder=False, elev=20, azim=-55)
    (x, y, _), ground, bottom = problem.stations, _ground(result), depth_range(result)[1]
    for i, outline in enumerate(_outlines(result, [best], "x", bottom - problem.parts[0].shift)):
        own = problem.one(best, i)
        x0, y0, z = own["x0"], own["y0"], own["z"] + problem.datum[0] - problem.datum[i]
        part, reach = problem.parts[i], problem.background.scales.extent / 2
        if (skin := part.source.surface(part.from_ground(own), reach)) is not None:
            corners = skin.reshape(-1, 3) + np.array([0, 0, problem.datum[0] - part.site.datum])
            faces = np.arange(len(corners)).reshape(-1, 3)
            ax.plot_trisurf(*corners.T, triangles=faces, color=style.MAP, alpha=0.5, lw=0)
        elif (footprint := part.source.footprint(own)) is None:
            _revolve(ax, outline, x0, y0)
        else:
            _extrude(ax, footprint, outline[1].min(), outline[1].max())
        surface = problem.datum[0] - problem.parts[i].site.datum
        ax.plot([x0, x0], [y0, y0], [surface, z], ":", color=style.DATA, lw=0.7, zorder=4)
        ax.plot([x0], [y0], [z], **MAP_MARK | {"ms": 3.5})
        if len(problem.parts) > 1:
            ax.text(x0, y0, z, f"  {i + 1}", va="center", **style.TAG)
    look: style.Look = {"ms": 1.8, "mew": 0, "color": style.GUIDE, "rasterized": True, "zorder": 5}
    ax.plot(x, y, ground, "o", label="Stations", **look)
    seen = np.array([ax.get_xlim(), ax.get_ylim()])
    side = max(np.ptp(seen, axis=1).max(), (bottom - ground.min()) / 0.75)
    across, along = seen.mean(axis=1)[:, None] + side * np.array([-0.5, 0.5])
    bottom = max(bottom, ground.min() + 0.4 * side)
    ax.set(xlim=across, ylim=along, zlim=(bottom, ground.min()))
    ax.set_box_aspect((side, side, bottom - ground.min()), zoom=1.05 if width == "double" else 0.9)
    for axis, name in ((ax.xaxis, "$x$"), (ax.yaxis, "$y$"), (ax.zaxis, "Depth")):
        style.few_ticks(axis, 3)
        axis.set_pane_color("white")
        axis.set_label_text(f"{name} ({unit})")
        axis.labelpad = 7 if np.abs(axis.get_view_interval()).max() > 1e4 else 0
        axis.set_tick_params(pad=axis.labelpad / 2 - 1)
    style.legend(figure, [ax])
    return figure


def _revolve(ax: Any, outline: Array, x0: float, y0: float) -> None:
    """Turn the right half of an outline about its axis; a point has no surface."""
    half = outline[:, outline[0] >= x0 - 1e-6 * np.ptp(outline[0])]
    across, down = half[:, np.argsort(half[1], kind="stable"), None]
    if len(down) > 1:
        turn = np.linspace(0, 2 * np.pi, 25)
        skin = x0 + (across - x0) * np.cos(turn), y0 + (across - x0) * np.sin(turn), down + 0 * turn
        ax.plot_surface(*skin, color=style.MAP, alpha=0.5, lw=0, rasterized=True)


def _extrude(ax: Any, footprint: tuple[Array, Array], top: float, bottom: float) -> None:
    x, y = (np.array([axis, axis]) for axis in footprint)
    depth = np.array([[top], [bottom]]) + 0 * x
    look: style.Look = {"color": style.MAP, "alpha": 0.5, "lw": 0.4, "edgecolor": style.DATA}
    ax.plot_surface(x, y, depth, **look)
    ax.plot_surface(*(axis[0, [[0, 1], [3, 2]]] for axis in (x, y, depth)), **look)
