"""PyMC's own functions on our models, with our results as their input."""

import monte_carlo as mc
import numpy as np
import pymc as pm
import pytest
from quadrature import RANGES
from scipy import stats

import bayesgrav as bg

pytestmark = pytest.mark.usefixtures("without_compiling")

SHORT = {"chains": 2, "draws": 100, "tune": 200, "retries": 0}


@pytest.fixture(scope="module")
def results(ball, tmp_path_factory, seed):
    """A problem and its draws, by where they came from. The rows are not in order along x."""
    rows = np.random.default_rng(0).permutation(51)
    survey = bg.Survey(x=ball.x[rows], g=ball.g[rows] + 3)
    model = {"ranges": RANGES, "trend": "constant", "noise": "gaussian"}
    problem = bg.Problem(survey, "sphere", **model)
    study = bg.invert(survey, body="sphere", method="bayes", sampler=SHORT, seed=seed, **model)
    loaded = bg.load(study.save(tmp_path_factory.mktemp("study"), figures=False))
    return {
        "sample": (problem, bg.sample(problem, seed=seed, **SHORT)),
        "invert": (study.result().problem, study.result().bayes),
        "load": (loaded.result().problem, loaded.result().bayes),
    }


def assert_predicts(predicted, tree, x, **changes):
    """Each prediction must be its own draw's field, plus that draw's noise."""
    p = {k: tree["posterior"][k].values[..., None] for k in (*RANGES, "trend_0", "sigma")} | changes
    field = p["k"] * p["z"] / ((x - p["x0"]) ** 2 + p["z"] ** 2) ** 1.5 + p["trend_0"]
    mc.assert_uniform(stats.norm.cdf(predicted.values, field, p["sigma"]), "predictions")


def predictions(model, tree, seed):
    options = {"model": model, "random_seed": seed, "progressbar": False}
    return pm.sample_posterior_predictive(tree, **options)["posterior_predictive"]["g"]


@pytest.mark.parametrize("origin", ["sample", "invert", "load"])
def test_our_draws_predict_and_have_their_likelihood(results, ball, origin, seed):
    problem, tree = results[origin]
    model = bg.pymc_model(problem)
    assert_predicts(predictions(model, tree, seed), tree, ball.x)
    theirs = pm.compute_log_likelihood(
        tree, model=model, extend_inferencedata=False, progressbar=False
    )
    np.testing.assert_allclose(theirs["g"], tree["log_likelihood"]["g"], rtol=1e-5, atol=1e-5)


def test_do_moves_the_body(results, ball, seed):
    problem, tree = results["load"]
    model = pm.do(bg.pymc_model(problem), {"z": 40.0})
    assert_predicts(predictions(model, tree, seed), tree, ball.x, z=40.0)


def test_other_stations_can_be_set(results, ball, seed):
    problem, tree = results["invert"]
    with bg.pymc_model(problem) as model:
        pm.set_data({"x": ball.x / 2 + 100})
    assert_predicts(predictions(model, tree, seed), tree, ball.x / 2 + 100)


def test_observing_a_depth_conditions_on_it(results):
    model = bg.pymc_model(results["sample"][0], form="named")
    observed = pm.observe(model, {"z": 40.0})
    assert {v.name for v in observed.observed_RVs} == {"z", "g"}
    point = observed.initial_point()
    at_40 = model.compile_logp(jacobian=False)(point | {"z_interval__": np.log(40 / 60)})
    assert observed.compile_logp(jacobian=False)(point) == pytest.approx(at_40)


def test_other_readings_can_be_observed(results):
    problem = results["sample"][0]
    model, other = bg.pymc_model(problem), problem.survey.g + 0.1
    observed, point = pm.observe(model, {"g": other}), model.initial_point()
    names = [*RANGES, "trend_0", "sigma"]
    values = model.replace_rvs_by_values([model[name] for name in names])
    k, x0, z, level, sigma = model.compile_fn(values, inputs=model.value_vars)(point)
    field = k * z / ((problem.survey.x - x0) ** 2 + z**2) ** 1.5 + level
    found = observed.compile_fn(observed.observedlogp, inputs=observed.value_vars)(point)
    assert found == pytest.approx(stats.norm.logpdf(other, field, sigma).sum())


def test_the_prior_predicts_as_our_own_group_does(results, ball, seed):
    problem, ours = results["load"]
    theirs = pm.sample_prior_predictive(200, bg.pymc_model(problem), random_seed=seed)
    for tree in (ours, theirs):
        mc.assert_uniform(tree["prior"]["z"].values / 100, "z")
        assert_predicts(tree["prior_predictive"]["g"], {"posterior": tree["prior"]}, ball.x)


@pytest.mark.parametrize("origin", ["sample", "invert", "load"])
def test_the_log_prior_is_ours(results, origin):
    problem, tree = results[origin]
    options = {"extend_inferencedata": False, "progressbar": False}
    theirs = pm.stats.compute_log_prior(tree, model=bg.pymc_model(problem, "named"), **options)
    assert set(theirs.data_vars) == set(tree["log_prior"].data_vars) == set(problem.priors)
    np.testing.assert_allclose(theirs["z"], -np.log(100))
    for name in problem.priors:
        np.testing.assert_allclose(theirs[name], tree["log_prior"][name], rtol=1e-9)


def test_the_graph_leads_from_each_parameter_to_the_readings(results):
    pytest.importorskip("graphviz")
    source = pm.model_to_graphviz(bg.pymc_model(results["sample"][0])).source
    for name in (*RANGES, "trend_0", "sigma", "x"):
        assert f"\t{name} -> g\n" in source
    assert "Uniform" in source
    assert "station (51)" in source


@pytest.mark.parametrize(
    "options",
    [
        {"body": "sheet", "noise": "correlated", "density_contrast": (500, 900)},
        {"body": "dike", "noise": "student-t"},
        {"body": "section", "noise": "gaussian", "ranges": {"density": (0, 500)}},
        {"body": "spheroids", "count": 2, "noise": "correlated"},
    ],
    ids=lambda options: options["body"],
)
@pytest.mark.slow
def test_any_source_and_noise_predicts_as_we_do(ball, options, seed):
    y = np.random.default_rng(0).uniform(-90, 90, 17) if "count" in options else None
    survey = bg.Survey(x=ball.x[::3], y=y, g=ball.g[::3])
    study = bg.invert(survey, method="bayes", trend="none", sampler=SHORT, seed=seed, **options)
    problem, tree = study.result().problem, study.result().bayes
    theirs, ours = (
        predictions(bg.pymc_model(problem), tree, seed),
        tree["posterior_predictive"]["g"],
    )
    change = (theirs - ours).values
    for station in (0, 8):
        mc.assert_agree(mc.independent_mean(change[..., station] > 0), 0.5, f"station {station}")
    # Two predictions from one draw differ by its noise alone, and the prior's by far more.
    assert np.median(np.abs(change)) < 2 * np.median(ours.std(("chain", "draw")))
