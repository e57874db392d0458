"""The mixture of backgrounds, against normal densities written out in full."""

import monte_carlo as mc
import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

import bayesgrav as bg
from bayesgrav.problem import assumptions
from bayesgrav.problem.modes import geology_modes
from bayesgrav.problem.resolution import independent_stations


def rough(is_map=False, count=30):
    """A sphere among some geology, with unequal errors and two blunders."""
    rng = np.random.default_rng(3)
    x, y = np.sort(rng.uniform(0, 500, count)), rng.uniform(0, 500, count) if is_map else None
    sigma = rng.uniform(0.015, 0.04, count)
    g = 5000 * 70 / ((x - 250) ** 2 + (0 if y is None else y - 250) ** 2 + 70**2) ** 1.5
    g += 0.03 + 0.13 * np.sin(x / 22) + sigma * rng.normal(size=count)
    g[[4, 22]] += [0.9, -0.25]
    return bg.Survey(x=x, y=y, g=g, sigma=sigma)


def covariance(background, sigma, ratio):
    noise = background.noise
    values, vectors, _ = noise.modes
    weighted = np.eye(len(noise.weight)) + ratio**2 * (vectors.T * values) @ vectors
    return sigma**2 * weighted / np.outer(noise.weight, noise.weight)


def test_the_modes_are_those_of_a_power_variogram():
    points = np.random.default_rng(0).uniform(0, 1, (40, 2))
    values, vectors, plane = geology_modes(points, np.ones(40))
    distance = np.linalg.norm(points[:, None] - points, axis=-1)
    flat = np.linalg.qr(np.c_[np.ones(40), points])[0]
    blind = np.eye(40) - flat @ flat.T
    expected = blind @ -(distance**1.5) @ blind
    found = (vectors[plane:].T * values[plane:]) @ vectors[plane:]
    np.testing.assert_allclose(found, expected / np.mean(np.diag(expected)), atol=1e-8)
    fewer = geology_modes(points, np.ones(40), 25)
    np.testing.assert_allclose(fewer.values[:6], values[:6], rtol=0.15)


@pytest.mark.parametrize("is_map", [False, True])
def test_each_component_is_a_normal_density_of_the_sound_stations(is_map):
    background = bg.Problem(rough(is_map), "sphere", trend="auto", noise="auto").background
    mixture, g, sigma = background.mixture, background.survey.g, np.array(0.07)
    logs = mixture.log_joint(np, g, sigma)
    assert len(logs) > 1
    for outliers, component in np.ndindex(logs.shape):
        sound = np.delete(np.arange(len(g)), background.noise.suspects[:outliers])
        basis = background.basis * mixture.kept[component]
        full = covariance(background, sigma, mixture.ratios[component])
        full += (basis * background.trend_sd**2) @ basis.T
        normal = multivariate_normal((basis @ background.trend_mean)[sound], full[sound][:, sound])
        blunders = outliers * np.log(assumptions.OUTLIER / (2 * np.ptp(g)))
        prior = np.log([1 / 4, 1 / 8, 1 / 8, *[1 / 42] * 21][component])
        expected = normal.logpdf(g[sound]) + blunders + len(sound) * np.log(0.99) + prior
        assert logs[outliers, component] == pytest.approx(expected, abs=1e-5)


def test_one_background_whitens_predicts_and_smooths_as_its_covariance_says():
    background = bg.Problem(rough(), "sphere", trend="auto", noise="auto").background
    noise, g, n = background.noise, background.survey.g, np.array([0.03, 0.12, 1, 2])
    sound = np.delete(np.arange(len(g)), noise.suspects[:1])
    full = covariance(background, 0.03, 4.0)
    precision = np.linalg.inv(full[sound][:, sound])
    solved, diagonal = precision @ g[sound], np.diag(precision)
    assert np.sum(noise.whiten(g, g, n) ** 2) == pytest.approx(g[sound] @ solved)
    density = multivariate_normal(cov=full[sound][:, sound]).logpdf(g[sound])
    assert noise.log_likelihood(g, g, n) == pytest.approx(density - np.log(2 * np.ptp(g)))
    left_out = -0.5 * (solved**2 / diagonal + np.log(2 * np.pi / diagonal))
    np.testing.assert_allclose(noise.pointwise(g[None], g[None], n[:, None])[0, sound], left_out)
    geology = full - covariance(background, 0.03, 0.0)
    np.testing.assert_allclose(noise.field(g[None], n[:, None])[0], geology[:, sound] @ solved)


@pytest.mark.parametrize("amplitude", [{}, {"peak": (0.2, 2.0)}], ids=["linear", "ranged"])
def test_the_sampler_agrees_with_quadrature(amplitude, seed):
    ranges = {"x0": 250, "z": (30, 150)} | amplitude
    problem = bg.Problem(rough(), "sphere", ranges, trend="auto", noise="auto")
    mixture, prior = problem.background.mixture, problem.priors["peak"]
    peaks, depths = np.linspace(0.2, 2.0, 61)[1::2], np.linspace(30, 150, 49)[1::2]
    points = np.array([[peak, 250, 0, z, 1.5] for z in depths for peak in peaks])
    residuals = problem.survey.g - problem.anomaly(problem.values(points))
    logs = np.array([mixture.log_evidence(residual)[0] for residual in residuals])
    logs += prior.log_value_density(np, points[:, 0])[:, None, None]
    cell = (peaks[1] - peaks[0]) / len(depths)
    weights = np.exp(logs - logsumexp(logs))

    tree = bg.sample(problem, seed=seed, predictive=False)
    found = tree["posterior"]
    mc.assert_agree(mc.log_evidence(tree), logsumexp(logs) + np.log(cell), "evidence")
    mc.assert_agree(mc.mean(found["z"].values), weights.sum(axis=(1, 2)) @ points[:, 3], "depth")
    with_geology = weights[..., mixture.ratios > 0].sum()
    assert 0.05 < with_geology < 0.95
    mc.assert_agree(mc.mean(1.0 * (found["geology_sigma"].values > 0)), with_geology, "geology")


def test_only_interpolated_readings_are_thinned():
    from scipy.interpolate import RectBivariateSpline

    rng, coarse, fine = np.random.default_rng(0), np.arange(13.0), np.arange(0, 12.1, 1 / 3)

    def survey(axis, readings):
        x, y = np.meshgrid(axis, axis, indexing="ij")
        return bg.Survey(x=x.ravel(), y=y.ravel(), g=readings.ravel())

    def measured(axis):
        body = 8 / (np.add.outer((axis - 6) ** 2, (axis - 5) ** 2) + 4) ** 1.5
        return body + rng.normal(0, 0.03, body.shape)

    gridded = survey(fine, RectBivariateSpline(coarse, coarse, measured(coarse))(fine, fine))
    assert 169 / 2 < len(independent_stations(gridded)) < 169 * 2
    dense = survey(fine, measured(fine))
    assert independent_stations(dense) is dense
