"""``invert``: a study from Python."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._progress import shown_in_notebook
from ..bodies.source import Source
from ..problem.observations import Observation
from ..survey.columns import ColumnsOption
from .keywords import USUAL, Range, Table
from .settings import Settings
from .study import Study
from .workflow import gather, run


def invert(
    source: Any,
    *,
    body: str | Source | Sequence[str | Source] = USUAL,
    count: int | str = USUAL,
    method: str | Sequence[str] = USUAL,
    ranges: Mapping[str, Range] = USUAL,
    priors: Mapping[str, Any] = USUAL,
    trend: str = USUAL,
    subtract_trend: str = USUAL,
    noise: str = USUAL,
    target: float | Sequence[float] | str = USUAL,
    sigma: float = USUAL,
    density_contrast: Range = USUAL,
    datum: float = USUAL,
    holes: Table = USUAL,
    hole: str | Sequence[str] = USUAL,
    hole_columns: ColumnsOption = USUAL,
    top: Range = USUAL,
    observations: Sequence[Observation] = USUAL,
    bedrock: Table = USUAL,
    ground: Table = USUAL,
    corners: Sequence[Sequence[Range]] = USUAL,
    terrain_term: bool = USUAL,
    budget: float = USUAL,
    extend: Callable[[Any], Any] | None = USUAL,
    seed: int = USUAL,
    title: str = USUAL,
    vfsa: Mapping[str, Any] = USUAL,
    sampler: str | Mapping[str, Any] = USUAL,
    solver: Mapping[str, Any] = USUAL,
    section: Mapping[str, Any] = USUAL,
    basin: Mapping[str, Any] = USUAL,
    columns: ColumnsOption = USUAL,
    length_unit: str = USUAL,
    gravity_unit: str = USUAL,
    line: str | float = USUAL,
    sheet: str | int = USUAL,
    crop: str | Sequence[float] = USUAL,
    profile: str | Sequence[Any] = USUAL,
    positions: str | Path = USUAL,
    exclude: str | int | Sequence[str | int] = USUAL,
    threads: int | None = None,
    **options: Any,
) -> Study:
    """Find the body under a survey by every method, and compare the rivals.

    Lengths are in the survey's unit, depths are positive down, and gravity is in mGal. An option
    that is left out has its value in the study file or the earlier result, or else its default.
    Nothing is written until you call ``save``.

    Parameters
    ----------
    source : Survey, path or table
        Anything that ``read_survey`` takes, a study file (``.toml``), or a ``result.nc`` to run
        again.
    body : str, Source or a list of them
        The rivals. ``+`` joins bodies in one model. By default ``auto``, which weighs all that suit
        the survey.
    count : int or "auto"
        The number of like bodies. By default 1, or ``auto`` for spheroids.
    method : str or list
        Any of ``map``, ``vfsa`` and ``bayes``. By default, all.
    ranges : mapping, optional
        From a name to (low, high) in that parameter's unit, or to one number that fixes it. ``z``
        sets all bodies and ``z_2`` the second. The others are derived from the data.
    priors : mapping, optional
        From a name to a SciPy or PyMC distribution, in place of the uniform one.
    trend : {"auto", "none", "constant", "linear", "quadratic"}
        The regional field, which is estimated with the body.
    subtract_trend : {"constant", "linear", "quadratic"}
        A trend to fit to all stations and subtract first.
    noise : str
        ``auto``, ``geology``, ``known``, ``gaussian``, ``proportional``, ``student-t`` or
        ``correlated``.
    target : float or pair
        The x, and on a map the y, of the anomaly to answer about. By default, the most prominent.
    sigma : float
        One error for all stations, in mGal.
    density_contrast : float or pair, optional
        The body's density less its host's, in kg/m³. It ties size to mass.
    datum : float, optional
        The height, positive up, from which every named depth is measured down. By default, the
        ground over the anomaly. It changes nothing else.
    holes : path or table, optional
        Drill holes, as ``read_holes`` takes them.
    hole_columns : str or mapping, optional
        The ``columns`` of ``read_holes``.
    observations : sequence of Observation
        Further data, of your own kinds.
    hole : str or list
        More vertical holes, each as ``X[,Y],DEPTH[,MET[,SIGMA]]``.
    top : pair of float
        The least and the greatest depth of the body's top.
    bedrock : path, table, range or a list of them
        Where a basin's bedrock crops out: places, ``XMIN:XMAX``, or on a map ``X1:X2,Y1:Y2``.
    ground : path or table
        The ground's elevation, positive up, under a basin's stations that are not on it.
    corners : list of pairs
        The x and the depth of each corner of a polygon. Each may be a range.
    terrain_term : bool
        Whether to estimate the density of the relief in any background. The default one does
        so wherever it has other geology.
    budget : float
        A factor on the work that is allowed for retries. By default 1.
    extend : callable
        Takes each rival's ``pm.Model``, and adds your own terms to it.
    seed : int
        Repeats the study. By default one is drawn, and recorded.
    title : str
        For the report.
    vfsa, sampler, solver, section, basin : mapping
        The tables of a study file. ``sampler`` may be just a name.
    columns, length_unit, gravity_unit, line, sheet, crop, profile, positions, exclude
        As in ``read_survey``.
    threads : int, optional
        The most that run at once. By default, one for each core.
    options : keywords
        Other spellings of those above: with hyphens, or ``bodies``, ``methods`` and ``range``.

    Returns
    -------
    Study
        Its ``summary`` has every reported number, and its ``fits`` every draw.

    Examples
    --------
    >>> import bayesgrav as bg
    >>> survey = bg.forward("sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10")
    >>> study = bg.invert(survey, body="sphere", method="map", noise="gaussian")
    >>> round(study.result().best.parameters["z"])
    70
    """
    named = {name: value for name, value in locals().items() if name in Settings.model_fields}
    given = {name: value for name, value in named.items() if value is not USUAL} | options
    with shown_in_notebook():
        return run(*gather(source, given), threads=threads)
