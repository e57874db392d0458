"""Finding the names and the units above the data.

A header may be spread over several rows: names with units beneath or above them, headings over
groups of columns, or comments such as "Column 2: gravity (mGal)". The names may follow a label, and
a remark may follow them or any row. Lone numbers above it, each under its own label, are skipped.
"""

import re

from ..names import interpret
from ..units import HEADER_METRES, HEADER_MGAL, recognise
from .numerals import is_missing, is_number
from .rows import LINE_ROW, Row, Shape, filled, is_data
from .table import Table, enumerated

_TITLE = re.compile(r"\b(?:survey|profile|data|line)\b", re.IGNORECASE)
_POSITIONS = {"x", "y", "distance", "lon", "lat"}
_LENGTHS = {"x", "y", "distance", "height", "depth"}
_LABEL = re.compile(
    r"^\s*(?:(?:col(?:umn)?s?|fields?|variables?|channels?|data)[ _]?)?"
    r"(?:names?|units?|labels?|headers?|format)?\s*[:=]",
    re.IGNORECASE,
)
_ANY_LABEL = re.compile(
    r"\s*(?:([^\W\d][\w ]{0,30})[:=]|(?:columns?|fields?|names|header|values|variables)\s)",
    re.IGNORECASE,
)
_GAPS = (r"\s*[,;\t]\s*", r"\s{2,}|\t", r"\s+(?![(\[])", r"(?<=[)\]])\s+", r"\s+")
_NUMBERED = re.compile(
    r"\s*(?:(?:col(?:umn)?|field)\.?\s*#?(\d{1,3})\s*[-:=.)]?|(\d{1,3})\s*[-:=.)])\s*(\D.*)",
    re.IGNORECASE,
)


