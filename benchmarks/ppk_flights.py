"""Simulated cases for `ppk`: a flight with a camera, and skies that invite wrong fixes."""

import random
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.decoded import Run, Track
from benchmarks.false_fixes import one_slip
from benchmarks.scoring import Score
from lanefix.gnss.arrays import Floats
from lanefix.gnss.times import WEEK_NS
from lanefix.ppk import Locator, ppk, read_marks
from lanefix.replay import EpochResult, Inputs, load
from lanefix.simulate import Scenario, Simulation, Street
from lanefix.simulate.motion import rover_track
from lanefix_rover.options import Options
from lanefix_rover.wire import ubx

FLIGHT = Scenario(
    duration_s=300,
    rover_hz=5,
    motion="circuit",
    speed_mps=15,
    turn_mps2=8,
    baseline_enu_m=(300, 200, 100),
    wandering_tags=True,
)


def time_mark(count: int, time_ns: int) -> bytes:
    """A TIM-TM2 with a new falling edge, valid and in GPS time."""
    week, (tow_ms, rest_ns) = time_ns // WEEK_NS, divmod(time_ns % WEEK_NS, 10**6)
    return ubx.frame(0x0D03, struct.pack("<BBHHHIIIII", 0, 0x4D, count, week, week, 0, 0, tow_ms, rest_ns, 20))


def write_flight(simulation: Simulation, folder: Path, marks_s: Sequence[float]) -> Inputs:
    """The simulation's files, with marks at these seconds in the rover's."""
    rover, base = simulation.write(folder)[:2]
    start_ns = simulation.scenario.start_ns
    marks = [(start_ns + round(time_s * 1e9), at) for at, time_s in enumerate(marks_s)]
    pieces = [*simulation.rover_stream(), *((time_ns, time_mark(at, time_ns)) for time_ns, at in marks)]
    rover.write_bytes(b"".join(data for _, data in sorted(pieces)))
    return Inputs(rover, base)


def flight_errors_m(seed: int) -> Floats:
    """Of the events of one flight, in three dimensions. One with no position is infinite."""
    scenario = replace(FLIGHT, seed=seed)
    marks_s = np.arange(1, scenario.duration_s - 2, 1.5)
    marks_s += np.random.default_rng(seed).uniform(0, 0.5, len(marks_s))
    with TemporaryDirectory() as folder:
        dataset = load(write_flight(Simulation(scenario), Path(folder), marks_s.tolist()))
        locator = Locator(read_marks(dataset))
        list(locator.watch(ppk(dataset)))
    found_m = np.array([event.ecef_m or (np.inf,) * 3 for event in locator.events])
    return np.asarray(np.linalg.norm(found_m - rover_track(scenario)(marks_s), axis=1))


def hard_skies(seed: int) -> Iterator[tuple[str, Scenario]]:
    """One of each kind."""
    chance = random.Random(seed)
    drive = Scenario(seed=seed, duration_s=150, motion="circuit", satellites=chance.randint(5, 10), systems="G")
    streets = tuple(Street(chance.uniform(0, 120), chance.uniform(10, 60), chance.uniform(8, 30)) for _ in range(2))
    far = replace(drive, baseline_enu_m=(chance.uniform(10e3, 40e3), 0, 100), ionosphere_ppm=chance.choice((2, 4, 8)))
    yield "5 to 8 satellites, one unflagged slip", one_slip(seed)
    yield "5 to 10 satellites, 15 slips", replace(drive, slips_per_minute=6)
    yield (
        "One band, 6 to 14 satellites, slips",
        replace(drive, bands="L1", satellites=chance.randint(6, 14), systems="GE", slips_per_minute=3, multipath=2),
    )
    yield (
        "Streets, 12 to 24 satellites",
        replace(drive, satellites=chance.randint(12, 24), systems="GEC", streets=streets, multipath=2),
    )
    yield (
        "10 to 40 km, 2 to 8 ppm of ionosphere",
        replace(far, satellites=chance.randint(7, 20), systems="GE", slips_per_minute=3),
    )


def scored(scenario: Scenario, engine: Callable[[Inputs], Iterable[EpochResult]] = ppk) -> Score:
    """An engine on a simulation's files."""
    simulation = Simulation(scenario)
    run = Run("", Options(), [], Track(simulation.rover.time_ns / 1e9, simulation.rover.position_m), {}, antenna_m=0.0)
    with TemporaryDirectory() as folder:
        rover, base = simulation.write(folder)[:2]
        return Score(run, [result.solution for result in engine(Inputs(rover, base))])
