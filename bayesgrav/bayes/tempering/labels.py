"""One labelling of like bodies, so that the chains see one of the posterior's equal copies.

The first label goes to the body that is nearest to an anchor, the second to the nearest of the rest
to another, and so on. The last takes what is left, so a body that the data do not need can wander
anywhere while the others keep their labels.
"""

from itertools import combinations
from math import lgamma
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...problem.problem import Problem
from .log_posterior import LogPosterior


class _Body(NamedTuple):
    coordinates: Array  # all its own, in a position
    place: Array  # three of them: x0, y0 and z, with repeats for any that it lacks


class Labels(NamedTuple):
    """Each pair is two like bodies, of which the first must lie the nearer to its own anchor."""

    pairs: list[tuple[_Body, _Body]]
    centre: Array  # a position, which holds the anchors
    log_copies: float

    @classmethod
    def of(cls, problem: Problem, free: Array, centre: Array, firmness: Array) -> "Labels":
        """``free`` gives each coordinate's index in a point. The firmest part is labelled first."""
        pairs, log_copies = list[tuple[_Body, _Body]](), 0.0
        for group in problem.groups:
            bodies = []
            for part in (problem.parts[i] for i in sorted(group, key=lambda i: -firmness[i])):
                own = np.flatnonzero(np.isin(free, np.r_[part.in_point]))
                names = [problem.searched[i].removesuffix(part.suffix) for i in free[own]]
                place = own[np.isin(names, ("x0", "y0", "z"))]
                bodies += [_Body(own, np.resize(place, 3))] if len(place) else []
            pairs += combinations(bodies, 2)
            log_copies += lgamma(len(bodies) + 1)
        return cls(pairs, centre, log_copies)

    def binding(self, posterior: LogPosterior) -> LogPosterior:
        """The posterior in which every other labelling is impossible."""
        places = [[body.place for body in pair] for pair in self.pairs]
        ordered = np.array(places, np.int64).reshape(-1, 2, 3)
        return posterior._replace(ordered=ordered, anchors=self.centre[ordered[:, 0]])

    def applied(self, positions: Array) -> Array:
        """The same sets of bodies, in this labelling."""
        positions = positions.copy()
        for first, second in self.pairs:
            own, other = (
                np.sum((positions[:, body.place] - self.centre[first.place]) ** 2, axis=1)
                for body in (first, second)
            )
            rows = np.flatnonzero(other < own)[:, None]
            both = np.r_[first.coordinates, second.coordinates]
            positions[rows, both] = positions[rows, np.roll(both, len(first.coordinates))]
        return positions
