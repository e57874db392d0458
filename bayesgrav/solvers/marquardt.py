"""The Marquardt inversion of Eshaghzadeh, Deghanpour and Seyedi Sahebari (2019)."""

from collections.abc import Mapping

import numpy as np

from .._runtime import small_matrices
from .._types import Array
from ..problem.problem import Problem
from ..problem.trend import without_trend
from .damped import damped_least_squares
from .jacobian import STEP, jacobian
from .solution import Solution, residual_of, start_values, stems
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
    as in the paper, which also fixes x0.

    Parameters
    ----------
    problem : Problem
        The survey, the body and their priors.
    start : mapping, optional
        Parameters to start from by name, with lengths in the survey's unit and depth positive down.
        Those left out are estimated from the data.
    tolerance : float
        The misfit at which to stop, in mGal².
    iterations : int
        The most that are made.
    damping, max_damping : float
        The first damping factor, and that at which the search gives up. They have no unit.

    Returns
    -------
    Solution
        Its ``parameters``, ``misfit`` in mGal², ``reason`` for stopping and ``history``.

    Notes
    -----
    The paper gives no rule for the damping; ours falls fivefold after a gain and rises threefold
    after a loss. Its equation 6 needs 2π for 4π, and its equation 11 means g (1 + 0.1 (u − 0.5)).

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> problem = bg.Problem(survey, "sphere")
    >>> round(bg.marquardt(problem, {"z": 50}).parameters["z"])
    70
    """
    metres, box = problem.survey.metres, problem.box
    first = start_values(problem, start or {}, first_estimate(problem))
    free, low, high = box.free > 0, box.low.copy(), box.high.copy()
    depths = stems(problem) == "z"
    low[depths] = np.maximum(low[depths], 1e-6 * high[depths])
    named, sized = problem.named(first), []
    for part in problem.parts:
        i = part.first_value
        if part.on_peak:
            low[i], high[i] = -np.inf, np.inf
        if problem.contrast and part.source.size and free[i]:
            sized.append((part, np.abs(np.mean(problem.contrast)) * np.sign(first[i])))
            first[i] = named[part.label(part.source.size)]
            low[i], high[i] = 1e-6 * first[i], np.inf

    def values_at(point: Array) -> Array:
        values = first.astype(point.dtype)
        values[free] = point
        for part, contrast in sized:
            size, depth = values[part.first_value], values[part.index("z")]
            values[part.first_value] = part.source.amplitude(size, depth, contrast, metres)
        return values

    def slopes(point: Array) -> Array:
        chain = [values_at(p).imag / STEP for p in point + 1j * STEP * np.eye(len(point))]
        rows = np.array(chain) @ jacobian(problem, values_at(point))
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
