"""The answer, in plain sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .checks import is_swallowed
from .findings import Findings, Result
from .rounding import interval_ends, to_uncertainty


def answer(findings: Findings) -> list[str]:
    """What lies below, how sure that is, and what depth is measured from."""
    summary, result = findings.summary, findings.result()
    codes = {warning["code"] for warning in summary["warnings"]}
    if "no-anomaly" in codes and is_swallowed(result.best):
        return ["No anomaly stands out of the correlated noise, so these data do not fix a body."]
    if "no-anomaly" in codes:
        return ["No anomaly stands out of the noise, so these data show no buried body."]
    sentences = [_verdict(findings, "ambiguous-shape" in codes)]
    if "poor-fit" in codes:
        left = min(result.best.misfit_percent, 100)
        sentences.append(
            f"It fits poorly, with a misfit of {left:.3g} %: what follows is "
            + (
                "no account of the anomaly as a whole."
                if left > 50
                else "only an equivalent source."
            )
        )
    own = [s for i in range(result.problem.count) for s in _body(findings, result, i)]
    if depth := summary["averaged"].get("z"):
        overall = f"Averaged over the shapes, the depth is {quote(depth, summary['length_unit'])}."
        conditional = f"If the likeliest is right, {own[0][0].lower()}{own[0][1:]}"
        own = [overall, conditional, *own[1:]] if "ambiguous-shape" in codes else [*own, overall]
    sentences += own
    if (verdict := summary["nearest_q"]) and len(findings.fits) > 1:
        agrees = "too" if verdict["shape"] == result.problem.name else "instead"
        shape = verdict["shape"].replace("-", " ")
        sentences.append(
            f"With q free, q = {verdict['q']:.2f}: the nearest-q rule picks the {shape} {agrees}."
        )
    return [*sentences, summary["datum"]["description"]]


def quote(entry: Mapping[str, float], unit: str) -> str:
    """A value with its unit, and its 95 % interval if it has one."""
    unit = unit if unit in ("", "°") else f" {unit}"
    if not entry.get("sd"):
        value = entry.get("value", entry.get("mean", np.nan))
        step = min(abs(value) / 100, 10) if abs(value) < 1e8 else abs(value) / 10
        return f"{to_uncertainty(value, step)}{unit}"
    low, high = interval_ends(entry)
    return f"{to_uncertainty(entry['mean'], entry['sd'])}{unit} (95 %: {low} to {high})"


def _verdict(findings: Findings, ambiguous: bool) -> str:
    problem, fits = findings.result().problem, findings.summary["fits"]
    noun = {"free-q": "body of free shape factor"}.get(problem.body.name, problem.body.name)
    noun = noun.replace("-", " ").removesuffix("s")
    what = f"a {noun}" if problem.count == 1 else f"{problem.count} bodies, each a {noun}"
    rivals = sum("probability" in fit for fit in fits.values())
    if rivals < 2:
        return f"The anomaly is {'best ' if len(findings.fits) > 1 else ''}explained by {what}."
    p = fits[problem.name]["probability"]
    odds = f"probability {'over 99' if p > 0.99 else f'{100 * p:.0f}'} % among {rivals} tried"
    if ambiguous:
        doubt = "count" if findings.settings["count"] == "auto" else "shape"
        return (
            f"The {doubt} is ambiguous: the data cannot tell the rivals apart. "
            f"The likeliest is {what} ({odds})."
        )
    return f"The anomaly is best explained by {what} ({odds})."


def _body(findings: Findings, result: Result, index: int) -> Iterator[str]:
    problem, fit = result.problem, findings.summary["fits"][result.problem.name]
    entries: dict[str, Any] = (
        fit["bayes"]["parameters"]
        if "bayes" in fit
        else {name: {"value": value} for name, value in result.best.parameters.items()}
    )

    def said(name: str) -> str:
        label = problem.label(name, index)
        return quote(entries[label], fit["units"][label]) if label in entries else ""

    subject = (
        f"The {problem.body.depth_to} of body {index + 1}"
        if problem.count > 1
        else f"Its {problem.body.depth_to}"
    )
    north = f", y = {said('y0')}" if said("y0") else ""
    height = f", which is elevation {said('elevation')}" if said("elevation") else ""
    yield f"{subject} lies at depth {said('z')}{height}, below x = {said('x0')}{north}."
    kind = "deficit" if result.best.values[0, index] < 0 else "excess"
    extras = [name for name in ("mass", problem.body.size) if name and said(name)]
    yield f"It is a mass {kind}" + "".join(f", with {name} {said(name)}" for name in extras) + "."
    if remark := problem.body.remark(problem.one(result.draws() or result.best.parameters, index)):
        yield remark
