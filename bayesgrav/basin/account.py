"""A basin's part of summary.json: its numbers and its answer."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._numbers import significant
from ..analysis.findings import Result, interval
from ..analysis.rounding import quote, to_uncertainty
from ..problem.observations import Met
from ..problem.trend import trend_terms, without_trend
from .checks import assumes_no_cover, is_silent, open_ends
from .few_nodes import DEPTHS, few_nodes
from .fill import DENSITY, fill_of
from .floors import Floors
from .laws import DensityLaw
from .prior import strike

DATUM = "The floor's depth is measured from the ground above it."

_MATTERS = 0.1  # the narrowing under which the contrast and the regional limit nothing
_ALIGNED = 0.7  # the mean cosine of twice the angle between the draws' grain and their mean


def complete_entry(result: Result, entry: dict[str, Any]) -> None:
    floors, unit = Floors.of(result), result.problem.survey.length_unit
    entry["density_law"] = floors.fill.columns.law.in_words(unit)
    entry["assumes_no_cover"] = assumes_no_cover(result.problem)
    entry["deepest"] = floors.place_of_most(floors.mean)[1]
    entry["map"]["floor"] = floors.gridded(depth=floors.best)
    if result.vfsa:
        entry["vfsa"]["floor"] = _annealed_floor(result, entry["vfsa"]["parameters"])
    if result.bayes:
        (low, high), narrowing, limits = floors.band(), floors.narrowing_by_hole(), floors.limits()
        node, place = floors.place_of_most(narrowing)
        leader = "contrast" if limits.contrast > limits.regional else "regional"
        is_limited = max(limits.contrast, limits.regional) >= _MATTERS
        entry["bayes"] |= {
            "floor": floors.gridded(mean=floors.mean, low=low, high=high),
            "limited_by": leader if is_limited else "data",
            "narrowing_if_known": limits._asdict(),
            "next_hole": place | {"narrowing": narrowing[node]} | interval(floors.depths[:, node]),
        }
    if result.bayes and floors.fill.is_map:
        grain = np.asarray(result.bayes["posterior/grain"]).reshape(-1, 2)
        mean = np.mean(grain / np.linalg.norm(grain, axis=1, keepdims=True), axis=0)
        entry["bayes"]["grain"] = {"strike": strike(mean), "alignment": np.linalg.norm(mean)}


def _annealed_floor(result: Result, found: dict[str, dict[str, float]]) -> dict[str, Any]:
    """The nodes' depths leave the list of parameters, to make a floor."""
    nodes = [found.pop(depth.name, {"mean": 0.0, "sd": 0.0}) for depth in DEPTHS]
    spread = {key: [node[key] for node in nodes] for key in ("mean", "sd")}
    return {"x": few_nodes(result.best)[0], **spread}


def _place(place: Mapping[str, float], floor: Mapping[str, Any], unit: str) -> str:
    axes = (axis for axis in "xy" if axis in place)
    return ", ".join(
        f"{k} = {to_uncertainty(place[k], np.ptp(floor[k]) / 20)} {unit}" for k in axes
    )


def _said(entry: Mapping[str, Any], name: str) -> str:
    return quote(entry.get("bayes", entry["map"])["parameters"][name], entry["units"][name])


def _has_cover(entry: Mapping[str, Any]) -> bool:
    """Whether even the thinnest fill is a good part of the deepest."""
    found = entry.get("bayes", entry["map"])["parameters"]
    least, most = (found.get(name, {"value": 0.0}) for name in ("min_depth", "max_depth"))
    return least.get("low", least.get("value")) > 0.1 * most.get("mean", most.get("value"))


def headline(entry: Mapping[str, Any]) -> list[tuple[str, str]]:
    unit, bayes, floor = entry["units"]["max_depth"], entry.get("bayes"), entry["map"]["floor"]
    deepest = entry.get("deepest") or {"x": floor["x"][np.argmax(floor["depth"])]}
    body = "A basin"
    if entry.get("assumes_no_cover"):
        body += ", assuming that its thinnest fill is none; any even cover adds to every depth"
    elif _has_cover(entry):
        body += f" under cover; its thinnest fill is {_said(entry, 'min_depth')}"
    size = "volume" if "y" in floor else "area"
    lines = [
        ("Body", body),
        ("Where", f"Deepest near {_place(deepest, floor, unit)}"),
        ("Depth", f"{_said(entry, 'max_depth')} to the floor, at its deepest"),
        ("Size", f"{_said(entry, size)} of fill{' in cross-section' * (size == 'area')}"),
    ]
    if bayes and bayes.get("grain", {}).get("alignment", 0) > _ALIGNED:
        lines.append(("Shape", f"Elongated along {bayes['grain']['strike']:03.0f}°"))
    if bayes:
        hole = bayes["next_hole"]
        narrowing = f"would narrow the floor's band by {100 * hole['narrowing']:.0f} %"
        lines.append(("Next", f"A hole to bedrock at {_place(hole, floor, unit)} {narrowing}"))
    return lines


