"""Inclined holes. All the data are synthetic."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesgrav import InputError, Survey, read_holes, read_survey

HERE = Path(__file__).parent
STEPS = np.arange(0.0, 501, 10)
FLAT = Survey(x=STEPS, g=STEPS)


def test_an_inclined_hole_beside_a_vertical_one():
    survey = read_survey(HERE.parents[1] / "examples/sill.csv")
    holes = read_holes(HERE / "cases/holes_inclined.csv", survey)
    assert_allclose([holes.x, holes.depth], [[268.6, 280], [46, 46]], atol=0.05)
    assert (holes.collar_x.tolist(), holes.offset.tolist()) == ([230, 280], [0, 0])
    assert "taken to run east" in holes.notes[-1]


@pytest.mark.parametrize("seed", range(12))
def test_the_point_met_does_not_depend_on_the_survey_above_it(seed):
    rng = np.random.default_rng(seed)
    bearing, azimuth, dip = rng.uniform([0, 0, 35], [360, 360, 85])
    ahead = np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    collar = 5000 + 250 * ahead + rng.uniform(-10, 10, 2)
    level = 80 * np.cos(np.radians(dip))
    east, north = collar + level * np.array([f(np.radians(azimuth)) for f in (np.sin, np.cos)])
    hole = {"x": collar[0], "y": collar[1], "collar": 300, "depth": 80, "azimuth": azimuth}
    hole["dip"] = dip * rng.choice([-1, 1])

    x, y = (5000 + 250 * ahead + rng.uniform(-300, 300, (100, 2))).T
    area = Survey(x=x, y=y, g=x, height=300 + 0.1 * (x - collar[0]))
    on_map = read_holes(hole, area)
    assert_allclose([on_map.x[0], on_map.y[0]], [east, north])
    assert on_map.ground[0] == pytest.approx(300 + 0.1 * (east - collar[0]))

    line = Survey(
        x=5000 + STEPS * ahead[0], y=5000 + STEPS * ahead[1], g=STEPS, height=275 + 0.1 * STEPS
    ).cut((5000, 5000), 5000 + 500 * ahead)
    on_line, away = read_holes(hole, line), np.array([east, north]) - 5000
    assert_allclose(on_line.x, away @ ahead)
    assert_allclose(on_line.offset, abs(away @ [ahead[1], -ahead[0]]))
    for holes in (on_map, on_line):
        assert_allclose(holes.ground - holes.depth, 300 - 80 * np.sin(np.radians(dip)))


def test_a_profile_of_northings_runs_north():
    survey = read_survey({"northing": STEPS, "g": STEPS})
    holes = read_holes({"northing": 100, "depth": 60, "dip": 60, "azimuth": 180}, survey)
    assert_allclose([holes.x[0], holes.offset[0]], [70, 0])


@pytest.mark.parametrize(
    "columns",
    [
        {"depth": 60, "Dip (°)": 30, "Azimuth (°)": 90},
        {"MD": 60, "Incl": -30, "Brg": 90},
        {"depth": 60, "angle from vertical": 60, "dip direction": -270},
        {"TVD": 30, "plunge": 30, "trend": 90},
        {"contact (masl)": 470, "collar_dip": -30, "AZI_UTM": 90},
    ],
)
def test_forms_of_one_hole(columns):
    holes = read_holes({"x": 100} | columns, Survey(x=STEPS, g=STEPS, height=500))
    assert_allclose([holes.x[0], holes.depth[0]], [100 + 30 * 3**0.5, 30])


def test_each_contact_has_its_own_place():
    rows = [
        {"x": 100, "top": 40, "bottom": 60, "dip": -60, "azimuth": 270},
        {"x": 300, "top": 40},
    ]
    assert_allclose(read_holes(rows, FLAT).x, [80, 70, 300])


def test_a_dry_hole_runs_from_its_collar_to_its_end():
    hole = {"name": "A", "x": 100, "length": 50 * 2**0.5 - 1e-9, "met": "dry"}
    holes = read_holes(hole | {"dip": -45, "azimuth": 90}, FLAT)
    assert_allclose([holes.collar_x, holes.x, holes.depth], [[100], [150], [50]])
    assert (set(holes.names), set(holes.met)) == ({"A"}, {"nothing"})
    assert holes.inclined.all() and not read_holes(hole | {"dip": -90}, FLAT).inclined.any()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"dip": -50}, "row 1 is inclined, but has no azimuth"),
        ({"dip": -50, "azimuth": 400}, "no azimuth from 0 to 360"),
        ({"dip": 0, "azimuth": 0}, "does not point downward"),
        ({"dip": 120, "azimuth": 0}, "does not point downward"),
        ({"inclination": 30, "azimuth": 0}, "from the horizontal or from the vertical"),
        ({"dip (rad)": 1, "azimuth": 0}, "in degrees"),
        ({"dip": "steep", "azimuth": 0}, "not a number"),
    ],
)
def test_what_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        read_holes({"x": 100, "depth": 60} | columns, FLAT)
