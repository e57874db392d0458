"""Making sense of a clock that runs backwards: noon, midnight, a new day, or a clock set back.

From the morning to the early afternoon, as from 12:36 to 1:12, it is a 12-hour clock. From the
evening to the small hours it is midnight. If it goes back once or twice and runs on at its usual
pace, it was set back, and the rows keep their order. Between closed loops it is a new day, or a run
of its own. Otherwise the rows are out of order, and are sorted by time.
"""

from itertools import pairwise

import numpy as np

from .._errors import InputError
from .._types import Array
from .book import Book
from .clock import Clock
from .log import Log

OVERNIGHT = 6.0  # hours: after a longer rest the meter starts afresh

_EARLIEST_START = 5.0  # o'clock: on a 12-hour clock, a day that starts before it starts after noon
_LONGEST_PAUSE = 9.0  # hours between two readings of one date, either side of noon
_NEW_DAY = 0.5  # hours: a smaller step back starts no new day
_SLIP = 1 / 60  # hours: a step back no larger than this is rounding, or a second watch


def closes(station: Array) -> bool:
    """Whether the meter comes back to a station that it had left."""
    stays = station[np.diff(station, prepend=-1) != 0]
    return len(np.unique(stays)) < len(stays)


def put_in_order(book: Book, rows: Array, station: Array, log: Log) -> list[Array]:
    """Mend the hours of ``rows``, which one meter read and one table holds.

    Returns the stretches on one unbroken clock, each in order of time. Whatever is changed is said.
    """
    page = book.pages[book.page[rows[0]]]
    _fill_times(book, rows, station)
    if page.clock is None or not (np.diff(book.hours[rows]) < 0).any():
        _doubt_an_early_start(book, rows, log)
        return [rows]
    if page.clock.of_day is not None:
        _pass_noon_and_midnight(book, rows, page.clock, station, log)
    steps = np.diff(book.hours[rows])
    days = np.split(rows, _day_starts(steps, station[rows], page.clock))
    each_closes = sum(closes(station[day]) for day in days) >= max(2, len(days) / 2)
    is_summer_time = page.clock.dated and steps.min(initial=0) >= -1
    if (not each_closes or is_summer_time) and _undo_setting_back(book, rows, log):
        return [rows]
    if each_closes:
        _start_new_days(book, days, page.clock, log)
    return [_sorted(book, day, log) for day in (days if each_closes else [rows])]


def _day_starts(steps: Array, station: Array, clock: Clock) -> Array:
    """Where the clock goes back and stays back, as it does not for one row that is out of place."""
    beside = np.pad(steps, 1)
    resumes = np.fmax(beside[:-2], beside[2:]) > -steps
    at_a_base = (station[1:] == station[:-1]) | (station[1:] == station[0])
    return np.flatnonzero((steps < -_NEW_DAY) & (~resumes | (at_a_base & (clock.day is None)))) + 1


def _fill_times(book: Book, rows: Array, station: Array) -> None:
    """A repeat without a time takes that of the reading above it."""
    for index in np.flatnonzero(np.isnan(book.hours[rows])):
        at, above = rows[index], rows[index - 1]
        if index == 0 or station[at] != station[above]:
            raise InputError(
                f"There is no time in {book.where(at)}, and the drift needs one. Fill it in, or "
                "remove the row."
            )
        book.hours[at], book.entry[at] = book.hours[above], book.entry[above]


def _doubt_an_early_start(book: Book, rows: Array, log: Log) -> None:
    """An afternoon on a 12-hour clock never runs backwards, and would get the night's tide."""
    page = book.pages[book.page[rows[0]]]
    if page.meter or not page.clock or not page.clock.dated or page.clock.of_day is None:
        return
    shown = page.clock.of_day[book.entry[rows]]
    if np.nan_to_num(page.utc_offset) and 1 <= shown.min() < _EARLIEST_START and shown.max() < 9:
        log.warn(
            f"The times of {page.name} were taken as they stand, in the small hours. If they are "
            "of the afternoon, write them on a 24-hour clock: the tide depends on it."
        )


