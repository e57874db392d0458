"""The sampler against quadrature. benchmarks/sampler_bias.py does the same with more draws."""

from dataclasses import replace
from functools import cache

import monte_carlo as mc
import numpy as np
import pytest
from quadrature import CASES, integrate, problem_of
from scipy import special, stats

import bayesgrav as bg
from bayesgrav.bayes.tempering.population import Population

LONG = {"draws": 8000, "predictive": False}


@pytest.fixture(scope="module")
def exact(ball):
    return cache(lambda case, z_prior=None: integrate(ball, case, z_prior))


def assert_exact(tree, exact):
    for name, (mean, sd) in exact.moments.items():
        chains = tree["posterior"][name].values
        mc.assert_agree(mc.sd(chains), sd, f"sd of {name}")
        mc.assert_agree(mc.mean(chains), mean, f"mean of {name}")
    mc.assert_agree(mc.log_evidence(tree), exact.log_evidence, "log evidence")


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_quadrature(ball, exact, case, seed):
    long = LONG | {"draws": 30_000} if case == "q" else LONG  # whose depth has a long tail
    tree = bg.sample(problem_of(ball, case), seed=seed, **long)
    assert_exact(tree, exact(case))
    assert 0 < tree.attrs["log_evidence_error"] < 0.04
    depth = mc.sd(tree["posterior"]["z"].values)
    assert mc.LIMIT * depth.error < 0.06 * depth.value, "too loose to catch a biased sampler"


def test_the_check_catches_a_sampler_that_runs_too_cold(ball, exact, monkeypatch, seed):
    walked = Population.walked
    monkeypatch.setattr(
        Population, "walked", lambda self, *run: walked(self, *run[:3], 1.2 * (*run, 1.0)[3])
    )
    tree = bg.sample(problem_of(ball, "one"), seed=seed, **LONG)
    with pytest.raises(AssertionError, match="sd of z"):
        assert_exact(tree, exact("one"))


def test_an_amplitude_that_the_data_press_against_its_range(ball, seed):
    """The data want k near 5,000, about 50 sds beyond the end."""
    ranges = {"k": (0, 2000), "x0": 250, "z": (69, 71)}
    problem = bg.Problem(replace(ball, sigma=0.05), "sphere", ranges, noise="known")
    tree = bg.sample(problem, seed=seed, predictive=False)
    k, z = np.meshgrid(np.arange(1980.01, 2000, 0.02), np.arange(69.0005, 69.6, 0.001))
    unit = z[:, :1] / ((ball.x - 250) ** 2 + z[:, :1] ** 2) ** 1.5
    squares = ball.g @ ball.g - 2 * k * (unit @ ball.g)[:, None] + k**2 * (unit**2).sum(1)[:, None]
    logs = len(ball) * stats.norm.logpdf(0, 0, 0.05) - squares / (2 * 0.05**2)
    exact = special.logsumexp(logs) + np.log(0.02 * 0.001 / (2000 * 2))
    mc.assert_agree(mc.log_evidence(tree), exact, "log evidence")
    mc.assert_agree(mc.mean(tree["posterior"]["k"]), np.sum(special.softmax(logs) * k), "k")


def test_a_reshaped_prior_agrees_with_quadrature(ball, exact, seed):
    law = stats.norm(64, 3)
    tree = bg.sample(problem_of(ball, "three", priors={"z": law}), seed=seed, **LONG)
    assert_exact(tree, exact("three", law))
