"""RXM-RAWX and RXM-SFRBX in plain Python. Floats are read from their bits, because a board's are too short."""

from struct import pack_into, unpack_from

from lanefix_models.signals import BEIDOU, GLONASS
from lanefix_rover.records import (
    HALF_CYCLE_OPEN,
    HALF_CYCLE_SUBTRACTED,
    HAS_PHASE,
    HAS_RATE,
    LONG_LOCK_MS,
    ROW_WORDS,
    TICK_MASK,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from lanefix_rover.kernels.bits_tables import Bytes

_FULL_LOCK_MS = 64_500
_CARRIER_PER_GLONASS_STEP = 2848  # on both bands
_HALF_LIGHT_MPS = 149_896_229
_RATE_FACTOR = 1_463_830  # times 2^12 / carrier_500hz is the wavelength in 0.1 mm


def rawx_rows(frame: "Bytes", signals: "array[int]", worst: int, rows: "array[int]", channels: "array[int]") -> int:
    """Write a frame's measurements to an epoch's rows, as many as fit, and return their count.

    `signals[gnssId * 16 + sigId]` is carrier_500hz << 8 | system << 5 | signal - 1, or 0 to leave the signal out.
    A phase whose cpStdev is above `worst` is marked absent. GLONASS frequency channels go to `channels`.
    """
    count = 0
    for at in range(22, len(frame) - 33, 32):
        code, phase, doppler, gnss, number, sig, slot, lock, cn0, _, sigma, _, status = unpack_from(
            "<QQI4BH5B", frame, at
        )
        entry = signals[gnss * 16 + sig] if gnss < 7 and sig < 16 else 0
        if not (entry and status & 1 and 0 < number <= 64 and count < len(rows) // ROW_WORDS):
            continue
        system, carrier = entry >> 5 & 7, entry >> 8
        if system == GLONASS:
            if slot > 20:
                continue
            channels[number - 1] = slot - 7
            carrier += (slot - 7) * (carrier // _CARRIER_PER_GLONASS_STEP)
        if not 1023 + 19 <= code >> 52 < 1023 + 26:  # a positive range of 524 km to 67,108 km
            continue
        code = _scaled(code, 52, (code >> 52) - 1023 + 30, 500, _HALF_LIGHT_MPS)

        flags = (0 if status & 4 else HALF_CYCLE_OPEN) | status & HALF_CYCLE_SUBTRACTED
        exponent = phase >> 52 & 2047
        if status & 2 and sigma & 15 <= worst and 0 < exponent < 1023 + 40:
            flags |= HAS_PHASE
            ticks = _scaled(phase, 52, exponent - 1023 + 31, 1, carrier)
            phase = -ticks if phase >> 63 else ticks
            if system == BEIDOU and not 5 < number < 59:  # u-blox reports geostationary phase half a cycle off
                phase += TICK_MASK // carrier
        else:
            phase = 0
        exponent = doppler >> 23 & 255
        rate = 0
        if 0 < exponent < 127 + 17:
            flags |= HAS_RATE
            rate = _scaled(doppler, 23, exponent - 127 + 12, _RATE_FACTOR, carrier) * (1 if doppler >> 31 else -1)
        key = (64 * system + number - 1) * 32 + (entry & 31)
        lock = LONG_LOCK_MS if lock >= _FULL_LOCK_MS else lock
        pack_into(
            "8i", rows, 32 * count, key, flags, code >> 30, code & TICK_MASK, phase & TICK_MASK, rate, lock, cn0 << 4
        )
        count += 1
    return count


def _scaled(bits: int, fraction_bits: int, exponent: int, factor: int, divisor: int) -> int:
    """A float's significand times 2^exponent, cut to an integer, then times factor / divisor, rounded."""
    if exponent < 0:
        return 0
    one = 1 << fraction_bits
    return (((bits & one - 1 | one) << exponent >> fraction_bits) * factor + (divisor >> 1)) // divisor


def gather(frame: "Bytes", plan: bytes, out: bytearray) -> int:
    """Join bits from the words of an RXM-SFRBX frame, fill the last byte with zeros, and return the bytes written.

    `plan` has two bytes for each word: how many low bits to leave out, and how many above them to keep.
    The caller checks that the frame has that many words.
    """
    joined = total = 0
    for at, word in enumerate(unpack_from("<%dI" % (len(plan) // 2), frame, 14)):
        width = plan[2 * at + 1]
        joined = joined << width | word >> plan[2 * at] & (1 << width) - 1
        total += width
    size = (total + 7) >> 3
    out[:size] = (joined << (-total & 7)).to_bytes(size, "big")
    return size
