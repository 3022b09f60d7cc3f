"""A solution as UBX navigation messages, laid out as in u-blox's F9 interface description (protocol 27).

Positions are packed from integers. A figure that the rover does not have takes the value that means "unknown".
"""

from math import atan2, degrees, sqrt
from struct import pack

from lanefix_models.compat import const
from lanefix_models.fixedpoint import isqrt
from lanefix_models.gpstime import DAY_MS, date_from_days
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, SINGLE
from lanefix_rover.wire.ubx import frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.place import Place
    from lanefix_rover.solution import Solution

SAT = 0x0135  # `wire.sky` lists the satellites for this one

_FIX_FLAGS = {FIXED: 0x83, FLOAT: 0x43, DIFFERENTIAL: 0x03, SINGLE: 0x01}  # NAV-PVT's gnssFixOK, diffSoln and carrSoln
_AGE_CLASSES_S = (1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120)  # where each of NAV-PVT's classes of age ends
_TIME_SIGMA_NS = const(100)  # 30 m of range, which the receiver's clock is solved well within
_UNKNOWN = const(999_999_999)  # as an accuracy, in any unit
_UNKNOWN_DOP = const(9999)
_ABSURD = const(1e8)  # a squared speed or a variance beyond this, or not a number, counts as unknown


class Messages:
    """Call `begin` for each epoch. Each of its frames is made when it is first asked for."""

    def __init__(self) -> None:
        self._frames: dict[int, bytes] | None = None
        self._day, self._date = -1, (0, 0, 0)
        self._base: "Place | None" = None

    def begin(
        self,
        solution: "Solution",
        leap_s: int,
        separation_01mm: int,
        place: tuple[int, int, int],
        base_01mm: tuple[int, int, int],
    ) -> None:
        """`place` is `frames.geodetic` of the position, and `separation_01mm` the geoid's height there."""
        self._solution, self._leap_s, self._base_01mm = solution, leap_s, base_01mm
        self._place = place[1], place[0], place[2], place[2] - separation_01mm if solution.quality else 0
        self._frames = {}

    def frame(self, message: int) -> bytes:
        """One of TABLE, or nothing before the first epoch."""
        if self._frames is None:
            return b""
        if message not in self._frames:
            self._frames[message] = frame(message, TABLE[message][2](self))
        return self._frames[message]

    def _pvt(self) -> bytes:
        solution, (lon, lat, height, altitude) = self._solution, self._place
        flags, (across, up) = _FIX_FLAGS.get(solution.quality, 0), self._sigmas(1000)
        age_class = 0
        if solution.age_ms is not None:
            age_class = 1 + sum([abs(solution.age_ms) >= 1000 * end_s for end_s in _AGE_CLASSES_S])
        fix = pack("<4B", 3 if flags else 0, flags, 0, len(solution.satellites))
        fix += pack(
            "<4i2I", (lon + 500) // 1000, (lat + 500) // 1000, (height + 5) // 10, (altitude + 5) // 10, across, up
        )
        return (
            self._time()
            + fix
            + _motion(solution)
            + pack("<HH", _dops(solution)[0], age_class << 1 | (not flags))
            + bytes(12)
        )

    def _time(self) -> bytes:
        """The first 20 bytes of NAV-PVT. As in NMEA, a time under 5 ms short of a second counts as that second."""
        solution, is_dated = self._solution, self._solution.week >= 0
        days, day_ms = divmod(solution.tow_ms + 5 - 1000 * self._leap_s, DAY_MS)
        day = 7 * solution.week + days if is_dated else 0
        if day != self._day:
            self._day, self._date = day, date_from_days(day)
        year, month, day = self._date
        seconds, ms = divmod(day_ms, 1000)
        clock = seconds // 3600, seconds // 60 % 60, seconds % 60
        accuracy_ns = _TIME_SIGMA_NS if solution.quality else _UNKNOWN
        head = pack("<IH5B", solution.tow_ms, year, month, day, *clock)
        return head + pack("<BIi", 7 if is_dated else 2, accuracy_ns, 1_000_000 * (ms - 5))

    def _hpposllh(self) -> bytes:
        """Each number has a coarse part as in NAV-PVT, and a rest in 1e-9 degree or 0.1 mm."""
        solution, (lon, lat, height, altitude) = self._solution, self._place
        lon, lon_rest = divmod(lon + 500, 1000)
        lat, lat_rest = divmod(lat + 500, 1000)
        coarse = pack("<I4i", solution.tow_ms, lon, lat, (height + 5) // 10, (altitude + 5) // 10)
        rests = pack(
            "<4b", (lon_rest - 495) // 10, (lat_rest - 495) // 10, (height + 5) % 10 - 5, (altitude + 5) % 10 - 5
        )
        return bytes((0, 0, 0, not solution.quality)) + coarse + rests + pack("<2I", *self._sigmas(10_000))

    def _dop(self) -> bytes:
        position, across, up = _dops(self._solution)
        return pack(
            "<I7H", self._solution.tow_ms, _UNKNOWN_DOP, position, _UNKNOWN_DOP, up, across, _UNKNOWN_DOP, _UNKNOWN_DOP
        )

    def _cov(self) -> bytes:
        """North, east and down. The velocity's whole variance is put on each axis, which no direction exceeds."""
        solution = self._solution
        ee, nn, uu, en, nu, ue = solution.covariance_enu_m2
        speed = (solution.velocity_sigma_mps or 0.0) ** 2
        head = pack("<I3B", solution.tow_ms, 0, solution.quality > 0, solution.velocity_sigma_mps is not None)
        return head + bytes(9) + pack("<12f", nn, en, -nu, ee, -ue, uu, speed, 0.0, 0.0, speed, 0.0, speed)

    def _relposned(self) -> bytes:
        """With one antenna, from the base. It then has no heading, which an autopilot would take for the vehicle's."""
        solution = self._solution
        if solution.heading_reason is not None:
            from lanefix_rover.wire.heading import relposned

            return relposned(solution)
        head = pack("<BBHI", 1, 0, solution.station_id, solution.tow_ms)
        if not solution.quality or solution.age_ms is None:
            return head + bytes(52) + pack("<I", solution.quality > 0)
        if not self._base or self._base.ecef_01mm != self._base_01mm:
            from lanefix_rover.place import Place

            self._base = Place.from_ecef(self._base_01mm)
        east, north, up = self._base.offset_01mm(solution.ecef_01mm)
        parts = north + 50, east + 50, 50 - up, isqrt(east * east + north * north + up * up) + 50
        offsets = (
            pack("<4i", *[part // 100 for part in parts]) + bytes(8) + pack("<4b", *[part % 100 - 50 for part in parts])
        )
        ee, nn, uu, _, _, _ = solution.covariance_enu_m2
        sigmas = pack("<4I", *[_sigma(variance, 10_000) for variance in (nn, ee, uu, nn + ee + uu)])
        return head + offsets + sigmas + bytes(8) + pack("<I", 7 | _FIX_FLAGS[solution.quality] >> 6 << 3)

    def _timegps(self) -> bytes:
        solution = self._solution
        valid, accuracy_ns = 7 if solution.week >= 0 else 5, _TIME_SIGMA_NS if solution.quality else _UNKNOWN
        return pack("<IihbBI", solution.tow_ms, 0, max(solution.week, 0), self._leap_s, valid, accuracy_ns)

    def _sigmas(self, units_a_metre: int) -> tuple[int, int]:
        """Across and up."""
        ee, nn, uu, _, _, _ = self._solution.covariance_enu_m2
        return _sigma(ee + nn, units_a_metre), _sigma(uu, units_a_metre)


def _motion(solution: "Solution") -> bytes:
    """NAV-PVT's velocity north, east and down, speed and course, and the accuracies of the last two."""
    east, north, up = solution.velocity_enu_mps or (_ABSURD, 0.0, 0.0)
    squared = east * east + north * north
    if not squared + up * up < _ABSURD:
        return bytes(20) + pack("<2I", _UNKNOWN, 18_000_000)
    speed, sigma = round(1000 * sqrt(squared)), _sigma((solution.velocity_sigma_mps or 0.0) ** 2, 1000)
    course = round(1e5 * degrees(atan2(east, north))) % 36_000_000
    doubt = round(1e5 * degrees(sigma / speed)) if 3 * speed > sigma else 18_000_000
    return pack("<5i2I", round(1000 * north), round(1000 * east), round(-1000 * up), speed, course, sigma, doubt)


def _sigma(variance: float, units: int) -> int:
    """Never 0, which a filter would take for a perfect measurement."""
    return round(units * sqrt(variance)) or 1 if 0 < variance < _ABSURD else _UNKNOWN


def _dops(solution: "Solution") -> tuple[int, int, int]:
    """Of the position, across and up, in hundredths."""
    across, up = solution.hdop, solution.vdop
    if not 0 < across + up < 99:
        return _UNKNOWN_DOP, _UNKNOWN_DOP, _UNKNOWN_DOP
    return round(100 * sqrt(across * across + up * up)), round(100 * across), round(100 * up)


# By class and id: the name, the bytes of the frame, and what makes its payload.
TABLE: "dict[int, tuple[str, int, Callable[[Messages], bytes]]]" = {
    0x0107: ("NAV-PVT", 100, Messages._pvt),
    0x0104: ("NAV-DOP", 26, Messages._dop),
    0x0114: ("NAV-HPPOSLLH", 44, Messages._hpposllh),
    0x0120: ("NAV-TIMEGPS", 24, Messages._timegps),
    0x0136: ("NAV-COV", 72, Messages._cov),
    0x013C: ("NAV-RELPOSNED", 72, Messages._relposned),
}
