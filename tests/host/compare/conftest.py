import itertools

import pytest

from lanefix.cli import main


@pytest.fixture
def file(tmp_path):
    """Saves text or bytes under a name that does not tell their type."""
    numbers = itertools.count()

    def save(content, name=None):
        path = tmp_path / (name or f"track{next(numbers)}.dat")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def command(capsys):
    """Gives the exit status, stdout and stderr of `lanefix compare`."""
    return lambda *words: (main(["compare", *map(str, words)]), *capsys.readouterr())
