"""What a meter's export says beside its readings."""

import re
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..survey.fields import Fields
from ..survey.formats.meter_exports import CG6

_SWITCHES = "drift-temp-na-tide-tilt"  # the order of a CG-6's digits, unless its heading differs


class Setup(NamedTuple):
    """From the comments above the readings. NaN where they do not say."""

    serial: str = ""
    calibration: str = ""  # the constants whose change moves the level of the readings
    lon: float = np.nan
    lat: float = np.nan
    utc_offset: float = np.nan  # hours by which the meter's clock is ahead of UTC


def read_setup(fields: Fields) -> Setup:
    text = fields.table.preamble
    serial = re.search(r"(?:S/N|Serial Number)[ \t:,;\"]*(\w+)", text, re.IGNORECASE)
    # A CG-6 keeps UTC. A CG-5's GMT DIFF. is added to its clock to give UTC.
    offset = 0.0 if fields.table.meter == CG6 else -_number(text, r"GMT DIFF\.?")
    keys = (r"Gref[^:\n]*", r"Gcal1[^:\n]*", r"Drift(?: Rate[^:\n]*)?")
    constants = [_number(text, key) for key in keys]
    return Setup(
        serial=serial[1].lstrip("0") if serial else "",
        calibration="" if np.isnan(constants).all() else str(constants),
        lon=_number(text, "LONG"),
        lat=_number(text, "LAT"),
        utc_offset=offset,
    )


def _number(text: str, key: str) -> float:
    form = rf'\b{key}:[\s,;"]*([-+]?\d+(?:[.,]\d+)?)[ \t]*([NSEW]\b)?'
    if not (found := re.findall(form, text)):
        return np.nan
    number, side = found[-1]
    return float(number.replace(",", ".")) * (-1 if side in ("S", "W") else 1)


def stated_tide(fields: Fields) -> Array | None:
    """For each reading, whether it is corrected for the tide. None if the file does not say."""
    count = len(fields.table.rows)
    if any(fields.names("switches")):
        stated = re.search(r"\[(.*tide.*)\]", fields.table.names[fields.at("switches")].casefold())
        order = re.findall("[a-z]+", stated[1] if stated else _SWITCHES)
        if "tide" in order:
            # A spreadsheet takes the digits for a number, to drop zeros from and to punctuate.
            texts = (re.sub(r"[.,]0{1,2}$|\.0{4,}$|\D", "", t) for t in fields.texts("switches"))
            digits = (text.zfill(len(order)) for text in texts)
            return np.array([text[order.index("tide")] == "1" for text in digits])
    if found := re.findall(r"Tide Correction\W*(YES|NO)", fields.table.preamble, re.IGNORECASE):
        return np.full(count, found[-1].upper() == "YES")
    return None


def terrain_applied(fields: Fields) -> Array:
    """The terrain correction, in mGal, that the meter has added to each reading."""
    if re.search(r"Terrain Corr\W*NO", fields.table.preamble, re.IGNORECASE):
        return np.zeros(len(fields.table.rows))
    return np.nan_to_num(fields.numbers("terrain"))


def standard_errors(fields: Fields) -> Array:
    """The error of each reading. The meter's SD is that of its one-second samples."""
    errors = fields.numbers("sigma")
    if "sigma" not in fields or "err" in fields.table.names[fields.at("sigma")].casefold():
        return errors
    return errors / np.sqrt(np.fmax(fields.numbers("duration"), 1))
