"""Sampling coordinates for bodies: logits of the fractions of the ranges, straightened."""

from collections.abc import Sequence

import numpy as np

from .._types import Array, Namespace, Tensor
from ..problem import space
from ..problem.priors import Box, table_density
from ..solvers.polish import Fit
from .ridges import RIDGES, Exponent, Harmonic, logistic_density, logit, sigmoid
from .target import Data, Source, Target, box_of

_LOGIT_VARIANCE = np.pi**2 / 3


class BodyTarget(Target):
    """The posterior of a problem, centred on its MAP and scaled by the curvature there."""

    def __init__(self, best: Fit) -> None:
        problem = self.problem = best.problem
        super().__init__(problem.background, best.noise, best.anomaly)
        self.body = problem.body
        self.pair = self._ridge_rows()
        self.arrays |= dict(zip(("x", "y", "height"), problem.stations, strict=True))
        self.arrays |= {"on_peak": problem.on_peak, "datum": problem.datum}
        self.arrays |= {"metres": problem.survey.metres}
        for j, name in enumerate(self.body.names):
            self.arrays |= {f"{name}_{k}": v for k, v in problem.box.row(j)._asdict().items()}
        if (table := problem.table).size:
            self.arrays["table"] = table
        fractions = np.clip(problem.fractions(best.values), 1e-9, 1 - 1e-9)
        self.arrays |= self._tilt(fractions)
        noise = np.clip(self.noise_box.fraction(np, best.noise), 0.01, 0.99)
        centre = self.coordinates(fractions, best.trend, self.noise_box.value(np, noise))
        self.arrays = self.centred(centre, *self._curvature(centre, best.noise)).arrays

    @property
    def structure(self) -> tuple:
        body = self.body
        formulas = body.anomaly, body.unit_peak, body.confine
        return *super().structure, *formulas, self.pair, self.pair and body.trade_off

    def _ridge_rows(self) -> tuple[int, int] | None:
        """The rows that trade off, if the ranges let them."""
        trade_off, problem = self.body.trade_off, self.problem
        if trade_off is None or trade_off.kind not in RIDGES:
            return None
        i, j = (self.body.names.index(name) for name in (trade_off.first, trade_off.second))
        if trade_off.kind == "exponent":
            applies = not problem.on_peak.any()  # with the prior on the peak there is no ridge
        else:
            applies = bool((problem.box.low[[i, j]] > 0).all())
        return (i, j) if applies and problem.box.free[[i, j]].all() else None

    def _ridge(self, xp: Namespace, point: Sequence[Tensor], d: Data) -> Exponent | Harmonic:
        assert self.pair and self.body.trade_off
        boxes = [box_of(d, name) for name in self.body.names]
        return RIDGES[self.body.trade_off.kind](
            xp, self.body, point, boxes, *self.pair, d["metres"]
        )

    def _tilt(self, fractions: Array) -> dict[str, Array]:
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
        return {"tilt": tilt, "log_unit": np.log(unit)}

    def _shear(self, xp: Namespace, point: Sequence[Tensor], d: Data) -> Tensor:
        return d["tilt"] * (xp.log(self.body.unit_peak(xp, point, d["metres"])) - d["log_unit"])

    def point(self, xp: Namespace, u: Tensor, d: Data) -> tuple[list[Tensor], Tensor]:
        """The search point at these coordinates, and their log prior density."""
        count, pair = d["datum"].shape[0], self.pair or ()
        boxes = [box_of(d, name) for name in self.body.names]
        rows = [u[..., j * count : (j + 1) * count] for j in range(len(boxes))]
        point = [box.value(xp, sigmoid(xp, row)) for box, row in zip(boxes, rows, strict=True)]
        density: Tensor = 0.0
        if pair:
            ridge, (i, j) = self._ridge(xp, point, d), pair
            low, high = ridge.outer()
            combined = low + (high - low) * sigmoid(xp, rows[i])
            least, most = ridge.inner(combined)
            along = least + (most - least) * sigmoid(xp, rows[j])
            point[i], point[j], jacobian = ridge.split(combined, along)
            density = jacobian + xp.log((high - low) * (most - least))
            for k in pair:
                stretch = xp.where(boxes[k].log > 0, point[k], 1.0) * boxes[k].width
                density = density - xp.log(xp.abs(stretch))
        if 0 not in pair:
            rows[0] = rows[0] - self._shear(xp, point, d)
            point[0] = boxes[0].value(xp, sigmoid(xp, rows[0]))
        for j, (box, row) in enumerate(zip(boxes, rows, strict=True)):
            density = density + box.free * logistic_density(xp, row)
            if "table" in d:
                table = d["table"][j * count : (j + 1) * count]
                density = density + table_density(xp, table, box.fraction(xp, point[j]))
        return point, density.sum(axis=-1)

    def source(self, xp: Namespace, u: Tensor, d: Data) -> Source:
        point, log_prior = self.point(xp, u, d)
        box = Box(*zip(*(box_of(d, name) for name in self.body.names), strict=True))
        values = space.body_values(xp, self.body, point, box, d["on_peak"], d["metres"])
        stations = d["x"], d["y"], d["height"]
        parts = space.anomalies(xp, self.body, values, stations, d["datum"], d["metres"])
        return Source(values, parts.sum(axis=-2), log_prior)

    def coordinates(self, fractions: Array, trend: Array, noise: Array) -> Array:
        """The u of one model: the inverse of ``state_at``."""
        point, rows = self.problem.box.value(np, fractions), logit(fractions)
        if 0 not in (self.pair or ()):
            rows[0] += self._shear(np, list(point), self.arrays)
        if self.pair:
            ridge, (i, j) = self._ridge(np, list(point), self.arrays), self.pair
            combined, along = ridge.join(point[i], point[j])
            for k, value, (low, high) in [
                (i, combined, ridge.outer()),
                (j, along, ridge.inner(combined)),
            ]:
                rows[k] = logit((value - low) / (high - low), 1e-30 if k == i else 1e-6)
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

    def named(self, values: Sequence[Tensor], d: Data) -> dict[str, Tensor]:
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
