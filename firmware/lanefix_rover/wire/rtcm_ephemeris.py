"""RTCM's ephemeris messages: 1019, 1020, 1042, 1044, 1045 and 1046 (RTCM 10403.3)."""

from lanefix_models import ephemeris as e
from lanefix_models.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS
from lanefix_rover.kernels.bits import read_fields
from lanefix_rover.wire.fields import AFTER_TOE, BEFORE_TOE, GPS_CLOCK, SKIP, M, S, glonass, keplerian, new_values

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from lanefix_rover.wire.calendar import Calendar

# fmt: off
_GPS_ORBIT = BEFORE_TOE + bytes((e.TOE_S, 16, 4)) + AFTER_TOE
_GALILEO = bytes((
    e.SATELLITE, 6, 0,  e.WEEK, 12, 0,  e.ISSUE, 10, 0,  e.ACCURACY, 8, 0,  e.I_DOT, S + 14, 0,
    e.TOC_S, 14, 0,  e.AF2, S + 6, 7,  e.AF1, S + 21, 4,  e.AF0, S + 31, 0,
)) + BEFORE_TOE + bytes((e.TOE_S, 14, 0)) + AFTER_TOE

# By message: the system and the layout. Galileo's health bits take the places that they have in RINEX.
MESSAGES = {
    1019: (GPS, bytes((
        e.SATELLITE, 6, 0,  e.WEEK, 10, 0,  e.ACCURACY, 4, 0,  SKIP, 2, 0,  e.I_DOT, S + 14, 0,  e.ISSUE, 8, 0,
    )) + GPS_CLOCK + bytes((SKIP, 10, 0)) + _GPS_ORBIT + bytes((e.GROUP_DELAY_PS, S + 8, 1,  e.HEALTH, 6, 0))),
    1044: (QZSS, bytes((e.SATELLITE, 4, 0)) + GPS_CLOCK + bytes((e.ISSUE, 8, 0)) + _GPS_ORBIT + bytes((
        e.I_DOT, S + 14, 0,  SKIP, 2, 0,  e.WEEK, 10, 0,  e.ACCURACY, 4, 0,  e.HEALTH, 6, 0,
        e.GROUP_DELAY_PS, S + 8, 1,
    ))),
    1045: (GALILEO, _GALILEO + bytes((e.GROUP_DELAY_PS, S + 10, 0,  e.HEALTH, 3, 3))),
    1046: (GALILEO, _GALILEO + bytes((SKIP, 10, 0,  e.GROUP_DELAY_PS, S + 10, 0,  e.HEALTH, 3, 6,  e.HEALTH, 3, 0))),
    1042: (BEIDOU, bytes((
        e.SATELLITE, 6, 0,  e.WEEK, 13, 0,  e.ACCURACY, 4, 0,  e.I_DOT, S + 14, 0,  e.ISSUE, 5, 0,
        e.TOC_S, 17, 3,  e.AF2, S + 11, 0,  e.AF1, S + 22, 0,  e.AF0, S + 24, 1,  SKIP, 5, 0,
        e.CRS, S + 18, 0,  e.DELTA_N, S + 16, 0,  e.M0, S + 32, 0,  e.CUC, S + 18, 0,  e.ECCENTRICITY, 32, 0,
        e.CUS, S + 18, 0,  e.SQRT_A, 32, 0,  e.TOE_S, 17, 3,  e.CIC, S + 18, 0,  e.OMEGA0, S + 32, 0,
        e.CIS, S + 18, 0,  e.I0, S + 32, 0,  e.CRC, S + 18, 0,  e.PERIGEE, S + 32, 0,  e.OMEGA_DOT, S + 24, 0,
        e.GROUP_DELAY_PS, S + 10, 0,  SKIP, 10, 0,  e.HEALTH, 1, 0,
    ))),
    1020: (GLONASS, bytes((
        e.SATELLITE, 6, 0,  e.CHANNEL, 5, 0,  SKIP, 16, 0,  e.HEALTH, 1, 0,  SKIP, 1, 0,  e.ISSUE, 7, 0,
        e.VELOCITY, M + 24, 0,  e.POSITION, M + 27, 0,  e.ACCELERATION, M + 5, 0,
        e.VELOCITY + 1, M + 24, 0,  e.POSITION + 1, M + 27, 0,  e.ACCELERATION + 1, M + 5, 0,
        e.VELOCITY + 2, M + 24, 0,  e.POSITION + 2, M + 27, 0,  e.ACCELERATION + 2, M + 5, 0,
        SKIP, 1, 0,  e.AF1, M + 11, 10,  SKIP, 3, 0,  e.AF0, M + 22, 4,  SKIP, 11, 0,  e.ACCURACY, 4, 0,
    ))),
}
# fmt: on


def decode(message: int, frame: memoryview, calendar: "Calendar") -> "array[int] | None":
    """The record in a frame, or None if the frame is short or its orbit impossible."""
    system, layout = MESSAGES[message]
    values = new_values()
    if read_fields(values, frame, 36, layout) > 8 * len(frame) - 24:
        return None
    if system == GLONASS:
        return glonass(values, values[e.SATELLITE], calendar)
    values[e.FNAV] = int(message == 1045)
    return keplerian(values, system, values[e.SATELLITE], calendar)
