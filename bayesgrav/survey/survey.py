"""Gravity stations in memory."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from .units import METRES


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """Stations of a profile, or of a map when ``y`` is given, in the order they came in."""

    x: Array
    g: Array
    y: Array | None = None
    height: Array | None = None
    sigma: Array | None = None
    length_unit: str = "m"
    name: str = "survey"
    notes: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for column in ("x", "g", "y", "height", "sigma"):
            if (values := getattr(self, column)) is not None:
                object.__setattr__(self, column, np.array(values, dtype=float))

    def __len__(self) -> int:
        return len(self.x)

    @property
    def is_map(self) -> bool:
        return self.y is not None

    @property
    def metres(self) -> float:
        """Metres in one length unit."""
        return METRES[self.length_unit]
