"""The Earth tide, by ETERNA PREDICT through pygtide.

A tide that a header or its switches say is applied is kept, and compared with ours. A column of
tides with no such statement is taken as applied, unless it is all zeros or the ties still rise and
fall with it.
"""

import warnings
from datetime import datetime, timedelta
from importlib.util import find_spec

import numpy as np
import pandas as pd

from .._errors import InputError
from .._types import Array
from .book import Book
from .corrections import FREE_AIR_GRADIENT
from .log import Log
from .runs import Runs
from .stations import Stations

_ELASTIC_EARTH = 1.16  # the gravimetric factor
_TAMURA_1987 = 4  # pygtide's number for that catalogue of waves
_CELL = 0.25  # degrees within which one place serves, to 0.5 µGal
_STEP = 600  # seconds between computed values
_AGREEMENT = 0.01  # mGal
_REPEATABILITY = 0.003  # mGal: no ties are trusted to agree better


def tide_correction(lon: Array, lat: Array, hours: Array) -> Array:
    """The mGal to add to readings taken at these places and hours since 1970, in UTC."""
    try:
        import pygtide
    except ImportError:
        raise InputError(
            'Computing the tide needs an extra: pip install "bayesgrav[tides]". '
            "Or leave the tide to the drift with --tide none."
        ) from None

    model = pygtide.pygtide(msg=False)
    model.set_wavegroup(np.array([[0.0, 10.0, _ELASTIC_EARTH, 0.0]]))
    lon = (lon + 180) % 360 - 180
    cells = pd.DataFrame({"day": hours // 24, "east": lon // _CELL, "north": lat // _CELL})
    correction = np.empty(len(hours))
    for (day, *_), rows in cells.groupby(["day", "east", "north"]).indices.items():
        midnight = datetime(1970, 1, 1) + timedelta(days=float(day))
        # It warns that its table of leap seconds ends, which matters by under 0.1 µGal.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            model.predict(
                *(lat[rows].mean(), lon[rows].mean(), 0.0, midnight, 25, _STEP),
                tidalpoten=_TAMURA_1987,
                amtruncate=1e-5,
                poltidecor=0,
                lodtidecor=0,
            )
        pull = model.raw()[:, 2] * 1e-4  # from nm/s²
        seconds = 3600 * (hours[rows] - 24 * day)
        correction[rows] = -np.interp(seconds, _STEP * np.arange(len(pull)), pull)
    return correction


def correct_for_tide(
    book: Book, runs: Runs, station: Array, stations: Stations, *, mode: str, log: Log
) -> tuple[Array, Array]:
    """What to add to each reading, and our own tide wherever it could be computed.

    ``mode`` is "auto" (where the meter has not), "replace" (the meter's by ours) or "none".
    """
    ours = np.full(len(book), np.nan)
    if mode == "none":
        log.note("No tide was applied, as --tide says.")
        return np.zeros(len(book)), ours
    from_column = _check_by_ties(book, runs, station, log)
    needed = ~book.tide_applied | (mode == "replace")
    lon, lat = (_somewhere_near(book, getattr(stations, r)[station], r) for r in ("lon", "lat"))
    dated = np.array([bool(page.clock and page.clock.dated) for page in book.pages])[book.page]
    possible = dated & ~np.isnan(lon + lat + book.hours)
    possible &= _has_known_dates(book, needed & possible)
    # Where the meter has applied its own, ours is only a check, which can be done without.
    if (possible & needed).any() or (possible.any() and find_spec("pygtide")):
        ours[possible] = tide_correction(lon[possible], lat[possible], book.hours[possible])
    undo = np.where(book.tide_applied, book.meter_tide, 0.0)
    applied = needed & ~np.isnan(ours + undo)
    needed &= applied | np.isnan(from_column)
    _report(book, applied, needed, mode, log)
    _compare(book, ours, applied, lon, lat, log)
    return np.where(applied, ours - undo, np.nan_to_num(from_column)), ours


def _check_by_ties(book: Book, runs: Runs, station: Array, log: Log) -> Array:
    """Where a file only lists a tide, see whether its readings still rise and fall with that.

    Those that do are marked as not corrected. Returns the column's correction for them, else NaN.
    """
    correction = np.full(len(book), np.nan)
    presumed = book.tide_applied & ~book.of_page("tide_stated") & ~np.isnan(book.meter_tide)
    if not presumed.any():
        return correction
    frame = pd.DataFrame({"run": runs.number, "hours": runs.hours}, index=runs.order)
    frame = frame.assign(
        station=station[runs.order],
        page=book.page[runs.order],
        tide=book.meter_tide[runs.order],
        value=(book.value + FREE_AIR_GRADIENT * book.instrument)[runs.order],
    )[presumed[runs.order]]
    for page, rows in frame.groupby("page"):
        share, error = _share_of_tide(rows)
        if abs(abs(share) - 1) < 0.35 and error < 0.15:
            book.tide_applied[rows.index] = False
            correction[rows.index] = -np.sign(share) * rows["tide"]
            log.warn(
                f"{book.pages[page].name} lists a tide, but its ties show that the readings still "
                "hold it, so they were corrected. If they are already, give --tide none."
            )
    return correction


def _share_of_tide(rows: pd.DataFrame) -> tuple[float, float]:
    """How much of their tide column the readings hold, beside a linear drift, and its error."""
    stay = (rows[["run", "station"]].diff() != 0).any(axis=1).cumsum()
    visits = rows.groupby(stay).mean()
    keys, columns = [visits["run"], visits["station"]], ["hours", "tide", "value"]
    left = visits[columns] - visits[columns].groupby(keys).transform("mean")
    sums = left.mul(left["hours"], axis=0).groupby(visits["run"]).transform("sum")
    left -= sums.div(sums["hours"].clip(lower=1e-12), axis=0).mul(left["hours"], axis=0)
    spare = len(visits) - visits.groupby(keys).ngroups - visits["run"].nunique() - 1
    tide, value = left["tide"].to_numpy(), left["value"].to_numpy()
    if spare < 1 or (size := tide @ tide) < 1e-12:
        return 0.0, np.inf
    share = tide @ value / size
    scatter = max(np.linalg.norm(value - share * tide) / np.sqrt(spare), _REPEATABILITY)
    return share, scatter / np.sqrt(size)


def _somewhere_near(book: Book, degrees: Array, role: str) -> Array:
    """A reading with no place takes that of its neighbour in the file, or of the file's header."""
    by_page = pd.Series(degrees).groupby(book.page)
    stated = book.of_page(role)
    return by_page.ffill().fillna(by_page.bfill()).fillna(pd.Series(stated)).to_numpy()


def _has_known_dates(book: Book, needed: Array) -> Array:
    """False where day and month may be swapped. That is an error if the tide is needed."""
    doubts = [page.clock.doubt if page.clock else "" for page in book.pages]
    doubtful = np.array([bool(doubt) for doubt in doubts])[book.page]
    if (doubtful & needed).any():
        page = book.page[(doubtful & needed).argmax()]
        raise InputError(f"{book.pages[page].name}: {doubts[page]} The tide depends on it.")
    absurd = (book.hours < -70 * 8766) | (book.hours > 130 * 8766)
    if (absurd & needed).any():
        raise InputError(f"The year in {book.where(absurd.argmax())} is implausible. Correct it.")
    return ~doubtful & ~absurd


def _report(book: Book, applied: Array, needed: Array, mode: str, log: Log) -> None:
    if applied.any():
        log.note(f"The tide was computed and applied to {applied.sum()} readings.")
        if np.isnan(book.of_page("utc_offset")[applied]).any():
            log.warn(
                "The times state no zone, and were taken as UTC for the tide. If they are local, "
                "give --utc-offset."
            )
    if (left := needed & ~applied).any():
        text = (
            f"No tide was applied to {left.sum()} readings, for lack of a date, a time, or a "
            "longitude and latitude. The drift takes up what it can of the tide's 0.1 mGal or so."
        )
        (log.warn if mode == "replace" or applied.any() else log.note)(text)


def _compare(book: Book, ours: Array, applied: Array, lon: Array, lat: Array, log: Log) -> None:
    """Say where the file's own tide was kept, and whether ours agrees with it."""
    if not (kept := book.tide_applied & ~applied).any():
        return
    by_meter = book.of_page("meter") != ""
    if (kept & ~by_meter & ~book.of_page("tide_stated")).any():
        log.warn(
            "The file has a column for the tide, so its readings were taken as corrected already. "
            "If they are not, add --columns tide=none"
        )
    who = "meter" if by_meter[kept].all() else "file"
    gaps = np.where(kept, abs(ours - book.meter_tide), np.nan)
    if np.isnan(gaps).all():
        log.note(f"The {who} has applied the tide.")
    elif (worst := np.nanmax(gaps)) <= _AGREEMENT:
        log.note(f"The {who} has applied the tide, which ours matches to {1e3 * worst:.1f} µGal.")
    elif (offset := _offset_that_fits(book, gaps, lon, lat)) is not None:
        log.warn(
            f"The {who}'s tide differs from ours by up to {1e3 * worst:.0f} µGal, but matches it "
            f"with --utc-offset {offset:g}. It was kept, and is right if the clock kept that zone. "
            "If not, --tide replace uses ours."
        )
    else:
        log.warn(
            f"The {who}'s tide differs from ours by up to {1e3 * worst:.0f} µGal, so its place or "
            "its clock may be wrong. It was kept; --tide replace uses ours."
        )


def _offset_that_fits(book: Book, gaps: Array, lon: Array, lat: Array) -> float | None:
    """The zone in which our tide is the file's own, on the day when the two differ most."""
    worst = np.nanargmax(gaps)
    near = (book.page == book.page[worst]) & (abs(book.hours - book.hours[worst]) < 12)
    rows = np.flatnonzero(near & ~np.isnan(gaps))
    if np.ptp(book.hours[rows]) < 2:
        return None
    offsets = np.arange(-12, 14.5, 0.5)
    clock = book.hours[rows] + np.nan_to_num(book.pages[book.page[worst]].utc_offset)
    hours = (clock - offsets[:, None]).ravel()
    ours = tide_correction(np.full(len(hours), lon[worst]), np.full(len(hours), lat[worst]), hours)
    misses = abs(ours.reshape(len(offsets), -1) - book.meter_tide[rows]).max(axis=1)
    return float(offsets[misses.argmin()]) + 0.0 if misses.min() <= _AGREEMENT else None
