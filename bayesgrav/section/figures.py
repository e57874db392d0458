"""The figures of a density section."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._errors import InputError
from .._runtime import small_matrices
from ..analysis.findings import Findings, Result
from ..report.figures import style
from ..report.figures.survey import band, readings
from .cells import section_result
from .density import Constraints, sampled_problem, section_of
from .panels import (
    CONTRAST,
    cells,
    colour_bar,
    contrast,
    finish,
    hatch,
    panel_height,
    vertical,
)
from .solver import invert_section, trade_off


def section_figures(findings: Findings) -> list[tuple[str, str, Callable[..., Figure]]]:
    """The file stem, caption and function of each figure that the study has the results for."""
    section = section_result(findings)
    figures: list[tuple[bool, str, Callable[..., Figure]]] = [
        (True, "The density section, under the data, its anomaly and the residuals.", section_fit),
        (
            section.bayes is not None,
            "The section's posterior. A cell is anomalous when it lies over halfway to a bound. "
            "Where it is hatched, the posterior is only the prior.",
            section_uncertainty,
        ),
        (
            bool(findings.fits),
            "The selected body over the section of the same data.",
            section_bodies,
        ),
        (
            len(section.best.history) > 1,
            "The same data under each mix of constraints. Trust what the panels share.",
            section_constraints,
        ),
        (
            bool(section.best.weighting.any()),
            "The trade-off curve of the last iteration, whose corner gives ε, and the fall of χ².",
            section_trade_off,
        ),
    ]
    return [
        (f.__name__.replace("_", "-"), caption, f) for applies, caption, f in figures if applies
    ]


@style.drawn
def section_fit(findings: Findings, *, width: str = "double") -> Figure:
    """The data and the section's anomaly, the residuals, and the section."""
    section = section_result(findings)
    best, problem, survey = section.best, section.problem, section.problem.survey
    heights = [1.6, 0.7, panel_height(problem.mesh, width)]
    figure, axes = style.panels(width, sum(heights) + 1.3, 3, sharex=True, height_ratios=heights)
    if section.bayes is not None and "posterior_predictive" in section.bayes:
        draws = np.asarray(section.bayes["posterior_predictive/g"]).reshape(-1, len(survey))
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        band(axes[0], survey.x, low, high, "95 % predictive band")
    axes[0].plot(survey.x, best.predicted, color=style.MAP, zorder=4, label="Section")
    if best.trend.size:
        regional = best.predicted - best.anomaly
        axes[0].plot(survey.x, regional, ":", color=style.GUIDE, label="Regional trend")
    readings(axes[0], survey, survey.g)
    readings(axes[1], survey, best.residual)
    axes[1].axhline(0, color=style.MAP, lw=0.8)
    axes[0].set_ylabel("Gravity (mGal)")
    axes[1].set_ylabel("Residual (mGal)")
    colour_bar(contrast(axes[2], problem, best.density), axes[2:], CONTRAST, problem.bounds)
    style.letter(
        axes, ["Fit", f"χ² = {best.chi2:.0f}, target {problem.chi2_target:.0f}", "Section"]
    )
    style.legend(figure, axes)
    return finish(figure, axes, survey)


@style.drawn
def section_uncertainty(findings: Findings, *, width: str = "double") -> Figure:
    """The posterior mean, its sd, and the probability that each cell is anomalous."""
    section = section_result(findings)
    if section.bayes is None:
        raise InputError("This section has no posterior. Add bayes to --method.")
    problem, mesh, survey = (
        section.problem,
        section_of(sampled_problem(section.problem)).mesh,
        section.problem.survey,
    )
    found = {name: array.values for name, array in section.bayes["cells"].data_vars.items()}
    figure, axes = style.panels(width, 3 * panel_height(mesh, width) + 1.3, 3, sharex=True)
    colour_bar(contrast(axes[0], problem, found["mean"], mesh), axes[:1], "kg/m³", problem.bounds)
    look: dict[str, Any] = {"cmap": style.SEQUENTIAL, "vmin": 0}
    colour_bar(cells(axes[1], survey, mesh, found["sd"], **look), axes[1:2], "kg/m³")
    colour_bar(cells(axes[2], survey, mesh, found["probability"], vmax=1, **look), axes[2:], "")
    for ax, colour in zip(axes, [style.GUIDE, "white", "white"], strict=True):
        hatch(ax, survey, mesh, found["prior_only"], colour)
    style.letter(axes, ["Mean contrast", "Standard deviation", "Probability of an anomaly"])
    if found["prior_only"].any():
        axes[0].containers[-1].set_label("The posterior only repeats the prior")
        style.legend(figure, axes)
    return finish(figure, axes, survey)


