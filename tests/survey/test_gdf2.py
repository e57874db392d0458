"""ASEG-GDF2 as its writers spell it. All the data are synthetic."""

from itertools import product
from pathlib import Path

import pytest

from bayesgrav import InputError, read_survey

CASES = Path(__file__).parent / "cases"
X, G = [0, 10, 20, 30, 40], [0.1, 0.2, 0.5, 0.2, 0.1]
COMMENTS = "DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76\nDEFN   ST=RECD,RT=PROJ; RT: A4\n"


@pytest.mark.parametrize("name", ["gdf2_end_defn", "gdf2_comma", "gdf2_rt_field"])
@pytest.mark.parametrize("suffix", [".dat", ".dfn"])
def test_the_cases(name, suffix):
    survey = read_survey(CASES / f"{name}{suffix}")
    assert (survey.x.tolist(), survey.g.tolist()) == (X, G)


DEFINITIONS = [
    "DEFN 1 ST=RECD,RT=DATA;RT:A4;X:F8.1:UNIT=m\n"
    "DEFN 2 ST=RECD,RT=;BA:f8.1:NULL=-99.:UNIT=micrometres_per_second_squared\n"
    "DEFN 3 ST=RECD,RT=;TEMP:I4:NAME=Sensor; outside: in the shade\n"
    "DEFN 4 ST=RECD,RT=;METER:A12,NAME=Meter\nDEFN 5 ST=RECD,RT=;END DEFN",
    "DEFN001ST=RECORD,RT=DATA;X:F8.1:UNIT::NAME=Distance\n"
    "DEFN002ST=RECORD,RT=DATA;BA:F8.1:NULL=-99.0:UNIT:um/s2:NAME=Bouguer\n"
    "DEFN003ST=RECORD,RT=DATA;TEMP:I4;METER:A12;END DEFN",
    "DEFN 1 ST=RECD,RT=;X:F8.1,UNITS=METRES;BA267GU:F8.1,NULL=-99;TEMP:I4;METER:A12\nEND DEFN",
]
RECORDS = [
    "{:8.1f}{:8.1f}{:>4} CG 5 no. 12".format,
    "{:8.1f}{:8.1f}{:>4} CG 5".format,
    "DATA{:8.1f}{:8.1f}{:>4} CG 5".format,
    "    {:8.1f}{:8.1f}{:>4} CG 5 no. 12".format,
    lambda *values: "{:8.1f}{:8.1f}{:>4} CG 5".format(*values).lstrip(),
    "{}\t{}\t{}\tCG 5".format,
    "DATA,{},{},{},CG 5".format,
    "{} {} {} CG5".format,
]


@pytest.mark.parametrize(("definition", "record"), list(product(DEFINITIONS, RECORDS)))
def test_every_definition_fits_every_record(write, definition, record):
    write(COMMENTS + definition, "a.dfn")
    rows = [*map(record, [*X, 50], [1, 2, 5, 2, 1, -99], [20, 21, "ERR", 22, 21, 20])]
    survey = read_survey(write("\n".join(["COMM 1 2", "PROJGDA94", *rows]), "a.dat"))
    assert (survey.x.tolist(), survey.g.tolist()) == (X, pytest.approx(G))
    assert "row 8" in survey.dropped[0]


def test_a_record_type_of_another_name(write):
    write("DEFN 1 ST=RECD,RT=GRAV;RT:A4;X:F4.0;BA:F4.1", "a.dfn")
    assert read_survey(write("GRAV1000-1.5\nGRAV2000-2.5", "a.dat")).g.tolist() == [-1.5, -2.5]


@pytest.mark.parametrize(
    ("row", "message"),
    [("    10.0     2", "Row 2 does not fit"), ("    10.0     ERR  20 CG", "Row 2 of column 2")],
)
def test_a_bad_record_is_named(write, row, message):
    write(DEFINITIONS[0], "a.dfn")
    with pytest.raises(InputError, match=message):
        read_survey(write(f"     0.0     1.0  20 CG\n{row}", "a.dat"))
