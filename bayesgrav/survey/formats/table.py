"""What every format is read into, before its columns have a meaning."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..._types import Array
from ..names import interpret

_NO_UNIT = re.compile(r"[-–1xyz]?|none|unknown|n/?a|null|user_\w_unit|utm|local", re.IGNORECASE)

type Cells = list[str] | Array


@dataclass(kw_only=True)
class Table:
    """Columns of text or numbers, with what the source says about them."""

    columns: list[Cells]
    names: list[str]  # empty where a column has none
    rows: NDArray[np.int64]  # the number that the user sees for each row
    notes: list[str] = field(default_factory=list)
    roles: dict[str, int] = field(default_factory=dict)  # columns whose role the format fixes
    all_roles_fixed: bool = False  # then the headings of the other columns mean nothing
    units: dict[int, str] = field(default_factory=dict)  # stated apart from the headings
    usual_units: bool = False  # then `units` are the format's custom, and the file states none
    lines: list[str] | None = None  # each row's survey line, from Geosoft `Line` rows
    preamble: str = ""  # titles and comments above the data
    decimal: str | None = None  # the decimal mark, where the table as a whole shows it
    is_grid: bool = False
    trust_order: bool = True  # False under a heading that could not be matched to the columns
    title: str = ""  # as messages name it among the tables of its file
    sheet: str = ""
    meter: str | None = None  # the gravimeter that wrote it
    crs: str | None = None  # the projection of x and y, where the file records it

    def role(self, index: int) -> str | None:
        """What a column holds, by the format or else by its heading."""
        fixed = next((role for role, at in self.roles.items() if at == index), None)
        return fixed or ("other" if self.all_roles_fixed else interpret(self.names[index]).role)

    def unit(self, index: int) -> str | None:
        """A column's unit: in its standard spelling, or as written if it is not understood."""
        return interpret(self.names[index]).unit or self.units.get(index)

    def state_unit(self, index: int, text: str) -> None:
        """Record what the file gives as a unit, so that one not understood can be refused."""
        if not _NO_UNIT.fullmatch(text.strip()):
            self.units[index] = interpret(f"({text})").unit or text

    def label(self, index: int) -> str:
        """A column as messages name it."""
        name = self.names[index]
        return f"column {index + 1}" + (f" '{shorten(name, 60)}'" if name else "")

    def name_rows(self, numbers: Sequence[int] | NDArray[np.int64]) -> str:
        return enumerated("node" if self.is_grid else "row", numbers)


def enumerated(noun: str, numbers: Sequence[int] | NDArray[np.int64]) -> str:
    """Such as ``rows 3, 7-9``."""
    runs = np.split(np.asarray(numbers), np.flatnonzero(np.diff(numbers) != 1) + 1)
    spans = listed((f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs), 30)
    return f"{noun}{'s' * (len(numbers) > 1)} {spans}"


def listed(items: Iterable[str], most: int = 12) -> str:
    """A comma list that stays short."""
    items = list(items)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def shorten(text: str, most: int = 40) -> str:
    """Text from a file, made fit for a message."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:most])
    return shown + "…" * (len(text) > most)
