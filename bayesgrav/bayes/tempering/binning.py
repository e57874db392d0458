"""A dense profile as fewer stations, over which walkers find the posterior sooner.

It serves only while the noise is held. No draw that is kept, and no evidence, rests on it.
"""

import numpy as np

from ..._types import Array
from ...problem.machine import Machine
from ...solvers.fit import Fit
from .landscape import Landscape

_FEWEST = 128  # bins
_BLURRED = 5.0  # in χ²: the most by which the MAP's anomaly may differ from its means over bins


def binned(land: Landscape, best: Fit) -> Landscape | None:
    """The landscape of the means of neighbouring stations, if those still show the MAP's body."""
    problem, count = best.problem, len(land.data)
    if problem.survey.is_map or problem.background.mixture or not land.is_gaussian:
        return None
    if count < 2 * _FEWEST:
        return None
    firsts = np.arange(0, count, count // _FEWEST)
    sizes = np.diff(firsts, append=count)

    def means(rows: Array) -> Array:
        return np.add.reduceat(rows[..., :count], firsts, axis=-1) / sizes

    sigma, stations = land.numbers[land.noise_start], means(land.stations)
    variance = means(land.stated + sigma**2) / sizes
    (anomaly,) = Machine.of(problem).anomalies(problem.point(best.values)[None], [*stations])
    if not np.sum((anomaly - means(best.anomaly)) ** 2 / variance) < _BLURRED:
        return None
    filled = [(0, 0), (0, -len(firsts) % 4)]
    return land._replace(
        stations=np.pad(stations, filled, "edge"),
        computed=np.full(len(land.computed), np.nan),
        curves=np.pad(means(land.curves), filled),
        columns=np.pad(means(land.columns), filled),
        data=means(land.data),
        stated=variance - sigma**2,  # the likelihood adds that back
        guide=means(land.guide),
        gaps=np.diff(stations[0], prepend=stations[0, 0]) if len(land.gaps) else land.gaps,
    )
