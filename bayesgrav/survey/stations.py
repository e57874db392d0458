"""From the chosen columns to a Survey: missing values, units and projection."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._numbers import significant
from .._types import Array
from .advice import LARGEST_ANOMALY, columns_option, describe, handle
from .columns import Column
from .formats.numerals import blank_dummies, read_column
from .formats.sources import prefixed
from .formats.table import Table, listed, shorten
from .frame import Frame
from .names import interpret, words_and_unit
from .projection import Projection, could_be_degrees
from .survey import Survey
from .units import HEADER_METRES, HEADER_MGAL, METRES, fold
from .unreduced import is_absolute

_PLANE = {"lon": "x", "lat": "y"}
_SMALLEST_ANOMALY = 0.003  # mGal; in m/s², it is a range of 300 mGal


@dataclass
class Stations:
    """A table's chosen columns as numbers in the survey's units, NaN where they are missing."""

    table: Table
    columns: dict[str, Column]
    values: dict[str, Array]
    length_unit: str
    notes: list[str]

    def survey(self, name: str, rows: NDArray[np.bool_], notes: list[str]) -> Survey:
        """The survey of the complete rows among ``rows``."""
        keep, dropped = rows.copy(), []
        for role, column in self.columns.items():
            if (bad := keep & np.isnan(self.values[role])).any():
                dropped.append(
                    f"Dropped {self.table.name_rows(self.table.rows[bad])}: "
                    f"{self.table.label(column.at)} is missing or a dummy value."
                )
                keep &= ~bad
        if not keep.any():
            raise InputError(
                f"No complete row is left. {' '.join(dropped)} Fill the gaps, or leave a column "
                "out, as in --columns sigma=none"
            )
        kept = {_PLANE.get(role, role): values[keep] for role, values in self.values.items()}
        northward = "y" not in kept and self.table.role(self.columns["x"].at) == "y"
        notes, frame = [*self.notes, *notes], Frame(x_is_northing=northward)
        if "y" in kept and (self.table.crs or "").startswith("PROJ"):
            frame = Frame(Projection(str(self.table.crs), "the file's own projection"))
        if "lon" in self.values:
            with prefixed(" and ".join(self.table.label(self.columns[r].at) for r in _PLANE)):
                projection = Projection.around(kept["x"], kept["y"])
            plane = projection.to_metres(kept["x"], kept["y"])
            kept["x"], kept["y"] = (metres / METRES[self.length_unit] for metres in plane)
            notes += [projection.note, f"Lengths are in {self.length_unit}."]
            frame = Frame(projection)
        density, per_density = self._reduction(keep)
        return Survey(
            x=kept["x"],
            g=kept["g"],
            y=kept.get("y"),
            height=kept.get("height"),
            sigma=kept.get("sigma"),
            length_unit=self.length_unit,
            name=name,
            notes=notes,
            dropped=dropped,
            frame=frame,
            meter=self._meter(),
            reduction_density=density,
            terrain_per_density=per_density,
        )

    def _meter(self) -> str | None:
        words = words_and_unit(self.table.names[self.columns["g"].at])[0]
        is_reading = interpret(" ".join(words)).role == "reading"
        return self.table.meter or ("gravimeter" if is_reading else None)

    def _reduction(self, keep: NDArray[np.bool_]) -> tuple[float | None, Array | None]:
        """The density of a Bouguer anomaly from ``reduce``, and the ground's pull per density."""
        table, roles = self.table, self.table.roles
        if "density" not in roles or self.columns["g"].at != roles["g"]:
            return None, None
        densities = read_column(table, roles["density"])[keep]
        if not (densities == densities[0]).all() or not 0 < densities[0] < np.inf:
            raise InputError(
                f"The stations do not share one value in {table.label(roles['density'])}. "
                "Reduce them together, with one --density."
            )
        if "terrain" not in roles:
            return densities[0], None
        slab, terrain = (read_column(table, roles[role])[keep] for role in ("slab", "terrain"))
        per_density = (slab - terrain) / densities[0]
        return densities[0], per_density if np.isfinite(per_density).all() else None


