"""Two emulated boards: a base, and a rover on its link."""

import contextlib
import math
import threading

import serial
from tests.firmware.app.bases import typed
from tests.host.device.boards import wait_for

from lanefix.device import Console, Emulator
from lanefix.formats.coordinates import parse_position
from lanefix.replay import Inputs
from lanefix.simulate import Scenario, Simulation


def assert_a_rover_fixes_on_a_base(folder, speed, image=None):
    """Both simulated receivers stand still. The boards' own simulated corrections go to casters that nobody calls."""
    simulation = Simulation(Scenario(duration_s=400, satellites=16))
    ubx, rtcm = simulation.write(folder)[:2]
    base_m, rover_m = simulation.rover.position_m[0], simulation.scenario.base_ecef_m
    sources = Inputs(ubx, rtcm), Inputs(rtcm, ubx, base_ecef_m=tuple(base_m))
    with contextlib.ExitStack() as stack:
        base = stack.enter_context(Emulator(sources[0], speed=speed, caster_port=0, image=image))
        rover = stack.enter_context(Emulator(sources[1], speed=speed, caster_port=0, image=image))
        base_console, rover_console = (stack.enter_context(Console(one.port, timeout_s=120)) for one in (base, rover))
        assert "none" in wait_for(rover_console, "fix", "single")["corrections"]
        base_console.command(f"set station_position {typed(base_m)}")
        base_console.command("set role base")
        wait_for(base_console, "base", "sending")
        stack.enter_context(_radio(base.link_port, rover.link_port))
        status = wait_for(rover_console, "fix", "fixed")
        assert base_console.status()["errors"] == status["errors"] == "0"
    assert "from the radio" in status["corrections"]
    assert math.dist(parse_position(f"{status['position']}, {status['height'].split()[0]}"), rover_m) < 0.05


@contextlib.contextmanager
def _radio(sender, receiver):
    stop = threading.Event()

    def carry():
        while not stop.is_set():
            there.write(here.read(4096))

    with serial.Serial(sender, timeout=0.02) as here, serial.Serial(receiver) as there:
        thread = threading.Thread(target=carry)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
