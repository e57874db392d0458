"""What added terms make of the rival with no body.

A term on a depth has no meaning without a body, and may have any constant factor. So the rival with
no body is given one that has the same priors and the same terms, but no gravity. Its evidence then
gains their mean, and the odds of a body are those that the readings give, once the terms are known.
"""

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from ..._types import Array
from ...problem.background import Background
from ...problem.mixture import Mixture
from ...problem.priors import Box
from ...solvers.fit import Fit
from ..background_state import draw_backgrounds
from .terms import Terms
from .walkers import ADDED, States, Walkers, log_normal

_BACKGROUNDS, _BATCH, _MOST_BATCHES = 3000, 4000, 50
_ENOUGH = 200  # effective draws of the prior, from which their plain mean serves


def log_mean_of_terms(terms: Terms, backgrounds: tuple[Array, Array], seed: int) -> float:
    """Over the body's prior, and over rows of the trend's coefficients and of noise parameters."""
    problem, rng = terms.problem, np.random.default_rng(seed)
    free, (trend, noise) = np.flatnonzero(problem.box.free), backgrounds

    def model(x: Array) -> tuple[Array, Array]:
        """Points at probits of the priors, and whether such bodies exist."""
        fractions = np.zeros((len(x), len(problem.slots)))
        for j, i in enumerate(free):
            fractions[:, i] = problem.slots[i].fraction_at(ndtr(x[:, j]))
        point = problem.box.value(np, fractions)
        return point, problem.exists(problem.values(point))

    @np.errstate(all="ignore")
    def density(x: Array) -> Array:
        (point, rows), logs = model(x), np.full((len(x), 3), -np.inf)
        if rows.any():
            own = x[rows, len(free) : -1]
            drawn = np.minimum(ndtr(x[rows, -1]) * len(trend), len(trend) - 1).astype(int)
            added = terms.log_density(point[rows], trend[drawn], noise[drawn], own)
            logs[rows] = np.c_[log_normal(x[rows]), np.zeros(len(own)), added - log_normal(own)]
        logs[~np.isfinite(logs).all(axis=1)] = -np.inf
        return logs

    size = len(free) + terms.size
    walkers = Walkers(density, np.arange(size + 1) < size, rng)
    batches, existing = list[States](), 0
    while len(batches) < _MOST_BATCHES and sum(len(batch.x) for batch in batches) < _BATCH:
        x = rng.normal(size=(_BATCH, size + 1))
        existing += int(model(x)[1].sum())
        batches.append(walkers.scored(x).possible())
    if not len((states := States.joined(*batches)).x):
        return -np.inf
    if not terms.size and 1 / np.sum(softmax(states.logs[:, ADDED]) ** 2) > _ENOUGH:
        return float(logsumexp(states.logs[:, ADDED]) - np.log(existing))
    states = walkers.settled(walkers.tempered(states, ADDED), size + 6)
    paths = walkers.walked(walkers.some_of(states, 100), 20, 4)
    return walkers.evidence(paths).log - float(np.log(existing / (_BATCH * len(batches))))


def backgrounds_alone(best: Fit, seed: int) -> tuple[Array, Array]:
    """Rows of the trend's coefficients and of noise parameters, from the posterior of no body."""
    background, rng = best.problem.background, np.random.default_rng(seed)
    if background.mixture:
        return _of_mixture(background.mixture, background.survey.g, rng)
    return _by_importance(background, best.noise, rng)


def _of_mixture(mixture: Mixture, g: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Sigma is drawn from a grid over the components that count."""
    logs, likeliest = mixture.log_evidence(g)
    likeliest, reach = likeliest[logs > logs.max() - 12], np.exp(5 / np.sqrt(len(g)))
    ends = np.clip([likeliest.min() / reach, likeliest.max() * reach], *mixture.range)
    grid = np.geomspace(ends[0], ends[1], 400)
    logs = np.array([logsumexp(mixture.log_joint(np, g, np.asarray(sigma))) for sigma in grid])
    if not mixture.sigma.is_fixed:
        logs += mixture.sigma.log_value_density(np, grid) + np.log(grid)
    sigmas = rng.choice(grid, _BACKGROUNDS, p=softmax(logs))
    return draw_backgrounds(mixture, np.broadcast_to(g, (len(sigmas), len(g))), sigmas, rng)


def _by_importance(
    background: Background, held: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Noise parameters are proposed by their priors, and the trend by least squares."""
    priors, model = background.sampled_noise_priors(held), background.noise
    fractions = np.transpose([p.fraction_at(rng.uniform(size=_BACKGROUNDS)) for p in priors])
    noise, columns = Box.of(priors).value(np, fractions), (background.basis * background.trend_sd).T
    data = background.survey.g - background.basis @ background.trend_mean
    scaled, logs = rng.normal(size=(len(noise), len(columns))), np.zeros(len(noise))
    for i, n in enumerate(noise):
        white = model.whiten(np.vstack([data, columns]), 0 * data, n)
        root = np.linalg.cholesky(white[1:] @ white[1:].T + np.eye(len(columns)))
        logs[i] = scaled[i] @ scaled[i] / 2 - np.log(np.diag(root)).sum()
        scaled[i] = np.linalg.solve(root.T, np.linalg.solve(root, white[1:] @ white[0]) + scaled[i])
        logs[i] += model.log_likelihood(data - scaled[i] @ columns, 0 * data, n)
        logs[i] -= scaled[i] @ scaled[i] / 2
    rows = rng.choice(len(noise), len(noise), p=softmax(logs))
    return background.trend_mean + background.trend_sd * scaled[rows], noise[rows]
