"""How many bodies: a first answer from MAP fits, which the evidence then tests."""

from dataclasses import replace

import numpy as np

from ..problem.trend import trend_terms, without_trend
from ..solvers.peaks import find_peaks
from ..solvers.polish import Fit, polish
from ..solvers.search import search
from .background_choice import Choice, choose_background, is_exact, merit

MOST = 8
"""Beyond this many bodies, an automatic count is only tiling the anomaly."""


def peak_count(best: Fit) -> int:
    """The paper's count: peaks that stand clear of the noise and of each other. 1 on a profile."""
    survey = best.problem.survey
    if not survey.is_map:
        return 1
    data = best.detrended
    if best.problem.trend != "none":  # a joint trend is only as good as the count that it assumed
        data = without_trend(trend_terms(survey, "constant")[1], survey.g)
        data = data - np.quantile(data, 0.1 if np.mean(data**3) > 0 else 0.9)
    noise = max(float(np.std(best.residual)), 0.02 * float(np.ptp(data)))
    return len(find_peaks(replace(survey, g=data), noise=noise))


def most_bodies(best: Fit) -> int:
    """The largest count that is tried: each unknown needs two stations."""
    problem = best.problem
    room = (len(problem.survey) - len(problem.background.terms)) // (
        2 * problem.box.free[:, 0].sum()
    )
    return int(np.clip(room, 1, MOST))


def one_more(best: Fit) -> Fit:
    return search(best.problem.with_count(best.problem.count + 1), best)


def one_fewer(best: Fit) -> Fit:
    """The best of the fits that start from dropping one body."""
    problem = best.problem.with_count(best.problem.count - 1)
    starts = (np.delete(best.values, i, axis=1) for i in range(best.problem.count))
    rough = max((polish(problem, s, rounds=1, iterations=15) for s in starts), key=merit)
    return max(polish(problem, rough.values), search(problem), key=merit)


def choose_count(first: Fit, trend: str, noise: str) -> Choice:
    """The count, trend and noise model of highest merit, from the fit of one body.

    Many bodies in white noise and a few in correlated noise can explain the same map, and a
    search that starts at either end tends to stay there. So both ends are tried.
    """
    choices = []
    for start in (_climb(first), first):
        choice = choose_background([start], trend, noise)
        if (
            choices
            and choice.fits[0].problem.noise
            == choices[0].fits[0].problem.noise
            == first.problem.noise
        ):
            break
        settled = _descend(_climb(choice.fits[0]))
        if settled.problem.count != start.problem.count:
            choice = choose_background([settled], trend, noise)
        choices.append(choice)
    return max(choices, key=lambda choice: merit(choice.fits[0]))


def _climb(best: Fit) -> Fit:
    """Add bodies at least up to the peak count, and on while they pay."""
    current = best
    while current.problem.count < most_bodies(best) and not is_exact(current):
        current = one_more(current)
        if merit(current) > merit(best):
            best = current
        elif (
            current.problem.count >= peak_count(current)
            or current.problem.count > best.problem.count + 2
        ):
            break
    return best


def _descend(best: Fit) -> Fit:
    while best.problem.count > 1 and merit(fewer := one_fewer(best)) > merit(best):
        best = fewer
    return best
