"""A user's SciPy or PyMC distribution as a ``Prior``."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, unknown
from .._numbers import significant
from .._types import Array
from ..bodies.source import Parameter
from .assumptions import FADING
from .priors import Box, Prior, from_range

_TABLE_KINDS = ("normal", "lognormal", "loguniform", "uniform")
_LEVELS = np.array([1e-6, 1e-3, 0.02, 0.1587, 0.5, 0.8413, 0.98, 1 - 1e-3, 1 - 1e-6])
_REACH = 100.0  # sds. Without a range, a prior goes on at least this far: beyond any data's pull
_TOLERANCE = 1e-4  # of the table's log density, near its top
_NOTHING = -1e9  # the log density where there is none


class Law(NamedTuple):
    """A distribution's log density, its quantiles at ``_LEVELS``, and a label."""

    log_density: Callable[[Array], Array]
    quantiles: Array
    label: str

    @property
    def median(self) -> float:
        return float(self.quantiles[4])

    @property
    def spread(self) -> float:
        return float(self.quantiles[5] - self.quantiles[3]) / 2


def choose_prior(
    parameter: Parameter, names: Sequence[str], ranges: Mapping[str, Any], priors: Mapping[str, Any]
) -> Prior | None:
    """What the user gave for a parameter under the first of ``names`` that appears, if any."""
    bounds = next((ranges[name] for name in names if name in ranges), None)
    prior = next((priors[name] for name in names if name in priors), None)
    if prior is None:
        return None if bounds is None else from_range(parameter, bounds, given=True)
    if isinstance(prior, Prior):
        return prior
    return from_law(parameter, law_of(parameter.name, prior), bounds)


def from_law(parameter: Parameter, law: Law, bounds: Any = None) -> Prior:
    """The distribution, cut only by ``bounds``, by its own support and by what is possible."""
    quantiles, reach = law.quantiles, _REACH * law.spread
    near = max(quantiles[0], law.median - reach), min(quantiles[-1], law.median + reach)
    within = None if bounds is None else from_range(parameter, bounds, given=True)
    least, most = (within.low, within.high) if within else parameter.limits
    core = max(near[0], least), min(near[1], most)
    log = core[0] > 0 and min(quantiles[-1], most) / core[0] > 100
    if within is None:
        least = max(least, min(quantiles[0], law.median - reach))
        most = min(most, max(quantiles[-1] * (1e3 if log else 1), law.median + reach))
        if quantiles[0] > 0 and (log or parameter.limits[0] >= 0):
            least = max(least, quantiles[0] / 1e3)
    low, high = (_end_of_support(law, end) for end in (least, most))
    if not low < high:
        raise InputError(f"The prior of {parameter.name} lies outside its range. Widen either.")
    core = max(core[0], low), min(core[1], high)
    prior = Prior(low, high, bool(log and low > 0), True, label=law.label)
    prior = _tabulated(prior, law)
    return replace(prior, core=tuple(map(float, core)) if core[0] < core[1] else (), **_normal(law))


def shifted(prior: Prior, by: float, least: float = -np.inf) -> Prior:
    """The prior of the value plus ``by``, cut off below ``least``."""
    if not by and prior.low >= least:
        return prior

    def move(value: float) -> float:  # rounded, so that like priors stay equal there and back
        return max(round(float(value + by), 9), least)

    core = tuple(map(move, prior.core))
    moved = replace(
        prior,
        low=move(prior.low),
        high=move(prior.high),
        log=False,
        core=core if len(set(core)) > 1 else (),
        normal=prior.normal and (prior.normal[0] + by, prior.normal[1]),
    )
    if not (prior.log or (prior.table and prior.low + by < least)):
        return moved
    quantiles = Box.of(prior).value(np, prior.fraction_at(_LEVELS)) + by
    law = Law(lambda value: prior.log_value_density(np, value - by), quantiles, prior.label)
    return _tabulated(moved, law)


