import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

import bayesgrav as bg
from bayesgrav.analysis.short_answer import to_act_on
from bayesgrav.report.writing import check_style, write_report


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.ids, self.text = [], [], [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.ids += [value for key, value in attrs if key == "id"]
        self.links += [value for key, value in attrs if key in ("src", "href", "srcset", "action")]

    def handle_data(self, data):
        self.text += data


def test_the_page_opens_with_the_answer_and_keeps_text_inert(simple_study, hostile, tmp_path):
    write_report(simple_study, tmp_path, figures=False)
    page, summary = Page(tmp_path), simple_study.summary
    assert not {"script", "img"} & set(page.tags)
    assert page.text.count(hostile) >= 4
    short = [text.replace(" %", "\N{NO-BREAK SPACE}%") for _, text in simple_study._short_answer]
    warnings = [warning["message"] for warning in to_act_on(summary)]
    said = [*short, *warnings, "Contents", *summary["answer"], "Table 1"]
    places = [page.text.index(sentence) for sentence in said]
    assert places == sorted(places)
    for fact in ("3 runs of 400 temperatures", "2 chains of 200 draws", "seed 1", "-1500 kg/m³"):
        assert fact in page.text
    assert summary["fits"][summary["selected"]]["priors"]["z"]["description"] in page.text
    assert "Biswas, A. (2015)" in page.text
    assert not (tmp_path / "figures").exists()
    assert {"rivals.csv", "rivals.tex"} <= {path.name for path in (tmp_path / "tables").iterdir()}


def test_the_page_is_self_contained_and_tells_only_what_ran(bare_study, tmp_path):
    write_report(bare_study, tmp_path, formats=("png", "pdf", "svg"), width="single")
    page = Page(tmp_path)
    away = {link for link in page.links if not link.startswith("data:")}
    assert away - {f"#{name}" for name in page.ids} == {"explore.html"}
    assert not any(word in page.text for word in ("url(", "@import", "http", "VFSA", "PyMC"))
    files = [path.suffix for path in (tmp_path / "figures").iterdir()]
    assert len(files) == 3 * page.tags.count("img") == 3 * files.count(".svg") > 0
    with Image.open(tmp_path / "figures/fit.png") as image:
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.1)


@pytest.mark.parametrize("case", ["exact", "no anomaly", "one free"])
def test_degenerate_studies_get_a_report(ball, tmp_path, case):
    exact = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, ball.x)
    noise = bg.Survey(x=ball.x, g=np.random.default_rng(0).normal(size=len(ball)))
    survey, ranges = {
        "exact": (exact, {"k": (0, 1e4)}),
        "no anomaly": (noise, {}),
        "one free": (ball, {"k": 5000, "x0": 250}),
    }[case]
    vfsa = {"runs": 1, "temperatures": 600}
    study = bg.invert(survey, body="sphere", method="vfsa", ranges=ranges, vfsa=vfsa, seed=1)
    write_report(study, tmp_path, width="single")
    assert (tmp_path / "figures/marginals.png").exists()


def test_style_is_checked_without_matplotlib():
    assert check_style("PDF, svg,pdf", "single") == ("pdf", "svg")
    for formats, width in ((["jpg"], "double"), ([], "double"), (["png"], "triple")):
        with pytest.raises(bg.InputError):
            check_style(formats, width)
    code = "import sys, bayesgrav.report.writing; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_rivals_of_no_weight_are_folded_away_but_stay_in_the_files(root, tmp_path):
    write_report(bg.load(root / "tests/study/format-2-profile.nc"), tmp_path, figures=False)
    before, folded = (tmp_path / "report.html").read_text("utf-8").split('<h2 id="idle">')
    for text, is_folded in ((before, False), (folded, True)):
        assert ("<td>fault</td>" in text) == ("Parameters of fault" in text) == is_folded
        assert ("<td>dike</td>" in text) == ("Parameters of dike" in text) != is_folded
    assert "\nfault," in (tmp_path / "tables/rivals.csv").read_text("utf-8")
