"""The methods paragraph's sentences on the model: the data, the rivals and the background."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from .._numbers import significant
from ..analysis.counting import SADDLE
from ..analysis.findings import Findings
from ..analysis.ranking import is_open_minded, rivals_of
from ..bodies.source import MOST_CONTRAST
from ..problem.assumptions import ANY_BODY, DEEPEST, DEEPEST_TOP, GEOLOGY_POWER, STANDS_OUT
from ..problem.background import Background
from ..problem.mixture import Mixture
from ..problem.problem import Problem
from ..problem.scales import positions
from .wording import TRENDS, prior_backgrounds

_NOISES = {
    "known": "independent and Gaussian, with the stated errors as their standard deviations",
    "gaussian": "independent and Gaussian, with an inferred scatter",
    "proportional": "independent and Gaussian, with an inferred scatter growing with the anomaly",
    "student-t": "independent and Student-t, with an inferred scatter and weight of tails",
    "correlated": "Gaussian and correlated in space, with an inferred scatter and length",
}
_AVERAGED = re.compile(r"The ([\d,]+) stations were averaged")
_THINNED = re.compile(r"as if interpolated\. So [\d,]+ of the ([\d,]*\d)")


def listed(items: Iterable[str], last: str = "and") -> str:
    *others, final = items
    return f"{', '.join(others)} {last} {final}" if others else final


def model_sentences(findings: Findings) -> Iterator[str]:
    problem = findings.result().problem
    for found in filter(None, map(_THINNED.search, findings.survey.notes)):
        yield (
            f"These are an evenly spread subset of {found[1]} readings, whose spectrum showed "
            "them to be interpolated and so not independent."
        )
    for found in filter(None, map(_AVERAGED.search, findings.survey.notes)):
        yield (
            f"These are the means of {found[1]} readings over cells, which are smallest where the "
            "field changes fastest."
        )
    if any(np.isfinite(r.problem.parts[0].contrasts[0]) for r in findings.bodies.values()):
        yield f"A density contrast beyond {MOST_CONTRAST:g} kg/m³ had no prior weight."
    if removed := findings.settings.get("subtract_trend"):
        yield f"A {removed} trend was first fitted to all stations and subtracted."
    yield from _rivals(findings)
    if mixture := problem.background.mixture:
        yield from _mixture(problem.background, mixture)
    else:
        yield from _named_background(findings, problem)
    if problem.background.terrain == "auto":
        yield (
            "Other geology included an error in the density of the relief, as a term in "
            "proportion to its gravity."
        )
    elif problem.background.terrain:
        yield "The density of the relief was estimated too, as a term in proportion to its gravity."
    if problem.contrast:
        span = " to ".join(f"{value:g}" for value in dict.fromkeys(problem.contrast))
        yield f"The density contrast was taken as {span} kg/m³."
    if others := [f"{o.noun or o.name} ({len(o.constant)})" for o in problem.observations]:
        yield f"{listed(others)[0].upper()}{listed(others)[1:]} entered the likelihood too."
    if findings.settings.get("extend"):
        yield "Further terms were added to the model, and only the posterior includes them."
    yield "The parameters' priors, which are also the search ranges, are in the table of priors."
    yield findings.summary["datum"]["description"].split(", unless")[0].rstrip(".") + "."


def _rivals(findings: Findings) -> Iterator[str]:
    bodies, summary = findings.bodies, findings.summary
    rivals = rivals_of(bodies)
    is_weighed = sum("probability" in fit for fit in summary["fits"].values()) > 1
    if len(bodies) == 1:
        yield f"The model fitted was {findings.selected}."
    elif not is_weighed:
        yield f"The models fitted were {listed(bodies)}."
    else:
        odds = "equal prior probabilities"
        if len({len(result.problem.parts) for result in rivals.values()}) > 1:
            odds = "prior probabilities in proportion to 1/n! for n bodies"
        yield (
            f"The rival models were {listed(rivals)}, with {odds} and a common prior on the "
            "anomaly's peak."
        )
        if others := [name for name in bodies if name not in rivals]:
            yield f"Beside them, {listed(others)} was fitted but given no probability."
    if findings.settings.get("count") == "auto" and is_weighed:
        yield (
            "Bodies were added or removed for as long as the posterior probability rose and, among "
            f"other geology, each one's anomaly exceeded {STANDS_OUT:g} times its RMS."
        )
        if findings.survey.is_map and is_open_minded(bodies):
            yield (
                "Only separate bodies were counted: between any two, their anomalies scaled to one "
                f"height fell below {100 * SADDLE:g} % of the lesser peak."
            )
    elif findings.settings.get("count") == "auto" and not findings.result().bayes:
        yield "The number of bodies was chosen by Laplace's approximation to the evidence."
    if "anomaly" in summary:
        yield f"A model with no body had a prior probability of {1 - ANY_BODY:g}."


def _mixture(background: Background, mixture: Mixture) -> Iterator[str]:
    priors, ratios = prior_backgrounds(background), mixture.ratios[mixture.ratios > 0]
    plain = {trend: chance for (trend, noise), chance in priors.items() if noise != "geology"}
    (trend,) = (trend for trend, noise in priors if noise == "geology")
    geology = "other geology" + (f" with {TRENDS[trend]}" if trend != "none" else "")
    if plain:
        kinds = (f"{TRENDS[name]} ({chance:.3g})" for name, chance in plain.items())
        yield (
            f"The background was inferred with the body. It was either {geology} (prior "
            f"probability {priors[trend, 'geology']:.3g}) or, without other geology, "
            f"{listed(kinds, 'or')}."
        )
    else:
        yield f"The background was {geology}, inferred with the body."
    modes = len(mixture.noise.modes.values)
    is_reduced = modes < len(np.unique(positions(background.survey), axis=0))
    yield (
        "Other geology was a Gaussian random field with a variogram in proportion to distance to "
        f"the power {GEOLOGY_POWER:g}{f', in {modes} modes' * is_reduced}. Its RMS about its best "
        "plane was one of "
        f"{len(ratios)} equally likely multiples of the noise, in geometric steps from "
        f"{ratios[0]:g} to {ratios[-1]:.0f}."
    )
    scale = f"of {mixture.sigma.low:g} mGal" if mixture.sigma.is_fixed else "that was inferred"
    if np.ptp(mixture.noise.weight):
        scale += ", and that varied between stations with their stated errors"
    yield f"The noise was white and Gaussian, with a standard deviation {scale}."
    yield (
        f"Each reading had a prior probability of {mixture.noise.outlier_rate:.2g} of being an "
        "outlier, uniform over twice the span of the data; only those that their neighbours "
        "predict worst were weighed as such."
    )
    yield (
        "By default, the prior of a body's peak centred on the relief of the data, and that of its "
        f"depth and height faded beyond {100 * DEEPEST:.0f} % of the survey's length, or "
        f"{100 * DEEPEST_TOP:.0f} % for the depth of a top."
    )


def _named_background(findings: Findings, problem: Problem) -> Iterator[str]:
    if problem.trend == "none":
        yield "No regional trend was estimated."
    else:
        yield f"A {problem.trend} regional trend was estimated jointly with the body."
    stated = problem.survey.sigma is not None and problem.noise != "known"
    added = ", in addition to the stated errors" if stated else ""
    yield f"Errors were taken as {_NOISES.get(problem.noise, problem.noise)}{added}."
    if problem.noise == "correlated" and problem.survey.is_map and findings.result().bayes:
        yield "That length was held at its best fit during sampling."
    if chosen := [key for key in ("trend", "noise") if findings.settings.get(key) == "auto"]:
        names = ["trend" if key == "trend" else "noise model" for key in chosen]
        verb = "were" if chosen[1:] else "was"
        yield f"The {listed(names)} {verb} not given, but chosen before the final fit."
    if any(result.others for result in findings.bodies.values()):
        yield "Fits under other trends or noise models had a share in the overall answer."
    if (scale := problem.background.error_scale) != 1:
        yield f"The stated errors were multiplied by {significant(scale, 2)}."
