"""Synthetic bodies among other geology. The truths are those from which the files were made."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal

import bayesgrav as bg
from bayesgrav.bayes.no_body import log_evidence_of_no_body

CASES = Path(__file__).parent / "cases"
BRIEF = {"method": "map,bayes", "sampler": {"draws": 400, "retries": 0}}


def holds(spread, truth):
    return spread["low"] < truth < spread["high"]


def assert_is_coherent(summary):
    overall = summary["overall"]
    for key in ("low", "mean", "high"):
        assert overall["top_depth"][key] <= overall["centroid_depth"][key]
    assert sum(row["probability"] for row in summary["backgrounds"]) == pytest.approx(1)
    assert {name: summary["targets"][0][name] for name in overall} == overall
    assert not {"poor-fit", "no-anomaly"} & {warning["code"] for warning in summary["warnings"]}


def test_a_sill_among_geology(seed):
    summary = bg.invert(CASES / "sill_among_geology.csv", seed=seed, **BRIEF).summary
    assert_is_coherent(summary)
    assert holds(summary["overall"]["centroid_depth"], 50)
    assert holds(summary["overall"]["centroid_x"], 490)
    assert summary["anomaly"]["probability"] > 0.99
    assert summary["noise"]["model"] == "geology"


def test_a_glacier_under_few_stations_is_a_deficit(seed):
    summary = bg.invert(CASES / "ice_few_stations.csv", seed=seed, **BRIEF).summary
    assert_is_coherent(summary)
    assert holds(summary["overall"]["centroid_depth"], 0.4 * 650)
    assert any(sentence.startswith("It is a mass deficit") for sentence in summary["answer"])


@pytest.mark.slow
def test_a_block_among_geology_is_one_body(seed):
    summary = bg.invert(CASES / "block_among_geology.csv", seed=seed, **BRIEF).summary
    assert_is_coherent(summary)
    assert summary["selected"] in ("block", "solid") and len(summary["targets"]) == 1
    assert holds(summary["overall"]["centroid_depth"], 80)
    assert holds(summary["overall"]["mass"], 260 * 120 * 60 * 500)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["voids", "voids_gridded"])
def test_two_voids_are_listed_apart(name, seed):
    summary = bg.invert(CASES / f"{name}.csv", seed=seed, **BRIEF).summary
    assert_is_coherent(summary)
    found = sorted(summary["targets"], key=lambda target: target["centroid_y"]["mean"])
    places = [[target[f"centroid_{axis}"]["mean"] for axis in "xy"] for target in found]
    np.testing.assert_allclose(places, [[4, 3], [4, 7.5]], atol=0.3)
    for target in found:
        depth = target["centroid_depth"]
        assert abs(depth["mean"] - 1.6) < 3 * depth["sd"]


@pytest.fixture(scope="module")
def pair():
    bodies = {"k_1": 1600, "x0_1": 200, "z_1": 40, "k_2": -250, "x0_2": 600, "z_2": 20}
    return bg.forward("sphere", bodies, "0:800:10", noise="white:1", seed=0)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize(("target", "x", "depth"), [(None, 200, 40), (580, 600, 20)])
def test_the_answer_is_about_one_anomaly(pair, count, target, x, depth, seed):
    if count == 1 and target is None:  # either would do as the lone body, so make one plain
        pair = replace(pair, g=pair.g * np.where(pair.x > 450, 0.2, 1))
    summary = bg.invert(pair, body="sphere", count=count, target=target, seed=seed, **BRIEF).summary
    for name, truth in (("centroid_x", x), ("centroid_depth", depth)):
        found = summary["overall"][name]
        assert abs(found["mean"] - truth) < 4 * found["sd"] < 20
    assert len(summary["targets"]) == count


@pytest.mark.parametrize(
    ("target", "message"), [(5000, "outside the survey"), ("1,2", "--target X"), ("a", "target")]
)
def test_a_bad_target_is_named(pair, target, message):
    with pytest.raises(bg.InputError, match=message):
        bg.invert(pair, target=target)


def test_the_evidence_of_no_body_is_that_of_the_trend_and_the_noise():
    g = 3 + np.random.default_rng(0).normal(0, 0.1, 30)
    problem = bg.Problem(bg.Survey(x=np.arange(30.0), g=g), "sphere", trend="linear")
    background, prior = problem.background, problem.priors["sigma"]
    mean, columns = background.basis @ background.trend_mean, background.basis * background.trend_sd

    def density(log_sigma):
        covariance = columns @ columns.T + np.exp(2 * log_sigma) * np.eye(30)
        return multivariate_normal(mean, covariance).pdf(g) / np.log(prior.high / prior.low)

    expected = np.log(quad(density, np.log(0.02), np.log(prior.high))[0])
    assert log_evidence_of_no_body(problem) == pytest.approx(expected, abs=0.05)  # 200 draws
