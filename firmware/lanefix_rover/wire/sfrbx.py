"""UBX RXM-SFRBX: ephemerides put together from the navigation frames that a u-blox receiver passes on.

Layouts: IS-GPS-200 (LNAV), the Galileo OS SIS ICD (I/NAV, F/NAV), the BeiDou B1I ICD (D1) and the GLONASS ICD.
"""

from lanefix_models import ephemeris as e
from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms, nearest_week
from lanefix_models.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS
from lanefix_rover.kernels.bits import crc24q, read_fields, unsigned
from lanefix_rover.kernels.bits_rawx import gather
from lanefix_rover.wire import fields
from lanefix_rover.wire.fields import AFTER_TOE, BEFORE_TOE, GPS_CLOCK, SENT_S, SKIP, M, S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

    from lanefix_rover.wire.calendar import Calendar

_LNAV = const(0)
_INAV = const(1)
_FNAV = const(2)
_D1 = const(3)
_STRINGS = const(4)

# By gnssId << 8 | sigId: the system << 4 | the kind of message. Receivers before the F9 send sigId 0 for Galileo.
_SOURCES = {
    0x000: GPS << 4 | _LNAV,
    0x500: QZSS << 4 | _LNAV,
    0x200: GALILEO << 4 | _INAV,
    0x201: GALILEO << 4 | _INAV,
    0x205: GALILEO << 4 | _INAV,
    0x203: GALILEO << 4 | _FNAV,
    0x300: BEIDOU << 4 | _D1,
    0x302: BEIDOU << 4 | _D1,
    0x304: BEIDOU << 4 | _D1,
    0x600: GLONASS << 4 | _STRINGS,
    0x602: GLONASS << 4 | _STRINGS,
}
_KEEP_MS = const(600_000)  # an unfinished set is forgotten long before its issue number can be used again

# fmt: off
# By kind: how many of each word's low bits to leave out, and how many above them to keep.
WORDS = (
    b"\x06\x18" * 10,
    b"\x00\x1e\x00\x20\x00\x20\x0e\x12\x0e\x10\x00\x00\x00\x00\x00\x00",
    b"\x00\x20" * 7 + b"\x12\x0e",
    b"\x04\x1a" + b"\x08\x16" * 9,
    b"\x00\x20" * 4,
)
_INAV_CHECKED = b"\x00\x20" * 3 + b"\x0e\x12" + b"\x00\x20" * 3 + b"\x16\x0a"

