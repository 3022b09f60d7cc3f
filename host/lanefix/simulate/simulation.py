"""A scenario made real: its receivers, their bytes and files, and the truth."""

import heapq
import json
from array import array
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from lanefix.formats.atomic import StrPath, atomic_write, make_folder
from lanefix.formats.coordinates import to_01mm, to_metres
from lanefix.formats.observations import GLONASS_BIAS_CODES
from lanefix.formats.rtcm_encoder import Encoder
from lanefix.formats.solutions import solution_text
from lanefix.gnss import times
from lanefix.gnss.arrays import Floats
from lanefix.gnss.geometry import enu_axes
from lanefix.gnss.times import GpsTime
from lanefix.runtimes.target.steps_agent import FLUSH
from lanefix.simulate import motion, streams
from lanefix.simulate.antennas import ANTENNAS, antex_text
from lanefix.simulate.atmosphere import Atmosphere
from lanefix.simulate.receiver import Faults, Receiver
from lanefix.simulate.scenario import Scenario, Slip
from lanefix.simulate.sky import Sky
from lanefix_models import gpstime, signals
from lanefix_rover.app.steps import CORRECTIONS, NEW_ROVER, RECEIVER, SECOND_RECEIVER
from lanefix_rover.solution import FIXED, Solution

TRUTH_VERSION = 1

# Jumps on the two bands. (1, 1) hides from the wide lane, and (9, 7) from the geometry-free phase of L1 and L2.
_SLIP_CYCLES = ((1, 0), (0, 1), (1, 1), (-1, -1), (9, 7), (-4, -3), (-2, 5), (23, 0))
_STATION_CLOCK_MS = 0.001  # a reference station steers its clock
_SECOND = 10_000  # as a receiver's number, which seeds its noise


