"""A basin under a map, as a user meets it. All data are synthetic."""

import json
from dataclasses import replace

import monte_carlo as mc
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import bayesgrav as bg
from bayesgrav.basin.source import Basin
from bayesgrav.cli.main import app

AXIS = np.linspace(-1000, 5000, 41)
X, Y = np.meshgrid(AXIS, AXIS)
COARSE = {"body": "basin", "density_contrast": -400, "basin": {"nodes": 12}}


def valley(x, y):
    """It strikes north-east, and is 300 m deep at (2000, 2000)."""
    along, across = (x + y - 4000) / 2**0.5, (x - y) / 2**0.5
    return 300 * np.maximum(1 - (along / 2200) ** 2 - (across / 900) ** 2, 0) ** 1.5


def observed(depth, count=120, noise="white:1"):
    x, y = np.random.default_rng(0).uniform(0, 4000, (2, count))
    floor = {"x": AXIS, "y": AXIS, "depth": depth, "density": -400}
    survey = bg.forward("basin", floor, x, y, noise=noise, seed=0)
    return replace(survey, g=survey.g - 80 + 1e-4 * x)


def errors(floor, name, truth=valley):
    return np.array(floor[name]) - truth(*np.meshgrid(floor["x"], floor["y"]))


@pytest.fixture(scope="module")
def survey():
    return observed(valley(X, Y))


@pytest.fixture(scope="module")
def study(survey, seed):
    return bg.invert(survey, sampler={"draws": 150, "retries": 0}, seed=seed, **COARSE)


def test_the_floor_its_volume_and_its_grain_are_recovered(study):
    found = study.summary["fits"]["basin"]["bayes"]
    assert np.sqrt(np.mean(errors(found["floor"], "mean") ** 2)) < 20
    assert (
        np.mean((errors(found["floor"], "low") <= 5) & (errors(found["floor"], "high") >= -5)) > 0.9
    )
    posterior = study.fits["basin"].bayes["posterior"]
    mc.assert_near(posterior["volume"].values, 300 * np.pi * 2200 * 900 / 2.5, sds=4)
    assert found["grain"]["strike"] == pytest.approx(45, abs=15)
    assert valley(found["next_hole"]["x"], found["next_hole"]["y"]) > 0
    assert study.summary["answer"][0].startswith("Assuming that the thinnest fill is near none")


def test_it_opens_whole_and_writes_grids_that_agree_with_the_summary(study, tmp_path):
    loaded = bg.load(study.save(tmp_path, figures=False))
    assert loaded.summary == study.summary
    np.testing.assert_allclose(loaded.result().best.predicted, study.result().best.predicted)
    floor = study.summary["fits"]["basin"]["bayes"]["floor"]
    with xr.open_dataset(tmp_path / "grids/floor.nc") as grid:
        np.testing.assert_allclose(grid["x"], floor["x"])
        np.testing.assert_allclose(grid["depth_mean"], floor["mean"], atol=0.01)
        np.testing.assert_allclose(grid["elevation_low"], -np.array(floor["high"]), atol=0.01)
    with xr.open_dataset(tmp_path / "grids/floor-draws.nc") as draws:
        whole = study.fits["basin"].bayes["floor/depth"]
        np.testing.assert_allclose(draws["depth_001"], whole[0, 0], atol=0.01)


def test_its_figures_show_the_floor_in_plan_and_along_any_line(study):
    section = bg.plots.basin_section(study, (500, 3500), (3500, 500)).axes[0]
    (mean,) = (line for line in section.lines if line.get_label() == "Posterior mean")
    along, depth = mean.get_data()
    assert along[depth.argmax()] == pytest.approx(1500 * 2**0.5, abs=300)
    for draw in (bg.plots.basin_floor, bg.plots.basin_fit, bg.plots.basin_limits):
        assert draw(study, width="single").axes
    with pytest.raises(bg.InputError, match="on the floor's grid"):
        bg.plots.basin_section(study, (0, 0), (9000, 0))


def test_one_well_sets_the_level_under_thick_cover():
    survey = observed(900 + valley(X, Y), noise="mgal:0.01")
    well = [{"x": 2000, "y": 2000, "depth": 1200, "sigma": 5}]
    entry = bg.invert(survey, holes=well, method="map", **COARSE).summary["fits"]["basin"]
    assert abs(np.mean(errors(entry["map"]["floor"], "depth")) - 900) < 150
    assert not entry["assumes_no_cover"]


