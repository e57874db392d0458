"""The columns of a field book, a table of stations or a meter's export."""

import re

import numpy as np

from .._errors import InputError
from .._types import Array
from ..survey.columns import ROLES, ColumnsOption, columns_asked_for
from ..survey.fields import Fields
from ..survey.formats.table import Table
from ..survey.guessing import follow_the_globe, has_digits, numeric_columns
from ..survey.names import is_plain_height, reduction_stage
from ..survey.projection import check_degrees
from ..survey.units import HEADER_METRES, HEADER_MGAL
from .log import Log

PLACE = ("x", "y", "lon", "lat", "height", "height_sigma", "clearance", "water")

_ROLES = (
    *ROLES,
    *("station", "date", "time", "reading", "instrument", "tide", "meter", "clearance", "water"),
)
_METER = re.compile(
    r"(?:(?:gravi)?met(?:er|re)|instrument)(?:[ _]?(?:id|no|nr|number|name|serial|s/?n))?\.?"
    r"|serial(?:[ _]?(?:no|nr|number))?\.?|s/n",
    re.IGNORECASE,
)
_TALLEST_TRIPOD = 3.0  # m
_ERROR = r"sigma|sd|std|stdev|err\w*|unc\w*|accuracy"
_VOCABULARY = {
    "station": r"(?:base ?)?(?:stations?|stn|sta|site|point|pt|name|id|label|base|benchmark)"
    r"(?: ?(?:id|no|nr|num|number|name|label|code))?",
    "time": r"(?:.* )?(?:time|datetime|timestamp|clock|uhrzeit|zeit|hora|heure)(?: .*)?"
    r"|utc|gmt|t(?: (?:s|h|hrs?|min))?|hours?|minutes?|elapsed(?: .*)?",
    "date": r"(?:.* )?(?:date|datum|fecha)(?: .*)?|day",
    "instrument": r"(?:inst|instr\w*|(?:gravi)?meter|tripod|sensor) (?:height|h|ht|hgt)|hi"
    r"|(?:height|h) (?:of )?(?:inst|instr\w*|tripod|sensor)",
    "clearance": r"(?:(?:ground|terrain) )?clearance|rad(?:ar|io)? ?alt\w*"
    r"|(?:(?:height|alt\w*) )?(?:agl|above ground(?: level)?)",
    "water": r"(?:water|sea) depth|depth of water|bathymetry",
    "height_sigma": rf"(?:height|elev\w*|z|h) (?:{_ERROR})|(?:{_ERROR}) (?:height|elev\w*|z|h)",
    "sigma": rf"reading (?:{_ERROR})",
    "tide": r"(?:earth )?tid(?:e|es|al)(?: corr\w*)?|etc",
    "reading": r"(?:(?:meter|gravimeter|gravity|dial|counter|raw|mean) )*"
    r"(?:readings?|rdg|dial|counter)(?: units?| div\w*| \d)?",
}


def find_columns(table: Table, option: ColumnsOption = None) -> Fields:
    """The role of each column: as ``--columns`` says, else by its heading."""
    fields = Fields.of(table, _VOCABULARY)
    roles = fields.candidates
    if "gravity" in roles:  # our own output: start again from the stations' gravity
        roles["g"] = roles.pop("gravity")
    if "distance" in roles and not {"x", "y"} <= roles.keys():
        roles["x"] = roles.pop("distance")
    _find_meter(fields)
    wanted = columns_asked_for(table, option, _ROLES)
    if wanted.keys() & {"g", "reading"}:
        wanted = {"g": None, "reading": None, **wanted}
    taken = {column.at for column in wanted.values() if column}
    for role in list(roles):
        roles[role] = [at for at in roles[role] if at not in taken and _is_filled(table, role, at)]
        if role in wanted or not roles[role]:
            del roles[role]
    _narrow(fields)
    for role, column in wanted.items():
        if column:
            roles[role] = [column.at]
            fields.units |= {role: column.unit} if column.unit else {}
    return fields


def _find_meter(fields: Fields) -> None:
    """A column of the meters' names. One headed "meter" or "serial" may instead count the rows."""
    table = fields.table
    for at, name in enumerate(table.names):
        if table.all_roles_fixed or not _METER.fullmatch(name.strip()):
            continue
        names = Fields(table, {"meter": [at]}).names("meter")
        if len(set(names) - {""}) <= len(names) / 3 or at not in numeric_columns(table):
            for columns in fields.candidates.values():
                columns[:] = [column for column in columns if column != at]
            fields.candidates["meter"] = [at]
            return


def _is_filled(table: Table, role: str, at: int) -> bool:
    return role in ("station", "line", "date", "time", "meter") or has_digits(table.columns[at])


