"""The constrained 2D inversion of the Zereshlu paper, after Boulanger and Chouteau (2001).

It departs from the paper in these ways:

- Rows are weighted by the errors, and ξ is rescaled from cells of 10 m, so no result depends on
  units.
- The SVD comes from 30 to 100 Lanczos steps. The paper gives no cut; ours follows the noise, and
  rises for a step that would take χ² under N − √(2N).
- When an iteration lowers χ² by less than a tenth, cells that the data pull off a bound are
  released and the cut is halved. After 12 iterations, a step that raises χ² is shortened.
- With compactness there are at least three iterations, since the first has no such weights.
- The trade-off curve is that of Σ ρ² / (ρ² + ε).
- Known cells are held exactly.
- A trend is held at the data's quiet level, and freed only if χ² stalls. If it then moves far, the
  warning ``unresolved`` says that mass and trend have traded.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._types import Array
from ..problem.problem import Problem
from ..solvers.fit import Fit
from ..solvers.solution import Solution
from .defaults import baseline, least_squares
from .density import Constraints, kernel_of, section_of
from .mesh import Mask
from .svd import TruncatedSvd

_HELD = 0.01  # the paper's weight for a cell that has hit a bound
_PAPER_CELL = 10.0  # metres; the kernel is scaled to it, so that ξ means the same on any mesh
_CUT = 1.5  # times the squared ratio of noise to peak
_LEAST_CUT = 1e-7
_STALLED = 0.9  # an iteration that leaves more of χ² than this loosens what is held
_CAREFUL = 12  # from this iteration on, a step may not raise χ²
_REWEIGHTINGS = 2


class TradeOff(NamedTuple):
    """The compactness term Σ ρ² / (ρ² + ε) against ε, and the ε at the curve's corner."""

    epsilon: Array
    objective: Array
    corner: float


def trade_off(density: Array) -> TradeOff:
    """The curve of a model in kg/m³ that is not all zero; ε is in (g/cm³)²."""
    squared = (density[density != 0] / 1000) ** 2
    epsilon = squared.max() * np.geomspace(1e-6, 1e2, 81)
    share = squared / (squared + epsilon[:, None])
    objective, spread = share.sum(axis=1), share * (1 - share)
    slope = -spread.sum(axis=1) / objective  # in log–log axes
    bend = (spread * (1 - 2 * share)).sum(axis=1) / objective - slope**2
    curvature = -bend / (1 + slope**2) ** 1.5
    return TradeOff(epsilon, objective, float(epsilon[curvature.argmax()]))


def roughness(shape: tuple[int, int], constraints: Constraints) -> Any:
    """HᵀH, where H stacks the weighted first and second differences along x and z."""
    total = sparse.csr_array((shape[0] * shape[1],) * 2)
    for stencil, weights in [([-1, 1], constraints.flatness), ([1, -2, 1], constraints.smoothness)]:
        for axis, weight in zip((1, 0), weights, strict=True):
            if weight:
                size, order = shape[axis], len(stencil) - 1
                rows = sparse.diags_array(
                    weight * np.array(stencil, float),
                    offsets=range(order + 1),
                    shape=(size - order, size),
                )
                factors = [sparse.eye_array(n) for n in shape]
                factors[axis] = rows.T @ rows
                total = total + sparse.kron(*factors, format="csr")
    return total


