"""What the emulated board's receiver and radio have to send, and when."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from lanefix.formats.recording import Recording
from lanefix.formats.times import MILLISECOND_NS
from lanefix.simulate import Simulation
from lanefix_models import gpstime
from lanefix_rover.app import recording as layout
from lanefix_rover.app import steps

_LONGEST_GAP_MS = 30_000  # a longer pause in a recording, or a step back, is cut to this or to nothing
_MOST_HELD_BYTES = 16_384  # a recording with no solutions to time it goes out at this much a second


class Burst(NamedTuple):
    """Bytes from the receiver or the base, due at a time after the start."""

    time_ms: int
    from_receiver: bool
    data: bytes


def simulated(simulation: Simulation) -> Iterator[Burst]:
    """A simulation's streams."""
    start_ns = simulation.scenario.start_ns
    base = (Burst((ns - start_ns) // MILLISECOND_NS, False, data) for ns, data in simulation.station_stream())
    rover = (Burst((ns - start_ns) // MILLISECOND_NS, True, data) for ns, data in simulation.rover_stream())
    return heapq.merge(base, rover, key=lambda burst: burst.time_ms)


def recorded(recording: Recording) -> Iterator[Burst]:
    """A recording's streams, each piece timed by the solution that followed it."""
    yield Burst(0, False, recording.carried_rtcm())
    held: list[tuple[bool, bytes]] = []
    time_ms, held_bytes, last_tow_ms = 0, 0, None
    for kind, payload in recording.records():
        if kind in (steps.RECEIVER, steps.RECEIVER_UNSOLVED, steps.CORRECTIONS):
            held.append((kind != steps.CORRECTIONS, payload))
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
