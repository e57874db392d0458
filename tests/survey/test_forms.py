"""One survey, written in many forms, reads back the same."""

import struct

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from bayesgrav.survey.reading import read_survey

NAMES = {
    "x": ["x", "Easting", "UTM_E", "X coordinate"],
    "y": ["y", "Northing", "UTM_N", "Y coordinate"],
    "height": ["height", "z", "Elevation", "elev"],
    "g": ["g", "gz", "Bouguer anomaly", "Residual", "gravity"],
    "sigma": ["sigma", "STD", "Standard deviation", "g_err", "uncertainty"],
}
LENGTHS = {"m": 1, "km": 1000, "ft": 0.3048, "metres": 1}
GRAVITIES = {"mGal": 1, "µGal": 1e-3, "uGal": 1e-3, "µm/s²": 0.1, "m/s^2": 1e5}


def stations(rng, count=15):
    """Metres and mGal."""
    values = {
        "x": rng.uniform(-900, 900, count) + rng.choice([0, 500_000]),
        "y": rng.uniform(-900, 900, count) + rng.choice([0, 7_500_000]),
        "height": rng.uniform(100, 1500, count),
        "g": rng.normal(0, 3, count),
        "sigma": rng.uniform(0.01, 0.1, count),
    }
    return {k: v for k, v in values.items() if k in ("x", "g") or rng.random() < 0.6}


def pick(rng, choices):
    return list(choices)[rng.integers(len(choices))]


def dress(rng, truth):
    """Header rows and columns of numbers, in random order, names and units."""
    style = pick(rng, ["{} ({})", "{} [{}]", "{}_{}", "row"])
    case = pick(rng, [str, str.lower, str.title])
    names, units, columns = [], [], []
    for role in rng.permutation(list(truth)):
        factors = GRAVITIES if role in ("g", "sigma") else LENGTHS
        unit, name = pick(rng, factors), case(pick(rng, NAMES[role]))
        names.append(name if style == "row" else style.format(name, unit))
        units.append(unit)
        columns.append(truth[role] / factors[unit])
    return [names, units] if style == "row" else [names], np.column_stack(columns)


def assert_same(survey, truth):
    assert not survey.dropped
    for role in NAMES:
        if role in truth:
            scale = 1 if role in ("g", "sigma") else survey.metres
            assert_allclose(getattr(survey, role) * scale, truth[role], rtol=1e-9)
        else:
            assert getattr(survey, role) is None


