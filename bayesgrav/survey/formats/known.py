"""Tables whose headings tell who wrote them: a gravimeter, or ``bayesgrav reduce``."""

import re

import numpy as np

from .meter_exports import CG5, CG6, names_by_layout, recognise_burris
from .numerals import is_number
from .table import Table

REDUCTION_DENSITY = "reduction density (kg/m3)"

# For each role, the headings that may take it, the better first.
_CG5 = {
    "station": ["station"],
    "line": ["line"],
    "lon": ["long"],
    "lat": ["lat"],
    "height": ["alt"],
    "g": ["grav"],
    "sigma": ["sd"],
    "duration": ["dur"],
    "tide": ["tide"],
    "date": ["date"],
    "time": ["time"],
}
_CG6 = {
    "station": ["station"],
    "line": ["line"],
    "lon": ["lonuser", "longps"],
    "lat": ["latuser", "latgps"],
    "height": ["elevuser", "elevgps"],
    "g": ["corrgrav"],
    "sigma": ["stderr", "stddev"],
    "duration": ["measurdur"],
    "tide": ["tidecorr"],
    "instrument": ["instrheight"],
    "switches": ["corrections"],
    "date": ["date"],
    "time": ["time"],
}
_REDUCED = {
    "station": ["station"],
    "x": ["easting", "x"],
    "y": ["northing", "y"],
    "lon": ["longitude"],
    "lat": ["latitude"],
    "height": ["height"],
    "g": ["bouguer"],
    "sigma": ["sigma"],
    "gravity": ["gravity"],
    "slab": ["slab"],
    "terrain": ["terrain"],
    "density": ["reductiondensity"],
}


def recognise_writer(table: Table) -> None:
    """Fix the roles of the columns, where the writer is known. A CG-6's X and Y are tilts."""
    table.names = names_by_layout(table) or table.names
    keys = [re.sub(r"[(\[].*|[^a-z]", "", name.casefold()) for name in table.names]
    if "corrgrav" in keys:
        table.meter, headings = CG6, _CG6
    elif {"grav", "sd", "alt"} <= {*keys} and _has_cg5_spelling(table, keys):
        table.meter, headings = CG5, _CG5
    elif {"bouguer", "reductiondensity", "slab"} <= {*keys}:
        headings = _REDUCED
    else:
        recognise_burris(table, keys)
        return
    found = {
        role: [keys.index(k) for k in options if k in keys] for role, options in headings.items()
    }
    table.roles = {role: columns[0] for role, columns in found.items() if columns}
    table.all_roles_fixed = True
    if table.meter:
        _prefer_gps_to_a_fixed_place(table, found)
        table.lines = None if "line" in table.roles else table.lines
        table.notes.append(f"The readings of a {table.meter}.")
        for role in table.roles.keys() & {"g", "sigma", "height"}:
            table.units.setdefault(table.roles[role], "m" if role == "height" else "mGal")


def _has_cg5_spelling(table: Table, keys: list[str]) -> bool:
    return "tiltx" in keys or "CG-5" in table.preamble or "GRAV." in map(str.upper, table.names)


def _prefer_gps_to_a_fixed_place(table: Table, found: dict[str, list[int]]) -> None:
    """The place typed into a CG-6 is often never changed, while its receiver follows the survey."""
    for roles in (("lon", "lat"), ("height",)):
        if any(len(found[role]) < 2 for role in roles):
            continue
        typed, gps = (max(_distinct(table, found[role][at]) for role in roles) for at in (0, 1))
        moved = table.roles.get("lon") == found["lon"][-1] if found["lon"] else False
        if typed <= 1 < gps and (roles != ("height",) or moved):
            table.roles |= {role: found[role][1] for role in roles}


def _distinct(table: Table, at: int) -> int:
    cells = table.columns[at]
    if isinstance(cells, np.ndarray):
        return len(np.unique(cells[~np.isnan(cells)]))
    return sum(map(is_number, set(cells)))
