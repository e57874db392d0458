"""The forward model against integration, the slab and the half slab."""

import numpy as np
import pytest
from scipy.integrate import quad

import bayesgrav as bg
from bayesgrav.basin.columns import Columns
from bayesgrav.basin.laws import DensityLaw, Exponential, Parabolic, Tabulated
from bayesgrav.basin.lookup import Lookup

TWO_G = 2 * 6.6743e-6

# Each law, with its contrast written as in the literature.
LAWS = {
    "constant": (DensityLaw(), lambda z: -500 + 0 * z),
    "exponential": (Exponential(1 / 0.004, 0.16), lambda z: -80 - 420 * np.exp(-0.004 * z)),
    "parabolic": (Parabolic(500 / 0.9), lambda z: (-500.0) ** 3 / (-500 - 0.9 * z) ** 2),
    "table": (
        Tabulated((20, 100, 100, 250), (-500, -420, -300, -250)),
        lambda z: np.where(
            z < 100, np.interp(z, [20, 100], [-500, -420]), np.interp(z, [100, 250], [-300, -250])
        ),
    ),
}
each_law = pytest.mark.parametrize(("law", "contrast"), LAWS.values(), ids=LAWS)


def bowl(x):
    return 300 * np.maximum(1 - (x / 600) ** 2, 0) ** 2


def hills(x):
    return 40 * np.sin(x / 300) + 0.03 * x


def integrated(station, contrast, ground):
    """The attraction of line masses, summed over a grid that crowds towards the station."""
    t = (np.arange(600) + 0.5) / 600
    ends = np.array([[-600], [600]]) - np.clip(station, -600, 600)
    x, dx = np.clip(station, -600, 600) + (ends * t**3).ravel(), (abs(ends) * 3 * t**2).ravel()
    z, dz = np.outer(t**3, bowl(x)), np.outer(3 * t**2, bowl(x))
    down = z + ground(station) - ground(x)
    return TWO_G * np.sum(contrast(z) * down / ((x - station) ** 2 + down**2) * dx * dz) / 600**2


@each_law
@pytest.mark.parametrize("ground", [np.zeros_like, hills], ids=["flat", "hills"])
def test_agrees_with_integration(law, contrast, ground):
    nodes, stations = np.linspace(-800, 800, 321), np.array([-750, -502.0, -130, 0, 333, 590])
    ours = Columns(nodes, ground(nodes), law).anomaly(np, stations, bowl(nodes), -500.0)
    expected = np.array([integrated(x, contrast, ground) for x in stations])
    np.testing.assert_allclose(ours, expected, atol=3e-4 * np.abs(expected).max())


@each_law
def test_a_level_floor_is_a_slab(law, contrast):
    nodes = np.array([-1.0, 0, 0.3, 2]) * 1000
    ours = Columns(nodes, 0 * nodes, law).anomaly(np, nodes + 70, np.full(4, 280.0), -500.0)
    mass = quad(contrast, 0, 280, points=[20, 100, 250])[0]
    np.testing.assert_allclose(ours, np.pi * TWO_G * mass, rtol=1e-6)


def test_a_fault_at_the_ground_runs_on_past_the_last_node():
    """The closed form of a half slab, here in kilometres and of excess mass."""
    nodes, x = np.array([-1e-7, 1e-7, 1]), np.array([-3, -0.2, 0.1, 0.5, 4])
    columns = Columns(nodes, 0 * nodes, DensityLaw(), metres=1000)
    ours = columns.anomaly(np, x, np.array([0, 0.4, 0.4]), 300.0)
    shape = 0.4 * (np.pi / 2 + np.arctan(x / 0.4)) + x / 2 * np.log1p((0.4 / x) ** 2)
    np.testing.assert_allclose(ours, TWO_G * 300 * 1000 * shape, rtol=1e-5)


@each_law
def test_the_lookup_and_its_slopes_follow_the_formula(law, contrast):
    rng = np.random.default_rng(0)
    nodes, x = np.linspace(-800, 800, 30), rng.uniform(-900, 900, 25)
    columns, depth = Columns(nodes, hills(nodes), law), bowl(nodes) * rng.uniform(0.5, 2, 30)
    lookup, exact = Lookup.of(columns, 200, 20_000, 40, 1e-5), columns.anomaly(np, x, depth, 1.0)
    kernel, (functions, slopes) = lookup.kernel(x, 0 * x, 0 * x), lookup.functions(np, depth)
    np.testing.assert_allclose(kernel @ functions.ravel(), exact, atol=3e-5 * exact.max())
    assert not lookup.functions(np, 0 * depth)[0].any()
    change = lookup.functions(np, depth + 1e-4)[0] - lookup.functions(np, depth - 1e-4)[0]
    np.testing.assert_allclose(slopes[12], change[12] / 2e-4, rtol=1e-5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Exponential(-5), "above 0"),
        (lambda: Exponential(100, -80), "from 0 to 1"),
        (lambda: Parabolic(0), "above 0"),
        (lambda: Tabulated((0,), (-300,)), "two or more rows"),
        (lambda: Tabulated((0, 50, 20), (-3, -2, -1)), "must increase"),
        (lambda: Tabulated((0, 50), (-300, 20)), "one sign"),
        (lambda: Tabulated((0, 50), (-300, np.nan)), "finite"),
    ],
)
def test_an_impossible_law_is_refused(make, cause):
    with pytest.raises(bg.InputError, match=cause):
        make()
