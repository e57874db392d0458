"""The pooled posterior: every rival's draws by its probability, sorted into separate anomalies.

Two bodies stand for the same anomaly if their fields are alike once level and slope are taken off.
That holds across shapes, as no distance between a top, a centre and a fault's face would.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._types import Array
from ..bayes.diagnostics import effective_size, halved
from ..bodies.attitude import on_one_turn
from ..problem.assumptions import UNEVEN_DENSITY
from ..problem.compiled_forward import CompiledForward
from ..problem.parts import Part
from ..problem.problem import Problem
from ..problem.trend import trend_terms, without_trend
from .findings import Result, interval
from .geometry import likely_contrasts

DEPTHS = ("centroid_depth", "top_depth")
QUANTITIES = ("centroid_depth", "centroid_x", "centroid_y", "top_depth", "mass", "strike", "dip")
ENDS = (0.025, 0.975)

UNEVEN_UNDER_MAP = 0.025
"""Beside ``UNEVEN_DENSITY``: the sd of the log mass, and of x and y as shares of the depth."""

_ALIKE = 0.5  # the correlation of two bodies' fields, from which they are one anomaly
_LEAST_SHARE = 1e-4  # of a rival that is pooled
_LEAST_SOUGHT, _LEAST_LISTED = 0.02, 0.1  # the probability of the target, and of another anomaly
_EITHER_WAY = 150.0  # the width of the strike's interval, from which the dip has no known side
_MOST_STATIONS, _CANDIDATES = 500, 400
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(eq=False)
class Bodies:
    """One rival's draws, with its chains end to end. ``named`` holds them by name."""

    problem: Problem
    values: Array
    named: Mapping[str, Array]
    chains: int
    is_compiled: bool = False

    @classmethod
    def of(cls, result: Result) -> "Bodies":
        posterior, attrs = result.bayes["posterior"], result.bayes.attrs  # type: ignore[index,union-attr]
        chains, is_compiled = posterior.sizes["chain"], attrs.get("sampler") == "tempering"
        if result.problem.standalone:
            return _WholeField(*result.sampled_values(1), result.draws(), chains)
        problem, values = result.sampled_values(chains * posterior.sizes["draw"])
        return cls(problem, values, result.draws(), chains, is_compiled)

    def __len__(self) -> int:
        return len(next(iter(self.named.values())))

    @cached_property
    def fields(self) -> Array:
        """Each body's anomaly less its best plane, as (body, draw, station)."""
        problem, some = self.problem, self._some
        stations, count = [axis[some] for axis in problem.stations], len(problem.parts)
        if self.is_compiled:
            machine, points = CompiledForward.of(problem), problem.point(self.values)
            each = [machine.only(i).anomalies(points, stations) for i in range(count)]
        else:
            own = (self.values[:, part.in_values] for part in problem.parts)
            each = [problem.only([i]).anomaly(values, stations) for i, values in enumerate(own)]
        return without_trend(trend_terms(problem.survey, "linear")[1][some], np.nan_to_num(each))

    @cached_property
    def _readings(self) -> Array:
        """The data as ``fields`` has the anomalies."""
        survey = self.problem.survey
        return without_trend(trend_terms(survey, "linear")[1][self._some], survey.g[self._some])

    @property
    def _some(self) -> slice:
        return slice(None, None, -(-len(self.problem.survey) // _MOST_STATIONS))

    def explained(self, belongs: Array) -> Array:
        """By how much some of each draw's bodies lessen the data's sum of squares about a plane."""
        field = np.einsum("bd,bds->ds", belongs, self.fields)
        return np.maximum(np.einsum("ds,ds->d", field, 2 * self._readings - field), 0)

    @cached_property
    def directions(self) -> Array:
        return self.fields / (np.linalg.norm(self.fields, axis=-1, keepdims=True) + 1e-300)

    @cached_property
    def marks(self) -> list[dict[str, Array]]:
        """Each body's landmarks, with depths from height 0, and its amplitude as ``excess``."""
        return [self._marks(i, part) for i, part in enumerate(self.problem.parts)]

    def _marks(self, index: int, part: Part) -> dict[str, Array]:
        problem, own = self.problem, part.from_ground(self.problem.one(self.named, index))
        marks = self._landmarks(part, own)
        if not problem.survey.is_map:
            marks.pop("centroid_y", None)
        else:
            marks |= part.source.attitude(own) | ({"mass": own["mass"]} if "mass" in own else {})
        lift = dict.fromkeys(DEPTHS, part.site.datum)
        return {k: np.broadcast_to(v - lift.get(k, 0), len(self)) for k, v in marks.items()}

    def _landmarks(self, part: Part, own: dict[str, Array]) -> dict[str, Array]:
        marks = part.source.landmarks(own) | {"excess": own[part.source.names[0]]}
        if "top_depth" not in marks and "centroid_x" in marks and part.source.has_geometry:
            x, y = (np.reshape(own.get(k, 0.0), (-1, 1)) for k in ("x0", "y0"))
            contrasts = likely_contrasts(self.problem, part, self.values)
            top = part.span(np, part.own(self.values), x, y, contrasts).top[:, 0]
            marks["top_depth"] = np.maximum(top, 0)
        return marks

    def merged(self, belongs: Array) -> dict[str, Array]:
        """The landmarks of the bodies that ``belong`` to one anomaly; NaN in a draw that has none.

        Like bodies are taken together. The weights of unlike ones do not compare, so the one with
        the largest field stands for them.
        """
        if not self.problem.is_alike:
            sizes = belongs * np.ptp(self.fields, axis=-1)
            belongs = belongs & (sizes == sizes.max(axis=0))
        weights = belongs * np.array([own.get("weight", np.ones(len(self))) for own in self.marks])
        merged = {}
        for name in {name for own in self.marks for name in own} - {"weight"}:
            rows = np.array([own.get(name, np.full(len(self), np.nan)) for own in self.marks])
            if name == "top_depth":
                joint = np.where(belongs, rows, np.inf).min(axis=0)
            elif name in ("strike", "dip", "long_axis"):
                joint = np.take_along_axis(rows, weights.argmax(axis=0)[None], 0)[0]
            elif name in ("mass", "excess"):
                joint = np.where(belongs, rows, 0).sum(axis=0)
            else:
                parts = (weights + 1e-300) / (weights + 1e-300 * belongs).sum(axis=0).clip(1e-300)
                joint = np.where(belongs, parts * rows, 0).sum(axis=0)
            merged[name] = np.where(belongs.any(axis=0), joint, np.nan)
        return merged


class _WholeField(Bodies):
    """A field source is one anomaly, however wide."""

    _readings = np.ones(1)

    @cached_property
    def fields(self) -> Array:
        return np.ones((1, len(self), 1))

    def _landmarks(self, part: Part, own: dict[str, Array]) -> dict[str, Array]:
        return part.source.landmarks(own)


class Rival(NamedTuple):
    """One rival in the pool."""

    bodies: Bodies
    share: float  # its probability, given that there is a body
    error: float = 0.0  # of its log evidence
    ess: float = np.inf  # the least of any of its quantities

    @classmethod
    def of(cls, result: Result) -> "Rival":
        attrs, error = result.bayes.attrs, result.evidence.error if result.evidence else 0.0  # type: ignore[union-attr]
        return cls(Bodies.of(result), result.share, error, min(attrs["ess"], attrs["ess_tail"]))

    @property
    def share_error(self) -> float:
        """Half of what the share would gain if the evidence were two errors higher."""
        odds = self.share * np.exp(min(2 * self.error, 50))
        return float(odds / (odds + 1 - self.share) - self.share) / 2


@dataclass(frozen=True, eq=False)
class Target:
    """One anomaly. For each of the ``rivals``, ``marks`` are NaN in the draws that lack it."""

    rivals: Sequence[Rival]
    marks: list[dict[str, Array]]
    found: list[Array]  # whether each draw has a body for it
    prominence: float  # the part of the data's variance that it explains, times its probability
    strike_period: float = 360.0  # 180 if the data do not tell which way it dips

    @property
    def probability(self) -> float:
        """Given that there is a body."""
        return min(sum(r.share * f.mean() for r, f in zip(self.rivals, self.found, strict=True)), 1)

    def draws(self, name: str) -> tuple[Array, Array]:
        """Those that have the quantity, and their weights, which sum to its probability."""
        weights = [np.full(len(r.bodies), r.share / len(r.bodies)) for r in self.rivals]
        draws = np.concatenate([self._own(i, name) for i in range(len(self.rivals))])
        has = np.isfinite(draws)
        return draws[has], np.concatenate(weights)[has] / self.probability

    def _own(self, index: int, name: str) -> Array:
        """A top is given for the same draws as the centre, unless most bodies have no centre."""
        marks, nothing = self.marks[index], np.full(len(self.found[index]), np.nan)
        if name == "top_depth" and self.chance_of("centroid_depth") >= 0.5:
            return marks.get(name, nothing) + 0 * marks.get("centroid_depth", nothing)
        return marks.get(name, nothing)

    def chance_of(self, name: str) -> float:
        return min(float(self.draws(name)[1].sum()), 1.0)

    @property
    def chance_of_excess(self) -> float:
        amplitudes, weights = self.draws("excess")
        return float(weights @ (amplitudes > 0))

    def summary(self) -> dict[str, dict[str, float]]:
        return {
            name: interval(*self.draws(name))
            | {"probability": self.chance_of(name), "monte_carlo_error": self.error(name)[0]}
            | ({"period": self.strike_period} if name == "strike" else {})
            for name in (*QUANTITIES, "long_axis")
            if self.chance_of(name) > 0
        }

    def error(self, name: str) -> tuple[float, float, Array]:
        """The Monte Carlo error of the less certain end of the interval, the interval's width, and
        each rival's part in that error's variance.
        """
        draws, weights = self.draws(name)
        total, errors = weights.sum() * self.probability, []

        def at(levels: Sequence[float]) -> Array:
            return np.quantile(draws, np.clip(levels, 0, 1), weights=weights, method="inverted_cdf")

        for level, end in zip(ENDS, ends := at(ENDS), strict=True):
            each = np.array([self._variance(i, name, end, level) for i in range(len(self.rivals))])
            sd = np.sqrt(each.sum()) / total
            # In a thin tail an end moves much further outward than inward.
            errors.append((float(abs(at([level - 2 * sd, level + 2 * sd]) - end).max() / 2), each))
        error, each = max(errors, key=lambda pair: pair[0])
        return error, float(np.ptp(ends)), each / (each.sum() + 1e-300)

    def _variance(self, index: int, name: str, end: float, level: float) -> float:
        """What one rival's chains and evidence add to that of the probability below ``end``."""
        rival, draws = self.rivals[index], self._own(index, name)
        pull = np.where(np.isfinite(draws), (draws <= end) - level, 0.0)
        pull = pull.reshape(rival.bodies.chains, -1)
        within = pull.var() / effective_size(halved(pull[None]))[0]
        between = pull.mean(axis=1).var(ddof=1) / len(pull) if len(pull) > 1 else 0.0
        # The rule of three: n draws may miss an arm that holds 3/n, which is taken as two errors.
        unmet = np.isfinite(draws).mean() * 1.5 / max(rival.ess, 3)
        by_evidence = pull.mean() * rival.share_error / max(1 - rival.share, 1e-3)
        return float(rival.share**2 * (max(within, between) + unmet**2) + by_evidence**2)


def targets(
    rivals: Sequence[Rival],
    datum: float,
    *,
    near: Sequence[float] | None = None,
    is_uneven: bool = False,
) -> list[Target]:
    """The separate anomalies. The first is the one ``near`` a place, or else the most prominent.

    Depths are from the height ``datum``. If the body's density ``is_uneven``, its centre and mass
    have the error of taking it as uniform.
    """
    rivals = [rival for rival in rivals if rival.share >= _LEAST_SHARE]
    if not rivals:
        return []
    total = sum(rival.share for rival in rivals)
    rivals = [rival._replace(share=rival.share / total) for rival in rivals]
    ground = max(rivals, key=lambda rival: rival.share).bodies.problem.parts[0].site.datum
    typical, found = _typical_fields(rivals), []
    likeness = [rival.bodies.directions @ typical.T for rival in rivals]
    for index in range(len(typical)):
        belongs = [(c.argmax(axis=-1) == index) & (c[..., index] > _ALIKE) for c in likeness]
        marks = [r.bodies.merged(own) for r, own in zip(rivals, belongs, strict=True)]
        for own, rival in zip(marks, rivals, strict=True):
            own |= _uneven(own, ground, rival.bodies) if is_uneven else {}
            own |= {name: own[name] + datum for name in own.keys() & DEPTHS}
        prominence = sum(
            rival.share * rival.bodies.explained(own).mean()
            for rival, own in zip(rivals, belongs, strict=True)
        )
        is_either_way = _unwrap(rivals, marks, "strike", 360.0) >= _EITHER_WAY
        has_body, period = [own.any(axis=0) for own in belongs], 180.0 if is_either_way else 360.0
        _unwrap(rivals, marks, "strike", period)
        _unwrap(rivals, marks, "long_axis", 180.0)
        found.append(Target(rivals, marks, has_body, prominence, period))
    found = [target for target in found if target.probability] or found
    found.sort(key=lambda target: -target.prominence)
    if near is not None:
        found.insert(0, found.pop(int(np.argmin([_distance(t, near) for t in found]))))
    return [found[0], *(target for target in found[1:] if target.probability >= _LEAST_LISTED)]


def _uneven(marks: dict[str, Array], ground: float, bodies: Bodies) -> dict[str, Array]:
    """Landmarks with the error of taking a real body as a uniform one of simple shape."""
    moved = {}
    if depths := [name for name in DEPTHS if name in marks]:
        factor = np.exp(UNEVEN_DENSITY * _deviates(marks[depths[0]]))
        moved = {name: (marks[name] + ground) * factor - ground for name in depths}
    if bodies.problem.survey.is_map and {"centroid_y", "centroid_depth"} <= marks.keys():
        reach = UNEVEN_UNDER_MAP * (marks["centroid_depth"] + ground)
        moved |= {k: marks[k] + reach * _deviates(marks[k]) for k in ("centroid_x", "centroid_y")}
    if "mass" in marks:
        moved["mass"] = marks["mass"] * np.exp(UNEVEN_UNDER_MAP * _deviates(marks["mass"]))
    return moved


def _deviates(draws: Array) -> Array:
    """Standard normal ones, spread evenly over the draws' ranks so that they add little error."""
    ranks = np.argsort(np.argsort(draws, stable=True))
    return ndtri((ranks + 0.5) * _GOLDEN % 1)


def _unwrap(
    rivals: Sequence[Rival], marks: list[dict[str, Array]], name: str, period: float
) -> float:
    """Put all the rivals' draws of an angle on one turn, and return the width of its interval."""
    having = [(r, own) for r, own in zip(rivals, marks, strict=True) if name in own]
    angles = np.concatenate([np.zeros(0), *(own[name] for _, own in having)])
    if not (known := np.isfinite(angles)).any():
        return 0.0
    weights = np.concatenate([np.full(len(r.bodies), r.share / len(r.bodies)) for r, _ in having])
    angles[known] = on_one_turn(angles[known], period, weights[known])
    found = interval(angles[known], weights[known])
    for rival, own in having:
        own[name], angles = np.split(angles, [len(rival.bodies)])
    return found["high"] - found["low"]


def _distance(target: Target, place: Sequence[float]) -> float:
    pairs = zip(("centroid_x", "centroid_y"), place, strict=False)
    offsets = [
        np.average(d[0], weights=d[1]) - at for k, at in pairs if len((d := target.draws(k))[0])
    ]
    return float(np.linalg.norm(offsets)) / target.probability


def _typical_fields(rivals: Sequence[Rival]) -> Array:
    """One for each anomaly, by row: the mean of the fields like that which most others are like."""
    fields, weights = [], []
    for bodies, share, *_ in rivals:
        some = np.linspace(0, len(bodies) - 1, max(round(_CANDIDATES * share), 1)).astype(int)
        fields.append(np.concatenate(bodies.directions[:, some]))
        weights.append(np.full(len(fields[-1]), share / len(some)))
    candidates, left, typical = np.concatenate(fields), np.concatenate(weights), list[Array]()
    likeness = candidates @ candidates.T
    while left.any():
        centre = np.argmax((left > 0) * (np.maximum(likeness - _ALIKE, 0) @ left + 1e-300))
        members = left * (likeness[centre] > _ALIKE)
        if typical and members.sum() < _LEAST_SOUGHT:
            break
        mean = members @ candidates
        typical.append(mean / (np.linalg.norm(mean) + 1e-300))
        left = left * (members == 0) * (candidates @ typical[-1] <= _ALIKE)
        left[centre] = 0
    return np.array(typical)


def landmarks(result: Result, datum: float) -> dict[str, Array]:
    """Draws of the centre of mass and the top of a fit's bodies together, from a ``datum``."""
    bodies = Bodies.of(result)
    marks = bodies.merged(np.ones((len(bodies.marks), len(bodies)), bool))
    return {k: v + datum * (k in DEPTHS) for k, v in marks.items() if k in QUANTITIES}
