import json

import numpy as np
import pytest
from scipy.stats import binom

import bayesgrav as bg
from bayesgrav.analysis.recovery import Truth, recovery
from bayesgrav.study.batches import calibrating
from bayesgrav.study.batches.calibrating import Calibration
from bayesgrav.study.batches.simulating import _true_anomaly

RANGES = {"peak": (0.5, 1.5), "x0": (200, 300), "z": (20, 80)}
OPTIONS = {"ranges": RANGES, "trend": "none", "noise": "known", "seed": 0, "workers": 1}
SHORT = {"sampler": {"draws": 250, "tune": 150, "retries": 0}, "vfsa": {"runs": 2}}
QUICK = SHORT | {"body": "sphere", "method": "bayes", "seed": 0, "workers": 1}
RELEASED = {"format", "simulations", "seed", "setup", "passed", "failures", "planning", "ranks"}
RELEASED |= {"coverage", "confusion", "reliability"}


@pytest.fixture
def in_process(monkeypatch):
    """Spares the start of a worker."""

    def run_tasks(function, tasks, **_):
        return ((key, function(argument)) for key, argument in tasks)

    monkeypatch.setattr(calibrating, "run_tasks", run_tasks)


def summary(probability=0.99, x=100.0, **changes):
    depth = {"mean": 50.0, "low": 40.0, "high": 60.0, "monte_carlo_error": 1.0}
    place = {"mean": x, "low": x - 5, "high": x + 5}
    overall = {"centroid_depth": depth, "centroid_x": place}
    return {"anomaly": {"probability": probability}, "overall": overall} | changes


def injected(held, missed=0, hidden=0):
    """A calibration whose bodies grow from the hidden ones on."""
    cases = [(0.5, -50)] * hidden + [(0.99, -50)] * held + [(0.99, -80)] * missed
    records = [
        recovery(summary(probability), Truth(100, None, height, -height, 10))
        | {"true": "sphere", "probabilities": {"sphere": 1.0}, "ranks": {}, "vfsa": {}}
        | {"z": -height, "depth": -height, "peak": -(i + 1), "z_width": 0.1, "converged": True}
        for i, (probability, height) in enumerate(cases)
    ]
    return Calibration(records, "m", 0, "Added.", injected=True)


def test_depths_are_compared_from_the_datum_and_scaled_by_the_depth_below_ground():
    truth = Truth(x=103, y=None, height=945, depth=25, half_size=10)
    scored = recovery(summary(datum={"heights": [1000.0]}), truth)
    assert scored["held"] and scored["x_held"] and scored["on_target"] and scored["detected"]
    assert (scored["width"], scored["error"], scored["monte_carlo_error"]) == (0.8, -0.2, 0.05)
    assert not recovery(summary(datum={"heights": [970.0]}), truth)["held"]
    assert not recovery(summary(x=139), truth)["on_target"]
    assert not recovery(summary(probability=0.95), truth)["detected"]


def test_an_answer_with_no_centroid_is_a_miss():
    scored = recovery(summary(overall={}), Truth(100, 0, -50, 50, 10))
    assert not any(scored[key] for key in ("held", "x_held", "y_held", "on_target"))
    assert np.isnan(scored["width"])


def test_a_fault_has_no_centroid_but_is_found_by_its_place():
    fits = {"fault": {"bayes": {"parameters": {"x0": {"mean": 120.0}}}}}
    answer = summary(overall={}, selected="fault", fits=fits)
    assert recovery(answer, Truth(100, None, -50, 50, 10))["on_target"]
    assert not recovery(answer, Truth(300, None, -50, 50, 10))["on_target"]


def test_the_overall_interval_fails_only_by_holding_too_seldom():
    assert injected(held=300).passed
    assert injected(held=28, missed=2, hidden=30).passed
    (failure,) = injected(held=20, missed=10).failures
    assert "centroid_depth held the truth 20 times in 30" in failure


def test_the_sentences_say_what_the_ground_hid():
    sentences = injected(held=7, hidden=5).planning()
    assert "hid 5 of the 12 bodies. The largest peak that it hid was 5 mGal" in sentences[0]
    assert sentences[1] == "With peaks of 1 to 4 mGal, the study found 0 of 4."
    assert sentences[2].endswith("found 3 of 4, with the depth to ± 20 %.")
    assert "held the truth 7 times in 7" in sentences[4]


def test_ground_that_hides_every_body_is_reported_and_drawn(tmp_path):
    result = injected(held=0, hidden=10)
    assert "No interval was tested" in repr(result)
    saved = json.loads((result.save(tmp_path) / "calibration.json").read_text())
    assert saved["overall"]["centroid_depth"]["intervals"] == 0
    assert (tmp_path / "calibration.png").is_file()


