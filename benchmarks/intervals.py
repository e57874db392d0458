"""How often the intervals hold the truth, by simulation-based calibration.

python benchmarks/intervals.py [CASE ...] [--scale 0.1]
"""

import argparse

import numpy as np
from scipy import stats

import bayesgrav as bg
from bayesgrav.analysis.calibration import LEVELS

PROFILE = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
MAP = bg.forward("sphere", {"k": 5000, "x0": 250, "y0": 250, "z": 70}, "0:500:50", "0:500:50")
RANGES = {"peak": (0.5, 1.5), "x0": (150, 350), "z": (20, 80)}
CASES = {
    **{
        body: (PROFILE, 300, {"body": body, "ranges": RANGES})
        for body in ("sphere", "horizontal-cylinder", "vertical-cylinder", "free-q")
    },
    "sheet": (
        PROFILE,
        100,
        {"body": "sheet", "ranges": RANGES | {"L": (30, 500), "Y": (30, 1000), "dip": (20, 160)}},
    ),
    "spheroid": (
        MAP,
        100,
        {"body": "spheroids", "count": 1, "ranges": RANGES | {"y0": (150, 350), "z": (60, 150)}},
    ),
    "shapes": (PROFILE, 300, {"body": "simple", "ranges": RANGES, "method": "bayes", "sigma": 0.1}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", choices=CASES)
    parser.add_argument("--scale", type=float, default=1, help="share of the simulations to run")
    arguments = parser.parse_args()
    for name in arguments.cases or CASES:
        survey, count, options = CASES[name]
        count = max(round(count * arguments.scale), 10)
        options = {"trend": "none", "noise": "known", "sigma": 0.05, "seed": 0} | options
        result = bg.calibrate(survey, simulations=count, **options)
        print(f"\n== {name}\n{result}")
        for label, level in LEVELS.items():
            low, high = np.divide(stats.binom.interval(0.99, count, level), count)
            shares = result.coverage[label]
            verdict = "all inside" if shares.between(low, high).all() else "SOME OUTSIDE"
            print(f"{label}: {shares.min():.3f} to {shares.max():.3f}, {verdict} the 99 % band")
            print(f"  of {low:.3f} to {high:.3f}", flush=True)


if __name__ == "__main__":
    main()
