"""The PyMC model and NUTS under the default background, a mixture."""

import json
from dataclasses import replace

import monte_carlo as mc
import numpy as np
import pymc as pm
import pytensor
import pytest
from densities import PLAIN
from pymc.model.transform.conditioning import remove_value_transforms
from quadrature import RANGES
from scipy import special, stats

import bayesgrav as bg
from bayesgrav.analysis.pooled import Bodies
from bayesgrav.bayes.background_state import state_of
from bayesgrav.bayes.named import QUESTION, named_model
from bayesgrav.bodies.source import split

pytestmark = pytest.mark.usefixtures("without_compiling")

DEFAULT = {"trend": "auto", "noise": "auto"}
SHORT = {"chains": 2, "draws": 50, "retries": 0, "threads": 1}


@pytest.fixture(scope="module")
def rough(ball):
    """With a level, other geology, unequal errors and two doubtful readings."""
    g = ball.g + 0.4 + 0.08 * np.sin(ball.x / 37) + 0.4 * np.isin(np.arange(51), (7, 40))
    return replace(ball, g=g, sigma=np.random.default_rng(0).uniform(0.03, 0.06, 51))


@pytest.fixture(scope="module")
def sampled(rough, seed):
    problem = bg.Problem(rough, "sphere", RANGES, **DEFAULT)
    return problem, bg.sample(problem, seed=seed, **SHORT)


@pytest.mark.parametrize(
    "law", [stats.norm(0.3, 0.2), stats.laplace(0.3, 0.2)], ids=["normal", "L"]
)
def test_the_named_model_is_the_stated_mathematics(rough, law):
    problem = bg.Problem(rough, "sphere", RANGES, priors={"trend_0": law}, **DEFAULT)
    background, model = problem.background, remove_value_transforms(bg.pymc_model(problem, "named"))
    noise, ratio = background.noise, 0.5 * 1.5**3
    assert len(noise.suspects) >= 2
    state = state_of(background.mixture, [[0.35, 1e-4]], np.array([[0.05, 0.05 * ratio, 1, 2]]))
    values = {"k": 5100.0, "x0": 248.0, "z": 71.0, "sigma": 0.05, "background_state": state[0]}

    rest = (
        rough.g - 5100 * 71 / ((rough.x - 248) ** 2 + 71**2) ** 1.5 - 0.35 - 1e-4 * (rough.x - 250)
    )
    field = (noise.modes.vectors.T * noise.modes.values) @ noise.modes.vectors
    covariance = 0.05**2 * (np.eye(51) + ratio**2 * field) / np.outer(noise.weight, noise.weight)
    sound = np.delete(np.arange(51), noise.suspects[0])
    expected = stats.multivariate_normal(cov=covariance[np.ix_(sound, sound)]).logpdf(rest[sound])
    expected += np.log(
        0.01 * 0.99**50 / (2 * background.scales.span) * 0.5 / 21 / (1e4 * 400 * 100)
    )
    expected += law.logpdf(0.35) + stats.norm(0, background.trend_sd[1]).logpdf(1e-4)
    expected += stats.loguniform(*background.mixture.range).logpdf(0.05)
    assert model.compile_logp(mode=PLAIN)(values) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("is_rough", "options"),
    [(True, DEFAULT), (False, {"trend": "none", "noise": "geology"})],
    ids=["auto", "bare"],
)
def test_the_deviates_sum_over_the_backgrounds(ball, rough, is_rough, options):
    problem = bg.Problem(rough if is_rough else ball, "sphere", RANGES, **options)
    rng, summed = np.random.default_rng(0), named_model(problem, summed=True)
    logp, logp_of_sum = (model.compile_logp(mode=PLAIN) for model in (named_model(problem), summed))
    for _ in range(3):
        point = {name: rng.normal(0, 0.3) for name in summed.initial_point()}
        deviates = rng.normal(size=len(problem.background.terms) + 2)
        found = logp(point | {"background_state_deviates__": deviates})
        assert found - stats.norm.logpdf(deviates).sum() == pytest.approx(logp_of_sum(point))


def test_the_deviates_draw_the_background_from_its_posterior(rough, seed):
    problem = bg.Problem(rough, "sphere", {"k": 5000, "x0": 250, "sigma": 0.06}, **DEFAULT)
    model, rng = bg.pymc_model(problem, "named"), np.random.default_rng(seed)
    names = ["z", "trend_0", "trend_x", "geology_sigma", "outliers"]
    outputs = model.replace_rvs_by_values([model[name] for name in names])
    draw = model.compile_fn(outputs, inputs=model.value_vars)
    depth = special.logit(problem.box.fraction(np, np.full(len(problem.slots), 70.0)))
    start = {"z_interval__": depth[problem.searched.index("z")]}
    z, *ours = np.transpose(
        [draw(start | {"background_state_deviates__": d}) for d in rng.normal(size=(150, 4))]
    )
    residual = rough.g - 5000 * z[0] / ((rough.x - 250) ** 2 + z[0] ** 2) ** 1.5
    drawn = [np.concatenate(problem.background.mixture.draw_given(residual, 0.06, rng)) for _ in z]
    for name, own, other in zip(names[1:], ours, np.transpose(drawn)[[0, 1, 3, 4]], strict=True):
        assert stats.ks_2samp(own.round(9), other.round(9)).pvalue > mc.FALSE_ALARM, name


