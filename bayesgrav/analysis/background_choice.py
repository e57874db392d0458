"""Choosing the trend and the noise model, once for all rival bodies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..problem.problem import TooFewStations
from ..problem.trend import TRENDS
from ..solvers.fit import Fit
from ..solvers.search import best_of
from ..solvers.starts import next_body

# The gain in 2 log L that a noise model must show over plain Gaussian noise. The bar is low for
# correlation: wrongly allowing it widens an interval a little, wrongly ignoring it is fatal.
_BARS = {"correlated": 3.0, "student-t": 5.0, "proportional": 8.0}
# A background that loses by less than this is sampled too. For a trend that is odds of 1 to 10. A
# richer noise model loses by no more than its bar even when nothing speaks for it.
_CLOSE_TREND, _CLOSE_NOISE = 4.6, 1.0
_ROUGHNESS = 2.5  # of a difference in merit, as against that in twice the log evidence
_FAR = 30.0  # behind another noise model, beyond which a first look is taken at its word
_EVIDENCE = {
    "correlated": "neighbouring residuals are alike",
    "student-t": "a few residuals lie far outside the rest",
    "proportional": "the residuals grow with the anomaly",
}


class Choice(NamedTuple):
    """Each rival's fit under the chosen trend and noise model, and the reasons for those."""

    fits: list[Fit]
    trend_reason: str
    noise_reason: str
    close: Sequence[list[Fit]] = ()  # the rivals' fits under each background that nearly won
    near: Sequence[list[Fit]] = ()  # and under each trend that might, had better fits been found


def merit(best: Fit) -> float:
    """Twice the log evidence by Laplace's approximation, less the noise model's bar.

    The n! labellings of n bodies cancel against the 1/n! that is their prior probability.
    """
    return 2 * (best.score - best.occam) - _BARS.get(best.problem.noise, 0.0)


def choose_background(rivals: Sequence[Fit], trend: str, noise: str) -> Choice:
    """Settle whichever of ``trend`` and ``noise`` is ``auto``, by the rivals' merits."""
    trends = TRENDS if trend == "auto" else (trend,)
    plain = "gaussian" if noise == "auto" else noise
    table = {(t, plain): fits for t in trends if (fits := _refit(rivals, t, plain))}
    leader = max((fit for fits in table.values() for fit in fits), key=merit)
    if noise == "auto" and not is_exact(leader):
        for other in _BARS:
            # A first look at the leader alone spares refitting everything for a hopeless model.
            (glance,) = _refit([leader], leader.problem.trend, other, afresh=other == "student-t")
            gain, lag = (
                merit(glance) - merit(leader),
                max(map(_support, table.values())) - merit(glance),
            )
            if gain > -1 and lag < gain + _FAR:
                for t in [t for t in trends if (t, plain) in table]:
                    starts = table[t, plain]
                    table[t, other] = _refit(starts, t, other, also=glance, afresh=False)
    scores = {key: _support(fits) for key, fits in table.items()}
    chosen = max(scores, key=scores.__getitem__)
    fits = table[chosen] if chosen[1] == plain else _refit(table[chosen], *chosen, again=True)
    close = _close_calls(chosen, scores, _CLOSE_TREND)
    near = [
        key
        for key in _close_calls(chosen, scores, _CLOSE_TREND + 2 * _ROUGHNESS)
        if key not in close
    ]
    return Choice(
        fits,
        _trend_reason(chosen, scores) if trend == "auto" else "as asked",
        _noise_reason(chosen, scores) if noise == "auto" else "as asked",
        [table[key] for key in close],
        [table[key] for key in near[: 2 - len(close)]],
    )


def _support(fits: Sequence[Fit]) -> float:
    """The best rival's merit; or with free shapes, whose merits are rough, that of all together."""
    merits = [merit(fit) for fit in fits]
    if all(fit.problem.body.solver for fit in fits):
        return max(merits)
    return 2 * float(np.logaddexp.reduce(np.divide(merits, 2)))


def is_close(others: Sequence[Fit], chosen: Sequence[Fit]) -> bool:
    """Whether another trend loses by little, given the same rivals' fits under each."""
    return _support(chosen) - _support(others) < _CLOSE_TREND + _ROUGHNESS


def _close_calls(
    chosen: tuple[str, str], scores: dict[tuple[str, str], float], margin: float
) -> list[tuple[str, str]]:
    """The backgrounds that lost by little, the closest first."""
    close = [
        key
        for key in sorted(scores, key=lambda key: -scores[key])
        if key != chosen
        and scores[chosen] - scores[key] < (margin if key[1] == chosen[1] else _CLOSE_NOISE)
    ]
    return close[:2]


def is_exact(best: Fit) -> bool:
    """Whether the residuals are under the noise floor, where their pattern means nothing."""
    return bool(np.sqrt(np.mean(best.residual**2)) < best.problem.background.noise.floor)


def _refit(
    fits: Sequence[Fit],
    trend: str,
    noise: str,
    *,
    also: Fit | None = None,
    afresh: bool = True,
    again: bool = False,
) -> list[Fit]:
    """The fits under another background; none if the stations are too few for it."""
    refits: list[Fit] = []
    for old in fits:
        if (old.problem.trend, old.problem.noise) == (trend, noise) and not again:
            refits.append(old)
            continue
        try:
            problem = old.problem.replace(trend=trend, noise=noise)
        except TooFewStations:
            return []
        # A search from nothing is made once for each family; its finding starts the others.
        kin = [
            fit for fit in (also, *refits[:1]) if fit and fit.problem.searched == problem.searched
        ]
        starts = [old.values, *(problem.at(fit.problem.fractions(fit.values)) for fit in kin)]
        if afresh and not kin and len(problem.parts) == 1:
            # A free shape's starts are dear, and it finds its way from the old fit more often.
            starts += next_body(problem, np.zeros(0))[: None if problem.body.solver else 3]
        refits.append(best_of(problem, starts))
    return refits


def _trend_reason(chosen: tuple[str, str], scores: dict[tuple[str, str], float]) -> str:
    if chosen[0] == "none":
        return "no trend improves the fit by enough to pay for its terms"
    simpler = TRENDS[: TRENDS.index(chosen[0])]
    others = [score for (t, n), score in scores.items() if t in simpler and n == chosen[1]]
    margin = f" (by {scores[chosen] - max(others):.1f} in 2 log evidence)" if others else ""
    return f"it fits better than any simpler one{margin}, and more terms do not pay"


def _noise_reason(chosen: tuple[str, str], scores: dict[tuple[str, str], float]) -> str:
    if chosen[1] == "gaussian":
        return "the residuals show no outliers, correlation or growth with the anomaly"
    plain = max(score for (_, noise), score in scores.items() if noise == "gaussian")
    gain = scores[chosen] - plain
    return f"{_EVIDENCE[chosen[1]]} (better than Gaussian by {gain:.1f} in 2 log evidence)"
