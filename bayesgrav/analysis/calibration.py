"""Simulation-based calibration (Talts et al. 2018): draw a truth, simulate, invert, and rank."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._numbers import significant
from .._runtime import small_matrices
from .._types import Array
from ..bayes.posterior import sample
from ..problem.problem import Problem
from ..solvers.search import search
from ..vfsa.anneal import ThresholdError, anneal
from .findings import Result, evidence_in
from .ranking import probabilities

LEVELS = {"68 %": 0.68, "95 %": 0.95}
VFSA = "VFSA ± sd"
_FALSE_ALARM = 0.01  # for all the tests of one calibration together


class Design(NamedTuple):
    """Rival problems under one background, and the noise that their data really have."""

    problems: Sequence[Problem]
    noise: Array
    white: float | None  # if set, the real noise is white, of this size
    sampler: Mapping[str, Any]
    vfsa: Mapping[str, Any] | None


@small_matrices()
def simulate(task: tuple[Design, int, int]) -> dict[str, Any]:
    """One simulation. The rivals take turns at being the truth."""
    design, seed, index = task
    rng = np.random.default_rng([seed, index])
    true = design.problems[index % len(design.problems)]
    (values,), background = true.values(true.draw_points(rng, 1)), true.background
    anomaly = true.anomaly(values)
    if design.white is None:
        noise = background.noise.draw(rng, anomaly[None], design.noise[:, None, None])[0]
    else:
        noise = rng.normal(0, design.white, anomaly.shape)
    g = anomaly + background.basis @ background.draw(rng)[0] + noise

    fits = {}
    for problem in (problem.with_data(g) for problem in design.problems):
        best = search(problem)
        options: dict[str, Any] = {"seed": int(rng.integers(2**31)), "threads": 1}
        tree = sample(problem, best=best, predictive=False, **options, **design.sampler)
        fits[problem.name] = Result(best, bayes=tree, evidence=evidence_in(tree))
    result = fits[true.name]
    if design.vfsa is not None:
        try:
            result.vfsa = anneal(result.problem, best=result.best, **options, **design.vfsa)
        except ThresholdError:
            result.vfsa = None  # counts as a miss
    truth = true.named(
        true.reordered(values[None], true.orders(values[None], result.best.values))[0]
    )
    return _score(result, truth, design.vfsa is not None) | {
        "probabilities": {k: row["probability"] for k, row in probabilities(fits).items()}
    }


def _score(result: Result, truth: Mapping[str, Array], annealed: bool) -> dict[str, Any]:
    problem, draws, cloud = result.problem, result.draws(), result.draws("vfsa")
    names = [name for name in problem.free_names if not problem.parameters[name].incidental]
    z, peak = (problem.label(name, 0) for name in ("z", "peak"))
    held = {k: k in cloud and abs(cloud[k].mean() - truth[k]) <= cloud[k].std() for k in names}
    return {
        "true": problem.name,
        "ranks": {k: float(np.mean(draws[k] < truth[k])) for k in names},
        "vfsa": {k: float(held[k]) if annealed else np.nan for k in names},
        "z": float(truth[z]),
        "peak": float(truth[peak]),
        "z_width": float(np.ptp(np.quantile(draws[z], [0.025, 0.975])) / truth[z]),
        "detected": True,
        "converged": bool(result.bayes and result.bayes.attrs["converged"]),
    }


@dataclass(frozen=True, repr=False)
class Calibrated:
    """What the simulations show. Each table's parameters are those of the true body's own fit."""

    records: list[dict[str, Any]]
    length_unit: str

    @property
    def simulations(self) -> int:
        return len(self.records)

    def _frame(self, key: str) -> pd.DataFrame:
        return pd.DataFrame([record[key] for record in self.records])

    @property
    def ranks(self) -> pd.DataFrame:
        """The share of each posterior that lies below the truth: uniform if all is well."""
        return self._frame("ranks")

    @property
    def coverage(self) -> pd.DataFrame:
        """How often each interval held the truth."""
        off = (self.ranks - 0.5).abs()
        held = {label: (off <= level / 2).sum() / off.count() for label, level in LEVELS.items()}
        return pd.DataFrame(held | {VFSA: self._frame("vfsa").mean()}).rename_axis("parameter")

    @property
    def resolution(self) -> pd.DataFrame:
        return pd.DataFrame(self.records)[["z", "peak", "z_width", "detected", "converged"]]

    @property
    def confusion(self) -> pd.DataFrame | None:
        """Counts of the true shape (row) against the most probable one (column)."""
        stated = self._frame("probabilities")
        if stated.shape[1] < 2:
            return None
        true = pd.Series([record["true"] for record in self.records], name="true")
        counts = pd.crosstab(true, stated.idxmax(axis=1).rename("chosen"))
        return counts.reindex(index=stated.columns, columns=stated.columns, fill_value=0)

    @property
    def reliability(self) -> pd.DataFrame | None:
        """In bins of stated probability, how often the shape so rated was the true one."""
        stated = self._frame("probabilities")
        if stated.shape[1] < 2:
            return None
        true = np.array([record["true"] for record in self.records])[:, None] == np.array(
            stated.columns
        )
        pairs = pd.DataFrame({"stated": stated.to_numpy().ravel(), "observed": true.ravel()})
        bins = pairs.groupby(np.digitize(pairs["stated"], [0.1, 0.3, 0.5, 0.7, 0.9]))
        return bins.mean().assign(count=bins.size()).reset_index(drop=True)

    @property
    def failures(self) -> list[str]:
        """The tests that the simulations fail, at a false-alarm rate of 1 % in all."""
        from scipy import stats

        tests = {}
        for name, column in self.ranks.items():
            ranks = column.dropna()
            tests[f"the ranks of {name} are not uniform"] = stats.kstest(ranks, "uniform").pvalue
            for label, level in LEVELS.items():
                held = int(((ranks - 0.5).abs() <= level / 2).sum())
                claim = (
                    f"the {label} interval of {name} held the truth {held} times in {len(ranks)}"
                )
                tests[claim] = stats.binomtest(held, len(ranks), level).pvalue
        for row in [] if self.reliability is None else self.reliability.to_dict("records"):
            claim = f"shapes rated {row['stated']:.0%} were right {row['observed']:.0%} of the time"
            right = round(row["observed"] * row["count"])
            tests[claim] = stats.binomtest(
                right, row["count"], np.clip(row["stated"], 1e-3, 1 - 1e-3)
            ).pvalue
        return [claim for claim, p in tests.items() if p < _FALSE_ALARM / len(tests)]

    @property
    def passed(self) -> bool:
        return not self.failures

    def planning(self) -> list[str]:
        """What this survey could resolve, in sentences."""
        table = self.resolution
        sentences = [
            f"The survey detects {100 * table['detected'].mean():.0f} % of the bodies in range."
        ]
        found = table[table["detected"]]
        if len(found) >= 9 and np.ptp(found["z"]):
            for _, part in found.groupby(pd.qcut(found["z"], 3, duplicates="drop"), observed=True):
                sentences.append(
                    f"From {significant(part['z'].min())} to {significant(part['z'].max())} "
                    f"{self.length_unit} deep, the 95 % interval is typically ± "
                    f"{significant(50 * part['z_width'].median(), 2)} %."
                )
        if (counts := self.confusion) is not None:
            share = np.trace(counts) / self.simulations
            sentences.append(
                f"The most probable shape is the true one in {100 * share:.0f} % of cases."
            )
        return sentences
