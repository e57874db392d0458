"""The most probable floor: what it must not depend on, and what must bind it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesgrav as bg
from bayesgrav.basin.starts import bott


@pytest.fixture(scope="module")
def plain(bowl, posed):
    return bg.fit(posed(bowl, contrast=(-500, -500)))


def test_botts_iteration_closes_on_exact_data(posed):
    x = np.linspace(0, 500, 26)
    survey = bg.forward("basin", {"x": [100, 250, 400], "depth": [0, 30, 0], "density": -500}, x)
    problem = posed(survey, contrast=(-500, -500))
    true = np.interp(problem.columns.x, [100, 250, 400], [0, 30, 0])
    first, *_, last = bott(problem, -500, 0 * x)
    assert np.abs(last - true).max() < 1.5 < 5 < np.abs(first - true).max()


@pytest.mark.parametrize(
    ("change", "sign", "scale"),
    [
        (lambda s: replace(s, g=s.g + 342.0), -1, 1),
        (lambda s: replace(s, g=-s.g), 1, 1),
        (lambda s: replace(s, x=s.x / 1000, length_unit="km"), -1, 1000),
        (lambda s: replace(s, x=s.x[::-1] + 6e6, g=s.g[::-1]), -1, 1),
        (lambda s: replace(s, height=np.full(len(s), 1234.0)), -1, 1),
    ],
    ids=["level", "sign", "unit", "order and origin", "height"],
)
def test_the_floor_does_not_depend_on(change, sign, scale, bowl, posed, plain):
    best = bg.fit(posed(change(bowl), contrast=(500 * sign, 500 * sign)))
    np.testing.assert_allclose(scale * best.floor, plain.floor, atol=0.05)


def test_a_hole_to_bedrock_finds_the_contrast(bowl, posed):
    hole = pd.DataFrame({"x": [260], "depth": [50], "sigma": [0.5]})
    without, bound = (bg.fit(posed(bowl, h, contrast=(-1200, -400))) for h in (None, hole))
    assert np.interp(260, bound.columns.x, bound.floor) == pytest.approx(50, abs=1.5)
    assert bound.parameters["density"] == pytest.approx(-500, rel=0.1)
    assert without.parameters["max_depth"] < 35


def test_a_hole_given_by_elevation_binds_the_floor_under_uneven_ground(valley, posed):
    ground = np.interp(1700, valley.x, valley.height)
    hole = pd.DataFrame({"x": [1700], "elevation": [ground - 120], "sigma": [0.5]})
    best = bg.fit(posed(valley, hole, contrast=(-900, -400)))
    assert np.interp(1700, best.columns.x, best.floor) == pytest.approx(120, abs=1.5)


@pytest.mark.parametrize("noise", ["known", "gaussian", "proportional", "student-t"])
def test_every_noise_model_finds_the_floor(noise, bowl, posed):
    best = bg.fit(posed(replace(bowl, sigma=0.016), contrast=(-500, -500), noise=noise))
    assert best.parameters["max_depth"] == pytest.approx(50, rel=0.1)


@pytest.mark.parametrize("name", ["sayula", "san-jacinto", "hartousov"])
def test_a_floor_fits_each_real_profile(name, root, field):
    study = bg.invert(root / f"models/basin/{name}.toml", method="map")
    assert study.summary["fits"]["basin"]["map"]["rms"] < 0.05 * np.ptp(study.survey.g)
