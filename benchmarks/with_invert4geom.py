"""invert4geom's side of basin_peer.py, which runs it in invert4geom's own environment.

It finds the damping by cross-validation, and takes a band from reruns with fresh noise. That loop
is written here, since invert4geom 2.0.1's adds each run's noise to the last run's data.
"""

import sys
import tempfile
from pathlib import Path

import invert4geom
import numpy as np
import pandas as pd
import xarray as xr

TRIALS, DAMPINGS = 10, (1e-3, 1.0)
STOPPING = {"max_iterations": 30, "delta_l2_norm_tolerance": 1.008}  # its defaults take far longer


def inversion(grid: xr.Dataset, contrast: float, noise: float, **options) -> invert4geom.Inversion:
    """From a level floor at the ground, with the regional field known to be none."""
    ground = (0 * grid["upward"]).to_dataset(name="upward")
    model = invert4geom.create_model(0, -contrast, ground, upper_confining_layer=ground["upward"])
    data = invert4geom.create_data(grid, buffer_width=0)
    if "solver_damping" not in options:
        data = invert4geom.add_test_points(data)
    data.inv.forward_gravity(model)
    data.inv.regional_constant(constant=0)
    return invert4geom.Inversion(data, model, l2_norm_tolerance=noise**0.5, **STOPPING, **options)


def main(survey: str, contrast: float, noise: float, reruns: int, out: str) -> None:
    rows = pd.read_csv(survey).set_axis(["easting", "northing", "gravity_anomaly"], axis=1)
    grid = rows.astype(float).assign(upward=1.0).set_index(["northing", "easting"]).to_xarray()
    with tempfile.TemporaryDirectory() as folder:
        tuned = inversion(grid, contrast, noise).optimize_inversion_damping(
            TRIALS, DAMPINGS, fname=str(Path(folder, "cv")), plot_scores=False, progressbar=False
        )
    rng, floors = np.random.default_rng(0), []
    for run in range(1 + reruns):
        readings = grid["gravity_anomaly"] + (run > 0) * rng.normal(0, noise, grid["upward"].shape)
        again = grid.assign(gravity_anomaly=readings)
        found = inversion(again, contrast, noise, solver_damping=tuned.solver_damping)
        found.invert(progressbar=False)
        floors.append(-found.model["topography"].transpose("northing", "easting").values)
    np.save(out, [floors[0], *np.quantile(floors[1:], [0.025, 0.975], axis=0)])


if __name__ == "__main__":
    survey, contrast, noise, reruns, out = sys.argv[1:]
    main(survey, float(contrast), float(noise), int(reruns), out)
