"""Studies of bodies under maps: attitude, where to drill, counting, and large maps."""

import json

import numpy as np
import pytest
import xarray as xr

import bayesgrav as bg
from bayesgrav.analysis.counting import are_separate
from bayesgrav.problem.averaging import averaged
from bayesgrav.solvers.polish import polish
from bayesgrav.study.workflow import gather

AXES = "-300:300:60", "-300:300:60"
PLATE = {"density": 500, "x0": 20, "y0": -10, "z": 110, "length": 260, "width": 200}
PLATE |= {"thickness_ratio": 0.2, "strike": 358, "dip": 45}
PLAIN = {"trend": "none", "noise": "gaussian"}
BRIEF = {"method": "map,bayes", "sampler": {"draws": 300, "retries": 0, "chains": 2}}


def is_near(spread, truth):
    return abs(spread["mean"] - truth) < 4 * spread["sd"]


def is_near_in_angle(spread, truth, period=360):
    return is_near(spread, truth + period * round((spread["mean"] - truth) / period))


@pytest.fixture(scope="module")
def plate():
    survey = bg.forward("block", PLATE, *AXES, noise="white:1", seed=0)
    return bg.invert(survey, body="block", seed=1, **PLAIN, **BRIEF)


def test_a_plate_that_strikes_north_has_a_narrow_strike_and_its_dip(plate):
    summary = plate.summary
    for found in (summary["overall"], summary["fits"]["block"]["bayes"]["parameters"]):
        assert is_near_in_angle(found["strike"], 358) and found["strike"]["sd"] < 5
        assert 0 <= found["strike"]["mean"] < 360
        assert is_near(found["dip"], 45) and found["dip"]["sd"] < 5
        assert is_near(found["mass"], 500 * 260 * 200 * 40)
    assert any("It strikes" in s and s.endswith("to the east.") for s in summary["answer"])


def test_a_level_bar_is_given_its_long_axis():
    bar = {"length": 400, "width": 40, "thickness_ratio": 1, "strike": 178, "dip": 0, "z": 90}
    survey = bg.forward("block", PLATE | bar, *AXES, noise="white:3", seed=1)
    summary = bg.invert(survey, body="block", seed=1, **PLAIN, **BRIEF).summary
    axis = summary["overall"]["long_axis"]
    assert is_near_in_angle(axis, 178, 180) and axis["sd"] < 5
    assert any("long axis" in s or "It strikes" in s for s in summary["answer"])


def test_the_drilling_map_follows_the_plate_down_its_dip(plate):
    found = plate.summary["drilling"]
    x, y = np.meshgrid(found["x"], found["y"])
    chance, depth = (np.array(found[key], float) for key in ("chance", "mean"))
    over = (abs(x - 20) < 40) & (abs(y + 10) < 90)
    assert chance[over].min() > 0.95 and chance[abs(y + 10) > 170].max(initial=0) < 0.2
    assert np.polyfit(x[over], depth[over], 1)[0] == pytest.approx(1, abs=0.25)
    assert abs(found["best"]["x"] - 20) < 60 and abs(found["best"]["y"] + 10) < 110
    assert any(
        s.startswith("A vertical hole at x") and "y = " in s for s in plate.summary["answer"]
    )


