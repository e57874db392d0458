"""The report's files. Matplotlib is imported only when a figure is drawn."""

import re
from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.ensembles import ensembles
from ..analysis.findings import Findings
from ..analysis.short_answer import Line, short_answer, to_act_on
from .exports import write_drilling_grids
from .jobs import Job, run_all
from .methods_text import methods_text, references
from .options import check_style
from .selection import Unavailable
from .tables.results import result_tables
from .tables.table import Table
from .tables.writers import cells, to_csv, to_latex
from .templates import rendered

__all__ = ["check_style", "write_report"]

_NO_WEIGHT = 0.01  # the probability under which a rival is folded away
_WHERE = ("where", "basin-floor", "cross-section")  # figures of where the body is, the best first


def write_report(
    findings: Findings,
    folder: Path,
    *,
    figures: bool = True,
    formats: Sequence[str] = ("png",),
    width: str = "double",
    answer: Sequence[Line] | None = None,
    threads: int | None = None,
    beside: Sequence[Job] = (),
) -> None:
    """Write report.html, figures/, tables/ and, for a map, grids/ into ``folder``.

    The jobs ``beside`` write other files meanwhile.
    """
    formats, folder, summary = check_style(formats, width), Path(folder), findings.summary
    idle = _of_no_weight(summary)
    jobs: list[Job] = [
        lambda: _figures(findings, folder / "figures", formats, width, threads) if figures else [],
        *beside,
        lambda: _grids(findings, folder / "grids"),
        lambda: list(_tables(findings, folder / "tables", idle)),
    ]
    drawn, *_, tables = run_all(jobs, threads)
    shows_where = [figure for stem in _WHERE for figure in drawn if figure["stem"] == stem]
    lead = (shows_where or drawn)[:1]
    paragraphs = methods_text(findings)
    page = rendered(
        "report.html.jinja",
        summary=summary,
        top=findings.settings.get("top"),
        answer=answer or short_answer(findings, ensembles(findings)),
        warnings=to_act_on(summary),
        tables=tables,
        idle=idle,
        figures=[*lead, *(figure for figure in drawn if figure not in lead)],
        width=width,
        methods=paragraphs,
        references=references(paragraphs),
    )
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def _of_no_weight(summary: Mapping[str, Any]) -> list[str]:
    return [name for name, fit in summary["fits"].items() if fit.get("probability", 1) < _NO_WEIGHT]


def _grids(findings: Findings, folder: Path) -> None:
    write_drilling_grids(findings, folder)
    for source, _ in findings._fields:
        source.write_grids(findings, folder)


def _tables(findings: Findings, folder: Path, idle: Sequence[str]) -> Iterator[dict[str, Any]]:
    """The files hold every row. In the report, what is of an ``idle`` rival has a place apart."""
    folder.mkdir(parents=True, exist_ok=True)
    for table in result_tables(findings):
        stem = re.sub(r"[^\w-]", "_", table.stem)  # it may hold the name of a user's body
        (folder / f"{stem}.csv").write_text(to_csv(table.frame), encoding="utf-8", newline="")
        if table.place == "file":
            continue
        (folder / f"{stem}.tex").write_text(to_latex(table.frame), encoding="utf-8")
        owner = max(
            (k for k in findings.results if table.stem.endswith(f"-{k}")), key=len, default=""
        )
        if "fit" in table.frame and (is_idle := table.frame["fit"].isin(idle)).any():
            yield _shown(table, table.frame[~is_idle], table.place)
            yield _shown(table, table.frame[is_idle], "idle rows")
        else:
            yield _shown(table, table.frame, "idle" if owner in idle else table.place)


def _shown(table: Table, rows: pd.DataFrame, place: str) -> dict[str, Any]:
    return {"stem": table.stem, "caption": table.caption, "cells": cells(rows), "place": place}


def _figures(
    findings: Findings, folder: Path, formats: Sequence[str], width: str, threads: int | None
) -> list[dict[str, str]]:
    from .figures.catalogue import Drawing, drawings_of
    from .figures.style import render

    def write(stem: str, caption: str, draw: Drawing) -> dict[str, str] | None:
        try:
            figure = draw(findings, width=width)
        except Unavailable:
            return None
        files = {kind: render(figure, kind) for kind in dict.fromkeys(("png", *formats))}
        for kind in formats:
            (folder / f"{stem}.{kind}").write_bytes(files[kind])
        return {"stem": stem, "caption": caption, "png": b64encode(files["png"]).decode()}

    folder.mkdir(parents=True, exist_ok=True)
    jobs = [partial(write, *drawing) for drawing in drawings_of(findings)]
    return [*filter(None, run_all(jobs, threads))]
