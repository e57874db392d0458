"""Which readings belong to one station, and where each station is."""

import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._types import Array
from ..survey.fields import Fields
from ..survey.formats.sources import load, naming
from ..survey.formats.table import listed, shorten
from ..survey.joining import station_key, station_name
from .book import Book
from .headings import PLACE, find_columns, milligals, places
from .log import Log

METRES_PER_DEGREE = 111_195.0
_SAME_PLACE = 30.0  # m, as far as a hand-held receiver wanders
_SAME_READING = 0.02  # mGal
_SAME_HEIGHT = 0.05  # m, which is 0.01 mGal


@dataclass(eq=False, kw_only=True)
class Stations:
    """The distinct stations in order of first appearance, with NaN for what is not known."""

    names: list[str]
    x: Array
    y: Array
    lon: Array
    lat: Array
    height: Array
    height_sigma: Array
    clearance: Array
    water: Array
    height_scatter: Array  # of the different heights that its readings give

    def __len__(self) -> int:
        return len(self.names)

    @property
    def placed(self) -> Array:
        return ~(np.isnan(self.x) & np.isnan(self.y) & np.isnan(self.lon + self.lat))

    def named(self, which: Array, most: int = 8) -> str:
        """Such as ``stations 4, 7``, from indices or a mask."""
        chosen = np.arange(len(self))[which]
        names = listed((shorten(self.names[at]) for at in chosen), most)
        return f"station{'s' * (len(chosen) > 1)} {names}"


def some_names(names: Any, most: int = 3) -> str:
    return listed((f"'{shorten(name)}'" for name in dict.fromkeys(names)), most)


def station_keys(names: Any, lines: Any = None) -> list[str]:
    """What the spellings of each station's name have in common."""
    key_of = {name: _key(name) for name in {*names, *(() if lines is None else lines)}}
    if lines is None:
        return [key_of[name] for name in names]
    return [f"{key_of[line]}/{key_of[name]}" for line, name in zip(lines, names, strict=True)]


def _key(name: str) -> str:
    if name.isascii() and name.isprintable():
        return station_key(name)
    with suppress(UnicodeError):  # one stray byte has a whole file of UTF-8 read as Windows-1252
        name = name.encode("cp1252").decode("utf-8")
    visible = (letter for letter in name if unicodedata.category(letter) not in ("Cc", "Cf"))
    return station_key("".join(visible).replace("\ufffd", "")) or name


def mend_stray_bytes(book: Book, log: Log) -> Book:
    """Join a name that one row writes with one odd letter more to the name that it otherwise is."""
    counts = pd.Series(book.station).value_counts()
    for name in counts.index[counts == 1]:
        odd = [at for at, letter in enumerate(name) if not letter.isascii()]
        if len(odd) != 1 or not name[odd[0]].encode("cp1252", "ignore"):
            continue
        plain = name[: odd[0]] + name[odd[0] + 1 :]
        if not plain or plain not in counts.index or _key(plain) == _key(name):
            continue
        at, others = np.flatnonzero(book.station == name)[0], book.station == plain
        columns = [getattr(book, role) for role in ("x", "y", "lon", "lat", "height")]
        elsewhere = any((abs(column[others] - column[at]) > 0).all() for column in columns)
        same = not elsewhere and abs(book.value[others] - book.value[at]).min() < 0.5
        if same:
            book.station[at] = plain
            log.warn(
                f"'{shorten(name)}' in {book.where(at)} was taken as station '{shorten(plain)}' "
                "with a stray byte. If it is another station, rename it."
            )
    return book