def first_data_row(rows: list[Row], shape: Shape) -> int:
    """Where the numbers start. Those above an unmistakable header are particulars of the survey."""
    data = [at for at, row in enumerate(rows[:400]) if is_data(row, shape)]
    for at, row in enumerate(rows[: data[len(data) // 2] if data else 0]):
        if at not in data and _names_a_survey(headings(row, shape) or []):
            return next(start for start in data if start > at)
    return next((at for at, row in enumerate(rows) if is_data(row, shape)), 0)


def read_header(table: Table, above: list[Row], shape: Shape) -> int:
    """Fill in the names and the preamble, and say at which row the body starts."""
    near = range(max(len(above) - 200, 0), len(above))
    found = [
        (not units_row(above[at], shape, names), count_roles(names), at, names)
        for at in near
        if (names := headings(above[at], shape))
    ]
    start, used = len(above), set()
    if found:
        *_, at, table.names = max(found)
        table.notes.append(f"The header is row {above[at].number}.")
        used = {at, *_add_units(table, above, at, shape)}
        for upper in range(at - 1, max(at - 4, -1), -1) if shape.aligned else ():
            if upper not in used and _add_groups(table, above[upper], above[at]):
                used.add(upper)
        start = max(used) + 1
    elif listed := _listed_names(above[near.start :], shape):
        table.names = listed
        table.notes.append("The rows above the data name the columns, one to a row.")
    else:
        while start and not above[start - 1].is_comment and _is_gappy(above[start - 1], shape):
            start -= 1
    skipped = [row for at, row in enumerate(above) if at not in used]
    table.preamble = "\n".join(row.text[:500] for row in skipped[-200:])
    if titles := [row.number for at, row in enumerate(above[:start]) if at not in used]:
        table.notes.append(f"Above the data, skipped {enumerated('row', titles)}.")
    if not table.names and skipped:
        roles = {interpret(word).role for word in skipped[-1].text.split()[:50]}
        table.trust_order = not ("g" in roles and roles & _POSITIONS)
    return start


def _add_units(table: Table, above: list[Row], header: int, shape: Shape) -> list[int]:
    """Join the units from a row near the header to the names, and say which row that was."""
    ruler: list[int] = []
    for at in (header + 1, header + 2, header + 3, header - 1):
        if not 0 <= at < len(above) or (units := units_row(above[at], shape, table.names)) is None:
            continue
        if at < header and above[at].is_comment and not _mostly_known(units):
            continue
        if not any(units):
            ruler = [at] if at == header + 1 else ruler
            continue
        for column, (name, unit) in enumerate(zip(list(table.names), units, strict=False)):
            if unit:
                table.names[column] = f"{name} ({unit})".strip()
                table.state_unit(column, unit)
        table.notes.append(f"Row {above[at].number} gives the units.")
        return [at]
    return ruler


def _mostly_known(units: list[str]) -> bool:
    return 2 * sum(bool(recognise(unit)) for unit in units) > sum(map(bool, units))


def _add_groups(table: Table, row: Row, header: Row) -> bool:
    """Take units, and names that are lacking, from headings over groups of columns."""
    cells = row.cells
    several = sum(map(bool, cells)) > 1
    if any(map(is_number, cells)) or _LABEL.match(row.text):
        return False
    if len(cells) < 2 or not (several or re.search(r"[(\[]", "".join(cells))):
        return False
    names_too = several and row.number + 1 == header.number and not _TITLE.search(row.text)
    before, group = list(table.names), ""
    for at, name in enumerate(before):
        over = cells[at] if at < len(cells) else ""
        group = over or group
        role, unit = interpret(name)
        shared = interpret(group).unit
        if names_too and over and (not name or (not role and interpret(f"{over} {name}").role)):
            table.names[at] = f"{over} {name}".strip()
        elif not shared or unit or not role:
            continue
        elif _suits(shared, role) and (over or role != "height"):
            table.names[at] = f"{name} ({shared})"
        elif names_too and over:
            table.state_unit(at, shared)  # it does not suit, and is refused if the column is used
    if table.names != before:
        table.notes.append(f"Row {row.number} is part of the header.")
    return table.names != before


def _listed_names(above: list[Row], shape: Shape) -> list[str] | None:
    """Names given one to a row, as ``Column 2: gravity (mGal)`` or just in order."""
    matches = filter(None, (_NUMBERED.fullmatch(row.text) for row in above))
    numbered = {int(match[1] or match[2]): match[3].strip(" \t,;") for match in matches}
    if numbered:
        names = [numbered.get(at + 1, "") for at in range(shape.width)]
        return names if max(numbered) <= shape.width and _names_a_survey(names) else None
    names = [row.text.strip(" \t,;") for row in above[-shape.width :]]
    if len(names) != shape.width or not all(map(_is_one_name, names)):
        return None
    return names if _names_a_survey(names) and count_roles(names) >= len(names) - 1 else None


def _is_one_name(text: str) -> bool:
    words = text.split()
    plain = not (_TITLE.search(text) or re.search(r"[,;\t:=]", text) or any(map(is_number, words)))
    return plain and len(words) <= 4 and count_roles(words) - bool(interpret(text).unit) <= 1


def _is_gappy(row: Row, shape: Shape) -> bool:
    """Whether a row is data with missing values."""
    cells = row.cells
    whole = len(cells) >= shape.width and all(is_number(c) or is_missing(c) for c in cells)
    return whole and shape.width <= 3


def count_roles(names: list[str]) -> int:
    return len({interpret(name).role for name in names[:100]} - {None, "other"})


def _names_a_survey(names: list[str]) -> bool:
    """Whether the names place the stations, or name them, and say something more."""
    roles = {interpret(name).role for name in names[:100]} - {None}
    named = {"station", "g"} <= roles or {"station", "reading"} <= roles
    return named or (bool(roles & _POSITIONS) and len(roles - {"station"}) > 1)


def headings(row: Row, shape: Shape) -> list[str] | None:
    """One name per column, if the row can be the header."""
    if LINE_ROW.fullmatch(row.text) or not re.search(r"[^\W\d]", row.text):
        return None
    if shape.width == 1:
        name = row.text.strip(' \t"')
        return [name] if any(interpret(name)) and len(name.split()) <= 4 else None
    for names in _splits(row, shape):
        if any(is_number(name) or _is_bracketed_unit(name, shape) for name in names[1:]):
            continue
        # Unknown names count only in a plain row: a comment or a title may split just as well.
        plain = names is row.cells and not row.is_comment and not is_number(names[0])
        plain &= shape.aligned or (len(names) == shape.width and not _TITLE.search(row.text))
        if _names_a_survey(names) or (plain and not units_row(row, shape, names)):
            return [name.strip("'") for name in names]
    return None


def _is_bracketed_unit(name: str, shape: Shape) -> bool:
    """Whether a name is only the tail of the one before it, as ``(m)`` is in ``x (m)``."""
    if not name.startswith(("(", "[")):
        return False
    return recognise(name) is not None or (not shape.aligned and interpret(name).unit is not None)


def _splits(row: Row, shape: Shape) -> list[list[str]]:
    """Ways to cut a row into names, the likeliest first. Names may hold spaces."""
    text = _LABEL.sub("", row.text).strip()
    splits = [re.split(gap, text) for gap in _GAPS]
    if "--" in text:
        splits.append(re.split(r"[-\s]+", text.strip("-")))
    if text != row.text.strip() and (unlabelled := [s for s in splits if len(s) == shape.width]):
        return unlabelled
    splits = [names for names in (row.cells, *splits) if len(names) == shape.width]
    if (bare := _unlabelled(text)) != text:
        cuts = (re.split(gap, bare) for gap in _GAPS)
        if labelled := [n for n in cuts if len(n) == shape.width and _names_a_survey(n)]:
            return labelled
    if shape.aligned:
        splits = [row.cells, *splits] if filled(row.cells) >= 2 else splits
    elif count_roles(row.cells) == len(row.cells):
        splits.append(row.cells)
    return splits + _before_a_remark(bare, shape)


def _unlabelled(text: str) -> str:
    """A row without a label such as ``VALUE:``, which itself names no column."""
    label = _ANY_LABEL.match(text)
    if not label or re.search("[:=]", text[label.end() :]) or interpret(label[1] or "").role:
        return text
    return text[label.end() :].strip()


def _before_a_remark(text: str, shape: Shape) -> list[list[str]]:
    """Names for all the columns, the measured one among them, that prose follows."""
    found = []
    head, _, tail = text.partition("  ")
    cuts = [(gap, re.split(gap, text, maxsplit=shape.width)) for gap in _GAPS[:3]]
    for gap, (*names, remark) in [*cuts, (_GAPS[1], [*re.split(_GAPS[2], head), tail.strip()])]:
        if len(names) != shape.width or not (words := remark.split()):
            continue
        is_prose = not remark[0].isalnum() or (len(words) > 1 and interpret(words[0]).role is None)
        is_prose |= len(words) > 3 and not re.search(gap, remark)
        roles = {interpret(name).role for name in names}
        if is_prose and roles & {"g", "reading", "depth"} and count_roles(names) >= len(names) - 1:
            found.append(names)
    return found


def units_row(row: Row, shape: Shape, names: list[str]) -> list[str] | None:
    """One unit per column, if the row is a units row."""
    cells = row.cells
    if (text := _LABEL.sub("", row.text)) != row.text or (row.is_comment and len(cells) == 1):
        cells = re.findall(r"[(\[][^)\]]*[)\]]|[^\s,;|]+", text)
    cells = [cell.strip("()[]") for cell in cells]
    if any(map(is_number, cells)) or not cells:
        return None
    blank = all(cell in ("", "-", "–") for cell in cells)
    known = sum(bool(recognise(cell)) for cell in cells[:100])
    roles = (interpret(cell) for cell in cells[:100])
    if not (blank or known) or any(r.role not in (None, "other") and not r.unit for r in roles):
        return None
    units = ["" if is_missing(cell) else cell for cell in cells]
    if len(units) == shape.width:
        return units
    # Between commas or tabs, a row that marks its gaps is in place already.
    in_place = shape.aligned and len(row.cells) == len(units) > 1
    if in_place and (len(units) > shape.width or not all(units)):
        return units
    spread = _spread(units, names, shape) if 2 * known > len(units) else None
    return spread or (units if in_place else None)


def _spread(units: list[str], names: list[str], shape: Shape) -> list[str] | None:
    """Place fewer units than there are columns under the names that they suit."""
    roles = [interpret(name).role for name in names]
    measured = [
        at for at, role in enumerate(roles) if role in {*_LENGTHS, *_POSITIONS, "g", "sigma"}
    ]
    every = list(range(len(names)))
    suited = [at for at in measured if _suits(recognise(units[0]), roles[at])]
    for columns in (measured, shape.numeric, every[-len(units) :], every[: len(units)], suited):
        placed = dict(zip(columns, units, strict=False))
        if len(columns) != len(units) or max(columns) >= len(names):
            continue
        if all(_suits(recognise(unit), roles[at]) for at, unit in placed.items()):
            return [placed.get(at, "") for at in every]
    return None


def _suits(unit: str | None, role: str | None) -> bool:
    if unit in HEADER_METRES:
        return role in (*_LENGTHS, None)
    if unit in HEADER_MGAL:
        return role in ("g", "sigma", "reading", None)
    return role in ("lon", "lat", "x", "y") if unit == "degrees" else role not in _LENGTHS
