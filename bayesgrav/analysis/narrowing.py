"""What would narrow the depth most, judged from the draws that the study already has.

It is the average fall in the depth's sd over all that might be found. The draws are sorted into 16
classes by the outcome, so a fall of over about 80 % is understated.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from .._types import Array
from ..bodies.source import Span
from ..problem.observations import usual_error
from .ensembles import Ensemble, contrast_name
from .geometry import joined

_CLASSES, _IN_A_CLASS = 16, 40  # of a quantity's values, and the effective draws that one needs


def pooled(found: Sequence[Ensemble], draws: Sequence[Array | float | None]) -> Array:
    """A quantity over all ensembles, and NaN in those that lack it."""
    each = zip(draws, map(len, found), strict=True)
    return np.concatenate([np.broadcast_to(np.nan if d is None else d, n) for d, n in each])


def weights_of(found: Sequence[Ensemble]) -> Array:
    return pooled(found, [ensemble.share / len(ensemble) for ensemble in found])


def narrowing_if_known(
    found: Sequence[Ensemble], depth: str, hole: Mapping[str, float] | None
) -> dict[str, float]:
    """The share by which the sd of a ``depth`` would fall, on average, if one thing were known.

    The keys are ``shape``, ``contrast``, ``Y``, ``regional`` and ``hole``: a vertical one through
    the body at the place ``hole``. The draws are sorted into classes by what would be learnt.
    """
    depths = pooled(found, [(e.marks | e.uneven).get(depth) for e in found])
    weights, effective = weights_of(found), sum(e.share * e.effective for e in found)
    classes = int(np.clip(effective // _IN_A_CLASS, 2, _CLASSES))
    learnt = {
        "contrast": pooled(found, [*map(_contrast, found)]),
        "Y": pooled(found, [e.named.get("Y") for e in found]),
        "regional": pooled(found, [e.named.get("trend_0") for e in found]),
    }
    if hole and all(e.problem.body.has_geometry for e in found):
        learnt["hole"] = pooled(found, [_middle(e, hole["x"], hole.get("y", 0.0)) for e in found])
    labels = {name: _classed(draws, weights, classes) for name, draws in learnt.items()}
    labels["shape"] = np.repeat(np.arange(len(found)), [*map(len, found)])
    has = np.isfinite(depths)
    now = _mean_sd(depths[has], weights[has], 0 * labels["shape"][has]) + 1e-300
    return {k: 1 - _mean_sd(depths[has], weights[has], own[has]) / now for k, own in labels.items()}


def _contrast(ensemble: Ensemble) -> Array | None:
    part = ensemble.problem.parts[0]
    name = contrast_name(part)
    return ensemble.named.get(part.label(name)) if name else None


def _middle(ensemble: Ensemble, x: float, y: float) -> Array:
    """The depth halfway through the body as a hole would measure it; NaN if that is dry."""
    problem, each, (east, north) = ensemble.problem, [], np.c_[[x, y]]
    for part, contrast in zip(problem.parts, ensemble.contrasts, strict=True):
        top, bottom, gap = part.span(np, part.own(ensemble.values), east, north, contrast)
        each.append(np.broadcast_arrays(top - part.site.datum, bottom - part.site.datum, gap))
    span = Span(*(field[:, 0] for field in joined(each)))
    middle = (span.top + span.bottom) / 2 + problem.parts[0].site.datum
    error = usual_error(middle, problem.background.scales.spacing) / 2**0.5
    return np.where(span.gap < 0, np.random.default_rng(0).normal(middle, error), np.nan)


def _classed(draws: Array, weights: Array, classes: int) -> Array:
    """Classes of equal weight, and one more for the draws that lack the quantity."""
    if not (has := np.isfinite(draws)).any():
        return np.zeros(len(draws), int)
    levels = np.arange(1, classes) / classes
    edges = np.quantile(draws[has], levels, weights=weights[has], method="inverted_cdf")
    return np.where(has, np.searchsorted(edges, draws), classes)


def _mean_sd(draws: Array, weights: Array, labels: Array) -> float:
    totals = np.bincount(labels, weights) + 1e-300
    means = np.bincount(labels, weights * draws) / totals
    variances = np.bincount(labels, weights * (draws - means[labels]) ** 2) / totals
    return float(totals @ np.sqrt(variances) / totals.sum())
