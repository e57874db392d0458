"""A Survey from a file or from an object in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._numbers import significant
from .columns import ColumnsOption, choose_columns, holds_gravity
from .exclusion import kept_rows, only_rows, without_stations
from .formats.sources import is_path, load, naming, prefixed
from .formats.table import Table
from .geometry import Line, lie_along_a_line, parse_crop, parse_profile
from .joining import holds_places, join
from .lines import Labels, line_labels, line_names, resolve, select
from .stations import Stations, read_stations
from .survey import Survey
from .units import as_gravity_unit, as_length_unit


@dataclass(frozen=True, kw_only=True)
class _Options:
    """The arguments of ``read_survey``."""

    columns: ColumnsOption = None
    length_unit: str | None = None
    gravity_unit: str | None = None
    line: str | float | None = None
    sheet: str | int | None = None
    crop: Any = None
    profile: Any = None
    positions: Any = None
    exclude: Any = None


def read_survey(
    source: Any,
    *,
    columns: ColumnsOption = None,
    length_unit: str | None = None,
    gravity_unit: str | None = None,
    line: str | float | None = None,
    sheet: str | int | None = None,
    crop: Any = None,
    profile: Any = None,
    positions: Any = None,
    exclude: Any = None,
) -> Survey:
    """Read a file, DataFrame, Dataset, DataArray, mapping or 2-D array. ``notes`` tell how.

    Parameters
    ----------
    source : path, table or Survey
        The stations, one to a row, or a grid.
    columns : str or mapping, optional
        Header names or 1-based positions, as ``{"x": "east", "g": 4}`` or ``"x=east,g=4"``.
    length_unit : {"m", "km", "ft"}, optional
        The unit of the source's positions. It overrides the header.
    gravity_unit : {"mGal", "uGal", "um/s2", "m/s2"}, optional
        The unit of the source's gravity. It overrides the header.
    line : str or number, optional
        The survey line to take, a comma list of them, or ``"all"``.
    sheet : str or int, optional
        A worksheet, or the number of a table in a text file.
    crop : str or numbers, optional
        The window to keep, ``"XMIN:XMAX[,YMIN:YMAX]"``, in the survey's length unit.
    profile : str or numbers, optional
        The swath to cut from a map, ``"X1,Y1:X2,Y2[:WIDTH]"``, in the survey's length unit.
    positions : path or table, optional
        A second source, with the places of the stations.
    exclude : str, int or a list of them, optional
        Stations to leave out, by name or by row, as ``"S12,S14"`` or ``[7, "20:25"]``. Rows count
        as in the file, header included, and from 1 in a table in memory.

    Returns
    -------
    Survey
        With gravity in mGal, and heights positive up.

    Examples
    --------
    >>> read_survey({"x (km)": [0, 1, 2], "g (µGal)": [100, 400, 200]})
    <Survey 'survey': profile of 3 stations, x 0 to 2 km, g 0.1 to 0.4 mGal>
    """
    options = _Options(
        columns=columns,
        length_unit=length_unit,
        gravity_unit=gravity_unit,
        line=line,
        sheet=sheet,
        positions=positions,
        exclude=exclude,
    )
    if isinstance(source, Survey):
        _refuse_reading_options(source, options)
        return _arrange(without_stations(source, exclude), crop, profile, straighten=False)
    table = _load(source, options)
    with naming(source), _pointing_to_reduce(table):
        stations, labels = _read(table, options)
        survey = stations.survey(_name(source), *select(stations, labels, line))
        return _arrange(survey, crop, profile)


def read_lines(
    source: Any,
    *,
    columns: ColumnsOption = None,
    length_unit: str | None = None,
    gravity_unit: str | None = None,
    line: str | float | None = None,
    sheet: str | int | None = None,
    crop: Any = None,
    profile: Any = None,
    positions: Any = None,
    exclude: Any = None,
) -> dict[str, Survey]:
    """Each line of a source by its label, or the whole under its own name if it has no lines.

    Parameters
    ----------
    source, columns, length_unit, gravity_unit, sheet, crop, profile, positions, exclude
        As in ``read_survey``, and in its units.
    line : str or number, optional
        The lines to read, as a comma list. By default, all.

    Returns
    -------
    dict of str to Survey

    Examples
    --------
    >>> list(read_lines({"line": ["A"] * 3 + ["B"] * 3, "x": [0, 1, 2] * 2, "g": [1, 4, 2] * 2}))
    ['A', 'B']
    """
    options = _Options(
        columns=columns,
        length_unit=length_unit,
        gravity_unit=gravity_unit,
        line=line,
        sheet=sheet,
        crop=crop,
        profile=profile,
        positions=positions,
        exclude=exclude,
    )
    surveys = {}
    for label, survey in _lines(source, options):
        if isinstance(survey, InputError):
            raise survey
        surveys[label] = survey
    return surveys


def each_line(source: Any, **options: Any) -> Iterator[tuple[str, Survey | InputError]]:
    """Like ``read_lines``, by the surveys' names, with the error in place of what is unreadable."""
    try:
        for label, survey in _lines(source, _Options(**options)):
            yield getattr(survey, "name", f"{_name(source)}-{label}"), survey
    except InputError as error:
        yield _name(source), error


