"""bayesgrav and its peers, side by side. Run it on a quiet machine.

    python benchmarks/speed.py [PART ...]

Every time is that of a whole process, imports included. A cold run starts with empty Numba and
PyTensor caches; the warm run after it finds them filled. Memory is the peak resident size of the
process and its children together.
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
    environment = dict(os.environ)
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
                process.wait(0.05)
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


def job(*name: str, cold: bool = True) -> dict:
    """The faster of two warm runs after a cold one; or else one run on the usual cache."""
    command = [Path(__file__).with_name("contenders.py"), *name]
    with tempfile.TemporaryDirectory() as folder:
        cache = Path(folder) if cold else None
        first = measure(command, cache) if cold else {}
        result = min(
            (measure(command, cache) for _ in range(2 if cold else 1)), key=lambda r: r["s"]
        )
    result = result | {"cold_s": first["s"], "cold_MB": first["MB"]} if cold else result
    shown = ", ".join(
        f"{k} {v:.5g}" for k, v in result.items() if k not in ("MB_first_half", "models")
    )
    print(f"  {' '.join(name)}: {shown}", flush=True)
    return result


def ratio(label: str, value: float) -> None:
    print(f"  -> {label}: {value:.3g}", flush=True)


def annealing() -> None:
    ours, peer = job("our_vfsa"), job("dual_annealing", cold=False)
    ratio(
        "models a second, ours over dual_annealing's", ours["models_per_s"] / peer["models_per_s"]
    )


def posterior() -> None:
    ours = job("our_posterior")
    for name in ("plain_pymc", "emcee"):
        peer = job(name, cold=name == "plain_pymc")
        for state, key in (("warm", "s"), ("cold", "cold_s")):
            rates = ours["ess"] / ours[key], peer["ess"] / peer.get(key, peer["s"])
            ratio(f"ESS a second, {state}, ours over {name}'s", rates[0] / rates[1])
    peer = job("dynesty", cold=False)
    ratio("time for the evidence, dynesty's over ours, warm", peer["s"] / ours["s"])
    ratio("the same, cold", peer["s"] / ours["cold_s"])


def study() -> None:
    ours, peer = job("our_study"), job("plain_four_models")
    drawn, five = (job(name, cold=False) for name in ("our_study_with_figures", "five_bodies"))
    ratio("our study over the plain script, warm", ours["s"] / peer["s"])
    ratio("the same, cold", ours["cold_s"] / peer["cold_s"])
    ratio("figures over the rest of our study", drawn["s"] / ours["s"] - 1)
    ratio("five bodies over the simple study", five["s"] / ours["s"])


def scaling() -> None:
    for name, few, many in (("profile", "500", "5000"), ("area", "200", "2000")):
        small, large = (job(name, count, cold=False) for count in (few, many))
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
        options = ["--method", "map,bayes", "--no-figures", "--seed", "0", "--out", folder / "out"]
        alone = [measure(["-m", "bayesgrav", "invert", file, *options])["s"] for file in files[:11]]
        together = measure(["-m", "bayesgrav", "batch", *files, *options])
    print(f"  alone {np.mean(alone[1:]):.2f} s each; batch {together['s'] / 200:.2f} s each")
    print(
        f"  peak MB in the first half {together['MB_first_half']:.0f}, in all {together['MB']:.0f}"
    )
    ratio("throughput, batch over separate runs", 200 * np.mean(alone[1:]) / together["s"])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (annealing, posterior, study, scaling, batch)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=parts)
    for job_name in ("our_study", "five_bodies"):  # fills the usual cache
        measure([Path(__file__).with_name("contenders.py"), job_name])
    for name in parser.parse_args().parts or parts:
        print(name)
        parts[name]()
