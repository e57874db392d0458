import json
import subprocess
import sys
import time

import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav._progress import announce
from bayesgrav.analysis.short_answer import PART_OF_THE_ANSWER
from bayesgrav.cli import terminal
from bayesgrav.cli.main import main
from bayesgrav.problem.hole_terms import Met

LABELS = ["Body", "Where", "Depth", "Size", "Shape", "Next"]


@pytest.fixture
def run(monkeypatch, capsys, tmp_path, root):
    """Run a command line in a folder that holds a.csv; give its status, output and errors."""
    (tmp_path / "a.csv").write_bytes((root / "examples/sphere.csv").read_bytes())
    monkeypatch.chdir(tmp_path)

    def command(line):
        monkeypatch.setattr(sys, "argv", ["bayesgrav", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bayesgrav", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "invert" in done.stdout
    assert not {"pymc", "numba", "numpy"} & {line.split()[-1] for line in done.stderr.splitlines()}


@pytest.mark.slow
def test_invert_prints_the_fixed_json_and_report_redraws(run, tmp_path):
    status, out, err = run(
        "invert a.csv --body simple --json --no-figures --seed 1 --range z=10:200 "
        "--density-contrast 1500 --draws 500"
    )
    summary = json.loads(out)
    assert status == 0
    assert "separated by commas" in err
    assert out == (tmp_path / "results/summary.json").read_text()
    assert [summary[k] for k in ("format", "length_unit", "stations", "selected")] == [
        1,
        "m",
        51,
        "sphere",
    ]
    fit = summary["fits"]["sphere"]
    assert fit["probability"] > 0.9
    assert {"parameters", "misfit_percent"} <= set(fit["map"])
    assert {"parameters", "correlation"} <= set(fit["vfsa"])
    assert not {"r_hat", "ess"} & set(fit["vfsa"])
    assert {"parameters", "correlation", "r_hat", "ess", "divergences"} <= set(fit["bayes"])
    assert (
        fit["bayes"]["parameters"]["radius"]["low"]
        < 50
        < fit["bayes"]["parameters"]["radius"]["high"]
    )
    assert not (tmp_path / "results/figures").exists()

    stored = (tmp_path / "results/result.nc").read_bytes()
    status, out, _ = run("report results/result.nc --verbose")
    assert status == 0
    assert "best explained by a sphere" in out
    assert "Ranges derived from the data: peak of either sign" in out
    assert len(list((tmp_path / "results/figures").glob("*.png"))) >= 7
    assert (tmp_path / "results/result.nc").read_bytes() == stored


@pytest.mark.parametrize("method", ["map", "vfsa", "bayes"])
def test_each_method_runs_alone(run, tmp_path, method):
    status, out, _ = run(f"invert a.csv --method {method} --body sphere --no-figures --out o")
    assert status == 0
    assert "\nDepth  7" in out
    fit = json.loads((tmp_path / "o/summary.json").read_text())["fits"]["sphere"]
    assert {"map", "vfsa", "bayes"} & set(fit) == {method}


def test_forward_writes_what_inspect_reads(run, tmp_path):
    line = "forward --body sphere --set k=-9 --set z=2 --x -5:5:1 --y 0:4:2 --length-unit km"
    assert run(f"{line} --out b.csv")[0] == 0
    status, out, err = run("inspect b.csv --json --plot b.png")
    read = json.loads(out)
    assert (status, read["stations"], read["length_unit"]) == (0, 33, "km")
    assert err
    np.testing.assert_allclose(
        read["g"], bg.forward("sphere", {"k": -9, "z": 2}, read["x"], read["y"]).g
    )
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")
    assert "A map of 33 stations" in run("inspect b.csv")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("invert none.csv", "none.csv"),
        ("invert none.toml", "none.toml"),
        ("invert a.csv --range z", "z=10:100"),
        ("invert a.csv --range z=9:1", "reversed"),
        ("invert a.csv --count many", "count"),
        ("invert a.csv --noise pink", "noise"),
        ("invert a.csv --seed -1", "seed"),
        ("invert a.csv --out a.csv/here", "is a file"),
        ("invert a.csv --figure-format bmp", "bmp"),
        ("invert a.csv --hole 250", "250,40,top"),
        ("invert a.csv --hole 250,nan", "is no hole"),
        ("invert a.csv --hole 250,-4", "above the ground"),
        ("invert a.csv --hole 250,40,wet", "wet"),
        ("invert a.csv --top 45:30", "shallower first"),
        ("invert a.csv --top 30:45 --method map", "Add bayes"),
        ("report a.csv", "damaged"),
        ("forward --body sphere --x 0:9:1", "needs a value for k, z"),
        ("forward --body sphere --x 0:9:0 --set k=1 --set z=1", "START:STOP:STEP"),
        ("forward --body sphere --x 0:9:1 --set k=1 --set z=1 --noise whit:3", "white"),
        ("calibrate a.csv --simulations 1", "simulations"),
        ("batch none.csv", "No survey could be inverted"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(run, tmp_path, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("Error: ")) == (2, "", 1)
    assert message in err
    assert not (tmp_path / "results").exists()


def test_it_prints_the_short_answer_and_keeps_the_rest_for_verbose(run, root, tmp_path):
    line = f"report {root / 'tests/study/format-2-profile.nc'} --no-figures --out o"
    (_, short, quiet), (_, whole, steps) = run(line), run(f"{line} --verbose")
    summary = json.loads((tmp_path / "o/summary.json").read_text())
    answer, table = short.strip().split("\n\n")[:2]
    assert [line.split()[0] for line in answer.splitlines()] == LABELS
    assert "VFSA ± sd" in table and "95 % interval" in table
    assert answer in whole and "Writing the report" in steps and quiet.count("\n") < 2
    assert all(sentence in whole and sentence not in short for sentence in summary["answer"][:3])
    warned = {warning["code"]: f"Warning, {warning['code']}" for warning in summary["warnings"]}
    assert "ambiguous-shape" in warned and all(text in whole for text in warned.values())
    assert {code for code, text in warned.items() if text not in short} <= set(PART_OF_THE_ANSWER)
    assert warned["ambiguous-shape"] not in short and warned["not-converged"] in short
    assert "explore.html" in short and (tmp_path / "o/explore.html").stat().st_size < 1e7


def test_a_log_breaks_a_silence(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_SILENCE", 0.01)
    with terminal.progress(verbose=False):
        announce("Sampling the dike")
        printed = ""
        while printed.count("Sampling the dike") < 2:
            time.sleep(0.01)
            printed += capsys.readouterr().err


def test_holes_on_the_command_line_join_those_of_a_stored_study_once(run):
    options = "--method map --no-figures"
    assert (
        run(f"invert a.csv --body sphere --hole 250,30 --hole=-10,80,nothing,2 {options}")[0] == 0
    )
    assert run(f"invert results/result.nc --hole 260,70,inside --out again {options}")[0] == 0
    drilling = bg.load("again").result().problem.drilling
    assert drilling.holes.names == ("H1", "H2", "H3")
    assert np.c_[drilling.holes.x, drilling.holes.depth, drilling.met].tolist() == [
        [250, 30, Met.TOP],
        [-10, 80, Met.NOTHING],
        [260, 70, Met.INSIDE],
    ]
    assert drilling.sigma[1] == 2
