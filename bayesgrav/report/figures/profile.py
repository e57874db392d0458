"""The fit along a profile."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.findings import Findings, Result
from ...problem.scales import stations_of
from ...problem.trend import trend_terms
from ..selection import vfsa_mean
from . import style
from .body import depth_range, section, settle_to_scale
from .map import maps
from .survey import band, readings


@style.drawn
def fit(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """The data with each method's model, the residuals and the section; on a map, ``maps``."""
    result = study.body(fit)
    if (survey := result.problem.survey).is_map:
        return maps(study, fit, width=width)
    depths, upper = depth_range(result), 2.0 if width == "double" else 1.6
    true = (6.4 if width == "double" else 2.8) * np.ptp(depths) / np.ptp(survey.x)
    heights = [upper, 0.85, float(np.clip(true, 1.2, 2.4))]
    figure, axes = style.panels(width, sum(heights) + 1.45, 3, sharex=True, height_ratios=heights)
    _curves(axes[0], axes[1], result)
    readings(axes[0], survey, survey.g)
    readings(axes[1], survey, result.best.residual)
    axes[0].set_ylabel("Gravity (mGal)")
    axes[1].set_ylabel("Residual (mGal)")
    section(axes[2], result, "x", depths)
    style.letter(axes, ["Fit", "Data less the MAP", "Section"])
    style.legend(figure, axes)
    figure.align_ylabels()
    settle_to_scale(figure, axes[2])
    return figure


def _curves(top: Axes, below: Axes, result: Result) -> None:
    problem, best, survey = result.problem, result.best, result.problem.survey
    x = np.union1d(np.linspace(survey.x[0], survey.x[-1], 400), survey.x)
    height = None if survey.height is None else np.interp(x, survey.x, survey.height)
    dense = replace(
        survey, x=x, g=np.zeros(len(x)), height=height, sigma=None, terrain_per_density=None
    )
    basis = trend_terms(dense, problem.trend)[1]
    trend = best.trend[: basis.shape[1]] @ basis.T
    if problem.background.terrain:
        trend += best.trend[-1] * np.interp(x, survey.x, problem.background.basis[:, -1])
    curve = trend + problem.anomaly(best.values, stations_of(dense))
    top.plot(x, curve, color=style.MAP, zorder=4, label="MAP")
    below.axhline(0, color=style.MAP, lw=0.8)
    if result.bayes is not None and "posterior_predictive" in result.bayes:
        draws = np.reshape(
            result.bayes["posterior_predictive"].dataset["g"].values, (-1, len(survey))
        )
        ends = np.quantile(draws, [0.025, 0.975], axis=0) - (survey.g - best.residual)
        low, high = (np.interp(x, survey.x, end) for end in ends)
        band(top, x, curve + low, curve + high, "95 % predictive band")
        band(below, x, low, high)
    if best.trend.size:
        top.plot(x, trend, ":", color=style.GUIDE, label="Regional trend")
    if mean := vfsa_mean(result):
        model = trend + problem.anomaly(problem.unnamed(mean), stations_of(dense))
        top.plot(x, model, "--", color=style.VFSA, lw=0.8, zorder=5, label="VFSA mean model")
