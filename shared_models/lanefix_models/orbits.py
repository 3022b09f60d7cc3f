"""Broadcast orbits and clocks in integer arithmetic.

A state is (x, y, z, clock), all in 0.01 mm: the position in ECEF at that instant, and the satellite's clock error
times the speed of light, with relativity and without group delay.

The Keplerian systems follow IS-GPS-200 table 20-IV and, for geostationary satellites, the BeiDou B1I ICD.
Terms under about a kilometre are floats: 32 bits round those to under 0.1 mm.
"""

import math
from array import array

from lanefix_models import ephemeris as field
from lanefix_models.compat import const
from lanefix_models.constants import LIGHT_MPS
from lanefix_models.ephemeris import is_geostationary, is_plausible
from lanefix_models.fixedpoint import PI, RADIAN, sin_cos
from lanefix_models.glonass import positions
from lanefix_models.gpstime import BEIDOU_LAG_S, diff_ms
from lanefix_models.signals import BEIDOU, GLONASS, system_of

__all__ = ["UNITS_PER_M", "is_geostationary", "is_plausible", "satellite_state", "satellite_states"]

UNITS_PER_M = const(100_000)

_SIN_5_DEG = 1533260041256
_COS_5_DEG = 17525242465291
_CLOCK_SCALE = LIGHT_MPS * 100  # from 2^-50 ms to 0.01 mm, before the shift
_AF2_SCALE = LIGHT_MPS * 0.1 / (1 << 66)  # from 2^-66 s/s^2 times ms^2 to 0.01 mm
_RELATIVITY = -4.442807633e-10 * LIGHT_MPS * UNITS_PER_M / (1 << 19)  # times the field SQRT_A, times e * sin(E)
_HARMONIC_RAD = 1 / (1 << 31)
_RADIAN_FLOAT = float(RADIAN)
_TO_RAD = 1 / RADIAN
_TURN = 2 * PI
_LAST_STEP_RAD = 0.002  # Newton's method then leaves under 1e-6 rad, which the integer residual removes


def satellite_state(ephemeris: "array[int]", tow_ms: int) -> tuple[int, int, int, int]:
    """The state at a GPS time of week, which must be within half a week of the ephemeris."""
    return satellite_states(ephemeris, tow_ms, 0, 1)[0]


def satellite_states(
    ephemeris: "array[int]", first_tow_ms: int, step_ms: int, count: int
) -> list[tuple[int, int, int, int]]:
    """The states at evenly spaced times. One call costs less than one for each, and for GLONASS much less.

    The record must pass `is_plausible`.
    """
    system = system_of(ephemeris[field.SATELLITE])
    if system == BEIDOU:
        first_tow_ms -= 1000 * BEIDOU_LAG_S
    toe_ms = 1000 * ephemeris[field.TOE_S]
    start_ms = diff_ms(first_tow_ms, toe_ms)
    times_ms = [start_ms + i * step_ms for i in range(count)]
    if system == GLONASS:
        path = positions(ephemeris, times_ms)
        toc_to_toe_ms, af2 = 0, 0.0
    else:
        path = _keplerian(ephemeris, system, times_ms)
        toc_to_toe_ms = diff_ms(toe_ms, 1000 * ephemeris[field.TOC_S])
        af2 = ephemeris[field.AF2] * _AF2_SCALE
    af0 = ephemeris[field.AF0] * 65_536_000
    af1 = ephemeris[field.AF1]
    states = []
    for t_ms, (x, y, z, relativity) in zip(times_ms, path):
        t_ms += toc_to_toe_ms
        states.append((x, y, z, ((af0 + af1 * t_ms) * _CLOCK_SCALE >> 50) + int(af2 * t_ms * t_ms + relativity)))
    return states


