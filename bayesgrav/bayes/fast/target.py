"""A posterior in sampling coordinates: what NUTS, the evidence and the compact PyMC model share.

A target's numbers all live in ``arrays``, so one compiled function serves every survey, range,
trend, noise model and count of bodies. Its methods run on NumPy draws and on PyTensor tensors.

The *unbounded* coordinates u hold the source's, then the noise's, then the trend's. The sampler
moves in the *white* ones v, with u = bend(centre + scale · v), which leave out whatever is fixed.
A mixture of backgrounds is summed over with its trend integrated out, so u then ends with sigma.
"""

from collections.abc import Mapping
from copy import copy
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from ..._types import Array, Namespace, Tensor
from ...problem.correlated import AlongProfile, OverMap
from ...problem.priors import Box, packed, reshaping
from ...problem.problem import Problem
from ..background_state import draw_backgrounds
from ..draws import Health
from . import bends
from .mixture import mixture_arrays
from .ridges import logistic_density, logit, sigmoid

type Arrays = Mapping[str, Tensor]

_BLOCK = 100_000  # values at the stations that are computed at a time


class Family(IntEnum):
    """Noise models that share their compiled code."""

    NORMAL = 0
    STUDENT_T = 1
    CORRELATED_PROFILE = 2
    CORRELATED_MAP = 3
    GEOLOGY = 4

    @classmethod
    def of(cls, problem: Problem) -> "Family":
        return cls[problem.background.noise.family.upper().replace("-", "_")]


class SourceState(NamedTuple):
    """The flat point of the search space, its anomaly, and its log prior in u."""

    point: Tensor
    anomaly: Tensor
    log_prior: Tensor


class State(NamedTuple):
    source: SourceState
    trend: Tensor  # in prior standard deviations from the prior mean
    noise: Tensor
    predicted: Tensor
    log_prior: Tensor  # in v


