"""NMEA 0183 sentences for a solution. Positions are formatted from integers: a board's floats step half a metre.

The solution is turned into a table of fields, and each sentence is a form that names some of them.
"""

import math
from array import array

from lanefix_models import frames
from lanefix_models.compat import const
from lanefix_models.gpstime import DAY_MS, date_from_days
from lanefix_rover.kernels.digits import fill_form
from lanefix_rover.kernels.layout import BLANK, FIELDS
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, SINGLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Container

    from lanefix_rover.solution import Solution

ALL = ("GGA", "RMC", "VTG", "GST", "GSA")  # those written unless others are named; there are also ZDA, HDT and THS

# The first field of each group. The comment names the rest.
_TIME = const(0)  # date
_MODES = const(2)  # RMC's status, RMC's mode, VTG's mode, GGA's quality
_LATITUDE = const(6)  # degrees and minutes, their decimals, the hemisphere
_LONGITUDE = const(9)  # the same
_MOTION = const(12)  # course, knots, km/h
_SKY = const(15)  # satellites, HDOP
_HEIGHTS = const(17)  # the altitude's sign, its metres, its decimals; the geoid's separation
_BASE = const(21)  # age, station
_ERRORS = const(23)  # the ellipse's half axes and bearing; north, east and up
_DAY = const(29)  # month, year
# Each field's style, in that order: 16 times its least digits before the point, plus those after it.
_STYLES = (
    0x62,
    0x60,
    0,
    0,
    0,
    0x10,
    0x40,
    7,
    0,
    0x50,
    7,
    0,
    0x12,
    0x13,
    0x13,
    0x20,
    0x11,
    0,
    0x10,
    4,
    0x14,
    0x11,
    0x40,
)
_STYLES_OF_ERRORS = (0x13, 0x13, 0x11, 0x13, 0x13, 0x13)
_STYLES_OF_DATE = (0x20, 0x20, 0x40)

_POSITION = b"%c%c,%c,%c%c,%c" % tuple(range(_LATITUDE, _MOTION))
_RMC = b"$GNRMC,%c,%c,%s,%c,%c,%c,,,%c" % (_TIME, _MODES, _POSITION, _MOTION + 1, _MOTION, _TIME + 1, _MODES + 1)
_VTG = b"$GNVTG,%c,T,,M,%c,N,%c,K,%c" % (_MOTION, _MOTION + 1, _MOTION + 2, _MODES + 2)
_VTG_UNKNOWN = b"$GNVTG,,T,,M,0.000,N,0.000,K,N"  # some guidance programs misread an empty speed; N marks it invalid
_ZDA = b"$GNZDA,%c,%c,%c,%c,00,00" % (_TIME, _DAY, _DAY + 1, _DAY + 2)
_GGA = b"$GNGGA,%c,%s,%c," % (_TIME, _POSITION, _MODES + 3) + b"%c,%c,%c%c%c,M,%c,M,%c,%c" % tuple(range(_SKY, _ERRORS))
_GST = b"$GNGST,%c,," % _TIME + b"%c,%c,%c,%c,%c,%c" % tuple(range(_ERRORS, _ERRORS + 6))
_GSA_FORM = b"%02d," * 12 + b"," * 12  # a slice of it has twelve fields, of which any number are filled

# By quality: RMC's status and mode, VTG's mode, and GGA's quality.
_QUALITIES = {FIXED: b"ARD\4", FLOAT: b"AFD\5", DIFFERENTIAL: b"ADD\2", SINGLE: b"AAA\1"}
_NO_FIX = b"VNN\0"
_LONGEST_SHORT_BYTES = const(82)  # the standard's limit
_ROOM_BYTES = const(528)  # for the five sentences other than GSA, with every field at its longest
_ABSURD = const(1e8)  # a squared speed or a variance beyond this, or not a number, leaves its fields empty
_LEAST_COURSE_MPS = const(0.1)  # below this the direction of motion is mostly noise
_KNOT_MPS = 1852 / 3600
_DEGREES = 180 / math.pi


def sentences(
    solution: "Solution",
    leap_seconds: int,
    names: "Container[str]" = ALL,
    separation_01mm: int = 0,
    short: bool = False,
    place: "tuple[int, int, int] | None" = None,
) -> bytes:
    """The named sentences of one epoch, each with its line end.

    `separation_01mm` is the geoid's height above the ellipsoid. `short` gives up decimals to keep each sentence within
    82 characters. `place` is `frames.geodetic` of the position, if the caller already has it.
    """
    place = place or (frames.geodetic(solution.ecef_01mm) if solution.quality else (0, 0, 0))
    text = bytes(Writer(names, short).write(solution, leap_seconds, separation_01mm, place))
    if solution.heading_deg is None:
        return text
    from lanefix_rover.wire.heading import heading_sentences

    return text + heading_sentences(solution, names)


