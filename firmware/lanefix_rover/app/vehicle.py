"""From the antennas to the vehicle: its heading, and the point on it that the user wants. Loaded only if asked for."""

from math import atan2, cos, pi, radians, sin, sqrt

from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_rover import reasons
from lanefix_rover.app.locality import Locality
from lanefix_rover.engine import limits
from lanefix_rover.solution import FIXED, FLOAT, Solution

_TIGHTEST_TURN_M = const(1.0)  # a course that is not measured may change by a radian in so much travel
_UNKNOWN_RAD2 = const(4.0)  # the variance of a direction that may be any


class Vehicle:
    """The first antenna lies `offset_m` forward, right and up of the wanted point.

    The second lies `turn_deg` clockwise from straight ahead, seen from the first. With no second antenna, the vehicle
    is taken to be level, to point the way that its antenna last moved, and never to reverse.
    """

    def __init__(self, offset_m: "tuple[float, ...] | None", turn_deg: float) -> None:
        self.choices = offset_m, turn_deg
        self._locality, self._tow_ms = Locality(), -1
        self._heading_rad = self._pitch_rad = 0.0
        self._heading_rad2 = _UNKNOWN_RAD2

    def apply(self, antenna: Solution) -> Solution:
        """The vehicle's solution. The antenna's is left as it is."""
        (offset_m, turn_deg), solution = self.choices, Solution(antenna.week, antenna.tow_ms)
        for name, value in antenna.__dict__.items():
            setattr(solution, name, value)
        if antenna.heading_deg is not None:
            solution.heading_deg = (antenna.heading_deg - turn_deg + 720.0) % 360.0
        if offset_m and antenna.quality:
            pitch_rad2 = 0.0
            if antenna.heading_reason is None:
                self._follow_course(antenna)
            elif antenna.heading_deg is None:
                self._heading_rad2 = _UNKNOWN_RAD2
            else:
                self._heading_rad, self._pitch_rad = radians(antenna.heading_deg), radians(antenna.pitch_deg or 0.0)
                self._heading_rad2 = radians(antenna.heading_sigma_deg or 0.0) ** 2
                pitch_rad2 = radians(antenna.pitch_sigma_deg or 0.0) ** 2
            self._move(solution, offset_m, radians(turn_deg) * (antenna.heading_reason is not None), pitch_rad2)
        return solution

    def _follow_course(self, antenna: Solution) -> None:
        """A filter of one angle. It is held at a standstill, and grows doubtful with each metre that is not seen."""
        passed_s, self._tow_ms = diff_ms(antenna.tow_ms, self._tow_ms) * 1e-3, antenna.tow_ms
        if not (antenna.velocity_enu_mps and 0 < passed_s < limits.BRIEF_S):
            self._heading_rad2 = _UNKNOWN_RAD2
        east, north, _ = antenna.velocity_enu_mps or (0.0, 0.0, 0.0)
        speed_mps, sigma_mps = sqrt(east * east + north * north), antenna.velocity_sigma_mps or limits.UP_M
        if speed_mps > limits.TEST_SIGMAS * sigma_mps:
            miss_rad = (atan2(east, north) - self._heading_rad + 3 * pi) % (2 * pi) - pi
            seen_rad2 = (0.5 * sigma_mps / speed_mps) ** 2  # the sigma is of all three parts, and mostly up
            held_rad2 = min(self._heading_rad2 + (speed_mps * passed_s / _TIGHTEST_TURN_M) ** 2, _UNKNOWN_RAD2)
            is_new = miss_rad * miss_rad > limits.TEST_SIGMAS**2 * (held_rad2 + seen_rad2)
            gain = 1.0 if is_new else held_rad2 / (held_rad2 + seen_rad2)
            self._heading_rad, self._heading_rad2 = (self._heading_rad + gain * miss_rad) % (2 * pi), gain * seen_rad2

    def _move(self, solution: Solution, offset_m: "tuple[float, ...]", turn_rad: float, pitch_rad2: float) -> None:
        """The offset is turned and tilted with the line between the antennas. A tilt about that line is not seen."""
        (forward, right, up), heading, pitch = offset_m, self._heading_rad, self._pitch_rad
        along, side = forward * cos(turn_rad) + right * sin(turn_rad), right * cos(turn_rad) - forward * sin(turn_rad)
        along, up = along * cos(pitch) - up * sin(pitch), along * sin(pitch) + up * cos(pitch)
        east, north = along * sin(heading) + side * cos(heading), along * cos(heading) - side * sin(heading)
        across_m2, up_m2 = (east * east + north * north) * self._heading_rad2, along * along * pitch_rad2
        across_m2 += up * up * pitch_rad2
        self._locality.geodetic(solution.ecef_01mm)
        e, n, u = self._locality.axes
        x, y, z = [solution.ecef_01mm[i] - round(1e4 * (east * e[i] + north * n[i] + up * u[i])) for i in range(3)]
        ee, nn, uu, en, nu, ue = solution.covariance_enu_m2
        solution.ecef_01mm = x, y, z
        solution.covariance_enu_m2 = ee + 0.5 * across_m2, nn + 0.5 * across_m2, uu + up_m2, en, nu, ue
        across_m, up_m = solution.protection_m or (0.0, 0.0)
        across_m, up_m = [sqrt(a * a + limits.TEST_SIGMAS**2 * b) for a, b in ((across_m, across_m2), (up_m, up_m2))]
        solution.protection_m = solution.protection_m and (across_m, up_m)
        is_precise = ee + nn + across_m2 < limits.ACROSS_M**2 and across_m < limits.PROTECTION_ACROSS_M
        if solution.quality == FIXED and across_m2 and not is_precise:
            solution.quality, solution.reason = FLOAT, reasons.NO_DIRECTION
