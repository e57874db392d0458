import os
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent / "support"))


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=0, help="the seed of the statistical tests")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "statistical: judges random draws, and must pass under any --seed"
    )
    config.addinivalue_line("markers", "slow: left to .ci/run, or to -m slow")


def pytest_itemcollected(item):
    is_own = "seed" in getattr(getattr(item, "callspec", None), "params", ())
    if "seed" in getattr(item, "fixturenames", ()) and not is_own:
        item.add_marker("statistical")


@pytest.fixture(scope="session")
def seed(request):
    """For a sampler. A test that takes it, even through a fixture, is marked statistical."""
    import monte_carlo

    yield request.config.getoption("--seed")
    assert len(monte_carlo.comparisons) <= monte_carlo.MOST_COMPARISONS, "lower FALSE_ALARM"


@pytest.fixture
def without_compiling():
    """PyTensor evaluates every graph in Python, the inner graphs of PyMC's variables too."""
    import pytensor
    from densities import PLAIN

    with pytensor.config.change_flags(mode=PLAIN):
        yield


@pytest.fixture(scope="session")
def field():
    """The folder of real surveys, which is not part of the repository."""
    folder = os.environ.get("BAYESGRAV_FIELD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set BAYESGRAV_FIELD_DATA to the folder of field surveys")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def invert_model(root, seed):
    """Inverts a study of models/. The seed varies the methods' draws, and not the data's noise."""
    import bayesgrav as bg
    from bayesgrav.study.study_file import read_study_file

    def invert(name, data_seed=0, **options):
        file = read_study_file(root / "models" / f"{name}.toml")
        return bg.invert(file.source(data_seed), **file.options | options | {"seed": seed})

    return invert


@pytest.fixture(scope="session")
def ball():
    """Model 1a of Biswas (2015), with white noise of 5 % of its peak."""
    import bayesgrav as bg

    return bg.forward(
        "sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10", noise="white:5", seed=0
    )
