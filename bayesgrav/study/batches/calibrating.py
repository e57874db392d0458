"""Calibrating a user's own study."""

import json
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import chdtr

from ..._errors import InputError
from ..._json import plain
from ..._numbers import significant
from ..._progress import announce
from ..._runtime import small_matrices
from ...analysis.calibration import Calibrated, Design, simulate
from ...analysis.checks import is_structured
from ...analysis.summary import Account
from ...solvers.fit import Fit
from ..posing import pose
from ..rivals import standalone_kind
from ..storage.folder import staged, write_figure
from ..workflow import gather
from .engine import run_tasks


@dataclass(frozen=True, repr=False)
class Calibration(Calibrated):
    """The result of ``calibrate``: ``passed``, ``failures``, and its tables as DataFrames."""

    seed: int
    setup: str

    def __repr__(self) -> str:
        verdict = "Passed: the intervals hold the truth as often as they say."
        if not self.passed:
            verdict = (
                f"FAILED: {'; '.join(self.failures)}. Check the noise level and the noise model."
            )
        tables = (self.coverage.dropna(axis=1, how="all"), self.confusion, self.reliability)
        shown = [
            table.to_string(float_format="{:.2f}".format) for table in tables if table is not None
        ]
        stuck = int((~self.resolution["converged"]).sum())
        head = f"{self.setup} {stuck} of the {self.simulations} fits did not converge.\n{verdict}"
        return "\n\n".join([head, *shown, "\n".join(self.planning())])

    def to_json(self) -> str:
        tables = {
            "coverage": self.coverage,
            "confusion": self.confusion,
            "reliability": self.reliability,
        }
        content = {
            "format": 1,
            "simulations": self.simulations,
            "seed": self.seed,
            "setup": self.setup,
            "passed": self.passed,
            "failures": self.failures,
            **{k: None if table is None else table.to_dict("index") for k, table in tables.items()},
            "planning": self.planning(),
            "ranks": self.ranks.to_dict("list"),
        }
        return json.dumps(plain(content), indent=2) + "\n"

    def save(self, folder: str | Path = "calibration", *, figures: bool = True) -> Path:
        """Write calibration.json and calibration.png."""
        with staged(Path(folder), replaces_result=False) as stage:
            (stage / "calibration.json").write_text(self.to_json(), encoding="utf-8")
            if figures:
                from ...report.figures.calibration import calibration

                write_figure(stage / "calibration.png", calibration(self))
        return Path(folder)


def calibrate(
    source: Any,
    *,
    simulations: int = 200,
    true_sigma: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Calibration:
    """Test a study's intervals on surveys simulated at its stations, from bodies in its ranges.

    ``source`` and the options are those of ``invert``, but the default bodies are the papers'.
    The simulated noise is what the study
    states or finds in its data, unless ``true_sigma`` (mGal) says that it is really otherwise.
    """
    if not 10 <= simulations <= 100_000:
        raise InputError(
            f"The number of simulations must be from 10 to 100,000, not {simulations}."
        )
    if true_sigma is not None and not 0 < true_sigma < np.inf:
        raise InputError(f"The true sigma must be above 0, not {true_sigma:g}.")
    survey, settings = gather(source, options, papers_by_default=True)
    for body in filter(standalone_kind, settings.body or ()):
        raise InputError(f"A {body} cannot be calibrated. Choose another body with --body.")
    if settings.holes or settings.extend:
        raise InputError("Only gravity is simulated, so calibrate takes no holes and no extend.")
    with small_matrices():
        fits = pose(survey, settings, Account())
    fits = [fit for fit in fits if fit.problem.body.competes] or fits
    best = max(fits, key=lambda fit: fit.score)
    problems = [fit.problem.on_peak_prior() if len(fits) > 1 else fit.problem for fit in fits]
    white = true_sigma or _real_scatter(best)
    vfsa = settings.vfsa.given() | {"threshold": None} if "vfsa" in settings.method else None
    design = Design(problems, best.noise, white, settings.sampler.given(), vfsa)
    seed = secrets.randbelow(2**31) if settings.seed is None else settings.seed

    records = {}
    tasks = ((index, (design, seed, index)) for index in range(simulations))
    for index, record in run_tasks(simulate, tasks, workers=workers, scheduler=scheduler):
        if isinstance(record, BaseException):
            raise record
        records[index] = record
        announce("Simulating", len(records), simulations)
    setup = (
        f"Simulated {', '.join(problem.name for problem in problems)} at {len(survey)} stations, "
        f"assuming trend {best.problem.trend} and {best.problem.noise} noise."
    )
    if white:
        setup += f" The real noise is {significant(white)} mGal" + (
            "." if true_sigma else ", as in the data."
        )
    return Calibration([records[i] for i in range(simulations)], survey.length_unit, seed, setup)


def _real_scatter(best: Fit) -> float | None:
    """The data's own scatter, if it contradicts errors that are taken as known.

    Exact data contradict nothing: they stand for a survey that is still being planned. Nor does
    a pattern in the residuals, which is the body's fault.
    """
    problem = best.problem
    freedom = len(problem.survey) - problem.box.free.sum() - len(problem.background.terms)
    if problem.noise != "known" or best.misfit_percent < 0.01 or is_structured(best):
        return None
    share = chdtr(freedom, np.sum(best.residual**2 / problem.background.noise.stated))
    return None if 1e-3 < share < 1 - 1e-3 else float(np.sqrt(np.sum(best.residual**2) / freedom))
