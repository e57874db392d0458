import pytest

from bayesgrav.survey.reading import read_survey


@pytest.fixture
def write(tmp_path):
    def write(content, name="survey.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read a survey from the text or bytes of a file."""
    return lambda content, **options: read_survey(write(content), **options)


@pytest.fixture
def asked_for():
    """The options that end an error message, as keyword arguments."""

    def asked_for(error):
        words = str(error).rpartition(": ")[2].split()
        return {k[2:].replace("-", "_"): v for k, v in zip(words[::2], words[1::2], strict=True)}

    return asked_for
