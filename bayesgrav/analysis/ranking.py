"""Which of the rival fits the data prefer."""

from collections.abc import Iterable, Mapping, Sequence
from math import lgamma
from typing import Any

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from .._types import Array
from ..bodies.simple import SHAPES, FreeQ, nearest_shape
from ..problem.assumptions import ANY_BODY
from ..problem.problem import Problem
from .findings import Result, interval


def rivals_of(fits: Mapping[str, Result]) -> dict[str, Result]:
    """The fits that have a probability."""
    return {name: result for name, result in fits.items() if result.problem.body.competes}


def is_ideal(result: Result) -> bool:
    """Whether it is one of the papers' bodies, or a user's own formula."""
    return result.problem.body.solver is not None


def ideal_rivals(fits: Mapping[str, Result]) -> dict[str, Result]:
    return {name: result for name, result in rivals_of(fits).items() if is_ideal(result)}


def mixes_ideal_and_free_shapes(problems: Iterable[Problem]) -> bool:
    return len({problem.body.solver is None for problem in problems}) == 2


def is_open_minded(fits: Mapping[str, Result]) -> bool:
    """Whether bodies of free shape were weighed against ideal ones."""
    return mixes_ideal_and_free_shapes(r.problem for r in rivals_of(fits).values() if r.bayes)


def log_prior(problem: Problem) -> float:
    """Kinds of body are equally likely beforehand, and n bodies go as 1/n!."""
    return -lgamma(len(problem.parts) + 1)


def log_weight(result: Result) -> float:
    return (result.evidence.log if result.evidence else -np.inf) + log_prior(result.problem)


def probabilities(fits: Mapping[str, Result]) -> dict[str, dict[str, float]]:
    """Each rival's probability and log evidence, with their Monte Carlo errors."""
    weighed = {name: result.evidence for name, result in rivals_of(fits).items() if result.evidence}
    if not weighed:
        return {}
    evidence, error = np.transpose(list(weighed.values()))
    p = softmax([log_weight(fits[name]) for name in weighed])
    p_error = np.sqrt(((np.diag(p) - np.outer(p, p)) ** 2) @ error**2)
    keys = ("probability", "probability_error", "log_evidence", "log_evidence_error")
    rows = np.c_[p, p_error, evidence, error].tolist()
    return {
        name: dict(zip(keys, row, strict=True)) for name, row in zip(weighed, rows, strict=True)
    }


def anomaly_probability(problems: Sequence[Problem], log_weights: Array, no_body: float) -> float:
    """That of any rival, against the background alone, whose log evidence is ``no_body``."""
    any_body = logsumexp(log_weights) - logsumexp([*map(log_prior, problems)])
    return float(expit(any_body - no_body + logit(ANY_BODY)))


def share_out(results: Iterable[Result]) -> None:
    """Give each rival its share by its evidence."""
    weighed = [result for result in results if result.evidence]
    shares = softmax([*map(log_weight, weighed)]) if weighed else []
    for result, share in zip(weighed, shares, strict=True):
        result.share = float(share)


def nearest_q(fits: Mapping[str, Result]) -> dict[str, Any] | None:
    """The paper's verdict: the shape nearest to the q that VFSA, or else the MAP, found."""
    if (free := fits.get(FreeQ.name)) is None:
        return None
    q = float(np.mean(free.draws("vfsa").get("q", free.best.parameters["q"])))
    shapes = [shape for shape in SHAPES if shape.on_maps or not free.problem.survey.is_map]
    return {"q": q, "shape": nearest_shape(q, shapes).name, "from": "vfsa" if free.vfsa else "map"}


def _papers_rivals(fits: Mapping[str, Result]) -> dict[str, Result]:
    """Misfit alone would always favour a free shape, so it judges only the ideal ones, if any."""
    return ideal_rivals(fits) or rivals_of(fits)


def least_misfit(fits: Mapping[str, Result]) -> str:
    """The best fit among the bodies that can exist (Eshaghzadeh et al. 2019)."""
    rivals = _papers_rivals(fits) or fits
    return min(
        rivals, key=lambda k: (bool(rivals[k].best.objection), rivals[k].best.misfit_percent)
    )


def select(fits: Mapping[str, Result]) -> str:
    """The most probable fit; without a posterior, the papers' choice."""
    if ranked := probabilities(fits):
        return max(ranked, key=lambda name: ranked[name]["probability"])
    verdict = nearest_q(fits)
    simple = set(_papers_rivals(fits)) <= {shape.name for shape in SHAPES}
    if (
        verdict
        and simple
        and verdict["shape"] in fits
        and not fits[verdict["shape"]].best.objection
    ):
        return verdict["shape"]
    return least_misfit(fits)


def averaged(fits: Mapping[str, Result]) -> dict[str, dict[str, float]]:
    """Depth and position over the ideal rivals of one body, each by its probability among them."""
    ranked = probabilities(ideal_rivals(fits))
    if len(ranked) < 2 or any(fits[name].problem.count > 1 for name in ranked):
        return {}
    draws = [fits[name].problem.one(fits[name].draws(), 0) for name in ranked]
    counts = np.array([len(d["z"]) for d in draws])
    weights = np.repeat([row["probability"] for row in ranked.values()] / counts, counts)
    shared = [k for k in ("z", "x0", "y0", "elevation") if all(np.ndim(d.get(k, 0)) for d in draws)]
    return {k: interval(np.concatenate([d[k] for d in draws]), weights) for k in shared}
