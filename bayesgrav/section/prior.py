"""The prior under which a section is sampled.

A smooth Gaussian field f of unit variance lies under the profile. A cell keeps its reference
contrast until f passes a threshold, and then moves to the upper bound; or to the lower, where −f
passes another. The thresholds are inferred, so the data choose how much ground is anomalous.
"""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from .._errors import InputError
from .._numbers import significant
from .._types import Array, Namespace, Tensor
from ..bayes.fast.ridges import sigmoid
from ..bodies.source import Parameter, Site
from ..problem.problem import Problem
from .source import Section, section_of

ROWS, COLUMNS = 12, 64
"""The most that are sampled; a finer mesh is coarsened."""

THRESHOLD = 1.5
"""The prior mean of each threshold, whose sd is 1."""

SOFTNESS = 0.25
"""The logistic scale over which a cell passes from its reference contrast to a bound."""


class SampledSection(Section):
    """Its cells follow from the field's ``modes`` and two ``thresholds``, all standard normal."""

    lengths: tuple[float, float]

    def __post_init__(self) -> None:
        super().__post_init__()
        self.across = _modes(self.mesh.x, self.lengths[0])
        self.down = _modes(self.mesh.depth, self.lengths[1])
        self.rise, self.fall = ((end - self.start) * ~self.is_known for end in self.bounds[::-1])
        self.latent = (
            Parameter("modes", "", shape=(len(self.down), len(self.across)), standard=True),
            Parameter("thresholds", "", shape=(2,), standard=True),
        )

    def shares(self, xp: Namespace, modes: Tensor, thresholds: Tensor) -> list[Tensor]:
        """How far each cell has gone to the upper bound, and to the lower."""
        field = self.down.T @ modes @ self.across
        return [
            sigmoid(xp, (sign * field - THRESHOLD - thresholds[..., i, None, None]) / SOFTNESS)
            for i, sign in enumerate((1, -1))
        ]

    def density(self, xp: Namespace, modes: Tensor, thresholds: Tensor) -> Tensor:
        up, down = self.shares(xp, modes, thresholds)
        return up * self.rise + down * self.fall + self.start

    def settle(
        self, xp: Namespace, p: Sequence[Tensor], low: Array, high: Array, site: Site
    ) -> Sequence[Tensor]:
        return [self.density(xp, *p)]


def sampled_problem(problem: Problem) -> Problem:
    """The problem on the mesh that is sampled. By default the field is smooth over two cells."""
    if isinstance(section := section_of(problem), SampledSection):
        return problem
    mesh = section.mesh.coarsened(problem.survey, ROWS, COLUMNS)
    lengths = section.lengths or (2 * mesh.width, 2 * mesh.thickness)
    if lengths[0] < 0.999 * mesh.width or lengths[1] < 0.999 * mesh.thickness:
        raise InputError(
            f"section.prior_length is under the sampled cells' size, {significant(mesh.width, 4)} "
            f"by {significant(mesh.thickness, 4)} {problem.survey.length_unit}. Raise it, or use "
            "--crop."
        )
    same = {field.name: getattr(section, field.name) for field in fields(section)}
    return problem.replace(body=SampledSection(**same | {"mesh": mesh, "lengths": lengths}))


def _modes(centres: Array, length: float) -> Array:
    """By row, the modes that hold 99 % of a Gaussian correlation, rescaled to unit variance."""
    values, vectors = np.linalg.eigh(np.exp(-0.5 * ((centres - centres[:, None]) / length) ** 2))
    kept = values.cumsum() > 0.01 * values.sum()
    modes = (vectors[:, kept] * np.sqrt(values[kept])).T[::-1]
    return modes * np.sign(modes[:, :1]) / np.linalg.norm(modes, axis=0)
