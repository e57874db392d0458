"""How well a basin's floor is found, and how fast.

    python benchmarks/basins.py [floors] [holes] [field] [speed] [--seed N] [--count N]

The true floors are geological sketches, none drawn from the inversion's prior, and their gravity
comes from a forward model written here. ``field`` needs BAYESGRAV_FIELD_DATA, and ``speed`` a quiet
machine: its times are those of whole processes, as in speed.py.
"""

import argparse
import os
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import bayesgrav as bg
from bayesgrav.basin.source import Basin
from bayesgrav.fields.request import Request

G_MGAL = 6.6743e-6
LENGTH = 10_000.0
GRID = np.linspace(-0.5, 1.5, 1601) * LENGTH
FAMILIES = ("smooth", "faulted", "two troughs", "no flanks")
SHORT = {"chains": 2, "draws": 400, "tune": 100, "retries": 0}  # enough for one band among many


class Truth(NamedTuple):
    """A floor on ``GRID``, under a contrast that halves every ``halving`` metres."""

    floor: np.ndarray
    density: float
    halving: float

    def depth(self, x):
        return np.interp(x, GRID, self.floor)

    @property
    def law(self):
        return f"exponential:{self.halving / np.log(2)}" if np.isfinite(self.halving) else None

    def anomaly(self, x):
        """The sum over narrow prisms, in 20 layers if the contrast fades."""
        filled = np.flatnonzero(self.floor)
        half = (GRID[1] - GRID[0]) / 2
        left, right = (GRID[filled] + side * half - x[:, None] + 1e-6 for side in (-1, 1))

        def down_to(z):
            a, b = (u * np.log1p((z / u) ** 2) / 2 + z * np.arctan2(u, z) for u in (left, right))
            return b - a

        levels = np.linspace(0, 1, 21 if np.isfinite(self.halving) else 2)[:, None]
        levels = levels * self.floor[filled]
        shares = 0.5 ** ((levels[1:] + levels[:-1]) / 2 / self.halving)
        layers = np.diff([down_to(z) for z in levels], axis=0)
        return 2 * G_MGAL * self.density * np.einsum("ln,lsn->s", shares, layers)


def bowl(rng, left, right):
    """From a V to a U, with its deepest point anywhere in the middle, and 1 deep."""
    deepest = left + rng.uniform(0.3, 0.7) * (right - left)
    t = np.interp(GRID / LENGTH, [left, deepest, right], [-1, 0, 1])
    return (1 - np.abs(t) ** rng.uniform(1.5, 3)) ** rng.uniform(1, 2)


def draw_basin(rng, family):
    left, right = rng.uniform(0.1, 0.3), rng.uniform(0.7, 0.9)
    if family == "no flanks":
        left, right = -rng.uniform(0.02, 0.2), 1 + rng.uniform(0.02, 0.2)
    width = right - left
    depth = rng.uniform(0.04, 0.25) * width
    if family == "faulted":  # a tilted block against a steep fault, with a second step in it
        run, step = depth / np.tan(np.radians(rng.uniform(55, 85, 2))) * [1, 0.3]
        at, high = left + rng.uniform(0.5, 0.7) * width, rng.uniform(0.6, 0.95)
        corners = [left, left + run, at, at + step, right]
        shape = np.interp(GRID / LENGTH, corners, [0, 1, high, high - 0.3, 0])
        shape = shape[:: rng.choice([-1, 1])]
    elif family == "two troughs":
        saddle, overlap = left + rng.uniform(0.4, 0.6) * width, rng.uniform(0.05, 0.2) * width
        troughs = bowl(rng, left, saddle + overlap), bowl(rng, saddle - overlap, right)
        shape, depth = np.maximum(*(troughs * rng.uniform(0.5, 1, (2, 1)))), 0.6 * depth
    else:
        shape = bowl(rng, left, right)
    floor = depth * LENGTH * shape / shape.max()
    halving = floor.max() * rng.uniform(1, 3) if rng.random() < 1 / 3 else np.inf
    return Truth(floor, -rng.uniform(250, 700), halving)


