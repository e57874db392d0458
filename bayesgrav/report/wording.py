"""What the report and the terminal say alike of the background, the checks and the misfit."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import softmax

from .._numbers import significant
from ..analysis.comparison import idle_names
from ..analysis.predictive import LEVELS
from ..problem.background import Background

type Summary = Mapping[str, Any]

TRENDS = {
    "none": "no trend",
    "constant": "a level",
    "linear": "a level and a slope",
    "quadratic": "a quadratic trend",
}
CHECKS = {
    "scatter": "the size of the residuals",
    "pattern": "the correlation of neighbouring residuals",
    "growth": "the growth of the residuals with the anomaly",
    "shape": "whether one simple shape would need no other geology",
}


def prior_backgrounds(background: Background) -> dict[tuple[str, str], float]:
    """The prior probability of each trend and noise model of a mixture."""
    chances: dict[tuple[str, str], float] = defaultdict(float)
    if mixture := background.mixture:
        for component, chance in enumerate(softmax(mixture.log_prior[0])):
            chances[background.models(mixture.noise_of(np.array(1.0), 0, component))] += chance
    return dict(chances)


def background_name(trend: str, noise: str) -> str:
    if noise != "geology":
        return "none" if trend == "none" else TRENDS[trend]
    return "other geology" if trend == "none" else f"other geology, with {TRENDS[trend]}"


def has_geology(summary: Summary) -> bool:
    return summary.get("other_geology", {}).get("probability", 0) > 0.5


def misfit_name(summary: Summary) -> str:
    """``misfit_percent`` is all that the body and the trend leave, other geology included."""
    return "misfit + geology" if has_geology(summary) else "misfit"


def idle_in(entry: Summary) -> set[str]:
    """``idle_names`` of a fit's entry in the summary."""
    found = (entry.get("bayes") or entry.get("map") or {}).get("parameters", {})
    ends = {k: [v[end] for end in ("low", "high", "value") if end in v] for k, v in found.items()}
    return idle_names({name: ends.get(name, []) for name in entry["units"]})


def checks_made(summary: Summary) -> dict[str, float]:
    """The p-value of each check that this noise model could fail. Exact data get none."""
    checks, geology = dict(summary.get("checks", {})), summary.get("other_geology")
    if all(p == 1 for p in checks.values()):
        return {}
    if not geology:
        del checks["shape"]
    # Draws with such noise are not tested for growth, and count as passing.
    is_exempt = has_geology(summary) or summary["noise"]["model"] in ("proportional", "correlated")
    if is_exempt and checks["growth"] >= LEVELS["growth"]:
        del checks["growth"]
    return checks


def p_value(p: float) -> str:
    """A few hundred simulations cannot tell smaller ones apart."""
    return "p < 0.01" if p < 0.01 else f"p = {p:.2f}"


def depth_error(summary: Summary) -> str:
    """A sentence on the Monte Carlo error of the overall depth, if it has one."""
    overall = summary.get("overall", {})
    has_centre = overall.get("centroid_depth", {}).get("probability", 0) >= 0.1
    depth = overall.get("centroid_depth" if has_centre else "top_depth", {})
    if not (error := depth.get("monte_carlo_error")):
        return ""
    return (
        f"The ends of the 95 % interval for the depth of the {'centroid' if has_centre else 'top'} "
        f"have a Monte Carlo error of {significant(error, 2)} {summary['length_unit']}, or "
        f"{significant(100 * error / (depth['high'] - depth['low']), 2)} % of its width."
    )
