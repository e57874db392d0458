"""Coordinate descent with decremental constraints (Sizikov and Evseev 2016, section 5)."""

from collections.abc import Mapping

import numpy as np

from .._errors import unknown
from .._runtime import small_matrices
from .._types import Array
from ..problem.problem import Problem
from .solution import Solution, residual_of, start_values, stems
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

    Parameters
    ----------
    problem : Problem
        The survey, the body and their priors.
    start : mapping, optional
        Parameters to start from by name, with lengths in the survey's unit and depth positive down.
        Those left out are estimated from the data.
    functional : {"F1", "F2"}
        Whether the stabiliser pulls to the middle of each range, or to 0.
    alpha : float
        The weight of the stabiliser, in mGal².
    stages, sweeps : int
        The number of stages, and of passes in each.
    shrink : float
        The share of each range that a stage keeps.
    hold_amplitude : bool
        Whether to keep the amplitude of the start.

    Returns
    -------
    Solution
        Its ``parameters``, ``misfit`` in mGal², ``reason`` for stopping and ``history``.

    Notes
    -----
    Unlike the paper's, positions in the weights count from the survey's corner, so that UTM
    coordinates work.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> problem = bg.Problem(survey, "sphere")
    >>> round(bg.coordinate_descent(problem).parameters["z"])
    70
    """
    if functional not in ("F1", "F2"):
        raise unknown("functional", functional, ("F1", "F2"))
    origin, middle, weight = _weights(problem)
    centre = middle if functional == "F1" else origin
    fractions = problem.fractions(start_values(problem, start or {}, first_estimate(problem)))
    moving = [
        (index, slot)
        for index, part in enumerate(problem.parts)
        for slot in range(part.in_point.start + hold_amplitude, part.in_point.stop)
        if problem.box.free[slot]
    ]
    alone = [problem.only([index]) for index in range(len(problem.parts))]
    path = [problem.at(fractions)]
    anomalies = np.array([p.gravity(np, p.own(path[0]), problem.stations) for p in problem.parts])

    def score(values: Array, anomaly: Array) -> Array:
        stabiliser = np.sum(weight * (values - centre) ** 2, axis=-1)
        return np.sum(residual_of(problem, anomaly) ** 2, axis=-1) + alpha * stabiliser

    def search(direction: Array, which: list[int]) -> None:
        """Move to the best of the probes along a line that moves these parts, within the ranges."""
        trials = np.clip(fractions + _PROBES[:, None] * direction, 1e-9, 1)
        probed, own = np.tile(values, (len(trials), 1)), []
        for index in which:
            part = problem.parts[index]
            probed[:, part.in_values] = alone[index].at(trials[:, part.in_point])
            own.append(part.gravity(np, part.own(probed), problem.stations))
        others = anomalies.sum(axis=0) - anomalies[which].sum(axis=0)
        best = np.nanargmin(score(probed, others + np.sum(own, axis=0)))
        fractions[:], values[:] = trials[best], probed[best]
        anomalies[which] = [rows[best] for rows in own]

    values = path[0].copy()
    objective = [score(values, anomalies.sum(axis=0))]
    for stage in range(stages):
        before = fractions.copy()
        for index, slot in moving * sweeps:
            search(0.5 * shrink**stage * (np.arange(len(fractions)) == slot), [index])
        for reach in (30, 3):
            search(reach * (fractions - before), list(range(len(alone))))
        path.append(values.copy())
        objective.append(score(values, anomalies.sum(axis=0)))
    reason = "the ranges were narrowed to their limit"
    return Solution.of("coordinate descent", problem, path, reason, objective=objective)


def solution_error(
    problem: Problem, found: Mapping[str, float], exact: Mapping[str, float]
) -> float:
    """The paper's δ: the RMS error of all but the amplitudes, relative to mid-range values.

    Parameters
    ----------
    problem : Problem
        Its ranges give the mid-range values.
    found, exact : mapping
        Two models by name, in the same units.

    Returns
    -------
    float
        A ratio, which is 0 for equal models.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> problem = bg.Problem(survey, "sphere")
    >>> exact = {"k": 5000, "x0": 250, "z": 70}
    >>> bg.solution_error(problem, exact | {"k": 9000}, exact)
    0.0
    """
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
    origin = np.array([corner.get(name, 0.0) for name in stems(problem)])
    middle = (box.low + box.high) / 2
    size = np.maximum(np.abs(middle - origin), (box.high - box.low) / 2)
    weight = box.free / (size**2 + 1 - box.free)
    weight[[part.first_value for part in problem.parts]] = 0
    return origin, middle, weight
