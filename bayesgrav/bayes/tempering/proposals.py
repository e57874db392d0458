"""The mixtures that guide the moves: one of the whole position, and one of each body alone.

Separate bodies are nearly independent, and each has a curved posterior. One mixture would need a
component for every combination of theirs, so most moves shift one body, by its own mixture.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...problem.problem import Problem
from .components import allocating
from .log_posterior import LogPosterior
from .mixture import Mixture

WHOLE = 0
"""The number of the block that holds every coordinate."""
_IN_A_ROW = 4  # moves of one block; after a refused one, the next block must compute it again


def blocks_of(problem: Problem, posterior: LogPosterior) -> list[Array]:
    """The coordinates that move together: all of them, and then each body's and the noise's."""
    owners = [*(np.r_[part.in_point] for part in problem.parts), posterior.free[posterior.is_noise]]
    own = [np.flatnonzero(np.isin(posterior.free, numbers)) for numbers in owners]
    has_several = sum(len(block) > 0 for block in own[:-1]) > 1
    return [np.arange(len(posterior.free)), *(block for block in own if has_several and len(block))]


class Packed(NamedTuple):
    """Proposals for compiled code."""

    turns: Array  # the block of each move, in a cycle
    coordinates: Array  # a row for each block
    shapes: Array  # of each block's mixture: coordinates, components, and its start in `numbers`
    numbers: Array


class Proposals(NamedTuple):
    """As a density, the mean of the whole's mixture and of the product of the others."""

    blocks: list[Array]
    mixtures: list[Mixture]

    @classmethod
    def fitted(
        cls, blocks: list[Array], draws: Array, most: int, rng: np.random.Generator
    ) -> "Proposals":
        return cls(blocks, [Mixture.fitted(draws[:, block], most, rng, 1) for block in blocks])

    def log_densities(self, draws: Array) -> Array:
        pairs = zip(self.blocks, self.mixtures, strict=True)
        whole, *others = (mixture.log_densities(draws[:, block]) for block, mixture in pairs)
        return np.logaddexp(whole, sum(others)) - np.log(2) if others else whole

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        draws, half = self.mixtures[WHOLE].draw(rng, count), count // 2
        for block, mixture in zip(self.blocks[1:], self.mixtures[1:], strict=True):
            draws[:half, block] = mixture.draw(rng, half)
        return draws

    @property
    def turns(self) -> Array:
        return np.repeat(np.arange(len(self.blocks)), _IN_A_ROW)

    def packed(self) -> Packed:
        coordinates = np.array([np.resize(block, len(self.blocks[WHOLE])) for block in self.blocks])
        flat = [np.concatenate([field.ravel() for field in mixture]) for mixture in self.mixtures]
        starts = np.cumsum([0, *map(len, flat[:-1])])
        shapes = np.c_[[mixture.means.shape for mixture in self.mixtures], starts]
        return Packed(self.turns, coordinates, shapes, np.concatenate(flat))


@allocating
def mixture_of(proposals: Packed, block: int) -> Mixture:
    size, count, means = (
        proposals.shapes[block, 0],
        proposals.shapes[block, 1],
        proposals.shapes[block, 2],
    )
    numbers, means = proposals.numbers, means + count
    roots = means + size * count
    inverses = roots + size * size * count
    heights = inverses + size * size * count
    return Mixture(
        numbers[means - count : means],
        numbers[means:roots].reshape(size, count),
        numbers[roots:inverses].reshape(size, size, count),
        numbers[inverses:heights].reshape(size, size, count),
        numbers[heights : heights + count],
    )