def test_injection_takes_out_the_surveys_own_anomaly(in_process):
    x = np.linspace(0, 500, 51)
    noise = np.random.default_rng(0).normal(0, 0.02, len(x))
    own = bg.forward("sphere", {"k": 2500, "x0": 250, "z": 50}, x).g
    survey = bg.Survey(x=x, g=own + noise, height=900 + 0 * x)
    result = bg.calibrate(survey, inject=True, simulations=10, **QUICK)
    assert "less their own anomaly: the best sphere" in result.setup
    table = result.resolution
    assert table["peak"].abs().iloc[[0, -1]].tolist() == pytest.approx([0.02, 0.6], rel=0.3)
    assert table["detected"].iloc[-3:].all() and not table["detected"].all()
    count, held = result.overall.loc["centroid_depth", ["intervals", "held"]]
    assert held >= binom.ppf(1e-3, count, 0.95)
    saved = json.loads(result.to_json())
    assert saved["format"] == 1 and saved["injected"] and set(saved) >= RELEASED


@pytest.mark.parametrize(("places", "centre"), [((240, 260), 250), ((100, 400), 400)])
def test_true_bodies_are_one_anomaly_only_where_their_fields_are_alike(ball, places, centre):
    true = bg.Problem(ball, "sphere", count=2)
    named = {"k_1": 1e3, "k_2": 1e3, "z_1": 40, "z_2": 40, "x0_1": places[0], "x0_2": places[1]}
    truth, _ = _true_anomaly(true, true.unnamed(named), summary(x=380))
    assert (truth.x, truth.height, truth.depth) == pytest.approx((centre, -40, 40))


def test_injection_needs_real_noise():
    exact = bg.forward("sphere", {"k": 2500, "x0": 250, "z": 50}, "0:500:10")
    with pytest.raises(bg.InputError, match="Choose one"):
        bg.calibrate(exact, inject=True, true_sigma=0.1)
    with pytest.raises(bg.InputError, match="hold no noise"):
        bg.calibrate(exact, inject=True, **QUICK)


@pytest.mark.slow
def test_depths_are_ranked_from_the_ground_above_each_body(in_process):
    x = np.linspace(0, 500, 51)
    survey = bg.Survey(x=x, g=np.exp(-(((x - 250) / 60) ** 2)), height=900 + 0.2 * x, sigma=0.02)
    ranges = RANGES | {"x0": (100, 400)}
    result = bg.calibrate(survey, simulations=30, **OPTIONS | QUICK | {"ranges": ranges})
    assert result.passed, result.failures
    assert result.resolution["depth"].between(*RANGES["z"]).all()


@pytest.mark.slow
def test_the_default_study_is_run_with_all_its_rivals(ball, tmp_path):
    result = bg.calibrate(ball, simulations=16, seed=0, workers=1, vfsa={"runs": 2})
    assert {"sphere", "polygon", "dike", "fault", "trough"} <= set(result.confusion.index)
    assert (result.confusion.sum(axis=1) == 2).all()
    assert result.overall.loc["centroid_depth", "intervals"] > 0
    assert result.passed, result.failures
    assert (result.save(tmp_path) / "calibration.png").is_file()


@pytest.mark.slow
def test_the_posterior_passes_where_the_vfsa_spread_does_not(ball, tmp_path):
    result = bg.calibrate(ball, body="simple", sigma=0.05, simulations=45, **OPTIONS, **SHORT)
    assert result.passed, result.failures
    assert result.coverage["VFSA ± sd"].mean() < 0.4 < result.coverage["68 %"].mean()
    assert result.confusion.sum(axis=1).tolist() == [15, 15, 15]
    assert result.confusion.to_numpy().trace() > 35
    assert result.reliability["count"].sum() == 3 * 45
    assert "detects 100 %" in repr(result)
    result.save(tmp_path)
    assert json.loads((tmp_path / "calibration.json").read_text())["passed"]
    assert (tmp_path / "calibration.png").is_file()


def test_the_misfit_of_a_wrong_body_is_not_taken_for_noise(in_process):
    exact = bg.forward("vertical-cylinder", {"k": 1, "x0": 250, "z": 50}, "0:500:10")
    options = OPTIONS | SHORT | {"body": "sphere", "method": "bayes", "simulations": 10}
    assert "real noise" not in bg.calibrate(exact, sigma=0.01, **options).setup


@pytest.mark.slow
def test_a_wrong_noise_level_fails(ball):
    options = OPTIONS | SHORT | {"body": "sphere", "method": "bayes", "simulations": 40}
    assert not bg.calibrate(ball, sigma=0.05, true_sigma=0.15, **options).passed
    understated = bg.calibrate(ball, sigma=0.015, **options)
    assert not understated.passed
    assert "as in the data" in understated.setup
