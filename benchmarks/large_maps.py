"""Large maps: does averaging move the best fit, and how long does a study take?

    python benchmarks/large_maps.py [averaging] [time]

Both use a synthetic dipping plate in white noise. Run ``time`` on a quiet machine. Its times are
those of whole processes on the usual caches, which a study of any map fills.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from speed import measure

import bayesgrav as bg
from bayesgrav.problem.averaging import averaged
from bayesgrav.solvers.polish import polish
from bayesgrav.study.posing import CELLS
from bayesgrav.study.synthetic import to_csv

PLATE = {"density": 500, "x0": 20, "y0": -10, "z": 110, "length": 260, "width": 200}
PLATE |= {"thickness_ratio": 0.2, "strike": 358, "dip": 45}
GOALS = {150: 2, 1000: 5, 75_000: 8}  # times the plain script


def grid(stations: int, reach: float, seed: int) -> bg.Survey:
    x, y = np.reshape(np.meshgrid(*[np.linspace(-reach, reach, round(stations**0.5))] * 2), (2, -1))
    return bg.forward("block", PLATE, x, y, noise="white:2", seed=seed)


def averaging() -> None:
    rows = []
    for seed in range(8):
        whole = grid(25_921, 1000, seed)
        for name, survey in (("all", whole), ("averaged", averaged(whole, CELLS))):
            problem = bg.Problem(survey, "block")
            found = polish(problem, problem.unnamed(PLATE)).parameters
            rows.append({"stations": name} | {k: found[k] for k in ("z", "dip", "mass")})
    print(pd.DataFrame(rows).groupby("stations").agg(["mean", "std"]).to_string())


def time() -> None:
    plain = [Path(__file__).with_name("contenders.py"), "plain_four_models"]
    peer = measure(plain)["s"]
    print(f"The plain script takes {peer:.1f} s.")
    with tempfile.TemporaryDirectory() as folder:
        for stations, goal in GOALS.items():
            (file := Path(folder, "map.csv")).write_text(to_csv(grid(stations, 400, 0)))
            options = ["--no-figures", "--seed", "1", "--out", Path(folder, "out")]
            best = measure(["-m", "bayesgrav", "invert", file, *options])
            print(
                f"About {stations:,} stations: {best['s']:.1f} s and {best['MB']:.0f} MB, which is "
                f"{best['s'] / peer:.1f} times the plain script. The goal is {goal}.",
                flush=True,
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (averaging, time)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=parts)
    for name in parser.parse_args().parts or parts:
        parts[name]()
