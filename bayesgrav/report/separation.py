"""The readings taken apart into the bodies' anomaly, the background and what is left.

A background whose band stays under one sd of the noise, or under 1 % of the anomaly, is not drawn
apart. Other geology is interpolated between stations, and correlated noise counts as noise.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from .._types import Array
from ..analysis.backgrounds import outliers
from ..analysis.findings import Findings, Result
from ..analysis.pooled import ENDS
from ..analysis.predictive import models_of
from ..problem.geology import Geology
from ..problem.observations import Model
from ..problem.problem import Problem
from ..problem.scales import stations_of
from ..problem.trend import trend_terms
from ..survey.survey import Survey

_DRAWS, _FEWEST_DRAWS, _MOST_VALUES = 1000, 100, 2_000_000
_IN_CACHE = 8000  # values of an anomaly that are worked out together
_BETWEEN = 300  # places along a profile, besides its stations
_VISIBLE = 0.01  # of the anomaly's range


class Band(NamedTuple):
    """A mean and its 95 % interval at each place, in mGal."""

    mean: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, draws: Array) -> "Band":
        return cls(draws.mean(axis=0), *np.quantile(draws, ENDS, axis=0))


class Separation(NamedTuple):
    """The bands are at the ``places``, and the rest at the stations, which are among them."""

    places: Survey
    stations: Array  # the index of each among the places
    body: Band
    background: Band
    total: Band
    left: Array  # the readings less the mean of ``total``
    noise: Array  # the half-width that should hold 95 % of what is left
    is_outlier: Array
    is_sampled: bool  # or all is the MAP's, and the bands have no width
    is_pooled: bool

    @property
    def has_background(self) -> bool:
        """Whether its band reaches beyond the noise, and so is worth drawing apart."""
        reach = np.abs([self.background.low, self.background.high]).max()
        return bool(reach > max(np.median(self.noise) / 2, _VISIBLE * np.ptp(self.body.mean)))


def shown_results(study: Findings, fit: str | None) -> list[Result]:
    """The rivals with their shares; or alone, the fit that is named or that has no rivals."""
    alone = replace(study.body(fit), share=1.0)
    return (study.shares() if fit is None else []) or [alone]


def separate(results: Sequence[Result]) -> Separation:
    """Over the posteriors of ``results``, each by its share."""
    leader, rng = max(results, key=lambda result: result.share), np.random.default_rng(0)
    survey, is_sampled = leader.problem.survey, leader.bayes is not None
    places, stations = _places(survey)
    most = np.clip(_MOST_VALUES // len(places), _FEWEST_DRAWS, _DRAWS) if is_sampled else 1
    parts = []
    for result in results:
        if count := round(most * result.share / sum(own.share for own in results)):
            problem, models = result.problem, models_of(result, count)
            # A short run repeats its draws, so that it keeps its share.
            models = Model(*(rows[np.arange(count) % len(rows)] for rows in models))
            body, background = fields(problem, models, rng if is_sampled else None)
            parts.append((body, background, _noise(problem, body[:, stations], models.noise)))
    body, background, noise = map(np.concatenate, zip(*parts, strict=True))
    total, rows = Band.of(body + background), [found["row"] - 1 for found in outliers(results)]
    return Separation(
        places,
        stations,
        Band.of(body),
        Band.of(background),
        total,
        left=survey.g - total.mean[stations],
        noise=noise.mean(axis=0),
        is_outlier=np.isin(leader.problem.background.rows, rows),
        is_sampled=is_sampled,
        is_pooled=len(parts) > 1,
    )


def fields(
    problem: Problem, models: Model, rng: np.random.Generator | None = None
) -> tuple[Array, Array]:
    """The bodies' anomaly and the background at the places, with a row for each model.

    Other geology is its conditional mean, or with ``rng`` a draw. It and the relief's term are
    known at the stations only, and are interpolated between them.
    """
    survey, background = problem.survey, problem.background
    places, stations = _places(survey)
    at, columns, step = stations_of(places), background.basis.T, _IN_CACHE // len(places) + 1
    blocks = np.split(models.values, range(step, len(models.values), step))
    body = np.concatenate([problem.anomaly(values, at) for values in blocks])
    polynomial = trend_terms(places, problem.trend)[1].T
    smooth = models.trend[:, : len(polynomial)] @ polynomial
    rough = models.trend[:, len(polynomial) :] @ columns[len(polynomial) :]
    if isinstance(background.noise, Geology):
        residual = survey.g - body[:, stations] - smooth[:, stations] - rough
        rough += background.noise.field(residual, models.noise.T, rng)
    if not survey.is_map:
        rough = np.array([np.interp(places.x, survey.x, row) for row in rough])
    return body, smooth + rough


def _places(survey: Survey) -> tuple[Survey, Array]:
    """A map's stations, or a profile's with more between them; and which are the stations."""
    if survey.is_map:
        return survey, np.arange(len(survey))
    between = np.setdiff1d(np.linspace(survey.x[0], survey.x[-1], _BETWEEN), survey.x)
    x, height = np.r_[survey.x, between], survey.height
    order = np.argsort(x, stable=True)
    if height is not None:
        height = np.r_[height, np.interp(between, survey.x, height)][order]
    places = replace(
        survey, x=x[order], g=0 * x, height=height, sigma=None, terrain_per_density=None
    )
    return places, np.argsort(order)[: len(survey)]


def _noise(problem: Problem, body: Array, noise: Array) -> Array:
    """The half-width that holds 95 % of each model's noise."""
    model, n = problem.background.noise, noise.T[..., None]
    variance = model.variance(np, model.stated, body, n)
    if model.name == "correlated":
        variance = variance + n[1] ** 2
    score = stdtrit(n[1], ENDS[1]) if model.name == "student-t" else ndtri(ENDS[1])
    return np.broadcast_to(score * np.sqrt(variance), body.shape)
