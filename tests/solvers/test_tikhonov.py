import numpy as np
import pytest

import bayesgrav as bg

NAMES = ("z", "L", "Y", "A", "dip")
MODEL = dict(zip(NAMES, (25, 50, 500, 5700, 30), strict=True))
STARTS = [
    dict(zip(NAMES, start, strict=True))
    for start in [
        (2, 30, 50, 2200, 30),
        (10, 500, 500, 2000, 120),
        (10, 1000, 80, 20000, 10),
        (100, 200, 300, 20000, 30),
        (50, 350, 300, 10000, 120),
        (75, 20, 20, 15000, 10),
    ]
]


def problem_of(model=MODEL, **options):
    return bg.Problem(bg.forward("sheet", model, "-200:200:5", **options), "sheet", {"x0": 0})


@pytest.mark.parametrize("start", STARTS)
def test_recovers_model_1_from_the_papers_starts(start):
    solution = bg.tikhonov(problem_of(), start)
    assert solution.misfit_percent < 1e-5
    assert np.isfinite(solution.history.drop(columns="stage")).all(axis=None)
    assert list(solution.history["stage"].unique()) == ["start", "descent", "gauss-newton"]
    assert {name: solution.parameters[name] for name in NAMES} == pytest.approx(MODEL, rel=1e-4)


def test_descent_stops_at_the_noise_level():
    solution = bg.tikhonov(
        problem_of(noise="norm:7", seed=0), STARTS[0], method="descent", target=7.2
    )
    assert solution.history["misfit_percent"].iloc[-2] > 7.2 >= solution.misfit_percent


def test_a_strong_stabiliser_pulls_to_the_prior_model():
    prior = MODEL | {"Y": 100, "A": -5700}
    problem = problem_of(MODEL | {"A": -5700})
    solution = bg.tikhonov(problem, method="gauss-newton", newton_alpha=100, prior=prior)
    assert {name: solution.parameters[name] for name in NAMES} == pytest.approx(prior, rel=0.01)


def test_equivalent_solutions_fit_alike_and_differ():
    mobrun = dict(zip(NAMES, (12, 178, 118, 55968, 86), strict=True))
    problem = problem_of(mobrun, noise="norm:2.5", seed=0)
    table = bg.equivalent_solutions(problem, STARTS[:3], [1e-7, 1e-4], method="descent", target=2.8)
    assert len(table) == 6
    assert table["misfit_percent"].max() < 3
    assert np.ptp(np.log(table["L"] / table["Y"])) > 1
    assert np.ptp(table["dip"]) < 3


def test_sensitivity_is_the_jacobian_in_logs():
    result = bg.sensitivity(problem_of(), MODEL)
    for name in NAMES:
        up, down = (
            problem_of(MODEL | {name: MODEL[name] * np.exp(h)}).survey.g for h in (1e-5, -1e-5)
        )
        np.testing.assert_allclose(
            result["curves"].sel(parameter=name), (up - down) / 2e-5, atol=1e-9
        )
    np.testing.assert_allclose(
        result["singular_values"], np.linalg.svdvals(result["curves"].values)
    )
    assert result["share"].sum() == pytest.approx(100)
