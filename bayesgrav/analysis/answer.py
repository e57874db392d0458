"""The answer, in plain sentences. None claims more than the draws do."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._numbers import significant
from .._types import Array
from ..problem.trend import TERRAIN
from .findings import Findings, Result, interval
from .pooled import Target
from .predictive import failed
from .ranking import ideal_rivals, is_open_minded, probabilities
from .rounding import percent, quote, to_uncertainty

USUAL_DENSITY = 2670.0
_SURE = 0.975  # one end of a 95 % interval
_MOSTLY = 0.8  # the probability of the rivals that have a top, from which the answer gives it
_MAY_CROP_OUT = 0.2
_WIDEST = {"strike": 90.0, "dip": 50.0, "long_axis": 60.0}  # of an interval that is worth quoting
_COMPASS = "north north-east east south-east south south-west west north-west"


def answer(findings: Findings, target: Target | None) -> list[str]:
    """What lies below, how sure that is, and what depth is measured from.

    All of it is about the ``target`` of the pooled posterior, if there is one.
    """
    summary, result = findings.summary, findings.result()
    codes = {warning["code"] for warning in summary["warnings"]}
    if (chance := summary["anomaly"]["probability"]) < 0.5:
        among = "the other geology" if summary["noise"]["model"] == "geology" else "the noise"
        return [
            f"No anomaly stands out of {among}, so these data show no buried body. The "
            f"probability of one is {percent(chance)}."
        ]
    ambiguous, open_minded = "ambiguous-shape" in codes, is_open_minded(findings.bodies)
    overall = list(_overall(findings, open_minded))
    verdict = [_verdict(findings, ambiguous), *_doubts(result, "poor-fit" in codes)]
    count = len(result.problem.parts)
    is_listed = open_minded and count > 1  # among the targets
    own = [s for i in range(0 if is_listed else count) for s in _body(findings, result, i, target)]
    own = [_sign(target.chance_of_excess, "")] if is_listed and target else own
    if ambiguous and overall and not is_listed:
        granted = "If that is right" if open_minded else f"If it is {noun_of(result)}"
        own[0] = f"{granted}, {own[0][0].lower()}{own[0][1:]}"
    attitude = list(_attitude(summary["overall"]))
    if open_minded:
        sentences = [*overall, *attitude, *verdict, *own]
    else:
        sentences = [*verdict, *overall, *own] if ambiguous else [*verdict, *own]
        sentences += attitude
    chance = summary["targets"][0]["probability"] if target else chance
    doubt = (
        f"This anomaly is a body with probability {percent(chance)}, and otherwise background. "
        "What follows holds if it is one."
    )
    return [
        *([doubt] if chance < _SURE else []),
        *sentences,
        *(_other_targets(summary) if is_listed or count == 1 else ()),
        *_other_geology(summary),
        *_next_steps(findings, open_minded, target),
        *_papers(findings, open_minded, target),
        *_assumptions(findings, open_minded),
        summary["datum"]["description"],
    ]


def noun_of(result: Result) -> str:
    """Such as "a sphere", "2 bodies, each a spheroid" or "a sheet and a sphere"."""
    nouns = [
        part.source.noun or part.source.name.replace("-", " ") for part in result.problem.parts
    ]
    if len(nouns) > 1 and result.problem.is_alike:
        return f"{len(nouns)} bodies, each a {nouns[0]}"
    return " and ".join(f"a {noun}" for noun in nouns)


def _overall(findings: Findings, open_minded: bool) -> Iterator[str]:
    """A centre and a top are different things, so each is given over the rivals that have it."""
    overall, unit = findings.summary["overall"], findings.summary["length_unit"]
    if len(findings.shares()) < 2 and not open_minded:
        return
    lead = "Whatever its shape" if open_minded else "Over all the rivals"
    chance = {name: entry["probability"] for name, entry in overall.items()}
    said = {name: quote(entry, unit) for name, entry in overall.items() if name not in _WIDEST}
    has_centre = chance.get("centroid_depth", 0) >= 0.1
    if has_centre:
        place = f", below x = {said['centroid_x']}" if chance.get("centroid_x", 0) > 0.5 else ""
        place += f", y = {said['centroid_y']}" if place and "centroid_y" in said else ""
        what = "the centre of mass" if place else "the middle of the anomalous rock"
        if chance["centroid_depth"] < 0.9:
            lead += f", if it has a bottom ({percent(chance['centroid_depth'])})"
        yield f"{lead}, {what} lies at depth {said['centroid_depth']}{place}."
    if chance.get("top_depth", 0) >= _MOSTLY:
        ground = findings.result().problem.parts[0].shift + 1e-9
        top = (
            "the ground" if overall["top_depth"]["high"] <= ground else f"depth {said['top_depth']}"
        )
        if chance.get("centroid_depth", 0) >= 0.5:
            yield f"Its top lies at {top}."
        elif not has_centre:
            yield f"{lead}, its top lies at {top}."
    if chance.get("mass", 0) >= _MOSTLY:
        yield f"Its mass is {quote(overall['mass'], 'kg')}."


def told_angles(overall: Mapping[str, Any]) -> dict[str, str]:
    """Those that the data tell, in words. A level bar has no strike, but it has a long axis."""
    said = {
        name: "{mean:.0f}° (95 %: {low:.0f} to {high:.0f})".format(**own)
        for name, widest in _WIDEST.items()
        if (own := overall.get(name, {})).get("probability", 0) >= 0.5
        and own["high"] - own["low"] < widest
    }
    return {k: text for k, text in said.items() if k != "long_axis" or "strike" not in said}


def _attitude(overall: Mapping[str, Any]) -> Iterator[str]:
    """The strike and the dip, as far as the data tell them."""
    if overall.get("dip", {}).get("probability", 0) < 0.5:
        return
    strike, dip, said = overall["strike"], overall["dip"], told_angles(overall)
    if "long_axis" in said:
        yield f"In plan, its long axis lies {said['long_axis']} clockwise from north (+y)."
    side = ""
    if strike["period"] == 360:
        side = f" to the {_COMPASS.split()[round(strike['mean'] / 45 + 2) % 8]}"
    if "dip" in said:
        either = "" if side or dip["high"] < 30 else ", to a side that the data do not tell"
        dips = f"dips at {said['dip']}{side}{either}"
    else:
        dips = f"dips{side}, at an angle that the data do not tell" if side else ""
    if "strike" in said:
        rest = f", and {dips}" if dips else "; the data do not tell its dip"
        yield f"It strikes {said['strike']} clockwise from north (+y){rest}."
    elif dips:
        yield f"It {dips}."
    else:
        yield "The data tell neither its strike nor its dip."


def _other_targets(summary: Mapping[str, Any]) -> Iterator[str]:
    unit = summary["length_unit"]
    for other in summary["targets"][1:]:
        if other["probability"] >= 0.5 * summary["targets"][0]["probability"]:
            axes = (axis for axis in "xy" if f"centroid_{axis}" in other)
            place = ", ".join(f"{k} = {quote(other[f'centroid_{k}'], unit)}" for k in axes)
            depth = other.get("centroid_depth") or other.get("top_depth")
            where = f" below {place}" * bool(place) + (
                f" at depth {quote(depth, unit)}" if depth else ""
            )
            chance = percent(other["probability"])
            yield f"A separate body (probability {chance}) lies{where}; --target picks it."


def _other_geology(summary: Mapping[str, Any]) -> Iterator[str]:
    if (found := summary["other_geology"]).get("probability", 0) > 0.5:
        yield (
            f"Other geology adds about {significant(found['mean'], 2)} mGal (RMS) to the readings, "
            "and the answer allows for it."
        )


def _verdict(findings: Findings, ambiguous: bool) -> str:
    result, fits = findings.result(), findings.summary["fits"]
    what, entry = noun_of(result), fits[result.problem.name]
    rivals = sum("probability" in fit for fit in fits.values())
    if rivals < 2:
        return f"The anomaly is {'best ' if len(findings.bodies) > 1 else ''}explained by {what}."
    odds = f"probability {percent(entry['probability'], entry['probability_error'])}"
    odds += f" among {rivals} tried"
    if ambiguous:
        counted = findings.settings["count"] == "auto" and len(findings.settings["body"]) == 1
        return (
            f"The {'count' if counted else 'shape'} is ambiguous: the data cannot tell the rivals "
            f"apart. The likeliest is {what} ({odds})."
        )
    return f"The anomaly is best explained by {what} ({odds})."


def _doubts(result: Result, poor: bool) -> Iterator[str]:
    if poor:
        yield "It fits poorly, even with the background, so it may be only an equivalent source."
    if result.bayes and not (result.bayes.attrs["converged"] or result.bayes.attrs.get("brief")):
        yield "Its chains have not converged, so its figures are rough."


def _draws(result: Result, target: Target | None) -> dict[str, Array]:
    """A lone body's draws that are of the target, and not of another anomaly."""
    draws = result.draws()
    if target and len(result.problem.parts) == 1:
        for rival, found in zip(target.rivals, target.found, strict=True):
            if rival.bodies.problem is result.problem and found.any():
                return {name: rows[found] for name, rows in draws.items()}
    return draws


