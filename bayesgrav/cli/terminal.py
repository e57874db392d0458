"""What the commands print. Users' text is never read as markup."""

import json
import re
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import _progress
from .._numbers import significant
from .._progress import listening

if TYPE_CHECKING:
    import pandas as pd

    from ..survey.survey import Survey


@contextmanager
def progress() -> Iterator[None]:
    """A bar on standard error for the step under way; in a log, a plain line for each step."""
    if not sys.stderr.isatty():
        with listening(_Log()):
            yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        bar.add_task("Starting", total=None)
        lock = threading.Lock()

        def update(now: _progress.Progress) -> None:
            if now.is_news:
                bar.console.print(now.step, markup=False, highlight=False)
                return
            with lock:  # rivals report from their own threads
                if bar.tasks[0].total != now.total:
                    bar.remove_task(bar.task_ids[0])
                    bar.add_task(now.step, total=now.total)
                bar.update(bar.task_ids[0], description=str(now), completed=now.done)

        with listening(update):
            yield


class _Log:
    """A step that only counts on, as a batch does, gets a line every ten seconds."""

    def __init__(self) -> None:
        self.step, self.start, self.last = "", time.monotonic(), 0.0

    def __call__(self, now: _progress.Progress) -> None:
        seconds = time.monotonic() - self.start
        if now.step != self.step or seconds > self.last + 10:
            self.step, self.last = now.step, seconds
            show(f"{seconds:4.0f} s  {now}", error=True)
            sys.stderr.flush()


def show(text: str, *, error: bool = False) -> None:
    line = re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "?", text.rstrip("\n"))
    (sys.stderr if error else sys.stdout).write(line + "\n")  # in one piece, whatever the thread


def say(text: str, *, error: bool = False) -> None:
    """A paragraph: wrapped in a terminal, one line in a log."""
    if (sys.stderr if error else sys.stdout).isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        text = textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)
    show(text, error=error)


