"""What a result's floors say: their band, what limits them, and where a hole would help."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._errors import InputError
from .._types import Array
from ..analysis.findings import Findings, Result
from ..bayes.draws import Draws
from ..problem.observations import usual_error
from ..problem.problem import Problem
from .fill import DENSITY, FLOOR, NAME, Fill, fill_of


def basin_result(findings: Findings) -> Result:
    if NAME not in findings.results:
        raise InputError("This study holds no basin. Add basin to --body.")
    return findings.results[NAME]


def add_floors(tree: xr.DataTree, problem: Problem, draws: Draws) -> None:
    """The group ``floor`` holds the floor of each stored draw, under the stations."""
    fill, unit = fill_of(problem), {"units": problem.survey.length_unit}
    floors = fill.floor(np, problem.parts[0].own(draws.values))[fill.surveyed]
    floors = floors.reshape(tree.attrs["chains"], -1, *floors.shape[1:])
    names = ("y", "x")[-len(fill.axes) :]
    coords = {dim: tree["posterior"][dim].values for dim in ("chain", "draw")}
    places = {k: (k, axis, unit) for k, axis in zip(names, fill.grid, strict=True)}
    depth = (*coords, *names), floors[:, :: tree.attrs["thinned"]].astype("f4"), unit
    tree[FLOOR.name] = xr.Dataset({"depth": depth}, coords | places)


class Limits(NamedTuple):
    """The share by which the floor's band would narrow if each were known exactly."""

    contrast: float
    regional: float
    both: float


@dataclass(frozen=True, eq=False)
class Floors:
    """A result's floors under the stations, as (draw, node); without a posterior, the MAP's alone.

    On a map the nodes run along x, row after row.
    """

    result: Result
    fill: Fill
    best: Array
    depths: Array

    @classmethod
    def of(cls, result: Result) -> "Floors":
        fill = fill_of(result.problem)
        best = result.best.floor[fill.surveyed].ravel()
        depths = best if result.bayes is None else np.asarray(result.bayes["floor/depth"], float)
        return cls(result, fill, best, depths.reshape(-1, len(best)))

    @property
    def x(self) -> Array:
        return self.fill.grid[-1]

    @property
    def y(self) -> Array | None:
        return self.fill.grid[0] if self.fill.is_map else None

    @cached_property
    def places(self) -> dict[str, Array]:
        """The x of each node, and on a map its y."""
        axes = [self.x] if self.y is None else np.meshgrid(self.x, self.y)
        return {name: axis.ravel() for name, axis in zip("xy", axes, strict=False)}

    @property
    def widths(self) -> Array:
        """The weight of each node, which is 0 away from the stations."""
        return self.fill.widths.ravel()

    @cached_property
    def mean(self) -> Array:
        return self.depths.mean(axis=0)

    @property
    def ground(self) -> Array:
        return self.fill.columns.ground[self.fill.surveyed].ravel()

    def place_of_most(self, values: Array) -> tuple[int, dict[str, float]]:
        """The node among the stations where these values are greatest, and its place."""
        node = int(np.where(self.widths > 0, values, -np.inf).argmax())
        return node, {name: float(axis[node]) for name, axis in self.places.items()}

    def gridded(self, **layers: Array) -> dict[str, Array]:
        """The axes, and these values of the nodes with a row for each y."""
        axes = {"x": self.x} | ({} if self.y is None else {"y": self.y})
        return axes | {k: values.reshape(self.fill.widths.shape) for k, values in layers.items()}

    def at(self, x: Array, y: Array) -> Array:
        """The floors at any places within the grid, as (draw, place)."""
        shares = self.fill.columns.shares(x, y).reshape(len(x), *self.fill.columns.ground.shape)
        inner = shares[self.fill.surveyed].reshape(len(x), -1)
        return self.depths @ (inner / (inner.sum(axis=1, keepdims=True) + 1e-300)).T

    def band(self, share: float = 0.95) -> Array:
        """The low and the high end of the equal-tailed interval at each node."""
        return np.quantile(self.depths, [(1 - share) / 2, (1 + share) / 2], axis=0)

    def limits(self) -> Limits:
        """By regression: the floor on the inverse of the contrast, and on the trend's terms."""
        draws, terms = self.result.draws(), self.result.problem.background.terms
        contrast, regional = [1 / draws[DENSITY.name]], [draws[term.name] for term in terms]
        return Limits(*map(self._narrowing_by, (contrast, regional, [*contrast, *regional])))

    def _narrowing_by(self, known: list[Array]) -> float:
        scores = [(draws - draws.mean()) / draws.std() for draws in known if np.ptp(draws)]
        products = [first * second for i, first in enumerate(scores) for second in scores[i:]]
        design = np.transpose([np.ones(len(self.depths)), *scores, *products])
        left = self.depths - design @ np.linalg.lstsq(design, self.depths)[0]
        return max(float(self._narrowing_to(left.var(axis=0))), 0.0) if scores else 0.0

    def narrowing_by_hole(self) -> Array:
        """For a hole to bedrock at each node, the share by which the whole band would narrow.

        That is for the best linear use of the hole, which has the error of one that states none.
        """
        covariance, spacing = np.cov(self.depths.T), self.result.problem.background.scales.spacing
        variance, error = np.diag(covariance), usual_error(self.mean, spacing)
        return self._narrowing_to(variance - covariance**2 / (variance + error**2)[:, None])

    def _narrowing_to(self, variance: Array) -> Array:
        """One less the ratio of the RMS sds under the stations."""
        now = self.depths.var(axis=0) @ self.widths + 1e-300
        return 1 - np.sqrt(np.clip(variance @ self.widths / now, 0, 1))
