"""From settings to a density section, with a note on whatever was assumed."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._runtime import announce
from .._types import Array
from ..analysis.section_result import SectionResult
from ..bayes.section import coarse_problem, prior_lengths, sample_section, section_sampling
from ..problem import section_defaults as defaults
from ..problem.background import Background
from ..problem.priors import from_range
from ..problem.scales import in_order
from ..problem.section import DENSITY, SectionProblem
from ..problem.section_mesh import Mesh
from ..solvers.section import Constraints, invert_section
from ..survey.survey import Survey
from .posing import check_used, distribution
from .settings import Settings

_ASKED = "as asked"


class PosedSection(NamedTuple):
    """``choices`` holds the trend and the noise model, each with its reason."""

    problem: SectionProblem
    choices: dict[str, dict[str, str]]
    notes: list[str]


def pose_section(survey: Survey, settings: Settings) -> PosedSection:
    """Check the settings and fill in what they leave out. This is quick, whatever the size."""
    if survey.is_map:
        raise InputError(
            "A section lies under a profile, and this survey is a map. Cut a profile across the "
            "anomaly with --profile, or use --body spheroids."
        )
    options, ordered, notes = settings.section, in_order(survey)[0], list[str]()
    mesh = Mesh.under(
        ordered, options.cell_width, options.cell_height, options.depth, options.padding or 0
    )
    bounds, given = _bounds(ordered, mesh, settings, notes)
    errors, floor = _errors(ordered, notes)
    trend = _trend(ordered, settings, bounds, errors)
    noise = defaults.default_noise(floor) if settings.noise == "auto" else (settings.noise, _ASKED)
    priors = {name: distribution(name, prior) for name, prior in settings.priors.items()}
    if floor:
        assumed = defaults.floored_priors(floor)
        priors = {k: p for k, p in assumed.items() if k not in settings.ranges} | priors
    background = Background(survey, trend[0], noise[0], settings.ranges, priors)
    if settings.body == ["section"]:
        check_used(settings, set(background.priors))
    blocks = tuple(options.reference or ()), tuple(options.known or ())
    problem = SectionProblem(background, mesh, bounds, errors, *blocks, bounds_given=given)
    if "bayes" in settings.method:  # refuse bad settings before anything is solved
        prior_lengths(coarse_problem(problem), options.prior_length)
        section_sampling(settings.sampler.given())
    notes += _remarks(problem, settings)
    choices = {"trend": trend, "noise": noise}
    return PosedSection(
        problem, {k: {"model": m, "reason": r} for k, (m, r) in choices.items()}, notes
    )


def solve_section(
    problem: SectionProblem, settings: Settings, threads: int | None, predictive: bool
) -> SectionResult:
    """The deterministic section always, since the posterior starts from it."""
    announce("Solving the section")
    own = {field.name for field in fields(Constraints)}
    given: dict[str, Any] = {k: v for k, v in settings.section.given().items() if k in own}
    result = SectionResult(invert_section(problem, Constraints(**given)))
    if "bayes" in settings.method:
        result.bayes = sample_section(
            result.best,
            lengths=settings.section.prior_length,
            seed=settings.seed_for("section", "bayes"),
            threads=threads,
            predictive=predictive,
            **settings.sampler.given(),
        )
    return result


def _bounds(
    survey: Survey, mesh: Mesh, settings: Settings, notes: list[str]
) -> tuple[tuple[float, float], bool]:
    """The bounds, and whether the user gave them."""
    if "density" in settings.priors and settings.body == ["section"]:
        raise InputError("A section's density takes no prior. Give --range density=LOW:HIGH.")
    if "density" in settings.ranges:
        low, high = settings.ranges["density"]
    elif contrast := settings.density_contrast:
        low, high = min(0.0, *contrast), max(0.0, *contrast)
        notes.append(f"The section's bounds, {low:g} to {high:g} kg/m³, are --density-contrast.")
    else:
        low, high = defaults.default_bounds(survey, mesh)
        notes.append(
            f"The section's contrast was assumed to lie from {low:g} to {high:g} kg/m³. Depths "
            "depend on that: give --range density=LOW:HIGH, of one sign if you know it."
        )
        return (low, high), False
    if from_range(DENSITY, (low, high), given=True).is_fixed:
        raise InputError(
            f"A section's density cannot be fixed at {low:g}. Give bounds in kg/m³, such as "
            f"--range density={min(low, 0):g}:{max(low, 0) if low else 500:g}."
        )
    if max(-low, high) < 5:
        notes.append(f"The bounds {low:g} to {high:g} are read as kg/m³; 1 g/cm³ is 1000 of those.")
    return (low, high), True


def _errors(survey: Survey, notes: list[str]) -> tuple[Array, float]:
    """The errors for χ², and the floor that they were raised to, if they were."""
    if survey.sigma is not None and (stated := survey.sigma > 0).any():
        return np.where(stated, survey.sigma, np.median(survey.sigma[stated])), 0.0
    scatter, floor = defaults.scatter(survey), defaults.ERROR_FLOOR * float(np.ptp(survey.g))
    why = "the scatter between stations" if scatter > floor else "1 % of the data's span"
    notes.append(
        f"No errors were given, so the section assumes {max(scatter, floor):.2g} mGal, {why}. "
        "Set them with --sigma."
    )
    return np.full(len(survey), max(scatter, floor)), 0.0 if scatter > floor else floor


def _trend(
    survey: Survey, settings: Settings, bounds: tuple[float, float], errors: Array
) -> tuple[str, str]:
    if settings.trend != "auto":
        return settings.trend, _ASKED
    if "trend_0" in {*settings.ranges, *settings.priors}:
        return "constant", "trend_0 was given"
    return defaults.default_trend(survey, bounds, errors)


def _remarks(problem: SectionProblem, settings: Settings) -> Iterator[str]:
    def size(mesh: Mesh) -> str:
        cell = f"{mesh.width:.4g} by {mesh.thickness:.4g} {problem.survey.length_unit}"
        return f"{mesh.columns} × {mesh.rows} cells, each {cell}"

    yield f"The section has {size(problem.mesh)}."
    if "bayes" in settings.method:
        coarse = coarse_problem(problem)
        if coarse.mesh.shape != problem.mesh.shape:
            yield f"Its posterior was sampled on a coarser mesh of {size(coarse.mesh)}."
    if settings.body != ["section"]:
        models = problem.background.trend, problem.background.noise.name
        yield "The section has its own trend ({}) and noise model ({}).".format(*models)
    if "vfsa" in settings.method:
        yield "VFSA does not apply to a section, whose cells are too many to anneal."
    if settings.datum is not None:
        yield "--datum does not apply to a section, whose depths are from the ground."
