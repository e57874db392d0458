"""What the page needs of the survey: stations, ground, holes, and where to compute the fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._types import Array
from ...analysis.findings import Result
from ...analysis.predictive import models_of
from ...problem.geology import Geology
from ...problem.hole_terms import Met
from ...problem.problem import Problem
from ...survey.holes import read_holes
from ...survey.survey import Survey

_MOST_DRAWN = 1500  # stations
_MOST_PLACES = (260, 900)  # on a profile, and on a map
_BETWEEN = 140  # places along a profile, besides its stations
_GROUND_NODES = 48
_BACKGROUNDS = 20  # draws, whose mean is the fit with other geology


def spread(count: int, most: int) -> Array:
    """The indices of at most so many, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


class Places:
    """Some of a map's stations, or a profile's with more between them."""

    def __init__(self, survey: Survey) -> None:
        self.survey, most = survey, _MOST_PLACES[survey.is_map]
        self.some = spread(len(survey), most)
        if survey.is_map:  # an even step would follow the rows of a grid
            self.some = np.sort(np.random.default_rng(0).permutation(len(survey))[:most])
        self.x = survey.x[self.some]
        if not survey.is_map and len(survey) < _BETWEEN:
            self.x = np.union1d(self.x, np.linspace(survey.x[0], survey.x[-1], _BETWEEN))

    def __len__(self) -> int:
        return len(self.x)

    def of(self, at_stations: Array) -> Array:
        if self.survey.is_map:
            return at_stations[self.some]
        return np.interp(self.x, self.survey.x, at_stations)


def scene(leader: Result, problems: Sequence[Problem], has_geology: bool) -> dict[str, Any]:
    problem = leader.problem
    survey, places = problem.survey, Places(problem.survey)
    drawn = places.some if survey.is_map else spread(len(survey), _MOST_DRAWN)
    at_stations = problem.stations._asdict() | {"g": survey.g}
    terms = {
        term.name: places.of(column)
        for own in problems
        for term, column in zip(own.background.terms, own.background.basis.T, strict=True)
    }
    whole = _whole_fit(leader, places) if has_geology else None
    return {
        "isMap": survey.is_map,
        "unit": survey.length_unit,
        "spacing": problem.background.scales.spacing,
        "stations": {name: column[drawn] for name, column in at_stations.items()},
        "places": {k: places.of(v) for k, v in at_stations.items()} | {"x": places.x},
        "trendTerms": terms,
        "withGeology": whole,
        "ground": _ground(problem),
        "holes": _holes(problems),
    }


def _whole_fit(result: Result, places: Places) -> Array:
    """The mean of body, trend and other geology together, which hardly differs between draws."""
    problem, models = result.problem, models_of(result, _BACKGROUNDS)
    total = problem.anomaly(models.values) + models.trend @ problem.background.basis.T
    if isinstance(noise := problem.background.noise, Geology):
        total = total + noise.field(problem.survey.g - total, models.noise.T, None)
    return places.of(total.mean(axis=0))


def _ground(problem: Problem) -> dict[str, Any]:
    """Heights as a hole would get them, with a row for each y."""
    survey, (x, y, _) = problem.survey, problem.stations
    if survey.is_map:
        count = 2 if survey.height is None else _GROUND_NODES
        x, y = (np.linspace(axis.min(), axis.max(), count) for axis in (x, y))
    else:
        x, y = np.unique(x[spread(len(x), _MOST_DRAWN)]), np.zeros(1)
    east, north = (grid.ravel() for grid in np.meshgrid(x, y))
    site, soundings = problem.parts[0].site, getattr(problem.body, "soundings", None)
    if soundings and (own := soundings(east, north, site)):  # a floor hangs from its own ground
        return {"x": x, "y": y, "height": site.datum - own[1] + 0 * east}
    if survey.height is None:
        return {"x": x, "y": y, "height": 0 * east}
    nodes = {"x": east, "depth": 0 * east} | ({"y": north} if survey.is_map else {})
    return {"x": x, "y": y, "height": read_holes(nodes, survey).ground}


def _holes(problems: Sequence[Problem]) -> list[dict[str, Any]]:
    if (drilling := next((own.drilling for own in problems if own.drilling), None)) is None:
        return []
    holes = drilling.holes
    return [
        {
            "name": name,
            "met": Met(int(drilling.met[i])).name.lower(),
            "collar": [holes.collar_x[i], holes.collar_y[i], holes.collar_height[i]],
            "end": [holes.x[i], holes.y[i], holes.ground[i] - holes.depth[i]],
        }
        for i, name in enumerate(holes.names)
    ]
