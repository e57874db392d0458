"""Priors, which double as search ranges."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._types import Array, Namespace, Tensor
from ..bodies.body import Parameter

_NODES = 1025
_TAIL = 1e-6


@dataclass(frozen=True)
class Prior:
    """Uniform on a range, or on the log of its size, unless ``table`` reshapes it.

    ``table`` is the log density of the fraction of the range, on evenly spaced nodes. A user's
    distribution kept so needs no compiling and can be saved with the result.
    """

    low: float
    high: float
    log: bool = False
    given: bool = False
    table: Sequence[float] = ()
    label: str = ""

    @property
    def is_fixed(self) -> bool:
        return self.low == self.high

    def __str__(self) -> str:
        if self.is_fixed:
            return f"fixed at {self.low:.8g}"
        kind = self.label or ("log-uniform" if self.log else "uniform")
        digits = 4 + max(0, int(np.log10(abs(self.high) / (self.high - self.low) + 1e-9)))
        low, high = (float(f"{end:.{digits}g}") for end in (self.low, self.high))
        return f"{kind}, {low:.{max(digits, 8)}g} to {high:.{max(digits, 8)}g}"

    @property
    def fraction_sd(self) -> float:
        if not self.table:
            return 12**-0.5
        nodes = np.linspace(0, 1, len(self.table))
        return float(np.sqrt(np.cov(nodes, aweights=np.exp(self.table), ddof=0)))

    def draw_fraction(self, rng: np.random.Generator) -> float:
        uniform = rng.uniform()
        if not self.table:
            return uniform
        density = np.exp(self.table)
        cumulative = np.r_[0, np.cumsum(density[1:] + density[:-1])]
        nodes = np.linspace(0, 1, len(density))
        return float(np.interp(uniform * cumulative[-1], cumulative, nodes))


def from_range(parameter: Parameter, bounds: Any, *, given: bool) -> Prior:
    """The prior that a search range implies; one number fixes the parameter."""
    name, (least, most) = parameter.name, parameter.limits
    try:
        low, high = map(float, np.broadcast_to(bounds, 2))
    except (TypeError, ValueError):
        raise InputError(f"The range of {name} must be two numbers, low and high.") from None
    if not np.isfinite([low, high]).all():
        raise InputError(f"The range of {name} must be finite, not {low:g} to {high:g}.")
    if low > high:
        raise InputError(f"The range of {name} is reversed. Write it as {name}={high:g}:{low:g}.")
    if low < least or high > most or (high == 0 and parameter.limits == (0, np.inf)):
        allowed = f"above {least:g}" if np.isinf(most) else f"between {least:g} and {most:g}"
        raise InputError(f"The range {low:g} to {high:g} is impossible: {name} lies {allowed}.")
    decades = low * high > 0 and max(high / low, low / high) > 10
    return Prior(low, high, parameter.scale and decades, given)


def from_distribution(parameter: Parameter, distribution: Any, bounds: Any = None) -> Prior:
    """A SciPy or PyMC distribution, cut to ``bounds`` and the parameter's limits, as a prior."""
    log_density, (low, high), label = describe(parameter.name, distribution, [_TAIL, 1 - _TAIL])
    if not np.isfinite([low, high]).all():
        raise InputError(
            f"The prior of {parameter.name} is no proper distribution. Check its values."
        )
    within = None if bounds is None else from_range(parameter, bounds, given=True)
    least, most = (within.low, within.high) if within else parameter.limits
    low, high = max(low, least), min(high, most)
    if not low < high:
        raise InputError(f"The prior of {parameter.name} lies outside its range. Widen either.")
    log = low > 0 and high / low > 100
    nodes = (np.geomspace if log else np.linspace)(low, high, _NODES)
    table = log_density(np.clip(nodes, nodes[0] + 1e-9 * (nodes[1] - nodes[0]), None))
    table = table + (np.log(nodes) if log else 0)
    table = np.maximum(table - table.max(), -50)
    table -= np.log(np.trapezoid(np.exp(table), dx=1 / (_NODES - 1)))
    return Prior(float(low), float(high), bool(log), True, tuple(table.tolist()), label)


def describe(name: str, distribution: Any, levels: Sequence[float]) -> tuple[Any, Array, str]:
    """A distribution's log density, its quantiles at ``levels``, and a label for it."""
    if hasattr(distribution, "logpdf") and hasattr(distribution, "dist"):
        settings = [
            *map(str, distribution.args),
            *(f"{k}={v}" for k, v in distribution.kwds.items()),
        ]
        label = f"{distribution.dist.name}({', '.join(settings)})"
        return distribution.logpdf, distribution.ppf(levels), label
    if not hasattr(distribution, "owner"):
        raise InputError(
            f"The prior of {name} must be a distribution, such as scipy.stats.norm(70, 5) or "
            "pm.Normal.dist(70, 5)."
        )
    import pymc as pm

    try:
        quantiles = pm.icdf(distribution, np.array(levels)).eval()
    except NotImplementedError:
        many = pm.distributions.shape_utils.change_dist_size(distribution, 1_000_000)
        quantiles = np.quantile(pm.draw(many, random_seed=0), levels)
    return lambda x: pm.logp(distribution, x).eval(), quantiles, distribution.owner.op.name


class Box(NamedTuple):
    """Priors as arrays of one shape: the map from fractions of the ranges to values."""

    start: Tensor
    width: Tensor
    sign: Tensor  # of a log-uniform value; 0 for a uniform one
    low: Tensor
    high: Tensor

    @classmethod
    def of(cls, priors: Any) -> "Box":
        grid = np.array(priors, dtype=object)
        low, high, log = (
            np.array([getattr(prior, field) for prior in grid.flat], float).reshape(grid.shape)
            for field in ("low", "high", "log")
        )
        start, end = (np.where(log, np.log(np.abs(e) + 1 - log), e) for e in (low, high))
        return cls(start, end - start, log * np.sign(high), low, high)

    @property
    def log(self) -> Tensor:
        return self.sign**2

    @property
    def free(self) -> Tensor:
        return 1.0 * (abs(self.width) > 0)

    def row(self, index: int) -> "Box":
        return Box(*(field[index] for field in self))

    def value(self, xp: Namespace, fraction: Tensor) -> Tensor:
        stretched = self.start + self.width * fraction
        return self.sign * xp.exp(self.log * stretched) + (1 - self.log) * stretched

    def fraction(self, xp: Namespace, value: Tensor) -> Tensor:
        logged = xp.log(xp.where(self.log > 0, xp.maximum(self.sign * value, 1e-300), 1.0))
        return (xp.where(self.log > 0, logged, value) - self.start) / (self.width + 1 - self.free)


def tables(priors: Sequence[Prior]) -> Array:
    """One row of log densities for each prior; rows of no length if none is reshaped."""
    nodes = max((len(prior.table) for prior in priors), default=0)
    return np.array([prior.table or np.zeros(nodes) for prior in priors], float)


def table_density(xp: Namespace, table: Tensor, fraction: Tensor) -> Tensor:
    """Log density of each fraction along the last axis, from the rows of ``table``."""
    place = xp.clip(fraction, 0, 1 - 1e-12) * (table.shape[1] - 1)
    rows, node = xp.arange(table.shape[0]), xp.floor(place).astype("int64")
    return table[rows, node] + (place - node) * (table[rows, node + 1] - table[rows, node])
