"""The whole application on the emulated Pico 2, fed a simulation and timed from outside, at its wires."""

import base64
import heapq
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyproj import Transformer

from lanefix.device.emulator.image import read_image
from lanefix.device.emulator.processors import ChipProcessor
from lanefix.errors import InputError
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.app import settings_file
from lanefix_rover.app.settings import USER_NAME, Settings

IMAGES = {"rpi_pico2": "LANEFIX_CHIP_IMAGE", "rpi_pico2_w": "LANEFIX_CHIP_W_IMAGE"}
SETTLE_S = 15  # for the receiver to be found and the position fixed; figures are of what follows

_RECEIVER, _LINK, _USB = range(3)
_BAUDS = (460_800, 115_200)
BOOT_MS, _BASE_DELAY_MS, _LEAP_S = 8000, 300, 18
_BOOTED_S = 6
_DAY_CS = 8_640_000
_GGA = re.compile(
    rb"GNGGA,(\d\d)(\d\d)([\d.]+),(\d\d)([\d.]+),N,(\d{3})([\d.]+),E,(\d),(\d+),[^,]*,([-\d.]+),M,([-\d.]+)"
)
_HDT = re.compile(rb"GNHDT,([\d.]+),T")
_TO_ECEF = Transformer.from_crs(4979, 4978)

Burst = tuple[float, int, bytes]  # the chip's time in milliseconds, a port, and bytes


class _Report(NamedTuple):
    day_cs: int  # UTC
    is_fixed: bool
    satellites: int
    place: tuple[float, float, float]


@dataclass
class Outcome:
    """Of the epochs after SETTLE_S. Latency runs from an epoch's last byte to the first of its GGA.

    With two antennas it runs from the later receiver's last byte, and to the HDT where there is one.
    """

    epochs: int = 0
    busy_percent: float = 0.0
    sent_s: list[float] = field(default_factory=list)  # the time of each GGA, from the simulation's start
    latencies_ms: list[float] = field(default_factory=list)
    satellites: list[int] = field(default_factory=list)
    errors_mm: list[float] = field(default_factory=list)  # of the fixed ones, in three dimensions
    heading_errors_deg: list[float] = field(default_factory=list)
    free_kb: list[int] = field(default_factory=list)  # from each answer to `status`
    exceptions: int = 0  # by the last of those


class Wires(ChipProcessor):
    """A chip that a simulation's receiver and base are wired to. `settings` are added to those that it needs for that.

    A host that records, from `record_from_s` on, also asks for the status every second, as does one that
    `asks_status`. A test may take the link's
    other end, with `set_baud`, `write` and `read`; the base's corrections then come from there. With a second
    antenna its receiver has the link, and USB has the corrections and the output.
    """

    def __init__(
        self,
        simulation: Simulation | None,
        board: str = "rpi_pico2",
        record_from_s: int | None = None,
        settings: str = "",
        user: Path | None = None,
        asks_status: bool = False,
    ) -> None:
        if not os.environ.get(IMAGES[board]):
            raise InputError(f"{IMAGES[board]} names no MicroPython image; see docs/contributing/changing.md")
        self.seconds = int(simulation.scenario.duration_s) if simulation else 2 * SETTLE_S
        self.arrivals: dict[int, tuple[int, float]] = {}
        asking = _asking(self.seconds, record_from_s, _BOOTED_S if asks_status else record_from_s)
        streams = [asking, *(_streams(simulation, self.arrivals) if simulation else ())]
        self._bursts = heapq.merge(*streams)
        self._next = next(self._bursts, None)
        rate_hz = simulation.scenario.rover_hz if simulation else 1
        settings = f"receiver = listen\nrate_hz = {rate_hz:g}\nlink_baud = {_BAUDS[_LINK]}\n{settings}"
        has_second = bool(simulation and simulation.second)
        settings += "second_receiver = on\nnmea_usb = on\n" * has_second
        chosen = Settings()
        settings_file.parse(settings.encode(), chosen)
        self._bauds, self._now_ms, self._written = [_BAUDS[_RECEIVER], chosen["link_baud"]], 0.0, b""
        if has_second:
            self._bauds[_LINK] = _BAUDS[_RECEIVER]
        files = {settings_file.NAME: settings.encode()} | ({USER_NAME: user.read_bytes()} if user else {})
        agent = Path(__file__).with_name("chip_agent.mjs")
        super().__init__(read_image(os.environ[IMAGES[board]]), False, False, files, agent)

    def play(self, until_ms: float, keys: bytes = b"") -> dict[str, Any]:
        """Type these keys, run up to this time of the chip's, and return what chip_agent.mjs saw."""
        bursts = [(self._now_ms, _LINK, self._written), (self._now_ms, _USB, keys)]
        while self._next and self._next[0] < until_ms:
            bursts.append(self._next)
            self._next = next(self._bursts, None)
        self._now_ms, self._written = until_ms, b""
        coded = [(ms, port, base64.b64encode(data).decode()) for ms, port, data in bursts]
        request = {"bursts": coded, "bauds": self._bauds, "until_ms": until_ms}
        reply: dict[str, Any] = json.loads(self.call("play", json.dumps(request).encode()))
        if reply["has_rebooted"]:
            raise InputError(f"the emulated chip rebooted within {until_ms / 1000:.0f} s")
        return reply

    def set_baud(self, baud: int) -> None:
        """Of the link's other end."""
        self._bauds[_LINK] = baud

    def write(self, data: bytes) -> None:
        """Send bytes to the link, as the next `read` begins."""
        self._written += data

    def read(self, seconds: float) -> bytes:
        """What the link sends in so much time. It is lost unless the baud rates agree by then."""
        reply = self.play(self._now_ms + 1000 * seconds)
        return base64.b64decode(reply["link"]) if abs(reply["link_baud"] / self._bauds[_LINK] - 1) < 0.03 else b""


