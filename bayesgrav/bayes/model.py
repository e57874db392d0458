"""The PyMC model of a target."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._types import Array, Tensor
from ..problem.correlated import OverMap
from ..problem.problem import Problem
from ..solvers.search import search
from .coordinates import BodyTarget
from .kalman_op import MaternDensity
from .target import Data, State, Target


def pymc_model(problem: Problem) -> pm.Model:
    """The problem as a plain ``pm.Model``, to sample or extend as you like.

    Each parameter is a named variable (``model["z"]``), and the data are ``model["g"]``, sorted
    along x. The one free variable, ``coordinates``, carries the priors; it is centred and scaled
    on the MAP, so PyMC's default start suits it.
    """
    return build(BodyTarget(search(problem)))


def build(target: Target) -> pm.Model:
    background = target.background
    with pm.Model() as model:
        d = {name: pt.as_tensor(np.asarray(array, float)) for name, array in target.arrays.items()}
        coordinates = pm.CustomDist(
            "coordinates",
            logp=lambda v: pt.full_like(v, target.state(pt, v, d).log_prior / v.shape[0]),
            random=lambda rng=None, size=None: target.draw_prior(rng),
            shape=(target.size,),
        )
        state = target.state(pt, coordinates, d)
        named = target.named(state.source.values)
        for i, term in enumerate(background.terms):
            named[term.name] = background.trend_mean[i] + background.trend_sd[i] * state.trend[i]
        for i in np.flatnonzero(target.noise_box.free).tolist():
            named[background.noise.parameters[i].name] = state.noise[i]
        for name, value in named.items():
            pm.Deterministic(name, value)
        _observe(target, state, d)
    return model


def _observe(target: Target, state: State, d: Data) -> None:
    noise, observed = target.background.noise, target.arrays["observed"]
    if noise.name != "correlated":
        sigma = pt.sqrt(noise.variance(pt, d["stated"], state.source.anomaly, state.noise))
        if noise.name == "student-t":
            pm.StudentT("g", nu=state.noise[1], mu=state.predicted, sigma=sigma, observed=observed)
        else:
            pm.Normal("g", state.predicted, sigma, observed=observed)
        return

    def logp(value: Tensor, mean: Tensor, n: Tensor) -> Tensor:
        if isinstance(noise, OverMap):
            white, weight = noise.variance(pt, d["stated"].mean(), None, n), d["weight"]
            modes = d["eigenvalues"], d["eigenvectors"]
            return (
                noise.density(pt, (value - mean) * weight, *modes, white, n) + pt.log(weight).sum()
            )
        white = noise.variance(pt, d["stated"], None, n)
        return MaternDensity()(value - mean, d["gaps"], white, n[1] ** 2, n[2], return_list=True)[0]

    def random(mean: Array, n: Array, rng: Any = None, size: Any = None) -> Array:
        return mean + noise.draw(rng, mean[None], n[:, None, None])[0]

    arguments = state.predicted, state.noise
    pm.CustomDist(
        "g", *arguments, logp=logp, random=random, signature="(n),(k)->(n)", observed=observed
    )
