"""A recorded set as the decoders hand it to the engine, so that it is decoded once and solved many times."""

import copy
import tomllib
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.sets import DATA, inputs_of_set
from lanefix.gnss.arrays import Floats
from lanefix.replay import feed, load
from lanefix.runtimes.target.steps_agent import FLUSH
from lanefix.simulate import Scenario, Simulation
from lanefix_models.gpstime import WEEK_MS
from lanefix_rover.app import steps
from lanefix_rover.engine.epoch import Engine
from lanefix_rover.options import Options
from lanefix_rover.records import ROW_WORDS, Epoch, Station
from lanefix_rover.solution import Solution
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener

ROVER, BASE, STATION, EPHEMERIS, BIASES = range(5)
Event = tuple[int, Any]  # one of those kinds, and an Epoch, a Station, an ephemeris record or GLONASS's biases


@dataclass(frozen=True)
class Run:
    """What the engine is given, in order, and where the rover really was."""

    name: str
    options: Options
    events: list[Event]
    truth: Callable[[Floats], Floats]  # from seconds of GPS time to rows of ECEF metres; NaN where unknown
    glonass_channels: dict[int, int]
    restart_s: int = 0  # the set's interval of restarts; 0 if it has none
    wrong_m: tuple[float, float] = (0.10, 0.20)  # across and up
    antenna_m: float | None = None  # the antennas' offset in height, if it is known beforehand

    def of_kind(self, kind: int) -> list[Any]:
        """The epochs or records of one kind."""
        return [value for found, value in self.events if found == kind]

    def with_options(self, **changes: object) -> "Run":
        """The same data under other options."""
        options = copy.copy(self.options)
        vars(options).update(changes)
        return replace(self, options=options)

    def restarting(self) -> "Run":
        """The same data, with the engine restarted at the set's interval."""
        return self.with_options(restart_every_s=self.restart_s)


@dataclass(frozen=True)
class Still:
    """The truth of a static rover."""

    ecef_m: Floats

    def __call__(self, time_s: Floats) -> Floats:
        return np.tile(self.ecef_m, (len(time_s), 1))


@dataclass(frozen=True)
class Track:
    """The truth of a moving rover, known at some instants."""

    time_s: Floats
    ecef_m: Floats

    def __call__(self, time_s: Floats) -> Floats:
        at = np.searchsorted(self.time_s, time_s - 0.05).clip(max=len(self.time_s) - 1)
        return np.where((abs(self.time_s[at] - time_s) <= 0.05)[:, None], self.ecef_m[at], np.nan)


def listing(file: str = "sets.toml") -> dict[str, dict[str, Any]]:
    """One of the tables that lie beside the recordings."""
    return tomllib.loads((DATA / file).read_text(encoding="utf-8"))


def time_ms(epoch: Epoch | Solution) -> int:
    """Milliseconds of GPS time since 1980-01-06."""
    return epoch.week * WEEK_MS + epoch.tow_ms


def copied(epoch: Epoch) -> Epoch:
    """An epoch with rows of its own."""
    twin = copy.copy(epoch)
    twin.rows = epoch.rows[: ROW_WORDS * epoch.count]
    return twin


def truth_of(spec: dict[str, Any]) -> Still | Track:
    """Of a set's rover, from its table in the listing."""
    if "truth_track" not in spec:
        return Still(np.array(spec["truth_ecef"]))
    table = np.loadtxt(DATA / spec["truth_track"], comments="%")
    return Track(table[:, 0] * (WEEK_MS // 1000) + table[:, 1], table[:, 2:5])


def decode(name: str, swapped: bool = False) -> Run:
    """A set as `lanefix replay` feeds it. When `swapped`, the static rover is the base, at its true position."""
    inputs, spec = inputs_of_set(name), listing()[name]
    if swapped:
        inputs = replace(inputs, rover=inputs.base, base=inputs.rover, base_ecef_m=tuple(spec["truth_ecef"]))
    dataset = load(inputs)
    events = _events(feed(dataset), dataset.options.week_hint)
    truth = Still(np.array(spec["base_ecef"])) if swapped else truth_of(spec)
    run = Run(name, dataset.options, events, truth, dataset.glonass_channels, spec.get("restart_s", 0))
    return replace(run, wrong_m=tuple(spec.get("wrong_m", run.wrong_m)))


def simulated(scenario: Scenario) -> Run:
    """A scenario as the decoders hand it over, with its exact truth."""
    simulation = Simulation(scenario)
    truth = Track(simulation.rover.time_ns / 1e9, simulation.rover.position_m)
    name = f"seed {scenario.seed}, {scenario.satellites} of {scenario.systems}, {scenario.bands}"
    return Run(name, Options(), _events(simulation.steps(), -1), truth, simulation.glonass_channels, antenna_m=0.0)


def solving(run: Run) -> Iterator[tuple[Engine, Solution]]:
    """Each rover epoch's solution, beside the engine as that epoch left it."""
    engine = Engine(run.options, lambda stage: None)
    for kind, value in run.events:
        if kind == ROVER:
            yield engine, engine.solve(value)
        elif kind == BASE:
            engine.tracker.base.epochs.add(value)
        elif kind == STATION:
            engine.tracker.base.learn(value)
        elif kind == BIASES:
            engine.tracker.base.learn_biases(*value)
        else:
            engine.ephemerides.add(value, engine.tow_ms)


def solve(run: Run) -> list[Solution]:
    """One solution for each rover epoch."""
    return [solution for _, solution in solving(run)]


def _events(fed: Iterable[tuple[int, bytes]], week_hint: int) -> list[Event]:
    events: list[Event] = []
    calendar = Calendar(week_hint)
    corrections = Decoder(calendar, _Collector(events))
    receiver = Decoder(calendar, _Collector(events, corrections))
    for kind, payload in fed:
        if kind == FLUSH:
            corrections.flush()
            receiver.flush()
        elif kind != steps.NEW_ROVER:
            (receiver if kind == steps.RECEIVER else corrections).feed(payload)
    return events


class _Collector(Listener):
    """Notes what one stream brings. The rover's is given the base's decoder, to tell it the time as `Rover` does."""

    def __init__(self, events: list[Event], corrections: Decoder | None = None) -> None:
        self._events, self._corrections = events, corrections

    def on_epoch(self, epoch: Epoch) -> None:
        if self._corrections:
            self._corrections.wait(epoch.tow_ms)
        self._events.append((ROVER if self._corrections else BASE, copied(epoch)))

    def on_ephemeris(self, record: "array[int]") -> None:
        self._events.append((EPHEMERIS, record))

    def on_station(self, station: Station) -> None:
        if not self._corrections:
            self._events.append((STATION, station))

    def on_glonass_biases(self, station_id: int, aligned: bool, biases_mm: tuple[int | None, ...]) -> None:
        if not self._corrections:
            self._events.append((BIASES, (aligned, biases_mm)))
