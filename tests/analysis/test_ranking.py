import monte_carlo as mc
import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav.study.study_file import read_study_file

QUICK = {"method": "map,bayes"}
ONCE = QUICK | {"sampler": {"retries": 0}}


def test_a_range_of_k_binds_the_fits_but_not_their_probabilities(seed):
    survey = bg.forward(
        "horizontal-cylinder", {"k": 50, "z": 50}, "-250:250:10", noise="white:10", seed=0
    )
    model = {"body": "simple", "trend": "none", "noise": "gaussian"}
    free, bound = (
        bg.invert(survey, ranges=ranges, seed=own_seed, **model, **QUICK)
        for ranges, own_seed in (({}, seed), ({"k": (0, 1e5)}, seed + 1000))
    )
    for name in ("sphere", "horizontal-cylinder", "vertical-cylinder"):
        mc.assert_agree(*(mc.Estimate(*s.fits[name].evidence) for s in (free, bound)), name)
        assert "k" in bound.summary["fits"][name]["priors"]
    assert "probability" not in free.summary["fits"]["free-q"]
    rivals = [fit for fit in free.summary["fits"].values() if "probability" in fit]
    mean = sum(fit["probability"] * fit["bayes"]["parameters"]["z"]["mean"] for fit in rivals)
    assert free.summary["averaged"]["z"]["mean"] == pytest.approx(mean)


@pytest.mark.slow
def test_the_sheet_wins_on_a_sheet_and_not_on_a_sphere(ball, seed):
    sheet = {"A": 5700, "z": 25, "L": 50, "Y": 500, "dip": 30}
    survey = bg.forward("sheet", sheet, "-200:200:5", noise="norm:5", seed=0)
    assert bg.invert(survey, body="simple,sheet", seed=seed, **ONCE).selected == "sheet"
    assert bg.invert(ball, body="simple,sheet", seed=seed, **ONCE).selected == "sphere"


@pytest.mark.slow
def test_three_sheets_need_a_joint_fit(root, invert_model):
    path = root / "models/sheet/three-sheets.toml"
    true = read_study_file(path).synthetic.parameters
    study = invert_model("sheet/three-sheets", **ONCE)
    found = study.summary["fits"]["sheet-3"]["bayes"]["parameters"]
    for name in ("z_2", "dip_2"):
        mc.assert_covers(study.result().bayes["posterior"][name].values, true[name], name)
    assert (
        found["x0_1"]["high"] < found["x0_2"]["low"] < found["x0_2"]["high"] < found["x0_3"]["low"]
    )
    alone = bg.invert(path, count=1, noise="gaussian", method="map").summary
    assert "poor-fit" in [warning["code"] for warning in alone["warnings"]]


@pytest.mark.parametrize(
    "example", ["two-bodies", pytest.param("five-bodies", marks=pytest.mark.slow)]
)
def test_the_papers_spheroids_are_weighed(root, invert_model, example):
    path = root / f"models/spheroids/{example}.toml"
    study = invert_model(f"spheroids/{example}", budget=4, **QUICK)  # five may spend the usual one
    bayes = study.summary["fits"][study.selected]["bayes"]
    assert bayes["r_hat"] <= 1.01
    for name, true in read_study_file(path).synthetic.parameters.items():
        if name.startswith("mass"):
            mc.assert_near(study.result().bayes["posterior"][name].values, true, label=name)
    unresolved = [w["message"] for w in study.summary["warnings"] if w["code"] == "unresolved"]
    assert "aspect_1, density_1, a_1" in unresolved[0]


@pytest.mark.slow
def test_five_bodies_are_counted_without_ranges(root):
    survey = read_study_file(root / "models/spheroids/five-bodies.toml").source()
    assert bg.invert(survey, body="spheroids", method="map").selected == "spheroids-5"


@pytest.mark.slow
def test_a_high_and_a_low_are_counted_by_the_evidence(seed):
    bodies = {"mass_1": 3e10, "x0_1": 600, "y0_1": 500, "mass_2": -2e10, "x0_2": 1500, "y0_2": 1400}
    bodies |= {"z": 350, "aspect": 1, "density": 1500}
    survey = bg.forward("spheroids", bodies, "0:2000:200", "0:2000:200", noise="white:3", seed=0)
    summary = bg.invert(survey, body="spheroids", seed=seed).summary
    assert summary["selected"] == "spheroids-2"
    assert "merged-bodies" not in [warning["code"] for warning in summary["warnings"]]
    assert list(summary["fits"]) == ["spheroids-1", "spheroids-2", "spheroids-3"]
    assert sum(fit["probability"] for fit in summary["fits"].values()) == pytest.approx(1)
    for method in ("vfsa", "bayes"):
        found = summary["fits"]["spheroids-2"][method]["parameters"]
        np.testing.assert_allclose([found[f"x0_{i}"]["mean"] for i in (1, 2)], [600, 1500], atol=30)


@pytest.mark.slow
def test_one_wide_slab_is_not_tiled_in_silence():
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-3000, 3000, 10)] * 2))
    grid = {"bar_x": np.arange(-2200, 2200, 50), "bar_y": np.arange(-900, 900, 50)}
    top = np.full((36, 88), 300.0)
    g = bg.bars_anomaly(x, y, top=top, bottom=top + 300, density=400, **grid)
    survey = bg.Survey(x=x, y=y, g=g + np.random.default_rng(0).normal(0, 0.005, 100))
    summary = bg.invert(
        survey, body="spheroids", method="map", noise="gaussian", trend="none"
    ).summary
    assert "merged-bodies" in [warning["code"] for warning in summary["warnings"]]
