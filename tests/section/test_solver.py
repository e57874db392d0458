import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav.section.density import Constraints
from bayesgrav.section.solver import roughness, trade_off
from bayesgrav.section.svd import TruncatedSvd
from bayesgrav.study.study_file import Synthetic

BLOCK = [(230, 270, 10, 50, 500)]
SIGMA = 0.01676


def profile(seed=0, blocks=BLOCK, **changes):
    made = {"body": "blocks", "blocks": blocks, "x": "5:495:10", "noise": "white:5"} | changes
    return Synthetic(**made).survey(seed)


def solve(survey, density=(0, 500), sigma=SIGMA, trend="auto", **section):
    options = {"ranges": {"density": density}, "sigma": sigma, "trend": trend, "section": section}
    return bg.invert(survey, body="section", method="map", **options).section.best


@pytest.mark.parametrize("cut", [1e-1, 1e-3, 1e-6])
def test_the_truncated_solution_is_the_papers(cut):
    rng = np.random.default_rng(0)
    matrix, data = rng.normal(size=(45, 30)) * np.geomspace(1, 1e-4, 30), rng.normal(size=45)
    theta = np.linalg.pinv(matrix @ matrix.T, cut) @ data
    svd = TruncatedSvd(lambda v: matrix @ v @ matrix, data @ matrix, 30)
    np.testing.assert_allclose(svd.solution(cut), matrix.T @ theta, rtol=1e-5, atol=1e-7)


def test_one_iteration_is_the_papers_dense_system():
    options = {"cell_width": 25, "depth": 100, "compactness": False, "iterations": 1, "cut": 0.05}
    fit = solve(profile(), (-5000, 5000), trend="none", smoothness=(0.01, 0.02), **options)
    problem, cells = fit.problem, np.eye(fit.density.size).reshape(-1, *fit.density.shape)
    along, down = (np.diff(cells, 2, axis).reshape(len(cells), -1).T for axis in (2, 1))
    system = np.vstack([1000 * problem.kernel, 2.5 * 0.01 * along, 2.5 * 0.02 * down])
    freedom = np.repeat(problem.mesh.depth**0.85, problem.mesh.columns)
    weighted, data = system * freedom, np.pad(problem.survey.g, (0, len(system) - 50))
    expected = freedom * (weighted.T @ np.linalg.pinv(weighted @ weighted.T, 0.05) @ data)
    np.testing.assert_allclose(fit.density.ravel(), 1000 * expected, atol=0.5)


def test_roughness_sums_the_squared_differences():
    model = np.random.default_rng(0).normal(size=(4, 7))
    matrix = roughness(model.shape, Constraints(flatness=(1, 2), smoothness=(3, 4)))
    terms = [(1, 1, 1), (2, 1, 0), (3, 2, 1), (4, 2, 0)]
    expected = sum(np.sum((xi * np.diff(model, order, axis)) ** 2) for xi, order, axis in terms)
    assert model.ravel() @ matrix @ model.ravel() == pytest.approx(expected)


def test_the_corner_is_the_greatest_curvature():
    curve = trade_off(np.random.default_rng(0).exponential(100, 300))
    x, y = np.log(curve.epsilon), np.log(curve.objective)
    slope = np.gradient(y, x)
    curvature = np.abs(np.gradient(slope, x)) / (1 + slope**2) ** 1.5
    assert np.log(curve.corner) == pytest.approx(x[curvature.argmax()], abs=0.25)


@pytest.mark.slow
def test_depth_weighting_deepens_the_block():
    surveys = [profile(seed) for seed in range(20)]
    depths = [
        np.median(
            [solve(s, beta=b, compactness=False).parameters["centroid_depth"] for s in surveys]
        )
        for b in (0, 0.9, 1.4)
    ]
    assert depths == sorted(depths)
    assert depths[1] == pytest.approx(30, abs=5)


def test_two_dikes_are_fitted_and_separated_and_the_dip_is_found(root):
    passed = 0
    for seed in range(20):
        fit = bg.invert(root / "models/section/dikes.toml", method="map", seed=seed).section.best
        x, columns = fit.problem.mesh.x, fit.density.sum(axis=0)
        apart = columns[22:34].min() < min(columns[13:22].max(), columns[34:37].max()) / 4
        upper, lower = (
            np.average(x[:25], weights=part[:, :25].sum(0)) for part in np.split(fit.density, [4])
        )
        passed += fit.converged and apart and lower > upper
    assert passed >= 16


def test_each_constraint_does_its_job():
    def fits(**section):
        section = {"smoothness": 0, "compactness": False} | section
        return np.array([solve(profile(seed), **section).density for seed in range(5)])

    def rough(density, order):
        return sum(np.sum(np.diff(density, order, axis) ** 2) for axis in (1, 2))

    plain = fits()
    assert rough(fits(flatness=0.1), 1) < 0.8 * rough(plain, 1)
    assert rough(fits(smoothness=0.1), 2) < 0.5 * rough(plain, 2)
    assert np.sum(fits(compactness=True, epsilon=1e-3) > 450) > np.sum(plain > 450)


@pytest.mark.parametrize(("unit", "metres"), [("km", 1000), ("ft", 0.3048)])
def test_units_and_the_order_of_rows_change_nothing(unit, metres):
    survey = profile()
    other = bg.Survey(x=survey.x[::-1] / metres, g=survey.g[::-1], length_unit=unit)
    first, second = solve(survey, sigma=None), solve(other, sigma=None)
    np.testing.assert_allclose(second.density, first.density, atol=0.5)
    assert second.parameters["line_mass"] == pytest.approx(first.parameters["line_mass"], rel=1e-3)


def test_a_deficit_mirrors_an_excess():
    survey = profile()
    deficit = solve(bg.Survey(x=survey.x, g=-survey.g), (-500, 0))
    np.testing.assert_allclose(deficit.density, -solve(survey).density, atol=1e-3)


def test_known_cells_are_held_and_a_true_reference_is_kept():
    held = solve(profile(), known=[(240, 250, 0, 30, 123)])
    assert held.converged and held.chi2 <= held.problem.target == 60
    np.testing.assert_array_equal(held.density[:3, 24], 123)
    kept = solve(profile(noise=None), reference=BLOCK)
    assert kept.parameters == pytest.approx({"line_mass": 8e5, "centroid_depth": 30})


def test_a_regional_is_not_taken_for_mass():
    survey = profile(noise="white:2")
    fit = solve(
        bg.Survey(x=survey.x, g=survey.g + 340 + 2e-4 * survey.x), sigma=0.0067, trend="linear"
    )
    assert fit.converged
    assert fit.parameters["trend_x"] == pytest.approx(2e-4, rel=0.2)
    assert fit.parameters["line_mass"] == pytest.approx(8e5, rel=0.25)


def test_uneven_stations_on_a_slope():
    x = np.sort(np.random.default_rng(0).uniform(0, 500, 70))
    fit = solve(profile(x=list(x), height=list(0.1 * (x - 250))))
    mesh = fit.problem.mesh
    np.testing.assert_allclose(mesh.ground, 0.1 * (mesh.x - 250), atol=0.1 * mesh.width)
    assert fit.converged
    assert np.average(mesh.x, weights=fit.density.sum(0) ** 2) == pytest.approx(250, abs=10)
    assert fit.parameters["line_mass"] == pytest.approx(8e5, rel=0.25)
