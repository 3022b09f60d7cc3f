"""NMEA 0183 sentences for a solution. Positions are formatted from integers: a board's floats step half a metre."""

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
_QUALITIES = {FIXED: (4, "R", "D"), FLOAT: (5, "F", "D"), DIFFERENTIAL: (2, "D", "D"), SINGLE: (1, "A", "A")}
_NO_FIX = (0, "N", "N")
_LONGEST_SHORT_BODY = const(76)  # the standard's 82 characters, less $, checksum and line end
_LEAST_COURSE_MPS = 0.1  # below this the direction of motion is mostly noise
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
    time = "%02d%02d%02d.%02d" % (day_ms // 3_600_000, day_ms // 60_000 % 60, day_ms // 1000 % 60, day_ms // 10 % 100)
    position, height_01mm = ",,,", 0
    if quality:
        lat, lon, height_01mm = place or frames.geodetic(solution.ecef_01mm)
        decimals = 5 if short else 7
        position = _angle(lat, 2, decimals, "NS") + "," + _angle(lon, 3, decimals, "EW")
    course, knots, kmh = _motion(solution.velocity_enu_mps if quality else None)

    bodies = []
    if "RMC" in names:
        date = ""
        if solution.week >= 0:
            year, month, day = date_from_days(7 * solution.week + days)
            date = "%02d%02d%02d" % (day, month, year % 100)
        status = "A" if quality else "V"
        bodies.append("GNRMC,%s,%s,%s,%s,%s,%s,,,%s" % (time, status, position, knots, course, date, rmc_mode))
    if "VTG" in names:
        bodies.append("GNVTG,%s,T,,M,%s,N,%s,K,%s" % (course, knots, kmh, vtg_mode))
    if "GGA" in names:
        start = "GNGGA,%s,%s,%d," % (time, position, quality)
        bodies.append(_gga(start, solution, height_01mm, separation_01mm, short) if quality else start + "00,,,M,,M,,")
    if "GSA" in names:
        bodies += _gsa(solution) if quality else ["GNGSA,A,1,,,,,,,,,,,,,,,,1"]
    if "GST" in names:
        bodies.append("GNGST,%s,,%s" % (time, _errors(solution.covariance_enu_m2) if quality else ",,,,,"))
    return "".join(["$%s*%02X\r\n" % (body, parity(body.encode(), 0, len(body))) for body in bodies]).encode()


def _angle(angle: int, digits: int, decimals: int, sides: str) -> str:
    """Degrees, minutes and hemisphere, from units of 1e-10 degree."""
    minute = 10**decimals
    step = 1_000_000_000 // minute
    minutes, fraction = divmod((6 * abs(angle) + (step >> 1)) // step, minute)
    return "%0*d%02d.%0*d,%s" % (digits, minutes // 60, minutes % 60, decimals, fraction, sides[angle < 0])


def _decimal(count: int, decimals: int) -> str:
    """A count of the last decimal place, as text."""
    whole, fraction = divmod(abs(count), 10**decimals)
    return "%s%d.%0*d" % ("-" if count < 0 else "", whole, decimals, fraction)


def _measure(value: float, decimals: int) -> str:
    """A speed, angle or error. One that is absurd or not a number gives an empty field."""
    return _decimal(int(value * 10**decimals + 0.5), decimals) if 0 <= value < 10_000 else ""


def _motion(velocity_enu_mps: "tuple[float, float, float] | None") -> tuple[str, str, str]:
    """The course in degrees, and the speed over ground in knots and km/h."""
    if not velocity_enu_mps:
        return "", "", ""
    east, north, _ = velocity_enu_mps
    speed_mps = math.sqrt(east * east + north * north)
    course = ""
    if speed_mps >= _LEAST_COURSE_MPS:
        course = _decimal(round(100 * _DEGREES * math.atan2(east, north)) % 36_000, 2)
    return course, _measure(speed_mps / _KNOT_MPS, 3), _measure(3.6 * speed_mps, 3)


def _gga(start: str, solution: "Solution", height_01mm: int, separation_01mm: int, short: bool) -> str:
    """Altitude and separation add up to the ellipsoidal height, rounded once."""
    start += "%02d,%s," % (min(len(solution.satellites), 99), _dop(solution.hdop))
    age = station = ""
    if solution.age_ms is not None:
        age, station = _decimal((abs(solution.age_ms) + 50) // 100, 1), "%04d" % solution.station_id
    body = ""
    for decimals, station_text in ((2, station), (1, station), (1, "")) if short else ((4, station),):
        step = 10 ** (4 - decimals)
        height, separation = (height_01mm + (step >> 1)) // step, (separation_01mm + (step >> 1)) // step
        altitude = _decimal(height - separation, decimals)
        body = "%s%s,M,%s,M,%s,%s" % (start, altitude, _decimal(separation, decimals), age, station_text)
        if len(body) <= _LONGEST_SHORT_BODY:
            break
    return body if len(body) <= _LONGEST_SHORT_BODY or not short else body[: body.rfind("M")] + "M,,"


def _dop(value: float) -> str:
    return _measure(min(value, 99.9), 1) if value else ""


def _gsa(solution: "Solution") -> list[str]:
    """A sentence for each twelve satellites of a system. NMEA 4.11 numbers the systems in our order, from 1."""
    hdop, vdop = solution.hdop, solution.vdop
    dops = "%s,%s,%s" % (_dop(math.sqrt(hdop * hdop + vdop * vdop)), _dop(hdop), _dop(vdop))
    bodies = []
    numbers: list[str] = []
    satellites = sorted(solution.satellites)
    satellites.append(-1)
    for at in range(len(satellites) - 1):
        satellite = satellites[at]
        system = satellite >> 6
        numbers.append("%02d" % (satellite + 1 if system == 1 else (satellite & 63) + 1))  # GLONASS counts from 65
        if len(numbers) == 12 or satellites[at + 1] >> 6 != system:
            bodies.append("GNGSA,A,3,%s%s%s,%d" % (",".join(numbers), "," * (13 - len(numbers)), dops, system + 1))
            numbers = []
    return bodies


def _errors(covariance_enu_m2: tuple[float, ...]) -> str:
    """The error ellipse's half axes and bearing, then the errors north, east and up."""
    east, north, up, cross = covariance_enu_m2[:4]
    mean, half = 0.5 * (north + east), 0.5 * (north - east)
    spread = math.sqrt(half * half + cross * cross)
    texts = [_measure(math.sqrt(abs(variance)), 3) for variance in (mean + spread, mean - spread, north, east, up)]
    texts.insert(2, _measure(0.5 * _DEGREES * math.atan2(cross, half) % 180, 1))
    return ",".join(texts)
