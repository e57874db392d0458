import choclo
import numpy as np
import pytest
from matplotlib.path import Path
from scipy import integrate

import bayesgrav as bg
from bayesgrav.bodies import edges
from bayesgrav.problem.compiled_forward import CompiledForward

CORNERS = [(0, 20), (60, 30), (90, 80), (20, 70)]
G = 6.6743e-6
X = np.linspace(0, 500, 51)


@pytest.mark.parametrize("corners", [CORNERS, CORNERS[::-1]])
@pytest.mark.parametrize(
    ("strike", "expected"),
    [
        ({}, [0.1127390562, 0.3648889550, 0.1708358488]),
        ({"Y": 75}, [0.0720485301, 0.3028169643, 0.1203563376]),
    ],
)
def test_a_polygon_has_the_values_found_by_integration(corners, strike, expected):
    survey = bg.forward(bg.Polygon(corners), {"density": 500} | strike, [-40, 30, 100])
    np.testing.assert_allclose(survey.g, expected, rtol=1e-7)


def test_a_dike_under_a_hill_agrees_with_integration():
    dike = {"density": 400, "x0": 10, "z": 25, "width": 30, "height": 80, "dip": 120, "Y": 60}
    x, height = np.array([-70, 0, 45.0]), np.array([-5, 12, 3.0])
    slope = np.tan(np.radians(30))

    def pull(station):
        def integrand(across, depth):
            down = depth + height[station]
            r2 = (10 + (depth - 65) * slope + across - x[station]) ** 2 + down**2
            return 2 * G * 400 * 60 * down / (r2 * np.sqrt(r2 + 60**2))

        return integrate.dblquad(integrand, 25, 105, -15, 15)[0]

    found = bg.forward("dike", dike, x, height=height).g
    np.testing.assert_allclose(found, [pull(i) for i in range(3)], rtol=1e-8)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_faults_whole_step_is_the_slabs(side):
    fault = {"z": 20, "throw": 40, "dip": 90, "side": side}
    g = bg.forward("fault", fault, side * np.array([-1e6, 0, 1e6]), density_contrast=300).g
    np.testing.assert_allclose(g / (2 * np.pi * G * 300 * 40), [0, 0.5, 1], atol=1e-4)


def test_a_wide_flat_trough_is_a_slab_under_its_own_ground():
    trough = {"density": -500, "width": 1e6, "sag": 3e-5, "taper": 1e-6}
    for ground in (0.0, 70.0):
        g = bg.forward("trough", trough, [-10, 0, 10], height=ground).g
        np.testing.assert_allclose(g, -2 * np.pi * G * 500 * 30, rtol=1e-3)


@pytest.mark.parametrize("strike", [0, 35, 90, 150])
def test_a_prism_agrees_with_choclo(strike):
    rng = np.random.default_rng(0)
    x, y, height = rng.uniform(-200, 200, (3, 20)) * [[1], [1], [0.05]]
    block = {"x0": 20, "y0": -10, "z": 60, "length": 240, "elongation": 4, "rise": 0.5}
    found = bg.forward("prism", block | {"strike": strike, "density": 300}, x, y, height=height).g
    turned = ((x - 20) + 1j * (y + 10)) * np.exp(1j * np.radians(strike))
    expected = [
        -1e5 * choclo.prism.gravity_u(p.real, p.imag, h, -30, 30, -120, 120, -90, -30, 300)
        for p, h in zip(turned, height, strict=True)
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize(
    "body", ["polygon", "dike", bg.Polygon([[(-100, 100), (0, 60)], *CORNERS[1:]])]
)
def test_no_body_of_the_prior_crosses_itself_or_the_ground(body):
    height = 25 * np.sin(X / 40)
    survey = bg.Survey(x=X, g=np.exp(-(((X - 250) / 60) ** 2)), height=height)
    problem = bg.Problem(survey, body, {"z": (5, 80)}, _ground=0, strict=False)
    (part,), points = problem.parts, problem.draw_points(np.random.default_rng(0), 300)
    fine = np.linspace(-500, 1000, 3001)
    ground = np.c_[fine, -np.interp(fine, X, height) - 1e-6]
    for values in problem.values(points):
        xs, zs = part.source.corners(np, part.own(values))
        assert not edges.crossings(np, xs, zs)
        outline = Path(np.c_[xs, zs])
        assert not outline.contains_points(ground).any()
        assert (np.array(zs) >= -np.interp(xs, X, height)).all()


def test_a_polygon_lies_where_its_parameters_say():
    problem = bg.Problem(bg.Survey(x=X, g=np.sin(X)), "polygon")
    (part,), points = problem.parts, problem.draw_points(np.random.default_rng(1), 5)
    for values in problem.values(points):
        named, corners = (
            problem.named(values),
            np.transpose(part.source.corners(np, part.own(values))),
        )
        axes = [np.linspace(axis.min(), axis.max(), 500) for axis in corners.T]
        grid = np.reshape(np.meshgrid(*axes), (2, -1)).T
        inside = Path(corners).contains_points(grid)
        size = np.ptp(corners, axis=0)
        assert (np.abs(grid[inside].mean(axis=0) - [named["x0"], named["z"]]) < size / 200).all()
        assert inside.mean() * size.prod() == pytest.approx(named["area"], rel=0.01)
        ours = part.source.contains(part.own(values), grid[:, 0], 0.0, grid[:, 1], None, part.site)
        assert np.mean(ours != inside) < 1e-3


@pytest.mark.parametrize(
    ("corners", "message"),
    [
        ([(0, 20), (60, 30)], "from 3 to 24"),
        ([(0, 20), (90, 80), (60, 30), (20, 70)], "crosses itself"),
        ([(0, 20), (60,), (90, 80)], "its x and its depth"),
        ([(0, "a"), (60, 30), (90, 80)], "its x and its depth"),
    ],
)
def test_bad_corners_are_named(corners, message):
    with pytest.raises(bg.InputError, match=message):
        bg.Polygon(corners)


@pytest.mark.parametrize("body", ["dike", "polygon", "fault", "trough"])
def test_compiled_code_and_numpy_cut_the_prior_to_the_same_contrasts_of_rock(body):
    problem = bg.Problem(bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, X), body)
    points = problem.box.value(np, problem.draw_fractions(np.random.default_rng(0), 500))
    (part,), values = problem.parts, problem.values(points)
    is_buried = part.source.exists(np, part.own(values), part.site)
    is_rock = np.abs(values[:, 0]) <= 4000
    compiled = CompiledForward.of(problem).anomalies(points, problem.stations)
    assert (is_buried & ~is_rock).any()
    np.testing.assert_array_equal(np.isfinite(compiled[:, 0]), is_buried & is_rock)
    np.testing.assert_array_equal(problem.exists(values), is_buried & is_rock)
