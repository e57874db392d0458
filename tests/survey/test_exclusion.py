import json
import sys

import pytest

from bayesgrav import InputError, Survey, read_lines, read_survey
from bayesgrav.cli.main import main

NAMED = "# Synthetic\nstation,x,g\nS1,0,0.1\nS2,10,0.2\nOld mill,20,0.3\nS2,10,0.2\nS4,40,0.5"
NUMBERED = "station,x,g\n1,0,0.1\n2,10,0.2\n3,20,0.3\n4,30,0.4"


@pytest.mark.parametrize(
    ("text", "exclude", "left"),
    [
        (NAMED, "S2", [0, 20, 40]),
        (NAMED, "s1, old mill", [10, 10, 40]),
        (NAMED, ["S4", 3], [10, 20, 10]),
        (NAMED, "4:6", [0, 40]),
        (NAMED, ["3-4,7"], [20, 10]),
        (NAMED, [], [0, 10, 20, 10, 40]),
        (NAMED.replace("station", "peg"), "S2", [0, 20, 40]),
        (NAMED.replace("0.3", "oops"), "Old mill", [0, 10, 10, 40]),
        (NUMBERED, 2, [0, 20, 30]),
        (NUMBERED, "row 2", [10, 20, 30]),
        (NUMBERED, "2:3", [0, 30]),
        ("0 0.1\n10 0.2\n20 0.3", 1.0, [10, 20]),
    ],
)
def test_stations_are_left_out_by_name_or_row(read, text, exclude, left):
    survey = read(text, exclude=exclude)
    assert (survey.x.tolist(), survey.dropped) == (left, ())


def test_a_survey_in_memory_counts_from_one():
    survey = read_survey(Survey(x=[0, 10, 20], g=[1, 2, 3], sigma=[4, 5, 6]), exclude=[2])
    assert (survey.x.tolist(), survey.sigma.tolist()) == ([0, 20], [4, 6])


def test_a_line_keeps_the_label_of_an_excluded_row(write):
    path = write("line,x,g\nA,0,1\n,10,2\nB,0,3\n,10,4\n,20,5")
    lines = read_lines(path, exclude=4)
    assert {name: line.g.tolist() for name, line in lines.items()} == {"A": [1, 2], "B": [4, 5]}


@pytest.mark.parametrize(
    ("exclude", "message"),
    [
        ("S9", "'S9', which is no station's name or row. The stations are S1, S2"),
        (2, "rows run from 3 to 7"),
        ("1:99", "leaves no station"),
        ([[1]], "names or the rows"),
    ],
)
def test_what_is_refused(read, exclude, message):
    with pytest.raises(InputError, match=message):
        read(NAMED, exclude=exclude)


def test_the_command_line_says_what_it_left_out(write, monkeypatch, capsys):
    words = ["inspect", str(write(NAMED)), "--exclude", "S2", "--exclude", "7", "--json"]
    monkeypatch.setattr(sys, "argv", ["bayesgrav", *words])
    with pytest.raises(SystemExit):
        main()
    printed, notes = capsys.readouterr()
    assert json.loads(printed)["x"] == [0, 20]
    assert "Left out rows 4, 6-7 (S2, S4), as --exclude says." in notes
