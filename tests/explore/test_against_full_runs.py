"""The page's answer to a question, against the samplers' on the command that the page gives."""

import shlex
import sys
from functools import cache

import monte_carlo
import numpy as np
import pytest
from monte_carlo import LIMIT, Estimate, assert_agree, errors_apart

import bayesgrav as bg
from bayesgrav.cli.main import main

pytestmark = pytest.mark.slow

ENDS = {"low": 0.025, "high": 0.975}
PLATE = {"density": 400, "z": 50, "length": 260, "elongation": 4, "rise": 0.4, "strike": 60}


@pytest.fixture(scope="module")
def study_of(root, seed):
    sill, valley = root / "examples/sill.csv", root / "examples/valley.csv"
    grid = bg.forward("prism", PLATE, "-200:200:50", "-200:200:50", noise="white:4", seed=1)
    plain = {"noise": "gaussian", "trend": "none"}
    studies = {
        "profile": (sill, {"body": "polygon,dike,sphere"} | plain),
        "map": (grid, {"body": "prism"} | plain),
        "basin": (valley, {"body": "basin", "density_contrast": (-750, -400)}),
    }

    @cache
    def study(name):
        source, options = studies[name]
        return bg.invert(source, method="bayes", seed=seed, threads=1, **options)

    return study


def end_in_page(user, name, level):
    """With the error that follows from the number of effective draws which the page shows."""
    reach = LIMIT * np.sqrt(level * (1 - level) / user.run("main.answer.effective"))
    levels = np.clip([level - reach, level, level + reach], 1e-9, 1 - 1e-9).tolist()
    code = f"numbers.quantiles({levels}, main.answer.values('{name}'), main.answer.weights)"
    below, value, above = user.run(code, "numbers")
    return Estimate(value, max(value - below, above - value) / LIMIT)


def end_in_study(study, name, end):
    if overall := study.summary["overall"].get(name):
        return Estimate(overall[end], overall["monte_carlo_error"])
    return monte_carlo.quantile(study.result().bayes["posterior"][name].values, ENDS[end])


def asking(name, low, high):
    return lambda user: user.give_range(name, low, high)


def drilling(met, **numbers):
    return lambda user: user.drill(met, **numbers)


QUESTIONS = {
    "contrast": ("profile", "top_depth", asking("contrast", 200, 900)),
    "hit": ("profile", "top_depth", drilling("top", x=250, depth=40, sigma=2)),
    "dry hole": ("profile", "top_depth", drilling("nothing", x=260, depth=35)),
    "strike length": ("profile", "centroid_depth", asking("Y", 40, 400)),
    "top": ("profile", "top_depth", asking("top", 20, 35)),
    "hit on a map": ("map", "top_depth", drilling("top", x=20, y=10, depth=30)),
    "basin's contrast": ("basin", "max_depth", asking("contrast", -550, -450)),
    "bedrock": ("basin", "max_depth", drilling("bottom", x=1050, depth=200, sigma=10)),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_page_gives_the_interval_of_a_full_run(
    explore, study_of, question, tmp_path, monkeypatch
):
    kind, moved, ask = QUESTIONS[question]
    study = study_of(kind)
    study.save(tmp_path, figures=False)
    ask(user := explore((tmp_path / "explore.html").read_text("utf-8")))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [*shlex.split(user.text("#command")), "--no-figures"])
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 0
    full = bg.load("what-if")

    for name in {moved, "centroid_depth"}:
        for end, level in ENDS.items():
            found, expected = end_in_page(user, name, level), end_in_study(full, name, end)
            print(question, name, end, found, expected, errors_apart(found, expected))
            assert_agree(found, expected, f"{question}: {end} of {name}")
    # The comparison could fail: the study that was not asked does fail it.
    apart = (
        errors_apart(end_in_study(study, moved, e), end_in_study(full, moved, e)) for e in ENDS
    )
    assert max(map(abs, apart)) > LIMIT

    if len(study.fits) > 1:
        dikes = "study.groups.filter(group => group.fit == 'dike')"
        code = f"d3.sum({dikes}, group => weights.weightIn(group, main.answer.weights))"
        share, fits = (
            user.run(code, "study", "weights"),
            (full.summary["fits"], study.summary["fits"]),
        )
        by_draws = np.sqrt(share * (1 - share) / user.run("main.answer.effective"))
        expected, error = (
            fits[0]["dike"]["probability"],
            [f["dike"]["probability_error"] for f in fits],
        )
        print(question, share, expected, by_draws, error)
        assert_agree(Estimate(share, np.hypot(by_draws, error[1])), Estimate(expected, error[0]))
