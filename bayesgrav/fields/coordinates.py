"""Coordinates w in which a field's posterior is nearly a standard normal, learnt from some walkers.

The data tie the modes to the scalars, and the trend to the anomaly, along narrow ridges that bend
in u. So w measures the modes from where the scalars would put them, and holds the trend together
with the anomaly's own. Both are shears, which keep volume: they change the speed of mixing, and not
the posterior.
"""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from .._types import Array
from .forces import Force, force
from .posterior import LogPosterior, State
from .slabs import Slabs


class Coordinates:
    """From the rows ``u`` and their ``noise``. ``root`` turns white steps into steps of w."""

    def __init__(self, posterior: LogPosterior, u: Array, noise: Array) -> None:
        self.posterior, modes, scalars = posterior, posterior.of_modes, posterior.of_scalars
        pairs = zip(u, noise, strict=False)
        each = [self._apart(posterior.curvature(posterior.at(row[None]), n)) for row, n in pairs]
        stretch = self._levers(u)[1]
        pulls = sum(own[modes, scalars] * s for own, s in zip(each, stretch, strict=True))
        pulls /= np.sum(stretch**2, axis=0) + 1e-300
        self.shear = -np.linalg.solve(np.mean(each, axis=0)[modes, modes], pulls).T
        for own, s in zip(each, stretch, strict=True):
            own[scalars] += s[:, None] * self.shear @ own[modes]
            own[:, scalars] += own[:, modes] @ self.shear.T * s
        self.root: Any = Slabs(inverse_root(np.mean(each, axis=0)).astype(posterior.dtype))

        columns, model = posterior.trend_columns, posterior.problem.background.noise
        self.projector = np.zeros(columns.shape)
        if len(columns):
            small = 0.1 * np.sqrt(model.variance(np, model.stated, 0.0, noise[0])).min()
            small /= abs(columns).max() or 1.0  # a residual at which any noise model is normal
            held = force(model, np.tile(noise[0], (len(columns), 1)))
            weighted = held(small * columns, 0 * columns)[2] / small
            self.projector = np.linalg.solve(weighted @ columns.T + np.eye(len(columns)), weighted)

    def _apart(self, curvature: Array) -> Array:
        """A curvature, once the trend's coordinates hold the anomaly's trend too."""
        trend, rest = self.posterior.of_trend, slice(self.posterior.of_trend.start)
        through = np.linalg.solve(curvature[trend, trend], curvature[trend, rest])
        curvature[rest, rest] -= curvature[rest, trend] @ through
        curvature[rest, trend], curvature[trend, rest] = 0.0, 0.0
        return curvature

    def _levers(self, u: Array) -> tuple[Array, Array]:
        """The scalars that the modes follow, and their slopes. Spectral ones have centring."""
        values, slopes = self.posterior.quantiles(u[:, self.posterior.of_scalars])
        values[:, self.posterior.spectral] = slopes[:, self.posterior.spectral] = 0.0
        return values, slopes

    def of(self, u: Array, anomaly: Array) -> Array:
        w = u.copy()
        w[:, self.posterior.of_modes] -= self._levers(u)[0] @ self.shear
        w[:, self.posterior.of_trend] += anomaly @ self.projector.T
        return w

    def with_gradient(self, w: Array, pull: Force) -> tuple[Array, Array, State]:
        """The log density, its gradient in w, and the models."""
        posterior, u, (levers, stretch) = self.posterior, w.copy(), self._levers(w)
        u[:, posterior.of_modes] += levers @ self.shear
        density, gradient, state = posterior.with_gradient(u, pull, self.projector)
        gradient[:, posterior.of_scalars] += stretch * (
            gradient[:, posterior.of_modes] @ self.shear.T
        )
        return density, gradient, state


def inverse_root(curvature: Array) -> Array:
    """The inverse of its Cholesky factor."""
    return lapack.dtrtri(np.linalg.cholesky(curvature), lower=True)[0]