class Writer:
    """Writes `sentences`, but for a heading's, into one buffer. It keeps the date and GSA, which seldom change."""

    def __init__(self, names: "Container[str]", short: bool) -> None:
        self._names, self._short = names, short
        self._fields = array("i", (BLANK,) * FIELDS + _STYLES + _STYLES_OF_ERRORS + _STYLES_OF_DATE)
        self._fields[FIELDS + _LATITUDE + 1] = self._fields[FIELDS + _LONGITUDE + 1] = 5 if short else 7
        self._text = bytearray(_ROOM_BYTES)
        self._gsa = b""
        self._sky: object = None
        self._day: "int | None" = None

    def write(self, solution: "Solution", leap_s: int, separation_01mm: int, place: tuple[int, int, int]) -> memoryview:
        """One epoch's sentences, valid until the next call."""
        names, fields, at = self._names, self._fields, 0
        self._set_time(solution, leap_s)
        fields[_MODES], fields[_MODES + 1], fields[_MODES + 2], quality = _QUALITIES.get(solution.quality, _NO_FIX)
        fields[_MODES + 3] = quality
        if quality:
            self._set_angle(_LATITUDE, place[0], b"NS")
            self._set_angle(_LONGITUDE, place[1], b"EW")
            self._set_motion(solution.velocity_enu_mps)
        else:
            self._blank(_LATITUDE, _DAY)
            fields[_SKY] = 0
        if "GSA" in names:
            self._renew_gsa(solution)
        text = self._text
        if "RMC" in names:
            at = fill_form(text, at, _RMC, fields)
        if "VTG" in names:
            at = fill_form(text, at, _VTG_UNKNOWN if fields[_MOTION + 1] == BLANK else _VTG, fields)
        if "GGA" in names:
            at = (
                self._add_gga(at, solution, place[2], separation_01mm) if quality else fill_form(text, at, _GGA, fields)
            )
        view = memoryview(text)
        view[at : at + len(self._gsa)] = self._gsa
        at += len(self._gsa)
        if "GST" in names:
            if quality:
                self._set_errors(solution.covariance_enu_m2)
            at = fill_form(text, at, _GST, fields)
        if "ZDA" in names:
            at = fill_form(text, at, _ZDA, fields)
        return view[:at]

    def _blank(self, first: int, end: int) -> None:
        for field in range(first, end):
            self._fields[field] = BLANK

    def _set_time(self, solution: "Solution", leap_s: int) -> None:
        days, day_ms = divmod(solution.tow_ms + 5 - 1000 * leap_s, DAY_MS)
        minutes, minute_ms = divmod(day_ms, 60_000)
        self._fields[_TIME] = 1_000_000 * (minutes // 60) + 10_000 * (minutes % 60) + minute_ms // 10
        if solution.week < 0:
            self._day, self._fields[_TIME + 1] = None, BLANK
            self._blank(_DAY, FIELDS)
        elif self._day != 7 * solution.week + days:
            self._day = 7 * solution.week + days
            year, month, day = date_from_days(self._day)
            self._fields[_TIME + 1] = 10_000 * day + 100 * month + year % 100
            self._fields[_DAY], self._fields[_DAY + 1], self._fields[_DAY + 2] = day, month, year

    def _set_angle(self, field: int, angle: int, sides: bytes) -> None:
        """The angle is in units of 1e-10 degree."""
        step, fields = 10_000 if self._short else 100, self._fields
        minutes, fields[field + 1] = divmod((6 * abs(angle) + (step >> 1)) // step, 1_000_000_000 // step)
        fields[field], fields[field + 2] = 100 * (minutes // 60) + minutes % 60, sides[angle < 0]

    def _set_motion(self, velocity_enu_mps: "tuple[float, float, float] | None") -> None:
        east, north, _ = velocity_enu_mps or (_ABSURD, 0.0, 0.0)
        squared, fields = east * east + north * north, self._fields
        if not squared < _ABSURD:
            self._blank(_MOTION, _SKY)
            return
        speed_mps = math.sqrt(squared)
        is_moving = speed_mps >= _LEAST_COURSE_MPS
        fields[_MOTION] = round(100 * _DEGREES * math.atan2(east, north)) % 36_000 if is_moving else BLANK
        fields[_MOTION + 1], fields[_MOTION + 2] = round(1000 * speed_mps / _KNOT_MPS), round(3600 * speed_mps)

    def _add_gga(self, at: int, solution: "Solution", height_01mm: int, separation_01mm: int) -> int:
        """To make it short, heights lose decimals, and then the age and the station go."""
        fields, age_ms = self._fields, solution.age_ms
        fields[_SKY], fields[_SKY + 1] = min(len(solution.satellites), 99), _tenths(solution.hdop)
        fields[_BASE] = BLANK if age_ms is None else (abs(age_ms) + 50) // 100
        fields[_BASE + 1] = BLANK if age_ms is None else solution.station_id
        for decimals in (2, 1) if self._short else (4,):
            self._set_heights(height_01mm, separation_01mm, decimals)
            end = fill_form(self._text, at, _GGA, fields)
            if not self._short or end - at <= _LONGEST_SHORT_BYTES:
                return end
        self._blank(_BASE, _ERRORS)
        return fill_form(self._text, at, _GGA, fields)

    def _set_heights(self, height_01mm: int, separation_01mm: int, decimals: int) -> None:
        """Altitude and separation add up to the ellipsoidal height, rounded once."""
        step, fields = 10 ** (4 - decimals), self._fields
        separation = fields[_HEIGHTS + 3] = (separation_01mm + (step >> 1)) // step
        altitude = (height_01mm + (step >> 1)) // step - separation
        fields[_HEIGHTS] = ord("-") if altitude < 0 else BLANK
        fields[_HEIGHTS + 1], fields[_HEIGHTS + 2] = divmod(abs(altitude), 10_000 // step)
        fields[FIELDS + _HEIGHTS + 2], fields[FIELDS + _HEIGHTS + 3] = decimals, 0x10 + decimals

    def _set_errors(self, covariance_enu_m2: tuple[float, ...]) -> None:
        east, north, up, cross, _, _ = covariance_enu_m2
        if not (east >= 0 and north >= 0 and up >= 0 and 0 < east + north + up + abs(cross) < _ABSURD):
            self._blank(_ERRORS, _DAY)
            return
        mean, half, fields = 0.5 * (north + east), 0.5 * (north - east), self._fields
        spread = math.sqrt(half * half + cross * cross)
        fields[_ERRORS], fields[_ERRORS + 1] = _sigma_mm(mean + spread), _sigma_mm(abs(mean - spread))
        fields[_ERRORS + 2] = round(5 * _DEGREES * math.atan2(cross, half) % 1800)
        fields[_ERRORS + 3], fields[_ERRORS + 4], fields[_ERRORS + 5] = _sigma_mm(north), _sigma_mm(east), _sigma_mm(up)

    def _renew_gsa(self, solution: "Solution") -> None:
        sky = solution.satellites if solution.quality else (), solution.hdop, solution.vdop
        if sky != self._sky:
            self._gsa = _gsa(*sky)
            if len(self._text) < _ROOM_BYTES + len(self._gsa):
                self._text = bytearray(_ROOM_BYTES + len(self._gsa) + _LONGEST_SHORT_BYTES)
            self._sky = sky


def _sigma_mm(variance_m2: float) -> int:
    return round(1000 * math.sqrt(variance_m2))


def _tenths(dop: float) -> int:
    return int(10 * min(dop, 99.9) + 0.5) if dop > 0 else BLANK


def _gsa(satellites: tuple[int, ...], hdop: float, vdop: float) -> bytes:
    """A sentence for each twelve satellites of a system. NMEA 4.11 numbers the systems in our order, from 1."""
    text, end = bytearray(_LONGEST_SHORT_BYTES * (5 + len(satellites) // 12)), 0
    dops = array("i", [_tenths(math.sqrt(hdop * hdop + vdop * vdop)), _tenths(hdop), _tenths(vdop)] + [0x11] * FIELDS)
    if not satellites:
        end = fill_form(text, 0, b"$GNGSA,A,1,,,,,,,,,,,,,,,,1", dops)
    systems: list[list[int]] = [[], [], [], [], []]
    for satellite in satellites:
        systems[satellite >> 6].append((satellite if satellite >> 6 == 1 else satellite & 63) + 1)  # GLONASS from 65
    for system, numbers in enumerate(systems):
        for at in range(0, len(numbers), 12):
            some = numbers[at : at + 12]
            listed = _GSA_FORM[60 - 5 * len(some) : 72 - len(some)] % tuple(some)
            end = fill_form(text, end, b"$GNGSA,A,3,%s\0,\1,\2,%d" % (listed, system + 1), dops)
    return bytes(text[:end])
