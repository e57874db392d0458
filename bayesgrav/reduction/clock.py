"""The dates and times of readings, as people and meters write them."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._types import Array
from ..survey.fields import Fields
from ..survey.formats.numerals import is_missing, is_number
from ..survey.formats.table import shorten
from .log import Log

EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH = (date(1899, 12, 30) - EPOCH).days
_STAMP = re.compile(
    r"(?:(?P<day>.*?)[T\s,]+)?(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})\s*([-/.])\s*(\d{1,2})\s*[-/.]\s*(\d{1,4})")
_WORDED_DATES = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d")
_WRITE_DATES = "Write dates as 2024-03-21."
_HOURS_IN = {r"h|hrs?|hours?": 1.0, r"mins?|minutes?": 1 / 60, r"s|secs?|seconds?": 1 / 3600}
_HOURS_IN[r"d|days?"] = 24.0


class Clock(NamedTuple):
    """The time of each row of a table, in hours."""

    hours: Array  # since 1970 if dated, else from any start; NaN where it is missing
    dated: bool = False
    in_utc: bool = False  # as the table itself says
    doubt: str = ""  # why dates that the table has cannot be trusted for the tide
    of_day: Array | None = None  # the hour that the clock showed, if it gives the time of day
    day: Array | None = None  # the number of each row's day, if the table has days
    day_written: Array | None = None  # False where a row takes its day from the row above
    problem: str = ""  # why the times cannot be read, which matters only if they are needed


def read_clock(fields: Fields, log: Log) -> Clock | None:
    """None if the table has no times."""
    if "time" not in fields and "date" not in fields:
        return None
    try:
        return _read_clock(fields, log)
    except InputError as error:
        return Clock(np.full(len(fields.table.rows), np.nan), problem=str(error))


def _read_clock(fields: Fields, log: Log) -> Clock | None:
    role = "time" if "time" in fields else "date"
    texts, heading = fields.names(role), fields.table.names[fields.at(role)]
    days = fields.names("date")
    in_utc = bool(re.search(r"(?<![a-z])(?:utc|gmt|ut)(?![a-z]|\s*[-+]\s*\d)", heading.casefold()))
    if all(is_number(text) for text in texts if text):
        if role == "date" or not any(texts):
            return None
        hours = _from_numbers(fields, texts, log)
        of_day = hours if 0 <= np.nanmin(hours) <= np.nanmax(hours) <= 24 else None
    elif role == "date" and not any(map(_STAMP.fullmatch, texts)):
        return None
    else:
        of_day, ahead, own_days = _from_stamps(fields, role, texts)
        hours, zoned = of_day - np.nan_to_num(ahead), not np.isnan(ahead).all()
        days, in_utc = own_days if any(own_days) else days, in_utc or zoned
    if any(days):
        numbers, dated, doubt = _day_numbers(fields, "date" if "date" in fields else role, days)
        written = np.array([bool(day) for day in days])
    elif not np.isnan(fields.numbers("decimal_date")).all():
        (numbers, doubt), dated = _from_decimal_dates(fields, hours), True
        written = np.ones(len(hours), dtype=bool)
    else:
        return Clock(hours, of_day=of_day)
    return Clock(hours + 24 * numbers, dated, in_utc, doubt, of_day, numbers, written)


def _from_decimal_dates(fields: Fields, hours: Array) -> tuple[Array, str]:
    """The day of each row from a CG-5's DEC.TIME+DATE, and any doubt about it.

    The meter's count runs 31 or 32 days behind a spreadsheet's, so the header's date anchors it.
    """
    days = np.round(fields.numbers("decimal_date") - hours / 24) + _SPREADSHEET_EPOCH
    form = r'(?<![A-Za-z])Date:[\s,;"]*(\d+\s*[-/]\s*\d+\s*[-/]\s*\d+)'
    stated = re.findall(form, fields.table.preamble)
    start = _date(stated[-1], day_first=True) if stated else None
    if start is not None and (lag := start - np.fmin.reduce(days)) in (0, 31, 32):
        return days + lag, ""
    return days + 31, (
        f"The count of days in {fields.label('decimal_date')} does not fix the date, and the "
        "header gives none that fits it. Set the header's Date to that of the first reading."
    )


def _from_numbers(fields: Fields, texts: list[str], log: Log) -> Array:
    values, heading = fields.numbers("time"), fields.table.names[fields.at("time")]
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())
    present = values[~np.isnan(values)]
    clock_like = all(re.fullmatch(r"(?:[01]?\d|2[0-3])[0-5]\d", text) for text in texts if text)
    if "hhmmss" in words:
        return values // 10000 + values // 100 % 100 / 60 + values % 100 / 3600
    scale = next((s for form, s in _HOURS_IN.items() for w in words if re.fullmatch(form, w)), None)
    if "hhmm" in words or (scale in (None, 1.0) and clock_like and present.min() >= 400):
        log.note(f"The times in {fields.label('time')} were read as hours and minutes, HHMM.")
        return values // 100 + values % 100 / 60
    if scale is None:
        fraction_of_day = np.ptp(present) < 1 and (present.max() < 1 or present.min() > 20000)
        span = np.ptp(present)
        unit = "days" if fraction_of_day else "hours" if span <= 24 else "minutes"
        unit = "seconds" if span > 5000 else unit
        scale = next(scale for form, scale in _HOURS_IN.items() if re.fullmatch(form, unit))
        log.note(f"The times in {fields.label('time')} state no unit, and were taken as {unit}.")
    return values * scale


def _from_stamps(fields: Fields, role: str, texts: list[str]) -> tuple[Array, Array, list[str]]:
    """The hours of the day, those of any zone ahead of UTC, and the text of any date before."""
    (hours, ahead), days = np.full((2, len(texts)), np.nan), [""] * len(texts)
    for at, text in enumerate(texts):
        if not text:
            continue
        match = _STAMP.fullmatch(text[:100])
        if not match or int(match["minute"]) > 59 or int(match["hour"]) > 47:
            raise _unreadable(fields, role, at, text, "a time such as 14:05 or 14:05:30")
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"][0] in "pP")
        seconds = float((match["second"] or "0").replace(",", "."))
        hours[at], days[at] = hour + int(match["minute"]) / 60 + seconds / 3600, match["day"] or ""
        if zone := match["zone"]:
            ahead[at] = 0.0
            if zone[0] in "+-":
                minutes = 60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0)
                ahead[at] = minutes / 60 * (1 if zone[0] == "+" else -1)
    # A spreadsheet puts a time without a date on its day zero.
    return hours, ahead, ["" if day.startswith(("1899-", "1900-")) else day for day in days]


def _day_numbers(fields: Fields, role: str, texts: list[str]) -> tuple[Array, bool, str]:
    """The day of each row, whether those are real dates, and any doubt about them."""
    filled, last = [], next(filter(None, texts))
    for text in texts:  # a date is often written only where it changes
        filled.append(last := last if is_missing(text) else text)
    distinct = list(dict.fromkeys(filled))
    if all(re.fullmatch(r"(?:day ?)?\d{1,3}", text, re.IGNORECASE) for text in distinct):
        return np.array([int(re.sub(r"\D", "", text)) for text in filled]), False, ""
    if yearless := _without_year(distinct):
        doubt = f"The date '{shorten(distinct[0])}' in {fields.label(role)} has no year. "
        return np.array([yearless[text] for text in filled]), True, doubt + _WRITE_DATES
    readings = [{text: _date(text, day_first) for text in distinct} for day_first in (True, False)]
    possible = [days for days in readings if None not in days.values()]
    if not possible:
        fewest = min(readings, key=lambda days: list(days.values()).count(None))
        text = next(text for text, day in fewest.items() if day is None)
        raise _unreadable(fields, role, filled.index(text), text, "a date such as 2024-03-21")
    doubt = ""
    if possible[0] != possible[-1]:
        doubt = (
            f"The date '{shorten(distinct[0])}' in {fields.label(role)} may have the day or the "
            f"month first. {_WRITE_DATES}"
        )
    days = min(possible, key=lambda days: np.ptp([day or 0 for day in days.values()]))
    return np.array([days[text] for text in filled]), True, doubt


def _without_year(texts: list[str]) -> dict[str, int]:
    """The day of each date such as 16-Mar, in some leap year. Empty if they are of another form."""
    if not all(re.fullmatch(r"[^\W_]+[-/. ]+[^\W_]+\.?", text) for text in texts):
        return {}
    found = []
    for day_first in (True, False):
        dates = [_date(f"{text.rstrip('.')}/2000", day_first) for text in texts]
        if None not in dates:
            found.append(np.unwrap(np.array(dates, dtype=float), period=366).astype(int))
    found.sort(key=lambda days: days.max() - days.min())
    return dict(zip(texts, found[0], strict=True)) if found else {}


def _date(text: str, day_first: bool) -> int | None:
    """Days since 1970, or None if the text is no date."""
    text = re.sub(r"[T\s]\d{1,2}:\d\d.*", "", text).strip()
    if re.fullmatch(r"[2-6]\d{4}(?:\.0*)?", text):
        return _SPREADSHEET_EPOCH + int(float(text))
    with suppress(ValueError):
        if match := _NUMERIC_DATE.fullmatch(text):
            first, second, third = int(match[1]), int(match[3]), int(match[4])
            if len(match[1]) == 4:
                return (date(first, second, third) - EPOCH).days
            year = third if third > 99 else third + (2000 if third < 70 else 1900)
            day, month = (first, second) if day_first or match[2] == "." else (second, first)
            return (date(year, month, day) - EPOCH).days
    for form in ("%Y%m%d",) if len(text) == 8 and text.isdigit() else _WORDED_DATES:
        with suppress(ValueError):
            return (datetime.strptime(re.sub(r"[-/.,\s]+", " ", text), form).date() - EPOCH).days
    return None


def _unreadable(fields: Fields, role: str, at: int, text: str, wanted: str) -> InputError:
    return InputError(
        f"Row {fields.table.rows[at]} of {fields.label(role)} holds '{shorten(text)}', which is "
        f"not {wanted}. Correct it."
    )
