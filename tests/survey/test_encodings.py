"""Stations' names in files that are not UTF-8. All the data are synthetic."""

import pytest

from bayesgrav import read_survey
from bayesgrav.survey.formats.text import decode

RUSSIAN = ["Опорный", "Школа", "Мост", "Дорога", "Озеро"]
NAMES = {
    "cp1251": RUSSIAN,
    "koi8_r": RUSSIAN,
    "cp866": RUSSIAN,
    "cp932": ["基点", "ベース", "学校", "ポンプ", "神社"],  # a byte of ポ is that of |
    "gbk": ["总基点", "测点", "学校", "山顶", "水库"],
    "cp950": ["基點", "測點", "學校", "山頂", "水庫"],
    "cp949": ["기준점", "측점", "학교", "다리", "마을"],
}


def table(names, heading="g"):
    rows = (f"{name},{10 * at},{at + 1}" for at, name in enumerate(names))
    return "\n".join([f"station,x,{heading}", *rows])


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("page", NAMES)
def test_names_stay_apart_and_a_guess_is_announced(read, page, count):
    names = [*NAMES[page][:count], "A", NAMES[page][0]]
    data = table(names).encode(page)
    found = [row.split(",")[0] for row in decode(data).text.split("\n")[1:]]
    assert [*map(found.index, found)] == [*map(names.index, names)]
    assert any(note.startswith("Check the names") for note in read(data).notes)


@pytest.mark.parametrize("page", NAMES)
def test_names_survive(page):
    text = table(NAMES[page])
    assert decode(text.encode(page)).text == text


@pytest.mark.parametrize("names", [["Mühle", "Brücke"], ["Ås"], ["Größe", "Estação", "12°"]])
def test_western_names_need_no_warning(names):
    text = table(names, "g (µGal)")
    assert decode(text.encode("cp1252")) == (text, "taken as Windows-1252", ())


def test_a_unit_keeps_its_micro_among_other_scripts(read):
    data = table(NAMES["gbk"], "g (?Gal)").encode("gbk").replace(b"?", b"\xb5")
    assert read(data).g[0] == 0.001


@pytest.mark.parametrize("stray", [b"\xff", b"\xa0", b"\x81", b"\x85", b"\xe9", b"\xb0"])
@pytest.mark.parametrize("name", ["Mühle", "Мост", "基点", "BASE"])
def test_one_stray_byte_splits_no_station(write, name, stray):
    names = [name, "B", name]
    places = write(f"station,x\n{name},0\nB,10", "places.csv")
    rows = [f"{name},{at}".encode() for at, name in enumerate(names)]
    in_a_comment = [b"# seen " + stray, b"station,g", *rows]
    in_the_name = [b"station,g", *rows[:2], rows[2].replace(b",", stray + b",")]
    for lines in (in_a_comment, in_the_name):
        assert read_survey(write(b"\n".join(lines)), positions=places).x.tolist() == [0, 10, 0]


def test_a_row_added_in_a_code_page_names_the_same_station():
    data = table(["Mühle", "B"]).encode() + "\nMühle,0,1".encode("cp1252")
    assert decode(data).text.count("Mühle") == 2


@pytest.mark.parametrize("text", ["x,g\n0,12\n5,–12", "x,g µGal\n0,1 Gal", "x,g\n0,12\n5,12½"])
def test_a_byte_that_means_something_is_kept(text):
    assert decode(text.encode("cp1252")).text == text
