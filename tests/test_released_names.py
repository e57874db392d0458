"""What each release offered still exists: names, arguments, members, flags and study-file keys.

To record a new release, run this file with that release on the path, and keep what it prints as
``released-VERSION.json``.
"""

import inspect
import json
import re
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import typer
from numpy.testing import assert_allclose

import bayesgrav as bg
from bayesgrav.cli.main import app
from bayesgrav.study.study_file import read_study_file

HERE = Path(__file__).parent
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_NAME = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")


@pytest.fixture(scope="module", params=sorted(HERE.glob("released-*.json")), ids=lambda p: p.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


@cache
def specimens():
    """Objects that users are handed, whose classes do not show all their members."""
    study = bg.load(HERE / "study/format-1.nc")
    result = study.result()
    found = {"Study": study, "Survey": study.survey, "Problem": result.problem}
    return found | {"Result": result, "Fit": result.best}


def find(name):
    owner, _, member = name.partition(".")
    if not member:
        return getattr(bg, owner)
    kind = type(specimens()[owner]) if owner in specimens() else getattr(bg, owner)
    return getattr(kind if hasattr(kind, member) else specimens().get(owner, kind), member)


def arguments(function):
    """Each as its name and kind, with ``=`` if it has a default."""
    return [
        f"{p.name} {p.kind.name}" + " =" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
    ]


def broken_calls(released, function):
    """How a call that suited the ``released`` arguments would now fail, or mean something else."""
    old, new = ([text.split() for text in texts] for texts in (released, arguments(function)))
    kinds = {name: kind for name, kind, *_ in new}
    optional = {name for name, kind, *default in new if default or kind.startswith("VAR")}
    places = [name for name, kind, *_ in new if kind in POSITIONAL]
    covered, order = set(), []
    for at, (name, kind, *default) in enumerate(old):
        if kind in BY_NAME and kinds.get(name) not in BY_NAME:
            yield f"{name} cannot be given by name"
        if kind in POSITIONAL:
            # A renamed argument leaves its place to a new name, and stays as a keyword.
            renamed = kinds.get(name) == "KEYWORD_ONLY" and at < len(places)
            if renamed and not any(places[at] == other for other, *_ in old):
                covered.add(places[at])
            elif places[at : at + 1] != [name]:
                yield f"{name} has lost its place"
        if kind == "KEYWORD_ONLY" and name in kinds:
            order.append(list(kinds).index(name))
        if kind == "VAR_POSITIONAL" and kind not in kinds.values():
            yield f"*{name} is gone"
        if default and name in kinds and name not in optional:
            yield f"{name} has lost its default"
    if order != sorted(order):
        yield "the keywords are in another order"
    for name in kinds.keys() - optional - covered - {name for name, *_ in old}:
        yield f"{name} is new and required"


def flags():
    """For each command, its positional arguments, and its flags with whether each takes a value."""
    root = typer.main.get_command(app)
    return {
        name: [
            "ARGUMENT" if p.param_type_name == "argument" else flag + " VALUE" * (not p.is_flag)
            for p in command.params
            for flag in p.opts
        ]
        for name, command in {"bayesgrav": root, **root.commands}.items()
    }


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_name_and_member_takes_the_calls_that_it_took(released):
    faults = []
    for name, taken in released["names"].items():
        try:
            found = find(name)
        except AttributeError:
            faults.append(f"{name} is gone")
        else:
            faults += [f"{name}: {fault}" for fault in broken_calls(taken, found)] if taken else []
    assert faults == []
    assert {name for name in released["names"] if "." not in name} <= set(bg.__all__)


@pytest.mark.parametrize(
    ("function", "sound"),
    [
        (lambda a, b=1, z=0, *, c=2, new=0, d=3: None, True),
        (lambda a, z=1, *, b=None, c=2, d=3: None, True),
        (lambda b, a=1, *, c=2, d=3: None, False),
        (lambda a, z=0, b=1, *, c=2, d=3: None, False),
        (lambda a, *, b=1, c=2, d=3: None, False),
        (lambda a, b=1, /, *, c=2, d=3: None, False),
        (lambda a, b, *, c=2, d=3: None, False),
        (lambda a, b=1, *, c=2: None, False),
        (lambda a, b=1, *, d=3, c=2: None, False),
        (lambda a, b=1, *, c=2, d=3, new: None, False),
    ],
)
def test_a_changed_signature_would_be_seen(function, sound):
    released = arguments(lambda a, b=1, *, c=2, d=3: None)
    assert (not list(broken_calls(released, function))) == sound


def test_every_command_has_its_flags(released):
    present = flags()
    for command, taken in released["flags"].items():
        assert set(taken) - set(present[command]) == set(), command


def is_unknown(key, folder):
    path = folder / "study.toml"
    data = "" if key.startswith(("data", "synthetic")) else "data = 'a.csv'\n"
    path.write_text(f"{data}{key} = 1", encoding="utf-8")
    try:
        read_study_file(path)
    except bg.InputError as error:
        return bool(re.search(r"Unknown (?:key|setting)", str(error)))
    return False


def test_a_study_file_takes_every_key(released, tmp_path):
    assert [key for key in released["keys"] if is_unknown(key, tmp_path)] == []
    assert all(is_unknown(key, tmp_path) for key in ("wrong", "vfsa.wrong", "synthetic.wrong"))


def test_python_takes_every_setting(released):
    tables = {bg.anneal: "vfsa.", bg.sample: "sampler."}
    for function, table in tables.items():
        keys = [key.removeprefix(table) for key in released["keys"] if key.startswith(table)]
        assert inspect.signature(function).bind_partial(**dict.fromkeys(set(keys) - {"name"}))
    for function in (bg.invert, bg.batch, bg.calibrate):
        assert inspect.signature(function).bind_partial(**dict.fromkeys(released["settings"]))


def test_a_study_is_made_from_its_fits_and_its_section():
    old = bg.load(HERE / "study/format-1-section.nc")
    with pytest.warns(DeprecationWarning, match="results="):
        by_name = bg.Study(old.survey, old.settings, fits=old.fits, section=old.section)
        by_place = bg.Study(old.survey, old.settings, old.fits, old.summary, old.section)
    assert list(by_name.results) == list(by_place.results) == list(old.results)
    with pytest.warns(DeprecationWarning):
        assert by_name.density_section() is old.section
        assert old.section.sampled_mesh.shape == old.section.bayes["cells"]["mean"].shape
    with pytest.warns(DeprecationWarning), pytest.raises(bg.InputError, match="no density"):
        bg.Study(old.survey, old.settings, old.fits).density_section()


def test_a_problem_takes_values_by_parameter_and_body():
    bodies = [{"k": 4000, "x0": 100, "z": 50}, {"k": 9000, "x0": 300, "z": 80}]
    each = [bg.forward("sphere", body, "0:400:20") for body in bodies]
    problem = bg.Problem(each[0], "sphere", count=2)
    known = [{"y0": 0, "q": 1.5} | body for body in bodies]
    values = np.array([[body[name] for body in known] for name in problem.body.names])
    with pytest.warns(DeprecationWarning):
        assert_allclose(problem.anomalies(values), [survey.g for survey in each])
        assert_allclose(problem.anomalies(values.T.ravel(), slice(1, 2)), [each[1].g])
        moved, order = problem.relabelled(np.array([values, values[:, ::-1]]), values)
    assert_allclose(moved, [values, values])
    assert order.tolist() == [[0, 1], [1, 0]]


def documented_members(kind, specimen, manual):
    """Those with a docstring, and those that the manual or the class's docstring names."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("bayesgrav")]
    named = manual | set(re.findall(r"``(\w+)", kind.__doc__ or ""))
    members = {name: vars(base)[name] for base in own[::-1] for name in vars(base)}
    for name, member in sorted(
        (dict.fromkeys(getattr(specimen, "__dict__", ())) | members).items()
    ):
        is_code = inspect.isroutine(member) or isinstance(member, property)
        if name[0] != "_" and (name in named or (is_code and inspect.getdoc(getattr(kind, name)))):
            yield name


def record():
    """What the bayesgrav on the path offers."""
    from bayesgrav.study import study_file

    pages = Path(bg.__file__).parents[1].glob("docs/*.md")
    text = " ".join(page.read_text(encoding="utf-8") for page in pages)
    manual = set(re.findall(r"[`.](\w+)[`(]", text))
    plots = [name for name, f in vars(bg.plots).items() if name[0] != "_" and inspect.isfunction(f)]
    names = [*bg.__all__, *(f"plots.{name}" for name in getattr(bg.plots, "__all__", plots))]
    classes = {name: found for name in bg.__all__ if inspect.isclass(found := getattr(bg, name))}
    for owner, kind in (classes | {k: type(v) for k, v in specimens().items()}).items():
        members = documented_members(kind, specimens().get(owner), manual)
        inherited = dir(bg.Body) if issubclass(kind, bg.Body) and kind is not bg.Body else ()
        names += [f"{owner}.{member}" for member in members if member not in inherited]
    called = {name: f for name in names if callable(f := find(name)) and f is not bg.InputError}
    settings = study_file.Settings.model_fields
    tables = {k: type(v.default) for k, v in settings.items() if hasattr(v.default, "model_dump")}
    inner = (tables | {"synthetic": study_file.Synthetic}).items()
    return {
        "names": {name: arguments(called[name]) if name in called else None for name in names},
        "flags": flags(),
        "settings": list(settings),
        "keys": [
            *study_file._OWN,
            *settings,
            *(f"{t}.{k}" for t, m in inner for k in m.model_fields),
        ],
    }


def as_json(found):
    """One name to a line."""
    text = json.dumps(found, indent=1)
    return re.sub(r"\[\s+([^\]]*?)\s+\]", lambda m: f"[{' '.join(m[1].split())}]", text)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DeprecationWarning)
    print(as_json(record()))
