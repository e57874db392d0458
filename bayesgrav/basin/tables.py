"""A basin's floor as a table and as grids, and its methods paragraph."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .._types import Array
from ..analysis.findings import Findings, Result
from ..fields.sampling import in_words
from ..report.grids import write_grid
from ..report.tables.results import priors
from ..report.tables.table import Table
from .few_nodes import NODES
from .fill import COVER, DENSITY, NAME, ROUGHNESS, fill_of
from .floors import Floors, basin_result
from .prior import BEYOND, BEYOND_MAP

WHOLE_FLOORS = 100


def basin_tables(findings: Findings) -> list[Table]:
    caption = (
        "The basin's floor below the ground, with its 95 % band, the chance that there is any "
        "fill, and the share by which one hole there would narrow the whole band."
    )
    floor = Table("floor", caption, floor_table(findings))
    return [
        floor._replace(place="file") if findings.survey.is_map else floor,
        Table("priors-basin", "The basin's priors.", priors(findings.summary["fits"][NAME])),
    ]


def _layers(floors: Floors) -> tuple[dict[str, Array], dict[str, Array]]:
    """The lengths and the shares at each node. Without heights, the ground is at elevation 0."""
    ground, depths, shares = floors.ground, {"map": floors.best}, dict[str, Array]()
    if floors.result.bayes:
        low, high = floors.band()
        depths |= {"mean": floors.mean, "low": low, "high": high}
        shares["chance_of_fill"] = (floors.depths > 0).mean(axis=0)
        shares["narrowing_by_hole"] = floors.narrowing_by_hole()
    if floors.fill.is_map:
        shares["among_stations"] = 1.0 * (floors.widths > 0)
    other_end = {"low": "high", "high": "low"}
    lengths = {"ground": ground} | {f"depth_{name}": depth for name, depth in depths.items()}
    lengths |= {f"elevation_{name}": ground - depths[other_end.get(name, name)] for name in depths}
    return lengths, shares


def floor_table(findings: Findings) -> pd.DataFrame:
    """One row for each node."""
    floors, unit = Floors.of(basin_result(findings)), findings.survey.length_unit
    lengths, shares = _layers(floors)
    digits = 3 - int(np.floor(np.log10(min(floors.fill.typical_depth, np.ptp(floors.x)))))
    table = pd.DataFrame({f"{name}_{unit}": v for name, v in (floors.places | lengths).items()})
    return (table.round(max(digits, 0)) + 0.0).join(pd.DataFrame(shares).round(3))


def write_floor(findings: Findings, folder: Path) -> None:
    """The floor's maps, and a sample of whole floors as depths below the ground."""
    floors, survey = Floors.of(basin_result(findings)), findings.survey
    (lengths, shares), shape = _layers(floors), floors.fill.widths.shape

    def write(stem: str, lengths: dict[str, Array], shares: dict[str, Array]) -> None:
        layers = {k: (v.reshape(shape), survey.length_unit) for k, v in lengths.items()}
        layers |= {k: (v.reshape(shape), "1") for k, v in shares.items()}
        write_grid(folder / stem, survey, floors.x, np.asarray(floors.y), layers)

    if floors.result.bayes:  # a GIS shows the first band
        width = lengths["depth_high"] - lengths["depth_low"]
        lengths = {"depth_mean": floors.mean} | lengths | {"band_width": width}
        some = np.unique(np.linspace(0, len(floors.depths) - 1, WHOLE_FLOORS).astype(int))
        write("floor-draws", {f"depth_{i:03}": d for i, d in enumerate(floors.depths[some], 1)}, {})
    write("floor", lengths if floors.result.bayes else {"depth_map": floors.best} | lengths, shares)


def basin_methods(result: Result) -> str:
    """What was run, in the words of a paper."""
    return " ".join(_methods(result))


def _methods(result: Result) -> Iterator[str]:
    problem, fill = result.problem, fill_of(result.problem)
    unit, stated = problem.survey.length_unit, problem.priors
    nodes = " × ".join(map(str, fill.widths.shape[::-1]))
    beyond = (
        f"{len(BEYOND_MAP)} beyond each edge" if fill.is_map else f"{len(BEYOND)} beyond each end"
    )
    yield (
        f"The basin was modelled as fill {'' if fill.is_map else 'of infinite strike '}from the "
        f"ground down to a floor, at {nodes} nodes under the stations and {beyond}. Its contrast "
        f"({stated[DENSITY.name]} kg/m³ at the ground) was {fill.columns.law.in_words(unit)}."
    )
    size = f"({stated[ROUGHNESS.name]} times the equivalent slab)"
    if fill.is_map:
        yield (
            f"The floor's prior was the positive part of a Matérn process, whose short-wavelength "
            f"relief {size}, length ({stated['floor_length']} {unit}), smoothness "
            f"({stated['smoothness']}) and anisotropy were inferred."
        )
    else:
        yield (
            "The floor's prior was the positive part of a Matérn-3/2 process, whose size was "
            f"inferred {size}."
        )
    if fill.deepest_cover:
        yield f"An even cover was added to it ({stated[COVER.name]} {unit})."
    if fill.outcrop is not None:
        yield f"Outcrop held it at the ground at {int(fill.outcrop.sum())} nodes."
    trend = "No regional trend" if problem.trend == "none" else f"A {problem.trend} regional trend"
    if problem.background.mixture:
        yield (
            f"{trend} was estimated with it, as were outliers, white noise and the size of other "
            "geology, a Gaussian field whose variogram is a power of distance."
        )
    else:
        yield f"{trend} was estimated with it, under the {problem.noise} noise model."
    if problem.drilling:
        yield f"Drill holes ({len(problem.drilling.holes)}) entered the likelihood."
    yield "Gauss–Newton steps found the most probable floor, from the iteration of Bott (1960)."
    if result.vfsa:
        yield f"Very fast simulated annealing (Biswas 2015) ran on a floor of {NODES} nodes."
    yield from in_words(result.bayes)
