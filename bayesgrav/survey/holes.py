"""Drill holes, placed in a survey's frame."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._errors import InputError
from .._numbers import significant
from .._types import Array
from . import places
from .columns import ColumnsOption
from .formats.sources import load, naming
from .formats.table import shorten
from .hole_columns import CONTACTS, HoleFields, find_hole_columns, holds_holes
from .hole_paths import Paths, read_paths
from .survey import Survey

_DEEPEST_KM = 15.0  # no hole is deeper
_FARTHEST = 3.0  # in lengths of the survey: a hole farther out is in other coordinates
_GROUND_ERROR = 5.0  # m, by which a collar may differ from the ground between the stations


@dataclass(frozen=True, eq=False, kw_only=True)
class Holes:
    """What drill holes met, and where, with all lengths in the survey's unit.

    ``x`` is along the profile, or the easting on a map; ``y`` is the northing on a map, else zero.
    ``offset`` is the distance from the profile's line. ``ground`` is the height of the ground, as
    the survey's stations measure it, and ``depth`` is vertically below that, with error ``sigma``
    (NaN where not given). All those are of the point that was met: an inclined hole starts at
    ``collar_x`` and ``collar_y``, at the height ``collar_height``.
    ``met`` is "top", "bottom", "inside", "nothing", or "" where not stated.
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
    collar_x: Array = field(default_factory=lambda: np.zeros(0))
    collar_y: Array = field(default_factory=lambda: np.zeros(0))
    collar_height: Array = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        if not len(self.collar_x):  # vertical holes
            vars(self).update(collar_x=self.x, collar_y=self.y, collar_height=self.ground)

    def __len__(self) -> int:
        return len(self.x)

    @property
    def inclined(self) -> Array:
        """Whether each entry lies to the side of its collar: on a profile, along the line."""
        return (self.x != self.collar_x) | (self.y != self.collar_y)


def read_holes(source: Any, survey: Survey, *, columns: ColumnsOption = None) -> Holes:
    """Read drill holes, and place them under a survey.

    Parameters
    ----------
    source : path, DataFrame, mapping of columns or list of mappings
        Each hole has ``x`` (or the coordinates of the survey's file), and a ``depth`` along the
        hole or an ``elevation`` (positive up). Optional are ``sigma``, ``met``, ``collar``,
        ``offset``, ``length`` and ``name``, and ``dip`` (degrees from the horizontal, of either
        sign) with ``azimuth`` (degrees clockwise from north). A ``top`` and a ``bottom`` may take
        the place of the depth; they are elevations if their headings say so, as ``top (masl)``
        does. Lengths are in the survey's unit unless a heading states another.
    survey : Survey
        The stations, whose coordinates, heights and length unit the holes take.
    columns : str or mapping, optional
        The column of each role, by header name or 1-based position, as ``"depth=To,dip=4"``.

    Returns
    -------
    Holes
        An entry for each contact, and for the end of each dry hole.

    Examples
    --------
    >>> survey = Survey(x=[0, 100], g=[0.0, 1.0], height=[200, 220])
    >>> read_holes([{"x": 50, "elevation": 180}], survey).depth
    array([30.])
    """
    if isinstance(source, Holes):
        return source
    with naming(source):
        fields = find_hole_columns(load(source, None, holds_holes, "the holes"), columns)
        lengths, paths = _Lengths(fields, survey), read_paths(fields, survey)
        x, y, across = _places(lengths)
        ground = _ground_at(survey, x, y)
        collar = _collar(lengths, paths, ground)
        if survey.height is not None:
            collar = np.where(np.isnan(collar), ground, collar)
        row, down, met = _contacts(lengths, paths, collar)
        placed = ~np.isnan(x + y)[row]
        dropped = _name_dropped(fields, row[placed])
        row, down, met = row[placed], down[placed], met[placed]
        start = (ground if survey.height is None else collar)[row]
        met_x, sideways = x[row] + paths.dx[row] * down, paths.dy[row] * down
        met_y = y[row] + sideways * survey.is_map
        rise = _ground_at(survey, met_x, met_y) - _ground_at(survey, x[row], y[row])
        rise[(paths.sin_dip == 1)[row]] = 0.0
        names = fields.names("name")
        holes = Holes(
            x=met_x,
            y=met_y,
            offset=_offsets(lengths, across, row, sideways),
            ground=start + rise,
            depth=down + rise,
            sigma=lengths.vertical("sigma")[row],
            met=tuple(met.tolist()),
            names=tuple(shorten(names[at], 60) or f"hole {at + 1}" for at in row),
            notes=(*fields.table.notes, fields.note(), *paths.notes),
            dropped=dropped,
            collar_x=x[row],
            collar_y=y[row],
            collar_height=start,
        )
        _check(holes, survey)
        return holes


