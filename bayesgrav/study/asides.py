"""The rivals under a trend or noise model that nearly won, which share in the overall answer."""

from collections.abc import Callable, Mapping

import numpy as np

from ..analysis.background_choice import is_close, merit
from ..analysis.findings import Result
from ..analysis.ranking import log_weight
from ..solvers.fit import Fit
from ..solvers.polish import polish
from .posing import Rivals

_MATTERS = 0.05  # the share from which a rival is fitted under such a background
_WEIGHTLESS = 0.01  # and the share that it must be expected to have there, to be sampled

type Sampler = Callable[[list[Result]], None]


def add_asides(rivals: Rivals, results: Mapping[str, Result], sample: Sampler) -> None:
    """Give the ``results``, whose shares are known, their ``others``."""
    for fits in rivals.close:
        _carry(_that_matter(fits, results), results, sample)
    for fits in rivals.near:  # the chains have since found better starts
        others = _that_matter(fits, results)
        if is_close(others, [results[fit.problem.name].best for fit in others]):
            _carry(others, results, sample)


def _that_matter(fits: list[Fit], results: Mapping[str, Result]) -> list[Fit]:
    """Of fits under another background, each started too from its rival's best."""
    leader, kept = max(fits, key=merit), []
    for fit in fits:
        result = results[fit.problem.name]
        if result.share >= _MATTERS or fit is leader:
            problem = fit.problem.replace(datum=result.problem.datum)
            starts = (polish(problem, start.values) for start in (result.best, fit))
            kept.append(max(starts, key=lambda found: found.score))
    return kept


def _carry(fits: list[Fit], results: Mapping[str, Result], sample: Sampler) -> None:
    """The leaders go first, and show whether the others would have any weight."""

    def main(fit: Fit) -> Result:
        return results[fit.problem.name]

    def sampled(some: list[Fit]) -> list[Result]:
        others = [Result(fit) for fit in some]
        for other in others:
            main(other.best).others.append(other)
        sample(others)
        return others

    leaders = max(fits, key=merit), max(fits, key=lambda fit: main(fit).share)
    first = {fit.problem.name: fit for fit in leaders}
    gain = max(log_weight(r) - log_weight(main(r.best)) for r in sampled([*first.values()]))

    def has_weight(fit: Fit) -> bool:
        """By the leaders' gain or by its own gain in merit, whichever is more."""
        own = (merit(fit) - merit(main(fit).best)) / 2
        return bool(np.log(main(fit).share / _WEIGHTLESS) + max(gain, own) > 0)

    sampled([fit for fit in fits if fit.problem.name not in first and has_weight(fit)])
