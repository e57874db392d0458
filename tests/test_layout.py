import ast
import doctest
import importlib
from functools import cache
from graphlib import CycleError, TopologicalSorter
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
HEAVY = {"arviz", "h5netcdf", "h5py", "matplotlib", "numba", "pandas", "pymc", "pyproj", "scipy"}
HEAVY |= {"harmonica", "numpy", "pytensor", "xarray"}
PACKAGE = Path(bg.__file__).parent


def modules(package):
    return {
        ".".join(path.relative_to(package).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }


def imported(node, path, package=PACKAGE):
    """The modules, by dotted names from the package's root, that one statement imports of it."""
    if not isinstance(node, ast.ImportFrom):
        return
    assert node.level or not node.module.startswith("bayesgrav"), path
    folders = path.relative_to(package).parent.parts
    base = [*folders[: len(folders) + 1 - node.level], *(node.module or "").split(".")]
    base = [part for part in base if part]
    for name in node.names if node.level else ():
        is_module = package.joinpath(*base, f"{name.name}.py").is_file()
        yield ".".join([*base, name.name] if is_module else base)


def imports(path, package=PACKAGE):
    """Wherever they stand: in a function and under TYPE_CHECKING too."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return {name for node in ast.walk(tree) for name in imported(node, path, package)}


def circle(package):
    """The modules of one circle of imports, if there is any."""
    graph = {name: imports(path, package) for name, path in modules(package).items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_imports_go_in_a_circle():
    assert circle(PACKAGE) is None


@pytest.mark.parametrize(
    "back", ["def f():\n    from . import a", "if TYPE_CHECKING:\n    from .a import A"]
)
def test_a_hidden_circle_would_be_seen(back, tmp_path):
    (tmp_path / "a.py").write_text("from .b import B", encoding="utf-8")
    (tmp_path / "b.py").write_text(back, encoding="utf-8")
    assert set(circle(tmp_path)) == {"a", "b"}


@cache
def libraries(module):
    """The heavy ones that importing a module loads."""
    path = modules(PACKAGE).get(module)
    found = set()
    for node in ast.parse(path.read_text(encoding="utf-8")).body if path else ():
        if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [n.name for n in node.names]
            )
            found |= {name.split(".")[0] for name in names} & HEAVY
        found = found.union(*map(libraries, imported(node, path)))
    return found


def test_an_import_stands_in_a_function_only_to_defer_a_heavy_library():
    needless = []
    for module, path in modules(PACKAGE).items():
        tree = ast.parse(path.read_text(encoding="utf-8"))
        functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
        inner = {name for f in functions for node in ast.walk(f) for name in imported(node, path)}
        needless += [(module, name) for name in inner if libraries(name) <= libraries(module)]
    assert needless == []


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
