"""Tikhonov inversion in the logs of the parameters (Mehanee and Essa 2015)."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._errors import unknown
from .._runtime import small_matrices
from .._types import Array
from ..problem.problem import Problem
from ..problem.trend import without_trend
from .jacobian import jacobian
from .solution import Solution, residual_of, start_values, stems
from .starts import first_estimate

_METHODS = ("hybrid", "descent", "gauss-newton")
_LONGEST_STEP = 0.5  # in any log; the paper's unguarded step overflows from a poor start


class _Functional:
    """‖r‖² + α‖m − m_prior‖². A position stays linear, in profile lengths, and unregularised."""

    def __init__(self, problem: Problem, first: Array, prior: Mapping[str, float] | None) -> None:
        self.problem, self.first, self.free = problem, first, problem.box.free > 0
        self.logged = ~np.isin(stems(problem), ("x0", "y0"))[self.free]
        self.extent = problem.background.scales.extent
        most = np.array([p.limits[1] for part in problem.parts for p in part.parameters])
        self.ceiling = np.log(most[self.free])
        self.prior = self.model(start_values(problem, prior, first)) if prior else 0.0

    def model(self, values: Array) -> Array:
        free = values[self.free]
        return np.where(self.logged, np.log(np.abs(free) + 1e-300), free / self.extent)

    def values(self, m: Array) -> Array:
        values, sign = self.first.copy(), np.sign(self.first[self.free])
        values[self.free] = np.where(self.logged, sign * np.exp(m * self.logged), m * self.extent)
        return values

    def evaluate(self, m: Array, alpha: float) -> tuple[Array, float]:
        """Calculated less observed, and the functional."""
        r = -residual_of(self.problem, self.problem.anomaly(self.values(m)))
        inside = np.all((m < self.ceiling) | ~self.logged)
        return r, r @ r + alpha * np.sum(
            (self.logged * (m - self.prior)) ** 2
        ) if inside else np.inf

    def step(self, m: Array, r: Array, alpha: float, newton: bool) -> Iterable[Array]:
        """The paper's step, then ever more cautious ones."""
        values = self.values(m)
        scale = np.where(self.logged, values[self.free], self.extent)
        rows = jacobian(self.problem, values)[self.free] * scale[:, None]
        rows = without_trend(self.problem.background.basis, rows)
        ascent = rows @ r + alpha * self.logged * (m - self.prior)
        if newton:
            curvature, axes = np.linalg.eigh(rows @ rows.T + alpha * np.diag(self.logged))
            damping = np.r_[1e-18, np.geomspace(1e-12, 1e4, 33)] * curvature[-1]
            steps = (axes @ (axes.T @ ascent / (np.abs(curvature) + d)) for d in damping)
        else:
            size = ascent @ ascent
            step = ascent * size / (np.sum((ascent @ rows) ** 2) + alpha * size + 1e-300)
            steps = (step / 2**halvings for halvings in range(40))
        return (step for step in steps if np.abs(step).max() <= _LONGEST_STEP)