def observe(rng, truth, stations):
    """Unevenly spaced stations, with white noise of 2 % of the peak, on an unknown level."""
    x = np.linspace(0, LENGTH, stations)
    x[1:-1] += rng.uniform(-0.3, 0.3, stations - 2) * x[1]
    g = truth.anomaly(x)
    return x, g + rng.normal(0, 0.02 * np.abs(g).max(), stations) + rng.uniform(-50, 50)


def posterior(x, g, truth, contrast, seed, holes=None):
    """With the defaults of ``--body basin``, but short chains and no check of the holes."""
    survey = bg.Survey(x=x, g=g)
    holes = None if holes is None else bg.read_holes(holes, survey)
    request = Request(contrast=contrast, holes=holes, options={"density_law": truth.law})
    problem = Basin.pose(survey, request).problem
    return bg.sample(problem, seed=seed, threads=1, predictive=False, **SHORT)


def floors_at(tree, x):
    depth = tree["floor/depth"]
    return np.array([np.interp(x, depth.x, row) for row in depth.values.reshape(-1, depth.x.size)])


def holds(draws, true):
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    return (low <= true) & (true <= high), high - low


def basins(seed, count, part):
    for number in range(count):
        rng, family = np.random.default_rng([seed, part, number]), FAMILIES[number % 4]
        truth = draw_basin(rng, family)
        yield number, rng, family, truth, *observe(rng, truth, rng.integers(31, 102))


def show(rows, medians):
    frame = pd.DataFrame(rows)
    frame = pd.concat([frame, frame.assign(family="all")])
    how = {name: "median" if name in medians else "mean" for name in frame.columns[1:]}
    print(frame.groupby("family", sort=False).agg(how).round(3).to_string(), flush=True)


def floors(seed, count=100):
    """The contrast is known, and the level is not. Lengths are over the true greatest depth."""
    rows = []
    for number, _, family, truth, x, g in basins(seed, count, 1):
        tree = posterior(x, g, truth, (truth.density, truth.density), number)
        draws, true = floors_at(tree, x), truth.depth(x)
        surveyed = truth.floor[(GRID >= 0) & (GRID <= LENGTH)]
        (held, width), deepest = holds(draws, true), surveyed.max()
        area = np.trapezoid(surveyed, dx=GRID[1] - GRID[0])
        rows.append(
            {
                "family": family,
                "held under fill": held[true > 0].mean(),
                "held at all stations": held.mean(),
                "RMS error": np.sqrt(np.mean((draws.mean(axis=0) - true)[true > 0] ** 2)) / deepest,
                "band": width[true > 0].mean() / deepest,
                "max_depth held": holds(tree["posterior/max_depth"].values.ravel(), deepest)[0],
                "area held": holds(tree["posterior/area"].values.ravel(), area)[0],
            }
        )
    show(rows, medians=("RMS error", "band"))


def holes(seed, count=32):
    """The true contrast is 20 % from the middle of a range of ± 30 %, under a linear regional.

    Of 13 holes at random places in the fill, with errors of 2 %, three are given. The band is that
    of the floor alone, and is held against the depths that the other ten logged.
    """
    rows = []
    for number, rng, family, truth, x, g in basins(seed, count, 2):
        g = g + rng.uniform(-0.5, 0.5) * np.ptp(g) * x / LENGTH
        middle = truth.density / rng.choice([0.8, 1.2])
        filled = GRID[(truth.floor > 0.05 * truth.floor.max()) & (GRID >= 0) & (GRID <= LENGTH)]
        places = rng.choice(filled, 13, replace=False)
        logged = truth.depth(places) * rng.normal(1, 0.02, 13)
        given = pd.DataFrame({"x": places[:3], "depth": logged[:3]})
        row = {"family": family}
        for label, known in (("without", None), ("with", given)):
            tree = posterior(x, g, truth, (1.3 * middle, 0.7 * middle), number, known)
            held, width = holds(floors_at(tree, places[3:]), logged[3:])
            row |= {f"held {label}": held.mean(), f"band {label}": width.mean() / logged.max()}
        rows.append(row | {"narrower": row["band with"] < row["band without"]})
    show(rows, medians=("band with", "band without"))


