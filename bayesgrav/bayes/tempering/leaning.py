"""A steadier coordinate for a tall body that dips.

The data fix where its top is, and leave its centre on a curved ridge. So the walkers move in x0
less the ``overhang``, wrapped round x0's range, which leaves a uniform prior as it was.
"""

import numpy as np

from ..._types import Namespace, Tensor
from ...problem.parts import Part

_AFTER_AMPLITUDE = ("x0", "z", "width", "height", "dip")


def leans(part: Part) -> bool:
    """Whether it is such a body, with the default range for x0. A narrow one would wrap often."""
    names = tuple(parameter.name for parameter in part.searched[1:6])
    return names == _AFTER_AMPLITUDE and not (part.priors[1].given or part.priors[1].is_fixed)


def overhang(xp: Namespace, top: Tensor, width: Tensor, height: Tensor, dip: Tensor) -> Tensor:
    """Roughly how far its centre lies toward +x from the part of it that the data see best."""
    half, seen = height / 2, 2 * xp.abs(top) + width / 2
    return half**2 / (half + seen) * xp.tan((dip - 90) * (np.pi / 180))
