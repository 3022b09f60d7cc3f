import pytest

from lanefix.reference.engine import solve
from lanefix.reference.method import Method


@pytest.fixture(scope="session")
def solved():
    """Runs the reference engine on a simulation, or on altered epochs of it, and gives a list of results."""

    def run(simulation, rover=None, base=None, options=None, place=None, **choices):
        method = choices.pop("method", None) or Method(**choices)
        rover, base = simulation.rover if rover is None else rover, simulation.stations[0] if base is None else base
        place = place or simulation.scenario.base_ecef_m
        return list(solve(rover, base, simulation.ephemerides, place, options, method, simulation.glonass_channels))

    return run
