import csv
import io

import numpy as np
import pandas as pd
import pytest

from bayesgrav.report.tables.results import comparison, result_tables
from bayesgrav.report.tables.writers import to_csv, to_latex


def read(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =A1", "\t=A1", "\r=A1"])
def test_a_formula_stays_text_wherever_it_stands(text):
    frame = pd.DataFrame({text: [text]}, pd.Index([text], name="name"))
    assert read(to_csv(frame)) == [["name", f"'{text}"], [f"'{text}", f"'{text}"]]


def test_numbers_stay_numbers():
    frame = pd.DataFrame({"a": [-2.5, np.nan], "b": ["-3.8e+13", "x, y"], "c": [-1, None]})
    assert read(to_csv(frame))[1:] == [["-2.5", "-3.8e+13", "-1.0"], ["", "x, y", ""]]
    assert to_csv(frame.iloc[:0]) == "a,b,c\n"


def test_latex_escapes_text_and_sets_numbers():
    columns = {"a_%": [r"[\input{x}] $&"], "n": ["-3.8e+13"], "unit": ["mGal·m^(2q−1)"]}
    text = to_latex(pd.DataFrame(columns))
    assert r"\begin{tabular}{lrl}" in text
    assert r"a\_\% &" in text
    assert r"{[}\textbackslash{}input\{x\}{]} \$\& & $-3.8\times10^{13}$" in text
    assert r"mGal$\cdot$m$^{2q-1}$" in text


def tables(study):
    return {table.stem: table.frame for table in result_tables(study)}


def test_the_comparison_is_rounded_to_its_uncertainty(simple_study):
    found, fit = tables(simple_study), simple_study.summary["fits"][simple_study.selected]
    row = found["comparison"].set_index("parameter").loc["x0"]
    bayes, vfsa = (fit[method]["parameters"]["x0"] for method in ("bayes", "vfsa"))
    assert float(row["posterior mean"]) == pytest.approx(bayes["mean"], abs=bayes["sd"] / 20)
    assert len(row["posterior sd"].replace(".", "").lstrip("0")) == 2
    assert float(row["width ratio"]) == pytest.approx(bayes["sd"] / vfsa["sd"], rel=0.05)
    assert [name for name in row.index if "VFSA" in name] == ["VFSA mean", "VFSA sd"]
    assert float(row["posterior R-hat"]) <= round(fit["bayes"]["r_hat"], 3) + 0.01
    rivals = found["rivals"].set_index("fit")
    assert rivals.loc["free-q", "probability"] == ""
    assert "nearest to q" in rivals.loc[simple_study.summary["nearest_q"]["shape"], "verdict"]
    assert all(to_latex(frame).isascii() for frame in found.values())


def test_a_small_map_of_a_wide_positive_quantity_is_not_shown_as_zero():
    wide = {"mean": 9010.0, "sd": 11880.0, "low": 276.0, "high": 42893.0}
    entry = {"units": {"Y": "m"}, "map": {"parameters": {"Y": {"value": 358.9}}}}
    assert comparison(entry | {"bayes": {"parameters": {"Y": wide}}}, None)["MAP"][0] == "360"


def test_tables_hold_only_the_methods_that_ran(bare_study, sheet_study):
    bare, sheet = tables(bare_study), tables(sheet_study)
    assert set(bare) == {"comparison", "priors", "checks"}
    assert list(bare["comparison"]) == ["parameter", "unit", "MAP"]
    assert {"α", "start L (m)", "L (m)", "dip (°)"} <= set(sheet["equivalent-solutions"])
    assert to_latex(sheet["equivalent-solutions"]).isascii()
