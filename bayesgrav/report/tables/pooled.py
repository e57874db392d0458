"""Tables on the pooled posterior: its targets, backgrounds, outliers and predictive checks."""

from collections.abc import Iterator

import pandas as pd

from ..._numbers import significant
from ...analysis.findings import Findings
from ...analysis.predictive import LEVELS, failed
from ...analysis.rounding import interval_ends, quote, to_uncertainty
from ..wording import CHECKS, Summary, background_name, checks_made, has_geology, prior_backgrounds
from .table import Table

_QUANTITIES = {
    "centroid_depth": "centroid depth",
    "top_depth": "top depth",
    "centroid_x": "centroid x",
    "centroid_y": "centroid y",
    "mass": "mass",
    "strike": "strike",
    "dip": "dip",
    "long_axis": "long axis",
}
_UNITS = {"mass": "kg", "strike": "°", "dip": "°", "long_axis": "°"}
_LEAST = 0.1  # the probability that a target has a quantity, from which it is listed


def target_tables(summary: Summary) -> Iterator[Table]:
    if len(frame := targets(summary)):
        caption = (
            "The anomalies, over all rivals. The answer is about T1. The Monte Carlo error is that "
            "of the less certain end of the interval."
        )
        if "share of draws" in frame:
            caption += " Not every shape has every quantity: each is over the draws that have it."
        yield Table("targets", caption, frame, "open")


def targets(summary: Summary) -> pd.DataFrame:
    """A row for each quantity of each target."""
    rows = []
    for number, target in enumerate(summary.get("targets", ()), 1):
        for key, name in _QUANTITIES.items():
            if (found := target.get(key)) and found["probability"] >= _LEAST:
                low, high = interval_ends(found)
                rows.append(
                    {
                        "target": f"T{number}",
                        "probability": f"{target['probability']:.3f}",
                        "quantity": name,
                        "unit": _UNITS.get(key, summary["length_unit"]),
                        "mean": to_uncertainty(found["mean"], found["sd"]),
                        "2.5 %": low,
                        "97.5 %": high,
                        "Monte Carlo error": significant(found["monte_carlo_error"] or 0, 2),
                        "share of draws": f"{found['probability']:.2f}",
                    }
                )
    is_whole = all(row["share of draws"] == "1.00" for row in rows)
    return pd.DataFrame(rows).drop(columns=["share of draws"] * is_whole, errors="ignore")


def background_tables(findings: Findings) -> Iterator[Table]:
    """Those that hold no news are folded away."""
    summary, result = findings.summary, findings.result()
    if result.bayes and (priors := prior_backgrounds(result.problem.background)):
        found = {(row["trend"], row["noise"]): row["probability"] for row in summary["backgrounds"]}
        rows = [
            (background_name(*kind), f"{priors[kind]:.3f}", f"{found.get(kind, 0):.3f}")
            for kind in sorted(priors, key=lambda kind: -found.get(kind, 0))
        ]
        caption = "The backgrounds, given a body. Each has white noise on top."
        if has_geology(summary):
            caption += f" Other geology has an RMS of {quote(summary['other_geology'], 'mGal')}."
        frame = pd.DataFrame(rows, columns=["background", "prior probability", "probability"])
        yield Table("backgrounds", caption, frame, "open")
    if summary.get("outliers"):
        caption = "Outliers, which the answer does not rest on. Rows count the stations fitted."
        yield Table("outliers", caption, _outliers(summary, bool(result.bayes)), "open")
    if checks := checks_made(summary):
        caption = (
            "Predictive checks. p is the share of simulated surveys that are at least as extreme "
            "as the real one, and a check fails if that is under its level."
        )
        frame = pd.DataFrame(
            {"check": name, "tests": CHECKS[name], "p": f"{p:.3f}"}
            | {"level": f"{LEVELS[name]:g}", "verdict": "fails" if p < LEVELS[name] else "passes"}
            for name, p in checks.items()
        )
        yield Table("checks", caption, frame, "open" if failed(checks) else "folded")


def _outliers(summary: Summary, is_sampled: bool) -> pd.DataFrame:
    unit = summary["length_unit"]
    return pd.DataFrame(
        {"row": f"{found['row']:.0f}"}
        | {f"{axis} ({unit})": f"{found[axis]:.9g}" for axis in "xy" if axis in found}
        | {"g (mGal)": f"{found['g']:.9g}"}
        | ({"probability": f"{found['probability']:.3f}"} if is_sampled else {})
        for found in summary["outliers"]
    )
