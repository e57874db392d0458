"""Does the answer hold for irregular bodies under a map?

    python benchmarks/irregular.py [--set tuning|report] [--scenes N] [--keep FILE]

The bodies of irregular_scenes.py are inverted with no option, without VFSA, on which no interval
depends. Tune on one set and report the other. With ``--keep``, each scene's outcome is added to a
file, and a second run goes on from there.
"""

import argparse
import json
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from irregular_scenes import SETS, scene

import bayesgrav as bg
from bayesgrav.study.batches.engine import run_tasks
from bayesgrav.study.batches.simulating import bayesian_study
from bayesgrav.study.workflow import gather

GOALS = "centroid and mass held ≥ 88 %, a plate's dip ≥ 85 %, one body ≥ 90 %, chances as stated"
CHANCES = (0.05, 0.3, 0.5, 0.7, 0.9, 1.001)  # the edges of the classes of stated chance


def outcome(task: tuple[int, str]) -> dict[str, Any]:
    one, start = scene(*task), time.process_time()
    survey = bg.Survey(x=one.x, y=one.y, g=one.g)
    summary = bayesian_study(*gather(survey, {"seed": task[0]})).summary
    names = ("centroid_x", "centroid_y", "centroid_depth", "mass", "dip")
    row: dict[str, Any] = {"index": task[0], "set": task[1], "family": one.family}
    for name, true in zip(names, (*one.centroid, one.mass, one.dip), strict=True):
        if np.isfinite(true):
            said = summary["overall"].get(name, dict.fromkeys(("mean", "low", "high"), np.nan))
            row[name] = bool(said["low"] <= true <= said["high"])
            row[f"{name}_width"] = abs((said["high"] - said["low"]) / true)
            row[f"{name}_error"] = said["mean"] / true - 1
    return row | {
        "one body": sum(target["probability"] >= 0.5 for target in summary["targets"]) == 1,
        **drilled(summary["drilling"], one.top_at),
        "selected": summary["selected"],
        "warnings": [warning["code"] for warning in summary["warnings"]],
        "seconds": time.process_time() - start,
    }


def drilled(found: dict[str, Any], top_at: Any) -> dict[str, Any]:
    """By class of chance: the share of the map's cells, of their stated hits and of real ones."""
    top = top_at(*(axis.ravel() for axis in np.meshgrid(found["x"], found["y"])))
    chance, low, high = (np.array(found[k], float).ravel() for k in ("chance", "low", "high"))
    weights = 1 + 0 * chance, chance, 1.0 * np.isfinite(top)
    counts = np.array([np.histogram(chance, CHANCES, weights=own)[0] for own in weights])
    met, best = np.isfinite(top + low), found["best"]
    return {
        "cells": (counts / counts[0].sum()).tolist(),
        "depth of hit": float(np.mean((low <= top)[met] & (top <= high)[met])),
        "best place hits": bool(np.isfinite(top_at([best["x"]], [best["y"]])[0])),
    }


def report(rows: pd.DataFrame) -> None:
    shares = ["centroid_x", "centroid_y", "centroid_depth", "mass", "dip", "one body"]
    shares += ["best place hits", "depth of hit"]
    medians = [f"{k}_{kind}" for k in ("centroid_depth", "mass") for kind in ("width", "error")]

    def figures(group: pd.DataFrame) -> pd.Series:
        own = group.reindex(columns=[*shares, *medians, "seconds"]).astype(float)
        return pd.concat(
            [pd.Series({"scenes": len(own)}), own[shares].mean(), own.drop(columns=shares).median()]
        )

    table = {name: figures(group) for name, group in [("all", rows), *rows.groupby("family")]}
    print(f"Goals: {GOALS}. Widths, errors and CPU seconds are medians.")
    print(pd.DataFrame(table).to_string(float_format="{:.2f}".format))
    cells, stated, met = np.sum([*rows["cells"]], axis=0)
    print("Stated chance of a hit:", (stated / cells).round(2))
    print("Share of holes that hit:", (met / cells).round(2))
    print("Selected:", rows["selected"].value_counts().to_dict())
    print("Warnings:", rows["warnings"].map(set).explode().value_counts().to_dict())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=SETS, default="tuning")
    parser.add_argument("--scenes", type=int, default=60)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    wanted = [(index, given.set) for index in range(given.scenes)]
    kept = given.keep.read_text().splitlines() if given.keep and given.keep.exists() else []
    rows = {(row["index"], row["set"]): row for row in map(json.loads, kept)}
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