def read_stations(
    table: Table, columns: dict[str, Column], length_unit: str | None, gravity_unit: str | None
) -> Stations:
    """Read the numbers and bring them to mGal and to one length unit."""
    stations = Stations(table, {}, {}, length_unit or "m", list(table.notes))
    for role, column in columns.items():
        if role != "line":
            _read(stations, role, column)
    stations.notes.append(
        "Columns: " + "; ".join(f"{r} is {table.label(c.at)}" for r, c in columns.items()) + "."
    )
    used = {column.at for column in columns.values()}
    if unused := [table.label(at) for at in range(len(table.names)) if at not in used]:
        stations.notes.append(f"Not used: {listed(unused, 8)}.")
    stated = "lon" in columns or _convert_positions(stations, length_unit)
    if "height" in stations.values:
        _convert_heights(stations)
    _convert_gravity(stations, gravity_unit)
    if not stated:
        _doubt_metres(stations)
    return stations


def _read(stations: Stations, role: str, column: Column) -> None:
    table = stations.table
    values = blank_dummies(read_column(table, column.at), coordinate=role in ("x", "y"))
    label = table.label(column.at)
    if np.isnan(values).all():
        if role not in ("height", "sigma"):
            raise InputError(f"There are no values of {role} in {label}. Check --columns.")
        stations.notes.append(f"There are no values of {role} in {label}; it was left out.")
        return
    if role == "sigma" and (negative := values < 0).any():
        raise InputError(
            f"The error in {label} is negative in {table.name_rows(table.rows[negative])}. "
            "Correct it, or leave the column out with --columns sigma=none"
        )
    stations.columns[role], stations.values[role] = column, values


def _stated(stations: Stations, role: str, known: dict[str, float]) -> str | None:
    """The unit in a column's heading, which must be one of ``known``."""
    column = stations.columns[role]
    if column.unit is None or column.unit in known:
        return column.unit
    raise InputError(
        f"The unit '{shorten(column.unit)}' of {stations.table.label(column.at)} is not "
        f"a known unit of {role}. Choose another column, or state the unit ({', '.join(known)}), "
        f"as in --columns {role}={handle(stations.table, column.at)}:{next(iter(known))}"
    )


def _settle(
    stations: Stations, roles: list[str], known: dict[str, float], option: str | None, flag: str
) -> str | None:
    """The unit from the option, else from the headings, with a note saying which."""
    what = "Lengths are" if flag == "--length-unit" else "Gravity is"
    if option:
        other = {stations.columns[role].unit for role in roles} - {None, option}
        clash = f", overriding the header's {listed(sorted(map(str, other)))}" if other else ""
        stations.notes.append(f"{what} in {option}, as {flag} says{clash}.")
        return option
    unit = next(filter(None, (_stated(stations, role, known) for role in roles)), None)
    if unit:
        how = "is usual in this format" if stations.table.usual_units else "stated for the column"
        stations.notes.append(f"{what} in {unit}, as {how}.")
    else:
        default = next(iter(known))
        stations.notes.append(f"{what} assumed to be in {default}; if not, give {flag}.")
    return unit


def _convert_positions(stations: Stations, option: str | None) -> bool:
    """Bring x and y to one unit, and say whether that unit was stated."""
    roles = [role for role in stations.values if role in ("x", "y")]
    unit = _settle(stations, roles, HEADER_METRES, option, "--length-unit")
    if unit is None:
        _refuse_degrees(stations)
        return False
    stations.length_unit = unit if unit in METRES else "m"
    for role in roles:
        own = option or _stated(stations, role, HEADER_METRES) or unit
        _to_length_unit(stations, role, own)
    return True


def _to_length_unit(stations: Stations, role: str, unit: str) -> None:
    if unit != stations.length_unit:
        stations.values[role] *= HEADER_METRES[unit] / METRES[stations.length_unit]
        stations.notes.append(f"Converted {role} from {unit} to {stations.length_unit}.")


