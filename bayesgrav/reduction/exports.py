"""Telling a meter's export by its layout, with or without its header."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from ..survey import limits
from ..survey.fields import Fields
from ..survey.formats.choice import named
from ..survey.formats.compressed import unpacked
from ..survey.formats.known import recognise_writer
from ..survey.formats.numerals import is_number
from ..survey.formats.sources import is_path, load_all
from ..survey.formats.table import Table
from ..survey.formats.text import decode
from . import cg5
from .log import Log

BURRIS, CG5, CG6 = "ZLS Burris", "Scintrex CG-5", "Scintrex CG-6"

_CG6_NAMES = [
    *("Station", "Date", "Time", "CorrGrav", "Line", "StdDev", "StdErr", "RawGrav", "X", "Y"),
    *("SensorTemp", "TideCorr", "TiltCorr", "TempCorr", "DriftCorr", "MeasurDur", "InstrHeight"),
    *("LatUser", "LonUser", "ElevUser", "LatGPS", "LonGPS", "ElevGPS"),
]
_BURRIS_NAMES = [
    *("Station ID", "Observer ID", "Serial Number", "Date", "Time", "ObsG", "Dial"),
    *("Feedback Correction", "Earthtide Correction", "Level Correction"),
    *("Temperature Correction", "Beam Error", "Height", "Elevation", "Latitude", "Longitude"),
    *("Elapsed Time", "Standard Deviation", "Temperature Frequency", "Note"),
]
_BURRIS_ROLES = {
    "station": r"station(?:id)?",
    "meter": r"serial(?:number)?|sn|meter",
    "date": r"date",
    "time": r"time",
    "g": r"obsg|g|grav(?:ity)?",
    "dial": r"dial(?:setting)?",
    "feedback": r"feedback\w*",
    "tide": r"(?:earth)?tide\w*",
    "instrument": r"height",
    "height": r"elev(?:ation)?",
    "lat": r"lat(?:itude)?",
    "lon": r"long?(?:itude)?",
}
_DATE = re.compile(r"\w{1,9}[-/., ]+\w{1,9}[-/., ]+\d{1,4}(?:[T ][0:]+)?|[2-6]\d{4}")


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
    is_headed = 2 * sum(map(bool, table.names)) > len(table.names)  # a title names a few at most
    if not is_headed and (names := _names_by_layout(table)):
        table.names = names
        recognise_writer(table)
    keys = [re.sub(r"[(\[].*|[^a-z]", "", name.casefold()) for name in table.names]
    if table.meter == CG5:
        extra = {"terrain": "terrain", "decimal_date": "dectimedate"}
        table.roles |= {role: keys.index(key) for role, key in extra.items() if key in keys}
    elif table.meter == CG6:
        _prefer_gps(table, keys)
    else:
        _recognise_burris(table, keys)


def _names_by_layout(table: Table) -> list[str]:
    """The names of a table's columns, if a row of it is laid out as some meter writes."""
    width = len(table.names)
    if width < 12:
        return []
    texts = [Fields(table, {"any": [at]}).texts("any")[:5] for at in range(width)]
    for cells in zip(*texts, strict=True):
        if names := cg5.standard_names(cells):
            return names
        at = next((at for at, cell in enumerate(cells) if cg5.TIME.fullmatch(cell)), 0)
        if not _DATE.fullmatch(cells[at - 1]) or not all(map(is_number, cells[at + 1 : at + 12])):
            continue
        if at == 2 and width in (20, 21, 23, 24):
            switches = ["Corrections"] if width in (21, 24) else []
            return _CG6_NAMES[: width - len(switches)] + switches
        if at in (3, 4) and width - at in (12, 15, 16):
            return [name for name in _BURRIS_NAMES if at == 4 or name != "Observer ID"][:width]
    return []


def _recognise_burris(table: Table, keys: list[str]) -> None:
    found = {
        role: [at for at, key in enumerate(keys) if re.fullmatch(pattern, key)]
        for role, pattern in _BURRIS_ROLES.items()
    }
    if not all(found[role] for role in found.keys() - {"meter", "instrument"}):
        return
    table.meter, table.all_roles_fixed = BURRIS, True
    table.roles = {role: columns[0] for role, columns in found.items() if columns}
    for role, unit in (("g", "mGal"), ("height", "m")):
        table.units.setdefault(table.roles[role], unit)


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
