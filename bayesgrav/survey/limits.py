"""Limits on input, set well above real surveys and checked before the slow work."""

from .._errors import InputError

MAX_BYTES = 200_000_000  # of a file, and of a workbook once expanded
MAX_STATIONS = 1_000_000  # rows of a table, or nodes of a grid
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
MAX_LINE_LENGTH = 100_000  # characters in one row of a text table


def check(amount: int, limit: int, what: str) -> None:
    """Refuse an input that has more than ``limit`` of ``what``."""
    if amount > limit:
        raise InputError(
            f"The input is too large: it has more than the limit of {limit:,} {what}. "
            "Keep only the area and the columns that you need, or thin the stations."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table or grid that is too long, too wide or too full."""
    check(rows, MAX_STATIONS, "rows or grid nodes")
    check(columns, MAX_COLUMNS, "columns")
    check(rows * columns, MAX_CELLS, "cells")
