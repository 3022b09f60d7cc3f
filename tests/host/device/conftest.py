import pytest

from lanefix.cli import main


@pytest.fixture
def lanefix(capsys):
    """Runs a command that must end with `status`, and gives all that it printed."""

    def run(*words, status=0):
        ended, printed = main(list(map(str, words))), capsys.readouterr()
        assert ended == status, printed
        return printed.err if status == 2 else printed.out

    return run
