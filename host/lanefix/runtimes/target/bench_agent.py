# Runs in MicroPython: plays the host's steps from bytes in to NMEA out, and measures. lanefix.replay.costs reads it.

import gc
import struct
from array import array
from time import ticks_diff, ticks_us

import micropython
from micropython import const
from steps_agent import play_steps

from lanefix_rover.app.heap import Compactly, collect
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.app.steps import NEW_ROVER, Player
from lanefix_rover.wire import nmea

_STAGES = ("decode", "geometry", "screen", "filter", "resolve", "output", "collect")
_TIME = const(0)
_BYTES = const(1)
_COLLECTIONS = const(2)
_SMALL = const(0x3FFFFFFF)
_TIGHT_BYTES = const(215_000)  # free before the rover is made. With less it collects early, as the application does.

_requested = getattr(micropython, "mem_current", lambda: 0)  # asked for and not handed back, on builds that count it


class _Meter:
    """Charges time and memory to stages. The clock stands still while it reads the heap, and it allocates nothing."""

    def __init__(self):
        self.costs = array("i", bytes(12 * len(_STAGES)))
        self.at = -1
        self.room = gc.mem_free()
        self.used = self.requested = self.began_us = 0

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
    is_tight = False

    def play(self, kind, payload):
        _begin("decode")
        if kind == NEW_ROVER and _meter.room < _TIGHT_BYTES:
            self.is_tight = True
            with Compactly():
                solutions = super().play(kind, payload)
            collect(False)
        else:
            solutions = super().play(kind, payload)
        self.rover.on_stage = _begin
        return solutions


_meter = _Meter()
_begin = _meter.begin
_player = _MeteredPlayer()


def measure(request):
    """The request is steps. The reply is the heap in use, the costs, and the solutions."""
    for at in range(len(_meter.costs)):
        _meter.costs[at] = 0
    _begin("decode")
    solutions = play_steps(_player, request)
    if solutions:
        _begin("output")
        for solution in solutions:
            nmea.sentences(solution, _player.rover.calendar.leap_seconds)
        _begin("collect")
        gc.collect()
        _meter.costs[_meter.at + _COLLECTIONS] += 1
    _begin(None)
    reply = struct.pack("<i", _meter.used) + bytes(_meter.costs)
    for solution in solutions:
        packed = pack_solution(solution)
        reply += struct.pack("<H", len(packed)) + packed
    if solutions:
        gc.collect()
        _meter.room = gc.mem_free()
        if _player.is_tight:
            collect(False)
    return reply
