"""The real surveys with no option but what reading needs: the answers, and the times.

    python benchmarks/real_data.py [SURVEY ...] [--seeds N ...] [--out FOLDER] [--budget B]

It needs BAYESGRAV_FIELD_DATA, filled caches and a quiet machine. Times are of whole processes
without figures, over that of the plain PyMC script of contenders.py, which runs before each seed.
At the end, the scatter of the depth's interval over the seeds is set against its stated error.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path

import numpy as np
from speed import measure

CLEAR_LAKE = (
    "groundGrav_Combined_zEllipsoid_Full.csv "
    "--columns x=xWGS84_UTM10N,y=yWGS84_UTM10N,height=zWGS84,g=ISO --target 522000,4303000"
)
_DEPTH = "centre of mass {mean:.4g} ({low:.4g} to {high:.4g}, ends ± {monte_carlo_error:.2g})"
SURVEYS = {
    "sill": str(Path(__file__).parents[1] / "examples" / "sill.csv"),  # synthetic
    "tunnel": "obs_2024_tunnel.csv",
    "aswaraopet": "basins/grv_Aswaraopet.dat --positions basins/obs_Aswaraopet.dat",
    "sayula": "basins/gravity_anomaly_sayula.dat --positions basins/x_obs_sayula.dat",
    "san-jacinto": "basins/gravity_anomaly_Chai1988_2a.dat "
    "--positions basins/x_obs_Chai1988_2a.dat",
    "hartousov": "hartousov.txt",
    "weardale": "bott_residual_bouguer.xg --length-unit km",
    "nirano": "Volcan-1.xlsx --columns x=1,y=2,height=3,g=4 --gravity-unit uGal",
    "laguna-del-maule": "LdM_grav_obs.grv",
    "clear-lake": f"{CLEAR_LAKE} --crop 514000:529500,4296000:4311000",
    "clear-lake-wide": f"{CLEAR_LAKE} --crop 508300:535200,4290500:4316500",  # thrice the area
    "clear-lake-widest": f"{CLEAR_LAKE} --crop 498500:545000,4281000:4326000",  # thrice again
    "do-27": "maps/do27/GRAV_noisydata.obs",  # synthetic, from a drilled shape
}


def in_brief(summary: dict) -> str:
    fit, depth = summary["fits"][summary["selected"]], summary["overall"].get("centroid_depth")
    parts = [
        f"a body {summary['anomaly']['probability']:.2f}",
        f"{summary['selected']} {fit['probability']:.2f} ± {fit['probability_error']:.2f}",
        _DEPTH.format(**depth) if depth else "",
        " ".join(dict.fromkeys(warning["code"] for warning in summary["warnings"])),
    ]
    return "; ".join(filter(None, parts))


def agreement(name: str, folders: list[Path]) -> None:
    """Each end of the overall depth over the seeds, beside its stated error."""
    summaries = [json.loads((f / "summary.json").read_text(encoding="utf-8")) for f in folders]
    depths = [s["overall"]["centroid_depth"] for s in summaries if "centroid_depth" in s["overall"]]
    ends = np.array([[depth["low"], depth["high"]] for depth in depths])
    width, errors = np.ptp(ends, axis=1).mean(), [depth["monte_carlo_error"] for depth in depths]
    low, high = 100 * ends.std(axis=0, ddof=1) / width
    print(
        f"{name}: {ends[:, 0].mean():.4g} to {ends[:, 1].mean():.4g}; the ends' sd is {low:.1f} "
        f"and {high:.1f} % of the width, and stated as {100 * np.mean(errors) / width:.1f} %; "
        f"{', '.join(dict.fromkeys(s['selected'] for s in summaries))}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", nargs="*", choices=SURVEYS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--out", type=Path, help="keep the results here; untimed, it resumes")
    parser.add_argument("--budget", default="1")
    parser.add_argument(
        "--untimed", action="store_true", help="leave out the plain script and VFSA"
    )
    given, field = parser.parse_args(), Path(os.environ["BAYESGRAV_FIELD_DATA"])
    plain = [Path(__file__).with_name("contenders.py"), "plain_four_models"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.out or Path(scratch)
        for seed in given.seeds:
            script = np.nan if given.untimed else measure(plain)["s"]
            print(f"The plain script takes {script:.0f} s", flush=True)
            for name in given.surveys or SURVEYS:
                words = [field / w if (field / w).is_file() else w for w in SURVEYS[name].split()]
                out = folder / f"{name}-{seed}"
                words += [
                    "--no-figures",
                    "--seed",
                    str(seed),
                    "--out",
                    out,
                    "--budget",
                    given.budget,
                ]
                words += ["--method", "map,bayes"] * given.untimed
                is_done = given.untimed and (out / "summary.json").exists()
                seconds = np.nan if is_done else measure(["-m", "bayesgrav", "invert", *words])["s"]
                summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
                head = f"{name}, {summary['stations']} stations, seed {seed}: {seconds:.0f} s"
                print(f"{head}, {seconds / script:.1f} scripts; {in_brief(summary)}", flush=True)
        for name in (given.surveys or SURVEYS) if len(given.seeds) > 1 else ():
            agreement(name, [folder / f"{name}-{seed}" for seed in given.seeds])


if __name__ == "__main__":
    main()
