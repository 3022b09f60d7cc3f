"""Calls each bit kernel on one case, and returns all that the calls gave and wrote. MicroPython runs this too."""

from array import array

from lanefix_rover.wire import rawx, rtcm_ephemeris, sfrbx

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def results(bits: "Any", words: "Any", case: bytes) -> "list[Any]":
    """`bits` is one twin of `kernels.bits`, and `words` the same twin of `kernels.bits_rawx`."""
    size = len(case)
    found = [kernel(case, size // 8, size) for kernel in (bits.crc24q, bits.fletcher, bits.parity, bits.next_sync)]
    found += [bits.text_end(case, 0, size)] + [bits.unsigned(case, 11 * width, width) for width in range(1, 33)]
    for _, layout in sorted(rtcm_ephemeris.MESSAGES.values()):
        values = array("q", bytes(8 * 29))
        found += [bits.read_fields(values, case, 36, layout), list(values[:27])]
    rows, channels = array("i", bytes(32 * 40)), array("b", bytes(64))
    for level in range(4, 8):
        count = bits.msm_rows(case, size % 5, level, rows, level - 4, channels)
        found += [count, list(rows[: 8 * max(count, 0)])]
    count = words.rawx_rows(case, rawx.SIGNALS, 9, rows, channels)
    found += [list(rows[: 8 * count]), list(channels)]
    found.append(list(rows[: 8 * bits.drop_repeats(rows, count // 3, count)]))
    for plan in sfrbx.WORDS:
        if size >= 14 + 2 * len(plan):
            out = bytearray(30)
            found.append(list(out[: words.gather(case, plan, out)]))
    return found