def test_a_saved_study_has_its_grids_and_opens_whole(plate, tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    plate.save(tmp_path, figures=False)
    with netcdf.Dataset(tmp_path / "grids" / "drilling.nc") as file:
        assert np.allclose(file["chance"][:], plate.summary["drilling"]["chance"])
    volume = xr.load_dataset(tmp_path / "grids" / "inside.nc")["probability"]
    assert volume.sel(x=20, y=-10, z=-110, method="nearest") > 0.5
    assert volume.sel(x=80, y=-10, z=-40, method="nearest") < 0.05
    assert bg.load(tmp_path).summary == json.loads(plate.to_json())


@pytest.mark.parametrize("draw", [bg.plots.where, bg.plots.drilling])
def test_the_figures_mark_the_best_place(plate, draw):
    best = plate.summary["drilling"]["best"]
    (mark,) = (line for line in draw(plate).axes[0].lines if line.get_label().startswith("Best"))
    assert mark.get_xydata().tolist() == [[best["x"], best["y"]]]


def test_a_fault_has_its_strike_and_is_stored_as_a_map_form(tmp_path):
    step = {"density": 300, "offset": 40, "z": 30, "throw": 80, "strike": 65, "dip": 60}
    survey = bg.forward("fault", step, "1000:1600:60", "0:600:60", noise="white:1", seed=0)
    study = bg.invert(survey, body="fault", seed=1, **PLAIN, **BRIEF)
    assert is_near_in_angle(study.summary["overall"]["strike"], 65, 180)
    found = bg.load(study.save(tmp_path, figures=False)).result().best.parameters
    trace = 1300 + 40 * np.cos(np.radians(65)), 300 - 40 * np.sin(np.radians(65))
    assert (found["x0"], found["y0"]) == pytest.approx(trace, abs=15)


@pytest.mark.parametrize(
    ("options", "rivals"),
    [
        ({}, "block solid fault bowl"),
        ({"target": (0, 0)}, "block solid bowl"),
        ({"density_contrast": 300}, "block solid fault"),
        ({"ranges": {"elongation": (2, 3)}}, "block solid fault bowl prism"),
        ({"count": 2}, ""),
    ],
)
def test_auto_weighs_the_shapes_that_can_honour_the_options(options, rivals):
    assert gather(bg.forward("block", PLATE, *AXES), options)[1].body == [
        "spheroids",
        *rivals.split(),
    ]


@pytest.mark.parametrize(("apart", "expected"), [(100, False), (200, True)])
def test_two_bodies_are_separate_if_a_saddle_parts_their_anomalies(apart, expected):
    balls = {"k_1": 5000, "k_2": 1500, "z": 80, "x0_1": -apart / 2, "x0_2": apart / 2}
    best = bg.fit(bg.Problem(bg.forward("sphere", balls, *AXES), "sphere", count=2))
    assert are_separate(best) is expected


@pytest.fixture(scope="module")
def grid():
    return bg.forward("block", PLATE, *["-1000:1000:12.5"] * 2, noise="white:2", seed=0)


def test_cells_are_small_at_the_anomaly_and_hold_its_field_within_their_errors(grid):
    cells = averaged(grid, 300)
    errors = (cells.g - bg.forward("block", PLATE, cells.x, cells.y).g) / cells.sigma
    assert len(cells) == 300 and "averaged into 300 cells" in cells.notes[-1]
    assert np.mean(np.hypot(cells.x, cells.y) < 300) > 0.3  # on 7 % of the area
    assert np.sqrt(np.mean(errors**2)) < 1.5


def test_averaging_hardly_moves_the_best_fit(grid):
    study = bg.invert(grid, body="block", method="map", **PLAIN)
    found = study.result().best
    whole = polish(bg.Problem(grid, "block"), found.values).parameters
    assert len(study.survey) == 300 and "averaged" in study.summary["reading"][-1]
    for name in ("z", "mass", "dip"):
        assert found.parameters[name] == pytest.approx(whole[name], rel=0.02)


@pytest.mark.slow
def test_fill_under_a_map_points_to_a_basin(seed):
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-600.0, 601, 120)] * 2))
    axis = np.arange(-490, 500, 20)
    floor = 120 * np.maximum(1 - (axis / 480) ** 2 - (axis[:, None] / 330) ** 2, 0)
    g = bg.bars_anomaly(x, y, bar_x=axis, bar_y=axis, top=0 * floor, bottom=floor, density=-500)
    survey = bg.Survey(x=x, y=y, g=g + np.random.default_rng(0).normal(0, 0.03, len(x)))
    assert any("--body basin" in s for s in bg.invert(survey, seed=seed, **BRIEF).summary["answer"])


@pytest.mark.slow
@pytest.mark.parametrize("body", ["block", "solid", "fault"])
def test_a_hole_binds_the_top_and_every_figure_is_drawn(body, seed, tmp_path):
    survey = bg.forward("block", PLATE, *["-300:300:100"] * 2, noise="white:3", seed=0)
    holes = {"x": [20.0], "y": [-10.0], "top": [82.0], "sigma": [1.0]}
    vfsa = {"runs": 2, "moves": 10}
    options = {"sampler": BRIEF["sampler"], "vfsa": vfsa, "holes": holes, "seed": seed}
    study = bg.invert(survey, body=body, **options, **PLAIN)
    problem, values = study.result().sampled_values(200)
    part, at = problem.parts[0], (np.array([20.0]), np.array([-10.0]))
    assert np.median(part.span(np, part.own(values), *at).top) == pytest.approx(82, abs=3)
    drawn = {path.stem for path in (study.save(tmp_path) / "figures").iterdir()}
    assert drawn >= {"where", "drilling", "bodies-3d", "cross-section", "maps"}


@pytest.mark.slow
@pytest.mark.parametrize("body", ["block", "solid", "bowl", "fault"])
def test_the_pymc_model_has_the_same_anomaly(body):
    survey = bg.forward("block", PLATE | {"density": -500}, *AXES, noise="white:2", seed=0)
    problem = bg.Problem(survey, body)
    best, model = bg.fit(problem), bg.pymc_model(problem, "named")
    point = {rv.name: best.parameters[rv.name] for rv in model.free_RVs}
    mean = model["g"].owner.op.dist_params(model["g"].owner)[0]
    found = mean.eval(point, mode="FAST_COMPILE", on_unused_input="ignore")
    assert np.ravel(found) == pytest.approx(best.anomaly, abs=1e-8)


@pytest.mark.slow
def test_a_fault_under_a_map_is_calibrated_and_batched(tmp_path):
    step = {"density": 300, "z": 30, "throw": 80, "strike": 65, "dip": 60}
    survey = bg.forward("fault", step, *["-300:300:100"] * 2, noise="white:2", seed=0)
    options = {"body": "fault", "seed": 1, "workers": 1, **PLAIN, **BRIEF}
    assert "strike" in str(bg.calibrate(survey, simulations=10, **options))
    assert len(bg.batch([survey, survey], tmp_path, **options)) == 2
