"""The density that the field sampler follows, against the named PyMC model and differences."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from densities import PLAIN
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import stats

import bayesgrav as bg
from bayesgrav.basin.source import Basin
from bayesgrav.bodies.source import split
from bayesgrav.fields.forces import force
from bayesgrav.fields.posterior import LogPosterior
from bayesgrav.fields.request import Request
from bayesgrav.problem.field import Field
from bayesgrav.problem.observations import Model
from bayesgrav.section.source import Section
from bayesgrav.study.study_file import Synthetic

pytestmark = pytest.mark.usefixtures("without_compiling")
NOISES = ["geology", "gaussian", "correlated", "student-t", "proportional"]
HOLES = pd.DataFrame(
    {
        "x": [560, 1000, 1700, 1500],
        "depth": [30, 190, 145, 100],
        "met": ["nothing", "inside", "bottom", "bottom"],
    }
)


def valley(noise):
    """Topography, an outlier, a fading contrast with a prior, and holes of each kind and dip."""
    survey = bg.read_survey(Path(__file__).parents[2] / "examples/valley.csv")
    survey = replace(survey, g=survey.g + 3 * (np.arange(len(survey)) == 9))
    holes = pd.concat([HOLES.assign(dip=90), HOLES.assign(dip=40, azimuth=90)], ignore_index=True)
    law = {"density_law": [(0, -600), (100, -500), (100, -450), (400, -350)], "nodes": 12}
    how = {"priors": {"density": stats.norm(-600, 70)}, "ranges": {"cover": (5, 40)}}
    request = Request(holes=bg.read_holes(holes, survey), noise=noise, options=law, **how)
    return Basin.pose(survey, request).problem


def bowl_on_a_map(noise):
    x, y, height = np.random.default_rng(0).uniform(0, [[2000], [1500], [60]], (3, 30))
    g = -5 * np.exp(-((x - 1000) ** 2 + (y - 700) ** 2) / 500**2)
    survey = bg.Survey(x=x, y=y, g=g, height=height)
    holes = bg.read_holes(HOLES.assign(y=700), survey)
    how = {"options": {"nodes": 8, "density_law": "parabolic:900"}, "bedrock": "0:100,0:400"}
    return Basin.pose(survey, Request(holes=holes, noise=noise, **how)).problem


def section(noise):
    made = Synthetic(body="blocks", blocks=[(60, 90, 10, 30, 400)], x="0:150:10", noise="white:5")
    known = {"known": [(0, 0, 0, 20, 50)]}
    request = Request({"density": (-200, 400)}, trend="linear", noise=noise, options=known)
    problem = Section.pose(made.survey(0), request).problem
    return problem.body.for_posterior(problem)


@cache
def models(make, noise):
    """A posterior with partly centred modes, two sets of coordinates, and their noise."""
    problem, rng = make(noise), np.random.default_rng(0)
    plain, background = LogPosterior(problem), problem.background
    posterior, u = plain.centred(
        rng.uniform(size=len(plain.modes)), rng.normal(0, 0.4, (2, plain.size))
    )
    noise = background.noise_box.value(np, np.full(len(background.noise_priors), 0.8))
    if mixture := background.mixture:
        noise = mixture.noise_of(noise[0], len(mixture.noise.suspects), 3)
    return posterior, u, noise


def density(posterior, u, noise):
    pull = force(posterior.problem.background.noise, np.tile(noise, (len(u), 1)))
    return posterior.with_gradient(u, pull)[:2]


CASES = [(valley, noise) for noise in NOISES]
CASES += [(make, noise) for make in (bowl_on_a_map, section) for noise in NOISES[:3]]


@pytest.mark.parametrize(("make", "noise"), CASES)
def test_the_gradient_is_the_densitys(make, noise):
    posterior, (u, _), noise = models(make, noise)
    steps = 1e-6 * np.eye(len(u))
    expected = (
        density(posterior, u + steps, noise)[0] - density(posterior, u - steps, noise)[0]
    ) / 2e-6
    (gradient,) = density(posterior, u[None], noise)[1]
    np.testing.assert_allclose(gradient, expected, rtol=2e-3, atol=1e-4 * abs(expected).max())


@pytest.mark.parametrize(("make", "noise"), CASES)
def test_the_density_has_the_problems_likelihood(make, noise):
    posterior, u, noise = models(make, noise)
    plain, u = posterior.centred(0 * posterior.centring, u)
    problem, (points, trends) = plain.problem, plain.models(u)
    each = zip(problem.values(points), trends, strict=True)
    likelihoods = [problem.log_likelihood(Model(*own, noise)) for own in each]
    expected = np.diff(likelihoods - np.sum(u**2, axis=1) / 2)
    np.testing.assert_allclose(np.diff(density(plain, u, noise)[0]), expected, rtol=1e-6)


@pytest.mark.parametrize("make", [valley, bowl_on_a_map, section])
def test_the_density_is_the_named_models(make):
    """Up to a constant, with the Jacobian of the coordinates taken by differences."""
    posterior, u, noise = models(make, "gaussian")
    problem, expected = posterior.problem, []
    model = remove_value_transforms(bg.pymc_model(problem, form="named"))
    logp, (part,) = model.compile_logp(mode=PLAIN), problem.parts
    for row in u:
        steps = 2e-2 * np.eye(len(row))
        point, trend = posterior.models(np.vstack([row, row + steps, row - steps]))
        named = problem.background.named(trend, np.tile(noise, (len(trend), 1)))
        named |= zip(part.prior_names, split(part.searched, point), strict=True)
        flat = np.hstack([point, trend])
        free = np.ptp(flat, axis=0) > 0
        ahead, behind = np.split(flat[1:, free], 2)
        moves = (ahead != behind).any(axis=1)
        volume = np.linalg.slogdet((ahead - behind)[moves])[1] - np.sum(row[~moves] ** 2) / 2
        expected.append(logp({v.name: named[v.name][0] for v in model.free_RVs}) + volume)
    # The lookup interpolates the formula to about 1e-5 of the anomaly.
    np.testing.assert_allclose(
        np.diff(density(posterior, u, noise)[0]), np.diff(expected), atol=0.01
    )


@pytest.mark.parametrize("make", [valley, bowl_on_a_map, section])
def test_the_misfits_slopes_are_their_differences(make):
    posterior, (u, _), noise = models(make, "geology")
    way = 1e-6 * np.random.default_rng(1).normal(size=len(u))
    ahead, behind = (posterior.misfits(posterior.at(v[None]), noise) for v in (u + way, u - way))
    found = way @ posterior.slopes(posterior.at(u[None]), noise)[0]
    np.testing.assert_allclose(found, (ahead - behind) / 2, atol=1e-3 * abs(found).max())


@pytest.mark.parametrize("make", [valley, bowl_on_a_map, section])
def test_a_sources_own_slopes_are_those_that_any_source_gets_by_differences(make):
    posterior, u, _ = models(make, "gaussian")
    state = posterior.at(u)
    *both, by_scalars = Field.node_slopes(
        posterior.source, posterior.named(state.scalars), state.field
    )
    pairs = [*zip(both, (state.values, state.by_field), strict=True)]
    pairs += [(slope, state.by_scalars.get(name, 0 * slope)) for name, slope in by_scalars.items()]
    for expected, found in pairs:
        np.testing.assert_allclose(found, expected, atol=1e-4 * abs(expected).max())