def _entries(result: Result, target: Target | None = None) -> Mapping[str, Any]:
    if draws := _draws(result, target):
        return {name: interval(rows) for name, rows in draws.items()}
    return {name: {"value": value} for name, value in result.best.parameters.items()}


def _body(findings: Findings, result: Result, index: int, target: Target | None) -> Iterator[str]:
    problem, part = result.problem, result.problem.parts[index]
    entries, units = _entries(result, target), findings.summary["fits"][problem.name]["units"]

    def said(name: str) -> str:
        label = part.label(name)
        return quote(entries[label], units[label]) if label in entries else ""

    point = part.source.depth_to
    subject = f"The {point} of body {index + 1}" if len(problem.parts) > 1 else f"Its {point}"
    north = f", y = {said('y0')}" if said("y0") else ""
    height = f", which is elevation {said('elevation')}" if said("elevation") else ""
    across = said("centroid_x") or said("x0")
    below = f"and its {part.source.x0_above} below" if part.source.x0_above else "below"
    yield f"{subject} lies at depth {said('z')}{height}, {below} x = {across}{north}."

    quoted = [name for name in part.source.quoted(bool(problem.contrast)) if said(name)]
    sizes = ", ".join(f"{name.replace('_', ' ')} {said(name)}" for name in quoted)
    own = problem.one(_draws(result, target) or result.best.parameters, index)
    excess, sizes = float(np.mean(own[part.source.names[0]] > 0)), sizes and f", with {sizes}"
    if result.bayes is None:
        yield f"The best fit is a mass {'excess' if excess else 'deficit'}{sizes}."
    elif target and len(problem.parts) == 1:  # its sizes mean nothing if it has the other sign
        yield _sign(target.chance_of_excess, sizes * (abs(excess - target.chance_of_excess) < 0.5))
    else:
        yield _sign(excess, sizes)
    if remark := part.source.remark(own):
        yield remark


