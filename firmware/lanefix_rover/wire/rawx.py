"""UBX RXM-RAWX: a u-blox receiver's measurements, a whole epoch in each message."""

from array import array

from lanefix_models.compat import const
from lanefix_models.gpstime import WEEK_MS
from lanefix_models.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS, carrier_500hz, signal_id
from lanefix_rover.kernels.bits_rawx import rawx_rows
from lanefix_rover.records import FROM_UBX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.wire.calendar import Calendar
    from lanefix_rover.wire.epochs import Assembler

# In steps of 0.004 cycle. The scale ends at 15, which a receiver reports for a phase that it has all but lost.
_WORST_PHASE_SIGMA = const(14)
_LAST_WEEK = const(8191)


def _signal_table() -> "array[int]":
    table = array("i", bytes(4 * 16 * 7))
    # For each gnssId, the RINEX codes of sigId 0, 1, 2 and so on.
    for gnss, system, codes in (
        (0, GPS, "1C - - 2L 2S - 5I 5Q"),
        (2, GALILEO, "1C 1B - 5I 5Q 7I 7Q - 6B 6C 6A"),
        (3, BEIDOU, "2I 2I 7I 7I 6I 1P 1D 5P 5D - 6I"),
        (5, QZSS, "1C - - - 2S 2L - - 5I 5Q"),
        (6, GLONASS, "1C - 2C"),
    ):
        for sig, code in enumerate(codes.split()):
            if code != "-":
                carrier = carrier_500hz(system, int(code[0]))
                table[16 * gnss + sig] = carrier << 8 | system << 5 | signal_id(system, code) - 1
    return table


SIGNALS = _signal_table()


def decode(frame: memoryview, assembler: "Assembler", calendar: "Calendar") -> bool:
    """Pass the epoch in a frame to the assembler. False if the frame is short or its time impossible."""
    if len(frame) < 24:
        return False
    week = frame[14] | frame[15] << 8
    if len(frame) == 24 or not week:  # the receiver has not found the time yet
        return True
    bits = int.from_bytes(frame[6:14], "little")
    exponent = bits >> 52
    if exponent >= 1023 + 20 or week > _LAST_WEEK:
        return False
    tow_ns = (((bits - (exponent - 1 << 52)) * 1_000_000_000 >> 1074 - exponent) + 1) >> 1
    tow_ms, rest_ns = divmod(tow_ns + 500_000, 1_000_000)
    if tow_ms > WEEK_MS + 1000:
        return False
    week += tow_ms // WEEK_MS
    tow_ms %= WEEK_MS
    wanted = assembler.begin(FROM_UBX, GPS, tow_ms, 0)
    calendar.set_date(week, tow_ms, frame[16] if frame[18] & 1 and frame[16] < 128 else -1)
    if wanted:
        assembler.epoch.tow_ns, rows = rest_ns - 500_000, assembler.room((len(frame) - 24) // 32)
        count = rawx_rows(frame, SIGNALS, _WORST_PHASE_SIGMA, rows, calendar.glonass_channels)
        assembler.added(FROM_UBX, GPS, count)
        assembler.close()
    return True
