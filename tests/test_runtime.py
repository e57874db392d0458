import os
import subprocess
import sys
from pathlib import Path

import pytest

from bayesgrav import _runtime

V1 = "4:memory:/job\n3:cpu,cpuacct:/job\n0::/"


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "200000 100000\n"}, 2),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/pod/job", {"pod/job/cpu.max": "800000 100000", "pod/cpu.max": "400000 100000"}, 4),
        (V1, v1("cpu,cpuacct/job", "300000\n"), 3),
        (V1, v1("cpu", "500000\n"), 5),
        (V1, v1("cpu", "-1\n"), 64),
        ("", {}, 64),
    ],
)
def test_a_containers_quota_limits_the_cores(groups, files, expected, monkeypatch):
    system = {Path("/sys/fs/cgroup", name): text for name, text in files.items()}
    system |= {Path("/proc/self/cgroup"): groups} if groups else {}

    def read_text(path, **_):
        if path not in system:
            raise FileNotFoundError(path)
        return system[path]

    with monkeypatch.context() as patch:
        patch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
        patch.setattr(Path, "read_text", read_text)
        found = _runtime.cores()
    assert found == expected


def test_a_study_imports_no_arviz_and_leaves_it_whole():
    script = """
import sys
import bayesgrav as bg

survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:20", noise="white:4", seed=0)
study = bg.invert(survey, body="sphere", method="bayes", seed=0)
assert not {"arviz", "arviz_stats", "matplotlib", "nutpie", "pymc"} & set(sys.modules)
import arviz

assert float(arviz.ess(study.result().bayes)["z"]) > 400
"""
    subprocess.run([sys.executable, "-c", script], check=True)
