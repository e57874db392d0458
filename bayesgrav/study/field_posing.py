"""From settings to the problems of a study's field sources."""

from dataclasses import replace
from typing import Any

from .._errors import InputError
from ..analysis.summary import Account, Reasons
from ..bodies.registry import known_sources
from ..fields.request import Request
from ..fields.source import FieldSource
from ..problem.problem import Problem, contrast_range
from ..problem.scales import stations_of
from ..survey.survey import Survey
from ..survey.terrain import read_ground
from .settings import Settings


def field_kind(body: Any) -> type[FieldSource] | None:
    """The class of a field source, given itself or its name."""
    kind = known_sources().get(body) if isinstance(body, str) else body
    kind = kind if isinstance(kind, type) else type(kind)
    return kind if issubclass(kind, FieldSource) else None


def on_the_ground(survey: Survey, settings: Settings) -> Survey:
    """The stations lowered to the ``ground``, from which drill holes are measured."""
    if settings.ground is None:
        return survey
    return replace(survey, height=read_ground(settings.ground, survey).at(*stations_of(survey)[:2]))


def pose_fields(
    survey: Survey, settings: Settings, account: Account
) -> tuple[Survey, list[Problem]]:
    """The survey as they take it, and their problems."""
    kinds, problems = [*filter(None, map(field_kind, settings.body or ()))], []
    for key in ("bedrock", "ground"):
        if getattr(settings, key) is not None and not any(key in kind.takes for kind in kinds):
            raise InputError(f"--{key} applies only to a basin. Add --body basin, or leave it out.")
    for kind in kinds:
        survey = kind.prepared(survey)
    for kind in kinds:
        request = Request(
            settings.ranges,
            settings.priors,
            settings.trend,
            settings.noise,
            contrast_range(settings.density_contrast),
            settings.datum,
            settings.holes,
            settings.terrain_term,
            settings.method,
            settings.source_tables().get(kind.name, {}),
            len(settings.body or ()) == 1,
            settings.bedrock,
            settings.ground,
        )
        posed = kind.pose(survey, request)
        problems.append(posed.problem)
        account.reasons[kind.name] = Reasons(posed.trend_reason, posed.noise_reason)
        account.notes += posed.notes
    for name, table in settings.source_tables().items():
        if table and name not in account.reasons:
            account.notes.append(f"The {name} settings were not used. Add {name} to --body.")
    return survey, problems