class _System:
    """The equations in units of the errors. The trend is held at the data's baseline."""

    def __init__(self, problem: Problem, constraints: Constraints) -> None:
        section = section_of(problem)
        background, mesh, errors = problem.background, section.mesh, section.errors
        self.baseline, self.loose = baseline(problem), background.trend_sd > 0
        self.bounds = section.bounds
        self.shift: Array | None = None
        self.basis = background.basis[:, self.loose] / errors[:, None]
        self.data = (problem.survey.g - background.basis @ self.baseline) / errors
        self.kernel = kernel_of(problem) / errors[:, None]
        side = np.sqrt(mesh.width * mesh.thickness) * problem.survey.metres
        paper = side / _PAPER_CELL / 1000 / np.median(errors)
        self.rough = roughness(mesh.shape, constraints) * paper**2

    def residual(self, density: Array) -> Array:
        return self.data - self.kernel @ density

    def chi2(self, density: Array) -> float:
        return float(np.sum(self.residual(density) ** 2))

    def advance(self, density: Array, freedom: Array, cut: float, careful: bool) -> Array:
        """Add the paper's W⁻¹(AW⁻¹)ᵀθ and clip; ``freedom`` is the diagonal of W⁻¹."""

        def normal(vector: Array) -> Array:
            vector = freedom * vector
            return freedom * ((self.kernel @ vector) @ self.kernel + self.rough @ vector)

        def moved(solution: Array) -> Array:
            return np.clip(density + freedom * solution, *self.bounds)

        residual = self.residual(density)
        before, least = residual @ residual, len(residual) - (2 * len(residual)) ** 0.5
        steps = int(np.clip(2 / np.sqrt(cut), 30, 100))
        svd = TruncatedSvd(normal, freedom * (residual @ self.kernel), steps)
        after = self.chi2(trial := moved(svd.solution(cut)))
        if after < least:  # that would fit the noise
            return moved(svd.solution(cut, before - least))
        if after < before or not careful:
            return trial
        safer = (svd.solution(higher) for higher in np.geomspace(cut, 0.5, 8))
        return min((moved(share * s) for s in safer for share in (1, 0.3)), key=self.chi2)

    def pressed(self, density: Array) -> Mask:
        """The cells on a bound that the data would push beyond it."""
        pull = self.residual(density) @ self.kernel
        return np.where(pull > 0, density >= self.bounds[1], density <= self.bounds[0])

    def free_trend(self) -> None:
        """From now on, let the trend take up what it can of the residual."""
        if self.basis.size and self.shift is None:
            both = np.c_[self.data, self.kernel]
            self.shift = least_squares(self.basis, both)
            both -= self.basis @ self.shift
            self.data, self.kernel = both[:, 0], np.ascontiguousarray(both[:, 1:])

    def trend(self, density: Array) -> Array:
        trend = self.baseline.copy()
        if self.shift is not None:
            trend[self.loose] += self.shift[:, 0] - self.shift[:, 1:] @ density
        return trend


def invert_section(problem: Problem, constraints: Constraints) -> Fit:
    """Step and clip until χ² meets its target; failing that, return the best iterate."""
    section = section_of(problem)
    system, start, target = (
        _System(problem, constraints),
        section.start.ravel(),
        section.chi2_target,
    )
    by_depth = (section.mesh.depth / section.mesh.thickness)[:, None] ** constraints.beta
    by_depth = (by_depth * ~section.is_known).ravel()
    density, weighting, held = start, np.zeros_like(start), np.zeros(len(start), bool)
    by_noise = _CUT / np.ptp(system.residual(start)) ** 2
    cut = constraints.cut or float(np.clip(by_noise, _LEAST_CUT, 0.1))
    history = [(chi2 := system.chi2(start), np.nan)]
    best = chi2, density, system.trend(density), weighting
    for i in range(constraints.iterations if chi2 > target else 0):
        freedom, epsilon = by_depth.copy(), np.nan
        if constraints.compactness and (weighting := density - start).any():
            epsilon = constraints.epsilon or trade_off(weighting).corner
            freedom *= (weighting / 1000) ** 2 + epsilon
        if chi2 <= target:  # met before compactness could act: begin again with its weights
            density, chi2, held = start, system.chi2(start), held & False
        density = system.advance(density, freedom * np.where(held, _HELD, 1.0), cut, i >= _CAREFUL)
        held |= np.isin(density, section.bounds)
        if i and system.chi2(density) > max(_STALLED * chi2, target):
            system.free_trend()
            held = system.pressed(density)
            if not constraints.cut and system.chi2(density) < chi2:
                cut = max(cut / 2, _LEAST_CUT)
        history.append((chi2 := system.chi2(density), epsilon))
        if chi2 <= max(best[0], target):
            best = chi2, density, system.trend(density), weighting
        if chi2 <= target and (i >= _REWEIGHTINGS or not constraints.compactness):
            break
        if i > _CAREFUL + 10 and chi2 > max(0.99 * history[-10][0], target):
            break
    return as_fit(problem, *best[1:], history=np.array(history))


def as_fit(problem: Problem, density: Array, trend: Array, weighting: Array, history: Array) -> Fit:
    """``history`` has χ² and ε by iteration.

    ``weighting`` is the change from the reference model that gave the last compactness weights.
    """
    section = section_of(problem)
    best = Fit(problem, density.ravel(), trend, np.zeros(0), np.nan)
    chi2 = float(np.sum((best.residual / section.errors) ** 2))
    converged = chi2 <= section.chi2_target
    solution = Solution(
        "Lagrange multipliers",
        best.parameters,
        float(best.residual @ best.residual),
        best.misfit_percent,
        "χ² met its target" if converged else "χ² stopped falling, or the iterations were spent",
        None,
        pd.DataFrame(history, columns=["chi2", "epsilon"]).rename_axis("iteration"),
        {"chi2": chi2, "converged": converged, "weighting": weighting.reshape(section.mesh.shape)},
    )
    return replace(best, score=-chi2 / 2, solution=solution)
