"""How many bodies: a first answer from MAP fits, which the evidence then tests."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from .._types import Array
from ..problem.problem import Problem
from ..problem.scales import neighbours
from ..problem.trend import trend_terms, without_trend
from ..solvers.fit import Fit
from ..solvers.peaks import find_peaks
from ..solvers.search import best_of, search
from .background_choice import Choice, choose_background, is_exact, merit

MOST = 8
"""Beyond this many bodies, an automatic count is only tiling the anomaly."""
_UNSEEN = 0.1  # of a body's anomaly at the station where that is largest
_BY_CHANCE = 10.0  # the log-likelihood that a body can gain by fitting noise alone


def peak_count(best: Fit, valley: float = 0.2) -> int:
    """The paper's count: peaks that stand clear of the noise and of each other. 1 on a profile."""
    survey = best.problem.survey
    if not survey.is_map:
        return 1
    data = best.detrended
    if best.problem.trend != "none":  # a joint trend is only as good as the count that it assumed
        data = without_trend(trend_terms(survey, "constant")[1], survey.g)
        data = data - np.quantile(data, 0.1 if np.mean(data**3) > 0 else 0.9)
    rough = best.residual - best.residual[neighbours(survey, 4)[:, 1:]].mean(axis=1)
    noise = max(float(np.median(np.abs(rough))), 0.02 * float(np.ptp(data)))
    return len(find_peaks(replace(survey, g=data), noise=noise * valley / 0.2, valley=valley))


def most_bodies(best: Fit) -> int:
    """The largest count that is tried: each unknown needs two stations."""
    problem = best.problem
    room = (len(problem.survey) - len(problem.background.terms)) // (
        2 * problem.box.free.sum() / problem.count
    )
    return int(np.clip(room, 1, MOST))


def one_more(best: Fit) -> Fit:
    return search(best.problem.with_count(best.problem.count + 1), best)


def one_fewer(best: Fit) -> Fit:
    """The best of the fits that start from dropping one body."""
    problem = best.problem.with_count(best.problem.count - 1)
    starts = (np.delete(best.values, part.in_values) for part in best.problem.parts)
    return max(best_of(problem, starts), search(problem), key=merit)


def with_a_spare(more: Fit, fewer: Problem, points: Array, seed: int) -> Array:
    """Points of ``fewer`` as points of one more body, which lies anywhere and is faint."""
    from scipy.optimize import linear_sum_assignment

    problem, rng = more.problem, np.random.default_rng(seed)
    starts = problem.box.value(np, problem.draw_fractions(rng, len(points)))
    for part in problem.parts:
        starts[:, part.first_searched] *= 10 ** rng.uniform(-3, -1, len(points))
    axes = [k for k in ("x0", "y0", "z") if k in problem.parts[0].source.names]
    old = np.median([points[:, [part.index(k) for k in axes]] for part in fewer.parts], axis=1)
    new = np.array([more.values[[part.index(k) for k in axes]] for part in problem.parts])
    for i, j in zip(*linear_sum_assignment(np.sum((old[:, None] - new) ** 2, axis=2)), strict=True):
        source, part = fewer.parts[i], problem.parts[j]
        starts[:, part.in_point] = points[:, source.in_point]
        for name in part.source.depths:
            starts[:, part.index(name)] += part.site.datum - source.site.datum
    return starts


def is_tiled(best: Fit) -> bool:
    """Whether the bodies look like tiles of one irregular source: they overlap, or never end."""
    problem = best.problem
    bodies = [problem.one(best.parameters, i) for i in range(problem.count)]
    overlaps = sum(
        np.hypot(a["x0"] - b["x0"], a.get("y0", 0) - b.get("y0", 0)) < (a["z"] + b["z"]) / 3
        for a, b in combinations(bodies, 2)
    )
    return bool(overlaps > 1 or 1 < problem.count >= most_bodies(best))


def spikes(best: Fit) -> dict[int, tuple[int, float]]:
    """For each part that only one station sees: that station, and the anomaly's size there."""
    found = {}
    for index, part in enumerate(best.problem.parts):
        sizes = np.abs(part.gravity(np, part.own(best.values), best.problem.stations))
        second, first = np.argsort(sizes)[-2:]
        if sizes[second] < _UNSEEN * sizes[first]:
            found[index] = int(first), float(sizes[first])
    return found


def choose_count(first: Fit, trend: str, noise: str) -> Choice:
    """The count, trend and noise model, from the fit of one body.

    Correlated noise can stand in for any number of bodies. So bodies come first: it is taken
    only if their residuals still call for it, or if they merely tile the anomaly.
    """
    start = _climb(first)
    choice = choose_background([first if is_tiled(start) else start], trend, noise)
    (chosen,) = choice.fits
    if (chosen.problem.trend, chosen.problem.noise) == (first.problem.trend, first.problem.noise):
        return choice._replace(fits=[_descend(start)])
    settled = _descend(chosen)
    if settled is chosen:
        settled = _climb(chosen, patience=1)
    return choice if settled is chosen else choose_background([settled], trend, noise)


def _climb(best: Fit, patience: int = 2) -> Fit:
    """Add bodies up to the peak count, and on until ``patience`` of them in a row do not pay.

    Once a body has found nothing but noise to fit, no further one is tried.
    """
    current, peaks = best, peak_count(best) if patience > 1 else 0
    while current.problem.count < most_bodies(best) and not (is_exact(current) or is_tiled(best)):
        last, current = current, one_more(current)
        is_noise = current.score - last.score < _BY_CHANCE
        if merit(current) > merit(best):
            best = current
        elif current.problem.count >= max(peaks, 0 if is_noise else best.problem.count + patience):
            break
    return best


def _descend(best: Fit) -> Fit:
    while best.problem.count > 1 and merit(fewer := one_fewer(best)) > merit(best):
        best = fewer
    return best
