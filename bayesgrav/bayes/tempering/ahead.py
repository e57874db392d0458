"""The sampler's first compilation, on a second core.

Numba compiles on one thread in a process. So another process fills its cache with the sampler,
while this one compiles the bodies and the annealer. If that fails, the sampler compiles here.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ..._jit import is_yet_to_be_cached
from ...problem.problem import Problem
from ...solvers.search import search
from ...survey.survey import Survey
from .moves import compiled
from .population import Population


@contextmanager
def compiling_ahead(has_mixture: bool) -> Iterator[Callable[[], object]]:
    """Gives a function that waits until the sampler can be loaded."""
    if not (is_yet_to_be_cached(compiled(has_mixture)[1]) and (helper := _started(has_mixture))):
        yield lambda: None
        return
    with helper:
        try:
            yield helper.wait
        finally:
            helper.kill()


def _started(has_mixture: bool) -> subprocess.Popen | None:
    if not sys.executable or getattr(sys, "frozen", False):  # that is then no Python
        return None
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, "auto" if has_mixture else "gaussian"],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None


if __name__ == "__main__":  # any small problem has the types of every other
    rng, x = np.random.default_rng(0), np.linspace(-3, 3, 16)
    survey = Survey(x=x, g=(1 + x**2) ** -1.5 + rng.normal(0, 0.1, 16))
    best = search(Problem(survey, "sphere", noise=sys.argv[1]))
    Population(best, rng, np.zeros(1, bool), None).found_modes()
