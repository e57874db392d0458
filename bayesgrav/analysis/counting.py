"""How many bodies: a first answer from MAP fits, which the evidence then tests.

Bodies are added while Laplace's approximation to the evidence rises, or the map has more peaks.
Those that do not yet stand out are followed to twice as many as there are peaks.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from .._types import Array
from ..bodies.source import Stations
from ..problem.assumptions import STANDS_OUT
from ..problem.problem import Problem
from ..problem.scales import neighbours
from ..problem.trend import trend_terms, without_trend
from ..solvers.fit import Fit, is_exact, laplace_log_evidence
from ..solvers.peaks import find_peaks
from ..solvers.polish import polish
from ..solvers.search import best_of, in_order, search
from ..solvers.starts import next_body

MOST = 8
"""Beyond this many bodies, an automatic count is only tiling the anomaly."""


SADDLE = 0.8
"""Two bodies are separate if between them their fields fall to this share of the lesser peak."""


def peak_count(best: Fit, least: float = 0.1) -> int:
    """The paper's count: peaks that stand clear of the noise and of each other. 1 on a profile.

    None is under the ``least`` share of the data's range.
    """
    survey = best.problem.survey
    if not survey.is_map:
        return 1
    data = best.detrended
    if best.trend.any():  # a joint trend is only as good as the count that it assumed
        data = without_trend(trend_terms(survey, "constant")[1], survey.g)
        data = data - np.quantile(data, 0.1 if np.mean(data**3) > 0 else 0.9)
    rough = best.residual - best.residual[neighbours(survey, 4)[:, 1:]].mean(axis=1)
    noise = max(float(np.median(np.abs(rough))), least / 5 * float(np.ptp(data)))
    return len(find_peaks(replace(survey, g=data), noise=noise))


def most_bodies(best: Fit) -> int:
    """The largest count that is tried: each unknown needs two stations."""
    problem = best.problem
    room = (len(problem.survey) - len(problem.background.terms)) // (
        2 * problem.box.free.sum() / problem.count
    )
    return int(np.clip(room, 1, MOST))


def one_more(best: Fit, *, separate: bool = False) -> Fit:
    """With ``separate``, a fit whose bodies lie apart is preferred to any other."""
    problem = best.problem.with_count(best.problem.count + 1)
    found = search(problem, best)
    if not separate or are_separate(found):
        return found
    rough = (polish(problem, start, rough=True) for start in next_body(problem, best.values))
    apart = [fit.values for fit in rough if are_separate(fit)]
    return in_order(best_of(problem, apart)) if apart else found


def one_fewer(best: Fit) -> Fit:
    """The best of the fits that start from dropping one body."""
    problem = best.problem.with_count(best.problem.count - 1)
    starts = (np.delete(best.values, part.in_values) for part in best.problem.parts)
    return max(best_of(problem, starts), search(problem), key=laplace_log_evidence)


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


def stand_out(best: Fit) -> bool:
    """Whether every body of a fit is apart from the other geology, if the fit has any."""
    problem, background = best.problem, best.problem.background
    if len(problem.parts) == 1 or background.models(best.noise)[1] != "geology":
        return True
    rest = without_trend(trend_terms(problem.survey, "linear")[1], best.residual)
    rest = background.noise.field(rest[None], best.noise)  # type: ignore[attr-defined]
    fields = (part.gravity(np, part.own(best.values), problem.stations) for part in problem.parts)
    return bool(min(map(np.ptp, fields)) > STANDS_OUT * rest.std())


def are_separate(best: Fit) -> bool:
    """Whether the anomalies of every two bodies, scaled to one height, have a saddle between them.

    Bodies that have none are parts of one irregular body.
    """
    problem, steps = best.problem, np.linspace(0, 1, 21)[:, None]
    bodies = (problem.one(best.parameters, i) for i in range(len(problem.parts)))
    places = [np.array([own["x0"], own.get("y0", 0.0)]) for own in bodies]
    for (first, start), (second, end) in combinations(zip(problem.parts, places, strict=True), 2):
        x, y = (start + steps * (end - start)).T
        one, other = (
            part.gravity(np, part.own(best.values), Stations(x, y, part.site.datum + 0 * x))
            for part in (first, second)
        )
        both = one / (one[0] or 1.0) + other / (other[-1] or 1.0)
        if not both.min() < SADDLE * min(both[0], both[-1]):
            return False
    return True


def may_count(best: Fit, *, separate: bool) -> bool:
    """Whether a fit's bodies stand out, and lie apart if they must be ``separate``."""
    return (not separate or are_separate(best)) and stand_out(best)


def likeliest_count(best: Fit, *, separate: bool = False) -> Fit:
    """Add bodies while Laplace's evidence rises, and on for as long as the map has more peaks.

    Bodies may stand out only once all are found, and a peak may hide a second one. Where a rival
    of free shape stands for one irregular body, they must be ``separate``.
    """
    current, peaks = best, peak_count(best, least=0.25)
    while current.problem.count < most_bodies(best) and not is_exact(current):
        before, current = laplace_log_evidence(current), one_more(current, separate=separate)
        evidence = laplace_log_evidence(current)
        if evidence > laplace_log_evidence(best) and may_count(current, separate=separate):
            best = current
        elif current.problem.count >= (2 * peaks if evidence > before else peaks):
            break
    return best