@pytest.mark.slow
def test_our_draws_predict_and_have_their_likelihood(sampled, seed):
    problem, tree = sampled
    model, noise = bg.pymc_model(problem), problem.background.noise
    p = {name: rows.values.ravel() for name, rows in tree["posterior"].data_vars.items()}
    p = {k: np.full(100, v) for k, v in json.loads(tree.attrs["constants"]).items()} | p
    mean = problem.anomaly(problem.unnamed(p)) + problem.background.regional(p)
    rows = np.transpose([p[parameter.name] for parameter in noise.parameters])

    options = {"model": model, "progressbar": False}
    logs = pm.compute_log_likelihood(tree, extend_inferencedata=False, **options)["g"]
    ours = [
        noise.log_likelihood(problem.survey.g - m, m, n) for m, n in zip(mean, rows, strict=True)
    ]
    np.testing.assert_allclose(logs.values.ravel(), ours, atol=1e-6)

    predicted = pm.sample_posterior_predictive(tree, random_seed=seed, **options)
    errors = predicted["posterior_predictive"]["g"].values.reshape(mean.shape) - mean
    white = [noise.whiten(e, e, n * [1, 1, 0, 1]) for e, n in zip(errors, rows, strict=True)]
    mc.assert_uniform(stats.norm.cdf(white), "predictions")


@pytest.mark.slow
def test_the_prior_predicts_with_backgrounds_that_owe_nothing_to_the_data(sampled, seed):
    problem = sampled[0]
    tree = pm.sample_prior_predictive(200, bg.pymc_model(problem), random_seed=seed)
    prior, background = tree["prior"], problem.background
    assert tree["prior_predictive"]["g"].shape == (1, 200, 51)
    mc.assert_agree(mc.independent_mean(prior["geology_sigma"].values > 0), 0.5, "geology")
    level = prior["trend_0"].values[prior["trend_terms"].values > 0]
    mc.assert_uniform(stats.norm.cdf(level, background.trend_mean[0], background.trend_sd[0]))


@pytest.mark.parametrize(
    ("body", "asked"),
    [
        ("sphere", "centroid_x centroid_depth"),
        ("vertical-cylinder", "top_depth"),
        ("fault", "centroid_depth top_depth"),
        *(
            (b, "centroid_x centroid_depth top_depth")
            for b in ("sheet", "dike", "trough", "polygon")
        ),
        ("prism", " ".join(QUESTION)),
    ],
)
def test_each_rival_answers_the_question_as_the_pooled_posterior_does(ball, body, asked):
    rng = np.random.default_rng(0)
    survey = replace(ball, y=rng.uniform(-60, 60, 51)) if body == "prism" else ball
    problem = bg.Problem(survey, body)
    model, (part,) = remove_value_transforms(bg.pymc_model(problem, "named")), problem.parts
    assert [name for name in QUESTION if name in model.named_vars] == asked.split()
    values = problem.values(point := problem.draw_points(rng, 1))
    given = dict(zip(part.prior_names, split(part.searched, point[0]), strict=True))
    (marks,) = Bodies(problem, values, problem.named(values), 1).marks
    inputs = {
        model[name]: value
        for name, value in given.items()
        if model.named_vars.get(name) in model.free_RVs
    }
    for name in asked.split():
        found = model[name].eval(inputs, mode=PLAIN, on_unused_input="ignore")
        assert found == pytest.approx(marks[name][0])


def test_a_users_own_variable_may_take_the_name_of_a_landmark(ball):
    with bg.pymc_model(bg.Problem(ball, "sphere"), "named") as model:
        own = pm.Deterministic("centroid_depth", 2 * model["z"])
    assert model["centroid_depth"] is own
    assert [v.name for v in model.deterministics].count("centroid_depth") == 1


@pytest.mark.parametrize("body", ["sphere", "free-q"])
@pytest.mark.slow
def test_nuts_agrees_with_tempering(rough, body, seed):
    problem = bg.Problem(rough, body, {"z": RANGES["z"]}, **DEFAULT)
    options = {"seed": seed, "threads": 1, "predictive": False}
    with pytensor.config.change_flags(mode="NUMBA"):
        nuts, tempering = (bg.sample(problem, sampler=s, **options) for s in ("nuts", "auto"))
    assert nuts.attrs["sampler"] == "nuts" and nuts.attrs["r_hat"] < 1.05
    mc.assert_same_posterior(nuts, tempering, [problem.label("z", 0), "sigma", "trend_0"])
    mc.assert_agree(mc.log_evidence(nuts), mc.log_evidence(tempering), "log evidence")


def test_the_reliefs_term_comes_with_other_geology_and_not_without(ball):
    hilly = replace(ball, height=20 * np.sin(ball.x / 30))
    background = bg.Problem(hilly, "sphere", terrain="auto", **DEFAULT).background
    mixture, modes = background.mixture, background.noise.modes
    rest = np.random.default_rng(0).normal(0, 0.05, 51) + 0.004 * hilly.height
    slab = 4.19359e-5 * (hilly.height - hilly.height.mean())  # mGal per kg/m³
    plane = background.basis[:, :2] * background.trend_sd[:2]
    found = (mixture.log_joint(np, rest, np.array(0.05)) - mixture.log_prior)[0]
    for component in (2, 5):  # a level and a slope, without other geology and with it
        ratio, field = mixture.ratios[component], (modes.vectors.T * modes.values) @ modes.vectors
        covariance = 0.05**2 * (np.eye(51) + ratio**2 * field) + plane @ plane.T
        covariance += (component == 5) * 500**2 * np.outer(slab, slab)
        law = stats.multivariate_normal(np.full(51, background.trend_mean[0]), covariance)
        assert found[component] == pytest.approx(law.logpdf(rest), abs=1e-3)
