from dataclasses import replace

import monte_carlo as mc
import numpy as np
import pytest
import quadrature
from scipy import special, stats

import bayesgrav as bg
from bayesgrav.bayes import draws
from bayesgrav.bayes.tempering import sampling
from bayesgrav.bayes.tempering.binning import binned
from bayesgrav.bayes.tempering.log_posterior import LogPosterior

X = np.linspace(0, 500, 26)


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["student-t", "proportional", "correlated"])
def test_agrees_with_nuts_where_the_amplitude_and_the_trend_are_solved_for(ball, noise, seed):
    survey = replace(ball, g=ball.g + 2 + ball.x / 900 + 0.4 * (ball.x == 120))
    problem = bg.Problem(survey, "sphere", {"z": (30, 130)}, trend="linear", noise=noise)
    best = bg.fit(problem)
    tempered, plain = (
        bg.sample(problem, best=best, sampler=sampler, seed=seed, predictive=False)
        for sampler in ("tempering", "nuts")
    )
    mc.assert_agree(mc.log_evidence(tempered), mc.log_evidence(plain), "evidence")
    mc.assert_same_posterior(tempered, plain, ["peak", "z", "trend_x"])


def test_two_far_modes_get_their_right_weights(seed):
    """One block under two like anomalies, against a grid over its place and its depth."""
    block = {"density": 500, "width": 30, "height": 20, "dip": 90, "Y": 1e4}
    g = sum(bg.forward("dike", block | {"x0": x0, "z": 30}, X).g for x0 in (120, 385))
    ranges = block | {"x0": (0, 500), "z": (10, 60)}
    problem = bg.Problem(bg.Survey(x=X, g=g, sigma=0.02), "dike", ranges, noise="known")
    tree = bg.sample(problem, seed=seed, predictive=False)

    x0, z = np.meshgrid(np.arange(0.5, 500), np.arange(10.125, 60, 0.25))
    values = problem.unnamed({"x0": x0.ravel(), "z": z.ravel()})
    logs = stats.norm.logpdf(g, problem.anomaly(values), 0.02).sum(axis=1)
    left = special.softmax(logs) @ (x0.ravel() < 250)
    assert 0.1 < left < 0.9
    mc.assert_agree(mc.mean(tree["posterior"]["x0"] < 250), left, "the left mode")
    mc.assert_agree(mc.log_evidence(tree), special.logsumexp(logs) - np.log(logs.size), "evidence")


def test_data_that_say_nothing_give_back_a_polygons_prior(seed):
    """The hills cut off a part of that prior, which the evidence must allow for."""
    survey = bg.Survey(
        x=X, g=np.exp(-(((X - 250) / 60) ** 2)), height=20 * np.sin(X / 50), sigma=1e9
    )
    problem = bg.Problem(survey, "polygon", {"z": (10, 100), "peak": (1, 2)}, noise="known")
    tree = bg.sample(problem, seed=seed, predictive=False)
    mc.assert_agree(mc.log_evidence(tree), stats.norm.logpdf(0, 0, 1e9) * len(X), "evidence")
    drawn = problem.named(problem.values(problem.draw_points(np.random.default_rng(seed), 4000)))
    for name in ("z", "rise", "stretch", "top"):
        mc.assert_agree(mc.mean(tree["posterior"][name]), mc.independent_mean(drawn[name]), name)


@pytest.mark.slow
def test_like_bodies_are_weighed_as_nuts_weighs_them(seed):
    pair = {"k_1": 2500, "x0_1": 130, "k_2": 3000, "x0_2": 360, "z": 50}
    problem = bg.Problem(bg.forward("sphere", pair, X, noise="white:4", seed=0), "sphere", count=2)
    best = bg.fit(problem)
    tempered, plain = (
        bg.sample(problem, best=best, sampler=sampler, seed=seed, predictive=False)
        for sampler in ("tempering", "nuts")
    )
    mc.assert_agree(mc.log_evidence(tempered), mc.log_evidence(plain), "evidence")
    mc.assert_same_posterior(tempered, plain, ["x0_1", "z_2"])


def test_chains_that_are_carried_on_add_no_bias(ball, monkeypatch, seed):
    monkeypatch.setattr(draws, "ESS", 10**9)
    monkeypatch.setattr(sampling, "_INDEPENDENT", np.inf)
    problem, exact = quadrature.problem_of(ball, "two"), quadrature.integrate(ball, "two")
    options = {"sampler": "tempering", "draws": 4000, "retries": 1, "predictive": False}
    tree = bg.sample(problem, seed=seed, **options)
    assert (tree.attrs["attempts"], tree["posterior"].sizes["draw"]) == (2, 4000)
    mc.assert_agree(mc.log_evidence(tree), exact.log_evidence, "evidence")
    for name, (mean, sd) in exact.moments.items():
        mc.assert_agree(mc.mean(tree["posterior"][name]), mean, name)
        mc.assert_agree(mc.sd(tree["posterior"][name].values), sd, name)


def test_a_seed_repeats_whatever_the_threads(ball):
    problem, options = bg.Problem(ball, "fault"), {"seed": 3, "retries": 0, "predictive": False}
    assert bg.sample(problem, threads=1, **options).identical(
        bg.sample(problem, threads=3, **options)
    )


