"""The answer at a glance: a line for each question, with one number and its interval."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._types import Array
from ..bodies.source import G_MGAL
from ..problem.parts import Part
from .answer import noun_of, told_angles
from .ensembles import Ensemble, datum_of, is_nearest_the_target
from .findings import Findings, interval
from .narrowing import narrowing_if_known, pooled, weights_of
from .ranking import is_open_minded
from .rounding import percent, quote, to_uncertainty

type Line = tuple[str, str]
type Summary = Mapping[str, Any]

PART_OF_THE_ANSWER = ("ambiguous-shape", "unresolved")
"""The codes of ordinary ambiguity, which asks nothing of the user."""

_SURE = 0.975
_NAMED, _MOST_NAMED = 0.1, 3  # the probability from which a shape is named, and how many are
_WORTH = 0.1  # the narrowing from which a remedy is named
_MAY_CROP_OUT = 0.2
_MOSTLY = 0.9  # the probability of the shapes that a figure is of, from which it needs no "if"
_OF_MASS = {"mass": ("kg", "", "compact"), "line_mass": ("kg/m", " along strike", "long")}
# Gravity far from a point, and from a line, gives these per unit of their amplitude.
_BY_AMPLITUDE = {"mGal·{L}²": ("mass", 2, 1 / G_MGAL), "mGal·{L}": ("line_mass", 1, 0.5 / G_MGAL)}


def to_act_on(summary: Summary) -> list[dict[str, str]]:
    """The warnings that ask something of the user."""
    return [w for w in summary["warnings"] if w["code"] not in PART_OF_THE_ANSWER]


def short_answer(findings: Findings, found: Sequence[Ensemble]) -> list[Line]:
    """Labelled lines: whether there is a body, where, how deep, how much, what shape, what next."""
    summary, chance = findings.summary, findings.summary.get("anomaly", {}).get("probability")
    if any(warning["code"] == "no-anomaly" for warning in summary["warnings"]):
        odds = "" if chance is None else f" (the probability of one is {percent(chance)})"
        return [("Body", f"None: no anomaly stands out of the background{odds}")]
    headlines = {
        name: headline(summary["fits"][name])
        for name, result in findings.results.items()
        if (headline := getattr(result.problem.body, "headline", None))
    }
    is_own = findings.selected in headlines
    lines = headlines.pop(findings.selected) if is_own else _of_bodies(findings, found)
    beside = ((name, dict(own).get("Depth") or own[0][1]) for name, own in headlines.items() if own)
    return [*lines, *((name.capitalize(), text) for name, text in beside)]


def _of_bodies(findings: Findings, found: Sequence[Ensemble]) -> list[Line]:
    summary = findings.summary
    found = [ensemble for ensemble in found if ensemble.share]
    marks = _landmarks(summary, found)
    depth = "centroid_depth" if "centroid_depth" in marks else "top_depth"
    lines = {
        "Body": _body(summary, found),
        "Where": _where(findings, marks),
        "Depth": _depth(findings, marks, depth),
        "Size": _size(findings, found, marks),
        "Shape": _shape(findings),
        "Next": _next(findings, found, marks, depth),
    }
    return [(label, text) for label, text in lines.items() if text]


def in_text(lines: Sequence[Line]) -> str:
    width = max((len(label) for label, _ in lines), default=0)
    return "\n".join(f"{label:{width}}  {text}" for label, text in lines)


def _spread(found: Sequence[Ensemble], draws: Array) -> dict[str, float]:
    """The interval over the draws that have a quantity; nothing unless most of them do."""
    weights, has = weights_of(found), np.isfinite(draws)
    return interval(draws[has], weights[has]) if weights[has].sum() >= weights.sum() / 2 else {}


def _landmarks(summary: Summary, found: Sequence[Ensemble]) -> dict[str, dict[str, float]]:
    """Those of the summary; or of the draws, for a lone MAP and for the oldest results."""
    if overall := summary.get("overall"):
        return {name: own for name, own in overall.items() if own.get("probability", 1) >= 0.5}
    names = {name for ensemble in found for name in ensemble.marks}
    each = {k: _spread(found, pooled(found, [e.marks.get(k) for e in found])) for k in names}
    return {name: spread for name, spread in each.items() if spread}


def _body(summary: Summary, found: Sequence[Ensemble]) -> str:
    signs, weights = pooled(found, [e.marks.get("excess") for e in found]), weights_of(found)
    excess = weights[signs > 0].sum() / (weights[np.isfinite(signs)].sum() + 1e-300)
    kind = f"a mass {'excess' if excess > 0.5 else 'deficit'}"
    if 1 - _SURE < excess < _SURE:
        kind = f"denser than its host ({percent(excess)}) or lighter"
    target, *others = summary.get("targets") or [summary.get("anomaly", {})]
    if (chance := target.get("probability")) is None:
        return kind.capitalize()
    verdict = "Yes" if chance >= _SURE else "Probably" if chance >= 0.75 else "Perhaps"
    text = f"{verdict} (probability {percent(chance)}): {kind}"
    if likely := [other for other in others if other["probability"] >= chance / 2]:
        count = "Another lies" if len(likely) == 1 else f"{len(likely)} others lie"
        places = [_near(other, summary["length_unit"]) for other in likely[:_MOST_NAMED]]
        near = f"near {'; '.join(places)}" if all(places) else "apart from it"
        text += f". {count} {near} (see --target)"
    return text


def _near(target: Summary, unit: str) -> str:
    own = {axis: target[k] for axis in "xy" if (k := f"centroid_{axis}") in target}
    place = ", ".join(f"{k} = {to_uncertainty(v['mean'], 10 * v['sd'])}" for k, v in own.items())
    return place and f"{place} {unit}"


def _where(findings: Findings, marks: Summary) -> str:
    """A body that has no centre, such as a fault, is placed by its own parameters."""
    entry, problem = findings.summary["fits"][findings.selected], findings.result().problem
    own = (entry.get("bayes") or entry.get("map") or entry["vfsa"])["parameters"]
    places = {
        axis: marks.get(f"centroid_{axis}") or own.get(problem.label(f"{axis}0", 0))
        for axis in "xy"[: 1 + findings.survey.is_map]
    }
    unit = findings.survey.length_unit
    said = [f"{k} = {_placed(v, unit, findings)}" for k, v in places.items() if v]
    return ", ".join(said)


def _placed(entry: Mapping[str, float], unit: str, findings: Findings) -> str:
    if "low" in entry and entry["sd"]:
        return quote(entry, unit)
    step = np.ptp(findings.survey.x) / 100
    return f"{to_uncertainty(entry.get('value', entry.get('mean', np.nan)), step)} {unit}"


def _depth(findings: Findings, marks: Summary, depth: str) -> str:
    if depth not in marks:
        return ""
    unit, point = findings.survey.length_unit, "top"
    if depth == "centroid_depth":
        point = "centre of mass" if "centroid_x" in marks else "middle of the anomalous rock"
    text = f"{quote(marks[depth], unit)} to the {point}"
    if findings.survey.height is not None:
        step = marks[depth]["sd"] or marks[depth]["mean"] / 100
        text += f", below height {to_uncertainty(datum_of(findings), step)} {unit}"
    return text


def _size(findings: Findings, found: Sequence[Ensemble], marks: Summary) -> str:
    """The mass in the form that most draws have; or else the likeliest fit's own measure."""
    if "mass" in marks:
        return f"{quote(marks['mass'], 'kg')} of anomalous mass"
    each = [_masses(ensemble) for ensemble in found]
    for name, (unit, per, form) in _OF_MASS.items():
        draws = pooled(found, [own.get(name) for own in each])
        if spread := _spread(found, draws):
            is_sure = weights_of(found) @ np.isfinite(draws) >= _MOSTLY
            given = "" if is_sure else f", if it is {form}"
            return f"{quote(spread, unit)} of anomalous mass{per}{given}"
    leader = max(found, key=lambda ensemble: ensemble.share)
    part, units = leader.problem.parts[0], findings.summary["fits"][leader.problem.name]["units"]
    sizes = [name for name in part.source.quoted(True) if leader.problem.contrast]
    for name in (*sizes, "peak", part.source.names[0]):
        if (label := part.label(name)) in leader.named and label in units:
            words = "peak anomaly" if name == "peak" else name.replace("_", " ")
            given = f", if it is {noun_of(leader.result)}" * (leader.share < _MOSTLY)
            return (
                f"{words.capitalize()} {quote(interval(leader.named[label]), units[label])}{given}"
            )
    return ""


