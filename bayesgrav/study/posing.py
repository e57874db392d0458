"""From settings to the problems that a study solves, and their MAP fits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, unknown
from .._numbers import significant
from .._progress import announce
from ..analysis.background_choice import Choice, choose_background, merit
from ..analysis.counting import choose_count
from ..analysis.stated_errors import are_overstated, scatter_ratio
from ..analysis.summary import Account, Reasons
from ..bodies.registry import as_source
from ..problem.background import BACKGROUND_NAMES
from ..problem.problem import Problem, TooFewStations, contrast_range
from ..problem.space import NoSuchBody
from ..problem.standalone import Request
from ..problem.trend import subtract_trend
from ..solvers.fit import Fit
from ..solvers.polish import polish
from ..solvers.search import grounded, search
from ..survey.survey import Survey
from .rivals import REAL_SHAPES, is_automatic, name_of, standalone_kind
from .settings import Settings

MAX_STATIONS = 100_000
_KEPT_ERROR = 0.7  # of the scatter, when stated errors are scaled down; the rest is inferred


class Rivals(NamedTuple):
    """MAP fits under one trend and noise model, and under others as in a ``Choice``."""

    fits: list[Fit]
    close: Sequence[list[Fit]] = ()
    near: Sequence[list[Fit]] = ()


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


def pose_standalone(survey: Survey, settings: Settings, account: Account) -> list[Problem]:
    """The problems of the sources that bring their own methods."""
    problems = []
    for name in settings.body or ():
        if kind := standalone_kind(name):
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
                settings.source_tables().get(name, {}),
                alone=len(settings.body or ()) == 1,
            )
            posed = kind.pose(survey, request)
            problems.append(posed.problem)
            account.reasons[name] = Reasons(posed.trend_reason, posed.noise_reason)
            account.notes += posed.notes
    for name, table in settings.source_tables().items():
        if table and name not in account.reasons:
            account.notes.append(f"The {name} settings were not used. Add {name} to --body.")
    return problems


def pose(
    survey: Survey, settings: Settings, account: Account, beside: Sequence[Problem] = ()
) -> Rivals:
    """Fit every body, and settle the count, trend and noise model where they are ``auto``.

    ``beside`` are the study's other problems, which may take some of its ranges.
    """
    problems = _first_problems(survey, settings, account)
    accepted = {name for problem in (*problems, *beside) for name in problem.accepts()}
    _check_used(settings, accepted | set(BACKGROUND_NAMES))
    choice = _with_errors_checked(problems, settings, account) if problems else None
    fits = choice.fits if choice else []
    final = (*(fit.problem for fit in fits), *beside)
    _check_used(settings, {name for problem in final for name in problem.accepts()})
    if choice is None:
        return Rivals([])
    for fit in fits:
        account.reasons[fit.problem.body.name] = Reasons(choice.trend_reason, choice.noise_reason)
    fits = grounded(fits) if settings.datum is None else fits
    return Rivals(fits, choice.close, choice.near) if is_automatic(settings) else Rivals(fits)


def _first_problems(survey: Survey, settings: Settings, account: Account) -> list[Problem]:
    """Each body with the simplest background that is safe for any level of the data."""
    problems = []
    for body in (body for body in settings.body or () if not standalone_kind(body)):
        optional = is_automatic(settings) and name_of(body) in REAL_SHAPES
        try:
            problem = Problem(
                survey,
                as_source(body),
                settings.ranges,
                count=1 if settings.count == "auto" else settings.count or 1,
                trend="constant" if settings.trend == "auto" else settings.trend,
                noise="gaussian" if settings.noise == "auto" else settings.noise,
                priors=settings.priors,
                density_contrast=settings.density_contrast,
                datum=settings.datum,
                strict=False,
                holes=settings.holes,
                terrain=settings.terrain_term,
            )
            if optional:
                problem.draw_points(np.random.default_rng(0), 20)
        except (TooFewStations, NoSuchBody) as error:
            if not optional:
                raise
            account.notes.append(f"The {name_of(body)} was not tried. {error}")
            continue
        problems.append(problem)
    account.notes += _on_holes(problems, settings) if settings.holes else []
    return problems


def _on_holes(problems: Sequence[Problem], settings: Settings) -> list[str]:
    notes = []
    if blind := [problem.name for problem in problems if not problem.drilling]:
        if any(problem.body.competes and not problem.drilling for problem in problems):
            raise InputError(
                f"Drill holes need a body's geometry, and {blind[-1]} has none. Give its class a "
                "vertical_span, or leave it out."
            )
        notes.append(f"The drill holes do not bind {', '.join(blind)}, which has no outline.")
    sized = [part for problem in problems for part in problem.parts if part.has_contrast]
    if sized and settings.density_contrast is None and not sized[0].priors[-1].given:
        notes.append(
            "To meet drill holes, an ideal body needs a size, so its density contrast was taken "
            f"as {sized[0].priors[-1]} kg/m³. Give --density-contrast if you know it."
        )
    return notes


def _check_used(settings: Settings, valid: set[str]) -> None:
    """Refuse a range or a prior that no part of the study takes."""
    for name in (*settings.ranges, *settings.priors):
        if name not in valid:
            if name in BACKGROUND_NAMES:
                raise InputError(f"{name} is no part of the chosen model. Set --trend and --noise.")
            raise unknown("parameter", name, sorted(valid - set(BACKGROUND_NAMES)))


def _with_errors_checked(problems: list[Problem], settings: Settings, account: Account) -> Choice:
    """Errors far above the scatter, such as a meter's sd given for its mean's, hide a body."""
    is_open = settings.noise == "auto" and settings.sigma is None
    if is_open and (ratio := scatter_ratio(problems[0])) is not None:
        scaled = [problem.replace(error_scale=_KEPT_ERROR * ratio) for problem in problems]
        choice = _choose(scaled, settings)
        if factor := are_overstated(max(choice.fits, key=merit)):
            account.notes.append(
                f"The stated errors are about {significant(factor, 2)} times the scatter of the "
                "data, so they were scaled down. To keep them as stated, use --noise gaussian."
            )
            return choice
    return _choose(problems, settings)


def _choose(problems: list[Problem], settings: Settings) -> Choice:
    """The background, and every problem's fit under it."""
    judges = []  # free q would trade q against a trend, so only rivals choose, if there are any
    for problem in [problem for problem in problems if problem.body.competes] or problems:
        announce(f"Searching for the best {problem.name}")
        judges.append(search(problem))
    announce("Choosing the trend and the noise model")
    if settings.count == "auto":
        choice = _count_each(judges, settings)
    else:
        choice = choose_background(judges, settings.trend, settings.noise)
    chosen, leader = {fit.problem.body.name: fit for fit in choice.fits}, choice.fits[0].problem
    background: dict[str, Any] = {"trend": leader.trend, "noise": leader.noise}
    fits = [
        chosen.get(problem.body.name) or _from_kin(problem.replace(**background), choice.fits)
        for problem in problems
    ]
    return choice._replace(fits=fits)


