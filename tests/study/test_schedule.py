"""Which fits a study leaves early, and that leaving them does not move its answer."""

from dataclasses import replace

import monte_carlo as mc
import numpy as np
import pytest
from scipy.special import ndtr

import bayesgrav as bg
from bayesgrav.analysis.pooled import Bodies, Rival, targets
from bayesgrav.analysis.ranking import averaged
from bayesgrav.bayes.draws import Health
from bayesgrav.study import methods

X = np.linspace(0, 500, 26)


@pytest.fixture(scope="module")
def step():
    """Ideal bodies fit a step far worse than a fault does."""
    survey = bg.Survey(x=X, g=np.arctan((X - 250) / 50) / np.pi + 0.5)
    return replace(survey, g=survey.g + np.random.default_rng(0).normal(0, 0.01, len(X)))


@pytest.fixture(scope="module")
def study(step):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(methods, "_ANNEALING", 0.1)
        return bg.invert(step, trend="none", noise="gaussian", seed=0)


def test_an_ideal_body_that_lags_gets_only_a_preview(study, step, seed):
    brief = study.summary["fits"]["sphere"]
    assert brief["bayes"]["brief"] and study.fits["sphere"].bayes["posterior"].sizes["draw"] < 1000
    assert not any("sphere has not" in warning["message"] for warning in study.summary["warnings"])
    full = bg.sample(study.fits["sphere"].problem, seed=seed, predictive=False)
    mc.assert_agree(mc.Estimate(*study.fits["sphere"].evidence), mc.log_evidence(full), "evidence")


def test_vfsa_of_a_free_shape_keeps_to_the_budget_and_the_papers_bodies_do_not(study):
    assert study.selected in methods.REAL_SHAPES
    assert study.result().vfsa.attrs["models"] == 4 * 2000 * 20
    assert any("made 4 runs, with 20 moves" in note for note in study.summary["notes"])
    assert study.fits["free-q"].vfsa.attrs["models"] == 10 * 2000 * 50


def test_rivals_count_by_their_probability_and_not_by_their_draws(ball, seed):
    options = {"body": "sphere,horizontal-cylinder", "method": "bayes", "sigma": 0.3}
    study = bg.invert(ball, trend="none", noise="known", seed=seed, **options)
    sphere = study.fits["sphere"]
    sphere.bayes = sphere.bayes.isel(draw=slice(100), missing_dims="ignore")
    rows = study.summary["fits"]
    mean = sum(rows[k]["probability"] * fit.draws()["z"].mean() for k, fit in study.fits.items())
    assert 0.05 < rows["sphere"]["probability"] < 0.95
    assert averaged(study.fits)["z"]["mean"] == pytest.approx(mean)


def test_chains_that_lie_far_apart_are_not_trusted_to_be_hopeless():
    close, far = (Health(r_hat, 10, 10, 0, 4000) for r_hat in (1.01, 1.8))
    assert close.shortfall < 0.1 and far.shortfall > 6  # the most that such previews have missed by


def test_few_effective_draws_may_hide_an_arm_and_so_raise_the_error(ball, seed):
    bodies = Bodies.of(bg.invert(ball, body="sphere", method="bayes", seed=seed).result())
    (target,) = targets([Rival(bodies, 1.0, ess=300)], 0.0)
    # An arm of 3/300 would move an end from the 2.5 % point to the 1.5 % point, at two errors.
    low, lower, high, higher = np.quantile(bodies.named["z"], [0.025, 0.015, 0.975, 0.985])
    assert target.error("centroid_depth")[0] >= 0.99 * max(low - lower, higher - high) / 2


def test_uneven_density_adds_its_spread_and_no_noise(ball, seed):
    bodies = Bodies.of(bg.invert(ball, body="sphere", method="bayes", seed=seed).result())
    (target,) = targets([Rival(bodies, 1.0)], 0.0, is_uneven=True)
    high = target.summary()["centroid_depth"]["high"]
    below = ndtr(np.log(high / bodies.named["z"]) / 0.05).mean()
    assert abs(below - 0.975) < 0.001  # independent deviates would have an sd of 0.002


def test_a_mode_that_one_population_misses_shows_in_the_error(ball, seed):
    study = bg.invert(ball, body="sphere", method="bayes", seed=seed)
    bodies = Bodies.of(study.result())
    (target,) = targets([Rival(bodies, 1.0)], 0.0)
    error, width, _ = target.error("centroid_depth")
    depths = bodies.named["z"].reshape(bodies.chains, -1)
    expected = max(mc.quantile(depths, level).error for level in (0.025, 0.975))
    assert expected / 2.5 < error < 2 * expected  # each is an estimate, good to about a third

    depths = depths + (np.arange(len(depths)) == 0)[:, None] * width / 2
    astray = Bodies(
        bodies.problem, bodies.values, bodies.named | {"z": depths.ravel()}, len(depths)
    )
    assert targets([Rival(astray, 1.0)], 0.0)[0].error("centroid_depth")[0] > 0.1 * width
