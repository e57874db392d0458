"""The runs of a meter: the stretches over which it has one level and one smooth drift.

A rest of over six hours ends one. It goes on into another file whose times and readings carry it
on.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._types import Array
from .book import Book, Page
from .chronology import OVERNIGHT, closes, put_in_order
from .log import Log

_UNTIMED_STEP = 0.1  # hours supposed between readings that have no times
_SAME_LEVEL = 1.0  # mGal between two files' readings of a station, if one meter made both


class Runs(NamedTuple):
    """The readings, run after run and in order of time."""

    order: Array  # their indices in the book
    number: Array  # of the run of each
    hours: Array


def find_runs(book: Book, station: Array, is_base: Array, log: Log) -> Runs:
    """Mend the book's hours, and cut its readings into runs, however they are split into files."""
    stop = np.where(is_base[station], len(is_base), station)  # any known base closes a loop
    hours, stretches = book.hours.copy(), []
    of_meter: dict[tuple[str, str, bool], list[Array]] = {}
    groups = pd.DataFrame({"page": book.page, "serial": book.serial})
    for (number, serial), rows in groups.groupby(["page", "serial"]).indices.items():
        page = book.pages[number]
        if page.clock is None:
            if closes(station[rows]):
                log.warn(f"{page.name} has no times, so its rows were taken as evenly spaced.")
            hours[rows] = _UNTIMED_STEP * np.unique(book.row[rows], return_inverse=True)[1]
            stretches.append(rows)
            continue
        first, *others = put_in_order(book, rows, station, log)
        hours[rows] = book.hours[rows]
        if others:
            stretches += [first, *others]
        else:
            of_meter.setdefault((page.meter, serial, page.clock.dated), []).append(first)
    for (*_, dated), parts in of_meter.items():
        parts = sorted(parts, key=lambda rows: hours[rows[0]]) if dated else parts
        stretches += _joined(book, parts, stop, station, log)
    stretches.sort(key=np.min)
    runs = [run for rows in stretches for run in _rests(rows, hours[rows], stop)]
    order = np.concatenate(runs)
    return Runs(order, np.repeat(np.arange(len(runs)), [len(rows) for rows in runs]), hours[order])


def _joined(book: Book, parts: list[Array], stop: Array, station: Array, log: Log) -> list[Array]:
    """Join each table's readings to those of the table before, where they carry those on."""
    chains = [[parts[0]]]
    for rows in parts[1:]:
        if _carries_on(book, chains[-1][-1], rows, stop, station, log):
            chains[-1].append(rows)
        else:
            chains.append([rows])
    joined = map(np.concatenate, chains)
    return [rows[np.argsort(book.hours[rows], kind="stable")] for rows in joined]


def _carries_on(
    book: Book, earlier: Array, later: Array, stop: Array, station: Array, log: Log
) -> bool:
    first, second = (book.pages[book.page[rows[0]]] for rows in (earlier, later))
    gap = book.hours[later[0]] - book.hours[earlier[-1]]
    both_close = closes(stop[earlier]) and closes(stop[later])
    if first.calibration and second.calibration and first.calibration != second.calibration:
        return False
    if first.meter and _is_dated(first):
        if gap < 0:
            what = "as runs of their own" if both_close else "together, sorted by time"
            log.warn(
                f"The readings from {book.where(later[0])} overlap in time with those from "
                f"{book.where(earlier[0])}. They were taken {what}: check the meter's clock."
            )
        return gap >= 0 or not both_close
    # A book does not say which meter it is of, or perhaps which day.
    if not 0 <= gap <= OVERNIGHT or (both_close and not _is_dated(first)):
        return False
    shared = np.isin(station[later], station[earlier])
    if not shared.any():
        return not both_close
    again = later[shared.argmax()]
    before = earlier[station[earlier] == station[again]][-1]
    return bool(abs(book.value[again] - book.value[before]) < _SAME_LEVEL)


def _is_dated(page: Page) -> bool:
    return page.clock is not None and page.clock.dated


def _rests(rows: Array, hours: Array, stop: Array) -> list[Array]:
    """Cut a stretch wherever the meter rested, once its loop has closed."""
    cuts = [0]
    for cut in (np.flatnonzero(np.diff(hours) > OVERNIGHT) + 1).tolist():
        # A loop may stay open for a night or two, but no longer.
        if closes(stop[rows[cuts[-1] : cut]]) or hours[cut] - hours[cuts[-1]] > 72:
            cuts.append(cut)
    if len(cuts) > 1 and len(np.unique(stop[rows[cuts[-1] :]])) == 1:
        before = stop[rows[cuts[-2] : cuts[-1]]]
        stays = before[np.diff(before, prepend=-1) != 0]
        if stays[-1] not in stays[:-1]:
            cuts.pop()  # a lone late reading closes the loop that was left open
    return [rows[a:b] for a, b in pairwise([*cuts, len(rows)])]
