"""The least-squares adjustment of all visits at once.

Each visit is  value = gravity of its station + level of its run + drift at its time.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from .._types import Array
from .drift import DriftForm, choose_form, straight_misfit
from .visits import Visits

_EXACT = 1e-5  # mGal: the error of a base that states none
_UNKNOWN_DRIFT = 0.02  # mGal/h: the doubt in a run that never closes
_ANY_DRIFT = 1.0  # mGal/h
_EXACT_ERRORS_UP_TO = 2000  # equations
_PROBES = 256  # for a larger network; they give its errors to about 4 %


@dataclass(frozen=True, eq=False, kw_only=True)
class Adjustment:
    gravity: Array  # of each station
    sigma: Array
    level: Array  # the rest is for each visit
    drift: Array  # since the start of its run, tares included
    residual: Array
    error: Array  # as it was weighted
    forms: list[DriftForm]  # for each run
    tare_sizes: list[Array]
    setup: float  # the error of a visit beyond that of its readings
    spare: int  # degrees of freedom


def components(visits: Visits, count: int) -> Array:
    """For each station, a label that it shares with all that are tied to it."""
    size = count + visits.run[-1] + 1
    links = sparse.coo_array(
        (np.ones(len(visits)), (visits.station, count + visits.run)), (size, size)
    )
    return connected_components(links, directed=False)[1][:count]


def adjust(visits: Visits, known: Array, known_sigma: Array, repeatability: float) -> Adjustment:
    """``known`` is NaN but for the bases. A part with no base keeps the level of its first visit.

    ``repeatability`` is how well the meter is expected to repeat itself when set up again. The
    residuals revise it.
    """
    own = np.nan_to_num(visits.sigma)
    forms = _forms(
        visits,
        known,
        np.hypot(np.hypot(own, repeatability), np.nan_to_num(known_sigma)[visits.station]),
    )
    system = _System(visits, forms, known, known_sigma)
    setup = repeatability
    for _ in range(3):
        error = np.hypot(own, setup) * np.where(system.is_bad, 1e4, 1.0)
        solution = system.solve(error)
        residual = system.residual(solution)
        if system.spare <= 0:
            break
        # Two imagined residuals of the expected size keep a few real ones from deciding alone.
        misfit = ((residual / error)[~system.is_bad] ** 2).sum()
        typical = np.median(error[~system.is_bad] ** 2)
        excess = max(typical * misfit / system.spare - np.median(own**2), 0.0)
        setup = float(np.sqrt((system.spare * excess + 2 * repeatability**2) / (system.spare + 2)))
    terms = [solution[columns] for columns in system.drift_columns]
    drift = [basis @ term for basis, term in zip(system.bases, terms, strict=True)]
    tare_sizes = [term[form.degree :] for form, term in zip(forms, terms, strict=True)]
    gravity = solution[: len(known)] + system.gravity_level
    return Adjustment(
        gravity=gravity,
        sigma=np.sqrt(
            system.variance(error)
            + _doubt_from_faults(visits, forms, tare_sizes, residual, len(known))
        ),
        level=visits.value - residual - np.concatenate(drift) - gravity[visits.station],
        drift=np.concatenate(drift),
        residual=residual,
        error=error,
        forms=forms,
        tare_sizes=tare_sizes,
        setup=setup,
        spare=system.spare,
    )


def scale_equations(
    visits: Visits, known: Array, known_sigma: Array, repeatability: float, meter: Array
) -> tuple[Array, Array, int]:
    """What the adjustment leaves unexplained, in units of its errors, and its degrees of freedom.

    That is the residuals, and a column of them for a unit error in the scale of each ``meter``.
    """
    error = np.hypot(np.nan_to_num(visits.sigma), repeatability)
    # A wrong scale looks like a tare between two bases, or like the drift of a run left open.
    forms = _forms(visits, np.full(len(known), np.nan), error)
    system = _System(visits, forms, known, known_sigma, unknown_drift=_ANY_DRIFT)
    error = error * np.where(system.is_bad, 1e4, 1.0)
    gravity = system.solve(error)[visits.station]
    columns = np.zeros((meter.max() + 1, len(system.target)))
    columns[meter, np.arange(len(visits))] = gravity
    left = [system.unexplained(column) for column in (system.target, *columns)]
    return left[0], np.column_stack(left[1:]), system.spare


def _forms(visits: Visits, known: Array, sigma: Array) -> list[DriftForm]:
    # Less their known gravity, all bases are one station.
    is_base = ~np.isnan(known[visits.station])
    group = np.where(is_base, -1, visits.station)
    value = visits.value - np.nan_to_num(known)[visits.station]
    runs = [(visits.hours[run], group[run], value[run], sigma[run]) for run in visits.runs()]
    misfits = [straight_misfit(*run) for run in runs]
    ratios = [misfit / special.chdtri(spare, 0.5) for misfit, spare in misfits if spare > 0]
    # A meter that repeats itself poorly on most days is noisy, not faulty.
    scale = np.sqrt(max(np.median(ratios), 1.0)) if len(ratios) >= 5 else 1.0
    return [choose_form(hours, group, value, scale * sigma) for hours, group, value, sigma in runs]


class _System:
    """The equations: one for each visit, then one for each base, datum and open run."""

    def __init__(
        self,
        visits: Visits,
        forms: list[DriftForm],
        known: Array,
        known_sigma: Array,
        unknown_drift: float = _UNKNOWN_DRIFT,
    ):
        count, runs = len(known), visits.runs()
        self.visits = visits
        self.bases = [form.basis(visits.hours[run]) for form, run in zip(forms, runs, strict=True)]
        blocks = [np.column_stack([np.ones(len(basis)), basis]) for basis in self.bases]
        starts = count + np.cumsum([0, *(block.shape[1] for block in blocks)])
        self.drift_columns = [slice(a + 1, b) for a, b in pairwise(starts)]
        self.is_bad = np.zeros(len(visits), dtype=bool)
        for form, run in zip(forms, runs, strict=True):
            self.is_bad[run][form.bad] = True
        self._either_may_be_bad(visits, known)

        self.part = components(visits, count)
        self.is_free = ~np.isin(self.part, self.part[~np.isnan(known)])
        first_visit = np.unique(self.part[visits.station], return_index=True)[1]
        datums = first_visit[self.is_free[visits.station[first_visit]]]
        values, errors = known.copy(), np.fmax(known_sigma, _EXACT)
        values[visits.station[datums]] = visits.value[datums]
        fixed = np.flatnonzero(~np.isnan(values))
        open_runs = [at for at, form in enumerate(forms) if not form.closed]
        spans = np.array([visits.hours[runs[at]][-1] for at in open_runs])

        # Solve for small differences, lest 980,000 mGal swamp a µGal.
        self.gravity_level = float(values[fixed].mean())
        levels = visits.value[[run.start for run in runs]][visits.run]
        self.target = np.concatenate(
            [visits.value - levels, values[fixed] - self.gravity_level, 0 * spans]
        )
        self.prior_errors = np.concatenate([errors[fixed], unknown_drift * spans + _EXACT])
        held = np.concatenate([fixed, starts[open_runs] + 1])
        self.design = sparse.vstack(
            [
                sparse.hstack(
                    [
                        _ones_at(visits.station, count),
                        sparse.block_diag([*map(sparse.coo_array, blocks)]),
                    ]
                ),
                _ones_at(held, starts[-1]),
            ],
            format="csr",
        )
        self.spare = int(len(self.target) - self.is_bad.sum() - starts[-1])

    def _either_may_be_bad(self, visits: Visits, known: Array) -> None:
        """Of a station's only two visits there is no telling which is bad, so both count alike."""
        twice = (np.bincount(visits.station) == 2) & np.isnan(known)
        spoilt = np.zeros(len(known), dtype=bool)
        spoilt[visits.station[self.is_bad]] = True
        self.is_bad |= (twice & spoilt)[visits.station]

    def solve(self, error: Array) -> Array:
        self.weights = 1 / np.concatenate([error, self.prior_errors])
        self.weighted = sparse.diags_array(self.weights) @ self.design
        self.factors = splu((self.weighted.T @ self.weighted).tocsc(), diag_pivot_thresh=0.0)
        return self._fit(self.target)

    def unexplained(self, target: Array) -> Array:
        """The weighted residuals of any right-hand side, with the errors of the last `solve`."""
        return self.weights * (target - self.design @ self._fit(target))

    def _fit(self, target: Array) -> Array:
        solution = np.zeros(self.design.shape[1])
        for _ in range(2):  # the second pass mends the rounding of the first
            misfit = self.weights * (target - self.design @ solution)
            solution += self.factors.solve(self.weighted.T @ misfit)
        return solution

    def residual(self, solution: Array) -> Array:
        return (self.target - self.design @ solution)[: len(self.visits)]

    def variance(self, error: Array) -> Array:
        """Of each station: its response to the error of every equation, squared and summed.

        A large network is given all errors at once, with random signs, to keep the time linear.
        Without a base, errors are relative to the mean of the stations.
        """
        rows, count = self.weighted.shape[0], len(self.part)
        exact = rows <= _EXACT_ERRORS_UP_TO
        random, total = np.random.default_rng(0), np.zeros(count)
        station = self.visits.station
        doubtful = np.bincount(station, ~self.is_bad) == 0
        counted = self.is_free & ~doubtful
        averaging = _ones_at(self.part, self.part.max() + 1).T @ sparse.diags_array(counted * 1.0)
        sizes = np.fmax(averaging.sum(axis=1), 1)[:, None]
        for start in range(0, rows if exact else _PROBES, 32):
            signs = np.eye(rows, 32, -start) if exact else random.choice([-1.0, 1.0], (rows, 32))
            response = self.factors.solve(self.weighted.T @ signs)[:count]
            response -= (averaging @ response / sizes)[self.part]
            total += (response**2).sum(axis=1) / (1 if exact else _PROBES)
        # No station is known better than its own visits allow, whatever is assumed of a base.
        own = 1 / np.bincount(station, error**-2)
        return np.where(doubtful, 0.0, np.fmax(total, own))


def _ones_at(columns: Array, width: int) -> sparse.csr_array:
    rows = np.arange(len(columns))
    return sparse.csr_array((np.ones(len(columns)), (rows, columns)), (len(columns), width))


def _doubt_from_faults(
    visits: Visits, forms: list[DriftForm], tare_sizes: list[Array], residual: Array, count: int
) -> Array:
    """The variance of stations read while a tare may have struck, or twice with one bad visit."""
    variance, seen = np.zeros(count), np.bincount(visits.station)
    for run, form, sizes in zip(visits.runs(), forms, tare_sizes, strict=True):
        station = visits.station[run]
        for (before, after), size in zip(form.tares, sizes, strict=True):
            share = np.arange(1, after - before) / (after - before)
            between = station[before + 1 : after]
            variance[between] += size**2 * share * (1 - share) / seen[between] ** 2
        for at in form.bad:
            variance[station[at]] += residual[run][at] ** 2 * (seen[station[at]] == 2)
    return variance
