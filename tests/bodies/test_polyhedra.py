"""The bodies under maps, against Choclo's prisms and against integration."""

import numpy as np
import pytest
from choclo.prism import gravity_e, gravity_n, gravity_u
from scipy.integrate import quad
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import bayesgrav as bg
from bayesgrav.bodies.attitude import on_one_turn
from bayesgrav.bodies.source import G_MGAL, Site
from bayesgrav.problem.compiled_forward import CompiledForward

BLOCK = {"density": 300, "x0": 10, "y0": -5, "length": 200, "width": 100, "thickness_ratio": 0.3}
SOLID = {"density": 300, "x0": 10, "y0": -5, "z": 60, "width": 90, "rise": 0.9, "roof": 0.9}
SOLID |= {"floor": 0.3, "stretch_a": 0.6, "stretch_b": -0.4, "lean_x": 0.7, "lean_y": -0.3}
SOLID |= {"lobe_a": 0.15, "lobe_b": -0.1}
BOWL = {"density": -300, "x0": 10, "y0": -5, "width": 150, "sag": 0.2, "floor": 0.4}
BOWL |= {"stretch_a": 0.6, "stretch_b": -0.4}
FAULT = {"density": 300, "offset": 20, "z": 1, "throw": 100, "strike": 210, "dip": 40}


def values(body, p):
    return [np.float64(p[name]) for name in body.names]


def corners(body, p):
    return np.transpose(body.corners(np, values(body, p))) + np.array([p["x0"], p["y0"], 0])


@pytest.mark.parametrize(("strike", "dip"), [(0, 0), (35, 90), (120, 55), (300, 10)])
def test_a_block_is_a_turned_prism_of_choclo_right_up_to_the_ground(strike, dip):
    """Its top lies 1 % of its size below the stations, of which some stand over its corners."""
    z = 2 + 50 * np.sin(np.radians(dip)) + 15 * np.cos(np.radians(dip))
    p = BLOCK | {"z": z, "strike": strike, "dip": dip}
    x, y = np.vstack(
        [corners(bg.Block(), p)[:, :2], np.random.default_rng(0).normal(0, 90, (20, 2))]
    ).T
    turn = Rotation.from_euler("yz", [dip, -strike], degrees=True)  # in east, north and up
    own = turn.inv().apply(np.c_[x - 10, y + 5, z + 0 * x])
    box = (-50, 50, -100, 100, -15, 15, 300)
    pull = [[part(*at, *box) for part in (gravity_e, gravity_n, gravity_u)] for at in own]
    assert bg.forward("block", p, x, y).g == pytest.approx(-1e5 * turn.apply(pull)[:, 2], rel=1e-9)


def sliced(points, station):
    """g / Gρ of a convex hull, as the integral over depth of each level slice's solid angle."""
    first, last = np.triu_indices(len(points), 1)
    a, b = points[first] - station, points[last] - station

    def solid_angle(depth):
        cut = (a[:, 2] - depth) * (b[:, 2] - depth) < 0
        ring = a[cut] + (b - a)[cut] * ((depth - a[cut, 2]) / (b - a)[cut, 2])[:, None]
        p = ring[ConvexHull(ring[:, :2]).vertices]
        q, r = np.roll(p, -1, axis=0), np.linalg.norm(p, axis=1)
        across, s = p[:, 0] * q[:, 1] - p[:, 1] * q[:, 0], np.roll(r, -1)
        return 2 * np.arctan2(across, r * s + np.sum(p * q, axis=1) + depth * (r + s)).sum()

    levels = np.unique((points[:, 2] - station[2]).round(9))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    halves = zip(levels[:-1], np.diff(levels) / 2, strict=True)
    return sum(h * weights @ [solid_angle(top + h * (1 + t)) for t in nodes] for top, h in halves)


