"""The twins of `bits_portable`, which documents them.

Viper checks no bounds. The framer passes only ranges inside its buffer; the other kernels check what a frame claims
against its length. Row words and flags appear as numbers, because viper would look a name up at each use.
"""

# ruff: noqa: F821 (ptr8, ptr32 and uint are viper's own)
# mypy: disable-error-code="arg-type"

from array import array

import micropython

from lanefix_rover.kernels.bits_tables import BANDS, CRC_TABLE, MSM_WIDTHS

_PLACES = bytearray(160)  # of the ones in the satellite mask, then from 64 the signal mask, and from 96 the cell mask
_FIELDS = array("i", bytes(80))  # one cell's value in each column of MSM_WIDTHS, then each column's first bit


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
    if end > 8 * int(len(data)):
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
def read_fields(values: ptr32, data: object, bit: int, layout: object) -> int:
    entries = ptr8(layout)
    source = ptr8(data)
    bits = 8 * int(len(data))
    for at in range(0, int(len(layout)), 3):
        kind = entries[at + 1]
        width = kind & 63
        value = 0
        end = bit + width
        while bit < end and end <= bits:  # as `unsigned`, whose call would cost more than its work
            take = 8 - (bit & 7)
            part = source[bit >> 3] & (1 << take) - 1
            bit += take
            if bit > end:
                take -= bit - end
                part >>= bit - end
            value = value << take | part
        word = 2 * entries[at]
        sign = 1 << width - 1
        if kind > 63 and value & sign:
            value = (value ^ sign) - sign if kind & 128 else sign - value
            values[word + 1] = value >> 31
        values[word] |= value << entries[at + 2]
        bit = end
    return bit


@micropython.viper
def _set_bits(frame: ptr8, bit: int, width: int, first: int) -> int:
    """Write the places of the ones in a mask, and return how many there are."""
    out = ptr8(_PLACES)
    found = first
    for place in range(width):
        if frame[bit >> 3] << (bit & 7) & 128:
            out[found] = place
            found += 1
        bit += 1
    return found - first


@micropython.viper
def msm_rows(frame: object, system: int, level: int, rows: object, count: int, channels: ptr8) -> int:
    end = 8 * int(len(frame)) - 24
    if end < 193:
        return -1
    satellites = int(_set_bits(frame, 97, 64, 0))
    signals = int(_set_bits(frame, 161, 32, 64))
    bit = 193 + satellites * signals
    if bit > 193 + 64 or bit > end:
        return -1
    cells = int(_set_bits(frame, 193, bit - 193, 96))
    field = ptr32(_FIELDS)
    for column in range(10):
        field[10 + column] = bit
        bit += ptr8(MSM_WIDTHS)[10 * level - 40 + column] * (satellites if column < 4 else cells)
    if bit > end:
        return -1
    if system == 1 and level & 1:
        for at in range(satellites):
            bit = int(unsigned(frame, field[11] + 4 * at, 4))
            if bit < 15:
                channels[ptr8(_PLACES)[at]] = bit - 7
    return int(_append_cells(frame, cells, signals, system, level, rows, 8 * count, len(rows)))


@micropython.viper
def _append_cells(
    frame: ptr8, cells: int, signals: int, system: int, level: int, rows: ptr32, row: int, words: int
) -> int:
    field = ptr32(_FIELDS)
    places = ptr8(_PLACES)
    widths = ptr8(MSM_WIDTHS)
    bands = ptr8(BANDS)
    precise = level > 5
    no_code = 0x80000 if precise else 0x4000
    no_phase = 0x800000 if precise else 0x200000
    previous = -1
    for cell in range(cells):
        satellite = places[96 + cell] // signals
        column = 4 if satellite == previous else 0
        previous = satellite
        while column < 10:
            width = widths[10 * level - 40 + column]
            value = 0
            if width:
                bit = field[10 + column] + width * (satellite if column < 4 else cell)
                at = bit >> 3  # four bytes hold any field, and the checksum keeps them inside the frame
                value = frame[at] << 24 | frame[at + 1] << 16 | frame[at + 2] << 8 | frame[at + 3]
                value = value >> (32 - (bit & 7) - width) & (1 << width) - 1
            field[column] = value
            column += 1
        signal = places[64 + places[96 + cell] - satellite * signals]
        if field[4] == no_code or (field[0] + 1) & 254 == 0 or bands[32 * system + signal] == 0 or row + 8 > words:
            continue
        rows[row] = (64 * system + places[satellite]) * 32 + signal
        value = (field[2] << 20) + ((field[4] ^ no_code) - no_code << (1 if precise else 6))
        rows[row + 2] = field[0] + (value >> 30)
        rows[row + 3] = value & 0x3FFFFFFF
        flags = field[7] << 2
        value = 0
        if field[5] != no_phase:
            flags |= 1
            value = (field[2] << 20) + (((field[5] ^ no_phase) - no_phase << (0 if precise else 2)) + 1 >> 1)
        rows[row + 4] = value & 0x3FFFFFFF
        value = 0
        if level & 1 and field[9] != 0x4000 and field[3] != 0x2000:
            flags |= 2
            value = ((field[3] ^ 0x2000) - 0x2000) * 10_000 + (field[9] ^ 0x4000) - 0x4000
        rows[row + 5] = value
        rows[row + 1] = flags
        value = field[6]
        if value >= (704 if precise else 15):
            value = 1 << 27
        elif value >= 64:
            value = (32 | value & 31) << (value >> 5) - 1
        elif value and not precise:
            value = 16 << value
        rows[row + 6] = value
        rows[row + 7] = field[8] << (0 if precise else 4)
        row += 8
    return row >> 3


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
