"""Calibrating a user's own study."""

import json
import re
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from scipy.special import chdtr

from ..._errors import InputError
from ..._json import plain
from ..._numbers import significant
from ..._progress import announce, listening, tell
from ...analysis.calibration import Calibrated
from ...analysis.recovery import recovery
from ...problem.problem import Problem
from ...problem.scales import neighbours
from ...problem.trend import trend_terms, without_trend
from ...solvers.fit import Fit
from ..field_posing import field_kind
from ..keywords import BodyOptions, listing_options
from ..rivals import is_automatic
from ..settings import Settings
from ..storage.folder import staged, write_figure
from ..study import Study
from ..workflow import gather
from .engine import run_tasks
from .simulating import Design, bayesian_study, simulate

_SIMULATIONS = 200
_SIMULATIONS_OF_AUTO = 42  # so that each of its rivals has as many turns
_PROMINENCE = (1.0, 30.0)  # injected peaks, over the readings' scatter about a plane
_EXACT = 0.01  # the misfit, in per cent, of readings that were computed


@dataclass(frozen=True, repr=False)
class Calibration(Calibrated):
    """The result of ``calibrate``: ``passed``, ``failures``, and its tables as DataFrames."""

    seed: int
    setup: str

    def __repr__(self) -> str:
        verdict = "Passed: the intervals hold the truth as often as they say."
        if self.injected and not self.overall["intervals"].any():
            verdict = "No interval was tested, since the study found none of the bodies' centroids."
        if not self.passed:
            advice = "Check the noise level and the noise model."
            if self.injected:
                advice = "On this ground, take the intervals as too narrow."
            verdict = f"FAILED: {'; '.join(self.failures)}. {advice}"
        of_fits = (self.coverage.dropna(axis=1, how="all"), self.confusion, self.reliability)
        tables = (self.overall.query("intervals > 0"), *(() if self.injected else of_fits))
        shown = [
            table.to_string(float_format="{:.2f}".format, na_rep="")
            for table in tables
            if table is not None and len(table)
        ]
        stuck = int((~self.resolution["converged"]).sum())
        head = f"{self.setup} {stuck} of the {self.simulations} fits did not converge.\n{verdict}"
        return "\n\n".join([head, *shown, "\n".join(self.planning())])

    def to_json(self) -> str:
        tables = {
            "overall": self.overall,
            "coverage": self.coverage,
            "confusion": self.confusion,
            "reliability": self.reliability,
        }
        content = {
            "format": 1,
            "simulations": self.simulations,
            "seed": self.seed,
            "setup": self.setup,
            "injected": self.injected,
            "passed": self.passed,
            "failures": self.failures,
            **{k: None if table is None else table.to_dict("index") for k, table in tables.items()},
            "planning": self.planning(),
            "ranks": self.ranks.to_dict("list"),
            "resolution": self.resolution.to_dict("list"),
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


@listing_options
def calibrate(
    source: Any,
    *,
    simulations: int | None = None,
    true_sigma: float | None = None,
    inject: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[BodyOptions],
) -> Calibration:
    """Test a study's intervals on known bodies under its stations.

    The study's rivals take turns at being the truth, drawn from their ranges. Each simulation runs
    the whole study, so it costs about as much as ``invert`` on one core.

    Parameters
    ----------
    source : Survey, path or table
        Anything that ``invert`` takes.
    simulations : int, optional
        How many bodies to draw, from 10 to 100,000. The default is 42 for the bodies of ``auto``,
        and 200 for those that you name.
    true_sigma : float, optional
        Simulate white noise of this sd, in mGal, whatever the study assumes. By default the noise
        and the other geology are like those that the study states or finds in its data.
    inject : bool
        Add each body to the survey's own readings, and simulate no noise. If the study detects an
        anomaly in the readings, its best fit is taken out of them first. Unless the ranges set
        them, the peaks run from 1 to 30 times the scatter that is left about a plane.
    workers : int, optional
        The number of processes. The default is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run the simulations there.
    options : keywords
        Those of ``invert``, but for ``threads`` and those of holes, added terms, basins and
        sections. Only the gravity of bodies is simulated.

    Returns
    -------
    Calibration
        The verdict ``passed``, its tables, and the sentences of ``planning()``.
    """
    if simulations is not None and not 10 <= simulations <= 100_000:
        raise InputError(
            f"The number of simulations must be from 10 to 100,000, not {simulations}."
        )
    if true_sigma is not None and not 0 < true_sigma < np.inf:
        raise InputError(f"The true sigma must be above 0, not {true_sigma:g}.")
    if inject and true_sigma is not None:
        raise InputError(
            "--inject uses the survey's own noise, and --true-sigma simulates another. Choose one."
        )
    survey, settings = gather(source, dict(options))
    for body in filter(field_kind, settings.body or ()):
        raise InputError(f"A {body} cannot be calibrated. Choose another body with --body.")
    if settings.holes or settings.observations or settings.extend:
        raise InputError(
            "Only gravity is simulated, so calibrate takes no holes and no extend or observations."
        )
    simulations = simulations or (_SIMULATIONS_OF_AUTO if is_automatic(settings) else _SIMULATIONS)
    seed = secrets.randbelow(2**31) if settings.seed is None else settings.seed

    announce("Studying the survey's own readings")
    with listening(lambda _: None):
        own = bayesian_study(survey, settings.model_copy(update={"seed": seed}))
    design = Design(*_rivals(own, settings), own.result().best.noise)
    if inject:
        design, setup = _on_own_readings(design, own, simulations)
    else:
        design, setup = _on_simulated_noise(design, own.result().best, true_sigma)

    records, seconds = {}, []
    tasks = ((index, (design, seed, index)) for index in range(simulations))
    for index, record in run_tasks(simulate, tasks, workers=workers, scheduler=scheduler):
        if isinstance(record, BaseException):
            raise record
        seconds.append(record.pop("seconds"))
        records[index] = record
        # By the eighth, each rival has had a turn. The first may have had to compile.
        if len(records) == 8 and (minutes := round(np.mean(seconds[1:]) * simulations / 60)) > 1:
            tell(f"The {simulations} studies will take roughly {minutes} minutes of one core.")
        announce("Simulating", len(records), simulations)
    ordered = [records[index] for index in range(simulations)]
    return Calibration(ordered, survey.length_unit, seed, setup, injected=inject)


def _rivals(own: Study, settings: Settings) -> tuple[list[Problem], Settings]:
    """The problems that truths are drawn from, and the settings that give a study those priors."""
    tried = [result.problem for result in own.bodies.values()]
    tried = [problem for problem in tried if problem.body.competes] or tried
    problems = list({problem.body.name: problem for problem in tried}.values())
    if settings.count == "auto":
        problems = [problem.with_count(1) for problem in problems]
    if len(problems) == 1:
        return problems, settings
    # Rivals are weighed under one prior on the peak, so the truths must come from that.
    amplitudes = {part.source.names[0] for problem in problems for part in problem.parts}
    changes = {
        kind: {k: v for k, v in given.items() if re.sub(r"_\d+$", "", k) not in amplitudes}
        for kind, given in (("ranges", settings.ranges), ("priors", settings.priors))
    }
    return [problem.on_peak_prior() for problem in problems], settings.model_copy(update=changes)


def _bodies(design: Design) -> str:
    names = ", ".join(problem.name for problem in design.problems)
    return f"{names} at {len(design.problems[0].survey)} stations"


def _on_simulated_noise(design: Design, best: Fit, true_sigma: float | None) -> tuple[Design, str]:
    white, problem = true_sigma or _real_scatter(best), best.problem
    setup = (
        f"Simulated {_bodies(design)}, assuming trend {problem.trend} and {problem.noise} noise."
    )
    if white:
        setup += f" The real noise is {white:.3g} mGal{'' if true_sigma else ', as in the data'}."
    elif problem.background.mixture:
        sigma, geology = best.noise[:2]
        setup += f" The white noise is {significant(sigma, 2)} mGal"
        setup += f", and other geology {significant(geology, 2)} mGal." if geology else "."
    return design._replace(white=white), setup


def _on_own_readings(design: Design, own: Study, simulations: int) -> tuple[Design, str]:
    """An anomaly left in the readings would be the answer of every study, and hide all others."""
    best = own.result().best
    survey = best.problem.survey
    readings, setup = survey.g, f"Added {_bodies(design)} to the survey's own readings"
    if best.misfit_percent < _EXACT:
        raise InputError(
            f"The readings are exactly those of a {best.problem.name}, so they hold no noise and "
            "no other geology to hide a body. Leave out --inject, and state the noise with --sigma."
        )
    if recovery(own.summary, None)["detected"]:
        readings, peak = readings - best.anomaly, max(best.anomaly, key=abs)
        setup += ", less their own anomaly: "
        setup += f"the best {best.problem.name}, of {significant(peak)} mGal."
    else:
        where = " at the target" if design.settings.target else ""
        setup += f", in which the study detects no anomaly{where}."
    scatter = float(np.std(without_trend(trend_terms(survey, "linear")[1], readings)))
    plane = "plane" if survey.is_map else "line"
    setup += f" They scatter by {significant(scatter, 2)} mGal about a {plane}."
    peaks = scatter * np.geomspace(*_PROMINENCE, simulations)
    return design._replace(readings=readings, peaks=peaks), setup


def _real_scatter(best: Fit) -> float | None:
    """The data's own scatter, if it contradicts errors that are taken as known.

    Exact data contradict nothing: they stand for a survey that is still being planned. Nor does
    a pattern in the residuals, which is the body's fault.
    """
    problem, residual = best.problem, best.residual
    if problem.noise != "known" or best.misfit_percent < _EXACT:
        return None
    correlation = residual @ residual[neighbours(problem.survey, 2)[:, 1]] / (residual @ residual)
    if correlation > 3 * np.sqrt(2 / len(residual)):  # in white noise, its sd is at most that root
        return None
    freedom = len(residual) - problem.box.free.sum() - len(problem.background.terms)
    share = chdtr(freedom, np.sum(residual**2 / problem.background.noise.stated))
    return None if 1e-3 < share < 1 - 1e-3 else float(np.sqrt(np.sum(residual**2) / freedom))
