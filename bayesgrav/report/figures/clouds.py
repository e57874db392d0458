"""Ensembles in the plane of two parameters."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from scipy import ndimage
from scipy.special import ndtr, ndtri

from ..._types import Array
from ...analysis.findings import Result
from ..selection import accepted
from . import style
from .quantity import Quantity

MAP_MARK: style.Look = {
    "marker": "D",
    "ms": 4.5,
    "color": style.MAP,
    "mec": "white",
    "mew": 0.6,
    "ls": "",
    "zorder": 6,
    "label": "MAP",
}
_CELLS = 300
_GRID = np.linspace(-4.5, 4.5, 61)


def region(x: Array, y: Array, share: float) -> Array:
    """The boundary, as rows x and y broken by NaN, of a region that holds a share of the draws.

    Smoothing is done on whitened normal scores, so thin ridges and hard limits keep their shape.
    """
    order, scores = np.argsort([x, y]), np.empty((2, len(x)))
    np.put_along_axis(scores, order, ndtri((np.arange(len(x)) + 0.5) / len(x)), axis=1)
    root = np.linalg.cholesky(np.cov(scores) + 1e-9 * np.eye(2))
    white, step = np.linalg.solve(root, scores), _GRID[1] - _GRID[0]
    counts = np.histogram2d(white[0], white[1], bins=np.r_[_GRID, _GRID[-1] + step] - step / 2)[0]
    density = ndimage.gaussian_filter(counts, 1.1 * len(x) ** (-1 / 6) / step)
    at_draws = ndimage.map_coordinates(density, (white - _GRID[0]) / step, order=1)
    lines: Any = contour_generator(_GRID, _GRID, density.T).lines(np.quantile(at_draws, 1 - share))
    path = np.vstack([np.empty((0, 2)), *(np.r_[line, [[np.nan] * 2]] for line in lines)])
    ranks = ndtr(root @ path.T) * len(x) - 0.5
    pairs = zip(ranks, (x, y), strict=True)
    return np.array([np.interp(r, np.arange(len(v)), np.sort(v)) for r, v in pairs])


def contours(ax: Axes, x: Array, y: Array) -> None:
    """The posterior's 68 % and 95 % regions, edged in white so that they show on any ground."""
    for share, dashes in ((0.68, "-"), (0.95, (0, (3, 1.2)))):
        ax.plot(
            *region(x, y, share),
            color=style.POSTERIOR,
            ls=dashes,
            zorder=5,
            label=f"Posterior, {100 * share:.0f} %",
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )


def cloud(ax: Axes, x: Array, y: Array, colour: str, label: str) -> None:
    """Models in a panel whose limits are set, less those that another's dot would hide."""
    cells = (_CELLS * (ax.transScale + ax.transLimits).transform(np.c_[x, y])).round()
    inside = np.flatnonzero(((cells >= 0) & (cells <= _CELLS)).all(axis=1))
    some = inside[np.unique(cells[inside] @ [_CELLS + 1, 1], return_index=True)[1]]
    ax.plot(x[some], y[some], "o", ms=1.2, mew=0, color=colour, rasterized=True)
    ax.plot([], [], "o", ms=3.5, mew=0, color=colour, label=label)


def _near(ends: Array, black: Array, posterior: Array) -> Array:
    """The span of the accepted models, cut where it would shrink the other ensembles to a dot."""
    inner = np.r_[np.quantile(black, [0.01, 0.99]), np.quantile(posterior, [0.002, 0.998])]
    return ends.clip(inner.min() - 0.7 * np.ptp(inner), inner.max() + 0.7 * np.ptp(inner))


def plane(
    ax: Axes,
    result: Result,
    names: Sequence[str],
    *,
    log: Sequence[bool | None] = (None, None),
    beside: Sequence[Mapping[str, Any]] = (),
    close: bool = False,
) -> tuple[Quantity, Quantity]:
    """Every method in the plane of two parameters, with room for the points ``beside`` them.

    A ``close`` view leaves out the accepted models that lie far from the rest.
    """
    grey, black, posterior = accepted(result), result.draws("vfsa"), result.draws()
    best, (first, second) = result.best.parameters, names
    bulk = {name: np.quantile(grey[name], [0.01, 0.99]) for name in names if name in grey}
    if close and posterior:
        bulk = {name: _near(ends, black[name], posterior[name]) for name, ends in bulk.items()}
    sets: list[Mapping[str, Any]] = [bulk, posterior, best, *beside]
    sets = [s for s in sets if first in s and second in s]
    x, y = (
        Quantity.of(result.problem, name, *(s[name] for s in sets), log=flag)
        for name, flag in zip(names, log, strict=True)
    )
    x.dress(ax.xaxis, int(np.clip(2.6 * style.inches_across(ax), 3, 6)))
    y.dress(ax.yaxis, 5)
    if first in grey and second in grey:
        cloud(ax, x(grey[first]), y(grey[second]), style.ACCEPTED, "VFSA, accepted")
        cloud(ax, x(black[first]), y(black[second]), style.VFSA, "VFSA, high PDF")
    if posterior:
        contours(ax, x(posterior[first]), y(posterior[second]))
    ax.plot(x(best[first]), y(best[second]), **MAP_MARK)
    return x, y