def sentences(result: Result, entry: Mapping[str, Any]) -> list[str]:
    if is_silent(result.best):
        return ["No anomaly stands out of the noise, so these data show no basin."]
    posterior = _of_posterior(result, entry["bayes"]) if result.bayes else ()
    return [*_of_floor(result, entry), *_of_geology(result, entry), *posterior, DATUM]


def _of_floor(result: Result, entry: Mapping[str, Any]) -> Iterator[str]:
    fill, unit = fill_of(result.problem), result.problem.survey.length_unit
    place = _place(entry["deepest"], entry["map"]["floor"], unit)
    deepest = f"reaches a greatest depth of {_said(entry, 'max_depth')}, near {place}"
    floor = f"basin's {'' if result.bayes else 'most probable '}floor"
    if entry["assumes_no_cover"]:
        yield f"Assuming that the thinnest fill is near none, the {floor} {deepest}."
        yield (
            "Gravity cannot see an even cover. One would add to every depth, and a deeper floor "
            "needs more relief to give the same anomaly. One hole to bedrock (--holes) or one "
            "outcrop (--bedrock) would set that level."
        )
    else:
        yield f"The {floor} {deepest}."
        if fill.hides_cover and (holes := result.problem.drilling) and all(holes.met == Met.INSIDE):
            yield "No hole reached bedrock, so an even cover may add to every depth."
        if _has_cover(entry):
            yield f"Even the thinnest fill under the stations is {_said(entry, 'min_depth')} deep."
    beyond = f", and the fill may run on past {ends}" if (ends := open_ends(result)) else ""
    size = "fill has a volume" if fill.is_map else "fill's cross-section has an area"
    yield f"Under the stations, the {size} of {_said(entry, fill.sizes[0])}{beyond}."
    if (grain := entry.get("bayes", {}).get("grain")) and grain["alignment"] > _ALIGNED:
        yield f"The floor has a grain, which strikes {grain['strike']:03.0f}°."
    prior, law = result.problem.priors[DENSITY.name], fill.columns.law
    where = "" if law == DensityLaw() else f" at the ground, {entry['density_law']}"
    if prior.is_fixed:
        yield f"Its density contrast was taken as exactly {prior.low:g} {DENSITY.unit}{where}."
    else:
        source = "Within the range given" if prior.given else "Within an assumed range"
        yield f"{source}, its density contrast is {_said(entry, DENSITY.name)}{where}."


def _of_geology(result: Result, entry: Mapping[str, Any]) -> Iterator[str]:
    """What the floor leaves to other geology, if that is not small beside its own anomaly."""
    best, survey = result.best, result.problem.survey
    found = entry.get("bayes", entry["map"])["parameters"].get("geology_sigma", {"value": 0.0})
    other = found.get("mean", found.get("value"))
    own = without_trend(trend_terms(survey, "linear")[1], best.anomaly).std()
    said = f"other geology adds about {significant(other, 2)} mGal (RMS) to the readings"
    if other > own / 2:
        rests = "the holes" if result.problem.drilling else "the prior"
        yield (
            f"Gravity follows the floor only loosely: {said}, and the floor's relief "
            f"{significant(own, 2)}. So the band is wide, and leans on {rests}."
        )
    elif other > own / 10:
        yield f"{said[0].upper()}{said[1:]}, and the band allows for it."


def _of_posterior(result: Result, bayes: Mapping[str, Any]) -> Iterator[str]:
    unit, hole = result.problem.survey.length_unit, bayes["next_hole"]
    known = {name: f"{100 * share:.0f} %" for name, share in bayes["narrowing_if_known"].items()}
    has_range = not result.problem.priors[DENSITY.name].is_fixed
    if bayes["limited_by"] == "contrast":
        yield (
            "The contrast limits the answer most: knowing it would narrow the floor's band by "
            f"{known['contrast']}, and knowing the regional field by {known['regional']}."
        )
    elif bayes["limited_by"] == "regional":
        other = f", and knowing the contrast by {known['contrast']}" if has_range else ""
        yield (
            "The level of the regional field limits the answer most: knowing it would narrow the "
            f"floor's band by {known['regional']}{other}."
        )
    else:
        yield (
            "The noise, and the little that gravity sees of a floor's detail, limit the answer: "
            f"knowing the {'contrast and the ' * has_range}regional field would narrow the "
            f"floor's band by only {known['both']}."
        )
    yield (
        f"One {'more ' * bool(result.problem.drilling)}hole would narrow the band most at "
        f"{_place(hole, bayes['floor'], unit)}, by {100 * hole['narrowing']:.0f} %. It should meet "
        f"bedrock at {quote(hole, unit)}."
    )
    if result.bayes and not result.bayes.attrs["converged"]:
        yield "The basin's chains have not converged, so its figures are rough."
