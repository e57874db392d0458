import json
from dataclasses import replace

import monte_carlo as mc
import numpy as np
import pytest

import bayesgrav as bg

ROD = {"radius": 25, "x0": 250, "z": 60}
SURVEY = bg.forward(
    "horizontal-cylinder", ROD, "0:500:20", density_contrast=500, noise="white:8", seed=0
)
BRIEF = {"sampler": {"draws": 300, "retries": 0}, "vfsa": {"runs": 2, "temperatures": 400}}


def hole(x, depth, met, sigma=1.0, name=None):
    return {"name": name or f"{met} at {x}", "x": x, "depth": depth, "met": met, "sigma": sigma}


def invert(holes, seed, **options):
    usual = {"body": "horizontal-cylinder", "density_contrast": 500, "trend": "none"}
    return bg.invert(SURVEY, holes=holes, noise="gaussian", seed=seed, **usual | BRIEF | options)


@pytest.mark.parametrize("met", ["nothing", "inside"])
def test_a_hole_moves_the_posterior_as_rejection_sampling_says(met, seed):
    problem = bg.Problem(SURVEY, "horizontal-cylinder", density_contrast=500)
    before = bg.sample(problem, seed=seed, draws=8000, predictive=False)
    drilled = problem.replace(holes=[hole(274, 55, met, sigma=0.01)])
    after = bg.sample(drilled, seed=seed, predictive=False)

    x0, z, radius = (before["posterior"][name].values for name in ("x0", "z", "radius"))
    reached = (
        np.hypot(x0 - 274, z - 55) if met == "inside" else np.hypot(x0 - 274, (z - 55).clip(0))
    )
    kept = (reached < radius) == (met == "inside")
    assert 0.15 < kept.mean() < 0.85
    share, prior = mc.mean(kept), mc.log_evidence(before)
    error = np.hypot(prior.error, share.error / share.value)
    mc.assert_agree(mc.log_evidence(after), mc.Estimate(prior.value + np.log(share.value), error))
    for name, draws in {"x0": x0, "z": z}.items():
        shift = mc.mean(kept * (draws - draws[kept].mean())).times(1 / share.value)
        expected = mc.Estimate(draws[kept].mean(), shift.error)
        mc.assert_agree(mc.mean(after["posterior"][name]), expected, name)


def test_holes_bind_every_method_and_are_predicted(seed, tmp_path):
    holes = [hole(250, 35, "top", 0.2), hole(250, 85, "bottom", 0.2), hole(400, 200, "nothing")]
    study = invert(holes, seed)
    fit = study.summary["fits"]["horizontal-cylinder"]
    assert fit["map"]["parameters"]["z"]["value"] == pytest.approx(60, abs=0.4)
    assert fit["vfsa"]["parameters"]["z"]["mean"] == pytest.approx(60, abs=1)
    assert fit["bayes"]["parameters"]["z"]["sd"] < 0.3
    assert not any(warning["code"] == "hole-conflict" for warning in study.summary["warnings"])
    top = study.summary["holes"][0]
    # The bottom and the size fix the top far better than gravity alone does.
    others, alone = (top[key]["high"] - top[key]["low"] for key in ("from_others", "from_gravity"))
    assert others < 0.8 * alone
    assert abs(top["from_others"]["mean"] - 35) < others  # four sd
    assert any("Predicted from gravity and the other holes" in s for s in study.summary["answer"])

    again = bg.load(study.save(tmp_path, figures=False))
    assert again.summary == json.loads(study.to_json())
    assert again.result().problem.holes.names == tuple(h["name"] for h in holes)
    assert "top at 250" in (tmp_path / "tables/holes.csv").read_text(encoding="utf-8")
    rerun = bg.invert(tmp_path / "result.nc", method="map").result().best
    assert rerun.parameters["z"] == pytest.approx(fit["map"]["parameters"]["z"]["value"], abs=0.05)
    labels = bg.plots.fit(again).axes[2].get_legend_handles_labels()[1]
    assert {"Hole met the top", "Hole met nothing"} <= set(labels)


def test_a_hole_that_contradicts_the_gravity_is_named(seed):
    study = invert([hole(250, 35, "top"), hole(420, 30, "top", name="BH-7")], seed, method="bayes")
    conflicts = [w["message"] for w in study.summary["warnings"] if w["code"] == "hole-conflict"]
    assert len(conflicts) == 1
    assert "BH-7" in conflicts[0]


def test_a_hole_can_rule_a_shape_out(seed):
    """Under so much noise gravity leaves room for a pipe, which would have no bottom."""
    noisy = replace(SURVEY, sigma=0.15)
    options = {"body": "horizontal-cylinder,vertical-cylinder", "noise": "known", "trend": "none"}
    options |= {"density_contrast": 500, "method": "bayes", "seed": seed} | BRIEF
    before, after = (
        bg.invert(noisy, holes=holes, **options).summary["fits"]["vertical-cylinder"]["probability"]
        for holes in (None, [hole(250, 85, "bottom", 3)])
    )
    assert before > 0.02
    assert after < 1e-6


def test_depth_is_from_the_ground_at_the_hole():
    x = np.linspace(0, 500, 26)
    survey = bg.forward("horizontal-cylinder", ROD, x, height=x / 10 - 25, density_contrast=500)
    holes = [hole(265, 60 + 1.5 - 20, "top", 0.01)]
    best = bg.fit(
        bg.Problem(
            replace(survey, sigma=0.05),
            "horizontal-cylinder",
            holes=holes,
            density_contrast=500,
            datum=0,
        )
    )
    assert (best.parameters["z"], best.parameters["radius"]) == pytest.approx((60, 25), abs=0.05)
