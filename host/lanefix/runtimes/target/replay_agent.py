# Runs in MicroPython: plays the host's steps, and packs the results. lanefix.replay.players unpacks them.

import struct

from steps_agent import play_steps

from lanefix_rover.app.recording import pack_solution
from lanefix_rover.app.steps import Player

_NAN = float("nan")
_player = Player()


def play(request):
    """The request is a byte that asks for signals, one that asks for the audit, and steps."""
    reply = bytearray()
    solutions = play_steps(_player, memoryview(request)[2:])
    for solution in solutions:
        _add(reply, b"P", pack_solution(solution))
    if solutions and request[0]:
        for status in _player.rover.signals():
            _add(reply, b"S", _pack_signal(status))
    audit = _player.rover.audit() if solutions and request[1] else None
    if audit:
        _add_audit(reply, audit)
    return reply


def _add(reply, kind, payload):
    reply.extend(struct.pack("<1sH", kind, len(payload)))
    reply.extend(payload)


def _add_row(reply, kind, code, values):
    _add(reply, kind, struct.pack("<%d%s" % (len(values), code), *values))


def _pack_signal(s):
    values = (s.cn0_dbhz, s.azimuth_deg, s.elevation_deg, s.code_residual_m, s.phase_residual_m)
    return struct.pack("<4h5f", s.satellite, s.signal, s.state, s.reason, *[_NAN if v is None else v for v in values])


def _add_audit(reply, audit):
    _add_row(reply, b"F", "d", audit.float_cycles)
    _add_row(reply, b"I", "i", audit.integers)
    for arc in audit.arcs:
        _add(reply, b"A", struct.pack("<3hqd", *arc))
    for pair in audit.pairs:
        _add_row(reply, b"D", "i", pair)
    while audit.information_root:  # each row is freed as it is packed, since the heap is nearly full
        _add_row(reply, b"R", "f", audit.information_root.pop(0))
    while audit.combinations:
        _add_row(reply, b"Z", "i", audit.combinations.pop(0))
