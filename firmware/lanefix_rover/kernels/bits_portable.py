"""Checksums, bit fields and MSM cells in plain Python. `bits_viper` gives the same results."""

from struct import pack_into

from lanefix_models.signals import GLONASS
from lanefix_rover.kernels.bits_tables import BANDS, CRC_TABLE, MSM_WIDTHS
from lanefix_rover.records import HALF_CYCLE_OPEN, HAS_PHASE, HAS_RATE, LONG_LOCK_MS, ROW_WORDS, TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from lanefix_rover.kernels.bits_tables import Bytes

_CRC_TABLE = tuple(CRC_TABLE)
_CELL_MASK_BIT = 193  # from the start of the frame


def crc24q(data: "Bytes", start: int, end: int) -> int:
    """RTCM's checksum. It is 0 over a whole frame."""
    table = _CRC_TABLE
    crc = 0
    for byte in data[start:end]:
        crc = (crc & 0xFFFF) << 8 ^ table[crc >> 16 ^ byte]
    return crc


def fletcher(data: "Bytes", start: int, end: int) -> int:
    """UBX's two checksum bytes, the first one lowest."""
    first = second = 0
    for byte in data[start:end]:
        first += byte
        second += first
    return first & 255 | (second & 255) << 8


def parity(data: "Bytes", start: int, end: int) -> int:
    """NMEA's checksum."""
    total = 0
    for byte in data[start:end]:
        total ^= byte
    return total


def next_sync(data: "Bytes", start: int, end: int) -> int:
    """The place of the next byte that could start a frame, or `end`."""
    for at in range(start, end):
        if data[at] in (0xD3, 0xB5, 0x24):
            return at
    return end


def text_end(data: "Bytes", start: int, end: int) -> int:
    """The place of the next byte that cannot be in the body of an NMEA sentence, such as its `*`, or `end`."""
    for at in range(start, end):
        byte = data[at]
        if not 32 <= byte < 127 or byte in (0x24, 0x2A):
            return at
    return end


def unsigned(data: "Bytes", bit: int, width: int) -> int:
    """A big-endian field of 1 to 32 bits, or 0 if it runs past the data."""
    end = bit + width
    if end > 8 * len(data):
        return 0
    return int.from_bytes(data[bit >> 3 : (end + 7) >> 3], "big") >> (-end & 7) & ((1 << width) - 1)


def read_fields(values: "array[int]", data: "Bytes", bit: int, layout: bytes) -> int:
    """Merge the fields that start at `bit` into an `array("q")`, and return the bit after them.

    A layout has three bytes for each field: its place in `values`; its width, plus 128 for two's complement or 64 for
    sign and magnitude; and a left shift, after which it still fits 32 bits. A field past the data reads as 0.
    """
    whole, left = int.from_bytes(data, "big"), 8 * len(data) - bit
    for at in range(0, len(layout), 3):
        kind = layout[at + 1]
        width = kind & 63
        left -= width
        if left >= 0:
            value = whole >> left & (1 << width) - 1
            if kind > 63 and value >> (width - 1):
                value = value - (1 << width) if kind & 128 else (1 << (width - 1)) - value
            values[layout[at]] |= value << layout[at + 2]
    return 8 * len(data) - left


def msm_rows(frame: "Bytes", system: int, level: int, rows: "array[int]", count: int, channels: "array[int]") -> int:
    """Append the cells of an MSM4 to MSM7 frame to the `count` rows of an epoch, and return the new count.

    The result is -1 if the masks promise more than the frame holds. Rows past the epoch's capacity are left out, as
    are cells with no pseudorange or an unassigned signal. GLONASS frequency channels go to `channels`.
    """
    left = 8 * len(frame) - 24 - _CELL_MASK_BIT  # the bits not yet read, before the checksum
    if left < 0:
        return -1
    body = int.from_bytes(frame[:-3], "big")
    masks = body >> left
    satellites, signals = _set_bits(masks >> 32, 64), _set_bits(masks, 32)
    places = len(satellites) * len(signals)
    left -= places
    if places > 64 or left < 0:
        return -1
    cells = _set_bits(body >> left, places)

    columns = []
    for at, width in enumerate(MSM_WIDTHS[10 * level - 40 : 10 * level - 30]):
        values = len(satellites if at < 4 else cells)
        left -= width * values
        if left < 0:
            return -1
        columns.append(_split(body >> left, width, values))
    if system == GLONASS and level & 1:
        for satellite, extended in zip(satellites, columns[1]):
            if extended < 15:  # 15 is "unknown"
                channels[satellite] = extended - 7
    keys = [(64 * system + satellite) * 32 for satellite in satellites]
    return _append_cells(keys, signals, cells, columns, system, level, rows, count)


