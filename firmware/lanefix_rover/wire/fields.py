"""Broadcast ephemerides from tables of bit fields. RTCM messages and navigation frames share these steps."""

import struct
from array import array

from lanefix_models import ephemeris as e
from lanefix_models.compat import const
from lanefix_models.gpstime import BEIDOU_FIRST_WEEK, GALILEO_FIRST_WEEK, WEEK_MS, nearest_week
from lanefix_models.signals import BEIDOU, GALILEO, GLONASS, satellite_id

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.wire.calendar import Calendar

# A layout, as `read_fields` takes it, shifts each field to the record's scale. A field sent in parts has an entry for
# each. Beside the record's own places there are these:
SKIP = const(27)  # takes what is not wanted
SENT_S = const(28)  # the second of week at which a satellite sent its week number
_RECORD_FIELDS = const(27)

# WEEK, TOE_S, TOC_S, the top 16 bits of SQRT_A, the top 8 of ECCENTRICITY, and GROUP_DELAY_PS. These come as small
# integers, where MicroPython would allocate each word that it read from the array, and all arithmetic on it.
_CHECKED = "<24xi4xi28xi6xH7xB108xi"

S = const(128)  # two's complement
M = const(64)  # sign and magnitude

# fmt: off
GPS_CLOCK = bytes((e.TOC_S, 16, 4,  e.AF2, S + 8, 11,  e.AF1, S + 16, 7,  e.AF0, S + 22, 3))
# The run of orbit terms that GPS, QZSS and Galileo send on either side of the toe, in RTCM.
BEFORE_TOE = bytes((
    e.CRS, S + 16, 1,  e.DELTA_N, S + 16, 0,  e.M0, S + 32, 0,  e.CUC, S + 16, 2,  e.ECCENTRICITY, 32, 0,
    e.CUS, S + 16, 2,  e.SQRT_A, 32, 0,
))
AFTER_TOE = bytes((
    e.CIC, S + 16, 2,  e.OMEGA0, S + 32, 0,  e.CIS, S + 16, 2,  e.I0, S + 32, 0,  e.CRC, S + 16, 1,
    e.PERIGEE, S + 32, 0,  e.OMEGA_DOT, S + 24, 0,
))
# fmt: on


_BLANK, _values = array("q", bytes(8 * (SENT_S + 1))), array("q", bytes(8 * (SENT_S + 1)))


def new_values() -> "array[int]":
    """A blank record with room for the other places, for `read_fields` to fill. It lasts until the next call."""
    _values[:] = _BLANK
    return _values


def keplerian(values: "array[int]", system: int, number: int, calendar: "Calendar") -> "array[int] | None":
    """The record of a set read with its week, Galileo times and group delay as broadcast, if it can be real."""
    week, toe_s, toc_s, root_a, eccentricity, delay = struct.unpack_from(_CHECKED, values)
    if system == GALILEO:
        week, toe_s, toc_s = week + GALILEO_FIRST_WEEK, 60 * toe_s, 60 * toc_s
    if system == BEIDOU:
        week, delay = week + BEIDOU_FIRST_WEEK, 100 * delay
    else:  # from 2^-32 s
        delay = (delay * 238_419 + 512) >> 10
    # Navigation satellites lie 24,000 to 45,000 km out, and the most eccentric orbit has e = 0.17.
    if not (0 < number <= 64 and 4900 < root_a >> 3 < 6700 and eccentricity < 128):
        return None
    if max(toe_s, toc_s) >= WEEK_MS // 1000:
        return None
    values[e.SATELLITE], values[e.GROUP_DELAY_PS] = satellite_id(system, number), delay
    values[e.TOE_S], values[e.TOC_S] = toe_s, toc_s
    values[e.WEEK] = calendar.ephemeris_week(week, 1000 * toe_s, system in (GALILEO, BEIDOU))
    return values[:_RECORD_FIELDS]


def glonass(values: "array[int]", slot: int, calendar: "Calendar") -> "array[int] | None":
    """The record of a set that was read with its channel plus 7 and tau_n, if it can be real and its day is known."""
    radius_squared_km2 = sum([(value >> 11) ** 2 // 4 for value in values[e.POSITION : e.VELOCITY]])
    if not (0 < slot <= 64 and values[e.CHANNEL] <= 20 and values[e.ISSUE] <= 96):
        return None
    if not 144_000_000 < radius_squared_km2 < 182_250_000:  # a quarter of it: 24,000 to 27,000 km
        return None
    values[e.CHANNEL] -= 7
    calendar.glonass_channels[slot - 1] = values[e.CHANNEL]
    if calendar.tow_ms < 0:
        return None
    toe_ms = calendar.glonass_time(900_000 * values[e.ISSUE], calendar.tow_ms)
    values[e.SATELLITE] = satellite_id(GLONASS, slot)
    values[e.WEEK] = nearest_week(toe_ms, calendar.week, calendar.tow_ms) if calendar.week >= 0 else -1
    values[e.TOE_S] = toe_ms // 1000
    values[e.AF0] = -values[e.AF0]
    return values[:_RECORD_FIELDS]
