"""A dense profile as fewer stations, over which walkers find the posterior sooner.

It serves only while the noise is held. No draw that is kept, and no evidence, rests on it.
"""

import numpy as np

from ..._types import Array
from ...problem.compiled_forward import CompiledForward
from ...solvers.fit import Fit
from .log_posterior import LogPosterior

_FEWEST = 128  # bins
_BLURRED = 5.0  # in χ²: the most by which the MAP's anomaly may differ from its means over bins


def binned(posterior: LogPosterior, best: Fit) -> LogPosterior | None:
    """The posterior of the means of neighbouring stations, if those still show the MAP's body."""
    problem, count, noise = best.problem, len(posterior.data), posterior.named
    if problem.survey.is_map or noise is None or not noise.is_gaussian:
        return None
    if count < 2 * _FEWEST:
        return None
    firsts = np.arange(0, count, count // _FEWEST)
    sizes = np.diff(firsts, append=count)

    def means(rows: Array) -> Array:
        return np.add.reduceat(rows[..., :count], firsts, axis=-1) / sizes

    sigma, stations = posterior.numbers[posterior.noise_start], means(posterior.stations)
    variance = means(noise.stated + sigma**2) / sizes
    (anomaly,) = CompiledForward.of(problem).anomalies(
        problem.point(best.values)[None], [*stations]
    )
    if not np.sum((anomaly - means(best.anomaly)) ** 2 / variance) < _BLURRED:
        return None
    filled = [(0, 0), (0, -len(firsts) % 4)]
    return posterior._replace(
        stations=np.pad(stations, filled, "edge"),
        computed=np.full(len(posterior.computed), np.nan),
        curves=np.pad(means(posterior.curves), filled),
        columns=np.pad(means(posterior.columns), filled),
        data=means(posterior.data),
        named=noise._replace(
            stated=variance - sigma**2,  # the likelihood adds that back
            guide=means(noise.guide),
            gaps=np.diff(stations[0], prepend=stations[0, 0]) if len(noise.gaps) else noise.gaps,
        ),
    )