def _end_of_support(law: Law, end: float) -> float:
    """``end``, or the last point on the way there from the median at which there is any density."""
    inside, outside = law.median, float(end)
    if law.log_density(np.array([outside]))[0] > -np.inf:
        return outside
    for _ in range(10):
        points = np.linspace(inside, outside, 65)
        last = int(np.flatnonzero(np.r_[True, law.log_density(points[1:-1]) > -np.inf])[-1])
        inside, outside = points[last], points[last + 1]
    is_beyond = abs(inside - end) > 1e-9 * abs(law.median - end)
    return float(f"{inside:.14g}") if is_beyond else float(end)


def _tabulated(prior: Prior, law: Law, tolerance: float = _TOLERANCE) -> Prior:
    """Halve each cell until a parabola gives the log density there."""
    box = Box.of(prior)

    def log_density(fractions: Array) -> Array:
        values = box.value(np, np.clip(fractions, 1e-13, 1 - 1e-13))
        logs = law.log_density(values) + (np.log(values) if prior.log else 0)
        return np.nan_to_num(logs, nan=_NOTHING, neginf=_NOTHING, posinf=_NOTHING)

    inner = box.fraction(np, law.quantiles)
    edges = np.unique(np.r_[np.linspace(0, 1, 9), inner[(inner > 1e-9) & (inner < 1 - 1e-9)]])
    edges = edges[np.r_[True, np.diff(edges) > 1e-12]]
    top = np.median(log_density(np.clip(inner[3:6], 1e-6, 1 - 1e-6)))
    for _ in range(45):
        width = np.diff(edges)
        a, b, c, d, e = log_density(edges[:-1] + np.outer(np.linspace(0, 1, 5), width))
        error = np.maximum(abs((3 * a + 6 * c - e) / 8 - b), abs((3 * e + 6 * c - a) / 8 - d))
        below = np.maximum(top - np.max([a, b, c, d, e], axis=0), 0)
        coarse = (error > tolerance * (1 + below)) & (width > 1e-11)
        if not coarse.any() or len(edges) > 2000:
            break
        edges = np.sort(np.r_[edges, (edges[:-1] + width / 2)[coarse]])
    nodes = np.sort(np.r_[edges, (edges[1:] + edges[:-1]) / 2])
    table = log_density(nodes)
    table -= table.max()
    # Across a step in the density a parabola would overshoot, so such a cell is made straight.
    ends = (table[:-2:2] + table[2::2]) / 2
    table[1::2] = np.where(np.diff(edges) > 2e-11, table[1::2], ends)
    rough = replace(prior, table=tuple(table.tolist()), nodes=tuple(nodes.tolist()))
    return replace(rough, table=tuple((table - np.log(rough.total)).tolist()))


def _normal(law: Law) -> dict[str, Any]:
    """The mean and sd, if the log density is a parabola."""
    steps = np.array([-8.0, -3.0, -1.0, 0.0, 1.0, 3.0, 8.0])
    logs = law.log_density(law.median + law.spread * steps)
    if not np.isfinite(logs).all():
        return {}
    bend, slope, _ = curve = np.polyfit(steps, logs, 2)
    if bend >= 0 or np.abs(np.polyval(curve, steps) - logs).max() > 1e-5:
        return {}
    mean, sd = law.median - law.spread * slope / (2 * bend), law.spread / np.sqrt(-2 * bend)
    return {"normal": (float(np.round(mean / sd, 9) * sd), float(f"{sd:.10g}"))}


