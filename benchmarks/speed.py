"""bayesgrav and its peers, side by side. Run it on a quiet machine.

    python benchmarks/speed.py [PART ...]

Every time is that of a whole process, imports included. A cold run starts with empty Numba and
PyTensor caches. A warm time is the least of three runs on filled caches, taken in turn with the
peer's. Memory is the peak resident size of the process and its children together.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import bayesgrav as bg
from bayesgrav.study.synthetic import to_csv


def measure(command: list, cache: Path | None = None) -> dict:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    if cache:
        environment["NUMBA_CACHE_DIR"] = str(cache / "numba")
        environment["PYTENSOR_FLAGS"] = f"base_compiledir={cache / 'pytensor'}"
    with tempfile.TemporaryFile("w+") as output:
        start, sizes = time.perf_counter(), [0]
        process = psutil.Popen(
            [sys.executable, *command], stdout=output, stderr=output, env=environment
        )
        while True:
            try:
                sizes.append(sum(p.memory_info().rss for p in (process, *process.children(True))))
                process.wait(0.5)  # each look at the memory takes 5 ms from the job
                break
            except (psutil.TimeoutExpired, psutil.NoSuchProcess):
                continue
        seconds = time.perf_counter() - start
        output.seek(0)
        text = output.read()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command, text)
    last = text.splitlines()[-1]
    halves = [max(half) / 1e6 for half in np.array_split(sizes, 2)]
    return (json.loads(last) if last.startswith("{") else {}) | {
        "s": seconds,
        "MB": max(halves),
        "MB_first_half": halves[0],
    }


def jobs(*names: str, rounds: int = 3) -> list[dict]:
    """Each job cold, then warm ``rounds`` times, each on a cache of its own."""
    commands = [[Path(__file__).with_name("contenders.py"), *name.split()] for name in names]
    with tempfile.TemporaryDirectory() as folder:
        runs = [
            [measure(command, Path(folder, str(i))) for i, command in enumerate(commands)]
            for _ in range(1 + rounds)
        ]
    results = []
    for name, (cold, *warm) in zip(names, zip(*runs, strict=True), strict=True):
        result = min(warm or [cold], key=lambda run: run["s"])
        results.append(result | {"cold_s": cold["s"], "cold_MB": cold["MB"]})
        hidden = ("MB_first_half", "models")
        shown = ", ".join(f"{k} {v:.5g}" for k, v in results[-1].items() if k not in hidden)
        print(f"  {name}: {shown}", flush=True)
    return results


def ratio(label: str, value: float) -> None:
    print(f"  -> {label}: {value:.3g}", flush=True)


def annealing() -> None:
    ours, peer = jobs("our_vfsa", "dual_annealing")
    ratio(
        "models a second, ours over dual_annealing's", ours["models_per_s"] / peer["models_per_s"]
    )


def posterior() -> None:
    ours, plain = jobs("our_posterior", "plain_pymc")
    emcee, dynesty = jobs("emcee", "dynesty", rounds=0)  # they compile nothing
    for name, peer in (("plain_pymc", plain), ("emcee", emcee)):
        for state, key in (("warm", "s"), ("cold", "cold_s")):
            rates = ours["ess"] / ours[key], peer["ess"] / peer[key]
            ratio(f"ESS a second, {state}, ours over {name}'s", rates[0] / rates[1])
    ratio("time for the evidence, dynesty's over ours, warm", dynesty["s"] / ours["s"])
    ratio("the same, cold", dynesty["s"] / ours["cold_s"])


def study() -> None:
    names = "our_study", "our_study saved", "our_study drawn", "plain_four_models", "five_bodies"
    ours, saved, drawn, peer, five = jobs(*names)
    ratio("our study over the plain script, warm", ours["s"] / peer["s"])
    ratio("the same, with the result and the tables saved", saved["s"] / peer["s"])
    ratio("our study over the plain script, cold", ours["cold_s"] / peer["cold_s"])
    ratio("saving, figures and report over our study", drawn["s"] / ours["s"] - 1)
    ratio("five bodies over the simple study", five["s"] / ours["s"])


def default() -> None:
    """On the usual caches, which a first run of each fills."""
    names = "plain_four_models", "our_study", "default_study"
    commands = [[Path(__file__).with_name("contenders.py"), name] for name in names]
    rounds = [[measure(command)["s"] for command in commands] for _ in range(3)]
    peer, simple, auto = np.min(rounds, axis=0)
    print(f"  the plain script {peer:.1f} s, simple {simple:.1f} s, the default {auto:.1f} s")
    ratio("simple over the plain script", simple / peer)
    ratio("the default over the plain script", auto / peer)


def first() -> None:
    """The README's first command, with its figures: on empty caches, and then on what it left."""
    plain = [Path(__file__).with_name("contenders.py"), "plain_four_models"]
    sill = Path(__file__).parents[1] / "examples" / "sill.csv"
    with tempfile.TemporaryDirectory() as folder:
        ours = ["-m", "bayesgrav", "invert", sill, "--seed", "1", "--out", Path(folder, "out")]
        rounds = [(measure(ours, Path(folder))["s"], measure(plain)["s"]) for _ in range(3)]
    (cold, *warm), peer = np.transpose(rounds)[0], np.min(rounds, axis=0)[1]
    print(f"  the plain script {peer:.1f} s, cold {cold:.1f} s, warm {min(warm):.1f} s")
    ratio("cold over the warm plain script", cold / peer)
    ratio("warm over the same", min(warm) / peer)


def scaling() -> None:
    for name, few, many in (("profile", "500", "5000"), ("area", "200", "2000")):
        small, large = jobs(f"{name} {few}", f"{name} {many}", rounds=1)
        for key in ("s", "MB"):
            ratio(f"{key}, {many} stations over {few}", large[key] / small[key])


def batch() -> None:
    """200 profiles of 31 to 101 stations; ten of them also run alone, with the same options."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, rng = Path(scratch), np.random.default_rng(0)
        for i in range(200):
            x, z = np.linspace(0, 500, rng.integers(31, 102)), rng.uniform(30, 80)
            survey = bg.forward(
                "sphere", {"k": z**2, "x0": 250, "z": z}, x, noise="white:4", seed=i
            )
            (folder / f"p{i:03}.csv").write_text(to_csv(survey))
        files = sorted(folder.glob("*.csv"))
        options = ["--body", "simple", "--method", "map,bayes", "--no-figures"]
        options += ["--seed", "0", "--out", folder / "out"]
        alone = [measure(["-m", "bayesgrav", "invert", file, *options])["s"] for file in files[:11]]
        together = measure(["-m", "bayesgrav", "batch", *files, *options])
    print(f"  alone {np.mean(alone[1:]):.2f} s each; batch {together['s'] / 200:.2f} s each")
    print(
        f"  peak MB in the first half {together['MB_first_half']:.0f}, in all {together['MB']:.0f}"
    )
    ratio("throughput, batch over separate runs", 200 * np.mean(alone[1:]) / together["s"])


if __name__ == "__main__":
    every = annealing, posterior, study, default, first, scaling, batch
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=parts)
    for name in parser.parse_args().parts or parts:
        print(name)
        parts[name]()
