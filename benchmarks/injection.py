"""Do the intervals hold on real ground?

    python benchmarks/injection.py [PART ...] [--set tuning|report] [--scenes N] [--keep FILE]

Known bodies are added to the readings of real surveys by injection_scenes.py, which shares nothing
with bayesgrav; the part ``empty`` is synthetic, and holds no body. Each survey is inverted with no
option, without VFSA and free q, on which no interval depends, and is scored as ``calibrate`` scores
its own. Tune on one set and report the other. With ``--keep``, each scene's outcome is added to a
file, and a second run goes on from there. BAYESGRAV_FIELD_DATA names the folder of the surveys.
"""

import argparse
import json
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from injection_scenes import SETS, Scene, scene

import bayesgrav as bg
from bayesgrav.analysis.recovery import Truth, recovery
from bayesgrav.study.batches.engine import run_tasks
from bayesgrav.study.batches.simulating import bayesian_study
from bayesgrav.study.workflow import gather

SCENES = {"profiles": 150, "maps": 60, "empty": 100}
GOALS = {
    "profiles": "held ≥ 88 %, median width < 1.7, wider than 6 ≤ 2 %, poor-fit ≤ 15 %",
    "maps": "held ≥ 88 %, median width < 1.3, on target ≥ 90 %, poor-fit ≤ 15 %",
    "empty": "detected ≤ 5 %",
}

Task = tuple[str, int, str]  # the arguments of ``scene``


def study_of(one: Scene, seed: int) -> bg.Study:
    survey = bg.Survey(x=one.x, y=one.y, height=one.height, g=one.g)
    return bayesian_study(*gather(survey, {"seed": seed}))


def row_of(task: Task, one: Scene, summary: dict[str, Any]) -> dict[str, Any]:
    """An empty summary scores as a miss."""
    row = dict(zip(("part", "index", "set"), task, strict=True))
    row |= {"background": one.background, "stations": len(one.x), "extent": one.extent}
    row["layout"], truth = "profile" if one.y is None else "map", None
    if body := one.body:
        y = None if one.y is None else body.y
        truth = Truth(body.x, y, body.height, body.depth, body.size / 2)
        row |= {k: getattr(body, k) for k in ("family", "depth", "size", "contrast", "prominence")}
    fits = summary.get("fits", {})
    row["probabilities"] = {name: fit.get("probability") for name, fit in fits.items()}
    return row | {"backgrounds": summary.get("backgrounds")} | recovery(summary, truth)


def outcome(task: Task) -> dict[str, Any]:
    one, start = scene(*task), time.process_time()
    summary = study_of(one, seed=task[1] + 100_000 * SETS.index(task[2])).summary
    return row_of(task, one, summary) | {"seconds": time.process_time() - start, "raised": None}


def counted(flags: pd.Series) -> str:
    return f"{int(flags.sum())} ({100 * flags.mean():.0f} %)"


def figures(rows: pd.DataFrame) -> dict[str, Any]:
    """An answer with no depth is a miss, and counts as infinitely wide."""
    line: dict[str, Any] = {"scenes": len(rows)}
    if "held" in rows:
        width = rows["width"].fillna(np.inf)
        line |= {
            "held": counted(rows["held"]),
            "width": width.median(),
            "wider than 6": counted(width > 6),
            "no depth": int(rows["width"].isna().sum()),
            "error": rows["error"].dropna().median(),
            "|error|": rows["error"].dropna().abs().median(),
            "on target": counted(rows["on_target"]),
            "several": counted(rows["targets"] > 1),
            "MC error": rows["monte_carlo_error"].dropna().median(),
        }
    return line | {
        "detected": counted(rows["detected"]),
        "poor-fit": counted(rows["warnings"].map(lambda codes: "poor-fit" in codes)),
        "raised": int(rows["raised"].notna().sum()),
        "CPU s": rows["seconds"].dropna().median(),
    }


def report(part: str, rows: pd.DataFrame) -> None:
    groups = [("all", rows), *rows.groupby("background")]
    groups += rows.groupby("layout" if part == "empty" else "family")
    table = pd.DataFrame({name: figures(group) for name, group in groups}).T.infer_objects()
    print(f"\n{part.capitalize()}. Goals: {GOALS[part]}.")
    print(table.to_string(float_format="{:.2f}".format))
    print("Selected:", rows["selected"].value_counts().to_dict())
    print("Warnings:", rows["warnings"].explode().value_counts().to_dict())
    for row in rows[rows["raised"].notna()].to_dict("records"):
        print(f"Scene {row['index']} raised {row['raised']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=SCENES)
    parser.add_argument("--set", choices=SETS, default="tuning")
    parser.add_argument("--scenes", type=int, help="of each part")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    wanted = {
        part: [(part, index, given.set) for index in range(given.scenes or SCENES[part])]
        for part in given.parts or SCENES
    }
    for first, *_ in wanted.values():
        scene(*first)  # missing field data end the run here, and are not scored as misses
    kept = given.keep.read_text().splitlines() if given.keep and given.keep.exists() else []
    rows = {(r["part"], r["index"], r["set"]): r for r in map(json.loads, kept)}
    tasks = [(task, task) for own in wanted.values() for task in own if task not in rows]
    for task, row in run_tasks(outcome, tasks, workers=given.workers):
        if isinstance(row, BaseException):
            failure = {"seconds": np.nan, "raised": f"{type(row).__name__}: {row}"}
            row = row_of(task, scene(*task), {}) | failure
        rows[task] = row
        if given.keep:
            with given.keep.open("a") as file:
                file.write(json.dumps(row) + "\n")
    print("Widths and errors are medians, as shares of the centroid's depth below the ground.")
    print("The Monte Carlo error is a share of the width.")
    for part, own in wanted.items():
        report(part, pd.DataFrame([rows[task] for task in own]))


if __name__ == "__main__":
    main()