def law_of(name: str, distribution: Any) -> Law:
    """From SciPy, from PyMC, or from a study file's table such as {normal = [70, 5]}."""
    if isinstance(distribution, Mapping):
        distribution = _from_table(name, distribution)
    if hasattr(distribution, "logpdf") and hasattr(distribution, "dist"):
        settings = [
            *map(str, distribution.args),
            *(f"{k}={v}" for k, v in distribution.kwds.items()),
        ]
        label = f"{distribution.dist.name}({', '.join(settings)})"
        law = Law(distribution.logpdf, distribution.ppf(_LEVELS), label)
    elif hasattr(distribution, "owner"):
        law = _from_pymc(distribution)
    else:
        raise InputError(
            f"The prior of {name} must be a distribution, such as scipy.stats.norm(70, 5) or "
            "pm.Normal.dist(70, 5)."
        )
    if not (np.isfinite(law.quantiles).all() and law.spread > 0):
        raise InputError(f"The prior of {name} is no proper distribution. Check its values.")
    return law


def _from_pymc(distribution: Any) -> Law:
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    try:
        quantiles = pm.icdf(distribution, _LEVELS).eval(mode="FAST_COMPILE")
    except NotImplementedError:
        many = pm.distributions.shape_utils.change_dist_size(distribution, 1_000_000)
        quantiles = np.quantile(pm.draw(many, random_seed=0), _LEVELS)
    values = pt.dvector()
    density = pytensor.function([values], pm.logp(distribution, values), mode="FAST_COMPILE")

    def log_density(x: Array) -> Array:
        with np.errstate(all="ignore"):
            return density(np.ravel(x)).reshape(np.shape(x))

    return Law(log_density, quantiles, distribution.owner.op.name)


def _from_table(name: str, table: Mapping[str, Any]) -> Any:
    from scipy import stats

    try:
        ((kind, (a, b)),) = table.items()
        a, b = float(a), float(b)
    except (TypeError, ValueError):
        raise InputError(f"Write the prior of {name} like {{ normal = [70, 5] }}.") from None
    if kind not in _TABLE_KINDS:
        raise unknown("distribution", kind, _TABLE_KINDS)
    return {
        "normal": stats.norm(a, b),
        "lognormal": stats.lognorm(b, scale=a),
        "loguniform": stats.loguniform(a, b),
        "uniform": stats.uniform(a, b - a),
    }[kind]


def heavy_tailed(scale: float, reach: float) -> Prior:
    """A default prior about 0: Cauchy's, of this scale, out to ± ``reach``."""
    quantiles = scale * np.tan(np.pi * (_LEVELS - 0.5))
    law = Law(
        lambda x: -np.log1p((x / scale) ** 2), quantiles, f"Cauchy of scale {significant(scale, 4)}"
    )
    return _tabulated(Prior(-reach, reach, label=law.label), law)


@lru_cache(maxsize=32)
def about_the_relief(relief: float, reach: float) -> Prior:
    """A default prior for the peak of a survey's main anomaly, which is seldom far from its relief.

    The log of its size is about logistic, with a scale of ½.
    """
    label = f"of either sign, and log-logistic about {significant(relief, 4)}"
    odds = np.abs(2 * _LEVELS - 1) / (1 - np.abs(2 * _LEVELS - 1))

    def log_density(peak: Array) -> Array:
        return np.log((peak / relief) ** 2 + 1e-3) / 2 - 2 * np.log1p((peak / relief) ** 2)

    law = Law(log_density, relief * np.sign(_LEVELS - 0.5) * np.sqrt(odds), label)
    return _tabulated(Prior(-reach, reach, label=label), law, 100 * _TOLERANCE)


@lru_cache(maxsize=32)
def fading(prior: Prior, beyond: float) -> Prior:
    """A uniform or log-uniform prior, times 1 / (1 + (value / ``beyond``) ** ``FADING``)."""
    label = f"{'log-' * prior.log}uniform and fading beyond {significant(beyond, 4)}"

    def log_density(value: Array) -> Array:
        return -np.log1p((value / beyond) ** FADING) - (np.log(value) if prior.log else 0)

    law = Law(log_density, prior.low + _LEVELS * abs(beyond - prior.low), label)
    return _tabulated(replace(prior, label=label), law, 100 * _TOLERANCE)
