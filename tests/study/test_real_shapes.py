"""Truths that are no ideal shape. Their right values are from the files' own makers."""

import json
from pathlib import Path

import monte_carlo as mc
import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav.analysis.pooled import landmarks
from bayesgrav.study.workflow import gather

CASES = Path(__file__).parent / "cases"
BRIEF = {"sampler": {"draws": 300, "retries": 0}, "vfsa": {"runs": 2, "temperatures": 400}}


def codes(study):
    return {warning["code"] for warning in study.summary["warnings"]}


def holds(spread, truth):
    return spread["low"] < truth < spread["high"]


@pytest.fixture(scope="module")
def sill(root, seed):
    """At depth 40 to 52, from x = 210 to 310. Its centroid lies well inside the posterior."""
    return bg.invert(root / "examples/sill.csv", seed=seed, **BRIEF)


def test_a_sill_is_not_taken_for_a_deep_sphere(sill):
    summary = sill.summary
    assert holds(summary["overall"]["centroid_depth"], 46)
    assert holds(summary["overall"]["top_depth"], 40)
    assert summary["selected"] in ("polygon", "dike")
    assert summary["averaged"]["z"]["low"] > 80  # which is what the three shapes say
    assert summary["answer"][0].startswith("Whatever its shape, the centre of mass")
    assert sum("side of the line" in sentence for sentence in summary["answer"]) == 1
    assert sum(fit.get("probability", 0) for fit in summary["fits"].values()) == pytest.approx(1)


def test_the_overall_depth_is_the_rivals_with_the_error_of_uneven_density(sill):
    each = [(r.share, landmarks(r, 0.0).get("centroid_depth")) for r in sill.shares()]
    shares, moments = zip(
        *((s, (z.mean(), (z**2).mean())) for s, z in each if z is not None), strict=True
    )
    mean, square = np.average(moments, axis=0, weights=shares)
    found = sill.summary["overall"]["centroid_depth"]
    count = len(each[0][1])
    mc.assert_agree(mc.Estimate(found["mean"] / mean, 0.05 / count**0.5), np.exp(0.05**2 / 2))
    added = (found["sd"] ** 2 - (square - mean**2)) / square
    cross = 2 * 0.05 * (square - mean**2) ** 0.5 / mean  # of the errors with the draws
    mc.assert_agree(mc.Estimate(added, np.hypot(2**0.5 * 0.05**2, cross) / count**0.5), 0.05**2)


def test_auto_has_every_fit_of_simple_and_anneals_the_selected_one(sill):
    for name in ("free-q", "sphere", "horizontal-cylinder", "vertical-cylinder", sill.selected):
        assert {"map", "vfsa", "bayes"} <= sill.summary["fits"][name].keys()
    assert sill.summary["fits"]["fault"]["bayes"]["brief"]
    assert not any("of fault" in warning["message"] for warning in sill.summary["warnings"])


def test_the_chance_of_a_hit_follows_the_sill(sill):
    drilling = sill.summary["drilling"]
    chance = np.interp([100, 260, 420], drilling["x"], drilling["chance"])
    assert chance[1] > 0.95
    assert chance[[0, 2]].max() < 0.05
    assert holds(drilling["best"], 40)


@pytest.mark.slow
def test_it_is_stored_whole_and_drawn(sill, tmp_path):
    again = bg.load(sill.save(tmp_path, figures=False))
    assert again.summary == json.loads(sill.to_json())
    assert [r.share for r in again.shares()] == [r.share for r in sill.shares()]
    assert again.fits["polygon"].best.parameters == sill.fits["polygon"].best.parameters
    filled = bg.plots.where(again).axes[0].collections[0]
    assert filled.get_paths()[-1].contains_point((260, 46))
    dots = [line for line in bg.plots.ambiguity(again).axes[0].lines if len(line.get_xdata())]
    assert np.median(np.concatenate([line.get_xdata() for line in dots])) == pytest.approx(
        100, rel=0.3
    )
    chance = bg.plots.drilling(again).axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(chance, 100 * np.array(sill.summary["drilling"]["chance"]))
    assert (tmp_path / "tables/drilling.csv").is_file()


def test_a_fault_is_named_with_its_throw(seed):
    rivals = "vertical-cylinder,dike,fault"
    options = {"body": rivals, "density_contrast": 300, "method": "map,bayes", "seed": seed}
    study = bg.invert(CASES / "fault.csv", **options, **BRIEF)
    found = study.summary["fits"]["fault"]["bayes"]["parameters"]
    assert study.selected == "fault"
    for name, truth in {"throw": 40, "z": 20, "x0": 230, "dip": 116.6}.items():
        assert abs(found[name]["mean"] - truth) < 3 * found[name]["sd"], name
    assert found["throw"]["sd"] < 2
    assert found["side"]["low"] > 0


