"""The rival with no body: the evidence of the background alone."""

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from .._types import Array
from ..problem.background import Background
from ..problem.priors import Box
from ..problem.problem import Problem
from ..solvers.noise_fit import fit_noise, guess_noise

_DRAWS, _ROUNDS, _FREEDOM = 200, 4, 4


def log_evidence_of_no_body(problem: Problem, *, laplace: bool = False) -> float:
    """With ``laplace`` the noise is at its best, as in the bodies' ``laplace_log_evidence``."""
    others = sum(o.log_likelihood_of_no_body() for o in problem.observations)
    return others + _of_survey(problem.background, laplace) if others > -np.inf else others


def _of_survey(background: Background, laplace: bool) -> float:
    g = background.survey.g
    if mixture := background.mixture:
        return mixture.likeliest(g)[2] if laplace else float(logsumexp(mixture.log_evidence(g)[0]))
    noise, _ = guess_noise(background, g - np.median(g) * bool(background.terms), 0 * g)
    for _ in range(3):
        noise, _ = fit_noise(background, _given_noise(background, noise)[1], 0 * g, noise)
    return _given_noise(background, noise)[0] if laplace else _integrated(background, noise)


def _given_noise(background: Background, noise: Array) -> tuple[float, Array]:
    """The log-likelihood with the trend integrated out, and what the best trend leaves."""
    model, columns = background.noise, (background.basis * background.trend_sd).T
    data = background.survey.g - background.basis @ background.trend_mean
    nothing, trust = np.zeros(len(data)), 1.0
    white = model.whiten(np.vstack([data, columns]), nothing, noise)
    for _ in range(8 if model.name == "student-t" else 1):
        precision = (white[1:] * trust) @ white[1:].T + np.eye(len(columns))
        trend = np.linalg.solve(precision, (white[1:] * trust) @ white[0])
        trust = (noise[1] + 1) / (noise[1] + (white[0] - trend @ white[1:]) ** 2 + 1e-300)
    residual, occam = data - trend @ columns, np.linalg.slogdet(precision)[1] + trend @ trend
    return model.log_likelihood(residual, nothing, noise) - occam / 2, residual


def _integrated(background: Background, best: Array) -> float:
    """Over the noise parameters, by importance sampling of their probits."""
    from scipy.stats import multivariate_t

    priors, rng = background.sampled_noise_priors(best), np.random.default_rng(0)
    box = Box.of(priors)
    if not (free := box.free > 0).any():
        return _given_noise(background, best)[0]
    mean = ndtri(box.fraction(np, best)[free].clip(1e-3, 1 - 1e-3))
    shape = np.eye(len(mean)) / len(background.survey) ** 0.5
    for _ in range(_ROUNDS):
        proposal = multivariate_t(mean, shape, _FREEDOM, seed=rng)
        probits = proposal.rvs(_DRAWS).reshape(_DRAWS, -1)
        fractions = np.zeros((_DRAWS, len(priors)))
        fractions[:, free] = ndtr(probits).clip(1e-12, 1)
        logs = np.array([_given_noise(background, n)[0] for n in box.value(np, fractions)])
        logs += sum(prior.log_density(np, f) for prior, f in zip(priors, fractions.T, strict=True))
        logs -= np.sum(probits**2 + np.log(2 * np.pi), axis=1) / 2 + proposal.logpdf(probits)
        weights = softmax(logs)
        offsets = probits - (mean := weights @ probits)
        shape = (offsets.T * weights) @ offsets + shape / 20
    return float(logsumexp(logs) - np.log(_DRAWS))
