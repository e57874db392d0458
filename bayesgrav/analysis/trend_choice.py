"""Choosing a trend where the user names the noise model, so that no mixture weighs the trends."""

from collections.abc import Sequence

import numpy as np

from ..problem.problem import TooFewStations
from ..problem.trend import TRENDS
from ..solvers.fit import Fit, laplace_log_evidence
from ..solvers.search import best_of
from ..solvers.starts import next_body


def choose_trend(rivals: Sequence[Fit]) -> tuple[list[Fit], str]:
    """The rivals' fits under the trend of most evidence over them all, and the reason."""
    table = {trend: fits for trend in TRENDS if (fits := _refit(rivals, trend))}
    logs = {k: np.logaddexp.reduce([*map(laplace_log_evidence, fits)]) for k, fits in table.items()}
    chosen = max(logs, key=logs.__getitem__)
    if not (simpler := [logs[trend] for trend in TRENDS[: TRENDS.index(chosen)] if trend in logs]):
        return table[chosen], "no trend improves the fit by enough to pay for its terms"
    return table[chosen], (
        f"it fits better than any simpler one (by {2 * (logs[chosen] - max(simpler)):.1f} in 2 log "
        "evidence), and more terms do not pay"
    )


def _refit(fits: Sequence[Fit], trend: str) -> list[Fit]:
    """The fits under another trend; none if the stations are too few for it."""
    if fits[0].problem.trend == trend:
        return list(fits)
    try:
        problems = [fit.problem.replace(trend=trend) for fit in fits]
    except TooFewStations:
        return []
    return [
        best_of(p, [fit.values, *(next_body(p, np.zeros(0))[:3] if len(p.parts) == 1 else ())])
        for p, fit in zip(problems, fits, strict=True)
    ]
