# Runs in MicroPython: plays the host's steps, and packs the results. lanefix.replay.players unpacks them.

import struct

from steps_agent import play_steps, watch_updates

from lanefix_rover.app.heap import Compactly
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.app.steps import NEW_ROVER, Player

_NAN = float("nan")
_PIECE_BYTES = 768  # a heap in use has few gaps that are much larger
_updates = []
_pending = iter(())


class _WatchedPlayer(Player):
    is_traced = False

    def play(self, kind, payload):
        if kind != NEW_ROVER:
            return super().play(kind, payload)
        with Compactly():
            super().play(kind, payload)
            if self.is_traced:
                watch_updates(self, _updates)
        return ()


_player = _WatchedPlayer()


def play(request):
    """The request is three bytes that ask for signals, the audit and the trace, then steps. An empty one asks for more.

    The reply is some records, and a last byte that is 1 if more may follow.
    """
    global _pending
    if len(request):
        _player.is_traced = request[2]
        _pending = _records(play_steps(_player, memoryview(request)[3:]), request[0], request[1])
    parts, size = [], 0
    for kind, payload in _pending:
        parts += (struct.pack("<1sH", kind, len(payload)), payload)
        size += len(payload)
        if size > _PIECE_BYTES:
            return b"".join(parts + [b"\1"])
    _pending = iter(())
    return b"".join(parts + [b"\0"])


def _records(solutions, with_signals, with_audit):
    while _updates:
        for item in _updates.pop(0):
            yield b"T", item
        yield b"U", b""
    for solution in solutions:
        yield b"P", pack_solution(solution)
    statuses = _player.rover.signals() if solutions and with_signals else ()
    while statuses:  # here and below, each item is freed as it is packed, since the heap is nearly full
        yield b"S", _pack_signal(statuses.pop(0))
    audit = _player.rover.audit() if solutions and with_audit else None
    if audit:
        yield b"F", _pack_row("d", audit.float_cycles)
        yield b"I", _pack_row("i", audit.integers)
        for arc in audit.arcs:
            yield b"A", struct.pack("<3hqd", *arc)
        for pair in audit.pairs:
            yield b"D", _pack_row("i", pair)
        while audit.information_root:
            yield b"R", _pack_row("f", audit.information_root.pop(0))
        while audit.combinations:
            yield b"Z", _pack_row("i", audit.combinations.pop(0))


def _pack_row(code, values):
    return struct.pack("<%d%s" % (len(values), code), *values)


def _pack_signal(s):
    values = (s.cn0_dbhz, s.azimuth_deg, s.elevation_deg, s.code_residual_m, s.phase_residual_m)
    return struct.pack("<4h5f", s.satellite, s.signal, s.state, s.reason, *[_NAN if v is None else v for v in values])
