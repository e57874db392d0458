"""Drill holes, placed in a survey's frame."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError, unknown
from .._numbers import significant
from .._types import Array
from .columns import ColumnsOption
from .fields import Fields
from .formats.numerals import is_missing
from .formats.sources import load, naming
from .formats.table import Table, shorten
from .survey import Survey
from .units import HEADER_METRES, fold

MET = ("top", "bottom", "inside", "nothing")
_MET_SPELLINGS = {
    "top": r"top|roof|upper|entry|entered",
    "bottom": r"bottom|base|floor|lower|exit",
    "inside": r"inside|in|within|ended (?:in|inside|within)|fill",
    "nothing": r"nothing|none|dry|miss|missed|barren",
}
_GROUND = r"collar|ground|surface|topo\w*|wellhead|gl"
_LEVEL = r"elev\w*|height|alt\w*|level|rl|z"
_VOCABULARY = {
    "sigma": r"(?:.* )?(?:sigma|σ|sd|std|stdev|err\w*|unc|uncert\w*|accuracy)(?: .*)?",
    "length": r"(?:total|final|max\w*|end|drilled) (?:depth|length)|td|eoh|(?:hole )?length",
    "top": r"(?:depth (?:to |of )?(?:the )?)?top(?: depth)?",
    "bottom": r"(?:depth (?:to |of )?(?:the )?)?(?:bottom|base)(?: depth)?",
    "depth": r"(?:.* )?(?:depths?|tiefe|teufe|profundidad|profondeur)(?: .*)?"
    r"|(?:(?:fill|sediment|overburden|cover) )?thickness|bedrock|basement",
    "collar": rf"(?:(?:{_LEVEL}) (?:of )?)?(?:{_GROUND})(?: surface)?(?: (?:{_LEVEL}))?",
    "z": r"z",
    "elevation": rf"(?:.* )?(?:{_LEVEL})(?: .*)?",
    "met": r"met|hit|contact|boundary|intersect\w*|result|outcome|kind|type|status",
    "offset": r"offset|off ?line|(?:dist\w* )?(?:off|from)(?: the)? (?:line|profile)",
    "name": r"(?:(?:drill ?|bore ?)?holes?|bore|well|bh|dh|ddh|site|station)"
    r"(?: ?(?:id|name|no|nr|number))?|name|id|label",
}
_DEEPEST_KM = 15.0  # no hole is deeper
_FARTHEST = 3.0  # in lengths of the survey: a hole farther out is in other coordinates


@dataclass(frozen=True, eq=False, kw_only=True)
class Holes:
    """Vertical drill holes, with all lengths in the survey's unit.

    ``x`` is along the profile, or the easting on a map; ``y`` is the northing on a map, else zero.
    ``offset`` is the distance from the profile's line. ``ground`` is the height of the ground, as
    the survey's stations measure it, and ``depth`` is below that, with error ``sigma`` (NaN where
    not given). ``met`` is "top", "bottom", "inside", "nothing", or "" where not stated.
    ``notes`` say how the holes were read, and ``dropped`` names rows left out.
    """

    x: Array
    y: Array
    offset: Array
    ground: Array
    depth: Array
    sigma: Array
    met: tuple[str, ...]
    names: tuple[str, ...]
    notes: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.x)


def read_holes(source: Any, survey: Survey, *, columns: ColumnsOption = None) -> Holes:
    """Read holes from a file, a DataFrame, a mapping of columns or a list of mappings.

    Each has ``x`` (or the coordinates of the survey's file), a ``depth`` or an ``elevation``, and
    optionally ``sigma``, ``met``, ``collar``, ``offset`` and ``name``. A row with both a ``top``
    and a ``bottom`` gives two entries of one name.

    >>> survey = Survey(x=[0, 100], g=[0.0, 1.0], height=[200, 220])
    >>> read_holes([{"x": 50, "elevation": 180}], survey).depth
    array([30.])
    """
    if isinstance(source, Holes):
        return source
    with naming(source):
        fields = Fields.of(load(source, None, _holds_holes, "the holes"), _VOCABULARY)
        _settle_roles(fields)
        lengths = _Lengths(fields, survey)
        x, y, offset = _places(lengths)
        placed = ~np.isnan(x + y)
        ground = np.full(len(x), np.nan)
        ground[placed] = _ground_at(survey, x[placed], y[placed])
        collar = _collar(lengths, ground)
        if survey.height is not None:
            ground = np.where(np.isnan(collar), ground, collar)
        row, depth, met = _contacts(lengths, collar if survey.height is None else ground)
        complete = placed[row] & ~np.isnan(depth)
        dropped = _name_dropped(fields, row[complete])
        row = row[complete]
        names = fields.names("name")
        holes = Holes(
            x=x[row],
            y=y[row],
            offset=offset[row],
            ground=ground[row],
            depth=depth[complete],
            sigma=lengths.vertical("sigma")[row],
            met=tuple(met[complete].tolist()),
            names=tuple(shorten(names[at], 60) or f"hole {at + 1}" for at in row),
            notes=(*fields.table.notes, _columns_note(fields)),
            dropped=dropped,
        )
        _check(holes, survey)
        return holes


def _holds_holes(table: Table) -> int:
    roles = Fields.of(table, _VOCABULARY).candidates.keys()
    return 2 * bool(roles & {"depth", "top", "bottom", "met"}) + ("g" not in roles)


def _settle_roles(fields: Fields) -> None:
    """Resolve the headings whose meaning depends on the others."""
    roles = fields.candidates
    if not any(fields.table.names) and len(fields.table.names) == 2:
        roles.update(x=[0], depth=[1])
    if not roles.keys() & {"x", "y", "distance", "lon"} and "offset" in roles:
        roles["distance"] = roles.pop("offset")
    has_depth = roles.keys() & {"depth", "top", "bottom"}
    if "z" in roles and has_depth and not roles.keys() & {"collar", "elevation"}:
        roles["elevation"] = roles.pop("z")
    if not has_depth and not roles.keys() & {"elevation", "length"}:
        problem = (
            f"The values in {fields.label('z')} could be depths or elevations."
            if "z" in roles
            else "Cannot tell which column holds the depths of the holes."
        )
        raise fields.error(problem, "Head it 'depth' (below the ground) or 'elevation'.")


@dataclass
class _Lengths:
    """Reads columns of lengths into the survey's unit."""

    fields: Fields
    survey: Survey

    def horizontal(self, role: str) -> Array:
        return self._convert(role, self._stated(role, "x", "y", "distance"))

    def vertical(self, role: str) -> Array:
        """Without a unit of its own, a column takes that of the depths, else of the positions."""
        if role not in self.fields:
            return self.fields.numbers(role)
        unit = self._stated(role, "depth", "top", "bottom", "elevation", "collar")
        if unit is None:
            unit = self._stated("x", "y", "distance") or self.survey.length_unit
            if unit == "km" and (abs(self.fields.numbers(role)) > _DEEPEST_KM).any():
                raise InputError(
                    f"The values in {self.fields.label(role)} state no unit, and are too large to "
                    f"be in km like the positions. Put the unit in the header, as in '{role} (m)'."
                )
        return self._convert(role, unit)

    def _stated(self, *roles: str) -> str | None:
        units = (self.fields.unit(role, HEADER_METRES) for role in roles if role in self.fields)
        return next(filter(None, units), None)

    def _convert(self, role: str, unit: str | None) -> Array:
        scale = HEADER_METRES[unit] / self.survey.metres if unit else 1.0
        return self.fields.numbers(role) * scale


def _places(lengths: _Lengths) -> tuple[Array, Array, Array]:
    """x, y and the distance off the line."""
    fields, survey = lengths.fields, lengths.survey
    zeros = np.zeros(len(fields.table.rows))
    on_map = _map_coordinates(lengths) if survey.is_map or survey.frame.line else None
    if survey.is_map:
        if on_map is None:
            wanted = "x and y" + ", or lon and lat" * bool(survey.frame.projection)
            raise fields.error("The survey is a map.", f"Give each hole {wanted}.")
        return *on_map, zeros
    if on_map is not None and survey.frame.line is not None:
        along, across = survey.frame.line.coordinates(*on_map)
        return along, zeros, abs(across)
    role = next((role for role in ("distance", "x", "y") if role in fields), None)
    if role is None:
        problem = "Cannot tell which column places the holes on the survey's profile."
        raise fields.error(problem, "Head it 'x', and measure it as the survey's x is measured.")
    offset = lengths.horizontal("offset") if "offset" in fields else zeros
    return lengths.horizontal(role), zeros, abs(np.nan_to_num(offset))


def _map_coordinates(lengths: _Lengths) -> tuple[Array, Array] | None:
    fields, survey = lengths.fields, lengths.survey
    if survey.frame.projection and "lon" in fields and "lat" in fields:
        x, y = fields.numbers("lon"), fields.numbers("lat")
        if (known := ~np.isnan(x + y)).any():
            x[known], y[known] = survey.frame.projection.to_metres(x[known], y[known])
        return x / survey.metres, y / survey.metres
    if "x" in fields and "y" in fields:
        return lengths.horizontal("x"), lengths.horizontal("y")
    return None


def _ground_at(survey: Survey, x: Array, y: Array) -> Array:
    """The stations' heights, interpolated. Beyond the stations, that of the nearest."""
    if survey.height is None or not len(x):
        return np.zeros(len(x))
    if survey.y is None:
        places, place = np.unique(survey.x, return_inverse=True)
        return np.interp(x, places, np.bincount(place, survey.height) / np.bincount(place))
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    stations = np.column_stack([survey.x - x[0], survey.y - y[0]])
    holes = np.column_stack([x - x[0], y - y[0]])
    nearest = griddata(stations, survey.height, holes, method="nearest")
    try:
        linear = griddata(stations, survey.height, holes, method="linear")
    except QhullError:  # the stations span no area
        return nearest
    return np.where(np.isnan(linear), nearest, linear)


def _collar(lengths: _Lengths, ground: Array) -> Array:
    """The file's own height of the ground, NaN where it gives none.

    Beside a depth, an elevation may be the collar's or the contact's. The survey's ground decides.
    """
    fields = lengths.fields
    given = [role for role in ("depth", "top", "bottom") if role in fields]
    if "collar" in fields or "elevation" not in fields or not given:
        return lengths.vertical("collar")
    elevation = lengths.vertical("elevation")
    if lengths.survey.height is None:
        return np.full(len(ground), np.nan)
    above = elevation + lengths.vertical(given[0])
    if np.nansum(abs(elevation - ground) - abs(above - ground)) > 0:
        return above
    fields.candidates["collar"] = fields.candidates.pop("elevation")
    return elevation


def _contacts(lengths: _Lengths, ground: Array) -> tuple[Array, Array, Array]:
    """For each thing met: its row in the table, its depth, and what it was."""
    fields = lengths.fields
    met, depth = _met(fields), lengths.vertical("depth")
    if "elevation" in fields:
        elevation = lengths.vertical("elevation")
        if np.isnan(ground).all() and not fields.candidates.keys() & {"depth", "top", "bottom"}:
            raise InputError(
                f"The holes give elevations in {fields.label('elevation')}, but the survey has no "
                "heights to measure them from. Give 'depth' below the ground, or add 'collar'."
            )
        depth = np.where(np.isnan(depth), ground - elevation, depth)
    ended = np.isnan(depth) & np.isin(met, ("inside", "nothing"))
    depth = np.where(ended, lengths.vertical("length"), depth)
    depths = np.column_stack([lengths.vertical("top"), lengths.vertical("bottom"), depth])
    kinds = np.column_stack([np.full(len(met), "top"), np.full(len(met), "bottom"), met])
    given = ~np.isnan(depths)
    given[:, 2] &= ~given[:, :2].any(axis=1) | (met == "inside")
    return np.nonzero(given)[0], depths[given], kinds[given]


def _met(fields: Fields) -> Array:
    if len(columns := fields.candidates.get("met", [])) > 1:
        exact = [at for at in columns if fields.table.names[at].casefold() == "met"]
        fields.candidates["met"] = exact or columns
    kinds = []
    for row, text in zip(fields.table.rows, fields.texts("met"), strict=True):
        word = " ".join(re.findall(r"\w+", fold(text).casefold()))
        kind = next((k for k, form in _MET_SPELLINGS.items() if re.fullmatch(form, word)), "")
        if not kind and not is_missing(text):
            error = unknown("value", shorten(text), MET)
            raise InputError(f"Row {row} of {fields.label('met')}: {error}")
        kinds.append(kind)
    return np.array(kinds)


def _name_dropped(fields: Fields, kept: Array) -> tuple[str, ...]:
    if not len(kept):
        raise fields.error("No hole has both a place and a depth.", "Fill the gaps.")
    rows = np.delete(fields.table.rows, kept)
    if not len(rows):
        return ()
    return (f"Dropped {fields.table.name_rows(rows)} of the holes: no place, or no depth.",)


def _columns_note(fields: Fields) -> str:
    known = {*_VOCABULARY, "x", "y", "distance", "lon", "lat"} - {"z"}
    roles = {role: at for role, at in fields.candidates.items() if role in known}
    parts = (f"{role} is {fields.table.label(at[0])}" for role, at in roles.items())
    return f"Columns of the holes: {'; '.join(parts)}."


def _check(holes: Holes, survey: Survey) -> None:
    unit, north = survey.length_unit, np.zeros(1) if survey.y is None else survey.y
    reach = (_FARTHEST + 0.5) * max(np.ptp(survey.x), np.ptp(north))
    middle = [(values.min() + values.max()) / 2 for values in (survey.x, north)]
    away = np.hypot(holes.x - middle[0], holes.y - middle[1] + holes.offset)
    for at, name in enumerate(holes.names):
        if away[at] > reach > 0:
            raise InputError(
                f"'{name}' lies {significant(away[at], 6)} {unit} from the middle of the survey, "
                f"whose x runs from {survey.x.min():.8g} to {survey.x.max():.8g}. Give the holes "
                "in the survey's coordinates and unit, or leave this one out."
            )
        if holes.depth[at] < 0:
            raise InputError(
                f"'{name}' has a depth of {significant(holes.depth[at], 6)} {unit}, which is above "
                "the ground. A depth is positive down; an elevation is positive up, on the "
                "stations' datum."
            )
        if holes.sigma[at] < 0:
            raise InputError(f"'{name}' has a negative sigma. Give a standard deviation.")