@dataclass
class _Lengths:
    """Reads columns of lengths into the survey's unit."""

    fields: HoleFields
    survey: Survey

    def horizontal(self, role: str) -> Array:
        return places.horizontal(self.fields, self.survey, role)

    def vertical(self, role: str) -> Array:
        """Without a unit of its own, a column takes that of the depths, else of the positions."""
        if role not in self.fields:
            return self.fields.numbers(role)
        unit = places.stated_unit(
            self.fields, role, "depth", "top", "bottom", "elevation", "collar"
        )
        if unit is None:
            unit = places.stated_unit(self.fields, "x", "y", "distance") or self.survey.length_unit
            if unit == "km" and (abs(self.fields.numbers(role)) > _DEEPEST_KM).any():
                raise InputError(
                    f"The values in {self.fields.label(role)} state no unit, and are too large to "
                    f"be in km like the positions. Put the unit in the header, as in '{role} (m)'."
                )
        return places.lengths(self.fields, self.survey, role, unit)

    def height(self, role: str) -> Array:
        """A column of elevations, positive up."""
        return self.vertical(role) * (-1 if self.fields.reference(role) == "below sea level" else 1)

    def below(self, role: str, paths: Paths, collar: Array) -> Array:
        """How far a column's points lie vertically below the collar."""
        fields = self.fields
        if not fields.holds_elevations(role):
            is_vertical = fields.reference(role) == "vertical depth"
            return self.vertical(role) * (1.0 if is_vertical else paths.sin_dip)
        if role in fields and self.survey.height is None and np.isnan(collar).all():
            raise InputError(
                f"The holes give elevations in {fields.label(role)}, but the survey has no "
                "heights to measure them from. Give 'depth' below the ground, or add 'collar'."
            )
        return collar - self.height(role)


def _places(lengths: _Lengths) -> tuple[Array, Array, Array | None]:
    """The collars' x and y, and how far they lie to the right of a profile, if that is known."""
    fields, survey = lengths.fields, lengths.survey
    if found := places.placed(fields, survey):
        return found
    if survey.is_map:
        wanted = "x and y" + ", or lon and lat" * bool(survey.frame.projection)
        raise fields.error("The survey is a map.", f"Give each hole {wanted}.")
    problem = "Cannot tell which column places the holes on the survey's profile."
    mend = "Head it 'x' or name it with --hole-columns, and measure it as the survey's x is."
    raise fields.error(problem, mend)


def _offsets(lengths: _Lengths, across: Array | None, row: Array, sideways: Array) -> Array:
    """Distances from a profile's line. A column of offsets does not tell on which side they are."""
    if lengths.survey.is_map:
        return np.zeros(len(row))
    if across is not None:
        return abs(across[row] + sideways)
    stated = lengths.horizontal("offset")[row] if "offset" in lengths.fields else 0.0
    return np.hypot(np.nan_to_num(stated), sideways)


def _ground_at(survey: Survey, x: Array, y: Array) -> Array:
    """The stations' heights, interpolated. Beyond the stations, that of the nearest."""
    if not (placed := ~np.isnan(x + y)).all():
        ground = np.full(len(x), np.nan)
        ground[placed] = _ground_at(survey, x[placed], y[placed])
        return ground
    if survey.height is None or not len(x):
        return np.zeros(len(x))
    return places.interpolated(survey.x, survey.y, survey.height, x, y)


