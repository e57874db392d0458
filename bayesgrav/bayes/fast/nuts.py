"""NUTS by nutpie, on a compiled log density."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._runtime import cores, postponed
from ..._types import Array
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
    steps: int  # of all paths, tuning included

    def thinned(self, step: int) -> "Chains":
        statistics = {name: rows[:, step - 1 :: step] for name, rows in self.statistics.items()}
        return Chains(self.points[:, step - 1 :: step], statistics, self.steps)


@dataclass(frozen=True)
class Nuts:
    """The settings in which we depart from nutpie's defaults. None changes what is sampled.

    The step size and the metric are fixed once tuning ends, and a cap on the doublings of a path
    keeps it reversible. A least number of doublings (``mindepth``) would not: it skips U-turn
    checks, and narrows a posterior by over a tenth. A test holds these against quadrature.
    """

    chains: int
    tune: int
    draws: int
    target_accept: float
    most_doublings: int = 7
    adaptation: str = "low_rank"
    threads: int | None = None

    def arguments(self) -> dict[str, Any]:
        return {
            "chains": self.chains,
            "tune": self.tune,
            "draws": self.draws,
            "cores": self.threads or cores(),
            "target_accept": self.target_accept,
            "adaptation": self.adaptation,
            "maxdepth": self.most_doublings,
        }

    def run(self, density: LogDensity, starts: Array, rng: np.random.Generator) -> Chains:
        """Each chain starts from a row of ``starts``, picked by its own seed."""
        with postponed("arviz"):  # nutpie needs it only for a trace that is not raw
            import nutpie
        import pyarrow

        sampler = nutpie.sample(
            _as_model(density, starts),
            seed=int(rng.integers(2**63)),
            progress_bar=False,
            return_raw_trace=True,
            blocking=False,  # when blocking, nutpie swallows Ctrl-C and returns a part of the draws
            **self.arguments(),
        )
        try:
            positions, statistics = sampler.wait().get_arrow_trace()
        except KeyboardInterrupt:
            sampler.cancel()
            raise
        flat = [pyarrow.array(batch["v"]).flatten().to_numpy() for batch in positions]
        columns = {
            ours: np.array([pyarrow.array(batch[theirs]) for batch in statistics])
            for theirs, ours in _STATISTICS.items()
        }
        points = np.reshape(flat, (self.chains, -1, density.size))[:, -self.draws :]
        kept = {name: rows[:, -self.draws :] for name, rows in columns.items()}
        return Chains(points, kept, int(columns["n_steps"].sum()))


def _as_model(density: LogDensity, starts: Array) -> Any:
    from nutpie.compile_pymc import CompiledPyMCModel

    return CompiledPyMCModel(
        compiled_logp_func=density.function,
        compiled_expand_func=identity(),
        initial_point_func=lambda seed: np.random.default_rng(seed).choice(starts),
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
