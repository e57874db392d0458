"""The ``bayesgrav`` command. Each command imports what it needs only when it runs."""

import atexit
import gc
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import InputError
from .._version import __version__
from ..study.storage.folder import check_writable, write_figure, write_text
from . import terminal
from .options import (
    CLUSTER,
    MODEL,
    OUTPUT,
    READING,
    STYLE,
    assignments,
    figure_style,
    option,
    pick,
    study_options,
    switch,
    taking,
)
from .reduce import reduce

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
_JSON = {"json": OUTPUT["json"]}
_VERBOSE = {"verbose": switch("--verbose", "Print each step, and the whole answer.")}


def _version(asked: bool) -> None:
    if asked:
        print(f"bayesgrav {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """From a gravity anomaly to a buried body, with an uncertainty that you can defend."""


@app.command()
@taking(MODEL, READING, OUTPUT, STYLE, _VERBOSE)
def invert(source: Path, **given: Any) -> None:
    """Find the body under a survey.

    SOURCE is a data file, a study file (.toml), or a result.nc to run again. The result goes to
    results/ unless --out says otherwise.
    """
    with terminal.progress(verbose=bool(given["verbose"])):
        from ..study import workflow
        from ..study.study_file import read_study_file
        from .study_text import show_study

        stored = read_study_file(source).output if source.suffix.lower() == ".toml" else {}
        output = stored | pick(given, OUTPUT, STYLE)
        folder, style = Path(output.get("out", "results")), figure_style(output)
        check_writable(folder)
        survey, settings = workflow.gather(source, study_options(given))
        terminal.show_reading(survey)
        study = workflow.run(survey, settings)
        study.save(folder, **style)
    if output.get("json"):
        sys.stdout.write(study.to_json())
    else:
        show_study(study, folder, verbose=bool(given["verbose"]))


@app.command()
@taking(
    READING, _JSON, {"plot": option(Path, "--plot", "FILE", "Draw the data: .png, .pdf or .svg.")}
)
def inspect(source: Path, **given: Any) -> None:
    """Show how a data file is read."""
    from ..survey.reading import read_survey

    survey = read_survey(source, **pick(given, READING))
    if given["plot"]:
        from ..report.figures.survey import survey as draw

        write_figure(given["plot"], draw(survey))
    terminal.show_survey(survey, as_json=given["json"])


app.command()(reduce)


@app.command()
@taking(OUTPUT, STYLE, _VERBOSE)
def report(result: Path, **given: Any) -> None:
    """Draw the figures and the report of a result.nc again, without sampling."""
    with terminal.progress(verbose=bool(given["verbose"])):
        from ..study.study import load
        from .study_text import show_study

        style, study = figure_style(pick(given, OUTPUT, STYLE)), load(result)
        beside = result if result.is_dir() else result.parent
        folder = Path(given["out"] or beside)
        study.write_report(folder, **style)
    if given["json"]:
        sys.stdout.write(study.to_json())
    else:
        show_study(study, folder, verbose=bool(given["verbose"]))


_FORWARD = {
    "body": option(str, "--body", "NAME", "The kind of body."),
    "parameters": option(
        list[str], "--set", "NAME=VALUE", "Repeatable: z=70, or z_2=70 for a second body."
    ),
    "x": option(str, "--x", "START:STOP:STEP", "Stations along x."),
    "y": option(str, "--y", "START:STOP:STEP", "Stations along y, for a map."),
    "length_unit": option(str, "--length-unit", "UNIT", "m, km or ft. [default: m]"),
    "density_contrast": option(
        float, "--density-contrast", "KG/M3", "To set a radius or thickness."
    ),
    "density_law": MODEL["density_law"],
    "noise": option(
        str,
        "--noise",
        "RECIPE:LEVEL",
        "white, uniform, proportional, centred or norm, in %; or mgal.",
    ),
    "seed": MODEL["seed"],
}


@app.command()
@taking(_FORWARD, {"out": option(Path, "--out", "FILE", "A CSV file. [default: standard output]")})
def forward(study: Annotated[Path | None, typer.Argument()] = None, **given: Any) -> None:
    """Make synthetic data, from the options or from the [synthetic] table of a STUDY file."""
    from ..study.study_file import Synthetic, merged, read_study_file
    from ..study.synthetic import to_csv

    table = pick(given, _FORWARD)
    if "parameters" in table:
        table["parameters"] = assignments(table["parameters"], "--set", "z=70")
    if study:
        if (stored := read_study_file(study).synthetic) is None:
            raise InputError(f"{study} has no [synthetic] table to make data from.")
        table = merged(stored.given(), table)
    elif not {"body", "x"} <= table.keys():
        raise InputError(
            "Give a study file, or options like --body sphere --set k=5 --set z=7 --x -25:25:1."
        )
    text = to_csv(Synthetic.parse(table).survey())
    if given["out"]:
        write_text(given["out"], text)
    else:
        sys.stdout.write(text)


_CALIBRATE = {
    "simulations": option(
        int, "--simulations", "N", "How many bodies to draw. [default: 42 for auto, else 200]"
    ),
    "true_sigma": option(
        float, "--true-sigma", "MGAL", "Simulate this noise, whatever is assumed."
    ),
    "inject": switch("--inject", "Add the bodies to the survey's own readings."),
}


@app.command()
@taking(_CALIBRATE, MODEL, READING, CLUSTER, OUTPUT)
def calibrate(study: Path, **given: Any) -> None:
    """Test the intervals by simulation, on your own stations, body, ranges and noise.

    STUDY is a study file or a data file. Each simulation runs the whole study. With --inject, it
    tells what your ground would hide. The result goes to calibration/.
    """
    with terminal.progress():
        from ..study.batches.calibrating import calibrate as run

        check_writable(folder := Path(given["out"] or "calibration"))
        result = run(study, **pick(given, _CALIBRATE, CLUSTER), **study_options(given))
        result.save(folder, figures=not given["no_figures"])
    terminal.show(result.to_json() if given["json"] else f"{result}\n\nWritten to {folder}")


@app.command()
@taking(
    {"study": option(Path, "--study", "FILE", "Take settings from a study file.")},
    MODEL,
    READING,
    CLUSTER,
    OUTPUT,
)
def batch(sources: list[Path], **given: Any) -> None:
    """Invert many files, or every line of a file, into one table.

    The result goes to batch/. Run the same command again to resume. The methods are map and
    bayes unless --method says otherwise.
    """
    with terminal.progress():
        from ..study.batches.batching import batch as run
        from ..study.study_file import merged, read_study_file

        stored = read_study_file(given["study"]).located_options() if given["study"] else {}
        options = merged(stored, study_options(given)) | pick(given, CLUSTER)
        folder = Path(given["out"] or "batch")
        table = run(sources, folder, figures=not given["no_figures"], **options)
    terminal.show_batch(table, folder, as_json=given["json"])


@app.command()
@taking(
    {"repeats": option(int, "--repeats", "N", "Noise draws for a noisy table. [default: 20]")},
    CLUSTER,
    _JSON,
)
def reproduce(studies: Annotated[list[Path] | None, typer.Argument()] = None, **given: Any) -> None:
    """Set the papers' published values beside ours.

    STUDIES are study files or folders of them; by default, all that come with bayesgrav.
    """
    with terminal.progress():
        from ..study.batches.reproducing import reproduce as run

        table = run(studies or [], **pick(given, {"repeats": None}, CLUSTER))
    terminal.show_reproduction(table, as_json=given["json"])


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that lacks µ or ² must not end a run
    atexit.register(gc.freeze)  # or Python spends most of a second collecting the libraries
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: out of memory. Use --crop, or fewer bodies or draws.", file=sys.stderr)
        sys.exit(2)
