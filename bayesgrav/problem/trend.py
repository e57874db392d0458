"""The regional trend: a polynomial about the middle of the survey."""

from dataclasses import replace

import numpy as np

from .._errors import InputError, unknown
from .._types import Array, Tensor
from ..bodies.source import G_MGAL, Parameter
from ..survey.survey import Survey
from .scales import positions

TRENDS = ("none", "constant", "linear", "quadratic")
_TERMS = {"0": (0, 0), "x": (1, 0), "y": (0, 1), "xx": (2, 0), "xy": (1, 1), "yy": (0, 2)}
TERM_NAMES = tuple(f"trend_{name}" for name in _TERMS)
_UNITS = ("mGal", "mGal/{L}", "mGal/{L}²")

TERRAIN = Parameter("terrain_density", "kg/m³", r"\delta\rho")
"""What the rock of the hills has beyond the density with which the data were reduced."""


def has_relief(survey: Survey) -> bool:
    return survey.height is not None and bool(np.ptp(survey.height))


def terrain_column(survey: Survey) -> Array:
    """The gravity of the relief in mGal per kg/m³: the survey's own if it has it, else a slab's."""
    if survey.height is None or not has_relief(survey):
        raise InputError("A term in height needs station heights that vary. Check the columns.")
    column = survey.terrain_per_density
    if column is None:
        column = 2 * np.pi * G_MGAL * survey.metres * survey.height
    return column - column.mean()


def trend_terms(survey: Survey, trend: str) -> tuple[tuple[Parameter, ...], Array]:
    """The coefficients of a trend, and the column of each at the stations."""
    parameters = tuple(
        Parameter(f"trend_{name}", _UNITS[sum(powers)], f"c_{{{name}}}")
        for name, powers in _powers(survey, trend).items()
    )
    columns = polynomial_columns(survey, trend, *positions(survey).T)
    return parameters, np.reshape(columns, (len(parameters), len(survey))).T


def polynomial_columns(survey: Survey, trend: str, x: Tensor, y: Tensor) -> list[Tensor]:
    """Each term of the survey's trend at any places."""
    points = positions(survey)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    powers = _powers(survey, trend).values()
    return [(x - middle[0]) ** i * (y - middle[1]) ** j for i, j in powers]


def _powers(survey: Survey, trend: str) -> dict[str, tuple[int, int]]:
    if (trend := "linear" if trend == "auto" else trend) not in TRENDS:
        raise unknown("trend", trend, TRENDS)
    return {
        name: powers
        for name, powers in _TERMS.items()
        if sum(powers) < TRENDS.index(trend) and (survey.is_map or not powers[1])
    }


def without_trend(basis: Array, values: Array) -> Array:
    """``values`` (stations along the last axis) less their least-squares trend."""
    unit = np.linalg.qr(basis)[0]
    return values - (values @ unit) @ unit.T


def subtract_trend(survey: Survey, trend: str) -> Survey:
    """The papers' residual anomaly: a polynomial is fitted to all stations and taken away."""
    note = f"A {trend} trend was fitted to all stations and subtracted; its error is not carried."
    residual = without_trend(trend_terms(survey, trend)[1], survey.g)
    return replace(survey, g=residual, notes=(*survey.notes, note))
