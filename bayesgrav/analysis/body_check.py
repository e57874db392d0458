"""A check of a body's formulas against each other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._runtime import small_matrices
from .._types import Array
from ..bodies.registry import as_source
from ..bodies.source import G_MGAL, Source, Stations
from ..problem.compiled_forward import CompiledForward
from ..problem.parts import Part
from ..problem.problem import Problem
from ..survey.survey import Survey

_MODELS = 200
_SOLIDS = 3  # models whose volume is integrated
_CONTRAST = 20_000.0  # so that a body that is meant to be thin is thin
_CLOSE = 0.03  # of the anomaly, beyond the integral's own error


@dataclass(frozen=True, repr=False)
class BodyCheck:
    """``checks`` says of each check how closely it held, and ``failures`` what did not."""

    name: str
    checks: dict[str, str]
    failures: dict[str, str]

    @property
    def passed(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [f"  {name}: {text}" for name, text in self.checks.items()]
        lines += [f"  {name}: FAILED, {text}" for name, text in self.failures.items()]
        return "\n".join([f"The {self.name} {'passed' if self.passed else 'failed'}:", *lines])


class _Failure(Exception):
    pass


@small_matrices()
def check_body(body: Source | str, ranges: Any = None, *, raises: bool = True) -> BodyCheck:
    """Try a body over its ranges, under a survey of 500 m with hills.

    It passes if its anomaly is finite and the same in NumPy, in Numba and in PyTensor, if its
    gradients are finite, and if the rock within its geometry, where it has one, gives that anomaly.

    Parameters
    ----------
    body : Body or str
        The body, or its name.
    ranges : mapping, optional
        From names to (low, high), with lengths in m, in place of its default ranges.
    raises : bool
        Whether a failure is an ``InputError`` that names it.

    Returns
    -------
    BodyCheck
        True if it passed. It prints how closely each check held.

    Examples
    --------
    >>> check_body("sphere").passed  # doctest: +SKIP
    True
    """
    source, rng = as_source(body), np.random.default_rng(0)
    x = np.linspace(0, 500, 41)
    y = None if all(term.on_profiles for term in source.terms) else rng.uniform(0, 500, len(x))
    survey = Survey(x=x, y=y, g=np.exp(-(((x - 250) / 80) ** 2)), height=3 + 3 * np.sin(x / 60))
    problem = Problem(survey, source, ranges, _ground=0.0)
    points = problem.draw_points(rng, _MODELS)
    tests: dict[str, Callable[[Problem, Array], str]] = {
        "NumPy": _is_finite,
        "Numba": _agrees_compiled,
        "PyTensor": _agrees_symbolic,
        "geometry": _agrees_with_geometry,
    }
    checks, failures = {}, {}
    for name, test in tests.items():
        try:
            checks[name] = test(problem, points)
        except (_Failure, InputError, TypeError, ValueError, AttributeError) as error:
            failures[name] = " ".join(str(error).split())
    result = BodyCheck(source.name, checks, failures)
    if raises and failures:
        raise InputError(repr(result))
    return result


def _model(problem: Problem, point: Array) -> str:
    named = problem.named(problem.values(point))
    return ", ".join(f"{name} = {float(named[name]):.4g}" for name in problem.free_names)


def _compare(problem: Problem, points: Array, found: Array, within: float, what: str) -> str:
    expected = problem.anomaly(problem.values(points))
    errors = np.abs(found - expected).max(axis=1) / (np.abs(expected).max(axis=1) + 1e-300)
    worst = int(np.argmax(np.nan_to_num(errors, nan=np.inf)))
    if not errors[worst] < within:
        raise _Failure(
            f"{what} differs from NumPy's by {errors[worst]:.2g} of its size at "
            f"{_model(problem, points[worst])}."
        )
    return f"the same to {errors[worst]:.0e}"


def _is_finite(problem: Problem, points: Array) -> str:
    values = problem.values(points)
    good = np.isfinite(problem.anomaly(values)).all(axis=1)
    if not good.all():
        raise _Failure(f"the anomaly is not finite at {_model(problem, points[good.argmin()])}.")
    for part in problem.parts:
        own = part.own(values)
        if not np.all(part.peak(np, own) / own[0] > 0):
            raise _Failure("unit_peak is not positive everywhere in the ranges.")
    return f"finite at {len(points)} models"


def _agrees_compiled(problem: Problem, points: Array) -> str:
    found = CompiledForward.of(problem).anomalies(points, problem.stations)
    return _compare(problem, points, found, 1e-6, "the compiled anomaly")


def _agrees_symbolic(problem: Problem, points: Array) -> str:
    import pytensor
    import pytensor.tensor as pt
    from pytensor.compile.mode import Mode

    points, weights = points[:40], np.random.default_rng(0).normal(size=len(problem.survey))
    inputs = [pt.dscalar() for _ in problem.slots]
    anomaly = sum(
        part.gravity(pt, part.settled(pt, inputs[part.in_point]), problem.stations)
        for part in problem.parts
    )
    slopes = pt.grad(pt.dot(anomaly, weights), inputs, disconnected_inputs="ignore")
    as_written = Mode("py", "minimum_compile")  # rewriting a polygon's graph takes a minute
    outputs = [anomaly, pt.stack(slopes)]
    both = pytensor.function(inputs, outputs, mode=as_written, on_unused_input="ignore")
    found, gradients = map(np.array, zip(*(both(*point) for point in points), strict=True))
    agreement = _compare(problem, points, found, 1e-6, "PyTensor's anomaly")
    good = np.isfinite(gradients[:, problem.box.free > 0]).all(axis=1)
    if not good.all():
        raise _Failure(
            f"a gradient is not finite at {_model(problem, points[good.argmin()])}. Keep the "
            "branch of xp.where that is not taken finite too."
        )
    return f"{agreement}, with finite gradients"


def _agrees_with_geometry(problem: Problem, points: Array) -> str:
    """The field of the vertical columns between ``span``'s top and bottom, against the anomaly."""
    worst, tried = 0.0, 0
    for index, part in enumerate(problem.parts):
        if not part.source.has_geometry:
            continue
        alone, count = problem.only([index]), 0
        for point in points[:, part.in_point]:
            if count < _SOLIDS and (error := _geometry_error(alone, point)) is not None:
                if error > _CLOSE:
                    raise _Failure(
                        f"the rock within its vertical_span gives an anomaly that is off by "
                        f"{100 * error:.0f} % at {_model(alone, point)}."
                    )
                worst, count = max(worst, error), count + 1
        tried += count
    return f"gives the anomaly to {100 * worst:.1f} %" if tried else "none to check"


