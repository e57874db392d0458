"""Readings gathered into visits to a station.

A visit's error includes that of setting up the meter. This starts at 4 µGal for a Scintrex and 10
µGal for a field book, and the spare ties revise it.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from .._types import Array
from .book import Book
from .log import Log
from .runs import Runs
from .stations import Stations

_LONGEST_PAUSE = 0.5  # hours between the readings of one visit
_FAR_OUT = 0.03  # mGal: no reading nearer than this to its fellows is called bad


@dataclass(frozen=True, eq=False, kw_only=True)
class Visits:
    """One entry for each stay at a station, in order of time within each run.

    A run is a stretch, usually a day, over which the meter has one level and one smooth drift.
    """

    station: Array
    run: Array
    hours: Array  # since the start of the run
    value: Array  # mGal: the mean of its readings
    sigma: Array  # of that mean; NaN if there is no telling
    first: Array  # its first reading in the book
    of_reading: Array  # the visit of each reading, or -1 if that was left out

    def __len__(self) -> int:
        return len(self.value)

    def runs(self) -> list[slice]:
        edges = [0, *(np.flatnonzero(np.diff(self.run)) + 1), len(self)]
        return [slice(start, end) for start, end in pairwise(edges)]


def gather(
    book: Book, runs: Runs, values: Array, station: Array, stations: Stations, log: Log
) -> Visits:
    order, run, hours = runs
    starts = np.ones(len(order), dtype=bool)
    starts[1:] = (np.diff(station[order]) != 0) | (np.diff(run) != 0)
    starts[1:] |= np.diff(hours) > _LONGEST_PAUSE
    frame = pd.DataFrame(
        {
            "visit": starts.cumsum() - 1,
            "hours": hours,
            "value": values[order],
            "variance": book.sigma[order] ** 2,
        }
    )
    bad, miss = _bad_readings(frame)
    for at in np.flatnonzero(bad)[:20]:
        log.warn(
            f"Left out a bad reading at {stations.named(station[order[at : at + 1]])}, "
            f"{book.where(order[at])}: it is {miss[at]:+.3f} mGal from its repeats."
        )
    if bad.sum() > 20:
        log.warn(f"Left out {bad.sum() - 20} more bad readings.")
    visits = frame[~bad].groupby("visit")
    count, first = visits.size().to_numpy(), order[starts]
    # The stated errors are a floor, since a few repeats may agree by chance.
    variance = np.fmax(visits["value"].var().to_numpy(), visits["variance"].mean().to_numpy())
    gaps = np.sqrt(2 * visits["value"].var().to_numpy())
    for at in np.flatnonzero((count == 2) & (gaps > 3 * _FAR_OUT))[:20]:
        log.warn(
            f"The two readings at {stations.named(station[first[at : at + 1]])}, from "
            f"{book.where(first[at])}, differ by {gaps[at]:.3f} mGal: one may be bad."
        )
    of_reading = np.empty(len(order), dtype=int)
    of_reading[order] = np.where(bad, -1, frame["visit"])
    middle = visits["hours"].mean().to_numpy()
    return Visits(
        station=station[first],
        run=run[starts],
        hours=middle - pd.Series(middle).groupby(run[starts]).transform("first").to_numpy(),
        value=visits["value"].mean().to_numpy(),
        sigma=np.sqrt(variance / count),
        first=first,
        of_reading=of_reading,
    )


def _bad_readings(frame: pd.DataFrame) -> tuple[Array, Array]:
    """Those far from the median of three or more repeats, and how far each is."""
    visits = frame.groupby("visit")
    miss = frame["value"] - visits["value"].transform("median")
    scatter = 1.48 * miss.abs().groupby(frame["visit"]).transform("median")
    limit = np.fmax(6 * np.fmax(scatter, np.sqrt(frame["variance"])), _FAR_OUT)
    bad = (visits["value"].transform("size") >= 3) & (miss.abs() > limit)
    return bad.to_numpy(), miss.to_numpy()
