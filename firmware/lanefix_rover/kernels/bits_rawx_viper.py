"""The twin of `bits_rawx_portable`, which documents it and names its numbers."""

# ruff: noqa: F821 (ptr8, ptr32 and uint are viper's own)
# mypy: disable-error-code="arg-type"

import micropython


@micropython.viper
def _scaled(upper: int, lower: int, exponent: int, factor: int, divisor: int, rows: ptr32, word: int) -> int:
    """Long division, a byte at a time, of a significand with 28 bits of fraction in `upper` and 24 in `lower`.

    Each digit is estimated a little low, and the next makes up for it. The remainder stays below 2^30, so a product
    that wraps on its way there does no harm. The quotient's low 30 bits go to `rows[word]`; the rest is returned.
    """
    upper |= 1 << 28
    take = (exponent & 7) + 1
    rest = 0
    low = 0
    high = 0
    while exponent >= 0:
        digit = rest // ((divisor >> 8) + 1)
        rest = (rest << 8) - digit * divisor + (upper >> 29 - take) * factor
        high = (high << 8) + (low >> 22)
        low = ((low & 0x3FFFFF) << 8) + digit
        upper = (upper << take | lower >> 24 - take) & 0x1FFFFFFF
        lower = lower << take & 0xFFFFFF
        exponent -= take
        take = 8
    low += (rest + (divisor >> 1)) // divisor
    rows[word] = low & 0x3FFFFFFF
    return high + (low >> 30)


@micropython.viper
def rawx_rows(frame: object, signals: ptr32, worst: int, rows: object, channels: ptr8) -> int:
    source = ptr8(frame)
    out = ptr32(rows)
    last = int(len(frame)) - 66
    words = int(len(rows))
    row = 0
    at = -10
    while at <= last and row + 8 <= words:
        at += 32
        number = source[at + 21]
        status = source[at + 30]
        if source[at + 20] > 6 or source[at + 22] > 15 or status & 1 == 0 or number == 0 or number > 64:
            continue
        entry = signals[source[at + 20] * 16 + source[at + 22]]
        system = entry >> 5 & 7
        carrier = entry >> 8
        if entry == 0 or (system == 1 and source[at + 23] > 20):
            continue
        if system == 1:
            channels[number - 1] = source[at + 23] - 7
            carrier += (source[at + 23] - 7) * (carrier // 2848)
        exponent = (source[at + 7] << 4 | source[at + 6] >> 4) - 1023
        if exponent < 19 or exponent >= 26:
            continue
        out[row] = (64 * system + number - 1) * 32 + (entry & 31)
        upper = (source[at + 6] & 15) << 24 | source[at + 5] << 16 | source[at + 4] << 8 | source[at + 3]
        lower = source[at + 2] << 16 | source[at + 1] << 8 | source[at]
        out[row + 2] = int(_scaled(upper, lower, exponent + 30, 500, 149_896_229, rows, row + 3))

        flags = (status ^ 4) & 12
        exponent = (source[at + 15] & 127) << 4 | source[at + 14] >> 4
        value = 0
        if status & 2 and source[at + 28] & 15 <= worst and exponent and exponent < 1063:
            flags |= 1
            upper = (source[at + 14] & 15) << 24 | source[at + 13] << 16 | source[at + 12] << 8 | source[at + 11]
            lower = source[at + 10] << 16 | source[at + 9] << 8 | source[at + 8]
            _scaled(upper, lower, exponent - 992, 1, carrier, rows, row + 4)
            value = 0 - out[row + 4] if source[at + 15] & 128 else out[row + 4]
            if system == 3 and (number <= 5 or number >= 59):
                value += 0x3FFFFFFF // carrier
        out[row + 4] = value & 0x3FFFFFFF
        exponent = (source[at + 19] & 127) << 1 | source[at + 18] >> 7
        value = 0
        if exponent and exponent < 144:
            flags |= 2
            upper = (source[at + 18] & 127) << 21 | source[at + 17] << 13 | source[at + 16] << 5
            _scaled(upper, 0, exponent - 115, 1_463_830, carrier, rows, row + 5)
            value = out[row + 5] if source[at + 19] & 128 else 0 - out[row + 5]
        out[row + 5] = value
        out[row + 1] = flags
        value = source[at + 24] | source[at + 25] << 8
        out[row + 6] = 1 << 27 if value >= 64_500 else value
        out[row + 7] = source[at + 26] << 4
        row += 8
    return row >> 3


@micropython.viper
def gather(frame: ptr8, plan: object, out: ptr8) -> int:
    steps = ptr8(plan)
    joined = 0
    held = 0
    size = 0
    for step in range(int(len(plan)) >> 1):
        at = 14 + 4 * step
        word = frame[at] | frame[at + 1] << 8 | frame[at + 2] << 16 | frame[at + 3] << 24
        width = steps[2 * step + 1]
        while width:
            take = 8 if width > 8 else width
            width -= take
            joined = joined << take | word >> steps[2 * step] + width & (1 << take) - 1
            held += take
            if held >= 8:
                held -= 8
                out[size] = joined >> held
                size += 1
    if held:
        out[size] = joined << 8 - held
        size += 1
    return size
