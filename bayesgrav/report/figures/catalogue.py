"""Which figures a study's report holds, and their captions."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from matplotlib.figure import Figure

from ...analysis.findings import Findings
from ..selection import Unavailable
from .body import bodies_3d, cross_section, needs_own_section
from .ensemble import correlations, cross_plots, histograms, marginals
from .ground import ambiguity, drilling, where
from .history import convergence, solver_history
from .map import maps
from .profile import fit
from .rivals import rivals
from .sensitivity import sensitivity
from .trade_off import trade_off, traded

type Drawing = Callable[..., Figure]

_PROFILE: dict[Drawing, str] = {
    fit: "{parts} Any background is drawn apart if it exceeds the noise, and the points of the "
    "anomaly are then the data less its mean. The MAP and the section are of {name}.",
    cross_section: "A section through {name}, at true scale.",
    where: "Where the body lies, over all the rivals, each by its probability.",
    ambiguity: "What the data leave open: a wide or long body near the ground has much the same "
    "anomaly as a compact one deeper down.",
    drilling: "Where to drill, over all the rivals. Depth is below the ground at the hole.",
}
_MAP: dict[Drawing, str] = {
    maps: "{parts} Dots are stations, and the colour between them is interpolated. Over each panel "
    "is the half-width of its 95 % band in mGal. The bodies that are marked are of {name}.",
    where: "Where the body lies, over all the rivals: in plan, and in two sections at true scale.",
    drilling: "Where to drill, over all the rivals. Depth is below the ground at the hole.",
    cross_section: "The bodies of {name}, seen from the side.",
    bodies_3d: "The MAP's bodies under the stations.",
}
_ANY: dict[Drawing, str] = {
    rivals: "The rival fits, with the selected one in bold.",
    marginals: "Each parameter of {name} by each method. Densities are scaled to their peaks.",
    cross_plots: "The most correlated pairs of parameters of {name}.",
    trade_off: "The trade-off in {traded}, which the data fix only in combination.{fixed}",
    correlations: "Correlations between the parameters of {name}.",
    histograms: "VFSA's accepted models of {name}, and the Gaussians that pick the high-PDF ones.",
    convergence: "VFSA's runs on {name} as the temperature falls.",
    solver_history: "The iterations of the deterministic solver on {name}.",
    sensitivity: "What the data see of {name}, at the MAP. A position's sensitivity is the change "
    "over one depth. A mode with a small share is a combination that the data hardly fix.",
}


def figures_of(findings: Findings, width: str) -> Iterator[tuple[str, str, Figure]]:
    """Each figure that the study has the methods for, with its file's stem and its caption."""
    for stem, caption, draw in drawings_of(findings):
        with suppress(Unavailable):
            yield stem, caption, draw(findings, width=width)


def drawings_of(findings: Findings) -> Iterator[tuple[str, str, Drawing]]:
    """The same before they are drawn, when some may yet prove ``Unavailable``."""
    for source, _ in findings._fields:
        yield from source.figures(findings)
    if not findings.bodies:
        return
    names = {"name": findings.result().problem.name, "traded": "", "fixed": ""}
    source = "the pooled posterior" if len(findings.shares()) > 1 else "the posterior"
    names["parts"] = (
        f"The fit and what is left, from {source if findings.result().bayes else 'the MAP'}."
    )
    with suppress(Unavailable):
        result, pair, _ = traded(findings)
        names["traded"] = f"{result.problem.name} between {pair.first} and {pair.second}"
        if pair.kind == "exponent" and len(findings.bodies) > 1:
            names["fixed"] = f" Open marks are the fits with {pair.second} fixed (95 % bars)."
    wanted = (_MAP if findings.survey.is_map else _PROFILE) | _ANY
    if fit in wanted and not needs_own_section(findings.result()):
        del wanted[cross_section]
    for draw, caption in wanted.items():
        yield draw.__name__.replace("_", "-"), caption.format(**names), draw
