import pytest

from lanefix.cli import main
from lanefix.simulate import Scenario, Simulation


@pytest.fixture(scope="session")
def simulation():
    return Simulation(Scenario(duration_s=20, motion="drive", satellites=16))


@pytest.fixture(scope="session")
def files(simulation, tmp_path_factory):
    """The simulation's rover.ubx and base.rtcm3."""
    return simulation.write(tmp_path_factory.mktemp("simulated"))[:2]


@pytest.fixture
def lanefix(capsys):
    """Runs a command, and gives its exit status, stdout and stderr."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