class Target:
    """The trend and noise parts. A subclass adds the source."""

    has_ridge = False  # whether a short first run should learn the coordinates
    learns = True  # whether a further run should learn them from the last
    adaptation = "low_rank"
    reference = np.zeros(0)  # values by which like bodies are numbered

    def __init__(self, problem: Problem, noise: Array, anomaly: Array) -> None:
        """``noise`` and ``anomaly`` are those of a good fit; they tune only the coordinates."""
        self.problem, self.background = problem, problem.background
        background, model = self.background, self.background.noise
        self.noise_priors = background.sampled_noise_priors(noise)
        self.terms = len(background.terms)  # those of the trend that are sampled
        if background.mixture:
            self.noise_priors, self.terms = self.noise_priors[:1], 0
        self.noise_box = Box.of(self.noise_priors)
        columns = (background.basis * background.trend_sd).T[: self.terms]
        weighted = columns / model.variance(np, model.stated, anomaly, noise)
        self.arrays: dict[str, Array] = {
            "observed": background.survey.g,
            "stated": model.stated,
            "level": background.basis @ background.trend_mean,
            "columns": columns,
            "projector": np.linalg.solve(weighted @ columns.T + np.eye(len(columns)), weighted),
            "family": np.array([Family.of(problem)], float),
            "noise_box": np.array(self.noise_box),
            "noise_table": packed(self.noise_priors),
            "log_volume": np.zeros(1),
            "bends": bends.NONE,
            **correlation_arrays(problem, noise),
            **mixture_arrays(background.mixture),
        }

    # For a subclass

    @property
    def structure(self) -> tuple:
        """Whatever the compiled code depends on, beyond the source of the target's module."""
        return ()

    def kernels(self) -> tuple[Any, Any]:
        """``source`` in Numba, as two functions.

        ``forward(u, arrays, out)`` adds the anomaly to ``out``, and returns the log prior (with the
        log-likelihood of any drill holes) and what it wants to keep.
        ``backward(u, arrays, kept, by_anomaly, by_u)`` fills in the gradient in u.
        """
        raise NotImplementedError

    def source(self, xp: Namespace, u: Tensor, arrays: Arrays) -> SourceState:
        raise NotImplementedError

    def source_coordinates(self, point: Array) -> Array:
        """The source's part of u, for points of the search space: the inverse of ``source``."""
        raise NotImplementedError

    def is_hopeless(self, health: Health) -> bool:
        """Whether longer chains would be in vain."""
        return False

    # From coordinates to the model

    @property
    def size(self) -> int:
        """The number of coordinates in v."""
        return self.arrays["scale"].shape[1]

    def to_u(self, xp: Namespace, v: Tensor, arrays: Arrays) -> Tensor:
        straight = arrays["centre"] + v @ arrays["scale"].T
        return bends.bend(xp, straight, len(self.arrays["centre"]), self.arrays["bends"])

    def state(self, xp: Namespace, v: Tensor, arrays: Arrays) -> State:
        return self.state_at(xp, self.to_u(xp, v, arrays), arrays)

    def state_at(self, xp: Namespace, u: Tensor, arrays: Arrays) -> State:
        end = len(self.arrays["centre"]) if "centre" in self.arrays else u.shape[-1]
        end -= self.terms
        start = end - len(self.noise_priors)
        source = self.source(xp, u[..., :start], arrays)
        # The trend's coordinates are those of trend plus anomaly, which the data fix by themselves.
        trend = u[..., end:] - source.anomaly @ arrays["projector"].T
        box, fraction = self.noise_box, sigmoid(xp, u[..., start:end])
        log_prior = (
            source.log_prior
            + (box.free * logistic_density(xp, u[..., start:end])).sum(axis=-1)
            + reshaping(xp, self.noise_priors, fraction)
            - 0.5 * (trend**2 + np.log(2 * np.pi)).sum(axis=-1)
            + arrays["log_volume"][0]
        )
        predicted = arrays["level"] + source.anomaly + trend @ arrays["columns"]
        return State(source, trend, box.value(xp, fraction), predicted, log_prior)

    def unpack(
        self, v: Array, rng: np.random.Generator | None = None
    ) -> tuple[Array, Array, Array]:
        """The point, the trend's coefficients and the noise parameters for each row of v.

        A mixture's background is drawn with ``rng``, from its posterior given that row.
        """
        rows, background, rng = [], self.background, np.random.default_rng(rng or 0)
        for block in np.array_split(
            v, min(1 + len(v) * len(self.problem.survey) // _BLOCK, len(v))
        ):
            state = self.state(np, block, self.arrays)
            if mixture := background.mixture:
                residuals = background.survey.g - state.source.anomaly
                trend, noise = draw_backgrounds(mixture, residuals, state.noise[:, 0], rng)
            else:
                trend = background.trend_mean + background.trend_sd * state.trend
                noise = state.noise
            rows.append((state.source.point, trend, noise))
        point, trend, noise = map(np.concatenate, zip(*rows, strict=True))
        return point, trend, noise

    # And back

    def coordinates(self, point: Array, trend: Array, noise: Array, anomaly: Array) -> Array:
        """The u of models: the inverse of ``state_at``."""
        rest = self.background_coordinates(trend, noise, anomaly)
        return np.concatenate([self.source_coordinates(point), rest], axis=-1)

    def background_coordinates(self, trend: Array, noise: Array, anomaly: Array) -> Array:
        """The noise's and the trend's part of u."""
        mean, sd = self.background.trend_mean, self.background.trend_sd
        scaled = ((trend - mean) / np.where(sd, sd, 1))[..., : self.terms]
        fractions = self.noise_box.fraction(np, noise[..., : len(self.noise_priors)])
        return np.concatenate([logit(fractions), scaled + anomaly @ self.arrays["projector"].T], -1)

    def to_v(self, u: Array) -> Array:
        arrays = self.arrays
        free = np.flatnonzero(arrays["scale"].any(axis=1))
        offset = bends.straighten(u, arrays["bends"]) - arrays["centre"]
        return np.linalg.solve(arrays["scale"][free], offset[..., free].T).T

    def draw_prior(self, rng: np.random.Generator) -> Array:
        """One draw of v from the prior."""
        (point,), (trend, fractions) = self.problem.draw_points(rng, 1), self.background.draw(rng)
        anomaly = self.problem.anomaly(self.problem.values(point))
        noise = self.noise_box.value(np, fractions[: len(self.noise_priors)])
        return self.to_v(self.coordinates(point, trend, noise, anomaly))

    # Choosing v

    def free(self, source_free: Array) -> Array:
        """Indices in u of what is sampled."""
        trend = np.ones(self.terms)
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
        arrays, u = self.arrays, self.to_u(np, draws, self.arrays)
        twin = copy(self)
        logits = np.arange(u.shape[1] - self.terms)
        twin.arrays = arrays | {"bends": bends.learn(u, logits)}
        draws = twin.to_v(u)
        mean, spread = draws.mean(axis=0), np.atleast_2d(np.cov(draws.T))
        root = np.linalg.cholesky(
            spread + 1e-6 * np.diag(np.diag(spread)) + 1e-12 * np.eye(len(mean))
        )
        volume = arrays["log_volume"][0] + np.log(np.diag(root)).sum()
        centre = arrays["centre"] + arrays["scale"] @ mean
        twin = twin.centred(centre, arrays["scale"] @ root, volume)
        return twin, np.linalg.solve(root, (draws - mean).T).T


def correlation_arrays(problem: Problem, noise: Array) -> dict[str, Array]:
    """What compiled code needs of correlated noise. Those that the model lacks are empty."""
    model, unused = problem.background.noise, np.zeros(0)
    arrays = {"gaps": unused, "weight": unused, "eigenvalues": unused, "eigenvectors": unused[None]}
    if isinstance(model, OverMap):
        values, vectors = model.modes(noise[2])
        arrays |= {"weight": model.weight, "eigenvalues": values, "eigenvectors": vectors}
    elif isinstance(model, AlongProfile):
        arrays["gaps"] = model.gaps
    return arrays
