"""Bytes to text, and text to rows of cells."""

import csv
import re
from collections.abc import Iterator

from ..._errors import InputError
from .. import limits
from .encodings import Decoded, to_text
from .layout import tabulate_each
from .numerals import is_missing, is_number
from .rows import Row
from .table import Table

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?]|\d+[,;\t])|[/%!])+")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def decode(data: bytes) -> Decoded:
    """The text, with Unix line ends."""
    text, encoding, doubts = to_text(data)
    text = text.rstrip("\0\x1a\r\n")
    if len(re.findall(r"[\0-\x08]", text[:10_000])) > 0.005 * len(text[:10_000]) + 2:
        raise InputError(
            "This is not a table or grid in a known format. "
            "Save it as CSV, xlsx, a Surfer grid or netCDF."
        )
    for invisible in "\ufeff\u200b":
        text = text.replace(invisible, "")
    for end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028"):
        text = text.replace(end, "\n")
    return Decoded(text, encoding, doubts)


def read_text(text: str, encoding: str) -> list[Table]:
    """The tables in delimited text, a Geosoft XYZ file or a UBC observation file."""
    limits.check(text.count("\n") - text.count("\n\n"), limits.MAX_STATIONS, "rows")
    limits.check(text.count("\n"), 3 * limits.MAX_STATIONS, "rows, empty ones included")
    lines = text.split("\n")
    limits.check(max(map(len, lines)), limits.MAX_LINE_LENGTH, "characters in a row")
    sample = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    count, sample = len(sample), sample[:: len(sample) // 100 + 1]
    limits.check(sum(map(len, sample)), 20 * limits.MAX_LINE_LENGTH, "characters in 100 rows")
    separator = _separator(sample)
    widths = sorted(len(_split(line, separator)) for line in sample) or [0]
    limits.check_shape(count - 1, widths[len(widths) // 2])
    tables = tabulate_each(list(_rows(lines, separator)), aligned=separator != " ")
    for table in tables:
        if separator == ";":  # as spreadsheets write where the comma is the decimal mark
            table.decimal = table.decimal or ("," if any("," in line for line in sample) else None)
        commas = ", with decimal commas" if table.decimal == "," else ""
        table.notes.insert(0, f"Text ({encoding}), separated by {_SEPARATORS[separator]}{commas}.")
    return tables


def _separator(sample: list[str]) -> str:
    """The mark that splits the most lines into numbers. Commas and spaces also occur in cells."""
    if _is_one_column_with_decimal_commas(sample):
        return ";"
    found, purity = {}, {}
    for mark in _SEPARATORS:
        rows = [_split(line, mark)[: limits.MAX_COLUMNS] for line in sample]
        rows = [row for row in rows if sum(map(is_number, row)) >= 2]
        cells = [is_number(cell) for row in rows for cell in row if not is_missing(cell)]
        found[mark], purity[mark] = len(rows), sum(cells) / max(len(cells), 1)
    marks = [mark for mark in _SEPARATORS if found[mark] >= max(found.values()) / 2]
    if not any(found.values()):
        return max(_SEPARATORS, key=lambda mark: sum(mark in line for line in sample))
    if " " in marks and purity[" "] == 1 > purity[marks[0]]:
        return " "
    return marks[0]


def _is_one_column_with_decimal_commas(sample: list[str]) -> bool:
    """Whether lines such as ``0,045`` are one number each: no second column is written so."""
    lines = [line.strip() for line in sample if re.match(r"\W*\d", line)]
    whole = all(re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", line) for line in lines)
    padded = sum(bool(re.search(r",0\d|,\d\d+[eE]", line)) for line in lines)
    return (
        whole
        and padded > 0
        and not any("," in line for line in sample if line.strip() not in lines)
    )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        if '"' in line or not line.isascii():
            return [(quoted or bare).strip() for quoted, bare in _WORD.findall(line)]
        return line.split()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if mark := _COMMENT.match(line):
            line = line[mark.end() :]
        elif line.count('"') % 2:
            line = " ".join([line, *(next(numbered)[1] for _ in range(_spill(lines, number)))])
        elif "#" in line or "!" in line:
            line = re.sub(r"(?<=[\d.])\s+(?:!|#(?!N/A|[A-Z/0]+[!?]))[^,;\t]*$", "", line)
        limits.check(len(line), limits.MAX_LINE_LENGTH, "characters in a row")
        if any(cells := _split(line, separator)):
            yield Row(number, cells, line, bool(mark))


def _spill(lines: list[str], number: int) -> int:
    """How many more lines a quoted cell that opens on line ``number`` takes up."""
    if not re.search(r'(?:^|[,;\t|])"[^"]*$', lines[number - 1].replace('""', "")):
        return 0
    following = enumerate(lines[number : number + 5], 1)
    return next((count for count, line in following if line.count('"') % 2), 0)
