"""The broadcast ephemeris record: an `array("q")` indexed by the names below.

An array takes under half the heap of an object. Each field holds the broadcast integer, shifted to the finest
scale that any system uses for it, so nothing is rounded and one orbit routine serves all systems.
"""

import math
from array import array

from lanefix_models.compat import const
from lanefix_models.constants import EARTH_ROTATION_RAD_S
from lanefix_models.signals import BEIDOU, GLONASS, number_of, system_of

# Every system.
SATELLITE = 0
ISSUE = 1  # IODE, IODnav or AODE; tb for GLONASS
HEALTH = 2  # the broadcast bits; 0 is healthy, and so are 1 and 16 for QZSS
WEEK = 3  # of TOE_S, in GPS numbering; right only modulo 1024 while the era is unknown
TOE_S = 4  # second of week: BeiDou time for BeiDou, GPS time for all others
AF0 = 5  # 2^-34 s; for GLONASS, minus tau_n
AF1 = 6  # 2^-50 s/s; for GLONASS, gamma_n

# Keplerian systems. Angles are in semicircles.
AF2 = 7  # 2^-66 s/s^2
TOC_S = 8  # on the scale of TOE_S
SQRT_A = 9  # 2^-19 m^0.5
ECCENTRICITY = 10  # 2^-33
M0 = 11  # 2^-31
DELTA_N = 12  # 2^-43 /s
OMEGA0 = 13  # 2^-31
OMEGA_DOT = 14  # 2^-43 /s
I0 = 15  # 2^-31
I_DOT = 16  # 2^-43 /s
PERIGEE = 17  # 2^-31
CUC = 18  # 2^-31 rad
CUS = 19
CIC = 20
CIS = 21
CRC = 22  # 2^-6 m
CRS = 23
GROUP_DELAY_PS = 24  # TGD, TGD1, or the BGD of the pair that the clock refers to, in picoseconds
ACCURACY = 25  # the broadcast URA or SISA index
FNAV = 26  # 1 for a Galileo F/NAV set, else 0

# GLONASS, in PZ-90. Each vector is three fields: x, y, z.
CHANNEL = 7  # -7 to 13
POSITION = 8  # 2^-11 km
VELOCITY = 11  # 2^-20 km/s
ACCELERATION = 14  # 2^-30 km/s^2

_FIELDS = const(27)

# By system: the square root of GM in 2^-16 m^1.5/s, and the Earth's rotation in 2^-64 rad/ms.
_GPS = (1308425050077, 1345157818672)
EARTH = (_GPS, _GPS, (1308424954555, 1345157818672), (1308424954555, 1345157791611), _GPS)


def new_ephemeris(satellite: int) -> "array[int]":
    """An empty record for one satellite."""
    record = array("q", [0] * _FIELDS)
    record[SATELLITE] = satellite
    return record


def is_plausible(ephemeris: "array[int]") -> bool:
    """Whether a record describes a navigation satellite's orbit. Receivers send empty and corrupt ones too."""
    if system_of(ephemeris[SATELLITE]) == GLONASS:
        return is_near_circular(ephemeris)
    # From 16,000 to 49,000 km, and half as eccentric again as Galileo's two stray satellites.
    return 4000 <= ephemeris[SQRT_A] >> 19 < 7000 and not ephemeris[ECCENTRICITY] >> 31


def is_geostationary(satellite: int) -> bool:
    """Whether this is one of BeiDou's geostationary satellites."""
    return system_of(satellite) == BEIDOU and not 5 < number_of(satellite) < 59


def is_near_circular(ephemeris: "array[int]") -> bool:
    """Whether the state vector is that of a GLONASS orbit: 25,510 km and 3.953 km/s to 3%, and level to 2 degrees."""
    x, y, z = [km / (1 << 11) for km in ephemeris[POSITION : POSITION + 3]]
    vx, vy, vz = [kmps / (1 << 20) for kmps in ephemeris[VELOCITY : VELOCITY + 3]]
    vx -= EARTH_ROTATION_RAD_S * y
    vy += EARTH_ROTATION_RAD_S * x
    return (
        abs(math.sqrt(x * x + y * y + z * z) / 25510 - 1) < 0.03
        and abs(math.sqrt(vx * vx + vy * vy + vz * vz) / 3.953 - 1) < 0.03
        and abs(x * vx + y * vy + z * vz) < 0.035 * 25510 * 3.953
    )
