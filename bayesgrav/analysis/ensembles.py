"""Each fit's draws with the landmarks of the target, thinned to what a question needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array
from ..problem.assumptions import UNEVEN_DENSITY
from ..problem.parts import CONTRAST, USUAL_CONTRAST, Part
from ..problem.priors import Box, Prior, from_range
from ..problem.problem import Problem
from .findings import Findings, Result
from .geometry import likely_contrasts
from .pooled import DEPTHS, QUANTITIES, Bodies, Rival, targets
from .ranking import is_open_minded

_DRAWS = (16_000, 7000)  # over all rivals by their shares: on a profile, and dearer ones on a map
_FEWEST, _OF_OTHERS = 500, 1500  # of a rival, and of a fit that is none
_PLACE = ("centroid_x", "centroid_y")
# Draws are sorted into anomalies by their fields at as many stations as that time allows.
_NANOSECONDS, _FEWEST_STATIONS, _MOST_STATIONS = 2e8, 150, 500
_WORTH_COMPILING = 2e7  # nanoseconds of compiled code, for which NumPy takes ten times as long
_MOST_BYTES = 4e6  # that they take in a page


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Models of one fit, in the order of their chains.

    ``contrasts`` gives each part a size, where gravity does not. ``marks`` are the target's
    landmarks from the study's datum, and NaN in a draw that lacks the target. ``uneven`` has its
    depths with the error of taking its density as uniform, where the answer allows for that.
    """

    findings: Findings
    result: Result
    problem: Problem
    share: float
    rows: Array  # among the stored draws
    values: Array
    named: dict[str, Array]
    contrasts: list[Array]
    marks: dict[str, Array]
    uneven: dict[str, Array]

    def __len__(self) -> int:
        return len(self.values)

    @property
    def effective(self) -> float:
        """How many independent draws these are worth."""
        tree = self.result.bayes
        return float(np.clip(np.nan_to_num(tree.attrs["ess"]), 1, len(self))) if tree else 1.0


def ensembles(findings: Findings) -> list[Ensemble]:
    """One for each fit that is a body: of its posterior, or of the MAP alone."""
    selected, has_rivals = findings.result(), bool(findings.shares())
    results = [own for result in findings.fits.values() for own in (result, *result.others)]
    shares = [result.share if has_rivals else float(result is selected) for result in results]
    each = zip(results, shares, _counts(results, shares), strict=True)
    found = [_thinned(findings, result, share, count) for result, share, count in each]
    found = _of_the_target(findings, found)
    return _with_uneven_density(found, findings) if is_open_minded(findings.bodies) else found


def datum_of(findings: Findings) -> float:
    """The height from which the answer's depths are measured."""
    return float(findings.result().problem.datum[0])


def contrast_name(part: Part) -> str | None:
    """The parameter that a density contrast gives its range, if the part has one."""
    return CONTRAST.name if part.has_contrast else part.source.contrast_sets


def needs_a_size(problem: Problem) -> bool:
    """Whether some part has an outline only once it is given a density contrast."""
    return any(part.source.size and not part.has_contrast for part in problem.parts)


def sizing_prior(problem: Problem) -> Prior:
    """That of such a contrast, in a study with drill holes."""
    ends = np.sort(np.abs(problem.contrast or USUAL_CONTRAST))
    return from_range(CONTRAST, ends, given=False)


def resized(ensemble: Ensemble) -> Ensemble:
    """The same draws with contrasts from ``sizing_prior``, whether or not those bury them."""
    problem, rng = ensemble.problem, np.random.default_rng(1)
    box = Box.of(sizing_prior(problem))
    contrasts = [box.value(np, rng.uniform(size=len(ensemble))) for _ in problem.parts]
    other = _marked(replace(ensemble, contrasts=contrasts))
    if "top_depth" not in ensemble.marks:
        return replace(other, marks=ensemble.marks)
    moved = np.nan_to_num(other.marks["top_depth"] - ensemble.marks["top_depth"])
    marks, uneven = (
        own | {k: own[k] + moved for k in own.keys() & {"top_depth"}}
        for own in (ensemble.marks, ensemble.uneven)
    )
    return replace(other, marks=marks, uneven=uneven)


def of_models(findings: Findings, result: Result, values: Array) -> Ensemble:
    """Any models of a fit, such as VFSA's."""
    problem, rows = result.problem, np.arange(len(values))
    return _ensemble(findings, result, problem, 0.0, rows, values, problem.named(values))


def centre_of(target: Mapping[str, Any]) -> list[float]:
    """The x, and on a map the y, of one of the summary's targets; nothing if it has no centre."""
    return [target[name]["mean"] for name in _PLACE if name in target]


def is_nearest_the_target(marks: Mapping[str, Array], findings: Findings, count: int) -> Array:
    """Whether each draw of a part lies nearer to the target than to any other anomaly."""
    centres = [*map(centre_of, findings.summary.get("targets", ()))]
    place = [marks[name] for name in _PLACE if name in marks]
    if not (place and centres[1:] and len(centres[0]) == len(place)):
        return np.ones(count, bool)
    offsets = np.transpose(place)[:, None] - [own for own in centres if len(own) == len(place)]
    return np.linalg.norm(offsets, axis=-1).argmin(axis=1) == 0


