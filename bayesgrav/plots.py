"""Each figure of the report, as ``name(study, fit=None, *, width="double")``.

All return a Matplotlib figure that pyplot does not hold. ``fit`` names one of the study's fits,
by default the selected one, and ``width`` is ``single`` or ``double`` column. In place of a study
they take the DataTree that ``sample`` or ``anneal`` returns, or any group of an opened result.nc.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from matplotlib.figure import Figure

from .basin import figures as basin
from .report.figures import body, ensemble, ground, history, profile
from .report.figures import map as map_figure
from .report.figures import rivals as rivals_figure
from .report.figures import sensitivity as sensitivity_figure
from .report.figures import trade_off as trade_off_figure
from .report.figures.batch import overview
from .report.figures.calibration import calibration
from .report.figures.style import save
from .report.figures.survey import survey
from .section import figures as section
from .study.from_trees import as_findings


def _public(draw: Callable[..., Figure]) -> Callable[..., Figure]:
    first, *others = inspect.signature(draw).parameters

    @wraps(draw)
    def from_study_or_tree(*arguments: Any, **options: Any) -> Figure:
        given, *rest = arguments or [options.pop(first, None)]
        findings, fit = as_findings(given)
        if fit and "fit" in others and not rest:
            options.setdefault("fit", fit)
        return draw(findings, *rest, **options)

    return from_study_or_tree


ambiguity = _public(ground.ambiguity)
basin_fit = _public(basin.basin_fit)
basin_floor = _public(basin.basin_floor)
basin_limits = _public(basin.basin_limits)
basin_section = _public(basin.basin_section)
bodies_3d = _public(body.bodies_3d)
convergence = _public(history.convergence)
correlations = _public(ensemble.correlations)
cross_plots = _public(ensemble.cross_plots)
cross_section = _public(body.cross_section)
drilling = _public(ground.drilling)
fit = _public(profile.fit)
histograms = _public(ensemble.histograms)
maps = _public(map_figure.maps)
marginals = _public(ensemble.marginals)
rivals = _public(rivals_figure.rivals)
section_bodies = _public(section.section_bodies)
section_constraints = _public(section.section_constraints)
section_fit = _public(section.section_fit)
section_trade_off = _public(section.section_trade_off)
section_uncertainty = _public(section.section_uncertainty)
sensitivity = _public(sensitivity_figure.sensitivity)
solver_history = _public(history.solver_history)
trade_off = _public(trade_off_figure.trade_off)
where = _public(ground.where)

__all__ = [
    "ambiguity",
    "basin_fit",
    "basin_floor",
    "basin_limits",
    "basin_section",
    "bodies_3d",
    "calibration",
    "convergence",
    "correlations",
    "cross_plots",
    "cross_section",
    "drilling",
    "fit",
    "histograms",
    "maps",
    "marginals",
    "overview",
    "rivals",
    "save",
    "section_bodies",
    "section_constraints",
    "section_fit",
    "section_trade_off",
    "section_uncertainty",
    "sensitivity",
    "solver_history",
    "survey",
    "trade_off",
    "where",
]
