"""All that a problem's posterior has beyond its compiled density."""

from typing import Any

import numpy as np

from ..._types import Array
from ...problem.parts import CONTRAST
from ...solvers.fit import Fit
from ..background_state import STATE, log_over_normal, state_of
from .refusals import Lacks

_TRIALS = 20_000  # models, among which one that the added terms allow is sought


class Terms:
    """The user's ``extend``, if any, and priors on the trend over their normal stand-ins.

    Methods take rows of points, of the trend's coefficients, of noise parameters, and of the
    ``size`` unknowns that the user added. Like bodies are numbered as in the MAP.
    """

    def __init__(self, best: Fit, extend: Any) -> None:
        self.best, self.problem, self.user, self.size = best, best.problem, None, 0
        if extend is not None:
            from .user_terms import UserTerms  # which imports PyMC

            point = self.problem.draw_points(np.random.default_rng(0), 1)
            example = self._known(point, best.trend[None], best.noise[None])
            self.user = UserTerms(self.problem, extend, best.noise, example)
            self.size = self.user.size

    def _known(
        self, point: Array, trend: Array, noise: Array, needs: list[str] | None = None
    ) -> dict[str, Array]:
        """The named model's variables: all of them, or at least those that it ``needs``."""
        problem, background = self.problem, self.problem.background
        if len(problem.groups) < len(problem.parts):
            order = problem.orders(problem.values(point), self.best.values)
            point = problem.reordered(point, order)
        known = background.named(trend, noise)
        for part in problem.parts:
            known |= zip(part.prior_names, part.named_point(point), strict=True)
        if background.mixture and (needs is None or STATE in needs):
            known[STATE] = state_of(background.mixture, trend, noise)
        if needs is None or not known.keys() >= set(needs):
            named = problem.named(problem.values(point))
            drawn = {part.label(CONTRAST.name) for part in problem.parts}
            known = {
                k: np.broadcast_to(v, len(point)) for k, v in named.items() if k not in drawn
            } | known
        return known

    @property
    def reads_background(self) -> bool:
        background = self.problem.background
        needs = set(self.user.needs if self.user else ())
        return not background.has_normal_trend or bool(needs & {STATE, *background.priors})

    @np.errstate(all="ignore")
    def log_density(self, point: Array, trend: Array, noise: Array, own: Array) -> Array:
        background, logs = self.problem.background, np.zeros(len(point))
        if not background.has_normal_trend:
            mixture = background.mixture
            kept = mixture.kept_terms(noise[:, 3]) if mixture else np.ones(trend.shape)
            logs += log_over_normal(np, background, trend, kept)
        if self.user:
            logs += self.user.log_density(self._known(point, trend, noise, self.user.needs), own)
        return np.where(logs < np.inf, logs, -np.inf)

    def variables(self, point: Array, trend: Array, noise: Array, own: Array) -> dict[str, Array]:
        return self.user.variables(self._known(point, trend, noise), own) if self.user else {}

    def check_possible(self) -> None:
        """The terms must allow some model, of the prior's or about the MAP."""
        problem, background, rng = self.problem, self.problem.background, np.random.default_rng(0)
        for _ in range(_TRIALS // 1000):
            point, trend = problem.draw_points(rng, 1000), background.draw_trend(rng, 1000)
            noise = background.noise_box.value(np, rng.uniform(size=(1000, len(self.best.noise))))
            noise = background.mixture.draw_noise(rng, 1000) if background.mixture else noise
            nearness = np.where(rng.random((1000, 1)) < 0.5, 1.0, 1e-3 ** rng.random((1000, 1)))
            trend = self.best.trend + nearness * (trend - self.best.trend)
            if not problem.parts[0].source.latent:
                peak = problem.point(self.best.values)
                point = peak + nearness * (point - peak)
            logs = self.log_density(point, trend, noise, rng.normal(size=(1000, self.size)))
            if (logs > -np.inf).any():
                return
        raise self.impossible()

    def impossible(self) -> Lacks:
        return Lacks(
            f"No {self.problem.name} was found that the added terms allow. Check them against its "
            "ranges, and state a narrow bound as a range or as an observation with an error.",
            "no model that the added terms allow",
        )
