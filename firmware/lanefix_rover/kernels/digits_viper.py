"""The twin of `digits_portable`, which documents it."""

# ruff: noqa: F821 (ptr8 and ptr32 are viper's own)
# mypy: disable-error-code="arg-type"

import micropython

from lanefix_rover.kernels.layout import BLANK, FIELDS


@micropython.viper
def _number(out: ptr8, at: int, value: int, style: int) -> int:
    if value < 0:
        out[at] = 45  # -
        at += 1
        value = 0 - value
    decimals = style & 15
    digits = 0
    rest = value
    while rest or digits < (style >> 4) + decimals:
        rest //= 10
        digits += 1
    end = at + digits + int(decimals > 0)
    point = end - 1 - decimals if decimals else -1
    place = end
    while place > at:
        place -= 1
        if place == point:
            out[place] = 46  # .
        else:
            rest = value // 10
            out[place] = 48 + value - 10 * rest
            value = rest
    return end


@micropython.viper
def fill_form(out: object, at: int, form: object, fields: ptr32) -> int:
    text = ptr8(out)
    codes = ptr8(form)
    start = at + 1
    for index in range(int(len(form))):
        code = codes[index]
        if code >= FIELDS:
            text[at] = code
            at += 1
        elif fields[code] != BLANK:
            if fields[FIELDS + code]:
                at = int(_number(out, at, fields[code], fields[FIELDS + code]))
            else:
                text[at] = fields[code]
                at += 1
    checksum = 0
    for index in range(start, at):
        checksum ^= text[index]
    hexadecimal = ptr8(b"0123456789ABCDEF")
    text[at] = 42  # *
    text[at + 1] = hexadecimal[checksum >> 4]
    text[at + 2] = hexadecimal[checksum & 15]
    text[at + 3] = 13
    text[at + 4] = 10
    return at + 5
