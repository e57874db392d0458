"""NUTS by nutpie, on a compiled log density."""

from typing import NamedTuple

import numpy as np

from .._runtime import cores
from .._types import Array
from .compiled import LogDensity, identity

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


class Chains(NamedTuple):
    """Draws of v as (chain, draw, coordinate), and the sampler's statistics by ArviZ's names."""

    points: Array
    statistics: dict[str, Array]


def run_nuts(
    density: LogDensity,
    candidates: Array,
    seed: int,
    *,
    chains: int,
    tune: int,
    draws: int,
    target_accept: float,
    threads: int | None,
    depths: tuple[int, int],
    adaptation: str = "low_rank",
) -> Chains:
    """Each chain starts from a row of ``candidates``, picked by its own seed.

    ``depths`` are the least and the most doublings of a path.
    """
    import nutpie
    import pyarrow
    from nutpie.compile_pymc import CompiledPyMCModel

    model = CompiledPyMCModel(
        compiled_logp_func=density.function,
        compiled_expand_func=identity(),
        initial_point_func=lambda seed: np.random.default_rng(seed).choice(candidates),
        user_data=density.table,
        shared_data={},
        shared_var_keys={},
        n_expanded=density.size,
        shape_info=(["v"], [slice(0, density.size)], [(density.size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=density.size,
        _shapes={"v": (density.size,)},
        _coords={},
        dims={},
    )
    sampler = nutpie.sample(
        model,
        chains=chains,
        tune=tune,
        draws=draws,
        cores=threads or cores(),
        seed=seed,
        target_accept=target_accept,
        adaptation=adaptation,
        maxdepth=depths[1],
        mindepth=depths[0],
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,  # when blocking, nutpie swallows Ctrl-C and returns a part of the draws
    )
    try:
        positions, statistics = sampler.wait().get_arrow_trace()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    points = [pyarrow.array(batch["v"]).flatten().to_numpy() for batch in positions]
    columns = {
        ours: np.array([pyarrow.array(batch[theirs]) for batch in statistics])[:, -draws:]
        for theirs, ours in _STATISTICS.items()
    }
    return Chains(np.reshape(points, (chains, -1, density.size))[:, -draws:], columns)