@pytest.mark.parametrize("seed", range(200))
def test_text(read, seed):
    rng = np.random.default_rng(seed)
    truth = stations(rng)
    header, values = dress(rng, truth)
    separator = pick(rng, [",", ", ", ";", "\t", "|", " ", "    "])
    encoding = pick(rng, ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
    form, exponent = pick(rng, [("{:.13g}", "e"), ("{:+.13e}", "E"), ("{:.13e}", "D")])
    point = "." if "," in separator else pick(rng, ".,")
    minus = pick(rng, "-–" if encoding == "cp1252" else "-−")
    swaps = str.maketrans({"e": exponent, ".": point, "-": minus})
    rows = [[form.format(value).translate(swaps) for value in row] for row in values]
    if rng.random() < 0.3 and separator.strip(" "):
        header = [["", *row] for row in header]
        rows = [[str(at), *row] for at, row in enumerate(rows)]
    if separator == " " or rng.random() < 0.2:
        header = [[f'"{cell}"' for cell in row] for row in header]
    lines = [separator.join(row) for row in header + rows]
    for extra in ("", "# lunch, 12:30", separator * 3):
        if rng.random() < 0.3:
            lines.insert(rng.integers(2, len(lines)), extra)
    titles = pick(rng, [[], ["Gravity survey, März 2024", ""], ["# density 2.67", "% crew 3"]])
    end = pick(rng, ["\n", "\r\n", "\r"])
    assert_same(read(end.join(titles + lines).encode(encoding)), truth)


@pytest.mark.parametrize("seed", range(10))
def test_workbook_and_objects(tmp_path, seed):
    rng = np.random.default_rng(seed)
    truth = stations(rng)
    header, values = dress(rng, truth)
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("Data")
    for row in [["Gravity, 2024"], [], *header, *values.tolist()]:
        sheet.append([None] * (seed % 2) + row)
    book.save(tmp_path / "book.xlsx")
    frame = pd.DataFrame(values, columns=[" ".join(words) for words in zip(*header, strict=True)])
    sources = [frame, frame.astype(str), frame.set_index(frame.columns[0]), truth]
    sources += [frame.to_records(index=False), frame.to_xarray(), tmp_path / "book.xlsx"]
    for source in sources:
        assert_same(read_survey(source), truth)
    positions = {role: at for at, role in enumerate(truth, 1)}
    assert_same(read_survey(np.column_stack(list(truth.values())), columns=positions), truth)


@pytest.mark.parametrize("kind", ["DSAA", "DSBB", "DSRB", "scipy", "h5netcdf", "DataArray"])
def test_grids(write, tmp_path, kind):
    x, y = np.arange(4) * 50.0 + 1000, np.arange(3) * 20.0 + 500
    g = np.arange(12.0).reshape(3, 4) / 4
    g[1, 1] = 1.70141e38 if kind.startswith("DS") else np.nan
    source = xr.DataArray(g, {"y": y, "x": x}, name="z")
    if kind == "DSAA":
        source = write("DSAA\n4 3\n1000 1150\n500 540\n0 3\n" + " ".join(map(str, g.flat)))
    elif kind == "DSBB":
        head = struct.pack("<4s2h6d", b"DSBB", 4, 3, 1000, 1150, 500, 540, 0, 3)
        source = write(head + g.astype("<f4").tobytes())
    elif kind == "DSRB":
        head = struct.pack("<4s2i4s3i", b"DSRB", 4, 2, b"GRID", 72, 3, 4)
        head += struct.pack("<8d4si", 1000, 500, 50, 20, 0, 3, 0, 1.70141e38, b"DATA", 96)
        source = write(head + g.tobytes())
    elif kind != "DataArray":
        (source * 1000).assign_attrs(units="uGal").to_netcdf(tmp_path / "g.nc", engine=kind)
        source = tmp_path / "g.nc"
    survey = read_survey(source)
    assert_allclose(survey.g, ((survey.x - 1000) / 50 + (survey.y - 500) / 5) / 4)
    assert len(survey) == 11
    assert "node 6" in survey.dropped[0]


@pytest.mark.parametrize(
    "text",
    [
        "0 1.5\n1000 -2.5\n2000 3.5",
        "0,5e-9 1,5\n1000,0 -2,5\n2000,0 3,5",
        "x,y\n0,1.5\n1000,-2.5\n2000,3.5",
        "Entfernung;Wert\n0;1,5\n1.000;-2,5\n2.000;3,5",
        "x;g\n0;1,500\n1 000;2,500-\n2 000;3,500",
        'x,g\n0,1.5\n"1,000",(2.5)\n"2,000",3.5',
        'x,g\n0,"1,5"\n1000,"-2,5"\n2000,"3,5"',
        "# g x\n1.5,0\n-2.5,1000\n3.5,2000",
        "# Gravity profile\n0 1.5\n1000 -2.5\n2000 3.5",
        "Gravity survey\n0 1.5\n1000 -2.5\n2000 3.5",
        "Bouguer anomaly (uGal) Profile distance (m)\n1500 0\n-2500 1000\n3500 2000",
        "x (m) g (mGal)\n----- -----\n0 1.5 # base\n1000 -2.5\n2000 3.5\nEnd of data",
        '"x\n(m)","g\n(uGal)"\n0,1500\n1000,-2500\n2000,3500',
        '"x" "g"\n"1" 0 1.5\n"2" 1000 -2.5\n"3" 2000 3.5',
        "x,g\n-,-\n0,1.5\nx,g\n1000,-2.5\n2000,3.5\nTotal,2.5",
        "x,g,note\n0,1.5,a\0b\n1000,-2.5\n2000,3.5,\n",
        "#,x,g\n1,0,1.5\n2,1000,-2.5\n3,2000,3.5",
        "xm,gmGal\n0,1.5\n1000,-2.5\n2000,3.5",
        "x,y (uGal),Drift (uGal)\n0,1500,1\n1000,-2500,2\n2000,3500,3",
        "0,1\n0.0,1.5\n1000.0,-2.5\n2000.0,3.5",
        "sep=;\nx;g\n0;1.5\n1000;-2.5\n2000;3.5",
        "A1 0 1.5\nA2 1000 -2.5\nA3 2000 3.5",
        "x\tg\n0\t\t1.5\n1000\t-2.5\n2000\t3.5",
        "3\n0 0.15+001\n1000 -2.5d0\n2000 3.5",
        "Density 2.67 and datum 0\nx g\n0 1.5\n1000 -2.5\n2000 3.5",
        "Survey,2024,3\nx,g\n0,1.5\n1000,-2.5\n2000,3.5",
        "Base station,120,33.5\nname,x,g\na,0,1.5\nb,1000,-2.5\nc,2000,3.5",
    ],
)
def test_layouts(read, text):
    survey = read(text)
    assert_allclose([survey.x, survey.g], [[0, 1000, 2000], [1.5, -2.5, 3.5]], atol=1e-8)
    assert not survey.dropped


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "*", "-9999", "-999.25", "1e32", "inf", "#N/A"])
def test_missing_values_are_dropped_by_row(read, gap):
    survey = read(f"x,g\n0,{gap}\n1,1.5\n2,{gap}\n3,{gap}\n4,2.5\n")
    assert survey.x.tolist() == [1, 4]
    assert "rows 2, 4-5" in survey.dropped[0]


def test_a_gap_in_the_first_row_without_a_header_is_named(read):
    assert "row 1" in read("0 *\n1 1.5\n2 2.5\n3 1").dropped[0]


def test_a_dummy_among_its_like_is_a_value(read):
    assert read("x,g (uGal)\n0,-1500\n1,-999\n2,300").g.tolist() == [-1.5, -0.999, 0.3]


def test_a_short_row_between_spaces_is_dropped_not_shifted(read):
    survey = read("x height g\n0 5 1\n1 2\n2 5 3\n3 5 4")
    assert survey.x.tolist() == [0, 2, 3]
    assert "row 3" in survey.dropped[0]


def test_notes_say_which_units_were_assumed_and_doubt_them(read):
    notes = " ".join(read("x,g\n0,1\n5,900\n10,2").notes)
    for words in ("assumed to be in m;", "assumed to be in mGal", "-unit km", "-unit uGal"):
        assert words in notes
    assert "assumed" not in " ".join(read("x (m),g (mGal)\n0,1\n5,2").notes)


def test_options_override_the_header_and_say_so(read):
    text = "x (m),z,g (mGal),sd\n0,1,100,10\n5,1,200,10"
    survey = read(text, length_unit="km", gravity_unit="µGal", columns="height=none")
    assert (survey.length_unit, survey.height) == ("km", None)
    assert_allclose([survey.g, survey.sigma], [[0.1, 0.2], [0.01, 0.01]])
    assert sum("overriding" in note for note in survey.notes) == 2


def test_markup_in_a_heading_stays_text(read):
    survey = read("x,=SUM(<b>$a$</b>\n0,1\n5,2")
    assert any("'=SUM(<b>$a$</b>'" in note for note in survey.notes)
