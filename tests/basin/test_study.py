"""A basin as a user meets it: options, messages, files and figures."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import bayesgrav as bg
from bayesgrav.basin.law_reading import read_law
from bayesgrav.basin.laws import Exponential, Parabolic, Tabulated
from bayesgrav.cli.main import app

HERE = Path(__file__).parent


def codes(study):
    return {warning["code"] for warning in study.summary["warnings"]}


def quick(survey, **options):
    return bg.invert(survey, **{"body": "basin", "method": "map"} | options)


def test_a_saved_study_opens_whole_and_has_its_table_and_figures(study, tmp_path):
    study.save(tmp_path, figures=False)
    loaded = bg.load(tmp_path)
    assert loaded.summary == study.summary
    before, after = study.fits["basin"], loaded.fits["basin"]
    np.testing.assert_allclose(after.best.predicted, before.best.predicted)
    problem, values = after.sampled_values(2000)
    stored = after.bayes["posterior/area"].values.ravel()
    np.testing.assert_allclose(problem.named(values)["area"], stored, rtol=1e-4)

    table = pd.read_csv(tmp_path / "tables/floor.csv")
    floor = study.summary["fits"]["basin"]["bayes"]["floor"]
    np.testing.assert_allclose(table["depth_high_m"], floor["high"], atol=0.01)
    np.testing.assert_allclose(table["elevation_low_m"], -np.array(floor["high"]), atol=0.01)

    section = bg.plots.basin_floor(loaded).axes[2]
    (mean,) = (line for line in section.lines if line.get_label() == "Posterior mean")
    assert section.yaxis_inverted()
    assert mean.get_ydata().max() == pytest.approx(max(floor["mean"]))
    assert len(bg.plots.basin_limits(loaded, width="single").axes) == 3


def test_the_figure_shows_holes_in_elevation(valley, root):
    study = quick(valley, density_contrast=-600, holes=root / "examples/valley-holes.csv")
    lines = {line.get_label(): line for line in bg.plots.basin_floor(study).axes[2].lines}
    ground = np.interp(1700, valley.x, valley.height)
    np.testing.assert_allclose(lines["Hole to bedrock"].get_xydata(), [[1700, ground - 145]])
    with pytest.raises(bg.InputError, match="posterior"):
        bg.plots.basin_limits(study)


def test_from_forward_to_batch_on_the_command_line(tmp_path):
    data, law = tmp_path / "a.csv", ["--density-law", "parabolic:400", "--density-contrast", "-500"]
    floor = ["--set", "x=100,100,300,400", "--set", "depth=0,60,40,0", "--x", "0:500:10"]
    rest = ["--body", "basin", *law, "--method", "map", "--no-figures", "--json", "--out"]
    commands = [
        ["forward", "--body", "basin", *floor, *law, "--out", data],
        ["batch", data, "--workers", 1, *rest, tmp_path / "batch"],
        ["invert", data, *rest, tmp_path / "one"],
    ]
    for command in commands:
        result = CliRunner().invoke(app, list(map(str, command)), catch_exceptions=False)
    found = json.loads(result.stdout)["fits"]["basin"]["map"]["parameters"]
    assert found["area"]["value"] == pytest.approx(12_000, rel=0.1)
    row = pd.read_csv(tmp_path / "batch/batch.csv").iloc[0]
    assert row["max_depth"] == pytest.approx(found["max_depth"]["value"], rel=1e-3)


def test_a_study_file_finds_its_density_log_beside_it(bowl, tmp_path):
    (tmp_path / "log.csv").write_text("contrast,depth (km)\n-500,0\n-300,0.1\n")
    (tmp_path / "s.toml").write_text(
        f"data = '{HERE / 'basin.csv'}'\nbody = 'basin'\nmethod = 'map'\n"
        "[basin]\ndensity_law = 'log.csv'\nnodes = 20\n"
    )
    best = bg.invert(tmp_path / "s.toml").fits["basin"].best
    assert best.columns.law == Tabulated((0, 100), (-500, -300))
    assert best.parameters["density"] == -500
    assert len(best.widths) == 20


def test_laws_are_read_from_text_and_from_bare_columns(bowl, tmp_path):
    assert read_law("Exponential: 1916:0.16", bowl) == Exponential(1916, 0.16)
    assert read_law("parabolic:2e3", bowl) == Parabolic(2000)
    (tmp_path / "log.txt").write_text("0 -500\n40 -450\n90 -300\n")
    assert read_law(tmp_path / "log.txt", bowl) == Tabulated((0, 40, 90), (-500, -450, -300))


@pytest.mark.parametrize("sign", [-1, 1])
def test_without_a_contrast_one_of_the_right_sign_is_assumed_and_said(sign, bowl):
    study = quick(replace(bowl, g=-sign * bowl.g))
    assert 200 < sign * study.fits["basin"].best.parameters["density"] < 800
    assert "was assumed" in study.summary["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"density_contrast": 2000}, "unphysical"),
        ({"density_contrast": -500, "basin": {"density_law": "exponential:15"}}, "poor-fit"),
        ({"density_contrast": -500, "noise": "known", "sigma": 0.004}, "poor-fit"),
        ({"density_contrast": -60}, "unresolved"),
    ],
)
def test_a_wrong_assumption_gets_a_warning(options, code, bowl):
    assert code in codes(quick(bowl, **options))


def test_noise_is_no_basin(bowl):
    study = quick(replace(bowl, g=np.random.default_rng(0).normal(size=len(bowl))))
    assert codes(study) == {"no-anomaly"}
    assert "no basin" in study.summary["answer"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"density_contrast": -0.5}, "kg/m³"),
        ({"ranges": {"density": (-500, 100)}}, "one sign"),
        ({"basin": {"density_law": "cubic"}}, "neither a file nor"),
        ({"basin": {"density_law": "parabolic"}}, "not understood"),
        ({"basin": {"density_law": [(0, 2100), (9, 2300)]}, "density_contrast": -4e2}, "opposite"),
        ({"basin": {"nodes": 3}}, "basin.nodes"),
        ({"holes": pd.DataFrame({"x": [260], "depth": [50], "met": ["top"]})}, "write bottom"),
    ],
)
def test_bad_input_is_named(options, cause, bowl):
    with pytest.raises(bg.InputError, match=cause):
        quick(bowl, **options)


@pytest.mark.parametrize(
    ("floor", "cause"),
    [
        ({"x": [0, 1], "depth": [0, 1]}, "density contrast"),
        ({"x": [0, 1, 2], "depth": [0, 1], "density": -1}, "one length"),
        ({"x": [2, 1], "depth": [0, 1], "density": -1}, "must increase"),
        ({"z": 3}, "basin parameter"),
    ],
)
def test_a_bad_synthetic_floor_is_named(floor, cause):
    with pytest.raises(bg.InputError, match=cause):
        bg.forward("basin", floor, "0:10:1")


@pytest.mark.parametrize(("name", "is_fill"), [("basin", True), ("sill", False)])
def test_a_section_of_fill_points_to_the_basin(name, is_fill):
    assert ("may-be-fill" in codes(quick(HERE / f"{name}.csv", body="section"))) == is_fill
