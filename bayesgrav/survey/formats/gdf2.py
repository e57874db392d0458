"""ASEG-GDF2: records in a .dat file, described by the .dfn file beside it."""

import re
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from .. import limits
from .numerals import is_missing, is_number
from .table import Table, shorten

_RECORD = re.compile(r"\s*DEFN\s*\d*\s*ST\s*=\s*\w+\s*,\s*RT\s*=\s*(\w*)\s*;(.*)", re.IGNORECASE)
_FORMAT = re.compile(r"(\d{0,6})([AIFEDGLX])(\d{0,4})(?:\.\d*)?(?:E\d)?", re.IGNORECASE)
_HAS_FORMAT = re.compile(r"[^:]*:\s*\d*(?:[A-Z]\d|X\s*$)", re.IGNORECASE)
_NOT_DATA = ("COMM", "PROJ", "TRNS")  # the records of comments, projections and transformations

type _Kinds = dict[str, list[tuple[int, str]]]  # for each kind of record, its fields and their rows


class _Field(NamedTuple):
    name: str
    width: int
    is_text: bool
    unit: str
    null: str


def is_definition(text: str) -> bool:
    return any(map(_RECORD.match, text.lstrip()[:5000].split("\n")[:20]))


def companion(path: Path, suffix: str) -> Path | None:
    """The file of the same name with this suffix, in either case, compressed or not."""
    packings = ("", ".gz", ".xz", ".bz2")
    stem = Path(path.stem if path.suffix.lower() in packings[1:] else path.name).stem
    names = (stem + ending + packing for ending in (suffix, suffix.upper()) for packing in packings)
    return next((file for name in names if (file := path.with_name(name)).is_file()), None)


def read_gdf2(definition: str, records: str) -> Table:
    kinds = _record_kinds(definition)
    label, fields = _data_record(kinds)
    limits.check_shape(records.count("\n"), len(fields))
    others = tuple({"COMM", *kinds} - {label})
    lines = {
        number: line
        for number, line in enumerate(records.split("\n"), 1)
        if line.strip() and not line.upper().startswith(others)
    }
    if not lines:
        raise InputError("The .dat file holds no data records.")
    rows = [_cells(number, line, fields, label) for number, line in lines.items()]
    table = Table(
        columns=[_without_nulls([row[at] for row in rows], f.null) for at, f in enumerate(fields)],
        names=[f"{field.name} ({field.unit})" if field.unit else field.name for field in fields],
        rows=np.array(list(lines)),
        notes=["ASEG-GDF2, with the names, units and nulls of its .dfn file."],
        decimal=".",
    )
    for at, field in enumerate(fields):
        table.state_unit(at, field.unit)
    return table


def _record_kinds(definition: str) -> _Kinds:
    """Writers use ``RT=DATA`` and a blank ``RT=`` alike, even within one record."""
    kinds: _Kinds = {}
    for number, line in enumerate(definition.split("\n"), 1):
        if match := _RECORD.match(line):
            first, *others = re.sub(r"END\s*DEFN.*", "", match[2], flags=re.IGNORECASE).split(";")
            # A description may hold a semicolon, but what follows it has no format.
            parts = [first] * (":" in first) + [*filter(_HAS_FORMAT.match, others)]
            kinds.setdefault(match[1].upper() or "DATA", []).extend((number, p) for p in parts)
    return kinds


def _data_record(kinds: _Kinds) -> tuple[str, list[_Field]]:
    """The label that may begin a record of data, and the fields that follow it."""
    defined = [kind for kind, parts in kinds.items() if parts and kind not in _NOT_DATA]
    label = defined[0] if len(defined) == 1 else "DATA"
    fields: list[_Field] = []
    for number, part in kinds.get(label, []):
        fields += [field for field in _fields(part, number) if field.name.upper() != "RT"]
        limits.check_shape(1, len(fields))
    if not fields:
        raise InputError("The .dfn file defines no data record. Export the survey again.")
    return label, fields


