"""The stations that ``--exclude`` leaves out."""

import re
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .fields import Fields
from .formats.table import Table, enumerated, listed, shorten
from .guessing import numeric_columns
from .joining import station_key, station_name
from .survey import Survey

type Mask = NDArray[np.bool_]

_SPAN = re.compile(
    r"((?:row|node)s?\s*[:=]?\s*)?(\d{1,15})(?:\s*[-–:]\s*(\d{1,15}))?", re.IGNORECASE
)


def kept_rows(table: Table, exclude: Any) -> tuple[Mask, list[str]]:
    """The rows of a table that stay, and a note on the others."""
    if not (items := _items(exclude)):
        return np.ones(len(table.rows), dtype=bool), []
    names = _station_names(table)
    out = _find(items, names, table.rows)
    called = listed(dict.fromkeys(shorten(names[at]) for at in np.flatnonzero(out) if names[at]))
    rows = table.name_rows(table.rows[out])
    return ~out, [f"Left out {rows}{f' ({called})' * bool(called)}, as --exclude says."]


def only_rows(table: Table, keep: Mask) -> Table:
    if keep.all():
        return table
    kept = np.flatnonzero(keep)
    columns = [
        c[kept] if isinstance(c, np.ndarray) else [c[i] for i in kept] for c in table.columns
    ]
    lines = table.lines and [table.lines[i] for i in kept]
    return replace(table, columns=columns, rows=table.rows[kept], lines=lines)


def without_stations(survey: Survey, exclude: Any) -> Survey:
    """A Survey has no names, and its stations count from 1."""
    if not (items := _items(exclude)):
        return survey
    numbers = np.arange(len(survey)) + 1
    out = _find(items, [""] * len(survey), numbers)
    note = f"Left out {enumerated('station', numbers[out])}, as --exclude says."
    return replace(survey.take(~out), notes=(*survey.notes, note))


def _items(exclude: Any) -> list[str]:
    if exclude is None:
        return []
    given = [exclude] if isinstance(exclude, str) or not np.iterable(exclude) else list(exclude)
    if any(isinstance(item, bool) or not isinstance(item, str | Real) for item in given):
        raise InputError(
            "--exclude takes the names or the rows of stations, as in S12,S14 or 7,20:25."
        )
    return [text for item in given if (text := station_name(str(item)))]


def _station_names(table: Table) -> list[str]:
    """From the first column headed as stations, or else the first of text that has no role."""
    roles, numeric = [*map(table.role, range(len(table.names)))], numeric_columns(table)
    columns = [at for at, role in enumerate(roles) if role == "station"]
    columns += [at for at, role in enumerate(roles) if role is None and at not in numeric]
    fields = Fields(table, {"station": columns[:1]} if columns else {})
    return [*map(station_name, fields.names("station"))]


def _find(items: list[str], names: list[str], rows: NDArray[np.int64]) -> Mask:
    keys = np.array([station_key(name) for name in names])
    numbers = np.array([float(key) if key.isdecimal() else np.nan for key in keys.tolist()])
    out = np.zeros(len(rows), dtype=bool)
    for item in items:
        parts = [item] if station_key(item) in keys else item.split(",")
        for part in filter(None, map(str.strip, parts)):
            if not (found := _meant_by(part, keys, numbers, rows)).any():
                known = listed(dict.fromkeys(map(shorten, filter(None, names))), 8)
                named = f"The stations are {known}" if known else "The stations have no names"
                raise InputError(
                    f"--exclude asks for '{shorten(part)}', which is no station's name or row. "
                    f"{named}, and their rows run from {rows.min()} to {rows.max()}."
                )
            out |= found
    if out.all():
        raise InputError("--exclude leaves no station. Leave out fewer.")
    return out


def _meant_by(text: str, keys: NDArray, numbers: NDArray, rows: NDArray[np.int64]) -> Mask:
    """A name goes before a row of the same number, unless the word ``row`` is written."""
    named = (keys == station_key(text)) & (keys != "")
    if named.any() or not (span := _SPAN.fullmatch(text)):
        return named
    low, high = int(span[2]), int(span[3] or span[2])
    named = (low <= numbers) & (numbers <= high)
    return named if named.any() and not span[1] else (low <= rows) & (rows <= high)
