"""What simulations show of a study: simulation-based calibration (Talts et al. 2018)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr

from .._numbers import significant

LEVELS = {"68 %": 0.68, "95 %": 0.95}
VFSA = "VFSA ± sd"
_FALSE_ALARM = 0.01  # for all the tests of one calibration together
_QUOTED = {
    "centroid_depth": ("held", "width"),
    "centroid_x": ("x_held", "x_width"),
    "centroid_y": ("y_held", "y_width"),
}


@dataclass(frozen=True, repr=False)
class Calibrated:
    """``overall`` scores each study's answer, and ``ranks`` and ``coverage`` the true body's fit.

    If ``injected``, the bodies were added to real readings. One is then detected only if the answer
    is about it, and the others have no ranks.
    """

    records: list[dict[str, Any]]
    length_unit: str
    injected: bool = field(default=False, kw_only=True)

    @property
    def simulations(self) -> int:
        return len(self.records)

    def _frame(self, key: str) -> pd.DataFrame:
        return pd.DataFrame([record[key] for record in self.records])

    @property
    def overall(self) -> pd.DataFrame:
        """Of the detected bodies, how often the answer's 95 % interval held the centroid.

        ``width`` is the median, as a share of the true depth.
        """
        found, rows = pd.DataFrame(self.records).query("detected"), {}
        for name, (held, width) in _QUOTED.items():
            if width in found:
                stated = found.dropna(subset=width)
                rows[name] = {
                    "intervals": len(stated),
                    "held": int(stated[held].sum()),
                    "95 %": stated[held].mean(),
                    "width": stated[width].median(),
                }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("overall")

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
        """A row for each simulation. ``depth``, ``width`` and ``held`` are of the centroid."""
        own = ["z", "peak", "z_width", "detected", "converged"]
        return pd.DataFrame(self.records)[[*own, "true", "depth", "width", "held"]]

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
        """The tests that the simulations fail, at a false-alarm rate of 1 % in all.

        The overall intervals allow for bodies unlike any rival, so they fail only by holding too
        seldom. Injected bodies share one background, so their ranks need not be uniform.
        """
        tests = {} if self.injected else dict(self._tests_of_fits())
        for name, row in self.overall.query("intervals > 0").iterrows():
            held, count = int(row["held"]), int(row["intervals"])
            claim = f"the overall 95 % interval of {name} held the truth {held} times in {count}"
            tests[claim] = bdtr(held, count, 0.95)
        return [claim for claim, p in tests.items() if p < _FALSE_ALARM / len(tests)]

    def _tests_of_fits(self) -> Iterator[tuple[str, float]]:
        """Each way to fail, with its p-value."""
        from scipy import stats

        for name, column in self.ranks.items():
            ranks = column.dropna()
            yield f"the ranks of {name} are not uniform", stats.kstest(ranks, "uniform").pvalue
            for label, level in LEVELS.items():
                held = int(((ranks - 0.5).abs() <= level / 2).sum())
                yield (
                    f"the {label} interval of {name} held the truth {held} times in {len(ranks)}",
                    stats.binomtest(held, len(ranks), level).pvalue,
                )
        for row in [] if self.reliability is None else self.reliability.to_dict("records"):
            right, stated = round(row["observed"] * row["count"]), row["stated"]
            yield (
                f"shapes rated {stated:.0%} were right {row['observed']:.0%} of the time",
                stats.binomtest(right, row["count"], np.clip(stated, 1e-3, 1 - 1e-3)).pvalue,
            )

    @property
    def passed(self) -> bool:
        return not self.failures

    def planning(self) -> list[str]:
        """What this survey could resolve, or what its ground would hide, in sentences."""
        sentences = [*(self._by_peak() if self.injected else self._by_depth())]
        depth = self.overall.loc["centroid_depth"]
        if depth["intervals"]:
            sentences.append(
                f"The 95 % interval for the centroid's depth held the truth {depth['held']:.0f} "
                f"times in {depth['intervals']:.0f}, and is typically ± {_half(depth['width'])}."
            )
        if (counts := self.confusion) is not None:
            share = np.trace(counts) / self.simulations
            sentences.append(
                f"The most probable shape is the true one in {100 * share:.0f} % of cases."
            )
        return sentences

    def _by_depth(self) -> Iterator[str]:
        table = self.resolution
        yield f"The survey detects {100 * table['detected'].mean():.0f} % of the bodies in range."
        found = table[table["detected"]]
        found = found.assign(width=found["width"].fillna(found["z_width"]))
        if len(found) >= 9 and np.ptp(found["depth"]):
            thirds = pd.qcut(found["depth"], 3, duplicates="drop")
            for _, part in found.groupby(thirds, observed=True):
                yield (
                    f"From {_span(part['depth'], 3)} {self.length_unit} deep, the 95 % interval "
                    f"is typically ± {_half(part['width'].median())}."
                )

    def _by_peak(self) -> Iterator[str]:
        table = self.resolution
        table = table.assign(peak=table["peak"].abs()).sort_values("peak", ignore_index=True)
        hidden = table["peak"][~table["detected"]]
        if hidden.empty:
            yield "This ground hid none of the bodies."
        else:
            yield (
                f"This ground hid {len(hidden)} of the {len(table)} bodies. The largest peak that "
                f"it hid was {significant(hidden.max(), 2)} mGal."
            )
        for _, part in table.groupby(3 * table.index // len(table)):
            widths = part["width"][part["detected"]].dropna()
            depth = f", with the depth to ± {_half(widths.median())}" if len(widths) else ""
            yield (
                f"With peaks of {_span(part['peak'], 2)} mGal, the "
                f"study found {part['detected'].sum()} of {len(part)}{depth}."
            )


def _half(width: float) -> str:
    """Half a relative width, in per cent to two figures."""
    return f"{significant(50 * width, 2)} %"


def _span(values: pd.Series, digits: int) -> str:
    return f"{significant(values.min(), digits)} to {significant(values.max(), digits)}"
