"""Effective samples a second, beside BayesBay for a basin and emcee for a polygon.

    python benchmarks/peers.py [JOB]

Each job runs in a process of its own, on filled caches and every core that it can use. Its time
runs from after the imports and the compilation. Both peers get a compiled forward model. emcee
samples our own posterior from around its peak, with the amplitude integrated out. BayesBay has its
own prior, of 2 to 20 nodes joined by straight lines, so each method's error in the floor is given
too. Its steps are sized so that about three in ten are taken, and its run takes five minutes.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from numba import njit
from realistic_bodies import scene
from speed import measure, ratio

import bayesgrav as bg
from bayesgrav.bayes.diagnostics import diagnostics
from bayesgrav.problem.compiled_forward import CompiledForward

BASIN, SILL = scene("basin", 0), scene("sill", 1)


def health(chains: np.ndarray, start: float) -> dict:
    seconds, (r_hat, ess, _) = time.perf_counter() - start, diagnostics(np.array([chains]))
    found = {"mean": chains.mean(), "sd": chains.std(), "r_hat": r_hat[0], "ess": ess[0]}
    return found | {"seconds": seconds, "rate": ess[0] / seconds}


def floor_error(mean: np.ndarray) -> dict:
    true = np.interp(BASIN.x, *BASIN.parts[0].corners.T, left=0, right=0)
    return {"floor_error": np.sqrt(np.mean((mean - true) ** 2)) / true.max()}


def our_basin() -> dict:
    survey = bg.Survey(x=BASIN.x, g=BASIN.g)
    model = {"body": "basin", "density_contrast": BASIN.contrast, "trend": "none"}
    model |= {"method": "bayes", "seed": 0}
    bg.invert(survey, sampler={"draws": 50, "tune": 50, "retries": 0}, **model)
    start = time.perf_counter()
    study = bg.invert(survey, **model)
    found = health(study.fits["basin"].bayes["posterior/max_depth"].values, start)
    floor = study.summary["fits"]["basin"]["bayes"]["floor"]
    return found | floor_error(np.interp(BASIN.x, floor["x"], floor["mean"]))


@njit(fastmath=True, cache=True)
def fill(x, nodes, depths):
    """Of endless fill over a floor that is straight between the nodes, per unit of 2Gρ."""
    out = np.zeros(len(x))
    for j in range(len(nodes) - 1):
        z1, z2 = depths[j] + 1e-9, depths[j + 1] + 1e-9
        dx, dz = nodes[j + 1] - nodes[j], z2 - z1
        for i in range(len(x)):
            a, b = nodes[j] - x[i], nodes[j + 1] - x[i]
            cross, spread = a * z2 - b * z1, np.log((b * b + z2 * z2) / (a * a + z1 * z1)) / 2
            angle = np.arctan2(cross, a * b + z1 * z2)
            out[i] -= cross * (dz * spread - dx * angle) / (dx * dx + dz * dz)
    return out


def corners(sites: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """The floor comes up to the ground at both ends of the profile."""
    out = np.zeros((2, len(sites) + 2))
    out[0, 1:-1], out[1, 1:-1], out[0, -1] = sites, depths, BASIN.x[-1]
    return out


def bayesbay() -> dict:
    import bayesbay as bb

    factor, x = 2 * 6.6743e-6 * BASIN.contrast, BASIN.x

    def forward(state):
        return factor * fill(x, *corners(state["floor"]["discretization"], state["floor"]["depth"]))

    depth = bb.prior.UniformPrior("depth", vmin=0, vmax=150, perturb_std=3)
    cells = {"n_dimensions_min": 2, "n_dimensions_max": 20, "parameters": [depth]}
    floor = bb.discretization.Voronoi1D("floor", vmin=0, vmax=500, perturb_std=8, **cells)
    target = bb.likelihood.Target("g", BASIN.g, covariance_mat_inv=BASIN.sigma**-2)
    parts = (
        bb.parameterization.Parameterization(floor),
        bb.likelihood.LogLikelihood(target, forward),
    )
    inversion = bb.BayesianInversion(*parts, n_chains=4, save_dpred=False)
    start = time.perf_counter()
    inversion.run(n_iterations=600_000, burnin_iterations=30_000, save_every=200, verbose=False)
    draws = inversion.get_results()
    pairs = zip(draws["floor.discretization"], draws["floor.depth"], strict=True)
    floors = np.array([np.interp(x, *corners(*pair)) for pair in pairs])
    return health(floors.max(axis=1).reshape(4, -1), start) | floor_error(floors.mean(axis=0))


def polygon() -> bg.Problem:
    return bg.Problem(bg.Survey(x=SILL.x, g=SILL.g, sigma=SILL.sigma), "polygon", noise="known")


def our_polygon() -> dict:
    bg.sample(polygon(), seed=0, draws=50, retries=0, predictive=False)
    start = time.perf_counter()
    return health(bg.sample(polygon(), seed=0, predictive=False)["posterior/z"].values, start)


def emcee(move: str = "DEMove") -> dict:
    import emcee

    problem = polygon()
    forward, best, data = CompiledForward.of(problem), bg.fit(problem), SILL.g / SILL.sigma

    def log_density(fractions):
        inside = ((fractions > 0) & (fractions < 1)).all(axis=1)
        points = problem.box.value(np, np.c_[np.ones(inside.sum()), fractions[inside]])
        curves, out = forward.anomalies(points, problem.stations), np.full(len(inside), -np.inf)
        power = np.sum(curves**2, axis=1)
        out[inside] = ((curves @ data) ** 2 / power - np.log(power)) / 2
        return np.where(np.isnan(out), -np.inf, out)

    centre, start = problem.fractions(best.values)[1:].clip(0.002, 0.998), time.perf_counter()
    near = centre + np.random.default_rng(0).normal(0, 3e-4, (5000, len(centre)))
    walkers = near[np.isfinite(log_density(near))][:64]
    moves = getattr(emcee.moves, move)()
    sampler = emcee.EnsembleSampler(*walkers.shape, log_density, moves=moves, vectorize=True)
    sampler.run_mcmc(
        emcee.State(walkers, random_state=np.random.RandomState(0).get_state()), 30_000
    )
    z = problem.box.row(2).value(np, sampler.get_chain(discard=7500, thin=20)[..., 1].T)
    return health(z, start)


def main() -> None:
    for pair in (("our_basin", "bayesbay"), ("our_polygon", "emcee")):
        ours, peer = runs = [measure([Path(__file__), job]) for job in pair]
        for job, run in zip(pair, runs, strict=True):
            print(f"  {job}:", ", ".join(f"{key} {value:.4g}" for key, value in run.items()))
        ratio(f"ESS a second, ours over {pair[1]}'s", ours["rate"] / peer["rate"])


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps({k: float(v) for k, v in globals()[sys.argv[1]](*sys.argv[2:]).items()}))
    else:
        main()