def _geometry_error(problem: Problem, point: Array) -> float | None:
    """None for a model that cannot be tried, as one that would not be buried."""
    (part,), values = problem.parts, problem.values(point)
    own, named = part.own(values), problem.one(problem.named(values), 0)
    density = np.sign(own[0]) * (_CONTRAST if part.source.size else abs(named.get("density", 0)))
    centre = float(named["x0"]), float(named.get("y0", 0.0))
    x, y = _column_edges(part, own, centre)
    if "Y" in named:  # holes lie on the profile, so `span` is not asked about the strike
        y = centre[1] + named["Y"] * np.sinh(np.linspace(-4, 4, len(y))) / np.sinh(4)
    middles = [(edges[1:] + edges[:-1]) / 2 for edges in (x, y)]
    east, north = (grid.ravel() for grid in np.meshgrid(*middles))
    top, bottom, gap = np.broadcast_arrays(*part.span(np, own, east, north, _CONTRAST))
    met, areas = gap < 0, np.outer(np.diff(y), np.diff(x)).ravel()
    if not density or not met.any() or top[met].min() < -10:
        return None
    if not part.source.on_maps:
        areas = areas * np.tile(_filled(part, own, middles[0]), len(middles[1]))
    lift = np.full(3, 100 + 2 * named["z"])  # so that thin columns act as lines
    stations = Stations(centre[0] + lift * np.array([-1, 0.2, 1.5]), np.full(3, centre[1]), lift)
    flat = (east[met] - stations.x[:, None]) ** 2 + (north[met] - centre[1]) ** 2
    upper, lower = ((flat + (depth[met] + lift[0]) ** 2) ** -0.5 for depth in (top, bottom))
    found = G_MGAL * density * (upper - lower) @ areas[met]
    expected = problem.anomaly(values, stations)
    return float(np.abs(found - expected).max() / np.abs(expected).max())


def _filled(part: Part, own: list[Array], x: Array) -> Array:
    """The share of each span along a profile that is rock: under 1 where a line crosses a notch."""
    top, bottom, _ = np.broadcast_arrays(*part.span(np, own, x, 0 * x, _CONTRAST))
    depth = (top + (bottom - top) * (np.arange(100)[:, None] + 0.5) / 100).ravel()
    x = np.tile(x, 100)
    inside = part.source.contains(own, x, 0 * x, depth, _CONTRAST, part.site)
    return inside.reshape(100, -1).mean(axis=0)


def _column_edges(part: Part, own: list[Array], centre: tuple[float, float]) -> list[Array]:
    """Along x and along y: from end to end of the body, and finest at its centre."""
    angle, distance = np.meshgrid(np.radians(np.arange(360)), np.geomspace(1e-2, 1e6, 400))
    offsets = (distance * np.cos(angle)).ravel(), (distance * np.sin(angle)).ravel()
    met = part.span(np, own, centre[0] + offsets[0], centre[1] + offsets[1], _CONTRAST).gap < 0
    reaches = (1.2 * np.abs(offset[met]).max(initial=1e-2) for offset in offsets)
    return [
        middle + 50 * np.sinh(np.linspace(-1, 1, count) * np.arcsinh(reach / 50))
        for middle, reach, count in zip(centre, reaches, (1201, 301), strict=True)
    ]