def _sign(excess: float, sizes: str) -> str:
    if not 1 - _SURE < excess < _SURE:
        return f"It is a mass {'excess' if excess > 0.5 else 'deficit'}{sizes}."
    return (
        "The data do not tell whether it is denser or lighter than its host: the probability "
        f"that it is denser is {percent(excess)}."
    )


def _next_steps(findings: Findings, open_minded: bool, target: Target | None) -> Iterator[str]:
    summary, unit = findings.summary, findings.summary["length_unit"]
    fill = sum(r.share for r in findings.shares() if r.problem.parts[0].source.crops_out)
    if len(findings.results) == len(findings.bodies):
        may_be_low = target is not None and target.chance_of_excess < _SURE
        is_poor = open_minded and bool(failed(summary["checks"])) and not findings.survey.is_map
        yield from _fill(findings, fill, may_be_low and is_poor)
    best = summary.get("drilling", {}).get("best")
    if best and fill < 0.5 and (open_minded or "holes" in summary or "y" in best):
        step = np.ptp(summary["drilling"]["x"]) / 20
        depth = f", at depth {quote(best, unit)}" if np.isfinite(best["mean"]) else ""
        axes = (f"{k} = {to_uncertainty(best[k], step)} {unit}" for k in "xy" if k in best)
        yield (
            f"A vertical hole at {', '.join(axes)} has the best chance of meeting it: "
            f"{percent(best['chance'])}{depth}."
        )


