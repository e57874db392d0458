"""Headers among other text, and columns that the job does not need. All the data are synthetic."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesgrav import read_survey

CASES = Path(__file__).parent / "cases"
G = [0.02, 0.05, 0.14, 0.38, 0.61, 0.37, 0.15, 0.06, 0.03]
HEIGHTS = [210, 212, 211, 215, 213, 214, 212, 211, 210]


def rows(gap):
    return "\n".join(gap.join(map(str, (h, 25 * at, G[at]))) for at, h in enumerate(HEIGHTS))


@pytest.mark.parametrize(
    "name", ["scalars_before_table", "remark_after_names", "label_before_names"]
)
def test_the_cases(name):
    survey = read_survey(CASES / f"{name}.txt")
    assert_allclose([survey.x - survey.x[0], survey.g], [np.arange(9) * 25, G])
    assert survey.height is not None


@pytest.mark.parametrize("gap", [" ", "\t", ",", "   "])
@pytest.mark.parametrize(
    "above",
    [
        "# {} read on the second day",
        "{}   (the last rows are repeats)",
        "% {}   gravity is in the usual unit",
        "# CHANNELS: {}",
        "!Column order = {}",
        "#FIELDS {}",
        "# Azimuth\n12.5\n# Length (m)\n200\n# Middle\n1100 2000 310\n# {}",
        "Stations\n9\nDensity\n2670\n\n{}",
        "".join(f"# Constant {letter} (m)\n7\n" for letter in "abcdefghijklmnopqrstuvw" * 2) + "{}",
    ],
    ids=lambda above: above[:20],
)
def test_the_names_are_found(read, above, gap):
    if gap in "\t," and not above.endswith("{}"):
        above = above.replace("{} ", "{}" + gap)
    survey = read(f"{above.format(gap.join(['elev', 'east', 'bouguer']))}\n{rows(gap)}")
    assert_allclose([survey.x, survey.height, survey.g], [np.arange(9) * 25, HEIGHTS, G])


def test_the_anomaly_is_taken_beside_observed_gravity_and_a_correction():
    assert read_survey(CASES / "correction_column.csv").g.tolist() == [0, -0.2, -1, -0.9, -0.1, 0]


@pytest.mark.parametrize(
    "other",
    [
        *("FreeAirCorr", "FAir_Cor", "Bouguer_Corr", "BOUGCORR", "Terrain corr (mGal)"),
        *(
            "TC (mGal)",
            "TC_ALL (mGal)",
            "FAC_mGal",
            "Lat corr (mGal)",
            "Bouguer slab",
            "Bouguer density",
        ),
        *("ObsGrav", "raw gravity"),
    ],
)
@pytest.mark.parametrize("anomaly", ["BougAn", "BOUG_ANOM", "F_A_Anom", "Terrain corr Bouguer"])
def test_a_correction_is_no_anomaly(anomaly, other):
    assert read_survey({"x": range(9), other: HEIGHTS, anomaly: G}).g.tolist() == G


@pytest.mark.parametrize("heading", ["masl", "m a.s.l.", "mAHD", "AHD (m)", "mRL", "elev_mAHD"])
def test_a_datum_names_the_heights(heading):
    assert read_survey({"x": range(9), heading: HEIGHTS, "g": G}).height.tolist() == HEIGHTS


def test_a_count_of_stations_states_no_unit():
    notes = " ".join(read_survey(CASES / "count_line_si.txt").notes)
    assert "as stated" not in notes and "--gravity-unit m/s2" in notes
    survey = read_survey(CASES / "count_line_si.txt", gravity_unit="m/s2")
    assert survey.g.max() == pytest.approx(10)


@pytest.mark.parametrize(
    "text",
    [
        "x,g,remark\n0,1,\n10,2,moved, 2, m\n20,3,\n30,4,",
        "x g remark\n0 1 ok\n10 2 moved 2 m\n20 3 ok\n30 4 ok",
        "x g\n0 1\n10 2 moved 2 m\n20 3\n30 4",
        "x,g,date,temp (K)\n0,1,16-Mar,280\n10,2,?,hot\n20,3,,1.2.3\n30,4,45000,",
    ],
)
def test_a_column_that_is_not_needed_does_not_block(read, text):
    assert read(text).g.tolist() == [1, 2, 3, 4]


def test_an_offset_that_is_no_distance_along_the_line_does_not_place_the_stations():
    x, y, offset = np.random.default_rng(0).uniform(0, 1000, (3, 40))
    survey = read_survey({"east": x, "north": y, "offset": offset, "g": x})
    assert_allclose([survey.x, survey.y], [x, y])
