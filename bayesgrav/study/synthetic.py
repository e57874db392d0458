"""Synthetic surveys, with the papers' noise recipes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError, unknown
from .._seeds import generator
from .._types import Array
from ..bodies.registry import as_source, spelt
from ..bodies.source import Site, Source, Stations
from ..problem.scales import stations_of
from ..survey.limits import MAX_STATIONS
from ..survey.survey import Survey
from .field_posing import field_kind

type _Recipe = Callable[[Array, float, np.random.Generator], Array]


def _by_norm(g: Array, share: float, rng: np.random.Generator) -> Array:
    noise = rng.normal(size=g.shape)
    return g + noise * share * np.linalg.norm(g) / np.linalg.norm(noise)


RECIPES: dict[str, _Recipe] = {
    "white": lambda g, share, rng: g + rng.normal(0, share * np.abs(g).max(), g.shape),
    "mgal": lambda g, share, rng: g + rng.normal(0, 100 * share, g.shape),
    "uniform": lambda g, share, rng: g * (1 + share * rng.uniform(size=g.shape)),
    "proportional": lambda g, share, rng: g * rng.normal(1, share, g.shape),
    "centred": lambda g, share, rng: g * (1 + share * (rng.uniform(size=g.shape) - 0.5)),
    "norm": _by_norm,
}


def forward(
    body: Source | str,
    parameters: Mapping[str, Any],
    x: Any,
    y: Any = None,
    *,
    height: Any = None,
    length_unit: str = "m",
    density_contrast: float | None = None,
    density_law: Any = None,
    noise: str | None = None,
    seed: int | None = None,
) -> Survey:
    """The synthetic survey of one body, or of several with names such as ``z_1`` and ``z_2``.

    Parameters
    ----------
    body : str or Source
        A body's name, such as ``sphere`` or ``sheet+sphere``, or the body itself.
    parameters : mapping
        Its values by name. Depth is positive down from height 0. A position that is left out is 0,
        and a strike length endless. A basin takes lists ``x`` and ``depth``, the corners of its
        floor below the ground; on a map, ``x``, ``y`` and a ``depth`` with a row for each y.
    x, y : array or str
        The stations, or the text START:STOP:STEP. Two such texts make a grid. Without ``y`` the
        survey is a profile.
    height : array, optional
        That of each station, positive up.
    length_unit : {"m", "km", "ft"}
        The unit of all lengths.
    density_contrast : float, optional
        In kg/m³, negative for a light body. With it, a radius or a thickness may stand for the
        amplitude.
    density_law : str or rows, optional
        How a basin's contrast fades with depth, as ``exponential:1900``.
    noise : str, optional
        RECIPE:LEVEL, in percent but for ``mgal``: ``white`` (of the peak), ``mgal``, ``uniform``
        and ``proportional`` (Biswas 2015), ``centred`` (Eshaghzadeh et al.) or ``norm`` (Mehanee
        and Essa 2015).
    seed : int, optional
        Repeats the noise.

    Returns
    -------
    Survey
        With gravity in mGal, positive over excess mass.

    Examples
    --------
    >>> ball = {"radius": 100, "z": 300}
    >>> forward("sphere", ball, [0], density_contrast=500).g.round(4)
    array([0.1553])
    """
    survey = stations(x, y, height, length_unit)
    if kind := field_kind(spelt(body) if isinstance(body, str) else body):
        g = kind.simulated(survey, parameters, density_contrast, {"density_law": density_law})
        return with_noise(survey, g, kind.name, noise, seed)
    body = as_source(body) if survey.y is None else as_source(body).under_map(survey.x, survey.y)
    if density_law is not None:
        raise InputError(f"A {body.name} has one density, so it takes no density law.")
    places, g = Stations(*stations_of(survey)), np.zeros(len(survey))
    order = np.argsort(places.x)
    site = Site(survey.metres, 0.0, places.x[order], places.height[order], places.y[order])
    for source, p in each_body(body, parameters, density_contrast, survey.metres):
        if survey.is_map and not source.on_maps:
            raise InputError(f"A {source.name} lies under a profile. Leave y out.")
        if not source.exists(np, p, site):
            raise InputError(f"That {source.name} would cross the ground or itself.")
        g += source.gravity(np, p, places, site)
    return with_noise(survey, g, body.name, noise, seed)


def stations(x: Any, y: Any, height: Any, length_unit: str) -> Survey:
    """A survey of zeros at these stations."""
    grid = isinstance(x, str) and isinstance(y, str)
    x, y = _axis(x), _axis(y)
    if grid:
        if len(x) * len(y) > MAX_STATIONS:
            raise InputError(f"That grid has over {MAX_STATIONS:,} stations. Use larger steps.")
        x, y = (axis.ravel() for axis in np.meshgrid(x, y))
    return Survey(x=x, y=y, g=np.zeros(np.shape(x)), height=height, length_unit=length_unit)


def with_noise(
    survey: Survey, g: Array, source: str, noise: str | None, seed: int | None
) -> Survey:
    rng = generator(seed)
    if noise and noise != "none":
        recipe, _, level = noise.partition(":")
        if recipe not in RECIPES:
            raise unknown("noise recipe", recipe, RECIPES)
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)(e-?\d+)?%?", level):
            raise InputError(f"Give the noise as RECIPE:LEVEL, such as {recipe}:5.")
        g = RECIPES[recipe](g, float(level.rstrip("%")) / 100, rng)
    note = f"Synthetic data: {source}, " + (f"noise {noise}." if noise else "without noise.")
    return replace(survey, g=g, name=f"synthetic {source}", notes=(note,))


def _axis(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    try:
        start, stop, step = map(float, given.split(":"))
        count = int((stop - start) / step + 1e-9) + 1
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(
            f"Give stations as START:STOP:STEP, such as 0:500:10, not '{given}'."
        ) from None
    if not 0 < count <= MAX_STATIONS:
        raise InputError(
            f"'{given}' must give from 1 to {MAX_STATIONS:,} stations. Check the step."
        )
    return start + step * np.arange(count)


def each_body(
    body: Source, given: Mapping[str, float], contrast: float | None, metres: float
) -> list[tuple[Source, list[float]]]:
    """Each of the bodies with its parameters."""
    if field_kind(body):
        raise InputError(f"A {body.name} has too many parameters to be set by name.")
    own = {p.name: p for term in body.terms for p in term.parameters if p.name not in term.fixed}
    own |= {
        p.name: p for term in body.terms for p in term.derived_parameters if p.name == term.size
    }
    numbers = [len(body.terms)]
    for name, value in given.items():
        match = re.fullmatch(r"(.*?)(?:_([1-9]\d?))?", name)
        if not match or match[1] not in own:
            raise unknown(f"{body.name} parameter", name, own)
        if np.ndim(value):
            raise InputError(f"{name} must be one number, and not a list.")
        least, most = own[match[1]].limits
        if not least < value < most:
            raise InputError(
                f"{name} = {value:g} is impossible: it lies between {least:g} and {most:g}."
            )
        numbers.append(int(match[2] or 1))
    if len(body.terms) > 1 and max(numbers) > len(body.terms):
        raise InputError(f"{body.name} has {len(body.terms)} bodies, and no body {max(numbers)}.")
    sources = body.terms if len(body.terms) > 1 else body.terms * max(numbers)
    return [
        (source, _parameters(source, number, given, contrast, metres))
        for number, source in enumerate(sources, 1)
    ]


def _parameters(
    body: Source, number: int, given: Mapping[str, float], contrast: float | None, metres: float
) -> list[float]:
    names = [name for name in (*body.names, body.size) if name and name not in body.fixed]
    p = {"x0": 0.0, "y0": 0.0, **body.usual_values(), **body.fixed}
    if contrast is not None and body.contrast_sets:
        p[body.contrast_sets] = contrast if body.contrast_sets == body.names[0] else abs(contrast)
    p |= {k: given[key] for k in names for key in (k, f"{k}_{number}") if key in given}
    if body.size in p and "z" in p:
        if contrast is None:
            raise InputError(f"A {body.size} needs a density contrast.")
        p[body.names[0]] = body.amplitude(p[str(body.size)], p["z"], contrast, metres)
    if missing := [name for name in body.names if name not in p]:
        raise InputError(f"The {body.name} needs a value for {', '.join(missing)}.")
    return [float(p[name]) for name in body.names]


def to_csv(survey: Survey) -> str:
    """A file that reads back as the same survey, and says that it is synthetic."""
    columns = {k: v for k in ("x", "y", "height", "g") if (v := getattr(survey, k)) is not None}
    header = ",".join(
        f"{name} ({'mGal' if name == 'g' else survey.length_unit})" for name in columns
    )
    rows = (
        ",".join(f"{value:.12g}" for value in row) for row in zip(*columns.values(), strict=True)
    )
    return "\n".join([f"# {' '.join(survey.notes).replace(',', ';')}", header, *rows]) + "\n"