def _refuse_degrees(stations: Stations) -> None:
    table, values = stations.table, stations.values
    if "y" not in values:
        return
    x, y = _present(values["x"]), _present(values["y"])
    if not could_be_degrees(x, y, finest=1 if table.is_grid else 0.2):
        return
    on_globe = {"x": "lon", "y": "lat"}
    columns = {on_globe.get(role, role): column.at for role, column in stations.columns.items()}
    raise InputError(
        f"The coordinates state no unit, and look like degrees. The columns are:\n"
        f"{describe(table)}\nFor lengths, give --length-unit m (or km, ft). "
        f"For longitude and latitude, add: {columns_option(table, columns)}"
    )


def _doubt_metres(stations: Stations) -> None:
    table, values = stations.table, stations.values
    x, y, g = (_present(values.get(role, values["x"])) for role in ("x", "y", "g"))
    extent = max(np.ptp(x), np.ptp(y))
    # Even a contrast of 3,000 kg/m³ gives only 0.13 mGal per metre of thickness.
    if np.ptp(g) > 0.1 * extent > 0:
        stations.notes.append(
            f"Check the units: {table.label(stations.columns['g'].at)} changes by "
            f"{significant(np.ptp(g))} over {significant(extent)}, which is implausible in mGal "
            "and metres. Are the lengths in km (--length-unit km)?"
        )
    if mention := re.search(r"\b(km|kilomet\w+|ft|feet)\b", table.preamble, re.IGNORECASE):
        stations.notes.append(f"Check the length unit: the text above the data says {mention[0]}.")


def _present(values: Array) -> Array:
    return values[~np.isnan(values)]


def _convert_heights(stations: Stations) -> None:
    if unit := _stated(stations, "height", HEADER_METRES):
        _to_length_unit(stations, "height", unit)
        stations.notes.append("Heights are positive up.")
        return
    unit, at = stations.length_unit, stations.columns["height"].at
    if unit == "km" and np.nanmax(abs(stations.values["height"])) > 9:
        others = {role: c.at for role, c in stations.columns.items() if role != "height"}
        raise InputError(
            f"The heights in {stations.table.label(at)} state no unit, and are too large to be "
            f"in km like the positions. If they are in metres, add: "
            f"{columns_option(stations.table, others)},height={handle(stations.table, at)}:m"
        )
    stations.notes.append(f"Heights are assumed to be in {unit} too, positive up.")


def _convert_gravity(stations: Stations, option: str | None) -> None:
    values = stations.values
    unit = _settle(stations, ["g"], HEADER_MGAL, option, "--gravity-unit")
    if unit is None:
        _doubt_milligals(stations)
    unit = unit or "mGal"
    values["g"] *= HEADER_MGAL[unit]
    if unit != "mGal":
        stations.notes.append(f"Converted g from {unit} to mGal.")
    if "sigma" in values:
        same = stations.columns["sigma"].unit in (None, stations.columns["g"].unit)
        own = None if same else _stated(stations, "sigma", HEADER_MGAL)
        values["sigma"] *= HEADER_MGAL[own or unit]
        how = f"are in {own}" if own else f"are taken to be in {unit}, like the gravity"
        stations.notes.append(f"The errors {how}.")


def _doubt_milligals(stations: Stations) -> None:
    preamble, label = fold(stations.table.preamble), stations.table.label(stations.columns["g"].at)
    if re.search(r"(?<![a-z])(?:u|micro)gal", preamble, re.IGNORECASE):
        raise InputError(
            f"The text above the data mentions µGal, but {label} states no unit. "
            "Add --gravity-unit uGal, or --gravity-unit mGal."
        )
    g = _present(stations.values["g"])
    if np.ptp(g) > LARGEST_ANOMALY:
        stations.notes.append(
            f"Check the gravity unit: a range of {significant(np.ptp(g), 4)} mGal in {label} is "
            "implausible for an anomaly. Is it in µGal (--gravity-unit uGal)?"
        )
    if 0 < np.ptp(g) < _SMALLEST_ANOMALY:
        stations.notes.append(
            f"Check the gravity unit: {label} states none, and a range of "
            f"{significant(np.ptp(g), 2)} mGal is less than a survey can measure. Is it in m/s² "
            "(--gravity-unit m/s2)?"
        )
    if is_absolute(g):
        stations.notes.append(f"Check {label}: this is absolute gravity, not an anomaly.")
