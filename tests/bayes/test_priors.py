"""A prior is the one stated: the posterior of one free parameter, against a fine grid."""

from dataclasses import replace

import monte_carlo as mc
import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayesgrav as bg

HELD = {"k": 5000.0, "x0": 250.0, "z": 70.0}
GRIDS = {
    "z": np.linspace(40, 100, 12_000),
    "k": np.linspace(3000, 7000, 12_000),
    "sigma": np.linspace(0.01, 0.3, 12_000),
    "trend_0": np.linspace(-0.3, 0.3, 12_000),
}
# The parameter, its prior, and any range. The data alone give z = 70 ± 0.75 and k = 5000 ± 100.
CASES = {
    "far normal": ("z", stats.norm(60, 1), None),
    "far normal in a range": ("z", stats.norm(60, 1), (0, 100)),
    "normal cut by its range": ("z", stats.norm(70, 5), (70.5, 100)),
    "very far normal": ("z", stats.norm(50, 0.5), None),
    "Cauchy": ("z", stats.cauchy(60, 1), None),
    "Cauchy with a spike": ("z", stats.cauchy(68.5, 0.05), None),
    "uniform": ("z", stats.uniform(69, 1.5), None),
    "beta": ("z", stats.beta(2, 5, 69, 4), None),
    "Laplace": ("z", stats.laplace(69, 0.3), None),
    "gamma": ("k", stats.gamma(400, scale=10), None),
    "wide lognormal": ("k", stats.lognorm(2, scale=100), None),
    "normal across 0": ("k", stats.norm(0, 500), None),
    "exponential": ("sigma", stats.expon(0, 0.002), None),
    "half-Cauchy": ("sigma", stats.halfcauchy(0, 0.01), None),
    "lognormal": ("sigma", stats.lognorm(0.1, scale=0.1), None),
    "normal trend": ("trend_0", stats.norm(0.05, 0.005), None),
    "Laplace trend": ("trend_0", stats.laplace(0.02, 0.003), None),
}


def on_a_grid(survey, name, law, bounds):
    """The mean, sd and log evidence. The prior is cut to its range and to what is possible."""
    grid = GRIDS[name]
    p = HELD | {"sigma": 0.05, "trend_0": 0.0} | {name: grid[:, None]}
    predicted = p["k"] * p["z"] / ((survey.x - 250) ** 2 + p["z"] ** 2) ** 1.5 + p["trend_0"]
    low, high = bounds or ((0, np.inf) if name in ("z", "sigma") else (-np.inf, np.inf))
    log_p = stats.norm.logpdf(survey.g, predicted, p["sigma"]).sum(axis=1) + law.logpdf(grid)
    log_p += np.log((grid[1] - grid[0]) / (law.cdf(high) - law.cdf(low)))
    log_p[(grid < low) | (grid > high)] = -np.inf
    weight = special.softmax(log_p)
    mean = weight @ grid
    return mean, np.sqrt(weight @ (grid - mean) ** 2), special.logsumexp(log_p)


def problem_of(survey, name, law, bounds):
    ranges = {key: value for key, value in HELD.items() if key != name}
    if name not in HELD:
        ranges["x0"] = (249.999, 250.001)  # one of the body's parameters must be free
    ranges |= {name: bounds} if bounds else {}
    options = {"priors": {name: law}, "trend": "constant" if name == "trend_0" else "none"}
    if name == "sigma":
        return bg.Problem(survey, "sphere", ranges, **options)
    return bg.Problem(replace(survey, sigma=0.05), "sphere", ranges, noise="known", **options)


def assert_on_the_grid(survey, tree, name, law, bounds):
    mean, sd, log_evidence = on_a_grid(survey, name, law, bounds)
    chains = tree["posterior"][name].values
    mc.assert_agree(mc.mean(chains), mean, "mean")
    mc.assert_agree(mc.sd(chains), sd, "sd")
    mc.assert_agree(mc.log_evidence(tree), log_evidence, "log evidence")


NEEDS_PYMC = pytest.param("Laplace trend", marks=pytest.mark.slow)


@pytest.mark.parametrize("case", [NEEDS_PYMC if c == "Laplace trend" else c for c in CASES])
def test_the_posterior_is_that_of_the_stated_prior(ball, case, seed):
    tree = bg.sample(problem_of(ball, *CASES[case]), seed=seed, draws=2000, predictive=False)
    assert_on_the_grid(ball, tree, *CASES[case])


@pytest.mark.parametrize("case", ["far normal", "Cauchy", "gamma", "exponential"])
def test_tempering_takes_the_same_prior(ball, case, seed):
    tree = bg.sample(problem_of(ball, *CASES[case]), seed=seed, sampler="tempering")
    assert_on_the_grid(ball, tree, *CASES[case])


@pytest.mark.parametrize(
    ("make", "law"),
    [
        (lambda: pm.Normal.dist(60, 1), stats.norm(60, 1)),
        (lambda: pm.Cauchy.dist(60, 1), stats.cauchy(60, 1)),
        (lambda: pm.LogNormal.dist(4, 0.03), stats.lognorm(0.03, scale=np.exp(4))),
    ],
    ids=["normal", "Cauchy", "lognormal"],
)
def test_a_pymc_distribution_is_taken_as_stated(ball, make, law, seed):
    tree = bg.sample(problem_of(ball, "z", make(), None), seed=seed, predictive=False)
    assert_on_the_grid(ball, tree, "z", law, None)


@pytest.mark.parametrize("case", ["far normal", "far normal in a range", "Cauchy", "gamma"])
def test_the_map_follows_the_data_beyond_the_priors_bulk(ball, case):
    name = CASES[case][0]
    mean, sd, _ = on_a_grid(ball, *CASES[case])
    best = bg.fit(problem_of(ball, *CASES[case]))
    assert best.parameters[name] == pytest.approx(mean, abs=0.2 * sd)
