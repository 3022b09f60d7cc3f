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


def test_the_engine_loads_its_tuned_kernels_with_stack_to_spare(qemu):
    """An import that overflows the stack raises ImportError, and a kernel then falls back to its slow twin."""
    qemu.run("""
        import micropython, sys
        from lanefix_rover.app import steps
        def load():
            if micropython.stack_use() < 3500:
                return load()
            steps.Player().play(steps.NEW_ROVER, b"{}")
        load()
    """)
    assert qemu.evaluate("[name for name in sys.modules if name.endswith('_portable')]") == []
