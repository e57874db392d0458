"""The papers' published values beside ours, from the [published] tables of study files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._progress import announce
from ...analysis.findings import Findings
from ...analysis.sensitivity import sensitivity
from ...solvers.peaks import depth_ratio
from ..settings import Strict
from ..study_file import StudyFile, Synthetic, merged, read_study_file
from ..workflow import gather, run
from .engine import run_tasks

_NEEDS = {
    "vfsa": "vfsa",
    "correlation": "vfsa",
    "bayes": "bayes",
    "bayes-error": "bayes",
    "probability": "bayes",
}


class Case(Strict):
    """A table of a paper. docs/formats.md lists the quantities that ``values`` can name."""

    model_config = Strict.model_config | {"allow_inf_nan": True}  # nan: the paper gives none

    source: str
    values: dict[str, float | tuple[float, float]]
    tolerance: float = 0.0  # relative
    rounding: float = 0.0  # absolute
    noisy: bool = False
    settings: dict[str, Any] = {}
    synthetic: dict[str, Any] = {}
    reasons: dict[str, str] = {}


def bundled() -> Path:
    """The study files: inside the package once it is installed, beside it in a checkout."""
    package = Path(__file__).parents[2]
    return package / "models" if (package / "models").is_dir() else package.parent / "models"


def reproduce(
    studies: Sequence[str | Path] = (),
    *,
    repeats: int = 20,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run the papers' models, and compare each published value with ours.

    A paper's noise draw cannot be had, so a noisy table is run on ``repeats`` draws. Ours is then
    their median ± sd, and agrees if the paper's value is within three of those sd.

    Parameters
    ----------
    studies : sequence of str or Path
        Study files with ``[[published]]`` tables. The default is those that come with bayesgrav.
    repeats : int
        The number of noise draws, from 3 to 1,000.
    workers : int, optional
        The number of processes. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run there.

    Returns
    -------
    pandas.DataFrame
        A row for each value: the paper's and ours in the paper's unit, a verdict, and why if they
        differ.

    Examples
    --------
    >>> table = reproduce(repeats=5)  # doctest: +SKIP
    """
    if not 3 <= repeats <= 1000:
        raise InputError(f"The number of repeats must be from 3 to 1,000, not {repeats}.")
    cases = list(_cases([Path(study) for study in studies] or [bundled()]))
    if not cases:
        raise InputError("None of these study files has a [[published]] table.")
    tasks = [
        ((i, draw), (file, case, draw))
        for i, (file, case) in enumerate(cases)
        for draw in range(repeats if case.noisy else 1)
    ]
    measured = {}
    for key, values in run_tasks(_measure, tasks, workers=workers, scheduler=scheduler):
        if isinstance(values, BaseException):
            raise values
        measured[key] = values
        announce("Running the papers' models", len(measured), len(tasks))
    rows = [
        _row(file, case, name, [measured[key][name] for key, _ in tasks if key[0] == i])
        for i, (file, case) in enumerate(cases)
        for name in case.values
    ]
    return pd.DataFrame(rows)


def _cases(paths: list[Path]) -> Iterator[tuple[StudyFile, Case]]:
    for path in paths:
        for file in map(read_study_file, sorted(path.rglob("*.toml")) if path.is_dir() else [path]):
            if file.synthetic:
                yield from (
                    (file, Case.parse(case, "published.")) for case in file.published.values()
                )


def _measure(task: tuple[StudyFile, Case, int]) -> dict[str, tuple[float, float]]:
    file, case, draw = task
    changes = case.synthetic | ({"seed": draw} if case.noisy else {})
    made = Synthetic.parse(merged(file.synthetic.given() if file.synthetic else {}, changes))
    kinds = {name.split(".")[1] for name in case.values if "." in name}
    methods = ["map", *{_NEEDS[kind] for kind in kinds if kind in _NEEDS}]
    options = merged(file.options, case.settings) | {"method": methods, "seed": draw}
    study = run(
        *gather(replace(file, synthetic=made).source(), options), threads=1, predictive=False
    )
    try:
        return {name: _quantity(study, made, *name.split(".", 2)) for name in case.values}
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{file.path}: a published value names {error}, which this study lacks."
        ) from None


def _quantity(
    study: Findings, made: Synthetic, fit: str, kind: str, name: str = ""
) -> tuple[float, float]:
    """A value and its sd, by FIT.KIND.NAME."""
    if fit == "bulakh":
        return float(depth_ratio(float(name))), 0.0
    entry = study.summary["fits"][fit]
    if kind.endswith("error"):
        found = _quantity(
            study, made, fit, kind.removesuffix("error").rstrip("-") or "solver", name
        )
        return 100 * abs(found[0] / made.parameters[name] - 1), 0.0
    if kind == "solver":
        solver = entry["map"]["solver"]
        return (solver[name] if name in solver else solver["parameters"][name]), 0.0
    if kind == "singular":
        values = sensitivity(study.fits[fit].problem, made.parameters)["singular_values"]
        return float(values.sel(mode=int(name))), 0.0
    if kind == "correlation":
        first, second = name.split(".")
        return entry["vfsa"]["correlation"][first][second], 0.0
    if kind == "probability":
        return entry["probability"], entry["probability_error"]
    if name in entry[kind]:
        return entry[kind][name], 0.0
    parameter = entry[kind]["parameters"][name]
    return parameter.get("mean", parameter.get("value")), parameter.get("sd", 0.0)


def _row(
    file: StudyFile, case: Case, name: str, draws: list[tuple[float, float]]
) -> dict[str, Any]:
    paper, paper_sd = np.append(case.values[name], 0.0)[:2]
    values, spreads = np.transpose(draws)
    ours, ours_sd = np.median(values), values.std(ddof=1) if case.noisy else spreads[0]
    allowed = (3 if case.noisy else 2) * np.hypot(ours_sd, paper_sd)
    allowed += case.tolerance * abs(paper) + case.rounding
    verdict = (
        "ours only" if np.isnan(paper) else "agrees" if abs(ours - paper) <= allowed else "differs"
    )
    reasons = (text for pattern, text in case.reasons.items() if fnmatchcase(name, pattern))
    return {
        "study": f"{file.path.parent.name}/{file.path.name}",
        "source": case.source,
        "quantity": name,
        "paper": paper,
        "paper_sd": paper_sd,
        "ours": ours,
        "ours_sd": ours_sd,
        "verdict": verdict,
        "reason": "" if verdict == "agrees" else next(reasons, "unexplained"),
    }
