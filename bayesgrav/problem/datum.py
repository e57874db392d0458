"""The origin of depth.

A part's points and values count depth from the ground above it, whatever the user's datum, so no
prior and no shape depends on that. Depths by name count from the datum: they gain the part's
``shift`` where values get their names, and lose it where names become values.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from .._errors import InputError
from .._numbers import significant
from .._types import Array
from ..bodies.polygon import GivenPolygon
from ..bodies.source import Site
from ..survey.survey import Survey
from .distributions import shifted
from .parts import Part, is_depth


def datum_heights(datum: float | Sequence[float] | Array, survey: Survey, count: int) -> Array:
    """The datum of each of ``count`` bodies."""
    try:
        heights = np.full(count, datum, float)
    except (TypeError, ValueError):
        raise InputError("--datum must be one height, or one for each body.") from None
    if not np.isfinite(heights).all():
        raise InputError("--datum must be a finite height.")
    if survey.height is None and heights.any():
        raise InputError(
            "--datum is a height, and the stations have no heights to compare it with. Give the "
            "survey a column of heights, or leave --datum out to measure depth from the stations."
        )
    return heights


def under_datum(part: Part, site: Site, datum: float, given: Collection[str]) -> Part:
    """The part at its site, with the priors that were ``given`` for depths moved to the ground.

    What they allow above the ground is cut off.
    """
    has_corners = isinstance(part.source, GivenPolygon)
    stated = {
        i: prior
        for i, (parameter, prior) in enumerate(zip(part.searched, part.priors, strict=True))
        if is_depth(part.source, parameter.name) and (has_corners or parameter.name in given)
    }

    def above(ground: float) -> list[int]:
        limits = {i: part.searched[i].limits[0] + datum - ground for i in stated}
        return [i for i, prior in stated.items() if prior.high <= limits[i]]

    if above(site.datum):  # then the body lies under higher ground
        site = site._replace(datum=float(site.ground_height.max()))
    for i in above(site.datum):
        raise InputError(
            f"{part.label(part.searched[i].name)} ({stated[i]}) lies above the ground, which is at "
            f"depth {significant(datum - site.datum, 6)} or more below --datum {datum:g}. A depth "
            "that you give counts from the datum."
        )
    shift, priors = datum - site.datum, list(part.priors)
    for i, prior in stated.items():
        priors[i] = shifted(prior, -shift, part.searched[i].limits[0])
    stated = {i: prior for i, prior in stated.items() if prior.given or has_corners}
    return replace(part, site=site, priors=tuple(priors), shift=shift, stated=stated)
