import os
import subprocess
import sys

SCRIPT = """
import sys
import numpy as np
import bayesgrav as bg
from bayesgrav.bayes.compiled import LogDensity
from bayesgrav.bayes.coordinates import BodyTarget

survey = bg.forward("sphere", {"k": 5000, "z": 70}, "-250:250:10", noise="white:5", seed=0)
for body in sys.argv[1:]:
    target = BodyTarget(bg.fit(bg.Problem(survey, body, {"k": (0, 1e4)})))
    print(LogDensity(target)(np.zeros((1, target.size))))
print("pytensor" in sys.modules)
"""


def test_models_cached_by_different_processes_load_side_by_side(tmp_path):
    def run(*bodies):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", SCRIPT, *bodies]
        return subprocess.check_output(command, env=environment, text=True).splitlines()

    ridge, plain = run("free-q"), run("sphere")
    assert ridge[1] == plain[1] == "True"
    assert run("free-q", "sphere") == [ridge[0], plain[0], "False"]
