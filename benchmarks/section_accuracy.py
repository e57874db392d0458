"""How well density sections recover synthetic bodies, over 20 noise draws.

    python benchmarks/section_accuracy.py [block] [dikes] [posterior] [field]

The part `field` needs BAYESGRAV_FIELD_DATA.
"""

import os
import sys
from pathlib import Path

import numpy as np

import bayesgrav as bg
from bayesgrav.study.study_file import read_study_file

MODELS = Path(__file__).parent.parent / "models" / "section"
DRAWS = range(20)


def block():
    for beta in (0, 0.9, 1.4):
        options = {"method": "map", "section": {"beta": beta}}
        fits = [bg.invert(MODELS / "block.toml", seed=s, **options).section.best for s in DRAWS]
        low, median, high = np.quantile([f.parameters["centroid_depth"] for f in fits], [0, 0.5, 1])
        print(
            f"Block, β = {beta}: median centroid {median:.1f} m ({low:.1f} to {high:.1f}; "
            f"truth 30), χ² target met in {sum(f.converged for f in fits)} of {len(fits)}"
        )


def separated(fit):
    """Between the dikes is a column with under a quarter of the lesser dike's heaviest."""
    x, columns = fit.problem.mesh.x, fit.density.sum(axis=0)
    dikes = columns[(x > 130) & (x < 220)].max(), columns[(x > 340) & (x < 370)].max()
    return columns[(x > 220) & (x < 340)].min() < min(dikes) / 4


def lean(fit):
    """The slope of x on depth, weighted by density, within 75 m of the dipping dike's centre."""
    mesh = fit.problem.mesh
    x, depth = np.meshgrid(mesh.x, mesh.depth)
    weights = fit.density * (np.abs(x - 175) <= 75)
    spread = np.cov(x.ravel(), depth.ravel(), aweights=weights.ravel())
    return spread[0, 1] / spread[1, 1]


def dikes():
    """The dike dips toward +x; as a control, it is also mirrored about its centre."""
    file = read_study_file(MODELS / "dikes.toml")
    *dipping, vertical = file.synthetic.blocks
    mirrored = [(350 - right, 350 - left, *rest) for left, right, *rest in dipping]
    for sign, blocks in [(1, dipping), (-1, mirrored)]:
        made = file.synthetic.model_copy(update={"blocks": [*blocks, vertical]})
        options = file.options | {"method": "map"}
        fits = [bg.invert(made.survey(seed), **options).section.best for seed in DRAWS]
        passed = np.array([(f.converged, separated(f), sign * lean(f) > 0) for f in fits])
        print(
            "Dip toward {}x: χ² target {}, separated {}, direction {}, all three {} of {}".format(
                "+" if sign > 0 else "−", *passed.sum(axis=0), passed.all(axis=1).sum(), len(fits)
            )
        )


def posterior():
    from arviz_stats.base import array_stats

    studies = [bg.invert(MODELS / "block.toml", seed=seed) for seed in DRAWS]
    for name, truth in {"line_mass": 8e5, "centroid_depth": 30}.items():
        found = [s.summary["fits"]["section"]["bayes"]["parameters"][name] for s in studies]
        r_hat = [array_stats.rhat(s.section.bayes["posterior"][name].values) for s in studies]
        print(
            f"Block, {name}: the 95 % interval holds {truth:g} in "
            f"{sum(f['low'] <= truth <= f['high'] for f in found)} of {len(found)}; median mean "
            f"{np.median([f['mean'] for f in found]):.3g}, median sd "
            f"{np.median([f['sd'] for f in found]):.2g}, worst R-hat {max(r_hat):.4f}"
        )


def field():
    if "BAYESGRAV_FIELD_DATA" not in os.environ:
        print("Set BAYESGRAV_FIELD_DATA for Weardale and Hartoušov.")
        return
    for name in ("weardale", "hartousov"):
        fit = bg.invert(MODELS / f"{name}.toml", method="map").section.best
        print(f"{name}: χ² {fit.chi2:.0f}, target {fit.problem.target:.0f}")
    for low, beta in [(-130, 0.85), (-150, 0.85), (-200, 0.85), (-150, 0.5), (-150, 0)]:
        options = {"ranges": {"density": (low, 0)}, "section": {"beta": beta}}
        fit = bg.invert(MODELS / "weardale.toml", method="map", **options).section.best
        mesh = fit.problem.mesh
        column = fit.density[:, np.abs(mesh.x - 21.8).argmin()]
        top = 1000 * mesh.thickness * np.flatnonzero(column < low / 2)[0]
        print(
            f"Weardale, {low} kg/m³, β = {beta}: half the contrast is reached {top:.0f} m under "
            f"Rookhope (drilled: 390 m), χ² {fit.chi2:.0f}"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (block, dikes, posterior, field)}
    for name in sys.argv[1:] or parts:
        parts[name]()
