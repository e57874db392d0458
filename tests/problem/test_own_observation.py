"""A new kind of observation reaches every method, against a grid over k and z."""

import monte_carlo as mc
import numpy as np
import pytest
from densities import PLAIN
from scipy import special, stats
from tower_readings import TowerReadings

import bayesgrav as bg
from bayesgrav.problem.observations import Observation

SIGMA, RANGES = 0.2, {"k": (0, 1e4), "x0": 250, "z": (0, 100)}
K, Z = np.meshgrid(np.arange(2505.0, 5500, 10), np.arange(50.05, 75, 0.1))


def field(k, z, x, height=0.0):
    depth = np.asarray(z)[..., None] + height
    return np.asarray(k)[..., None] * depth / ((x - 250) ** 2 + depth**2) ** 1.5


def drop(k, z, x):
    return field(k, z, x) - field(k, z, x, 20.0)


@pytest.fixture(scope="module")
def towers():
    """They want a shallower sphere than the survey does."""
    x = np.array([250.0, 300.0])
    return TowerReadings(x, np.full(2, 20.0), drop(3800, 60, x), np.full(2, 0.005))


@pytest.fixture(scope="module")
def logs(ball, towers):
    survey = stats.norm.logpdf(ball.g, field(K, Z, ball.x), SIGMA).sum(axis=-1)
    return survey + stats.norm.logpdf(towers.observed, drop(K, Z, towers.x), 0.005).sum(axis=-1)


@pytest.fixture(scope="module")
def study(ball, towers, seed):
    model = {"ranges": RANGES, "trend": "none", "noise": "known", "sigma": SIGMA}
    effort = {"sampler": {"chains": 2}, "vfsa": {"runs": 2, "temperatures": 200, "moves": 20}}
    return bg.invert(
        ball, body="sphere", observations=[towers], seed=seed, threads=1, **model, **effort
    )


def test_the_map_and_the_annealer_heed_it(study, logs):
    result, best = study.result(), Z.flat[logs.argmax()]
    assert best < 63
    assert result.best.parameters["z"] == pytest.approx(best, abs=0.3)
    assert float(result.vfsa["accepted"]["z"].median()) == pytest.approx(best, abs=3)


def test_the_posterior_and_the_evidence_are_those_of_the_grid(study, logs):
    tree, weights = study.result().bayes, special.softmax(logs)
    for name, grid in (("k", K), ("z", Z)):
        mc.assert_agree(mc.mean(tree["posterior"][name]), np.sum(weights * grid), name)
    exact = special.logsumexp(logs) + np.log(10 * 0.1 / 1e6)
    mc.assert_agree(mc.log_evidence(tree), exact, "log evidence")


def test_the_pymc_model_has_it(study, towers):
    model = bg.pymc_model(study.result().problem)
    found = model["towers"].eval({model["k"]: 4000.0, model["z"]: 61.0}, mode=PLAIN)
    expected = stats.norm.logpdf(towers.observed, drop(4000, 61, towers.x), 0.005)
    np.testing.assert_allclose(found, expected)


def test_it_is_stored_and_reported(study, towers, tmp_path, monkeypatch):
    folder = study.save(tmp_path)
    assert "Towers (2) entered" in (folder / "report.html").read_text(encoding="utf-8")
    (stored,) = bg.load(folder).result().problem.observations
    assert isinstance(stored, TowerReadings) and stored.state() == towers.state()
    monkeypatch.delitem(Observation.registered, "towers")
    with pytest.raises(bg.InputError, match=r"'towers'.*Define or import"):
        bg.load(folder).result()