def test_the_evidence_of_a_body_too_many_agrees_with_a_grid(seed):
    """The second sphere is faint and anywhere, or else the two share one anomaly."""
    survey = bg.forward("sphere", {"k": 2500, "x0": 200, "z": 50}, X, noise="mgal:0.1", seed=0)
    model = {"ranges": {"z": 50}, "trend": "none", "noise": "known", "sigma": 0.1}
    study = bg.invert(survey, body="sphere", count="auto", method="bayes", seed=seed, **model)
    two = study.fits["sphere-2"]
    assert study.selected == "sphere" and two.bayes.attrs["sampler"] == "tempering"

    reach, places = two.problem.priors["peak_1"].high, np.arange(1.25, 500, 2.5)
    curves = (1 + ((X - places[:, None]) / 50) ** 2) ** -1.5 / 0.1
    power, logs = np.sum(curves**2, axis=1), []
    for first in reach * np.linspace(-1, 1, 321)[1::2]:  # the second's peak is in closed form
        rest = survey.g / 0.1 - first * curves
        second, sd = rest @ curves.T / power, power**-0.5
        within = special.ndtr((reach - second) / sd) - special.ndtr((-reach - second) / sd)
        volume = np.log(np.sqrt(2 * np.pi) * sd * (within + 1e-300) / (2 * reach))
        misfit = np.sum(rest**2, axis=1)[:, None] - second**2 * power
        logs.append(special.logsumexp(volume - misfit / 2) - np.log(misfit.size))
    exact = special.logsumexp(logs) - np.log(len(logs)) + len(X) * stats.norm.logpdf(0, 0, 0.1)
    mc.assert_agree(mc.Estimate(*two.evidence), exact, "evidence")
    full = bg.sample(two.problem, seed=seed, sampler="tempering", retries=1, predictive=False)
    mc.assert_agree(mc.log_evidence(full), exact, "evidence of a full run")
    assert full.attrs["log_evidence_error"] < 0.1


def dense_profile(z):
    x = np.linspace(0, 500, 400)
    return bg.forward("sphere", {"k": z**2, "x0": 250, "z": z}, x, noise="white:3", seed=0)


def is_binned(best):
    return binned(LogPosterior.of(best).with_noise(best.noise), best) is not None


@pytest.mark.parametrize("noise", ["gaussian", "correlated"])
def test_a_dense_profile_has_one_posterior_binned_at_first_or_not(noise, seed, monkeypatch):
    problem = bg.Problem(dense_profile(60), "sphere", {"z": (30, 130)}, trend="linear", noise=noise)
    best = bg.fit(problem)
    assert is_binned(best)
    tempered = bg.sample(problem, best=best, seed=seed, predictive=False)
    monkeypatch.setattr("bayesgrav.bayes.tempering.population.binned", lambda *_: None)
    plain = bg.sample(problem, best=best, seed=seed + 1, predictive=False)
    mc.assert_agree(mc.log_evidence(tempered), mc.log_evidence(plain), "evidence")
    mc.assert_same_posterior(tempered, plain, ["peak", "z", "trend_x", "sigma"])


def test_an_anomaly_that_bins_would_blur_is_not_binned():
    assert not is_binned(bg.fit(bg.Problem(dense_profile(1.5), "sphere")))


def test_a_tall_dike_has_one_posterior_with_and_without_its_wrapped_coordinate(seed):
    """A range that is given for x0 is not wrapped, even if it is the default one."""
    dike = {"density": 500, "x0": 420, "z": 20, "width": 25, "height": 200, "dip": 125, "Y": 1e4}
    survey, ranges = bg.forward("dike", dike, X, noise="white:6", seed=0), {"Y": 1e4}
    problems = [bg.Problem(survey, "dike", ranges | own) for own in ({}, {"x0": (0, 500)})]
    assert [len(LogPosterior.of(bg.fit(problem)).leaning) for problem in problems] == [1, 0]
    wrapped, plain = (bg.sample(problem, seed=seed, predictive=False) for problem in problems)
    mc.assert_agree(mc.log_evidence(wrapped), mc.log_evidence(plain), "evidence")
    mc.assert_same_posterior(wrapped, plain, ["x0", "height", "dip"])


def test_a_body_that_strays_far_leaves_the_others_their_numbers(ball):
    problem = bg.Problem(ball, "sphere", count=2)
    reference, strayed = (
        problem.unnamed({"k_1": 9, "x0_1": 250, "z_1": 50, "k_2": 1, "x0_2": x0, "z_2": 50})
        for x0 in (480, 10)
    )
    assert problem.orders(strayed[None], reference).tolist() == [[0, 1]]


@pytest.mark.slow
def test_a_light_arm_at_a_short_strike_gets_its_weight(root, seed):
    """A wall along the profile fits the sill too. Each range of strikes alone is easily sampled."""
    survey, options = (
        bg.read_survey(root / "examples/sill.csv"),
        {"predictive": False, "threads": 1},
    )
    default = {"trend": "auto", "noise": "auto"}
    wall = bg.Problem(survey, "dike", priors={"Y": stats.loguniform(10, 90)}, **default)
    alone = bg.sample(wall, seed=seed, retries=1, **options).attrs["log_evidence"]
    runs = sampling.attempts(
        bg.fit(bg.Problem(survey, "dike", {"Y": (10, 50_000)}, **default)),  # which allows walls
        draws.Sampling(retries=2),
        np.random.default_rng(seed),
        1,
        np.zeros(1, bool),
    )
    *_, whole = runs
    share = np.exp(alone - whole.evidence.log) * np.log(90 / 10) / np.log(50_000 / 10)
    found = mc.mean(whole.named["Y"].reshape(4, -1) < 90)
    assert found.value > share / 3
    mc.assert_agree(found, mc.Estimate(share, share / 20), "the wall")
