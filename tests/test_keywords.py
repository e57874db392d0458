"""An editor or a notebook can complete every keyword of the public functions."""

import inspect

import pytest

import bayesgrav as bg
from bayesgrav.study.keywords import BodyOptions, StudyOptions
from bayesgrav.study.settings import Settings


def keywords(function):
    found = inspect.signature(function).parameters.values()
    return {p.name: p.annotation for p in found if p.kind is p.KEYWORD_ONLY}


def test_the_shared_options_are_the_settings_with_the_types_that_invert_gives_them():
    of_invert = keywords(bg.invert)
    assert StudyOptions.__annotations__ == {name: of_invert[name] for name in Settings.model_fields}


@pytest.mark.parametrize(
    ("function", "options"), [(bg.batch, StudyOptions), (bg.calibrate, BodyOptions)]
)
def test_the_signature_lists_the_shared_options(function, options):
    assert options.__annotations__.items() < keywords(function).items()


@pytest.mark.parametrize(("function", "table"), [(bg.anneal, "vfsa"), (bg.sample, "sampler")])
def test_a_method_names_every_key_of_its_table(function, table):
    assert type(Settings.model_fields[table].default).model_fields.keys() < set(keywords(function))


def test_a_misspelt_keyword_is_refused_with_the_nearest_name(tmp_path):
    survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    problem = bg.Problem(survey, "sphere")
    for nearest, call in {
        "moves": lambda: bg.anneal(problem, move=3),
        "draws": lambda: bg.sample(problem, draw=100),
        "noise": lambda: bg.batch([survey], tmp_path, nosie="known"),
        "trend": lambda: bg.calibrate(survey, trends="none"),
    }.items():
        with pytest.raises(bg.InputError, match=nearest):
            call()