def run(
    scenario: Scenario | None,
    board: str = "rpi_pico2",
    record_from_s: int | None = None,
    settings: str = "",
    user: Path | None = None,
    asks_status: bool = False,
) -> Outcome:
    """With no scenario, the wires are silent. The rest is as for `Wires`."""
    simulation = Simulation(scenario) if scenario else None
    is_on_usb = bool(simulation and simulation.second)
    link, usb, starts_ms, idle_ms = bytearray(), bytearray(), [], {}
    with Wires(simulation, board, record_from_s, settings, user, asks_status) as wires:
        seconds = wires.seconds
        for second in range(seconds + 2):
            reply = wires.play(BOOT_MS + 1000 * second)
            link += base64.b64decode(reply["usb" if is_on_usb else "link"])
            usb += re.sub(rb"[A-Za-z0-9+/]{40,}", b"", base64.b64decode(reply["usb"]))  # less the recording
            starts_ms += reply["usb_starts_ms" if is_on_usb else "starts_ms"]
            idle_ms[second] = reply["idle_ms"]
    outcome = Outcome(len(wires.arrivals), 100 - (idle_ms[seconds] - idle_ms[SETTLE_S]) / (10 * (seconds - SETTLE_S)))
    outcome.free_kb = [int(found) for found in re.findall(rb"heap: (\d+) KB", usb)]
    outcome.exceptions = int([0, *re.findall(rb"errors: (\d+)", usb)][-1])
    arrival, baselines_m = None, simulation.baselines_enu_m() if simulation else np.empty((0, 3))
    for start, start_ms in zip(re.finditer(rb"[$\xb5]", link), starts_ms, strict=True):
        if simulation and (report := _read_gga(link, start.start())):
            arrival = wires.arrivals.get(report.day_cs)
            _judge(outcome, report, start_ms, simulation, arrival)
        elif arrival and (heading := _HDT.match(link, start.start() + 1)):
            true_deg = np.degrees(np.arctan2(*baselines_m[arrival[0], :2]))
            outcome.heading_errors_deg.append((float(heading[1]) - true_deg + 180) % 360 - 180)
            outcome.latencies_ms[-1] = start_ms - arrival[1]
    return outcome


def _asking(seconds: int, record_from_s: int | None, status_from_s: int | None) -> Iterator[Burst]:
    for second in range(seconds + 1):
        line = b"" if status_from_s is None or second < status_from_s else b"@status\r"
        yield BOOT_MS + 1000 * second + 500, _USB, b"@log host\r" if second == record_from_s else line


def _streams(simulation: Simulation, arrivals: dict[int, tuple[int, float]]) -> list[Iterator[Burst]]:
    """The receivers' and the base's. `arrivals` gets each epoch's number and last byte, by its UTC centisecond."""
    start_ns = simulation.scenario.start_ns

    def receiver(stream: Iterator[tuple[int, bytes]], port: int) -> Iterator[Burst]:
        free_ms = 0.0
        for epoch, (time_ns, data) in enumerate(stream):
            length_ms = 1e4 * len(data) / _BAUDS[_RECEIVER]
            ms = BOOT_MS + (time_ns - start_ns) / 1e6 - (0 if epoch else length_ms)  # 30 s of navigation words
            free_ms = max(free_ms, ms) + length_ms
            if ms >= BOOT_MS + 1000 * SETTLE_S:
                day_cs = (round(time_ns / 1e7) - 100 * _LEAP_S) % _DAY_CS
                arrivals[day_cs] = max(arrivals.get(day_cs, (0, 0.0)), (epoch, free_ms))
            yield ms, port, data

    port, base = _USB if simulation.second else _LINK, simulation.station_stream()
    corrections = ((BOOT_MS + _BASE_DELAY_MS + (ns - start_ns) / 1e6, port, data) for ns, data in base)
    return [receiver(simulation.rover_stream(), _RECEIVER), receiver(simulation.second_stream(), _LINK), corrections]


def _read_gga(link: bytearray, at: int) -> _Report | None:
    if not (gga := _GGA.match(link, at + 1)):
        return None
    hours, minutes, seconds, lat, lat_minutes, lon, lon_minutes, quality, count, *heights_m = map(float, gga.groups())
    place = lat + lat_minutes / 60, lon + lon_minutes / 60, sum(heights_m)
    return _Report(round(100 * (3600 * hours + 60 * minutes + seconds)), quality == 4, int(count), place)


def _judge(
    outcome: Outcome, report: _Report, start_ms: float, simulation: Simulation, arrival: tuple[int, float] | None
) -> None:
    if not arrival:
        return
    epoch, arrived_ms = arrival
    outcome.sent_s.append(epoch / simulation.scenario.rover_hz)
    outcome.latencies_ms.append(start_ms - arrived_ms)
    outcome.satellites.append(report.satellites)
    if report.is_fixed:
        ecef_m = _TO_ECEF.transform(*report.place)
        outcome.errors_mm.append(1000 * float(np.linalg.norm(ecef_m - simulation.rover.position_m[epoch])))
