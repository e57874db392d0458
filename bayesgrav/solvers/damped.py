"""Marquardt's damped least squares, within bounds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Array


class Descent(NamedTuple):
    """The accepted points, the damping at each, and why the search ended."""

    path: list[Array]
    damping: list[float]
    reason: str


def damped_least_squares(
    residual: Callable[[Array], Array],
    slopes: Callable[[Array], Array],
    start: Array,
    bounds: tuple[Array, Array],
    *,
    tolerance: float = 0.0,
    least_gain: float = 0.0,
    iterations: int = 100,
    damping: float = 0.5,
    max_damping: float = 1e8,
) -> Descent:
    """Solve (JᵀJ + λ diag JᵀJ) δ = Jᵀr again and again.

    ``residual`` is observed less calculated, and ``slopes`` gives a row of ∂calculated/∂p for
    each unknown. λ falls fivefold after a gain; after a loss it grows threefold and the step is
    tried again. An unknown that presses on a bound is held there.
    """
    point, r = start, residual(start)
    path, used = [point], [damping]

    def done(reason: str) -> Descent:
        return Descent(path, used, reason)

    for _ in range(iterations):
        if (misfit := r @ r) <= tolerance:
            return done("the misfit fell below its tolerance")
        rows = slopes(point)
        pull, size = rows @ r, np.linalg.norm(rows, axis=1)
        held = ((point <= bounds[0]) & (pull < 0)) | ((point >= bounds[1]) & (pull > 0))
        moving = ~held & (size > 0) & np.isfinite(size)
        unit = rows[moving] / size[moving, None]
        curvature, axes = np.linalg.eigh(unit @ unit.T)
        along = axes.T @ (unit @ r)
        while True:
            trial = point.copy()
            trial[moving] += axes @ (along / (np.abs(curvature) + damping)) / size[moving]
            trial = np.clip(trial, *bounds)
            with np.errstate(all="ignore"):
                r = residual(trial)
            if r @ r < misfit:
                break
            if (damping := 3 * damping) > max_damping:
                return done("the damping passed its limit")
        point, damping = trial, max(damping / 5, 1e-14)
        path.append(point)
        used.append(damping)
        if misfit - r @ r < least_gain * misfit and damping < 1e-2:
            return done("the misfit stopped falling")
    return done("the iteration limit was reached")
