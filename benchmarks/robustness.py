"""Depth intervals and warnings under a trend, outliers and correlated noise, all left to `auto`.

    python benchmarks/robustness.py [CASE ...] [--cases 100]

Each case is a random simple body, 30 to 80 m deep with a peak of 1 mGal, under 51 stations. The
options are the defaults but for leaving out VFSA and free q, on which no interval depends.
"""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np

import bayesgrav as bg
from bayesgrav.study.batches.engine import run_tasks
from bayesgrav.study.workflow import gather, run

SHAPES = {"sphere": 1.5, "horizontal-cylinder": 1.0, "vertical-cylinder": 0.5}
X = np.linspace(0, 500, 51)


def white(rng: np.random.Generator) -> np.ndarray:
    return rng.normal(0, 0.04, len(X))


def trend(rng: np.random.Generator) -> np.ndarray:
    return white(rng) + rng.normal(0, 1) + rng.uniform(-1, 1) * X / 500


def outliers(rng: np.random.Generator) -> np.ndarray:
    """Three stations of the 51 are off by 10 to 25 sd."""
    noise = white(rng)
    noise[rng.choice(len(X), 3, replace=False)] += rng.choice([-1, 1], 3) * rng.uniform(0.4, 1, 3)
    return noise


def correlated(rng: np.random.Generator) -> np.ndarray:
    """Exponential correlation over three stations, which is not the model's own kernel."""
    return 0.04 * np.linalg.cholesky(np.exp(-np.abs(X - X[:, None]) / 30)) @ rng.normal(size=len(X))


NOISES = {noise.__name__: noise for noise in (white, trend, outliers, correlated)}


def one(task: tuple[str, int]) -> list[str]:
    noise, seed = task
    rng, shape = np.random.default_rng(seed), list(SHAPES)[seed % 3]
    z = rng.uniform(30, 80)
    body = {"k": z ** (2 * SHAPES[shape] - 1), "x0": rng.uniform(200, 300), "z": z}
    survey = bg.forward(shape, body, X)
    survey = replace(survey, g=survey.g + NOISES[noise](rng))
    options = {"body": list(SHAPES), "method": "map,bayes", "seed": seed}
    summary = run(*gather(survey, options), threads=1, predictive=False).summary
    depths = {
        "true shape": summary["fits"][shape]["bayes"]["parameters"]["z"],
        "selected shape": summary["fits"][summary["selected"]]["bayes"]["parameters"]["z"],
        "averaged over shapes": summary["averaged"]["z"],
    }
    return [
        *(f"holds the depth: {name}" for name, d in depths.items() if d["low"] <= z <= d["high"]),
        *{f"warning: {warning['code']}" for warning in summary["warnings"]},
        *(f"{key}: {summary[key]['model']}" for key in ("trend", "noise")),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("noises", nargs="*", choices=NOISES)
    parser.add_argument("--cases", type=int, default=100)
    arguments = parser.parse_args()
    for noise in arguments.noises or NOISES:
        tasks = ((seed, (noise, seed)) for seed in range(arguments.cases))
        counts = Counter(event for _, events in run_tasks(one, tasks) for event in events)
        print(f"\n== {noise}, of {arguments.cases}")
        print("\n".join(f"{counts[event]:5}  {event}" for event in sorted(counts)), flush=True)


if __name__ == "__main__":
    main()
