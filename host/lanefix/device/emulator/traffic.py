"""What the emulated board's receiver and radio have to send, and when."""

import functools
import heapq
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.files import Kind, content_of
from lanefix.formats.recording import Recording, read_recording
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.gnss.times import MILLISECOND_NS
from lanefix.replay import Dataset, Inputs, load
from lanefix.replay.broadcast import Broadcast
from lanefix.replay.feeding import restated, sends_as_filed
from lanefix.simulate import Scenario, Simulation
from lanefix_models import gpstime
from lanefix_rover.app import recording as layout
from lanefix_rover.app import steps

_LONGEST_GAP_MS = 30_000  # a longer pause in a recording, or a step back, is cut to this or to nothing
_MOST_HELD_BYTES = 16_384  # a recording with no solutions to time it goes out at this much a second
_ANNOUNCE_EVERY_MS = 10_000  # a base repeats its position and the ephemerides, for rovers that join late
_UBX_RAW = b"\xb5\x62\x02"  # how every message of the class RXM begins
DEFAULT_SCENARIO = Scenario(duration_s=1800)


class Burst(NamedTuple):
    """Bytes from the receiver, a second antenna's receiver or the base, due at a time after the start."""

    time_ms: int
    from_receiver: bool
    data: bytes
    from_second: bool = False


class Traffic(NamedTuple):
    """A source that can be played again and again."""

    bursts: Callable[[], Iterator[Burst]]  # at the data's own rate
    is_ublox: bool
    at_rate: Callable[[float], Iterator[Burst]] | None = None  # with the rover at so many Hz, if it is simulated
    second_is_ublox: bool | None = None  # None with one antenna


def traffic_of(source: StrPath | Scenario | Inputs | None) -> Traffic:
    """The traffic of a recording, a scenario, or a rover's and a base's files. Raises InputError."""
    if source is None or isinstance(source, Scenario):
        return _simulator(source or DEFAULT_SCENARIO)
    if isinstance(source, Inputs):
        bursts, has_second = functools.partial(filed, dataset := load(source)), bool(dataset.second_source)
    elif (content := content_of(source)).kind is Kind.RECORDING:
        unpacked = content.read(0, content.size) if content.layers else None
        recording = read_recording(Path(source), unpacked)
        bursts, has_second = functools.partial(recorded, recording), recording.options().second_antenna
    else:
        raise InputError(f"{source}: not a Lanefix recording; if it is a rover's own file, name its base with --base")
    from_receiver = (burst.data for burst in bursts() if burst.from_receiver)
    from_second = b"".join(burst.data for burst in islice(bursts(), 3000) if burst.from_second) if has_second else b""
    return Traffic(
        bursts, _UBX_RAW in b"".join(islice(from_receiver, 100)), None, _UBX_RAW in from_second if has_second else None
    )


def _simulator(scenario: Scenario) -> Traffic:
    own = Simulation(scenario)

    def at_rate(rate_hz: float) -> Iterator[Burst]:
        return simulated(own if rate_hz == scenario.rover_hz else Simulation(replace(scenario, rover_hz=rate_hz)))

    is_ublox = scenario.rover_format == "ubx"
    return Traffic(functools.partial(simulated, own), is_ublox, at_rate, is_ublox if own.second else None)


def simulated(simulation: Simulation) -> Iterator[Burst]:
    """A simulation's streams."""
    start_ns = simulation.scenario.start_ns
    base = (Burst((ns - start_ns) // MILLISECOND_NS, False, data) for ns, data in simulation.station_stream())
    rover = (Burst((ns - start_ns) // MILLISECOND_NS, True, data) for ns, data in simulation.rover_stream())
    second = (Burst((ns - start_ns) // MILLISECOND_NS, False, data, True) for ns, data in simulation.second_stream())
    return heapq.merge(base, rover, second, key=lambda burst: burst.time_ms)


def recorded(recording: Recording) -> Iterator[Burst]:
    """A recording's streams, each piece timed by the solution that followed it."""
    yield Burst(0, False, recording.carried_rtcm())
    held: list[tuple[bool, bytes, bool]] = []
    time_ms, held_bytes, last_tow_ms = 0, 0, None
    for kind, payload in recording.records():
        if kind in (*steps.RECEIVER_KINDS, steps.SECOND_RECEIVER, steps.CORRECTIONS):
            held.append((kind in steps.RECEIVER_KINDS, payload, kind == steps.SECOND_RECEIVER))
            held_bytes += len(payload)
        if kind == layout.SOLUTION:
            tow_ms = layout.unpack_solution(payload).tow_ms
            time_ms += 0 if last_tow_ms is None else min(max(gpstime.diff_ms(tow_ms, last_tow_ms), 0), _LONGEST_GAP_MS)
            last_tow_ms = tow_ms
        elif held_bytes > _MOST_HELD_BYTES:
            time_ms += 1000
        else:
            continue
        yield from (Burst(time_ms, *piece) for piece in held)
        held, held_bytes = [], 0
    yield from (Burst(time_ms, *piece) for piece in held)


def filed(dataset: Dataset) -> Iterator[Burst]:
    """A rover's files as its receiver sent them, and a base's as a caster would send them."""
    start_ms = dataset.rover_source.first_ms
    pieces = dataset.rover_source.pieces(dataset.glonass_channels)
    rover = (Burst(tick.time_ms - start_ms, True, data) for tick, data in pieces)
    epochs = _base_epochs(dataset) if dataset.has_base else ()
    base = (Burst(time_ms - start_ms, False, data) for time_ms, data in epochs if time_ms >= start_ms)
    others = dataset.second_source.pieces(dataset.glonass_channels) if dataset.second_source else ()
    second = (Burst(tick.time_ms - start_ms, False, data, True) for tick, data in others if tick.time_ms >= start_ms)
    return heapq.merge(_announcements(dataset), base, rover, second, key=lambda burst: burst.time_ms)


def _tells_own_position(dataset: Dataset) -> bool:
    return sends_as_filed(dataset) and not dataset.recording


def _base_epochs(dataset: Dataset) -> Iterator[tuple[int, bytes]]:
    """A stream that tells its own position may hand over to another station, so it goes unchanged."""
    is_own = _tells_own_position(dataset)
    pieces = dataset.base_source.pieces(dataset.glonass_channels) if is_own else restated(dataset)
    return ((tick.time_ms, data) for tick, data in pieces)


def _site(dataset: Dataset, time_ms: int) -> bytes:
    if not dataset.has_base:
        return b""
    place = dataset.base_position.at(time_ms * MILLISECOND_NS)
    return Encoder(place.station_id if _tells_own_position(dataset) else 0).station(place.ecef_m)


def _announcements(dataset: Dataset) -> Iterator[Burst]:
    """The date, the base's position, and the ephemerides of the rover's satellites."""
    start_ms, encoder = dataset.rover_source.first_ms, Encoder()
    broadcast = Broadcast(dataset.ephemerides, (), start_ms)
    due_ms = start_ms
    for tick in dataset.rover_source.ticks():
        if tick.time_ms >= due_ms:
            due_ms = tick.time_ms + _ANNOUNCE_EVERY_MS
            satellites = sorted({key >> 5 for key in tick.keys})
            on_air = (broadcast.on_air(satellite, tick.time_ms) for satellite in satellites)
            ephemerides = b"".join(encode_ephemeris(record) for record in on_air if record)
            data = encoder.time(tick.time_ms) + _site(dataset, tick.time_ms) + ephemerides
            yield Burst(tick.time_ms - start_ms, False, data)
