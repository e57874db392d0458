"""The body that made DO-27's synthetic gravity, beside our answer to that gravity.

    python benchmarks/do27.py [--seed N]

Astic et al. (2020) computed the gravity from cubes of 10 m, and filled every cube that a drilled
unit touches. That body is larger than the units' surfaces enclose. Both are built here, with
nothing of bayesgrav, and the one whose gravity matches the file is the truth. It needs
BAYESGRAV_FIELD_DATA.
"""

import argparse
import os
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist

import bayesgrav as bg

CONTRASTS = {"PK1": -800, "HK1": -200, "VK": -800}  # kg/m³; a later unit replaces an earlier one
SIDE, SOUTH_OF_PK1 = 10, 7_133_350  # the authors cut off a stray part beyond that northing
CORNERS = [
    556_965.001 + SIDE * np.arange(69),  # a millimetre off, so that none lies on an edge
    7_133_265.002 + SIDE * np.arange(69),
    450 - SIDE * np.arange(56),
]
CENTRES = [(axis[1:] + axis[:-1]) / 2 for axis in CORNERS]


def triangles(path: Path) -> np.ndarray:
    """Of a GOCAD surface, as (triangle, corner, x y height)."""
    points, found = {}, []
    for kind, *words in filter(None, map(str.split, path.read_text().splitlines())):
        if kind in ("VRTX", "PVRTX"):
            points[words[0]] = [*map(float, words[1:4])]
        elif kind == "TRGL":
            found.append([points[word] for word in words[:3]])
    return np.array(found)


def inside(surface: np.ndarray, axes: list[np.ndarray]) -> np.ndarray:
    """Whether each node of a grid has an odd number of triangles above it."""
    places = np.stack(np.meshgrid(*axes[:2], indexing="ij"), axis=-1)
    above = np.zeros([*map(len, axes)], int)
    for first, *others in surface:
        edges = others - first
        if abs(np.linalg.det(edges[:, :2])) > 1e-12:
            shares = (places - first[:2]) @ np.linalg.inv(edges[:, :2])
            under = (shares.min(axis=-1) >= 0) & (shares.sum(axis=-1) <= 1)
            above[under] += axes[2] < (first[2] + shares[under] @ edges[:, 2])[:, None]
    return above % 2 == 1


def contrasts(folder: Path, *, touched: bool) -> np.ndarray:
    """Of each cube whose centre, or else any of whose corners, lies in a unit."""
    cubes = np.zeros([*map(len, CENTRES)])
    for name, contrast in CONTRASTS.items():
        filled = inside(triangles(folder / f"{name}.ts"), CORNERS if touched else CENTRES)
        if touched:
            filled = sliding_window_view(filled, (2, 2, 2)).any(axis=(3, 4, 5))
        if name == "PK1":
            filled[:, CENTRES[1] < SOUTH_OF_PK1] = False
        cubes[filled] = contrast
    return cubes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed, folder = parser.parse_args().seed, Path(os.environ["BAYESGRAV_FIELD_DATA"], "maps/do27")
    readings = np.loadtxt(folder / "GRAV_noisydata.obs", skiprows=2)
    for label, touched in (("Within the surfaces", False), ("Every cube that they touch", True)):
        cubes = contrasts(folder, touched=touched)
        points = np.transpose([axis[i] for axis, i in zip(CENTRES, cubes.nonzero(), strict=True)])
        masses = cubes[cubes.nonzero()] * SIDE**3
        pull = (readings[:, 2:3] - points[:, 2]) / cdist(readings[:, :3], points) ** 3
        miss = np.sqrt(np.mean((6.6743e-6 * pull @ masses - readings[:, 3]) ** 2))
        centre = ", ".join(f"{value:.0f}" for value in np.average(points, 0, masses))
        print(f"{label}: {masses.sum():.4g} kg at {centre}; RMS from the file {miss:.2g} mGal")

    summary = bg.invert(folder / "GRAV_noisydata.obs", seed=seed).summary
    overall, best, (datum,) = (
        summary["overall"],
        summary["drilling"]["best"],
        summary["datum"]["heights"][:1],
    )
    for name in ("mass", "centroid_x", "centroid_y", "centroid_depth"):
        print("Our {}: {mean:.7g} ({low:.7g} to {high:.7g})".format(name, **overall[name]))
    column = cubes[abs(CENTRES[0] - best["x"]).argmin(), abs(CENTRES[1] - best["y"]).argmin()]
    print(f"Depth is from height {datum:.0f} m.")
    print(f"The best hole passes through {SIDE * np.count_nonzero(column)} m of the body.")


if __name__ == "__main__":
    main()
