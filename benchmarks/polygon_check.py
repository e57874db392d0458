"""The polygon's posterior and evidence against a sampler that shares nothing with tempering.

    python benchmarks/polygon_check.py

That sampler draws millions of bodies from the prior and weighs each by its likelihood, with the
peak integrated out in closed form. It cannot miss a mode, but needs noisy data and a narrow range
of depth. The third scene has two anomalies for the one body, and so two modes.
"""

import numpy as np
from realistic_bodies import scene
from scipy.special import logsumexp, ndtr

import bayesgrav as bg
from bayesgrav.problem.compiled_forward import CompiledForward

BATCHES, BATCH = 60, 50_000


def problems() -> dict[str, bg.Problem]:
    sill, dike, lens = (scene(family, 0, noise=0.08) for family in ("sill", "dike", "lens"))
    twice = np.roll(lens.g, 13) + np.roll(lens.g, -13)
    cases = {
        "sill": (sill.g, sill.sigma, sill.centroid_x + np.array([-30, 30])),
        "dike": (dike.g, dike.sigma, dike.centroid_x + np.array([-30, 30])),
        "two modes": (twice[::2], 3 * lens.sigma, (0, 500)),
    }
    return {
        name: bg.Problem(
            bg.Survey(x=np.linspace(0, 500, len(g)), g=g, sigma=sigma),
            "polygon",
            {"x0": x0, "z": (15, 150)},
            noise="known",
        )
        for name, (g, sigma, x0) in cases.items()
    }


def by_weighing(problem: bg.Problem) -> tuple[np.ndarray, np.ndarray]:
    """Points from the prior, and the log-likelihood of each."""
    rng, machine = np.random.default_rng(0), CompiledForward.of(problem)
    data, sigma = problem.survey.g, problem.survey.sigma[0]
    reach, points, logs = problem.priors["peak"].high, [], []
    for _ in range(BATCHES):
        drawn = problem.box.value(np, problem.draw_fractions(rng, BATCH))
        drawn[:, 0] = 1.0
        curves = machine.anomalies(drawn, problem.stations)
        exists = np.isfinite(curves[:, 0])
        power = np.sum(curves[exists] ** 2, axis=1)
        peak, sd = curves[exists] @ data / power, sigma / np.sqrt(power)
        within = ndtr((reach - peak) / sd) - ndtr((-reach - peak) / sd)
        misfit = (data @ data - peak**2 * power) / sigma**2
        volume = np.log(np.sqrt(2 * np.pi) * sd * np.maximum(within, 1e-300) / (2 * reach))
        logs.append(volume - misfit / 2 - len(data) * np.log(sigma * np.sqrt(2 * np.pi)))
        points.append(drawn[exists][:, 1:3])
    return np.concatenate(points), np.concatenate(logs)


def main() -> None:
    for name, problem in problems().items():
        tree = bg.sample(problem, seed=0, predictive=False)
        points, logs = by_weighing(problem)
        weights = np.exp(logs - logsumexp(logs))
        effective, evidence = 1 / np.sum(weights**2), logsumexp(logs) - np.log(len(logs))
        print(f"{name}: weighing has an effective size of {effective:.0f}")
        ours = tree.attrs["log_evidence"], tree.attrs["log_evidence_error"]
        print(f"  log evidence {ours[0]:.2f} ± {ours[1]:.2f}", end=", ")
        print(f"and {evidence:.2f} ± {effective**-0.5:.2f}")
        for column, key in enumerate(("x0", "z")):
            levels, draws = [0.025, 0.5, 0.975], tree["posterior"][key].values
            theirs = np.quantile(points[:, column], levels, weights=weights, method="inverted_cdf")
            own = np.quantile(draws, levels)
            print(f"  {key} at 2.5, 50, 97.5 %: {own.round(1)}, and {theirs.round(1)}")
        left = float((tree["posterior"]["x0"] < 250).mean()), weights @ (points[:, 0] < 250)
        print(f"  share left of the middle: {left[0]:.3f}, and {left[1]:.3f}", flush=True)


if __name__ == "__main__":
    main()
