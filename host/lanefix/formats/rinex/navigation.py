"""RINEX navigation files, read back into the integers that the satellites broadcast."""

import bisect
import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import chain

from lanefix.formats import limits
from lanefix.formats.files import Content
from lanefix.formats.observations import LeftOut
from lanefix.formats.rinex.header import (
    JOINED,
    UNUSED_SYSTEMS,
    VERSION_LABEL,
    Header,
    calendar_ns,
    number,
    read_header,
    satellite_of,
)
from lanefix.gnss import times
from lanefix_models import ephemeris as eph
from lanefix_models import gpstime, signals

_NUMBER_BYTES = 19
_LINES = {signals.GLONASS: 4}  # the lines that hold what Lanefix uses
_KEPLER_LINES = 7
_START_2 = re.compile(rb"([A-Z]?)([ \d]\d)((?: [ \d]\d){5}[ \d]{2}\d\.\d)")
_START_3 = re.compile(rb"([A-Z])([ \d]\d)( \d{4}(?: [ \d]\d){5})")
_SYSTEM_OF_TYPE_2 = {"N": "G", "G": "R", "H": "S", "E": "E", "L": "E", "J": "J"}
_MESSAGES_4 = (b"LNAV", b"FDMA", b"INAV", b"FNAV", b"D1", b"D2")  # the others have another orbit model

# The record's field, the number's place in a RINEX record, and the record's units in one of RINEX's.
_SEMICIRCLE = 1 / math.pi
KEPLER_FIELDS = (
    (eph.AF0, 0, 2**34),
    (eph.AF1, 1, 2**50),
    (eph.AF2, 2, 2**66),
    (eph.ISSUE, 3, 1),
    (eph.CRS, 4, 2**6),
    (eph.DELTA_N, 5, 2**43 * _SEMICIRCLE),
    (eph.M0, 6, 2**31 * _SEMICIRCLE),
    (eph.CUC, 7, 2**31),
    (eph.ECCENTRICITY, 8, 2**33),
    (eph.CUS, 9, 2**31),
    (eph.SQRT_A, 10, 2**19),
    (eph.TOE_S, 11, 1),
    (eph.CIC, 12, 2**31),
    (eph.OMEGA0, 13, 2**31 * _SEMICIRCLE),
    (eph.CIS, 14, 2**31),
    (eph.I0, 15, 2**31 * _SEMICIRCLE),
    (eph.CRC, 16, 2**6),
    (eph.PERIGEE, 17, 2**31 * _SEMICIRCLE),
    (eph.OMEGA_DOT, 18, 2**43 * _SEMICIRCLE),
    (eph.I_DOT, 19, 2**43 * _SEMICIRCLE),
    (eph.HEALTH, 24, 1),
    (eph.GROUP_DELAY_PS, 25, 1e12),
)
GLONASS_FIELDS = (
    (eph.AF0, 0, 2**34),
    (eph.AF1, 1, 2**50),
    *((eph.POSITION + axis, 3 + 4 * axis, 2**11) for axis in range(3)),
    *((eph.VELOCITY + axis, 4 + 4 * axis, 2**20) for axis in range(3)),
    *((eph.ACCELERATION + axis, 5 + 4 * axis, 2**30) for axis in range(3)),
    (eph.HEALTH, 6, 1),
    (eph.CHANNEL, 10, 1),
)
_GALILEO_SOURCES, _ACCURACY, _GALILEO_E5B_DELAY = 20, 23, 26
_FNAV_SOURCE, _E5A_CLOCK = 1 << 1, 1 << 8

_URA_BOUNDS_M = (2.4, 3.4, 4.85, 6.85, 9.65, 13.65, 24, 48, 96, 192, 384, 768, 1536, 3072, 6144)  # IS-GPS-200
SISA_STEPS = ((100, 2.0, 0.16), (75, 1.0, 0.04), (50, 0.5, 0.02), (0, 0.0, 0.01))  # first index, its metres, step
_NO_SISA = 255
_ORBIT_RADIUS_KM = (10_000, 50_000)  # around every navigation orbit, from the lowest perigee to QZSS's apogee
_QUARTER_HOUR_S = 900


def read_records(content: Content, left_out: LeftOut | None = None) -> Iterator["array[int]"]:
    """Each ephemeris of a system that Lanefix uses. A damaged or cut one is left out, with a warning."""
    damaged, unused = 0, Counter[str]()
    for header, start, body in _groups(content, unused):
        letter = start[1].decode() or _SYSTEM_OF_TYPE_2[header.file_type]
        satellite = satellite_of(letter, int(start[2]))
        if satellite < 0:
            unused[f"ephemerides of {UNUSED_SYSTEMS.get(letter, 'unknown')} satellites"] += 1
            continue
        try:
            yield _record(satellite, start, body)
        except (ValueError, OverflowError):
            damaged += 1
    if damaged:
        content.warn(f"damaged or cut ephemerides left out: {damaged}")
    if left_out is not None:
        left_out.note({**unused, "damaged ephemerides": damaged})


