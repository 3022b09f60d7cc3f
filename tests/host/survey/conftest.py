import functools
from dataclasses import replace

import numpy as np
import pytest
from tests.host.replay.conftest import lanefix  # noqa: F401

from lanefix.gnss.geometry import enu_axes
from lanefix.replay import Inputs, load
from lanefix.simulate import Scenario, Simulation


class Field:
    """A simulated minute on a point: its files, and its truth."""

    def __init__(self, folder, scenario):
        self.scenario, self.simulation = scenario, Simulation(scenario)
        self.rover, self.base = self.simulation.write(folder)[:2]
        self.truth_m = self.simulation.rover.position_m[0]

    def dataset(self, change=None):
        """The files as read, with `change(seconds, epoch)` in place of each of the rover's epochs."""
        dataset = load(Inputs(self.rover, self.base))
        if change:
            changed = [change(round((one.time_ns - self.scenario.start_ns) / 1e9), one) for one in dataset.rover]
            kept = [one for one in changed if one]
            dataset.rover_source.observations = replace(dataset.rover, read_epochs=lambda: iter(kept))
        return dataset

    def error_m(self, point):
        """East, north and up."""
        return enu_axes(self.truth_m) @ (np.array(point.ecef_m) - self.truth_m)


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Makes a `Field` from changes to the usual scenario, once for each."""
    usual = Scenario(duration_s=60, rover_hz=0.2, base_hz=0.2, satellites=14, systems="GE")
    return functools.cache(lambda **changes: Field(tmp_path_factory.mktemp("field"), replace(usual, **changes)))


@pytest.fixture(scope="session")
def field(simulated):
    return simulated()
