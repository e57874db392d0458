"""The axis on which a parameter is drawn."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from ..._types import Array
from ...problem.problem import Problem
from ...problem.results import unit_of
from ..selection import symbol
from .style import with_unit

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Quantity:
    """An axis that shows (value − origin) / factor, so that its numbers stay short."""

    label: str
    limits: tuple[float, float]
    log: bool = False
    origin: float = 0.0
    factor: float = 1.0
    is_depth: bool = False

    def __call__(self, values: Any) -> Array:
        return (np.asarray(values, float) - self.origin) / self.factor

    @classmethod
    def of(cls, problem: Problem, name: str, *samples: Any, log: bool | None = None) -> "Quantity":
        """An axis for the bulk of each sample; logarithmic if asked, or if they span decades."""
        parameter, sign = problem.parameters[name], symbol(problem, name)
        unit, is_depth = unit_of(parameter, problem.survey.length_unit), parameter.name == "z"
        ends = [np.quantile(s, [0.002, 0.998], method="nearest") for s in samples if np.size(s)]
        low, high = float(np.min(ends)), float(np.max(ends))
        ratio = max(high / low, low / high) if low * high > 0 else 0.0
        wide = ratio > 30 and unit != "°" and parameter.name not in ("x0", "y0", "elevation")
        wide &= not any(part.shift_of(parameter.name) for part in problem.parts)
        if wide if log is None else log and ratio > 3:
            (near, far), margin = sorted([abs(low), abs(high)]), ratio**0.06
            power = round(np.log10(near)) if ratio < 3e3 and not 1e-3 < near < far < 5e4 else 0
            limits = near / margin / 10.0**power, far * margin / 10.0**power
            text = _label(sign if low > 0 else f"−{sign}", power, unit)
            return cls(text, limits, True, 0.0, np.sign(low) * 10.0**power, is_depth)
        span = high - low if high - low > 1e-12 * abs(high) else abs(high) / 10 or 1.0
        origin, power = _shortening(low, high, span)
        if origin:
            sign += f" {'−' if origin > 0 else '+'} {number(abs(origin))}"
        text = _label(sign, power, unit)
        first, last = (np.array([low - 0.06 * span, high + 0.06 * span]) - origin) / 10.0**power
        return cls(text, (first, last), False, origin, 10.0**power, is_depth)

    def dress(self, axis: Any, ticks: int = 4) -> None:
        """Give an x or y axis this scale, these limits and this label, with depth downward."""
        which = axis.axis_name
        if self.log:
            log_axis(axis, *self.limits, ticks)
        else:
            axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 4, 5, 10]))
        limits = self.limits[::-1] if self.is_depth and which == "y" else self.limits
        axis.axes.set(**{f"{which}lim": limits, f"{which}label": self.label})


def _label(quantity: str, power: int, unit: str) -> str:
    return with_unit(quantity, f"{decade(power)} {unit}".strip() if power else unit)


def _shortening(low: float, high: float, span: float) -> tuple[float, int]:
    """The origin and the power of ten that leave tick labels of about five digits at most."""
    size, origin = max(abs(low), abs(high), span), 0.0
    if size > 500 * span or (1e5 < size < 1e8 and size > 10 * span):
        step = 10 ** np.floor(np.log10(span))
        origin = float(step * np.floor(low / step))
        size = max(abs(low - origin), abs(high - origin), span)
    usual = size < 3e4 and span > 0.008
    return origin, 0 if usual else int(np.floor(np.log10(size)))


def decade(power: int) -> str:
    return f"10{str(power).translate(_RAISED)}"


def number(value: float) -> str:
    """A number in full, with a power of ten in place of e-notation."""
    digits, _, power = f"{value:.10g}".partition("e")
    return f"{digits}×{decade(int(power))}" if power else digits


def log_axis(axis: Any, low: float, high: float, ticks: int = 4) -> None:
    """A log scale with a few round ticks, which are shorter and quicker than Matplotlib's."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log", f"{axis.axis_name}lim": (low, high)})
    powers = np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    for steps in ([1], [1, 3], [1, 2, 5], [1, 1.5, 2, 3, 5, 7]):
        places = np.outer(10.0**powers, steps).ravel()
        if len(places := places[(low <= places) & (places <= high)]) >= 3:
            break
    if len(places) < 2:
        places = np.array(MaxNLocator(3).tick_values(low, high))
    plain = low > 3e-4 and high < 1e5

    def text(value: float, _: int) -> str:
        digits, power = f"{value:.4e}".split("e")
        lead = f"{float(digits):g}×".removeprefix("1×")
        return f"{value:g}" if plain else lead + decade(int(power))

    axis.set_major_locator(FixedLocator(places[:: -(-len(places) // (ticks + 1))].tolist()))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(text))
