"""Bodies that a user writes: good ones work, and each kind of bad one is named."""

import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav.bodies.registry import known_sources
from bayesgrav.bodies.source import Source
from bayesgrav.problem.field import Field

OURS = [
    name
    for name, kind in known_sources().items()
    if kind.__module__.startswith("bayesgrav.") and not issubclass(kind, Field)
]
QUICK = {"trend": "none", "noise": "gaussian", "seed": 0}


def cubed_distance(across, down):
    return (across**2 + down**2) ** 1.5


class Ball(bg.Body):
    """Its formula calls a plain function."""

    parameters = (bg.Parameter("k"), bg.Parameter("x0"), bg.Parameter("z", limits=(0, np.inf)))

    @staticmethod
    def anomaly(xp, x, y, h, p, metres):
        return p[0] * (p[2] + h) / cubed_distance(x - p[1], p[2] + h)

    @staticmethod
    def unit_peak(xp, p, metres):
        return 1 / p[2] ** 2


@pytest.fixture
def define(monkeypatch):
    """Makes a body named mine, which other tests do not find."""
    monkeypatch.setattr(Source, "registered", dict(Source.registered))

    def body(base=Ball, **members):
        members = {k: staticmethod(v) if callable(v) else v for k, v in members.items()}
        return type("Mine", (base,), {"name": "mine", "__module__": __name__, **members})()

    return body


def test_a_formula_may_call_a_plain_function(ball, define, seed):
    options = QUICK | {"seed": seed, "vfsa": {"runs": 2}}
    fits = bg.invert(ball, body=[define(), "sphere"], **options).summary["fits"]
    mine, ours = (fits[name]["map"]["parameters"]["z"]["value"] for name in ("mine", "sphere"))
    assert mine == pytest.approx(ours, abs=0.01)
    sd = fits["sphere"]["bayes"]["parameters"]["z"]["sd"]
    for method in ("vfsa", "bayes"):
        assert fits["mine"][method]["parameters"]["z"]["mean"] == pytest.approx(ours, abs=sd)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"unit_peak": bg.Body.unit_peak}, "'mine' lacks the static method unit_peak"),
        ({"anomaly": bg.Body.anomaly}, "'mine' lacks the static method anomaly"),
        ({"parameters": (*Ball.parameters, bg.Parameter("width"))}, "no default range for width"),
        ({"parameters": Ball.parameters[:2]}, "lacks the parameter z"),
        ({"unit_peak": lambda xp, p, metres: 1 if p[2] > 1 else 2}, "xp.where"),
    ],
)
def test_what_a_body_lacks_is_named(ball, define, members, message):
    with pytest.raises(bg.InputError, match=message):
        bg.invert(ball, body=define(**members), method="map", **QUICK)


def test_a_result_whose_body_is_not_defined_says_so(ball, define, tmp_path):
    bg.invert(ball, body=define(), method="map", **QUICK).save(tmp_path, figures=False)
    assert bg.load(tmp_path).selected == "mine"
    del Source.registered["mine"]
    with pytest.raises(bg.InputError, match=r"body named 'mine'.*Define or import"):
        bg.load(tmp_path)


@pytest.mark.parametrize("name", [*OURS, "sheet+sphere"])
@pytest.mark.slow
def test_our_bodies_pass_the_check(name):
    check = bg.check_body(name)
    assert set(check.checks) == {"NumPy", "Numba", "PyTensor", "geometry"}
    assert (check.checks["geometry"] == "none to check") == (name == "free-q")


def test_a_good_body_of_ones_own_passes(define):
    assert bg.check_body(define())


def with_a_root_of_a_negative(xp, x, y, h, p, metres):
    return p[0] * xp.sqrt(p[2] - 100) / cubed_distance(x - p[1], p[2] + h)


def with_a_hidden_root(xp, x, y, h, p, metres):
    return p[0] * xp.where(p[2] > 100, xp.sqrt(p[2] - 100), 1.0) / cubed_distance(x - p[1], p[2])


def with_numpy_only(xp, x, y, h, p, metres):
    return p[0] * np.vectorize(cubed_distance)(x - p[1], p[2] + h) ** -1


def with_a_sum_over_stations(xp, x, y, h, p, metres):
    return p[0] / cubed_distance(x - p[1], p[2]) * np.size(x)


def twice_as_wide(xp, x, y, p, contrast, metres):
    return bg.Sphere.vertical_span(xp, x, y, p, contrast / 8, metres)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    ("members", "failing", "message"),
    [
        ({"anomaly": with_a_root_of_a_negative}, "NumPy", "not finite"),
        ({"unit_peak": lambda xp, p, metres: -1 / p[2]}, "NumPy", "not positive"),
        ({"anomaly": with_numpy_only}, "Numba", "cannot be compiled"),
        ({"anomaly": with_a_sum_over_stations}, "Numba", "differs from NumPy's"),
        ({"anomaly": with_a_hidden_root}, "PyTensor", "gradient is not finite"),
        ({"base": bg.Sphere, "vertical_span": twice_as_wide}, "geometry", "off by"),
    ],
)
def test_the_check_finds_each_kind_of_fault(define, members, failing, message):
    check = bg.check_body(define(**members), raises=False)
    assert not check and message in check.failures[failing]


def test_a_failed_check_raises(define):
    with pytest.raises(bg.InputError, match="mine failed"):
        bg.check_body(define(unit_peak=lambda xp, p, metres: -1 / p[2]))
