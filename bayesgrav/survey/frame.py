"""How a survey's coordinates follow from those of its file."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .geometry import Line
from .projection import Projection


@dataclass(frozen=True, eq=False)
class Frame:
    """The steps from a file's coordinates to a survey's, so that other places can follow them.

    ``projection`` took longitude and latitude to the map, and ``line`` took the map to a profile.
    ``x_is_northing`` marks a profile whose file gave no other coordinate.
    """

    projection: Projection | None = None
    line: Line | None = None
    x_is_northing: bool = False

    @property
    def bearing(self) -> float | None:
        """The azimuth in degrees along which a profile's x grows, if it is known."""
        if self.line is not None:
            return float(np.degrees(np.arctan2(*self.line.direction)))
        return 0.0 if self.x_is_northing else None

    def along(self, line: Line) -> Self:
        return replace(self, line=line)
