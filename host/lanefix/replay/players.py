"""Play steps through the firmware, in this process or in MicroPython."""

import struct
import traceback
from collections.abc import Iterable, Iterator
from itertools import tee

from lanefix.errors import FirmwareError
from lanefix.formats.solutions.results import EpochResult
from lanefix.replay.feeding import Step, in_pieces
from lanefix.replay.tracing import OnUpdate
from lanefix.runtimes import MicroPython, start
from lanefix.runtimes.target.steps_agent import FLUSH, watch_updates
from lanefix_rover.app import steps
from lanefix_rover.app.recording import unpack_solution
from lanefix_rover.solution import Audit, SignalStatus

_HEAD = struct.Struct("<BH")
_SIGNAL = struct.Struct("<4h5f")
_ARC = struct.Struct("<3hqd")
_SOLVING_KINDS = (steps.RECEIVER, steps.RECEIVER_STEPPED, steps.SECOND_RECEIVER, FLUSH)
_STREAM_KINDS = (steps.RECEIVER, steps.RECEIVER_STEPPED, steps.SECOND_RECEIVER, steps.CORRECTIONS)
_UBX_RAW = b"\xb5\x62\x02"  # how every message of the class RXM begins
_REQUEST_BYTES = 4096  # a board holds a whole request in its heap


def play(
    feed: Iterable[Step], runtime: str = "cpython", signals: bool = False, audit: bool = False
) -> Iterator[EpochResult]:
    """Play steps through the firmware on "cpython", "wasm", "qemu" or the board on a serial port.

    Where one step completes several epochs, only the last has its signals and audit. An exception in the firmware
    raises FirmwareError, or MicroPythonError.
    """
    return play_watched(feed, runtime, signals, audit, None)


def play_watched(
    feed: Iterable[Step], runtime: str, signals: bool, audit: bool, on_update: OnUpdate | None
) -> Iterator[EpochResult]:
    """As `play`, with a call after each of the estimator's updates."""
    if runtime == "cpython":
        return _play_here(feed, signals, audit, on_update)
    return _play_in_micropython(feed, runtime, signals, audit, on_update)


def _play_here(feed: Iterable[Step], signals: bool, audit: bool, on_update: OnUpdate | None) -> Iterator[EpochResult]:
    player, updates = steps.Player(), list[list[bytes]]()
    for kind, payload in _opened(feed):
        try:
            solutions = player.rover.flush() if kind == FLUSH else player.play(kind, payload)
        except Exception as error:
            raise FirmwareError(traceback.format_exc().rstrip()) from error
        if on_update and kind == steps.NEW_ROVER:
            watch_updates(player, updates)
        while on_update and updates:
            on_update(updates.pop(0))
        if solutions:
            yield from map(EpochResult, solutions[:-1])
            rover = player.rover
            yield EpochResult(solutions[-1], rover.signals() if signals else (), rover.audit() if audit else None)


def _play_in_micropython(
    feed: Iterable[Step], runtime: str, signals: bool, audit: bool, on_update: OnUpdate | None
) -> Iterator[EpochResult]:
    with start(runtime) as session:
        feed = load_agent(session, "replay_agent", "play", feed)
        for request in requests_of(feed):
            reply = session.call("play", bytes((signals, audit, bool(on_update))) + request)
            while reply[-1]:
                reply = reply[:-1] + session.call("play")
            yield from _unpack(reply[:-1], on_update)


def load_agent(session: MicroPython, agent: str, function: str, feed: Iterable[Step] = ()) -> Iterator[Step]:
    """Import the rover and one function of a module in `runtimes/target`, packed in the heap as at a board's boot.

    The UBX decoders come too if the receiver's first bytes in `feed` need them. Returns the same steps.
    """
    feed, ahead = tee(feed)
    is_ubx = _UBX_RAW in next((bytes(payload) for kind, payload in ahead if kind in steps.RECEIVER_KINDS), b"")
    session.put_agent("steps_agent")
    session.put_agent(agent)
    session.run(f"""
        from lanefix_rover.app.heap import Compactly
        with Compactly():
            from lanefix_rover.app.steps import load_rover
            load_rover()
            {"import lanefix_rover.wire.rawx, lanefix_rover.wire.sfrbx" * is_ubx}
            from {agent} import {function}
    """)
    session.run("import gc\ngc.collect()")
    return feed


def requests_of(feed: Iterable[Step], limit_bytes: float = _REQUEST_BYTES) -> Iterator[bytes]:
    """The steps packed for MicroPython, in runs that end wherever a solution may come."""
    request = bytearray()
    for kind, payload in _opened(feed):
        request += _HEAD.pack(kind, len(payload)) + payload
        if kind in _SOLVING_KINDS or len(request) > limit_bytes:
            yield bytes(request)
            request.clear()
    if request:
        yield bytes(request)


def _opened(feed: Iterable[Step]) -> Iterator[Step]:
    """The steps, after one that makes a rover with the default options if they do not begin with their own.

    Long stretches of a stream are cut up.
    """
    for count, (kind, payload) in enumerate(feed):
        if count == 0 and kind != steps.NEW_ROVER:
            yield steps.NEW_ROVER, b"{}"
        yield from in_pieces(kind, payload) if kind in _STREAM_KINDS and payload else [(kind, payload)]


def _unpack(reply: bytes, on_update: OnUpdate | None) -> list[EpochResult]:
    records: dict[str, list[bytes]] = {kind: [] for kind in "PSFIADRZTU"}
    at = 0
    while at < len(reply):
        kind, size = _HEAD.unpack_from(reply, at)
        at += _HEAD.size + size
        records[chr(kind)].append(reply[at - size : at])
        if on_update and kind == ord("U"):  # the end of an update's items
            on_update(records["T"])
            records["T"] = []
    results = [EpochResult(unpack_solution(payload)) for payload in records["P"]]
    if results:
        audit = _unpack_audit(records) if records["F"] else None
        results[-1] = EpochResult(results[-1].solution, [_unpack_signal(payload) for payload in records["S"]], audit)
    return results


def _unpack_signal(payload: bytes) -> SignalStatus:
    fields = _SIGNAL.unpack(payload)
    status = SignalStatus(*fields[:4])
    status.cn0_dbhz, status.azimuth_deg, status.elevation_deg, status.code_residual_m, status.phase_residual_m = (
        value if value == value else None for value in fields[4:]
    )
    return status


def _unpack_audit(records: dict[str, list[bytes]]) -> Audit:
    audit = Audit()
    audit.arcs = [_ARC.unpack(payload) for payload in records["A"]]
    audit.pairs = [struct.unpack("<2i", payload) for payload in records["D"]]
    audit.float_cycles = [value for (value,) in struct.iter_unpack("<d", records["F"][0])]
    audit.integers = [value for (value,) in struct.iter_unpack("<i", records["I"][0])]
    audit.information_root = [[value for (value,) in struct.iter_unpack("<f", row)] for row in records["R"]]
    audit.combinations = [[value for (value,) in struct.iter_unpack("<i", row)] for row in records["Z"]]
    return audit
