import numba
import numpy as np
import pytest
from scipy.special import expit

from bayesgrav import _lanes

RNG = np.random.default_rng(0)
WIDE = np.exp(RNG.uniform(-40, 40, 20_000)) * RNG.choice([-1, 1], 20_000)


@pytest.mark.parametrize(
    ("name", "reference", "x"),
    [
        ("exp", np.exp, RNG.uniform(-600, 600, 20_000)),
        ("log", np.log, np.r_[np.abs(WIDE), RNG.uniform(0.5, 2, 20_000), 1e-300, 1e300]),
        ("arctan", np.arctan, np.r_[WIDE, RNG.normal(size=20_000), 0]),
        ("arctanh", np.arctanh, RNG.uniform(0.1, 0.99, 20_000)),
        ("sigmoid", expit, RNG.normal(0, 20, 20_000)),
    ],
)
def test_polynomials_match_the_c_library(name, reference, x):
    function = getattr(_lanes, name)
    np.testing.assert_allclose(numba.vectorize(lambda v: function(v))(x), reference(x), rtol=1e-14)


def test_arctan2_in_every_quadrant():
    y, x = np.c_[RNG.normal(size=(2, 20_000)), [[0, 0, 1, -1], [1, -1, 0, 0]]]
    ours = numba.vectorize(lambda a, b: _lanes.arctan2(a, b))(y, x)
    np.testing.assert_allclose(ours, np.arctan2(y, x), rtol=1e-14)
