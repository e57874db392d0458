import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav.bodies.spheroid import Spheroid

G = 6.6743e-11
X, Y = np.array([0, 900, -2500, 4000, 9000, 300, -700, 1e5]), np.linspace(0, 3500, 8)
HEIGHT = np.array([0, 100, -200, 50, 400, 0, 30, 0.0])


def spheroid(a, aspect, density, z=4200):
    mass = 4 / 3 * np.pi * a**3 * aspect * density
    return {"mass": mass, "z": z, "aspect": aspect, "density": density}


def integrated(a, aspect, density):
    nodes, weights = np.polynomial.legendre.leggauss(48)
    r, mu, phi = np.ix_((nodes + 1) / 2, nodes, np.arange(96) * np.pi / 48)
    volume = np.outer(weights / 2, weights)[..., None] * np.pi / 48 * r**2 * a**3 * aspect
    across = a * r * np.sqrt(1 - mu**2)
    g = []
    for x, y, h in zip(X, Y, HEIGHT, strict=True):
        down = 4200 + h + a * aspect * r * mu
        distance2 = (x - across * np.cos(phi)) ** 2 + (y - across * np.sin(phi)) ** 2 + down**2
        g.append(np.sum(volume * down / distance2**1.5))
    return 1e5 * G * density * np.array(g)


@pytest.mark.parametrize("aspect", [0.3, 0.99, 1 - 1e-12, 1, 1 + 1e-12, 1.003, 1.8])
def test_agrees_with_integration_and_has_a_finite_gradient(aspect):
    p = spheroid(1400, aspect, 1600)
    survey = bg.forward("spheroids", p, X, Y, height=HEIGHT)
    np.testing.assert_allclose(survey.g, integrated(1400, aspect, 1600), rtol=1e-10)
    problem = bg.Problem(survey, "spheroids", datum=0)
    at = {f"{name}_1": value for name, value in (p | {"x0": 0, "y0": 0}).items()}
    stepped = [
        bg.forward("spheroids", p | {"aspect": aspect * f}, X, Y, height=HEIGHT).g
        for f in (0.9999, 1.0001)
    ]
    slope = bg.sensitivity(problem, at)["curves"].sel(parameter="aspect_1")
    np.testing.assert_allclose(slope, np.diff(stepped, axis=0)[0, np.argsort(X)] / 2e-4, rtol=1e-4)


@pytest.mark.parametrize("below", [0, 1e-9, 150, -150])
def test_within_the_body_gravity_grows_evenly_from_its_equator(below):
    mass, e = spheroid(4000, 0.12, 300)["mass"], np.sqrt(1 / 0.12**2 - 1)
    depolarising = (1 + e**2) * (e - np.arctan(e)) / e**3
    x, p = np.array([0.0, 1500, 3000]), (mass, 0, 0, 1000, 0.12, 300)
    g = Spheroid.anomaly(np, x, 0 * x, below - 1000 + 0 * x, p, 1.0)
    np.testing.assert_allclose(g, 4e5 * np.pi * G * 300 * depolarising * below, atol=1e-9)


def test_confocal_bodies_of_one_mass_have_one_field():
    first = spheroid(2750, 0.51, 1600)
    aspect = np.sqrt(1 - 2750**2 * (1 - 0.51**2) / 2500**2)
    second = spheroid(2500, aspect, 1600 * 2750**3 * 0.51 / (2500**3 * aspect))
    np.testing.assert_allclose(*(bg.forward("spheroids", p, X, Y).g for p in (first, second)))


def bars(a, step, shell=0.0):
    axis = np.arange(-a + step / 2, a, step)
    with np.errstate(invalid="ignore"):
        outer, inner = (0.5 * np.sqrt(r**2 - axis**2 - axis[:, None] ** 2) for r in (a, shell))
    inner = np.nan_to_num(inner)
    layers = {"top": 4200 + np.array([-outer, inner]), "bottom": 4200 + np.array([-inner, outer])}
    return bg.bars_anomaly(X, Y, bar_x=axis, bar_y=axis, density=1600, height=HEIGHT, **layers)


def test_bars_converge_to_it():
    exact = bg.forward("spheroids", spheroid(2000, 0.5, 1600), X, Y, height=HEIGHT).g
    errors = [np.abs(bars(2000, step) / exact - 1).max() for step in (500, 100, 10)]
    assert errors[0] > 5 * errors[1] > 25 * errors[2]
    assert errors[2] < 1e-4


def test_bars_leave_out_a_void():
    whole, core = (
        bg.forward("spheroids", spheroid(a, 0.5, 1600), X, Y, height=HEIGHT).g for a in (2000, 1500)
    )
    np.testing.assert_allclose(bars(2000, 10, shell=1500), whole - core, rtol=2e-4)


@pytest.mark.parametrize("ranges", [{}, {"aspect": 3, "density": 200}])
def test_no_body_in_the_ranges_reaches_the_surface(ranges):
    problem = bg.Problem(bg.forward("spheroids", spheroid(2000, 1, 900), X, Y), "spheroids", ranges)
    p = problem.named(problem.at(np.random.default_rng(0).uniform(size=(5000, 6, 1))))
    assert (p["a_1"] * p["aspect_1"] <= p["z_1"]).all()
    for name in ("aspect_1", "density_1"):
        prior = problem.priors[name]
        assert prior.low * (1 - 1e-6) <= p[name].min() <= p[name].max() <= prior.high * (1 + 1e-6)
