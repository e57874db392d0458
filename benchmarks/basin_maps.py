"""How well a basin's floor is found under a map, and how fast.

    python benchmarks/basin_maps.py [scenes] [patua] [large] [--set report] [--keep FILE]

``scenes`` adds synthetic basins to real surveys. Their floors are geological sketches, none drawn
from the inversion's prior, and their gravity is that of Harmonica's prisms. It and ``patua`` need
BAYESGRAV_FIELD_DATA. ``large`` times 1,000 and 10,000 stations, and needs a quiet machine.
"""

import argparse
import json
import os
import sys
import time
from pathlib import Path

import harmonica
import numpy as np
import pandas as pd
from injection_scenes import scene
from scipy.interpolate import griddata
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import bayesgrav as bg
from bayesgrav.basin.source import Basin
from bayesgrav.fields.request import Request

FAMILIES = ("bowl", "half graben", "winding valley", "two troughs", "under cover")
SHORT = {"draws": 150, "retries": 0}  # enough for one band among many


def sketch(rng, family):
    """A floor about 1 deep, as a function of places from −0.5 to 0.5."""
    angle, centre = rng.uniform(0, np.pi), rng.uniform(-0.1, 0.1, 2)
    length, width = rng.uniform(0.3, 0.5), rng.uniform(0.15, 0.3)
    power, bend = rng.uniform(1.5, 3), rng.uniform(-0.12, 0.12)

    def bowl(along, across):
        return np.maximum(1 - np.hypot(along, across) ** power, 0)

    def floor(x, y):
        turned = (x - centre[0] + 1j * (y - centre[1])) * np.exp(1j * angle)
        along, across = turned.real / length, turned.imag / width
        if family == "half graben":
            tilted = np.clip(np.minimum((across + 1) / 0.25, (1 - across) / 1.75), 0, 1)
            return tilted * np.clip(3 * (1 - abs(along)), 0, 1)
        if family == "winding valley":
            return (
                bowl(0, across + bend / width * np.sin(7 * turned.real)) * (1 + 0.2 * along) / 1.2
            )
        if family == "two troughs":
            return np.maximum(
                bowl(along, 1.5 * across - 1), 0.6 * bowl(1.3 * along, 2 * across + 1.6)
            )
        return (bowl(along, across) + (cover := 0.7 * (family == "under cover"))) / (1 + cover)

    return floor


def prisms(x, y, height, depth, cells=90):
    """The anomaly for 1 kg/m³ of fill that follows the ground, out to twice the survey's size."""
    extent = max(np.ptp(x), np.ptp(y))
    edges = extent * np.r_[-20, np.linspace(-0.9, 0.9, cells), 20]
    middles = np.clip((edges[1:] + edges[:-1]) / 2, -extent, extent)
    (west, south), (east, north), at = (np.meshgrid(a, a) for a in (edges[:-1], edges[1:], middles))
    top = griddata((x, y), height, tuple(at))
    top = np.where(np.isnan(top), griddata((x, y), height, tuple(at), "nearest"), top)
    cell = tuple(np.searchsorted(edges, axis) - 1 for axis in (y, x))
    top[cell] = height  # so that no station is buried
    boxes = np.stack([west, east, south, north, top - depth(*at), top], axis=-1).reshape(-1, 6)
    boxes = boxes[boxes[:, 4] < boxes[:, 5]]
    return harmonica.prism_gravity(
        (x, y, height), boxes, np.ones(len(boxes)), "g_z", parallel=False
    )


def bands(survey, contrast, wells, places, seed, **sampler):
    """The floor's 2.5 % point, mean and 97.5 % point at some places, with no check of the wells."""
    problem = Basin.pose(survey, Request(contrast=contrast, holes=wells)).problem
    tree = bg.sample(problem, seed=seed, predictive=False, **sampler)
    depth = tree["floor/depth"]
    x, y = (
        ("place", np.clip(at, depth[k].values[0], depth[k].values[-1])) for k, at in places.items()
    )
    draws = depth.interp(x=x, y=y).values.reshape(-1, len(x[1]))
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    return low, draws.mean(axis=0), high, tree.attrs["r_hat"]


def scenes(number, which):
    """The true contrast is 20 % from the middle of a range of ± 30 %. The basin's peak is 5 to 15
    times the background's scatter about a plane, unless it would be deeper than a fifth of the map.

    Of 13 wells at random places in the fill, with errors of 2 %, three are given. The band is that
    of the floor alone, and is held against the depths that the other ten logged.
    """
    ground, family = scene("maps", number, which), FAMILIES[number % 5]
    rng = np.random.default_rng([number, which == "report"])
    x, y = (axis - (axis.min() + axis.max()) / 2 for axis in (ground.x, ground.y))
    background, plane = ground.g - ground.body.anomaly, np.c_[1 + 0 * x, x, y]
    scatter = np.std(background - plane @ np.linalg.lstsq(plane, background)[0])
    density, shape = -rng.uniform(250, 700), sketch(rng, family)
    deepest = min(1.5 * rng.uniform(5, 15) * scatter / (4.19e-5 * -density), ground.extent / 5)

    def depth(east, north):
        return deepest * shape(east / ground.extent, north / ground.extent)

    g = background + density * prisms(x, y, ground.height, depth)
    survey = bg.Survey(x=x, y=y, g=g, height=ground.height)
    tried = np.c_[x, y][rng.integers(len(x), size=(2000, 3))].mean(axis=1)
    places = pd.DataFrame(tried[depth(*tried.T) > 0.05 * deepest][:13], columns=["x", "y"])
    logged = depth(*places.to_numpy().T) * rng.normal(1, 0.02, 13)
    wells = bg.read_holes(places[:3].assign(depth=logged[:3]), survey)
    middle = density / rng.choice([0.8, 1.2])
    low, mean, high, r_hat = bands(
        survey, (1.3 * middle, 0.7 * middle), wells, places[3:], number, **SHORT
    )
    return {
        "group": family,
        "held": np.mean((low <= logged[3:]) & (logged[3:] <= high)),
        "band": np.mean(high - low) / deepest,
        "RMS": np.sqrt(np.mean((mean - logged[3:]) ** 2)) / deepest,
        "R-hat": r_hat,
    }