def field(seed, count=1):
    """The study files as they are, beside the published floors."""
    folder = Path(os.environ["BAYESGRAV_FIELD_DATA"], "basins")
    for name, stem in (("sayula", "sayula"), ("san-jacinto", "Chai1988_2a"), ("hartousov", "")):
        for own_seed in range(seed, seed + count):
            path, start = (
                Path(__file__).parents[1] / f"models/basin/{name}.toml",
                time.process_time(),
            )
            study = bg.invert(path, seed=own_seed, method="bayes", threads=1)
            found = study.summary["fits"]["basin"]["bayes"]
            health = {key: round(found[key], 3) for key in ("r_hat", "ess", "ess_tail", "attempts")}
            print(f"{name}: converged {found['converged']}, {health}")
            print(f"  {time.process_time() - start:.0f} s of CPU.", *study.summary["answer"][:4])
        if stem:
            x, depth = (np.loadtxt(folder / f"{kind}_{stem}.dat") for kind in ("x_obs", "depth"))
            draws = floors_at(study.fits["basin"].bayes, x)
            held, rms = holds(draws, depth)[0], np.sqrt(np.mean((draws.mean(0) - depth) ** 2))
            print(f"  Published: {depth.max():.0f} m at x = {x[depth.argmax()]:.0f} m;", end=" ")
            print(f"held at {held.mean():.0%} of the stations; RMS difference {rms:.0f} m.")
            low, high = np.quantile(draws, [0.025, 0.975], axis=0)
            beside = {"x": x, "published": depth, "mean": draws.mean(0), "low": low, "high": high}
            print(pd.DataFrame(beside)[10:-5:10].round().to_string(index=False))


def one_study(stations):
    """What ``speed`` times: the default study, by every method, of one faulted basin."""
    rng = np.random.default_rng(0)
    truth = draw_basin(rng, "faulted")._replace(halving=np.inf)
    x, g = observe(rng, truth, stations)
    contrast = (1.2 * truth.density, 0.8 * truth.density)
    study = bg.invert(bg.Survey(x=x, g=g), body="basin", density_contrast=contrast, seed=0)
    found = study.summary["fits"]["basin"]["bayes"]
    print(f'{{"ess": {found["ess"]}, "tries": {found["attempts"]}, "cpu": {time.process_time()}}}')


def speed(seed, count=3):
    from speed import measure

    here = Path(__file__)
    commands = {
        "plain PyMC script": [here.with_name("contenders.py"), "plain_four_models"],
        "100 stations": [here, "--stations", "100"],
        "1,000 stations": [here, "--stations", "1000"],
    }
    rounds = [[measure(command) for command in commands.values()] for _ in range(count)]
    least = [min(runs, key=lambda run: run["s"]) for runs in zip(*rounds, strict=True)]
    for name, run in zip(commands, least, strict=True):
        print(f"  {name}:", ", ".join(f"{key} {value:.4g}" for key, value in run.items()))
    script, few, many = (run["s"] for run in least)
    print(
        f"  -> 100 stations over the script: {few / script:.2f}; 1,000 over 100: {many / few:.2f}"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (floors, holes, field, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=parts)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, help="of basins, of seeds, or of timed rounds")
    parser.add_argument("--stations", type=int, help="only run the study that speed times")
    asked = parser.parse_args()
    if asked.stations:
        sys.exit(one_study(asked.stations))
    for name in asked.parts or parts:
        print(name)
        parts[name](asked.seed, *[asked.count] * bool(asked.count))
