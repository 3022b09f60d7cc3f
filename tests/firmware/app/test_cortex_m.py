"""The application as bytecode on the emulated Cortex-M, whose usual heap of 400 KB is less than a board's."""

import pytest
from benchmarks.device import run

from lanefix.device.flashing import LEAST_HEAP_KB
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.solution import FIXED


@pytest.mark.parametrize(("rover_format", "busy"), [("ubx", False), ("rtcm3", True)])
def test_the_application_fixes_and_can_replace_its_engine_record_and_answer(qemu_image, rover_format, busy):
    simulation = Simulation(Scenario(duration_s=22, satellites=18, rover_format=rover_format))
    passes = list(run(simulation.steps(), busy=busy, heap_kb=LEAST_HEAP_KB))
    assert [one.quality for one in passes[-5:]] == [FIXED] * 5
    assert passes[-1].epochs == len(passes)
