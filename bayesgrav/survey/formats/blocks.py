"""Cutting the rows of a file where one table ends and another begins."""

import re
from itertools import groupby

from ..names import interpret
from .header import count_roles, headings, units_row
from .numerals import is_missing, is_number
from .rows import LINE_ROW, Row, Shape, filled

_OTHER_SUBJECT = re.compile(
    r"\W*(?:\w+ )?(?:bore ?holes?|drill ?holes?|holes|wells|topography|elevations|heights|depths"
    r"|densit(?:y|ies)|magnetics?|base stations|model|regional)(?: \w+)?\W*",
    re.IGNORECASE,
)
_ABOVE = 8  # rows above the numbers in which to look for a header


def split_tables(rows: list[Row], aligned: bool) -> list[list[Row]]:
    """The rows of each table, with its titles and header."""
    rows = _particulars_as_comments(rows, aligned)
    runs = [(numbers, list(run)) for numbers, run in groupby(rows, _has_numbers)]
    blocks: list[list[Row]] = [[]]
    names: list[str] | None = None
    last_row: Row | None = None  # the last row of the table so far, once it has a body
    gap: list[Row] = []
    for numbers, run in runs:
        if not numbers:
            gap = run
            continue
        header = _header(gap, run[0], aligned)
        if last_row and gap and _starts_a_table(gap, header, names, last_row, run):
            blocks.append([])
            names = last_row = None
        if header and last_row is None:
            names = header
        # A few numbers above the first header are particulars of the survey, not a table.
        if names or last_row or len(blocks) > 1 or _is_a_body(run):
            last_row = run[-1]
        blocks[-1] += gap + run
        gap = []
    blocks[-1] += gap
    return blocks


def _particulars_as_comments(rows: list[Row], aligned: bool) -> list[Row]:
    """Lone rows of numbers, each under its own label, are no table if a real one follows."""
    lone: list[Row] = []
    gap: list[Row] = []
    for numbers, group in groupby(rows, _has_numbers):
        run = list(group)
        if not numbers:
            gap = run
            continue
        names = _header(gap, run[0], aligned) or []
        if len(run) > 1 and (count_roles(names) > 1 or _is_a_body(run)):
            width = filled(run[-1].cells)
            if not names and (len(lone) < 2 or filled(run[0].cells) != width):
                break  # such as the count of stations in a UBC file
            # Without a header, a row as wide as the table may be its first station.
            above = {row.number for row in lone if names or filled(row.cells) != width}
            return [row._replace(is_comment=True) if row.number in above else row for row in rows]
        if not gap or len(run) > 2 or count_roles(names) > 1 or LINE_ROW.fullmatch(gap[-1].text):
            break
        lone += run
    return rows


def _has_numbers(row: Row) -> bool:
    if row.is_comment or not any(map(is_number, row.cells)):
        return False
    return is_number(row.cells[0]) or not (
        LINE_ROW.fullmatch(row.text) or re.match(r"\W*table \d", row.text, re.IGNORECASE)
    )


def _is_a_body(run: list[Row]) -> bool:
    return len(run) >= 3 and all(is_number(cell) for row in run[-3:] for cell in row.cells if cell)


def _header(gap: list[Row], first: Row, aligned: bool) -> list[str] | None:
    """The names that the rows above ``first`` give its columns."""
    width = filled(first.cells)
    numeric = [at for at, cell in enumerate(first.cells) if is_number(cell)]
    shape = Shape(width, numeric, aligned)
    found = []
    for row in gap[-_ABOVE:]:
        names = headings(row, shape)
        if not names or units_row(row, shape, names):
            continue
        known = sum(any(interpret(name)) for name in names[:100])
        # Between spaces any remark of the right length would pass for a header, and anywhere a
        # station whose values are missing or mistyped.
        words = not any(
            is_missing(name) or re.search(r"\d[.,:]\d", name) for name in names[1:width]
        )
        if known >= min(2, width) or (aligned and filled(names) == width and words):
            found.append((known, row.number, names))
    return max(found)[2] if found else None


def _starts_a_table(
    gap: list[Row], header: list[str] | None, names: list[str] | None, last: Row, run: list[Row]
) -> bool:
    after_blank = gap[0].number > last.number + 1
    if header is None:
        other_width = filled(run[0].cells) != filled(last.cells) and _is_a_body(run)
        other_subject = any(_OTHER_SUBJECT.fullmatch(row.text[:200]) for row in gap[-_ABOVE:])
        lines = any(LINE_ROW.fullmatch(row.text) for row in gap[-_ABOVE:])
        return after_blank and not lines and (other_subject or (other_width and not names))
    if names is None or not _same_columns(header, names):
        return True
    # The same header again is a page break, unless it comes under a title of its own.
    if any(LINE_ROW.fullmatch(row.text) for row in gap[-_ABOVE:]):
        return False
    return len(gap) > 1 or after_blank


def _same_columns(new: list[str], old: list[str]) -> bool:
    if filled(new) != filled(old):
        return False
    for name, earlier in zip(new[:100], old, strict=False):
        (role, unit), (earlier_role, earlier_unit) = interpret(name), interpret(earlier)
        if role != earlier_role or unit not in (None, earlier_unit):
            return False
        if role in (None, "g") and name.casefold() not in earlier.casefold():
            return False
    return True