# By kind: the bit and width of a part's number; the bit at which its fields start; then the parts of a set, each with
# the bit and width of what must be equal throughout a set, and its layout.
_SETS = (
    (43, 3, 24, (
        (168, 8, bytes((
            SENT_S, 17, 2,  SKIP, 7, 0,  e.WEEK, 10, 0,  SKIP, 2, 0,  e.ACCURACY, 4, 0,  e.HEALTH, 6, 0,
            SKIP, 30, 0,  SKIP, 30, 0,  SKIP, 30, 0,  e.GROUP_DELAY_PS, S + 8, 1,  e.ISSUE, 8, 0,
        )) + GPS_CLOCK),
        (48, 8, bytes((SKIP, 32, 0)) + BEFORE_TOE + bytes((e.TOE_S, 16, 4))),
        (216, 8, bytes((SKIP, 24, 0)) + AFTER_TOE + bytes((SKIP, 8, 0,  e.I_DOT, S + 14, 0))),
    )),
    (0, 6, 16, (
        (6, 10, bytes((e.TOE_S, 14, 0,  e.M0, S + 32, 0,  e.ECCENTRICITY, 32, 0,  e.SQRT_A, 32, 0))),
        (6, 10, bytes((e.OMEGA0, S + 32, 0,  e.I0, S + 32, 0,  e.PERIGEE, S + 32, 0,  e.I_DOT, S + 14, 0))),
        (6, 10, bytes((
            e.OMEGA_DOT, S + 24, 0,  e.DELTA_N, S + 16, 0,  e.CUC, S + 16, 2,  e.CUS, S + 16, 2,  e.CRC, S + 16, 1,
            e.CRS, S + 16, 1,  e.ACCURACY, 8, 0,
        ))),
        (6, 10, bytes((
            e.SATELLITE, 6, 0,  e.CIC, S + 16, 2,  e.CIS, S + 16, 2,  e.TOC_S, 14, 0,  e.AF0, S + 31, 0,
            e.AF1, S + 21, 4,  e.AF2, S + 6, 7,
        ))),
        (0, 0, bytes((
            SKIP, 31, 0,  SKIP, 10, 0,  e.GROUP_DELAY_PS, S + 10, 0,  e.HEALTH, 2, 7,  e.HEALTH, 2, 1,
            e.HEALTH, 1, 6,  e.HEALTH, 1, 0,  e.WEEK, 12, 0,  SENT_S, 20, 0,
        ))),
    )),
    (0, 6, 6, (
        (12, 10, bytes((
            e.SATELLITE, 6, 0,  SKIP, 10, 0,  e.TOC_S, 14, 0,  e.AF0, S + 31, 0,  e.AF1, S + 21, 4,  e.AF2, S + 6, 7,
            e.ACCURACY, 8, 0,  SKIP, 31, 0,  SKIP, 10, 0,  e.GROUP_DELAY_PS, S + 10, 0,  e.HEALTH, 2, 4,
            e.WEEK, 12, 0,  SENT_S, 20, 0,  e.HEALTH, 1, 3,
        ))),
        (6, 10, bytes((
            SKIP, 10, 0,  e.M0, S + 32, 0,  e.OMEGA_DOT, S + 24, 0,  e.ECCENTRICITY, 32, 0,  e.SQRT_A, 32, 0,
            e.OMEGA0, S + 32, 0,  e.I_DOT, S + 14, 0,
        ))),
        (6, 10, bytes((
            SKIP, 10, 0,  e.I0, S + 32, 0,  e.PERIGEE, S + 32, 0,  e.DELTA_N, S + 16, 0,  e.CUC, S + 16, 2,
            e.CUS, S + 16, 2,  e.CRC, S + 16, 1,  e.CRS, S + 16, 1,  e.TOE_S, 14, 0,
        ))),
        (6, 10, bytes((SKIP, 10, 0,  e.CIC, S + 16, 2,  e.CIS, S + 16, 2))),
    )),
    (15, 3, 18, (
        (18, 20, bytes((
            SENT_S, 20, 0,  e.HEALTH, 1, 0,  SKIP, 5, 0,  e.ACCURACY, 4, 0,  e.WEEK, 13, 0,  e.TOC_S, 17, 3,
            e.GROUP_DELAY_PS, S + 10, 0,  SKIP, 10, 0,  SKIP, 32, 0,  SKIP, 32, 0,  e.AF2, S + 11, 0,
            e.AF0, S + 24, 1,  e.AF1, S + 22, 0,  e.ISSUE, 5, 0,
        ))),
        (18, 20, bytes((
            SKIP, 20, 0,  e.DELTA_N, S + 16, 0,  e.CUC, S + 18, 0,  e.M0, S + 32, 0,  e.ECCENTRICITY, 32, 0,
            e.CUS, S + 18, 0,  e.CRC, S + 18, 0,  e.CRS, S + 18, 0,  e.SQRT_A, 32, 0,  e.TOE_S, 2, 18,
        ))),
        (18, 20, bytes((
            SKIP, 20, 0,  e.TOE_S, 15, 3,  e.I0, S + 32, 0,  e.CIC, S + 18, 0,  e.OMEGA_DOT, S + 24, 0,
            e.CIS, S + 18, 0,  e.I_DOT, S + 14, 0,  e.OMEGA0, S + 32, 0,  e.PERIGEE, S + 32, 0,
        ))),
    )),
    (1, 4, 5, (  # the receiver numbers each string's superframe and frame in a fourth word
        (96, 32, bytes((SKIP, 16, 0,  e.VELOCITY, M + 24, 0,  e.ACCELERATION, M + 5, 0,  e.POSITION, M + 27, 0))),
        (96, 32, bytes((
            e.HEALTH, 1, 0,  SKIP, 3, 0,  e.ISSUE, 7, 0,  SKIP, 5, 0,
            e.VELOCITY + 1, M + 24, 0,  e.ACCELERATION + 1, M + 5, 0,  e.POSITION + 1, M + 27, 0,
        ))),
        (96, 32, bytes((
            SKIP, 1, 0,  e.AF1, M + 11, 10,  SKIP, 4, 0,
            e.VELOCITY + 2, M + 24, 0,  e.ACCELERATION + 2, M + 5, 0,  e.POSITION + 2, M + 27, 0,
        ))),
        (96, 32, bytes((e.AF0, M + 22, 4,  SKIP, 25, 0,  e.ACCURACY, 4, 0,  SKIP, 14, 0,  e.SATELLITE, 5, 0))),
    )),
)
# fmt: on


