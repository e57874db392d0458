"""Tempering beside nautilus, pocoMC and PyMC's SMC, in CPU seconds of one core.

    python benchmarks/samplers.py [SAMPLER ...] [--bodies BODY ...] [--seeds N]

It needs the packages nautilus-sampler and pocomc. The data are those of examples/sill.csv, with
their noise known. nautilus and pocoMC get our compiled anomaly, with the amplitude integrated out
as it is for us, and their default settings. PyMC's SMC runs on the named model, and its time
includes compiling that. Each row ends with the 95 % interval of the depth z.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

import bayesgrav as bg
from bayesgrav.problem.compiled_forward import CompiledForward

SIGMA = 0.0026  # mGal
SILL = replace(bg.read_survey(Path(__file__).parents[1] / "examples" / "sill.csv"), sigma=SIGMA)


class Marginal:
    """The likelihood of fractions of the free ranges, with the peak integrated out."""

    def __init__(self, problem: bg.Problem) -> None:
        self.problem, self.forward = problem, CompiledForward.of(problem)
        self.free = np.flatnonzero(problem.box.free)[1:]

    def points(self, fractions: np.ndarray) -> np.ndarray:
        whole = np.zeros((len(fractions), len(self.problem.slots)))
        whole[:, self.free] = fractions
        points = self.problem.box.value(np, whole)
        points[:, 0] = 1.0
        return points

    def __call__(self, fractions: np.ndarray) -> np.ndarray:
        curves = self.forward.anomalies(self.points(fractions), self.problem.stations) / SIGMA
        data, power = SILL.g / SIGMA, np.sum(curves**2, axis=1)
        logs = ((curves @ data) ** 2 / power - data @ data + np.log(2 * np.pi / power)) / 2
        logs -= len(data) * np.log(SIGMA * np.sqrt(2 * np.pi)) + np.log(self.problem.box.width[0])
        return np.nan_to_num(logs, nan=-1e100)

    def depths(self, fractions: np.ndarray) -> np.ndarray:
        return self.points(fractions)[:, self.problem.searched.index("z")]


# Each returns the log evidence, draws of z, and their weights.


def tempering(problem: bg.Problem, seed: int) -> tuple:
    tree = bg.sample(problem, seed=seed, threads=1, predictive=False)
    return tree.attrs["log_evidence"], tree["posterior/z"].values.ravel(), None


def nautilus(problem: bg.Problem, seed: int) -> tuple:
    from nautilus import Sampler

    model = Marginal(problem)
    sampler = Sampler(lambda u: u, model, len(model.free), vectorized=True, seed=seed)
    sampler.run(n_eff=2000, discard_exploration=True)
    fractions, log_weights, _ = sampler.posterior()
    return sampler.log_z, model.depths(fractions), np.exp(log_weights)


def pocomc(problem: bg.Problem, seed: int) -> tuple:
    import pocomc as pc

    model = Marginal(problem)
    prior = pc.Prior([stats.uniform()] * len(model.free))
    sampler = pc.Sampler(prior, model, vectorize=True, random_state=seed)
    sampler.run(progress=False)
    fractions, weights, *_ = sampler.posterior()
    return sampler.evidence()[0], model.depths(fractions), weights


def pymc_smc(problem: bg.Problem, seed: int) -> tuple:
    import pymc as pm

    model = bg.pymc_model(problem)
    tree = pm.sample_smc(model=model, chains=2, cores=1, random_seed=seed, progressbar=False)
    logs = np.array(tree["sample_stats/log_marginal_likelihood"].values.tolist(), float)
    return np.nanmean(logs), tree["posterior/z"].values.ravel(), None


SAMPLERS = {sampler.__name__: sampler for sampler in (tempering, nautilus, pocomc, pymc_smc)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samplers", nargs="*", choices=SAMPLERS)
    parser.add_argument("--bodies", nargs="+", default=["sphere", "dike"])
    parser.add_argument("--seeds", type=int, default=1)
    given = parser.parse_args()
    for body in given.bodies:
        problem = bg.Problem(SILL, body, noise="known")
        bg.sample(problem, seed=0, draws=50, retries=0, predictive=False)  # compiles
        for name in given.samplers or SAMPLERS:
            for seed in range(given.seeds):
                start = time.process_time()
                log_evidence, z, weights = SAMPLERS[name](problem, seed)
                ends = np.quantile(z, [0.025, 0.975], weights=weights, method="inverted_cdf")
                print(
                    f"{body:8}{name:10}{time.process_time() - start:7.1f} s   log evidence "
                    f"{log_evidence:.2f}   z from {ends[0]:.1f} to {ends[1]:.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
