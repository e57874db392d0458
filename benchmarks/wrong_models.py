"""How often does a plainly wrong model raise ``poor-fit``?

    python benchmarks/wrong_models.py [--first-seed N] [--scenes N] [--noise SHARE]

Each truth of realistic_bodies.py is inverted with one body forced on it, under the default
background. The last pairs have the right body, and show how often the warning is false.
"""

import argparse

from realistic_bodies import scene

import bayesgrav as bg

WRONG = [
    ("fault", "sphere"),
    ("fault", "horizontal-cylinder"),
    ("sphere", "fault"),
    ("sill", "fault"),
    ("sphere", "vertical-cylinder"),
    ("sill", "vertical-cylinder"),
]
RIGHT = [("sphere", "sphere"), ("fault", "fault")]


def warnings_of(family: str, body: str, seed: int, noise: float) -> set[str]:
    truth, effort = scene(family, seed, noise), {"chains": 2, "draws": 400, "retries": 0}
    survey = bg.Survey(x=truth.x, g=truth.g)
    study = bg.invert(survey, body=body, method="map,bayes", sampler=effort, seed=seed, threads=1)
    return {warning["code"] for warning in study.summary["warnings"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--scenes", type=int, default=10, help="of each pair")
    parser.add_argument("--noise", type=float, default=0.02, help="as a share of the peak")
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.scenes)
    for kind, pairs in (("wrong", WRONG), ("right", RIGHT)):
        total = 0
        for family, body in pairs:
            found = [warnings_of(family, body, seed, given.noise) for seed in seeds]
            total += (raised := sum("poor-fit" in codes for codes in found))
            others = sum("no-anomaly" in codes and "poor-fit" not in codes for codes in found)
            print(f"A {body} on a {family}: {raised} of {len(found)}; no-anomaly alone, {others}")
        print(f"All {kind} models: {total} of {len(pairs) * len(seeds)}\n", flush=True)


if __name__ == "__main__":
    main()
