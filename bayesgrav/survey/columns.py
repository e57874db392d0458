"""Deciding which column is which."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from .._errors import InputError, unknown
from .advice import ask, describe
from .formats.numerals import has_unsaved_formulas, unsaved_formulas
from .formats.table import Table, listed
from .guessing import (
    follow_the_globe,
    has_digits,
    looks_projected,
    numeric_columns,
    runs_along,
    values_of,
)
from .names import FREE_AIR, interpret, is_plain_height, reduction_stage
from .units import HEADER_METRES, recognise
from .unreduced import is_absolute

ROLES = ("x", "y", "lon", "lat", "height", "g", "sigma", "line")
_ALIASES = {"longitude": "lon", "latitude": "lat", "elevation": "height"}
_PARTNERS = {"x": "y", "y": "x", "lon": "lat", "lat": "lon"}

type ColumnsOption = str | Mapping[str, str | int | None] | None


class Column(NamedTuple):
    at: int
    unit: str | None
    suffix: str = ""  # the unit as the user wrote it after the column


def holds_gravity(table: Table) -> int:
    """2 if the headings name gravity and a position, 1 if only gravity, else 0."""
    roles = {table.role(at) for at in range(len(table.names))}
    return ("g" in roles) * (1 + bool(roles & {*_PARTNERS, "distance"}))


def columns_asked_for(
    table: Table, option: ColumnsOption, roles: tuple[str, ...] = ROLES, flag: str = "--columns"
) -> dict[str, Column | None]:
    """The column that the option gives each role, or None where it says to ignore the role."""
    asked = _parse(option, roles, flag)
    wanted = {role: _locate(table, role, given, flag) for role, given in asked.items()}
    columns = [column.at for column in wanted.values() if column is not None]
    if len(set(columns)) < len(columns):
        raise InputError(f"{flag} gives one column two roles. Give each role its own column.")
    return wanted


def choose_columns(table: Table, option: ColumnsOption) -> dict[str, Column]:
    """The column for each role: as the user says, else as the format or the headings do."""
    wanted = columns_asked_for(table, option)
    chosen = {role: column for role, column in wanted.items() if column is not None}
    candidates = _candidates(table, chosen, wanted)
    given = {role: column.at for role, column in chosen.items()}
    for role in [*_position_roles(table, given, candidates), "height", "g", "sigma", "line"]:
        options = candidates.get(role, [])
        if role in wanted or not options:
            continue
        if role == "height":
            options = [at for at in options if is_plain_height(table.names[at])] or options[:1]
        if role == "g" and len(options) > 1:
            options = _anomalies_among(table, options)
        if len(options) > 1:
            labels = listed(table.label(at) for at in options)
            raise ask(table, f"Several columns could be {role}: {labels}.", given)
        chosen["x" if role == "distance" else role] = _column(table, options[0])
    _fill_by_order(table, chosen, wanted)
    _place_without_x(table, chosen, wanted, candidates)
    _check_complete(table, chosen)
    if not wanted.keys() & {"x", "y"}:
        _check_for_northing(table, chosen)
    return {role: chosen[role] for role in ROLES if role in chosen}


def _anomalies_among(table: Table, options: list[int]) -> list[int]:
    """Observed gravity gives way to an anomaly, which is what an inversion needs."""
    stages = {at: reduction_stage(table.names[at]) for at in options}
    if max(stages.values()) < FREE_AIR:
        return options
    return [at for at in options if stages[at] and not is_absolute(values_of(table, at))] or options


def _column(table: Table, at: int) -> Column:
    return Column(at, table.unit(at))


def _parse(option: ColumnsOption, roles: tuple[str, ...], flag: str) -> dict[str, str | int | None]:
    if isinstance(option, str):
        parts = [part.partition("=") for part in re.split(r",(?=\s*\w+\s*=)", option.strip(" ,"))]
        pairs = [(role, name) for role, _, name in parts] if all(p[1] for p in parts) else None
    elif isinstance(option, Mapping):
        return _by_role(list(option.items()), roles, flag)
    else:
        pairs = [] if option is None else None
    if pairs is None:
        raise InputError(
            f"Cannot read {flag} {option!r}. Write ROLE=COLUMN with a header name or a "
            f"position, as in {flag} x=1,{'g=Bouguer' if 'g' in roles else 'depth=To'}"
        )
    return _by_role(list(pairs), roles, flag)


def _by_role(
    pairs: list[tuple[str, str | int | None]], roles: tuple[str, ...], flag: str
) -> dict[str, str | int | None]:
    by_role = {}
    for key, given in pairs:
        role = str(key).strip().casefold()
        role = role if role in roles else _ALIASES.get(role, role)
        if role not in roles:
            raise unknown(f"role in {flag}", str(key), roles)
        if role in by_role:
            raise InputError(f"{flag} names {role} twice. Keep one.")
        by_role[role] = given
    return by_role


def _locate(table: Table, role: str, given: str | int | None, flag: str) -> Column | None:
    """The column meant by a name or a position, with an optional ``:unit``. None ignores a role."""
    text = str(given).strip()
    if (at := _find(table, text, flag)) is not None:
        return _column(table, at)
    if text.casefold() in ("none", "", "-"):
        return None
    name, _, suffix = text.rpartition(":")
    if (unit := recognise(suffix)) and (at := _find(table, name, flag)) is not None:
        return Column(at, unit, suffix)
    raise InputError(
        f"{flag} asks for {role}={text}, but there is no such column. Use a name or a "
        f"position from these:\n{describe(table)}"
    )


def _find(table: Table, text: str, flag: str) -> int | None:
    if re.fullmatch(r"\d{1,9}", text) and 1 <= int(text) <= len(table.names):
        return int(text) - 1
    for simplify in (str, str.casefold, lambda n: re.split(r"\s*[(\[]", n)[0].casefold()):
        wanted = text if simplify is str else text.casefold()
        found = [at for at, name in enumerate(table.names) if name and simplify(name) == wanted]
        if len(found) > 1:
            problem = f"Several columns are called '{text}'."
            if flag == "--columns":
                raise ask(table, problem, {})
            raise InputError(f"{problem} Give {flag} a position from these:\n{describe(table)}")
        if found:
            return found[0]
    return None


def _candidates(
    table: Table, chosen: dict[str, Column], wanted: Mapping[str, object]
) -> dict[str, list[int]]:
    """The free columns that could take each role."""
    taken = {column.at for column in chosen.values()}
    candidates: dict[str, list[int]] = {}
    for at, cells in enumerate(table.columns):
        role = table.role(at)
        if not role or role in wanted or at in taken:
            continue
        if role == "line" or has_digits(cells) or has_unsaved_formulas(table, at):
            candidates.setdefault(role, []).append(at)
    if table.lines:
        candidates.pop("line", None)
    return candidates


def _position_roles(
    table: Table, given: dict[str, int], candidates: dict[str, list[int]]
) -> list[str]:
    """The coordinates to look for among the headings."""
    if named := given.keys() & _PARTNERS.keys():
        # The x of `x=distance` has no partner, whatever else the table holds.
        alone = named == {"x"} and interpret(table.names[given["x"]]).role != "x"
        return [] if alone and not table.roles else [_PARTNERS[role] for role in named]
    pairs = [pair for pair in (["x", "y"], ["lon", "lat"]) if {*pair} <= candidates.keys()]
    if pairs and "distance" in candidates:
        places = [candidates[role][0] for role in pairs[0]]
        if not any(runs_along(table, at, places) for at in candidates["distance"]):
            del candidates["distance"]  # such as each station's offset from its peg
    if "distance" in candidates and (pairs or "x" in candidates):
        raise ask(table, "Both a distance and coordinates could place the stations.", given)
    if len(pairs) == 2:
        plane, globe = ([candidates[role][0] for role in pair] for pair in pairs)
        if not follow_the_globe(table, plane, globe):
            labels = " and ".join(map(table.label, plane))
            table.notes.append(f"The values in {labels} do not follow longitude and latitude.")
            return pairs[1]
    if pairs:
        return pairs[0]
    return ["distance"] if "distance" in candidates else ["x"]


def _fill_by_order(table: Table, chosen: dict[str, Column], wanted: Mapping[str, object]) -> None:
    """Of just two columns of numbers, the first is x and the second g, unless they say not."""
    numeric = [at for at in numeric_columns(table) if at not in _counters(table)]
    if len(numeric) != 2 or not table.trust_order or chosen.keys() & {"lon", "lat"}:
        return
    if table.all_roles_fixed or ("g" not in chosen and _gravity_is_elsewhere(table, numeric)):
        return
    if not wanted.keys() & {"y", "g"} and table.names[numeric[1]].casefold() == "y":
        chosen.pop("y", None)  # a graph's x and y
    taken = {column.at for column in chosen.values()}
    for role, at in zip(("x", "g"), numeric, strict=True):
        heading = interpret(table.names[at])
        fits = heading.role in (None, "station" if role == "x" else "reading") or (
            role == "g" and table.names[at].casefold() == "y"
        )
        fits &= role == "x" or heading.unit not in HEADER_METRES
        if fits and role not in chosen and role not in wanted and at not in taken:
            chosen[role] = _column(table, at)
            table.notes.append(f"Of two columns of numbers, {table.label(at)} was taken as {role}.")


def _gravity_is_elsewhere(table: Table, numeric: list[int]) -> bool:
    """Whether two columns of numbers are both coordinates, or stand beside an empty gravity."""
    others = [at for at in range(len(table.names)) if at not in numeric]
    for at in others:
        if has_unsaved_formulas(table, at):
            raise unsaved_formulas(table, at)
    northing = all(looks_projected(table, at) for at in numeric)
    northing = northing and not is_absolute(values_of(table, numeric[1]))
    return northing or any(table.role(at) == "g" for at in others)


def _place_without_x(
    table: Table,
    chosen: dict[str, Column],
    wanted: Mapping[str, object],
    candidates: dict[str, list[int]],
) -> None:
    """A lone northing places a profile. So do the station numbers of a meter that has no place."""
    if (chosen.keys() | wanted.keys()) & _PARTNERS.keys() or "g" not in chosen:
        return
    if len(candidates.get("y", [])) == 1 and not candidates.keys() & {"lon", "lat"}:
        at = candidates["y"][0]
        unnamed = [other for other in numeric_columns(table) if table.role(other) is None]
        if at - 1 in unnamed and table.names[at - 1]:
            return  # that may be the easting
    elif table.meter and table.roles.get("station") in numeric_columns(table):
        at = table.roles["station"]
    else:
        return
    chosen["x"] = _column(table, at)
    table.notes.append(f"Nothing else places the stations, so {table.label(at)} was taken as x.")


def _counters(table: Table) -> list[int]:
    """An unnamed first column under a header is a row index."""
    return [0] if any(table.names) and not table.names[0] else []


def _check_complete(table: Table, chosen: dict[str, Column]) -> None:
    for flat, round_ in (("x", "lon"), ("y", "lat")):
        if flat in chosen and round_ not in chosen:
            heading = interpret(table.names[chosen[flat].at])
            if heading.role == round_ or chosen[flat].unit == "degrees":
                chosen[round_] = chosen.pop(flat)
    given = {role: column.at for role, column in chosen.items()}
    positions = chosen.keys() & _PARTNERS.keys()
    if len(numeric := numeric_columns(table)) == 1 and len(given) < 2:
        raise InputError(
            f"Only {table.label(numeric[0])} holds numbers. Give one station per row, with its "
            "position and its gravity, or give the positions in a second file with --positions."
        )
    if positions not in ({"x"}, {"x", "y"}, {"lon", "lat"}):
        problem = "Cannot tell which columns place the stations: x, x and y, or lon and lat."
        given = {role: at for role, at in given.items() if role not in positions}
    elif "g" not in chosen:
        problem = "Cannot tell which column holds the gravity."
    else:
        return
    headless = f"The {len(table.names)} columns have no header to say which is which."
    raise ask(table, problem if any(table.names) else headless, given)


def _check_for_northing(table: Table, chosen: dict[str, Column]) -> None:
    """Do not flatten a map only because the name of its second coordinate is unknown."""
    if "x" not in chosen or "y" in chosen:
        return
    given = {role: column.at for role, column in chosen.items()}
    at = given["x"] + 1
    if at in given.values() or at not in numeric_columns(table):
        return
    if interpret(table.names[at]).role is None and looks_projected(table, at):
        raise ask(table, f"The large values in {table.label(at)} could be y.", given | {"y": at})
