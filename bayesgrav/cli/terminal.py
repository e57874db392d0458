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
from typing import TYPE_CHECKING

from .. import _progress
from .._numbers import significant
from .._progress import listening

if TYPE_CHECKING:
    import pandas as pd

    from ..survey.survey import Survey

_SILENCE = 8.0  # seconds, after which a log says what is under way


@contextmanager
def progress(*, verbose: bool = True) -> Iterator[None]:
    """A bar on standard error for the step under way, or in a log plain lines.

    Unless ``verbose``, the bar leaves nothing behind, and a log only shows that the job is alive.
    """
    if not sys.stderr.isatty():
        with listening(log := _Log(verbose)), log.breaking_silences():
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
                if verbose:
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
    """The step under way after each silence; if ``verbose``, also each step as it begins."""

    def __init__(self, verbose: bool) -> None:
        self.verbose, self.now = verbose, _progress.Progress("Starting")
        self.start = self.last = time.monotonic()

    def __call__(self, now: _progress.Progress) -> None:
        is_new = now.step != self.now.step
        if not now.is_news:
            self.now = now
        if self.verbose and is_new:
            self._write(now)

    def _write(self, now: _progress.Progress) -> None:
        self.last = time.monotonic()
        show(f"{self.last - self.start:4.0f} s  {now}", error=True)
        sys.stderr.flush()

    @contextmanager
    def breaking_silences(self) -> Iterator[None]:
        def watch() -> None:
            while not is_done.wait(self.last + _SILENCE - time.monotonic()):
                if time.monotonic() >= self.last + _SILENCE:
                    self._write(self.now)

        is_done = threading.Event()
        (watcher := threading.Thread(target=watch, daemon=True)).start()
        try:
            yield
        finally:
            is_done.set()
            watcher.join()


def show(text: str, *, error: bool = False) -> None:
    line = re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "?", text.rstrip("\n"))
    (sys.stderr if error else sys.stdout).write(line + "\n")  # in one piece, whatever the thread


def say(text: str, *, error: bool = False, indent: int = 2) -> None:
    """A paragraph: wrapped in a terminal, one line in a log."""
    if (sys.stderr if error else sys.stdout).isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        glued, margin = text.replace(" %", "\N{NO-BREAK SPACE}%"), " " * indent
        text = textwrap.fill(glued, width, subsequent_indent=margin, break_on_hyphens=False)
        text = text.replace("\N{NO-BREAK SPACE}%", " %")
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
