"""Members that a ``Problem`` had in release 0.2.0, whose values ended in (parameter, body)."""

import numpy as np

from .._deprecation import warn_deprecated
from .._types import Array, Namespace
from .priors import Prior
from .space import Space


class DeprecatedMembers(Space):
    """The methods take flat values, or values that end in (parameter, body)."""

    def anomalies(self, values: Array, which: slice = slice(None), xp: Namespace = np) -> Array:
        """The anomaly in mGal of each body, or of some, as (..., body, station). Deprecated."""
        warn_deprecated("Problem.anomalies", "Problem.anomaly, which sums the bodies")
        flat = self._flat(values)
        each = [part.gravity(xp, part.own(flat), self.stations) for part in self.parts[which]]
        return np.stack(each, axis=-2)

    def relabelled(self, values: Array, reference: Array) -> tuple[Array, Array]:
        """Draws with like bodies in the order nearest ``reference``, and the orders. Deprecated."""
        warn_deprecated("Problem.relabelled", "Problem.orders and Problem.reordered")
        flat = self._flat(values)
        order = self.orders(flat, self._flat(reference))
        moved = self.reordered(flat, order)
        if moved.shape != values.shape:
            moved = moved.reshape(len(moved), len(self.parts), -1).swapaxes(1, 2)
        return moved, order

    @property
    def grid(self) -> list[list[Prior]]:
        """The priors, as (parameter, body). Deprecated."""
        warn_deprecated("Problem.grid", "Problem.priors")
        return self._grid()

    @property
    def table(self) -> Array:
        """The log density of each prior of ``grid``, at even steps over its range. Deprecated."""
        warn_deprecated("Problem.table", "Problem.priors")
        priors = [prior for row in self._grid() for prior in row]
        even = np.linspace(0, 1, max(len(prior.table) for prior in priors))
        return np.array(
            [np.interp(even, p.nodes, p.table) if p.table else 0 * even for p in priors]
        )

    @property
    def on_peak(self) -> Array:
        """1 for each body whose prior is on its peak, and 0 if on its amplitude. Deprecated."""
        warn_deprecated("Problem.on_peak", "Problem.priors")
        return np.array([part.on_peak for part in self.parts], float)

    def _grid(self) -> list[list[Prior]]:
        return [list(row) for row in zip(*(part.named_priors for part in self.parts), strict=False)]

    def _flat(self, values: Array) -> Array:
        if values.shape[-1] == self.parts[-1].in_values.stop:
            return values
        return values.swapaxes(-1, -2).reshape(*values.shape[:-2], -1)
