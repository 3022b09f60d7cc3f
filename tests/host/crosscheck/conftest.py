import pytest

from lanefix.cli import main
from lanefix.simulate import Scenario, Simulation


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Writes a scenario's streams, and gives the simulation and the words that name them to a command."""

    def write(**choices):
        simulation = Simulation(Scenario(**{"duration_s": 15, "satellites": 16, **choices}))
        rover, base = simulation.write(tmp_path_factory.mktemp("simulated"))[:2]
        return simulation, [str(rover), "--base", str(base)]

    return write


@pytest.fixture
def command(capsys):
    """Gives a command's exit status, stdout and stderr."""
    return lambda *words: (main([*map(str, words)]), *capsys.readouterr())
