"""From settings to the problems that a study solves, and their MAP fits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._errors import InputError, unknown
from .._progress import announce
from ..analysis.counting import likeliest_count
from ..analysis.summary import ASKED, Account, Reasons
from ..analysis.trend_choice import choose_trend
from ..bodies.registry import as_source
from ..problem.assumptions import TARGET_REACH
from ..problem.averaging import averaged
from ..problem.background import BACKGROUND_NAMES
from ..problem.geology import Geology
from ..problem.priors import Prior
from ..problem.problem import Problem, TooFewStations
from ..problem.resolution import independent_share, independent_stations
from ..problem.scales import Scales, positions
from ..problem.space import NoSuchBody
from ..problem.trend import subtract_trend
from ..solvers.fit import Fit, is_exact
from ..solvers.polish import polish
from ..solvers.search import grounded, search
from ..survey.survey import Survey
from .field_posing import field_kind
from .rivals import REAL_SHAPES, is_automatic, name_of
from .settings import Settings

MAX_STATIONS = 100_000
"""Of a profile. A large map is averaged."""

CELLS = 300
"""Into which a map is averaged, at the usual budget, if it has half as many stations again."""

_LARGE = 6  # times that: the most stations that exact data, or a named noise model, keep
_ONLY_IN = {
    "nu": "student-t",
    "noise_fraction": "proportional",
    "correlated_sigma": "correlated",
    "correlation_length": "correlated",
}


def prepared(survey: Survey, settings: Settings) -> Survey:
    """The survey as it is fitted."""
    if len(survey) > MAX_STATIONS and not survey.is_map:
        raise InputError(
            f"The survey is too large to invert: {len(survey):,} stations, where the limit is "
            f"{MAX_STATIONS:,}. Use --crop, or thin the stations."
        )
    if settings.sigma is not None:
        survey = replace(survey, sigma=settings.sigma)  # type: ignore[arg-type]
    return subtract_trend(survey, settings.subtract_trend) if settings.subtract_trend else survey


def pose_independent(
    survey: Survey, settings: Settings, account: Account, beside: Sequence[Problem]
) -> tuple[Survey, list[Fit]]:
    """The stations that are fitted, and ``pose`` on them.

    A mixture of backgrounds takes only independent ones, and a large map is averaged.
    """
    cells = round(CELLS * max(settings.budget, 0.5))
    if survey.is_map and len(survey) > _LARGE * cells and len(beside) < len(settings.body or ()):
        announce(f"Averaging {len(survey):,} stations")
        Scales.of(survey)
        means = averaged(survey, cells, 1 / independent_share(survey), settings.target)
        if beside:  # which keep the stations, and so the study's survey
            account.notes.append(f"For the bodies: {means.notes[-1]}")
        return survey if beside else means, pose(means, settings, account, beside)
    if not beside and has_mixture(settings):
        Scales.of(survey)  # which names what no fit can take
        fewer = independent_stations(survey)
        if survey.is_map and len(fewer) > 1.5 * cells:
            fewer = averaged(fewer, cells, target=settings.target)
        if fewer is not survey:
            trial = Account()
            fits = pose(fewer, settings, trial)
            if not any(map(is_exact, fits)):  # exact data are smooth too, and lose nothing
                account.reasons |= trial.reasons
                account.notes += trial.notes
                return fewer, fits
    return survey, pose(survey, settings, account, beside)


def pose(
    survey: Survey, settings: Settings, account: Account, beside: Sequence[Problem] = ()
) -> list[Fit]:
    """The MAP of every body, at the likeliest count where that is ``auto``.

    ``beside`` are the study's other problems, which may take some of its ranges.
    """
    problems = _first_problems(survey, settings, account)
    accepted = {name for problem in (*problems, *beside) for name in problem.accepts()}
    _check_used(settings, accepted | set(BACKGROUND_NAMES))
    fits, trend_reason = _searched(problems, settings) if problems else ([], "")
    final = (*(fit.problem for fit in fits), *beside)
    _check_used(settings, {name for problem in final for name in problem.accepts()})
    for fit in fits:
        account.reasons[fit.problem.body.name] = Reasons(trend_reason, ASKED)
    return grounded(fits) if fits else fits


def _first_problems(survey: Survey, settings: Settings, account: Account) -> list[Problem]:
    """A trend that has yet to be chosen starts as the simplest that is safe for any level."""
    problems, noise, priors = [], _noise_model(settings), _default_priors(survey, settings)
    is_open = settings.trend == "auto" and not has_mixture(settings)
    for body in (body for body in settings.body or () if not field_kind(body)):
        optional = is_automatic(settings) and name_of(body) in REAL_SHAPES
        try:
            problem = Problem(
                survey,
                as_source(body)
                if survey.y is None
                else as_source(body).under_map(survey.x, survey.y),
                settings.ranges,
                count=1 if settings.count == "auto" else settings.count or 1,
                trend="constant" if is_open else settings.trend,
                noise=noise,
                priors=priors | settings.priors,
                density_contrast=settings.density_contrast,
                datum=settings.datum,
                strict=False,
                holes=settings.holes,
                observations=settings.observations,
                terrain=settings.terrain_term or "auto",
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
            if name in (parameter.name for parameter in Geology.parameters[1:]):
                raise InputError(f"{name} takes no range. To do without it, name a --noise model.")
            if name in BACKGROUND_NAMES:
                raise InputError(f"{name} is no part of the chosen model. Set --trend and --noise.")
            raise unknown("parameter", name, sorted(valid - set(BACKGROUND_NAMES)))


def has_mixture(settings: Settings) -> bool:
    """Whether the background is the default one, and no named noise model."""
    return _noise_model(settings) in ("auto", "geology")


def _noise_model(settings: Settings) -> str:
    """A range or a prior for a parameter that only one noise model has asks for that one."""
    stated = {*settings.ranges, *settings.priors}
    implied = (model for name, model in _ONLY_IN.items() if name in stated)
    return next(implied, "auto") if settings.noise == "auto" else settings.noise


def _default_priors(survey: Survey, settings: Settings) -> dict[str, Prior]:
    """Those that follow from ``target`` and ``sigma``, where the user gave no other."""
    priors, scales = {}, Scales.of(survey)
    if settings.sigma and has_mixture(settings):  # it may be more, but no less
        priors["sigma"] = Prior(settings.sigma, max(scales.span, 10 * settings.sigma), log=True)
    if target := settings.target:
        if len(target) != 1 + survey.is_map:
            form, kind = ("X,Y", "map") if survey.is_map else ("X", "profile")
            raise InputError(f"On a {kind}, the target is one place. Give --target {form}.")
        reach = TARGET_REACH * scales.extent
        for name, at, axis in zip("xy", target, positions(survey).T, strict=False):
            if not axis.min() - reach <= at <= axis.max() + reach:
                raise InputError(
                    f"The target lies outside the survey, whose {name} runs from "
                    f"{axis.min():.9g} to {axis.max():.9g} {survey.length_unit}. Check --target."
                )
            priors[f"{name}0_1"] = Prior(at - reach, at + reach)
    stated = {name.removesuffix("_1") for name in (*settings.ranges, *settings.priors)}
    return {name: prior for name, prior in priors.items() if name.removesuffix("_1") not in stated}


def _searched(problems: list[Problem], settings: Settings) -> tuple[list[Fit], str]:
    """Every problem's fit, and the reason for the trend."""
    # Free q would trade q against a trend, so only rivals choose one, if there are any.
    judges, reason = [], ASKED
    for problem in [problem for problem in problems if problem.body.competes] or problems:
        announce(f"Searching for the best {problem.name}")
        best = search(problem)
        if is_counted(problem, settings):
            best = likeliest_count(best, separate=counts_separate(problem, settings))
        judges.append(best)
    if settings.trend == "auto" and not problems[0].background.mixture:
        announce("Choosing the trend")
        judges, reason = choose_trend(judges)
    chosen, trend = {fit.problem.body.name: fit for fit in judges}, judges[0].problem.trend
    fits = [chosen.get(p.body.name) or _from_kin(p.replace(trend=trend), judges) for p in problems]
    return fits, reason


def is_counted(problem: Problem, settings: Settings) -> bool:
    """Whether the number of these bodies is sought. ``auto`` tries a real shape only as one."""
    single = is_automatic(settings) and problem.body.name in REAL_SHAPES
    return settings.count == "auto" and not single and len(problem.body.terms) == 1


def counts_separate(problem: Problem, settings: Settings) -> bool:
    """Whether only separate bodies are counted, since a rival stands for an irregular one."""
    return problem.survey.is_map and is_automatic(settings)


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
