"""The broadcast ephemeris record: an `array("q")` indexed by the names below.

An array takes under half the heap of an object. Each field holds the broadcast integer, shifted to the finest
scale that any system uses for it, so nothing is rounded and one orbit routine serves all systems.
"""

from array import array

# Every system.
SATELLITE = 0
ISSUE = 1  # IODE, IODnav or AODE; tb for GLONASS
HEALTH = 2  # the broadcast bits; 0 is healthy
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
CHANNEL = 7  # -7 to 6
POSITION = 8  # 2^-11 km
VELOCITY = 11  # 2^-20 km/s
ACCELERATION = 14  # 2^-30 km/s^2

_FIELDS = 27


def new_ephemeris(satellite: int) -> "array[int]":
    """An empty record for one satellite."""
    record = array("q", [0] * _FIELDS)
    record[SATELLITE] = satellite
    return record
