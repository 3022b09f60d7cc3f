"""What decoding and NMEA cost on the emulated Cortex-M and on CPython: `python -m benchmarks.wire`."""

import time
from pathlib import Path

from benchmarks.sets import DATA
from lanefix.runtimes import MicroPython, start
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener
from lanefix_rover.wire.framer import RAWX

_STREAMS = (
    "l1l5-shanghai-a/rover.rtcm3",
    "l1l5-shanghai-a/base.rtcm3",
    "stromlo-weekroll-70m/rover.rtcm3",
    "formats/rtcm3/leica_1004_1012.rtcm3",
    "formats/ubx/f9p_hpg111_rawx.ubx",
    "formats/ubx/l1l2_rawx_sfrbx_75s.ubx",
    "formats/ubx/allband_walk_4hz.ubx",
)
_SAMPLE_BYTES = 100_000
_CHUNK_BYTES = 1024

# What the engine loads anyway comes first, so that the heap figures are the wire code's own.
_SHARED_MODULES = """
import gc, time
from lanefix_models import ephemeris, frames, gpstime, signals
from lanefix_rover import records, solution
"""
_MODULES = (
    "decoder, calendar, rtcm_ephemeris",
    "nmea",
    "rawx",
    "sfrbx",
    "rtcm_legacy",
)
_AGENT = """
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener
class Counter(Listener):
    rows = 0
    def on_epoch(self, epoch):
        self.rows += epoch.count
def timed(function, *arguments):
    global spent_us, allocated
    gc.collect()
    before, began_us = gc.mem_alloc(), time.ticks_us()
    function(*arguments)
    spent_us += time.ticks_diff(time.ticks_us(), began_us)
    allocated += gc.mem_alloc() - before
def feed(chunk):
    timed(decoder.feed, chunk)
    return b""
fix = solution.Solution(2239, 292717000)
fix.quality, fix.ecef_01mm = solution.FIXED, (-28461216692, 46615886085, 32829381017)
fix.velocity_enu_mps, fix.covariance_enu_m2 = (3.1, -4.2, 0.1), (1e-4, 2e-4, 9e-4, 5e-5, 0.0, 0.0)
fix.satellites = tuple(first + at for first in (1, 130, 200) for at in range(8))
fix.hdop, fix.vdop, fix.age_ms = 0.7, 1.1, 1000
"""


def main() -> None:
    """Print the heap that each module takes, then the cost of an epoch of each stream, then that of NMEA."""
    with start("qemu") as board:
        board.run(_SHARED_MODULES)
        for modules in _MODULES:
            before = _heap_bytes(board)
            board.run(f"from lanefix_rover.wire import {modules}")
            print(f"{modules:40} {(_heap_bytes(board) - before) / 1024:5.1f} KB of heap")
        board.run(_AGENT)
        print(f"\n{'An epoch of':40} signals  M instructions  KB allocated  ms on CPython")
        for name in _STREAMS:
            print(f"{name:40} {_stream_cost(board, (DATA / name).read_bytes()[:_SAMPLE_BYTES])}")
        for name in _STREAMS[-2:]:
            print(f"{'  RAWX alone, ' + Path(name).stem:40} {_stream_cost(board, _only_rawx(DATA / name))}")
        board.run("spent_us = allocated = 0\ntimed(nmea.sentences, fix, 18)")
        spent_us, allocated = board.evaluate("spent_us, allocated")
        print(f"{'NMEA, every sentence, 24 satellites':48} {spent_us / 1000:15.2f} {allocated / 1024:13.1f}")


def _only_rawx(path: Path) -> bytes:
    frames = []

    class Keeper(Listener):
        def on_frame(self, protocol: int, message: int, frame: memoryview) -> None:
            if message == RAWX:
                frames.append(bytes(frame))

    Decoder(Calendar(), Keeper()).feed(path.read_bytes()[:_SAMPLE_BYTES])
    return b"".join(frames)


def _heap_bytes(board: MicroPython) -> int:
    return int(board.evaluate("gc.collect(), gc.mem_alloc()")[1])


def _stream_cost(board: MicroPython, stream: bytes) -> str:
    board.run("counter = Counter()\ndecoder = Decoder(Calendar(), counter)\nspent_us = allocated = 0")
    for at in range(0, len(stream), _CHUNK_BYTES):
        board.call("feed", stream[at : at + _CHUNK_BYTES])
    epochs, rows, spent_us, allocated = board.evaluate("decoder.epochs, counter.rows, spent_us, allocated")
    began_s = time.process_time()
    Decoder(Calendar(), Listener()).feed(stream)
    host_ms = 1000 * (time.process_time() - began_s)
    # Under QEMU a microsecond is 1000 instructions.
    costs = f"{spent_us / 1000 / epochs:15.2f} {allocated / 1024 / epochs:13.1f} {host_ms / epochs:14.2f}"
    return f"{rows / epochs:7.0f} {costs}"


if __name__ == "__main__":
    main()