@style.drawn
def section_constraints(findings: Findings, *, width: str = "double") -> Figure:
    """The data inverted again with minimum distance alone, and with each further constraint."""
    best, off = section_result(findings).best, (0.0, 0.0)
    problem, own, usual = best.problem, best.constraints, Constraints().smoothness
    plain = replace(own, flatness=off, smoothness=off, compactness=False)
    flat, smooth = (xi if any(xi) else usual for xi in (own.flatness, own.smoothness))
    mixes = {
        "Minimum distance alone": plain,
        "With flatness": replace(plain, flatness=flat),
        "With smoothness": replace(plain, smoothness=smooth),
        "With compactness": replace(plain, compactness=True),
        "Smooth and compact": replace(plain, smoothness=smooth, compactness=True),
    }
    with small_matrices():
        fits = [best if mix == own else invert_section(problem, mix) for mix in mixes.values()]
    height = min(panel_height(problem.mesh, width), 1.2) + 0.25
    figure, axes = style.panels(width, 0.4 + len(fits) * height, len(fits), sharex=True)
    images = [contrast(ax, problem, fit.density) for ax, fit in zip(axes, fits, strict=True)]
    colour_bar(images[0], axes, CONTRAST, problem.bounds)
    style.letter(axes, (f"{k}, χ² = {fit.chi2:.0f}" for k, fit in zip(mixes, fits, strict=True)))
    return finish(figure, axes, problem.survey)


@style.drawn
def section_trade_off(findings: Findings, *, width: str = "double") -> Figure:
    """The compactness term against ε, and χ² by iteration."""
    best = section_result(findings).best
    if not best.weighting.any():
        raise InputError("This section used no compactness. Set section.compactness to true.")
    curve, given = trade_off(best.weighting), best.constraints.epsilon
    figure, axes = style.tiles(width, 2, (1, 2), 1.9)
    axes[0].loglog(curve.epsilon, curve.objective, color=style.DATA)
    corner = curve.corner, curve.objective[curve.epsilon == curve.corner]
    axes[0].plot(*corner, "o", ms=5, color=style.MAP, label=f"Corner, ε = {curve.corner:.2g}")
    if given:
        axes[0].axvline(given, color=style.MAP, ls=":", label=f"Given, ε = {given:.2g}")
    axes[0].set(xlabel="ε ((g/cm³)²)", ylabel="Σ ρ² / (ρ² + ε)")
    axes[1].semilogy(best.history[:, 0], "o-", color=style.DATA)
    axes[1].axhline(best.problem.chi2_target, color=style.GUIDE, ls="--", label="Target, N + √(2N)")
    axes[1].set(xlabel="Iteration", ylabel="χ²")
    axes[1].locator_params("x", integer=True)
    style.letter(axes, ["Trade-off curve", "Misfit"])
    style.legend(figure, axes)
    return figure


@style.drawn
def section_bodies(findings: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """A body's MAP and posterior draws over the section; by default, the selected body's."""
    section = section_result(findings)
    problem, result = section.problem, findings.result(fit)
    figure, axes = style.panels(width, panel_height(problem.mesh, width) + 1.0)
    image = contrast(axes[0], problem, section.best.density)
    image.set_alpha(0.6)
    colour_bar(image, axes, CONTRAST, problem.bounds)
    if draws := result.draws():
        some = style.thinned(len(next(iter(draws.values()))), 60)
        models = [{name: values[i] for name, values in draws.items()} for i in some]
        _outline(axes[0], result, models, color=style.POSTERIOR, lw=0.5, ms=1.8, alpha=0.6)
        axes[0].plot([], [], ".-", color=style.POSTERIOR, label="Posterior draws")
    name = f"MAP of {result.problem.name}"
    _outline(axes[0], result, [result.best.parameters], color=style.DATA, lw=1.3, ms=4, label=name)
    style.legend(figure, axes)
    return finish(figure, axes, problem.survey)


def _outline(ax: Axes, result: Result, models: list[dict[str, Any]], **look: Any) -> None:
    problem, shapes = result.problem, []
    for model in models:
        for i, part in enumerate(problem.parts):
            x, depth = part.source.trace(
                part.from_ground(problem.one(model, i)), 10 * np.ptp(ax.get_ylim()), part.site
            )
            y = vertical(problem.survey, part.site.datum - depth)
            shapes.append(np.array([np.r_[x, np.nan], np.r_[y, np.nan]]))
    ax.plot(*np.hstack(shapes), "o" if shapes[0].shape[1] == 2 else "-", mew=0, **look)
