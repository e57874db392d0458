"""A study's tables, as text rounded to its uncertainty."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._numbers import significant
from ...analysis.comparison import BOOKKEEPING, chain_table
from ...analysis.findings import Findings, Result
from ...analysis.rounding import beside, interval_ends, to_uncertainty
from ..selection import correlation_frames, free_names
from ..wording import has_geology, idle_in, misfit_name
from .drilling import drilling_tables
from .pooled import background_tables, target_tables
from .table import Table


def result_tables(findings: Findings) -> Iterator[Table]:
    """Every table of a study, the selected fit's first."""
    for source, result in findings._fields:
        frame = comparison(findings.summary["fits"][name := source.name], result.bayes)
        yield Table(f"comparison-{name}", f"The {name}, by each method.", frame, "open")
        yield from source.tables(findings)
    if findings.bodies:
        yield from _of_bodies(findings)
    yield from drilling_tables(findings.summary)


def _of_bodies(findings: Findings) -> Iterator[Table]:
    chosen = findings.result()
    yield from target_tables(findings.summary)
    yield from _of_fit(findings, chosen, "")
    if len(findings.bodies) > 1:
        caption = (
            "Rival fits. Probabilities come from the marginal likelihood; a higher LOO elpd "
            "predicts better, and is unreliable where Pareto k exceeds 0.7."
        )
        if has_geology(findings.summary):
            caption += " Misfit + geology is all that the body and the trend leave of the data."
        yield Table("rivals", caption, rivals(findings), "open")
    yield from background_tables(findings)
    for name, result in findings.bodies.items():
        if result is not chosen:
            yield from _of_fit(findings, result, f"-{name}")


def _of_fit(findings: Findings, result: Result, suffix: str) -> Iterator[Table]:
    name = result.problem.name
    entry, names = findings.summary["fits"][name], free_names(result.problem)
    place: Any = "folded" if suffix else "open"
    caption = f"Parameters of {name} by each method."
    if result.vfsa and result.bayes:
        caption += " The width ratio is the posterior's sd over VFSA's."
    yield Table(f"comparison{suffix}", caption, comparison(entry, result.bayes), place)
    caption = f"Priors and search ranges of {name}."
    if result.problem.trend == "auto":
        caption += " Those of the trend's terms hold in the backgrounds that have them."
    yield Table(f"priors{suffix}", caption, priors(entry))
    for label, frame in correlation_frames(result, names).items() if names[1:] else ():
        text = frame.map(lambda r: _fixed(r, 2)).rename_axis("parameter")
        caption = f"{label} correlations of {name}."
        yield Table(f"correlations-{label.lower()}{suffix}", caption, text)
    if result.equivalents is not None:
        caption = f"Equivalent solutions for {name}: where the solver ends from each start and α."
        yield Table(f"equivalent-solutions{suffix}", caption, equivalents(result, entry), place)


def _fixed(value: float | None, digits: int) -> str:
    known = value is not None and np.isfinite(value)
    return f"{round(value or 0.0, digits) + 0.0:.{digits}f}" if known else ""


def _to(value: float | None, sd: float | None) -> str:
    return "" if value is None else to_uncertainty(value, sd or 0.0)


def _spread(entry: dict[str, Any], method: str, name: str) -> dict[str, float]:
    return entry.get(method, {}).get("parameters", {}).get(name, {})


def _table(rows: list[dict[str, str]]) -> pd.DataFrame:
    """Rows as a frame, without the columns that stayed empty."""
    frame = pd.DataFrame(rows).fillna("")
    return frame.loc[:, (frame != "").any()]


