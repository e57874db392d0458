"""The ``bayesgrav reduce`` command."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import terminal
from .options import OUTPUT, READING, option, pick, switch, taking

if TYPE_CHECKING:
    from ..reduction.result import Reduction

_REDUCING = {
    "positions": option(Path, "--positions", "FILE", "The stations' places and heights."),
    "base_stations": option(Path, "--base-stations", "FILE", "Stations of known gravity."),
    "meter_table": option(Path, "--meter-table", "FILE", "The mGal of each step of the dial."),
    "density": option(float, "--density", "KG/M3", "Of the slab and the terrain. [default: 2670]"),
    "dem": option(Path, "--dem", "FILE", "An elevation grid, for the terrain correction."),
    "latitude": option(float, "--latitude", "DEGREES", "For stations that have none."),
    "tide": option(str, "--tide", "MODE", "auto, replace (the meter's) or none. [default: auto]"),
    "utc_offset": option(float, "--utc-offset", "HOURS", "How far the clock is ahead of UTC."),
    "scale_factor": option(
        str, "--scale-factor", "FACTOR", "A number or 'estimate'; or METER=FACTOR,.. for several."
    ),
    "airborne": switch(
        "--airborne/--on-ground", "Where the stations are. [default: judged from --dem]"
    ),
    "water_density": option(
        float, "--water-density", "KG/M3", "Where --dem is below zero; 0 if dry. [default: 1030]"
    ),
    "columns": option(
        str,
        "--columns",
        "ROLE=COLUMN,..",
        "station, date, time, reading, g, sigma, x, y, lon, lat, height: names or positions.",
    ),
    **{key: READING[key] for key in ("length_unit", "gravity_unit", "sheet")},
}
_MOST_LOOPS = 40


@taking(_REDUCING, {key: OUTPUT[key] for key in ("no_figures", "json")})
def reduce(
    sources: list[Path],
    out: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="The CSV file to write.")
    ] = Path("reduced.csv"),
    **given: Any,
) -> None:
    """Reduce a meter's readings, or station gravity, to the Bouguer anomaly.

    SOURCES are Scintrex or Burris exports, field books or tables of stations. The loops and a
    figure are written beside the CSV, which `bayesgrav invert` reads as it is.
    """
    from ..reduction import workflow
    from ..reduction.result import output_paths

    options = pick(given, _REDUCING)
    output_paths(out, (*sources, *(path for path in options.values() if isinstance(path, Path))))
    result = workflow.reduce(sources, **options)
    written = result.save(out, figure=not given["no_figures"])
    for note in result.notes:
        terminal.say(note, error=True)
    if given["json"]:
        print(_as_json(result, written))
        return
    if len(result.loops):
        terminal.show("\nLoop closures:\n" + terminal.columns(_loop_rows(result)))
    if len(result.loops) > _MOST_LOOPS:
        terminal.show(f"  and {len(result.loops) - _MOST_LOOPS} more")
    terminal.show("")
    for warning in result.warnings:
        terminal.say(f"Warning: {warning}")
    anomaly = result.table["bouguer (mGal)"]
    terminal.say(
        f"The Bouguer anomaly of {anomaly.count()} stations, at {result.density:g} kg/m³, runs "
        f"from {anomaly.min():.3f} to {anomaly.max():.3f} mGal."
    )
    terminal.say(f"Written to {', '.join(map(str, written))}")


def _loop_rows(result: "Reduction") -> list[list[str]]:
    rows = [["file", "rows", "base", "visits", "hours", "closure (mGal)", "after drift"]]
    for loop in result.loops[:_MOST_LOOPS].itertuples(index=False):
        source, first, last, start, end, visits, hours, closure, residual = loop
        base = start if start == end else f"{start} to {end}"
        numbers = [f"{round(value, 4) + 0.0:+.4f}" for value in (closure, residual)]
        rows.append([source, f"{first}-{last}", base[:40], str(visits), f"{hours:.2f}", *numbers])
    return rows


def _as_json(result: "Reduction", written: list[Path]) -> str:
    return json.dumps(
        {
            "stations": len(result.table),
            "density": result.density,
            "loops": result.loops.to_dict("records"),
            "notes": result.notes,
            "warnings": result.warnings,
            "files": [str(path) for path in written],
        }
    )
