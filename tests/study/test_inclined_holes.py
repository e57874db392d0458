"""What an inclined hole says of a body and of a basin."""

import numpy as np
import pytensor.tensor as pt
import pytest
from numba import njit

import bayesgrav as bg
from bayesgrav.basin.fill import fill_of
from bayesgrav.fields.posterior import LogPosterior
from bayesgrav.problem.compiled_forward import CompiledForward, observations_log_likelihood, prepare

ROD = {"radius": 25, "x0": 250, "z": 60}
SURVEY = bg.forward("horizontal-cylinder", ROD, "0:500:20", density_contrast=500)
DIKE = [(240, 20), (260, 20), (260, 120), (240, 120)]
SILL = [(150, 40), (350, 40), (350, 41), (150, 41)]
SURE, RULED_OUT = -0.01, -10


def hole(x, down, met, dip=45, azimuth=90, sigma=0.5, **more):
    length = down / np.sin(np.radians(dip))
    place = {"x": x, "depth": length, "dip": dip, "azimuth": azimuth}
    return place | {"met": met, "sigma": sigma} | more


def terms(corners, *holes):
    problem = bg.Problem(SURVEY, bg.Polygon(corners), holes=list(holes))
    values = problem.at(np.full(len(problem.slots), 0.7))
    return problem.drilling.terms(np, problem.parts, [problem.parts[0].own(values)])


def test_a_dry_hole_rules_out_its_path_and_nothing_else():
    beneath, over, short = (hole(x, d, "nothing") for x, d in [(100, 200), (255, 60), (180, 50)])
    assert (terms(DIKE, beneath, over, short)[1] > SURE).all()
    assert terms(DIKE, hole(180, 150, "nothing"))[1] < RULED_OUT
    assert terms(SILL, hole(200, 110, "nothing"))[1] < RULED_OUT  # though no point lies inside


def test_a_hole_enters_and_leaves_through_the_flanks():
    holes = hole(180, 60, "top"), hole(180, 80, "bottom"), hole(180, 70, "inside")
    residual, share = terms(DIKE, *holes, hole(180, 63, "top"), hole(320, 60, "top", azimuth=270))
    np.testing.assert_allclose(residual, [0, 0, 0, 6, 0], atol=1e-3)
    assert (share > SURE).all()


def test_a_nearly_vertical_hole_says_what_a_vertical_one_does():
    found = [(250, 23, "top"), (259.8, 118, "bottom"), (240.3, 50, "nothing"), (250, 9, "inside")]
    steep, upright = (terms(DIKE, *(hole(*f, dip=dip) for f in found)) for dip in (89.9999, 90))
    np.testing.assert_allclose(steep, upright, atol=0.01)


def test_the_span_along_a_hole_is_its_chord_through_a_sphere(seed):
    rng = np.random.default_rng(seed)
    survey = bg.forward("sphere", ROD, "0:500:50", "-200:200:50", density_contrast=500)
    for _ in range(10):
        dip, azimuth = rng.uniform(25, 80), rng.uniform(0, 360)
        reach, turn = 1 / np.tan(np.radians(dip)), np.radians(azimuth)
        way = np.array([reach * np.sin(turn), reach * np.cos(turn), 1])
        out = rng.normal(size=3) * 0.3 - way / np.linalg.norm(way)
        entry = np.array([250, 0, 60]) + 25 * out / np.linalg.norm(out)
        x, y, _ = entry - entry[2] * way
        drilled = [hole(x, entry[2], "top", dip, azimuth, y=y)]
        problem = bg.Problem(survey, "sphere", holes=drilled, density_contrast=500)
        k = problem.body.amplitude(25, 60, 500, 1)
        values = problem.unnamed({"k": k, "x0": 250, "y0": 0, "z": 60, "contrast": 500})
        top, _, gap = problem.drilling.span(np, problem.parts[0], problem.parts[0].own(values))
        assert gap < 0 and top == pytest.approx(entry[2], rel=0.01)  # a step along the hole


@njit
def compiled(machine, point):
    prepare(machine, point)
    return observations_log_likelihood(machine, point)


@pytest.mark.slow
def test_numpy_pytensor_and_the_compiled_copy_agree(seed):
    survey = bg.Survey(x=SURVEY.x, g=SURVEY.g, height=SURVEY.x / 30)
    holes = [hole(180, 60, "top"), hole(300, 90, "nothing", 90), hole(400, 150, "nothing", 30, 270)]
    holes += [hole(180, 80, "bottom"), hole(100, 70, "inside", 60)]
    problem = bg.Problem(survey, "polygon", count=2, holes=holes)
    drilling, parts, machine = problem.drilling, problem.parts, CompiledForward.of(problem)
    points = problem.draw_points(np.random.default_rng(seed), 30)
    values = problem.values(points)
    expected = drilling.pointwise(np, parts, [part.own(values) for part in parts])
    found = [compiled(machine, point) for point in points]
    np.testing.assert_allclose(found + drilling.constant.sum(), expected.sum(axis=1), rtol=1e-6)

    problem, flat = problem.replace(body="horizontal-cylinder"), pt.dvector()
    values, parts = problem.at(np.full(len(problem.slots), 0.55)), problem.parts
    graph = drilling.pointwise(pt, parts, [part.own(flat) for part in parts])
    expected = drilling.pointwise(np, parts, [part.own(values) for part in parts])
    np.testing.assert_allclose(graph.eval({flat: values}, mode="FAST_COMPILE"), expected)


def test_a_contact_on_a_flank_keeps_the_body_in_place_and_is_drawn_along_its_path():
    holes = [hole(165, 60, "top"), hole(120, 200, "nothing")]
    options = {"body": "horizontal-cylinder", "density_contrast": 500, "trend": "none"}
    study = bg.invert(SURVEY, holes=holes, sigma=0.02, noise="known", method="map", **options)
    found = study.result().best.parameters
    assert [found[name] for name in ROD] == pytest.approx([*ROD.values()], abs=0.5)
    paths = bg.plots.cross_section(study).axes[0].collections[0].get_segments()
    np.testing.assert_allclose(paths, [[(165, 0), (225, 60)], [(120, 0), (320, 200)]])


def test_a_hole_may_pass_beneath_a_basin_or_enter_it_from_the_side():
    floor = {"x": [150, 200, 300, 350], "depth": [0, 40, 40, 0]}
    survey = bg.forward("basin", floor, "0:500:25", density_contrast=-400, noise="white:1", seed=0)
    holes = [hole(100, 150, "nothing", sigma=2), hole(120, 20, "top", 20, sigma=2)]
    options = {"body": "basin", "density_contrast": -400, "trend": "none", "method": "map"}
    study = bg.invert(survey, holes=holes, **options)
    problem, values = study.result().problem, study.result().best.values
    basin, own = fill_of(problem), problem.parts[0].own(values)
    depth, rows = basin.floor(np, own), LogPosterior(problem).soundings
    assert np.interp([175, 250], basin.columns.x, depth) == pytest.approx([20, 40], abs=6)
    assert np.sum(rows.terms(depth[None])[0] ** 2) == pytest.approx(
        np.sum(problem.drilling.deviance(problem.parts, values) ** 2), abs=1e-5
    )
    assert np.sum(rows.terms(depth[None] * 4)[0] ** 2) > 100
    drawn = [line.get_xydata() for line in bg.plots.basin_floor(study).axes[2].lines]
    assert any(len(xy) == 2 and np.allclose(xy, [(100, 0), (250, 150)]) for xy in drawn)
