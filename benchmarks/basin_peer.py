"""A basin's floor under a map, beside invert4geom. Run it on a quiet machine.

    python benchmarks/basin_peer.py SURVEY TRUTH --contrast -400 --noise 0.29 --python PYTHON

SURVEY is a regular grid of x, y and g, in m and mGal, and TRUTH has the floor's depth at the same
nodes. PYTHON is that of an environment with invert4geom, which needs GMT. Both tools are told the
contrast. invert4geom is also told the noise, and that there is no regional field. Errors are over
the nodes that are deeper than 5 % of the deepest, and times are those of whole processes.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent


def timed(*command: object) -> dict[str, float]:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    cpu, start = used(), time.perf_counter()
    subprocess.run([*map(str, command)], check=True, stdout=subprocess.DEVNULL)
    return {"CPU s": used() - cpu, "s": time.perf_counter() - start}


def scores(truth: np.ndarray, best: np.ndarray, low: np.ndarray, high: np.ndarray) -> dict:
    deep = truth > 0.05 * truth.max()
    return {
        "RMS": np.sqrt(np.mean((best - truth)[deep] ** 2)),
        "held": np.mean(((low <= truth) & (truth <= high))[deep]),
        "band": np.mean((high - low)[deep]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("survey", type=Path)
    parser.add_argument("truth", type=Path)
    parser.add_argument("--contrast", type=float, required=True, help="in kg/m³")
    parser.add_argument("--noise", type=float, required=True, help="in mGal")
    parser.add_argument("--python", required=True)
    parser.add_argument("--reruns", type=int, default=100)
    given = parser.parse_args()
    truth = pd.read_csv(given.truth).set_axis(["x", "y", "depth"], axis=1)
    truth = truth.pivot(index="y", columns="x", values="depth").to_numpy()
    rows = {"plain script": timed(sys.executable, HERE / "contenders.py", "plain_four_models")}
    with tempfile.TemporaryDirectory() as folder:
        options = ["--body", "basin", f"--density-contrast={given.contrast}", "--no-figures"]
        options += ["--seed", "1", "--out", folder]
        ours = timed(sys.executable, "-m", "bayesgrav", "invert", given.survey, *options)
        summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
        floor = summary["fits"]["basin"]["bayes"]["floor"]
        rows["bayesgrav"] = ours | scores(
            truth, *(np.array(floor[k]) for k in ("mean", "low", "high"))
        )
        told = given.survey, given.contrast, given.noise, given.reruns, Path(folder, "peer.npy")
        peer = timed(given.python, HERE / "with_invert4geom.py", *told)
        rows["invert4geom"] = peer | scores(truth, *np.load(told[-1]))
    print(pd.DataFrame(rows).T.round(2).to_string())
    print("Our warnings:", [warning["code"] for warning in summary["warnings"]])


if __name__ == "__main__":
    main()