def _set_bits(mask: int, width: int) -> list[int]:
    """The places of the ones among the last `width` bits, counted from the left."""
    digits = bin(mask & ((1 << width) - 1) | 1 << width)
    return [at for at, digit in enumerate(digits[3:]) if digit == "1"]


def _split(packed: int, width: int, values: int) -> list[int]:
    """The last `values` fields of one width. An absent column is all zeros."""
    if not width:
        return [0] * values
    packed &= (1 << width * values) - 1
    mask = (1 << width) - 1
    return [packed >> shift & mask for shift in range(width * (values - 1), -1, -width)]


def _append_cells(
    keys: list[int],
    signals: list[int],
    cells: list[int],
    columns: list[list[int]],
    system: int,
    level: int,
    rows: "array[int]",
    count: int,
) -> int:
    wholes, _, roughs, rough_rates = columns[:4]
    precise = level > 5
    # A signed field's sign bit alone marks it absent. The shifts lead to ticks, and for phase to half ticks.
    no_code, no_phase, code_shift, phase_shift = (1 << 19, 1 << 23, 1, 0) if precise else (1 << 14, 1 << 21, 6, 2)
    capacity = len(rows) // ROW_WORDS
    per_satellite = len(signals)
    for cell, code, phase, lock, half, cn0, rate in zip(cells, *columns[4:]):
        satellite = cell // per_satellite
        signal = signals[cell % per_satellite]
        whole = wholes[satellite]
        if code == no_code or not 0 < whole < 255 or not BANDS[32 * system + signal] or count == capacity:
            continue
        rough = roughs[satellite] << 20
        code = rough + ((code ^ no_code) - no_code << code_shift)
        flags = HALF_CYCLE_OPEN * half
        if phase == no_phase:
            phase = 0
        else:
            flags |= HAS_PHASE
            phase = rough + (((phase ^ no_phase) - no_phase << phase_shift) + 1 >> 1) & TICK_MASK
        if level & 1 and rate != 0x4000 and rough_rates[satellite] != 0x2000:
            flags |= HAS_RATE
            rate = ((rough_rates[satellite] ^ 0x2000) - 0x2000) * 10_000 + (rate ^ 0x4000) - 0x4000
        else:
            rate = 0
        if not precise:
            cn0 <<= 4
            lock = LONG_LOCK_MS if lock == 15 else lock and 16 << lock
        elif lock >= 64:  # DF407 keeps the six leading bits of the time
            lock = LONG_LOCK_MS if lock >= 704 else (32 | lock & 31) << (lock >> 5) - 1
        key = keys[satellite] + signal
        pack_into("8i", rows, 32 * count, key, flags, whole + (code >> 30), code & TICK_MASK, phase, rate, lock, cn0)
        count += 1
    return count


def drop_repeats(rows: "array[int]", first: int, count: int) -> int:
    """Remove each row from `first` on whose key is in an earlier row, and return the new count."""
    seen = {rows[at] for at in range(0, ROW_WORDS * first, ROW_WORDS)}
    kept = ROW_WORDS * first
    for at in range(kept, ROW_WORDS * count, ROW_WORDS):
        if rows[at] not in seen:
            seen.add(rows[at])
            if kept != at:
                rows[kept : kept + ROW_WORDS] = rows[at : at + ROW_WORDS]
            kept += ROW_WORDS
    return kept // ROW_WORDS
