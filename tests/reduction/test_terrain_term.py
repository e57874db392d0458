import monte_carlo as mc
import pytest

import bayesgrav as bg


def codes(study):
    return {warning["code"] for warning in study.summary["warnings"]}


def test_a_wrong_reduction_density_is_noticed_and_estimated_with_the_body(hill, tmp_path, seed):
    truth = hill(density=2370.0)
    bg.reduce(truth.path).save(tmp_path / "anomaly.csv", figure=False)
    options = {"body": "sphere", "seed": seed}
    named = bg.invert(tmp_path / "anomaly.csv", method="map", noise="correlated", **options)
    assert "follows-terrain" in codes(named)

    study = bg.invert(tmp_path / "anomaly.csv", terrain_term=True, method="map,bayes", **options)
    posterior = study.result().bayes["posterior"]
    mc.assert_near(posterior["terrain_density"].values, -300)
    mc.assert_near(posterior["z"].values, truth.depth)
    assert posterior["terrain_density"].std() < 30
    assert "follows-terrain" not in codes(study)
    assert any(s.startswith("The relief has a density of 23") for s in study.summary["answer"])
    again = bg.load(study.save(tmp_path / "out", figures=False))
    assert again.result().best.misfit_percent == study.result().best.misfit_percent
    assert bg.plots.fit(again).axes


@pytest.mark.parametrize("trend", ["auto", "quadratic"])
def test_the_default_background_allows_for_a_wrong_density(hill, tmp_path, seed, trend):
    truth = hill(density=2370.0)
    survey = bg.reduce(truth.path).survey
    study = bg.invert(survey, body="sphere", trend=trend, vfsa={"runs": 2}, seed=seed)
    posterior = study.result().bayes["posterior"]
    mc.assert_near(posterior["z"].values, truth.depth)
    mc.assert_near(posterior["terrain_density"].values, -300)
    assert any(s.startswith("The relief has a density of 2") for s in study.summary["answer"])
    again = bg.load(study.save(tmp_path / "out", figures=False))
    assert again.result().best.parameters == study.result().best.parameters


def test_a_right_density_is_not_remarked_on(hill, seed):
    survey = bg.reduce(hill().path).survey
    assert "follows-terrain" not in codes(
        bg.invert(survey, body="sphere", method="map", noise="gaussian")
    )
    study = bg.invert(survey, body="sphere", method="map,bayes", seed=seed)
    assert not any("The relief" in sentence for sentence in study.summary["answer"])


def test_unreduced_data_are_noticed(root):
    study = bg.invert(root / "tests/survey/cases/raw_hill.csv", body="sphere", method="map")
    first = study.summary["warnings"][0]
    assert first["code"] == "unreduced"
    assert "bayesgrav reduce" in first["message"]


def test_the_tunnels_level_is_not_taken_for_raw_gravity(field):
    assert "unreduced" not in codes(
        bg.invert(field / "obs_2024_tunnel.csv", body="sphere", method="map")
    )


def test_a_term_in_height_needs_heights(ball):
    with pytest.raises(bg.InputError, match="heights"):
        bg.invert(ball, terrain_term=True)
