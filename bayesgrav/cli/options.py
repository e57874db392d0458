"""Options that several commands share. Each is also a key of a study file."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from .._errors import InputError

type Group = dict[str, Any]


def option(kind: Any, flag: str, metavar: str, text: str) -> Any:
    return Annotated[
        kind | None, typer.Option(flag, metavar=metavar, help=text, show_default=False)
    ]


def switch(flag: str, text: str) -> Any:
    return Annotated[bool | None, typer.Option(flag, help=text, show_default=False)]


READING = {
    "columns": option(str, "--columns", "x=..,g=..", "x, y, height, g, sigma: names or positions."),
    "length_unit": option(
        str, "--length-unit", "UNIT", "m, km or ft. [default: the header's, else m]"
    ),
    "gravity_unit": option(str, "--gravity-unit", "UNIT", "mGal, uGal or um/s2."),
    "line": option(str, "--line", "NAME", "The line to take from a file of several."),
    "sheet": option(str, "--sheet", "NAME", "A worksheet, or the number of a table in a file."),
    "positions": option(str, "--positions", "FILE", "The stations' places, if in a second file."),
    "exclude": option(
        list[str], "--exclude", "LIST", "Stations to leave out, by name or row: S12,S14 or 7,20:25."
    ),
    "crop": option(str, "--crop", "X1:X2[,Y1:Y2]", "Keep the stations in a window."),
    "profile": option(str, "--profile", "X1,Y1:X2,Y2[:WIDTH]", "Cut a profile from a map."),
}
MODEL = {
    "body": option(
        str,
        "--body",
        "LIST",
        "auto, simple, sphere, horizontal-cylinder, vertical-cylinder, free-q, sheet, polygon, "
        "dike, finite-cylinder, fault, trough, basin, section, spheroids, block, solid, bowl or "
        "prism. A comma separates rivals, and + joins bodies in one model. [default: auto]",
    ),
    "count": option(str, "--count", "N|auto", "Number of bodies. [default: 1; auto for spheroids]"),
    "method": option(str, "--method", "LIST", "Any of map, vfsa, bayes."),
    "ranges": option(list[str], "--range", "NAME=LOW:HIGH", "Repeatable; LOW = HIGH fixes it."),
    "trend": option(str, "--trend", "KIND", "auto, none, constant, linear or quadratic."),
    "subtract_trend": option(str, "--subtract-trend", "KIND", "Fit a trend and subtract it first."),
    "noise": option(
        str,
        "--noise",
        "KIND",
        "auto, geology, known, gaussian, proportional, student-t or correlated.",
    ),
    "target": option(
        str, "--target", "X[,Y]", "The anomaly to answer about. [default: the most prominent]"
    ),
    "sigma": option(float, "--sigma", "MGAL", "One error for all stations."),
    "density_contrast": option(
        str, "--density-contrast", "KG/M3", "Or LOW:HIGH. Yields radius or thickness."
    ),
    "density_law": option(
        str,
        "--density-law",
        "LAW",
        "How a basin's contrast fades: exponential:LENGTH[:REMAINING], parabolic:LENGTH, or a "
        "file of depth and contrast.",
    ),
    "datum": option(float, "--datum", "HEIGHT", "Measure depth from this height."),
    "holes": option(str, "--holes", "FILE", "Drill holes: x, depth, and optionally sigma and met."),
    "hole": option(
        list[str], "--hole", "X[,Y],DEPTH[,MET]", "Repeatable: one more hole, such as 250,40,top."
    ),
    "top": option(str, "--top", "LOW:HIGH", "The range in which the depth of the top lies."),
    "hole_columns": option(
        str, "--hole-columns", "x=..,depth=..", "As --columns, for the holes; also dip and azimuth."
    ),
    "bedrock": option(
        list[str], "--bedrock", "FILE|XMIN:XMAX", "Repeatable: where a basin's bedrock crops out."
    ),
    "ground": option(
        str, "--ground", "FILE", "An elevation grid under a basin's stations, if they are off it."
    ),
    "corners": option(
        list[str], "--corner", "X,DEPTH", "Repeatable: a polygon's corners; each may be LOW:HIGH."
    ),
    "terrain_term": switch("--terrain-term", "Estimate the relief's density with the body."),
    "sampler": option(str, "--sampler", "NAME", "auto, nuts, tempering or pymc."),
    "budget": option(float, "--budget", "FACTOR", "Of the work allowed for retries. [default: 1]"),
    "threshold": option(
        float, "--threshold", "MISFIT", "VFSA's threshold. [default: suits the noise]"
    ),
    "draws": option(int, "--draws", "N", "Posterior draws in each chain. [default: 1000]"),
    "seed": option(int, "--seed", "N", "Makes the run repeatable. [default: drawn and recorded]"),
}
OUTPUT = {
    "out": option(str, "--out", "DIR", "The output folder."),
    "no_figures": switch("--no-figures", "Draw no figures."),
    "json": switch("--json", "Print JSON, and nothing else, on standard output."),
}
STYLE = {
    "figure_format": option(str, "--figure-format", "LIST", "Any of png, pdf, svg. [default: png]"),
    "figure_width": option(
        str, "--figure-width", "WIDTH", "single or double column. [default: double]"
    ),
}
CLUSTER = {
    "workers": option(
        int, "--workers", "N", "Processes on this machine. [default: one for each core]"
    ),
    "scheduler": option(str, "--scheduler", "ADDRESS", "Run on this Dask cluster instead."),
}


def taking[F: Callable[..., Any]](*groups: Group) -> Callable[[F], F]:
    """Show these options to Typer in place of a command's ``**given``."""

    def decorate(command: F) -> F:
        own = list(inspect.signature(command).parameters.values())[:-1]
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for group in groups
            for name, kind in group.items()
        ]
        command.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        return command

    return decorate


def pick(given: dict[str, Any], *groups: Group) -> dict[str, Any]:
    """The options of these groups that the user gave."""
    return {k: given[k] for group in groups for k in group if given.get(k) is not None}


def study_options(given: dict[str, Any]) -> dict[str, Any]:
    """The options as ``invert`` takes them."""
    options = pick(given, READING, MODEL)
    if "ranges" in options:
        options["ranges"] = assignments(options["ranges"], "--range", "z=10:100")
    if "corners" in options:
        texts = (text.replace("−", "-").split(",") for text in options["corners"])
        options["corners"] = [[end.split(":") for end in corner] for corner in texts]
    if "sampler" in options:
        options["sampler"] = {"name": options["sampler"]}
    for key, table in (("threshold", "vfsa"), ("draws", "sampler"), ("density_law", "basin")):
        if key in options:
            options[table] = options.get(table, {}) | {key: options.pop(key)}
    return options


def assignments(texts: list[str], flag: str, example: str) -> dict[str, str]:
    pairs = [text.replace("−", "-").partition("=") for text in texts]
    for text, (name, _, value) in zip(texts, pairs, strict=True):
        if not (name and value):
            raise InputError(f"'{text}' is no {flag}. Write it like {flag} {example}.")
    return {name.strip(): value for name, _, value in pairs}


def figure_style(output: dict[str, Any]) -> dict[str, Any]:
    """The arguments of ``Study.save``, checked before any slow work."""
    from ..report.writing import check_style

    formats = [part.strip().lower() for part in output.get("figure_format", "png").split(",")]
    style = {"formats": formats, "width": output.get("figure_width", "double")}
    check_style(**style)
    return style | {"figures": not output.get("no_figures")}