def _keplerian(ephemeris: "array[int]", system: int, times_ms: list[int]) -> list[tuple[int, int, int, float]]:
    """The position and the relativistic clock term at each time since toe."""
    root_gm, earth_rate = field.EARTH[system]
    geostationary = is_geostationary(ephemeris[field.SATELLITE])
    ellipse = _Ellipse(ephemeris, root_gm)
    sin_i, cos_i = sin_cos(ephemeris[field.I0] * PI >> 31)
    i_rad = ephemeris[field.I0] * (math.pi * _HARMONIC_RAD)
    sin_i_float, cos_i_float = math.sin(i_rad), math.cos(i_rad)
    i_rate = ephemeris[field.I_DOT] * (math.pi / 1000 / (1 << 43))
    cic, cis = ephemeris[field.CIC] * _HARMONIC_RAD, ephemeris[field.CIS] * _HARMONIC_RAD
    node = (ephemeris[field.OMEGA0] * PI >> 31) - earth_rate * (1000 * ephemeris[field.TOE_S])
    node_rate = ephemeris[field.OMEGA_DOT] * (PI // 1000) >> 43
    if not geostationary:
        node_rate -= earth_rate
    path = []
    for t_ms in times_ms:
        x, y, sin_2u, cos_2u, relativity = ellipse.at(t_ms)
        # Tilt the orbit's plane by the inclination and, to second order, by its small correction.
        di = i_rate * t_ms + cis * sin_2u + cic * cos_2u
        across = y * di
        inward = 0.5 * across * di
        z = (y * sin_i >> 44) + int(across * cos_i_float - inward * sin_i_float)
        y = (y * cos_i >> 44) - int(across * sin_i_float + inward * cos_i_float)
        # Turn it to the ascending node.
        sin, cos = sin_cos(node + node_rate * t_ms)
        x, y = x * cos - y * sin >> 44, x * sin + y * cos >> 44
        if geostationary:  # these elements are given in a frame that is tilted by 5 degrees and does not turn
            y, z = y * _COS_5_DEG - z * _SIN_5_DEG >> 44, y * _SIN_5_DEG + z * _COS_5_DEG >> 44
            sin, cos = sin_cos(earth_rate * t_ms)
            x, y = x * cos + y * sin >> 44, y * cos - x * sin >> 44
        path.append((x, y, z, relativity))
    return path


class _Ellipse:
    """Motion in the orbit's plane, with x towards the ascending node."""

    def __init__(self, ephemeris: "array[int]", root_gm: int) -> None:
        root_a = ephemeris[field.SQRT_A]
        a_38 = root_a * root_a  # in 2^-38 m
        e = ephemeris[field.ECCENTRICITY]
        e_float = e / (1 << 33)
        a = a_38 * UNITS_PER_M >> 38
        # b = a * sqrt(1 - e^2), as a - a * e^2 / 2 and an exact remainder.
        remainder = e_float * e_float / (1.0 + math.sqrt(1.0 - e_float * e_float))
        b = a - (a * e * e >> 67) - int(0.5 * remainder * remainder * a)
        sin, cos = sin_cos(ephemeris[field.PERIGEE] * PI >> 31)
        self._axes = (a * cos >> 44, a * sin >> 44, b * cos >> 44, b * sin >> 44)
        motion = ((root_gm << 105) // (a_38 * root_a) + (ephemeris[field.DELTA_N] * PI >> 43)) // 1000
        self._kepler = (ephemeris[field.M0] * PI >> 31, motion, e, e << 11, e_float, root_a * _RELATIVITY * e_float)
        self._harmonics = (
            ephemeris[field.CUC] * _HARMONIC_RAD,
            ephemeris[field.CUS] * _HARMONIC_RAD,
            ephemeris[field.CRC] * (UNITS_PER_M / 64),
            ephemeris[field.CRS] * (UNITS_PER_M / 64),
        )
        self._shape = (float(a), math.sqrt(1.0 - e_float * e_float))

    def at(self, t_ms: int) -> tuple[int, int, float, float, float]:
        """x, y, the sine and cosine of twice the argument of latitude, and the relativistic clock term."""
        m0, motion, e, e_44, e_float, relativity = self._kepler
        # Solve Kepler's equation in floats, then find in integers how far that leaves the mean anomaly short.
        mean = (m0 + motion * t_ms) % _TURN
        mean_rad = anomaly_rad = mean * _TO_RAD
        step = 1.0
        while abs(step) > _LAST_STEP_RAD:
            e_sin = e_float * math.sin(anomaly_rad)
            step = (mean_rad - anomaly_rad + e_sin) / (1.0 - e_float * math.cos(anomaly_rad))
            anomaly_rad += step
        anomaly = int(anomaly_rad * _RADIAN_FLOAT)
        sin, cos = sin_cos(anomaly)
        short_rad = (mean - anomaly + (e * sin >> 13)) * _TO_RAD

        a_cos, a_sin, b_cos, b_sin = self._axes
        cos -= e_44
        x = a_cos * cos - b_sin * sin >> 44
        y = a_sin * cos + b_cos * sin >> 44

        # That shortfall and the harmonic corrections turn and stretch (x, y) by small amounts.
        a, b_over_a = self._shape
        cuc, cus, crc, crs = self._harmonics
        sin_anomaly = math.sin(anomaly_rad)
        x_float, y_float = float(x), float(y)
        r_squared = x_float * x_float + y_float * y_float
        r = math.sqrt(r_squared)
        short_rad *= a * a / r_squared
        late = short_rad * b_over_a  # what the true anomaly lacks
        cos_2u = (x_float - y_float) * (x_float + y_float) / r_squared
        sin_2u = 2.0 * x_float * y_float / r_squared
        sin_2u, cos_2u = sin_2u + 2.0 * late * cos_2u, cos_2u - 2.0 * late * sin_2u
        turn = late + cus * sin_2u + cuc * cos_2u
        stretch = short_rad * e_float * sin_anomaly + (crs * sin_2u + crc * cos_2u) / r
        turn, stretch = turn + turn * stretch, stretch - 0.5 * turn * turn
        x += int(x_float * stretch - y_float * turn)
        y += int(y_float * stretch + x_float * turn)
        return x, y, sin_2u, cos_2u, relativity * sin_anomaly
