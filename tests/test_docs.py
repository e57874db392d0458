"""Every ``sh`` and ``python`` block of the README and the manual runs, each page in order."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer

import bayesgrav as bg
from bayesgrav.cli.main import app, main
from bayesgrav.study.settings import Settings
from bayesgrav.study.study_file import read_study_file

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_runs_and_its_links_hold(page, tmp_path, monkeypatch):
    for folder in ("examples", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "page"}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text(page), re.S | re.M):
        if language == "python":
            exec(block, scope)
        elif language == "toml":
            Path("study.toml").write_text(block, encoding="utf-8")
            assert read_study_file(Path("study.toml")).options
        elif language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                # .ci/run runs the README's set-up steps, and with them this very test.
                words = shlex.split(line.split("&&")[-1], comments=True)
                assert Path(words[0]).name in ("bayesgrav", "pytest"), line
                if Path(words[0]).name == "bayesgrav":
                    monkeypatch.setattr(sys, "argv", words)
                    with pytest.raises(SystemExit) as stop:
                        main()
                    assert stop.value.code == 0, line
    for link in re.findall(r"\]\((?!http)([^)#]+)", text(page)):
        assert (page.parent / link).exists(), link


def test_the_reference_pages_are_complete():
    for name in set(bg.__all__) - {"__version__"}:
        assert f"`{name}" in text("docs/api.md"), name
    for key in Settings.model_fields:
        assert re.search(rf"`\[?{key}\b", text("docs/study-files.md")), key
    for command in typer.main.get_command(app).commands.values():
        for flag in (f for p in command.params for f in p.opts if f.startswith("--")):
            assert f"`{flag}" in text("docs/command-line.md"), flag