def _pass_noon_and_midnight(
    book: Book, rows: Array, clock: Clock, station: Array, log: Log
) -> None:
    """Add the 12 or 24 hours that the clock drops, and that no new date puts back."""
    shown = np.asarray(clock.of_day)[book.entry[rows]]
    day = np.zeros(len(rows)) if clock.day is None else clock.day[book.entry[rows]]
    before, after, same_day = shown[:-1], shown[1:], np.diff(day) == 0
    # Without dates, a day that starts where the last one ended is told by its station.
    goes_on = same_day & ((np.diff(station[rows]) != 0) | (clock.day is not None))
    # One mistyped time goes back too, but the next carries on from the one before it.
    following = np.append(shown[2:], np.nan)
    goes_on &= ~(
        (following >= before) & ((following < 13) | (before >= 13)) & np.append(same_day[1:], False)
    )
    midnight = goes_on & (before <= 24) & (after - before + 24 <= OVERNIGHT)
    noon = goes_on & (before < 13) & (after >= 1) & (not book.pages[book.page[rows[0]]].meter)
    if clock.day is None:
        noon &= (shown.max() < 13) & (after < _EARLIEST_START) & (after - before + 12 <= OVERNIGHT)
    else:
        noon &= (after < 7) & (after - before + 12 <= _LONGEST_PAUSE)
    if not (midnight | noon).any() or (np.diff(day) < 0).any():
        return
    # Rows in some other order go back by any amount, and by these only now and then.
    if (same_day & (after < before - _NEW_DAY) & ~midnight & ~noon).sum() > (midnight | noon).sum():
        return
    added = np.zeros(len(rows))
    parts = np.split(np.arange(len(rows)), np.flatnonzero(~same_day) + 1)
    for part in parts:
        added[part] = _hours_dropped(shown[part], noon[part[:-1]], midnight[part[:-1]])
        if noon.any() and shown.max() < 13 and 1 <= shown[part[0]] < _EARLIEST_START:
            added[part] += 12
    for evening, night in pairwise(parts):  # 11:40, and 12:20 of the next date, in an open loop
        step = book.hours[rows[night[0]]] - book.hours[rows[evening[-1]]]
        is_open = not closes(station[rows[evening]]) and not added[evening].any()
        if is_open and shown.max() < 13 and shown[night[0]] >= 12 and 24 < step < 26:
            added[evening], added[night] = 12, added[night] - 12
    book.hours[rows] += added
    name = book.pages[book.page[rows[0]]].name
    for passed, what in ((noon, "12 on a 12-hour clock"), (midnight, "midnight")):
        if passed.any():
            row = book.row[rows[passed.argmax() + 1]]
            log.note(f"The clock of {name} was taken to pass {what} at row {row}.")


def _hours_dropped(shown: Array, noon: Array, midnight: Array) -> Array:
    """For each row under one date. ``noon`` and ``midnight`` mark the steps between the rows."""
    jumps, steps = 12.0 * noon + 24.0 * midnight, np.diff(shown)
    passes = np.flatnonzero(noon)
    for start, end in zip(passes + 1, [*passes[1:], len(steps)], strict=False):
        if (full := shown[start + 1 : end + 1] >= 13).any():  # back to a 24-hour clock
            jumps[start + full.argmax()] -= 12
        elif end > start and steps[start:end].max() > 2:
            at = start + steps[start:end].argmax()
            # From 4:00 to 8:00 is a night, if a morning follows.
            if shown[at + 1] >= 6 and (end < len(steps) or shown[end] >= 10):
                jumps[at] += 12
    return np.append(0.0, jumps.cumsum())


def _undo_setting_back(book: Book, rows: Array, log: Log) -> bool:
    """Keep the order of the rows where the clock steps back and then runs on at its usual pace.

    A row that is merely out of place has a long step before or after it.
    """
    hours = book.hours[rows]
    steps = np.diff(hours)
    back, forward = np.flatnonzero(steps < -_SLIP), steps[steps > 0]
    if not 0 < len(back) <= 2 or len(forward) < 2 * len(back):
        return False
    moves = steps[(steps > 0) & (book.station[rows[1:]] != book.station[rows[:-1]])]
    usual = float(np.median(moves if len(moves) else forward))
    beside = np.pad(steps, 1)
    for at in back:
        is_misplaced = max(beside[at], beside[at + 2]) > usual - 0.75 * steps[at] + usual / 4
        is_earlier_block = hours[at + 1 :].max() <= hours[: at + 1].min()
        is_last_row = at == len(steps) - 1 and steps[at] < -1
        if is_misplaced or is_earlier_block or is_last_row or steps[at] < -OVERNIGHT:
            return False
    for at in back:
        size = usual - steps[at]
        whole = max(np.ceil(-steps[at]), np.round(size))
        size = whole if whole - size < max(2 * usual, 0.25) else size
        book.hours[rows[at + 1 :]] += size
        log.warn(
            f"The clock goes backwards by {-60 * steps[at]:.0f} min at {book.where(rows[at + 1])}. "
            f"It was taken to have been set back by {60 * size:.0f} min, and the rows kept their "
            "order. If a time is mistyped or a row is out of place, correct it."
        )
    book.hours[rows] = np.maximum.accumulate(book.hours[rows])
    return True


def _start_new_days(book: Book, days: list[Array], clock: Clock, log: Log) -> None:
    name = book.pages[book.page[days[0][0]]].name
    if clock.day is None or clock.day_written is None:
        log.note(f"Where the clock of {name} goes back, a new day was taken to start.")
        return
    rows = np.concatenate(days)
    for day in days[1:]:
        entry, where = book.entry[day[0]], book.where(day[0])
        if clock.day_written[entry]:
            log.warn(
                f"The times go backwards at {where}, so a run of its own was taken to start there. "
                "Check its date."
            )
            continue
        book.hours[rows[(rows >= day[0]) & (clock.day[book.entry[rows]] == clock.day[entry])]] += 24
        log.warn(
            f"The times go backwards at {where}, which has no date, so the next day was taken to "
            "start there. If it is a later one, write its date."
        )


def _sorted(book: Book, rows: Array, log: Log) -> Array:
    if (back := np.diff(book.hours[rows]) < 0).any():
        page = book.pages[book.page[rows[0]]]
        count = "once" if back.sum() == 1 else f"{back.sum()} times"
        dated = page.clock is not None and page.clock.day is not None
        log.warn(
            f"The times of {page.name} go backwards {count}, "
            f"first at row {book.row[rows[back.argmax() + 1]]}, and its rows were sorted by time. "
            + ("Check the dates and times." if dated else "If it covers several days, add dates.")
        )
    return rows[np.argsort(book.hours[rows], kind="stable")]