def is_counted(problem: Problem, settings: Settings) -> bool:
    """Whether the number of these bodies is sought. ``auto`` tries a real shape only as one."""
    single = is_automatic(settings) and problem.body.name in REAL_SHAPES
    return settings.count == "auto" and not single and len(problem.body.terms) == 1


def _count_each(judges: list[Fit], settings: Settings) -> Choice:
    """The best fit chooses the background, and the others their counts under it."""

    def alone(fit: Fit, trend: str, noise: str) -> Choice:
        if is_counted(fit.problem, settings):
            return choose_count(fit, trend, noise)
        return choose_background([fit], trend, noise)

    def under(fit: Fit, leader: Problem) -> Fit:
        start = search(fit.problem.replace(trend=leader.trend, noise=leader.noise))
        return alone(start, leader.trend, leader.noise).fits[0]

    choosers = judges if is_automatic(settings) else judges[:1]
    own = [alone(fit, settings.trend, settings.noise) for fit in choosers]
    first = max(own, key=lambda choice: merit(choice.fits[0]))
    leader = first.fits[0].problem
    ready = {
        fit.problem.body.name: fit
        for fit in (choice.fits[0] for choice in own)
        if (fit.problem.trend, fit.problem.noise) == (leader.trend, leader.noise)
    }
    fits = [ready.get(fit.problem.body.name) or under(fit, leader) for fit in judges]
    return first._replace(fits=fits, close=(), near=())


def _from_kin(problem: Problem, others: list[Fit]) -> Fit:
    """The MAP, with starts too from the fits that have the same parameters."""
    names = problem.body.names
    alike = [
        fit
        for fit in others
        if (fit.problem.body.names, fit.problem.count) == (names, problem.count)
    ]
    starts = (problem.unnamed(fit.parameters) for fit in alike)
    return max([search(problem), *(polish(problem, s) for s in starts)], key=lambda fit: fit.score)
