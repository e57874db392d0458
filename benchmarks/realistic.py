"""Do the intervals hold when the truth is no ideal shape?

    python benchmarks/realistic.py [PART ...] [--first-seed N] [--scenes N] [--keep FILE]

The truths come from realistic_bodies.py, which shares nothing with bayesgrav. Each survey is
inverted with no option, but for a fault's contrast, and without VFSA and free q, on which no
interval depends.
``simple`` is read off the same study: its three shapes, weighed among themselves. With ``--keep``,
each scene's outcome is added to a file, and a second run goes on from there.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
from realistic_bodies import BURIED, scene

import bayesgrav as bg
from bayesgrav.bayes.diagnostics import diagnostics
from bayesgrav.study.batches.engine import run_tasks
from bayesgrav.study.workflow import gather, run

# The families of each part, and the scenes of each family. Buried bodies alternate in noise.
PARTS = {
    "buried": (BURIED, 30),
    "basins": (("basin",), 20),
    "ideal": (("sphere", "horizontal-cylinder"), 25),
    "faults": (("fault",), 20),
    "blocks": (("block",), 20),
}


def holds(spread: dict, truth: float) -> bool:
    return bool(spread) and spread["low"] <= truth <= spread["high"]


def has_mixed(study: bg.Study) -> bool:
    """Whether the polygon's centroid and mass have R-hat ≤ 1.01 and ESS ≥ 400, if it counts."""
    posterior = study.fits["polygon"].bayes["posterior"]
    r_hat, bulk, _ = diagnostics(np.array([posterior[k] for k in ("x0", "z", "line_mass", "mass")]))
    return bool(r_hat.max() <= 1.01 and bulk.min() >= 400)


def outcome(task: tuple[str, int, float]) -> dict:
    family, seed, noise = task
    truth = scene(family, seed, noise)
    options = {"method": "map,bayes", "seed": seed}
    if family == "fault":
        options["density_contrast"] = truth.contrast
    survey = bg.Survey(x=truth.x, y=truth.y, g=truth.g)
    survey, settings = gather(survey, options)
    rivals = [body for body in settings.body if body != "free-q"]
    study = run(survey, settings.model_copy(update={"body": rivals}), threads=1, predictive=False)
    summary, depth = study.summary, truth.centroid_depth
    centroid, place = (summary["overall"].get(k, {}) for k in ("centroid_depth", "centroid_x"))
    row = {
        "family": family,
        "seed": seed,
        "noise": noise,
        "selected": study.selected,
        "bodies": len(study.result().problem.parts),
        "held": holds(centroid, depth),
        "width": (centroid["high"] - centroid["low"]) / depth if centroid else np.nan,
        "error": centroid.get("mean", np.nan) / depth - 1,
        "x_held": holds(place, truth.centroid_x) if place.get("probability", 0) >= 0.5 else np.nan,
        "to_basin": "--body basin" in " ".join(summary["answer"]),
        "probabilities": {k: fit.get("probability") for k, fit in summary["fits"].items()},
        "background": [summary[key]["model"] for key in ("trend", "noise")],
    }
    if truth.y is not None:
        return row
    simple, top = summary["averaged"]["z"], summary["overall"].get("top_depth", {})
    row |= {
        "simple_held": holds(simple, depth),
        "simple_width": (simple["high"] - simple["low"]) / depth,
        "top_held": holds(top, truth.top_depth) if top.get("probability", 0) >= 0.8 else np.nan,
        "mixed": has_mixed(study),
        "brief": summary["fits"]["polygon"]["bayes"]["brief"],
    }
    if family == "fault":
        row["throw_held"] = holds(
            summary["fits"]["fault"]["bayes"]["parameters"]["throw"], truth.throw
        )
    drilling = summary["drilling"]
    hits = np.isfinite(truth.first_hit(drilling["x"]))
    return row | {"chances": np.round(drilling["chance"], 3).tolist(), "hits": hits.tolist()}


def counted(flags: pd.Series) -> str:
    return f"{int(flags.sum())} of {flags.count()}"


def report(rows: pd.DataFrame) -> None:
    def line(name: str, part: pd.DataFrame) -> dict:
        quiet = part[part["noise"] == 0.02]
        return {
            "family": name,
            "simple holds": counted(part["simple_held"]),
            "auto holds": counted(part["held"]),
            "width at 2 %": quiet["width"].median(),
            "at 5 %": part[part["noise"] == 0.05]["width"].median(),
            "median error": part["error"].median(),
            "x holds": counted(part["x_held"].astype(float)),
            "top holds": counted(part["top_held"].astype(float)),
        }

    profiles, buried = rows[rows["family"] != "block"], rows[rows["family"].isin(BURIED)]
    if len(profiles):
        lines = [line(name, part) for name, part in profiles.groupby("family", sort=False)]
        lines += [line("all buried", buried)] if len(buried) else []
        print(pd.DataFrame(lines).to_string(index=False, float_format="{:.2f}".format))
    if len(buried):
        print(f"\nThe polygon's centroid and mass have mixed: {counted(buried['mixed'])}")
        pursued = buried[~buried["brief"].astype(bool)]
        print(f"  where it was not left as hopeless: {counted(pursued['mixed'])}")
        holes = pd.DataFrame({k: np.concatenate(buried[k].tolist()) for k in ("chances", "hits")})
        bins = holes.groupby(np.digitize(holes["chances"], [0.1, 0.3, 0.5, 0.7, 0.9]))
        print("The stated chance of a hit, and the share of holes that hit:")
        print(
            bins.mean()
            .assign(holes=bins.size())
            .T.to_string(header=False, float_format="{:.2f}".format)
        )
    for family, part in rows.groupby("family"):
        if family == "basin":
            served = part["held"] | part["to_basin"]
            print(f"Basins held, or pointed to --body basin: {counted(served)}")
        elif family in ("sphere", "horizontal-cylinder", "fault"):
            print(f"The {family} is selected: {counted(part['selected'] == family)}")
        elif family == "block":
            print(f"A block is one body: {counted(part['bodies'] == 1)}")
            print(f"  its centroid is held: {counted(part['held'])}")
        if family == "fault":
            print(f"  its throw is held: {counted(part['throw_held'])}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=PARTS)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--scenes", type=int, help="of each family")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    wanted = [
        (family, given.first_seed + i, 0.05 if part == "buried" and i % 2 else 0.02)
        for part in given.parts or PARTS
        for i in range(given.scenes or PARTS[part][1])
        for family in PARTS[part][0]
    ]
    kept = given.keep.read_text().splitlines() if given.keep and given.keep.exists() else []
    rows = {(r["family"], r["seed"], r["noise"]): r for r in map(json.loads, kept)}
    tasks = [(task, task) for task in wanted if task not in rows]
    for task, row in run_tasks(outcome, tasks, workers=given.workers):
        if isinstance(row, BaseException):
            raise row
        rows[task] = row
        if given.keep:
            with given.keep.open("a") as file:
                file.write(json.dumps(row) + "\n")
    report(pd.DataFrame([rows[task] for task in wanted]))


if __name__ == "__main__":
    main()
