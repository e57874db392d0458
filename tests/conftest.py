import os
from pathlib import Path

import pytest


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
def ball():
    """Model 1a of Biswas (2015), with white noise of 5 % of its peak."""
    import bayesgrav as bg

    return bg.forward(
        "sphere", {"k": 5000, "x0": 250, "z": 70}, "0:500:10", noise="white:5", seed=0
    )
