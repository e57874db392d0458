"""The anomaly of a floor that the user draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError, unknown
from .._types import Array
from ..problem.scales import stations_of
from ..survey.places import interpolated
from ..survey.survey import Survey
from .columns import Columns
from .law_reading import read_law
from .laws import DensityLaw, Tabulated
from .lookup import Lookup
from .map_columns import MapColumns

_COLUMNS = 400  # along the floor, and as many again to trace the ground
_EXAMPLE = "such as --set x=0,200,500 --set depth=0,80,0"


def anomaly_of(
    survey: Survey, given: Mapping[str, Any], contrast: float | None, options: Mapping[str, Any]
) -> Array:
    """The floor is straight between its corners, and level beyond the first and the last."""
    names = ("x", *"y" * survey.is_map, "depth", "density")
    for name in given.keys() - set(names):
        raise unknown("basin parameter", name, names)
    law = read_law(options.get("density_law"), survey)
    tabled = law.contrasts[0] if isinstance(law, Tabulated) else None
    density = given.get("density", tabled if contrast is None else contrast)
    if density is None or np.ndim(density):
        raise InputError("The basin needs one density contrast: give --density-contrast.")

    if survey.is_map:
        return density * _under_a_map(survey, given, law)
    corners, depths = _corners(given)
    x, _, height = stations_of(survey)
    along = np.r_[0, np.cumsum(np.hypot(np.diff(corners), np.diff(depths)))]
    nodes = np.union1d(corners, np.interp(np.linspace(0, along[-1], _COLUMNS), along, corners))
    if np.ptp(height):
        nodes = np.union1d(nodes, np.r_[np.sort(x)[:: 1 + len(x) // _COLUMNS], x.max()])
    nodes = nodes[np.diff(nodes, prepend=-np.inf) > 1e-9 * along[-1]]
    order = np.argsort(x)
    columns = Columns(nodes, np.interp(nodes, x[order], height[order]), law, survey.metres)
    floor, blocks = np.interp(nodes, corners, depths), np.array_split(x, 1 + len(x) // 20)
    return np.concatenate([columns.anomaly(np, block, floor, density) for block in blocks])


def _under_a_map(survey: Survey, given: Mapping[str, Any], law: DensityLaw) -> Array:
    """For 1 kg/m³, of a floor on a grid."""
    try:
        x, y = (np.array(given[name], float).ravel() for name in "xy")
        depth = np.array(given["depth"], float).reshape(len(y), len(x))
        is_sound = min(np.diff(x).min(), np.diff(y).min()) > 0 and np.isfinite(depth).all()
    except (KeyError, TypeError, ValueError):
        is_sound = False
    if not is_sound or depth.min() < 0 or not np.isfinite(np.r_[x, y]).all():
        raise InputError(
            "On a map, give the floor as a grid: x and y, each rising, and a depth of 0 or more at "
            "every node, with a row for each y."
        )
    stations = stations_of(survey)
    ground = interpolated(*stations, *np.reshape(np.meshgrid(x, y), (2, -1))).reshape(depth.shape)
    columns, deepest = MapColumns(x, y, ground, law, survey.metres), depth.max() or 1.0
    lookup = Lookup.of(columns, deepest, deepest, 20, 1e-6)
    functions = lookup.functions(np, depth.ravel())[0].ravel()
    blocks = np.array_split(np.transpose(stations[:2]), 1 + len(survey) // 200)
    return np.concatenate(
        [lookup.kernel(b[:, 0], b[:, 1], 0 * b[:, 0]) @ functions for b in blocks]
    )


def _corners(given: Mapping[str, Any]) -> tuple[Array, Array]:
    try:
        x, depth = np.array([given["x"], given["depth"]], float)
    except (KeyError, TypeError, ValueError):
        x = depth = np.zeros(0)
    if np.size(x) < 2 or np.ndim(x) != 1 or not np.isfinite([x, depth]).all():
        raise InputError(f"Give the floor's corners as x and depth, of one length, {_EXAMPLE}.")
    if (np.diff(x) < 0).any() or x[0] == x[-1] or depth.min() < 0:
        raise InputError(
            f"The floor's x must increase, and its depth below the ground be 0 or more, {_EXAMPLE}."
        )
    # Leaning a vertical fault by a hair gives each corner a place of its own.
    return x + 1e-6 * np.ptp(x) * np.cumsum(np.r_[0, np.diff(x) == 0]), depth
