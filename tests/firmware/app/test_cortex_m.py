"""The application as bytecode on the emulated Cortex-M."""

from benchmarks.device import run

from lanefix.device.flashing import LEAST_HEAP_KB
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.solution import FIXED


def test_the_application_fixes_records_and_answers_within_the_heap_that_flash_asks_for(qemu_image):
    passes = list(run(Simulation(Scenario(duration_s=22)).steps(), busy=True, heap_kb=LEAST_HEAP_KB))
    assert [one.quality for one in passes[-5:]] == [FIXED] * 5
    assert passes[-1].epochs == len(passes)
