"""The scenes of the injection benchmark."""

import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

scenes = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parent.parent / "benchmarks/injection_scenes.py"))
)
needs_field_data = pytest.mark.skipif(
    "BAYESGRAV_FIELD_DATA" not in os.environ, reason="needs BAYESGRAV_FIELD_DATA"
)


def test_the_sum_over_a_shallow_plate_is_that_of_a_prism():
    """At the least cover and the longest strike, where the points are sparsest."""
    half, cover = np.array([1, 5, 0.1]), 0.16
    rules = [np.polynomial.legendre.leggauss(n) for n in (32, 96, 8)]
    nodes = np.stack(np.meshgrid(*(n for n, _ in rules), indexing="ij"), -1).reshape(-1, 3)
    volumes = np.einsum("i,j,k->ijk", *(w for _, w in rules)).ravel() * half.prod()
    x = np.linspace(-2, 2, 40)
    stations = np.c_[x, 0 * x, 0 * x + cover + half[2]]
    exact = 0.0
    for signs in np.array(np.meshgrid(*[[-1, 1]] * 3)).reshape(3, -1).T:
        a, b, c = (signs * half - stations).T
        r = np.sqrt(a**2 + b**2 + c**2)
        exact += signs.prod() * (
            a * np.log(b + r) + b * np.log(a + r) - c * np.arctan(a * b / c / r)
        )
    summed = scenes._attraction(stations, nodes * half, volumes)
    assert summed == pytest.approx(scenes.G * exact, abs=2e-3 * summed.max())


@needs_field_data
@pytest.mark.parametrize("name", scenes.SURVEYS)
def test_the_sets_share_no_station(name):
    tuning, report = ({*map(tuple, scenes._half(name, which)[:, :2])} for which in scenes.SETS)
    assert tuning and report and not tuning & report


@needs_field_data
@pytest.mark.parametrize(("part", "index"), [*(("profiles", i) for i in range(5)), ("maps", 0)])
def test_a_scene_is_real_readings_plus_a_buried_body(part, index):
    one = scenes.scene(part, index)
    real = scenes._half(one.background, "tuning")[:, 2:]
    own = np.c_[one.height, one.g - one.body.anomaly]
    assert np.abs(own[:, None] - real).sum(axis=2).min(axis=1).max() < 1e-9
    x, y, height = one.body.points.T
    assert (height < scenes._ground(one, x, y)).all()
    assert 0.1 <= one.body.size / one.extent <= 0.4