def _masses(ensemble: Ensemble) -> dict[str, Array]:
    """Of the parts that are the target, if all have it in one form."""
    problem, total = ensemble.problem, dict[str, Array]()
    for index, part in enumerate(problem.parts):
        own = problem.one(ensemble.named, index)
        if not (mass := _mass(part, own)):
            return {}
        marks = {k: v for k, v in part.source.landmarks(own).items() if k == "centroid_x"}
        belongs = is_nearest_the_target(marks, ensemble.findings, len(ensemble))
        total[mass[0]] = total.get(mass[0], 0.0) + mass[1] * belongs
    lacks = np.isnan(ensemble.marks.get("excess", 0.0))
    return {k: np.where(lacks | (v == 0), np.nan, v) for k, v in total.items() if len(total) == 1}


def _mass(part: Part, own: Mapping[str, Array]) -> tuple[str, Array] | None:
    amplitude = part.source.parameters[0]
    if amplitude.unit in _BY_AMPLITUDE:
        name, power, factor = _BY_AMPLITUDE[amplitude.unit]
        return name, own[amplitude.name] * factor * part.site.metres**power
    return next(
        ((k, own[k]) for k in part.source.quoted(False) if k in _OF_MASS and k in own), None
    )


def _shape(findings: Findings) -> str:
    fits = findings.summary["fits"]
    odds = {name: fit["probability"] for name, fit in fits.items() if "probability" in fit}
    leader = noun_of(findings.result())
    if len(odds) < 2:
        text = f"{leader}, {'the best fit' if len(findings.bodies) > 1 else 'as assumed'}"
    else:
        likely = sorted(odds, key=lambda name: -odds[name])[:_MOST_NAMED]
        named = [name for name in likely if odds[name] >= _NAMED] or likely[:1]
        said = [f"{noun_of(findings.results[name])} ({percent(odds[name])})" for name in named]
        listed = " or ".join(filter(None, [", ".join(said[:-1]), said[-1]]))
        is_narrow = findings.summary.get("nearest_q") and not is_open_minded(findings.bodies)
        kind = "ideal shapes; --body auto allows for others" if is_narrow else "rivals"
        text = f"{listed}, among {len(odds)} {kind}"
    angles = told_angles(findings.summary.get("overall", {}))
    attitude = [f"{name.replace('_', ' ')} {said}" for name, said in angles.items()]
    return "; ".join([text[0].upper() + text[1:], *attitude])


