import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from bayesgrav.analysis.loo import loo


def tree_of(density, ess):
    tree = xr.DataTree.from_dict(
        {"log_likelihood": xr.Dataset({"g": (("chain", "draw", "station"), density)})}
    )
    tree.attrs["ess"] = ess
    return tree


@pytest.mark.parametrize(("draws", "ess", "reach"), [(1000, 1500, 1), (1000, 50, 4), (50, 100, 2)])
def test_equals_arviz_from_light_tails_to_heavy_ones(draws, ess, reach):
    rng = np.random.default_rng(0)
    density = -0.5 * rng.normal(rng.normal(size=70), 0.3 * reach, (4, draws, 70)) ** 2
    rows, efficiency = np.moveaxis(density, -1, 0), max(ess / (4 * draws), 0.1)
    weights, pareto_k = array_stats.psislw(rows, r_eff=efficiency, axis=(-2, -1))
    elpd = logsumexp(weights + rows, axis=(1, 2))
    expected = {
        "elpd": elpd.sum(),
        "se": np.sqrt(70 * elpd.var(ddof=1)),
        "p": np.sum(logsumexp(rows, axis=(1, 2)) - np.log(4 * draws) - elpd),
        "max_pareto_k": pareto_k.max(),
    }
    assert loo(tree_of(density, ess)) == pytest.approx(expected, rel=1e-9)


def test_a_station_that_no_draw_affects_leaves_no_estimate():
    density = np.random.default_rng(0).normal(size=(4, 200, 5))
    density[..., 2] = -1.0
    assert loo(tree_of(density, 400)) == {}


def test_a_station_far_outside_the_noise_shows_in_pareto_k():
    density = np.random.default_rng(0).normal(size=(4, 500, 5)) * [0.1, 0.1, 0.1, 0.1, 300]
    found = loo(tree_of(density, 2000))
    assert np.isfinite(found["elpd"]) and not found["max_pareto_k"] < 0.7