def _lines(source: Any, options: _Options) -> Iterator[tuple[str, Survey | InputError]]:
    line, crop, profile = options.line, options.crop, options.profile
    if isinstance(source, Survey):
        _refuse_reading_options(source, options)
        kept = without_stations(source, options.exclude)
        yield source.name, _arrange(kept, crop, profile, straighten=False)
        return
    name, table = _name(source), _load(source, options)
    with naming(source), _pointing_to_reduce(table):
        stations, labels = _read(table, options)
        if labels is None:
            whole = stations.survey(name, *select(stations, None, line))
            yield name, _arrange(whole, crop, profile)
            return
        chosen = resolve(line_names(labels), "all" if line is None else line)
    for label in chosen:
        try:
            with naming(source), prefixed(f"line {label}"):
                survey = stations.survey(f"{name}-{label}", labels == label, [f"Line {label}."])
                survey = _arrange(survey, crop, profile)
        except InputError as error:
            yield label, error
        else:
            yield label, survey


def _load(source: Any, options: _Options) -> Table:
    with naming(source):
        table = load(source, options.sheet, holds_gravity, "gravity")
    if options.positions is None:
        return table
    with naming(options.positions):
        return join(load(options.positions, None, holds_places, "positions"), table)


def _read(table: Table, options: _Options) -> tuple[Stations, Labels | None]:
    length_unit = None if options.length_unit is None else as_length_unit(options.length_unit)
    gravity_unit = None if options.gravity_unit is None else as_gravity_unit(options.gravity_unit)
    chosen = choose_columns(table, options.columns)
    keep, notes = kept_rows(table, options.exclude)
    stations = read_stations(only_rows(table, keep), chosen, length_unit, gravity_unit)
    stations.notes += notes
    labels = line_labels(table, chosen.get("line"))
    return stations, None if labels is None else labels[keep]


@contextmanager
def _pointing_to_reduce(table: Table) -> Iterator[None]:
    """Begin any complaint about a meter's readings with what they need first."""
    try:
        yield
    except InputError as error:
        roles = {table.role(at) for at in range(len(table.names))}
        if table.meter or ("reading" in roles and "g" not in roles):
            error.args = (
                f"These are the readings of a {table.meter or 'gravimeter'}: run "
                f"`bayesgrav reduce` on them first. {error}",
            )
        raise


def _arrange(survey: Survey, crop: Any, profile: Any, *, straighten: bool = True) -> Survey:
    """Crop in x and y on the map, make the profile, and then crop in x alone."""
    window = [] if crop is None else list(parse_crop(crop))
    if len(window) == 2:
        survey = survey.crop(*window)
    if profile is not None:
        survey = survey.cut(*parse_profile(profile))
    elif straighten:
        survey = _straighten(survey)
    return survey.crop(window[0]) if len(window) == 1 else survey


def _straighten(survey: Survey) -> Survey:
    """Turn a map whose stations lie along a line into a profile."""
    x, y = survey.x, survey.y
    if y is not None and survey.meter and not (np.ptp(x) or np.ptp(y)):
        raise InputError("All were taken at one place, or the meter was not told of the others.")
    if y is None or not lie_along_a_line(x, y):
        return survey
    if not np.ptp(y):
        note = "All stations have the same y, so this is a profile along x."
        line = Line(np.array([0.0, y[0]]), np.array([1.0, 0.0]), float(np.ptp(x)))
    elif not np.ptp(x):
        line = Line(np.array([x[0], 0.0]), np.array([0.0, 1.0]), float(np.ptp(y)))
        x, note = y, "All stations have the same x, so this is a profile, with their y as its x."
    else:
        line = Line.through(x, y)
        x, across = line.coordinates(x, y)
        x = x - x.min()
        note = (
            f"The stations lie within {significant(abs(across).max(), 2)} {survey.length_unit} of "
            f"a straight line, so this is a profile: x is the distance {line}."
        )
    return replace(survey, x=x, y=None, frame=survey.frame.along(line), notes=(*survey.notes, note))


def _refuse_reading_options(survey: Survey, options: _Options) -> None:
    length_unit, gravity_unit = options.length_unit, options.gravity_unit
    others = (options.columns, options.line, options.sheet, options.positions)
    same_length = length_unit is None or as_length_unit(length_unit) == survey.length_unit
    same_gravity = gravity_unit is None or as_gravity_unit(gravity_unit) == "mGal"
    if not (same_length and same_gravity) or any(v is not None for v in others):
        raise InputError(
            "A Survey is read already, so only exclude, crop and profile apply to it. "
            "Give columns, units, line, sheet and positions when reading the file."
        )


def _name(source: Any) -> str:
    return Path(source).stem if is_path(source) else "survey"
