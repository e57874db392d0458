"""``extend`` and other added terms, each against an answer that is found without them."""

from dataclasses import replace

import monte_carlo as mc
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from quadrature import SIGMA, integrate, problem_of
from scipy import special, stats

import bayesgrav as bg
from bayesgrav.analysis.summary import Account
from bayesgrav.bayes.extension.terms import Terms
from bayesgrav.bayes.extension.without_gravity import backgrounds_alone, log_mean_of_terms
from bayesgrav.bayes.posterior import obstacle, sampling_for
from bayesgrav.solvers.fit import Fit
from bayesgrav.study.rivals import admitted
from bayesgrav.study.workflow import gather

DEFAULT = {"trend": "auto", "noise": "auto"}
QUICK = {"chains": 2, "retries": 0, "threads": 1, "predictive": False}
STUDY = {"method": "bayes", "threads": 1, "sampler": {"chains": 2, "draws": 400, "retries": 0}}


def within(name, low, high, log_factor=0.0):
    def extend(model):
        inside = (model[name] > low) & (model[name] < high)
        pm.Potential("bound", pt.switch(inside, log_factor, -np.inf))

    return extend


def assert_same(tree, other, names, log_factor):
    mc.assert_same_posterior(tree, other, names)
    log, error = mc.log_evidence(other)
    mc.assert_agree(mc.log_evidence(tree), mc.Estimate(log + log_factor, error), "log evidence")


@pytest.mark.slow
def test_a_discrete_unknown_is_summed_as_by_quadrature(ball, seed):
    """The pick is of the depth, or else of a reflector 6 m above it."""

    def extend(model):
        wrong = pm.Bernoulli("wrong", 0.1)
        pm.Normal("pick", model["z"] - pt.as_tensor([0.0, 6.0])[wrong], 2, observed=65.0)

    tree = bg.sample(problem_of(ball, "three"), extend=extend, seed=seed, **QUICK)
    each = [integrate(ball, "three", stats.norm(z, 2)).log_evidence for z in (65, 71)]
    logs = np.log([0.9, 0.1]) + each - np.log(100)
    mc.assert_agree(mc.mean(tree["posterior"]["wrong"].values), special.softmax(logs)[1], "wrong")
    mc.assert_agree(mc.log_evidence(tree), special.logsumexp(logs), "log evidence")


def test_a_bound_that_picks_the_lesser_anomaly_is_that_range(ball, seed):
    """The plain posterior has no draw there."""
    lesser = bg.forward("sphere", {"k": 300, "x0": 60, "z": 25}, ball.x).g
    problem = bg.Problem(replace(ball, g=ball.g + lesser), "sphere", {"x0": (0, 500)}, **DEFAULT)
    tree = bg.sample(problem, extend=within("centroid_x", 20, 100), seed=seed, **QUICK)
    other = bg.sample(problem.replace(ranges={"x0": (20, 100)}), seed=seed, **QUICK)
    assert_same(tree, other, ["x0", "z", "sigma"], np.log(80 / 500))


@pytest.mark.slow
def test_a_pick_of_a_polygons_centroid_is_that_prior(ball, seed):
    def extend(model):
        pm.Normal("pick", model["centroid_depth"], 3, observed=45.0)

    problem, law = bg.Problem(ball, "polygon", {"z": (20, 100)}, **DEFAULT), stats.norm(45, 3)
    tree = bg.sample(problem, extend=extend, seed=seed, **QUICK | {"chains": 4})
    other = bg.sample(problem.replace(priors={"z": law}), seed=seed, **QUICK | {"chains": 4})
    # Each prior is cut to the polygons that exist, and so is the pick's mean over the wider one.
    depths = problem.named(problem.values(problem.draw_points(np.random.default_rng(0), 40_000)))
    assert_same(tree, other, ["z", "x0", "top"], np.log(law.pdf(depths["z"]).mean()))


@pytest.mark.parametrize("sampler", ["auto", "pymc"])
@pytest.mark.slow
def test_a_trend_that_is_not_normal_agrees_with_quadrature(ball, sampler, seed):
    law, held = stats.laplace(0.03, 0.01), {"k": 5000, "z": 70, "x0": (249.999, 250.001)}
    options = {"trend": "constant", "noise": "auto"}
    problem = bg.Problem(ball, "sphere", held, priors={"trend_0": law}, **options)
    tree = bg.sample(problem, seed=seed, sampler=sampler, **QUICK)

    levels, rest = np.linspace(-0.06, 0.12, 91), ball.g - problem.anomaly(bg.fit(problem).values)
    mixture = problem.replace(priors={}, ranges=held | {"trend_0": 0}).background.mixture
    logs = [special.logsumexp(mixture.log_evidence(rest - level)[0]) for level in levels]
    logs += law.logpdf(levels) + np.log(0.002)
    found = mc.mean(tree["posterior"]["trend_0"].values)
    mc.assert_agree(found, special.softmax(logs) @ levels, "level")
    mc.assert_agree(mc.log_evidence(tree), special.logsumexp(logs), "log evidence")


