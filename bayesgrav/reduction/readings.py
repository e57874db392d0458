"""From the readings of a meter to the gravity of each station.

Values are readings, and so drift, if they come from a meter's file, are headed reading or dial, or
return to a station in a table with times or Base rows. Otherwise they are station gravity.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._errors import InputError
from .._types import Array
from .book import Book
from .corrections import FREE_AIR_GRADIENT
from .log import Log
from .loops import Loop, check_ties, close_loops, name_faults
from .network import Adjustment, adjust
from .runs import find_runs
from .scale import Factors, calibrate
from .stations import Stations
from .tides import correct_for_tide
from .visits import Visits, gather

# How well a meter repeats itself when it is set up again, in mGal, until the ties say otherwise.
_REPEATABILITY = {"automatic": 0.004, "by hand": 0.01}


@dataclass(frozen=True, eq=False, kw_only=True)
class StationGravity:
    """In mGal. ``steps`` are the columns that add up to ``gravity``, if it is from readings."""

    gravity: Array
    sigma: Array
    steps: dict[str, Array]
    loops: list[Loop]
    readings: pd.DataFrame | None
    meter_terrain: Array | None = None  # the correction that the meter had applied, if any


def holds_readings(book: Book, station: Array) -> bool:
    """Whether the values drift: they come from a meter, or the book returns to a station."""
    if any(page.is_readings for page in book.pages):
        return True
    stays = np.diff(station, prepend=-1) != 0
    returns = len(np.unique(station)) < stays.sum()
    has_base = any("base" in name.casefold() for name in set(book.station))
    return bool(returns and (has_base or all(page.clock for page in book.pages)))


def from_stations(book: Book, station: Array, known: Array, log: Log) -> StationGravity:
    """Gravity that needs no drift: repeats are averaged, and bases shift it all."""
    values = book.value + FREE_AIR_GRADIENT * book.instrument
    groups = pd.DataFrame({"value": values, "variance": book.sigma**2}).groupby(station)
    gravity, count = groups["value"].mean().to_numpy(), groups.size().to_numpy()
    variance = np.fmax(groups["value"].var().to_numpy(), groups["variance"].mean().to_numpy())
    log.note("The values were taken as station gravity, free of tide and drift.")
    if count.max() > 1:
        # One station's few repeats may agree by chance, and a lone value has none.
        pooled = np.nansum(groups["value"].var().to_numpy() * (count - 1)) / (count - 1).sum()
        variance = np.where(np.nan_to_num(variance) > 0, variance, pooled)
        log.note(f"The repeats at {(count > 1).sum()} stations were averaged.")
    if not np.isnan(known).all():
        shifts = (known - gravity)[~np.isnan(known)]
        gravity = gravity + shifts.mean()
        if np.ptp(shifts) > 0.1:
            log.warn(f"The base stations disagree with the survey by {np.ptp(shifts):.3f} mGal.")
    return StationGravity(
        gravity=gravity, sigma=np.sqrt(variance / count), steps={}, loops=[], readings=None
    )


def from_readings(
    book: Book,
    station: Array,
    stations: Stations,
    bases: tuple[Array, Array],
    tide_mode: str,
    factors: Factors,
    log: Log,
) -> StationGravity:
    for page in book.pages:
        if page.problem:
            raise InputError(f"{page.name}: {page.problem}")
    known, known_sigma = bases
    runs = find_runs(book, station, ~np.isnan(known), log)
    tide, computed_tide = correct_for_tide(book, runs, station, stations, mode=tide_mode, log=log)
    to_ground = FREE_AIR_GRADIENT * book.instrument
    visits = gather(book, runs, book.value + tide + to_ground, station, stations, log)
    check_ties(book, visits, stations, known, log)
    automatic = all(page.meter for page in book.pages)
    repeatability = _REPEATABILITY["automatic" if automatic else "by hand"]
    rescale, scale_sigma = calibrate(book, visits, bases, repeatability, factors, log)
    visits = replace(visits, value=visits.value + rescale)
    fit = adjust(visits, known, known_sigma, repeatability)
    loops = close_loops(book, visits, stations, known, fit)
    name_faults(book, visits, stations, fit, loops, log)
    _describe(book, visits, fit, log)

    used = visits.of_reading >= 0
    visit = visits.of_reading[used]
    weight = fit.error[visit] ** -2 / np.bincount(visit)[visit]

    def mean(values: Array) -> Array:
        return np.bincount(station[used], weight * values) / np.bincount(station[used], weight)

    steps = {"reading": mean(book.value[used]), "tide": mean(tide[used])}
    if to_ground.any():
        steps["instrument"] = mean(to_ground[used])
    if rescale.any():
        steps["scale"] = mean(rescale[visit])
    steps["drift"] = -mean(fit.drift[visit])
    steps["tie"] = fit.gravity - sum(steps.values())
    readings = _table(
        book, visits, fit, np.array(stations.names, object)[station], tide, computed_tide
    )
    return StationGravity(
        gravity=fit.gravity,
        sigma=np.hypot(fit.sigma, mean(scale_sigma[visit])),
        steps=steps,
        loops=loops,
        readings=readings,
        meter_terrain=_meter_terrain(book, station),
    )


def _meter_terrain(book: Book, station: Array) -> Array | None:
    """Of each station, from those of its readings that have one."""
    if not book.meter_terrain.any():
        return None
    counts = np.bincount(station, book.meter_terrain != 0)
    return np.bincount(station, book.meter_terrain) / np.fmax(counts, 1)


def _describe(book: Book, visits: Visits, fit: Adjustment, log: Log) -> None:
    degrees = sorted({form.degree for form in fit.forms})
    shapes = " or ".join(("linear", "quadratic", "cubic")[degree - 1] for degree in degrees)
    runs = "one run" if len(fit.forms) == 1 else f"each of {len(fit.forms)} runs"
    log.note(
        f"Adjusted {len(book)} readings in {len(visits)} visits, with a {shapes} drift in {runs}."
    )
    basis = (
        f"estimated from {fit.spare} spare ties" if fit.spare > 0 else "assumed: no tie is spare"
    )
    log.note(f"The error of setting up the meter, {fit.setup:.4f} mGal, is {basis}.")


def _table(
    book: Book, visits: Visits, fit: Adjustment, names: Array, tide: Array, computed_tide: Array
) -> pd.DataFrame:
    visit = visits.of_reading

    def of_visit(values: Array) -> Array:
        return np.where(visit >= 0, values[visit], np.nan)

    is_tie = np.bincount(visits.station)[visits.station] > 1
    return pd.DataFrame(
        {
            "source": np.array([page.name for page in book.pages], object)[book.page],
            "row": book.row,
            "station": names,
            "run": of_visit(visits.run + 1),
            "hours": of_visit(visits.hours),
            "reading (mGal)": book.value,
            "tide (mGal)": tide,
            "computed tide (mGal)": computed_tide,
            "meter's tide (mGal)": book.meter_tide,
            "drift (mGal)": -of_visit(fit.drift),
            "residual (mGal)": of_visit(np.where(is_tie, fit.residual, np.nan)),
            "used": (visit >= 0) & (fit.error < 1e3 * np.median(fit.error))[visit],
        }
    )
