"""Integers written as NMEA text, into a buffer."""

from lanefix_rover.kernels.layout import BLANK, FIELDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


def fill_form(out: bytearray, at: int, form: bytes, fields: "array[int]") -> int:
    """Write one sentence from `at`, with its checksum and line end, and return where it ends. `out` must have room.

    A byte of the form under FIELDS stands for the field of that number, and the others for themselves. A field's style
    is at FIELDS plus its number: 16 times the least digits before the point, plus the digits after it. Style 0 is one
    character. A field of BLANK is left empty.
    """
    parts, checksum = [], 0
    for code in form:
        parts.append(_text(fields[code], fields[FIELDS + code]) if code < FIELDS else bytes((code,)))
    body = b"".join(parts)
    for byte in body[1:]:
        checksum ^= byte
    end = at + len(body) + 5
    out[at:end] = body + b"*%02X\r\n" % checksum
    return end


def _text(value: int, style: int) -> bytes:
    if value == BLANK:
        return b""
    if not style:
        return bytes((value,))
    width, decimals = divmod(style, 16)
    digits = b"%0*d" % (width + decimals, abs(value))
    return b"-" * (value < 0) + (digits[:-decimals] + b"." + digits[-decimals:] if decimals else digits)
