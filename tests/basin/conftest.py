from pathlib import Path

import pytest

import bayesgrav as bg
from bayesgrav.basin.source import Basin
from bayesgrav.fields.request import Request

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def bowl():
    """Synthetic: a parabolic floor from x = 140 to 380 m, 50 m deep, of −500 kg/m³."""
    return bg.read_survey(HERE / "basin.csv")


@pytest.fixture(scope="session")
def valley(root):
    """Synthetic, on uneven ground: 240 m deep, of −600 kg/m³ that fades over 800 m."""
    return bg.read_survey(root / "examples/valley.csv")


@pytest.fixture(scope="session")
def posed():
    def pose(survey, holes=None, **request):
        holes = None if holes is None else bg.read_holes(holes, survey)
        return Basin.pose(survey, Request(holes=holes, **request)).problem

    return pose


@pytest.fixture(scope="session")
def study(bowl, seed):
    return bg.invert(
        bowl,
        body="basin",
        density_contrast=(-600, -400),
        seed=seed,
        threads=1,
        sampler={"chains": 2, "draws": 1000, "retries": 0},
        vfsa={"runs": 2, "temperatures": 1000},
    )
