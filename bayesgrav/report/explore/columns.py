"""Arrays of draws, packed for the page."""

from base64 import b64encode
from typing import Any

import numpy as np

from ..._types import Array


class Columns:
    """Each distinct array is kept once, and is referred to by its index in ``packed``."""

    def __init__(self) -> None:
        self.packed: list[dict[str, Any]] = []
        self._indices: dict[tuple, int] = {}

    def add(self, values: Array | float) -> int:
        """In single precision, and about an offset where they are close, as coordinates are."""
        values = np.ravel(values).astype(float)
        known = values[np.isfinite(values)]
        offset = known[0] if len(known) and np.ptp(known) < abs(known[0]) / 4 else 0.0
        values = values[:1] if (values == values[0]).all() else values
        with np.errstate(over="ignore"):
            return self._keep((values - offset).astype("<f4"), float(offset), 1.0)

    def add_coarsely(self, values: Array) -> int:
        """In 16 bits."""
        low, step = float(values.min()), float(np.ptp(values)) / 65_535 or 1.0
        return self._keep(np.round((values.ravel() - low) / step).astype("<u2"), low, step)

    def _keep(self, values: Array, offset: float, step: float) -> int:
        if (key := (data := values.tobytes(), offset, step)) not in self._indices:
            self._indices[key] = len(self.packed)
            text = b64encode(data).decode()
            self.packed.append(
                {"bytes": values.itemsize, "offset": offset, "step": step, "data": text}
            )
        return self._indices[key]
