"""The page in a browser, on the stored results of earlier releases."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import bayesgrav as bg

STORED = sorted(path.stem for path in (Path(__file__).parent.parent / "study").glob("format-*.nc"))
HOSTILE = '</script><img src=x onerror="alert(1)"><!--'


@pytest.mark.slow
@pytest.mark.parametrize("name", STORED)
def test_a_stored_result_gets_a_page_that_fits_a_phone(explore, stored, name):
    user = explore(stored(name), width=375)
    assert "<svg" in user.pictures()["fit"]
    assert user.run("document.documentElement.scrollWidth") <= 375
    assert not re.search("NaN|undefined|Infinity", user.text("body"))


@pytest.mark.parametrize(
    ("name", "view", "place"),
    [
        ("format-2-profile", "section", (260, 38)),
        ("format-2-map", "plan", (250, 250)),
        ("format-2-basin", "section", (1100, 220)),
    ],
)
def test_every_view_follows_a_hole_that_is_placed_by_a_click(explore, stored, name, view, place):
    user = explore(stored(name))
    before, effective = user.pictures(), user.run("main.answer.effective")
    user.click(view, *place)
    after = user.pictures()
    assert [name for name in before if after[name] == before[name]] == []
    assert 0 < user.run("main.answer.effective") < effective
    hole = user.text("#command").split("--hole ")[1].split(",")
    assert float(hole[0]) == pytest.approx(place[0], rel=0.02)
    assert ("Too few draws" in user.text("#now")) == (user.run("main.answer.effective") < 100)
    user.page.click("#reset")
    assert user.text("#command") == "bayesgrav invert result.nc --out what-if"
    assert user.run("main.answer.effective") == effective


def test_it_is_used_by_keyboard_alone(explore, stored):
    user = explore(stored("format-2-profile"))
    keys = user.page.keyboard

    def tab_to(selector):
        for _ in range(60):
            keys.press("Tab")
            if user.page.evaluate("s => document.activeElement.matches(s)", selector):
                return
        raise AssertionError(f"Tab does not reach {selector}")

    tab_to("#shape")
    keys.type("Dike")
    user.settle()
    tab_to("#range-contrast [type=range]")
    keys.press("PageUp")
    tab_to("#add-dry-hole")
    keys.press("Enter")
    command = r"--body dike --density-contrast \d+:\d+ --hole \d+,\d+,nothing,"
    assert re.search(command, user.text("#command"))
    depths = []
    for button in ("#shallowest", "#deepest"):
        tab_to(button)
        keys.press("Enter")
        depths.append(float(re.search(r"centre of mass\s+([\d.]+)", user.text("#picked"))[1]))
    assert depths[0] < user.run("main.answer.spreadOf('centroid_depth').mean") < depths[1]
    tab_to("#cross .chart")
    keys.press("Escape")
    user.settle()
    assert user.page.locator("#picked").is_hidden()
    keys.press("ArrowRight")
    assert user.text("#picked p").startswith("Dike, a draw")


@pytest.mark.slow
def test_a_point_of_the_trade_off_is_a_body_and_any_view_is_saved(explore, stored, tmp_path):
    study = stored("format-2-profile")
    user, draws = explore(study), study.result("free-q").draws()
    user.page.select_option("#preset", label="q–k trade-off (free-q)")
    assert "VFSA" in user.pictures()["cross"]
    user.click("cross", q := float(np.median(draws["q"])), float(np.median(draws["k"])))
    picked = float(re.search(r"Shape factor q\s+([\d.]+)", user.text("#picked"))[1])
    assert picked == pytest.approx(q, abs=draws["q"].std())
    for view, kind in (("section", "svg"), ("cross", "png")):
        with user.page.expect_download() as download:
            user.page.click(f"#{view} [data-save={kind}]")
        download.value.save_as(tmp_path / download.value.suggested_filename)
    assert "Depth (m)" in ElementTree.parse(tmp_path / "section.svg").getroot().itertext()
    with Image.open(tmp_path / "cross.png") as image:
        assert image.width > 1200 and np.asarray(image.convert("L")).std() > 5


@pytest.mark.slow
def test_a_question_that_cannot_be_answered_says_why(explore, stored):
    user = explore(stored("format-2-profile"))
    for ends, fault in (((600, 400), "must be less"), ((-100, 400), "span 0")):
        user.give_range("contrast", *ends)
        assert fault in user.text("#range-contrast")
        assert "contrast" not in user.text("#command")
    user.page.click("#reset")
    user.give_range("top", 900, 950)
    assert "No stored draw agrees" in user.text("#now")
    assert "--top 900:950" in user.text("#command")
    user.page.click("#deepest")
    user.drill("top", x=250, depth=40)
    assert not re.search("NaN|undefined", user.text("body"))


def test_markup_in_names_stays_text_in_the_page_and_in_a_notebook(explore, ball):
    survey = bg.Survey(x=ball.x, g=ball.g, name=HOSTILE, dropped=HOSTILE)
    holes = [{"name": HOSTILE, "x": 250, "depth": 40}]
    study = bg.invert(survey, body="sphere", method="map", holes=holes, seed=1)
    user = explore(study)
    assert user.text("h1") == HOSTILE
    assert HOSTILE in user.text("#answer") and HOSTILE in user.text("#section")
    assert "Add bayes to --method" in user.text("#now")
    notebook = explore(f'<!doctype html><meta charset="utf-8">{study._repr_html_()}').page
    frame = notebook.frame_locator("iframe")
    assert HOSTILE in frame.locator("#section svg").text_content()
    assert not any(page.locator("img").count() for page in (user.page, notebook, frame))