def comparison(entry: dict[str, Any], tree: Any) -> pd.DataFrame:
    """The MAP, VFSA and the posterior. R-hat and ESS belong to the Markov chains alone."""
    chains = chain_table(tree).to_dict("index") if tree else {}
    rows = []
    sampled = entry.get("bayes", {}).get("parameters", {})  # with any that `extend` added
    idle = idle_in(entry)
    for name in (name for name in entry["units"] | sampled if name not in idle):
        vfsa, bayes = _spread(entry, "vfsa", name), _spread(entry, "bayes", name)
        sd, health = bayes.get("sd"), chains.get(name, {})
        row = {"parameter": name, "unit": entry["units"].get(name, "")}
        best = _spread(entry, "map", name).get("value")
        row["MAP"] = "" if best is None else beside(best, bayes if sd else vfsa)
        row |= {f"VFSA {k}": _to(vfsa.get(k), vfsa.get("sd")) for k in ("mean", "sd")}
        row |= {f"posterior {k}": _to(bayes.get(k), sd) for k in ("mean", "sd")}
        row["2.5 %"], row["97.5 %"] = interval_ends(bayes) if sd is not None else ("", "")
        ratio = sd / vfsa["sd"] if sd and vfsa.get("sd") else None
        row["width ratio"] = _to(ratio, ratio)
        row["posterior R-hat"] = _fixed(health.get("r_hat"), 3)
        row["posterior ESS"] = _fixed(health.get("ess"), 0)
        rows += [row] if vfsa or bayes or row["MAP"] else []
    return _table(rows)


def rivals(findings: Findings) -> pd.DataFrame:
    """Each fit's probability, evidence, PSIS-LOO and misfit, and the rules that pick it."""
    summary, rows = findings.summary, []
    verdict = summary["nearest_q"] or {}
    picks = {
        "selected": summary["selected"],
        f"nearest to q = {verdict.get('q', 0):.2f}": verdict.get("shape"),
        "least misfit": summary["least_misfit"],
    }
    for name, result in findings.bodies.items():
        entry, misfit = summary["fits"][name], result.best.misfit_percent
        loo, error = entry.get("bayes", {}).get("loo", {}), entry.get("log_evidence_error")
        rows.append(
            {
                "fit": name,
                "probability": _fixed(entry.get("probability"), 3),
                "probability error": _fixed(entry.get("probability_error"), 3),
                "log evidence": _to(entry.get("log_evidence"), error),
                "log evidence error": _to(error, error),
                "LOO elpd": _to(loo.get("elpd"), loo.get("se")),
                "LOO se": _to(loo.get("se"), loo.get("se")),
                "Pareto k": _fixed(loo.get("max_pareto_k"), 2),
                f"{misfit_name(summary)} (%)": _to(misfit, misfit / 10),
                "verdict": "; ".join(rule for rule, pick in picks.items() if pick == name),
            }
        )
    return _table(rows)


def priors(entry: dict[str, Any]) -> pd.DataFrame:
    """Each prior, who set it, and the posterior's sd over its own."""
    narrowing = entry.get("bayes", {}).get("narrowing", {})
    return _table(
        [
            {
                "parameter": name,
                "unit": entry["units"].get(name, ""),
                "prior": prior["description"],
                "source": "given" if prior["given"] else "default",
                "posterior sd / prior sd": _to(narrowing.get(name), narrowing.get(name)),
            }
            for name, prior in entry["priors"].items()
            if name not in BOOKKEEPING  # the methods paragraph gives theirs
        ]
    )


def equivalents(result: Result, entry: dict[str, Any]) -> pd.DataFrame:
    """The solver's starts and ends. Starts that all rows share are left out."""
    table: Any = result.equivalents
    columns = {
        "α": table["alpha"].map("{:g}".format),
        "misfit (%)": table["misfit_percent"].map("{:.4g}".format),
    }
    for column, values in table.drop(columns=["alpha", "misfit_percent"]).items():
        name = column.removeprefix("start_")
        if name == column or values.nunique(dropna=False) > 1:
            unit, sd = entry["units"].get(name), _spread(entry, "bayes", name).get("sd")
            header = column.replace("start_", "start ") + (f" ({unit})" if unit else "")
            rounded = partial(_to, sd=sd) if name == column else partial(significant, digits=4)
            columns[header] = values.dropna().map(rounded)
    return pd.DataFrame(columns).fillna("").reset_index(drop=True)
