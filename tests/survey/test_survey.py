from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest

from bayesgrav import InputError, Survey, read_survey


def test_takes_lists_series_and_a_lone_error():
    survey = Survey(x=[0, 1, 2], g=pd.Series([1, 2, 3]), sigma=0.1, length_unit="kilometres")
    assert survey.sigma.tolist() == [0.1] * 3
    assert survey.g.dtype == float
    assert (len(survey), survey.is_map, survey.metres) == (3, False, 1000)
    assert repr(survey).startswith("<Survey 'survey': profile of 3 stations, x 0 to 2 km")


def test_is_frozen_and_owns_its_arrays():
    x = np.arange(3.0)
    survey = Survey(x=x, g=x, notes=["A note."])
    x[0] = 9
    assert survey.x[0] == 0
    with pytest.raises(FrozenInstanceError):
        survey.g = x
    changed = replace(survey, g=x)
    assert (changed.g[0], changed.notes) == (9, ("A note.",))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"g": [1, 2]}, "g has 2 values and x has 3"),
        ({"g": [1, np.nan, 2]}, "station 2"),
        ({"g": np.ma.masked_equal([1, 2, 3], 3)}, "station 3"),
        ({"g": ["a", "b", "c"]}, "real numbers"),
        ({"g": [1j, 2, 3]}, "real numbers"),
        ({"x": [], "g": []}, "one value per station"),
        ({"y": np.ones((3, 3))}, "one dimension"),
        ({"sigma": -1}, "negative"),
        ({"length_unit": "furlong"}, "length unit"),
    ],
)
def test_refuses_bad_columns(change, message):
    with pytest.raises(InputError, match=message):
        Survey(**{"x": [0, 1, 2], "g": [1, 2, 3]} | change)


def test_reading_a_survey_only_crops_it():
    survey = Survey(x=[0, 1, 2], g=[1, 2, 3])
    assert read_survey(survey) is survey
    assert read_survey(survey, crop=(1, 2)).g.tolist() == [2, 3]
    with pytest.raises(InputError, match="read already"):
        read_survey(survey, gravity_unit="uGal")
