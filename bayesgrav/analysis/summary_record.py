"""The keys of summary.json and their types. docs/formats.md says what each means."""

from typing import Any, TypedDict

type Interval = dict[str, float]
"""``mean``, ``sd``, and ``low`` and ``high`` of the 95 % interval, with any further figures."""

type Entry = dict[str, Any]
"""A fit, or a table's row. Its keys depend on the source and on the methods that were run."""


class Warned(TypedDict):
    code: str
    message: str


class Datum(TypedDict):
    heights: list[float] | None
    description: str


class Summary(TypedDict, total=False):
    format: int
    version: str
    title: str
    length_unit: str
    stations: int
    seed: int
    selected: str
    answer: list[str]
    overall: dict[str, Interval]
    fits: dict[str, Entry]
    warnings: list[Warned]
    reading: list[str]
    trend: dict[str, str]
    noise: dict[str, str]
    notes: list[str]
    datum: Datum
    peaks: int
    holes: list[Entry]

    # Only a study of bodies has these.
    anomaly: dict[str, float]
    targets: list[Entry]
    nearest_q: Entry | None
    least_misfit: Any
    averaged: dict[str, Interval]
    backgrounds: list[Entry]
    other_geology: Interval
    outliers: list[Entry]
    checks: dict[str, float]
    drilling: Entry
