"""The recording format, version 6. docs/reference/recordings.md describes it.

A file is `MAGIC`, one byte of version, then records: a kind, a 16-bit length, the payload, and the CRC-32 of those
three, all little-endian. The kinds are those of `steps`, and the ones below, which only describe the run.
"""

import struct
from binascii import crc32

from lanefix_models.compat import const
from lanefix_rover.solution import Solution

MAGIC = b"LANEFIX\x1a"
# Version 5 lacks the step V and headings, 4 the record O too, 3 a virtual base's real station, 2 protection levels, and
# 1 the steps Q, L and F.
VERSION = 6
FRAMING_BYTES = 7
MAX_PAYLOAD_BYTES = 8192  # twice the largest chunk that the application reads at once

HEADER = 72  # H: firmware, board and runtime as JSON
SETTINGS = 83  # S: the settings as JSON, without passwords
SOLUTION = 80  # P: one of the board's solutions
DROPPED = 68  # D: how many epochs the preceding step dropped, as JSON
MARK = 77  # M: an averaged survey point as JSON
OWN_STATION = 79  # O: the RTCM frames with which a base describes itself, from here on
NOTE = 84  # T: text, such as an exception

_SOLUTION = "<hiBB3q3f6f3fiHHHH"
_SOLUTION_BYTES = struct.calcsize(_SOLUTION)
_NO_AGE = const(0x3FFFFFFF)
_HAS_PROTECTION = const(128)  # added to the quality; two floats then end the record
_HAS_HEADING = const(64)  # likewise; a reason and five floats then come before those
_HEADING = "<H5f"
_NAN = float("nan")


def frame_record(kind: int, payload: bytes) -> bytes:
    """One record as it is stored."""
    record = memoryview(bytearray(len(payload) + FRAMING_BYTES))
    frame_into(record, 0, kind, payload)
    return bytes(record)


def frame_into(buffer: memoryview, at: int, kind: int, payload: bytes) -> None:
    """The same, written into a buffer."""
    end = at + 3 + len(payload)
    struct.pack_into("<BH", buffer, at, kind, len(payload))
    buffer[at + 3 : end] = payload
    struct.pack_into("<I", buffer, end, crc32(buffer[at:end]))


def pack_solution(solution: Solution) -> bytes:
    """The payload of a SOLUTION record. Floats are kept to 32 bits."""
    s = solution
    extras = (_HAS_PROTECTION if s.protection_m else 0) + (0 if s.heading_reason is None else _HAS_HEADING)
    fields: list[float] = [s.week, s.tow_ms, s.quality + extras, s.reason]
    fields.extend(s.ecef_01mm)
    fields.extend(s.velocity_enu_mps or (_NAN, _NAN, _NAN))
    fields.extend(s.covariance_enu_m2)
    fields.extend((s.hdop, s.vdop, s.success_rate, _NO_AGE if s.age_ms is None else s.age_ms, s.station_id))
    fields.extend((s.ambiguities, s.fixed_ambiguities, len(s.satellites)))
    parts = [struct.pack(_SOLUTION, *fields), struct.pack("<%dh" % len(s.satellites), *s.satellites)]
    parts += [struct.pack("<3h", *event) for event in s.events]
    if s.heading_reason is not None:
        angles = s.heading_deg, s.heading_sigma_deg, s.pitch_deg, s.pitch_sigma_deg, s.antenna_distance_m
        parts.append(struct.pack(_HEADING, s.heading_reason, *[one or 0.0 for one in angles]))
    if s.protection_m:
        parts.append(struct.pack("<2f", *s.protection_m))
    return b"".join(parts)


def unpack_solution(payload: bytes) -> Solution:
    """The solution in a SOLUTION record."""
    fields = struct.unpack("%s%dh" % (_SOLUTION, (len(payload) - _SOLUTION_BYTES) // 2), payload)
    s = Solution(fields[0], fields[1])
    s.quality, s.reason = fields[2] % _HAS_HEADING, fields[3]
    if fields[2] >= _HAS_PROTECTION:
        s.protection_m, fields = struct.unpack("<2f", payload[-8:]), fields[:-4]
    if fields[2] & _HAS_HEADING:
        fields = fields[: -struct.calcsize(_HEADING) // 2]
        s.heading_reason, *angles = struct.unpack_from(_HEADING, payload, _SOLUTION_BYTES + 2 * (len(fields) - 24))
        if not s.heading_reason:
            s.heading_deg, s.heading_sigma_deg, s.pitch_deg, s.pitch_sigma_deg, s.antenna_distance_m = angles
    s.ecef_01mm = fields[4:7]
    s.velocity_enu_mps = fields[7:10] if fields[7] == fields[7] else None
    s.covariance_enu_m2 = fields[10:16]
    s.hdop, s.vdop, s.success_rate, age_ms, s.station_id, s.ambiguities, s.fixed_ambiguities, count = fields[16:24]
    s.age_ms = None if age_ms == _NO_AGE else age_ms
    s.satellites = fields[24 : 24 + count]
    s.events = tuple(fields[at : at + 3] for at in range(24 + count, len(fields), 3))
    return s
