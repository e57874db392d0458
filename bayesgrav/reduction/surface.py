"""What lies under each station: the ground, air above the ground, or the sea.

Stations a steady distance above the grid, up to 110 m, have another datum, and the grid is moved to
them. Higher than that, or over 20 m up by varying amounts, they are airborne, unless they were read
in loops. The grid is sea where it is below zero out to its edge, or under floating stations; the
shore runs along the edges of the cells. An enclosed hollow, or one that stations stand in, is dry.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from .._errors import InputError
from .._types import Array
from .corrections import slab
from .log import Log
from .stations import Stations

if TYPE_CHECKING:
    from .elevation import Ground

SEA_WATER = 1030.0  # kg/m³

_OTHER_DATUM = 2.0  # m
_LARGEST_GEOID = 110.0  # m: no two datums differ by more
_LOWEST_FLIGHT = 20.0  # m


@dataclass(frozen=True, eq=False, kw_only=True)
class Surface:
    """An elevation grid on the stations' datum, in metres."""

    rock: Array  # the top of the rock at each node
    top: Array  # of the water, or else of the rock
    sea: Array  # the nodes under water
    water_density: float  # kg/m³
    under: Array  # the top of the rock at each station
    water: Array  # the depth of water there
    on_ground: Array


def at_stations(ground: "Ground", values: Array, order: int = 1) -> Array:
    """A grid's values at each station: bilinear, or with ``order`` 0 the nearest node's."""
    placed = ~np.isnan(ground.column + ground.row)
    found = np.full(len(placed), np.nan)
    where = [ground.row[placed], ground.column[placed]]
    found[placed] = ndimage.map_coordinates(values, where, float, order=order, mode="nearest")
    return found


def slab_under(
    height: Array, rock: Array, water: Array, density: float, water_density: float
) -> Array:
    """The pull in mGal of rock up to ``rock``, and of ``water`` on it, below or above the meter."""
    overhead = np.clip(rock + water - height, 0, water) * (height < rock + water / 2)
    return slab(rock, density) + slab(water - 2 * overhead, water_density)


def slab_without_grid(
    stations: Stations,
    height: Array,
    density: float,
    water_density: float | None,
    airborne: bool | None,
    log: Log,
) -> Array:
    """The slab, from any columns that give the clearance and the depth of water."""
    clearance, water = np.nan_to_num(stations.clearance), abs(np.nan_to_num(stations.water))
    if airborne and np.isnan(stations.clearance).all():
        raise InputError(
            "Airborne stations need the height of the ground. Give --dem, or a column headed "
            "'clearance'."
        )
    if airborne is False:
        clearance = np.zeros(len(height))
    elif clearance.any():
        clearance = stations.clearance if airborne else clearance
        log.note("The slab ends at the ground: each station's height less its clearance.")
    water_density = SEA_WATER if water_density is None else water_density
    if water.any():
        log.note(f"The slab holds the given depth of water, at {water_density:g} kg/m³.")
    on_the_bed = (water > _OTHER_DATUM) & (abs(height + water) < _OTHER_DATUM / 2)
    rock = height - clearance - np.where(on_the_bed, 0, water)
    return slab_under(height, rock, water, density, water_density)


