"""Positions from one file and gravity from another."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from .._errors import InputError
from .formats.table import Cells, Table, listed, shorten
from .guessing import numeric_columns

PLACES = ("x", "y", "distance", "lon", "lat")


def station_name(text: str) -> str:
    """A name without the zeros that a meter or a spreadsheet puts after a number."""
    if re.fullmatch(r"[-+]?\d+\.(?:0*|\d{3,}0)", text := text.strip()):
        return text.rstrip("0").rstrip(".")
    return text


def station_key(text: str) -> str:
    """What two spellings of one station's name have in common."""
    text = re.sub(r"[\0-\x08\x0e-\x1f\x7f\xad\u200b-\u200f\ufeff]", "", text)  # none can be seen
    plain = unicodedata.normalize("NFKC", text).casefold().lstrip("'").rstrip(". \0")
    return re.sub(r"^0+(?=\d+$)", "", "".join(station_name(plain).split()))


def holds_places(table: Table) -> int:
    return int(any(table.role(at) in PLACES for at in range(len(table.names))))


def join(places: Table, gravity: Table) -> Table:
    """One table, with the columns of ``places`` first: by station if both name it, else by row."""
    places, gravity = _as_column(places), _as_column(gravity)
    keys = [_station_keys(table) for table in (places, gravity)]
    if keys[0] is not None and keys[1] is not None:
        rows, how = _rows_by_name(places, keys[0], keys[1]), "by the stations' names"
    elif len(places.rows) == len(gravity.rows):
        rows, how = list(range(len(places.rows))), "row by row"
    else:
        raise InputError(
            f"There are {len(gravity.rows)} rows of gravity and {len(places.rows)} of positions. "
            "Give both files the same rows, or a column headed 'station' to join them by."
        )
    width = len(places.names)
    given = {places.role(at) for at in range(width)}
    given |= {*PLACES} if given & {*PLACES} or not any(places.names) else set()
    kept = [at for at in range(len(gravity.names)) if gravity.role(at) not in given - {None, "g"}]
    roles = {gravity.role(at): width + new for new, at in enumerate(kept)}
    joined = replace(
        gravity,
        columns=[_picked(cells, rows) for cells in places.columns]
        + [gravity.columns[at] for at in kept],
        names=places.names + [gravity.names[at] for at in kept],
        roles=places.roles | {role: roles[role] for role in gravity.roles if role in roles},
        units=places.units
        | {width + new: gravity.units[at] for new, at in enumerate(kept) if at in gravity.units},
        lines=gravity.lines or (places.lines and [places.lines[row] for row in rows]),
        notes=[*gravity.notes, f"The positions are joined {how}, and their columns come first."],
        preamble=f"{places.preamble}\n{gravity.preamble}",
        decimal=gravity.decimal if gravity.decimal == places.decimal else None,
        trust_order=False,
    )
    if gravity.all_roles_fixed:
        joined.roles |= {role: at for at in range(width) if (role := places.role(at))}
    for table, role, columns in ((places, "x", range(width)), (gravity, "g", kept)):
        numeric = [new for new, at in enumerate(columns) if _is_measured(table, at)]
        if len(numeric) == 1 and table.role(columns[numeric[0]]) is None:
            joined.roles[role] = numeric[0] + width * (role == "g")
    return joined


def _is_measured(table: Table, at: int) -> bool:
    return table.role(at) != "station" and at in numeric_columns(table)


def _as_column(table: Table) -> Table:
    """A lone row of numbers, as some programs save a vector, stood upright."""
    if len(table.rows) > 1 or any(table.names) or len(table.names) < 4:
        return table
    cells = [str(column[0]) for column in table.columns]
    return replace(table, columns=[cells], names=[""], rows=np.arange(len(cells)) + 1)


def _station_keys(table: Table) -> list[str] | None:
    at = next((at for at in range(len(table.names)) if table.role(at) == "station"), None)
    if at is None and not any(table.names) and 0 not in numeric_columns(table):
        at = 0
    return None if at is None else [station_key(str(cell)) for cell in table.columns[at]]


def _rows_by_name(places: Table, placed: list[str], wanted: list[str]) -> list[int]:
    """The row of each wanted station, or -1."""
    if placed == wanted:
        return list(range(len(placed)))
    row_of: dict[str, int] = {}
    for row, key in enumerate(placed):
        first = row_of.setdefault(key, row)
        if key and any(str(cells[first]) != str(cells[row]) for cells in places.columns):
            raise InputError(
                f"The positions give station '{shorten(key)}' twice, in rows {places.rows[first]} "
                f"and {places.rows[row]}. Keep one."
            )
    row_of.pop("", None)
    if not row_of.keys() & set(wanted):
        raise InputError(
            f"No station has a position: the gravity names {listed(map(shorten, wanted), 3)}, and "
            f"the positions {listed(map(shorten, placed), 3)}. Give them the same names."
        )
    return [row_of.get(key, -1) for key in wanted]


def _picked(cells: Cells, rows: list[int]) -> Cells:
    if isinstance(cells, np.ndarray):
        return np.append(cells, np.nan)[rows]
    return ["" if row < 0 else cells[row] for row in rows]