def _stored(result: Result) -> int:
    sizes = result.bayes["posterior"].sizes if result.bayes else {"chain": 1, "draw": 1}
    return sizes["chain"] * sizes["draw"]


def _counts(results: Sequence[Result], shares: Sequence[float]) -> list[int]:
    counts, size = [], 1.0
    for result, share in zip(results, shares, strict=True):
        fewest = _FEWEST if result.problem.body.competes else _OF_OTHERS
        wanted = max(_DRAWS[result.problem.survey.is_map] * share, fewest)
        counts.append(min(wanted, _stored(result)))
        size += counts[-1] * (8 * len(result.best.parameters) + 2 * len(result.best.values))
    return [int(np.ceil(count * min(_MOST_BYTES / size, 1))) for count in counts]


def _thinned(findings: Findings, result: Result, share: float, count: int) -> Ensemble:
    draws = result.draws() or {k: np.array([v]) for k, v in result.best.parameters.items()}
    rows = np.linspace(0, _stored(result) - 1, count).astype(int)
    problem, values = result.sampled_values(count)
    named = {name: column[rows] for name, column in draws.items()}
    return _ensemble(findings, result, problem, share, rows, values, named)


def _ensemble(
    findings: Findings,
    result: Result,
    problem: Problem,
    share: float,
    rows: Array,
    values: Array,
    named: dict[str, Array],
) -> Ensemble:
    contrasts = [
        part.own(values)[-1]
        if part.has_contrast
        else likely_contrasts(problem, part, values)
        if part.source.has_geometry
        else np.ones(len(values))
        for part in problem.parts
    ]
    return _marked(
        Ensemble(findings, result, problem, share, rows, values, named, contrasts, {}, {})
    )


def _marked(ensemble: Ensemble) -> Ensemble:
    """With the sizes that follow from its contrasts, and the landmarks of the target's parts."""
    problem, named = ensemble.problem, dict(ensemble.named)
    for part, contrast in zip(problem.parts, ensemble.contrasts, strict=True):
        if (size := part.source.size) and part.source.has_geometry:
            derived = part.derived(np, part.own(ensemble.values), contrast, has_heights=False)
            named |= {part.label(k): derived[k] for k in derived.keys() & {size}}
    bodies = Bodies(problem, ensemble.values, named, chains=1)
    belongs = [is_nearest_the_target(own, ensemble.findings, len(ensemble)) for own in bodies.marks]
    marks = bodies.merged(np.array(belongs))
    marks = {k: v + datum_of(ensemble.findings) * (k in DEPTHS) for k, v in marks.items()}
    return replace(ensemble, named=named, marks=_asked_for(marks))


def _asked_for(marks: dict[str, Array]) -> dict[str, Array]:
    return {name: marks[name] for name in (*QUANTITIES, "excess") if name in marks}


@dataclass(eq=False)
class _AtFewerStations(Bodies):
    stations: int = _MOST_STATIONS

    @property
    def _some(self) -> slice:
        return slice(None, None, -(-len(self.problem.survey) // self.stations))


def _cost(ensemble: Ensemble) -> float:
    return sum(part.source.cost for part in ensemble.problem.parts)


def _of_the_target(findings: Findings, found: list[Ensemble]) -> list[Ensemble]:
    """Sorting draws into anomalies is dear, so it is left out where all are of one."""
    listed, summary = findings.summary.get("targets"), findings.summary
    if not listed or (
        len(listed) == 1 and listed[0]["probability"] > 0.995 * summary["anomaly"]["probability"]
    ):
        return found
    affordable = _NANOSECONDS / sum(len(ensemble) * _cost(ensemble) for ensemble in found)
    stations, rivals = int(np.clip(affordable, _FEWEST_STATIONS, _MOST_STATIONS)), []
    for own in found:
        work = len(own) * _cost(own) * min(stations, len(own.problem.survey))
        is_compiled = work > _WORTH_COMPILING and own.problem.body.is_ours
        bodies = _AtFewerStations(own.problem, own.values, own.named, 1, is_compiled, stations)
        rivals.append(Rival(bodies, own.share))
    target = targets(rivals, datum_of(findings), near=centre_of(listed[0]) or None)[0]
    marks: dict[Any, dict[str, Array]] = {
        rival.bodies: own for rival, own in zip(target.rivals, target.marks, strict=True)
    }
    return [
        replace(ensemble, marks=_asked_for(marks.get(rival.bodies, ensemble.marks)))
        for ensemble, rival in zip(found, rivals, strict=True)
    ]


def _with_uneven_density(found: list[Ensemble], findings: Findings) -> list[Ensemble]:
    ground = datum_of(findings) - findings.result().problem.parts[0].site.datum

    def depths(ensemble: Ensemble) -> dict[str, Array]:
        errors = np.random.default_rng(0).normal(0, UNEVEN_DENSITY, ensemble.rows[-1] + 1)
        factor, marks = np.exp(errors[ensemble.rows]), ensemble.marks
        return {k: (mark - ground) * factor + ground for k, mark in marks.items() if k in DEPTHS}

    return [replace(ensemble, uneven=depths(ensemble)) for ensemble in found]
