"""NMEA 0183 sentences for a solution. Positions are formatted from integers: a board's floats step half a metre.

Everything is built as bytes, in few formats: MicroPython searches its table of names for each new `str`.
"""

import math

from lanefix_models import frames
from lanefix_models.compat import const
from lanefix_models.gpstime import DAY_MS, date_from_days
from lanefix_rover.kernels.bits import parity
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, SINGLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Container

    from lanefix_rover.solution import Solution

ALL = ("GGA", "RMC", "VTG", "GST", "GSA")

# By quality: GGA's quality, RMC's mode and VTG's mode.
_QUALITIES = {FIXED: (4, b"R", b"D"), FLOAT: (5, b"F", b"D"), DIFFERENTIAL: (2, b"D", b"D"), SINGLE: (1, b"A", b"A")}
_NO_FIX = (0, b"N", b"N")
_LONGEST_SHORT_BODY = const(77)  # the standard's 82 characters, less checksum and line end
_ABSURD = const(1e8)  # a squared speed or a variance beyond this, or not a number, leaves its fields empty
_NO_ERRORS = b",,,,,,"
_GSA_FORM = b"%02d," * 12 + b"," * 12  # a slice of it has twelve fields, of which any number are filled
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
    quality, rmc_mode, vtg_mode = _QUALITIES.get(solution.quality, _NO_FIX)
    days, day_ms = divmod(solution.tow_ms + 5 - 1000 * leap_seconds, DAY_MS)
    time = b"%02d%02d%02d.%02d" % (day_ms // 3_600_000, day_ms // 60_000 % 60, day_ms // 1000 % 60, day_ms // 10 % 100)
    position, height_01mm = b",,,", 0
    if quality:
        lat, lon, height_01mm = place or frames.geodetic(solution.ecef_01mm)
        form = b"%02d%02d.%05d,%c,%03d%02d.%05d,%c" if short else b"%02d%02d.%07d,%c,%03d%02d.%07d,%c"
        position = form % (_angle(lat, short, b"NS") + _angle(lon, short, b"EW"))
    course, knots, kmh = _motion(solution.velocity_enu_mps if quality else None)

    parts: list[bytes] = []
    if "RMC" in names:
        date = b""
        if solution.week >= 0:
            year, month, day = date_from_days(7 * solution.week + days)
            date = b"%06d" % (10_000 * day + 100 * month + year % 100)
        status = b"A" if quality else b"V"
        _add(parts, b",".join((b"$GNRMC", time, status, position, knots, course, date, b",", rmc_mode)))
    if "VTG" in names:
        _add(parts, b",".join((b"$GNVTG", course, b"T,,M", knots, b"N", kmh, b"K", vtg_mode)))
    if "GGA" in names:
        room = _LONGEST_SHORT_BODY - len(b"$GNGGA,,,") - len(time) - len(position) if short else 0
        rest = _gga_rest(solution, quality, height_01mm, separation_01mm, room) if quality else b"0,00,,,M,,M,,"
        _add(parts, b",".join((b"$GNGGA", time, position, rest)))
    if "GSA" in names:
        _add_gsa(parts, solution)
    if "GST" in names:
        _add(parts, b",".join((b"$GNGST", time, _errors(solution.covariance_enu_m2) if quality else _NO_ERRORS)))
    return b"".join(parts)


def _add(parts: list[bytes], body: bytes) -> None:
    parts.append(body)
    parts.append(b"*%02X\r\n" % parity(body, 1, len(body)))


def _angle(angle: int, short: bool, sides: bytes) -> tuple[int, int, int, int]:
    """Degrees, minutes, their decimals and the hemisphere, from units of 1e-10 degree."""
    step = 10_000 if short else 100
    minutes, decimals = divmod((6 * abs(angle) + (step >> 1)) // step, 1_000_000_000 // step)
    return minutes // 60, minutes % 60, decimals, sides[angle < 0]


def _decimal(count: int, decimals: int) -> tuple[bytes, int, int, int]:
    """A count of the last decimal place, as the values for `%s%d.%0*d`."""
    whole, fraction = divmod(abs(count), 10**decimals)
    return b"-" if count < 0 else b"", whole, decimals, fraction


def _motion(velocity_enu_mps: "tuple[float, float, float] | None") -> tuple[bytes, bytes, bytes]:
    """The course in degrees, and the speed over ground in knots and km/h."""
    east, north, _ = velocity_enu_mps or (_ABSURD, 0.0, 0.0)
    squared = east * east + north * north
    if not squared < _ABSURD:
        return b"", b"", b""
    speed_mps = math.sqrt(squared)
    course = b""
    if speed_mps >= _LEAST_COURSE_MPS:
        course = b"%d.%02d" % divmod(round(100 * _DEGREES * math.atan2(east, north)) % 36_000, 100)
    return course, b"%.3f" % (speed_mps / _KNOT_MPS), b"%.3f" % (3.6 * speed_mps)


def _gga_rest(solution: "Solution", quality: int, height_01mm: int, separation_01mm: int, room: int) -> bytes:
    """GGA from its quality on. Altitude and separation add up to the ellipsoidal height, rounded once.

    To fit into `room` characters, if that is given, heights lose decimals, and then the age and the station go.
    """
    start = (quality, min(len(solution.satellites), 99), _dop(solution.hdop))
    base = b","
    if solution.age_ms is not None:
        tenths = (abs(solution.age_ms) + 50) // 100
        base = b"%d.%d,%04d" % (tenths // 10, tenths % 10, solution.station_id)
    text = b""
    for decimals, end in ((2, base), (1, base), (1, b",")) if room else ((4, base),):
        step = 10 ** (4 - decimals)
        height, separation = (height_01mm + (step >> 1)) // step, (separation_01mm + (step >> 1)) // step
        heights = _decimal(height - separation, decimals) + _decimal(separation, decimals)
        text = b"%d,%02d,%s,%s%d.%0*d,M,%s%d.%0*d,M,%s" % (start + heights + (end,))
        if len(text) <= room:
            break
    return text


def _dop(value: float) -> bytes:
    return b"%d.%d" % divmod(int(10 * min(value, 99.9) + 0.5), 10) if value > 0 else b""


def _add_gsa(parts: list[bytes], solution: "Solution") -> None:
    """A sentence for each twelve satellites of a system. NMEA 4.11 numbers the systems in our order, from 1."""
    if not (solution.quality and solution.satellites):
        _add(parts, b"$GNGSA,A,1,,,,,,,,,,,,,,,,1")
        return
    hdop, vdop = solution.hdop, solution.vdop
    dops = b",".join((_dop(math.sqrt(hdop * hdop + vdop * vdop)), _dop(hdop), _dop(vdop)))
    systems: list[list[int]] = [[], [], [], [], []]
    for satellite in solution.satellites:
        systems[satellite >> 6].append((satellite if satellite >> 6 == 1 else satellite & 63) + 1)  # GLONASS from 65
    for system, numbers in enumerate(systems):
        for at in range(0, len(numbers), 12):
            some = numbers[at : at + 12]
            form = _GSA_FORM[60 - 5 * len(some) : 72 - len(some)]
            _add(parts, b"".join((b"$GNGSA,A,3,", form % tuple(some), dops, b",%d" % (system + 1))))


def _errors(covariance_enu_m2: tuple[float, ...]) -> bytes:
    """GST from its range error, which is left empty: the ellipse's half axes and bearing, then north, east and up."""
    east, north, up, cross, _, _ = covariance_enu_m2
    if not (east >= 0 and north >= 0 and up >= 0 and 0 < east + north + up + abs(cross) < _ABSURD):
        return _NO_ERRORS
    mean, half = 0.5 * (north + east), 0.5 * (north - east)
    spread = math.sqrt(half * half + cross * cross)
    bearing = 0.5 * _DEGREES * math.atan2(cross, half) % 180
    root = math.sqrt
    axes = root(mean + spread), root(abs(mean - spread)), bearing
    return b",%.3f,%.3f,%.1f,%.3f,%.3f,%.3f" % (axes + (root(north), root(east), root(up)))
