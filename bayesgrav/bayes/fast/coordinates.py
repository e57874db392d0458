"""Sampling coordinates for like bodies: logits of the fractions of the ranges, straightened.

Here the bodies' numbers stand in a grid, with a row for each parameter and a column for each body.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array, Namespace, Tensor
from ...bodies.body import Body
from ...bodies.source import per_draw
from ...problem.priors import Box, packed, reshaping
from ...problem.problem import Problem
from ...solvers.fit import Fit
from .ridges import RIDGES, AnyRidge, logistic_density, logit, sigmoid
from .target import Arrays, SourceState, Target

_LOGIT_SD = np.pi / 3**0.5


class _Constants(NamedTuple):
    """What a body's coordinates are read with: one value for each body."""

    box: Box
    core_low: Tensor
    core_high: Tensor
    tilt: Tensor
    log_unit: Tensor
    on_peak: Tensor
    datum: Tensor
    metres: Tensor


def has_body_coordinates(problem: Problem) -> bool:
    """Whether a ``BodyTarget`` can express the problem."""
    source = problem.parts[0].source
    plain = not problem.drilling and problem.background.has_normal_trend
    plain = plain and not problem.background.mixture
    return plain and problem.is_alike and isinstance(source, Body)


class BodyTarget(Target):
    """The posterior of a problem, centred on its MAP and scaled by the curvature there."""

    body: Body

    def __init__(self, best: Fit) -> None:
        problem, parts = best.problem, best.problem.parts
        super().__init__(problem, best.noise, best.anomaly)
        self.body, self.reference = parts[0].source, best.values  # type: ignore[assignment]
        self.grid = [list(row) for row in zip(*(part.priors for part in parts), strict=True)]
        self.priors = [prior for row in self.grid for prior in row]
        self.box = Box.of(self.grid)
        self.on_peak = np.array([part.on_peak for part in parts], float)
        self.pair = self._ridge_rows()
        self.has_ridge = self.box.free.sum() > 3

        fractions = np.clip(problem.fractions(best.values), 1e-9, 1 - 1e-9)
        core = np.stack([part.core for part in parts], axis=-1)
        metres = np.full(len(parts), problem.survey.metres)
        ground = np.array([part.site.datum for part in parts])
        extras = [*self._tilt(np.array(self._rows(fractions))), self.on_peak, ground, metres]
        self.arrays |= {
            "stations": np.array(problem.stations),
            "constants": np.vstack([*self.box, *core, *extras]),
            "table": packed(self.priors),
        }
        point = problem.box.value(np, fractions)
        noise = self.noise_box.value(np, self.noise_box.fraction(np, best.noise).clip(0.01, 0.99))
        noise = np.where([bool(prior.table) for prior in self.noise_priors], best.noise, noise)
        centre = self.coordinates(point, best.trend, noise, problem.anomaly(problem.values(point)))
        self.arrays = self.centred(centre, *self._curvature(centre, best.noise)).arrays

    @property
    def structure(self) -> tuple:
        body = self.body
        formulas = body.anomaly, body.unit_peak, body.confine
        return *formulas, len(body.parameters), self.pair, self.pair and repr(body.trade_off)

    def kernels(self) -> tuple[Any, Any]:
        from .body_kernels import body_kernels

        return body_kernels(self.body, self.unfold, len(self.arrays["constants"]))

    def _rows(self, flat: Array) -> list[Array]:
        """A flat point as the grid's rows."""
        return [flat[..., j :: len(self.grid)] for j in range(len(self.grid))]

    def _ridge_rows(self) -> tuple[int, ...]:
        """The rows that trade off, if the ranges let them."""
        trade_off = self.body.trade_off
        if trade_off is None or trade_off.kind not in RIDGES:
            return ()
        i, j = (self.body.names.index(name) for name in (trade_off.first, trade_off.second))
        if trade_off.kind == "exponent":
            applies = not self.on_peak.any()  # with the prior on the peak there is no ridge
        else:
            applies = bool((self.box.low[[i, j]] > 0).all())
        return (i, j) if applies and self.box.free[[i, j]].all() else ()

    def _read(self, constants: Tensor) -> _Constants:
        size, blocks = len(self.grid), len(Box._fields) + 2
        *box, low, high = (constants[i * size : (i + 1) * size] for i in range(blocks))
        return _Constants(Box(*box), low, high, *constants[blocks * size :])

    def _ridge(self, xp: Namespace, point: Sequence[Tensor], constants: _Constants) -> AnyRidge:
        kind = getattr(self.body.trade_off, "kind", "")
        boxes, (i, j) = [*map(constants.box.row, range(len(point)))], self.pair
        return RIDGES[kind](xp, self.body, point, boxes, i, j, constants.metres)

    def _tilt(self, fractions: Array) -> tuple[Array, Array]:
        """An amplitude with a range falls as the peak per unit rises; shear its logit to match."""
        box, point = self.box.row(0), self.box.value(np, fractions)
        inside = (
            np.clip(fractions[0], 1e-9, 0.8)
            if (box.low >= 0).all()
            else fractions[0].clip(0.2, 1 - 1e-9)
        )
        per_log = np.where(box.log > 0, 1.0, box.value(np, inside)) / (box.width + 1 - box.free)
        tilt = np.clip(per_log / (inside * (1 - inside)), -5, 5) * box.free * (1 - self.on_peak)
        unit = self.body.unit_peak(np, point, self.problem.survey.metres)
        return tilt, np.log(unit) * np.ones_like(tilt)

    def _shear(self, xp: Namespace, point: Sequence[Tensor], constants: _Constants) -> Tensor:
        unit = self.body.unit_peak(xp, point, constants.metres)
        return constants.tilt * (xp.log(unit) - constants.log_unit)

    def unfold(
        self, xp: Namespace, u: Sequence[Tensor], table: Tensor
    ) -> tuple[Sequence[Tensor], list[Tensor], Tensor]:
        """From a body's coordinates: its values, their fractions, and the uniform prior in u."""
        constants, u = self._read(table), list(u)
        boxes = [constants.box.row(j) for j in range(len(u))]
        fractions = [sigmoid(xp, row) for row in u]
        point = [box.value(xp, fraction) for box, fraction in zip(boxes, fractions, strict=True)]
        density: Tensor = 0.0
        if self.pair:
            ridge, (i, j) = self._ridge(xp, point, constants), self.pair
            low, high = ridge.outer()
            combined = low * sigmoid(xp, -u[i]) + high * fractions[i]  # exact near either end
            least, most = ridge.inner(combined)
            point[i], point[j], density = ridge.split(
                combined, least + (most - least) * fractions[j]
            )
            density = density + xp.log((high - low) * (most - least))
            for k in self.pair:
                fractions[k] = boxes[k].fraction(xp, point[k])
                density = density - xp.log(
                    xp.where(boxes[k].log > 0, point[k], 1.0) * boxes[k].width
                )
        if 0 not in self.pair:
            u[0] = u[0] - self._shear(xp, point, constants)
            fractions[0] = sigmoid(xp, u[0])
            point[0] = boxes[0].value(xp, fractions[0])
        for box, row in zip(boxes, u, strict=True):
            density = density + box.free * logistic_density(xp, row)

        from_peak = point[0] / self.body.unit_peak(xp, point, constants.metres)
        amplitude = xp.where(constants.on_peak > 0, from_peak, point[0])
        ends = list(constants.core_low), list(constants.core_high)
        values = self.body.confine(xp, (amplitude, *point[1:]), *ends, constants.metres)
        return values, fractions, density

    def source(self, xp: Namespace, u: Tensor, arrays: Arrays) -> SourceState:
        problem, count = self.problem, len(self.problem.parts)
        rows = [u[..., j * count : (j + 1) * count] for j in range(len(self.grid))]
        values, by_row, density = self.unfold(xp, rows, self.arrays["constants"])
        fractions = xp.concatenate(by_row, axis=-1)
        by_body = np.arange(len(self.priors)).reshape(-1, count).T.ravel()
        x, y, height = problem.stations
        above = height - np.array([[part.site.datum] for part in problem.parts])
        each = self.body.anomaly(xp, x, y, above, [*map(per_draw, values)], problem.survey.metres)
        return SourceState(
            problem.box.value(xp, fractions[..., by_body]),
            each.sum(axis=-2),
            density.sum(axis=-1) + reshaping(xp, self.priors, fractions),
        )

    def source_coordinates(self, point: Array) -> Array:
        constants, own = self._read(self.arrays["constants"]), self._rows(point)
        rows = self._rows(logit(self.problem.box.fraction(np, point)))
        if 0 not in self.pair:
            rows[0] = rows[0] + self._shear(np, own, constants)
        if self.pair:
            ridge, (i, j) = self._ridge(np, own, constants), self.pair
            combined, along = ridge.join(own[i], own[j])
            for k, value, (low, high) in [
                (i, combined, ridge.outer()),
                (j, along, ridge.inner(combined)),
            ]:
                margin = (high - low) * (1e-30 if k == i else 1e-6)
                rows[k] = np.log(np.maximum(value - low, margin) / np.maximum(high - value, margin))
        return np.concatenate(rows, axis=-1)

    def _curvature(self, centre: Array, noise: Array) -> tuple[Array, float]:
        """A root of the Gauss–Newton covariance of u, and the log of its determinant."""
        free, step = self.free(self.box.free), 1e-7
        state = self.state_at(
            np, np.vstack([centre, centre + step * np.eye(len(centre))[free]]), self.arrays
        )
        residual, anomaly = self.arrays["observed"] - state.predicted, state.source.anomaly
        fractions = self.problem.box.fraction(np, state.source.point)
        reshaped = [
            fractions[:, i] / p.fraction_sd for i, p in enumerate(self.problem.slots) if p.table
        ]
        terms = np.column_stack(
            [self.background.noise.deviance(residual, anomaly, noise), state.trend, *reshaped]
        )
        slopes = (terms[1:] - terms[0]) / step
        is_noise = (free >= len(self.priors)) & (free < len(centre) - state.trend.shape[1])
        prior = np.diag(np.where(is_noise, 10, 1 / _LOGIT_SD))
        root = np.linalg.qr(np.vstack([slopes.T, prior]), mode="r")
        scale = np.zeros((len(centre), len(free)))
        scale[free] = np.linalg.inv(root)
        return scale, -float(np.log(np.abs(np.diag(root))).sum())
