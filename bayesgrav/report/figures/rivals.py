"""The rival fits side by side."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analysis.findings import Findings
from ..selection import Unavailable
from ..wording import misfit_name
from . import style
from .clouds import MAP_MARK

type Entries = list[dict[str, Any]]


@style.drawn
def rivals(study: Findings, fit: str | None = None, *, width: str = "double") -> Figure:
    """Each fit's probability (or misfit), PSIS-LOO and depth; ``fit`` is the one set in bold."""
    chosen, names = study.body(fit).problem.name, list(study.bodies)
    if len(names) < 2:
        raise Unavailable("This figure needs rival fits. Invert again with several in --body.")
    entries = [study.summary["fits"][name] for name in names]
    parts = [_probability if any("probability" in e for e in entries) else _misfit]
    parts += [_loo] * any(e.get("bayes", {}).get("loo") for e in entries)
    parts += [_depth] * all(len(result.problem.parts) == 1 for result in study.bodies.values())
    figure, axes = style.tiles(width, len(parts), (1, 3), 0.7 + 0.2 * len(names))
    labels = [style.safe(name.replace("-", " "), 22) for name in names]
    for ax, part in zip(axes, parts, strict=True):
        part(ax, study, entries)
        named = ax is axes[0] or width == "single"
        ax.set_yticks(range(len(names)), labels if named else [""] * len(names))
        ax.get_yticklabels()[names.index(chosen)].set_fontweight("bold")
        ax.set_ylim(len(names) - 0.4, -0.6)
        style.few_ticks(ax.xaxis)
    style.letter(axes)
    style.legend(figure, axes)
    return figure


def _probability(ax: Axes, study: Findings, entries: Entries) -> None:
    for row, entry in enumerate(entries):
        p, error = (100 * (entry.get(k) or 0) for k in ("probability", "probability_error"))
        text = "> 99" if p > 99 else "< 1" if p < 1 else f"{p:.0f}"
        ax.barh(row, p, 0.6, color=style.BAND)
        ax.hlines(row, p - error, p + error, color=style.DATA, lw=0.8)
        place = {"x": p - error - 2, "ha": "right"} if p > 70 else {"x": p + error + 2}
        text = text if "probability" in entry else "not ranked"
        ax.text(y=row, s=text, va="center", size=style.SMALL, **place)
    ax.set(xlim=(0, 100), xlabel="Probability (%)")


def _misfit(ax: Axes, study: Findings, entries: Entries) -> None:
    misfits = [result.best.misfit_percent for result in study.bodies.values()]
    ax.barh(range(len(misfits)), misfits, 0.6, color=style.MAP)
    ax.set_xlabel(f"{misfit_name(study.summary).capitalize()} of the MAP (%)")


def _loo(ax: Axes, study: Findings, entries: Entries) -> None:
    for row, entry in enumerate(entries):
        if loo := entry.get("bayes", {}).get("loo"):
            elpd, error = np.array([loo["elpd"], loo["se"]], float)
            ax.errorbar(elpd, row, xerr=error, fmt="o", color=style.POSTERIOR)
    ax.set_xlabel("PSIS-LOO elpd ± se")


def _depth(ax: Axes, study: Findings, entries: Entries) -> None:
    for row, result in enumerate(study.bodies.values()):
        name = result.problem.label("z", 0)
        if draws := result.draws():
            ends = np.quantile(draws[name], [0.025, 0.975])
            ax.plot(ends, [row] * 2, color=style.POSTERIOR, lw=2, label="Posterior, 95 %")
        ax.plot(result.best.parameters[name], row, **MAP_MARK)
    ax.set_xlabel(f"Depth $z$, to centre or top ({study.survey.length_unit})")
