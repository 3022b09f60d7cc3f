"""Satellite systems, their signals and their carriers.

A satellite is one small integer, `system * 64 + number - 1`. A signal is its RTCM MSM signal number, 1 to 32,
which has a meaning only beside its system. A band is the digit of the signal's RINEX 3 code.
"""

GPS = 0
GLONASS = 1
GALILEO = 2
BEIDOU = 3
QZSS = 4
SYSTEM_LETTERS = "GRECJ"
SYSTEM_NAMES = ("GPS", "GLONASS", "Galileo", "BeiDou", "QZSS")

# The RINEX 3 code of MSM signals 1 to 32, two characters each, for each system (RTCM 10403.3).
_CODES = (
    "  1C1P1W      2C2P2W        2S2L2X        5I5Q5X          1S1L1X",
    "  1C1P        2C2P      3I3Q3X                                  ",
    "  1C1A1B1X1Z  6C6A6B6X6Z  7I7Q7X  8I8Q8X  5I5Q5X                ",
    "  2I2Q2X      6I6Q6X      7I7Q7X          5D5P5X7D        1D1P1X",
    "  1C            6S6L6X      2S2L2X        5I5Q5X          1S1L1X",
)

# Carriers in units of 500 Hz, in which every one is a small integer on a 32-bit board.
_CARRIERS_500HZ = (
    {1: 3150840, 2: 2455200, 5: 2352900},
    {1: 3204000, 2: 2492000, 3: 2404050},
    {1: 3150840, 5: 2352900, 6: 2557500, 7: 2414280, 8: 2383590},
    {1: 3150840, 2: 3122196, 5: 2352900, 6: 2537040, 7: 2414280},
    {1: 3150840, 2: 2455200, 5: 2352900, 6: 2557500},
)
_GLONASS_STEPS_500HZ = {1: 1125, 2: 875, 3: 0}


def satellite_id(system: int, number: int) -> int:
    """The satellite with this PRN or slot. QZSS counts from 1, as RINEX does."""
    return system * 64 + number - 1


def system_of(satellite: int) -> int:
    """The system that a satellite belongs to."""
    return satellite >> 6


def number_of(satellite: int) -> int:
    """A satellite's PRN or slot."""
    return (satellite & 63) + 1


def satellite_name(satellite: int) -> str:
    """The RINEX name, such as G07."""
    return "%s%02d" % (SYSTEM_LETTERS[system_of(satellite)], number_of(satellite))


def signal_code(system: int, signal: int) -> str:
    """The RINEX 3 code of a signal, such as 2W, or an empty string for an unassigned number."""
    return _CODES[system][2 * signal - 2 : 2 * signal].strip()


def signal_id(system: int, code: str) -> int:
    """The signal with this RINEX 3 code, or 0 where MSM has no number for it."""
    at = _CODES[system].find(code)
    return at // 2 + 1 if len(code) == 2 and at > 0 and at % 2 == 0 and " " not in code else 0


def band_of(system: int, signal: int) -> int:
    """The RINEX band digit of a signal, or 0 for an unassigned number."""
    code = signal_code(system, signal)
    return int(code[0]) if code else 0


def carrier_500hz(system: int, band: int, glonass_channel: int = 0) -> int:
    """The carrier frequency in units of 500 Hz, which is also its number of cycles in 2 ms."""
    step = _GLONASS_STEPS_500HZ[band] if system == GLONASS else 0
    return _CARRIERS_500HZ[system][band] + step * glonass_channel
