"""UBC observation files, known by the count of stations above their rows."""

import re

from ..._errors import InputError
from .numerals import is_number
from .rows import Row, Shape, filled
from .table import Table

_COLUMNS = {"x": "easting", "y": "northing", "height": "elevation", "g": "g", "sigma": "sd"}


def name_ubc_columns(table: Table, above: list[Row], shape: Shape) -> None:
    """Name the columns of a table without a header, if it is a UBC file of gravity."""
    plain = [row for row in above if not row.is_comment]
    counts = [at for at, row in enumerate(plain) if _is_count(row)]
    if not counts or shape.numeric != list(range(shape.width)) or shape.width < 4:
        return
    _refuse_other_data(plain, above)
    if counts[-1] != len(plain) - 1 or shape.width > 5:
        return
    if (count := int(plain[-1].cells[0])) != len(table.rows):
        raise InputError(
            f"This looks like a UBC observation file that announces {count} stations but holds "
            f"{len(table.rows)}. Restore the missing rows, or correct or remove the count."
        )
    table.names = list(_COLUMNS.values())[: shape.width]
    table.roles = dict(zip(_COLUMNS, range(shape.width), strict=False))
    table.units, table.usual_units = dict.fromkeys(range(3), "m"), True
    table.notes.append("A UBC observation file: its count of stations matches the rows.")


def _is_count(row: Row) -> bool:
    return filled(row.cells) == 1 and bool(re.fullmatch(r"\d{1,9}", row.cells[0]))


def _refuse_other_data(plain: list[Row], above: list[Row]) -> None:
    text = "\n".join(row.text[:500] for row in above[-200:])
    components = re.search(r"datacomp\w*\s*=?(.*)", text, re.IGNORECASE)
    if components and re.search(r"[xyzuen][xyzuenv]|[ab]\b", components[1], re.IGNORECASE):
        kind = "gravity gradients: it lists tensor components"
    elif any(filled(row.cells) >= 2 and all(map(is_number, row.cells[:2])) for row in plain):
        kind = "magnetic data: it gives the inducing field above the count"
    elif word := re.search(r"\b(?:nT|nanotesla|e[oö]tv[oö]s)\b", text, re.IGNORECASE):
        kind = f"data in {word[0]}"
    else:
        return
    raise InputError(f"This is a UBC file of {kind}. Give a file of vertical gravity.")