@pytest.mark.parametrize(("body", "p"), [(bg.Solid(), SOLID), (bg.Bowl(), BOWL)])
def test_a_free_shape_is_the_sum_of_its_slices(body, p):
    points = corners(body, p)
    highest = points[points[:, 2].argmin()]
    stations = np.array([highest - (0, 0, 1.0 * (not body.crops_out)), (10, -5, 0), (200, 90, 0)])
    found = bg.forward(body, p, *stations.T[:2], height=-stations[:, 2]).g
    expected = [G_MGAL * p["density"] * sliced(points, station) for station in stations]
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("body", "p"),
    [
        (bg.Solid(), SOLID),
        (bg.Bowl(), BOWL),
        (bg.Block(), BLOCK | {"z": 70, "strike": 20, "dip": 50}),
    ],
)
def test_mass_centre_and_span_are_those_of_the_hull(body, p):
    hull = ConvexHull(points := corners(body, p))
    wedges = points[hull.simplices] - points.mean(axis=0)
    centre = points.mean(axis=0) + np.average(wedges.sum(axis=1) / 4, 0, abs(np.linalg.det(wedges)))
    p = p | body.describe(np, p, None, Site())
    assert p["mass"] == pytest.approx(p["density"] * hull.volume)
    assert centre == pytest.approx([p["x0"], p["y0"], p["z"]])
    x, y, depth = np.random.default_rng(0).uniform(points.min(0), points.max(0), (3000, 3)).T
    inside = (hull.equations @ [x, y, depth, 1 + 0 * x] < 0).all(axis=0)
    assert np.array_equal(body.contains(values(body, p), x, y, depth, 0.0, Site()), inside)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_fault_under_a_map_is_the_sum_of_its_half_sheets(side):
    x, y = np.array([-300.0, -17, 0, 40, 300]), np.array([-200.0, 10, 0, -90, 200])
    right = x * np.cos(np.radians(210)) - y * np.sin(np.radians(210)) - 20

    def sheet(depth, at):
        return np.pi / 2 + side * np.arctan((at - (depth - 1) / np.tan(np.radians(40))) / depth)

    expected = [2 * G_MGAL * 300 * quad(sheet, 1, 101, (at,))[0] for at in right]
    assert bg.forward("fault", FAULT | {"side": side}, x, y).g == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["block", "solid", "bowl", "fault"])
def test_compiled_code_agrees_on_the_field_and_on_what_exists(name):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 300, (2, 70))
    survey = bg.Survey(x=x + 5e5, y=y + 7e6, height=40 * np.sin(x / 50), g=rng.normal(0, 0.05, 70))
    problem = bg.Problem(survey, name, _ground=10.0)
    points = problem.box.value(np, problem.draw_fractions(rng, 400))
    found = CompiledForward.of(problem).anomalies(points, problem.stations)
    exists = problem.exists(drawn := problem.values(points))
    assert 10 < exists.sum() < 390 and np.array_equal(exists, np.isfinite(found[:, 0]))
    assert np.abs(drawn[exists, 0]).max() <= 4000 < np.abs(drawn[:, 0]).max()
    assert found[exists] == pytest.approx(problem.anomaly(drawn[exists]), abs=1e-6)


def test_a_contrast_that_the_user_states_may_exceed_that_of_rock():
    survey = bg.forward("block", BLOCK | {"z": 70, "strike": 0, "dip": 0}, *["-200:200:50"] * 2)
    problem = bg.Problem(survey, "block", {"density": (6000, 7000)})
    assert problem.values(problem.draw_points(np.random.default_rng(0), 5))[:, 0].min() > 6000


def test_a_solid_has_the_attitude_of_the_plane_that_fits_its_rock():
    body, p = bg.Solid(), SOLID | {"width": 250}
    points = corners(body, p)
    points = np.random.default_rng(0).uniform(points.min(0), points.max(0), (50_000, 3))
    rock = points[
        (ConvexHull(corners(body, p)).equations @ [*points.T, np.ones(50_000)] < 0).all(0)
    ]
    normal = np.linalg.eigh(np.cov(rock.T))[1][:, 0]
    east, north = -normal[:2] / normal[2]  # the plane's slopes, with depth positive
    expected = (np.arctan2(east, north) - np.pi / 2) % (2 * np.pi), np.arctan(np.hypot(east, north))
    found = body.attitude(p)
    assert [found["strike"], found["dip"]] == pytest.approx(np.degrees(expected), abs=1.5)
    longest = np.linalg.eigh(np.cov(rock.T[:2]))[1][:, 1]
    assert found["long_axis"] == pytest.approx(np.degrees(np.arctan2(*longest)) % 180, abs=1.5)


def test_the_share_of_the_prior_that_is_rock_is_that_of_its_draws():
    survey = bg.forward("block", BLOCK | {"z": 70, "strike": 0, "dip": 0}, *["-200:200:50"] * 2)
    problem = bg.Problem(survey, "block")
    (part,) = problem.parts
    own = part.own(problem.at(problem.draw_fractions(np.random.default_rng(1), 10_000)))
    expected = np.mean(abs(own[0][part.source.exists(np, own, part.site)]) < 4000)
    assert expected < 0.8 and np.exp(problem.log_rock_share) == pytest.approx(expected, abs=0.05)


def test_strikes_about_north_lie_on_one_turn():
    assert on_one_turn(np.array([358.0, 4, 10]), 360) == pytest.approx([-2, 4, 10])
    assert on_one_turn(np.array([350.0, 356, 2]), 360) == pytest.approx([350, 356, 362])
