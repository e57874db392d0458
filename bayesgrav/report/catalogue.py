"""Which figures a study's report holds, and their captions."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from matplotlib.figure import Figure

from ..analysis.findings import Findings
from .ensemble_figures import correlations, cross_plots, histograms, marginals
from .history_figures import convergence, solver_history
from .map_figures import bodies_3d, maps
from .profile_figures import cross_section, fit
from .rivals_figure import rivals
from .selection import Unavailable
from .sensitivity_figure import sensitivity
from .trade_off_figure import trade_off, traded

type Drawing = Callable[..., Figure]

_PROFILE: dict[Drawing, str] = {
    fit: "The fit of {name}: the data and the models, the residuals, and the body in section.",
}
_MAP: dict[Drawing, str] = {
    maps: "The fit of {name}. Dots are stations, and the colour between them is interpolated.",
    cross_section: "The bodies of {name}, seen from the side.",
    bodies_3d: "The MAP's bodies under the stations.",
}
_ANY: dict[Drawing, str] = {
    rivals: "The rival fits, with the selected one in bold.",
    marginals: "Each parameter of {name} by each method. Densities are scaled to their peaks.",
    cross_plots: "The most correlated pairs of parameters of {name}.",
    trade_off: "The trade-off of {traded}: the data fix these parameters only in combination.",
    correlations: "Correlations between the parameters of {name}.",
    histograms: "VFSA's accepted models of {name}, and the Gaussians that pick the high-PDF ones.",
    convergence: "VFSA's runs on {name} as the temperature falls.",
    solver_history: "The iterations of the deterministic solver on {name}.",
    sensitivity: "What the data see of {name}, at the MAP. A position's sensitivity is the change "
    "over one depth. A mode with a small share is a combination that the data hardly fix.",
}


def figures_of(findings: Findings, width: str) -> Iterator[tuple[str, str, Figure]]:
    """Each figure that the study has the methods for, with its file's stem and its caption."""
    if findings.section is not None:
        from .section_figures import section_figures

        for stem, caption, draw in section_figures(findings):
            yield stem, caption, draw(findings, width=width)
    if not findings.fits:
        return
    names = {"name": findings.result().problem.name, "traded": ""}
    with suppress(Unavailable):
        names["traded"] = traded(findings)[0].problem.name
    for draw, caption in ((_MAP if findings.survey.is_map else _PROFILE) | _ANY).items():
        with suppress(Unavailable):
            stem = draw.__name__.replace("_", "-")
            yield stem, caption.format(**names), draw(findings, width=width)
