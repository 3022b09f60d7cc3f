"""The firmware on a Cortex-M like the Teensy 4.1's: MicroPython 1.24.0, 64-bit floats and a heap of 768 KB."""

import os
from itertools import islice
from types import SimpleNamespace

import pytest
from benchmarks.device import run
from benchmarks.sets import DATA, inputs_of_set

from lanefix.device import flashing
from lanefix.device.boards import load_board
from lanefix.device.building import firmware_files
from lanefix.replay import feed, load
from lanefix.replay.players import play
from lanefix.runtimes import start
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.solution import FIXED


@pytest.fixture(autouse=True)
def double_image(monkeypatch):
    image = os.environ.get("LANEFIX_QEMU_DOUBLE_IMAGE")
    if not image:
        pytest.skip("LANEFIX_QEMU_DOUBLE_IMAGE names no MicroPython image for QEMU with doubles and a 768 KB heap")
    monkeypatch.setenv("LANEFIX_QEMU_IMAGE", image)


def test_the_self_test_of_flash_passes_on_the_files_that_it_installs():
    with start("qemu") as session:
        for name, content in firmware_files(load_board("teensy41")).items():
            if name.startswith("lib/"):
                session.put(name.removeprefix("lib/"), content)
        link = SimpleNamespace(exec=session.run, eval=session.evaluate, enter_raw_repl=lambda soft_reset: None)
        passed, outcome = flashing._self_test(link)
        assert passed, outcome
        assert session.evaluate("_facts()['doubles'] and gc.mem_alloc() + gc.mem_free() <= 768 * 1024")


@pytest.mark.skipif(not DATA.is_dir(), reason="the recorded sets are not beside the checkout")
@pytest.mark.parametrize("busy", [False, True], ids=["quiet", "recording and answering"])
def test_the_application_runs_300_recorded_epochs(busy):
    dataset = load(inputs_of_set("l1l5-shanghai-a"))
    passes = list(islice(run(feed(dataset), busy=busy, board="teensy41"), 300))  # any error raises
    assert passes[-1].epochs == 300
    on_the_host = sum(result.solution.quality == FIXED for result in islice(play(feed(dataset)), 300))
    assert sum(one.quality == FIXED for one in passes) >= on_the_host - 2  # a recording starts with a new engine


def test_the_least_heap_that_flash_accepts_holds_a_full_sky():
    simulation = Simulation(Scenario(duration_s=22, satellites=30))
    passes = list(run(simulation.steps(), busy=True, heap_kb=flashing._LEAST_DOUBLES_HEAP_KB, board="teensy41"))
    assert [one.quality for one in passes[-5:]] == [FIXED] * 5
