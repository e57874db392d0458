"""What the data can see of each parameter."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis import sensitivity as analysis
from ...analysis.findings import Findings, Result
from ..selection import free_names, symbol
from . import style
from .matrix import matrix
from .quantity import log_axis
from .survey import distance_axis

_MOST = {"single": 12, "double": 30}  # parameters
_MODES = 12  # the weakest, whose eigenvectors are drawn


@style.drawn
def sensitivity(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """Sensitivity at the MAP, singular values, eigenvectors, and how far each prior narrowed."""
    result = study.body(fit)
    found = analysis.sensitivity(result.problem, result.best.parameters)
    found = found.sel(parameter=free_names(result.problem)[: _MOST.get(width)])
    symbols = [symbol(result.problem, name) for name in found["parameter"].values.tolist()]
    height = max(1.75 if width == "single" else 2.1, 0.7 + 0.118 * len(symbols))
    figure, axes = style.tiles(width, 3 + (result.bayes is not None), (1, 2), height)
    _curves(axes[0], result, found, symbols)
    modes, shares = found["mode"].values, found["share"].values
    axes[1].bar(modes, shares, 0.6, color=style.GUIDE)
    log_axis(axes[1].yaxis, max(shares.min() / 3, 1e-5), 110)
    axes[1].set(
        xticks=modes[:: -(-len(modes) // _MODES)], xlabel="Mode", ylabel="Share of the sum (%)"
    )
    form = "{:.2f}" if max(len(symbols), len(modes)) < 7 else ""
    weakest = found["eigenvectors"].values[:, -_MODES:]
    mesh = matrix(axes[2], weakest, symbols, list(map(str, modes[-_MODES:])), form)
    axes[2].tick_params("x", labelrotation=0)
    axes[2].set_xlabel("Mode")
    if not form:
        figure.colorbar(mesh, ax=axes[2], ticks=[-1, 0, 1], label="Component")
    if result.bayes is not None:
        _narrowing(axes[3], result, found["parameter"].values.tolist())
    style.letter(axes, ["Sensitivity", "Singular values", "Eigenvectors", "Narrowing of priors"])
    style.legend(figure, axes, 6 if width == "double" else 3)
    return figure


def _curves(ax: Axes, result: Result, found: xr.Dataset, symbols: list[str]) -> None:
    """Curves along a profile; their RMS on a map, or where they are too many to tell apart."""
    survey, curves = result.problem.survey, found["curves"].values
    if survey.is_map or len(symbols) > len(style.SERIES):
        _bars(ax, symbols, np.sqrt(np.mean(curves**2, axis=1)).tolist(), style.GUIDE)
        ax.set_xlabel("RMS of ∂g / ∂ ln p (mGal)")
        return
    for curve, name, colour, dashes in zip(
        curves, symbols, style.SERIES, style.DASHES, strict=False
    ):
        ax.plot(survey.x, curve, color=colour, ls=dashes, label=name)
    distance_axis(ax.xaxis, survey)
    ax.set_ylabel("∂g / ∂ ln p (mGal)")


def _narrowing(ax: Axes, result: Result, names: list[str]) -> None:
    problem = result.problem
    ratios = analysis.narrowing(problem, result.draws())
    own = (part.label(parameter.name) for part in problem.parts for parameter in part.parameters)
    stand_ins = dict(zip(own, problem.searched, strict=True))
    searched = [stand_ins[name] for name in names]  # the peak, where it replaces the amplitude
    values = [max(ratios[name], 1e-12) for name in searched]
    _bars(ax, [symbol(problem, name) for name in searched], values, style.BAND)
    ax.axvline(1, color=style.GUIDE, ls=":")
    log_axis(ax.xaxis, min(min(values) / 3, 0.1), 2)
    ax.set_xlabel("Posterior sd / prior sd")


def _bars(ax: Axes, labels: list[str], values: list[float], colour: str) -> None:
    ax.barh(range(len(labels)), values, 0.6, color=colour, tick_label=labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    style.few_ticks(ax.xaxis)
