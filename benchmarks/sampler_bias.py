"""The sampler against quadrature.

python benchmarks/sampler_bias.py [--seed N] [VARIANT ...]

A row gives the sd that is farthest from the exact one, and the log evidence in its stated errors.
A likelihood raised to the power 1.2 is the negative control: it must miss.
"""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np

import bayesgrav as bg
from bayesgrav.bayes.tempering.population import Population

sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))
import monte_carlo as mc
from quadrature import integrate, problem_of

BALL = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10", noise="white:5", seed=0)
CONTROL = "too-cold"
RUNS = {"default": ("one", "two", "four", "q"), "retried": ("four", "q"), CONTROL: ("one",)}


def sampled(variant, case, seed):
    options, walked = {"draws": 25_000, "predictive": False, "seed": seed}, Population.walked

    def colder(self, starts, length, thin, power=1.0):
        return walked(self, starts, length, thin, 1.2 * power)

    with ExitStack() as stack:
        if variant == CONTROL:
            stack.enter_context(patch.object(Population, "walked", colder))
        if variant == "retried":
            stack.enter_context(patch("bayesgrav.bayes.draws.ESS", 10**9))
            options["retries"] = 1
        return bg.sample(problem_of(BALL, case), **options)


def is_close(variant, case, exact, seed):
    tree = sampled(variant, case, seed)
    ratios = {
        name: mc.sd(tree["posterior"][name].values).times(1 / sd)
        for name, (_, sd) in exact.moments.items()
    }
    name = max(ratios, key=lambda name: abs(ratios[name].value - 1))
    ratio, apart = ratios[name], mc.errors_apart(mc.log_evidence(tree), exact.log_evidence)
    print(
        f"{variant:22}{case:6}sd of {name:6}{100 * (ratio.value - 1):+6.2f} ± "
        f"{100 * ratio.error:.2f} %   log evidence {apart:+6.1f} errors",
        flush=True,
    )
    return abs(ratio.value - 1) < 0.02 and abs(apart) < 3


def stopping_on_success(exact, seed, runs=100):
    """Short chains are retried until they pass, which could favour those that saw no tail."""
    problem, (mean, sd) = problem_of(BALL, "two"), exact.moments["z"]
    options = {"draws": 150, "predictive": False, "best": bg.fit(problem)}
    trees = [bg.sample(problem, seed=seed * runs + i, **options) for i in range(runs)]
    found = mc.independent_mean([np.mean((t["posterior"]["z"].values - mean) ** 2) for t in trees])
    ratio = found.value**0.5 / sd
    print(
        f"{sum(tree.attrs['attempts'] > 1 for tree in trees)} of {runs} short runs were retried: "
        f"sd of z {100 * (ratio - 1):+.2f} ± {50 * found.error / found.value:.2f} %"
    )
    return abs(ratio - 1) < 0.02


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("variants", nargs="*", choices=[*RUNS, "stopping"])
    arguments = parser.parse_args()
    seed, variants = arguments.seed, arguments.variants or [*RUNS, "stopping"]
    exact = {case: integrate(BALL, case) for case in RUNS["default"]}
    as_expected = [
        is_close(variant, case, exact[case], seed) != (variant == CONTROL)
        for variant in variants
        for case in RUNS.get(variant, ())
    ]
    if "stopping" in variants:
        as_expected.append(stopping_on_success(exact["two"], seed))
    sys.exit(not all(as_expected))


if __name__ == "__main__":
    main()
