"""Telling a gravimeter's export by its layout, with or without its header."""

import re
from collections.abc import Sequence

import numpy as np

from .numerals import is_number
from .table import Table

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
TIME = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]m)?", re.IGNORECASE)

_BEFORE_TIME = ["ALT.", "GRAV.", "SD.", "TILTX", "TILTY", "TEMP", "TIDE", "DUR", "REJ"]
_FROM_TIME = ["TIME", "DEC.TIME+DATE", "TERRAIN", "DATE"]
DECIMAL = re.compile(r"[-+]?\d+\.?\d*")
_DEGREES = re.compile(r"[-+]?\d+\.\d{2,}[1-9]\d*")


def standard_names(cells: Sequence[str], place: Sequence[float] = (np.nan, np.nan)) -> list[str]:
    """The names of the columns, if ``cells`` are a CG-5's reading; otherwise none.

    The first two are a line and a station, unless they are finely divided as degrees are, or near
    ``place``: the header's latitude and longitude.
    """
    at = next((at for at, cell in enumerate(cells) if TIME.fullmatch(cell)), 0)
    after = cells[at + 1 :]
    if at not in (10, 11) or not 1 <= len(after) <= 3:
        return []
    if not all(map(is_number, cells[at - 8 : at])) or not re.match(r"\d{5}\b", after[0]):
        return []
    first = ["STATION"] if at == 10 else ["LINE", "STATION"]
    if at == 11 and all(map(DECIMAL.fullmatch, cells[:2])):
        degrees = np.array(cells[:2], dtype=float)
        is_near = (abs(degrees - place) < 0.5).all() and np.any(place)
        if abs(degrees[0]) <= 90 and (is_near or any(map(_DEGREES.fullmatch, cells[:2]))):
            first = ["LAT", "LONG"]
    return first + _BEFORE_TIME + _FROM_TIME[: 1 + len(after)]


def _as_text(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return "" if np.isnan(cell) else f"{cell:.15g}"


def names_by_layout(table: Table) -> list[str]:
    """The names of a bare table's columns, if a row of it is laid out as some meter writes."""
    width = len(table.names)
    is_headed = 2 * sum(map(bool, table.names)) > width  # a title names a few at most
    if is_headed or width < 12:
        return []
    texts = [[*map(_as_text, column[:5])] for column in table.columns]
    for cells in zip(*texts, strict=True):
        if names := standard_names(cells):
            return names
        at = next((at for at, cell in enumerate(cells) if TIME.fullmatch(cell)), 0)
        if not _DATE.fullmatch(cells[at - 1]) or not all(map(is_number, cells[at + 1 : at + 12])):
            continue
        if at == 2 and width in (20, 21, 23, 24):
            switches = ["Corrections"] if width in (21, 24) else []
            return _CG6_NAMES[: width - len(switches)] + switches
        if at in (3, 4) and width - at in (12, 15, 16):
            return [name for name in _BURRIS_NAMES if at == 4 or name != "Observer ID"][:width]
    return []


def recognise_burris(table: Table, keys: list[str]) -> None:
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
