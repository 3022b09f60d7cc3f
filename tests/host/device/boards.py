"""Emulated boards for tests."""

import subprocess
import time

from tests.firmware.app.casters import TOOLS

from lanefix.device import Emulator
from lanefix.simulate import Scenario

SCENARIO = Scenario(duration_s=400, satellites=18, motion="circuit")


def emulator(source=SCENARIO, **choices):
    return Emulator(source, speed=8, **choices)


def wait_for(console, name, words):
    deadline_s = time.monotonic() + 120
    while words not in (status := console.status()).get(name, ""):
        assert time.monotonic() < deadline_s, console.command("why")
        console.wait(0.2)
    return status


def mpremote(port, *words):
    command = [TOOLS / "mpremote", "connect", port, *words]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout
