"""Each figure of the report, as ``name(study, fit=None, *, width="double")``.

All return a Matplotlib figure that pyplot does not hold. ``fit`` names one of the study's fits,
by default the selected one, and ``width`` is ``single`` or ``double`` column.
"""

from .report.batch_figure import overview
from .report.body_figures import bodies_3d, cross_section
from .report.calibration_figure import calibration
from .report.ensemble_figures import correlations, cross_plots, histograms, marginals
from .report.history_figures import convergence, solver_history
from .report.map_figure import maps
from .report.profile_figure import fit
from .report.rivals_figure import rivals
from .report.section_figures import (
    section_bodies,
    section_constraints,
    section_fit,
    section_trade_off,
    section_uncertainty,
)
from .report.sensitivity_figure import sensitivity
from .report.style import save
from .report.survey_figure import survey
from .report.trade_off_figure import trade_off

__all__ = [
    "bodies_3d",
    "calibration",
    "convergence",
    "correlations",
    "cross_plots",
    "cross_section",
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
]
