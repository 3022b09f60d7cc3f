"""The application on CPython, with a clock that the test moves and a simulated receiver and radio."""

import functools
import runpy
import sys
from importlib.util import find_spec
from unittest.mock import MagicMock

import pytest

from lanefix.device.emulator import traffic
from lanefix.device.emulator.receiver import EmulatedReceiver
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.app import settings_file
from lanefix_rover.app.application import Application
from lanefix_rover.app.heap import Heap
from lanefix_rover.solution import FIXED

TICK_MS = 20


@functools.cache
def simulated(**choices):
    """A simulation, and its bursts."""
    simulation = Simulation(Scenario(**{"duration_s": 90, "satellites": 18} | choices))
    return simulation, list(traffic.simulated(simulation))


def load_with(name, **stand_ins):
    """The names in a fresh copy of one of the application's modules, for which `stand_ins` are the modules so named."""
    with pytest.MonkeyPatch.context() as patch:
        for module, stand_in in stand_ins.items():
            patch.setitem(sys.modules, module, stand_in)
        return runpy.run_path(find_spec(f"lanefix_rover.app.{name}").origin)


class Uart:
    """As on the rp2 and mimxrt ports up to 1.24.1, each `init` makes new buffers, by default of 256 bytes."""

    def __init__(self, number=0, baud=38400, **options):
        self.sent = b""
        self.init(baud, **options)

    def __repr__(self):
        return f"UART(baudrate={self.baud}, rxbuf={self.rxbuf}, txbuf={self.txbuf})"

    def init(self, baud, rxbuf=256, txbuf=256, **_):
        self.baud, self.rxbuf, self.txbuf = baud, rxbuf, txbuf
        self.received = b""

    def any(self):
        return len(self.received)

    def readinto(self, buffer, size):
        assert 0 < size <= len(self.received), "a real UART would wait for the rest"
        buffer[:size], self.received = self.received[:size], self.received[size:]
        return size

    def write(self, data):
        self.sent += data[: self.txbuf]  # the rp2 port does not wait for room
        return min(len(data), self.txbuf)

    def arrive(self, data):
        self.received = (self.received + data)[: self.rxbuf]

    def take_sent(self):
        sent, self.sent = self.sent, b""
        return sent


_PORT = {"machine": MagicMock(UART=Uart), "select": MagicMock(), "time": MagicMock()}


class Hardware(load_with("hardware", **_PORT)["Hardware"]):
    """The firmware's own UARTs, and a stand-in for all else."""

    def __init__(self, folder, has_third_uart=False):
        uarts = {"receiver": {"uart": 0, "buffer_bytes": 8192}, "link": {"uart": 1, "buffer_bytes": 8192}}
        uarts |= {"second": {"uart": 2, "buffer_bytes": 8192}} if has_third_uart else {}
        self.second = None
        super().__init__({"name": "rig", "folder": f"{folder}/", "led": "LED", "wifi": False} | uarts)
        self.card = folder / "card"
        self.time_ms = self._lap_ms = 0
        self.keys = self.printed = b""
        self.is_idle = self.is_lit = self.was_reset = False

    def open_second(self, wiring):
        self.second = super().open_second(wiring)
        return self.second

    def now_ms(self):
        return self.time_ms

    def lap_us(self):
        before_ms, self._lap_ms = self._lap_ms, self.time_ms
        return 1000 * (self.time_ms - before_ms)

    def rest(self, chunk_bytes):
        self.is_idle = True

    def show(self, lit):
        self.is_lit = lit

    def reset(self):
        self.was_reset = True

    def has_key(self):
        return bool(self.keys)

    def read_keys(self, buffer):
        count = min(len(buffer), len(self.keys), self.keys.find(3) + 1 or len(buffer))
        buffer[:count], self.keys = self.keys[:count], self.keys[count:]
        return count

    def say(self, text):
        self.write(text.encode() + b"\r\n")

    def write(self, data):
        self.printed += data

    def mount_card(self):
        if not self.card.is_dir():
            raise OSError(19)
        return f"{self.card}/"


class Rig:
    """`scenario` goes to the simulator. The data begin once the receiver has been found and set up."""

    def __init__(self, folder, settings="", own_bursts=None, has_third_uart=False, **scenario):
        if settings:
            (folder / settings_file.NAME).write_text(settings)
        self.simulation, bursts = simulated(**scenario)
        self.hardware = Hardware(folder, has_third_uart)
        self.receiver = EmulatedReceiver(self.simulation.scenario.rover_format == "ubx")
        self.second = EmulatedReceiver(self.simulation.scenario.rover_format == "ubx")
        self.radio = self.hardware.link.arrive
        self.is_wired = True
        self.solutions = []
        self._bursts = (own_bursts or bursts)[::-1]
        self._began_ms = None
        self.app = Application(self.hardware, Heap())
        if self.hardware.second and not has_third_uart:
            self.radio = self.send_on_usb

    def run(self, seconds, stalled=False):
        """Let time pass. A `stalled` board does nothing meanwhile."""
        until_ms = self.hardware.time_ms + round(1000 * seconds)
        while self.hardware.time_ms < until_ms:
            self._carry()
            self.hardware.is_idle = stalled
            while not self.hardware.is_idle and self.hardware.time_ms <= until_ms:
                self.app.step()
                if self.app.solution and self.app.solution not in self.solutions[-1:]:
                    self.solutions.append(self.app.solution)
        return self

    def pass_time(self, span_ms):
        """Let bytes arrive, while the board is in the middle of some work."""
        for _ in range(span_ms // TICK_MS):
            self._carry()

    def run_to_fix(self, within_s=40):
        for _ in range(2 * within_s):
            before = len(self.solutions)
            if len(self.run(0.5).solutions) > before and self.solutions[-1].quality == FIXED:
                return self
        raise AssertionError(self.type("why"))

    def type(self, line, end="\r"):
        """What a terminal shows when this is typed."""
        self.hardware.printed = b""
        self.hardware.keys += (line + end).encode(errors="surrogateescape")
        self.hardware.is_idle = False
        while self.hardware.keys or not self.hardware.is_idle:
            self.hardware.is_idle = False
            self.app.step()
        return self.hardware.printed.decode(errors="replace").replace("\r\n", "\n")

    def send_on_usb(self, data):
        """Bytes from a program, which arrive as time passes."""
        self.hardware.keys += data
        return self

    def status(self):
        return dict(line.split(": ", 1) for line in self.type("status").splitlines()[1:-1])

    def _carry(self):
        hardware, uart = self.hardware, self.hardware.receiver
        hardware.time_ms += TICK_MS
        if self._began_ms is None and self.receiver.is_measuring(uart.baud):
            self._began_ms = hardware.time_ms + 500
        while self._bursts and self._began_ms and self._began_ms + self._bursts[-1].time_ms <= hardware.time_ms:
            burst = self._bursts.pop()
            others = self.second.queue if burst.from_second else self.radio
            (self.receiver.queue if burst.from_receiver else others)(burst.data)
        if hardware.second and self.second:
            self.second.hear(hardware.second.take_sent(), hardware.second.baud)
            hardware.second.arrive(self.second.send(hardware.time_ms, hardware.second.baud))
        heard, said = uart.take_sent(), self.receiver.send(hardware.time_ms, uart.baud)
        if self.is_wired:
            self.receiver.hear(heard, uart.baud)
            uart.arrive(said)
