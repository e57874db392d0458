"""What the values of a table say about its columns. A wrong guess is worse than none."""

import re

import numpy as np

from .._errors import InputError
from .._types import Array
from .formats.numerals import blank_dummies, is_missing, is_number, read_column
from .formats.table import Cells, Table
from .names import reduction_stage
from .projection import could_be_degrees


def numeric_columns(table: Table) -> list[int]:
    """The columns that hold mostly numbers, missing values aside."""
    numeric = []
    for at, cells in enumerate(table.columns):
        if isinstance(cells, np.ndarray):
            holds = not np.isnan(cells).all()
        else:
            sample = [cell for cell in cells[:: len(cells) // 100 + 1] if not is_missing(cell)]
            sample = sample or [cell for cell in set(cells) if not is_missing(cell)]
            holds = bool(sample) and 2 * sum(map(is_number, sample)) >= len(sample)
        if holds:
            numeric.append(at)
    return numeric


def has_digits(cells: Cells) -> bool:
    """Whether a column is meant to hold numbers, even if they are mistyped, as ``12 m`` is."""
    if isinstance(cells, np.ndarray):
        return not np.isnan(cells).all()
    return any(re.match(r"\W*\d", cell) for cell in cells)


def looks_projected(table: Table, at: int) -> bool:
    """Whether a column's values are as large as eastings and northings are."""
    return bool(abs(values_of(table, at)).min() > 1e4)


def values_of(table: Table, at: int) -> Array:
    """The values that are present, or a lone zero."""
    values = _with_gaps(table, at)
    return values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)


def _with_gaps(table: Table, at: int) -> Array:
    try:
        return blank_dummies(read_column(table, at), coordinate=False)
    except InputError:  # a guess can do without; reading the column will name the cell
        return np.full(len(table.rows), np.nan)


def follow_the_globe(table: Table, plane: list[int], globe: list[int]) -> bool:
    """Whether x and y move with longitude and latitude, as a meter's tilts do not."""
    values = np.column_stack([_with_gaps(table, at) for at in (*plane, *globe)])
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) < 5 or not np.ptp(values[:, 2:], axis=0).any() or np.ptp(values[:, 2]) > 20:
        return True
    values -= values.mean(axis=0)
    fitted = values[:, 2:] @ np.linalg.lstsq(values[:, 2:], values[:, :2])[0]
    large = any(looks_projected(table, at) for at in plane)
    return large or bool((fitted**2).sum() > 0.9 * (values[:, :2] ** 2).sum())


def runs_along(table: Table, at: int, coordinates: list[int]) -> bool:
    """Whether a column could be the distance along a line through stations at these coordinates."""
    values = np.column_stack([_with_gaps(table, column) for column in (at, *coordinates)])
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) < 5 or not np.ptp(values[:, 1:], axis=0).any() or _advances(values[:, 0]):
        return True
    values -= values.mean(axis=0)
    fitted = values[:, 1:] @ np.linalg.lstsq(values[:, 1:], values[:, 0])[0]
    return bool((fitted**2).sum() > 0.8 * (values[:, 0] ** 2).sum())


def guess_columns(table: Table, known: dict[str, int]) -> dict[str, int] | None:
    """A column for the position, the gravity and what else is plain; None if either is in doubt."""
    varying = [at for at in numeric_columns(table) if np.ptp(values_of(table, at)) > 0]
    guess = {role: at for role, at in known.items() if at in varying or role == "line"}
    if "y" in guess and "x" not in guess:
        guess["x"] = guess.pop("y")
    named: dict[str | None, list[int]] = {}
    for at in varying:
        if at not in known.values():
            named.setdefault(table.role(at), []).append(at)
    free = [at for at in named.get(None, []) if not _counts_rows(values_of(table, at))]
    if not any(table.names):
        # The first of two is the position, even if it runs 0, 1, 2.
        return _by_order(table, guess, free if len(free) > 1 or guess else named.get(None, []))
    placed = guess.keys() & {"x", "lon"} or _place_by_name(table, guess, named, free)
    if not placed or not ("g" in guess or _gravity_by_name(table, guess, named, free)):
        return None
    for role in ("height", "sigma"):
        if len(options := [at for at in named.get(role, []) if at not in guess.values()]) == 1:
            guess.setdefault(role, options[0])
    return guess if ("lon" in guess) == ("lat" in guess) else None


