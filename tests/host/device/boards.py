"""Emulated boards for tests."""

import subprocess
import time
from itertools import islice, pairwise

import serial
from pynmeagps import NMEAReader
from tests.firmware.app.casters import TOOLS

from lanefix.device import Console, Emulator
from lanefix.simulate import Scenario

SCENARIO = Scenario(duration_s=400, satellites=18, motion="circuit")


def emulator(source=SCENARIO, **choices):
    return Emulator(source, speed=8, **choices)


def wait_for(console, name, words):
    deadline_s = time.monotonic() + 300
    while words not in (status := console.status()).get(name, ""):
        assert time.monotonic() < deadline_s, console.command("why")
        console.wait(0.2)
    return status


def mpremote(port, *words):
    command = [TOOLS / "mpremote", "connect", port, *words]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


def ggas(board, count):
    """The next sentences of that kind on the link, as pynmeagps reads them."""
    with serial.Serial(board.link_port, timeout=120) as link:
        sentences = [NMEAReader.parse(line) for line in islice((one for one in link if one[3:6] == b"GGA"), count)]
    assert len(sentences) == count
    return sentences


def steps_s(sentences):
    """The different times between one sentence and the next."""
    times_s = [60 * one.time.minute + one.time.second + one.time.microsecond / 1e6 for one in sentences]
    return {round(after - before, 2) for before, after in pairwise(times_s)}


def heading_of_two_antennas(**choices):
    """The status of a board that stands, once it has the simulated heading."""
    scenario = Scenario(duration_s=200, satellites=16, second_antenna_m=(1.0, 0.0, 0.0), heading_deg=200)
    with emulator(scenario, **choices) as board, Console(board.port, timeout_s=120) as console:
        wait_for(console, "second receiver", "set up at")  # a heading can come before the last step of that
        return wait_for(console, "heading", "degrees")
