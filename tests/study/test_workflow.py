from dataclasses import replace

import monte_carlo as mc
import numpy as np
import pytest

import bayesgrav as bg

QUICK = {"method": "map,bayes", "seed": 0}
SIMPLE = QUICK | {"body": "simple"}
SHAPES = ("sphere", "horizontal-cylinder", "vertical-cylinder")


def codes(summary):
    return {warning["code"] for warning in summary["warnings"]}


@pytest.fixture(scope="module")
def hilly(seed):
    x = np.linspace(0, 500, 51)
    body = {"k": 50, "x0": 240, "z": 50}
    survey = bg.forward(
        "horizontal-cylinder", body, x, height=8 * np.sin(x / 90), noise="white:8", seed=0
    )
    survey = replace(survey, g=survey.g + 3)
    return survey, bg.invert(survey, **SIMPLE | {"seed": seed})


CHANGES = {
    "km": lambda s: replace(s, x=s.x / 1000, height=s.height / 1000, length_unit="km"),
    "uGal": lambda s: {"x": s.x, "height": s.height, "g (uGal)": s.g * 1000},
    "shifted": lambda s: replace(s, x=s.x + 7_500_000),
    "raised": lambda s: replace(s, height=s.height + 1000),
    "shuffled": lambda s: {
        k: np.random.default_rng(0).permutation(getattr(s, k)) for k in ("x", "height", "g")
    },
    "negated": lambda s: replace(s, g=-s.g),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_answer_does_not_depend_on_how_the_data_are_written(hilly, change, seed):
    survey, expected = hilly
    other_seed = seed + 1000 * (1 + list(CHANGES).index(change))
    names = ("free-q", *SHAPES) if change in ("km", "shuffled") else SHAPES[:2]
    found = bg.invert(CHANGES[change](survey), **QUICK | {"body": names, "seed": other_seed})
    for key in ("trend", "noise"):
        assert found.summary[key]["model"] == expected.summary[key]["model"]
    for name in names:
        if name in SHAPES:
            evidences = (mc.Estimate(*study.fits[name].evidence) for study in (found, expected))
            mc.assert_agree(*evidences, f"log evidence of {name}")
        if expected.summary["fits"][name].get("probability", 1) < 0.05:
            continue  # a rival of little weight is sampled only briefly
        ours, theirs = (s.fits[name].bayes["posterior"]["z"].values for s in (found, expected))
        ours = ours * found.survey.metres
        mc.assert_agree(mc.mean(ours), mc.mean(theirs), f"depth of {name}")
        for level in (0.025, 0.975):
            ends = mc.quantile(ours, level), mc.quantile(theirs, level)
            mc.assert_agree(*ends, f"depth of {name} at {level}")


def test_a_sphere_under_a_slope_needs_the_heights(seed):
    x = np.linspace(0, 500, 51)
    body = {"radius": 40, "x0": 250, "z": 70}
    survey = bg.forward(
        "sphere", body, x, height=(x - 250) / 5, density_contrast=900, noise="white:1", seed=0
    )
    survey = replace(survey, height=survey.height + 800)
    study = bg.invert(survey, body="sphere", density_contrast=900, seed=seed)
    summary, found = study.summary, study.result().bayes["posterior"]
    for name, true in (body | {"elevation": 730}).items():
        mc.assert_near(found[name].values, true, label=name)
    assert summary["fits"]["sphere"]["vfsa"]["parameters"]["x0"]["mean"] == pytest.approx(
        250, abs=1
    )
    assert summary["datum"]["heights"] == pytest.approx([800], abs=0.2)
    level = bg.invert(
        replace(survey, height=None), body="sphere", noise="gaussian", **QUICK
    ).summary
    biased = level["fits"]["sphere"]["bayes"]["parameters"]["x0"]
    assert abs(biased["mean"] - 250) > 8 * biased["sd"]


def test_fit_and_subtract_is_biased_where_the_joint_trend_is_not():
    survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    survey = replace(survey, g=survey.g + 5 + survey.x / 400)
    options = {"body": "sphere", "method": "map", "noise": "gaussian"}
    joint = bg.invert(survey, **options).result().best.parameters
    assert (joint["z"], joint["trend_x"]) == pytest.approx((70, 1 / 400), rel=1e-4)
    subtracted = bg.invert(survey, subtract_trend="linear", **options)
    np.testing.assert_allclose(np.polyfit(survey.x, subtracted.survey.g, 1), 0, atol=1e-10)
    assert subtracted.result().best.parameters["z"] < 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bdy": "sphere"}, "Did you mean 'body'"),
        ({"body": "sphear"}, "Did you mean 'sphere'"),
        ({"method": "mcmc"}, "method cannot be"),
        ({"count": 0}, "count cannot be"),
        ({"sigma": -1}, "sigma cannot be"),
        ({"ranges": {"dip": (0, 90)}}, "Unknown parameter 'dip'"),
        ({"ranges": {"z": "a:b"}}, "LOW:HIGH"),
        ({"ranges": {"nu": (1, 5)}, "noise": "gaussian"}, "no part of the chosen model"),
        ({"priors": {"z": {"gauss": [1, 2]}}}, "Unknown distribution"),
        ({"vfsa": {"treshold": 1}}, "Did you mean 'vfsa.threshold'"),
        ({"vfsa": {"threshold": 1e-9, "temperatures": 100}}, "best misfit found"),
        ({"solver": {"alpha": 1}}, "has no setting 'alpha'"),
        ({"sampler": {"chains": 1}}, "chains must be from 2"),
    ],
)
def test_bad_options_are_named(ball, options, message):
    with pytest.raises(bg.InputError, match=message):
        bg.invert(ball, **{"body": "simple"} | options)


