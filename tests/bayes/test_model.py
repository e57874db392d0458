"""The named model states the posterior, and the compiled density is a copy of it."""

from dataclasses import replace

import monte_carlo as mc
import numpy as np
import pymc as pm
import pytest
from densities import PLAIN, named_density
from pymc.model.transform.conditioning import remove_value_transforms
from quadrature import RANGES
from scipy import stats

import bayesgrav as bg
from bayesgrav.bayes.tempering.log_posterior import LogPosterior
from bayesgrav.bayes.tempering.moves import Walkers, compiled
from bayesgrav.problem.compiled_forward import CompiledForward
from bayesgrav.solvers.fit import Fit

pytestmark = pytest.mark.usefixtures("without_compiling")

HOLES = [
    {"x": 250, "depth": 40, "sigma": 8, "met": "top"},
    {"x": 260, "depth": 110, "sigma": 15, "met": "bottom"},
    {"x": 240, "depth": 70, "sigma": 9, "met": "inside"},
    {"x": 60, "depth": 90, "sigma": 9, "met": "nothing"},
]
RESHAPED = {"z": stats.norm(70, 9), "sigma": stats.expon(0, 0.1)}
CASES = [
    ("sphere", False, {"ranges": RANGES, "trend": "linear", "noise": "proportional"}),
    ("free-q", False, {"ranges": RANGES, "noise": "student-t"}),
    ("free-q", False, {"priors": RESHAPED}),
    ("vertical-cylinder", False, {"noise": "known", "terrain": True}),
    ("sheet", False, {"count": 2, "trend": "constant", "noise": "correlated"}),
    ("spheroids", True, {"count": 2, "trend": "quadratic", "noise": "correlated"}),
    ("sheet+sphere", False, {"trend": "linear"}),
    ("horizontal-cylinder", False, {"holes": HOLES, "noise": "student-t"}),
    ("sheet+sphere", False, {"holes": HOLES, "density_contrast": (500, 900)}),
    ("polygon", False, {"holes": HOLES, "trend": "constant"}),
    ("dike", False, {"noise": "proportional"}),
    ("fault", False, {"trend": "linear", "noise": "correlated"}),
    ("trough", False, {"noise": "student-t"}),
    ("prism", True, {"trend": "linear", "noise": "correlated"}),
]


def each_of(cases):
    names = [f"{body} {' '.join(options)}" for body, _, options in cases]
    return pytest.mark.parametrize(("body", "on_map", "options"), cases, ids=names)


def problem_of(ball, body, on_map, options):
    rng = np.random.default_rng(0)
    extra = {"height": rng.uniform(0, 20, 51), "sigma": rng.uniform(0.01, 0.03, 51)}
    survey = replace(ball, y=rng.uniform(-60, 60, 51) if on_map else None, **extra)
    return bg.Problem(survey, body, **options)


@each_of(CASES)
def test_the_density_of_tempering_is_the_named_models(ball, body, on_map, options):
    problem, rng = problem_of(ball, body, on_map, options), np.random.default_rng(0)
    background = problem.background
    noise = background.noise_box.value(np, np.full(len(background.noise_priors), 0.5))
    guide = Fit(
        problem, problem.values(problem.draw_points(rng, 1)[0]), background.trend_mean, noise, 0
    )
    posterior, forward = LogPosterior.of(guide), CompiledForward.of(problem)
    size, linear = (
        len(posterior.free),
        len(posterior.coefficients) - 2,
    )  # which only a mixture reads

    def scored(rows):
        deviates = np.pad(rows[:, size:], [(0, 0), (0, 2)])
        empty = np.zeros(deviates.shape), np.zeros(len(rows)), np.zeros(len(rows))
        walkers = Walkers(rows[:, :size].copy(), deviates, *empty)
        compiled(posterior.mix is not None)[0](posterior, forward, walkers, np.zeros(1, bool))
        return walkers

    def unpack(rows):
        return posterior.unpack(guide, rows[:, :size], scored(rows).coefficients)

    rows = np.c_[posterior.prior_positions(guide, rng, 300), rng.normal(size=(300, linear))]
    walkers = scored(rows)
    ours = walkers.log_prior + walkers.log_likelihood + stats.norm.logpdf(rows[:, size:]).sum(1)
    ours += problem.drilling.constant.sum() if problem.drilling else 0
    likeliest = np.argsort(-ours)[:3]
    named = named_density(problem, noise, unpack)
    np.testing.assert_allclose(ours[likeliest], [*map(named, rows[likeliest])], 1e-9, 1e-4)


