"""Runs the code blocks of a page of the manual, with short chains."""

import re
import shlex
import sys
from dataclasses import fields
from pathlib import Path

import pytest

from bayesgrav.bayes.draws import Sampling
from bayesgrav.cli.main import main
from bayesgrav.study.study_file import read_study_file
from bayesgrav.vfsa.anneal import Annealing

SHORTER = {"draws": 200, "tune": 200, "retries": 0, "runs": 3, "temperatures": 600}


def code_blocks(text):
    """Each one's language and code."""
    return re.findall(r"^```(python|toml|sh)\n(.*?)^```", text, re.S | re.M)


def run_blocks(blocks, folder):
    """In order, in a folder that holds ``examples`` and ``models``. The first fault is raised."""
    with pytest.MonkeyPatch.context() as patch:
        for kind in (Sampling, Annealing):
            defaults = tuple(SHORTER.get(field.name, field.default) for field in fields(kind))
            patch.setattr(kind.__init__, "__defaults__", defaults)
        patch.chdir(folder)
        scope = {"__name__": "page"}
        for language, block in blocks:
            if language == "python":
                exec(block, scope)
            elif language == "toml":
                Path("study.toml").write_text(block, encoding="utf-8")
                assert read_study_file(Path("study.toml")).options
            else:
                for line in block.replace("\\\n", " ").splitlines():
                    run_command(line, patch)


def run_command(line, patch):
    # .ci/run runs the README's set-up steps, and with them the tests.
    words = shlex.split(line.split("&&")[-1], comments=True)
    assert Path(words[0]).name in ("bayesgrav", "pytest", "sphinx-build"), line
    if Path(words[0]).name == "bayesgrav":
        patch.setattr(sys, "argv", words + ["--no-figures"] * (words[1] == "invert"))
        with pytest.raises(SystemExit) as stop:
            main()
        assert stop.value.code == 0, line
