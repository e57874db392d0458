"""From settings to the problems that a study solves, and their MAP fits."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from .._errors import InputError, unknown
from .._runtime import announce
from ..analysis.background_choice import Choice, choose_background
from ..analysis.counting import choose_count
from ..bodies.body import Body, as_body, known_bodies
from ..bodies.simple import SHAPES, FreeQ
from ..problem.background import BACKGROUND_NAMES
from ..problem.problem import Problem
from ..problem.trend import subtract_trend
from ..solvers.polish import Fit, polish
from ..solvers.search import grounded, search
from ..survey.survey import Survey
from .settings import Settings

MAX_STATIONS = 100_000
_DISTRIBUTIONS = ("normal", "lognormal", "loguniform", "uniform")


class Posed(NamedTuple):
    """MAP fits under one trend and noise model, with the reasons for those."""

    fits: list[Fit]
    trend: dict[str, str]
    noise: dict[str, str]


def prepared(survey: Survey, settings: Settings) -> Survey:
    """The survey as it is fitted."""
    if len(survey) > MAX_STATIONS:
        raise InputError(
            f"The survey is too large to invert: {len(survey):,} stations, where the limit is "
            f"{MAX_STATIONS:,}. Use --crop, or thin the stations."
        )
    if settings.sigma is not None:
        survey = replace(survey, sigma=settings.sigma)  # type: ignore[arg-type]
    return subtract_trend(survey, settings.subtract_trend) if settings.subtract_trend else survey


def completed(survey: Survey, settings: Settings) -> Settings:
    """Settings with the bodies and the count that suit the survey, where they were left out."""
    bodies: list[Any] = []
    for body in settings.body or ["spheroids" if survey.is_map else "simple"]:
        if body == "simple":
            bodies += [FreeQ.name, *(s.name for s in SHAPES if s.on_maps or not survey.is_map)]
        elif isinstance(body, Body) or body in ("section", *known_bodies()):
            bodies.append(body)
        else:
            raise unknown("body", str(body), ["simple", *known_bodies(), "section"])
    changes: dict[str, Any] = {"body": list({getattr(b, "name", b): b for b in bodies}.values())}
    if settings.count is None:
        given = (*settings.ranges, *settings.priors)
        numbers = [int(m[1]) for name in given if (m := re.search(r"_([1-9]\d*)$", name))]
        changes["count"] = max(numbers, default="auto" if bodies == ["spheroids"] else 1)
    if settings.subtract_trend and settings.trend == "auto":
        changes["trend"] = "none"
    return settings.model_copy(update=changes)


def pose(survey: Survey, settings: Settings) -> Posed:
    """Fit every body, and settle the count, trend and noise model where they are ``auto``."""
    announce("Searching for the best fits")
    problems = first_problems(survey, settings)
    fits = [search(problem) for problem in problems]
    # Free q would trade q against a trend, so the fixed shapes choose, if there are any.
    judges = [fit for fit in fits if not isinstance(fit.problem.body, FreeQ)] or fits
    announce("Choosing the trend and the noise model")
    if settings.count == "auto":
        choice = _count_each(judges, settings)
    else:
        choice = choose_background(judges, settings.trend, settings.noise)
    chosen, leader = {fit.problem.body.name: fit for fit in choice.fits}, choice.fits[0].problem
    for i, problem in enumerate(problems):
        changed = problem.replace(trend=leader.trend, noise=leader.noise)
        fits[i] = chosen.get(problem.body.name) or _free_q(changed, choice.fits)
    if settings.datum is None:
        fits = grounded(fits)
    check_used(settings, {name for fit in fits for name in fit.problem.accepts()})
    return Posed(
        fits,
        {"model": leader.trend, "reason": choice.trend_reason},
        {"model": leader.noise, "reason": choice.noise_reason},
    )


def first_problems(survey: Survey, settings: Settings) -> list[Problem]:
    """Each body with the simplest background that is safe for any level of the data."""
    bodies = [as_body(body) for body in settings.body or () if body != "section"]
    priors = {name: distribution(name, prior) for name, prior in settings.priors.items()}
    problems = [
        Problem(
            survey,
            body,
            settings.ranges,
            count=1 if settings.count == "auto" else settings.count or 1,
            trend="constant" if settings.trend == "auto" else settings.trend,
            noise="gaussian" if settings.noise == "auto" else settings.noise,
            priors=priors,
            density_contrast=settings.density_contrast,
            datum=settings.datum,
            strict=False,
        )
        for body in bodies
    ]
    check_used(settings, {*BACKGROUND_NAMES, *(k for p in problems for k in p.accepts())})
    return problems


def check_used(settings: Settings, valid: set[str]) -> None:
    """Refuse a range or a prior that no part of the study takes."""
    valid = valid | ({"density"} if "section" in (settings.body or ()) else set())
    for name in (*settings.ranges, *settings.priors):
        if name not in valid:
            if name in BACKGROUND_NAMES:
                raise InputError(f"{name} is no part of the chosen model. Set --trend and --noise.")
            raise unknown("parameter", name, sorted(valid - set(BACKGROUND_NAMES)))


def _count_each(judges: list[Fit], settings: Settings) -> Choice:
    """The first body chooses the background, and the others their counts under it."""
    first = choose_count(judges[0], settings.trend, settings.noise)
    trend, noise = first.fits[0].problem.trend, first.fits[0].problem.noise
    others = (search(fit.problem.replace(trend=trend, noise=noise)) for fit in judges[1:])
    return first._replace(
        fits=[*first.fits, *(choose_count(f, trend, noise).fits[0] for f in others)]
    )


def _free_q(problem: Problem, shapes: list[Fit]) -> Fit:
    alike = [fit for fit in shapes if fit.problem.body.names == problem.body.names]
    starts = [fit.values for fit in alike if fit.problem.count == problem.count]
    return max([search(problem), *(polish(problem, s) for s in starts)], key=lambda fit: fit.score)


def distribution(name: str, prior: Any) -> Any:
    """A prior as given in Python, or from a study file's table such as {normal = [70, 5]}."""
    if not isinstance(prior, Mapping):
        return prior
    from scipy import stats

    try:
        ((kind, (a, b)),) = prior.items()
        a, b = float(a), float(b)
    except (TypeError, ValueError):
        raise InputError(f"Write the prior of {name} like {{ normal = [70, 5] }}.") from None
    if kind not in _DISTRIBUTIONS:
        raise unknown("distribution", kind, _DISTRIBUTIONS)
    return {
        "normal": stats.norm(a, b),
        "lognormal": stats.lognorm(b, scale=a),
        "loguniform": stats.loguniform(a, b),
        "uniform": stats.uniform(a, b - a),
    }[kind]