def identify(book: Book, log: Log) -> tuple[Array, Stations]:
    """The station of each reading, and the stations."""
    frame = pd.DataFrame({role: getattr(book, role) for role in PLACE})
    frame["key"], frame["line"], names = station_keys(book.station), book.line, book.station.copy()
    placed = frame[["x", "y", "lon", "lat"]].notna().any(axis=1)
    if (unnamed := frame["key"] == "").any():
        place = frame.groupby(["x", "y", "lon", "lat", "height"], dropna=False).ngroup()
        # Under a named row, a row with no name and no place repeats that station.
        own = "\0" + place.astype(str).where(placed, "row " + frame.index.astype(str))
        above = frame["key"].mask(unnamed).ffill().where(~placed)
        frame["key"] = frame["key"].mask(unnamed, above.fillna(own))
    if (apart := _differ_by_line(frame, book, placed)).any():
        frame.loc[apart, "key"] += "\0" + frame["line"][apart]
        names[apart] = book.line[apart] + "/" + names[apart]
        log.note("Station names recur on other lines for other places, so they are LINE/STATION.")
    if not any(page.is_readings or page.clock for page in book.pages):
        far = _spread(frame, frame["key"]) > 0.5  # a name alone does not merge two places
        place = frame.groupby(["x", "y", "lon", "lat"], dropna=False).ngroup()
        frame.loc[far, "key"] += "\0" + place[far].astype(str)
    station = pd.factorize(frame["key"])[0]
    first = np.unique(station, return_index=True)[1]
    middle = frame.groupby(station)[list(PLACE)].median()
    stations = Stations(
        names=[names[at] or str(number) for number, at in enumerate(first, 1)],
        height_scatter=np.zeros(len(first)),
        **{role: middle[role].to_numpy(copy=True) for role in PLACE},
    )
    if (far := _spread(frame, pd.Series(station))[first] > _SAME_PLACE).any():
        log.warn(
            f"The readings of {stations.named(far)} give places over {_SAME_PLACE:g} m apart. "
            "They were taken as one station, at the median: rename them if they are not."
        )
    _compare_heights(book, station, stations, log)
    if any(page.meter for page in book.pages) and unnamed.all():
        log.warn("The meter's file names no stations, so only their places tell them apart.")
    return station, stations


def _compare_heights(book: Book, station: Array, stations: Stations, log: Log) -> None:
    """Name the stations that are given several heights, and record the scatter of those."""
    distinct = pd.DataFrame({"station": station, "height": book.height}).drop_duplicates()
    heights = distinct.groupby("station")["height"]
    stations.height_scatter = np.nan_to_num(heights.std(ddof=0).to_numpy())
    low, high = heights.min().to_numpy(), heights.max().to_numpy()
    differ = np.flatnonzero(high - low > _SAME_HEIGHT)
    if len(differ):
        worst_first = differ[np.argsort((low - high)[differ], kind="stable")]
        given = (
            f"{shorten(stations.names[at])} ({round(low[at], 2):.10g} and "
            f"{round(high[at], 2):.10g} m)"
            for at in worst_first
        )
        log.warn(
            f"Different heights are given for station{'s' * (len(differ) > 1)} {listed(given, 8)}. "
            "The median was taken, and the error allows for the difference: correct the heights, "
            "or give --positions."
        )


def _spread(frame: pd.DataFrame, groups: pd.Series) -> Array:
    """For each reading, how far apart in metres the places of its group are."""
    scaled = frame[["x", "y", "lon", "lat"]] * [1, 1, METRES_PER_DEGREE, METRES_PER_DEGREE]
    grouped = scaled.groupby(groups)
    return (grouped.transform("max") - grouped.transform("min")).max(axis=1).fillna(0).to_numpy()


def _differ_by_line(frame: pd.DataFrame, book: Book, placed: pd.Series) -> Array:
    """The readings whose station's name means another place on another line."""
    shared = (frame.groupby("key")["line"].transform("nunique") > 1).to_numpy()
    if not shared.any():
        return shared
    if placed.any() and _spread(frame, pd.Series(0, frame.index)).max() > 0:
        within = _spread(frame, frame["key"] + "\0" + frame["line"])
        wander = 0.0 if not within.any() else max(3 * within.max(), 10.0)
        return shared & (_spread(frame, frame["key"]) > min(wander, _SAME_PLACE))
    # Without places, ask whether a name gives the same reading where its line changes.
    by_name = frame.assign(value=book.value)[shared].groupby("key")
    changes = by_name["line"].shift().notna() & (by_name["line"].shift() != frame["line"][shared])
    steps = by_name["value"].diff()[changes].abs().groupby(frame["key"]).min()
    if steps.median() <= _SAME_READING:
        return np.zeros(len(frame), dtype=bool)
    return shared