def find_surface(
    ground: "Ground",
    stations: Stations,
    height: Array,
    water_density: float | None,
    airborne: bool | None,
    log: Log,
) -> Surface:
    """``airborne`` and ``water_density`` are None unless the user or the meter settles them."""
    under = at_stations(ground, ground.heights)
    above = height - under
    placed = ~np.isnan(above)
    # A grid that the stations rise and fall with is the ground that they stand on, even below zero.
    follows = placed.sum() > 2 and 4 * _spread(above[placed]) < _spread(under[placed])
    ashore = placed & ((under >= 0) | follows)
    if airborne is None:
        airborne = _is_airborne(above[ashore], follows, stations, log)
    shift = 0.0 if airborne else _datum_shift(above[ashore], log)
    above -= shift
    stands = abs(above) <= np.fmax(_OTHER_DATUM, 0.2 * abs(under))
    sea = _sea(ground, stands & (under < 0) & (height - shift < -1), water_density, log)
    offshore = at_stations(ground, sea, order=0) > 0
    if sea.any():  # heights are not interpolated across the shore
        with np.errstate(invalid="ignore"):
            bed, land = (
                at_stations(ground, ground.heights * side) / at_stations(ground, side * 1.0)
                for side in (sea, ~sea)
            )
        under = np.where(offshore, bed, land)
        above = height - shift - under
    on_ground = ~((airborne | offshore) & (above > _OTHER_DATUM))
    if (off := on_ground & (abs(above) > np.fmax(10, ground.cell_length / 2))).any():
        log.warn(
            f"The elevation grid misses the height of {stations.named(off)} by up to "
            f"{abs(above[off]).max():.0f} m. Check their places and the grid's unit"
            + (", or give --airborne." if above[off].min() > 0 else ".")
        )
    return Surface(
        rock=ground.heights + shift,
        top=np.where(sea, 0.0, ground.heights) + shift,
        sea=sea,
        water_density=SEA_WATER if water_density is None else water_density,
        under=np.where(on_ground, height, under + shift),
        water=np.where(offshore, np.where(on_ground, np.fmax(shift - height, 0), -under), 0.0),
        on_ground=on_ground,
    )


def _spread(values: Array) -> float:
    return float(np.median(abs(values - np.median(values))))


def _is_airborne(above: Array, follows: bool, stations: Stations, log: Log) -> bool:
    """Whether the stations are clear of the land in a way that no datum explains."""
    if np.nan_to_num(stations.clearance).any():
        return True
    if not len(above) or np.quantile(above, 0.1) < _LOWEST_FLIGHT:
        return False
    middle = np.median(above)
    if middle <= _LARGEST_GEOID and (follows or _spread(above) < 0.15 * middle):
        return False
    log.warn(
        f"The stations lie {above.min():.0f} to {above.max():.0f} m above the elevation grid, and "
        "were taken as airborne. If they are on the ground, check the unit and the datum of both, "
        "or give --on-ground."
    )
    return True


def _datum_shift(above: Array, log: Log) -> float:
    """The metres by which the grid must rise to meet the stations on land."""
    if not len(above):
        return 0.0
    shift, error = float(np.median(above)), 1.86 * _spread(above) / np.sqrt(len(above))
    if abs(shift) <= max(_OTHER_DATUM, 3 * error):
        return 0.0
    log.warn(
        f"The stations lie {abs(shift):.1f} m {'above' if shift > 0 else 'below'} the "
        "elevation grid, as if on another datum. The grid was moved to meet them."
        + (" If they were flown, give --airborne." if shift > _LOWEST_FLIGHT else "")
    )
    return shift


def _sea(ground: "Ground", is_low: Array, water_density: float | None, log: Log) -> Array:
    """The nodes under water. ``is_low`` marks the stations that stand on ground below zero.

    Unless told, a hollow is dry if the grid encloses it, or if most of its stations stand in it.
    """
    below = ground.heights < 0
    if water_density is not None or not below.any():
        if water_density and below.any():
            log.note(f"Below zero the grid was taken as under water of {water_density:g} kg/m³.")
        return below & bool(water_density)
    hollows, count = ndimage.label(below, np.ones((3, 3)))
    hollow = np.nan_to_num(at_stations(ground, hollows, order=0)).astype(int)
    standing, others = (np.bincount(hollow[s], minlength=count + 1) for s in (is_low, ~is_low))
    rim = np.concatenate([hollows[0], hollows[-1], hollows[:, 0], hollows[:, -1]])
    is_open = np.isin(np.arange(count + 1), rim)
    sea = below & np.where(standing + others > 0, others > standing, is_open)[hollows]
    if sea.any():
        log.warn(
            f"The elevation grid falls to {ground.heights[sea].min():.0f} m, and was taken as sea "
            f"below zero, with water of {SEA_WATER:g} kg/m³. Give --water-density to confirm that, "
            "or --water-density 0 if it is dry land."
        )
    if (below & ~sea).any():
        log.note(
            f"{(below & ~sea).sum()} nodes below zero were taken as dry land. If they are under "
            "water, give --water-density."
        )
    return sea
