"""What the commands print of a study."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..analysis.rounding import beside, interval_ends, percent, quote, to_uncertainty
from ..analysis.short_answer import in_text, to_act_on
from ..problem.background import BACKGROUND_NAMES
from ..report.wording import (
    background_name,
    checks_made,
    depth_error,
    idle_in,
    misfit_name,
    p_value,
)
from ..study.study import Study
from .terminal import columns, say, show


def show_study(study: Study, folder: Path, *, verbose: bool = False) -> None:
    """The short answer, the methods side by side, and what to act on; or, if ``verbose``, all."""
    summary, lines = study.summary, study._short_answer
    show("")
    for line in in_text(lines).splitlines():
        say(line, indent=2 + max(len(label) for label, _ in lines))
    if verbose:
        show_details(summary)
    elif not any(warning["code"] == "no-anomaly" for warning in summary["warnings"]):
        fit, name = summary["fits"][summary["selected"]], summary["selected"]
        hidden = {*fit.get("incidental", ()), *idle_in(fit), *BACKGROUND_NAMES}
        header, *rows = _parameters(fit, hidden)
        show("\n" + columns([[name, *header[1:]], *rows]))
    for warning in () if verbose else to_act_on(summary):
        show("")
        say(f"Warning, {warning['code']}: {warning['message']}")
    show(f"\nSeed {summary['seed']}. The report is {folder / 'report.html'}")
    show(f"Ask what if in {folder / 'explore.html'}")


def show_details(summary: Mapping[str, Any]) -> None:
    fit = summary["fits"][summary["selected"]]
    hidden = {*fit.get("incidental", ()), *idle_in(fit)}
    show("")
    for sentence in summary["answer"]:
        say(sentence)
    if len(summary.get("targets", ())) > 1:
        show("\n" + columns(_targets(summary)))
    show("\n" + columns(_parameters(fit, hidden)))
    if len(summary["fits"]) > 1:
        show("\n" + columns(_rivals(summary)))
    show("")
    for line in filter(None, [*_background(summary), depth_error(summary)]):
        say(line)
    derived = [
        f"{k} {p['description']}"
        for k, p in fit.get("priors", {}).items()
        if not (p["given"] or k in hidden or re.search(r"^geology_sigma$|_([2-9]|\d\d)$", k))
    ]
    if derived:
        say(f"Ranges derived from the data: {'; '.join(derived)}.")
    for note in summary["notes"]:
        say(note)
    for warning in summary["warnings"]:
        say(f"Warning, {warning['code']}: {warning['message']}")


def _background(summary: Mapping[str, Any]) -> Iterator[str]:
    if summary.get("other_geology") and "bayes" in summary["fits"][summary["selected"]]:
        likely = (
            f"{background_name(row['trend'], row['noise'])} ({percent(row['probability'])})"
            for row in summary["backgrounds"]
            if row["probability"] >= 0.01
        )
        yield f"Background: {'; '.join(likely)}."
    else:
        for key in ("trend", "noise"):
            yield f"{key.capitalize()}: {summary[key]['model']}; {summary[key]['reason']}."
    if checks := checks_made(summary):
        yield f"Predictive checks: {'; '.join(f'{k}, {p_value(p)}' for k, p in checks.items())}."


def _targets(summary: Mapping[str, Any]) -> list[list[str]]:
    titles = {"centroid_x": "x", "centroid_y": "y", "centroid_depth": "centroid depth"}
    titles = {k: v for k, v in titles.items() if any(k in own for own in summary["targets"])}
    unit = summary["length_unit"]
    rows = [["target", "probability", *(f"{title}, {unit} (95 %)" for title in titles.values())]]
    for number, target in enumerate(summary["targets"], 1):
        cells = (quote(target[k], "").replace("95 %: ", "") if k in target else "" for k in titles)
        rows.append([f"T{number}", f"{target['probability']:.3f}", *cells])
    return rows


def _parameters(fit: dict[str, Any], hidden: set[str]) -> list[list[str]]:
    titles = {"map": "MAP", "vfsa": "VFSA ± sd", "bayes": "Posterior ± sd"}
    methods = {method: fit[method]["parameters"] for method in titles if method in fit}
    rows = [
        ["", "unit", *(titles[method] for method in methods), *["95 % interval"] * ("bayes" in fit)]
    ]
    for name in dict.fromkeys(name for entries in methods.values() for name in entries):
        entries = [parameters.get(name, {}) for parameters in methods.values()]
        spread = entries[-1].get("sd", 0)
        cells = [beside(e["value"], entries[-1]) if "value" in e else _with_sd(e) for e in entries]
        if "bayes" in fit:
            cells.append(" to ".join(interval_ends(entries[-1])) if spread else "")
        is_shown = spread or len(methods) == 1 or "sd" not in entries[-1]
        if is_shown and name not in hidden:
            rows.append([name, fit["units"].get(name, ""), *cells])
    return rows


def _with_sd(entry: dict[str, float]) -> str:
    if not entry:
        return ""
    mean, sd = (to_uncertainty(entry[key], entry["sd"]) for key in ("mean", "sd"))
    return f"{mean} ± {f'{float(sd):.1e}' if 'e' in mean else sd}"


def _rivals(summary: Mapping[str, Any]) -> list[list[str]]:
    rows = [["fit", "probability", "LOO elpd", f"{misfit_name(summary)} %", "R-hat", "ESS"]]
    for name, fit in summary["fits"].items():
        bayes = fit.get("bayes", {})
        cells = [
            (fit.get("probability"), ".3f"),
            (bayes.get("loo", {}).get("elpd"), ".1f"),
            (fit.get("map", {}).get("misfit_percent"), ".3g"),
            (bayes.get("r_hat"), ".3f"),
            (bayes.get("ess"), ".0f"),
        ]
        rows.append(
            [name, *("" if value is None else format(value, spec) for value, spec in cells)]
        )
    kept = [i for i in range(len(rows[0])) if any(row[i] for row in rows[1:])]
    return [[row[i] for i in kept] for row in rows]
