"""How well a study's overall answer recovers a body that is known."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

DETECTED = 0.95
"""The probability of a body above which a study has detected one."""


class Truth(NamedTuple):
    """A known body's centroid, in the survey's length unit."""

    x: float
    y: float | None  # None on a profile
    height: float  # positive up; stations without heights stand at 0
    depth: float  # below the ground above it
    half_size: float


def recovery(summary: Mapping[str, Any], truth: Truth | None) -> dict[str, Any]:
    """Score a study's summary against the truth.

    Parameters
    ----------
    summary : mapping
        The content of summary.json.
    truth : Truth or None
        The body that the data hold, in the survey's length unit, or None if they hold none.

    Returns
    -------
    dict
        ``anomaly_probability``, ``detected``, ``targets`` (their number), ``selected`` and
        ``warnings`` (their codes). With a truth, also: ``held``, whether the 95 % interval holds
        the centroid's depth; its ``width`` and ``error``, as shares of the true depth below the
        ground; ``x_held`` and ``x_width`` likewise, and on a map ``y_held`` and ``y_width``;
        ``monte_carlo_error``, as a share of the width; and ``on_target``, whether the answer's
        centre in plan is within the body's half-size plus its depth. A figure that the answer
        lacks is NaN, and not held.
    """
    probability = summary.get("anomaly", {}).get("probability", np.nan)
    found = {
        "anomaly_probability": probability,
        "detected": bool(probability > DETECTED),
        "targets": len(summary.get("targets", ())),
        "selected": summary.get("selected"),
        "warnings": [warning["code"] for warning in summary.get("warnings", ())],
    }
    if truth is None:
        return found
    depth, x, y = (_figures(summary, f"centroid_{name}") for name in ("depth", "x", "y"))
    (datum, *_) = summary.get("datum", {}).get("heights") or [0.0]
    below_datum, width = datum - truth.height, depth["high"] - depth["low"]
    east, north = (_place(summary, axis) for axis in "xy")
    off = np.hypot(east - truth.x, 0 if truth.y is None else north - truth.y)
    if truth.y is not None:
        found["y_held"] = bool(y["low"] <= truth.y <= y["high"])
        found["y_width"] = (y["high"] - y["low"]) / truth.depth
    return found | {
        "held": bool(depth["low"] <= below_datum <= depth["high"]),
        "x_held": bool(x["low"] <= truth.x <= x["high"]),
        "width": width / truth.depth,
        "x_width": (x["high"] - x["low"]) / truth.depth,
        "error": (depth["mean"] - below_datum) / truth.depth,
        "monte_carlo_error": depth["monte_carlo_error"] / width if width else np.nan,
        "on_target": bool(off <= truth.half_size + truth.depth),
    }


def _place(summary: Mapping[str, Any], axis: str) -> float:
    """The centroid's, or the selected fit's own if the body probably has none, as a fault."""
    centroid = summary.get("overall", {}).get(f"centroid_{axis}", {})
    if centroid and centroid.get("probability", 1) >= 0.5:
        return centroid["mean"]
    fit = summary.get("fits", {}).get(summary.get("selected"), {})
    return fit.get("bayes", {}).get("parameters", {}).get(f"{axis}0", {}).get("mean", np.nan)


def _figures(summary: Mapping[str, Any], quantity: str) -> dict[str, float]:
    given = summary.get("overall", {}).get(quantity, {})
    keys = ("mean", "low", "high", "monte_carlo_error")
    return {key: np.nan if given.get(key) is None else given[key] for key in keys}
