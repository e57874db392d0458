"""A meter's export, with the columns that only a reduction needs."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from ..survey import limits
from ..survey.fields import Fields
from ..survey.formats.choice import named
from ..survey.formats.compressed import unpacked
from ..survey.formats.meter_exports import BURRIS, CG5, CG6
from ..survey.formats.sources import is_path, load_all
from ..survey.formats.table import Table
from ..survey.formats.text import decode
from . import cg5
from .log import Log


def load_tables(source: Any, sheet: str | int | None, name: str, log: Log) -> list[Table]:
    """Every table of a source, or those that ``sheet`` means, with a meter's columns named."""
    if tables := cg5.read_dump(_text(source), name, log):
        tables = tables if sheet is None else named(tables, sheet)
    else:
        tables = load_all(source, sheet)
    for table in tables:
        _recognise(table)
    return tables


def _text(source: Any) -> str:
    """The text of an ordinary file. Of anything else none, and `load_all` says what is wrong."""
    try:
        if not is_path(source) or not (path := Path(source).expanduser()).is_file():
            return ""
        limits.check(path.stat().st_size, limits.MAX_BYTES, "bytes")
        return decode(unpacked(path.read_bytes()))[0]
    except (InputError, OSError, ValueError, RuntimeError):
        return ""


def _recognise(table: Table) -> None:
    keys = [re.sub(r"[(\[].*|[^a-z]", "", name.casefold()) for name in table.names]
    if table.meter == CG5:
        extra = {"terrain": "terrain", "decimal_date": "dectimedate"}
        table.roles |= {role: keys.index(key) for role, key in extra.items() if key in keys}
    elif table.meter == CG6:
        _prefer_gps(table, keys)


def _prefer_gps(table: Table, keys: list[str]) -> None:
    """Take a CG-6's receiver where its typed places each serve several stations."""
    gps = {"lon": "longps", "lat": "latgps", "height": "elevgps"}
    if not {"station", "latuser", "lonuser", *gps.values()} <= {*keys}:
        return

    def distinct(*columns: str) -> int:
        cells = (Fields(table, {key: [keys.index(key)]}).names(key) for key in columns)
        return len({row for row in zip(*cells, strict=True) if all(row)})

    stations = distinct("station")
    if 2 * distinct("latuser", "lonuser") <= stations <= distinct("latgps", "longps"):
        table.roles |= {role: keys.index(key) for role, key in gps.items()}


def check_dial(fields: Fields) -> None:
    """Refuse a Burris export whose gravity leaves out a dial that was turned."""
    if fields.table.meter != BURRIS or "g" not in fields:
        return
    dial, rest = fields.numbers("dial"), fields.numbers("g") - fields.numbers("feedback")
    if (abs(rest) < 1).all() and np.nanmax(dial) - np.nanmin(dial) > 0:
        raise InputError(
            f"The gravity in {fields.label('g')} is the feedback alone, though the dial was "
            "turned. Export the readings again with the dial's calibration applied."
        )
