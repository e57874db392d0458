from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayesgrav as bg
from bayesgrav.bayes.compiled import LogDensity
from bayesgrav.bayes.coordinates import BodyTarget
from bayesgrav.bayes.model import build

PLAIN = "FAST_COMPILE"  # PyTensor's own Python evaluation, which shares no code with ours
RANGES = {"k": (0, 1e4), "x0": (100, 500), "z": (0, 100)}


@pytest.mark.parametrize(
    ("body", "on_map", "options"),
    [
        ("sphere", False, {"ranges": RANGES, "trend": "linear", "noise": "proportional"}),
        ("free-q", False, {"ranges": RANGES, "noise": "student-t"}),
        ("free-q", False, {"priors": {"z": stats.norm(70, 9), "sigma": stats.expon(0, 0.1)}}),
        ("sheet", False, {"count": 2, "trend": "constant", "noise": "correlated"}),
        ("spheroids", True, {"count": 2, "trend": "quadratic", "noise": "correlated"}),
    ],
)
def test_the_compiled_density_is_the_pymc_models(ball, body, on_map, options):
    rng = np.random.default_rng(0)
    extra = {"height": rng.uniform(0, 20, 51), "sigma": rng.uniform(0.01, 0.03, 51)}
    survey = replace(ball, y=rng.uniform(-60, 60, 51) if on_map else None, **extra)
    target = BodyTarget(bg.fit(bg.Problem(survey, body, **options)))
    target.arrays["bends"] = np.array([[3, 0, -1, 0.02], [1, 3, 0, -0.01], [1, 3, 3, 0.01]])
    model, points = build(target), rng.normal(0, 0.3, (3, target.size))
    both = model.compile_fn([model.logp(), model.dlogp()], mode=PLAIN)
    gradients = np.empty_like(points)
    values = LogDensity(target)(points, gradients)
    for point, value, gradient in zip(points, values, gradients, strict=True):
        expected, slope = both({"coordinates": point})
        assert value == pytest.approx(expected, rel=1e-9)
        np.testing.assert_allclose(gradient, slope, rtol=1e-4, atol=1e-5 * np.abs(slope).max())


def test_prior_draws_of_the_model_follow_the_ranges(ball):
    model = bg.pymc_model(bg.Problem(ball, "free-q", RANGES, trend="constant"))
    k, z, q, g = pm.draw([model[name] for name in "kzqg"], 400, random_seed=0, mode=PLAIN)
    assert g.shape == (400, 51)
    for draws, high in ((k, 1e4), (z, 100), (q, 2)):
        assert stats.kstest(draws / high, "uniform").pvalue > 1e-3


def test_a_pymc_distribution_serves_as_a_prior(ball):
    laws = pm.Normal.dist(64, 3), stats.norm(64, 3)
    depths = [bg.fit(bg.Problem(ball, "sphere", priors={"z": law})).parameters["z"] for law in laws]
    assert depths[0] == pytest.approx(depths[1], abs=0.01)
    assert 64 < depths[0] < bg.fit(bg.Problem(ball, "sphere")).parameters["z"] - 1