@small_matrices()
def tikhonov(
    problem: Problem,
    start: Mapping[str, float] | None = None,
    *,
    method: str = "hybrid",
    alpha: float = 1e-5,
    newton_alpha: float = 1e-12,
    switch: float = 5.0,
    target: float = 1e-5,
    prior: Mapping[str, float] | None = None,
    iterations: int = 6000,
    newton_iterations: int = 300,
) -> Solution:
    """Solve by steepest ``descent``, by ``gauss-newton``, or by the ``hybrid`` of the two.

    As in Mehanee and Essa (2015), ranges do not bind, but fixed values hold.

    Parameters
    ----------
    problem : Problem
        The survey, the body and their priors.
    start : mapping, optional
        Parameters to start from by name, with lengths in the survey's unit and depth positive down.
        Those left out are estimated from the data.
    method : {"hybrid", "descent", "gauss-newton"}
        The hybrid descends first, and then takes Gauss–Newton steps.
    alpha, newton_alpha : float
        The weight of the stabiliser in the descent, and in Gauss–Newton.
    switch : float
        The misfit, in percent, at which the hybrid ends its descent.
    target : float
        The misfit, in percent, at which to stop. For noisy data, give the noise level.
    prior : mapping, optional
        The model to whose logs the stabiliser pulls, by name. By default it pulls them to 0.
    iterations, newton_iterations : int
        The most of each kind of step.

    Returns
    -------
    Solution
        Its ``parameters``, ``misfit`` in mGal², ``reason`` for stopping and ``history``.

    Notes
    -----
    Unlike the paper's, no step may change a log by over 0.5 or raise the functional; unguarded, two
    of its six starts end in NaN. x0 may be free. Its sensitivity to the dip appears to be 180/π too
    large, so its first singular values are too.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> problem = bg.Problem(survey, "sphere")
    >>> round(bg.tikhonov(problem, {"z": 60}, method="gauss-newton").parameters["z"])
    70
    """
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    first = start_values(problem, start or {}, first_estimate(problem))
    functional = _Functional(problem, first, prior)
    norm = np.linalg.norm(residual_of(problem, np.zeros(1))) / 100
    descent = ("descent", alpha, iterations, max(switch, target) if method == "hybrid" else target)
    newton = ("gauss-newton", newton_alpha, newton_iterations, target)
    stages = [stage for stage in (descent, newton) if method in (stage[0], "hybrid")]

    m = functional.model(first)
    path = [(m, "start", functional.evaluate(m, stages[0][1])[1])]
    for stage, weight, limit, goal in stages:
        r, value = functional.evaluate(m, weight)
        reason = "the iteration limit was reached"
        for _ in range(limit):
            if np.linalg.norm(r) <= goal * norm:
                reason = f"the misfit fell to {goal:g} %"
                break
            trials = (m - step for step in functional.step(m, r, weight, stage == "gauss-newton"))
            scored = ((trial, *functional.evaluate(trial, weight)) for trial in trials)
            if (better := next((s for s in scored if s[2] < value * (1 - 1e-10)), None)) is None:
                reason = "the functional stopped falling"
                break
            m, r, value = better
            path.append((m, stage, value))
    models, names, objective = zip(*path, strict=True)
    values = [functional.values(model) for model in models]
    return Solution.of("Tikhonov", problem, values, reason, stage=names, objective=objective)


def equivalent_solutions(
    problem: Problem,
    starts: Iterable[Mapping[str, float]],
    alphas: Iterable[float] = (1e-7, 1e-4),
    *,
    method: str = "hybrid",
    switch: float = 5.0,
    target: float = 1e-5,
    prior: Mapping[str, float] | None = None,
    iterations: int = 6000,
    newton_iterations: int = 300,
) -> pd.DataFrame:
    """Where ``tikhonov`` ends from each start with each α, like the paper's Table 3.

    Parameters
    ----------
    problem : Problem
        The survey, the body and their priors.
    starts : iterable of mappings
        Each is a ``start`` of ``tikhonov``.
    alphas : iterable of float
        Weights of the stabiliser.
    method, switch, target, prior, iterations, newton_iterations
        As in ``tikhonov``.

    Returns
    -------
    pandas.DataFrame
        A row for each start and α, with the parameters and the ``misfit_percent``.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> problem = bg.Problem(survey, "sphere")
    >>> ends = bg.equivalent_solutions(problem, [{"z": 60}], [1e-12], method="gauss-newton")
    >>> ends["z"].round().tolist()
    [70.0]
    """
    table, alphas = [], list(alphas)
    settings: dict[str, Any] = {
        "method": method,
        "switch": switch,
        "target": target,
        "prior": prior,
    }
    settings |= {"iterations": iterations, "newton_iterations": newton_iterations}
    solved = {part.label(name) for part in problem.parts for name in part.source.names}
    for start in starts:
        for alpha in alphas:
            solution = tikhonov(problem, start, alpha=alpha, newton_alpha=alpha, **settings)
            table.append(
                {"alpha": alpha, "misfit_percent": solution.misfit_percent}
                | {f"start_{name}": value for name, value in start.items()}
                | {k: v for k, v in solution.parameters.items() if k in solved}
            )
    return pd.DataFrame(table)
