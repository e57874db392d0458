"""The compiled copies against the named PyMC model and against NumPy."""

import numpy as np
import pandas as pd
import pytest
from numba import njit
from scipy import stats

import bayesgrav as bg
from bayesgrav.basin.few_nodes import stand_in
from bayesgrav.bayes.fast.compiled import LogDensity
from bayesgrav.problem.machine import Machine, holes_log_likelihood, prepare

HOLES = pd.DataFrame(
    {
        "x": [560, 1000, 1700, 2000],
        "depth": [30, 190, 145, 0],
        "met": ["nothing", "inside", "bottom", "top"],
    }
)
HOLES = pd.concat([HOLES.assign(dip=90), HOLES.assign(dip=40, azimuth=90)], ignore_index=True)


@pytest.fixture(scope="module")
def best(valley, posed):
    """Topography, a fading contrast with a prior of its own, and holes of each kind and dip."""
    law = {"density_law": [(0, -600), (100, -500), (100, -450), (400, -350)], "nodes": 12}
    return bg.fit(posed(valley, HOLES, priors={"density": stats.norm(-600, 70)}, options=law))


@pytest.fixture(scope="module")
def target(best):
    """In coordinates that were learnt from draws, as those of a real run are."""
    first = best.problem.body.target(best)
    return first.refitted(np.random.default_rng(0).normal(0, 0.5, (200, first.size)))[0]


def test_the_compiled_density_is_the_named_models(best, target):
    import pymc as pm

    model = bg.pymc_model(best.problem, form="named")
    plain = pm.model.transform.conditioning.remove_value_transforms(model)
    logp = plain.compile_logp(mode="FAST_COMPILE")
    background, density = best.problem.background, LogDensity(target)

    for v in np.random.default_rng(1).normal(0, 0.5, (3, target.size)):
        (point,), (trend,), (noise,) = target.unpack(v[None])
        named = {"density": point[0], "roughness": point[1], "undulations": point[2:]}
        ahead, behind = (
            np.hstack(target.unpack(v + step * np.eye(target.size))) for step in (1e-5, -1e-5)
        )
        log_jacobian = np.linalg.slogdet((ahead - behind) / 2e-5)[1]
        expected = logp(named | background.named(trend, noise)) + log_jacobian
        # The lookup interpolates the formula to about 1e-5 of the anomaly.
        assert density(v[None])[0] == pytest.approx(expected, abs=0.01)


def test_the_gradient_is_the_densitys(target):
    density, steps = LogDensity(target), 1e-5 * np.eye(target.size)
    v, gradient = np.random.default_rng(2).normal(0, 0.5, (2, 1, target.size))
    density(v, gradient)
    expected = (density(v + steps) - density(v - steps)) / 2e-5
    np.testing.assert_allclose(gradient[0], expected, rtol=1e-4, atol=1e-5)


def test_the_log_prior_in_numpy_is_the_compiled_one(best, target):
    problem, v = best.problem, np.random.default_rng(3).normal(0, 0.5, (1, target.size))
    (point,), (trend,), (noise,) = target.unpack(v)
    likelihood = problem.log_likelihood(type(best.model)(problem.values(point), trend, noise))
    prior = target.state(np, v, target.arrays).log_prior
    np.testing.assert_allclose(LogDensity(target)(v), prior + likelihood, atol=1e-6)


def test_coordinates_are_found_again_from_a_model(best, target):
    v = np.random.default_rng(4).normal(size=(5, target.size))
    point, trend, noise = target.unpack(v)
    anomaly = best.problem.anomaly(best.problem.values(point))
    found = target.to_v(target.coordinates(point, trend, noise, anomaly))
    np.testing.assert_allclose(found, v, atol=1e-6)


def test_the_annealed_floor_has_the_gravity_and_the_holes_of_its_corners(best, valley):
    few = stand_in(best)
    problem, machine = few.problem, Machine.of(few.problem)
    compiled = machine.anomalies(few.values[None], problem.stations)[0]
    np.testing.assert_allclose(compiled, few.anomaly, rtol=1e-9)

    floor = {"x": problem.body.x, "depth": few.values[1:], "density": few.values[0]}
    law = list(zip(best.columns.law.depths, best.columns.law.contrasts, strict=True))
    exact = bg.forward("basin", floor, valley.x, height=valley.height, density_law=law).g
    np.testing.assert_allclose(compiled, exact, atol=0.02 * np.ptp(exact))

    @njit
    def holes(machine, point):
        prepare(machine, point)
        return holes_log_likelihood(machine)

    expected = problem.drilling.log_likelihood(problem, few.model) - problem.drilling.constant.sum()
    assert holes(machine, few.values) == pytest.approx(expected, abs=1e-9)
