import choclo
import numpy as np
import pytest
from scipy.integrate import quad

import bayesgrav as bg
from bayesgrav.problem.compiled_forward import CompiledForward

G = 6.6743e-11
X = np.linspace(-400, 400, 9)
HEIGHT = np.array([-150.0, -30, 10, 40, 0, -20, 60, 25, 90])
BODY = {"radius": 30, "x0": 20, "z": 120}


def anomaly(body, **options):
    return bg.forward(body, BODY, X, height=HEIGHT, density_contrast=500, **options).g


def test_sphere_is_choclos_point_mass():
    mass = 4 / 3 * np.pi * 30**3 * 500
    y = X[::-1] / 2
    expected = [
        -1e5 * choclo.point.gravity_u(*station, 20, 0, -120, mass)
        for station in zip(X, y, HEIGHT, strict=True)
    ]
    np.testing.assert_allclose(anomaly("sphere", y=y), expected, rtol=1e-12)


@pytest.mark.parametrize("body", ["horizontal-cylinder", "vertical-cylinder"])
def test_cylinders_are_lines_of_mass(body):
    def pull(s, x, h):
        if body == "horizontal-cylinder":
            return 2 * (120 + h) / ((x - 20) ** 2 + s**2 + (120 + h) ** 2) ** 1.5
        return (120 + h + s) / ((x - 20) ** 2 + (120 + h + s) ** 2) ** 1.5

    integrals = [quad(pull, 0, np.inf, (x, h), epsabs=0)[0] for x, h in zip(X, HEIGHT, strict=True)]
    expected = 1e5 * G * 500 * np.pi * 30**2 * np.array(integrals)
    np.testing.assert_allclose(anomaly(body), expected, rtol=1e-8)


@pytest.mark.parametrize("body", ["sphere", "horizontal-cylinder", "vertical-cylinder"])
def test_kilometres_give_the_same_gravity(body):
    small = {name: value / 1000 for name, value in BODY.items()}
    options = {"height": HEIGHT / 1000, "length_unit": "km", "density_contrast": 500}
    np.testing.assert_allclose(bg.forward(body, small, X / 1000, **options).g, anomaly(body))


def test_free_q_is_the_papers_equation_on_level_ground():
    g = bg.forward("free-q", {"k": -40, "z": 30, "q": 0.8}, X).g
    np.testing.assert_allclose(g, -40 * 30 / (X**2 + 30**2) ** 0.8)


@pytest.mark.parametrize("shape", ["sphere", "horizontal-cylinder", "vertical-cylinder"])
@pytest.mark.parametrize("relief", [0, 60])
def test_the_compiled_formula_equals_the_general_one_above_and_below_the_body(shape, relief):
    x = np.linspace(0, 500, 37)
    survey = bg.Survey(x=x, g=np.exp(-(((x - 250) / 60) ** 2)), height=relief * np.cos(x / 80 - 3))
    problem = bg.Problem(survey, shape, {"z": (5, 150)})
    points = problem.draw_points(np.random.default_rng(0), 50)
    np.testing.assert_allclose(
        CompiledForward.of(problem).anomalies(points, problem.stations),
        problem.anomaly(problem.values(points)),
        rtol=1e-11,
    )
