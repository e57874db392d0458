"""Coordinate descent with decremental constraints (Sizikov and Evseev 2016, section 5)."""

from collections.abc import Mapping

import numpy as np

from .._errors import unknown
from .._runtime import small_matrices
from .._types import Array
from ..problem.problem import Problem
from .solution import Solution, residual_of, start_values
from .starts import first_estimate

_PROBES = np.outer([-1, 1], np.r_[0, np.geomspace(0.004, 1, 9)]).ravel()[1:]


@small_matrices()
def coordinate_descent(
    problem: Problem,
    start: Mapping[str, float] | None = None,
    *,
    functional: str = "F1",
    alpha: float = 1e-8,
    stages: int = 30,
    sweeps: int = 4,
    shrink: float = 0.8,
    hold_amplitude: bool = False,
) -> Solution:
    """Minimise Σr² + α Σ (p − p_mid)²/p_mid² (``F1``) or Σr² + α Σ p²/p_mid² (``F2``).

    Each stage makes ``sweeps`` passes over the parameters, one at a time, searches on along
    their net move (Hooke and Jeeves 1961), and narrows every range about the solution by
    ``shrink``. The amplitude is refined with the rest, unless
    ``hold_amplitude`` keeps the mass, or the peak if the mass has no range (equation 4.13).
    """
    if functional not in ("F1", "F2"):
        raise unknown("functional", functional, ("F1", "F2"))
    origin, middle, weight = _weights(problem)
    centre = middle if functional == "F1" else origin
    fractions = problem.fractions(start_values(problem, start or {}, first_estimate(problem)))
    moving = [(j, i) for i, j in np.argwhere(problem.box.free.T) if j or not hold_amplitude]
    parts = problem.anomalies(problem.at(fractions))
    path, objective = [problem.at(fractions)], []

    def score(values: Array, anomaly: Array) -> Array:
        stabiliser = np.sum(weight * (values - centre) ** 2, axis=(-2, -1))
        return np.sum(residual_of(problem, anomaly) ** 2, axis=-1) + alpha * stabiliser

    objective.append(score(path[0], parts.sum(axis=0)))

    def search(direction: Array, which: slice) -> None:
        """Move to the best of the probes along a line, within the ranges."""
        trials = np.clip(fractions + _PROBES[:, None, None] * direction, 1e-9, 1)
        values = problem.at(trials)
        own = problem.anomalies(values, which)
        best = np.nanargmin(score(values, parts.sum(axis=0) + (own - parts[which]).sum(axis=1)))
        fractions[:], parts[which] = trials[best], own[best]

    for stage in range(stages):
        before = fractions.copy()
        for j, i in moving * sweeps:
            axis = np.zeros_like(fractions)
            axis[j, i] = 0.5 * shrink**stage
            search(axis, slice(i, i + 1))
        for reach in (30, 3):
            search(reach * (fractions - before), slice(None))
        path.append(problem.at(fractions))
        objective.append(score(path[-1], parts.sum(axis=0)))
    reason = "the ranges were narrowed to their limit"
    return Solution.of("coordinate descent", problem, path, reason, objective=objective)


def solution_error(
    problem: Problem, found: Mapping[str, float], exact: Mapping[str, float]
) -> float:
    """The paper's δ: the RMS error of all but the amplitudes, relative to mid-range values."""
    weight = _weights(problem)[2]
    error = weight * (problem.unnamed(found) - problem.unnamed(exact)) ** 2
    return float(np.sqrt(error[weight > 0].mean()))


def _weights(problem: Problem) -> tuple[Array, Array, Array]:
    """Each parameter's zero, the middle of its range, and the weight 1/p_mid².

    The paper's weight breaks down for a UTM coordinate and for a middle of 0. So positions count
    from the survey's south-west corner, and p_mid is at least half the range's width.
    """
    box = problem.box
    corner = {"x0": problem.stations[0].min(), "y0": problem.stations[1].min()}
    origin = np.c_[[corner.get(name, 0.0) for name in problem.body.names]]
    middle = (box.low + box.high) / 2
    size = np.maximum(np.abs(middle - origin), (box.high - box.low) / 2)
    weight = box.free / (size**2 + 1 - box.free)
    weight[0] = 0
    return origin, middle, weight