def test_too_many_stations_are_refused():
    with pytest.raises(bg.InputError, match="too large"):
        bg.invert(bg.Survey(x=np.arange(100_001), g=np.arange(100_001) % 7))


def test_the_steam_tunnels(field, seed):
    study = bg.invert(field / "obs_2024_tunnel.csv", body="simple", seed=seed)
    summary = study.summary
    found = summary["fits"]["horizontal-cylinder"]["bayes"]["parameters"]
    mc.assert_covers(study.fits["horizontal-cylinder"].bayes["posterior"]["z"].values, 2.25)
    assert abs(found["x0"]["mean"]) < 0.5
    assert found["k"]["high"] < 0
    assert "ambiguous-shape" in codes(summary)


@pytest.mark.slow
def test_weardale_fits_no_simple_body(field):
    sampler = {"draws": 300, "retries": 0}
    summary = bg.invert(
        field / "bott_residual_bouguer.xg",
        body="simple",
        length_unit="km",
        noise="correlated",
        sampler=sampler,
        **QUICK,
    ).summary
    assert "--body section" in summary["warnings"][0]["message"]
    assert summary["warnings"][0]["code"] == "poor-fit"
    z = summary["fits"][summary["selected"]]["bayes"]["parameters"]["z"]
    assert z["high"] - z["low"] > 0.3 * z["mean"]


@pytest.mark.slow
def test_laguna_del_maule_has_a_mass_deficit(field):
    options = QUICK | {"body": "spheroids", "count": 1, "sampler": {"draws": 200, "retries": 0}}
    summary = bg.invert(field / "LdM_grav_obs.grv", **options).summary
    found = summary["fits"]["spheroids-1"]["bayes"]["parameters"]
    assert found["mass_1"]["high"] < 0
    assert np.hypot(found["x0_1"]["mean"] - 363_000, found["y0_1"]["mean"] - 6_007_000) < 1500
    assert found["mass_1"]["sd"] > 0.1 * abs(found["mass_1"]["mean"])


def test_clear_lake_has_a_mass_deficit_under_its_low(field, root, monkeypatch):
    monkeypatch.setenv("BAYESGRAV_FIELD_DATA", str(field))
    study = bg.invert(root / "models/spheroids/clear-lake.toml", method="map")
    found = study.result().best.parameters
    assert np.hypot(found["x0_1"] - 522_000, found["y0_1"] - 4_303_000) < 4000
    assert "no-anomaly" not in codes(study.summary)
