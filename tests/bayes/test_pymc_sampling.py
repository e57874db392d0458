"""``sampler="pymc"`` and ``extend``. benchmarks/pymc_agreement.py tries free q and a sheet."""

import json

import monte_carlo as mc
import numpy as np
import pymc as pm
import pytest
from quadrature import RANGES, SIGMA, integrate, problem_of
from scipy import stats

import bayesgrav as bg

MODEL = {"body": "sphere", "ranges": RANGES, "trend": "none", "noise": "known", "sigma": SIGMA}


@pytest.mark.slow
def test_pymc_agrees_with_the_default_and_with_quadrature(ball, seed):
    study = bg.invert(ball, method="bayes", sampler="pymc", seed=seed, **MODEL)
    tree = study.result().bayes
    assert tree.attrs["sampler"] == "pymc" and tree.attrs["converged"]
    mc.assert_same_posterior(tree, bg.sample(problem_of(ball, "three"), seed=seed), RANGES)
    mc.assert_agree(mc.log_evidence(tree), integrate(ball, "three").log_evidence, "log evidence")


def drilled(model):
    """A depth of 64 ± 3, as an error of 2.4 and a bias of 1.8."""
    bias = pm.Normal("bias", 0, 1.8)
    pm.Normal("logged_depth", model["z"] + bias, 2.4, observed=64.0)
    pm.Deterministic("half_width", 0.766 * model["z"])


@pytest.fixture(scope="module")
def extended(ball, seed):
    return bg.invert(ball, extend=drilled, vfsa={"runs": 2}, seed=seed, **MODEL)


@pytest.mark.slow
def test_an_added_observation_moves_the_posterior_as_it_should(extended, ball):
    tree, exact = extended.result().bayes, integrate(ball, "three", stats.norm(64, 3))
    for name, (mean, sd) in exact.moments.items():
        mc.assert_agree(mc.mean(tree["posterior"][name].values), mean, f"mean of {name}")
        mc.assert_agree(mc.sd(tree["posterior"][name].values), sd, f"sd of {name}")
    uniform_prior = np.log(1 / 100)  # which the observation multiplies, and does not replace
    mc.assert_agree(mc.log_evidence(tree), exact.log_evidence + uniform_prior, "log evidence")


@pytest.mark.slow
def test_an_extended_model_comes_back_as_a_whole_study(extended, tmp_path):
    folder = extended.save(tmp_path)
    found = json.loads((folder / "summary.json").read_text())["fits"]["sphere"]["bayes"][
        "parameters"
    ]
    assert found["half_width"]["mean"] == pytest.approx(0.766 * found["z"]["mean"])
    assert {"fit.png", "marginals.png"} <= {path.name for path in (folder / "figures").iterdir()}
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "model was extended" in page and "half_width" in page
    table = bg.load(folder).compare().table
    assert table.loc["bias", "PyMC mean"] == pytest.approx(found["bias"]["mean"])
    with pytest.raises(bg.InputError, match="extend="):
        bg.invert(folder / "result.nc")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"extend": lambda model: model["depth"]}, "'depth'.*lacks"),
        ({"extend": 3}, "extend"),
        ({"sampler": "pymcc"}, "Did you mean 'pymc'"),
    ],
)
def test_a_bad_extension_is_named(ball, options, message):
    with pytest.raises(bg.InputError, match=message):
        bg.invert(ball, method="bayes", **MODEL | options)