def kriged(known, values, wanted):
    """Ordinary kriging with an exponential covariance and a nugget, by restricted likelihood."""

    def system(logs):
        sill, length, nugget = np.exp(logs)
        covariance = sill**2 * np.exp(-cdist(known, known) / length) + nugget**2 * np.eye(
            len(known)
        )
        inverse = np.linalg.inv(covariance)
        mean = inverse.sum(axis=0) @ values / inverse.sum()
        cost = (values - mean) @ inverse @ (values - mean) + np.linalg.slogdet(covariance)[1]
        cross = sill**2 * np.exp(-cdist(wanted, known) / length)
        return cost + np.log(inverse.sum()), mean + cross @ inverse @ (values - mean)

    limits = np.log([[10, 2000], [100, 20_000], [5, 300]])
    return system(minimize(lambda logs: system(logs)[0], limits.mean(axis=1), bounds=limits).x)[1]


def patua(number, which):
    """A third of the wells, with their sidetracks, are given. Lengths are in m."""
    folder = Path(os.environ["BAYESGRAV_FIELD_DATA"], "maps")
    survey = bg.read_survey(folder / "patua_gravity.csv", columns="x=X,y=Y,height=NGVD29,g=CBA_240")
    picks = pd.read_csv(folder / "patua_granite_top.csv").set_axis(
        ["name", "x", "y", "elevation", "MD", "marker"], axis=1
    )[["name", "x", "y", "elevation"]]
    well, rng = picks.name.str.split().str[0], np.random.default_rng([number, which == "report"])
    is_given = well.isin(rng.choice(well.unique(), round(well.nunique() / 3), replace=False))
    given, unseen = (bg.read_holes(rows, survey) for rows in (picks[is_given], picks[~is_given]))
    places = {"x": unseen.x, "y": unseen.y}
    low, mean, high, r_hat = bands(survey, (-400, -100), given, places, number, **SHORT)
    alone = kriged(np.c_[given.x, given.y], given.depth, np.c_[unseen.x, unseen.y])
    return {
        "group": f"choice {number}",
        "held": np.mean((low <= unseen.depth) & (unseen.depth <= high)),
        "band": np.mean(high - low),
        "RMS": np.sqrt(np.mean((mean - unseen.depth) ** 2)),
        "RMS of kriging": np.sqrt(np.mean((alone - unseen.depth) ** 2)),
        "R-hat": r_hat,
    }


def one_study(stations):
    """What ``large`` times: the default study of scattered stations over a bowl."""
    rng = np.random.default_rng(0)
    (x, y), shape = rng.uniform(-7500, 7500, (2, stations)), sketch(rng, "bowl")
    g = -400 * prisms(x, y, 0 * x, lambda *at: 1200 * shape(*np.divide(at, 15_000)))
    survey, start = bg.Survey(x=x, y=y, g=g + rng.normal(0, 0.3, stations)), time.perf_counter()
    found = bg.invert(survey, body="basin", density_contrast=-400, seed=0).summary["fits"]["basin"]
    print(json.dumps({"study": time.perf_counter() - start, "ess": found["bayes"]["ess"]}))


def large(number, which):
    from speed import measure

    stations = (1000, 10_000)[number]
    return {"group": f"{stations:,} stations"} | measure(
        [Path(__file__), "--stations", f"{stations}"]
    )


if __name__ == "__main__":
    parts = {"scenes": (scenes, 40), "patua": (patua, 5), "large": (large, 2)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=parts)
    parser.add_argument("--set", choices=("tuning", "report"), default="report")
    parser.add_argument("--count", type=int, help="of scenes, or of choices of wells")
    parser.add_argument("--keep", type=Path, help="a file of finished rows, to resume from")
    parser.add_argument("--stations", type=int, help="only run the study that large times")
    asked = parser.parse_args()
    if asked.stations:
        sys.exit(one_study(asked.stations))
    lines = asked.keep.read_text().splitlines() if asked.keep and asked.keep.exists() else []
    done = {tuple(key): row for key, row in map(json.loads, lines)}
    for name in asked.parts or parts:
        run, count = parts[name]
        keys = [(name, asked.set, number) for number in range(asked.count or count)]
        for key in (key for key in keys if key not in done):
            done[key] = run(key[2], asked.set)
            if asked.keep:
                with asked.keep.open("a") as file:
                    print(json.dumps([key, done[key]]), file=file)
        frame = pd.DataFrame([done[key] for key in keys])
        frame = pd.concat([frame, frame.assign(group="all")])
        how = {column: "mean" if column == "held" else "median" for column in frame.columns[1:]}
        print(frame.groupby("group", sort=False).agg(how).round(3).to_string(), flush=True)
