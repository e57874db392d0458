"""Small synthetic files, each of a kind that is easily reduced to a wrong number."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesgrav as bg

CASES = Path(__file__).parent / "cases"


def said(result):
    return " ".join(result.notes + result.warnings)


def esri(heights, corner):
    head = f"ncols {heights.shape[1]}\nnrows {len(heights)}\nxllcorner {corner}\n"
    rows = "\n".join(" ".join(map(str, row)) for row in heights)
    return f"{head}yllcorner {corner}\ncellsize 200\n{rows}"


@pytest.mark.parametrize(
    ("name", "options", "stations"),
    [
        ("instrument_km.csv", {"latitude": 47}, 9),
        ("cg6_typed_twice.dat", {"positions": CASES / "typed_positions.csv"}, 11),
        ("clock_12h_silent.csv", {"utc_offset": 2}, 9),
        ("midnight_date_once.csv", {"utc_offset": 0}, 9),
        ("cg5_two_surveys_tide_on.txt", {}, 19),
        ("cg5_two_surveys_tide_off.txt", {}, 19),
        ("cg5_no_column_row.txt", {}, 10),
    ],
)
def test_the_anomaly_is_flat(name, options, stations):
    anomaly = bg.reduce(CASES / name, **options).table["bouguer (mGal)"]
    assert anomaly.count() == stations and np.ptp(anomaly) < 0.005


def test_a_grid_in_web_mercator():
    pytest.importorskip("rasterio")
    table = bg.reduce(CASES / "dem_stations.csv", dem=CASES / "dem_webmercator.tif").table
    expected = [0.426, 1.454, 4.435, 6.892, 4.213, 1.487, 0.596]
    assert_allclose(table["terrain (mGal)"], expected, atol=0.015)


def test_two_heights_for_one_station():
    result = bg.reduce(CASES / "height_two_values.csv", latitude=47)
    assert any("S1 (400 and 420 m)" in warning for warning in result.warnings)
    sigma = result.table["sigma (mGal)"]
    assert (
        sigma[1] == pytest.approx(10 * (0.3086 - 0.1120), rel=0.01) and sigma[[0, 2]].max() < 0.02
    )


def test_a_cg5_with_only_its_decimal_date():
    result = bg.reduce(CASES / "cg5_decimal_date.txt")
    gravity = result.table["gravity (mGal)"]
    # The last row, three days on and 10 mGal lower, is no part of the loop.
    assert_allclose(gravity[1:] - gravity[0], 1, atol=1e-4)
    assert "backwards" not in said(result)


def test_a_cg5_with_names_in_its_notes():
    table = bg.reduce(CASES / "cg5_names_in_notes.txt").table
    assert table["station"].tolist() == ["A", "B"]
    assert table["gravity (mGal)"].diff()[1] == pytest.approx(-0.3, abs=1e-4)


def test_a_cg5_with_line_rows():
    table = bg.reduce(CASES / "cg5_line_rows.txt").table
    assert_allclose(table["gravity (mGal)"], [4000] * 5 + [4000.3] * 4, rtol=0, atol=1e-4)


def test_airborne_stations(write):
    plain = write(esri(np.full((40, 40), 500), -4000), "plain.asc")
    result = bg.reduce(CASES / "airborne.csv", dem=plain, latitude=45)
    assert_allclose(result.table["bouguer (mGal)"], 0, atol=0.003)
    assert "taken as airborne" in said(result)


def test_a_coast(write):
    coast = write(esri(np.tile(np.repeat([-200, 10], 100), (200, 1)), -20000), "coast.asc")
    wet, dry = (
        bg.reduce(CASES / "coast.csv", dem=coast, latitude=45, **options).table["terrain (mGal)"][1]
        for options in ({}, {"water_density": 0})
    )
    assert (wet, dry) == pytest.approx((1.50, 2.30), abs=0.02)


def test_station_gravity_needs_no_date():
    table = bg.reduce(CASES / "date_unused.csv").table
    assert_allclose(table["gravity (mGal)"] - 980590, [0.1, 0.2, 0.3, 0.4], atol=1e-8)