def test_without_a_posterior_the_choice_stays_the_papers(root):
    summary = bg.invert(root / "examples/sill.csv", method="map").summary
    assert summary["selected"] == summary["least_misfit"] == "sphere"
    assert any("assumes one of three ideal shapes" in sentence for sentence in summary["answer"])


def test_a_valley_without_flanks_is_not_eaten_by_the_trend():
    study = bg.invert(CASES / "valley_no_flanks.csv", method="map", seed=0)
    assert study.summary["trend"]["model"] != "quadratic"
    assert study.fits["trough"].best.parameters["density"] < 0
    assert "no-flanks" in codes(study)


@pytest.mark.parametrize("contrast", [-400, 400])
def test_a_low_that_no_rival_fits_is_pointed_to_the_basin(contrast, seed):
    x = np.linspace(0, 500, 41)
    troughs = [
        {"density": contrast, "x0": x0, "width": 120, "sag": sag, "taper": 0.5}
        for x0, sag in ((190, 0.4), (310, 0.2))
    ]
    g = sum(bg.forward("trough", trough, x).g for trough in troughs)
    survey = bg.Survey(x=x, g=g + np.random.default_rng(seed).normal(0, 0.003, len(x)))
    options = {"method": "map,bayes", "trend": "none", "noise": "gaussian", "seed": seed}
    study = bg.invert(survey, body="sphere,dike", **options, **BRIEF)
    assert "poor-fit" in codes(study)
    assert any("--body basin" in sentence for sentence in study.summary["answer"]) == (contrast < 0)


def test_the_scale_of_stated_errors_is_inferred():
    options = {"body": "horizontal-cylinder", "method": "map"}
    study = bg.invert(CASES / "culvert.csv", **options)
    assert study.result().best.parameters["z"] == pytest.approx(3.5, abs=0.6)
    assert "no-anomaly" not in codes(study)
    assert study.result().best.parameters["sigma"] < np.median(study.survey.sigma) / 2
    as_stated = bg.invert(CASES / "culvert.csv", noise="gaussian", **options).summary
    assert as_stated["anomaly"]["probability"] < 0.95 < study.summary["anomaly"]["probability"]


def test_an_error_that_the_user_gives_is_the_least_noise(ball):
    exact = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, ball.x)
    study = bg.invert(exact, sigma=0.05, body="sphere", method="map")
    assert study.result().best.parameters["sigma"] == pytest.approx(0.05)


def test_a_released_call_keeps_its_count_and_its_ranges(ball):
    simple = ["free-q", "sphere", "horizontal-cylinder", "vertical-cylinder"]
    assert gather(ball, {"count": 2})[1].body == simple
    assert gather(ball, {"ranges": {"z_2": (5, 9)}})[1].count == 2
    study = bg.invert(ball, ranges={"z": (100, 120), "k": (0, 1e5)}, method="map")
    assert all(100 <= fit.best.parameters["z"] <= 120 for fit in study.fits.values())


def test_few_stations_leave_out_only_the_rivals_that_need_more(ball):
    few = bg.Survey(x=ball.x[3::6], g=ball.g[3::6])
    study = bg.invert(few, method="map")
    assert "sphere" in study.fits
    assert "polygon" not in study.fits
    assert any("polygon was not tried" in note for note in study.summary["notes"])


def test_given_corners_are_found_and_stored(root, tmp_path, seed):
    corners = [[(190, 230), (25, 45)], [(290, 330), 40], [310, 52], [210, (46, 70)]]
    options = {"density_contrast": 500, "ranges": {"Y": 1e5}, "seed": seed}
    study = bg.invert(root / "examples/sill.csv", corners=corners, **options, **BRIEF)
    found = study.summary["fits"]["polygon"]["bayes"]["parameters"]
    for name, truth in {"x1": 210, "z1": 40, "x2": 310, "z4": 52, "z": 46}.items():
        assert abs(found[name]["mean"] - truth) < 3 * found[name]["sd"], name
    again = bg.load(study.save(tmp_path, figures=False))
    assert again.result().best.parameters == study.result().best.parameters
    assert bg.invert(tmp_path / "result.nc", method="map").result().problem.priors["x2"].high == 330


