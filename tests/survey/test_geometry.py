import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyproj import Geod

from bayesgrav import InputError, Survey
from bayesgrav.survey.reading import read_lines, read_survey


@pytest.fixture
def grid():
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(11) * 10.0, np.arange(11) * 10.0))
    return Survey(x=x, y=y, g=x + 1000 * y, height=y, sigma=1 + x)


@pytest.mark.parametrize("azimuth", [0, 30, 45, 90, 120, 135, 170, 250])
def test_stations_along_a_line_become_a_profile_in_any_order(azimuth):
    rng = np.random.default_rng(azimuth)
    distance = np.r_[0, 1000, rng.uniform(0, 1000, 30)]
    place = (1j * distance + rng.normal(0, 0.5, 32)) * np.exp(-1j * np.radians(azimuth))
    table = {"easting": 500_000 + place.real, "northing": 7_500_000 + place.imag, "g": distance}
    survey = read_survey(table)
    assert not survey.is_map
    assert_allclose(survey.x, distance if azimuth <= 135 else 1000 - distance, atol=0.01)
    assert "azimuth" in survey.notes[-1]
    order = rng.permutation(32)
    assert_allclose(read_survey({k: v[order] for k, v in table.items()}).x, survey.x[order])
    assert read_survey(table, crop="100:300").x.max() <= 300


def test_a_constant_y_keeps_x():
    survey = read_survey({"x": [100, 200, 200, 50], "y": 0, "g": [1, 2, 3, 4]})
    assert (survey.y, survey.x.tolist()) == (None, [100, 200, 200, 50])


@pytest.mark.parametrize(("lon", "lat"), [(11, 45), (-70.5, -36), (180, -17), (30, 88)])
def test_projection_keeps_distances(lon, lat):
    lons = (lon + np.array([-0.05, 0.05, 0.0]) + 180) % 360 - 180
    lats = lat + np.array([0, 0.001, 0.003 if lat > 80 else 0.08])
    survey = read_survey({"Longitude": lons, "Latitude": lats, "g": [1, 2, 3]}, length_unit="km")
    metres = Geod(ellps="WGS84").line_lengths(lons, lats)
    assert_allclose(np.hypot(np.diff(survey.x), np.diff(survey.y)) * 1000, metres, rtol=2e-3)


def test_crop_keeps_the_columns_together(grid):
    for crop in ("20:40,0:10", (20, 40, 0, 10), [(20, 40), (0, 10)]):
        part = read_survey(grid, crop=crop)
        assert part.x.tolist() == [20, 30, 40] * 2
        assert_allclose(part.g, part.sigma - 1 + 1000 * part.height)


def test_cut_takes_real_stations(grid):
    diagonal = read_survey(grid, profile="100,100:0,0:2")
    assert not diagonal.is_map
    assert_allclose(diagonal.x, (100 - diagonal.height) * 2**0.5, atol=1e-9)
    assert len(diagonal) == 11
    assert grid.cut((20, 50), (80, 50)).g.tolist() == list(range(50_020, 50_090, 10))


@pytest.mark.parametrize(
    ("profile", "message"),
    [("0,5:100,5:1", "greater width"), ("0,0:0,0", "same point"), ("0,0:9,9:-1", "positive")],
)
def test_bad_cuts(grid, profile, message):
    with pytest.raises(InputError, match=message):
        read_survey(grid, profile=profile)


def geosoft(northings):
    rows = ["/ Exported survey", "/  X  Y  Grav", "/ === === ==="]
    for number, y in enumerate(northings, 1):
        rows += [f"Line {number}0", *(f"{x} {y} {number}" for x in (0, 50, 100)), f"150 {y} *"]
    return "\n".join(rows)


def test_many_parallel_lines_are_a_map(read):
    survey = read(geosoft([0, 30, 60, 90]))
    assert (survey.is_map, len(survey)) == (True, 12)


@pytest.mark.parametrize("northings", [[0, 30], [7, 7, 7, 7, 7]])
def test_few_or_repeated_lines_ask_for_one(read, northings):
    with pytest.raises(InputError, match="--line 10"):
        read(geosoft(northings))
    survey = read(geosoft(northings), line=20)
    assert (survey.is_map, survey.g.tolist()) == (False, [2, 2, 2])
    assert "row 13:" in survey.dropped[0]
    assert len(read(geosoft(northings), line="all")) == 3 * len(northings)
    with pytest.raises(InputError, match="one of: 10, 20"):
        read(geosoft(northings), line="99")


def test_read_lines(write):
    lines = read_lines(write("line,x,g\nA,0,1\n,1,2\nB,0,3\nB,1,4"))
    assert {label: s.g.tolist() for label, s in lines.items()} == {"A": [1, 2], "B": [3, 4]}
    assert list(read_lines(write("x,g\n0,1\n1,2", "ridge.csv"))) == ["ridge"]
