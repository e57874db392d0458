"""The regional trend: a polynomial about the middle of the survey."""

from dataclasses import replace

import numpy as np

from .._errors import unknown
from .._types import Array
from ..bodies.body import Parameter
from ..survey.survey import Survey
from .scales import positions

TRENDS = ("none", "constant", "linear", "quadratic")
_TERMS = {"0": (0, 0), "x": (1, 0), "y": (0, 1), "xx": (2, 0), "xy": (1, 1), "yy": (0, 2)}
TERM_NAMES = tuple(f"trend_{name}" for name in _TERMS)
_UNITS = ("mGal", "mGal/{L}", "mGal/{L}²")


def trend_terms(survey: Survey, trend: str) -> tuple[tuple[Parameter, ...], Array]:
    """The coefficients of a trend, and the column of each at the stations."""
    if trend not in TRENDS:
        raise unknown("trend", trend, TRENDS)
    points = positions(survey)
    offsets = points - (points.min(axis=0) + points.max(axis=0)) / 2
    terms = {
        name: powers
        for name, powers in _TERMS.items()
        if sum(powers) < TRENDS.index(trend) and (survey.is_map or not powers[1])
    }
    parameters = tuple(
        Parameter(f"trend_{name}", _UNITS[sum(powers)], f"c_{{{name}}}")
        for name, powers in terms.items()
    )
    columns = [np.prod(offsets**powers, axis=1) for powers in terms.values()]
    return parameters, np.reshape(columns, (len(terms), len(survey))).T


def without_trend(basis: Array, values: Array) -> Array:
    """``values`` (stations along the last axis) less their least-squares trend."""
    unit = np.linalg.qr(basis)[0]
    return values - (values @ unit) @ unit.T


def subtract_trend(survey: Survey, trend: str) -> Survey:
    """The papers' residual anomaly: a polynomial is fitted to all stations and taken away."""
    note = f"A {trend} trend was fitted to all stations and subtracted; its error is not carried."
    residual = without_trend(trend_terms(survey, trend)[1], survey.g)
    return replace(survey, g=residual, notes=(*survey.notes, note))