def _fill(findings: Findings, share: float, is_unexplained_low: bool) -> Iterator[str]:
    """The one rival of fill has a simple floor, so its defeat does not rule out a real basin."""
    advice = "For the floor of a basin or a valley, use --body basin with its --density-contrast."
    if share >= _MAY_CROP_OUT:
        chance = f" (probability {percent(share)})" if len(findings.bodies) > 1 else ""
        yield f"The anomaly may come from fill that reaches the ground{chance}. {advice}"
    elif is_unexplained_low:
        yield (
            "No rival fits well. If this is a low from fill over an uneven floor, these "
            f"depths are too great. {advice}"
        )


def _papers(findings: Findings, open_minded: bool, target: Target | None) -> Iterator[str]:
    summary, selected = findings.summary, findings.result()
    leader = selected
    if open_minded and (ideal := probabilities(ideal_rivals(findings.bodies))):
        leader = findings.results[max(ideal, key=lambda name: ideal[name]["probability"])]
    if leader is not selected:
        depth = _entries(leader, target)[leader.problem.label("z", 0)]
        place = (
            f", with its {leader.problem.body.depth_to} at {quote(depth, summary['length_unit'])}"
        )
        yield (
            f"The papers' ideal shapes alone would give {noun_of(leader)}"
            f"{place if len(leader.problem.parts) == 1 else ''}."
        )
    if (verdict := summary["nearest_q"]) and len(findings.bodies) > 1:
        agrees = "too" if verdict["shape"] == leader.problem.name else "instead"
        shape = verdict["shape"].replace("-", " ")
        yield f"With q free, q = {verdict['q']:.2f}: the nearest-q rule picks the {shape} {agrees}."
        if verdict["from"] == "vfsa" and summary["noise"]["model"] == "geology":
            yield "That rule and VFSA assume a residual anomaly, so other geology misleads them."


def _assumptions(findings: Findings, open_minded: bool) -> Iterator[str]:
    result = findings.result()
    warned = {warning["code"]: warning["message"] for warning in findings.summary["warnings"]}
    said = [warned[code] for code in ("ideal-shapes-only", "rivals-left-out") if code in warned]
    yield from said
    if findings.summary.get("nearest_q") and not (open_minded or said):
        remedy = "Add bayes to --method" if len(findings.bodies) > 4 else "Use --body auto"
        yield (
            "All this assumes one of three ideal shapes, which puts a wide body too deep. "
            f"{remedy} to allow for others."
        )
    if open_minded and not findings.survey.is_map:
        yield "A body to the side of the line looks deeper than it is."
    yield from implied_density(result, _entries(result))


def implied_density(result: Result, entries: Mapping[str, Any]) -> Iterator[str]:
    """What the term in height says of the rock, if it was asked for or is surely not 0."""
    change = entries.get(TERRAIN.name, {})
    is_sure = change.get("low", 0) * change.get("high", 0) > 0
    if change and (is_sure or result.problem.background.terrain != "auto"):
        used = result.problem.survey.reduction_density
        base = used or USUAL_DENSITY
        density = {key: value + base * (key != "sd") for key, value in change.items()}
        how = "where the reduction took" if used else "if the data were reduced with"
        yield f"The relief has a density of {quote(density, 'kg/m³')}, {how} {base:g}."
