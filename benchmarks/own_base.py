"""The board as a base: its checks and averages on the recorded bases, and its load on the emulated Pico 2."""

import argparse
import base64
import io
import logging
import math
import re
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pyrtcm import RTCMReader

from benchmarks.chip_runs import BOOT_MS, SETTLE_S, Wires
from benchmarks.sets import DATA, inputs_of_set
from benchmarks.targets import Figure, print_figures
from lanefix.formats.coordinates import Vector, to_metres
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.replay import Dataset, Inputs, load, replay
from lanefix.replay.broadcast import Broadcast
from lanefix.simulate import Scenario, Simulation
from lanefix_rover.app.base.site import Site
from lanefix_rover.app.base.station import Base
from lanefix_rover.app.settings import Settings
from lanefix_rover.solution import FIXED

_CROWDED = Scenario(duration_s=45, satellites=40, systems="GREC")
_MOST_EPOCHS = 3600


class Played(NamedTuple):
    """What a base made of a recording."""

    stream: bytes
    sent: int
    withheld: int
    position_m: Vector | None


class OnChip(NamedTuple):
    """A base's run on the emulated chip. The load is of the time after SETTLE_S."""

    busy_percent: float
    link: bytes
    status: dict[str, str]


def play(dataset: Dataset, epochs: int | None = None, **choices: str) -> Played:
    """The board's base on a set's base file, with these settings. It hears the ephemerides of all the set's files."""
    settings, stream, source = Settings(), bytearray(), dataset.base_source
    for name, text in choices.items():
        settings.set(name, text)
    broadcast = Broadcast(
        [*dataset.nav_ephemerides, *dataset.rover_source.ephemerides], source.ephemerides, source.first_ms
    )
    with tempfile.TemporaryDirectory() as folder:
        base = Base(settings, Site(folder + "/", settings, lambda _: None), None, False)
        base.listeners.append(stream.extend)
        base.feed(Encoder().time(source.first_ms), 0)
        for tick, data in islice(source.pieces(dataset.glonass_channels), epochs):
            heard = b"".join(map(encode_ephemeris, broadcast.heard(tick.keys, tick.time_ms)))
            base.feed(heard + data, tick.time_ms - source.first_ms)
        base.flush()
    position = base.site.position
    return Played(bytes(stream), base.sent, base.withheld, to_metres(position.ecef_01mm) if position else None)


def typed(ecef_m: Vector) -> str:
    """A position as a setting."""
    return "{:.4f},{:.4f},{:.4f}".format(*ecef_m)


def fixes_of(inputs: Inputs) -> tuple[float, dict[int, Vector]]:
    """The percentage of a replay's epochs that are fixed, and each fix by the number of its epoch."""
    solutions = [result.solution for result in replay(inputs)]
    fixes_m = {at: to_metres(one.ecef_01mm) for at, one in enumerate(solutions) if one.quality == FIXED}
    return 100 * len(fixes_m) / len(solutions), fixes_m


def on_chip(scenario: Scenario, board: str = "rpi_pico2", settings: str = "", typing: bytes = b"") -> OnChip:
    """The simulated rover's receiver, standing still, as that of a base. `typing` is sent to the console early on."""
    simulation = Simulation(scenario)
    settings = f"station_position = {typed(simulation.rover.position_m[0])}\n{settings}"
    link, usb, idle_ms = bytearray(), bytearray(), {}
    with Wires(simulation, board, settings=settings) as wires:
        for second in range(wires.seconds + 1):
            keys = b"@status\r" if second == wires.seconds else typing * (second == 5)
            reply = wires.play(BOOT_MS + 1000 * second + 500, keys)
            link += base64.b64decode(reply["link"])
            usb += base64.b64decode(reply["usb"])
            idle_ms[second] = reply["idle_ms"]
    last = wires.seconds - 1
    status = dict(re.findall(r"@ ([a-z ]+): (.*)\r", usb.decode(errors="replace")))
    return OnChip(100 - (idle_ms[last] - idle_ms[SETTLE_S]) / (10 * (last - SETTLE_S)), bytes(link), status)


def chip() -> Iterator[Figure]:
    """Forty satellites on two bands, simulated."""
    for level in (4, 7):
        run = on_chip(_CROWDED, settings=f"role = base\nstation_msm = {level}\n")
        ends = [one for _, one in RTCMReader(io.BytesIO(run.link), quitonerror=2) if getattr(one, "DF393", 1) == 0]
        yield Figure(f"MSM{level}: busy", run.busy_percent, "%", at_most=50)
        yield Figure(f"MSM{level}: epochs on the link", len(ends), at_least=_CROWDED.duration_s - 2)
        yield Figure(f"MSM{level}: bytes a second", len(run.link) / len(ends))
        yield Figure(f"MSM{level}: latency", int(run.status["latency"].split()[0]), "ms")
        yield Figure(f"MSM{level}: free heap", int(run.status["heap"].split()[0]), "KB")
        yield Figure(f"MSM{level}: exceptions", int(run.status["errors"]), at_most=0)


def fixes() -> Iterator[Figure]:
    """f9p-walk, with its base's own file and with what the base makes of that."""
    inputs = inputs_of_set("f9p-walk")
    dataset, (raw_percent, raw_m) = load(inputs), fixes_of(inputs)
    yield Figure("the raw file: fixed", raw_percent, "%")
    for level in "47":
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "base.rtcm3")
            path.write_bytes(play(dataset, station_position=typed(dataset.base_ecef_m), station_msm=level).stream)
            percent, fixes_m = fixes_of(Inputs(inputs.rover, path))
        yield Figure(f"MSM{level}: fixed", percent, "%", at_least=raw_percent - 1)
        yield Figure(f"MSM{level}: fixes that the raw file does not give", len(fixes_m.keys() - raw_m.keys()))
        apart_m = max(math.dist(fixes_m[at], raw_m[at]) for at in fixes_m.keys() & raw_m.keys())
        yield Figure(f"MSM{level}: the farthest from the raw file's", 1000 * apart_m, "mm", at_most=50)


def watch() -> Iterator[Figure]:
    """Up to an hour of each recorded base: false alarms, and the error of the default average."""
    names = list(tomllib.loads((DATA / "sets.toml").read_text(encoding="utf-8")))
    with ProcessPoolExecutor(2) as pool:
        for figures in pool.map(_watch, names):
            yield from figures


def _watch(name: str) -> list[Figure]:
    dataset = load(inputs_of_set(name))
    placed = play(dataset, _MOST_EPOCHS, station_position=typed(dataset.base_ecef_m))
    figures = [Figure(f"{name}: withheld of {placed.sent + placed.withheld} epochs", placed.withheld, at_most=0)]
    if averaged_m := play(dataset, 400).position_m:
        figures.append(
            Figure(f"{name}: the average from the listed position", math.dist(averaged_m, dataset.base_ecef_m), "m")
        )
    return figures


_SECTIONS = {"chip": chip, "fixes": fixes, "watch": watch}


def main() -> int:
    """Print each section's figures. Returns 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(_SECTIONS))
    logging.disable(logging.WARNING)
    return max(print_figures(_SECTIONS[name]()) for name in parser.parse_args().sections or _SECTIONS)


if __name__ == "__main__":
    sys.exit(main())
