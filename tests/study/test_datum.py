"""A datum moves the origin of depth, and nothing else."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayesgrav as bg

SILL = Path(__file__).parents[1] / "survey/cases/sill_at_1000m.csv"
DEPTH = re.compile(r"(z\d*|top|bottom|centroid_depth|top_depth)(_drawn)?(_\d)?")
PLAIN = {"trend": "none", "noise": "gaussian"}


def hillside(rng, is_map=False):
    x = rng.uniform(0, 500, 40) if is_map else np.linspace(0, 500, 26)
    y = rng.uniform(-250, 250, 40) if is_map else None
    height = x / 20 + 3 * np.sin(x / 70)
    ball = {"radius": 30, "x0": 250, "z": 60}
    survey = bg.forward("sphere", ball, x, y, height=height, density_contrast=900)
    return replace(survey, g=survey.g + rng.normal(0, 0.003, len(x)), height=height + 700)


def assert_shifted(moved, plain, shift, tolerance=1e-6):
    """Through nested results: the figures of a depth gain ``shift``, and all others stay."""

    def walk(first, second, path):
        if isinstance(second, dict):
            assert first.keys() == second.keys(), path
            for key in second.keys() - {"description"}:
                walk(first[key], second[key], (*path, key))
        elif isinstance(second, list):
            for pair in zip(first, second, strict=True):
                walk(*pair, path)
        elif isinstance(second, float | np.ndarray):
            name = path[-2] if path[-1] in ("mean", "low", "high", "value") else path[-1]
            is_depth = DEPTH.fullmatch(name) and not {"correlation", "narrowing"} & {*path}
            np.testing.assert_allclose(
                first - shift * bool(is_depth), second, tolerance, tolerance, err_msg=str(path)
            )
        else:
            assert first == second, path

    walk(moved, plain, ("",))


@pytest.mark.parametrize(
    ("body", "is_map"),
    [
        *((name, False) for name in ("free-q", "vertical-cylinder", "sheet+sphere", "polygon")),
        *((name, False) for name in ("dike", "fault", "trough", "horizontal-cylinder")),
        *((name, True) for name in ("spheroids", "prism", "sphere")),
    ],
)
def test_any_model_has_its_depths_shifted_and_all_else_the_same(body, is_map, seed):
    rng = np.random.default_rng(seed)
    holes = [{"x": 240, "y": 0, "depth": 40}] if is_map else [{"x": 240, "depth": 40}]
    count = 1 if "+" in body or body == "trough" else int(rng.integers(1, 3))
    plain = bg.Problem(hillside(rng, is_map), body, count=count, holes=holes, density_contrast=900)
    for datum in (rng.uniform(-500, 600), rng.uniform(750, 3000)):
        moved, shift = plain.replace(datum=datum), datum - plain.datum[0]
        values, same = (
            p.values(p.draw_points(np.random.default_rng(seed), 5)) for p in (plain, moved)
        )
        np.testing.assert_array_equal(moved.anomaly(same), plain.anomaly(values))
        np.testing.assert_allclose(moved.datum, datum)
        assert_shifted(moved.named(same), plain.named(values), shift)
        np.testing.assert_allclose(moved.unnamed(moved.named(same)), same, atol=1e-9)
        ends = [
            {k: {"low": q.low, "high": q.high} for k, q in p.priors.items()} for p in (moved, plain)
        ]
        assert_shifted(*ends, shift)


@pytest.fixture(scope="module")
def sill():
    options = {"body": "polygon", "seed": 1, "threads": 1, **PLAIN}
    options |= {"sampler": {"draws": 100, "retries": 0}, "vfsa": {"runs": 2, "temperatures": 200}}
    return {datum: bg.invert(SILL, datum=datum, **options) for datum in (None, 1400, 0)}


@pytest.mark.parametrize("datum", [1400, 0])
def test_the_sills_best_fit_is_the_same_from_any_datum(datum):
    options = {"body": "sphere", "method": "map", "seed": 1}
    moved, plain = (bg.invert(SILL, datum=d, **options).summary for d in (datum, None))
    for key in ("fits", "anomaly"):
        assert_shifted(moved[key], plain[key], datum - 1000)


@pytest.mark.slow
@pytest.mark.parametrize("datum", [1400, 0])
def test_the_sill_is_the_same_from_a_datum_above_or_below_it(sill, datum):
    moved, plain = sill[datum].summary, sill[None].summary
    assert moved["datum"]["heights"] == [datum]
    for key in ("overall", "targets", "anomaly"):
        assert_shifted(moved[key], plain[key], datum - 1000)
    fits = [summary["fits"]["polygon"] for summary in (moved, plain)]
    for key in ("priors", "map", "bayes"):
        assert_shifted(fits[0][key], fits[1][key], datum - 1000)
    # Annealed models are stored rounded, to 0.5 % of their sd.
    assert_shifted(*(fit["vfsa"]["parameters"] for fit in fits), datum - 1000, 0.01)
    assert_shifted(*({"hit": s["drilling"]["best"]} for s in (moved, plain)), 0)
    assert [w["code"] for w in moved["warnings"]] == [w["code"] for w in plain["warnings"]]


@pytest.mark.slow
def test_a_stored_result_keeps_its_datum_and_draws_shifted(sill, tmp_path):
    again = bg.load(sill[0].save(tmp_path, figures=False))
    assert_shifted(again.result().best.parameters, sill[None].result().best.parameters, -1000)
    assert again.result().problem.priors == sill[0].result().problem.priors
    moved, plain = (bg.plots.cross_section(study).axes[0] for study in (again, sill[None]))
    for first, second in zip(moved.lines, plain.lines, strict=True):
        np.testing.assert_allclose(np.add(first.get_ydata(), 1000), second.get_ydata(), atol=0.1)
    assert moved.get_ylim()[1] + 1000 == pytest.approx(plain.get_ylim()[1])


def test_like_bodies_on_a_slope_share_the_datum(seed):
    x = np.linspace(0, 1000, 41)
    balls = {"k": 500, "x0_1": 250, "z_1": 40, "x0_2": 750, "z_2": 10}
    survey = bg.forward("sphere", balls, x, height=x / 10, noise="white:0.1", seed=seed)
    options = {"body": "sphere", "count": 2, "method": "map", "seed": seed, **PLAIN}
    plain, moved = (bg.invert(survey, datum=d, **options).result().best for d in (None, -200))
    np.testing.assert_array_equal(moved.anomaly, plain.anomaly)
    for name, ground in zip(("z_1", "z_2"), plain.problem.datum, strict=True):
        assert moved.parameters[name] == pytest.approx(plain.parameters[name] - 200 - ground)
    ranged = bg.invert(survey, datum=-200, ranges={"z": (-215, -150)}, **options).result().best
    assert ranged.problem.groups == [[0, 1]]
    assert ranged.parameters["z_2"] == pytest.approx(moved.parameters["z_2"], abs=0.01)


def test_ranges_and_corners_count_from_the_datum():
    survey = bg.read_survey(SILL)
    problem = bg.Problem(survey, "sphere", {"z": (-1200, -970)}, datum=0)
    assert str(problem.priors["z"]) == "uniform, -1200 to -970"
    z = problem.named(problem.at(np.outer([1e-9, 1], np.ones(5))))["z"]
    np.testing.assert_allclose(z, [-1000, -970])  # cut off at the ground
    corners = np.array([(200, 40), (300, 40), (300, 55), (200, 55)])
    plain = bg.fit(bg.Problem(survey, bg.Polygon(corners.tolist())))
    moved = bg.fit(bg.Problem(survey, bg.Polygon(np.add(corners, [0, 400]).tolist()), datum=1400))
    assert_shifted(moved.parameters, plain.parameters, 400)


@pytest.mark.parametrize("law", [stats.norm(410, 20), stats.lognorm(1.0, scale=450)])
def test_a_prior_counts_from_the_datum_and_ends_at_the_ground(law):
    problem = bg.Problem(bg.read_survey(SILL), "sphere", priors={"z": law}, datum=1400)
    prior, z = problem.parts[0].priors[3], np.array([1.0, 30, 80])
    expected = law.logpdf(z + 400) - law.logsf(400)
    np.testing.assert_allclose(prior.log_value_density(np, z), expected, atol=0.01)


@pytest.mark.parametrize("body", ["sphere", pytest.param("spheroids", marks=pytest.mark.slow)])
def test_the_pymc_model_counts_from_the_datum(body):
    plain = bg.Problem(bg.read_survey(SILL), body, density_contrast=500)
    found = []
    for problem in (plain.replace(datum=0), plain):
        model = bg.pymc_model(problem, "named")
        shown = [*model.free_RVs, *model.deterministics]
        outputs = [*model.replace_rvs_by_values(shown), model.logp()]
        compiled = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
        point = {variable.name: np.array(0.3) for variable in model.value_vars}
        found.append(dict(zip([*(v.name for v in shown), "logp"], compiled(point), strict=True)))
    assert_shifted(*found, -1000)


def test_a_datum_that_cannot_serve_is_refused_by_name():
    survey = bg.read_survey(SILL)
    with pytest.raises(bg.InputError, match=r"above the ground.*--datum 1400"):
        bg.Problem(survey, "sphere", {"z": (10, 100)}, datum=1400)
    with pytest.raises(bg.InputError, match=r"--datum.*no heights"):
        bg.invert(replace(survey, height=None), datum=1400, method="map")
    with pytest.raises(bg.InputError, match="--datum must be a finite"):
        bg.Problem(survey, "sphere", datum=np.nan)
