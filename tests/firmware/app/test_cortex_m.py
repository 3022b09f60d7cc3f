"""The application as bytecode on the emulated Cortex-M, whose usual heap of 400 KB is less than a board's."""

from benchmarks.device import run

from lanefix.device.flashing import LEAST_HEAP_KB
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.solution import FIXED


def test_the_application_boots_and_fixes(qemu_image):
    passes = list(run(Simulation(Scenario(duration_s=22, satellites=18)).steps(), heap_kb=LEAST_HEAP_KB))
    assert [one.quality for one in passes[-5:]] == [FIXED] * 5
    assert passes[-1].epochs == len(passes)
