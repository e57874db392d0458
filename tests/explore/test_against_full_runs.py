"""The page's answer to a question, against the samplers' on the command that the page gives."""

import shlex
import sys
from functools import cache
from itertools import starmap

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


def estimate_in(study, name):
    """A quantity's summary, and the number of independent draws that it rests on at least."""
    fit = study.summary["fits"][study.selected]["bayes"]
    return study.summary["overall"].get(name) or fit["parameters"][name], min(
        fit["ess"], fit["ess_tail"]
    )


def mean_of(spread, effective):
    return Estimate(spread["mean"], spread["sd"] / np.sqrt(effective))


def sd_of(spread, effective):
    return Estimate(spread["sd"], spread["sd"] / np.sqrt(2 * effective))


def share_of(level, effective):
    return Estimate(level, np.sqrt(level * (1 - level) / effective))


def asking(name, low, high):
    return lambda user: user.give_range(name, low, high)


def drilling(met, **numbers):
    return lambda user: user.drill(met, **numbers)


QUESTIONS = {
    "contrast": ("profile", "top_depth", asking("contrast", 200, 900)),
    "hit": ("profile", "top_depth", drilling("top", x=250, depth=40, sigma=2)),
    "dry hole": ("profile", "top_depth", drilling("nothing", x=260, depth=35)),
    "strike length": ("profile", "centroid_depth", asking("Y", 40, 400)),
    "top": ("map", "top_depth", asking("top", 20, 35)),
    "hit on a map": ("map", "top_depth", drilling("top", x=20, y=10, depth=30)),
    "basin's contrast": ("basin", "max_depth", asking("contrast", -550, -450)),
    "bedrock": ("basin", "max_depth", drilling("bottom", x=1050, depth=200, sigma=10)),
}


LONG = [*QUESTIONS][3:]


@pytest.mark.parametrize(
    "question", [pytest.param(k, marks=[pytest.mark.slow] * (k in LONG)) for k in QUESTIONS]
)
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

    effective = user.run("main.answer.effective")
    for name in {moved, "centroid_depth"}:
        expected, draws = estimate_in(full, name)
        found = user.run(f"main.answer.spreadOf('{name}')")
        print(question, name, found, expected, effective, draws)
        assert_agree(mean_of(found, effective), mean_of(expected, draws), f"{question}: {name}")
        for end, level in ENDS.items():  # the page has as much probability below each
            below = f"(value, i) => main.answer.weights[i] * (value < {expected[end]})"
            share = user.run(f"d3.sum(main.answer.values('{name}'), {below})") / found["weight"]
            error = share_of(level, effective).error
            assert_agree(Estimate(share, error), share_of(level, draws), f"{question}: {end}")
    # The comparison can fail: the study that was not asked does fail it.
    both = [estimate_in(own, moved) for own in (study, full)]
    assert max(abs(errors_apart(*starmap(moment, both))) for moment in (mean_of, sd_of)) > LIMIT

    if len(full.fits) > 1:
        dikes = "study.groups.filter(group => group.fit == 'dike')"
        code = f"d3.sum({dikes}, group => weights.weightIn(group, main.answer.weights))"
        found = share_of(user.run(code, "study", "weights"), effective)
        before, after = (own.summary["fits"]["dike"] for own in (study, full))
        found = Estimate(found.value, np.hypot(found.error, before["probability_error"]))
        assert_agree(found, Estimate(after["probability"], after["probability_error"]), question)
