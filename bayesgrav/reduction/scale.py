"""The scale factor of each meter: given, or estimated from two bases or against another meter.

An estimate is applied, with a warning, if it is known to 0.002 and lies over four standard errors
from 1, but within 0.1 of it. Without two bases the first meter is the standard.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._types import Array
from ..survey.formats.table import listed, shorten
from .book import Book
from .log import Log
from .network import scale_equations
from .visits import Visits

type Factors = dict[str, float]  # by meter or file, or by "" for all; NaN asks for an estimate

_SIGNIFICANT = 4.0  # standard errors from 1, for a factor that nobody asked for
_WELL_KNOWN = 0.002  # the largest error of such a factor
_KNOWN = 0.01  # the largest error of one that was asked for
_PLAUSIBLE = 0.1  # from 1


def parse_factors(option: Any) -> Factors:
    """From a number, "estimate", a mapping of names to those, or text such as "G-41=1.0003,.."."""
    if option is None:
        return {}
    if isinstance(option, Mapping):
        pairs = [(str(name), value) for name, value in option.items()]
    else:
        pairs = [part.rpartition("=")[::2] for part in str(option).split(",")]
    factors: Factors = {}
    for name, value in pairs:
        try:
            is_asked = str(value).strip().casefold() == "estimate"
            if name.strip() in factors or not (is_asked or 0.5 <= float(value) <= 2):
                raise ValueError
        except (TypeError, ValueError):
            raise InputError(
                f"--scale-factor cannot be '{shorten(str(option))}'. Give a number from 0.5 to 2, "
                "or 'estimate'; for several meters, as METER=FACTOR pairs between commas."
            ) from None
        factors[name.strip()] = np.nan if is_asked else float(value)
    return factors


def calibrate(
    book: Book,
    visits: Visits,
    bases: tuple[Array, Array],
    repeatability: float,
    factors: Factors,
    log: Log,
) -> tuple[Array, Array]:
    """The mGal that its meter's scale factor adds to each visit, and the error that this leaves."""
    meter, names = _meters(book, visits, factors)
    given = np.array([factors.get(name, factors.get("", np.nan)) for name in names])
    asked = np.isnan(given) & np.array([name in factors or "" in factors for name in names])
    factor, error = np.nan_to_num(given, nan=1.0), np.zeros(len(names))
    # About its first reading, which a survey without a base keeps.
    span = visits.value - visits.value[np.unique(meter, return_index=True)[1]][meter]
    for at in np.flatnonzero(factor != 1):
        log.note(f"The readings of {_called(names[at])} were scaled by {factor[at]:.10g}.")
    free = np.flatnonzero(np.isnan(given))
    if len(names) > 1 or np.count_nonzero(~np.isnan(bases[0])) > 1:
        for _ in range(3):  # the equations are linear only near the answer
            if not len(free):
                break
            scaled = replace(visits, value=visits.value + (factor[meter] - 1) * span)
            equations = scale_equations(scaled, *bases, repeatability, meter)
            free, excess, errors = _estimate(*equations, free, asked, factor)
            factor[free], error[free] = factor[free] / (1 + excess), errors
        dropped = np.isnan(given) & ~np.isin(np.arange(len(names)), free)
        factor[dropped], error[dropped] = 1.0, 0.0
    _report(names, factor, error, asked, log)
    centre = pd.Series(span).where(~np.isnan(bases[0][visits.station])).groupby(meter)
    centre = centre.transform("mean").fillna(pd.Series(span).groupby(meter).transform("mean"))
    return (factor[meter] - 1) * span, error[meter] * abs(span - centre.to_numpy())


def _meters(book: Book, visits: Visits, factors: Factors) -> tuple[Array, list[str]]:
    """The meter of each visit, and their names: a file's, if the factors name it, else a serial."""
    files = book.of_page("name")[visits.first].astype(object)
    serials = book.serial[visits.first]
    if unknown := factors.keys() - {"", *files, *serials}:
        known = [name for name in dict.fromkeys([*serials, *files]) if name]
        raise InputError(
            f"--scale-factor names '{shorten(min(unknown))}', which is no meter or file here. "
            f"Use one of: {listed(map(shorten, known))}."
        )
    makes = book.of_page("meter")[visits.first].astype(object)
    labels = np.where(serials == "", makes, serials)
    meter, names = pd.factorize(np.where(np.isin(files, list(factors)), files, labels))
    return meter, list(names)


def _estimate(
    residual: Array, columns: Array, spare: int, free: Array, asked: Array, factor: Array
) -> tuple[Array, Array, Array]:
    """The meters whose scale the ties fix, how much too high each reads, and the error of that.

    Where only the meters' ratios are fixed, the first meter is the standard.
    """
    while len(free):
        design = columns[:, free]
        covariance = np.linalg.inv(design.T @ design + np.eye(len(free)))
        excess = covariance @ design.T @ residual
        left = residual - design @ excess
        scatter = left @ left / (spare - len(free)) if spare > len(free) else 1.0
        errors = np.sqrt(np.diag(covariance) * max(scatter, 1.0))
        scores = np.where(asked[free], np.inf, abs(factor[free] / (1 + excess) - 1) / errors)
        if (vague := errors > np.where(asked[free], _KNOWN, _WELL_KNOWN)).any():
            free = np.delete(free, np.where(vague, 1 + ~asked[free], 0).argmax())
        elif (absurd := abs(factor[free] / (1 + excess) - 1) > _PLAUSIBLE).any():
            free = free[~absurd]
        elif scores.min() < _SIGNIFICANT:
            free = np.delete(free, (scores < _SIGNIFICANT).argmax())
        else:
            return free, excess, errors
    return free, np.zeros(0), np.zeros(0)


def _called(name: str) -> str:
    return f"meter '{shorten(name)}'" if name else "the meter"


def _report(names: list[str], factor: Array, error: Array, asked: Array, log: Log) -> None:
    if asked.any() and not error[asked].any():
        raise InputError(
            "The ties do not fix a scale factor near 1. That takes two known bases, or two "
            "stations that two meters share, far apart in gravity and within a closed loop. Give "
            "--scale-factor a number, or leave it out."
        )
    for at in np.flatnonzero(error):
        text = (
            f"The ties give {_called(names[at])} a scale factor of {factor[at]:.6f} ± "
            f"{error[at]:.6f}, which was applied."
        )
        if asked[at]:
            log.note(text)
        else:
            log.warn(f"{text} If a base or a tie may be wrong instead, give --scale-factor 1.")
    if len(names) > 1 and not error.any() and (factor == 1).all():
        log.note(f"The {len(names)} meters were taken to have one scale.")
