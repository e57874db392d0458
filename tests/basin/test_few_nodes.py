"""The compiled floor that VFSA anneals, against NumPy."""

import numpy as np
import pandas as pd
import pytest
from numba import njit
from scipy import stats

import bayesgrav as bg
from bayesgrav.basin.few_nodes import stand_in
from bayesgrav.problem.compiled_forward import CompiledForward, observations_log_likelihood, prepare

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


def test_the_annealed_floor_has_the_gravity_and_the_holes_of_its_corners(best, valley):
    few = stand_in(best)
    problem, machine = few.problem, CompiledForward.of(few.problem)
    compiled = machine.anomalies(few.values[None], problem.stations)[0]
    np.testing.assert_allclose(compiled, few.anomaly, rtol=1e-9)

    floor = {"x": problem.body.x, "depth": few.values[1:], "density": few.values[0]}
    law = list(zip(best.columns.law.depths, best.columns.law.contrasts, strict=True))
    exact = bg.forward("basin", floor, valley.x, height=valley.height, density_law=law).g
    np.testing.assert_allclose(compiled, exact, atol=0.02 * np.ptp(exact))

    @njit
    def holes(machine, point):
        prepare(machine, point)
        return observations_log_likelihood(machine, point)

    expected = problem.drilling.log_likelihood(problem, few.model) - problem.drilling.constant.sum()
    assert holes(machine, few.values) == pytest.approx(expected, abs=1e-9)
