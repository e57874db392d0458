import monte_carlo as mc
import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav.section.density import sampled_problem
from bayesgrav.study.study_file import Synthetic


@pytest.fixture(scope="module")
def best():
    made = Synthetic(body="blocks", blocks=[(60, 90, 10, 30, 400)], x="0:150:10", noise="white:5")
    options = {"ranges": {"density": (-200, 400)}, "section": {"known": [(0, 0, 0, 20, 50)]}}
    return bg.invert(made.survey(0), body="section", method="map", **options).section.best


def test_its_pymc_model_has_the_cells_and_their_measures(best):
    model, longer = bg.section_model(best), bg.section_model(best, (60, 40))
    assert {"density", "line_mass", "centroid_depth"} <= set(model.named_vars)
    assert np.prod(longer["modes"].type.shape) < np.prod(model["modes"].type.shape)


def test_prior_draws_keep_to_the_bounds_and_the_known_cells(best):
    problem = sampled_problem(best.problem)
    points = problem.draw_points(np.random.default_rng(0), 200)
    density = problem.values(points).reshape(200, *problem.mesh.shape)
    assert -200 <= density.min() < -190 and 390 < density.max() <= 400
    np.testing.assert_array_equal(density[:, :2, 0], 50)


@pytest.mark.slow
def test_the_blocks_posterior_holds_the_truth(invert_model):
    study = invert_model("section/block", data_seed=None)
    bayes, cells = study.summary["fits"]["section"]["bayes"], study.section.bayes["cells"]
    assert bayes["r_hat"] <= 1.01 and not study.summary["warnings"]
    for name, truth in {"line_mass": 8e5, "centroid_depth": 30}.items():
        found = bayes["parameters"][name]
        mc.assert_covers(study.section.bayes["posterior"][name].values, truth, name)
        assert found["sd"] < truth / 5
    assert cells["probability"].sel(x=[245, 255], depth=25).min() > 0.8
    assert cells["probability"].sel(x=slice(0, 150)).max() < 0.05
    assert cells["resolution"][0].mean() > 2 * cells["resolution"][-1].mean()
    assert not cells["prior_only"][0].any()
