"""The physics of a source whose shape is a Gaussian random field."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._types import Array, Namespace, Tensor
from ..bodies.source import Parameter, Site, Source, Stations, Values

type Slopes = dict[str, Array]
"""Derivatives by scalars, each as (draw, entry of the scalar, ...). Absent ones are 0."""


class Response(NamedTuple):
    """The ``anomaly`` as (draw, station), which is the kernel times some weights for each node.

    ``by_value`` is the slope of those weights in the node's value, as (draw, node, weight). It is
    None if the value is the only weight. ``by_scalars`` are the anomaly's slopes at fixed values.
    """

    anomaly: Array
    by_value: Array | None = None
    by_scalars: Slopes = {}


class Field(Source):
    """A Gaussian field on some nodes, and a map from it to a depth or a density at each.

    The field is a sum of ``modes``, given as (mode, node). Their amplitudes are the standard normal
    vector named ``amplitudes`` among the ``latent`` parameters, times the modes' sds. The other
    latent parameters are the *scalars*. The last of ``parameters`` holds the nodes' values, and any
    before it are scalars.

    A subclass sets those, and writes ``node_values`` and ``kernel``. Both take scalars by name,
    with leading axes of draws.
    """

    competes = False  # it can imitate any body or trend
    depths = ()
    peak_reach = 0.0
    holes_meet: ClassVar[str] = "top"  # what a drill hole met, where its file does not say

    modes: Array
    amplitudes: ClassVar[str]

    def node_values(self, xp: Namespace, scalars: Values, field: Tensor) -> Tensor:
        """The value at each node, which depends on the field there and on no other."""
        raise NotImplementedError

    def kernel(self, stations: Stations, metres: float) -> Array:
        """mGal for a value of 1 at each node, as (station, node)."""
        raise NotImplementedError

    def log_sds(self, xp: Namespace, scalars: Values) -> Tensor:
        """The log of each mode's sd, as (..., mode), or of one for all."""
        return np.zeros(1)

    def respond(self, scalars: Values, values: Array, kernel: Array) -> Response:
        """For a source whose gravity is not linear in its values, and so needs more weights."""
        return Response(values @ kernel.T)

    def node_slopes(self, scalars: Values, field: Array) -> tuple[Array, Array, Slopes]:
        """``node_values``, and their slopes in the field and the scalars. Formulas are quicker."""
        field, step = field.astype(float), 1e-7
        values, by_scalars = self.node_values(np, scalars, field), {}
        for parameter in self.scalars:
            given, slopes = scalars[parameter.name].astype(float), []
            nudge = step * (abs(given).max() or 1.0)
            for unit in np.eye(parameter.entries).reshape(-1, *parameter.shape):
                moved = {**scalars, parameter.name: given + nudge * unit}
                slopes.append((self.node_values(np, moved, field) - values) / nudge)
            by_scalars[parameter.name] = np.stack(slopes, axis=1)
        return values, (self.node_values(np, scalars, field + step) - values) / step, by_scalars

    def soundings(self, x: Array, y: Array, site: Site) -> tuple[Array, Array] | None:
        """If the values are depths of a floor: the weights (place, node) that give it at these
        places, and the ground's depth there.
        """
        return None

    @property
    def scalars(self) -> list[Parameter]:
        return [parameter for parameter in self.latent if parameter.name != self.amplitudes]

    @cached_property
    def _kernels(self) -> dict[bytes, Array]:
        return {}

    def kernel_at(self, stations: Stations, metres: float) -> Array:
        """``kernel``. That of the last stations is kept."""
        places = np.array([_numbers(axis) for axis in stations])
        if (kernel := self._kernels.get(key := places.tobytes())) is None:
            self._kernels.clear()
            kernel = self._kernels[key] = self.kernel(Stations(*places), metres)
        return kernel

    def for_posterior(self, problem: Any) -> Any:
        """The problem that is sampled, if that is not the one that was posed."""
        return problem

    def for_annealing(self, best: Any) -> Any:
        """The MAP of a problem of few parameters that VFSA runs on instead, if there is one."""
        return None

    def attribute_of(self, problem: Any, name: str) -> Any:
        """What its problem gives under a name that a ``Problem`` lacks."""
        return getattr(self, name)

    # As a source

    def settle(
        self, xp: Namespace, p: Sequence[Tensor], low: Array, high: Array, site: Site
    ) -> Sequence[Tensor]:
        scalars = {parameter.name: v for parameter, v in zip(self.latent, p, strict=True)}
        (shape,) = (own.shape for own in self.latent if own.name == self.amplitudes)
        amplitudes = scalars.pop(self.amplitudes)
        lead = tuple(amplitudes.shape)[: amplitudes.ndim - len(shape)]
        amplitudes = amplitudes.reshape((*lead, len(self.modes)))
        field = (amplitudes * xp.exp(self.log_sds(xp, scalars))) @ self.modes
        values = self.node_values(xp, scalars, field).reshape((*lead, *self.parameters[-1].shape))
        return [*(scalars[own.name] for own in self.parameters[:-1]), values]

    def gravity(self, xp: Namespace, p: Sequence[Tensor], stations: Stations, site: Site) -> Tensor:
        own = self.parameters[-1]
        values = p[-1].reshape((*tuple(p[-1].shape)[: -len(own.shape)], own.entries))
        return values @ self.kernel_at(stations, site.metres).T


def _numbers(axis: Tensor) -> Array:
    """A kernel is worked out beforehand, so it takes a PyMC model's stations as they are now."""
    return axis if isinstance(axis, np.ndarray) else axis.eval()
