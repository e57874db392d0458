"""Where to drill under a map, and the probability of being inside a body, over all rivals."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..problem.scales import ground_under, positions
from .findings import Result
from .geometry import spans
from .pooled import ENDS

_DRAWS, _FEW_DRAWS, _FEWEST = 600, 80, 8  # over all rivals; to find the area; of one rival
_NODES, _FEW_NODES, _LEVELS = 48, 33, 48  # along the longer side, and in depth
_SHOWN = 0.03  # the chance of a hit, as a share of the best, to which the area reaches
_LEAST_CHANCE = 0.01  # at which a hit has a depth
_AS_GOOD = 0.005  # in the chance of a hit


class Hits(NamedTuple):
    """What each draw shows in each vertical hole, as (draw, hole), with depths from the ground."""

    top: Array
    bottom: Array
    gap: Array
    weights: Array

    @classmethod
    def of(cls, results: Sequence[Result], x: Array, y: Array, draws: int = _DRAWS) -> "Hits":
        ground = ground_under(results[0].problem.survey, x, y)
        each = [spans(r, x, y, ground, max(round(draws * r.share), _FEWEST)) for r in results]
        pairs = zip(results, each, strict=True)
        weights = np.concatenate([np.full(len(s.gap), r.share / len(s.gap)) for r, s in pairs])
        top, bottom, gap = (np.concatenate(field) for field in zip(*each, strict=True))
        return cls(top, bottom, gap, weights / weights.sum())

    @property
    def chance(self) -> Array:
        return np.minimum(self.weights @ (self.gap < 0), 1)

    def depths(self) -> dict[str, Array]:
        """The mean, sd and 95 % interval of the depth of a hit; NaN where there is hardly any."""
        worth = self.chance >= _LEAST_CHANCE
        weights = self.weights[:, None] * (self.gap[:, worth] < 0)
        top, found = np.maximum(self.top[:, worth], 0), np.full((4, len(worth)), np.nan)
        if worth.any():
            mean = np.average(top, 0, weights)
            sd = np.sqrt(np.average((top - mean) ** 2, 0, weights))
            ends = np.quantile(top, ENDS, 0, weights=weights, method="inverted_cdf")
            found[:, worth] = mean, sd, *ends
        return dict(zip(("mean", "sd", "low", "high"), found, strict=True))

    def inside(self, depths: Array) -> Array:
        """The probability of being inside at ``depths`` below the ground, as (level, hole)."""
        met = self.gap < 0
        levels = [self.weights @ (met & (self.top <= d) & (d <= self.bottom)) for d in depths]
        return np.minimum(levels, 1) * (depths >= 0)


def prospect_map(results: Sequence[Result], targets: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The ``drilling`` entry of a map's summary. Its grids have a row for each y.

    The ``best`` place is one for the first of the ``targets``.
    """
    x, y = _area(results, centres := _centres(targets))
    east, north = (grid.ravel() for grid in np.meshgrid(x, y))
    hits = Hits.of(results, east, north)
    layers = {"chance": hits.chance, **hits.depths()}
    chance = layers["chance"]
    if len(centres) > 1 and "centroid_x" in targets[0]:
        distances = np.hypot(east - centres[:, :1], north - centres[:, 1:])
        chance = np.where(distances.argmin(axis=0) == 0, chance, -1)
    # Of the places that are as good as any, the one that is furthest inside the body.
    good = np.flatnonzero(chance >= chance.max() - _AS_GOOD)
    at = good[np.argmin(hits.weights @ hits.gap[:, good])]
    best = {"x": east[at], "y": north[at]} | {name: row[at] for name, row in layers.items()}
    grids = {name: row.reshape(len(y), len(x)) for name, row in layers.items()}
    grids = {name: _short(grid) for name, grid in grids.items()}
    return {"x": x, "y": y, **grids, "best": best}


def _short(grid: Array) -> Array:
    """To four digits of its largest value, which keeps summary.json small."""
    largest = np.abs(np.nan_to_num(grid)).max() or 1.0
    return grid.round(3 - int(np.floor(np.log10(largest))))


def _centres(targets: Sequence[Mapping[str, Any]]) -> Array:
    placed = (target for target in targets if "centroid_x" in target and "centroid_y" in target)
    return np.reshape([[own[f"centroid_{k}"]["mean"] for k in "xy"] for own in placed], (-1, 2))


def _area(results: Sequence[Result], centres: Array) -> tuple[Array, Array]:
    """Square cells over the part of the survey where a hole may meet a body."""
    stations = positions(results[0].problem.survey)
    whole = low, high = stations.min(axis=0), stations.max(axis=0)
    for _ in range(2):  # the second look is closer, for a body that is small beside its survey
        x, y = _nodes(low, high, _FEW_NODES)
        places = np.vstack([np.reshape(np.meshgrid(x, y), (2, -1)).T, centres])
        chance = Hits.of(results, places[:, 0], places[:, 1], _FEW_DRAWS).chance
        likely, margin = places[chance >= _SHOWN * chance.max()], 1.5 * (x[1] - x[0])
        low, high = np.clip([likely.min(axis=0) - margin, likely.max(axis=0) + margin], *whole)
    return _nodes(low, high, _NODES)


def _nodes(low: Array, high: Array, most: int) -> tuple[Array, Array]:
    step = (high - low).max() / (most - 1) or 1.0
    counts = np.maximum(np.ceil((high - low) / step - 1e-9), most // 3) + 1
    pairs = zip((low + high) / 2, counts, strict=True)
    x, y = (middle + step * (np.arange(count) - (count - 1) / 2) for middle, count in pairs)
    return x, y


def volume(results: Sequence[Result], x: Array, y: Array) -> tuple[Array, Array]:
    """Heights, rising, and the probability of being inside a body there, as (height, y, x)."""
    survey = results[0].problem.survey
    east, north = (grid.ravel() for grid in np.meshgrid(x, y))
    hits, ground = Hits.of(results, east, north, _DRAWS // 2), ground_under(survey, east, north)
    lowest = np.where(hits.gap < 0, ground - hits.bottom, ground.min()).min(axis=1)
    floor = np.quantile(lowest, 0.05, weights=hits.weights, method="inverted_cdf")
    extent = results[0].problem.background.scales.extent
    reach = np.clip(1.1 * (ground.max() - floor), x[1] - x[0], extent + np.ptp(ground))
    heights = ground.max() - np.linspace(reach, 0, _LEVELS)
    return heights, hits.inside(ground - heights[:, None]).reshape(-1, len(y), len(x))
