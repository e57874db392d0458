"""Stations in the air, at sea and below sea level, against slabs and cylinders."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bayesgrav as bg

TWO_PI_G = 2 * np.pi * 6.6743e-6
AXIS = np.arange(-600.0, 601, 10)
RADIUS = np.hypot(*np.meshgrid(AXIS, AXIS))


def pull(heights, ground=None, columns=None, **options):
    """What the reduction takes for the pull of rock and water, at stations near the middle."""
    stations = {"x": np.arange(len(heights)), "y": 0, "height": heights, "free air anomaly": 0.0}
    if ground is not None:
        options["dem"] = xr.DataArray(ground + 0 * RADIUS, {"y": AXIS, "x": AXIS})
    return -bg.reduce(stations | (columns or {}), latitude=45, **options).table["bouguer (mGal)"]


def cylinder(bottom, top):
    """Per kg/m³, on the axis of one 300 m in radius, from these distances above its two ends."""
    return TWO_PI_G * (bottom - top + np.hypot(300, top) - np.hypot(300, bottom))


def test_a_flight_over_a_mesa():
    heights = np.array([300.0, 350, 420])
    expected = 2670 * (TWO_PI_G * 100 + cylinder(heights - 100, heights - 160))
    assert_allclose(pull(heights, np.where(RADIUS <= 300, 160, 100)), expected, atol=0.01)


def test_a_low_level_flight_must_be_declared():
    assert_allclose(pull([160] * 3, 100), TWO_PI_G * 2670 * 160, atol=1e-3)
    assert_allclose(pull([160] * 3, 100, airborne=True), TWO_PI_G * 2670 * 100, atol=0.005)
    assert_allclose(pull([400] * 3, 100, airborne=False), TWO_PI_G * 2670 * 400, atol=1e-3)
    with pytest.raises(bg.InputError, match="need the height of the ground"):
        pull([160] * 3, airborne=True)


@pytest.mark.parametrize("height", [0, 5, 250])
def test_a_ship_or_an_aircraft_over_a_seamount(height):
    expected = 1640 * (cylinder(height + 200, height + 120) - TWO_PI_G * 200)
    assert_allclose(pull([height], np.where(RADIUS <= 300, -120, -200)), expected, atol=0.01)


def test_land_below_sea_level_is_dry_unless_it_is_the_sea_bed():
    assert_allclose(pull([-80], -80), TWO_PI_G * 2670 * -80, atol=1e-3)
    assert_allclose(pull([-80], -80, water_density=1030), TWO_PI_G * 3700 * -80, atol=0.005)
    pit = np.where(abs(RADIUS - 300) < 50, -30, 20)
    assert_allclose(pull([20], pit), pull([120], pit + 100) - TWO_PI_G * 2670 * 100, atol=1e-6)


def test_columns_of_clearance_and_of_water_depth():
    assert_allclose(pull([600, 700], columns={"radar alt": [100, 200]}), TWO_PI_G * 2670 * 500)
    expected = TWO_PI_G * np.array([-1640 * 50, -3700 * 50, 2670 * 10])
    assert_allclose(pull([0, -50, 10], columns={"water depth": [50, 50, None]}), expected)
