"""Many surveys into one table."""

import json
import re
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ..._digest import digest
from ..._errors import InputError
from ..._progress import announce
from ..._version import __version__
from ...bodies.registry import known_sources
from ...report.tables.writers import to_csv
from ...survey.reading import each_line
from ...survey.survey import Survey
from ..keywords import StudyOptions, listing_options
from ..rivals import REAL_SHAPES
from ..settings import READING, Settings, canonical
from ..storage.folder import check_writable, staged, write_figure, write_text
from ..workflow import gather, run
from .engine import ClusterError, run_tasks

_OVERALL = {"x0": "centroid_x", "z": "centroid_depth", "top": "top_depth"}
_RANGED = [f"{name}{end}" for name in ("x0", "y0", "z") for end in ("", "_low", "_high")]
_COLUMNS = [
    *("name", "status", "selected", "probability", "length_unit", *_RANGED, "z_vfsa", "z_vfsa_sd"),
    *("misfit_percent", "stations", "trend", "noise", "warnings", "error", "summary"),
    *(f"{name}{end}" for name in _OVERALL.values() for end in ("", "_low", "_high")),
    *("max_depth", "max_depth_low", "max_depth_high"),
    *("centroid_depth_monte_carlo_error", "anomaly_probability", "targets"),
    *("geology_probability", "geology_rms", "outliers"),
]


@listing_options
def batch(
    sources: Iterable[Any],
    out: str | Path = "batch",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    figures: bool = True,
    **options: Unpack[StudyOptions],
) -> pd.DataFrame:
    """Invert every survey, and every line of a file that has several, with the same options.

    A second call resumes: a survey is run again only if its data, the options or a body's code
    changed. If the cluster fails, the table of what is done is written before the error is raised.

    Parameters
    ----------
    sources : iterable
        Of anything that ``read_survey`` takes.
    out : str or Path
        The folder for batch.csv, overview.png and each survey's summary as it finishes.
    workers : int, optional
        The number of processes. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run there.
    figures : bool
        Whether to draw overview.png.
    options : keywords
        Those of ``invert``, but for ``threads``. The default methods are ``map`` and ``bayes``.

    Returns
    -------
    pandas.DataFrame
        A row for each survey, with lengths in its own unit and depth positive down. Position and
        depth are averaged over rival shapes; of several bodies, they are the first's.

    Examples
    --------
    >>> table = batch(["line-1.csv", "line-2.csv"], body="simple")  # doctest: +SKIP
    """
    folder = Path(out)
    given: dict[str, Any] = {"method": ["map", "bayes"], **options}
    settings = Settings.parse(given)
    sources = [sources] if isinstance(sources, str | Path | Survey) else list(sources)
    check_writable(folder)
    (folder / "summaries").mkdir(parents=True, exist_ok=True)
    given = {k: v for k, v in given.items() if k not in READING} | {"seed": _seed(folder, settings)}
    if settings.body:
        given = {k: v for k, v in given.items() if canonical(k) != "body"}
        given["body"] = [_for_workers(body) for body in settings.body]
    recipe = digest(
        __version__, _recipe(Settings.parse(given)), *_bodies(settings), settings.extend
    )
    rows: list[dict[str, Any]] = []

    def tasks() -> Iterator[tuple[dict[str, Any], tuple[Survey, dict[str, Any]]]]:
        for name, survey in _surveys(sources, settings):
            rows.append(row := {"name": name, "warnings": "", "error": ""})
            if isinstance(survey, InputError):
                row |= _failed(survey)
                continue
            arrays = (getattr(survey, k) for k in ("x", "y", "height", "g", "sigma"))
            key = digest(
                recipe, name, survey.length_unit, *(a is None or a.tobytes() for a in arrays)
            )
            row["summary"] = (
                f"summaries/{re.sub(r'[^A-Za-z0-9_.-]', '_', name)[:60]}-{key[-12:]}.json"
            )
            try:
                row |= _row(json.loads((folder / row["summary"]).read_text(encoding="utf-8")))
            except (OSError, ValueError, KeyError):
                yield row, (survey, given)

    waiting, fault = tasks(), None
    try:
        for row, text in run_tasks(_invert, waiting, workers=workers, scheduler=scheduler):
            if isinstance(text, BaseException):
                row |= _failed(text)
            else:
                write_text(folder / row["summary"], text)
                row |= _row(json.loads(text))
            finished = sum("status" in row for row in rows)
            announce("Inverting the surveys", finished, len(sources) if len(sources) > 1 else None)
    except ClusterError as error:
        fault = error
        for _ in waiting:  # lists the rest, with those that an earlier call has done
            pass
        for row in rows:
            if "status" not in row:
                row |= _failed(InputError(f"Not run. {fault}"))

    table = pd.DataFrame(rows, columns=_COLUMNS)
    done = (table["status"] == "done").sum()
    if not done:
        raise fault or InputError("No survey could be inverted. " + "".join(table["error"][:1]))
    with staged(folder, replaces_result=False) as stage:
        write_text(stage / "batch.csv", to_csv(table.set_index("name")))
        if figures:
            from ...report.figures.batch import overview

            write_figure(stage / "overview.png", overview(table))
    if fault:
        raise ClusterError(
            f"{fault} {done} of {len(table)} surveys are done, and listed in "
            f"{folder / 'batch.csv'}. Run the same command again to resume."
        )
    return table


