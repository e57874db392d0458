import ast
import doctest
import importlib
from pathlib import Path

import pytest

import bayesgrav as bg
from bayesgrav.bodies.registry import known_sources

LAYERS = [
    ["survey"],
    ["bodies"],
    ["problem"],
    ["solvers"],
    ["vfsa"],
    ["bayes"],
    ["analysis"],
    ["report"],
    ["fields"],
    ["reduction", "section", "basin"],
    ["study"],
    ["cli"],
]
RANK = {folder: rank for rank, layer in enumerate(LAYERS) for folder in layer}
PACKAGE = Path(bg.__file__).parent


def nodes(node):
    """All below a node, but for what only a type checker reads."""
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield child
            yield from nodes(child)


def imports(path):
    """The dotted names, from the package's root, that a module imports of the package."""
    folders = path.relative_to(PACKAGE).parent.parts
    for node in nodes(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = folders[: len(folders) + 1 - node.level]
            for name in [node.module] if node.module else [name.name for name in node.names]:
                yield ".".join([*base, name])
        elif isinstance(node, ast.ImportFrom):
            assert not node.module.startswith("bayesgrav"), path


def test_every_folder_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(RANK)


@pytest.mark.parametrize("folder", RANK)
def test_a_folder_imports_only_from_those_above_it(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        for name in imports(path):
            other = name.split(".")[0]
            allowed = other.startswith("_") or other == folder or RANK.get(other, 99) < RANK[folder]
            assert allowed, f"{path.relative_to(PACKAGE)}: {name}"


@pytest.mark.parametrize("folder", ["solvers", "vfsa", "bayes"])
def test_methods_know_no_body_by_name(folder):
    used = {name for path in (PACKAGE / folder).rglob("*.py") for name in imports(path)}
    named = {kind.__module__.removeprefix("bayesgrav.") for kind in known_sources().values()}
    assert "bodies.sheet" in named and not used & named


def traces_of_the_section(source):
    """The word as a whole string, its class in a test of type, or its attribute in a condition."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Constant) and node.value == "section":
            yield node.lineno
        tests = [node.test] if isinstance(node, ast.If | ast.IfExp | ast.While) else []
        tests += [node] if isinstance(node, ast.Compare | ast.BoolOp) else []
        tests += getattr(node, "ifs", [])
        for part in (part for test in tests for part in ast.walk(test)):
            if getattr(part, "attr", getattr(part, "id", "")).lower() == "section":
                yield part.lineno


@pytest.mark.parametrize(
    "branch",
    ['x = name == "section"', "if study.section: pass", "x = 1 if isinstance(b, Section) else 2"],
)
def test_a_branch_on_the_section_would_be_seen(branch):
    assert list(traces_of_the_section(branch))


def test_nothing_outside_its_folder_branches_on_the_section():
    for path in set(PACKAGE.rglob("*.py")) - set((PACKAGE / "section").rglob("*.py")):
        assert not list(traces_of_the_section(path.read_text(encoding="utf-8"))), path
        if path != PACKAGE / "plots.py":  # which lists every figure
            assert not any(name.startswith("section") for name in imports(path)), path


def test_every_public_name_has_a_docstring():
    for name in set(bg.__all__) - {"__version__"}:
        assert getattr(bg, name).__doc__, name


def test_docstring_examples():
    examples = [path for path in PACKAGE.rglob("*.py") if ">>>" in path.read_text(encoding="utf-8")]
    assert examples
    for path in examples:
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        assert not doctest.testmod(importlib.import_module(name)).failed, name
