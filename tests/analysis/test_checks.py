from dataclasses import replace

import monte_carlo as mc
import numpy as np
import pytest
from scipy.signal import lfilter

import bayesgrav as bg

BALL = {"k": 5000, "x0": 250, "z": 70}
EXACT = bg.forward("sphere", BALL, "0:500:5")


def codes(source, **options):
    summary = bg.invert(source, **{"body": "simple", "method": "map", "seed": 0} | options).summary
    return {warning["code"] for warning in summary["warnings"]}


def noisy(noise):
    return replace(EXACT, g=EXACT.g + noise)


def test_pure_noise_has_no_anomaly(seed):
    surveys = [replace(EXACT, g=np.random.default_rng(i).normal(size=101)) for i in range(8)]
    assert all("no-anomaly" in codes(survey, body="sphere") for survey in surveys)
    assert (
        "No anomaly"
        in bg.invert(surveys[0], body="sphere", seed=seed, sampler={"retries": 0}).summary[
            "answer"
        ][0]
    )


def test_a_body_that_the_posterior_cannot_place_is_no_anomaly(monkeypatch, seed):
    monkeypatch.setattr("bayesgrav.analysis.checks.stands_out", lambda best: True)
    zigzag = replace(EXACT, g=(-1.0) ** np.arange(101))  # which favours no place and no sign
    options = {"body": "sphere", "trend": "none", "noise": "gaussian", "seed": seed}
    options["sampler"] = {"draws": 300, "retries": 0}
    assert "no-anomaly" not in codes(zigzag, **options)
    assert "no-anomaly" in codes(zigzag, method="map,bayes", **options)


def test_the_right_body_in_white_noise_is_rarely_blamed():
    surveys = (bg.forward("sphere", BALL, "0:500:10", noise="white:5", seed=i) for i in range(20))
    found = [codes(survey, body="sphere") for survey in surveys]
    assert sum("poor-fit" in warnings for warnings in found) < 2
    assert not any("no-anomaly" in warnings for warnings in found)


def test_exact_data_raise_no_warning(seed):
    assert not codes(EXACT, method="map,bayes", seed=seed)
    assert not codes(EXACT, noise="known", sigma=0.01)


@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("poor-fit", {"body": "vertical-cylinder", "trend": "none"}),
        ("poor-fit", {"body": "sphere", "noise": "known", "sigma": 0.01}),
        ("at-range-edge", {"body": "sphere", "ranges": {"z": (10, 60)}}),
        ("at-range-edge", {"body": "sphere", "ranges": {"z": (10, 69)}, "method": "bayes"}),
        ("unresolved", {"body": "sphere", "ranges": {"z": (69.9, 70.1)}, "method": "bayes"}),
        ("unphysical", {"body": "sphere", "density_contrast": 50}),
        ("unphysical", {"body": "sphere", "density_contrast": -2000}),
        ("ambiguous-shape", {"noise": "known", "sigma": 0.3, "method": "bayes"}),
    ],
)
def test_each_fault_is_named(ball, code, options, seed):
    assert code in codes(ball, seed=seed, **options)


def test_dropped_rows_are_named(ball):
    data = {"x": ball.x, "g": np.where(ball.x == 30, np.nan, ball.g)}
    assert "dropped-rows" in codes(data, body="sphere")


WHITE = np.random.default_rng(0).normal(size=101)


@pytest.mark.parametrize(
    ("noise", "trend", "model"),
    [
        (0.02 * WHITE, "none", "gaussian"),
        (0.02 * WHITE + 342, "constant", "gaussian"),
        (0.02 * WHITE + 1e-3 * EXACT.x, "linear", "gaussian"),
        (0.02 * WHITE + 4e-6 * (EXACT.x - 100) ** 2, "quadratic", "gaussian"),
        (0.02 * WHITE + 0.8 * (np.arange(101) % 23 == 5), "none", "student-t"),
        (0.15 * WHITE * EXACT.g, "none", "proportional"),
        (0.02 * lfilter([1], [1, -0.8], WHITE), "none", "correlated"),
    ],
)
def test_auto_finds_the_trend_and_the_noise(noise, trend, model, seed):
    study = bg.invert(noisy(noise), body="sphere", method="map,bayes", seed=seed)
    summary = study.summary
    assert (summary["trend"]["model"], summary["noise"]["model"]) == (trend, model)
    mc.assert_near(study.result().bayes["posterior"]["z"].values, 70)


def test_a_stated_error_of_zero_does_not_dominate():
    sigma, noise = np.full(101, 0.02), 0.02 * WHITE
    sigma[50], noise[50] = 0, 0.06
    best = bg.fit(bg.Problem(replace(noisy(noise), sigma=sigma), "sphere"))
    assert best.residual[50] > 0.04


def test_a_body_that_the_trend_cancels_is_blamed():
    deep = bg.forward("sphere", {"k": 4e6, "x0": 500, "z": 400}, "0:500:5")
    rest = deep.g - np.polyval(np.polyfit(deep.x, deep.g, 1), deep.x)
    ranges = {"k": (1e6, 1e7), "z": (300, 500), "trend_0": (-50, 50), "trend_x": (-1, 1)}
    study = bg.invert(
        replace(deep, g=rest), body="sphere", trend="linear", ranges=ranges, method="map"
    )
    assert any("trend cancels most" in w["message"] for w in study.summary["warnings"])


def test_a_pattern_that_is_all_correlated_noise_is_called_that():
    noise = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=101))
    options = {"ranges": {"peak": (0, 0.5)}, "noise": "correlated", "method": "map"}
    study = bg.invert(replace(EXACT, g=noise), body="sphere", **options)
    assert "out of the correlated noise" in study.summary["answer"][0]
    assert "correlation_length" in study.summary["warnings"][0]["message"]