def _next(findings: Findings, found: Sequence[Ensemble], marks: Summary, depth: str) -> str:
    if not findings.result().bayes:
        return "Add bayes to --method for intervals"
    if sum(e.share for e in found if e.problem.parts[0].source.crops_out) >= _MAY_CROP_OUT:
        return (
            "It may be fill that reaches the ground: use --body basin with its --density-contrast"
        )
    if not marks.get(depth, {}).get("sd"):
        return ""
    centre = {axis: marks[k]["mean"] for axis in "xy" if (k := f"centroid_{axis}") in marks}
    hole = findings.summary.get("drilling", {}).get("best") or centre
    gains = narrowing_if_known(found, depth, hole)
    remedies = dict(_remedies(findings, hole))
    best = sorted((k for k in gains if gains[k] >= _WORTH), key=lambda k: -gains[k])[:2]
    if not best:
        return "Only closer or more precise readings would narrow the depth"
    first, *others = ((remedies[name], f"{5 * round(20 * gains[name])} %") for name in best)
    text = f"{first[0][0].upper()}{first[0][1:]} would narrow the depth by about {first[1]}"
    return text + "".join(f"; {remedy}, by {gain}" for remedy, gain in others)


def _remedies(findings: Findings, hole: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    step, unit = np.ptp(findings.survey.x) / 20, findings.survey.length_unit
    place = ", ".join(f"{k} = {to_uncertainty(hole[k], step)}" for k in "xy" if k in hole)
    yield "hole", f"a hole through it at {place} {unit}"
    yield "contrast", "knowing its contrast"
    yield "shape", "knowing its shape"
    yield "Y", "knowing its length along strike"
    yield "regional", "knowing the regional level"
