"""What the default priors take for a body, and what for background."""

import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav.bayes.tempering.population import Population

SURVEY = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10", noise="white:2", seed=1)


def drawn(body, seed):
    problem = bg.Problem(SURVEY, body, trend="auto", noise="auto")
    return problem.named(problem.values(problem.draw_points(np.random.default_rng(seed), 20_000)))


def test_the_broadest_pipe_and_rod_have_anomalies_of_one_width(seed):
    rod, pipe = (
        np.quantile(drawn(body, seed)["z"], 0.9) * np.sqrt(2 ** (1 / q) - 1)  # the half-width
        for body, q in (("horizontal-cylinder", 1), ("vertical-cylinder", 0.5))
    )
    assert pipe == pytest.approx(rod, rel=0.02)  # four times the error of that ratio
    assert 0.2 < rod / 500 < 0.3


def test_a_dike_is_no_wall_along_the_profile(seed):
    dike = drawn("dike", seed)
    assert (2 * dike["Y"] >= np.sqrt(dike["width"] * dike["height"])).all()


def test_a_wall_that_the_user_asks_for_is_made_and_found(seed):
    wall = {"density": 500, "x0": 250, "z": 20, "width": 100, "height": 100, "dip": 90, "Y": 20}
    survey = bg.forward("dike", wall, "0:500:10", noise="white:1", seed=1)
    bg.fit(bg.Problem(survey, "dike"))  # so that the usual dike's kernels are at hand
    found = bg.sample(bg.Problem(survey, "dike", {"Y": 20}), seed=seed, predictive=False)
    area = found["posterior"]["width"] * found["posterior"]["height"]
    assert (area > 40**2).mean() > 0.9


def test_a_tail_in_which_no_rock_gives_the_anomaly_yields_no_states(seed, monkeypatch):
    best = bg.fit(bg.Problem(SURVEY, "dike", trend="auto", noise="auto"))
    population = Population(best, np.random.default_rng(seed), np.zeros(1, bool), None)
    usual = population.found_modes()
    too_dense = usual._replace(log_likelihood=np.full_like(usual.log_likelihood, -np.inf))
    monkeypatch.setattr(Population, "_from_prior", lambda _: too_dense)
    assert not any(len(states.positions) for states in population.far_out(0, usual))
