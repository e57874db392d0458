import os
import subprocess
import sys
import threading
from types import ModuleType

import cloudpickle
import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav import _jit, _lanes
from bayesgrav._digest import digest

SCRIPT = """
import sys
import numpy as np
import bayesgrav as bg
from bayesgrav.problem.compiled_forward import CompiledForward

survey = bg.forward("sphere", {"k": 5000, "z": 70}, "-250:250:10", noise="white:5", seed=0)
for body in sys.argv[1:]:
    problem = bg.Problem(survey, body)
    point = problem.draw_points(np.random.default_rng(0), 1)
    print(CompiledForward.of(problem).anomalies(point, problem.stations).sum())
"""


@pytest.mark.slow
def test_models_cached_by_different_processes_load_side_by_side(tmp_path):
    def run(*bodies):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", SCRIPT, *bodies]
        return subprocess.check_output(command, env=environment, text=True).splitlines()

    apart = run("free-q") + run("sheet")
    stored = sorted(tmp_path.rglob("*.nbc"))
    assert run("free-q", "sheet") == apart
    assert stored and sorted(tmp_path.rglob("*.nbc")) == stored


FIRST_STUDY = """
import bayesgrav as bg
from bayesgrav.bayes.tempering.moves import compiled

survey = bg.forward("sphere", {"k": 5000, "z": 70}, "-250:250:10", noise="white:5", seed=0)
study = bg.invert(survey, body="free-q", method="map,bayes", seed=1, threads=2)
print(sum(len(function.stats.cache_misses) for function in compiled(True)), study.to_json())
"""


@pytest.mark.slow
def test_a_first_study_loads_its_sampler_from_another_process_and_equals_the_next(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    cold, warm = (
        subprocess.check_output([sys.executable, "-c", FIRST_STUDY], env=environment, text=True)
        for _ in range(2)
    )
    assert cold.startswith("0 {")
    assert cold == warm


def formula(source):
    """The function ``f`` of a script that is on no disk, as a worker or a notebook has it."""
    scope = {"__name__": "__main__", "np": np, "ModuleType": ModuleType, "threading": threading}
    exec(source, scope)
    return scope["f"]


NUMBA = "import numba\n"
READS = {
    "constant": "f = lambda x: x * {}",
    "nested code": "f = lambda x: [K * v for v in (lambda: [x])()]\nK = {}",
    "default": "def f(x, k={}): return k * x",
    "keyword default": "def f(x, *, k={}): return k * x",
    "closure": "f = (lambda k: lambda x: k[0] * x)(({},))",
    "tuple": "K = (1, ({}, 3))\nf = lambda x: K[1][0] * x",
    "dictionary": "K = dict(a=[{}])\nf = lambda x: K['a'][0] * x",
    "long array": "K = np.ones(5000)\nK[2500] = {}\nf = lambda x: K[2500] * x",
    "module": "m = ModuleType('m')\nm.k = {}\nf = lambda x: m.k * x",
    "module handed on": "m = ModuleType('m')\nm.k = {}\ng = lambda a: a.k\nf = lambda x: g(m) * x",
    "base class": "class A: k = {}\nclass B(A): pass\nf = lambda x: B.k * x",
    "property": "K = {}\nclass A: k = property(lambda _: K)\na = A()\nf = lambda x: a.k * x",
    "dataclass": "import dataclasses\n@dataclasses.dataclass(frozen=True)\nclass A: k: float\n"
    "a = A({})\nf = lambda x: a.k * x",
    "named tuple": "import collections\na = collections.namedtuple('A', 'k')({})\n"
    "f = lambda x: a.k * x",
    "enumeration": "import enum\nclass A(enum.Enum): k = {}\nf = lambda x: A.k.value * x",
    "partial": "import functools\ng = functools.partial(np.multiply, {})\nf = lambda x: g(x)",
    "recursive helper": "K = {}\ng = lambda n: g(n - 1) if n else K\nf = lambda x: g(3) * x",
    "dispatcher": NUMBA + "K = {}\ng = numba.njit(lambda x: K * x)\nf = lambda x: g(x)",
}


@pytest.mark.parametrize("source", READS.values(), ids=READS)
def test_the_key_follows_all_that_a_formula_reads(source):
    first, again, edited = (digest(formula(source.format(k))) for k in (2.0, 2.0, 2.5))
    assert first == again != edited


@pytest.mark.parametrize("name", READS)
def test_the_key_survives_the_trip_to_a_worker(name):
    function = formula(READS[name].format(2.0))
    assert digest(cloudpickle.loads(cloudpickle.dumps(function))) == digest(function)


@pytest.mark.parametrize(
    "source",
    [
        "import os\nf = lambda x: float(os.environ['K']) * x",
        "f = lambda x: np.loadtxt('k.txt') * x",
        "from numpy import loadtxt as read\nf = lambda x: read('k.txt') * x",
        "def f(x):\n    import time\n    return time.time() * x",
        "f = lambda x: globals()['K'] * x",
        "lock = threading.Lock()\nf = lambda x: lock.locked() * x",
    ],
)
def test_what_cannot_be_followed_gets_a_key_that_never_recurs(source):
    function = formula(source)
    assert digest(function) != digest(function)


def test_formulas_of_one_name_in_one_file_have_keys_of_their_own():
    assert digest(bg.Sphere.vertical_span) != digest(bg.HorizontalCylinder.vertical_span)


def double(x):
    return 2 * x


@pytest.mark.parametrize("is_ours", [True, False])
def test_a_users_code_never_reaches_the_disk(is_ours, tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    key = digest("made from", digest(_lanes.exp if is_ours else double))
    assert _jit.cached_njit(double, key)(2.0) == 4
    assert _jit.cached_cfunc(double, "float64(float64)", key).ctypes(2.0) == 4
    assert len(list(tmp_path.rglob("*.nbc"))) == 2 * is_ours
