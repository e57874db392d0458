"""Every ``sh`` and ``python`` block of the README and the manual runs, each page in order.

The runs are short. The gallery's commands are run by docs/gallery/make.py.
"""

import re
import shutil
import tomllib
from pathlib import Path

import pytest
import typer
from manual import code_blocks, run_blocks

import bayesgrav as bg
from bayesgrav.cli.main import app
from bayesgrav.study.settings import Settings

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_the_page_runs(page, tmp_path):
    for folder in ("examples", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    run_blocks(code_blocks(text(page)), tmp_path)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_hold(page):
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), f"{link}#{anchor}"


def test_the_reference_pages_are_complete():
    for name in set(bg.__all__) - {"__version__"}:
        assert f"`{name}" in text("docs/api.md"), name
        assert f":: bayesgrav.{name}\n" in text("docs/reference.md"), name
    for key in Settings.model_fields:
        assert re.search(rf"`\[?{key}\b", text("docs/study-files.md")), key
    for command in typer.main.get_command(app).commands.values():
        for flag in (f for p in command.params for f in p.opts if f.startswith("--")):
            assert f"`{flag}" in text("docs/command-line.md"), flag


def test_the_gallery_shows_the_commands_that_it_is_made_from():
    page = text("docs/gallery/index.md").replace(" \\\n    ", " ")
    for entry in tomllib.loads(text("docs/gallery/entries.toml"))["entry"]:
        assert "\n".join(entry["commands"]) in page, entry["name"]
        assert (ROOT / f"docs/gallery/{entry['name']}.png").is_file()


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
def test_a_notebook_is_listed_and_stored_small_with_its_figures(path):
    assert path.name in text("docs/studies.md")
    assert '"image/png"' in text(path)
    assert path.stat().st_size < 300_000
