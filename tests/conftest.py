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
