"""What is known of the ground besides the stations: its height, and where bedrock crops out."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from .._errors import InputError
from .._types import Array
from .fields import Fields
from .formats.sources import is_path, load, naming
from .guessing import numeric_columns
from .places import interpolated, lengths, placed, stated_unit
from .survey import Survey

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_WINDOW = re.compile(rf"{_NUMBER}(?::{_NUMBER})?(?:,{_NUMBER}(?::{_NUMBER})?)?", re.IGNORECASE)
_HEIGHT = {"height": r"(?:.* )?(?:ground|surface|topo\w*|dem|dtm|sea ?(?:bed|floor))(?: .*)?"}


@dataclass(frozen=True, eq=False)
class Ground:
    """Heights, positive up, at ``points`` by row: along a profile and across it, or on a map."""

    points: Array
    height: Array

    def at(self, x: Array, y: Array) -> Array:
        count = min(9, len(self.height))
        near = np.unique(KDTree(self.points).query(np.c_[x, y], count)[1])
        known_x, known_y = self.points[near].T
        return interpolated(known_x, known_y if np.ptp(known_y) else None, self.height[near], x, y)


def read_ground(source: Any, survey: Survey) -> Ground:
    """From an elevation grid, or from any table of places and heights, which covers the survey."""
    with naming(source):
        fields = _fields(source, survey, "the ground", heights=True)
        x, y, across = _placed(fields, survey)
        if "height" not in fields:
            raise fields.error("Cannot tell which column holds the ground's height.", "Head it z.")
        unit = stated_unit(fields, "height") or ("m" if survey.length_unit == "km" else None)
        points, height = (
            np.c_[x, y if across is None else across],
            lengths(fields, survey, "height", unit),
        )
        known = ~np.isnan(points.sum(axis=1) + height)
        if len(distinct := np.unique(points[known], axis=0)) < 2:
            raise InputError("The ground needs a height at two places at least.")
        tree, stations = (
            KDTree(distinct),
            np.c_[survey.x, 0 * survey.x if survey.y is None else survey.y],
        )
        gap = tree.query(distinct[:: 1 + len(distinct) // 5000], 2)[0][:, 1].max()
        if (outside := tree.query(stations)[0] > 2 * gap).any():
            raise InputError(
                f"The ground's heights do not cover {outside.sum()} of the stations, such as that "
                f"at x = {survey.x[outside][0]:.8g}. Give a wider grid, in their coordinates."
            )
        return Ground(points[known], height[known])


def read_bedrock(given: Any, survey: Survey) -> Array:
    """Outcrops as rows of least and greatest x, and of y, which is across a profile.

    ``given`` is a file or a table of places, a range XMIN:XMAX, on a map X1:X2,Y1:Y2, or a list.
    """
    if isinstance(given, int | float):
        given = [[given, given]]
    if not isinstance(given, list | tuple | np.ndarray) or _is_numbers(given):
        given = [given]
    if not len(given):
        raise InputError("--bedrock names no place. Give a file, or XMIN:XMAX.")
    if isinstance(given[0], dict):
        given = [given]
    return np.vstack([_outcrops(item, survey) for item in given])


def _is_numbers(given: Any) -> bool:
    return len(given) > 0 and all(isinstance(item, int | float | np.number) for item in given)


def is_window(text: Any) -> bool:
    """Whether this is a range of places, and not the name of a file."""
    return isinstance(text, str) and bool(_WINDOW.fullmatch(_plain(text)))


def _plain(text: str) -> str:
    return text.replace("−", "-").replace(" ", "")


def _outcrops(given: Any, survey: Survey) -> Array:
    if isinstance(given, list | tuple | np.ndarray) and _is_numbers(given):
        given = ("," if survey.is_map else ":").join(map(str, given))
    if not is_window(given):
        if is_path(given) and ":" in str(given)[2:]:
            raise InputError(f"--bedrock {given} is neither a file nor a range such as 0:250.")
        with naming(given):
            x, y, across = _placed(_fields(given, survey, "the outcrops"), survey)
            rows = np.c_[x, x, *[y if across is None else across] * 2]
            for row in np.flatnonzero(np.isnan(rows).any(axis=1)):
                raise InputError(f"Outcrop {row + 1} has no place. Give it one, or remove its row.")
            return rows
    ranges = [sorted(map(float, axis.split(":"))) for axis in _plain(given).split(",")]
    if len(ranges) != 1 + survey.is_map:
        form = "a file of places, X,Y or X1:X2,Y1:Y2" if survey.is_map else "a file, or XMIN:XMAX"
        raise InputError(f"On a {'map' if survey.is_map else 'profile'}, --bedrock takes {form}.")
    return np.array([[axis[end] for axis in (*ranges, [0.0])[:2] for end in (0, -1)]])


def _fields(source: Any, survey: Survey, subject: str, heights: bool = False) -> Fields:
    """Columns that have no headings are in the order x, y, height."""
    table = load(source, None, lambda table: len(table.rows), subject)
    fields, numeric = Fields.of(table, _HEIGHT), numeric_columns(table)
    roles, axes = fields.candidates, ("x", "y", "lon", "lat", "distance")
    if not any(table.names):
        roles |= {
            role: [at] for role, at in zip("xy", numeric[: len(numeric) - heights], strict=False)
        }
    others = [at for at in numeric if not any(at in roles.get(role, []) for role in axes)]
    if "height" not in roles and len(others) == 1:
        roles["height"] = others
    is_map = all(axis in roles and np.nanstd(fields.numbers(axis)) for axis in "xy")
    if is_map and not (survey.is_map or survey.frame.line):
        raise InputError(f"The profile has no place on a map. Give {subject} along it, by x alone.")
    return fields


def _placed(fields: Fields, survey: Survey) -> tuple[Array, Array, Array | None]:
    if found := placed(fields, survey):
        return found
    wanted = "x and y" + ", or lon and lat" * bool(survey.frame.projection)
    raise fields.error(
        "Cannot tell which columns hold the places.",
        f"Head them {wanted if survey.is_map else 'x'}, in the survey's coordinates.",
    )
