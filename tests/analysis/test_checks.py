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


def test_the_right_body_in_white_noise_is_rarely_blamed():
    surveys = (bg.forward("sphere", BALL, "0:500:10", noise="white:5", seed=i) for i in range(20))
    found = [codes(survey, body="sphere") for survey in surveys]
    assert sum("poor-fit" in warnings for warnings in found) < 2
    assert not any("no-anomaly" in warnings for warnings in found)


@pytest.mark.slow
def test_a_pipe_forced_on_a_sphere_is_blamed_though_geology_takes_up_its_error(seed):
    surveys = (bg.forward("sphere", BALL, "0:500:10", noise="white:2", seed=i) for i in range(8))
    found = [codes(s, body="vertical-cylinder", method="map,bayes", seed=seed) for s in surveys]
    assert sum("poor-fit" in warnings for warnings in found) >= 7


def test_exact_data_raise_no_warning(seed):
    assert not codes(EXACT, method="map,bayes", seed=seed)
    assert not codes(EXACT, noise="known", sigma=0.01)


@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("poor-fit", {"body": "vertical-cylinder", "trend": "none", "noise": "gaussian"}),
        ("poor-fit", {"body": "fault"}),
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
        (0.02 * WHITE + 4e-6 * (EXACT.x - 100) ** 2, "linear", "geology"),
        (0.02 * WHITE + 0.8 * (np.arange(101) % 23 == 5), "none", "gaussian"),
        (0.02 * lfilter([1], [1, -0.8], WHITE), "linear", "geology"),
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


def test_errors_that_grow_with_the_anomaly_are_pointed_to_their_noise_model():
    survey = noisy(0.15 * WHITE * EXACT.g + 0.005 * WHITE[::-1])
    summary = bg.invert(survey, body="sphere", method="map").summary
    assert any("--noise proportional" in warning["message"] for warning in summary["warnings"])
    assert "poor-fit" not in codes(survey, body="sphere", noise="proportional")


@pytest.mark.parametrize(
    ("level", "trend"),
    [(0, "none"), (342, "constant"), (4e-6 * (EXACT.x - 100) ** 2, "quadratic")],
)
def test_a_named_noise_model_has_its_trend_chosen(level, trend):
    study = bg.invert(noisy(0.02 * WHITE + level), body="sphere", noise="gaussian", method="map")
    assert study.summary["trend"]["model"] == trend
