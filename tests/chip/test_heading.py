"""Two receivers on MicroPython's real rp2 port."""

from dataclasses import replace

import pytest
from benchmarks import chip_runs
from benchmarks.heading_skies import TURNING
from tests.host.device.boards import heading_of_two_antennas

from lanefix.simulate import Outage


def test_the_second_receiver_is_set_up_on_the_link_and_gives_a_heading(pico):
    status = heading_of_two_antennas(image=pico.image)
    assert float(status["heading"].split()[0]) == pytest.approx(200, abs=0.5)
    assert (status["second receiver"], status["errors"]) == ("u-blox, set up at 460800 baud", "0")


def test_a_tight_heap_bears_a_recording_an_underpass_and_a_search_on_the_sphere(pico2):
    scenario = replace(TURNING, duration_s=30, bands="L1", satellites=14, outages=(Outage(18, 2),))
    found = chip_runs.run(scenario, record_from_s=10, settings="antenna_distance_m = 1\n")
    assert found.free_kb and not found.exceptions
    assert len(found.heading_errors_deg) > 20 and max(map(abs, found.heading_errors_deg)) < 1
