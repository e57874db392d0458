"""From settings to a density section, with a note on whatever was assumed."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from .._errors import InputError
from .._numbers import significant
from .._types import Array
from ..fields.request import ASKED, Posed, Request
from ..problem.priors import from_range
from ..problem.problem import Problem
from ..problem.scales import in_order
from ..survey.survey import Survey
from . import defaults
from .density import DENSITY, Cells, Constraints, sampled_problem, section_of
from .mesh import Mesh


def pose(kind: type[Cells], survey: Survey, request: Request) -> Posed:
    if survey.is_map:
        raise InputError(
            "A section lies under a profile, and this survey is a map. Cut a profile across the "
            "anomaly with --profile, or use --body spheroids."
        )
    options, ordered, notes = request.options, in_order(survey)[0], list[str]()
    width, height, depth = map(options.get, ("cell_width", "cell_height", "depth"))
    mesh = Mesh.under(ordered, width, height, depth, options.get("padding", 0))
    bounds, given = _bounds(ordered, mesh, request, notes)
    errors, floor = _errors(ordered, notes)
    trend = _trend(ordered, request, bounds, errors)
    noise = defaults.default_noise(floor) if request.noise == "auto" else (request.noise, ASKED)
    priors = {name: prior for name, prior in request.priors.items() if name != DENSITY.name}
    if floor:
        assumed = defaults.floored_priors(floor)
        priors = {k: p for k, p in assumed.items() if k not in request.ranges} | priors
    own = [field.name for field in fields(Constraints)]
    section = kind(
        mesh,
        bounds,
        errors,
        reference=tuple(options.get("reference", ())),
        known=tuple(options.get("known", ())),
        bounds_given=given,
        constraints=Constraints(**{name: options[name] for name in own if name in options}),
        lengths=options.get("prior_length"),
    )
    problem = Problem(
        survey,
        section,
        request.ranges,
        trend=trend[0],
        noise=noise[0],
        priors=priors,
        strict=False,
        terrain=request.terrain,
    )
    return Posed(problem, trend[1], noise[1], [*notes, *_remarks(problem, request)])


def _bounds(
    survey: Survey, mesh: Mesh, request: Request, notes: list[str]
) -> tuple[tuple[float, float], bool]:
    """The bounds, and whether the user gave them."""
    if "density" in request.priors and request.alone:
        raise InputError("A section's density takes no prior. Give --range density=LOW:HIGH.")
    if "density" in request.ranges:
        low, high = request.ranges["density"]
    elif contrast := request.contrast:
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
        f"No errors were given, so the section assumes {significant(max(scatter, floor), 2)} mGal, "
        f"{why}. Set them with --sigma."
    )
    return np.full(len(survey), max(scatter, floor)), 0.0 if scatter > floor else floor


def _trend(
    survey: Survey, request: Request, bounds: tuple[float, float], errors: Array
) -> tuple[str, str]:
    if request.trend != "auto":
        return request.trend, ASKED
    if "trend_0" in {*request.ranges, *request.priors}:
        return "constant", "trend_0 was given"
    return defaults.default_trend(survey, bounds, errors)


def _remarks(problem: Problem, request: Request) -> Iterator[str]:
    def size(mesh: Mesh) -> str:
        cell = (
            f"{significant(mesh.width, 4)} by {significant(mesh.thickness, 4)} "
            f"{problem.survey.length_unit}"
        )
        return f"{mesh.columns} × {mesh.rows} cells, each {cell}"

    mesh = section_of(problem).mesh
    yield f"The section has {size(mesh)}."
    if "bayes" in request.methods:
        coarse = section_of(sampled_problem(problem)).mesh
        if coarse.shape != mesh.shape:
            yield f"Its posterior was sampled on a coarser mesh of {size(coarse)}."
    if request.holes is not None:
        yield "A section takes no drill holes. Give what they found as section.known."
    if not request.alone:
        models = problem.background.trend, problem.background.noise.name
        yield "The section has its own trend ({}) and noise model ({}).".format(*models)
    if "vfsa" in request.methods:
        yield "VFSA does not apply to a section, whose cells are too many to anneal."
    if request.datum is not None:
        yield "--datum does not apply to a section, whose depths are from the ground."
