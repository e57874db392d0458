import json
import shutil
from dataclasses import replace

import arviz as az
import h5py
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesgrav as bg
from bayesgrav.problem.results import coarsen
from bayesgrav.report import writing
from bayesgrav.study.storage.netcdf import read_tree, write_tree
from bayesgrav.study.storage.result_file import FORMAT


@pytest.fixture(scope="module")
def study(ball):
    survey = replace(ball, x=ball.x[::-1], height=ball.x / 50, name="µ <b>")
    options = {"priors": {"z": stats.norm(70, 9)}, "ranges": {"k": (0, 1e4)}, "trend": "linear"}
    options |= {"sampler": {"draws": 100, "tune": 100, "retries": 0}, "vfsa": {"runs": 2}}
    return bg.invert(survey, body="sphere,sheet", density_contrast=(800, 900), **options)


@pytest.fixture(scope="module")
def saved(study, tmp_path_factory):
    return study.save(tmp_path_factory.mktemp("saved"), figures=False)


def test_a_result_comes_back_whole(study, saved):
    loaded = bg.load(saved)
    assert loaded.summary == study.summary == json.loads((saved / "summary.json").read_text())
    assert loaded.survey.name == "µ <b>"
    for name, result in study.fits.items():
        twin = loaded.fits[name]
        assert twin.problem.priors == result.problem.priors
        assert twin.best.parameters == result.best.parameters
        assert twin.best.misfit_percent == result.best.misfit_percent
        pd.testing.assert_frame_equal(
            twin.best.solution.history, result.best.solution.history, check_dtype=False
        )
        for method in ("vfsa", "bayes"):
            xr.testing.assert_equal(getattr(twin, method), getattr(result, method))
    with xr.open_datatree(saved / "result.nc") as tree:
        assert "z" in az.summary(tree["fits/sphere/bayes"]).index


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_other_readers_open_a_result_as_it_was(study, saved, engine):
    with xr.open_datatree(saved / "result.nc", engine=engine) as tree:
        assert json.loads(tree.attrs["summary"]) == study.summary
        for name, result in study.fits.items():
            for method in ("vfsa", "bayes"):
                for node in getattr(result, method).subtree:
                    stored = tree[f"fits/{name}/{method}{node.path}"]
                    xr.testing.assert_identical(stored.to_dataset(), node.to_dataset())
                    assert list(stored.data_vars) == list(node.data_vars)


def test_our_reader_gives_what_xarray_gives(saved, monkeypatch):
    with xr.open_datatree(saved / "result.nc", engine="netcdf4") as theirs:
        monkeypatch.delattr(xr, "open_datatree")
        xr.testing.assert_identical(read_tree(saved / "result.nc"), theirs)


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_a_group_that_another_program_added_is_read(tmp_path, engine):
    path = tmp_path / "result.nc"
    write_tree(xr.DataTree.from_dict({"own": xr.Dataset({"g": ("x", [1.0, 2.0])})}), path)
    days = pd.date_range("2024-05-01", periods=2)
    added = xr.Dataset({"tide": ("day", [0.1, float("nan")])}, {"day": days}, {"span": [1, 2]})
    added.to_netcdf(path, mode="a", group="added", engine=engine)
    tree = read_tree(path)
    xr.testing.assert_identical(tree["added"].to_dataset(), added)
    assert tree["own/g"].values.tolist() == [1.0, 2.0]


def test_the_draws_are_packed(study, saved):
    trees = [getattr(fit, method) for fit in study.fits.values() for method in ("vfsa", "bayes")]
    assert (saved / "result.nc").stat().st_size < 0.4 * sum(tree.nbytes for tree in trees)


def test_coarsening_an_ensemble_moves_no_figure_that_is_reported(ball, seed):
    tree = bg.anneal(bg.Problem(ball, "free-q"), seed=seed)
    before = bg.compare({"VFSA": tree})
    coarsen(tree)
    after, sd = bg.compare({"VFSA": tree}), before.table["VFSA sd"]
    for column in ("VFSA mean", "VFSA sd"):  # both are printed to the second digit of the sd
        assert ((after.table[column] - before.table[column]).abs() < 0.003 * sd).all()
    assert (after.correlations["VFSA"] - before.correlations["VFSA"]).abs().max(axis=None) < 0.002


def test_what_a_user_adds_to_the_draws_is_saved_too(ball, tmp_path):
    study = bg.invert(ball, body="sphere", method="bayes", sampler={"draws": 100, "retries": 0})
    days = pd.date_range("2020-01-01", periods=2)
    visits = xr.Dataset({"drift": ("visit", [0.1, 0.2])}, {"day": ("visit", days)})
    study.fits["sphere"].bayes["visits"] = visits
    loaded = bg.load(study.save(tmp_path, figures=False))
    xr.testing.assert_equal(loaded.fits["sphere"].bayes["visits"].to_dataset(), visits)


def test_a_result_runs_again_to_the_same_answer(study, saved):
    assert bg.invert(saved / "result.nc").summary["fits"] == study.summary["fits"]


def test_a_replaced_file_is_read_though_xarray_holds_the_old_one(ball, tmp_path):
    options = {"method": "map", "trend": "none", "noise": "gaussian"}
    bg.invert(ball, body="sphere", **options).save(tmp_path / "out", figures=False)
    bg.invert(ball, body="free-q", **options).save(tmp_path / "new", figures=False)
    path = tmp_path / "out/result.nc"
    with xr.open_datatree(path, engine="h5netcdf") as held:
        assert bg.load(path).selected == "sphere"
        try:
            (tmp_path / "new/result.nc").replace(path)
        except PermissionError:
            pytest.skip("this system does not replace a file that is open")
        assert bg.load(path).selected == "free-q"
        assert "sphere" in held["fits"]


def test_damaged_newer_and_foreign_files_are_named(saved, tmp_path):
    path = tmp_path / "result.nc"
    with pytest.raises(bg.InputError, match="no file"):
        bg.load(path)
    path.write_bytes((saved / "result.nc").read_bytes()[:50_000])
    with pytest.raises(bg.InputError, match="damaged"):
        bg.load(path)
    xr.Dataset({"g": ("x", [1.0])}).to_netcdf(path)
    with pytest.raises(bg.InputError, match="no result of bayesgrav"):
        bg.load(path)
    shutil.copy(saved / "result.nc", path)
    with h5py.File(path, "r+") as file:
        file.attrs["bayesgrav_format"] = FORMAT + 1
    with pytest.raises(bg.InputError, match="newer bayesgrav"):
        bg.load(path)


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


def test_an_interrupted_save_leaves_the_earlier_result(study, saved, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    before = files(saved)
    monkeypatch.setattr(writing, "write_report", interrupt)
    with pytest.raises(KeyboardInterrupt):
        study.save(saved)
    assert files(saved) == before


def test_a_rerun_sets_the_earlier_result_aside(ball, saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "out")
    before = files(folder)
    (folder / "tables/mine.txt").write_text("mine")
    bg.invert(ball, body="free-q", method="map").save(folder, figures=False)
    assert files(folder / "earlier/1") == before
    assert bg.load(folder).selected == "free-q"
    assert (folder / "tables/mine.txt").read_text() == "mine"
