"""A random synthetic survey reduces to its truth, however it is written down."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pyproj import CRS, Transformer

import bayesgrav as bg

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
ROUTE = np.array([0, 1, 2, 3, 0, 4, 5, 6, 0, 7, 8, 0])


def survey(rng, by_hand, starts):
    """A book with a flat anomaly, two hours ahead of UTC, and a day from each of ``starts``."""
    x, height = np.sort(rng.uniform(0, 3000, 17)), rng.uniform(300, 400, 17)
    days = []
    for day, start in enumerate(starts):
        at = np.where(ROUTE > 0, ROUTE + 8 * day, 0)
        minutes = 60 * (start + 24 * day) + np.cumsum(rng.integers(28, 42, len(at)))
        when = [datetime(2024, 4, 19) + timedelta(minutes=int(m)) for m in minutes]
        tide = [by_hand[1](9, 47, t - timedelta(hours=2)) for t in when]
        tripod = rng.uniform(0.1, 0.4, len(at))
        drift = rng.normal(0, 0.2) + rng.normal(0, 0.001) * (minutes - minutes[0])
        reading = 4000 - 0.19654 * height[at] - 0.3086 * tripod - tide + drift
        columns = {"station": [f"S{n}" for n in at], "x": x[at], "height": height[at], "lon": 9}
        columns |= {"lat": 47, "instrument height": tripod, "reading (mGal)": reading}
        days.append(pd.DataFrame(columns | {"when": when}))
    return pd.concat(days, ignore_index=True)


def written(book, form="%H:%M", dates="each"):
    date = book["when"].dt.strftime("%Y-%m-%d")
    date = date if dates == "each" else date.where(book.index % len(ROUTE) == 0, "")
    return book.drop(columns="when").assign(date=date, time=book["when"].dt.strftime(form))


def anomaly(source, **options):
    return bg.reduce(source, utc_offset=2, **options).table.set_index("station")["bouguer (mGal)"]


@pytest.mark.parametrize("seed", range(2))
def test_the_length_unit(by_hand, seed):
    book = written(survey(np.random.default_rng(seed), by_hand, [8]))
    expected = anomaly(book)
    assert_allclose(expected, 0, atol=0.01)
    for unit, size in METRES.items():
        scaled = book.assign(x=book["x"] / size).rename(columns={"height": "height (m)"})
        assert_allclose(anomaly(scaled, length_unit=unit), expected, atol=1e-8)
        assert_allclose(anomaly(scaled.rename(columns={"x": f"x ({unit})"})), expected, atol=1e-8)
    in_cm = book.assign(**{"instrument height": 100 * book["instrument height"]})
    assert_allclose(anomaly(in_cm), expected, atol=1e-8)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("starts", "forms"),
    [
        ((8, 13), [("%I:%M", "each"), ("%I:%M", "once"), ("%I:%M %p", "each"), ("%H%M", "once")]),
        ((20, 21), [("%H:%M", "once"), ("%I:%M %p", "once")]),
    ],
)
def test_the_form_of_the_clock(by_hand, seed, starts, forms):
    book = survey(np.random.default_rng(seed), by_hand, starts)
    expected = anomaly(written(book))
    assert_allclose(expected, 0, atol=0.01)
    for form in forms:
        assert_allclose(anomaly(written(book, *form)), expected, atol=1e-8, err_msg=str(form))


@pytest.mark.parametrize("seed", range(4))
def test_a_clock_set_back_an_hour(by_hand, seed):
    book = survey(rng := np.random.default_rng(seed), by_hand, [8])
    expected = anomaly(written(book))
    book.loc[(row := rng.integers(1, len(book))) :, "when"] -= timedelta(hours=1)
    result = bg.reduce(written(book), utc_offset=2)
    assert_allclose(result.table["bouguer (mGal)"], expected, atol=1e-8)
    assert any(f"row {row + 1} " in text and "set back" in text for text in result.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_the_rows(by_hand, seed):
    book = written(survey(rng := np.random.default_rng(seed), by_hand, [8, 9]))
    expected, late = anomaly(book), rng.integers(1, 7)
    moved = np.insert(np.delete(book.index, late), late + 3, late)
    for order in (moved, book.index[::-1], book.sort_values("station", kind="stable").index):
        result = bg.reduce(book.loc[order], utc_offset=2)
        found = result.table.set_index("station")["bouguer (mGal)"]
        assert_allclose((found - found["S0"])[expected.index], expected, atol=1e-8)
        assert any("sorted by time" in text for text in result.warnings)


@pytest.mark.parametrize("seed", range(4))
def test_the_split_into_files(by_hand, seed):
    book = written(survey(rng := np.random.default_rng(seed), by_hand, [8, 9]))
    book["reading (mGal)"] += rng.normal(0, 0.003, len(book))
    cuts = np.sort(rng.choice(np.arange(1, len(book)), 3, replace=False))
    parts = [book.loc[rows] for rows in np.split(book.index.to_numpy(), cuts)]
    expected = anomaly(book)
    found = anomaly([parts[at] for at in rng.permutation(4)])
    assert_allclose((found - found["S0"])[expected.index], expected, atol=1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_the_projection_of_the_grid(tmp_path, write, seed):
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(20, 40), rng.uniform(35, 60) * rng.choice([-1, 1])
    local = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +ellps=WGS84"
    hill = lambda x, y: 100 + 150 * np.exp(-(x**2 + 2 * y**2) / 300**2)  # noqa: E731
    x, y = rng.uniform(-250, 250, (2, 3))
    places = Transformer.from_crs(local, 4326, always_xy=True).transform(x, y)
    stations = {"lon": places[0], "lat": places[1], "height": hill(x, y), "gravity": 980000.0}
    found = []
    others = ["EPSG:3857", "EPSG:6933", "+proj=sinu", "+proj=tmerc +lon_0=30 +units=us-ft"]
    for number, crs in enumerate(map(CRS, [local, "EPSG:4326", *others])):
        to_grid = Transformer.from_crs(local, crs, always_xy=True)
        west, south, east, north = to_grid.transform_bounds(-900, -900, 900, 900)
        axes = {"y": np.linspace(south, north, 120), "x": np.linspace(west, east, 120)}
        heights = hill(*to_grid.transform(*np.meshgrid(axes["x"], axes["y"]), direction="INVERSE"))
        dem = xr.DataArray(heights, axes, name="elevation", attrs={"crs_wkt": crs.to_wkt()})
        if number % 3 == 0:
            dem.to_netcdf(dem := tmp_path / "dem.nc", engine="scipy")
        elif number % 3 == 1:
            dem.to_dataframe().reset_index().to_csv(dem := tmp_path / "grid.csv", index=False)
            write(crs.to_wkt("WKT1_ESRI"), "grid.prj")
        found.append(bg.reduce(stations, dem=dem).table["terrain (mGal)"])
    assert found[0].min() > 0.3
    assert_allclose(found, [found[0]] * len(found), rtol=0.02)


@pytest.mark.parametrize(
    ("dates", "times", "hours"),
    [
        ("19 19 19 19", "8:00 9:00 4:00 5:00", [0, 1, 8, 9]),
        ("19 19 19 19", "12:00 1:00 14:00 15:00", [0, 1, 2, 3]),
        ("19 19 20 20", "10:00 11:00 12:00 1:00", [0, 1, 2, 3]),
        ("19 19 19 19", "22:00Z 23:00Z 0:00Z 1:00Z", [0, 1, 2, 3]),
    ],
)
def test_other_clocks(dates, times, hours):
    book = {"station": list("BPQB"), "date": [f"2024-04-{day}" for day in dates.split()]}
    book |= {"time": times.split(), "reading (mGal)": [0, 1, 2, 0] + 0.1 * np.array(hours)}
    assert_allclose(bg.reduce(book).table["gravity (mGal)"], [0, 1, 2], atol=1e-8)


def test_a_mistyped_time_is_not_noon():
    book = {"station": list("BPQB"), "date": "2024-04-19", "reading (mGal)": [0, 1, 2, 0]}
    result = bg.reduce(book | {"time": ["10:00", "10:40", "1:10", "11:30"]})
    assert "backwards once, first at row 3" in result.warnings[0]
