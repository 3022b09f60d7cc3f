"""The whole application on the emulated Pico 2, fed a simulation and timed from outside, at its wires."""

import base64
import heapq
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np
from pyproj import Transformer

from lanefix.device.emulator.image import read_image
from lanefix.device.emulator.processors import ChipProcessor
from lanefix.errors import InputError
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.app import settings_file

IMAGES = {"rpi_pico2": "LANEFIX_CHIP_IMAGE", "rpi_pico2_w": "LANEFIX_CHIP_W_IMAGE"}
SETTLE_S = 15  # for the receiver to be found and the position fixed; figures are of what follows

_RECEIVER, _LINK, _USB = range(3)
_BAUDS = (460_800, 115_200)
_BOOT_MS, _BASE_DELAY_MS, _LEAP_S = 8000, 300, 18
_DAY_CS = 8_640_000
_GGA = re.compile(
    rb"GNGGA,(\d\d)(\d\d)([\d.]+),(\d\d)([\d.]+),N,(\d{3})([\d.]+),E,(\d),(\d+),[^,]*,([-\d.]+),M,([-\d.]+)"
)
_TO_ECEF = Transformer.from_crs(4979, 4978)

Burst = tuple[float, int, bytes]  # the chip's time in milliseconds, a port, and bytes


@dataclass
class Outcome:
    """Of the epochs after SETTLE_S. Latency runs from an epoch's last byte to the first of its GGA."""

    epochs: int = 0
    busy_percent: float = 0.0
    sent_s: list[float] = field(default_factory=list)  # the time of each GGA, from the simulation's start
    latencies_ms: list[float] = field(default_factory=list)
    satellites: list[int] = field(default_factory=list)
    errors_mm: list[float] = field(default_factory=list)  # of the fixed ones, in three dimensions
    free_kb: list[int] = field(default_factory=list)  # from each answer to `status`
    exceptions: int = 0  # by the last of those


def run(scenario: Scenario | None, board: str = "rpi_pico2", record_from_s: int | None = None) -> Outcome:
    """With no scenario, the wires are silent. A host that records also asks for the status every second."""
    if not os.environ.get(IMAGES[board]):
        raise InputError(f"{IMAGES[board]} names no MicroPython image; see docs/emulator.md")
    seconds = int(scenario.duration_s) if scenario else 2 * SETTLE_S
    simulation = Simulation(scenario) if scenario else None
    arrivals: dict[int, tuple[int, float]] = {}
    streams = [_asking(seconds, record_from_s), *(_streams(simulation, arrivals) if simulation else ())]
    settings = f"receiver = listen\nrate_hz = {scenario.rover_hz if scenario else 1:g}\nlink_baud = {_BAUDS[_LINK]}\n"
    link, usb, starts_ms, idle_ms = bytearray(), bytearray(), [], {}
    agent, image = Path(__file__).with_name("chip_agent.mjs"), read_image(os.environ[IMAGES[board]])
    with ChipProcessor(image, False, False, {settings_file.NAME: settings.encode()}, agent) as chip:
        for second, bursts in groupby(heapq.merge(*streams), lambda burst: int(burst[0] - _BOOT_MS) // 1000):
            coded = [(ms, port, base64.b64encode(data).decode()) for ms, port, data in bursts]
            request = {"bursts": coded, "bauds": _BAUDS, "until_ms": _BOOT_MS + 1000 * (second + 1)}
            reply = json.loads(chip.call("play", json.dumps(request).encode()))
            if reply["has_rebooted"]:
                raise InputError(f"the emulated chip rebooted after {second} s")
            link += base64.b64decode(reply["link"])
            usb += re.sub(rb"[A-Za-z0-9+/]{40,}", b"", base64.b64decode(reply["usb"]))  # less the recording
            starts_ms += reply["starts_ms"]
            idle_ms[second + 1] = reply["idle_ms"]
    outcome = Outcome(len(arrivals), 100 - (idle_ms[seconds] - idle_ms[SETTLE_S]) / (10 * (seconds - SETTLE_S)))
    outcome.free_kb = [int(found) for found in re.findall(rb"heap: (\d+) KB", usb)]
    outcome.exceptions = int([0, *re.findall(rb"errors: (\d+)", usb)][-1])
    for sentence, start_ms in zip(link.split(b"$")[1:], starts_ms, strict=True):
        if simulation and (gga := _GGA.match(sentence)):
            _judge(outcome, list(map(float, gga.groups())), start_ms, simulation, arrivals)
    return outcome


def _asking(seconds: int, record_from_s: int | None) -> Iterator[Burst]:
    for second in range(seconds + 1):
        line = b"" if record_from_s is None or second < record_from_s else b"@status\r"
        yield _BOOT_MS + 1000 * second + 500, _USB, b"@log host\r" if second == record_from_s else line


def _streams(simulation: Simulation, arrivals: dict[int, tuple[int, float]]) -> list[Iterator[Burst]]:
    """The rover's and the base's. `arrivals` gets each epoch's number and last byte, by its UTC centisecond."""
    start_ns = simulation.scenario.start_ns

    def rover() -> Iterator[Burst]:
        free_ms = 0.0
        for epoch, (time_ns, data) in enumerate(simulation.rover_stream()):
            length_ms = 1e4 * len(data) / _BAUDS[_RECEIVER]
            ms = _BOOT_MS + (time_ns - start_ns) / 1e6 - (0 if epoch else length_ms)  # 30 s of navigation words
            free_ms = max(free_ms, ms) + length_ms
            if ms >= _BOOT_MS + 1000 * SETTLE_S:
                arrivals[(round(time_ns / 1e7) - 100 * _LEAP_S) % _DAY_CS] = epoch, free_ms
            yield ms, _RECEIVER, data

    base = simulation.station_stream()
    return [rover(), ((_BOOT_MS + _BASE_DELAY_MS + (ns - start_ns) / 1e6, _LINK, data) for ns, data in base)]


def _judge(
    outcome: Outcome, gga: list[float], start_ms: float, simulation: Simulation, arrivals: dict[int, tuple[int, float]]
) -> None:
    hours, minutes, seconds, lat, lat_minutes, lon, lon_minutes, quality, satellites, altitude, separation = gga
    if not (arrival := arrivals.get(round(100 * (3600 * hours + 60 * minutes + seconds)))):
        return
    epoch, arrived_ms = arrival
    outcome.sent_s.append(epoch / simulation.scenario.rover_hz)
    outcome.latencies_ms.append(start_ms - arrived_ms)
    outcome.satellites.append(int(satellites))
    if quality == 4:
        ecef_m = _TO_ECEF.transform(lat + lat_minutes / 60, lon + lon_minutes / 60, altitude + separation)
        outcome.errors_mm.append(1000 * float(np.linalg.norm(ecef_m - simulation.rover.position_m[epoch])))