@pytest.mark.slow
def test_a_term_on_the_radius_moves_the_contrast(ball, seed):
    problem = problem_of(ball, "three", density_contrast=(500, 3000))
    tree = bg.sample(problem, extend=within("radius", 40, 45), seed=seed, **QUICK)
    plain = bg.sample(problem, seed=seed, draws=4000, sampler="tempering", **QUICK)["posterior"]
    inside = ((plain["radius"] > 40) & (plain["radius"] < 45)).values
    radius = tree["posterior"]["radius"]
    assert 40 < radius.min() < radius.max() < 45
    expected = mc.mean(plain["contrast"].values[inside])
    mc.assert_agree(mc.mean(tree["posterior"]["contrast"].values), expected, "contrast")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extend", "stated"),
    [
        (within("centroid_depth", 40, 60, 30.0), {"ranges": {"z": (40, 60), "trend_0": (-1, 1)}}),
        (
            lambda model: pm.Normal("level", model["trend_0"], 0.02, observed=0.0),
            {"ranges": {"z": (10, 100), "trend_0": 2 * (4 + 2500) ** -0.5 * np.array([-1, 1])}},
        ),
    ],
    ids=["depth", "level"],
)
def test_the_odds_of_an_anomaly_are_those_under_the_same_prior(ball, extend, stated, seed):
    rng = np.random.default_rng(0)
    faint = bg.forward("sphere", {"k": 250, "x0": 250, "z": 50}, ball.x).g
    survey = replace(ball, g=faint + rng.normal(0, SIGMA, 51))
    options = STUDY | {"body": "sphere", "trend": "constant", "seed": seed}
    wide = {"z": (10, 100), "trend_0": (-1, 1)}
    studies = (
        bg.invert(survey, ranges=wide, extend=extend, **options),
        bg.invert(survey, **stated, **options),
    )
    odds = [special.logit(study.summary["anomaly"]["probability"]) for study in studies]
    errors = [study.result().evidence.error for study in studies]
    of_no_body = 200**-0.5  # the most that its mean of the terms may have
    mc.assert_agree(
        mc.Estimate(odds[0], np.hypot(errors[0], of_no_body)), mc.Estimate(odds[1], errors[1])
    )


def test_the_mean_of_sharp_terms_over_the_prior(ball):
    def extend(model):
        pm.Normal("depth", model["z"] + pm.Normal("bias", 0, 0.1), 0.1, observed=50.0)
        pm.Normal("place", model["x0"], 0.1, observed=300.0)

    best = bg.fit(problem_of(ball, "three"))
    terms, background = Terms(best, extend), (best.trend[None], best.noise[None])
    found = [log_mean_of_terms(terms, background, seed) for seed in range(4)]
    assert np.mean(found) == pytest.approx(-np.log(100 * 400), abs=mc.LIMIT * 2000**-0.5)


def test_the_background_alone_under_a_named_noise_model(ball, seed):
    problem = bg.Problem(replace(ball, sigma=0.3), "sphere", trend="constant", noise="known")
    trend, _ = backgrounds_alone(bg.fit(problem), seed)
    (mean,), (sd,) = problem.background.trend_mean, problem.background.trend_sd
    precision = 51 / 0.3**2 + sd**-2
    expected = (ball.g.sum() / 0.3**2 + mean / sd**2) / precision
    mc.assert_uniform(stats.norm.cdf(np.unique(trend), expected, precision**-0.5))


@pytest.fixture(scope="module")
def rivals(ball):
    return [bg.fit(bg.Problem(ball, body)) for body in ("sphere", "vertical-cylinder", "trough")]


