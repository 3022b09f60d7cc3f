"""RTCM's older observation messages: 1004 for GPS and 1012 for GLONASS (RTCM 10403.3, sections 3.5.1 and 3.5.4)."""

from lanefix_models.compat import const
from lanefix_models.constants import LIGHT_MPS
from lanefix_models.gpstime import WEEK_MS
from lanefix_models.signals import GLONASS, GPS, satellite_id
from lanefix_rover import records
from lanefix_rover.kernels.bits import unsigned

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.wire.calendar import Calendar
    from lanefix_rover.wire.epochs import Assembler

# By system. The widths: satellite, L1 code, channel, range, phase, lock, milliseconds, C/N0; then L2 code, range,
# phase, lock, C/N0. The MSM signal for each value of the L1 and L2 code indicators.
_WIDTHS = (
    b"\x06\x01\x00\x18\x14\x07\x08\x08\x02\x0e\x14\x07\x08",
    b"\x06\x01\x05\x19\x14\x07\x07\x08\x02\x0e\x14\x07\x08",
)
_L1_SIGNALS = b"\x02\x03"
_L2_SIGNALS = (b"\x11\x09\x0a\x0a", b"\x08\x09\x00\x00")

_NO_PHASE = const(0x80000)
_NO_L1_RANGE = const(0x80000)  # DF011; L2 is still reckoned from it
_NO_L2_RANGE = const(0x2000)
_LAST_GPS_PRN = const(32)  # higher numbers are SBAS


def decode(system: int, frame: memoryview, assembler: "Assembler", calendar: "Calendar") -> bool:
    """Pass the observations in a frame to the assembler. False if the frame is short or its time impossible."""
    if system == GPS:
        tow_ms, bit = unsigned(frame, 48, 30), 88
    else:
        tow_ms, bit = assembler.glonass_tow_ms(7, unsigned(frame, 48, 27)), 85
    satellites = unsigned(frame, bit - 9, 5)
    if tow_ms >= WEEK_MS or bit + satellites * sum(_WIDTHS[system]) > 8 * len(frame) - 24:
        return False
    if tow_ms >= 0 and assembler.begin(records.FROM_LEGACY, system, tow_ms, unsigned(frame, 36, 12)):
        assembler.room(len(frame) // 7)  # a satellite has two rows, and over 14 bytes
        epoch = assembler.epoch
        count = epoch.count
        for _ in range(satellites):
            fields = []
            for width in _WIDTHS[system]:
                fields.append(unsigned(frame, bit, width) if width else 0)
                bit += width
            count = _append_satellite(epoch, count, system, fields, calendar)
        assembler.added(records.FROM_LEGACY, system, count)
    return True


def _append_satellite(epoch: records.Epoch, count: int, system: int, fields: list[int], calendar: "Calendar") -> int:
    number, code1, channel, range1, phase1, lock1, whole_ms, cn1, code2, range2, phase2, lock2, cn2 = fields
    if not number or (system == GPS and number > _LAST_GPS_PRN) or channel > 20 or not whole_ms:
        return count
    if system == GLONASS:
        calendar.glonass_channels[number - 1] = channel - 7
        whole_ms *= 2
    rows = epoch.rows
    for signal, offset, phase, lock, cn0 in (
        (0 if system == GPS and range1 == _NO_L1_RANGE else _L1_SIGNALS[code1], 0, phase1, lock1, cn1),
        (_L2_SIGNALS[system][code2], range2, phase2, lock2, cn2),
    ):
        row = records.ROW_WORDS * count
        if not signal or offset == _NO_L2_RANGE or row == len(rows):
            continue
        code = _ticks(40 * (range1 + (offset ^ _NO_L2_RANGE) - _NO_L2_RANGE))
        has_phase = phase != _NO_PHASE
        rows[row + records.KEY] = 32 * satellite_id(system, number) + signal - 1
        rows[row + records.FLAGS] = records.HAS_PHASE if has_phase else 0
        rows[row + records.WHOLE_MS] = whole_ms + (code >> 30)
        rows[row + records.CODE] = code & records.TICK_MASK
        rows[row + records.PHASE] = (
            has_phase * _ticks(40 * range1 + (phase ^ _NO_PHASE) - _NO_PHASE) & records.TICK_MASK
        )
        rows[row + records.RATE] = 0
        rows[row + records.LOCK_MS] = _lock_ms(lock)
        rows[row + records.CN0] = 4 * cn0
        count += 1
    return count


def _ticks(length_05mm: int) -> int:
    return ((length_05mm << 29) + LIGHT_MPS // 2) // LIGHT_MPS


def _lock_ms(indicator: int) -> int:
    """DF013: runs of 24 steps, of 1 s, then 2 s, then 4 s and so on."""
    if indicator == 127:
        return records.LONG_LOCK_MS
    run, step = divmod(indicator, 24)
    return 1000 * ((24 + step << run) - 24)
