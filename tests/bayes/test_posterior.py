from dataclasses import replace
from itertools import combinations

import arviz as az
import emcee
import monte_carlo as mc
import numpy as np
import pytest
from scipy import stats

import bayesgrav as bg
from bayesgrav.analysis.loo import loo
from bayesgrav.bayes.draws import Health
from bayesgrav.study.study_file import read_study_file


def law_of(prior):
    low, high = prior.low, prior.high
    return stats.loguniform(low, high) if prior.log else stats.uniform(low, high - low)


@pytest.mark.parametrize(
    ("body", "ranges"),
    [
        ("free-q", {"k": (-30, -2), "z": (0.5, 3), "q": (0.3, 1.8)}),
        ("sheet", {"A": (100, 1e5), "L": (10, 2000), "Y": (50, 200)}),
        ("spheroids", {"mass": (1e3, 5e3), "z": (50, 100)}),
    ],
)
def test_data_that_say_nothing_give_back_the_prior(ball, body, ranges, seed):
    problem = bg.Problem(replace(ball, sigma=1e12), body, ranges, noise="known")
    tree = bg.sample(problem, seed=seed, draws=3000, retries=0, predictive=False)
    nothing = stats.norm.logpdf(0, 0, 1e12) * len(ball)
    mc.assert_agree(mc.log_evidence(tree), nothing, "log evidence")
    levels = {k: law_of(p).cdf(tree["posterior"][k].values) for k, p in problem.priors.items()}
    for name, level in levels.items():
        for share in (0.1, 0.5, 0.9):
            mc.assert_agree(mc.mean(level < share), share, name)
    for first, second in combinations(levels, 2):
        covariance = mc.mean((levels[first] - 0.5) * (levels[second] - 0.5))
        mc.assert_agree(covariance, 0, f"{first} with {second}")


@pytest.mark.parametrize("noise", ["white:0.5", "white:5"])
@pytest.mark.parametrize(
    "model",
    ["1a", "2b", "3a", *(pytest.param(m, marks=pytest.mark.slow) for m in ("1b", "2a", "3b"))],
)
def test_mixes_on_the_q_k_ridge(root, model, noise, seed):
    file = read_study_file(root / f"models/vfsa/{model}.toml")
    survey = file.synthetic.model_copy(update={"noise": noise}).survey(seed=0)
    tree = bg.sample(
        bg.Problem(survey, "free-q", file.options["ranges"]), seed=seed, predictive=False
    )
    assert az.rhat(tree).to_dataset().to_dataarray().max() <= 1.01
    assert az.ess(tree).to_dataset().to_dataarray().min() >= 400
    mc.assert_rate_at_most(tree.attrs["divergences"], 4000, 0.001, "divergences")


@pytest.mark.slow
def test_the_sheets_posterior_has_both_arms_of_the_ridge(root, seed):
    """The independent answer: emcee in log L and log Y, with A integrated out."""
    file = read_study_file(root / "models/sheet/mobrun.toml")
    survey = file.source()
    sigma = 0.025 * np.sqrt(np.mean(survey.g**2))
    ranges = file.options["ranges"] | {"A": (1e4, 2e5)}
    tree = bg.sample(
        bg.Problem(replace(survey, sigma=sigma), "sheet", ranges, noise="known"), seed=seed
    )
    assert tree.attrs["r_hat"] <= 1.01
    assert tree.attrs["ess"] >= 400
    assert tree.attrs["divergences"] <= 20

    def log_density(points):
        z, log_l, log_y, dip = points.T[..., None]
        unit = bg.Sheet.anomaly(np, survey.x, 0, 0, (1, 0, z, np.exp(log_l), np.exp(log_y), dip), 1)
        ff, fg = np.sum(unit**2, axis=1), unit @ survey.g
        inside = (np.abs(points[:, 1:3] - np.log(2e4) / 2) < np.log(200) / 2).all(axis=1)
        return np.where(
            inside, fg**2 / ff / (2 * sigma**2) - np.log(fg / ff) - np.log(ff) / 2, -np.inf
        )

    sampler = emcee.EnsembleSampler(120, 4, log_density, vectorize=True)
    start = np.random.default_rng(seed).normal([12, 5.2, 4.8, 86], 0.05, (120, 4))
    with np.errstate(all="ignore"):
        sampler.run_mcmc(
            emcee.State(start, random_state=np.random.RandomState(seed).get_state()), 4000
        )
    L, Y = np.exp(sampler.get_chain(discard=1000, thin=10)[..., 1:3]).T
    posterior = tree["posterior"]
    for name, values in (("L", L), ("Y", Y)):
        for level in (0.055, 0.5, 0.945):
            mark = np.quantile(values, level)
            ours, theirs = mc.mean(posterior[name].values < mark), mc.mean(values < mark)
            mc.assert_agree(ours, theirs, f"{name} at {level}")
    ratio = posterior["L"] / posterior["Y"]
    for ours, theirs in ((ratio > 2, L > 2 * Y), (ratio < 1 / 2, Y > 2 * L)):
        assert ours.any("draw").all()
        mc.assert_agree(mc.mean(ours.values), mc.mean(theirs), "an arm's share")


def test_predictions_and_log_likelihood(ball, seed):
    tree = bg.sample(bg.Problem(ball, "sphere", trend="linear"), seed=seed)
    p = tree["posterior"].sel(chain=1, draw=7)
    mean = bg.forward("sphere", {k: float(p[k]) for k in ("k", "x0", "z")}, ball.x).g
    mean += float(p["trend_0"]) + float(p["trend_x"]) * (ball.x - 250)
    expected = stats.norm.logpdf(ball.g, mean, float(p["sigma"]))
    np.testing.assert_allclose(tree["log_likelihood"]["g"][1, 7], expected, rtol=1e-5)
    low, high = tree["posterior_predictive"]["g"].quantile([0.1, 0.9], ("chain", "draw"))
    assert 0.65 < np.mean((low < ball.g) & (ball.g < high)) < 0.95
    theirs, ours = az.loo(tree), loo(tree)
    assert theirs.p == pytest.approx(6, abs=2)
    assert [ours[k] for k in ("elpd", "se", "p")] == pytest.approx(
        [theirs.elpd, theirs.se, theirs.p], abs=0.05
    )


def test_a_seed_repeats_whatever_the_threads(ball):
    first, second = (bg.sample(bg.Problem(ball, "sphere"), seed=3, threads=n) for n in (1, 2))
    assert first.identical(second)


def test_short_chains_are_retried_and_flagged(ball, seed):
    study = bg.invert(
        ball, body="polygon", method="bayes", sampler={"draws": 50, "chains": 2}, seed=seed
    )
    assert study.summary["fits"]["polygon"]["bayes"]["attempts"] > 1
    assert "not-converged" in [warning["code"] for warning in study.summary["warnings"]]


def test_chains_with_poor_tails_or_many_divergences_have_not_converged():
    """The spread swells and shrinks slowly, which the bulk ESS does not see."""
    rng, calm = np.random.default_rng(0), np.zeros((4, 1000), bool)
    even = rng.normal(size=calm.shape)
    swelling = Health.of({"z": even * np.exp(1.5 * np.sin(np.arange(1000) * np.pi / 250))}, calm)
    assert swelling.ess > 400 > swelling.ess_tail and not swelling.passes()
    for count, passes in ((20, True), (21, False)):  # the manual's limit is 0.5 % of the draws
        diverging = (np.arange(4000) < count).reshape(calm.shape)
        assert Health.of({"z": even}, diverging).passes() == passes
