"""Ephemeris records as messages 1019, 1020, 1042, 1044, 1045 and 1046 (RTCM 10403.3)."""

from lanefix_models import ephemeris as eph
from lanefix_models import gpstime, signals
from lanefix_models.compat import const
from lanefix_rover.wire.rtcm_frames import frame_of_fields

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    _Fields = list[tuple[int, int]]  # width and value

_SECOND_PS = 1_000_000_000_000
_BEIDOU_DELAY_PS = const(100)
_L2_P_CODE = const(1)
_L2_CA_CODE = const(2)
_GLONASS_M = const(1)


def frame_of_ephemeris(record: "array[int]") -> bytes:
    """The frame of a `lanefix_models.ephemeris` record, or no bytes if its message cannot hold it."""
    try:
        return frame_of_fields(_LAYOUTS[signals.system_of(record[eph.SATELLITE])](record))
    except OverflowError:
        return b""


def _signed(width: int, value: int, unit: int = 1) -> tuple[int, int]:
    """A field whose least bit is `unit` of the record's."""
    value = (value + unit // 2) // unit
    if not -(1 << width - 1) <= value < 1 << width - 1:
        raise OverflowError
    return width, value


def _unsigned(width: int, value: int, unit: int = 1) -> tuple[int, int]:
    if value % unit or not 0 <= value // unit < 1 << width:
        raise OverflowError
    return width, value // unit


def _sign_and_size(width: int, value: int, unit: int = 1) -> tuple[int, int]:
    _, size = _unsigned(width - 1, (abs(value) + unit // 2) // unit)
    return width, int(value < 0 < size) << width - 1 | size


def _health(width: int, bits: int) -> tuple[int, int]:
    """Health bits that do not fit still say that the satellite is unhealthy."""
    return width, bits if 0 <= bits < 1 << width else -1


def _number(width: int, record: "array[int]") -> tuple[int, int]:
    return _unsigned(width, signals.number_of(record[eph.SATELLITE]))


def _orbit(record: "array[int]", harmonic_width: int, toe: tuple[int, int]) -> "_Fields":
    """From Crs to the rate of the node, which every Keplerian system sends in one order. Angles wrap."""
    unit = 1 << 18 - harmonic_width  # the record has BeiDou's 18 bits
    radius_unit = 1 if harmonic_width == 18 else 2
    return [
        _signed(harmonic_width, record[eph.CRS], radius_unit),
        _signed(16, record[eph.DELTA_N]),
        (32, record[eph.M0]),
        _signed(harmonic_width, record[eph.CUC], unit),
        _unsigned(32, record[eph.ECCENTRICITY]),
        _signed(harmonic_width, record[eph.CUS], unit),
        _unsigned(32, record[eph.SQRT_A]),
        toe,
        _signed(harmonic_width, record[eph.CIC], unit),
        (32, record[eph.OMEGA0]),
        _signed(harmonic_width, record[eph.CIS], unit),
        (32, record[eph.I0]),
        _signed(harmonic_width, record[eph.CRC], radius_unit),
        (32, record[eph.PERIGEE]),
        _signed(24, record[eph.OMEGA_DOT]),
    ]


def _gps_clock(record: "array[int]") -> "_Fields":
    return [
        _unsigned(16, record[eph.TOC_S], 16),
        _signed(8, record[eph.AF2], 2**11),
        _signed(16, record[eph.AF1], 2**7),
        _signed(22, record[eph.AF0], 2**3),
    ]


def _gps(record: "array[int]") -> "_Fields":
    issue = record[eph.ISSUE] & 0xFF
    fields = [
        (12, 1019),
        _number(6, record),
        (10, record[eph.WEEK]),
        (4, record[eph.ACCURACY]),
        (2, _L2_P_CODE),
        _signed(14, record[eph.I_DOT]),
        (8, issue),
    ]
    fields += _gps_clock(record)
    fields += [(10, issue)]
    fields += _orbit(record, 16, _unsigned(16, record[eph.TOE_S], 16))
    return fields + [
        _signed(8, record[eph.GROUP_DELAY_PS] << 31, _SECOND_PS),
        _health(6, record[eph.HEALTH]),
        (2, 0),  # the L2 P data flag and the fit interval
    ]


def _qzss(record: "array[int]") -> "_Fields":
    issue = record[eph.ISSUE] & 0xFF
    fields = [(12, 1044), _number(4, record)]
    fields += _gps_clock(record)
    fields += [(8, issue)]
    fields += _orbit(record, 16, _unsigned(16, record[eph.TOE_S], 16))
    return fields + [
        _signed(14, record[eph.I_DOT]),
        (2, _L2_CA_CODE),
        (10, record[eph.WEEK]),
        (4, record[eph.ACCURACY]),
        _health(6, record[eph.HEALTH]),
        _signed(8, record[eph.GROUP_DELAY_PS] << 31, _SECOND_PS),
        (10, issue),
        (1, 0),  # the fit interval
    ]


def _galileo(record: "array[int]") -> "_Fields":
    delay = _signed(10, record[eph.GROUP_DELAY_PS] << 32, _SECOND_PS)
    # The record has three bits for each of E1-B, E5a and E5b, as the messages do. A message has room for only its
    # own signals, so if only another one is unhealthy, it passes that on as its own.
    e1, e5a, e5b = (record[eph.HEALTH] >> shift & 7 for shift in (0, 3, 6))
    if record[eph.FNAV]:
        number, tail = 1045, [delay, (3, e5a or e1 or e5b), (7, 0)]
    else:
        number, tail = 1046, [(10, 0), delay, (3, e5b or (0 if e1 else e5a)), (3, e1), (2, 0)]
    fields = [
        (12, number),
        _number(6, record),
        (12, record[eph.WEEK] - gpstime.GALILEO_FIRST_WEEK),
        (10, record[eph.ISSUE]),
        (8, record[eph.ACCURACY]),
        _signed(14, record[eph.I_DOT]),
        _unsigned(14, record[eph.TOC_S], 60),
        _signed(6, record[eph.AF2], 2**7),
        _signed(21, record[eph.AF1], 2**4),
        _signed(31, record[eph.AF0]),
    ]
    fields += _orbit(record, 16, _unsigned(14, record[eph.TOE_S], 60))
    return fields + tail


def _beidou(record: "array[int]") -> "_Fields":
    fields = [
        (12, 1042),
        _number(6, record),
        (13, record[eph.WEEK] - gpstime.BEIDOU_FIRST_WEEK),
        (4, record[eph.ACCURACY]),
        _signed(14, record[eph.I_DOT]),
        (5, record[eph.ISSUE]),
        _unsigned(17, record[eph.TOC_S], 8),
        _signed(11, record[eph.AF2]),
        _signed(22, record[eph.AF1]),
        _signed(24, record[eph.AF0], 2),
        (5, 0),  # the age of the clock data
    ]
    fields += _orbit(record, 18, _unsigned(17, record[eph.TOE_S], 8))
    return fields + [
        _signed(10, record[eph.GROUP_DELAY_PS], _BEIDOU_DELAY_PS),
        (10, 0),  # TGD2
        _health(1, record[eph.HEALTH]),
    ]


def _glonass(record: "array[int]") -> "_Fields":
    week, toe_ms = record[eph.WEEK], 1000 * record[eph.TOE_S]
    year, month, day, _ = gpstime.to_utc(week, toe_ms + gpstime.GLONASS_LEAD_MS, gpstime.leap_seconds(week, toe_ms))
    day_in_four_years = gpstime.days_from_date(year, month, day) - gpstime.days_from_date(year - year % 4, 1, 1) + 1
    hour, quarter = divmod(record[eph.ISSUE], 4)
    vectors = ((24, eph.VELOCITY), (27, eph.POSITION), (5, eph.ACCELERATION))
    fields = [
        (12, 1020),
        _number(6, record),
        _unsigned(5, record[eph.CHANNEL] + 7),
        (4, 0),  # the almanac's health and P1
        (12, hour << 7 | 15 * quarter << 1),  # the frame's time, given as the ephemeris's own
        _health(1, record[eph.HEALTH]),
        (1, record[eph.ISSUE]),  # P2: whether tb is odd
        _unsigned(7, record[eph.ISSUE]),
    ]
    fields += [_sign_and_size(width, record[first + axis]) for axis in range(3) for width, first in vectors]
    return fields + [
        (1, 0),  # P3
        _sign_and_size(11, record[eph.AF1], 2**10),
        (3, 0),  # P and ln
        _sign_and_size(22, -record[eph.AF0], 2**4),
        (11, 0),  # the delay between bands, the age and P4
        (4, record[eph.ACCURACY]),
        (11, day_in_four_years if week >= 0 else 0),
        (2, _GLONASS_M),
        (79, 0),  # no additional data
    ]


_LAYOUTS = (_gps, _glonass, _galileo, _beidou, _qzss)
