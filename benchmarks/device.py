"""What the whole application costs on the Cortex-M runtime, with a Pico 2's buffers: python -m benchmarks.device.

A heap smaller than `lanefix flash` asks for may run out. With --day, it also runs through 24 hours of data.
"""

import statistics
import struct
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from benchmarks.sets import inputs_of_set
from benchmarks.targets import Figure, print_figures
from lanefix.device.boards import board_names, load_board
from lanefix.device.building import firmware_files
from lanefix.device.flashing import LEAST_HEAP_KB
from lanefix.replay import feed, load
from lanefix.replay.costs import shrink_heap
from lanefix.runtimes import MicroPythonError, start
from lanefix_rover.app import settings_file, steps
from lanefix_rover.solution import FIXED

_EPOCHS = 60
_SEARCH_EPOCHS = 22  # for each trial of a heap: the first fix, and two rounds of the console
_RECORD_FROM_EPOCH = 5  # not at once: this replaces the engine, which is harder on a heap that has been used


class Pass(NamedTuple):
    """The application after one burst from the receiver."""

    kinstr: int  # thousands of instructions since the burst before
    live_bytes: int
    quality: int
    epochs: int
    errors: int


def run(
    data: Iterable[tuple[int, bytes]],
    *,
    interval_s: int = 1,
    busy: bool = False,
    heap_kb: int | None = None,
    board: str = "rpi_pico2",
) -> Iterator[Pass]:
    """Feed steps to the application, with a board's buffers. A `busy` one also records and answers its console."""
    with start("qemu") as session:
        if heap_kb:
            shrink_heap(session, heap_kb)
        session.put(settings_file.NAME, b"receiver = listen")
        session.put_agent("application_agent")
        wiring = load_board(board).firmware | {"name": "qemu", "folder": "/lanefix/"}
        session.run(f"import application_agent\nfrom application_agent import advance, begin\nbegin({wiring!r})")
        corrections, count = b"", 0
        for kind, payload in data:
            if kind == steps.CORRECTIONS:
                corrections += payload
            elif kind == steps.RECEIVER:
                keys = _keys_at(count) * busy
                head = struct.pack("<3i", 1000 * interval_s * count, len(corrections), len(keys))
                done = Pass(*struct.unpack("<5i", session.call("advance", head + corrections + keys + payload)))
                if done.errors:
                    raise MicroPythonError(session.evaluate("application_agent.app.last_error"))
                yield done
                corrections, count = b"", count + 1


def _keys_at(epoch: int) -> bytes:
    if epoch == _RECORD_FROM_EPOCH:
        return b"@log host\r@status\r"
    return b"@rtcm\r" if epoch % 10 else b"@status\r@sats\r@why\r"


def _smallest_heap_kb(data: Sequence[tuple[int, bytes]], too_small_kb: int) -> int:
    enough_kb = too_small_kb + 128
    while enough_kb - too_small_kb > 8:
        trial_kb = (enough_kb + too_small_kb) // 2
        try:
            list(islice(run(data, busy=True, heap_kb=trial_kb), _SEARCH_EPOCHS))
            enough_kb = trial_kb
        except MicroPythonError as error:
            if "MemoryError" not in str(error):
                raise
            too_small_kb = trial_kb
    return enough_kb


def _figures() -> Iterator[Figure]:
    for name in board_names():
        yield Figure(f"{name}: files", sum(map(len, firmware_files(load_board(name)).values())) / 1024, "KB")
    data = list(feed(load(inputs_of_set("l1l5-shanghai-a"))))
    for name, busy in (("application", False), ("with recording and console", True)):
        passes = list(islice(run(data, busy=busy), _EPOCHS))
        live_kb = max(one.live_bytes for one in passes) // 1024
        yield Figure(f"{name}: fixed, of {passes[-1].epochs}", sum(one.quality == FIXED for one in passes))
        yield Figure(f"{name}: mean", statistics.fmean(one.kinstr for one in passes) / 1000, "M")
        yield Figure(f"{name}: median", statistics.median(one.kinstr for one in passes) / 1000, "M")
        yield Figure(f"{name}: worst", max(one.kinstr for one in passes) / 1000, "M")
        yield Figure(f"{name}: heap in use", live_kb, "KB")
    smallest_kb = _smallest_heap_kb(data, live_kb)
    yield Figure("with recording and console: smallest heap", smallest_kb, "KB", at_most=LEAST_HEAP_KB)
    if "--day" in sys.argv:
        live = [
            one.live_bytes / 1024 for one in run(feed(load(inputs_of_set("hawaii-20km"))), interval_s=30, busy=True)
        ]
        for quarter in range(4):
            part = live[quarter * len(live) // 4 : (quarter + 1) * len(live) // 4]
            yield Figure(f"hawaii-20km, hours {6 * quarter} to {6 * quarter + 6}: heap in use", max(part), "KB")


if __name__ == "__main__":
    sys.exit(print_figures(_figures()))