@pytest.mark.parametrize("noise", ["known", "gaussian", "proportional", "student-t", "correlated"])
def test_the_named_model_is_the_manuals_mathematics(ball, noise):
    problem = bg.Problem(replace(ball, sigma=0.02), "sphere", RANGES, noise=noise, trend="constant")
    model = remove_value_transforms(bg.pymc_model(problem, form="named"))
    values = {"k": 5100, "x0": 248, "z": 71, "trend_0": 0.01, "sigma": 0.04, "nu": 5}
    values |= {"noise_fraction": 0.03, "correlated_sigma": 0.02, "correlation_length": 30}
    assert {variable.name for variable in model.free_RVs} == set(problem.priors)
    assert model.named_vars_to_dims["g"] == model.named_vars_to_dims["x"] == ("station",)

    anomaly = 5100 * 71 / ((ball.x - 248) ** 2 + 71**2) ** 1.5
    rest, sd = ball.g - anomaly - 0.01, np.hypot(0.02, 0.04)
    lag = np.sqrt(3) * np.abs(ball.x - ball.x[:, None]) / 30
    covariance = 0.02**2 * (1 + lag) * np.exp(-lag) + sd**2 * np.eye(51)
    expected = (
        {
            "known": stats.norm(0, 0.02),
            "gaussian": stats.norm(0, sd),
            "proportional": stats.norm(0, np.hypot(sd, 0.03 * anomaly)),
            "student-t": stats.t(5, 0, sd),
            "correlated": stats.multivariate_normal(cov=covariance),
        }[noise]
        .logpdf(rest)
        .sum()
    )
    for name, prior in problem.priors.items():
        low, high = prior.low, prior.high
        law = stats.loguniform(low, high) if prior.log else stats.uniform(low, high - low)
        law = stats.norm((low + high) / 2, (high - low) / 4) if name == "trend_0" else law
        expected += law.logpdf(values[name])
    found = model.compile_logp(mode=PLAIN)({name: float(values[name]) for name in problem.priors})
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.slow
def test_the_named_model_excludes_a_body_that_cannot_exist(ball):
    problem = bg.Problem(ball, "polygon")
    points = problem.box.value(np, problem.draw_fractions(np.random.default_rng(0), 300))
    exists = problem.exists(problem.values(points))
    model = remove_value_transforms(bg.pymc_model(problem, form="named"))
    logp = model.compile_logp(mode=PLAIN)
    for point, can_exist in ((points[exists][0], True), (points[~exists][0], False)):
        named = dict(zip(problem.parts[0].prior_names, point, strict=True)) | {"sigma": 0.1}
        assert np.isfinite(logp({v.name: named[v.name] for v in model.free_RVs})) == can_exist


def test_prior_draws_of_the_model_follow_the_ranges(ball, seed):
    model = bg.pymc_model(bg.Problem(ball, "free-q", RANGES, trend="constant"))
    variables = [model[name] for name in (*"kzqg", "sigma")]
    k, z, q, g, sigma = pm.draw(variables, 400, random_seed=seed, mode=PLAIN)
    assert g.shape == (400, 51)
    for draws, high in ((k, 1e4), (z, 100), (q, 2)):
        mc.assert_uniform(draws / high)
    prior = bg.Problem(ball, "free-q", RANGES, trend="constant").priors["sigma"]
    mc.assert_uniform(stats.loguniform(prior.low, prior.high).cdf(sigma))


def test_a_pymc_distribution_serves_as_a_prior(ball):
    laws = pm.Normal.dist(64, 3), stats.norm(64, 3)
    depths = [bg.fit(bg.Problem(ball, "sphere", priors={"z": law})).parameters["z"] for law in laws]
    assert depths[0] == pytest.approx(depths[1], abs=0.01)
    assert 64 < depths[0] < bg.fit(bg.Problem(ball, "sphere")).parameters["z"] - 1
