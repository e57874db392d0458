"""Synthetic exports in the layouts that meters write, their corrections, and their scales."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bayesgrav as bg

CASES = Path(__file__).parent / "cases"
ROUTE = [0, 1, 2, 0, 3, 1, 0, 2, 3, 0]
TRUTH = np.array([0, 31.3, -22.1, 60.4])
TIMES = [datetime(2024, 4, 9, 7) + timedelta(minutes=65 * visit) for visit in range(len(ROUTE))]


def case(name):
    return (CASES / name).read_text(encoding="utf-8")


def relative(result):
    gravity = result.table["gravity (mGal)"].to_numpy()
    return gravity - gravity[0]


def said(result):
    return " ".join(result.notes + result.warnings)


def burris(tide, *, listed=1, applied=1, zone=0, serial="B7", scale=1.0):
    rows = []
    for visit, (at, when) in enumerate(zip(ROUTE, TIMES, strict=True)):
        pull = tide(9, 47, when)
        value = 2600 + TRUTH[at] / scale + 0.004 * visit - pull * (1 - applied)
        stamp = f"{when + timedelta(hours=zone):%Y/%m/%d %H:%M:%S}"
        place = f"{400 + at} {47 + at / 1e4} 9"
        rows.append(
            f"p{at} ab {serial} {stamp} {value:.3f} 2750 1.5 {listed * pull:.3f} 0 0 0 0 {place}"
        )
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize("layout", ["plain", "no operator", "header", "tide off", "tide listed"])
def test_a_burris(write, by_hand, layout):
    options = {"tide off": {"listed": 0, "applied": 0}, "tide listed": {"applied": 0}}
    text = burris(by_hand[1], **options.get(layout, {}))
    if layout == "no operator":
        text = text.replace(" ab ", " ")
    elif layout == "header":
        text = (
            "Station ID,Observer ID,Serial Number,Date,Time,ObsG,Dial,Feedback Correction,"
            "Earthtide Correction,Level Correction,Temperature Correction,Beam Error,Height,"
            "Elevation,Latitude,Longitude,Elapsed Time,Standard Deviation,Temperature Frequency,"
            "Note\n" + text.replace(" ", ",").replace("\n", ",96,0.003,120,No notes.\n")
        )
    result = bg.reduce(write(text))
    assert_allclose(relative(result), TRUTH, atol=0.004)
    assert result.table["height (m)"].tolist() == [400, 401, 402, 403]
    assert result.readings["tide (mGal)"].any() == layout.startswith("tide")


def test_the_zone_of_a_meter_is_told_from_its_tide(write, by_hand):
    path = write(burris(by_hand[1], zone=-7))
    assert "--utc-offset -7." in bg.reduce(path).warnings[0]
    assert not bg.reduce(path, utc_offset=-7).warnings


def test_the_real_burris_file(field):
    result = bg.reduce(path := field / "raw" / "B108_2017-12-05.txt")
    means = pd.read_csv(path, sep=" ", header=None).groupby(0, sort=False)[5].mean()
    assert result.table["station"].tolist() == means.index.tolist() and not result.warnings
    assert not result.readings["tide (mGal)"].any()
    first_day = slice(0, 6)  # over which the meter drifts by 0.01 mGal
    assert_allclose(relative(result)[first_day], (means - means.iloc[0])[first_day], atol=0.03)


@pytest.mark.parametrize("meter_tide", [False, True])
def test_a_cg6_without_its_header_and_in_km(hill, write, meter_tide):
    path = hill(meter_tide=meter_tide, repeats=1).path
    bare = write(re.sub(r"(?m)^/.*\n", "", path.read_text()), "bare.dat")
    pd.testing.assert_frame_equal(bg.reduce(bare, length_unit="km").table, bg.reduce(path).table)


def test_surveyed_places_on_a_turned_grid(hill):
    truth = hill(meter_tide=True, repeats=1)
    places = {"station": [f"S{at:02}" for at in range(31)], "x": 0.8 * truth.x, "y": -0.6 * truth.x}
    found = bg.reduce(truth.path, positions=places).table["bouguer (mGal)"]
    assert_allclose(found, bg.reduce(truth.path).table["bouguer (mGal)"], atol=1e-3)


@pytest.mark.parametrize(
    ("pattern", "new", "names"),
    [
        (r"(Note:\s+)(\w)\n", r"\1\2 46.5 46.2\n", ["A", "B"]),
        (r"(/\tNote:\s+)(\w)\n", r"\g<1>958.6\n\1\2 46.5\n", ["A", "B"]),
        (r"(?m)^(.* \d\d:01:00 .*\n)", r"\1/\tNote:\t958\n", ["A", "B"]),
        (r"(?m)^(.* \d\d:01:00 .*\n)", r"\1/\tNote:\twind rising\n", ["A", "B"]),
        (r"(Note:\s+)B", r"\g<1>1002", ["A", "1002"]),
        (r"(Note:\s+)(\w)", lambda m: f"{m[1]}{ord(m[2])}", ["65", "66"]),
        (r"/---.*\n", "", ["A", "B"]),
    ],
)
def test_the_notes_of_a_cg5(write, pattern, new, names):
    result = bg.reduce(write(re.sub(pattern, new, case("cg5_names_in_notes.txt"))))
    assert result.table["station"].tolist() == names
    assert_allclose(relative(result), [0, -0.3], atol=1e-4)


def test_a_decimal_date_as_the_meter_counts_it(write):
    dump = case("cg5_two_surveys_tide_off.txt")
    dump = dump[dump.rindex("/\tCG-5 SURVEY") :]
    fraction = lambda m: (int(m[1]) + int(m[2]) / 60) / 24 * 0.9984  # noqa: E731
    form = r"(\d\d):(\d\d):00 +45360.31250(.*) 2024/04/09"
    dump = re.sub(form, lambda m: f"{m[1]}:{m[2]}:00 {45360 + fraction(m):.5f}{m[3]}", dump)
    dump = dump.replace("---DATE", "")
    assert_allclose(relative(bg.reduce(write(dump))), 0, atol=0.005)
    with pytest.raises(bg.InputError, match="does not fix the date"):
        bg.reduce(write(dump.replace("2024/ 4/ 9", "2024/ 4/ 2")))


def test_a_meter_dumped_twice(write):
    dump = case("cg5_two_surveys_tide_on.txt")
    first = write(dump[: dump.rindex("/\tCG-5 SURVEY")], "first.txt")
    result, once = bg.reduce([first, write(dump)]), bg.reduce(write(dump))
    pd.testing.assert_frame_equal(result.table, once.table)
    assert "Left out 11 readings" in said(result)


def test_the_meters_terrain_correction_is_applied_once(write):
    plain = case("cg5_no_column_row.txt")
    corrected = plain.replace("4000.030", "4000.280").replace("Cont. Tilt", "Terrain Corr.")
    corrected = re.sub(r"(08:30:00 +\S+ +)0.0000", r"\g<1>0.2500", corrected)
    table = bg.reduce(write(corrected)).table
    for column in ("terrain (mGal)", "bouguer (mGal)"):
        assert_allclose(table[column], 0.25 * (table["station"] == "20"), atol=1e-6)
    axis = np.arange(-100.0, 200, 20)
    dem = xr.DataArray(400 + 0.2 * axis[:, None] + 0 * axis, {"y": axis, "x": axis})
    options = {"dem": dem, "positions": {"station": axis[5:] / 2, "x": axis[5:] / 2, "y": 0}}
    found, expected = (bg.reduce(write(text), **options).table for text in (corrected, plain))
    assert_allclose(found["bouguer (mGal)"], expected["bouguer (mGal)"], atol=1e-6)


@pytest.mark.parametrize(("listed", "applied"), [(1, 1), (1, 0), (-1, 0)])
def test_a_book_that_lists_a_tide(by_hand, listed, applied):
    tide = np.array([by_hand[1](9, 47, when) for when in TIMES])
    book = {"station": ROUTE, "time": [f"{when:%H:%M}" for when in TIMES], "tide": listed * tide}
    result = bg.reduce(book | {"reading (mGal)": TRUTH[ROUTE] - tide * (1 - applied)})
    assert_allclose(relative(result), TRUTH, atol=1e-6)


def test_two_meters_of_different_scales(write, by_hand):
    texts = [burris(by_hand[1]), burris(by_hand[1], serial="B8", scale=1.002)]
    files = [write(text, f"{at}.txt") for at, text in enumerate(texts)]
    in_turn = write("".join(map("".join, zip(*(t.splitlines(True) for t in texts), strict=True))))
    for source, factor in (
        (files, None),
        (in_turn, None),
        (files, "B8=1.002"),
        (files, "1.txt=1.002"),
    ):
        result = bg.reduce(source, scale_factor=factor)
        assert_allclose(relative(result), TRUTH, atol=0.002)
        assert float(re.search(r"(?:of|by) (1\.\d+)", said(result))[1]) == pytest.approx(
            1.002, abs=3e-5
        )
    assert abs(relative(bg.reduce(files, scale_factor=1)) - TRUTH).max() > 0.03


def loop(scale, seed=0, route=ROUTE):
    noise = np.random.default_rng(seed).normal(0, 0.01, len(route))
    hours = np.arange(len(route)) / 2
    readings = 3000 + TRUTH[route] / scale + 0.05 * hours + noise
    return {"station": route, "time (h)": hours, "reading (mGal)": readings}


BASES = {"station": [0, 3], "gravity": 980000 + TRUTH[[0, 3]]}


@pytest.mark.parametrize("seed", range(3))
def test_two_bases_fix_the_scale(seed):
    result = bg.reduce(loop(0.995, seed), base_stations=BASES)
    misses = result.table["gravity (mGal)"] - 980000 - TRUTH
    assert (abs(misses) < 4 * result.table["sigma (mGal)"]).all() and abs(misses).max() < 0.04
    steps = result.table[[f"{step} (mGal)" for step in ("reading", "scale", "drift", "tie")]]
    assert_allclose(steps.sum(axis=1), result.table["gravity (mGal)"], rtol=0, atol=1e-6)
    assert "scale (mGal)" not in bg.reduce(loop(1, seed), base_stations=BASES).table


@pytest.mark.parametrize(
    ("factor", "message"),
    [("estimate", "do not fix"), ("G9=1.1", "no meter or file"), ("1,001", "0.5 to 2")],
)
def test_a_scale_that_cannot_be_had(factor, message):
    # On a line from one base to another, the scale cannot be told from the drift.
    line = loop(1, route=[0, 1, 2, 3])
    with pytest.raises(bg.InputError, match=message):
        bg.reduce(line, base_stations=BASES, scale_factor=factor)


@pytest.mark.parametrize("stray", [b"\x81", b"\xff", b"\xa0", b"\x1f"])
def test_a_stray_byte_in_a_name(tmp_path, stray):
    rows = b"station,time,reading (mGal)\nB1,9:00,10\nP,9:30,12\nB1%b,10:00,10.2\n" % stray
    (path := tmp_path / "book.csv").write_bytes(rows)
    assert_allclose(relative(bg.reduce(path)), [0, 1.9])


def test_columns_that_are_not_needed():
    stations = {"x": [0, 1], "height": [5, 6], "gravity": [980000.0, 980001]}
    unread = {"date": ["spring", "?!"], "time": ["dawn", "25:99"], "tide": ["high 2", "low 1"]}
    assert_allclose(relative(bg.reduce(stations | unread)), [0, 1])
    book = {"station": list("ABA"), "date": ["31-Dec", "1-Jan", "1-Jan"]}
    book |= {"time": ["23:00", "0:00", "2:00"], "reading (mGal)": [5, 7.1, 5.3]}
    assert_allclose(relative(bg.reduce(book)), [0, 2])
    with pytest.raises(bg.InputError, match="has no year"):
        bg.reduce(book | {"lon": 9, "lat": 47})
