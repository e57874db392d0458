"""Draws as the DataTree that ArviZ and PyMC take."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import xarray as xr

from .._json import as_attributes
from .._types import Array
from ..problem.compiled_forward import CompiledForward
from ..problem.noise import SIGMA, normal_density
from ..problem.parts import CONTRAST
from ..problem.priors import Box, Prior
from ..problem.problem import Problem
from ..problem.results import to_grid
from .background_state import STATE, state_of
from .draws import Draws, Sampling, sampled_problem

_STORED = 4_200_000  # values in a group that has one for every draw and station
_FEWEST = 100  # draws of a chain that thinning leaves
_PRIOR_DRAWS = 500
_FINEST = 0.08  # of the noise's sd: a predicted reading's finer digits are as random, and no use
_FINEST_LOG = 1e-5  # of a station's log-likelihood
_DIMS = ("chain", "draw")
LATENT = {"role": "latent"}
"""The attributes of a variable that is there for PyMC's sake, and means nothing by itself."""


def as_tree(
    problem: Problem,
    draws: Draws,
    options: Sampling,
    rng: np.random.Generator,
    *,
    predictive: bool = True,
) -> xr.DataTree:
    """Unless ``predictive``, it has only the posterior, its statistics and the data."""
    sampled, shape = sampled_problem(problem), draws.statistics["diverging"].shape
    step = 1
    if predictive:  # ArviZ needs the same draws in every group
        step = -(-len(draws.point) * len(problem.survey) // _STORED)
        step = max(min(step, shape[1] // _FEWEST), 1)
    index = np.arange(len(draws.point)).reshape(shape)[:, ::step]
    groups = _Groups(sampled, index.shape, draws.sampler)

    named = {name: values[index.ravel()] for name, values in draws.named.items()}
    point, trend, noise = (rows[index.ravel()] for rows in (draws.point, draws.trend, draws.noise))
    posterior = groups.parameters(named, point)
    posterior |= groups.background_state(trend, noise)
    posterior |= {name: array[:, ::step].variable for name, array in draws.extras.items()}
    statistics = {name: (_DIMS, rows[:, ::step]) for name, rows in draws.statistics.items()}
    observed = {"g": ("station", sampled.survey.g, {"units": "mGal"})}
    nodes: dict[str, Mapping[str, object]] = {
        "posterior": posterior,
        "sample_stats": statistics,
        "observed_data": observed,
    }
    if predictive:
        anomaly = groups.anomaly(point)
        nodes |= {
            "posterior_predictive": groups.predictions(anomaly, trend, noise, rng),
            "log_likelihood": groups.log_likelihood(anomaly, trend, noise),
            "log_prior": groups.log_prior(point, trend, noise, named),
        }
    tree = xr.DataTree.from_dict({name: groups.dataset(node) for name, node in nodes.items()})
    tree.attrs = _attributes(sampled, draws, options) | {"thinned": step}
    if sampled.background.mixture:  # such as a slope that is 0 in every draw, though not in the MAP
        first = sampled.background.named(trend[0], noise[0])
        constants = {k: v for k, v in first.items() if k not in posterior}
        tree.attrs.update(as_attributes(constants=constants).items())
    if predictive:
        columns = {sampled.data_name(k): ("station", v) for k, v in sampled.station_data.items()}
        tree["constant_data"] = xr.Dataset(columns, {"station": sampled.background.rows})
        _add_prior(tree, sampled, noise[0], rng)
    if own := problem.standalone:
        own.complete(tree, sampled, draws, rng)
    return tree


def _attributes(problem: Problem, draws: Draws, options: Sampling) -> dict[str, object]:
    settings, health = asdict(options), draws.health
    sampler = draws.sampler or settings["name"]
    del settings["name"]
    attrs = settings | {
        "method": "bayes",
        "fit": problem.name,
        "draws": draws.statistics["diverging"].shape[1],
        "sampler": sampler,
        "r_hat": health.r_hat,
        "ess": health.ess,
        "ess_tail": health.ess_tail,
        "divergences": health.divergences,
        "converged": int(health.passes()),
        "attempts": draws.attempts,
    }
    if draws.evidence:
        attrs |= {"log_evidence": draws.evidence.log, "log_evidence_error": draws.evidence.error}
    return attrs


def _add_prior(tree: xr.DataTree, problem: Problem, held: Array, rng: np.random.Generator) -> None:
    """``held`` gives the noise parameters that are not sampled."""
    background = problem.background
    count = int(np.clip(_STORED // 8 // len(problem.survey), 50, _PRIOR_DRAWS))
    groups, point = (
        _Groups(problem, (1, count), tree.attrs["sampler"]),
        problem.draw_points(rng, count),
    )
    trend = background.draw_trend(rng, count)
    priors = background.sampled_noise_priors(held)
    fractions = np.transpose([prior.fraction_at(rng.uniform(size=count)) for prior in priors])
    noise, values = Box.of(priors).value(np, fractions), problem.values(point)
    if mixture := background.mixture:
        noise = mixture.draw_noise(rng, count)
        trend = trend * mixture.kept_terms(noise[:, 3])
    named = problem.named(values, rng) | background.named(trend, noise)
    varying = {name: rows for name, rows in named.items() if name in tree["posterior"]}
    tree["prior"] = groups.dataset(
        groups.parameters(varying, point) | groups.background_state(trend, noise)
    )
    predictions = groups.predictions(groups.anomaly(point), trend, noise, rng)
    tree["prior_predictive"] = groups.dataset(predictions)


class _Groups:
    """Makes a group's variables from rows of draws."""

    def __init__(self, problem: Problem, shape: tuple[int, ...], sampler: str) -> None:
        self.problem, self.background, self.shape = problem, problem.background, shape
        self.is_compiled = sampler == "tempering"

    def anomaly(self, point: Array) -> Array:
        if self.is_compiled:
            return CompiledForward.of(self.problem).anomalies(point, self.problem.stations)
        return self.problem.anomaly(self.problem.values(point))

    def dataset(self, variables: Mapping[str, object]) -> xr.Dataset:
        data, survey = xr.Dataset(variables), self.problem.survey
        coords: dict[str, object] = {
            dim: np.arange(data.sizes[dim]) for dim in _DIMS if dim in data.sizes
        }
        if "station" in data.sizes:
            unit = {"units": survey.length_unit}
            # ArviZ's plot_lm refuses a coordinate that is named as a column of constant_data.
            coords |= {"station": self.background.rows, "station_x": ("station", survey.x, unit)}
            coords |= {"station_y": ("station", survey.y, unit)} if survey.is_map else {}
        return data.assign_coords(coords)

    def parameters(self, named: Mapping[str, Array], point: Array) -> dict[str, object]:
        """The named scalars, and whatever else has a prior in the named model."""
        labelled = self.problem.labelled(named)
        variables: dict[str, object] = {
            name: (_DIMS, values.reshape(self.shape), attrs)
            for name, (values, attrs) in labelled.items()
        }
        for name, prior, values in self._searched(point):
            if name not in variables and not prior.is_fixed:
                variables[name] = self.latent(name, values)
        return variables

    def background_state(self, trend: Array, noise: Array) -> dict[str, object]:
        """The named model's vector of that name, if it has one."""
        if not (mixture := self.background.mixture):
            return {}
        return {STATE: self.latent(STATE, state_of(mixture, trend, noise))}

    def _searched(self, point: Array) -> list[tuple[str, Prior, Array]]:
        return [
            searched
            for part in self.problem.parts
            for searched in zip(
                part.prior_names,
                part.named_priors,
                part.named_point(point),
                strict=True,
            )
        ]

    def latent(self, name: str, rows: Array) -> tuple:
        dims = (*_DIMS, *(f"{name}_dim_{axis}" for axis in range(rows.ndim - 1)))
        rows = rows.astype("f4") if rows[0].size > 20 else rows
        return dims, rows.reshape(*self.shape, *rows.shape[1:]), LATENT

    def _by_station(self, rows: Array, **attrs: str) -> dict[str, object]:
        return {"g": ((*_DIMS, "station"), rows.astype("f4").reshape(*self.shape, -1), attrs)}

    def predictions(
        self, anomaly: Array, trend: Array, noise: Array, rng: np.random.Generator
    ) -> dict[str, object]:
        errors = self.background.noise.draw(rng, anomaly, noise.T[..., None])
        scatter = errors.std(axis=0)
        sd = np.outer(errors.std(axis=1), scatter / scatter.max())
        rows = to_grid(anomaly + trend @ self.background.basis.T + errors, _FINEST * sd)
        if np.abs(self.problem.survey.g).max() < 1e3 * np.median(scatter):
            return self._by_station(rows, units="mGal")
        # Single precision would lose the noise beside so high a level.
        return {"g": ((*_DIMS, "station"), rows.reshape(*self.shape, -1), {"units": "mGal"})}

    def log_likelihood(self, anomaly: Array, trend: Array, noise: Array) -> dict[str, object]:
        """Of each station given the others."""
        residual = self.problem.survey.g - anomaly - trend @ self.background.basis.T
        logs = self.background.noise.pointwise(residual, anomaly, noise.T[..., None])
        return self._by_station(to_grid(logs, _FINEST_LOG * np.abs(logs)))

    def log_prior(
        self, point: Array, trend: Array, noise: Array, named: Mapping[str, Array]
    ) -> dict[str, object]:
        """Of each free variable of the named model. A vector's is summed."""
        background, problem = self.background, self.problem
        logs = {
            name: prior.log_value_density(np, values).reshape(len(point), -1).sum(axis=1)
            for name, prior, values in self._searched(point)
            if not prior.is_fixed
        }
        for term, prior, values in zip(
            background.terms, background.trend_priors, trend.T, strict=True
        ):
            if background.mixture:  # where the trend is integrated out
                break
            if prior.table:
                logs[term.name] = prior.log_value_density(np, values)
            elif not prior.is_fixed:
                sd = (prior.high - prior.low) / 4
                logs[term.name] = normal_density(values - (prior.low + prior.high) / 2, sd**2)
        priors = background.sampled_noise_priors(noise[0])
        for parameter, prior, values in zip(
            background.noise.parameters, priors, noise.T, strict=True
        ):
            if not (prior.is_fixed or (background.mixture and parameter != SIGMA)):
                logs[parameter.name] = prior.log_value_density(np, values)
        for part in problem.parts:
            if (name := part.label(CONTRAST.name)) in named and name not in logs:
                logs[name] = np.full(len(point), -np.log(np.ptp(problem.contrast or 0)))
        return {name: (_DIMS, values.reshape(self.shape)) for name, values in logs.items()}
