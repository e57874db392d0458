"""What the readers learn or doubt reaches a study, and stays in its file."""

import numpy as np
import pytest

import bayesgrav as bg

X = np.linspace(0, 500, 21)
G = bg.forward("sphere", {"k": 3000, "x0": 250, "z": 60}, X, noise="white:1", seed=0).g
QUICK = {"body": "sphere", "method": "map", "trend": "none", "noise": "gaussian"}
ROWS = {
    "ZLS Burris": "S{i} ab B108 2017/12/05 10:0{i}:00 2769.{i} 2750 19.{i} -0.05 0.001 0.0 0.01 0 "
    "70{i} 32.{i} -110.9",
    "Scintrex CG-5": "1.0 {i}.0 70{i}.0 4012.{i} 0.02 1.0 -2.0 0.5 0.03 60 0 10:0{i}:00 "
    "43000.4{i} 0.0 2017/12/05",
    "Scintrex CG-6": "S{i}\t2017-12-05\t10:0{i}:00\t4012.{i}\t1\t0.02\t0.002\t4012.0\t1.0\t-2.0"
    "\t0.5\t0.03\t0.0\t0.1\t0.0\t60\t0.2\t32.{i}\t-110.9\t70{i}\t32.{i}\t-110.9\t70{i}\t11011",
}


def doubts(study):
    return [w["message"] for w in study.summary["warnings"] if w["code"] == "check-input"]


def test_a_readers_doubt_is_a_warning():
    assert not doubts(bg.invert({"x": X, "g": G}, **QUICK))
    (unit,) = doubts(bg.invert({"x": X, "g": G * 1e-5}, **QUICK))
    assert "gravity unit" in unit
    hole = {"x": 200, "depth": 55, "dip": 45, "azimuth": 90}
    (bearing,) = doubts(bg.invert({"x": X, "g": G}, holes=hole, **QUICK))
    assert "bearing" in bearing


def test_a_stored_survey_places_holes_as_the_file_did(tmp_path):
    study = bg.invert({"lon": 20 + X / 1e5, "lat": 45 + X / 1e5, "g": G}, **QUICK)
    again = bg.load(study.save(tmp_path, figures=False)).survey
    hole = {"lon": 20.002, "lat": 45.0021, "depth": 50, "dip": 60, "azimuth": 10}
    before, after = (bg.read_holes(hole, survey) for survey in (study.survey, again))
    assert again.frame.projection == study.survey.frame.projection
    assert (after.x[0], after.offset[0]) == pytest.approx((before.x[0], before.offset[0]))


@pytest.mark.parametrize("meter", ROWS)
def test_a_bare_export_points_to_reduce(meter, tmp_path):
    path = tmp_path / "readings.txt"
    path.write_text("\n".join(ROWS[meter].format(i=i) for i in range(1, 10)), encoding="utf-8")
    said = " ".join(w["message"] for w in bg.invert(path, **QUICK).summary["warnings"])
    assert f"readings of a {meter}" in said and "bayesgrav reduce" in said
    with pytest.raises(bg.InputError, match=f"readings of a {meter}: run `bayesgrav reduce`"):
        bg.invert(path, columns="g=missing", **QUICK)