class Collector:
    """Holds each satellite's parts until they make a set with one issue number, and then hands it over whole."""

    def __init__(self, calendar: "Calendar", on_ephemeris: "Callable[[array[int]], None]") -> None:
        self._calendar = calendar
        self._on_ephemeris = on_ephemeris
        self._bits = bytearray(30)
        self._sets: "dict[int, list[Any]]" = {}  # the parts so far, then their issue, then when the first one came
        self._swept_ms = -1

    def take(self, frame: memoryview) -> bool:
        """Use one message. False if it is short, fails the satellite's own check, or completes an impossible set."""
        if len(frame) < 16 or len(frame) < 16 + 4 * frame[10]:
            return False
        source, number = _SOURCES.get(frame[6] << 8 | frame[8], -1), frame[7]
        kind = source & 15
        # Geostationary BeiDou satellites send D2. A GLONASS satellite is number 255 until its slot is known.
        if source < 0 or not 0 < number <= 64 or (kind == _D1 and not 5 < number < 59):
            return True
        if 2 * frame[10] < len(WORDS[kind]) or not self._unpack(kind, frame):
            return False
        bits = self._bits
        number_bit, number_width, _, parts = _SETS[kind]
        part = unsigned(bits, number_bit, number_width) - 1
        if not 0 <= part < len(parts) or (kind == _INAV and frame[17] & 0x40):  # an alert page
            return True
        issue_bit, issue_width, _ = parts[part]
        key = source << 8 | number
        held = self._held(key, len(parts))
        if issue_width:
            issue = unsigned(bits, issue_bit, issue_width) - (6 * part if kind == _D1 else 0)  # D1: its frame's time
            if issue != held[-2]:
                for at in range(len(parts)):
                    if parts[at][1]:
                        held[at] = None
                held[-2] = issue
        held[part] = bytes(bits)
        if None in held:
            return True
        del self._sets[key]
        return self._deliver(source >> 4, kind, number, frame[9], held)

    def _unpack(self, kind: int, frame: memoryview) -> bool:
        """Put the message's bits in a row, and check what can be checked. The receiver has tested the parity."""
        bits = self._bits
        if kind == _INAV and crc24q(bits, 0, gather(frame, _INAV_CHECKED, bits)):
            return False
        size = gather(frame, WORDS[kind], bits)
        if kind == _FNAV:
            return not crc24q(bits, 0, size)
        if kind == _LNAV:
            return bits[0] == 0x8B
        return kind != _D1 or unsigned(bits, 0, 11) == 0x712

    def _held(self, key: int, parts: int) -> "list[Any]":
        now_ms, sets = self._calendar.tow_ms, self._sets
        if now_ms >> 16 != self._swept_ms >> 16:  # about once a minute
            for other in list(sets):
                if self._swept_ms < 0:
                    sets[other][-1] = now_ms
                elif abs(diff_ms(now_ms, sets[other][-1])) > _KEEP_MS:
                    del sets[other]
            self._swept_ms = now_ms
        if key not in sets:
            sets[key] = [None] * parts + [-1, now_ms]
        return sets[key]

    def _deliver(self, system: int, kind: int, number: int, channel: int, held: "list[Any]") -> bool:
        values = fields.new_values()
        _, _, first_bit, parts = _SETS[kind]
        for at, part in enumerate(parts):
            read_fields(values, held[at], first_bit, part[2])
        if system in (GALILEO, GLONASS) and values[e.SATELLITE] != number:
            return False
        if system == GLONASS:
            values[e.CHANNEL] = channel
            record = fields.glonass(values, number, self._calendar)
        else:
            toe_s, sent_s = values[e.TOE_S], values[SENT_S]
            if system == GALILEO:
                values[e.ISSUE], values[e.FNAV] = held[-2], int(kind == _FNAV)
                toe_s *= 60
            elif kind == _LNAV:
                sent_s += sent_s >> 1  # read as 4 s for each count of 6 s
            elif toe_s != values[e.TOC_S]:
                return False
            week = nearest_week(1000 * toe_s, values[e.WEEK], 1000 * sent_s)
            values[e.WEEK] = week % 1024 if kind == _LNAV else week
            record = fields.keplerian(values, system, number, self._calendar)
        if record:
            self._on_ephemeris(record)
        return bool(record)
