"""A user changes a body between two runs. Its centre lies ``SHIFT`` below the parameter ``z``."""

import os
import subprocess
import sys
from types import ModuleType

import pytest

import bayesgrav as bg

BODY = """
import bayesgrav as bg

SHIFT, MORE = 0.0, (0.0,)
TINY = {"runs": 2, "temperatures": 100, "moves": 20}
OPTIONS = {"trend": "none", "noise": "gaussian"}
SURVEY = bg.forward("sphere", {"k": 5000, "z": 50}, "-200:200:10", noise="white:0.5", seed=0)
RANGES = {"k": 5000, "x0": 0, "z": (10, 90)}


class Ball(bg.Body):
    name = "shifted-ball"
    parameters = (bg.Parameter("k"), bg.Parameter("x0"), bg.Parameter("z", limits=(0, 1e3)))

    @staticmethod
    def anomaly(xp, x, y, h, p, metres):
        depth = p[2] + h + SHIFT + MORE[0] + 0.0
        return p[0] * depth / ((x - p[1]) ** 2 + depth**2) ** 1.5

    @staticmethod
    def unit_peak(xp, p, metres):
        return 1 / p[2] ** 2
"""
BATCH = """
options = {"method": "vfsa", "vfsa": TINY, "ranges": RANGES, "seed": 1, "figures": False}
print(bg.batch([SURVEY], body=Ball(), workers=1, **options, **OPTIONS)["z_vfsa"][0])
"""
# The noise leaves z uncertain by 0.1 m, and a formula that is out of date is wrong by 14 m.
TOLERANCE = 3


def run(folder, script, **environment):
    (folder / "script.py").write_text(script)
    quick = {"NUMBA_CACHE_DIR": str(folder / "cache"), "NUMBA_OPT": "0"}
    environment = os.environ | quick | environment
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, cwd=folder, env=environment, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()]


@pytest.mark.slow
def test_a_batch_runs_the_script_as_it_is_now(tmp_path):
    assert run(tmp_path, BODY + BATCH) == pytest.approx([50], abs=TOLERANCE)
    edited = BODY.replace("MORE[0] + 0.0", "MORE[0] + 14.0")
    assert run(tmp_path, edited + BATCH) == pytest.approx([36], abs=TOLERANCE)


@pytest.mark.slow
def test_workers_get_a_number_that_was_set_in_an_imported_module(tmp_path):
    (tmp_path / "mine.py").write_text(BODY)
    script = """
import bayesgrav as bg, mine
for mine.SHIFT in (0.0, 14.0, 14.0):
    options = {"method": "map", "ranges": mine.RANGES, "figures": False, "workers": 1}
    print(bg.batch([mine.SURVEY], body="shifted-ball", **options, **mine.OPTIONS)["z"][0])
"""
    assert run(tmp_path, script) == pytest.approx([50, 36, 36], abs=TOLERANCE)
    assert len(list(tmp_path.glob("batch/summaries/*"))) == 2  # the last run resumed


def annealed(problem):
    result = bg.anneal(problem, seed=1, runs=2, temperatures=100, moves=20)
    return float(result["accepted"]["z"].median())


def sampled(problem):
    result = bg.sample(problem, seed=1, chains=2, draws=200, tune=200, retries=0)
    return float(result["posterior"]["z"].median())


@pytest.mark.parametrize(
    ("depth", "change"), [(annealed, {"SHIFT": 14.0}), (sampled, {"MORE": (14.0,)})]
)
def test_a_number_that_changes_within_a_process_is_followed(depth, change):
    mine = ModuleType("mine")
    exec(BODY.replace('name = "shifted-ball"', ""), vars(mine))
    mine.Ball.name = "shifted-ball"  # set afterwards, it is not listed for other tests to find
    problem = bg.Problem(mine.SURVEY, mine.Ball(), mine.RANGES, **mine.OPTIONS)
    assert depth(problem) == pytest.approx(50, abs=TOLERANCE)
    vars(mine).update(change)
    assert depth(problem) == pytest.approx(36, abs=TOLERANCE)


@pytest.mark.slow
def test_a_study_runs_with_no_writable_cache_folder(tmp_path):
    (tmp_path / "file").touch()
    nowhere = str(tmp_path / "file/folder")  # even root cannot make it
    script = """
sampler = {"chains": 2, "draws": 200, "tune": 200, "retries": 0}
study = bg.invert(SURVEY, body=Ball(), ranges=RANGES, vfsa=TINY, sampler=sampler, seed=1, **OPTIONS)
for method in ("vfsa", "bayes"):
    print(study.summary["fits"]["shifted-ball"][method]["parameters"]["z"]["mean"])
"""
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], nowhere)
    not_in_the_package = "UserProvidedCacheLocator,UserWideCacheLocator"
    found = run(tmp_path, BODY + script, NUMBA_CACHE_LOCATOR_CLASSES=not_in_the_package, **folders)
    assert found == pytest.approx([50, 50], abs=TOLERANCE)
