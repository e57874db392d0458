"""The page's copy of each body's formulas, against NumPy."""

import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav.bodies.registry import known_sources
from bayesgrav.report.explore.content import formulas_of
from bayesgrav.report.explore.tracing import in_javascript

X = np.linspace(5e5, 5e5 + 400, 11)
EAST, NORTH = (grid.ravel() for grid in np.meshgrid(X, X - 4e5))
SURVEYS = {
    "profile": bg.Survey(
        x=np.linspace(X[0], X[-1], 21), g=np.hanning(21), height=np.sin(range(21))
    ),
    "map": bg.Survey(x=EAST, y=NORTH, g=np.hanning(121), height=np.sin(range(121))),
}


def problems(survey):
    for name, kind in known_sources().items():
        if kind.__module__.startswith("bayesgrav.bodies"):
            try:
                yield bg.Problem(survey, name)
            except bg.InputError as error:
                assert "needs a" in str(error)


@pytest.mark.parametrize("kind", SURVEYS)
def test_each_body_has_the_same_anomaly_and_span_in_the_page(explore, stored, kind):
    user, tried = explore(stored("format-1")), list(problems(SURVEYS[kind]))
    assert len(tried) >= 8
    for problem in tried:
        part, (x, y, height) = problem.parts[0], problem.stations
        values = problem.values(problem.draw_points(np.random.default_rng(0), 5))
        expected = {"gravity": [problem.anomaly(values)]}
        if part.source.has_geometry:
            span = part.span(np, part.own(values), x, y, np.full(5, 900.0))
            expected["span"] = np.broadcast_arrays(*span)
        for name, fields in expected.items():
            rows, places = np.c_[values, [900.0] * 5].tolist(), np.c_[x, y, height].tolist()
            code = f"{rows}.map({formulas_of(part)[name]}).map(f => {places}.map(at => f(...at)))"
            found = user.run(f"(interpolate => {code})(numbers.interpolate)", "numbers")
            found, label = np.moveaxis(found, -1, 0), f"{name} of {problem.name}"
            np.testing.assert_allclose(found, fields, rtol=1e-6, atol=1e-6, err_msg=label)


@pytest.mark.parametrize(
    "formula",
    [
        lambda p, x: [x if p[0] > 0 else -x],
        lambda p, x: [np.asarray(x, float)],
        lambda p, x: [np.i0(x)],
    ],
)
def test_a_formula_that_cannot_be_followed_is_declined(formula):
    assert in_javascript(formula, 1, "x") is None
