"""The files of a study under a map that a GIS and a 3D viewer open."""

from pathlib import Path

import numpy as np

from ..analysis.findings import Findings
from ..analysis.geometry import with_geometry
from ..analysis.prospect_map import volume
from .grids import write_grid, write_volume

_DEPTHS = {"mean": "depth", "sd": "depth_sd", "low": "depth_low", "high": "depth_high"}


def write_drilling_grids(findings: Findings, folder: Path) -> None:
    """Write the drilling map and the probability of being inside, if the study has them."""
    found, survey = findings.summary.get("drilling", {}), findings.survey
    if "y" not in found:
        return
    x, y = np.array(found["x"]), np.array(found["y"])
    layers = {"chance": (np.array(found["chance"], float), "")}
    for key, name in _DEPTHS.items():
        layers[name] = np.array(found[key], float), survey.length_unit
    write_grid(folder / "drilling", survey, x, y, layers)
    heights, inside = volume(with_geometry(findings.shares()), x, y)
    write_volume(folder / "inside", survey, x, y, heights, {"probability": (inside, "")})
