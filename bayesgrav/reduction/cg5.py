"""A Scintrex CG-5 dump, read row by row.

Each header holds for the readings below it, ``Line`` rows may be all that gives the line, and
``Note:`` rows all that names the stations. A reader of tables would skip those as comments.

A number that recurs for another place becomes LINE/STATION. Heights in a note are not used, and a
lone number there is a station only where the meter has moved. With no date, DEC.TIME+DATE counts
the days from the header's. The meter's terrain correction is moved from the reading to ``terrain``,
where ours replaces it if there is a grid.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from ..survey import limits
from ..survey.formats.known import recognise_writer
from ..survey.formats.meter_exports import DECIMAL, TIME, standard_names
from ..survey.formats.numerals import is_number
from ..survey.formats.table import Table
from .log import Log

_PADDING = " \t\xa0,;|\"'"
_SETTING = re.compile(r"([A-Za-z][A-Za-z0-9./ ]*):(.*)")
_LINE = re.compile(r'line[\s,;"]+([-+]?\d+(?:[.,]\d*)?)\s*([NSEW]?)', re.IGNORECASE)
_FIRST_READING = 400  # the row by which a dump must have shown one
_UNMOVED = 0.03  # mGal between two readings of one set-up


@dataclass
class _Survey:
    """The readings under one header and one set of column names."""

    settings: dict[str, str]
    names: list[str]
    rows: list[int] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    notes: list[list[str]] = field(default_factory=list)  # those just above each reading


def read_dump(text: str, name: str, log: Log) -> list[Table]:
    """A table for each survey in the text of the file ``name``; none if it is no CG-5 dump."""
    surveys: list[_Survey] = []
    settings: dict[str, str] = {}
    stated: list[str] = []
    notes: list[str] = []
    line = ""
    for number, row in enumerate(text.split("\n"), 1):
        if not surveys and number > _FIRST_READING:
            return []
        limits.check(len(row), limits.MAX_LINE_LENGTH, "characters in a row")
        limits.check(number, 3 * limits.MAX_STATIONS, "rows, empty ones included")
        bare = row.strip(_PADDING)
        is_comment, bare = bare.startswith(("/", "#")), bare.lstrip("/#" + _PADDING)
        if found := _LINE.fullmatch(bare):
            line = f"{float(found[1].replace(',', '.')) * _sign(found[2]) + 0.0:.10g}"
        elif (found := _SETTING.fullmatch(bare)) and not found[1][-1].isdigit():
            key, value = found[1].strip(), found[2].strip(_PADDING)
            if key.casefold() == "note":
                notes += [value] if value else []
            else:
                settings = settings | {key: value}
        elif names := _column_names(bare):
            stated = names
        elif is_comment or not bare:
            continue
        elif names := _names_for(cells := _split(row), stated, settings, surveys):
            if not surveys or (surveys[-1].settings, surveys[-1].names) != (settings, names):
                surveys.append(_Survey(settings, names))
            _add(surveys[-1], number, cells, line, notes)
            notes = []
        elif not surveys and len(cells) > 5:
            return []  # the header or the rows of some other table
        elif surveys and sum(map(is_number, cells)) > 1:  # cut short: it is named as it is dropped
            _add(surveys[-1], number, [""] * len(surveys[-1].names), line, [])
    return [_table(survey, at, name, log) for at, survey in enumerate(surveys, 1)]


def _sign(side: str) -> int:
    return -1 if side.upper() in ("S", "W") else 1


def _degrees(text: str) -> float:
    found = re.match(r"(-?\d+(?:\.\d+)?)\s*([NSEW]?)", text.replace(",", "."))
    return float(found[1]) * _sign(found[2]) if found else np.nan


def _column_names(row: str) -> list[str]:
    if "grav" not in row.casefold():
        return []
    names = [name for name in re.split(r'[-\s,;|"]+', row) if name]
    keys = {name.upper() for name in names}
    return names if {"GRAV.", "SD.", "ALT.", "TIME"} <= keys else []


def _split(row: str) -> list[str]:
    """The cells of a row as the meter writes it, or as a spreadsheet has saved it."""
    options = []
    for mark in ("\t", ";", "|", ",", None):
        if mark and row.count(mark) < 4:
            continue
        cells = [cell.strip(" \xa0\"'") for cell in row.strip(_PADDING).split(mark)]
        if mark is None:  # a wide negative number runs into the one before it
            cells = re.sub(r"([.,]\d+)-(?=\d+[.,])", r"\1 -", " ".join(cells)).split()
        if any(map(TIME.fullmatch, cells)):
            options = [cells]
            break
        options.append(cells)
    cells = max(options, key=len)
    if "," not in row:
        return cells
    return [re.sub(r"^([-+]?\d+),(\d+)$", r"\1.\2", cell) for cell in cells]


def _names_for(
    cells: list[str], stated: list[str], settings: dict[str, str], surveys: list[_Survey]
) -> list[str]:
    """The column row if it fits the cells, else the names of the row above, else the standard."""
    if len(stated) == len(cells) and sum(map(is_number, cells)) > 2:
        return stated
    if surveys and surveys[-1].settings == settings:
        return surveys[-1].names if len(surveys[-1].names) == len(cells) else []
    names = standard_names(cells, [_degrees(settings.get(key, "")) for key in ("LAT", "LONG")])
    if names and "TIME" in stated and stated.index("TIME") == names.index("TIME"):
        return stated[:2] + names[2:]
    return names


def _add(survey: _Survey, number: int, cells: list[str], line: str, notes: list[str]) -> None:
    survey.rows.append(number)
    survey.cells.append(cells)
    survey.lines.append(line)
    survey.notes.append(notes)


def _table(survey: _Survey, number: int, name: str, log: Log) -> Table:
    cells = map(list, zip(*survey.cells, strict=True))
    columns = dict(zip(map(str.upper, survey.names), cells, strict=True))
    if "LINE" not in columns and "STATION" in columns and any(survey.lines):
        columns["LINE"] = survey.lines
    if "STATION" not in columns and not any(map(is_number, columns["ALT."])):
        columns["STATION"], columns["ALT."] = columns["ALT."], [""] * len(survey.rows)
    if len(set(columns.get("STATION", [])) - {""}) <= 1 and any(survey.notes):
        stations = _stations_in_notes(survey.notes, columns["GRAV."], name, log)
        if len(set(stations) - {""}) > ("STATION" in columns):
            columns["STATION"] = stations
            log.note(f"The stations of {name} take their names from its Note rows.")
    table = Table(
        columns=list(columns.values()),
        names=list(columns),
        rows=np.array(survey.rows),
        preamble="\n".join(f"{key}: {value}" for key, value in survey.settings.items()),
        title=f"survey {number}",
        decimal=".",
    )
    recognise_writer(table)
    return table


def _stations_in_notes(
    notes: list[list[str]], gravity: list[str], name: str, log: Log
) -> list[str]:
    """Each reading's station: the first word of the last note that names one.

    A number alone may be a station or the air pressure, and several words may be a remark. Such a
    note names a station only where no other does, and the reading shows that the meter has moved.
    """
    values = [float(cell) if DECIMAL.fullmatch(cell) else np.nan for cell in gravity]
    moved = ~(abs(np.diff(values, prepend=np.nan)) < _UNMOVED)
    words = [[note.split() for note in above] for above in notes]
    only_numbers = all(len(note) == 1 and is_number(note[0]) for above in words for note in above)
    stations, station, heights = [], "", set()
    for above, has_moved in zip(words, moved, strict=True):
        plain = [
            note
            for note in above
            if all(map(is_number, note[1:])) and (len(note) > 1 or not is_number(note[0]))
        ]
        if plain:
            station = plain[-1][0]
            heights.add(tuple(plain[-1][1:]))
        elif above and (has_moved or only_numbers):
            station = " ".join(above[-1])
        stations.append(station)
    if len(heights - {()}) > 1:
        log.warn(
            f"The notes of {name} hold numbers after the stations' names, which were not used. If "
            "they are heights of the meter, each 10 cm of difference is worth 0.031 mGal."
        )
    return stations
