"""VFSA's ensembles beside the posterior."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from ..._types import Array
from ...analysis.findings import Findings, Result
from ..selection import Unavailable, accepted, correlation_frames, require, shown, symbol
from . import style
from .clouds import plane
from .matrix import matrix
from .quantity import Quantity

type Names = Sequence[str] | None


@style.drawn
def marginals(
    study: Findings, fit: str | None = None, *, width: str = "double", parameters: Names = None
) -> Figure:
    """Each parameter's posterior and VFSA's high-PDF models, scaled to their peaks, and the MAP."""
    require(result := study.body(fit), "vfsa", "bayes")
    names = shown(result, parameters, 20 if width == "double" else 12)
    figure, axes = style.tiles(width, len(names), (2, 4), 1.4)
    vfsa, posterior, best = result.draws("vfsa"), result.draws(), result.best.parameters
    for ax, name in zip(axes, names, strict=True):
        samples = (s[name] for s in (vfsa, posterior, best) if name in s)
        scale = Quantity.of(result.problem, name, *samples)
        if name in posterior:
            x, density = _density(scale, posterior[name])
            ax.fill_between(x, density, fc=style.PALE, ec=style.POSTERIOR, lw=1, label="Posterior")
        if name in vfsa:
            x, density = _density(scale, vfsa[name])
            ax.plot(x, density, color=style.VFSA, lw=0.8, label="VFSA, high PDF")
        ax.axvline(float(scale(best[name])), color=style.MAP, ls="--", label="MAP")
        scale.dress(ax.xaxis, 3)
        _unnumbered(ax, "Relative density", 1.05)
    style.letter(axes)
    style.legend(figure, axes, 3)
    return figure


def _density(scale: Quantity, draws: Array) -> tuple[Array, Array]:
    """A kernel density on the axis's own scale, with a peak of 1 and closed ends.

    It has Scott's bandwidth, and is reflected at the ends of the draws, as ArviZ's is.
    """
    values = scale(draws[style.thinned(len(draws), 8000)])
    values = values[(values >= scale.limits[0]) & (values <= scale.limits[1])]
    if len(np.unique(values)) < 3:
        return np.repeat(np.median(scale(draws)), 2), np.array([0.0, 1.0])
    values = np.log(values) if scale.log else values
    scores = (values - values.mean()) / values.std()
    counts, edges = np.histogram(scores, 512)
    bandwidth = 1.06 * len(scores) ** -0.2 / (edges[1] - edges[0])
    density = gaussian_filter1d(counts.astype(float), bandwidth, mode="reflect")
    x = (edges[1:] + edges[:-1]) / 2
    x = np.r_[x[0], x, x[-1]] * values.std() + values.mean()
    return np.exp(x) if scale.log else x, np.r_[0, density / density.max(), 0]


def _unnumbered(ax: Axes, label: str, top: float) -> None:
    first = ax.get_subplotspec().is_first_col()  # type: ignore[union-attr]
    ax.set(yticks=[], ylim=(0, top), ylabel=label if first else "")


@style.drawn
def histograms(
    study: Findings, fit: str | None = None, *, width: str = "double", parameters: Names = None
) -> Figure:
    """VFSA's accepted models, the Gaussian fitted to them, and the high-PDF ones among them."""
    require(result := study.body(fit), "vfsa")
    grey, black = accepted(result), result.draws("vfsa")
    names = [n for n in shown(result, parameters, 20 if width == "double" else 12) if n in grey]
    if not names:
        raise Unavailable("VFSA searches only the bodies' parameters. Choose among those.")
    figure, axes = style.tiles(width, len(names), (2, 4), 1.4)
    for ax, name in zip(axes, names, strict=True):
        ends = grey[name].mean() + grey[name].std() * np.array([-3, 3])
        ends = ends.clip(grey[name].min(), grey[name].max())
        scale = Quantity.of(result.problem, name, ends, log=False)
        values, edges = scale(grey[name]), np.linspace(*scale.limits, 41)
        counts, inner = (np.histogram(v, edges)[0] for v in (values, scale(black[name])))
        ax.stairs(counts, edges, fill=True, color=style.ACCEPTED, label="Accepted")
        ax.stairs(inner, edges, fill=True, color=style.VFSA, label="High PDF")
        x, sd = np.linspace(*scale.limits, 200), max(values.std(), np.ptp(edges) / 200)
        peak = len(values) * (edges[1] - edges[0]) / (sd * np.sqrt(2 * np.pi))
        bell = peak * np.exp(-0.5 * ((x - values.mean()) / sd) ** 2)
        ax.plot(x, bell, color=style.SERIES[1], label="Fitted Gaussian")
        scale.dress(ax.xaxis, 3)
        _unnumbered(ax, "Relative count", 1.05 * max(peak, counts.max()))
    style.letter(axes)
    style.legend(figure, axes, 3)
    return figure


def _paired(result: Result, parameters: Names, most: int) -> list[str]:
    require(result, "vfsa", "bayes")
    names = shown(result, parameters, most)
    if not parameters:
        names = [n for n in names if n != result.problem.label(result.problem.body.size or "", 0)]
    if len(names) < 2:
        raise Unavailable("This figure needs two parameters that vary. Free or choose another.")
    return names


@style.drawn
def cross_plots(
    study: Findings, fit: str | None = None, *, width: str = "double", parameters: Names = None
) -> Figure:
    """VFSA's clouds and the posterior's contours, for the six most correlated pairs at most."""
    result = study.body(fit)
    names = _paired(result, parameters, 200)
    strength = list(correlation_frames(result, names).values())[-1].abs().fillna(0).stack()
    pairs = list(combinations(names, 2))
    kept = sorted(pairs, key=lambda pair: -strength[pair])[:6]
    figure, axes = style.tiles(width, len(kept), (2, 3), 2.0 if width == "double" else 1.6)
    for ax, pair in zip(axes, (pair for pair in pairs if pair in kept), strict=True):
        depth_last = sorted(pair, key=lambda name: result.problem.parameters[name].name == "z")
        plane(ax, result, depth_last, close=True)
    style.letter(axes)
    style.legend(figure, axes)
    return figure


@style.drawn
def correlations(
    study: Findings, fit: str | None = None, *, width: str = "double", parameters: Names = None
) -> Figure:
    """The correlation matrices of VFSA's high-PDF models and of the posterior."""
    result = study.body(fit)
    names = _paired(result, parameters, 20 if width == "double" else 16)
    frames = correlation_frames(result, names)
    side = min(1.2 + 0.3 * len(names), 3.3 if width == "double" else 2.7)
    figure, axes = style.tiles(width, len(frames), (1, 2), side - 0.2)
    symbols = [symbol(result.problem, name) for name in names]
    fits = len(names) <= (8 if width == "double" else 6)
    for ax, frame in zip(axes, frames.values(), strict=True):
        mesh = matrix(ax, frame.to_numpy(), symbols, symbols, "{:.2f}" if fits else "")
    figure.colorbar(mesh, ax=axes, label="Correlation", ticks=[-1, -0.5, 0, 0.5, 1], aspect=25)
    style.letter(axes, frames)
    return figure