def _groups(content: Content, unused: Counter[str]) -> Iterator[tuple[Header, re.Match[bytes], list[bytes]]]:
    """Each record's header, its first line and the lines after it. A file that was joined on has its own header."""
    lines = content.lines()
    header = _navigation_header(content, lines)
    start, wanted = None, True
    body: list[bytes] = []
    for line in lines:
        match = (_START_3 if header.version >= 3 else _START_2).match(line)
        if match or line.startswith(b">") or VERSION_LABEL in line:
            if start:
                yield header, start, body
            start, body = match if wanted else None, []
            if VERSION_LABEL in line:
                header, start, wanted = _navigation_header(content, chain([line], lines)), None, True
            elif not match:
                wanted = line[2:5] == b"EPH" and line[10:14].strip() in _MESSAGES_4
                unused["ephemerides in CNAV or another form that is not used"] += line[2:5] == b"EPH" and not wanted
        elif line.strip() and len(body) < _KEPLER_LINES:
            body.append(line)
    if start:
        yield header, start, body


def _navigation_header(content: Content, lines: Iterator[bytes]) -> Header:
    header = read_header(content, lines)
    if header.file_type not in _SYSTEM_OF_TYPE_2:
        raise content.error(JOINED)
    return header


def _record(satellite: int, start: re.Match[bytes], body: list[bytes]) -> "array[int]":
    system = signals.system_of(satellite)
    needed = _LINES.get(system, _KEPLER_LINES) - 1
    if len(body) < needed:
        raise ValueError("cut short")
    indent = start.end() - _NUMBER_BYTES
    values = _numbers(start.string, start.end(), 3)
    for line in body[:needed]:
        values += _numbers(line, indent, 4)
    record = eph.new_ephemeris(satellite)
    for field, place, scale in GLONASS_FIELDS if system == signals.GLONASS else KEPLER_FIELDS:
        record[field] = round(values[place] * scale)
    clock_time_ns = calendar_ns(start[3].split())
    if system == signals.GLONASS:
        radius_km = math.hypot(*values[3:12:4])
        _finish_glonass(record, clock_time_ns)
    else:
        radius_km = values[10] * abs(values[10]) / 1000
        _finish_kepler(record, clock_time_ns, values)
    if (
        not _ORBIT_RADIUS_KM[0] < radius_km < _ORBIT_RADIUS_KM[1]
        or max(map(abs, record)) > limits.LARGEST_EPHEMERIS_FIELD
    ):
        raise ValueError("not an orbit")
    return record


def _numbers(line: bytes, indent: int, count: int) -> list[float]:
    """The numbers of one line. A blank one is zero, and one that stops short of its last column is damaged."""
    fields = [line[at : at + _NUMBER_BYTES] for at in range(indent, indent + count * _NUMBER_BYTES, _NUMBER_BYTES)]
    if any(field.strip() and len(field) < _NUMBER_BYTES for field in fields):
        raise ValueError("cut short")
    return [number(field) if field.strip() else 0.0 for field in fields]


def _finish_kepler(record: "array[int]", clock_time_ns: int, values: list[float]) -> None:
    # The week field is ignored: writers variously give it modulo 1024, or for the time of transmission.
    week, toc_ms = divmod(clock_time_ns // times.MILLISECOND_NS, gpstime.WEEK_MS)
    if not 0 <= 1000 * record[eph.TOE_S] < gpstime.WEEK_MS or not 0 <= record[eph.ECCENTRICITY] < 1 << 32:
        raise ValueError("not an orbit")
    record[eph.TOC_S] = toc_ms // 1000
    record[eph.WEEK] = gpstime.nearest_week(1000 * record[eph.TOE_S], week, toc_ms)
    if signals.system_of(record[eph.SATELLITE]) != signals.GALILEO:
        record[eph.ACCURACY] = bisect.bisect_left(_URA_BOUNDS_M, values[_ACCURACY])
        return
    record[eph.ACCURACY] = _sisa_index(values[_ACCURACY])
    record[eph.FNAV] = bool(int(values[_GALILEO_SOURCES]) & (_FNAV_SOURCE | _E5A_CLOCK))
    if not record[eph.FNAV]:
        record[eph.GROUP_DELAY_PS] = round(values[_GALILEO_E5B_DELAY] * 1e12)


def _sisa_index(sisa_m: float) -> int:
    if not 0 <= sisa_m <= 6:
        return _NO_SISA
    return next(
        index + round((sisa_m - first_m) / step_m) for index, first_m, step_m in SISA_STEPS if sisa_m >= first_m
    )


def _finish_glonass(record: "array[int]", utc_ns: int) -> None:
    quarter_hours = round(utc_ns / times.SECOND_NS / _QUARTER_HOUR_S)  # some writers give GPS time, seconds later
    time_ns = times.from_utc(quarter_hours * _QUARTER_HOUR_S * times.SECOND_NS)
    record[eph.WEEK], record[eph.TOE_S] = divmod(time_ns // times.SECOND_NS, gpstime.WEEK_MS // 1000)
    record[eph.ISSUE] = (quarter_hours + gpstime.GLONASS_LEAD_MS // 1000 // _QUARTER_HOUR_S) % 96
    if record[eph.CHANNEL] > 127:  # some receivers write a negative channel as an unsigned byte
        record[eph.CHANNEL] -= 256
    if not -7 <= record[eph.CHANNEL] <= 13:
        raise ValueError("no such channel")