@pytest.mark.parametrize(
    ("extend", "kept", "codes", "words"),
    [
        (within("k", 0, 1e4), 2, ["rivals-left-out"], "trough has no variable 'k'"),
        (lambda model: model.k, 2, ["rivals-left-out"], "trough has no variable 'k'"),
        (within("top_depth", 5, 50), 1, ["rivals-left-out"], "trough has no model that"),
        (within("x0", 0, 400), 3, [], ""),
        (lambda m: pm.do(m, {"x0": 250.0}), 2, ["whole-model", "ideal-shapes-only"], "(trough)"),
    ],
)
def test_rivals_that_the_terms_do_not_suit_are_named(ball, rivals, extend, kept, codes, words):
    account, (_, settings) = Account(), gather(ball, {"extend": extend})
    assert settings.body == gather(ball, {})[1].body
    assert len(admitted(rivals, settings, account)) == kept
    assert [code for code, _ in account.warnings] == codes
    assert words in " ".join(message for _, message in account.warnings)


@pytest.mark.parametrize(
    ("extend", "why"),
    [
        (lambda model: pm.observe(model, {"z": 40.0}), "returns another model"),
        (lambda model: pm.set_data({"error": np.ones(51)}), "changes the model's own"),
        (lambda model: pm.Normal("many", shape=40), "40 unknowns"),
        (lambda model: pm.Flat("any"), "cannot be drawn"),
    ],
)
def test_what_tempering_cannot_take_goes_to_pymc(rivals, extend, why):
    best = rivals[0]
    assert why in str(obstacle(best, extend))
    assert sampling_for(best.problem, {}, extend, best).name == "pymc"
    with pytest.raises(bg.InputError, match="needs the sampler pymc"):
        sampling_for(best.problem, {"name": "tempering"}, extend, best)


def test_terms_that_no_rival_can_meet_are_refused(ball):
    with pytest.raises(bg.InputError, match="No sphere was found that the added terms allow"):
        bg.invert(ball, body="sphere", extend=within("z", -9, -1), **STUDY)


@pytest.mark.parametrize("sampler", ["nuts", "pymc"])
@pytest.mark.parametrize("body", [None, "simple"])
def test_a_sampler_that_narrows_the_default_rivals_says_so(ball, sampler, body):
    summary = bg.invert(ball, body=body, method="map", sampler=sampler, threads=1).summary
    said = [w["message"] for w in summary["warnings"] if w["code"] == "ideal-shapes-only"]
    assert len(said) == (body is None)
    assert all("polygon" in message and message in summary["answer"] for message in said)


@pytest.mark.slow
def test_every_rival_with_a_centroid_is_weighed_under_a_pick(ball, seed):
    def extend(model):
        pm.Normal("pick", model["centroid_depth"], 1, observed=60.0)

    summary = bg.invert(ball, extend=extend, seed=seed, method="bayes", threads=1).summary
    assert {"sphere", "polygon", "dike", "fault", "trough"} <= set(summary["fits"])
    depth = summary["overall"]["centroid_depth"]
    assert 50 < depth["low"] < 60 < depth["high"] < 70


def test_among_like_bodies_the_question_is_of_the_strongest(ball):
    def extend(model):
        pm.Deterministic("asked", model["centroid_depth"])
        pm.Deterministic("second", model["centroid_depth_2"])

    lesser = bg.forward("sphere", {"k": 300, "x0": 60, "z": 25}, ball.x).g
    best = bg.fit(bg.Problem(replace(ball, g=ball.g + lesser), "sphere", count=2))
    point = best.problem.point(best.values)
    points = np.array([point, np.roll(point, len(point) // 2)])  # either labelling
    rest = (np.tile(row, (2, 1)) for row in (best.trend, best.noise, []))
    found, depths = Terms(best, extend).variables(points, *rest), best.parameters
    np.testing.assert_allclose(found["asked"], max(depths["z_1"], depths["z_2"]))
    np.testing.assert_allclose(found["second"], depths["z_2"])


@pytest.mark.parametrize("body", ["dike", "finite-cylinder", "polygon"])
def test_added_terms_see_depths_from_the_users_datum(ball, body):
    def extend(model):
        for name in ("z", "centroid_depth", "top_depth"):
            pm.Deterministic(f"seen_{name}", model[name])

    found = []
    for datum in (100, 130):
        problem = bg.Problem(replace(ball, height=np.full(51, 100.0)), body, datum=datum)
        point, rest = problem.draw_points(np.random.default_rng(0), 1), np.zeros((1, 0))
        guess = Fit(problem, problem.values(point[0]), rest[0], np.array([0.05, 0]), 0.0)
        seen = Terms(guess, extend).variables(point, rest, guess.noise[None], rest)
        found.append(np.ravel([*seen.values()]))
    np.testing.assert_allclose(found[1] - found[0], [30, 30, 30])