def number_along_line(book: Book, station: Array, stations: Stations, log: Log) -> None:
    """Where a meter knows no places, its station and line numbers are the grid's coordinates."""
    columns = (stations.x, stations.y, stations.lon, stations.lat)
    if len(stations) < 2 or any(len(np.unique(c[~np.isnan(c)])) > 1 for c in columns):
        return
    first = np.unique(station, return_index=True)[1]
    x, y = (pd.to_numeric(labels[first], errors="coerce") for labels in (book.station, book.line))
    if not all(page.meter for page in book.pages) or np.isnan(x).all():
        log.warn(
            "The stations have no places of their own, which `invert` needs: give --positions."
        )
        return
    stations.x = x.astype(float)
    if any("/" in name for name in stations.names):
        stations.y = y.astype(float)
    log.warn(
        "The stations have no places of their own, so their numbers were written as x in metres. "
        "If they are not distances, give --positions."
    )


def read_bases(
    source: Any, stations: Stations, length_unit: str | None, log: Log
) -> tuple[Array, Array]:
    """The known gravity of each station and its error, with NaN for the others."""
    with naming(source):
        fields = find_columns(load(source, None, lambda t: int("g" in find_columns(t)), "gravity"))
        if not any(fields.table.names) and len(fields.table.names) == 2:
            fields.candidates.update(station=[0], g=[1])
        if "g" not in fields:
            raise fields.error("Cannot tell which column holds the gravity.", "Head it 'gravity'.")
        scale = milligals(fields, "g", None)
        values, errors = fields.numbers("g") * scale, fields.numbers("sigma")
        if "sigma" in fields:
            errors *= (
                milligals(fields, "sigma", None) if fields.table.unit(fields.at("sigma")) else scale
            )
        gravity, sigma = np.full((2, len(stations)), np.nan)
        for row, at in enumerate(_match(fields, stations, length_unit, log)):
            if at < 0 or np.isnan(values[row]):
                continue
            if gravity[at] != values[row] and not np.isnan(gravity[at]):
                raise InputError(f"It gives {stations.named(np.array([at]))} two values. Keep one.")
            gravity[at], sigma[at] = values[row], abs(errors[row])
        if np.isnan(gravity).all():
            raise InputError(
                f"None of these base stations was read. It names "
                f"{some_names(fields.names('station'))}, and the readings "
                f"{some_names(stations.names, 8)}. Give them the same names."
            )
    log.note(f"Tied to the known gravity of {stations.named(~np.isnan(gravity))}.")
    return gravity, sigma


def _match(fields: Fields, stations: Stations, length_unit: str | None, log: Log) -> list[int]:
    """The station of each row, or -1: by name, or in a table without names, by place."""
    if "station" in fields:
        index: dict[str, int] = {}
        for at, name in enumerate(stations.names):
            index.setdefault(_key(name), at)
        return [index.get(_key(station_name(name)), -1) for name in fields.names("station")]
    found, matches = places(fields, length_unit, log), []
    for row in range(len(fields.table.rows)):
        flat = np.hypot(stations.x - found["x"][row], stations.y - found["y"][row])
        arc = np.hypot(stations.lon - found["lon"][row], stations.lat - found["lat"][row])
        away = np.nan_to_num(np.fmin(flat, arc * METRES_PER_DEGREE), nan=np.inf)
        matches.append(int(away.argmin()) if away.min() < 2 else -1)
    return matches
