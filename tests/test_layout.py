import ast
import doctest
import importlib
from pathlib import Path

import pytest

import bayesgrav as bg

ORDER = [
    "survey",
    "bodies",
    "problem",
    "solvers",
    "vfsa",
    "bayes",
    "analysis",
    "report",
    "study",
    "cli",
]
PACKAGE = Path(bg.__file__).parent


def imports(path):
    """The dotted names, from the package's root, that a module of a folder imports."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            if node.level == 2:
                yield from [node.module] if node.module else [name.name for name in node.names]
            assert not (node.level == 0 and node.module.startswith("bayesgrav")), path


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_imports_only_from_those_above_it(folder):
    allowed = ORDER[: ORDER.index(folder)]
    for path in (PACKAGE / folder).glob("*.py"):
        for name in imports(path):
            assert name.startswith("_") or name.split(".")[0] in allowed, f"{path.name}: {name}"


@pytest.mark.parametrize("folder", ["solvers", "vfsa", "bayes"])
def test_methods_know_no_body_by_name(folder):
    used = {name for path in (PACKAGE / folder).glob("*.py") for name in imports(path)}
    assert not used & {"bodies.simple", "bodies.sheet", "bodies.spheroid"}


def test_every_public_name_has_a_docstring():
    for name in set(bg.__all__) - {"__version__"}:
        assert getattr(bg, name).__doc__, name


def test_docstring_examples():
    examples = [path for path in PACKAGE.rglob("*.py") if ">>>" in path.read_text(encoding="utf-8")]
    assert examples
    for path in examples:
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        assert not doctest.testmod(importlib.import_module(name)).failed, name
