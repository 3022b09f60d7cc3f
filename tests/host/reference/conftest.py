import pytest

from lanefix.gnss.differences import Selection
from lanefix.gnss.orbits import Orbits
from lanefix.gnss.receivers import Receivers
from lanefix.reference.engine import solve_receivers
from lanefix.reference.method import Method
from lanefix_rover.options import Options


@pytest.fixture(scope="session")
def solved():
    """Runs the reference engine on a simulation, or on altered epochs of it, and gives a list of results."""

    def run(simulation, rover=None, base=None, options=None, place=None, **choices):
        method = choices.pop("method", None) or Method(**choices)
        rover, base = simulation.rover if rover is None else rover, simulation.stations[0] if base is None else base
        places, options = [(0, place or simulation.scenario.base_ecef_m)], options or Options()
        selection = Selection.of(options, simulation.glonass_channels)
        receivers = Receivers(rover, base, places, Orbits(simulation.ephemerides), selection)
        return list(solve_receivers(receivers, method, options.restart_every_s))

    return run
