"""Finding the table among titles, comments, a header, a units row and footers."""

import re
from collections import Counter

import numpy as np

from ..._errors import InputError
from .blocks import split_tables
from .header import first_data_row, read_header
from .numerals import decimal_marks, is_missing, is_number
from .rows import LINE_ROW, Row, Shape, filled, is_data, measure
from .table import Table, enumerated, shorten
from .ubc import name_ubc_columns

FOOTER = re.compile(r"(?:grand )?(?:totals?|sum|mean|average|min|max|count):?", re.IGNORECASE)


def tabulate_each(rows: list[Row], *, aligned: bool) -> list[Table]:
    """The tables in the non-empty rows of a text file or a sheet."""
    tables = []
    for number, block in enumerate(split_tables(rows, aligned), 1):
        tables.append(table := _tabulate(block, aligned))
        table.title = f"table {number}"
    return tables


def _tabulate(rows: list[Row], aligned: bool) -> Table:
    shape = measure(rows, aligned)
    start = first_data_row(rows, shape)
    table = Table(columns=[], names=[], rows=np.empty(0, dtype=int))
    start = read_header(table, rows[:start], shape)
    above, rows = rows[:start], rows[start:]
    if not table.names and _numbers_the_columns(rows):
        table.notes.append(f"Row {rows.pop(0).number} only numbers the columns, and was skipped.")
    _read_body(table, above, rows, shape)
    if not any(table.names) and above:
        name_ubc_columns(table, above, shape)
    marks = decimal_marks(
        cell for at in shape.numeric for cell in table.columns[at][:: len(rows) // 300 + 1]
    )
    table.decimal = marks.pop() if len(marks) == 1 else None
    return table


def _numbers_the_columns(rows: list[Row]) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes over unnamed columns of floats."""
    cells = rows[0].cells[1:] if not rows[0].cells[0] else rows[0].cells
    floats = all("." in cell for row in rows[1:100] for cell in row.cells[-len(cells) :])
    return floats and len(rows) > 1 and cells == [str(at) for at in range(len(cells))]


def _read_body(table: Table, above: list[Row], rows: list[Row], shape: Shape) -> None:
    width = max(filled(table.names), shape.width) if table.names else shape.width
    if table.names and filled(table.names) < shape.width:
        _explain_extra_cells(table, rows, shape)
    end = max((at for at in range(len(rows))[-200:] if _has_position(rows[at], shape)), default=-1)
    starts = _line_starts(above + rows, shape)
    line = next((starts[row.number] for row in above[::-1] if row.number in starts), "")
    data, lines, skipped = [], [], []
    for at, row in enumerate(rows):
        if not row.is_comment and row.number in starts:
            line = starts[row.number]
        elif row.is_comment or _is_prose(row, shape) or 0 <= end < at:
            skipped.append(row.number)
        else:
            data.append((row.number, _fit(row, width, shape)))
            lines.append(line)
    if not data:
        raise InputError("Found a header but no rows of numbers. Give one station per row.")
    if skipped:
        table.notes.append(f"Skipped as comments or other text: {enumerated('row', skipped)}.")
    table.rows = np.array([number for number, _ in data])
    table.columns = [[cells[at] for _, cells in data] for at in range(width)]
    table.names = [" ".join(name.split()) for name in table.names + [""] * width][:width]
    table.lines = [label or "unnamed" for label in lines] if line else None


def _line_starts(rows: list[Row], shape: Shape) -> dict[int, str]:
    """The label of the line that each of Geosoft's ``Line``, ``Tie`` or ``Test`` rows starts.

    It is the bare number, unless lines of two kinds share that number.
    """
    found = [(row, match) for row in rows if (match := LINE_ROW.fullmatch(row.text))]
    if not any(match[1].casefold() in ("line", "tie") for _, match in found):
        # In a field book `Base, 2094.3` is a reading, and `Base 2` among the rows a remark.
        lone = shape.width > 2 and not shape.aligned
        found = [(row, match) for row, match in found if lone or filled(row.cells) == 1]
        first = next((row for row in rows if is_data(row, shape)), None) if found else None
        found = found if first and found[0][0].number < first.number else []
    kinds = Counter(number for _, number in {(match[1].title(), match[2]) for _, match in found})
    return {
        row.number: f"{match[1].title()} {match[2]}"
        if kinds[match[2]] > 1 and match[1].title() != "Line"
        else match[2]
        for row, match in found
    }


def _has_position(row: Row, shape: Shape) -> bool:
    """False for a footer, such as ``Total, 12.5``."""
    first = row.cells[0]
    if FOOTER.fullmatch(first):
        return False
    return shape.numeric[0] > 0 or len(row.cells) == shape.width or not first[:3].isalpha()


def _is_prose(row: Row, shape: Shape) -> bool:
    if any(map(is_number, row.cells)):
        return False
    if len(shape.numeric) == 1 and len(row.cells) == shape.width > 1:
        cell = row.cells[shape.numeric[0]]  # a station whose only number is missing or mistyped
        if re.search(r"\d", cell) or (is_missing(cell) and (cell or all(row.cells[:-1]))):
            return False
    return not all(map(is_missing, row.cells)) or row.text.count("--") > 1


def _explain_extra_cells(table: Table, rows: list[Row], shape: Shape) -> None:
    """Accept a header that is short by R's row names or by remarks; refuse any other."""
    named = filled(table.names)
    first = [row.cells[0] for row in rows if not row.is_comment][:5]
    if named == shape.width - 1 and first == [str(n + 1) for n in range(len(first))]:
        table.names = ["", *table.names]
    elif shape.numeric[-1] >= len(table.names):
        raise InputError(
            f"The header has {named} names, but the rows have {shape.width} values. Name every "
            "column; if the commas are decimal marks, save the file with semicolons between cells."
        )


def _ends_in_a_remark(cells: list[str], width: int, shape: Shape) -> bool:
    """Whether the numbers are all in place, and words follow them, as in ``moved 2 m``."""
    after = next((cell for cell in cells[shape.numeric[-1] + 1 : width + 1] if cell), "")
    in_place = all(is_number(cells[at]) for at in shape.numeric)
    return in_place and bool(re.match(r"\W*[^\W\d]", after)) and not is_missing(after)


def _fit(row: Row, width: int, shape: Shape) -> list[str]:
    """Exactly ``width`` cells."""
    cells = row.cells
    if len(cells) == width:
        return cells
    if any(map(is_number, cells[width:])) and not _ends_in_a_remark(cells, width, shape):
        if len(present := [cell for cell in cells if cell]) == width:
            return present  # lined up with extra tabs
        raise InputError(
            f"Row {row.number} has {filled(cells)} values where the others have {width}: "
            f"'{shorten(row.text, 60)}'. Correct that row, or remove it."
        )
    if not shape.aligned and len(cells) <= shape.numeric[-1]:
        return [""] * width  # there is no telling which value is absent
    return (cells + [""] * width)[:width]
