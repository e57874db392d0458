"""The deterministic section against SimPEG's sparse inversion, and its memory at 500 × 40 cells.

    python benchmarks/section_speed.py [simpeg] [memory]

Both codes get the same synthetic data, bounds and cells, and one BLAS thread. Each time is the
median of five runs after a first that is not counted, and includes building the kernel.
"""

import contextlib
import io
import logging
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import bayesgrav as bg
from bayesgrav.study.study_file import Synthetic, read_study_file

DIKES = Path(__file__).parent.parent / "models" / "section" / "dikes.toml"


def ours(survey, sigma):
    options = {"ranges": {"density": (0, 500)}, "sigma": sigma, "method": "map"}
    fit = bg.invert(survey, body="section", **options).section.best
    return fit.chi2, fit.parameters["line_mass"]


def theirs(survey, sigma):
    """SimPEG has no 2D gravity, so the mesh is one cell of 200 km along strike."""
    from discretize import TensorMesh
    from simpeg import (
        data,
        data_misfit,
        directives,
        inverse_problem,
        inversion,
        maps,
        optimization,
        regularization,
    )
    from simpeg.potential_fields import gravity

    mesh = TensorMesh([[(10, 50)], [2e5], [(10, 10)]], origin=[0, -1e5, -100])
    points = gravity.receivers.Point(np.c_[survey.x, 0 * survey.x, 0 * survey.x + 1e-3], "gz")
    stations = gravity.survey.Survey(gravity.sources.SourceField([points]))
    simulation = gravity.simulation.Simulation3DIntegral(
        mesh,
        survey=stations,
        rhoMap=maps.IdentityMap(nP=mesh.n_cells),
        engine="choclo",
        numba_parallel=False,
    )
    observed = data.Data(stations, dobs=-survey.g, standard_deviation=sigma)
    misfit = data_misfit.L2DataMisfit(observed, simulation)
    sparse = regularization.Sparse(mesh, norms=[0, 2, 2, 2], alpha_y=0)
    solver = optimization.ProjectedGNCG(
        maxIter=100, lower=0, upper=0.5, cg_maxiter=10, cg_rtol=1e-3
    )
    steps = [
        directives.UpdateSensitivityWeights(every_iteration=False),
        directives.UpdateIRLS(),
        directives.BetaEstimate_ByEig(beta0_ratio=10, random_seed=0),
        directives.UpdatePreconditioner(),
    ]
    problem = inverse_problem.BaseInvProblem(misfit, sparse, solver)
    model = inversion.BaseInversion(problem, steps).run(np.full(mesh.n_cells, 1e-4))
    return np.sum(((simulation.dpred(model) + survey.g) / sigma) ** 2), 1e5 * model.sum()


def timed(run, *arguments):
    times = []
    for _ in range(6):
        with contextlib.redirect_stdout(io.StringIO()), threadpool_limits(1):
            start = time.perf_counter()
            chi2, mass = run(*arguments)
            times.append(time.perf_counter() - start)
    return np.median(times[1:]), chi2, mass


def simpeg():
    import simpeg

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    file = read_study_file(DIKES)
    arguments = file.source(), file.options["sigma"]
    results = {
        "bayesgrav": timed(ours, *arguments),
        f"SimPEG {simpeg.__version__}": timed(theirs, *arguments),
    }
    for name, (seconds, chi2, mass) in results.items():
        print(
            f"{name}: {seconds:.3f} s, χ² {chi2:.0f} for 50 stations, {mass:.3g} kg/m (truth 1.8e6)"
        )
    first, second = (seconds for seconds, _, _ in results.values())
    print(f"Ratio of times: {first / second:.3f}")


def large():
    blocks = [(1300, 1700, 50, 250, 500), (3400, 3600, 100, 300, 500)]
    survey = Synthetic(body="blocks", blocks=blocks, x="5:4995:10", noise="white:2").survey(1)
    options = {"ranges": {"density": (0, 500)}, "section": {"cell_width": 10, "depth": 400}}
    start = time.perf_counter()
    fit = bg.invert(survey, body="section", method="map", **options).section.best
    print(
        f"{len(survey)} stations over {fit.density.shape[::-1]} cells: χ² {fit.chi2:.0f}, target "
        f"{fit.problem.target:.0f}, {time.perf_counter() - start:.1f} s"
    )


def memory():
    """The largest resident size of a fresh process, sampled every 2 ms."""
    child, peak = subprocess.Popen([sys.executable, __file__, "large"]), 0
    while child.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, psutil.Process(child.pid).memory_info().rss)
        time.sleep(0.002)
    if child.returncode:
        sys.exit(child.returncode)
    print(f"Peak memory: {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (simpeg, memory, large)}
    for name in sys.argv[1:] or ["simpeg", "memory"]:
        parts[name]()
