"""Results that release 0.3.0 stored must open whole ever after.

All are of synthetic data, with too few draws to mean anything.
"""

import json
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import bayesgrav as bg

# For each file: a figure that it can give, and tables that its report has.
KINDS = {
    "profile": ("cross_section", {"comparison", "priors", "rivals", "holes", "drilling"}),
    "map": ("maps", {"comparison", "priors", "rivals"}),
    "basin": ("basin_floor", {"floor"}),
    "section": ("section_uncertainty", {"section"}),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


def path_of(kind):
    return Path(__file__).with_name(f"format-2-{kind}.nc")


@cache
def opened(kind):
    return bg.load(path_of(kind))


@each_kind
def test_the_summary_and_the_draws_are_as_stored(kind):
    study = opened(kind)
    with h5py.File(path_of(kind)) as file:
        assert study.summary == json.loads(file.attrs["summary"])
        assert set(study.results) == set(study.summary["fits"])
        for name, result in study.results.items():
            for method in {"bayes", *({"vfsa"} & set(file["fits"][name]))}:
                stored = file[f"fits/{name}/{method}/posterior"]
                posterior = getattr(result, method)["posterior"]
                assert set(stored) <= {*posterior.variables, *posterior.dims}
                for key, draws in posterior.data_vars.items():
                    np.testing.assert_array_equal(draws, stored[key])


@each_kind
def test_the_models_and_priors_give_what_the_summary_says(kind):
    study = opened(kind)
    for name, entry in study.summary["fits"].items():
        result, draws = study.results[name], study.results[name].draws()
        rel = 1e-5 if name == "basin" else 1e-6  # to which a basin's field is tabulated
        assert result.best.misfit_percent == pytest.approx(entry["map"]["misfit_percent"], rel)
        for key, found in entry["map"]["parameters"].items():
            assert result.best.parameters[key] == pytest.approx(found["value"]), key
        for key, stated in entry["priors"].items():
            prior = result.problem.priors[key]
            assert (prior.low, prior.high) == pytest.approx((stated["low"], stated["high"])), key
        for key, found in entry["bayes"]["parameters"].items():
            assert np.mean(draws[key]) == pytest.approx(found["mean"]), key


def test_the_holes_are_there_and_vertical():
    holes = opened("profile").result().problem.holes
    assert (holes.names, holes.met) == (("A", "B"), ("top", "nothing"))
    assert (holes.depth.tolist(), holes.x.tolist()) == ([40, 100], [250, 330])
    assert holes.collar_x.tolist() == [250, 330]


@each_kind
def test_its_tables_and_a_figure_are_made(kind, tmp_path):
    study, (figure, tables) = opened(kind), KINDS[kind]
    folder = study.write_report(tmp_path, figures=False)
    for table in tables:
        assert len(pd.read_csv(folder / "tables" / f"{table}.csv")), table
    assert any(ax.has_data() for ax in getattr(bg.plots, figure)(study).axes)
