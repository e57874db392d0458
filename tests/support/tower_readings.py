"""A kind of observation that bayesgrav does not know, as a user would write it."""

from dataclasses import dataclass

import numpy as np

from bayesgrav.bodies.source import Stations
from bayesgrav.problem.observations import Observation


@dataclass(eq=False)
class TowerReadings(Observation):
    """The anomaly at the foot of a tower at each x, less that at its top, in mGal."""

    name = "towers"
    x: np.ndarray
    height: np.ndarray
    observed: np.ndarray
    sigma: np.ndarray

    def predicted(self, xp, parts, each):
        foot, top = (Stations(self.x, 0 * self.x, h) for h in (0 * self.x, self.height))
        pairs = zip(parts, each, strict=True)
        return sum(part.gravity(xp, p, foot) - part.gravity(xp, p, top) for part, p in pairs)
