"""A user's field source gets every method. This one is linear, so its posterior is known."""

import runpy
from pathlib import Path

import monte_carlo as mc
import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import bayesgrav as bg
from bayesgrav.problem.assumptions import GEOLOGY_RATIOS

Layer = runpy.run_path(str(Path(__file__).with_name("layer.py")))["Layer"]
X = np.linspace(0, 500, 21)
LAYER = Layer(0, 500)
FIELDS = LAYER.kernel(bg.Problem(bg.Survey(x=X, g=X), LAYER).stations, 1) @ LAYER.modes.T
G = FIELDS @ [4e3, -6e3, 9e3, 2e3, -5e3, 1e3] + np.random.default_rng(0).normal(0, 0.01, len(X))


def exact(covariances, spreads, data, log_prior=0.0):
    """The weight of each case, and the mean and the mean square of ``mean_density``."""
    of_waves, logs, moments = LAYER.modes.mean(axis=1), [], []
    for noise, spread in zip(covariances, spreads, strict=True):
        whole, cross = noise + spread**2 * FIELDS @ FIELDS.T, spread**2 * FIELDS @ of_waves
        logs.append(stats.multivariate_normal(cov=whole).logpdf(data))
        gain = np.linalg.solve(whole, cross)
        moments.append([gain @ data, spread**2 * of_waves @ of_waves - gain @ cross])
    (mean, variance), weights = np.transpose(moments), softmax(np.add(logs, log_prior))
    return weights, weights @ mean, weights @ (mean**2 + variance)


def assert_moments(draws, mean, square):
    mc.assert_agree(mc.mean(draws), mean)
    mc.assert_agree(mc.sd(draws), np.sqrt(square - mean**2))


def cells(low, high, count):
    edges = np.geomspace(low, high, count + 1)
    return np.sqrt(edges[1:] * edges[:-1])


def test_it_gets_a_map_a_posterior_a_stored_result_and_a_report(seed, tmp_path):
    options = {"trend": "none", "noise": "gaussian", "ranges": {"sigma": (0.003, 0.1)}}
    study = bg.invert(bg.Survey(x=X, g=G), body="layer", seed=seed, **options)
    spreads, sigmas = np.reshape(np.meshgrid(cells(1e2, 1e5, 40), cells(0.003, 0.1, 40)), (2, -1))
    weights, *moments = exact(sigmas[:, None, None] ** 2 * np.eye(len(X)), spreads, G)
    posterior = study.result().bayes["posterior"]
    assert_moments(posterior["mean_density"].values, *moments)
    for name, logs in (("spread", np.log(spreads)), ("sigma", np.log(sigmas))):
        assert_moments(np.log(posterior[name].values), weights @ logs, weights @ logs**2)
    assert study.result().best.parameters["mean_density"] == pytest.approx(moments[0], rel=0.005)

    loaded = bg.load(study.save(tmp_path, figures=False))
    assert loaded.summary == study.summary
    np.testing.assert_allclose(loaded.result().best.predicted, study.result().best.predicted)
    assert "mean density" in (tmp_path / "report.html").read_text(encoding="utf-8").lower()


def test_among_other_geology_its_posterior_is_that_of_quadrature(seed):
    ranges = {"spread": 5e3, "sigma": (0.003, 0.1)}
    survey = bg.Survey(x=X, g=G + 0.03 * np.sin(X / 20))
    problem = bg.Problem(survey, LAYER, ranges, trend="linear", noise="geology")
    background, modes = problem.background, problem.background.noise.modes
    assert not len(background.noise.suspects)
    sigmas, ratios = np.reshape(np.meshgrid(cells(0.003, 0.1, 40), GEOLOGY_RATIOS), (2, -1))
    geology = modes.vectors.T * modes.values @ modes.vectors
    trend = background.basis * background.trend_sd**2 @ background.basis.T
    pairs = zip(sigmas, ratios, strict=True)
    covariances = [trend + sigma**2 * (np.eye(len(X)) + r**2 * geology) for sigma, r in pairs]
    data = survey.g - background.basis @ background.trend_mean
    weights, *moments = exact(covariances, np.full(len(sigmas), 5e3), data)

    posterior = bg.sample(problem, seed=seed, predictive=False, retries=0)["posterior"]
    assert_moments(posterior["mean_density"].values, *moments)
    for name, logs in (("sigma", np.log(sigmas)), ("geology_sigma", np.log(sigmas * ratios))):
        assert_moments(np.log(posterior[name].values), weights @ logs, weights @ logs**2)