def _is_bundled(kind: type) -> bool:
    return kind.__module__.startswith("bayesgrav.")


def _for_workers(body: Any) -> Any:
    """A worker knows only the bundled bodies by name."""
    kind = known_sources().get(body) if isinstance(body, str) else None
    return body if kind is None or _is_bundled(kind) else kind()


def _bodies(settings: Settings) -> list[Any]:
    """All the bodies whose code may decide a result."""
    given = settings.body or []
    names = {name.strip() for body in given if isinstance(body, str) for name in body.split("+")}
    known = sorted(known_sources().items())
    return [*given, *(kind for name, kind in known if name in names or _is_bundled(kind))]


def _recipe(settings: Settings) -> str:
    """The settings as text that is the same in every process."""

    def described(value: Any) -> Any:
        if callable(value):  # its code is part of the key
            return None
        if isinstance(value, pd.DataFrame):
            return value.to_csv()
        if hasattr(value, "logpdf"):
            return value.dist.name, value.args, value.kwds
        if hasattr(value, "owner"):
            return str(value.owner.op), [
                str(p.eval()) for p in value.owner.op.dist_params(value.owner)
            ]
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)

    holes = Path(settings.holes) if isinstance(settings.holes, str | Path) else Path()
    drilled = {"holes": digest(holes.read_bytes())} if holes.is_file() else {}
    return json.dumps(dict(settings) | drilled, sort_keys=True, default=described)


def _seed(folder: Path, settings: Settings) -> int:
    """The seed that was asked for, or the one that this folder's batch started with."""
    if settings.seed is not None:
        return settings.seed
    path = folder / "seed.txt"
    if not (path.is_file() and path.read_bytes().strip().isdigit()):
        write_text(path, f"{secrets.randbelow(2**31)}\n")
    return int(path.read_bytes())


def _surveys(sources: list[Any], settings: Settings) -> Iterator[tuple[str, Survey | InputError]]:
    """Each survey under a name of its own."""
    seen: dict[str, int] = {}
    for source in sources:
        for name, survey in each_line(source, **settings.reading()):
            seen[name] = seen.get(name, 0) + 1
            yield (name if seen[name] == 1 else f"{name} ({seen[name]})"), survey


def _invert(task: tuple[Survey, dict[str, Any]]) -> str:
    return run(*gather(*task), threads=1, predictive=False).to_json()


def _failed(error: BaseException) -> dict[str, Any]:
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return {"status": "failed", "error": " ".join(text.split()), "summary": None}


def _row(summary: dict[str, Any]) -> dict[str, Any]:
    fit = summary["fits"][summary["selected"]]

    def entry(method: str, name: str) -> dict[str, float]:
        found = fit.get(method, {}).get("parameters", {})
        aliases = (name, f"{name}_1", _OVERALL.get(name, name))
        return next((found[alias] for alias in aliases if alias in found), {})

    overall = summary.get("overall", {})
    row = {key: summary[key] for key in ("selected", "length_unit", "stations")}
    for name in ("x0", "y0", "z", "max_depth"):
        best = summary.get("averaged", {}).get(name)
        if best and summary["selected"] in REAL_SHAPES:  # the ideal shapes have lost
            best = overall.get(_OVERALL.get(name, ""))
        best = best or entry("bayes", name) or entry("map", name) or entry("vfsa", name)
        row[name] = best.get("mean", best.get("value", np.nan))
        row |= {f"{name}_{end}": best.get(end, np.nan) for end in ("low", "high")}
    for name in _OVERALL.values():
        spread = overall.get(name, {}) if overall.get(name, {}).get("probability", 0) > 0.5 else {}
        row[name] = spread.get("mean", np.nan)
        row |= {f"{name}_{end}": spread.get(end, np.nan) for end in ("low", "high")}
    if not np.isnan(row["centroid_depth"]):
        row["centroid_depth_monte_carlo_error"] = overall["centroid_depth"].get("monte_carlo_error")
    geology = summary.get("other_geology", {})
    return row | {
        "anomaly_probability": summary.get("anomaly", {}).get("probability", np.nan),
        "targets": len(summary.get("targets", ())) or np.nan,
        "geology_probability": geology.get("probability", np.nan),
        "geology_rms": geology["mean"] if geology.get("probability", 0) > 0.5 else np.nan,
        "outliers": len(summary["outliers"]) if geology else np.nan,
        "status": "done",
        "probability": fit.get("probability", np.nan),
        "z_vfsa": entry("vfsa", "z").get("mean", np.nan),
        "z_vfsa_sd": entry("vfsa", "z").get("sd", np.nan),
        "misfit_percent": fit.get("map", {}).get("misfit_percent", np.nan),
        "trend": summary["trend"]["model"],
        "noise": summary["noise"]["model"],
        "warnings": " ".join(dict.fromkeys(w["code"] for w in summary["warnings"])),
    }
