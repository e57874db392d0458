"""The gravity of fill under a map, against Harmonica's prisms and the profile's closed form."""

from itertools import pairwise, product

import harmonica
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import bayesgrav as bg
from bayesgrav.basin.laws import DensityLaw, Exponential
from bayesgrav.basin.lookup import Lookup
from bayesgrav.basin.map_columns import MapColumns

NODES = np.linspace(-3000, 3000, 31)
X, Y = np.random.default_rng(0).uniform(-2500, 2500, (2, 25))


def bowl(x, y):
    return 500 * np.maximum(1 - (x / 2000) ** 2 - ((y - 0.3 * x) / 1400) ** 2, 0) ** 2


def hills(x, y):
    return 800 + 120 * np.sin(x / 1300) + 0.04 * y


MIDDLES = np.reshape(np.meshgrid(*[np.arange(-2475.0, 2500, 50)] * 2), (2, -1))
LAWS = pytest.mark.parametrize(
    "law", [DensityLaw(), Exponential(400, 0.2)], ids=lambda law: law.name
)


def of_prisms(x, y, floor, share, ground, law, clearance):
    """For 1 kg/m³ times a ``share``: narrow prisms in layers, from the ground down to a floor."""
    x, y, share, floor = (values[floor > 0] for values in (x, y, share, floor))
    levels = np.linspace(0, 1, 2 if law == DensityLaw() else 11)[:, None] * floor
    boxes = [
        np.c_[x - 25, x + 25, y - 25, y + 25, ground(x, y) - lower, ground(x, y) - upper]
        for upper, lower in pairwise(levels)
    ]
    density = (share * law.share((levels[1:] + levels[:-1]) / 2)).ravel()
    at = (X, Y, ground(X, Y) + clearance)
    return harmonica.prism_gravity(at, np.vstack(boxes), density, "g_z", parallel=False)


def ours(ground, law, clearance):
    """With the lookup of an inversion."""
    columns = MapColumns(NODES, NODES, ground(*np.meshgrid(NODES, NODES)), law)
    lookup = Lookup.of(columns, 500, 10_000, 14, 1e-3)
    return (
        lookup.kernel(X, Y, clearance + 0 * X)
        @ lookup.functions(np, bowl(*columns.places))[0].ravel()
    )


@LAWS
@pytest.mark.parametrize("clearance", [1.0, 300.0])
def test_the_columns_have_the_anomaly_of_harmonicas_prisms(law, clearance):
    """Each prism holds a share of the column of each of the four nodes around it."""
    expected = 0.0
    for corner in product((0, 200), repeat=2):
        node = MIDDLES // 200 * 200 + np.array(corner)[:, None]
        share = np.prod(1 - abs(MIDDLES - node) / 200, axis=0)
        expected += of_prisms(*MIDDLES, bowl(*node), share, lambda x, y: 0 * x, law, clearance)
    found = ours(lambda x, y: 0 * x, law, clearance)
    np.testing.assert_allclose(found, expected, atol=0.002 * expected.max())


@LAWS
@pytest.mark.parametrize("clearance", [3.0, 300.0])
def test_on_hills_they_stand_for_a_floor_that_is_bilinear_between_the_nodes(law, clearance):
    """They share its mass, but spread that over depth where the floor steps 80 m between nodes."""
    floor = RegularGridInterpolator((NODES, NODES), bowl(*np.meshgrid(NODES, NODES)))(
        MIDDLES[::-1].T
    )
    expected = of_prisms(*MIDDLES, floor, 1 + 0 * floor, hills, law, clearance)
    np.testing.assert_allclose(ours(hills, law, clearance), expected, atol=0.015 * expected.max())


def test_a_long_straight_valley_has_the_profiles_anomaly_in_any_unit():
    x, depth = np.linspace(0, 2, 21), 0.3 * np.sin(np.linspace(0, 0.8 * np.pi, 21))
    how = {"density_contrast": -400, "density_law": "parabolic:0.9", "length_unit": "km"}
    stations = np.linspace(-0.5, 2.5, 14)
    profile = bg.forward("basin", {"x": x, "depth": depth}, stations, **how).g
    floor = {"x": x, "y": [-1, 0, 1, 2], "depth": np.tile(depth, (4, 1))}
    on_a_map = bg.forward("basin", floor, stations, np.linspace(0, 1, 14), **how).g
    np.testing.assert_allclose(on_a_map, profile, atol=0.005 * np.ptp(profile))