class Simulation:
    """Simulated receivers under one sky. `stations[0]` is the base, and station i has the RTCM ID i + 1.

    `second` is the receiver of the rover's second antenna, or None.
    """

    def __init__(self, scenario: Scenario | None = None) -> None:
        self.scenario = scenario = scenario or Scenario()
        sky_random, air_random, fault_random, second_random = np.random.default_rng(scenario.seed).spawn(4)
        self._sky = sky = Sky(scenario, sky_random)
        air = Atmosphere(scenario, sky, air_random)
        self.satellites = [one.satellite for one in sky.passes]
        self.ephemerides: list[array[int]] = [record for one in sky.passes for record in one.records]
        self.glonass_channels = sky.glonass_channels
        self.slips = scenario.slips + self._random_slips(fault_random)
        faults = Faults(
            scenario.clock_offset_ms,
            scenario.clock_drift_ppm,
            scenario.clock_steps_s,
            scenario.wandering_tags,
            self.slips,
            scenario.outages,
            scenario.streets,
            scenario.rover_antenna,
        )
        delay_m, scatter = scenario.glonass_delay_m, scenario.glonass_scatter_cycles
        still = Faults(antenna=scenario.base_antenna, glonass_delay_m=delay_m, glonass_scatter_cycles=scatter)
        track = motion.rover_track(scenario)
        self.rover = Receiver(scenario, sky, air, track, scenario.rover_hz, faults, 0)
        self.second: Receiver | None = None
        if scenario.second_antenna_m is not None:
            own = replace(
                faults,
                clock_offset_ms=scenario.second_clock_offset_ms,
                clock_drift_ppm=-scenario.clock_drift_ppm,
                clock_steps_s=(),
                slips=self._random_slips(second_random),
                beside=track,
            )
            self.second = Receiver(
                scenario, sky, air, motion.second_track(scenario, track), scenario.rover_hz, own, _SECOND
            )
        places_m = [np.array(scenario.base_ecef_m)]
        places_m += [motion.place(scenario.base_ecef_m, enu_m).round(4) for enu_m in scenario.stations_enu_m]
        self.stations = [
            Receiver(scenario, sky, air, motion.standing(place_m), scenario.base_hz, faults, n)
            for n, place_m in enumerate(places_m, 1)
            for faults in [replace(still, clock_offset_ms=_STATION_CLOCK_MS / n)]
        ]

    def rover_stream(self) -> Iterator[tuple[int, bytes]]:
        """The round time of each of the rover's epochs, in nanoseconds, and its bytes."""
        return self._stream_of(self.rover)

    def second_stream(self) -> Iterator[tuple[int, bytes]]:
        """The same for the second antenna. It is empty if there is none."""
        return self._stream_of(self.second) if self.second else iter(())

    def baselines_enu_m(self) -> Floats:
        """From the first antenna to the second, at each of the first's epochs."""
        time_s = (self.rover.time_ns - self.scenario.start_ns) / times.SECOND_NS
        return np.asarray(
            np.array(self.scenario.second_antenna_m or (0, 0, 0)) @ motion.vehicle_axes(self.scenario, time_s)
        )

    def station_stream(self, index: int = 0) -> Iterator[tuple[int, bytes]]:
        """The same for a station, as RTCM 3 with its position and the ephemerides."""
        station, outages = self.stations[index], self.scenario.base_outages if index == 0 else ()
        stream = streams.rtcm_stream(
            station, self._sky, index + 1, is_station=True, equipment=self._equipment(index + 1)
        )
        for time_ns, data in zip(station.planned_ns.tolist(), stream, strict=True):
            time_s = (time_ns - self.scenario.start_ns) / times.SECOND_NS
            if not any(0 <= time_s - outage.start_s < outage.duration_s for outage in outages):
                yield time_ns, data

    def steps(self, latency_s: float = 0.0) -> Iterator[tuple[int, bytes]]:
        """The streams as a rover with default options gets them, for `lanefix.replay.play`."""
        late_ns = round(latency_s * times.SECOND_NS)
        base = ((time_ns + late_ns, CORRECTIONS, data) for time_ns, data in self.station_stream())
        rover = ((time_ns, RECEIVER, data) for time_ns, data in self.rover_stream())
        second = ((time_ns, SECOND_RECEIVER, data) for time_ns, data in self.second_stream())
        yield NEW_ROVER, b'{"second_antenna": true}' if self.second else b"{}"
        yield from ((kind, data) for _, kind, data in heapq.merge(base, second, rover, key=lambda step: step[0]))
        yield FLUSH, b""

    def epoch_of(self, solution: Solution) -> int:
        """The index of the rover's epoch that a solution belongs to."""
        since_ms = gpstime.diff_ms(
            solution.tow_ms, int(self.rover.time_ns[0]) // times.MILLISECOND_NS % gpstime.WEEK_MS
        )
        time_ns = self.rover.time_ns[0] + since_ms * times.MILLISECOND_NS
        after = int(np.searchsorted(self.rover.time_ns, time_ns - times.SECOND_NS / self.scenario.rover_hz // 2))
        return min(after, len(self.rover.time_ns) - 1)

    def error_enu_m(self, solution: Solution) -> Floats:
        """A solution's position less the true one: east, north and up."""
        truth_m = self.rover.position_m[self.epoch_of(solution)]
        return np.asarray(enu_axes(truth_m) @ (to_metres(solution.ecef_01mm) - truth_m))

    def write(self, folder: StrPath) -> list[Path]:
        """Write the streams, `truth.pos` and `truth.json` into a folder. Files are replaced only once all are made."""
        contents = {f"rover.{self.scenario.rover_format}": (data for _, data in self.rover_stream())}
        if self.second:
            contents[f"second.{self.scenario.rover_format}"] = (data for _, data in self.second_stream())
        for index in range(len(self.stations)):
            contents[_station_file(index)] = (data for _, data in self.station_stream(index))
        contents["truth.pos"] = (text.encode() for text in solution_text(self._true_solutions()))
        contents["truth.json"] = (text.encode() for text in (json.dumps(self._truth(), indent=1), "\n"))
        if ANTENNAS[self.scenario.rover_antenna] or ANTENNAS[self.scenario.base_antenna]:
            contents["antennas.atx"] = (text.encode() for text in antex_text())
        make_folder(folder)
        with ExitStack() as stack:
            for name, chunks in contents.items():
                stack.enter_context(atomic_write(Path(folder, name), "wb")).writelines(chunks)
        return [Path(folder, name) for name in contents]

    def _stream_of(self, receiver: Receiver) -> Iterator[tuple[int, bytes]]:
        if self.scenario.rover_format == "ubx":
            stream = streams.ubx_stream(receiver, self._sky)
        else:
            stream = streams.rtcm_stream(receiver, self._sky, 0, is_station=False)
        return zip(receiver.planned_ns.tolist(), stream, strict=True)

    def _equipment(self, station_id: int) -> bytes:
        """The messages in which a station tells of its antenna and of its GLONASS biases."""
        scenario, encoder = self.scenario, Encoder(station_id)
        antenna, is_true = ANTENNAS[scenario.base_antenna], scenario.glonass_message == "true"
        biases_m = dict.fromkeys(GLONASS_BIAS_CODES, scenario.glonass_delay_m * is_true)
        biases = encoder.glonass_biases(biases_m, aligned=not is_true) if scenario.glonass_message != "none" else b""
        return (encoder.descriptors(antenna.name) if antenna else b"") + biases

    def _random_slips(self, random: np.random.Generator) -> tuple[Slip, ...]:
        count = round(self.scenario.slips_per_minute * self.scenario.duration_s / 60)
        times_s = np.sort(random.uniform(0, self.scenario.duration_s, count))
        return tuple(
            Slip(
                time_s,
                self.satellites[random.choice(np.flatnonzero(seen))],
                _SLIP_CYCLES[random.integers(len(_SLIP_CYCLES))],
                bool(random.integers(2)),
            )
            for time_s, seen in zip(times_s.tolist(), self._sky.in_view(times_s), strict=True)
        )

    def _true_solutions(self) -> Iterator[Solution]:
        for time_ns, position_m in zip(self.rover.time_ns.tolist(), self.rover.position_m.tolist(), strict=True):
            solution = Solution(*GpsTime(time_ns).week_and_ms)
            solution.quality, solution.ecef_01mm = FIXED, to_01mm(position_m)
            yield solution

    def _truth(self) -> dict[str, object]:
        baselines_m = self.baselines_enu_m().round(4).tolist() if self.second else []
        return {
            "version": TRUTH_VERSION,
            "simulated": True,
            "seed": self.scenario.seed,
            "start": times.iso(self.scenario.start_ns),
            "rover": _described(self.rover),
            "stations": {_station_file(index): _described(one) for index, one in enumerate(self.stations)},
        } | ({"second": _described(self.second) | {"baselines_enu_m": baselines_m}} if self.second else {})


def _station_file(index: int) -> str:
    return f"station{index + 1}.rtcm3" if index else "base.rtcm3"


def _described(receiver: Receiver) -> dict[str, object]:
    """Where a receiver starts, and each signal's integer as [first epoch, value] pairs."""
    integers: dict[str, list[tuple[int, int]]] = {}
    for epoch in receiver.integer_changes():
        for (satellite, signal), value in receiver.integers(epoch).items():
            name = f"{signals.satellite_name(satellite)} {signals.signal_code(signals.system_of(satellite), signal)}"
            history = integers.setdefault(name, [])
            if not history or history[-1][1] != value:
                history.append((epoch, value))
    return {"ecef": receiver.position_m[0].round(4).tolist(), "integers": integers}
