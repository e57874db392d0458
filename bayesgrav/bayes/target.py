"""A posterior in sampling coordinates: what the PyMC model, the sampler and the evidence share.

A target's numbers all live in ``arrays``, and its methods read them from an argument ``d``. So
the same code runs on NumPy draws and on PyTensor data, and one compiled function serves
every survey, range, trend, noise model and count of bodies.

The coordinates u hold the source's, then the noise's, then the trend's. The sampler moves in
v, with u = bend(centre + scale · v), which also leaves out whatever is fixed.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._types import Array, Namespace, Tensor
from ..problem.background import Background
from ..problem.correlated import AlongProfile, OverMap
from ..problem.priors import Box, table_density, tables
from . import bends
from .likelihood import FAMILIES
from .ridges import logistic_density, logit, sigmoid

type Data = Mapping[str, Tensor]


class Source(NamedTuple):
    """What produces the anomaly: its values by row, that anomaly, and its log prior in u."""

    values: Sequence[Tensor]
    anomaly: Tensor
    log_prior: Tensor


class State(NamedTuple):
    source: Source
    trend: Tensor  # in prior standard deviations from the prior mean
    noise: Tensor
    predicted: Tensor
    log_prior: Tensor  # in v


class Target:
    """The trend and noise parts. A subclass adds the source."""

    least_depth = 3  # doublings of a path; fewer where the posterior is near a normal one
    has_ridge = False  # whether a short first run should learn the coordinates

    def __init__(self, background: Background, noise: Array, anomaly: Array) -> None:
        """``noise`` and ``anomaly`` are those of a good fit; they tune only the coordinates."""
        self.background, model = background, background.noise
        priors = list(background.noise_priors)
        unused = np.zeros(0)
        extra = {
            "gaps": unused,
            "weight": unused,
            "eigenvalues": unused,
            "eigenvectors": unused[None],
        }
        if isinstance(model, OverMap):
            priors[2] = replace(priors[2], low=noise[2], high=noise[2], table=())
            values, vectors = model.modes(noise[2])
            extra |= {"weight": model.weight, "eigenvalues": values, "eigenvectors": vectors}
        elif isinstance(model, AlongProfile):
            extra["gaps"] = model.gaps
        columns = (background.basis * background.trend_sd).T
        weighted = columns / model.variance(np, model.stated, anomaly, noise)
        self.noise_box = Box.of(priors)
        self.arrays: dict[str, Array] = {
            "observed": background.survey.g,
            "stated": model.stated,
            "level": background.basis @ background.trend_mean,
            "columns": columns,
            "projector": np.linalg.solve(weighted @ columns.T + np.eye(len(columns)), weighted),
            "family": np.array([FAMILIES.index(model.family)], float),
            "noise_box": np.array(self.noise_box),
            "noise_table": tables(priors),
            "log_volume": np.zeros(1),
            "bends": bends.NONE,
            **extra,
        }

    @property
    def structure(self) -> tuple:
        """Whatever the compiled code depends on, beyond the source of the target's module."""
        return ()

    def kernels(self) -> tuple[Any, Any]:
        """``source`` in Numba, as two functions.

        ``forward(u, d, out)`` adds the anomaly to ``out``, and returns the log prior and what it
        wants to keep. ``backward(u, d, kept, by_anomaly, by_u)`` fills in the gradient in u.
        """
        raise NotImplementedError

    @property
    def size(self) -> int:
        """The number of coordinates in v."""
        return self.arrays["scale"].shape[1]

    def source(self, xp: Namespace, u: Tensor, d: Data) -> Source:
        raise NotImplementedError

    def named(self, values: Sequence[Tensor]) -> dict[str, Tensor]:
        """The source's symbolic values under the names that a user's model shows."""
        raise NotImplementedError

    def draw_prior(self, rng: np.random.Generator) -> Array:
        """One draw of v from the prior."""
        raise NotImplementedError

    def to_u(self, xp: Namespace, v: Tensor, d: Data) -> Tensor:
        straight = d["centre"] + v @ d["scale"].T
        return bends.bend(xp, straight, len(self.arrays["centre"]), self.arrays["bends"])

    def state(self, xp: Namespace, v: Tensor, d: Data) -> State:
        return self.state_at(xp, self.to_u(xp, v, d), d)

    def state_at(self, xp: Namespace, u: Tensor, d: Data) -> State:
        end = u.shape[-1] - len(self.background.terms)
        start = end - len(self.background.noise.parameters)
        source = self.source(xp, u[..., :start], d)
        # The trend's coordinates are those of trend plus anomaly, which the data fix by themselves.
        trend = u[..., end:] - source.anomaly @ d["projector"].T
        box, fraction = self.noise_box, sigmoid(xp, u[..., start:end])
        density = logistic_density(xp, u[..., start:end])
        if self.arrays["noise_table"].size:
            density = density + table_density(xp, d["noise_table"], fraction)
        log_prior = (
            source.log_prior
            + (box.free * density).sum(axis=-1)
            - 0.5 * (trend**2 + np.log(2 * np.pi)).sum(axis=-1)
            + d["log_volume"][0]
        )
        predicted = d["level"] + source.anomaly + trend @ d["columns"]
        return State(source, trend, box.value(xp, fraction), predicted, log_prior)

    def background_coordinates(self, trend: Array, noise: Array, anomaly: Array) -> Array:
        """The noise's and the trend's part of u; the inverse of ``state_at`` for them."""
        background = self.background
        scaled = (trend - background.trend_mean) / np.where(
            background.trend_sd, background.trend_sd, 1
        )
        fractions = self.noise_box.fraction(np, noise)
        return np.concatenate([logit(fractions), scaled + anomaly @ self.arrays["projector"].T], -1)

    def free(self, source_free: Array) -> Array:
        """Indices in u of what is sampled."""
        trend = np.ones(len(self.background.terms))
        return np.flatnonzero(np.r_[source_free.ravel(), self.noise_box.free, trend])

    def centred(self, centre: Array, scale: Array, log_volume: float) -> Self:
        """The same posterior with u = centre + scale · v."""
        twin = copy(self)
        twin.arrays = self.arrays | {
            "centre": centre,
            "scale": scale,
            "log_volume": np.array([log_volume]),
        }
        return twin

    def refitted(self, draws: Array) -> tuple[Self, Array]:
        """Coordinates in which these draws of v are straight and white, and the draws in them."""
        d, u = self.arrays, self.to_u(np, draws, self.arrays)
        twin = copy(self)
        logits = np.arange(u.shape[1] - len(self.background.terms))
        twin.arrays = d | {"bends": bends.learn(u, logits)}
        draws = twin.to_v(u)
        mean, spread = draws.mean(axis=0), np.atleast_2d(np.cov(draws.T))
        root = np.linalg.cholesky(
            spread + 1e-6 * np.diag(np.diag(spread)) + 1e-12 * np.eye(len(mean))
        )
        volume = d["log_volume"][0] + np.log(np.diag(root)).sum()
        twin = twin.centred(d["centre"] + d["scale"] @ mean, d["scale"] @ root, volume)
        return twin, np.linalg.solve(root, (draws - mean).T).T

    def to_v(self, u: Array) -> Array:
        d = self.arrays
        free = np.flatnonzero(d["scale"].any(axis=1))
        offset = bends.straighten(u, d["bends"]) - d["centre"]
        return np.linalg.solve(d["scale"][free], offset[..., free].T).T
