"""How far a floor misses the gravity and the drill holes, and how that changes with it."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..problem.observations import hole_terms
from ..problem.problem import Problem
from .source import basin_of


class HoleRows(NamedTuple):
    """Drill holes as a basin sees them. ``weights`` (line, node) give the floor on each line."""

    weights: Array
    met: Array
    depth: Array  # below the ground that the stations trace
    sigma: Array

    @classmethod
    def of(cls, problem: Problem) -> "HoleRows":
        columns, site = basin_of(problem).columns, problem.parts[0].site
        if (drilling := problem.drilling) is None:
            return cls(np.zeros((0, len(columns.x))), *np.zeros((3, 0)))
        lines = drilling.lines
        depth = site.datum + lines.level - np.interp(lines.x, site.ground_x, site.ground_depth)
        return cls(columns.weights(np, lines.x), lines.met, depth, lines.sigma)

    def deviance(self, floor: Array) -> Array:
        """Terms whose squares sum to −2 log-likelihood, for the floor's depth at each hole."""
        residual, share = hole_terms(np, self.met, self.depth, self.sigma, (0.0, floor, -floor))
        return np.concatenate([residual, np.sqrt(1e-9 - 2 * np.minimum(share, 0))])

    def linearised(self, depth: Array) -> tuple[Array, Array]:
        """``deviance`` for depths at the nodes, and its slopes as (node, term)."""
        floor, step = self.weights @ depth, 1e-4 * self.sigma
        change = self.deviance(floor + step) - self.deviance(floor - step)
        return self.deviance(floor), np.tile(self.weights.T, 2) * change / np.tile(2 * step, 2)


class Linearised(NamedTuple):
    """``terms`` are whitened misfits, the stations' and then the holes'.

    The rows of ``slopes`` are their derivatives by each amplitude, by the contrast, and by each
    term of the trend in prior sds.
    """

    terms: Array
    slopes: Array
    anomaly: Array
    residual: Array  # in mGal


class Misfit:
    """Of a floor given by its *amplitudes*: the undulations times the roughness."""

    def __init__(self, problem: Problem) -> None:
        basin, background = basin_of(problem), problem.background
        self.prior, self.lookup = basin.prior, basin.lookup(problem.stations.x)
        self.noise_model, self.holes = background.noise, HoleRows.of(problem)
        self.data = background.survey.g - background.basis @ background.trend_mean
        self.trend_columns = (background.basis * background.trend_sd).T

    def at(self, amplitudes: Array, density: float, trend: Array, noise: Array) -> Linearised:
        curve = self.prior.root @ amplitudes
        depth = self.prior.depth(np, curve, density)
        by_amplitude = self.prior.root.T * self.prior.slope(curve, density)
        depth_slopes = np.vstack([by_amplitude, -depth / density])

        unit_anomaly, by_depth = self.lookup.linearised(depth)
        anomaly, anomaly_slopes = density * unit_anomaly, density * depth_slopes @ by_depth
        anomaly_slopes[-1] += unit_anomaly
        residual = self.data - anomaly - trend @ self.trend_columns
        rows = np.vstack([residual, -anomaly_slopes, -self.trend_columns])
        stations = self.noise_model.whiten(rows, anomaly, noise)

        missed, by_depth = self.holes.linearised(depth)
        holes = np.vstack([missed, depth_slopes @ by_depth, np.zeros((len(trend), len(missed)))])
        both = np.hstack([stations, holes])
        return Linearised(both[0], both[1:], anomaly, residual)
