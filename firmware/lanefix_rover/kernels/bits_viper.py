"""The twins of `bits_portable`, which documents them.

Viper checks no bounds. The framer passes only ranges inside its buffer; the other kernels check what a frame claims
against its length. Row words and flags appear as numbers, because viper would look a name up at each use.
"""

# ruff: noqa: F821 (ptr8, ptr32 and uint are viper's own)

from array import array

import micropython

from lanefix_rover.kernels.bits_tables import BANDS, CRC_TABLE, MSM_WIDTHS

# Columns of 64 words: the ten of MSM_WIDTHS, then the set bits of the satellite, signal and cell masks.
_COLUMNS = array("i", bytes(4 * 64 * 13))


@micropython.viper
def crc24q(data: ptr8, start: int, end: int) -> int:
    table = ptr32(CRC_TABLE)
    crc = 0
    while start < end:
        crc = (crc << 8 ^ table[crc >> 16 ^ data[start]]) & 0xFFFFFF
        start += 1
    return crc


@micropython.viper
def fletcher(data: ptr8, start: int, end: int) -> int:
    first = 0
    second = 0
    while start < end:
        first += data[start]
        second += first
        start += 1
    return first & 255 | (second & 255) << 8


@micropython.viper
def parity(data: ptr8, start: int, end: int) -> int:
    total = 0
    while start < end:
        total ^= data[start]
        start += 1
    return total


@micropython.viper
def next_sync(data: ptr8, start: int, end: int) -> int:
    while start < end and data[start] != 0xD3 and data[start] != 0xB5 and data[start] != 0x24:
        start += 1
    return start


@micropython.viper
def text_end(data: ptr8, start: int, end: int) -> int:
    while start < end and data[start] >= 32 and data[start] < 127 and data[start] != 0x24 and data[start] != 0x2A:
        start += 1
    return start


@micropython.viper
def unsigned(data: object, bit: int, width: int) -> uint:
    source = ptr8(data)
    end = bit + width
    if end > 8 * int(len(data)):  # type: ignore[arg-type]
        return uint(0)
    value = 0
    while bit < end:
        take = 8 - (bit & 7)
        part = source[bit >> 3] & (1 << take) - 1
        bit += take
        if bit > end:
            take -= bit - end
            part >>= bit - end
        value = value << take | part
    return uint(value)


@micropython.viper
def _set_bits(frame: ptr8, bit: int, width: int, column: int) -> int:
    """Write the places of the ones in a mask to a column, and return how many there are."""
    out = ptr32(_COLUMNS)
    found = 0
    for place in range(width):
        if frame[(bit + place) >> 3] << ((bit + place) & 7) & 128:
            out[64 * column + found] = place
            found += 1
    return found


@micropython.viper
def _split(frame: ptr8, bit: int, end: int, level: int, satellites: int, cells: int) -> bool:
    """Fill the ten data columns, unless they run past bit `end`."""
    out = ptr32(_COLUMNS)
    widths = ptr8(MSM_WIDTHS)
    for column in range(10):
        width = widths[10 * level - 40 + column]
        at = 64 * column
        stop = at + (satellites if column < 4 else cells)
        if bit + width * (stop - at) > end:
            return False
        while at < stop:
            byte = bit >> 3  # four bytes hold any field, and the checksum keeps them inside the frame
            word = frame[byte] << 24 | frame[byte + 1] << 16 | frame[byte + 2] << 8 | frame[byte + 3]
            out[at] = word >> (32 - (bit & 7) - width) & (1 << width) - 1 if width else 0
            bit += width
            at += 1
    return True


@micropython.viper
def msm_rows(frame: object, system: int, level: int, rows: object, count: int, channels: ptr8) -> int:
    end = 8 * int(len(frame)) - 24  # type: ignore[arg-type]
    if end < 193:
        return -1
    satellites = int(_set_bits(frame, 97, 64, 10))
    signals = int(_set_bits(frame, 161, 32, 11))
    places = satellites * signals
    if places > 64 or 193 + places > end:
        return -1
    cells = int(_set_bits(frame, 193, places, 12))
    if not _split(frame, 193 + places, end, level, satellites, cells):
        return -1
    if system == 1 and level & 1:
        column = ptr32(_COLUMNS)
        for at in range(satellites):
            if column[64 + at] < 14:
                channels[column[640 + at]] = column[64 + at] - 7
    return int(_append_cells(cells, signals, system, level, rows, count, len(rows)))  # type: ignore[arg-type]


@micropython.viper
def _append_cells(cells: int, signals: int, system: int, level: int, rows: ptr32, count: int, words: int) -> int:
    column = ptr32(_COLUMNS)
    bands = ptr8(BANDS)
    precise = level > 5
    no_code = 0x80000 if precise else 0x4000
    no_phase = 0x800000 if precise else 0x200000
    for cell in range(cells):
        satellite = column[768 + cell] // signals
        signal = column[704 + column[768 + cell] - satellite * signals]
        whole = column[satellite]
        value = column[256 + cell]
        row = 8 * count
        if value == no_code or whole == 0 or whole == 255 or bands[32 * system + signal] == 0 or row + 8 > words:
            continue
        count += 1
        rows[row] = (64 * system + column[640 + satellite]) * 32 + signal
        rough = column[128 + satellite] << 20
        value = rough + ((value ^ no_code) - no_code << (1 if precise else 6))
        rows[row + 2] = whole + (value >> 30)
        rows[row + 3] = value & 0x3FFFFFFF
        flags = column[448 + cell] << 2
        rows[row + 4] = 0
        value = column[320 + cell]
        if value != no_phase:
            flags |= 1
            rows[row + 4] = rough + (((value ^ no_phase) - no_phase << (0 if precise else 2)) + 1 >> 1) & 0x3FFFFFFF
        rows[row + 5] = 0
        value = column[576 + cell]
        rough = column[192 + satellite]
        if level & 1 and value != 0x4000 and rough != 0x2000:
            flags |= 2
            rows[row + 5] = ((rough ^ 0x2000) - 0x2000) * 10_000 + (value ^ 0x4000) - 0x4000
        rows[row + 1] = flags
        value = column[384 + cell]
        if value >= (704 if precise else 15):
            value = 1 << 27
        elif value >= 64:
            value = (32 | value & 31) << (value >> 5) - 1
        elif value and not precise:
            value = 16 << value
        rows[row + 6] = value
        rows[row + 7] = column[512 + cell] << (0 if precise else 4)
    return count


@micropython.viper
def drop_repeats(rows: ptr32, first: int, count: int) -> int:
    kept = 8 * first
    while first < count:
        key = rows[8 * first]
        at = 0
        while at < kept and rows[at] != key:
            at += 8
        if at == kept:
            for word in range(8):
                rows[kept + word] = rows[8 * first + word]
            kept += 8
        first += 1
    return kept >> 3