def _collar(lengths: _Lengths, paths: Paths, ground: Array) -> Array:
    """The file's own height of the ground, NaN where it gives none.

    Beside a depth, an elevation may be the collar's or the contact's. The survey's ground decides.
    """
    fields = lengths.fields
    given = [role for role in CONTACTS if role in fields]
    if "collar" in fields or "elevation" not in fields or not given:
        return lengths.height("collar")
    elevation, unknown = lengths.height("elevation"), np.full(len(ground), np.nan)
    if not any(map(fields.holds_elevations, given)):
        if lengths.survey.height is None:
            return unknown
        above = elevation + lengths.below(given[0], paths, ground)
        if np.nansum(abs(elevation - ground) - abs(above - ground)) > 0:
            return above
    if not fields.may_be_the_collar():
        return unknown
    fields.candidates["collar"] = fields.candidates.pop("elevation")
    return elevation


def _contacts(lengths: _Lengths, paths: Paths, collar: Array) -> tuple[Array, Array, Array]:
    """For each thing met: its row in the table, its depth below the collar, and what it was."""
    fields = lengths.fields
    met, depth = fields.met(), lengths.below("depth", paths, collar)
    if (ended := np.isnan(depth) & np.isin(met, ("inside", "nothing"))).any():
        depth = np.where(ended, lengths.below("length", paths, collar), depth)
    usable = not (np.isnan(collar).all() and fields.candidates.keys() & {*CONTACTS})
    if usable and "elevation" in fields:
        _refuse_two_contacts(lengths, paths, collar)
        depth = np.where(np.isnan(depth), lengths.below("elevation", paths, collar), depth)
    top, bottom = (lengths.below(role, paths, collar) for role in ("top", "bottom"))
    if (upturned := bottom < top).any():
        rows = fields.table.name_rows(fields.table.rows[upturned])
        raise InputError(
            f"The bottom lies above the top in {rows}, by {fields.label('top')} and "
            f"{fields.label('bottom')}. Depths are positive down. Elevations are positive up, and "
            "their headings must say so, as 'top (masl)' does."
        )
    depths = np.column_stack([top, bottom, depth])
    kinds = np.column_stack([np.full(len(met), "top"), np.full(len(met), "bottom"), met])
    given = ~np.isnan(depths)
    given[:, 2] &= ~given[:, :2].any(axis=1) | (met == "inside")
    return np.nonzero(given)[0], depths[given], kinds[given]


def _refuse_two_contacts(lengths: _Lengths, paths: Paths, collar: Array) -> None:
    """Beside the elevation of a contact, a bare ``depth`` may be that of the whole hole."""
    fields = lengths.fields
    if "depth" not in fields or "depth" in fields.given or fields.may_be_the_collar():
        return
    is_own = "collar" in fields or lengths.survey.height is None
    ground = collar if is_own else _ground_at(lengths.survey, *_places(lengths)[:2])
    first, second = (lengths.below(role, paths, ground) for role in ("depth", "elevation"))
    apart = abs(first - second) > 0.1 * abs(first) + _GROUND_ERROR / lengths.survey.metres
    if 2 * apart.sum() > (~np.isnan(first + second)).sum():
        raise fields.error(
            f"The depths in {fields.label('depth')} do not lead to the elevations in "
            f"{fields.label('elevation')}.",
            f"Say which gives the contact: --hole-columns depth={fields.at('depth') + 1}, "
            f"or --hole-columns elevation={fields.at('elevation') + 1}",
        )


def _name_dropped(fields: HoleFields, kept: Array) -> tuple[str, ...]:
    if not len(kept):
        raise fields.error("No hole has both a place and a depth.", "Fill the gaps.")
    rows = np.delete(fields.table.rows, kept)
    if not len(rows):
        return ()
    return (f"Dropped {fields.table.name_rows(rows)} of the holes: no place, or no depth.",)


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