def test_an_elongated_block_is_one_prism():
    block = {"z": 50, "length": 260, "elongation": 5, "rise": 0.4, "strike": 60, "density": 400}
    survey = bg.forward("prism", block, "-250:250:50", "-250:250:50", noise="white:2", seed=0)
    study = bg.invert(survey, body="prism", trend="none", noise="gaussian", method="map")
    found = study.result().best.parameters
    assert (found["strike"], found["length"]) == pytest.approx((60, 260), rel=0.05)


def test_a_flat_pluton_lies_within_the_default_ranges():
    pluton = {"mass": 3e10, "z": 60, "aspect": 0.1, "density": 2000}
    survey = bg.forward(
        "spheroids", pluton, "-800:800:130", "-800:800:130", noise="white:1", seed=0
    )
    best = bg.fit(bg.Problem(survey, "spheroids"))
    assert best.parameters["peak_1"] > 5 * survey.g.max()
    assert best.parameters["mass_1"] == pytest.approx(3e10, rel=0.05)
    assert best.misfit_percent < 6


def test_a_spent_budget_ends_the_study_and_says_so(ball, seed):
    options = {"body": "polygon", "method": "bayes", "sampler": {"draws": 50, "chains": 2}}
    summary = bg.invert(ball, budget=1e-6, seed=seed, **options).summary
    assert summary["fits"]["polygon"]["bayes"]["attempts"] == 1
    assert any("--budget" in note for note in summary["notes"])
    assert any("--budget" in warning["message"] for warning in summary["warnings"])


def test_no_prism_rises_above_a_station_in_a_valley(seed):
    """Readings that follow the ground are best fitted by a block that swallows the low stations."""
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 40))
    height = 100 * np.sin(x / 160) ** 2
    noise = np.random.default_rng(1).normal(0, 0.2, 40)
    survey = bg.Survey(x=x, y=y, height=height, g=0.02 * height + noise)
    problem = bg.Problem(survey, "prism", trend="constant", datum=100)
    tree = bg.sample(problem, seed=seed, draws=100, retries=0, predictive=False)
    p = {k: v.values.reshape(-1, 1) for k, v in tree["posterior"].data_vars.items()}
    turned = (x - p["x0"] + 1j * (y - p["y0"])) * np.exp(1j * np.radians(p["strike"]))
    is_over = (abs(turned.real) < p["width"] / 2) & (abs(turned.imag) < p["length"] / 2)
    assert is_over.any() and not (is_over & (100 - p["top"] > height)).any()
    block = {"x0": 500, "y0": 500, "z": 20, "length": 400, "elongation": 1, "rise": 0.5}
    with pytest.raises(bg.InputError, match="cross the ground"):
        bg.forward("prism", block | {"strike": 0, "density": 300}, x, y, height=height - 100)


def test_a_wrong_reading_among_other_geology_is_named_and_is_no_body():
    rng = np.random.default_rng(0)
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(0.0, 1000, 100)] * 2))
    g = 3 * np.sin(x / 170) * np.cos(y / 210) + rng.normal(0, 0.02, 100)
    g[(x == 800) & (y == 100)] += 3  # in a low, so that it is far from the largest reading
    summary = bg.invert(bg.Survey(x=x, y=y, g=g), body="sphere", method="map").summary
    assert [(station["x"], station["y"]) for station in summary["outliers"]] == [(800, 100)]
    (warning,) = (w["message"] for w in summary["warnings"] if w["code"] == "one-station")
    assert "x = 800 m, y = 100 m" in warning


@pytest.fixture
def from_one_body(monkeypatch):
    """The search by best fits adds no body, which leaves the count to the evidence."""
    monkeypatch.setattr("bayesgrav.study.posing.likeliest_count", lambda best, separate: best)


@pytest.mark.usefixtures("from_one_body")
def test_a_spent_budget_stops_the_count_and_says_so(seed):
    three = {"k_1": 900, "k_2": 400, "k_3": 150, "z": 30, "x0_1": 100, "x0_2": 300, "x0_3": 500}
    survey = bg.forward("sphere", three, "0:600:15", noise="white:2", seed=0)
    options = {"trend": "none", "noise": "gaussian", "method": "bayes", "sampler": {"draws": 100}}
    summary = bg.invert(
        survey, body="sphere", count="auto", budget=1e-6, seed=seed, **options
    ).summary
    assert list(summary["fits"]) == ["sphere", "sphere-2"]
    assert any("spent before 3 bodies" in note for note in summary["notes"])
