"""Drill holes in a section."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...problem.observations import Met
from ...problem.problem import Problem
from . import style

_HOLE_MARKS = {Met.TOP: "v", Met.BOTTOM: "^", Met.INSIDE: "s", Met.NOTHING: "x"}
_HOLE_WORDS = ("met the top", "met the bottom", "ended inside", "met nothing")


def draw_holes(ax: Axes, problem: Problem, datum: float, view: str = "x") -> None:
    """Each drill hole from its collar, with a mark for what it met there."""
    if (drilling := problem.drilling) is None:
        return
    place, ends = getattr(drilling.holes, view), drilling.depth_below(datum)
    collars = getattr(drilling.holes, f"collar_{view}"), datum - drilling.holes.collar_height
    paths = np.transpose([collars, (place, ends)], (2, 0, 1))
    ax.add_collection(LineCollection(list(paths), colors=style.DATA, lw=1, zorder=8))
    for met, marker in _HOLE_MARKS.items():
        if (which := drilling.met == met).any():
            look: style.Look = {"ms": 4.5, "mfc": "white", "mec": style.DATA, "zorder": 9}
            ax.plot(place[which], ends[which], marker, label=f"Hole {_HOLE_WORDS[met]}", **look)
