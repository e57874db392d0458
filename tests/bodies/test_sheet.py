import numpy as np
import pytest
from scipy.integrate import quad

import bayesgrav as bg

G = 6.6743e-11


def integrated(x, A, z, L, Y, dip):
    """Finite rods along strike, summed down dip."""
    s, c = np.sin(np.radians(dip)), np.cos(np.radians(dip))

    def rod(along):
        r2 = (x + along * c) ** 2 + (z + along * s) ** 2
        return (z + along * s) * 2 * Y / (r2 * np.sqrt(r2 + Y**2))

    return 1e5 * G * A * quad(rod, 0, L, epsabs=0, epsrel=1e-13)[0]


@pytest.mark.parametrize(("dip", "Y"), [(30, 500), (90, 20), (135, 1e7), (5, 3), (179, 100)])
def test_agrees_with_integration_and_has_a_finite_gradient(dip, Y):
    p = {"A": -5700, "z": 25, "L": 50, "Y": Y, "dip": dip}
    in_plane = 25 / np.tan(np.radians(dip))
    survey = bg.forward("sheet", p, np.r_[np.linspace(-200, 200, 11), in_plane])
    np.testing.assert_allclose(survey.g, [integrated(x, **p) for x in survey.x], rtol=1e-10)
    curves = bg.sensitivity(bg.Problem(survey, "sheet"), p | {"x0": 0})["curves"]
    assert np.isfinite(curves).all()


def test_says_which_way_it_dips():
    x = np.linspace(-200, 200, 81)
    g = bg.forward("sheet", {"A": 1, "z": 25, "L": 90, "Y": 500, "dip": 30}, x).g
    assert x @ g < 0
    assert "30° from the horizontal, toward decreasing x" in bg.Sheet().remark({"dip": 30})
    assert "60° from the horizontal, toward increasing x" in bg.Sheet().remark({"dip": 120})
    assert "do not tell" in bg.Sheet().remark({"dip": np.linspace(70, 110)})
