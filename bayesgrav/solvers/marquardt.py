"""The Marquardt inversion of Eshaghzadeh, Deghanpour and Seyedi Sahebari (2019)."""

from collections.abc import Mapping

import numpy as np

from .._runtime import small_matrices
from .._types import Array
from ..problem.problem import Problem
from ..problem.trend import without_trend
from .damped import damped_least_squares
from .jacobian import STEP, jacobian
from .solution import Solution, residual_of, start_values
from .starts import first_estimate


@small_matrices()
def marquardt(
    problem: Problem,
    start: Mapping[str, float] | None = None,
    *,
    tolerance: float = 1e-10,
    iterations: int = 100,
    damping: float = 0.5,
    max_damping: float = 15.0,
) -> Solution:
    """Minimise the sum of squared residuals over every parameter that is not fixed.

    With a density contrast the unknown is the radius (or thickness) in place of the amplitude,
    as in the paper, which also fixes x0. Values not in ``start`` are estimated from the data.
    The search stops when the misfit is under ``tolerance`` (mGal²), after ``iterations``, or
    when the damping passes ``max_damping``.
    """
    body, metres, box = problem.body, problem.survey.metres, problem.box
    first = start_values(problem, start or {}, first_estimate(problem))
    free, depth = box.free > 0, body.names.index("z")
    low, high = box.low.copy(), box.high.copy()
    low[0], high[0] = (
        np.where(problem.on_peak, s * np.inf, e[0]) for s, e in [(-1, low), (1, high)]
    )
    low[depth] = np.maximum(low[depth], 1e-6 * high[depth])
    size = body.size if problem.contrast and free[0].all() else None
    if size:
        named = problem.named(first)
        contrast = np.abs(np.mean(problem.contrast or 0)) * np.sign(first[0])
        first[0] = [named[problem.label(size, i)] for i in range(problem.count)]
        low[0], high[0] = 1e-6 * first[0], np.inf

    def values_at(point: Array) -> Array:
        values = first.astype(point.dtype)
        values[free] = point
        if size:
            values[0] = body.amplitude(values[0], values[depth], contrast, metres)
        return values

    def slopes(point: Array) -> Array:
        chain = [values_at(p).imag / STEP for p in point + 1j * STEP * np.eye(len(point))]
        rows = np.tensordot(chain, jacobian(problem, values_at(point)), axes=2)
        return without_trend(problem.background.basis, rows)

    descent = damped_least_squares(
        lambda point: residual_of(problem, problem.anomaly(values_at(point))),
        slopes,
        np.clip(first, low, high)[free],
        (low[free], high[free]),
        tolerance=tolerance,
        iterations=iterations,
        damping=damping,
        max_damping=max_damping,
    )
    path = [values_at(point) for point in descent.path]
    return Solution.of("Marquardt", problem, path, descent.reason, damping=descent.damping)
