"""Sampling coordinates for bodies: logits of the fractions of the ranges, straightened."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Namespace, Tensor
from ..problem import space
from ..problem.priors import Box, table_density
from ..solvers.polish import Fit
from .ridges import RIDGES, AnyRidge, logistic_density, logit, sigmoid
from .target import Data, Source, Target

_LOGIT_VARIANCE = np.pi**2 / 3


class _Constants(NamedTuple):
    """What a body's coordinates are read with: one value for each body."""

    box: Box
    tilt: Tensor
    log_unit: Tensor
    on_peak: Tensor
    datum: Tensor
    metres: Tensor


class BodyTarget(Target):
    """The posterior of a problem, centred on its MAP and scaled by the curvature there."""

    def __init__(self, best: Fit) -> None:
        problem = self.problem = best.problem
        super().__init__(problem.background, best.noise, best.anomaly)
        self.body = problem.body
        self.pair = self._ridge_rows()
        self.has_ridge = problem.box.free.sum() > 3
        self.least_depth = 2 if self.has_ridge or problem.noise == "correlated" else 1
        fractions = np.clip(problem.fractions(best.values), 1e-9, 1 - 1e-9)
        metres = np.full(problem.count, problem.survey.metres)
        extras = [*self._tilt(fractions), problem.on_peak, problem.datum, metres]
        self.arrays |= {
            "stations": np.array(problem.stations),
            "constants": np.vstack([*problem.box, *extras]),
            "table": problem.table,
        }
        noise = np.clip(self.noise_box.fraction(np, best.noise), 0.01, 0.99)
        centre = self.coordinates(fractions, best.trend, self.noise_box.value(np, noise))
        self.arrays = self.centred(centre, *self._curvature(centre, best.noise)).arrays

    @property
    def structure(self) -> tuple:
        body = self.body
        formulas = body.anomaly, body.unit_peak, body.confine
        return *formulas, self.pair, self.pair and body.trade_off

    def kernels(self) -> tuple[Any, Any]:
        from .body_kernels import body_kernels

        return body_kernels(self.body, self.unfold, len(self.arrays["constants"]))

    def _ridge_rows(self) -> tuple[int, ...]:
        """The rows that trade off, if the ranges let them."""
        trade_off, problem = self.body.trade_off, self.problem
        if trade_off is None or trade_off.kind not in RIDGES:
            return ()
        i, j = (self.body.names.index(name) for name in (trade_off.first, trade_off.second))
        if trade_off.kind == "exponent":
            applies = not problem.on_peak.any()  # with the prior on the peak there is no ridge
        else:
            applies = bool((problem.box.low[[i, j]] > 0).all())
        return (i, j) if applies and problem.box.free[[i, j]].all() else ()

    def _read(self, constants: Tensor) -> _Constants:
        size = len(self.body.names)
        box = Box(*(constants[i * size : (i + 1) * size] for i in range(len(Box._fields))))
        return _Constants(box, *constants[len(Box._fields) * size :])

    def _ridge(self, xp: Namespace, point: Sequence[Tensor], c: _Constants) -> AnyRidge:
        kind, boxes = getattr(self.body.trade_off, "kind", ""), [*map(c.box.row, range(len(point)))]
        i, j = self.pair
        return RIDGES[kind](xp, self.body, point, boxes, i, j, c.metres)

    def _tilt(self, fractions: Array) -> tuple[Array, Array]:
        """An amplitude with a range falls as the peak per unit rises; shear its logit to match."""
        box, point = self.problem.box.row(0), self.problem.box.value(np, fractions)
        inside = (
            np.clip(fractions[0], 1e-9, 0.8)
            if (box.low >= 0).all()
            else fractions[0].clip(0.2, 1 - 1e-9)
        )
        per_log = np.where(box.log > 0, 1.0, box.value(np, inside)) / (box.width + 1 - box.free)
        tilt = (
            np.clip(per_log / (inside * (1 - inside)), -5, 5)
            * box.free
            * (1 - self.problem.on_peak)
        )
        unit = self.body.unit_peak(np, point, self.problem.survey.metres)
        return tilt, np.log(unit) * np.ones_like(tilt)

    def _shear(self, xp: Namespace, point: Sequence[Tensor], c: _Constants) -> Tensor:
        return c.tilt * (xp.log(self.body.unit_peak(xp, point, c.metres)) - c.log_unit)

    def unfold(
        self, xp: Namespace, u: Sequence[Tensor], constants: Tensor
    ) -> tuple[Sequence[Tensor], list[Tensor], Tensor]:
        """From a body's coordinates: its values, their fractions, and the uniform prior in u."""
        c, u = self._read(constants), list(u)
        boxes = [c.box.row(j) for j in range(len(u))]
        fractions = [sigmoid(xp, row) for row in u]
        point = [box.value(xp, fraction) for box, fraction in zip(boxes, fractions, strict=True)]
        density: Tensor = 0.0
        if self.pair:
            ridge, (i, j) = self._ridge(xp, point, c), self.pair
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
            u[0] = u[0] - self._shear(xp, point, c)
            fractions[0] = sigmoid(xp, u[0])
            point[0] = boxes[0].value(xp, fractions[0])
        for box, row in zip(boxes, u, strict=True):
            density = density + box.free * logistic_density(xp, row)
        values = space.body_values(xp, self.body, point, c.box, c.on_peak, c.metres)
        return values, fractions, density

    def source(self, xp: Namespace, u: Tensor, d: Data) -> Source:
        problem, count = self.problem, self.problem.count
        rows = [u[..., j * count : (j + 1) * count] for j in range(len(self.body.names))]
        values, fractions, density = self.unfold(xp, rows, self.arrays["constants"])
        log_prior = density.sum(axis=-1)
        if problem.table.size:
            reshaped = table_density(xp, d["table"], xp.concatenate(fractions, axis=-1))
            log_prior = log_prior + reshaped.sum(axis=-1)
        place = problem.stations, problem.datum, problem.survey.metres
        return Source(
            values, space.anomalies(xp, self.body, values, *place).sum(axis=-2), log_prior
        )

    def coordinates(self, fractions: Array, trend: Array, noise: Array) -> Array:
        """The u of one model: the inverse of ``state_at``."""
        point, rows = self.problem.box.value(np, fractions), logit(fractions)
        c = self._read(self.arrays["constants"])
        if 0 not in self.pair:
            rows[0] += self._shear(np, list(point), c)
        if self.pair:
            ridge, (i, j) = self._ridge(np, list(point), c), self.pair
            combined, along = ridge.join(point[i], point[j])
            for k, value, (low, high) in [
                (i, combined, ridge.outer()),
                (j, along, ridge.inner(combined)),
            ]:
                margin = (high - low) * (1e-30 if k == i else 1e-6)
                rows[k] = np.log(np.maximum(value - low, margin) / np.maximum(high - value, margin))
        anomaly = self.problem.anomaly(self.problem.values(point))
        return np.r_[rows.ravel(), self.background_coordinates(trend, noise, anomaly)]

    def _curvature(self, centre: Array, noise: Array) -> tuple[Array, float]:
        """A root of the Gauss–Newton covariance of u, and the log of its determinant."""
        free, step = self.free(self.problem.box.free), 1e-7
        state = self.state_at(
            np, np.vstack([centre, centre + step * np.eye(len(centre))[free]]), self.arrays
        )
        residual, anomaly = self.arrays["observed"] - state.predicted, state.source.anomaly
        terms = np.c_[self.background.noise.deviance(residual, anomaly, noise), state.trend]
        slopes = (terms[1:] - terms[0]) / step
        is_noise = (free >= self.problem.box.free.size) & (
            free < len(centre) - state.trend.shape[1]
        )
        prior = np.diag(np.where(is_noise, 10, 1 / np.sqrt(_LOGIT_VARIANCE)))
        root = np.linalg.qr(np.vstack([slopes.T, prior]), mode="r")
        scale = np.zeros((len(centre), len(free)))
        scale[free] = np.linalg.inv(root)
        return scale, -float(np.log(np.abs(np.diag(root))).sum())

    def named(self, values: Sequence[Tensor]) -> dict[str, Tensor]:
        problem = self.problem
        return {
            problem.label(name, i): values[j][i]
            for i in range(problem.count)
            for j, name in enumerate(self.body.names)
            if problem.box.free[j, i]
        }

    def draw_prior(self, rng: np.random.Generator) -> Array:
        trend, noise = self.background.draw(rng)
        u = self.coordinates(
            self.problem.draw_fractions(rng), trend, self.noise_box.value(np, noise)
        )
        return self.to_v(u)
