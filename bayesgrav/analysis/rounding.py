"""Numbers rounded to their uncertainty."""

from collections.abc import Mapping

import numpy as np


def to_uncertainty(value: float, sd: float) -> str:
    """``value`` down to the second significant digit of ``sd``; six digits if that is 0.

    >>> to_uncertainty(70.4321, 2.13), to_uncertainty(5583.2, 1182), to_uncertainty(-3.81e13, 2e12)
    ('70.4', '5600', '-3.81e+13')
    """
    if not (np.isfinite(sd) and sd > 0 and np.isfinite(value)):
        return f"{value:.6g}" if not 1e6 <= abs(value) < 1e8 else f"{value:.0f}"
    last = int(np.floor(np.log10(sd))) - 1
    rounded = round(value, -last) + 0.0
    size = max(abs(rounded), sd)
    if rounded and (size >= 1e8 or size < 1e-4):
        return f"{rounded:.{np.clip(int(np.floor(np.log10(abs(rounded)))) - last, 0, 12)}e}"
    return f"{rounded:.{min(max(-last, 0), 14)}f}"


def beside(value: float, entry: Mapping[str, float]) -> str:
    """``value`` to the ``sd`` of a spread, but not rounded to a 0 that its interval excludes.

    >>> beside(312.0, {"low": 280.0, "high": 43000.0, "sd": 12000.0})
    '310'
    """
    sd, has_sign = entry.get("sd") or 0.0, entry.get("low", 0) * entry.get("high", 0) > 0
    return to_uncertainty(value, min(sd, abs(value)) if has_sign else sd)


def interval_ends(entry: Mapping[str, float]) -> list[str]:
    """``low`` and ``high`` to their ``sd``.

    >>> interval_ends({"low": 4321.0, "high": 612345.0, "sd": 160000.0})
    ['4300', '610000']
    """
    return [beside(entry[end], entry) for end in ("low", "high")]


def quote(entry: Mapping[str, float], unit: str) -> str:
    """A value with its unit, and its 95 % interval if it has one.

    >>> quote({"value": 52786359.0}, "kg"), quote({"value": 5205293.96}, "m")
    ('52790000 kg', '5205294 m')
    """
    unit = unit if unit in ("", "°") else f" {unit}"
    if not entry.get("sd"):
        value = entry.get("value", entry.get("mean", np.nan))
        coarsest = np.inf if "kg" in unit else 10  # a coordinate keeps its units
        step = min(abs(value) / 100, coarsest) if abs(value) < 1e8 else abs(value) / 10
        return f"{to_uncertainty(value, step)}{unit}"
    low, high = interval_ends(entry)
    return f"{to_uncertainty(entry['mean'], entry['sd'])}{unit} (95 %: {low} to {high})"


def percent(probability: float, error: float = 0.0) -> str:
    if probability - 2 * error > 0.99:
        return "over 99 %"
    if probability + 2 * error < 0.01:
        return "under 1 %"
    return f"{'about ' * (error > 0.03)}{np.clip(100 * probability, 1, 99):.0f} %"
