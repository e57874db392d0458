"""The samplers against quadrature. benchmarks/sampler_bias.py does the same with more draws."""

from functools import cache

import monte_carlo as mc
import pytest
from quadrature import CASES, integrate, problem_of
from scipy import stats

import bayesgrav as bg
from bayesgrav.bayes import draws
from bayesgrav.bayes.fast import bends
from bayesgrav.bayes.fast.nuts import Nuts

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


def give_nutpie(monkeypatch, **more):
    usual = Nuts.arguments
    monkeypatch.setattr(Nuts, "arguments", lambda self: usual(self) | more)


# Tempering mixes too slowly along the q–k ridge for this; test_tempering.py checks it less tightly.
@pytest.mark.parametrize(
    ("case", "sampler"),
    [(c, s) for c in CASES for s in ("nuts", "tempering") if (c, s) != ("q", "tempering")],
)
def test_agrees_with_quadrature(ball, exact, case, sampler, seed):
    long = LONG | {"draws": 30_000} if case == "q" else LONG  # whose depth has a long tail
    tree = bg.sample(problem_of(ball, case), seed=seed, sampler=sampler, **long)
    assert_exact(tree, exact(case))
    assert 0 < tree.attrs["log_evidence_error"] < 0.04
    depth = mc.sd(tree["posterior"]["z"].values)
    assert mc.LIMIT * depth.error < 0.06 * depth.value, "too loose to catch a biased sampler"


def test_the_check_catches_a_least_tree_depth(ball, exact, monkeypatch, seed):
    give_nutpie(monkeypatch, mindepth=1)
    tree = bg.sample(problem_of(ball, "one"), seed=seed, **LONG)
    with pytest.raises(AssertionError, match="sd of z"):
        assert_exact(tree, exact("one"))


@pytest.mark.parametrize("setting", [{"maxdepth": 2}, {"target_accept": 0.995}], ids=str)
def test_a_cap_on_the_path_or_a_short_step_adds_no_bias(ball, exact, monkeypatch, setting, seed):
    give_nutpie(monkeypatch, **setting)
    assert_exact(bg.sample(problem_of(ball, "two"), seed=seed, **LONG), exact("two"))


def test_a_thinned_retry_in_bent_coordinates_adds_no_bias(ball, exact, monkeypatch, seed):
    learnt, learn = [], bends.learn

    def recording(*arguments):
        learnt.append(learn(*arguments))
        return learnt[-1]

    monkeypatch.setattr(bends, "learn", recording)
    monkeypatch.setattr(bends, "_GAIN", 1e-4)  # takes any bend that helps at all
    monkeypatch.setattr(draws, "ESS", 10**9)
    tree = bg.sample(problem_of(ball, "q"), seed=seed, retries=1, draws=4000, predictive=False)
    assert tree.attrs["attempts"] == 2 and len(learnt[-1])
    assert_exact(tree, exact("q"))


def test_a_reshaped_prior_agrees_with_quadrature(ball, exact, seed):
    law = stats.norm(64, 3)
    tree = bg.sample(problem_of(ball, "three", priors={"z": law}), seed=seed, **LONG)
    assert_exact(tree, exact("three", law))