def _place_by_name(
    table: Table, guess: dict[str, int], named: dict[str | None, list[int]], free: list[int]
) -> bool:
    pairs = [pair for pair in (["x", "y"], ["lon", "lat"]) if {*pair} <= named.keys()]
    along = named.get("distance", [])
    if pairs and not any(runs_along(table, at, [named[r][0] for r in pairs[0]]) for at in along):
        named.pop("distance", None)
    for roles in (["distance"], *pairs):
        if all(len(named.get(role, [])) == 1 for role in roles):
            guess |= {role.replace("distance", "x"): named[role][0] for role in roles}
            return True
    places = [at for role in ("distance", "x", "y", "lon", "lat") for at in named.get(role, [])]
    if not places and ("g" in guess or "g" in named):
        places = [at for at in free + named.get("station", []) if _advances(values_of(table, at))]
        places = places if len(free) <= 1 else []
    if len(places) != 1 or table.role(places[0]) in ("lon", "lat"):
        return False
    guess["x"] = places[0]
    return True


def _gravity_by_name(
    table: Table, guess: dict[str, int], named: dict[str | None, list[int]], free: list[int]
) -> bool:
    """The most fully reduced of the gravity columns, or else the one column that is left."""
    if options := named.get("g", []):
        stages = [reduction_stage(table.names[at]) for at in options]
        options = [at for at, stage in zip(options, stages, strict=True) if stage == max(stages)]
        options = options if max(stages) > 1 or len(stages) == 1 else []
    elif not any(table.role(at) == "g" for at in range(len(table.names))):
        options = [at for at in free if at not in guess.values()]
        if not options and (last := guess.get("height", named.get("height", [-1])[0])) >= 0:
            options = [last] if table.names[last].casefold() == "z" else []  # x, y, z
        options = options if all(_could_be_gravity(table, at) for at in options) else []
    if len(options) != 1:
        return False
    if guess.get("height") == options[0]:
        del guess["height"]
    guess["g"] = options[0]
    return True


def _by_order(table: Table, guess: dict[str, int], free: list[int]) -> dict[str, int] | None:
    """The usual order, x, y, height, g, sigma, if the values bear it out."""
    if not guess.keys() & {"x", "lon"}:
        if len(free) > 2 - ("g" in guess) and _form_a_map(table, *free[:2]):
            guess["x"], guess["y"], *free = free
        elif free and _advances(values_of(table, free[0])):
            guess["x"], *free = free
        else:
            return None
    if "g" in guess:
        return guess
    if len(free) > 1 and "sigma" not in guess and _ends_in_errors(table, free):
        *free, guess["sigma"] = free
    if len(free) == 2 and "height" not in guess and _height_then_gravity(table, *free):
        guess["height"], *free = free
    return guess | {"g": free[0]} if len(free) == 1 and _could_be_gravity(table, free[0]) else None


def _form_a_map(table: Table, first: int, second: int) -> bool:
    x, y = values_of(table, first), values_of(table, second)
    if looks_projected(table, second):
        return not _is_absolute_gravity(y)
    if could_be_degrees(x, y, finest=0.2):
        return False  # and nothing says which is the latitude
    lattice = len(np.unique(x)) * len(np.unique(y)) <= 1.5 * len(x)
    scattered = not _advances(x) and len(x) > 5 and 0.3 < np.ptp(y) / np.ptp(x) < 3
    return bool(lattice or scattered)


def _could_be_gravity(table: Table, at: int) -> bool:
    """False for what looks like a coordinate, a counter, a clock or a flag."""
    values = values_of(table, at)
    if looks_projected(table, at):
        return _is_absolute_gravity(values)
    if len(values) < 5:
        return True
    distinct = np.unique(values)
    even = np.allclose(np.diff(distinct), distinct[1] - distinct[0], rtol=0.01)
    return not even and (np.diff(values) <= 0).any() | (values.min() < 0)


def _is_absolute_gravity(values: Array) -> bool:
    return bool(values.min() > 9.76e5 and values.max() < 9.84e5)


def _height_then_gravity(table: Table, first: int, second: int) -> bool:
    """Whether only the first of two columns can be heights on land."""
    height, gravity = values_of(table, first), values_of(table, second)
    on_land = height.min() >= 0 and height.max() < 9000 and not _advances(height)  # as a clock does
    above_anomalies = np.median(height) > max(np.ptp(height), 5)
    return bool(on_land and above_anomalies and (gravity.min() < 0 or gravity.min() > 9000))


def _ends_in_errors(table: Table, free: list[int]) -> bool:
    """Whether the last column is positive, steady, and small beside the gravity before it."""
    last, before = values_of(table, free[-1]), values_of(table, free[-2])
    steady = last.min() > 0 and last.std() <= 0.5 * last.mean()
    heights = before.min() > 20 and np.median(last) > 0.2  # then the last is a weak anomaly
    small = np.median(last) < 0.3 * np.ptp(before)
    return bool(steady and small and not heights and _could_be_gravity(table, free[-2]))


def _advances(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all()) and 2 * (steps != 0).sum() > len(steps)


def _counts_rows(values: Array) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
