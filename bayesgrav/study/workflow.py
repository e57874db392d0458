"""The whole workflow, from data to a study."""

import secrets
from pathlib import Path
from typing import Any

from .._runtime import settings_from, small_matrices
from ..analysis.counting import peak_count
from ..analysis.summary import plain, summarise
from ..bayes.sampling import Sampling
from ..survey.reading import read_survey
from ..survey.survey import Survey
from ..vfsa.anneal import Annealing
from .methods import Methods
from .posing import completed, pose, prepared
from .section import pose_section, solve_section
from .settings import READING, Settings
from .storage import is_result
from .study import Study, load
from .study_file import merged, read_study_file


def invert(source: Any, *, threads: int | None = None, **options: Any) -> Study:
    """Find the body under a survey by every method, and compare the rivals.

    ``source`` is a Survey, anything that ``read_survey`` takes, a study file (``.toml``), or a
    ``result.nc`` to run again. The options are those of ``bayesgrav invert`` and of a study file:
    ``body``, ``count``, ``method``, ``ranges``, ``priors``, ``trend``, ``noise``, ``sigma``,
    ``density_contrast``, ``seed`` and so on. Nothing is written until you call ``save``.
    """
    return run(*gather(source, options), threads=threads)


def gather(source: Any, options: dict[str, Any]) -> tuple[Survey, Settings]:
    """The survey as it is to be fitted, and the settings, with ``options`` over any stored ones."""
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".toml":
        file = read_study_file(Path(source))
        source, options = file.source(options.get("seed")), merged(file.options, options)
    elif isinstance(source, str | Path) and is_result(Path(source)):
        earlier = load(source)
        done = {*READING, "subtract_trend"}  # the stored survey has been through these
        stored = {key: value for key, value in earlier.settings.items() if key not in done}
        stored["priors"] = {
            k: p for fit in earlier.fits.values() for k, p in fit.problem.given_priors().items()
        }
        if earlier.section:
            own = earlier.section.problem.background.priors
            stored["priors"] |= {
                k: p for k, p in own.items() if p.given and k not in stored["ranges"]
            }
        source, options = earlier.survey, merged(stored, options)
    settings = Settings.parse(options)
    settings_from(Annealing, "VFSA", settings.vfsa.given())
    settings_from(Sampling, "sampler", settings.sampler.given())
    survey = prepared(read_survey(source, **settings.reading()), settings)
    return survey, completed(survey, settings)


@small_matrices()
def run(
    survey: Survey, settings: Settings, *, threads: int | None = None, predictive: bool = True
) -> Study:
    if settings.seed is None:
        settings = settings.model_copy(update={"seed": secrets.randbelow(2**31)})
    section = pose_section(survey, settings) if "section" in (settings.body or ()) else None
    study, choices = Study(survey, _stored(settings), {}), dict[str, Any](notes=[])
    if settings.body != ["section"]:
        posed, methods = pose(survey, settings), Methods(settings, threads, predictive)
        study.fits = methods.run(posed.fits)
        choices = {"trend": posed.trend, "noise": posed.noise, "notes": methods.notes}
        if survey.is_map:
            choices["peaks"] = peak_count(posed.fits[0])
    if section:
        study.section = solve_section(section.problem, settings, threads, predictive)
        choices = section.choices | choices | {"notes": choices["notes"] + section.notes}
    elif settings.section.given():
        choices["notes"].append("The section settings were not used. Add section to --body.")
    summarise(study, choices, section.choices if section else None)
    return study


def _stored(settings: Settings) -> dict[str, Any]:
    """Settings as JSON. Each fit's problem keeps the priors, which may be any object."""
    bodies = [getattr(body, "name", body) for body in settings.body or ()]
    tables = {k: v.given() for k, v in settings if hasattr(v, "given")}
    return plain(settings.model_dump(exclude={"priors", "body"}) | tables | {"body": bodies})