def _narrow(fields: Fields) -> None:
    """Choose among columns of one role, where the headings allow."""
    roles, names = fields.candidates, fields.table.names
    if "height" in roles:
        plain = [at for at in roles["height"] if is_plain_height(names[at])]
        roles["height"] = plain or roles["height"][:1]
    if "g" in roles:
        rawest = min(reduction_stage(names[at]) for at in roles["g"])
        roles["g"] = [at for at in roles["g"] if reduction_stage(names[at]) == rawest]
    for role in roles.keys() & {"station", "line", "clearance", "water"}:
        roles[role] = roles[role][:1]
    if "station" not in roles and not fields.table.all_roles_fixed:
        unclaimed = fields.table.role(0) is None and not any(0 in at for at in roles.values())
        if unclaimed and 0 not in numeric_columns(fields.table):
            roles["station"] = [0]
    if {"x", "y", "lon", "lat"} <= roles.keys():
        plane, globe = ([roles[r][0] for r in pair] for pair in (("x", "y"), ("lon", "lat")))
        if not follow_the_globe(fields.table, plane, globe):
            del roles["x"], roles["y"]


def metres(fields: Fields, role: str, length_unit: str | None, log: Log) -> Array:
    """A column of lengths in metres. Its own heading counts for heights, whatever the option."""
    values = fields.numbers(role)
    if role not in fields:
        return values
    own = fields.unit(role, HEADER_METRES)
    if role in ("x", "y"):
        unit = length_unit or own or _unit_of(fields, "x", "y")
    else:
        unit = own or _unit_of(fields, "height") or length_unit or _unit_of(fields, "x", "y")
    if role == "height" and own is None and unit == "km" and np.nan_to_num(values).any():
        mend = "Put the unit in the header, as in 'elevation (m)'."
        if (abs(values) > 9).any():
            raise InputError(
                f"The heights in {fields.label(role)} state no unit, and are too large to be in "
                f"km like the positions. {mend}"
            )
        log.warn(
            f"The heights in {fields.label(role)} state no unit, and were taken as km like the "
            f"positions. {mend}"
        )
    return values * HEADER_METRES[unit or "m"]


def _unit_of(fields: Fields, *roles: str) -> str | None:
    units = (fields.unit(role, HEADER_METRES) for role in roles if role in fields)
    return next(filter(None, units), None)


def instrument_heights(fields: Fields, length_unit: str | None, log: Log) -> Array:
    """Metres from the ground up to the meter, whatever the unit of the positions."""
    values = np.nan_to_num(fields.numbers("instrument"))
    if not values.any():
        return values
    label, unit = fields.label("instrument"), fields.unit("instrument", HEADER_METRES)
    if unit:
        return values * HEADER_METRES[unit]
    mend = f"give the unit, as in --columns instrument={fields.at('instrument') + 1}:cm"
    in_feet = not fields.table.meter and "ft" in (length_unit, _unit_of(fields, "height", "x", "y"))
    tall = abs(values) > _TALLEST_TRIPOD
    if (tall.any() and in_feet) or abs(values).max() > 100 * _TALLEST_TRIPOD:
        raise InputError(
            f"The instrument heights in {label} state no unit, and {abs(values).max():,.1f} is too "
            f"tall to be metres. Correct them, or {mend}"
        )
    if in_feet:
        log.warn(
            f"The instrument heights in {label} state no unit, and were taken as metres, though "
            f"other lengths are in feet. If they are not, {mend}"
        )
    if not tall.any():
        return values
    in_cm = abs(values) >= 1 if 2 * tall.sum() > np.count_nonzero(values) else tall
    log.warn(
        f"The instrument heights in {fields.table.name_rows(fields.table.rows[in_cm])} of {label} "
        f"are too tall to be metres, and were taken as cm. If they are not, {mend}"
    )
    return np.where(in_cm, values / 100, values)


def milligals(fields: Fields, role: str, gravity_unit: str | None) -> float:
    """The mGal in one unit of a column."""
    return HEADER_MGAL[gravity_unit or fields.unit(role, HEADER_MGAL) or "mGal"]


def places(fields: Fields, length_unit: str | None, log: Log) -> dict[str, Array]:
    """Each of `PLACE`, in metres or degrees, with NaN where the table lacks it."""
    found = {role: fields.numbers(role) for role in ("lon", "lat")}
    found |= {role: metres(fields, role, length_unit, log) for role in PLACE if role not in found}
    if fields.table.meter:  # it writes zeros until it is given a place
        unset = (found["lon"] == 0) & (found["lat"] == 0)
        found["lon"][unset] = found["lat"][unset] = np.nan
    if (known := ~np.isnan(found["lat"])).any():
        check_degrees(np.nan_to_num(found["lon"][known]), found["lat"][known])
    return {role: found[role] for role in PLACE}