def _fields(text: str, number: int) -> list[_Field]:
    """The field that ``NAME:FORMAT:UNIT=..,NULL=..`` defines, or the several of an array.

    After the name, commas and colons stand for each other, and a colon for the equals sign.
    """
    name, _, rest = (part.strip() for part in text.partition(":"))
    form, attributes = (part.strip() for part in [*re.split("[:,]", rest, maxsplit=1), ""][:2])
    if not (match := _FORMAT.fullmatch(form)):
        raise InputError(
            f"Row {number} of the .dfn file gives '{shorten(name)}' the format '{shorten(form)}', "
            "which is not one such as F10.2, I6 or A12. Correct it."
        )
    count, kind, width = int(match[1] or 1), match[2].upper(), int(match[3] or 1)
    if kind == "X":
        return [_Field("", count * width, True, "", "")]
    unit, null = _attribute("UNITS?", attributes), _attribute("NULL", attributes)
    names = [name] if count == 1 else [f"{name}[{at + 1}]" for at in range(count)]
    return [_Field(name, width, kind in "AL", unit, null) for name in names]


def _attribute(key: str, attributes: str) -> str:
    found = re.search(rf"\b{key}\s*(?:=([^,:]*)|:([^,:=]*)(?![^,:]))", attributes, re.IGNORECASE)
    return (found[1] or found[2] or "").strip() if found else ""


def _cells(number: int, line: str, fields: list[_Field], label: str) -> list[str]:
    """A record's values. Text in one field of numbers matters only if that column is used."""
    nearly = None
    for cells in _cuts(line.rstrip(" "), fields, label):
        if not (misfits := _misfits(cells, fields)):
            return cells
        if nearly is None and len(misfits) == 1 and not re.search(r"\d\s", misfits[0]):
            nearly = cells
    if nearly is None:
        raise InputError(
            f"Row {number} does not fit the {len(fields)} fields, "
            f"{sum(field.width for field in fields)} characters in all, of the .dfn file: "
            f"'{shorten(line.strip(), 60)}'. Correct the row or the definition."
        )
    return nearly


def _cuts(line: str, fields: list[_Field], label: str) -> Iterator[list[str]]:
    """The ways to cut a record into its fields, the surest first.

    It may begin with its label or with as many blanks, whether or not an RT field is defined.
    """
    edges = [0, *accumulate(field.width for field in fields)]

    def by_width(text: str) -> list[str]:
        return [text[start:end].strip() for start, end in pairwise(edges)]

    start, rest = line[: len(label)], re.sub(r"^[,\t]", "", line[len(label) :])
    texts = [rest, line] if start.upper() == label else [line] if start.strip() else [line, rest]
    yield from (by_width(text) for text in texts if len(text) == edges[-1] and "\t" not in text)
    for text in texts:
        splits = text.split("\t"), text.split(","), re.split(r"\s*[,\t]\s*|\s+", text.strip())
        yield from ([*map(str.strip, words)] for words in splits if len(words) == len(fields))
    # Blanks may be lacking at either end, but a record that ends within a number is cut short.
    if (first := texts[0].partition(" ")[0]) and not fields[0].is_text:
        texts.append(" " * (edges[1] - len(first)) + texts[0])
    for text in texts:
        end = len(text)
        last = next((f for f, edge in zip(fields, edges[1:], strict=True) if end <= edge), None)
        if last and (last.is_text or end in edges) and _is_in_step(text, fields, edges):
            yield by_width(text)


def _is_in_step(text: str, fields: list[_Field], edges: list[int]) -> bool:
    """False if the widths leave blanks after one number and cut through another."""
    cells = [text[start:end] for start, end in pairwise(edges)]
    loose = any(
        cell.strip() and cell.endswith(" ") and not field.is_text
        for cell, field in zip(cells, fields, strict=True)
    )
    return not (loose and any(re.fullmatch(r"[\d.]{2}", text[e - 1 : e + 1]) for e in edges[1:]))


def _misfits(cells: list[str], fields: list[_Field]) -> list[str]:
    return [
        cell
        for cell, field in zip(cells, fields, strict=True)
        if not (field.is_text or (is_number(cell) and " " not in cell) or is_missing(cell))
    ]


def _without_nulls(cells: list[str], null: str) -> list[str]:
    if not null:
        return cells
    nulls = {cell for cell in set(cells) if _value(cell) == _value(null)}
    return ["" if cell in nulls else cell for cell in cells]


def _value(cell: str) -> float | str:
    try:
        return float(cell.upper().replace("D", "E"))
    except ValueError:
        return cell