def columns(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def show_reading(survey: "Survey") -> None:
    say(" ".join(note for note in survey.notes if not note.startswith("Check")), error=True)
    for note in survey.notes:
        if note.startswith("Check"):
            say(note, error=True)


def show_survey(survey: "Survey", *, as_json: bool) -> None:
    for line in (*survey.notes, *survey.dropped):
        say(line, error=as_json)
    present = {
        k: v for k in ("x", "y", "height", "g", "sigma") if (v := getattr(survey, k)) is not None
    }
    if as_json:
        head = {"stations": len(survey), "length_unit": survey.length_unit}
        print(json.dumps(head | {name: values.tolist() for name, values in present.items()}))
        return
    show(f"\nA {'map' if survey.is_map else 'profile'} of {len(survey)} stations:")
    rows = [
        [
            k,
            "mGal" if k in ("g", "sigma") else survey.length_unit,
            *(f"{x:.9g}" for x in (v.min(), v.max(), *v[:3])),
        ]
        for k, v in present.items()
    ]
    show(columns([["", "unit", "least", "most", "first rows", "", ""][: len(rows[0])], *rows]))


def show_study(summary: dict[str, Any], folder: Path) -> None:
    from ..report.wording import depth_error, idle_in  # these load NumPy and SciPy

    fit = summary["fits"][summary["selected"]]
    hidden = {*fit.get("incidental", ()), *idle_in(fit)}
    show("")
    for sentence in summary["answer"]:
        say(sentence)
    if len(summary.get("targets", ())) > 1:
        show("\n" + columns(_targets(summary)))
    show("\n" + columns(_parameters(fit, hidden)))
    if len(summary["fits"]) > 1:
        show("\n" + columns(_rivals(summary)))
    show("")
    for line in filter(None, [*_background(summary), depth_error(summary)]):
        say(line)
    derived = [
        f"{k} {p['description']}"
        for k, p in fit.get("priors", {}).items()
        if not (p["given"] or k in hidden or re.search(r"^geology_sigma$|_([2-9]|\d\d)$", k))
    ]
    if derived:
        say(f"Ranges derived from the data: {'; '.join(derived)}.")
    for note in summary["notes"]:
        say(note)
    for warning in summary["warnings"]:
        say(f"Warning, {warning['code']}: {warning['message']}")
    show(f"\nSeed {summary['seed']}. The report is {folder / 'report.html'}")


def _background(summary: dict[str, Any]) -> Iterator[str]:
    from ..analysis.rounding import percent
    from ..report.wording import background_name, checks_made, p_value

    if summary.get("other_geology") and "bayes" in summary["fits"][summary["selected"]]:
        likely = (
            f"{background_name(row['trend'], row['noise'])} ({percent(row['probability'])})"
            for row in summary["backgrounds"]
            if row["probability"] >= 0.01
        )
        yield f"Background: {'; '.join(likely)}."
    else:
        for key in ("trend", "noise"):
            yield f"{key.capitalize()}: {summary[key]['model']}; {summary[key]['reason']}."
    if checks := checks_made(summary):
        yield f"Predictive checks: {'; '.join(f'{k}, {p_value(p)}' for k, p in checks.items())}."


def _targets(summary: dict[str, Any]) -> list[list[str]]:
    from ..analysis.rounding import quote

    titles = {"centroid_x": "x", "centroid_y": "y", "centroid_depth": "centroid depth"}
    titles = {k: v for k, v in titles.items() if any(k in own for own in summary["targets"])}
    unit = summary["length_unit"]
    rows = [["target", "probability", *(f"{title}, {unit} (95 %)" for title in titles.values())]]
    for number, target in enumerate(summary["targets"], 1):
        cells = (quote(target[k], "").replace("95 %: ", "") if k in target else "" for k in titles)
        rows.append([f"T{number}", f"{target['probability']:.3f}", *cells])
    return rows


def _parameters(fit: dict[str, Any], hidden: set[str]) -> list[list[str]]:
    from ..analysis.rounding import beside, interval_ends, to_uncertainty

    titles = {"map": "MAP", "vfsa": "VFSA ± sd", "bayes": "Posterior ± sd"}
    methods = {method: fit[method]["parameters"] for method in titles if method in fit}
    rows = [
        ["", "unit", *(titles[method] for method in methods), *["95 % interval"] * ("bayes" in fit)]
    ]
    for name in dict.fromkeys(name for entries in methods.values() for name in entries):
        entries = [parameters.get(name, {}) for parameters in methods.values()]
        spread = entries[-1].get("sd", 0)
        cells = [
            beside(e["value"], entries[-1])
            if "value" in e
            else " ± ".join(to_uncertainty(e[k], e["sd"]) for k in ("mean", "sd") if k in e)
            for e in entries
        ]
        if "bayes" in fit:
            cells.append(" to ".join(interval_ends(entries[-1])) if spread else "")
        is_shown = spread or len(methods) == 1 or "sd" not in entries[-1]
        if is_shown and name not in hidden:
            rows.append([name, fit["units"].get(name, ""), *cells])
    return rows


def _rivals(summary: dict[str, Any]) -> list[list[str]]:
    from ..report.wording import misfit_name

    rows = [["fit", "probability", "LOO elpd", f"{misfit_name(summary)} %", "R-hat", "ESS"]]
    for name, fit in summary["fits"].items():
        bayes = fit.get("bayes", {})
        cells = [
            (fit.get("probability"), ".3f"),
            (bayes.get("loo", {}).get("elpd"), ".1f"),
            (fit.get("map", {}).get("misfit_percent"), ".3g"),
            (bayes.get("r_hat"), ".3f"),
            (bayes.get("ess"), ".0f"),
        ]
        rows.append(
            [name, *("" if value is None else format(value, spec) for value, spec in cells)]
        )
    kept = [i for i in range(len(rows[0])) if any(row[i] for row in rows[1:])]
    return [[row[i] for i in kept] for row in rows]


def show_batch(table: "pd.DataFrame", folder: Path, *, as_json: bool) -> None:
    if as_json:
        print(table.to_json(orient="records", indent=2, double_precision=15))
        return
    done = table[table["status"] == "done"]
    if len(done):
        shown = done[["name", "selected", "probability", "x0", "z", "z_low", "z_high", "warnings"]]
        show(shown.to_string(index=False, max_rows=40, float_format="{:.6g}".format, na_rep=""))
    for row in table[table["status"] == "failed"].to_dict("records"):
        show(f"Failed, {row['name']}: {row['error']}")
    show(
        f"\n{len(done)} done, {len(table) - len(done)} failed. The table is {folder / 'batch.csv'}"
    )


def show_reproduction(table: "pd.DataFrame", *, as_json: bool) -> None:
    if as_json:
        print(table.to_json(orient="records", indent=2, double_precision=15))
        return

    def number(value: float, sd: float) -> str:
        error = f" ± {significant(sd, 2)}" if sd > 0 else ""
        return "" if value != value else f"{value:.6g}{error}"

    for (study, source), part in table.groupby(["study", "source"], sort=False):
        show(f"\n{source} ({study})")
        rows = [
            [
                r["quantity"],
                number(r["paper"], r["paper_sd"]),
                number(r["ours"], r["ours_sd"]),
                r["verdict"],
            ]
            for r in part.to_dict("records")
        ]
        show(columns([["", "paper", "ours", ""], *rows]))
        for reason in part["reason"][part["reason"] != ""].unique():
            say(f"  Why: {reason}")
    show(
        "\n" + ", ".join(f"{n} {verdict}" for verdict, n in table["verdict"].value_counts().items())
    )
