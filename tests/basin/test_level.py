"""What sets a floor's level: holes, outcrop, and the ground under stations that are off it."""

from dataclasses import replace
from pathlib import Path

import monte_carlo as mc
import numpy as np
import pandas as pd
import pytest

import bayesgrav as bg

# Synthetic: a floor at 1,200 m, which sinks to 1,500 below x = 5,000. Its area is 12.8e6 m².
THICK = Path(__file__).with_name("thick_cover.csv")
BASIN = {"body": "basin", "density_contrast": -400}
SHORT = {"method": "bayes", "sampler": {"draws": 400, "retries": 0}}


def floor_of(study):
    floor = study.summary["fits"]["basin"]["map"]["floor"]
    return lambda x: np.interp(x, floor["x"], floor["depth"])


def test_with_no_hole_the_first_sentence_says_what_is_assumed():
    study = bg.invert(THICK, method="map", **BASIN)
    assert "thinnest fill" in study.summary["answer"][0]
    assert (
        "thinnest fill"
        in study.result().problem.body.headline(study.summary["fits"]["basin"])[0][1]
    )


def test_one_hole_sets_the_level_however_deep(seed):
    hole = [{"x": 5000, "depth": 1500, "sigma": 10}]
    study = bg.invert(THICK, holes=hole, seed=seed, **BASIN | SHORT)
    posterior = study.fits["basin"].bayes["posterior"]
    mc.assert_covers(posterior["area"].values, 12.8e6)
    mc.assert_covers(posterior["min_depth"].values, 1200)
    assert posterior["area"].std() < 1e6
    assert "hole-conflict" not in {warning["code"] for warning in study.summary["warnings"]}


@pytest.mark.slow
def test_a_conflict_names_the_level(seed):
    hole = [{"x": 5000, "depth": 1500, "sigma": 10}]
    study = bg.invert(THICK, holes=hole, ranges={"cover": 0}, seed=seed, **BASIN | SHORT)
    (conflict,) = (w for w in study.summary["warnings"] if w["code"] == "hole-conflict")
    assert "regional level" in conflict["message"]


@pytest.mark.parametrize(
    "outcrop", ["0:150", (0, 150), ["0:50", "60:150"], pd.DataFrame({"x": [0, 150]})]
)
def test_one_outcrop_sets_the_level_of_a_deep_floor_beside_it(outcrop):
    floor = {"x": [200, 600, 4000], "depth": [0, 700, 800], "density": -400}
    survey = bg.forward("basin", floor, "0:4000:80", noise="mgal:0.03", seed=0)
    study = bg.invert(
        replace(survey, g=survey.g + 50), bedrock=outcrop, method="map", trend="constant", **BASIN
    )
    assert floor_of(study)(0) == 0
    assert floor_of(study)(2000) == pytest.approx(740, rel=0.15)
    assert not study.summary["fits"]["basin"]["assumes_no_cover"]


@pytest.mark.parametrize("is_ship", [False, True])
def test_stations_above_the_ground_give_the_floor_below_it(is_ship, tmp_path):
    """The fill is a polygon, whose field shares no code with a basin's."""
    ground, above = (-150.0, 0.0) if is_ship else (900.0, 1050.0)
    corners = [(800, 0.01), (2200, 0.01), (1800, 250), (1200, 250)]
    x = np.linspace(0, 3000, 61)
    survey = bg.forward(
        bg.Polygon(corners), {"density": -400}, x, height=150 + 0 * x, noise="white:0.5", seed=0
    )
    survey = replace(survey, height=None if is_ship else above + 0 * x)
    path = tmp_path / "ground.csv"
    pd.DataFrame({"x": [-500, 3500], "elevation": ground}).to_csv(path, index=False)
    hole = [{"x": 1500, "elevation": ground - 250}]
    study = bg.invert(survey, ground=path, holes=hole, method="map", **BASIN)
    assert study.result().problem.holes.depth == pytest.approx([250])
    assert study.result().best.parameters["area"] == pytest.approx(250_000, rel=0.1)
    assert floor_of(study)([1000, 2000]) == pytest.approx(125, abs=30)
    again = bg.load(study.save(tmp_path / "out", figures=False))
    np.testing.assert_allclose(again.result().best.predicted, study.result().best.predicted)
    assert pd.read_csv(tmp_path / "out/tables/floor.csv")["ground_m"].eq(ground).all()