def test_outcrop_from_a_file_or_a_window_holds_the_floor_at_the_ground(survey, tmp_path):
    pd.DataFrame({"x": survey.x, "y": survey.y, "g": survey.g}).to_csv(
        tmp_path / "g.csv", index=False
    )
    (tmp_path / "rock.csv").write_text("Easting (km),Northing (km)\n3.2,3.2\n", encoding="utf-8")
    command = [
        "invert",
        f"{tmp_path}/g.csv",
        "--body",
        "basin",
        "--density-contrast=-400",
        "--json",
    ]
    command += ["--bedrock", f"{tmp_path}/rock.csv", "--bedrock", "0:1000,0:1000", "--no-figures"]
    run = CliRunner().invoke(app, [*command, "--method", "map", "--out", f"{tmp_path}/out"])
    entry = json.loads(run.stdout)["fits"]["basin"]
    floor = entry["map"]["floor"]
    depth = xr.DataArray(floor["depth"], {"y": floor["y"], "x": floor["x"]})
    assert depth.sel(x=3200, y=3200, method="nearest") == 0 < valley(3200, 3200)
    assert not depth.sel(x=slice(0, 1000), y=slice(0, 1000)).any()
    assert depth.max() > 250 and not entry["assumes_no_cover"]


@pytest.mark.slow
def test_a_large_map_is_averaged_without_moving_the_floor():
    dense = observed(valley(X, Y), 2500, "white:3")
    few = Basin.prepared(dense)
    assert 600 < len(few) <= 1000 and "averaged" in few.notes[-1]
    floor = bg.invert(dense, method="map", **COARSE).summary["fits"]["basin"]["map"]["floor"]
    assert np.sqrt(np.mean(errors(floor, "depth") ** 2)) < 20


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bedrock": "0:100"}, "X1:X2,Y1:Y2"),
        ({"bedrock": [[9e5, 9e5]]}, "near the survey"),
        ({"bedrock": "-9:5000,-9:5000"}, "no fill"),
        ({"bedrock": pd.DataFrame({"x": [0, 9], "y": [0, np.nan]})}, "Outcrop 2 has no place"),
        ({"bedrock": pd.DataFrame({"name": ["a"]})}, "which columns"),
        ({"ground": pd.DataFrame({"x": [0, 9, 0], "y": [0, 0, 9], "z": [1, 2, 3]})}, "not cover"),
        ({"ground": pd.DataFrame({"x": X.ravel(), "y": Y.ravel(), "z": 500})}, "one datum"),
        ({"ground": "none.csv", "body": "spheroids"}, "only to a basin"),
        ({"basin": {"nodes": 100}}, "basin.nodes"),
    ],
)
def test_bad_input_is_named(options, cause, survey):
    with pytest.raises(bg.InputError, match=cause):
        bg.invert(survey, method="map", **COARSE | options)


def test_stations_on_one_line_are_sent_to_a_profile(survey):
    with pytest.raises(bg.InputError, match="--profile"):
        bg.invert(replace(survey, y=survey.x + survey.y / 200), method="map", **COARSE)


@pytest.mark.slow
def test_a_long_straight_valley_gets_the_profiles_answer(seed):
    x, depth = [1000, 1800, 2400, 3000], [0, 300, 250, 0]
    how = {"density_contrast": -400, "noise": "white:1", "seed": 0}
    line = bg.forward("basin", {"x": x, "depth": depth}, "0:4000:200", **how)
    floor = {"x": AXIS, "y": [0, 1000, 2000], "depth": np.tile(np.interp(AXIS, x, depth), (3, 1))}
    area = bg.forward("basin", floor, "0:4000:200", "0:2000:250", **how)
    how = {"body": "basin", "density_contrast": -400, "method": "bayes", "seed": seed}
    profile, on_a_map = (
        bg.invert(survey, sampler={"retries": 0}, **how).fits["basin"].bayes["floor/depth"]
        for survey in (line, area)
    )
    at = np.arange(1200, 2900, 200)
    profile, on_a_map = profile.interp(x=at), on_a_map.interp(x=at, y=1000)
    apart = (profile.mean(("chain", "draw")) - on_a_map.mean(("chain", "draw"))).values
    sds = np.hypot(profile.std(("chain", "draw")), on_a_map.std(("chain", "draw"))).values
    assert (abs(apart) < 2 * sds).all() and np.sqrt(np.mean(apart**2)) < 20
