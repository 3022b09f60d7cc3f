# Runs in MicroPython: plays the host's steps from bytes in to NMEA out, and measures. lanefix.replay.costs reads it.

import gc
import struct
from array import array
from time import ticks_diff, ticks_us

import micropython
from micropython import const
from steps_agent import play_steps

from lanefix_rover.app.heap import Compactly, run_along
from lanefix_rover.app.locality import Locality
from lanefix_rover.app.optional import unload
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.app.steps import NEW_ROVER, USUAL_ROWS, Player
from lanefix_rover.wire import nmea

_STAGES = ("decode", "geometry", "screen", "filter", "resolve", "output", "collect")
_TIME = const(0)
_BYTES = const(1)
_COLLECTIONS = const(2)
_SMALL = const(0x3FFFFFFF)
_SLOW_MS = const(300)  # between epochs, with which the application is idle in between

_requested = getattr(micropython, "mem_current", lambda: 0)  # asked for and not handed back, on builds that count it


class _Meter:
    """Charges time and memory to stages. The clock stands still while it reads the heap, and it allocates nothing."""

    def __init__(self):
        self.costs = array("i", bytes(12 * len(_STAGES)))
        self.at = -1
        self.used = self.requested = self.began_us = 0
        self.note_level()

    def note_level(self):
        self.room, self.live = gc.mem_free(), gc.mem_alloc()

    def begin(self, stage):
        now_us = ticks_us()
        used, requested, at = gc.mem_alloc(), _requested(), self.at
        if at >= 0:
            self.costs[at + _TIME] += ticks_diff(now_us, self.began_us)
            if self.stage != "collect":
                self._charge_memory(used - self.used, (requested - self.requested + 0x100000 & _SMALL) - 0x100000)
        self.stage, self.at = stage, 3 * _STAGES.index(stage) if stage else -1
        self.used, self.requested = used, requested
        self.began_us = ticks_us()

    def _charge_memory(self, growth, requested):
        # A heap that grew much less than was asked of it was collected, and each collection freed about `room`.
        missing = max(requested, 0) - growth
        collections = (missing + self.room * 7 // 8) // self.room if missing > 0 else 0
        self.costs[self.at + _BYTES] += max(growth + collections * self.room, requested)
        self.costs[self.at + _COLLECTIONS] += collections


class _MeteredPlayer(Player):
    def play(self, kind, payload):
        if kind == NEW_ROVER:  # as a board does at its boot, which no epoch pays for
            _begin(None)
            with Compactly():
                super().play(kind, payload)
                _chain[:] = [__import__("lanefix_rover.app.marking").app.marking.chain_of(self.rover.engine)]
                unload("app.marking")
            heap.release()
            self.rover.on_stage = _begin
            _meter.note_level()
        _begin("decode")
        return () if kind == NEW_ROVER else super().play(kind, payload)


heap = None  # the host makes it before it loads the rover
_meter = _Meter()
_begin = _meter.begin
_player = _MeteredPlayer(USUAL_ROWS)
_writer, _locality = nmea.Writer(nmea.ALL, False), Locality()
_chain = []
_last_tow_ms = 0


def measure(request):
    """The request is steps. The reply is the heap in use at the latest collection, the costs, and the solutions."""
    solutions = []
    run_along(_chain, lambda: _play(request, solutions))
    reply = struct.pack("<i", _meter.live) + bytes(_meter.costs)
    for solution in solutions:
        packed = pack_solution(solution)
        reply += struct.pack("<H", len(packed)) + packed
    return reply


def _play(request, solutions):
    for at in range(len(_meter.costs)):
        _meter.costs[at] = 0
    _begin("decode")
    solutions += play_steps(_player, request)
    has_collected = solutions and _finish_epoch(solutions)
    _begin(None)
    if has_collected:
        _meter.note_level()
        heap.measure()


def _finish_epoch(solutions):
    """Write the NMEA, and collect if the application would. Returns whether it would."""
    global _last_tow_ms
    _begin("output")
    for solution in solutions:
        place = _locality.geodetic(solution.ecef_01mm) if solution.quality else (0, 0, 0)
        _writer.write(solution, _player.rover.calendar.leap_seconds, 0, place)
    _begin("collect")
    is_slow, _last_tow_ms = abs(solution.tow_ms - _last_tow_ms) > _SLOW_MS, solution.tow_ms
    has_collected = heap.after_epoch() or (is_slow and heap.when_idle())
    _meter.costs[_meter.at + _COLLECTIONS] += has_collected
    return has_collected
