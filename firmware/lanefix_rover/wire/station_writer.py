"""The messages in which a base describes itself (RTCM 10403.3). Each function gives one frame."""

from lanefix_models.compat import const
from lanefix_rover.wire.rtcm_frames import frame_of_fields

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_TALLEST_ANTENNA_01MM = const(65_535)
_LONGEST_TEXT = const(31)
_GPS_FIRST_MJD = const(44_244)
_BIAS_UNIT_MM = const(20)
_NO_BIAS = const(0x8000)


def position(station_id: int, ecef_01mm: "Sequence[int]", height_01mm: int = -1, is_virtual: bool = False) -> bytes:
    """Message 1005 for this antenna reference point, or 1006 with its height above the marker, if that fits."""
    x, y, z = ecef_01mm
    tail = [(16, height_01mm)] if 0 <= height_01mm <= _TALLEST_ANTENNA_01MM else []
    head = [(12, 1006 if tail else 1005), (12, station_id), (6, 0), (3, 7), (1, int(is_virtual))]
    return frame_of_fields(head + [(38, x), (1, 1), (1, 0), (38, y), (2, 0), (38, z)] + tail)


def date(station_id: int, week: int, tow_ms: int, leap_s: int) -> bytes:
    """Message 1013, which gives the UTC date of this GPS time, and the leap seconds."""
    day, second = divmod(tow_ms // 1000 - leap_s, 86_400)
    moment = [(16, _GPS_FIRST_MJD + 7 * week + day), (17, second)]
    return frame_of_fields([(12, 1013), (12, station_id)] + moment + [(5, 0), (8, leap_s)])


def descriptors(station_id: int, antenna: str, receiver: str) -> bytes:
    """Message 1033, with the types of the antenna and the receiver, and no serial numbers."""
    return frame_of_fields([(12, 1033), (12, station_id)] + _text(antenna) + [(16, 0)] + _text(receiver) + [(16, 0)])


def glonass_biases(station_id: int, is_aligned: bool, biases_mm: "Sequence[int | None]") -> bytes:
    """Message 1230: the code-phase biases of L1 C/A, L1 P, L2 C/A and L2 P, and whether they have been applied."""
    fields = [(12, 1230), (12, station_id), (1, int(is_aligned)), (3, 0)]
    fields += [(1, int(bias_mm is not None)) for bias_mm in biases_mm]
    for bias_mm in biases_mm:
        if bias_mm is not None:
            steps = (bias_mm + _BIAS_UNIT_MM // 2) // _BIAS_UNIT_MM
            fields.append((16, steps if abs(steps) < _NO_BIAS else _NO_BIAS))
    return frame_of_fields(fields)


def _text(words: str) -> list[tuple[int, int]]:
    codes = [ord(one) if one < "\x7f" else 63 for one in words[:_LONGEST_TEXT]]
    return [(8, code) for code in [len(codes)] + codes]
