import re
from types import SimpleNamespace

import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav.analysis.narrowing import narrowing_if_known


def lines_of(survey, **options):
    study = bg.invert(survey, method="map", noise="gaussian", trend="none", seed=1, **options)
    return dict(re.split(r"\s+", line, maxsplit=1) for line in repr(study).splitlines())


def number(text):
    return float(re.search(r"-?[\d.]+(e[+-]\d+)?", text)[0])


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("km", 1000)])
@pytest.mark.parametrize(
    ("body", "per", "volume"),
    [
        ("sphere", "kg of", lambda radius: 4 / 3 * np.pi * radius**3),
        ("horizontal-cylinder", "kg/m of", lambda radius: np.pi * radius**2),
    ],
)
def test_it_gives_the_place_the_depth_and_the_mass(body, per, volume, unit, metres):
    given = {"radius": 3, "z": 8, "x0": 5}
    survey = bg.forward(body, given, "-40:40:2", density_contrast=-500, length_unit=unit)
    lines = lines_of(survey, body=body)
    assert "mass deficit" in lines["Body"] and per in lines["Size"]
    found = [number(lines[label]) for label in ("Where", "Depth", "Size")]
    assert found == pytest.approx([5, 8, -500 * volume(3 * metres)], rel=0.01)
    assert lines["Next"] == "Add bayes to --method for intervals"


def test_noise_gets_no_numbers():
    x = np.arange(50.0)
    lines = lines_of(bg.Survey(x=x, g=np.tile([1.0, -1.0], 25)), body="sphere")
    assert lines["Body"].startswith("None") and "Depth" not in lines


def test_the_depth_is_that_of_the_summary(root):
    study = bg.load(root / "tests/study/format-2-profile.nc")
    depth, line = study.summary["overall"]["centroid_depth"], repr(study).splitlines()[2]
    said = map(float, re.match(r"Depth +(\S+) m \(95 %: (\S+) to (\S+)\)", line).groups())
    assert [*said] == pytest.approx([depth[key] for key in ("mean", "low", "high")], abs=0.5)


class Cloud(SimpleNamespace):
    def __len__(self):
        return self.effective


def test_the_narrowing_is_that_of_a_normal_of_known_correlation():
    depth, error, unrelated = np.random.default_rng(0).normal(size=(3, 40_000))
    part = SimpleNamespace(has_contrast=False, source=SimpleNamespace(contrast_sets=None))
    named = {"Y": 0.6 * depth + 0.8 * error, "trend_0": unrelated}
    own = {"marks": {"z": depth}, "uneven": {}, "problem": SimpleNamespace(parts=[part])}
    found = narrowing_if_known(
        [Cloud(share=1.0, effective=len(depth), named=named, **own)], "z", None
    )
    assert found == pytest.approx({"Y": 0.2, "regional": 0, "contrast": 0, "shape": 0}, abs=0.02)
