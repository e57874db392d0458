"""Which column of a table of holes is which. All the data are synthetic."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from bayesgrav import InputError, Problem, Survey, read_holes, read_survey
from bayesgrav.study.workflow import gather

CASES = Path(__file__).parent / "cases"
PLATEAU = Survey(x=[0, 250, 500], g=[0, 1, 0], height=1000)
FLAT = Survey(x=[0, 250, 500], g=[0, 1, 0])


def test_a_top_and_a_bottom_above_sea_level():
    holes = read_holes(CASES / "holes_masl.csv", read_survey(CASES / "sill_at_1000m.csv"))
    assert (holes.met, holes.depth.tolist()) == (("top", "bottom"), [40, 52])


@pytest.mark.parametrize(
    "form",
    [
        *("{} (masl)", "{} (m asl)", "{} (m a.s.l.)", "{} (mAHD)", "{} [m AHD]", "{}_masl"),
        *("{}_mAHD", "{} RL", "{}RL", "RL_{}", "{} (mRL)", "{} (mOD)", "{} (m AOD)", "{} (amsl)"),
        *("{} elevation", "Elevation of {} (m)", "{}_elev", "{} (m above sea level)", "z_{}"),
        *("{} (m NAVD88)", "{} (m NAP)", "{} (m ü. NN)", "{} (msnm)", "{} level", "{} (m MSL)"),
    ],
)
@pytest.mark.parametrize(
    "names", [("Top", "Base"), ("Top of sill", "Bottom of sill"), ("Bedrock",)]
)
def test_elevations_are_not_depths(form, names):
    columns = {form.format(name): [960 - 12 * at] for at, name in enumerate(names)}
    holes = read_holes({"x": [250]} | columns, PLATEAU)
    assert holes.depth.tolist() == [40, 52][: len(names)]
    assert holes.met == (("top", "bottom") if len(names) == 2 else ("",))


@pytest.mark.parametrize(
    "text",
    [
        "x,top (mbgl),base (mbgl)\n250,40,52",
        "x,top (m below ground level),base (m below ground level)\n250,40,52",
        "x,top (m below collar elevation),base\n250,40,52",
        "x,top (masl),base depth\n250,960,52",
        "x,top,bottom\nm,mAHD,mAHD\n250,960,948",
        "x,top (mbsl),base (m below sea level)\n250,-960,-948",
        "x (m),top (ft asl),base (ft asl)\n250,3149.6063,3110.2362",
        "x,RL,top RL,base RL\n250,1003,963,951",
        "x,ground (masl),top (masl),base (masl)\n250,1003,963,951",
        "x,top depth,top (masl),base depth,base (masl)\n250,40,960,52,948",
        "site,hole_id,x,type,top,base,hole depth,depth to water\nN,A,250,RC,40,52,90,n/m 3",
        "x,top,base,GPS accuracy,x error,status\n250,40,52,3,3,completed",
    ],
)
def test_forms_of_one_intersection(write, text):
    holes = read_holes(write(text), PLATEAU)
    assert holes.met == ("top", "bottom")
    assert_allclose(holes.depth, [40, 52], atol=1e-3)
    assert not (holes.sigma > 0).any()


def test_elevations_under_a_survey_without_heights_need_a_collar():
    hole = {"x": 250, "bedrock (masl)": 960}
    for collar in ("collar", "elevation", "z"):
        assert read_holes(hole | {collar: 1000}, FLAT).depth.tolist() == [40]
    with pytest.raises(InputError, match="no heights"):
        read_holes({"x": 250, "top (masl)": 960}, FLAT)


def test_a_dry_hole_reaches_its_length_and_not_its_collar():
    holes = read_holes({"x": 250, "RL": 1000, "total depth": 80, "met": "dry"}, PLATEAU)
    assert holes.depth.tolist() == [80]


@pytest.mark.parametrize(
    ("text", "columns", "depths"),
    [
        ("P,From,To\n250,40,52", "x=P,top=From,bottom=To", [40, 52]),
        ("P,A,B\n250,960,948", "x=1,top=A:masl,bottom=B:mAHD", [40, 52]),
        ("x,A\n250,100", {"depth": "A:ft"}, [30.48]),
        ("x,z\n250,40", "depth=z", [40]),
        ("x,z\n250,960", "elevation=z", [40]),
        ("x,bedrock (masl)\n250,960", "depth=2", [40]),
        ("x,depth,bedrock (masl)\n250,90,960", "elevation=3", [40]),
        ("x,depth,bedrock (masl)\n250,90,960", "depth=2", [90]),
        ("250 60 30 90", "x=1,depth=2,dip=3,azimuth=4", [30]),
        ("x,depth,dip,result\n250,60,30,good", "dip=none,met=none", [60]),
    ],
)
def test_hole_columns(write, text, columns, depths):
    assert_allclose(read_holes(write(text), PLATEAU, columns=columns).depth, depths)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("x,top,bottom\n250,960,948", None, "bottom lies above the top in row 2.*masl"),
        ("x,top (masl),base (masl)\n250,948,960", None, "bottom lies above the top"),
        ("x,top (masl)\n250,1040", None, "above the ground"),
        ("x,depth to water\n250,4", None, "which column holds the depths"),
        ("x,depth,bedrock (masl)\n250,90,960", None, "do not lead to the elevations"),
        ("x,clay depth,sand depth\n250,9,20", None, "--hole-columns depth=2"),
        ("x,depth\n250,40", "dipp=2", "role in --hole-columns.*'dip'"),
        ("x,depth\n250,40", "dip=Dip", "--hole-columns asks for dip=Dip"),
    ],
)
def test_what_is_refused(write, text, columns, message):
    with pytest.raises(InputError, match=message):
        read_holes(write(text), PLATEAU, columns=columns)


def test_a_study_file_and_a_problem_take_the_new_options(write):
    holes = write("P,To\n250,40", "holes.csv")
    study = write(
        f"data = '{CASES / 'sill_at_1000m.csv'}'\nexclude = [2, '4:5']\n"
        "holes = 'holes.csv'\nhole_columns = { x = 'P', depth = 2 }",
        "study.toml",
    )
    survey, settings = gather(study, {})
    assert (survey.x[:2].tolist(), settings.holes.depth.tolist()) == ([10, 40], [40])
    problem = Problem(survey, "dike", holes=holes, hole_columns="x=P,depth=To")
    assert problem.replace(trend="linear").holes.depth.tolist() == [40]
    with pytest.raises(InputError, match="Add --holes"):
        gather(survey, {"hole_columns": "x=P"})
