"""Every reading of a survey, from all its files, in one record."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from dataclasses import fields as dataclass_fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputError
from .._types import Array
from ..survey.columns import ColumnsOption
from ..survey.fields import Fields
from ..survey.formats.sources import is_path, load, naming
from ..survey.formats.table import Table, shorten
from ..survey.joining import holds_places, join, station_name
from ..survey.names import FREE_AIR, reduction_stage
from ..survey.units import HEADER_MGAL
from . import meters
from .clock import Clock, read_clock
from .dial import MeterTable
from .exports import check_dial, load_tables
from .headings import find_columns, instrument_heights, milligals, places
from .log import Log


class Reading(NamedTuple):
    """How the files are to be read."""

    columns: ColumnsOption
    length_unit: str | None
    gravity_unit: str | None
    sheet: str | int | None
    meter_table: MeterTable | None
    utc_offset: float | None
    tide: str


class Page(NamedTuple):
    """What holds for all the rows of one table."""

    name: str
    meter: str  # the make that wrote it, or ""
    calibration: str
    is_readings: bool  # by its format or its heading
    is_free_air: bool
    clock: Clock | None
    utc_offset: float  # the hours taken off its clock; NaN if its zone is not known
    tide_stated: bool  # whether it says if its readings are corrected for the tide
    problem: str  # what keeps it from serving as readings, though not as station gravity
    lon: float  # of the survey as a whole, or NaN
    lat: float


@dataclass(eq=False, kw_only=True)
class Book:
    """One entry for each reading, in metres, degrees, hours and mGal, with NaN for the unknown."""

    pages: list[Page]
    page: Array
    row: Array
    entry: Array  # the index of that row in its table
    serial: Array  # of the meter, or ""
    station: Array
    line: Array
    value: Array
    sigma: Array
    hours: Array
    tide_applied: Array
    meter_tide: Array
    meter_terrain: Array  # taken out of ``value``
    instrument: Array
    x: Array
    y: Array
    lon: Array
    lat: Array
    height: Array
    height_sigma: Array
    clearance: Array  # above the ground or the water
    water: Array  # its depth

    def __len__(self) -> int:
        return len(self.value)

    def where(self, at: int | np.integer) -> str:
        """Such as ``row 12 of day-1.csv``."""
        return f"row {self.row[at]} of {self.pages[self.page[at]].name}"

    def of_page(self, key: str) -> Array:
        """A field of `Page`, for each reading."""
        return np.array([getattr(page, key) for page in self.pages])[self.page]

    def take(self, rows: Array) -> "Book":
        return Book(pages=self.pages, **{key: getattr(self, key)[rows] for key in _COLUMNS})


_COLUMNS = [field.name for field in dataclass_fields(Book) if field.name != "pages"]


def read_book(sources: Sequence[Any], how: Reading, log: Log, row_by_row: Any = None) -> Book:
    """``row_by_row`` is a source of positions that has no station names to be joined by."""
    parts: list[Book] = []
    for number, source in enumerate(sources, 1):
        name = shorten(Path(source).name, 60) if is_path(source) else f"table {number}"
        with naming(source):
            tables = load_tables(source, how.sheet, name, log)
            if row_by_row is not None:
                if len(tables) > 1 and tables[0].meter:
                    raise InputError(
                        "The positions need a column headed 'station' to serve several surveys."
                    )
                tables = [join(load(row_by_row, None, holds_places, "positions"), tables[0])]
            for table in _with_gravity(tables, how, name, log):
                title = f"{name} ({table.title})" if table.sheet and len(tables) > 1 else name
                parts.append(_read_page(table, title, len(parts), how, log))
    columns = {key: np.concatenate([getattr(part, key) for part in parts]) for key in _COLUMNS}
    return _without_copies(Book(pages=[part.pages[0] for part in parts], **columns), log)


def _without_copies(book: Book, log: Log) -> Book:
    """A meter that is dumped again writes its earlier readings again."""
    if len(book.pages) == 1 or not any(page.meter for page in book.pages):
        return book
    frame = pd.DataFrame({key: getattr(book, key) for key in ("station", "hours", "value", "page")})
    first_page = frame.groupby(["station", "hours", "value"])["page"].transform("first").to_numpy()
    if (copies := (first_page < book.page) & (book.of_page("meter") != "")).any():
        log.note(
            f"Left out {copies.sum()} readings that were given twice, from "
            f"{book.where(copies.argmax())} on."
        )
    return book.take(~copies)


def _with_gravity(tables: list[Table], how: Reading, name: str, log: Log) -> list[Table]:
    """The tables of readings, such as a sheet for each day; failing those, of station gravity."""
    if len(tables) == 1 or all(table.meter for table in tables):
        return tables
    scores = []
    for table in tables:
        try:
            roles = find_columns(table, how.columns).candidates.keys()
        except InputError:  # it lacks a column that --columns names
            roles = {}.keys()
        is_meter_table = "reading" in roles and not roles & {"station", "time", "x", "y", "lon"}
        has_values = bool(roles & {"g", "reading"}) and not is_meter_table
        scores.append(
            has_values * (1 + ("time" in roles) + bool(roles & {"x", "y", "lon", "time"}))
        )
    for table, score in zip(tables, scores, strict=True):
        if score < max(scores):
            log.warn(f"Left out {table.title} of {name}, which is not the survey's gravity.")
    return [table for table, score in zip(tables, scores, strict=True) if score == max(scores)]


def _read_page(table: Table, name: str, number: int, how: Reading, log: Log) -> Book:
    fields = find_columns(table, how.columns)
    role = _value_role(fields, how)
    clock = read_clock(fields, log)
    check_dial(fields)
    setup = meters.read_setup(fields) if table.meter else meters.Setup()
    offset = setup.utc_offset if how.utc_offset is None else how.utc_offset
    offset = 0.0 if clock and clock.in_utc else offset
    count = len(table.rows)
    hours = np.full(count, np.nan) if clock is None else clock.hours
    tide = _read_tide(fields, role, how)
    page = Page(
        name=name,
        meter=table.meter or "",
        calibration=setup.calibration,
        is_readings=bool(table.meter or how.meter_table) or role == "reading",
        is_free_air=_is_free_air(fields, role),
        clock=clock,
        utc_offset=offset,
        tide_stated=tide.stated,
        problem=(clock.problem if clock else "") or tide.problem,
        lon=setup.lon,
        lat=setup.lat,
    )
    values, sigma = _values(fields, role, how, log)
    terrain = _each(meters.terrain_applied(fields) if table.meter else np.zeros(count), values)
    serials = pd.Series(fields.names("meter")).replace("", None).ffill().bfill()
    book = Book(
        pages=[page],
        page=np.full(len(values), number),
        row=_each(table.rows, values),
        entry=_each(np.arange(count), values),
        serial=_each(serials.fillna(setup.serial).to_numpy(object), values),
        station=_each(np.array([*map(station_name, fields.names("station"))], object), values),
        line=_each(np.array([*map(station_name, fields.names("line"))], object), values),
        value=values - terrain,
        sigma=_each(sigma, values),
        hours=_each(hours - (np.nan_to_num(offset) if clock and clock.dated else 0), values),
        tide_applied=_each(tide.applied, values),
        meter_tide=_each(tide.values, values),
        meter_terrain=terrain,
        instrument=_each(instrument_heights(fields, how.length_unit, log), values),
        **{key: _each(part, values) for key, part in places(fields, how.length_unit, log).items()},
    )
    log.note(_columns_note(fields))
    for note in table.notes:
        if note.startswith("Skipped") and not table.meter:
            log.note(f"In {name}: {note}")
        elif note.startswith("Check the names"):
            log.warn(f"In {name}: {note}")
    return book.take(_complete(book, fields, role, log))


class _Tide(NamedTuple):
    values: Array  # mGal, or NaN
    applied: Array
    stated: bool  # False if ``applied`` is only presumed from the column
    problem: str


def _read_tide(fields: Fields, role: str, how: Reading) -> _Tide:
    values, problem = np.full(len(fields.table.rows), np.nan), ""
    try:
        if "tide" in fields:
            values = fields.numbers("tide") * milligals(fields, "tide", None)
    except InputError as error:
        problem = "" if how.tide == "none" else str(error)
    applied = meters.stated_tide(fields) if fields.table.meter else None
    heading = fields.table.names[fields.candidates[role][0]]
    if re.search(r"tid(?:e|al)[-_ ]?(?:corr|free)|corrected for (?:the )?tide", heading, re.I):
        applied = np.ones(len(values), dtype=bool)
    if applied is not None:
        return _Tide(values, applied, True, problem)
    if fields.table.meter and "tide" not in fields:
        return _Tide(values, np.ones(len(values), dtype=bool), False, problem)
    return _Tide(values, ~np.isnan(values) & np.nan_to_num(values).any(), False, problem)


def _each(column: Array, values: Array) -> Array:
    """A row's entry for each of its readings, of which it may hold several side by side."""
    return np.repeat(column, len(values) // len(column))


def _value_role(fields: Fields, how: Reading) -> str:
    """Gravity is preferred to a dial reading beside it, unless the dial's table is given."""
    if "g" in fields:
        is_raw = reduction_stage(fields.table.names[fields.candidates["g"][0]]) < FREE_AIR
        if "reading" not in fields or (is_raw and not how.meter_table):
            return "g"
    if "reading" in fields:
        return "reading"
    raise fields.error(
        "Cannot tell which column holds the readings or the gravity.",
        "Name it with --columns, as ROLE=COLUMN pairs between commas. The roles are reading or g, "
        "station, date, time, x, y, lon, lat, height and sigma.",
    )


def _is_free_air(fields: Fields, role: str) -> bool:
    stage = reduction_stage(fields.table.names[fields.candidates[role][0]])
    if stage > FREE_AIR:
        raise InputError(
            f"The gravity in {fields.label(role)} is an anomaly already, by its heading. Give it "
            "to `bayesgrav invert`; or, if it is not reduced, head it 'gravity'."
        )
    return stage == FREE_AIR


def _values(fields: Fields, role: str, how: Reading, log: Log) -> tuple[Array, Array]:
    """The readings in mGal, row after row, and the error that each row states."""
    columns = fields.candidates[role] if role == "reading" else [fields.at(role)]
    names = [fields.table.names[at].rstrip("0123456789 _") for at in columns]
    columns = columns if len(set(names)) == 1 else [fields.at(role)]
    repeats = [Fields(fields.table, {role: [at]}, fields.units) for at in columns]
    values = np.column_stack([each.numbers(role) for each in repeats]).ravel()
    label, unit = repeats[0].label(role), repeats[0].unit(role, HEADER_MGAL)
    scale = milligals(repeats[0], role, how.gravity_unit)
    if how.meter_table:
        if fields.table.meter or unit:
            raise InputError(
                f"The readings in {label} are in {unit} already. Leave out --meter-table."
            )
        if (outside := ~how.meter_table.covers(values) & ~np.isnan(values)).any():
            at = outside.argmax()
            raise InputError(
                f"Row {_each(fields.table.rows, values)[at]} of {label} holds {values[at]:.10g}, "
                "which is outside the meter's table. Correct it, or give the whole table."
            )
        values, scale = how.meter_table.to_mgal(values), 1.0
    elif not (unit or how.gravity_unit):
        scale = _unstated_scale(values, role, label, log)
    sigma = meters.standard_errors(fields) if fields.table.meter else fields.numbers("sigma")
    if (sigma < 0).any():
        raise InputError(
            f"The error in {fields.label('sigma')} is negative in "
            f"{fields.table.name_rows(fields.table.rows[sigma < 0])}. Correct it."
        )
    own_unit = "sigma" in fields and fields.unit("sigma", HEADER_MGAL) not in (None, unit)
    return values * scale, sigma * (milligals(fields, "sigma", None) if own_unit else scale)


def _unstated_scale(values: Array, role: str, label: str, log: Log) -> float:
    if role == "reading":
        log.warn(
            f"The readings in {label} state no unit, and were taken as mGal. If they are dial "
            "readings, give --meter-table; if they are mGal, say --gravity-unit mGal."
        )
        return 1.0
    level = np.median(values[~np.isnan(values)]) if not np.isnan(values).all() else 0.0
    for unit in ("uGal", "um/s2", "m/s2"):
        if 9.76e5 < level * HEADER_MGAL[unit] < 9.84e5:
            raise InputError(
                f"The values in {label} state no unit, and look like absolute gravity in {unit}. "
                f"Add --gravity-unit {unit}, or --gravity-unit mGal."
            )
    log.note(f"The values in {label} are assumed to be in mGal; if not, give --gravity-unit.")
    return 1.0


def _complete(book: Book, fields: Fields, role: str, log: Log) -> Array:
    """The readings that have a value. The rows that have none are named."""
    keep = ~np.isnan(book.value)
    label = fields.table.label(fields.candidates[role][0])
    if not keep.any():
        raise InputError(f"There are no values in {label}. Check --columns.")
    if len(dropped := np.setdiff1d(book.row, book.row[keep])):
        log.warn(
            f"Dropped {fields.table.name_rows(dropped)} of {book.pages[0].name}: {label} is "
            "missing or a dummy value."
        )
    return keep


def _columns_note(fields: Fields) -> str:
    shown = ["station", "date", "time", "x", "y", "lon", "lat", "height", "reading", "g", "sigma"]
    shown += ["meter", "clearance", "water"]
    columns = {role: fields.candidates[role][0] for role in shown if role in fields}
    parts = "; ".join(f"{role} is {fields.table.label(at)}" for role, at in columns.items())
    return f"Columns{f' of the {fields.table.meter}' if fields.table.meter else ''}: {parts}."
